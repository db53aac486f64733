"""The one way in to fitting."""

from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from altcore.arrays import Progress, no_progress
from altcore.data.degradation import AnyData, DegradationData
from altcore.data.life import LifeData
from altcore.degradation.kind import Degradation
from altcore.errors import InputError
from altcore.failure_times.kind import FailureTimes
from altcore.failure_times.rows import check_kinds
from altcore.inference.fit import Fit
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.mle_fitting import fit_mle
from altcore.inference.observed import Observed
from altcore.models.competing import AnyModel
from altcore.models.stresses import StressOrMission
from altcore.wording import listed

if TYPE_CHECKING:
    from altcore.inference.bayes.joint_prior import Priors
    from altcore.inference.bayes.laplace import Laplace
    from altcore.inference.bayes.mcmc import Mcmc
    from altcore.inference.bayes.posterior import Posterior

FIT_METHODS = {"mle": "maximum likelihood", "laplace": "Bayes, by Laplace's method", "mcmc": "Bayes, by MCMC"}
KINDS: dict[type, type[Observed[Any]]] = {LifeData: FailureTimes, DegradationData: Degradation}  # by their data
_ENOUGH_DRAWS = 2000


def bound(model: AnyModel, data: object) -> Any:
    """The data, as the kind of test that they are."""
    return next(kind for given, kind in KINDS.items() if isinstance(data, given))(model, data)


class SamplingOptions(TypedDict, total=False):
    """The keywords of `fit` that are for MCMC."""

    chains: int | None
    steps: int | None
    burn_in: int | None
    walkers: int | None


@overload
def fit(
    model: AnyModel,
    data: AnyData,
    method: Literal["mle"] = "mle",
    priors: "Priors | None" = None,
    seed: int | None = None,
    use: StressOrMission | None = None,
    progress: Progress = no_progress,
) -> MaximumLikelihood: ...
@overload
def fit(
    model: AnyModel,
    data: AnyData,
    method: Literal["laplace"],
    priors: "Priors | None" = None,
    seed: int | None = None,
    use: StressOrMission | None = None,
    progress: Progress = no_progress,
    **sampling: Unpack[SamplingOptions],
) -> "Laplace": ...
@overload
def fit(
    model: AnyModel,
    data: AnyData,
    method: Literal["mcmc"],
    priors: "Priors | None" = None,
    seed: int | None = None,
    use: StressOrMission | None = None,
    progress: Progress = no_progress,
    **sampling: Unpack[SamplingOptions],
) -> "Mcmc": ...
@overload
def fit(
    model: AnyModel,
    data: AnyData,
    method: Literal["laplace", "mcmc"],
    priors: "Priors | None" = None,
    seed: int | None = None,
    use: StressOrMission | None = None,
    progress: Progress = no_progress,
    **sampling: Unpack[SamplingOptions],
) -> "Posterior": ...
@overload
def fit(
    model: AnyModel,
    data: AnyData,
    method: str,
    priors: "Priors | None" = None,
    seed: int | None = None,
    use: StressOrMission | None = None,
    progress: Progress = no_progress,
    **sampling: Unpack[SamplingOptions],
) -> Fit: ...
def fit(
    model: AnyModel,
    data: AnyData,
    method: str = "mle",
    priors: "Priors | None" = None,
    seed: int | None = None,
    use: StressOrMission | None = None,
    progress: Progress = no_progress,
    *,
    chains: int | None = None,
    steps: int | None = None,
    burn_in: int | None = None,
    walkers: int | None = None,
) -> Fit:
    """Fit a model to life data, or to degradation data.

    Args:
        model: A Model or CompetingModes; or a DegradationModel.
        data: As `read_data`, `simulate` or `read_degradation` gives them.
        method: "mle" for maximum likelihood; "laplace" or "mcmc" for Bayes.
        priors: For Bayes, by parameter, such as {"activation_energy": "between(0.6, 0.8)"}. The rest get the defaults.
        seed: For all that is random in this fit and its predictions; none means 0.
        use: The stress at use, such as {"temperature_C": 50}, or a Mission. Predictions default to it.
        progress: Called with the share of the work that is done.
        chains: For MCMC, the number of independent ensembles; 4 by default.
        steps: The steps of each; by default, until they converge.
        burn_in: The steps that are discarded first; 30 by default.
        walkers: The size of an ensemble; 128 by default.

    Example:
        >>> data = altcore.read_data("sample_data/class_b_motorettes.csv")
        >>> model = altcore.Model("weibull", {"temperature_C": "arrhenius"})
        >>> fit = altcore.fit(model, data, use={"temperature_C": 130})
        >>> round(fit.quantile(0.1).estimate), fit.verdict(0.1, 15_000).result
        (22797, 'met')
    """
    check_kinds(model, data, KINDS)
    if not isinstance(method, str):
        raise InputError("The third argument is the method, such as 'mle'. Give the stress at use as `use=`.")
    if method not in FIT_METHODS:
        raise InputError(f"There is no method '{method}'. Choose one of: {', '.join(FIT_METHODS)}.")
    given = {"chains": chains, "steps": steps, "burn_in": burn_in, "walkers": walkers}
    sampling = {name: value for name, value in given.items() if value is not None}
    if sampling and method != "mcmc":
        raise InputError(f"{', '.join(sampling)} is a setting of MCMC alone. Remove it, or choose the method mcmc.")
    if method == "mle":
        if priors:
            raise InputError("Maximum likelihood takes no priors. Choose the method laplace or mcmc, or remove them.")
        return fit_mle(bound(model, data), use, seed)
    # The Bayesian libraries take a second to load, which a likelihood fit should not pay.
    from altcore.inference.bayes.laplace import Laplace
    from altcore.inference.bayes.mcmc import Mcmc, Sampling

    if method == "laplace":
        return Laplace(bound(model, data), priors, use, seed)
    return Mcmc(bound(model, data), priors, use, seed=seed, sampling=Sampling(**sampling), progress=progress)


def default_posterior(
    model: AnyModel,
    data: AnyData,
    use: StressOrMission | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> "Posterior":
    """Stands in for a likelihood fit: the data's uncertainty as draws, by importance sampling or else by MCMC."""
    if not bound(model, data).events:
        raise InputError(
            "With no failures, the default priors alone would decide how a further test goes. Give priors of your "
            "own, or go by the exact bound and its shortfall."
        )
    quick = fit(model, data, "laplace", seed=seed, use=use)
    is_enough = quick.effective_draws >= _ENOUGH_DRAWS
    found = quick if is_enough else fit(model, data, "mcmc", seed=seed, use=use, progress=progress)
    found.stands_in = True
    return found


def as_posterior(result: Fit) -> "Posterior":
    """A Bayesian fit as it is; for a likelihood fit, `default_posterior` of the same data."""
    from altcore.inference.bayes.posterior import Posterior

    if isinstance(result, Posterior):
        return result
    if not isinstance(result, Fit):
        raise InputError("This needs a fit of the data so far. Call altcore.fit first.")
    found = default_posterior(result.stated_model, result.observed.source, result.use, result.seed)
    found.stood_for = result
    return found


def posterior_to_plan_from(result: Fit) -> "Posterior":
    if isinstance(result, Fit) and result.designed_out:
        raise InputError(
            f"A test can't be planned from a fit without {listed(result.designed_out)}: the units that gave the data "
            "still fail that way. Use the whole fit; or, for the redesigned product, state its model and priors."
        )
    return as_posterior(result)
