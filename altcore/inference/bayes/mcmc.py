"""A posterior held as MCMC draws."""

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from altcore.arrays import Array, Progress, no_progress, quiet
from altcore.errors import Caution
from altcore.inference.bayes.joint_prior import Priors
from altcore.inference.bayes.posterior import (
    CREDIBLE,
    FEW_ARGUMENTS,
    Posterior,
    ends_of_draws,
    has_moments,
    infinite_median,
)
from altcore.inference.bayes.sampler import ERROR_GOAL, ESS_GOAL, R_HAT_GOAL, Sampling, as_chains, diagnose, sample
from altcore.inference.limits.settings import LimitSettings
from altcore.inference.observed import Kind
from altcore.inference.results import Estimate, PosteriorSummary, known
from altcore.models import quantities
from altcore.models.quantities import Quantity
from altcore.models.stresses import StressOrMission


class Mcmc(Posterior[Kind]):
    method = "mcmc"

    def __init__(
        self,
        observed: Kind,
        priors: Priors | None,
        use: StressOrMission | None = None,
        seed: int | None = None,
        sampling: Sampling | None = None,
        progress: Progress = no_progress,
    ) -> None:
        super().__init__(observed, priors, use, seed)
        self.sampling, self._shortfall = sampling or Sampling(), ""
        draws = sample(
            self.log_density, self.modes, self.sampling, seed=seed, converged=self._converged, progress=progress
        )
        self.layout = draws.shape[:3]
        if self.sampling.steps or self._shortfall:
            self._converged(draws)
        self._u = draws.reshape(-1, self.space.size)
        self.theta = self.joint_prior.theta(np.median(self.u, axis=0, keepdims=True))[0]
        if self.loglik < np.quantile(observed.likelihood(self.some_draws(200), order=0)[0], 0.25):
            # On a curved ridge the medians of the coordinates are no point of the posterior.
            self.theta = self.joint_prior.theta(self.modes.theta[:1])[0]
            del self.loglik

    @property
    def u(self) -> Array:
        return self._u

    def _converged(self, draws: Array) -> bool:
        self._shortfall = ""
        for i, marginal in enumerate(self.joint_prior.marginals):
            r_hat, ess, error = diagnose(draws[..., i])
            if not (r_hat < R_HAT_GOAL and ess > ESS_GOAL and error < ERROR_GOAL * draws[..., i].std()):
                self._shortfall = (
                    f"{self.joint_prior.title(marginal)} has R-hat {r_hat:.3f} and {ess:.0f} effective draws"
                )
                break
        return self.converged

    def _method_doubts(self) -> list[Caution]:
        message = (
            f"The chains have not converged: {self._shortfall}, where under {R_HAT_GOAL} and over {ESS_GOAL:,} are "
            "needed. Don't quote these numbers. Run longer, narrow the priors or simplify the model."
        )
        return [Caution("not_converged", message)] if self._shortfall else []

    def chains(self, name: str) -> Array:
        """One parameter's draws as (ensembles, steps, walkers)."""
        return self.draws_of(quantities.parameters(self.space, [self.space.alias(name)])).reshape(self.layout)

    def draws_frame(self) -> pd.DataFrame:
        position = pd.DataFrame(np.indices(self.layout).reshape(3, -1).T + 1, columns=["chain", "step", "walker"])
        return pd.concat([position, super().draws_frame()], axis=1)

    @quiet
    def r_hat_path(self, name: str, points: int = 12) -> tuple[Array, Array]:
        """Gelman and Rubin's statistic on ever longer beginnings of the run."""
        values = self.chains(name)
        lengths = np.unique(np.geomspace(4, values.shape[1], points).round().astype(int))
        return lengths, np.array([array_stats.rhat(as_chains(values[:, :length])) for length in lengths])

    @quiet
    def autocorrelation(self, name: str, lags: int = 30) -> Array:
        values = self.chains(name)
        centred = values - values.mean()
        steps = values.shape[1]
        return (
            np.array([np.mean(centred[:, lag:] * centred[:, : steps - lag]) for lag in range(min(lags, steps // 2))])
            / centred.var()
        )

    @property
    def converged(self) -> bool:
        return not self._shortfall

    def credible(self, quantity: Quantity, level: float = 0.95, sides: str = "two") -> Array:
        return ends_of_draws(quantity, self.draws_of(quantity), level, sides)

    @quiet
    def _estimates(self, quantity: Quantity, settings: LimitSettings) -> list[Estimate]:
        self._refuse_interval(settings)
        level, sides = settings.level, settings.sides
        few = len(quantity.names) <= FEW_ARGUMENTS
        values = quantity.values(self.draws if few else self.some_draws(4000))
        ends = ends_of_draws(quantity, values, level, sides)
        found = []
        for name, column, (median, lower, upper) in zip(quantity.names, values.T, ends.tolist()):
            summary = self._summary(quantity, column, median, level) if few else None
            doubts = tuple(self._method_doubts())
            if np.isnan(median):
                doubts += (Caution("no_finite_value", f"The {name} is not defined for some of the posterior's draws."),)
            elif np.isinf(median):
                doubts += (infinite_median(name),)
            found.append(
                Estimate(
                    name=name,
                    estimate=median,
                    se=summary.sd if summary else None,
                    lower=known(lower),
                    upper=known(upper),
                    level=level,
                    sides=sides,
                    method=CREDIBLE,
                    lower_open=sides == "upper" or lower == -np.inf,
                    upper_open=sides == "lower" or upper == np.inf,
                    determined=not np.isnan(median),
                    posterior=summary,
                    warnings=doubts,
                )
            )
        return found

    def _summary(self, quantity: Quantity, values: Array, median: float, level: float) -> PosteriorSummary:
        if np.isnan(median) or values.min() == values.max():
            return PosteriorSummary(known(median), 0.0, median, median, median)
        finite = np.clip(values, -1e150, 1e150)
        r_hat, ess, error = diagnose(finite.reshape(self.layout))
        low, high = array_stats.hdi(finite, level).tolist()
        if not has_moments(quantity, values):
            return PosteriorSummary(
                mean=None, sd=None, median=median, hdi_lower=low, hdi_upper=high, mc_error=None, r_hat=r_hat, ess=ess
            )
        return PosteriorSummary(
            mean=float(values.mean()),
            sd=float(values.std()),
            median=median,
            hdi_lower=low,
            hdi_upper=high,
            mc_error=error,
            r_hat=r_hat,
            ess=ess,
        )
