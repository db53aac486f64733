"""Likelihood limits for any quantity, for a stack of data sets at once.

A stiff spring pulls the quantity toward a target while the likelihood is maximised. Wherever that balance
settles is an exact point of the profile likelihood, so no quantity needs a parameterisation of its own.

After Meeker and Escobar (1995), The American Statistician 49, 48.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from altcore.arrays import Array, Progress, no_progress, quiet
from altcore.inference.limits.together import Together
from altcore.models.quantities import Quantity
from altcore.numerics.newton import Maxima, Objective, maximise

_STIFFNESS = 30.0  # relative to the likelihood's own curvature along the quantity

_QUICK_STEPS = 8
_WIDE = 1.0  # a standard error, in the scaled coordinates, from which the likelihood is far from quadratic
# (data sets, constrained maxima, the quantity's gradients and the log nuisance information there, signed roots) to
# what is added to each root
Correction: TypeAlias = Callable[[Array, Array, Array, Array, Array], Array]


@dataclass(frozen=True)
class Held:
    """Maxima with the quantity held."""

    maxima: Maxima
    quantity: Array
    gradient: Array
    drop: Array  # how far the objective lies below its peak
    force: Array  # the slope of the profile there

    @property
    def log_nuisance(self) -> Array:
        """Of the other parameters' information; NaN off a maximum. The spring's share of the Hessian cancels out."""
        spread = np.einsum("bi,bij,bj->b", self.gradient, self.maxima.covariance, self.gradient)
        return np.log(spread) + np.log(self.maxima.curvatures.bends).sum(axis=1)


class Profiler:
    """Problem i holds argument `which[i]` of the quantities `Together`, on data set `sets[i]`."""

    def __init__(
        self,
        objective: Objective,
        peaks: Maxima,
        quantities: Sequence[Quantity],
        sets: Array,
        which: Array,
        bound: Array | None,
    ) -> None:
        self.objective = objective
        self.quantity = Together(quantities)
        self.sets = sets
        self.which = which
        self.bound = bound
        self.progress: Progress = no_progress
        self._share_done = 0.0
        self.peak_theta, self.peak_value = peaks.theta[sets], peaks.value[sets]
        self.reached = self.peak_theta.copy()  # after `limits`, the point at which each was found
        self.centre, gradient, _ = self.quantity.derivatives(self.peak_theta, 1, which)
        direction = (peaks.covariance[sets] @ gradient[:, :, None])[..., 0]
        variance = (direction * gradient).sum(axis=1)
        self.unit = np.linalg.norm(gradient, axis=1)
        self.scale = np.minimum(np.sqrt(variance), self.unit)
        self.direction = np.nan_to_num(direction * (self.scale / variance)[:, None])
        self.is_regular = peaks.regular[sets] & (variance < _WIDE**2 * self.unit**2)

    def hold(self, problems: Array, offset: Array, start: Array, fallback: Array, tolerance: float = 1e-10) -> Held:
        """Pull each quantity to `offset` scales from its estimate. `fallback` replaces a start that proves poor."""
        target = self.centre[problems] + offset * self.scale[problems]
        stiffness = _STIFFNESS / self.scale[problems] ** 2

        def pulled(theta: Array, index: Array) -> tuple[Array, Array, Array]:
            self.progress(self._share_done)
            value, gradient, hessian = self.objective(theta, self.sets[problems[index]])
            here, slope, bend = self.quantity.derivatives(theta, 2, self.which[problems[index]])
            spring, stretch = stiffness[index], here - target[index]
            curvature = slope[:, :, None] * slope[:, None, :] + stretch[:, None, None] * bend
            force = spring * stretch
            return (
                value - 0.5 * force * stretch,
                gradient - force[:, None] * slope,
                hessian - spring[:, None, None] * curvature,
            )

        maxima = maximise(pulled, start, self.bound, iterations=40, tolerance=tolerance)
        if len(again := np.flatnonzero(maxima.gain > max(tolerance, 1e-6))):
            retried = maximise(
                lambda theta, index: pulled(theta, again[index]), fallback[again], self.bound, iterations=60
            )
            better = retried.value > maxima.value[again]
            order = np.arange(len(problems))
            order[again[better]] = len(problems) + np.flatnonzero(better)
            maxima = Maxima.joined([maxima, retried]).take(order)
        here, gradient, _ = self.quantity.derivatives(maxima.theta, 1, self.which[problems])
        drop = self.peak_value[problems] - maxima.value - 0.5 * stiffness * (here - target) ** 2
        return Held(maxima, here, gradient, drop, stiffness * (here - target))

    def _central_root(self, z: Array, correction: Correction | None) -> Array:
        """The corrected root at the estimate itself. At a low confidence it decides on which side a limit lies."""
        offset = np.zeros(len(z))
        near = np.flatnonzero((np.abs(z) < 1.5) & (self.scale > 0) & np.isfinite(self.centre))
        if correction is None or not len(near):
            return offset
        problems = np.tile(near, 2)
        steps = np.repeat([-0.2, 0.2], len(near))
        peak = self.peak_theta[problems]
        held = self.hold(problems, steps, peak + steps[:, None] * self.direction[problems], peak)
        root = np.sqrt(2 * held.drop)
        change = correction(self.sets[problems], held.maxima.theta, held.gradient, held.log_nuisance, root)
        below, above = np.nan_to_num(change).reshape(2, -1)
        offset[near] = (above - below) / 2
        return offset

    def _quick_limits(self, problems: Array, z: Array, goal: Array, correction: Correction | None) -> Array:
        """Newton's method on the constrained maximum and the root together, one evaluation a step.

        It starts `z` standard errors out, and ends where the root is `goal`. It serves where the likelihood is nearly
        quadratic, and gives NaN wherever it meets anything else.
        """
        found = np.full(len(problems), np.nan)
        place = np.arange(len(problems))
        theta = self.peak_theta[problems] + self.direction[problems] * z[:, None]
        along = self.direction[problems]
        for step in range(_QUICK_STEPS):
            self.progress(0.0)
            sets = self.sets[problems]
            value, gradient, hessian = self.objective(theta, sets)
            here, slope, bend = self.quantity.derivatives(theta, 2, self.which[problems])
            stiffness = _STIFFNESS / self.scale[problems, None, None] ** 2
            force = (gradient * along).sum(axis=1) / (slope * along).sum(axis=1)  # the slope of the profile
            curve = stiffness * slope[:, :, None] * slope[:, None, :] + force[:, None, None] * bend - hessian
            bends, axes = np.linalg.eigh(np.where(np.isfinite(curve), curve, 0.0))
            covariance = (axes / bends[:, None, :]) @ axes.transpose(0, 2, 1)
            along, uphill = (covariance @ np.stack([slope, gradient], axis=-1)).transpose(2, 0, 1)
            spread = (slope * along).sum(axis=1)
            force = (slope * uphill).sum(axis=1) / spread
            across = uphill - force[:, None] * along  # to the maximum with the quantity as it is
            gain = 0.5 * (gradient * across).sum(axis=1)
            root = np.sqrt(2 * (self.peak_value[problems] - value - gain))
            miss = goal - root
            # The first point is too far from the maximum for its correction to be worth the cost.
            if correction and step:
                miss -= correction(sets, theta, slope, np.log(spread) + np.log(bends).sum(axis=1), root)
            move = -miss * root / force
            is_sound = (bends[:, 0] > 0) & (force * z < 0) & (np.abs(miss) < 3)
            is_done = is_sound & (np.abs(miss) < 1e-3) & (gain < 1e-7) & (step > 0)
            theta = theta + across + along * (move / spread)[:, None]
            found[place[is_done]], self.reached[problems[is_done]] = (here + move)[is_done], theta[is_done]
            if not (going := is_sound & ~is_done).any():
                break
            if not going.all():
                problems, place, z, goal, theta, along = (
                    each[going] for each in (problems, place, z, goal, theta, along)
                )
        return found

    @quiet
    def limits(self, z: Array, correction: Correction | None = None) -> tuple[Array, Array]:
        """Where each signed root reaches z (negative for a lower limit), and whether the correction served there.

        An open limit is infinite, and one that could not be found is NaN.
        """
        count = len(z)
        offset = self._central_root(z, correction)
        side = np.where(z < offset, -1.0, 1.0)
        goal, away = side * z, np.abs(z - offset)
        direct = (self.scale == 0) | (away < 0.02)
        found = np.where(direct, self.centre + side * away * self.scale, np.nan)
        corrected = np.ones(count, dtype=bool)
        active = np.flatnonzero(~direct & (self.scale > 0) & np.isfinite(self.centre + z))
        if len(quick := active[self.is_regular[active] & (away[active] > 0.5)]):
            found[quick] = self._quick_limits(quick, (z - offset)[quick], goal[quick], correction)
            active = active[np.isnan(found[active])]
        if not len(active):
            return found, corrected
        furthest = self.unit * (40 + 2 * np.abs(self.peak_theta[:, 1:]).max(axis=1, initial=0.0)) / self.scale
        pull = away * (1 + 1 / _STIFFNESS)
        start = self.peak_theta + self.direction * (side * away)[:, None]
        last_pull = np.zeros(count)
        last_miss = -away
        last_theta = self.peak_theta.copy()
        last_found = self.centre.copy()
        inside = np.zeros(count)
        outside = np.full(count, np.inf)
        inside_theta = self.peak_theta.copy()
        for _ in range(60):
            if not len(active):
                break
            self._share_done = 1 - len(active) / count
            held = self.hold(active, (side * pull)[active], start[active], inside_theta[active])
            root = np.sqrt(2 * np.maximum(held.drop, 0.0))
            if correction is not None:
                change = correction(self.sets[active], held.maxima.theta, held.gradient, held.log_nuisance, root)
                corrected[active] = np.isfinite(change)
                root = root + np.nan_to_num(change)
            now = pull[active]
            miss = np.nan_to_num(root, nan=1e6, posinf=1e6) - goal[active]
            under = active[miss < 0]
            inside[under], inside_theta[under] = pull[under], held.maxima.theta[miss < 0]
            outside[active[miss >= 0]] = now[miss >= 0]
            ahead = np.nan_to_num(miss / (last_miss[active] - miss), posinf=0.0, neginf=0.0)
            close = np.abs(miss) < 3e-4
            ended = close | (outside[active] - inside[active] < 1e-4 * now)
            polished = held.quantity + np.where(close, np.clip(ahead, -1, 1), 0.0) * (
                held.quantity - last_found[active]
            )
            trusted = held.maxima.gain < 0.01
            found[active[ended]] = np.where(trusted, polished, np.nan)[ended]
            is_open = ~ended & (miss < 0) & (now >= furthest[active])
            found[active[is_open]] = np.inf * side[active[is_open]]

            proposal = now + ahead * (now - last_pull[active])
            low, high = inside[active], outside[active]
            safe = (proposal > low) & (proposal < np.minimum(high, 3 * now))
            proposal = np.where(safe, proposal, np.where(np.isinf(high), 3 * now, (low + high) / 2))
            proposal = np.minimum(proposal, furthest[active])
            onward = ((proposal - now) / (now - last_pull[active]))[:, None]
            start[active] = held.maxima.theta + np.nan_to_num(onward * (held.maxima.theta - last_theta[active]))
            last_pull[active], last_miss[active] = now, miss
            last_theta[active] = held.maxima.theta
            last_found[active] = held.quantity
            pull[active] = proposal
            self.reached[active] = held.maxima.theta
            active = active[~ended & ~is_open]
        return found, corrected

    @quiet
    def trace(self, side: Array, drop: float, steps: int) -> list[Held]:
        """Walk outward from the peak in about `steps` steps, until the objective is `drop` lower or stays flat."""
        problems = np.arange(len(side))
        spacing = np.sqrt(2 * drop) / steps
        pull = np.zeros(len(side))
        stride = np.full(len(side), spacing)
        root = np.zeros(len(side))
        theta = self.peak_theta
        heading = self.direction * side[:, None]
        path = []
        for _ in range(2 * steps):
            pull = pull + stride
            path.append(self.hold(problems, side * pull, theta + heading * stride[:, None], theta))
            reached = np.sqrt(2 * np.maximum(path[-1].drop, 0.0))
            if not (reached**2 < 2 * drop).any():
                break
            heading = np.nan_to_num((path[-1].maxima.theta - theta) / stride[:, None])
            stride = stride * np.clip(np.nan_to_num(spacing / np.abs(reached - root), nan=1.0), 0.5, 2.5)
            stride = np.where(reached**2 < 2 * drop, stride, 1e-3 * spacing)
            theta, root = path[-1].maxima.theta, reached
        return path
