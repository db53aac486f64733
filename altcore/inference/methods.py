"""The one way in to fitting."""

from typing import TYPE_CHECKING, Any

from altcore.arrays import Progress, no_progress
from altcore.data.life import LifeData
from altcore.errors import InputError
from altcore.inference.fit import Fit
from altcore.inference.mle_fitting import fit_mle
from altcore.models.competing import AnyModel
from altcore.models.fitting_problem import Problem
from altcore.models.stresses import Use

if TYPE_CHECKING:
    from altcore.inference.bayes.belief import Priors
    from altcore.inference.bayes.posterior import Posterior

FIT_METHODS = {"mle": "maximum likelihood", "laplace": "Bayes, by Laplace's method", "mcmc": "Bayes, by MCMC"}
_ENOUGH_DRAWS = 2000


def fit(
    model: AnyModel,
    data: LifeData,
    method: str = "mle",
    priors: "Priors | None" = None,
    seed: int | None = None,
    use: Use | None = None,
    progress: Progress = no_progress,
    **sampling: Any,
) -> Any:
    """Fit by "mle", "laplace" or "mcmc". `use` becomes the stress that predictions default to.

    MCMC also takes `chains`, `steps`, `burn_in` and `walkers`. Parameters without a prior get the defaults.
    """
    if method not in FIT_METHODS:
        raise InputError(f"There is no method '{method}'. Choose one of: {', '.join(FIT_METHODS)}.")
    if sampling and method != "mcmc":
        raise InputError(f"{', '.join(sampling)} is a setting of MCMC alone. Remove it, or choose the method mcmc.")
    if method == "mle":
        if priors:
            raise InputError("Maximum likelihood takes no priors. Choose the method laplace or mcmc, or remove them.")
        return fit_mle(model, data, use, seed)
    # The Bayesian libraries take a second to load, which a likelihood fit should not pay.
    from altcore.inference.bayes.laplace import Laplace
    from altcore.inference.bayes.mcmc import Mcmc, Sampling

    if method == "laplace":
        return Laplace(Problem(model, data), priors, use, seed)
    return Mcmc(Problem(model, data), priors, use, seed=seed, sampling=Sampling(**sampling), progress=progress)


def default_posterior(
    model: AnyModel, data: LifeData, use: Use | None = None, seed: int | None = None, progress: Progress = no_progress
) -> "Posterior":
    """The data's uncertainty as draws, under the default priors: by importance sampling if that serves, else MCMC."""
    if not data.failures:
        raise InputError(
            "With no failures, the default priors alone would decide how a further test goes. Give priors of your "
            "own, or go by the exact bound and its shortfall."
        )
    quick = fit(model, data, "laplace", seed=seed, use=use)
    if quick.effective_draws >= _ENOUGH_DRAWS:
        return quick
    return fit(model, data, "mcmc", seed=seed, use=use, progress=progress)


def as_posterior(result: Fit) -> "Posterior":
    """A Bayesian fit as it is; for a likelihood fit, `default_posterior` of the same data."""
    from altcore.inference.bayes.posterior import Posterior

    if isinstance(result, Posterior):
        return result
    if not isinstance(result, Fit):
        raise InputError("This needs a fit of the data so far. Call altcore.fit first.")
    return default_posterior(result.stated_model, result.problem.source, result.use, result.seed)
