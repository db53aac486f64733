"""What Laplace's method and MCMC share: the mode, the draws, and the doubts about priors."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from altcore.arrays import Array, quiet
from altcore.errors import Caution, InputError
from altcore.inference.bayes.conflict import prior_conflicts
from altcore.inference.bayes.joint_prior import JointPrior, Priors
from altcore.inference.bayes.stated_priors import StatedPriors, fit_with
from altcore.inference.fit import Fit
from altcore.inference.limits.settings import LimitOptions, LimitSettings, tail_probabilities
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.mle_fitting import fit_mle
from altcore.inference.observed import Kind
from altcore.inference.results import Document, Parameters
from altcore.inference.verdict import LifeRequirement, Verdict
from altcore.models import quantities
from altcore.models.quantities import Quantity, Where
from altcore.models.stresses import StressOrMission
from altcore.numerics.newton import Maxima, Objective, added, maximise
from altcore.wording import listed

CREDIBLE = "credible"
FEW_ARGUMENTS = 12  # a longer list is a curve, which needs neither moments nor diagnostics


def log_evidence(modes: Maxima) -> Array:
    """Laplace's approximation to the log of the integral around each mode."""
    return modes.value + 0.5 * np.log(2 * np.pi / np.maximum(np.abs(modes.curvatures.bends), 1e-12)).sum(axis=1)


def heavy_tailed(values: Array) -> bool:
    """Whether the draws suggest that the variance does not exist, by Hill's estimate of the tail index."""
    if not np.isfinite(values).all():
        return True
    with np.errstate(all="ignore"):
        distance = np.abs(values - np.median(values))
        top = np.sort(distance)[-max(20, len(values) // 100) :]
        return bool(distance.any()) and not np.mean(np.log(top / top[0])) < 0.5


def has_moments(quantity: Quantity, values: Array) -> bool:
    """A probability has them, however skewed it is."""
    return quantity.extremes.tolist() == [0, 1] or not heavy_tailed(values)


@quiet
def ends_of_draws(quantity: Quantity, values: Array, level: float, sides: str) -> Array:
    """(arguments, 3): the median and the equal-tailed limits of values (draws, arguments)."""
    tails = np.array([0.5, *tail_probabilities(level, sides)])
    extremes = np.append(np.nan, quantity.extremes)
    return np.where((tails > 0) & (tails < 1), np.quantile(values, tails, axis=0, method="inverted_cdf").T, extremes)


def infinite_median(name: str) -> Caution:
    message = f"The {name} is more likely than not to have no finite value. Quote a lower percentile, or a reliability."
    return Caution("no_finite_value", message)


class Posterior(Fit[Kind]):
    """A Bayesian fit, by Laplace's method or MCMC. `altcore.fit` makes one.

    `u` holds equally weighted draws in the prior's coordinates, and `draws` the same as theta.
    """

    is_bayesian = True
    stands_in = False  # for a likelihood fit, whose uncertainty a plan needs as draws

    def __init__(self, observed: Kind, priors: Priors | None, use: StressOrMission | None, seed: int | None) -> None:
        super().__init__(observed, use, seed)
        self.joint_prior = JointPrior.of(observed, priors)
        self.priors = dict(priors or {})
        self._with_priors = tuple(self.priors)
        self._prior_doubts = self.joint_prior.check_propriety(observed)
        stated = [marginal.alias for marginal in self.joint_prior.marginals if not marginal.is_default]
        self.prior_factor = observed.default_prior_factor(stated) if self.joint_prior.has_defaults else None

    def evidence(self, theta: Array, sets: Array | None = None, order: int = 2) -> tuple[Array, Array, Array]:
        """All that the test brings to the posterior: its likelihood, times any factor on the default priors."""
        likelihood = self.observed.likelihood(theta, order=order)
        return added(likelihood, self.prior_factor(theta, order=order)) if self.prior_factor else likelihood

    @property
    def objective(self) -> Objective:
        """The log posterior density of u, with its derivatives."""
        return self.joint_prior.log_posterior(self.evidence)

    @quiet
    def log_density(self, u: Array) -> Array:
        theta, log_prior = self.joint_prior.evaluate(u)
        total = self.evidence(theta, order=0)[0] + log_prior
        return np.where(np.isfinite(total), total, -np.inf)

    @cached_property
    @quiet
    def modes(self) -> Maxima:
        """The distinct modes that hold a noticeable share of the posterior, highest first."""
        has_shapes = any(len(model.family.shapes) > 1 for model in self.model.parts.values())
        several = has_shapes or not self.model.scales_time or not self.model.is_simple
        candidates = self.joint_prior.draw(512 if len(self.data) < 5000 else 16)
        starts = candidates[np.argsort(-self.log_density(candidates))[: 8 if several else 2]]
        if peaks := self.observed.rough_peaks:
            starts = np.vstack([starts, self.joint_prior.unconstrain(peaks.theta)])
        found = maximise(self.objective, starts, iterations=80)
        if not np.isfinite(found.value).any():
            raise InputError(
                "The data are impossible under these priors. Check that they use the data's units, and widen them."
            )
        kept: list[int] = []
        for i in np.argsort(-found.value):
            gaps = [
                (found.theta[i] - found.theta[j]) @ -found.hessian[j] @ (found.theta[i] - found.theta[j]) for j in kept
            ]
            if not kept or (found.gain[i] < 1e-6 and min(gaps) > 1 and found.value[i] > found.value[kept[0]] - 12):
                kept.append(int(i))
        return found.take(kept)

    @cached_property
    def draws(self) -> Array:
        return self.joint_prior.theta(self.u)

    def some_draws(self, count: int) -> Array:
        return self.draws[np.linspace(0, len(self.draws) - 1, min(count, len(self.draws))).astype(int)]

    def draws_of(self, quantity: Quantity) -> Array:
        """The quantity at each draw, as (draws, arguments)."""
        return quantity.values(self.draws)

    def marginal_sample(self, quantity: Quantity) -> Array:
        """Values that follow this method's marginal posterior of one quantity."""
        return self.draws_of(quantity)[:, 0]

    def draws_frame(self) -> pd.DataFrame:
        """One row per draw, one column per parameter."""
        return pd.DataFrame(
            {s.name: self.draws_of(quantities.parameters(self.space, [s]))[:, 0] for s in self.free_aliases}
        )

    def probability_exceeds(self, p: float, requirement: float | str, at: Where = None) -> float:
        """The probability that the life by which the fraction `p` fails is above `requirement`, at use or `at`."""
        lives = self.marginal_sample(quantities.quantile(self.space, p, self._where(at)))
        return float(np.mean(lives > self._age(requirement)))

    def single_look(self, p: float, life: float | str, confidence: float, at: Where, limits: LimitOptions) -> Verdict:
        """A default prior is not evidence: while there is one, each limit is no narrower than the likelihood's."""
        found = super().single_look(p, life, confidence, at, limits)
        if not self.joint_prior.has_defaults:
            return found
        shown = self._verdict_without_defaults(p, life, confidence, at)
        lower = None if shown.lower is None or found.lower is None else min(found.lower, shown.lower)
        upper = None if shown.upper is None or found.upper is None else max(found.upper, shown.upper)
        result = found.result if found.result == shown.result else "undecided"
        guarded = upper != found.upper if found.result == "not_met" else lower != found.lower
        return found.changed(result=result, lower=lower, upper=upper, guarded=guarded)

    @cached_property
    def stated_priors(self) -> StatedPriors:
        return StatedPriors(self.joint_prior)

    @cached_property
    def _fit_without_defaults(self) -> MaximumLikelihood[Kind]:
        if not self.stated_priors and self.by_likelihood:
            return self.by_likelihood
        return fit_with(self.stated_priors, self.observed, self.joint_prior.theta(self.modes.theta))

    @property
    def without_default_priors(self) -> Fit[Kind] | None:
        if not self.observed.events or self.stated_priors or not (alone := self._fit_without_defaults).regular:
            return None
        return alone.without(*self.designed_out) if self.designed_out else alone

    def _verdict_without_defaults(self, p: float, life: float | str, confidence: float, at: Where) -> Verdict:
        """By the likelihood times the stated priors. With no failures that gives no limits."""
        if not self.observed.events:
            return Verdict("undecided", p, np.nan, confidence, None, None, None, "profile")
        alone = self._fit_without_defaults
        interval = None if alone.regular and alone is self.by_likelihood else "profile"
        alone = alone.without(*self.designed_out) if self.designed_out else alone
        if not alone.regular:
            confidence = float(
                special.ndtr(LifeRequirement(1.0, confidence).deviate_without_peak(self.observed.events))
            )
        return alone.verdict(p, life, min(confidence, 1 - 1e-12), self._where(at), interval=interval)

    @property
    def judge(self) -> Fit[Kind] | None:
        """The fit whose estimates and verdict are the study's: this one, unless it stands in for a likelihood fit."""
        return self.stood_for if self.stands_in else self

    @cached_property
    def stood_for(self) -> Fit[Kind] | None:
        try:
            return fit_mle(self.observed.changed(self.stated_model, self.observed.source), self.use, self.seed)
        except InputError:
            return None

    @property
    def centre(self) -> Array:
        """The point that plans take as typical: the judge's estimate, if it has one."""
        judge = self.judge
        if judge is None or judge is self or not judge.has_estimate or judge.space.size != self.space.size:
            return self.theta
        return self.space.adopt(judge.space, judge.theta)

    def information_on(self, life: Quantity) -> float | None:
        """From the quartiles, which a heavy tail leaves alone."""
        if self.joint_prior.has_defaults and not self.observed.events:
            return None
        low, high = np.quantile(life.working(self.some_draws(4000))[:, 0], [0.25, 0.75], method="inverted_cdf")
        return float((1.349 / (high - low)) ** 2) if low < high < np.inf else None

    def _probability_met(self, p: float, life: float, at: Where) -> float:
        return self.probability_exceeds(p, life, at)

    @property
    @abstractmethod
    def u(self) -> Array: ...

    @property
    @abstractmethod
    def converged(self) -> bool: ...

    @abstractmethod
    def credible(self, quantity: Quantity, level: float = 0.95, sides: str = "two") -> Array:
        """(arguments, 3): the median and the equal-tailed limits, with no diagnostics."""

    @abstractmethod
    def _method_doubts(self) -> list[Caution]: ...

    def _one_sided_data(self) -> list[Caution]:
        """Such data bound life from one side only, so even a wide prior decides the other, and the median."""
        if not (cause := self.observed.one_sided()):
            return []
        message = (
            f"{cause}, so the data bound life on one side at best. The median and both limits depend on the prior, "
            "however wide it is. Quote them only under priors that you can defend."
        )
        return [Caution("prior_dominates", message)]

    @property
    def slopes_rest_on_defaults(self) -> bool:
        """Whether the data leave a slope open on one side, where only its default prior bounds it."""
        return bool(self.prior_factor and self._one_sided_data())

    @quiet
    def _own_warnings(self) -> list[Caution]:
        before = self.joint_prior.own(self.joint_prior.draw())
        after = self.joint_prior.own(self.u)
        unmoved = []
        piled = []
        for i, marginal in enumerate(self.joint_prior.marginals):
            steps = np.linspace(0.05, 0.95, 19)
            reached = np.mean(after[:, i, None] <= np.quantile(before[:, i], steps), axis=0)
            if marginal.proper and np.abs(reached - steps).max() < 0.15:
                unmoved.append(self.joint_prior.title(marginal))
                continue
            ends_of_range = marginal.alias.link.back(np.array([-np.inf, np.inf])).tolist()
            for bound in {marginal.low, marginal.high} - {-np.inf, np.inf, *ends_of_range}:
                gap = np.abs(marginal.value(after[:, i]) - bound)
                # A density that is level up to the bound gives 0.095; one that peaks there, 0.15 or more.
                if np.mean(gap < 0.1 * np.quantile(gap, 0.95)) > 0.125:
                    piled.append(f"{self.joint_prior.title(marginal)} at {bound:g}")
        found = self._method_doubts() + self._prior_doubts + self._one_sided_data()
        if unmoved:
            message = (
                f"The data hardly moved the prior of {listed(unmoved)}, so that part of the answer is your "
                "assumption, not a finding. Try another prior to see how much it matters."
            )
            found.append(Caution("prior_dominates", message))
        if piled:
            message = (
                f"The posterior piles up against a bound of its prior ({listed(piled)}): the data would go "
                "further. Widen the prior unless that bound is certain."
            )
            found.append(Caution("prior_dominates", message))
        return found + self.observed.size_doubts(by_likelihood=False)

    @cached_property
    def by_likelihood(self) -> MaximumLikelihood[Kind] | None:
        """What the data say alone, if they can say anything."""
        if not self.observed.events:
            return None
        try:
            return fit_mle(self.observed.changed(self.model.without_signs()), self.use, self.seed)
        except InputError:
            return None

    def _self_checks(self) -> list[Caution]:
        alone = self.by_likelihood
        return prior_conflicts(self.joint_prior, self.observed, alone) + (alone._check_warnings if alone else [])

    @property
    def inherited_warnings(self) -> list[Caution]:
        unsettled = self._method_doubts() if self.method == "mcmc" else []
        return [*unsettled, *self._one_sided_data(), *super().inherited_warnings]

    def _refuse_interval(self, settings: LimitSettings) -> None:
        if settings.interval not in (None, CREDIBLE):
            raise InputError(
                f"A Bayesian fit gives credible limits, not '{settings.interval}'. Leave the interval out."
            )

    def to_dict(self, parameters: Parameters | None = None) -> Document:
        priors = {marginal.name: str(marginal.stated) for marginal in self.joint_prior.marginals}
        return super().to_dict(parameters) | {"priors": priors, "seed": self.seed or 0}
