"""Maximum likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self, Unpack

import numpy as np
import pandas as pd

from altcore.arrays import Array, quiet
from altcore.errors import Caution, InputError
from altcore.inference.doubts import no_peak
from altcore.inference.fit import Fit
from altcore.inference.limits.duty_cycles import goes_by_exposure, inverted_limits, needs_inversion, with_few_cycles
from altcore.inference.limits.finder import LimitFinder, Limits, Resampling
from altcore.inference.limits.methods import PROFILE, R_STAR, LimitMethod, deviates, limit_method
from altcore.inference.limits.settings import LimitOptions, LimitSettings
from altcore.inference.limits.signs import range_allowed_by_signs
from altcore.inference.limits.wald import hardly_determined, standard_errors, undetermined
from altcore.inference.limits.weak_percentiles import allowing_for_weak_fractions
from altcore.inference.observed import Kind
from altcore.inference.results import Document, Estimate, Estimates, Parameters, known, plain
from altcore.models import quantities
from altcore.models.competing import CompetingModes
from altcore.models.quantities import Quantity, Where
from altcore.models.stresses import StressOrMission
from altcore.numerics import jet
from altcore.numerics.newton import Maxima
from altcore.wording import listed


@dataclass(frozen=True)
class ProfileCurve:
    """The profile log-likelihood of one quantity, as its drop from the maximum."""

    name: str
    values: Array
    drop: Array
    log_axis: bool

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({self.name: self.values, "drop in log-likelihood": self.drop})


class MaximumLikelihood(Fit[Kind]):
    """A fit by maximum likelihood. `altcore.fit` makes one."""

    method = "mle"

    def __init__(
        self, observed: Kind, maxima: Maxima, use: StressOrMission | None = None, seed: int | None = None
    ) -> None:
        super().__init__(observed, use, seed)
        self.maxima = maxima
        self.peak = maxima if len(maxima.theta) == 1 else maxima.take(slice(1))
        self.theta, self.regular = self.peak.theta[0], bool(self.peak.regular[0])
        self.finder = LimitFinder(observed.likelihood, self.peak, observed, observed.space.bound)
        self.findings: list[Caution] = []  # of the search among nested models that led to this fit

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for the number of units, or of readings."""
        return self.aicc_for(self.space.size)

    def aicc_for(self, size: int) -> float:
        """As `aicc`, counting `size` parameters."""
        spare = self.observed.sample_size - size - 1
        return -2 * self.loglik + 2 * size + (2 * size * (size + 1) / spare if spare > 0 else np.inf)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the number of units, or of readings, as the sample size."""
        return -2 * self.loglik + self.space.size * float(np.log(self.observed.sample_size))

    @cached_property
    def covariance(self) -> pd.DataFrame | None:
        """Of the free primary parameters, from the observed information; None if the fit has no true peak."""
        if not self.regular:
            return None
        natural = self.space.natural(self.space.columns(self.theta[None], 1))
        names = list(self.values)
        rows = []
        for alias in map(self.space.alias, names):
            linked = self.space.linked(alias, natural)
            rows.append(jet.unpack(alias.link.back(linked), self.space.size)[1].ravel())
        slopes = np.array(rows).reshape(len(names), self.space.size)
        return pd.DataFrame(slopes @ self.peak.covariance[0] @ slopes.T, index=names, columns=names)

    @cached_property
    def default_interval(self) -> str:
        """The kind of test's; but the profile where the peak is too poorly determined for r* to be trusted."""
        usual = self.observed.default_interval
        return PROFILE.name if usual == R_STAR.name and (self._weak or self._is_bounded) else usual

    @cached_property
    def thin_modes(self) -> list[str]:
        """The competing modes whose parameters the data leave open."""
        loose = self._flagged(lambda gradient: undetermined(self.peak, gradient)) if len(self.space.parts) > 1 else []
        return list(dict.fromkeys(self.space.part_of(self.space.aliases[name]).mode for name in loose))

    @cached_property
    def _is_bounded(self) -> bool:
        """Whether the user chose to go by the likelihood's limits for every mode that has no estimate."""
        if not isinstance(self.model, CompetingModes) or self.regular or not self.has_height:
            return False
        chosen = {self.space.parts[self.model.place_of_mode(mode)].mode for mode in self.model.bounded}
        return bool(chosen) and set(self.thin_modes) <= chosen

    def _flagged(self, test: Callable[[Array], Array]) -> list[str]:
        """The parameters, in all but their duplicate aliases, whose gradients pass a test."""
        shown = [s for s in self.free_aliases if s.primary or self.space.own_name(s) in ("b", "P", "factor")]
        if not shown:
            return []
        gradient = quantities.parameters(self.space, shown).derivatives(self.peak.theta, 1).gradient
        return [alias.name for alias, flag in zip(shown, test(gradient)[0]) if flag]

    @cached_property
    def _weak(self) -> list[str]:
        """Parameters that a fit with a true peak hardly determines, judged in the scaled coordinates."""
        if not self.regular or not self.space.size or not hardly_determined(self.peak, self.space)[0]:
            return []
        loosest = self.peak.curvatures.axes[0, :, 0]
        return self._flagged(lambda slope: np.abs(slope @ loosest) > 0.15 * np.linalg.norm(slope, axis=-1))

    @cached_property
    def _has_no_scatter(self) -> bool:
        return not self.regular and self.observed.has_no_scatter(self.theta)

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
        loose = self._flagged(lambda gradient: undetermined(self.peak, gradient))
        return self.observed.why_no_peak(loose, self.thin_modes)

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
        is_unbounded = len(self.space.parts) > 1 and bool(self.peak.at_bound[0]) and self.observed.has_exact_values
        return bool(self.peak.levelled[0]) and not self._has_no_scatter and not is_unbounded

    @property
    def quick_warnings(self) -> tuple[Caution, ...]:
        """`warnings`, less those that take tests to find."""
        return (*self._method_warnings, *self.setting_warnings)

    @property
    def by_likelihood(self) -> Self:
        return self

    def _self_checks(self) -> list[Caution]:
        return self.observed.model_doubts(self)

    def _own_warnings(self) -> list[Caution]:
        found = [self._no_peak] if self._no_peak else []
        if self._weak:
            message = (
                f"The data hardly determine {listed(self._weak)}: very different values fit almost as well. "
                "Wald limits are unreliable here. Prefer a simpler distribution, fix a parameter, or give priors."
            )
            found.append(Caution("weakly_identified", message))
        return found + self.findings + self.observed.size_doubts(by_likelihood=True)

    @quiet
    def information_on(self, life: Quantity) -> float | None:
        if not self.regular:
            return None
        error = float(
            standard_errors(self.peak, life.smooth_at(self.theta).derivatives(self.peak.theta, 1).gradient)[0, 0]
        )
        return 1 / error**2 if 0 < error < np.inf else None

    def _method(self, settings: LimitSettings) -> LimitMethod:
        return limit_method(settings.interval or self.default_interval)

    def _percentiles(self, p: Array, at: Where, settings: LimitSettings) -> list[Estimate]:
        found = super()._percentiles(p, at, settings)
        method = self._method(settings)
        if not self.regular:
            return found
        if goes_by_exposure(self.space, method):
            return [with_few_cycles(life, at) for life in found]

        def failed_by(times: Array, settings: LimitSettings) -> Estimates:
            return Estimates(tuple(self._estimates(quantities.cdf(self.space, times, at), settings)))

        by_likelihood = failed_by if method.follows_likelihood else None
        return allowing_for_weak_fractions(found, self.space, self.theta, p, at, by_likelihood, settings)

    @quiet
    def prepare(self, several: Sequence[Quantity], **limits: Unpack[LimitOptions]) -> None:
        settings = LimitSettings(**limits)
        method = self._method(settings)
        # Under a duty cycle, limits are found for stand-ins that are made afresh each time.
        several = [each for each in several if not each.cycle]
        if several and self.regular and self.space.size and method.follows_likelihood:
            method.require(self.observed)
            z = deviates(several[0], settings.tails)
            self.finder.prepare(several, z[np.isfinite(z)], method is R_STAR, settings.progress)

    def _working_limits(self, method: LimitMethod, quantity: Quantity, settings: LimitSettings) -> Limits:
        """This fit's limits as (arguments, 2), in the order of the working scale."""
        working, gradient = self.finder.linearised(quantity)
        if method.find is None:
            return Limits(self.observed.exact_limits(quantity, settings.tails))
        # Without a peak only the likelihood itself can still bound a quantity, and only if its height is finite.
        is_bound_wanted = method is PROFILE and (settings.interval is not None or self._is_bounded)
        if not self.regular and not (is_bound_wanted and self.has_height):
            return Limits(np.full((len(quantity.names), 2), np.nan))
        seed = (self.seed if settings.seed is None else settings.seed,)
        resampling = Resampling(settings.resamples, seed, settings.progress)
        found = method.limits(self.finder, quantity, settings.tails, resampling)
        limits = np.where(np.isfinite(working[0])[:, None], found.values[0], np.nan)
        is_constant = ~gradient[0].any(axis=1) & np.isfinite(working[0])
        limits = np.where(is_constant[:, None] & np.isnan(limits), working[0][:, None], limits)
        if self.model.signs:
            limits = np.clip(limits, *range_allowed_by_signs(self.space, self.theta, quantity))
        return replace(found, values=limits)

    @quiet
    def _estimates(self, asked: Quantity, settings: LimitSettings) -> list[Estimate]:
        method = self._method(settings)
        method.require(self.observed)
        quantity = asked.smooth_at(self.theta)
        working, gradient = self.finder.linearised(quantity)
        value, slope, _ = jet.unpack(quantity.back(jet.variable(working[0], 0, 1)), 1)
        errors = np.abs(slope[:, 0]) * standard_errors(self.peak, gradient)[0]
        found = self._working_limits(method, quantity, settings)
        count = len(quantity.names)
        failed = np.zeros(count, dtype=int) if found.failed_refits is None else found.failed_refits[0]
        uncorrected = np.zeros(count, dtype=bool) if found.uncorrected is None else found.uncorrected[0]
        limits = found.values[:, ::-1] if quantity.falling else found.values
        ends = quantity.natural(limits)
        if needs_inversion(self.space, self.theta, asked, method):
            limits_of = partial(self._working_limits, method)
            limits = inverted_limits(self.space, self.theta, asked, errors, limits_of, settings)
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
                method=PROFILE.name if uncorrected[i] else method.name,
                lower_open=bool(np.isinf(limits[i, 0])),
                upper_open=bool(np.isinf(limits[i, 1])),
                determined=not loose[i],
                failed_refits=int(failed[i]),
                warnings=self._doubts(asked, i, working[0, i], limits[i], int(failed[i]), settings.resamples),
            )
            for i, name in enumerate(quantity.names)
        ]

    def _doubts(
        self, quantity: Quantity, place: int, working: float, limits: Array, failed: int, resamples: int
    ) -> tuple[Caution, ...]:
        name = quantity.names[place]
        if self._no_peak:
            return (self._no_peak,)
        if working == -np.inf and quantity.is_life:
            return (Caution("no_finite_value", f"{name} is 0: that share of the units has failed from the start."),)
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
            quantity = quantities.parameters(self.space, [self.space.alias(quantity)])
        profiler = self.finder.profiler([quantity], 2)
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
