"""Maximum likelihood."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from altcore.arrays import Array, quiet
from altcore.data.censoring import FEW_FAILURES, scheme_doubts
from altcore.errors import Caution, InputError
from altcore.inference import cautions, exact, no_peak
from altcore.inference.fit import Fit
from altcore.inference.inversion import clock_where
from altcore.inference.limits import DEFAULT_METHOD, LimitFinder, Limits, LimitSettings, check_method
from altcore.inference.newton import Maxima
from altcore.inference.results import Document, Estimate, Estimates, Parameters, known, plain
from altcore.inference.signs import range_allowed_by_signs
from altcore.inference.wald import hardly_determined, standard_errors, undetermined
from altcore.inference.weak_percentiles import FOREVER, never_reached, with_likelihood_limits
from altcore.models import jet, quantities
from altcore.models.competing import CompetingModes
from altcore.models.fitting_problem import Problem
from altcore.models.quantities import Quantity, Where
from altcore.models.stresses import StressOrMission
from altcore.simulation.design import Design
from altcore.simulation.replay import design_of
from altcore.wording import listed

# Past these sizes the r* adjustment is negligible, or its expected data are too many.
_MOST_FAILURES_TO_ADJUST, _MOST_LEVELS_TO_ADJUST = 2000, 300
_NO_SCATTER = 0.05  # in ln H, whose standard deviation over units is 1.3


@dataclass(frozen=True)
class ProfileCurve:
    """The profile log-likelihood of one quantity, as its drop from the maximum."""

    name: str
    values: Array
    drop: Array
    log_axis: bool

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({self.name: self.values, "drop in log-likelihood": self.drop})


def _with_few_cycles(life: Estimate, at: Where) -> Estimate:
    doubts = cautions.few_cycles(life.name, life.estimate, at, "Wald limits may be too narrow; prefer the default.")
    return replace(life, warnings=(*life.warnings, *doubts)) if doubts else life


class MaximumLikelihood(Fit):
    """A fit by maximum likelihood. `altcore.fit` makes one."""

    method = "mle"

    def __init__(
        self, problem: Problem, maxima: Maxima, use: StressOrMission | None = None, seed: int | None = None
    ) -> None:
        super().__init__(problem, use, seed)
        self.maxima = maxima
        self.peak = maxima if len(maxima.theta) == 1 else maxima.take(slice(1))
        self.theta, self.regular = self.peak.theta[0], bool(self.peak.regular[0])
        # Not `self.design`: a fit that referred to itself would hold its arrays until the next garbage collection.
        self.finder = LimitFinder(problem.likelihood, self.peak, partial(design_of, problem))
        self.findings: list[Caution] = []  # of the search among nested models that led to this fit

    @cached_property
    def design(self) -> Design:
        return self.finder.design

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for the number of units."""
        size = self.space.size
        spare = self.data.units - self.space.size - 1
        return -2 * self.loglik + 2 * size + (2 * size * (size + 1) / spare if spare > 0 else np.inf)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the number of units as the sample size."""
        return -2 * self.loglik + self.space.size * float(np.log(self.data.units))

    @cached_property
    def covariance(self) -> pd.DataFrame | None:
        """Of the free primary parameters, from the observed information; None if the fit has no true peak."""
        if not self.regular:
            return None
        natural = self.space.natural(self.space.columns(self.theta[None], 1))
        names = list(self.values)
        rows = []
        for spelling in map(self.space.spelling, names):
            linked = self.space.linked(spelling, natural)
            rows.append(jet.unpack(spelling.link.back(linked), self.space.size)[1].ravel())
        slopes = np.array(rows).reshape(len(names), self.space.size)
        return pd.DataFrame(slopes @ self.peak.covariance[0] @ slopes.T, index=names, columns=names)

    @cached_property
    def default_interval(self) -> str:
        if self.data.failures < FEW_FAILURES and exact.applies(self.space):
            return exact.EXACT
        small = self.data.failures <= _MOST_FAILURES_TO_ADJUST and len(self.data.level_rows) <= _MOST_LEVELS_TO_ADJUST
        return DEFAULT_METHOD if small and not self._weak and not self._is_bounded else "profile"

    @cached_property
    def thin_modes(self) -> list[str]:
        """The competing modes whose parameters the data leave open."""
        loose = self._flagged(lambda gradient: undetermined(self.peak, gradient)) if len(self.space.parts) > 1 else []
        return list(dict.fromkeys(self.space.part_of(self.space.spellings[name]).mode for name in loose))

    @cached_property
    def _is_bounded(self) -> bool:
        """Whether the user chose to go by the likelihood's limits for every mode that has no estimate."""
        if not isinstance(self.model, CompetingModes) or self.regular or not self.has_height:
            return False
        chosen = {self.space.parts[self.model.place_of_mode(mode)].mode for mode in self.model.bounded}
        return bool(chosen) and set(self.thin_modes) <= chosen

    def _flagged(self, test: Callable[[Array], Array]) -> list[str]:
        """The parameters, in all but their duplicate spellings, whose gradients pass a test."""
        shown = [s for s in self.free_spellings if s.primary or self.space.own_name(s) in ("b", "P", "factor")]
        if not shown:
            return []
        gradient = quantities.parameters(self.space, shown).derivatives(self.peak.theta, 1).gradient
        return [spelling.name for spelling, flag in zip(shown, test(gradient)[0]) if flag]

    @cached_property
    def _weak(self) -> list[str]:
        """Parameters that a fit with a true peak hardly determines, judged in the scaled coordinates."""
        if not self.regular or not self.space.size or not hardly_determined(self.peak, self.space)[0]:
            return []
        loosest = self.peak.curvatures.axes[0, :, 0]
        return self._flagged(lambda slope: np.abs(slope @ loosest) > 0.15 * np.linalg.norm(slope, axis=-1))

    @cached_property
    @quiet
    def _has_no_scatter(self) -> bool:
        """Whether the model runs through every failure with no unit beyond, so the likelihood grows without limit."""
        data, lives = self.data, self.problem.lives
        if self.regular or not data.exact.any() or len(self.space.parts) > 1 or not self.space.parts[0].own.free_shapes:
            return False
        s = lives.log_cumulative(self.theta[None], data.level, lives.to_clock(data.lower)[None])[0]
        return bool(np.nanmax(s) < s[data.exact].min() + _NO_SCATTER)

    @cached_property
    def _no_peak(self) -> Caution | None:
        if self.regular:
            return None
        if self._has_no_scatter:
            return no_peak.without_scatter(self.space.parts[0].own.free_shapes)
        if self._is_bounded:
            return no_peak.bounded_modes(self.thin_modes)
        if not self.peak.at_bound[0] and not self.peak.levelled[0]:
            return no_peak.UNSETTLED
        if self.thin_modes and not self.problem.groups_without_failures:
            return no_peak.thin_modes(self.problem, self.thin_modes)
        return no_peak.running_off(self.problem, self._flagged(lambda gradient: undetermined(self.peak, gradient)))

    @property
    def has_estimate(self) -> bool:
        return self.regular

    @property
    def is_doubtful(self) -> bool:
        """Whether the fit has no true peak, or one that the data hardly determine."""
        return not self.regular or bool(self._weak)

    @property
    def has_height(self) -> bool:
        """Whether the likelihood's highest value was found, even if only along a ridge."""
        is_unbounded = len(self.space.parts) > 1 and bool(self.peak.at_bound[0]) and bool(self.data.exact.any())
        return bool(self.peak.levelled[0]) and not self._has_no_scatter and not is_unbounded

    @property
    def quick_warnings(self) -> tuple[Caution, ...]:
        """`warnings`, less those that take tests to find."""
        return (*self._method_warnings, *self.setting_warnings)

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
        return found + self.findings + cautions.few_failures(self.problem) + scheme_doubts(self.data)

    def _percentiles(self, p: Array, at: Where, settings: LimitSettings) -> list[Estimate]:
        found = super()._percentiles(p, at, settings)
        if not self.regular:
            return found
        if self._goes_by_exposure(settings.interval):
            return [_with_few_cycles(life, at) for life in found]
        if not all(part.model.has_weak_fraction for part in self.space.acting):
            return found

        def failed_by(times: Array, settings: LimitSettings) -> Estimates:
            return Estimates(tuple(self._estimates(quantities.cdf(self.space, times, at), settings)))

        ever = quantities.cdf(self.space, FOREVER, at).values(self.peak.theta).item()
        typical = quantities.quantile(self.space, ever / 2, at).values(self.peak.theta).item()
        for i, fraction in enumerate(np.atleast_1d(p).tolist()):
            if np.isinf(found[i].estimate):
                others = [each for each in found[i].warnings if each.code != "no_finite_value"]
                found[i] = replace(found[i], warnings=(never_reached(f"{found[i].name} life", ever), *others))
            if (settings.interval or self.default_interval) in ("r-star", "profile") and self.model.log_time:
                found[i] = with_likelihood_limits(found[i], fraction, failed_by, settings, typical)
        return found

    def _working_limits(self, quantity: Quantity, method: str, settings: LimitSettings) -> Limits:
        """Of the one fit, as (arguments, 2), in the order of the working scale."""
        count = len(quantity.names)
        working, gradient = self.finder.linearised(quantity)
        if method == exact.EXACT:
            return Limits(exact.exact_limits(self.problem, quantity, settings.tails))
        # Without a peak only the likelihood itself can still bound a quantity, and only if its height is finite.
        is_bound_wanted = method == "profile" and (settings.interval == "profile" or self._is_bounded)
        if not self.regular and not (is_bound_wanted and self.has_height):
            return Limits(np.full((count, 2), np.nan))
        seed = (self.seed if settings.seed is None else settings.seed,)
        found = self.finder.limits(
            quantity, method, settings.tails, resamples=settings.resamples, seed=seed, progress=settings.progress
        )
        limits = np.where(np.isfinite(working[0])[:, None], found.values[0], np.nan)
        is_constant = ~gradient[0].any(axis=1) & np.isfinite(working[0])
        limits = np.where(is_constant[:, None] & np.isnan(limits), working[0][:, None], limits)
        if self.model.signs:
            limits = np.clip(limits, *range_allowed_by_signs(self.space, self.theta, quantity))
        return replace(found, values=limits)

    def _inverted_limits(self, life: Quantity, errors: Array, method: str, settings: LimitSettings) -> Array:
        """Those of percentiles, as `_working_limits` gives them, from the limits on the fraction failed."""

        def limit_at(clocks: Array, one_sided: LimitSettings, side: int) -> Array:
            assert life.cycle and life.cycle.failed_by
            return self._working_limits(life.cycle.failed_by(clocks), method, one_sided).values[:, 1 - side]

        low, high = settings.tails
        limits = np.tile([-np.inf, np.inf], (len(life.names), 1))
        targets = self.model.paper.deviate(life.arguments)
        for side, level, sides in ((0, 1 - low, "upper"), (1, high, "lower")):
            if level == 1:
                continue
            limit = partial(limit_at, one_sided=replace(settings, level=level, sides=sides), side=side)
            for i, clock in enumerate(life.working(self.peak.theta)[0].tolist()):
                unit = 1.0 if self.model.log_time else abs(clock) + np.nan_to_num(errors[i])
                limits[i, side] = clock_where(limit, targets[i], clock, unit) if np.isfinite(clock) else np.nan
        return limits

    def _goes_by_exposure(self, method: str | None) -> bool:
        """Under a duty cycle, Wald's limits on one mode's percentile are by convention those of the exposure."""
        first, *others = self.space.acting
        return method == "wald" and not others and not first.model.has_weak_fraction

    def _needs_inversion(self, quantity: Quantity, method: str) -> bool:
        """Exact bounds need none, as they know the rows' paces."""
        if not quantity.cycle or not quantity.cycle.failed_by or method == exact.EXACT:
            return False
        return not self._goes_by_exposure(method) and quantity.is_jagged(self.theta)

    @quiet
    def _estimates(self, asked: Quantity, settings: LimitSettings) -> list[Estimate]:
        method = settings.interval or self.default_interval
        check_method(method)
        quantity = asked.smooth_at(self.theta)
        working, gradient = self.finder.linearised(quantity)
        value, slope, _ = jet.unpack(quantity.back(jet.variable(working[0], 0, 1)), 1)
        errors = np.abs(slope[:, 0]) * standard_errors(self.peak, gradient)[0]
        found = self._working_limits(quantity, method, settings)
        count = len(quantity.names)
        failed = np.zeros(count, dtype=int) if found.failed_refits is None else found.failed_refits[0]
        uncorrected = np.zeros(count, dtype=bool) if found.uncorrected is None else found.uncorrected[0]
        limits = found.values[:, ::-1] if quantity.falling else found.values
        ends = quantity.natural(limits)
        if self._needs_inversion(asked, method):
            limits = self._inverted_limits(asked, errors, method, settings)
            ends = asked.natural(limits)
        loose = np.zeros(count, dtype=bool)
        if not self.regular:
            # Far along a ridge a prediction can level off and look settled, so only limits on both sides vouch for it.
            open_here = undetermined(self.peak, gradient)[0] | (not quantity.is_parameter) | (not self.has_height)
            loose = open_here & ~np.isfinite(limits).all(axis=1)
        return [
            Estimate(
                name=name,
                estimate=float(value[i]),
                se=known(errors[i]) if self.regular and np.isfinite(working[0, i]) else None,
                lower=known(ends[i, 0]),
                upper=known(ends[i, 1]),
                level=settings.level,
                sides=settings.sides,
                method="profile" if uncorrected[i] else method,
                lower_open=bool(np.isinf(limits[i, 0])),
                upper_open=bool(np.isinf(limits[i, 1])),
                determined=not loose[i],
                failed_refits=int(failed[i]),
                warnings=self._doubts(name, working[0, i], limits[i], int(failed[i]), settings.resamples),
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
        """The profile log-likelihood, until it has fallen by `drop`. `quantity` may be the name of a parameter."""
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

    def to_dict(self, parameters: Parameters | None = None) -> Document:
        covariance = None if self.covariance is None else self.covariance.to_dict()
        return super().to_dict(parameters) | plain({"aicc": self.aicc, "bic": self.bic, "covariance": covariance})


class NoFailures(MaximumLikelihood):
    """The likelihood rises for ever with life, so there are bounds and no estimates. `theta` is the 50% bound."""

    def __init__(self, problem: Problem, use: StressOrMission | None, seed: int | None) -> None:
        if needed := exact.lacking(problem.space):
            raise InputError(
                f"The data have no failures, so life can only be bounded, and that needs {needed}. Fix what is "
                "missing at values known from earlier tests, such as activation_energy and shape; or check the status "
                "column."
            )
        theta = exact.point_with(problem, np.log(2), problem.data.lower)[None]
        endless = Maxima(theta, np.zeros(1), np.zeros((1, 1, 1)), np.full(1, np.inf), np.ones(1, dtype=bool))
        super().__init__(problem, endless, use, seed)
        self.loglik = 0.0

    def _own_warnings(self) -> list[Caution]:
        return []

    def _estimates(self, quantity: Quantity, settings: LimitSettings) -> list[Estimate]:
        if settings.interval not in (None, exact.EXACT):
            raise InputError(
                f"With no failures there are no '{settings.interval}' limits. Leave the interval out, for the exact "
                "bound."
            )
        limits = exact.exact_limits(self.problem, quantity, settings.tails)
        both = exact.exact_limits(self.problem, quantity, (0.25, 0.75))
        # The likelihood is highest at the end that no limit closes.
        at_top = np.where(np.isinf(both[:, 0]), both[:, 0], both[:, 1])
        limits = limits[:, ::-1] if quantity.falling else limits
        return [
            Estimate(
                name=name,
                estimate=float(top),
                se=None,
                lower=known(ends[0]),
                upper=known(ends[1]),
                level=settings.level,
                sides=settings.sides,
                method=exact.EXACT,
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
