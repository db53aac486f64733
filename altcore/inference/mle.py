"""Maximum likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from altcore.arrays import Array, Progress, no_progress, quiet
from altcore.data.life import LifeData
from altcore.errors import Caution, InputError
from altcore.inference import cautions, exact
from altcore.inference.fit import Fit
from altcore.inference.limits import DEFAULT_METHOD, LimitFinder, check_method, tail_probabilities
from altcore.inference.newton import Maxima
from altcore.inference.results import Estimate, Parameters, known, plain
from altcore.inference.search import local_maxima
from altcore.inference.signs import range_allowed_by_signs, signed_slopes
from altcore.inference.wald import standard_errors, undetermined
from altcore.models import jet, quantities
from altcore.models.model import Model, Use
from altcore.models.problem import Problem
from altcore.models.quantities import Quantity
from altcore.simulation.design import Design
from altcore.wording import listed

# Past these sizes the r* adjustment is negligible, or its expected data are too many.
_MOST_FAILURES_TO_ADJUST, _MOST_LEVELS_TO_ADJUST = 2000, 300
_NO_SCATTER = 0.05  # in ln H, whose standard deviation over units is 1.3
_WEAK_LOG_ERROR = 1.0  # 95% limits that span a factor of 50


@dataclass(frozen=True)
class ProfileCurve:
    """The profile log-likelihood of one quantity, as its drop from the maximum."""

    name: str
    values: Array
    drop: Array
    log_axis: bool

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({self.name: self.values, "drop in log-likelihood": self.drop})


class MaximumLikelihood(Fit):
    method = "mle"

    def __init__(self, problem: Problem, maxima: Maxima, use: Use | None = None, seed: int | None = None) -> None:
        super().__init__(problem, use, seed)
        self.maxima, self.peak = maxima, maxima.take(slice(1))
        self.theta, self.regular = self.peak.theta[0], bool(self.peak.regular[0])
        self.finder = LimitFinder(problem.likelihood, self.peak, lambda: self.design)
        self.held_at_zero: tuple[str, ...] = ()

    @cached_property
    def design(self) -> Design:
        return Design.of_data(self.data)

    @property
    def aicc(self) -> float:
        """The sample size is the number of units."""
        size, spare = self.space.size, self.data.units - self.space.size - 1
        return -2 * self.loglik + 2 * size + (2 * size * (size + 1) / spare if spare > 0 else np.inf)

    @property
    def bic(self) -> float:
        return -2 * self.loglik + self.space.size * float(np.log(self.data.units))

    @cached_property
    def covariance(self) -> pd.DataFrame | None:
        """Of the free primary parameters, from the observed information; None if the fit has no true peak."""
        if not self.regular:
            return None
        natural, names = self.space.natural(self.space.columns(self.theta[None], 1)), list(self.values)
        rows = []
        for spelling in map(self.space.spelling, names):
            linked = self.space.linked(spelling, natural)
            rows.append(jet.unpack(jet.exp(linked) if spelling.positive else linked, self.space.size)[1].ravel())
        slopes = np.array(rows).reshape(len(names), self.space.size)
        return pd.DataFrame(slopes @ self.peak.covariance[0] @ slopes.T, index=names, columns=names)

    @property
    def default_interval(self) -> str:
        small = self.data.failures <= _MOST_FAILURES_TO_ADJUST and len(self.data.level_rows) <= _MOST_LEVELS_TO_ADJUST
        return DEFAULT_METHOD if small and not self._weak else "profile"

    def _flagged(self, test: Any) -> list[str]:
        """The parameters, in all but their duplicate spellings, whose gradients pass a test."""
        shown = [s for s in self.free_spellings if s.primary or s.name in ("b", "P", "factor")]
        if not shown:
            return []
        gradient = quantities.parameters(self.space, shown).derivatives(self.peak.theta, 1)[1]
        return [spelling.name for spelling, flag in zip(shown, test(gradient)[0]) if flag]

    @cached_property
    def _weak(self) -> list[str]:
        """Parameters that a fit with a true peak hardly determines, judged in the scaled coordinates."""
        if not self.regular or not self.space.size:
            return []
        spread = np.sqrt(np.diag(self.peak.covariance[0]))
        shapes = np.isfinite(self.space.bound)
        # Life itself may spread over decades, so coefficients on the scale are allowed more.
        if not (spread > np.where(shapes | (not self.model.scales_time), _WEAK_LOG_ERROR, 3.0)).any():
            return []
        loosest = self.peak.curvatures[1][0][:, 0]
        return self._flagged(lambda slope: np.abs(slope @ loosest) > 0.15 * np.linalg.norm(slope, axis=-1))

    @cached_property
    @quiet
    def _has_no_scatter(self) -> bool:
        """Whether the model runs through every failure with no unit beyond, so the likelihood grows without limit."""
        data, lives = self.data, self.problem.lives
        if self.regular or not data.exact.any() or not set(self.space.free_baseline) - {"scale"}:
            return False
        s = lives.hazards(self.theta[None], data.level, lives.to_clock(data.lower)[None])[0][0]
        return bool(np.nanmax(s) < s[data.exact].min() + _NO_SCATTER)

    @cached_property
    def _no_peak(self) -> Caution | None:
        if self.regular:
            return None
        if self._has_no_scatter:
            shapes = listed([name for name in self.space.free_baseline if name != "scale"])
            message = (
                "The failures show no scatter: they are tied, or too few, and no unit outlived them. So the spread of "
                "life is not determined, and nothing is predicted. If they were found at an inspection, give them as "
                f"intervals. Otherwise fix {shapes} at a known value, or give it a prior."
            )
            return Caution("no_finite_maximum", message)
        if not self.peak.at_bound[0] and not self.peak.levelled[0]:
            message = (
                "The search for the best fit did not settle, so these numbers are not estimates and no limits are "
                "given. Choose a simpler distribution, or fix a parameter."
            )
            return Caution("not_converged", message)
        loose = self._flagged(lambda gradient: undetermined(self.peak, gradient))
        cause = "The likelihood has no peak: it stays level, or keeps rising, as the estimates run off"
        remedy = "Choose a simpler distribution, fix a parameter, or give priors."
        if self.problem.failing_at_one_level:
            cause = "All failures are at one level of a stress, so the data can't say how fast life changes with it"
            remedy = (
                "Get failures at a second level, or fix the slope (such as the activation energy), or give it a prior."
            )
        bound = "Profile-likelihood limits may still bound life on one side."
        if len(loose) > 1:
            subject = f"The parameters {listed(loose)} are"
        else:
            subject = f"The parameter {loose[0]} is" if loose else "The fit is"
        message = f"{cause}. {subject} not determined, so nothing is predicted. {remedy} {bound}"
        return Caution("no_finite_maximum", message)

    @property
    def is_doubtful(self) -> bool:
        """Whether the fit has no true peak, or one that the data hardly determine."""
        return not self.regular or bool(self._weak)

    @property
    def has_height(self) -> bool:
        """Whether the likelihood's highest value was found, even if only along a ridge."""
        return bool(self.peak.levelled[0]) and not self._has_no_scatter

    @property
    def quick_warnings(self) -> tuple[Caution, ...]:
        """`warnings`, less those that take tests to find."""
        return (*self._own_warnings(), *self.setting_warnings)

    @property
    def by_likelihood(self) -> "MaximumLikelihood":
        return self

    def _self_checks(self) -> list[Caution]:
        from altcore.inference.checks.doubts import model_doubts  # it fits other models, so it imports this module

        return model_doubts(self)

    def _own_warnings(self) -> list[Caution]:
        found = [self._no_peak] if self._no_peak else []
        if self._weak:
            message = (
                f"The data hardly determine {listed(self._weak)}: very different values fit almost as well. "
                "Wald limits are unreliable here. Prefer a simpler distribution, fix a parameter, or give priors."
            )
            found.append(Caution("weakly_identified", message))
        for name in self.held_at_zero:
            message = f"The data favour the other sign for {name}, so its slope is held at zero, as if that were known."
            found.append(Caution("at_bound", message))
        return found + cautions.few_failures(self.problem)

    @quiet
    def estimates(
        self,
        quantity: Quantity,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        progress: Progress = no_progress,
        **unknown: Any,
    ) -> list[Estimate]:
        if unknown:
            raise TypeError(f"A prediction takes no '{next(iter(unknown))}'")
        method, tails = interval or self.default_interval, tail_probabilities(level, sides)
        check_method(method)
        quantity = quantity.smooth_at(self.theta)
        working, gradient = self.finder.linearised(quantity)
        value, slope, _ = jet.unpack(quantity.back(jet.variable(working[0], 0, 1)), 1)
        errors = np.abs(slope[:, 0]) * standard_errors(self.peak, gradient)[0]
        count = len(quantity.names)
        limits, failed, plain_limit = (
            np.full((count, 2), np.nan),
            np.zeros(count, dtype=int),
            np.zeros(count, dtype=bool),
        )
        # Without a peak only the likelihood itself can still bound a quantity, and only if its height is finite.
        if method == exact.EXACT:
            limits = exact.exact_limits(self.problem, quantity, tails)
        elif self.regular or (interval == "profile" and self.has_height):
            found = self.finder.limits(
                quantity, method, tails, resamples, (self.seed if seed is None else seed,), progress
            )
            limits = np.where(np.isfinite(working[0])[:, None], found.values[0], np.nan)
            failed = failed if found.failed_refits is None else found.failed_refits[0]
            plain_limit = plain_limit if found.uncorrected is None else found.uncorrected[0]
            limits = np.where(~gradient[0].any(axis=1)[:, None] & np.isnan(limits), working[0][:, None], limits)
            limits = np.clip(limits, *range_allowed_by_signs(self.space, self.theta, quantity))
        limits = limits[:, ::-1] if quantity.falling else limits
        ends, loose = quantity.natural(limits), np.zeros(count, dtype=bool)
        if not self.regular:
            # Far along a ridge a prediction can level off and look settled, so only limits on both sides vouch for it.
            open_here = undetermined(self.peak, gradient)[0] | (not quantity.is_parameter) | (not self.has_height)
            loose = open_here & ~np.isfinite(limits).all(axis=1)
        return [
            Estimate(
                name,
                float(value[i]),
                known(errors[i]) if self.regular and np.isfinite(working[0, i]) else None,
                known(ends[i, 0]),
                known(ends[i, 1]),
                level,
                sides,
                "profile" if plain_limit[i] else method,
                bool(np.isinf(limits[i, 0])),
                bool(np.isinf(limits[i, 1])),
                not loose[i],
                int(failed[i]),
                warnings=self._doubts(name, working[0, i], limits[i], int(failed[i]), resamples),
            )
            for i, name in enumerate(quantity.names)
        ]

    def _doubts(self, name: str, working: float, limits: Array, failed: int, resamples: int) -> tuple[Caution, ...]:
        if self._no_peak:
            return (self._no_peak,)
        if not np.isfinite(working):
            message = f"The {name} has no finite value under the fitted distribution. Quote a percentile."
            return (Caution("no_finite_value", message),)
        doubts = []
        if failed:
            message = (
                f"{failed} of {resamples} simulated tests gave no estimate of {name}. The larger that share, the less "
                "the bootstrap limits mean; compare them with the profile likelihood."
            )
            doubts.append(Caution("failed_refits", message))
        if np.isnan(limits).any():
            doubts.append(
                Caution("no_limit", f"This method found no limit for {name}. Try another, or a simpler model.")
            )
        return tuple(doubts)

    @quiet
    def profile_curve(self, quantity: Quantity | str, drop: float = 4.5) -> ProfileCurve:
        """For a parameter by name, or a quantity with one argument."""
        if isinstance(quantity, str):
            quantity = quantities.parameters(self.space, [self.space.spelling(quantity)])
        profiler = self.finder.profiler(quantity, 2)
        if not self.has_height or not (profiler.scale > 0).all():
            raise InputError(f"{quantity.names[0]} has no profile: it is fixed or infinite, or the fit did not settle.")
        path = profiler.trace(np.array([-1.0, 1.0]), drop, steps=14)
        working = np.concatenate([profiler.centre[:1], *(held.quantity for held in path)])
        drops = np.concatenate([[0.0], *(np.where(held.maxima.gain < 0.01, held.drop, np.nan) for held in path)])
        order = [i for i in np.argsort(working) if drops[i] < 1.3 * drop]
        return ProfileCurve(quantity.names[0], quantity.natural(working[order]), drops[order], quantity.back is jet.exp)

    def to_dict(self, parameters: Parameters | None = None) -> dict[str, Any]:
        covariance = None if self.covariance is None else self.covariance.to_dict()
        return super().to_dict(parameters) | plain({"aicc": self.aicc, "bic": self.bic, "covariance": covariance})


class NoFailures(MaximumLikelihood):
    """The likelihood rises for ever with life, so there are bounds and no estimates. `theta` is the 50% bound."""

    def __init__(self, problem: Problem, use: Use | None, seed: int | None) -> None:
        if needed := exact.lacking(problem):
            raise InputError(
                f"The data have no failures, so life can only be bounded, and that needs {needed}. Fix what is "
                "missing at values known from earlier tests, such as activation_energy and shape; or check the status "
                "column."
            )
        theta = exact.point_with(problem, np.log(2), problem.data.lower)[None]
        endless = Maxima(theta, np.zeros(1), np.zeros((1, 1, 1)), np.full(1, np.inf), np.ones(1, dtype=bool))
        super().__init__(problem, endless, use, seed)
        self.loglik = 0.0

    @property
    def default_interval(self) -> str:
        return exact.EXACT

    def _own_warnings(self) -> list[Caution]:
        return []

    def estimates(
        self, quantity: Quantity, level: float = 0.95, sides: str = "two", *given: Any, **options: Any
    ) -> list[Estimate]:
        if (interval := options.get("interval") or next(iter(given), None)) not in (None, exact.EXACT):
            raise InputError(
                f"With no failures there are no '{interval}' limits. Leave the interval out, for the exact bound."
            )
        tails = tail_probabilities(level, sides)
        limits = exact.exact_limits(self.problem, quantity, tails)
        both = exact.exact_limits(self.problem, quantity, (0.25, 0.75))
        # The likelihood is highest at the end that no limit closes.
        at_top = np.where(np.isinf(both[:, 0]), both[:, 0], both[:, 1])
        limits = limits[:, ::-1] if quantity.falling else limits
        return [
            Estimate(
                name,
                float(top),
                None,
                known(ends[0]),
                known(ends[1]),
                level,
                sides,
                exact.EXACT,
                lower_open=bool(is_open[0]),
                upper_open=bool(is_open[1]),
                determined=bool(is_settled),
            )
            for name, top, ends, is_open, is_settled in zip(
                quantity.names,
                quantity.natural(at_top),
                quantity.natural(limits),
                np.isinf(limits),
                np.isfinite(at_top),
            )
        ]


def _fit_freely(model: Model, data: LifeData, use: Use | None, seed: int | None) -> MaximumLikelihood:
    problem = Problem(model, data)
    if not problem.space.identified:
        single = [name for name, column in zip(model.stresses, problem.tested.T) if np.ptp(column) == 0]
        cause = (
            f"All units ran at one level of {listed(single)}"
            if single
            else "The tested stresses change together, or have too few combinations"
        )
        raise InputError(
            f"{cause}, so the effect of stress can't be estimated. Add data at another level, drop a stress from the "
            "model, or fix its slope."
        )
    return MaximumLikelihood(problem, local_maxima(problem), use, seed)


def fit_mle(model: Model, data: LifeData, use: Use | None = None, seed: int | None = None) -> MaximumLikelihood:
    if not data.failures:
        return NoFailures(Problem(model, data), use, seed)

    def obeys_signs(fit: MaximumLikelihood) -> bool:
        return all(slope >= -1e-12 for slope in signed_slopes(fit.space, list(fit.theta)).values())

    fit = _fit_freely(model, data, use, seed)
    if not model.signs or obeys_signs(fit):
        return fit
    allowed = []
    signed = [name for name in model.signs if fit.space.is_free(fit.space.slope(name))]
    for held in (names for size in range(len(signed)) for names in combinations(signed, size + 1)):
        zeros = {fit.space.slope(name).name: 0.0 for name in held}
        bounded = _fit_freely(replace(model, fixed={**model.fixed, **zeros}), data, use, seed)
        bounded.held_at_zero, bounded.stated_model = held, model
        if obeys_signs(bounded):
            allowed.append(bounded)
    if not allowed:
        raise InputError("A slope is fixed against the sign required of it. Remove one of the two settings.")
    return max(allowed, key=lambda candidate: candidate.loglik)
