"""The verdict that a likelihood fit would give, for a stack of simulated tests at once.

A limit reaches the requirement just when the signed likelihood root, taken at the requirement, reaches the normal
deviate of the confidence. So each test needs two fits and no search for a limit: one free, and one with the fraction
failed by the required life held at what is allowed. The r* correction is added only where it could change the verdict.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.data.censoring import FEW_FAILURES
from altcore.failure_times import exact
from altcore.failure_times.rows import FailureRows
from altcore.inference.limits.methods import EXACT
from altcore.inference.limits.profile import Profiler
from altcore.inference.limits.rstar import RootCorrection
from altcore.inference.limits.wald import hardly_determined, standard_errors
from altcore.inference.verdict import LifeRequirement
from altcore.models.competing import CompetingModes
from altcore.models.likelihood import Likelihood, Spans
from altcore.models.parameters.aliases import WEAK_LOGIT
from altcore.models.parameters.space import Space
from altcore.models.quantities import Quantity
from altcore.numerics.newton import Maxima, Objective, added, maximise
from altcore.simulation.repeat import Repeat

_NEAR = 0.9  # r* - r is seldom larger
_ALL_WEAK = 7.0  # the logit past which a weak fraction is taken to have run to 1
_PIN = 1e4  # the curvature that then holds it there
_NODES = 8
_MOST_PULLS = 12


class Verdicts(NamedTuple):
    """For each test. `estimates` are its fitted point, or its start if it has none."""

    passes: Array
    fails: Array
    estimates: Array


@dataclass(frozen=True, eq=False)
class Stack:
    """Simulated tests, each with a point at which its fit may start. `repeats` say how all its data came about."""

    likelihood: Likelihood
    starts: Array
    repeats: Sequence[Repeat]
    stopped_at_a_failure: bool = False


def _exposure(likelihood: Likelihood, theta: Array, longest: bool) -> Array:
    """The units' summed cumulative hazard at one point; with failures in an interval at its end, if `longest`."""
    total = np.zeros(1)
    for block in likelihood.sample.blocks:
        clock = block.opening if isinstance(block, Spans) and not longest else block.clock
        for sign, ages in ((1, clock), (-1, block.entry)):
            if ages is not None:
                s = likelihood.lives.log_cumulative(np.repeat(theta, len(ages), axis=0), block.group, ages)
                total = total + sign * np.where(block.weight != 0, block.weight * np.exp(s), 0.0).sum(axis=1)
    return total


@dataclass(frozen=True, eq=False)
class BatchJudge:
    """Judges as `MaximumLikelihood.verdict` does.

    Args:
        space: The coordinates of all the fits.
        life_requirement: The requirement.
        life: The percentile that it is about.
        failed_by: The fraction failed by the required life.
        interval: The method of the limits; None for the default. A bootstrap is judged as r*.
        past: Earlier data, which are fitted together with each test.
        priors: Stated priors, by which the likelihood is multiplied.
        is_guard: Whether this checks a posterior's verdict, and so goes by profile limits where there is no peak.
    """

    space: Space
    life_requirement: LifeRequirement
    life: Quantity
    failed_by: Quantity
    interval: str | None = None
    past: FailureRows | None = None
    priors: Callable[[Array], tuple[Array, Array, Array]] | None = None
    is_guard: bool = False

    @property
    def needs_a_peak(self) -> bool:
        """Whether a test without an estimate is always undecided."""
        is_bounded = isinstance(self.space.model, CompetingModes) and self.space.model.bounded
        return not (self.is_guard or is_bounded or self.interval == "profile" or self._may_be_exact)

    @cached_property
    def _may_be_exact(self) -> bool:
        return self.interval in (None, EXACT) and not self.priors and exact.applies(self.space)

    @cached_property
    def _needed(self) -> float:
        return float(special.ndtri(self.life_requirement.confidence))

    @cached_property
    def _allowed(self) -> float:
        """The working value of `failed_by` for a product that is exactly at its requirement."""
        return float(self.space.model.paper.deviate(self.life.arguments)[0])

    @quiet
    def __call__(self, stack: Stack) -> Verdicts:
        failures = np.zeros(len(stack.starts)) + (self.past.data.failures if self.past else 0)
        for block in stack.likelihood.sample.blocks:
            failures += block.failures.sum(axis=1)
        is_exact = self._may_be_exact & ((failures < FEW_FAILURES) | (self.interval == EXACT))
        roots, estimates = np.zeros(len(failures)), stack.starts.copy()
        if len(fitted := np.flatnonzero(~is_exact & (failures > 0))):
            roots[fitted], estimates[fitted] = self._roots(stack, fitted, failures[fitted])
        passes, fails = roots >= self._needed, roots < -self._needed
        if is_exact.any():
            passes[is_exact], fails[is_exact] = (each[is_exact] for each in self._by_chi_square(stack, failures))
        return Verdicts(passes & ((failures > 0) | (not self.is_guard)), fails, estimates)

    def _by_chi_square(self, stack: Stack, failures: Array) -> tuple[Array, Array]:
        borderline = stack.starts[:1]
        for _ in range(8):
            value, slope, _ = self.failed_by.derivatives(borderline, 1)
            borderline = borderline + (self._allowed - value) / slope[0]
        parts = [stack.likelihood, *([self.past.likelihood] if self.past else [])]
        least, most = (sum(_exposure(part, borderline, longest) for part in parts) for longest in (False, True))
        confidence = self.life_requirement.confidence
        passes = least >= special.gammaincinv(failures + (not stack.stopped_at_a_failure), confidence)
        return passes, (failures > 0) & (most < special.gammaincinv(failures, 1 - confidence))

    def _free_fits(self, stack: Stack, tests: Array) -> tuple[Objective, Maxima]:
        """A weak fraction that runs to 1 is held there, as in a single fit."""
        starts = stack.starts[tests]
        pins, pinned_at = np.zeros((2, *starts.shape))

        def objective(theta: Array, sets: Array) -> tuple[Array, Array, Array]:
            total = stack.likelihood(theta, tests[sets])
            if self.past:
                total = added(total, self.past.likelihood(theta))
            if self.priors:
                total = added(total, self.priors(theta))
            if pins.any():
                pull = pins[sets] * (pinned_at[sets] - theta)
                bend = -pins[sets][:, :, None] * np.eye(theta.shape[1])
                total = added(total, (-0.5 * (pull**2).sum(axis=1) / _PIN, pull, bend))
            return total

        peaks = maximise(objective, starts, self.space.bound, iterations=40, tolerance=5e-7)
        for part in self.space.parts:
            if WEAK_LOGIT in part.own.free_baseline:
                column = part.theta.start + part.own.coefficients.size + part.own.free_baseline.index(WEAK_LOGIT)
                pins[:, column] = _PIN * (peaks.theta[:, column] > _ALL_WEAK)
                pinned_at[:, column] = 2 * _ALL_WEAK
        if pins.any():
            again = np.where(pins > 0, pinned_at, peaks.theta)
            peaks = maximise(objective, again, self.space.bound, iterations=10, tolerance=5e-7)
        return objective, peaks

    def _roots(self, stack: Stack, tests: Array, failures: Array) -> tuple[Array, Array]:
        """Each test's signed root, which is above zero if its life seems long enough; and its estimate."""
        objective, peaks = self._free_fits(stack, tests)
        estimates = np.where(peaks.regular[:, None], peaks.theta, stack.starts[tests])
        if self.interval == "wald":
            value, gradient, _ = self.life.derivatives(peaks.theta, 1)
            required = np.log(self.life_requirement.life) if self.space.model.log_time else self.life_requirement.life
            return np.where(peaks.regular, ((value - required) / standard_errors(peaks, gradient))[:, 0], 0), estimates
        is_adjusted = peaks.regular & (self.interval != "profile" and not self.priors)
        if self.interval is None:
            is_adjusted &= ~hardly_determined(peaks, self.space)
        roots = np.zeros(len(tests))
        sets = np.flatnonzero(peaks.regular if self.needs_a_peak else peaks.levelled)
        roots[sets] = self._held(self.failed_by, objective, peaks, sets, is_adjusted, stack.repeats)
        # A mode that hardly matters at the estimate may matter most within its limits.
        for alone in self.failed_by.by_mode():
            sets = np.flatnonzero(roots >= self._needed)
            roots[sets] = np.minimum(roots[sets], self._held(alone, objective, peaks, sets, is_adjusted, stack.repeats))
        if self.is_guard:
            roots = np.where(
                peaks.regular, roots, roots * self._needed / self.life_requirement.deviate_without_peak(failures)
            )
        return roots, estimates

    def _held(
        self,
        failed_by: Quantity,
        objective: Objective,
        peaks: Maxima,
        sets: Array,
        is_adjusted: Array,
        repeats: Sequence[Repeat],
    ) -> Array:
        """The signed roots of some tests. A distant requirement is approached in stages, until the verdict is plain."""
        roots = np.zeros(len(sets))
        if not len(sets):
            return roots
        profiler = Profiler(objective, peaks, [failed_by], sets, 0 * sets, self.space.bound)
        distance = (self._allowed - profiler.centre) / profiler.scale
        side = np.where(distance < 0, -1.0, 1.0)
        active = np.flatnonzero(~np.isnan(distance))
        theta, heading = profiler.peak_theta.copy(), profiler.direction.copy()
        # All in the profiler's scales: where the spring pulls to next and pulled to last, and how far that came.
        aim = side * np.clip(1.03 * np.abs(distance), 0.1, 3.0)
        last_aim, came = np.zeros((2, len(sets)))
        for _ in range(_MOST_PULLS):
            if not len(active):
                break
            stride = (aim - last_aim)[active]
            start = theta[active] + stride[:, None] * heading[active]
            held = profiler.hold(active, aim[active], start, theta[active], tolerance=1e-5)
            root = np.sqrt(2 * np.maximum(held.drop, 1e-12))
            short = (self._allowed - held.quantity) / profiler.scale[active]
            rest = (self._allowed - held.quantity) * np.abs(held.force) / root
            is_there = (np.abs(short) < 0.15) & (np.abs(rest) < 0.15)
            found = side[active] * root + np.where(is_there, rest, 0.0)
            near = is_there & is_adjusted[sets[active]] & (np.abs(np.abs(found) - self._needed) < _NEAR)
            if near.any():
                correction = RootCorrection(repeats, peaks.take(sets[active[near]]), _NODES)
                at_limit = held.maxima.theta[near], held.gradient[near], held.log_nuisance[near], root[near]
                found[near] += side[active[near]] * np.nan_to_num(correction(np.arange(near.sum()), *at_limit))
            is_plain = (root > self._needed + _NEAR) & (side[active] * short > 0)
            roots[active] = np.where((held.maxima.gain < 0.01) & (is_there | is_plain), found, 0.0)
            heading[active] = np.nan_to_num((held.maxima.theta - theta[active]) / stride[:, None])
            give = np.clip(np.nan_to_num((distance[active] - short - came[active]) / stride, nan=1.0), 0.05, 1.0)
            theta[active], last_aim[active], came[active] = held.maxima.theta, aim[active], distance[active] - short
            aim[active] += np.clip(short / give, -2 * np.abs(aim[active]), 2 * np.abs(aim[active]))
            active = active[~is_there & ~is_plain & np.isfinite(aim[active])]
        return roots
