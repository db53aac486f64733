"""Trust-region Newton ascent on a stack of problems at once.

After Nocedal and Wright (2006), Numerical Optimization, chapter 4.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from altcore.arrays import Array, quiet

# (points, which problems they belong to) to values, gradients and Hessians
Objective: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]

FLAT = 1e-3  # in the scaled coordinates this curvature is a standard error of 30, or a factor of e^30


class Curvatures(NamedTuple):
    """The eigenvalues, smallest first, and the eigenvectors of minus a Hessian."""

    bends: Array
    axes: Array


@dataclass(frozen=True, eq=False)
class Maxima:
    theta: Array
    value: Array
    hessian: Array
    gain: Array  # how much higher one more Newton step expects to get
    at_bound: Array

    def take(self, which: Array | slice | list[int]) -> "Maxima":
        return Maxima(*(getattr(self, entry.name)[which] for entry in fields(self)))

    @classmethod
    def joined(cls, parts: "list[Maxima]") -> "Maxima":
        return cls(*(np.concatenate([getattr(part, entry.name) for part in parts]) for entry in fields(cls)))

    @cached_property
    def curvatures(self) -> Curvatures:
        return Curvatures(*np.linalg.eigh(np.where(np.isfinite(self.hessian), -self.hessian, 0.0)))

    @cached_property
    def covariance(self) -> Array:
        values, vectors = self.curvatures
        return (vectors / np.maximum(np.abs(values), 1e-12)[:, None, :]) @ vectors.transpose(0, 2, 1)

    @cached_property
    def regular(self) -> Array:
        """A true peak: reached, inside the bounds, and curved in every direction."""
        return (self.gain < 1e-6) & ~self.at_bound & (self.curvatures.bends > FLAT).all(axis=1)

    @cached_property
    def levelled(self) -> Array:
        """At a peak, or so far along a ridge that the value has all but stopped rising."""
        return self.gain < 1e-3

    @cached_property
    def flat_directions(self) -> Array:
        """(problems, size, size): a column for each direction that the data leave open, zero for the rest.

        A column is shorter the more curvature is left, so a quantity must lean further into it to count as open.
        """
        values, vectors = self.curvatures
        flat = values < 10 * FLAT
        flat[:, :1] = True
        length = np.where(self.at_bound[:, None], 1.0, 6e-4 / np.sqrt(np.maximum(values, 3.6e-7)))
        return vectors * (length * (flat & ~self.regular[:, None]))[:, None, :]


def added(first: Sequence[Array], second: Sequence[Array]) -> tuple[Array, Array, Array]:
    """The sum of two objectives' values, gradients and Hessians."""
    return first[0] + second[0], first[1] + second[1], first[2] + second[2]


def _usable(value: Array, gradient: Array, hessian: Array) -> Array:
    return np.isfinite(value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))


@quiet
def maximise(
    objective: Objective,
    start: Array,
    bound: Array | None = None,
    frozen: Array | None = None,
    iterations: int = 200,
    tolerance: float = 1e-12,
) -> Maxima:
    """Climb from each start, keeping |theta| within `bound` and leaving the `frozen` coordinates alone."""
    count, size = start.shape
    limit = np.full(size, np.inf) if bound is None else bound
    theta = np.minimum(np.maximum(start, -limit), limit)
    active = np.arange(count)
    value, gradient, hessian = objective(theta, active)
    found = Maxima(
        theta.copy(), np.full(count, -np.inf), hessian.copy(), np.full(count, np.inf), np.zeros(count, dtype=bool)
    )
    if not (usable := _usable(value, gradient, hessian)).all():
        active, theta, value, gradient, hessian = (part[usable] for part in (active, theta, value, gradient, hessian))
    radius = np.full((len(active), 1), 2.0)
    for remaining in range(iterations, -1, -1):
        slope = gradient
        curve = -hessian
        outermost = np.abs(theta) >= limit
        if frozen is not None or outermost.any():
            blocked = (outermost & (slope * theta > 0)) | (frozen is not None and frozen[active])
            slope = np.where(blocked, 0.0, slope)
            curve = np.where(blocked[:, :, None] | blocked[:, None, :], np.eye(size), curve)
        bends, axes = np.linalg.eigh(curve)
        bends = np.abs(bends)
        along = (slope[:, None, :] @ axes)[:, 0]
        step = along / np.maximum(bends, np.abs(along) / 100 + 1e-300)
        gain = 0.5 * (along * step).sum(axis=1)
        going = (gain > tolerance) & (radius[:, 0] > 1e-10) if remaining else np.zeros(len(active), dtype=bool)
        if not going.all() or not len(active):
            done, ended = active[~going], ~going
            found.theta[done] = theta[ended]
            found.value[done] = value[ended]
            found.hessian[done] = hessian[ended]
            found.gain[done] = gain[ended]
            found.at_bound[done] = outermost[ended].any(axis=1)
            if ended.all():
                break
            state = (active, theta, value, gradient, hessian, radius, step, axes, along, bends)
            active, theta, value, gradient, hessian, radius, step, axes, along, bends = (part[going] for part in state)
        step = np.minimum(np.maximum(step, -radius), radius)
        promised = (step * (along - 0.5 * bends * step)).sum(axis=1, keepdims=True)
        trial = np.minimum(np.maximum(theta + (axes @ step[:, :, None])[..., 0], -limit), limit)
        new_value, new_gradient, new_hessian = objective(trial, active)
        # Near the peak a real gain is smaller than the rounding of the value.
        rise = new_value - value + 1e-13 * (1 + np.abs(value))
        rise = np.where(_usable(new_value, new_gradient, new_hessian), rise, -np.inf)[:, None]
        length = np.abs(step).max(axis=1, keepdims=True)
        radius = np.where(rise > 0.6 * promised, np.maximum(radius, 2 * length), radius)
        radius = np.where(rise > 0.25 * promised, radius, length / 3)
        if (worse := rise[:, 0] <= 0).any():
            trial[worse], new_value[worse] = theta[worse], value[worse]
            new_gradient[worse], new_hessian[worse] = gradient[worse], hessian[worse]
        theta = trial
        value = new_value
        gradient = new_gradient
        hessian = new_hessian
    return found
