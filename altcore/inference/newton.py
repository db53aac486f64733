"""Trust-region Newton ascent on a stack of problems at once."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TypeAlias

import numpy as np

from altcore.arrays import Array, quiet

# (points, which problems they belong to) to values, gradients and Hessians
Objective: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]

FLAT = 1e-3  # in the scaled coordinates this curvature is a standard error of 30, or a factor of e^30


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
    def curvatures(self) -> tuple[Array, Array]:
        """Eigenvalues, smallest first, and eigenvectors of minus the Hessian."""
        return tuple(np.linalg.eigh(-np.nan_to_num(self.hessian, posinf=0.0, neginf=0.0)))  # type: ignore[return-value]

    @cached_property
    def covariance(self) -> Array:
        values, vectors = self.curvatures
        return (vectors / np.maximum(np.abs(values), 1e-12)[:, None, :]) @ vectors.transpose(0, 2, 1)

    @cached_property
    def regular(self) -> Array:
        """A true peak: reached, inside the bounds, and curved in every direction."""
        return (self.gain < 1e-6) & ~self.at_bound & (self.curvatures[0] > FLAT).all(axis=1)

    @cached_property
    def levelled(self) -> Array:
        """At a peak, or so far along a ridge that the value has all but stopped rising."""
        return self.gain < 1e-3

    @cached_property
    def flat_directions(self) -> Array:
        """(problems, size, size): a column for each direction that the data leave open, zero for the rest."""
        values, vectors = self.curvatures
        flat = values < 10 * FLAT
        flat[:, :1] = True
        return vectors * (flat & ~self.regular[:, None])[:, None, :]


def _usable(value: Array, gradient: Array, hessian: Array) -> Array:
    return np.isfinite(value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))


@quiet
def maximise(
    objective: Objective, start: Array, bound: Array | None = None, frozen: Array | None = None,
    iterations: int = 200, tolerance: float = 1e-12,
) -> Maxima:  # fmt: skip
    """Climb from each start, keeping |theta| within `bound` and leaving the `frozen` coordinates alone."""
    count, size = start.shape
    limit = np.full(size, np.inf) if bound is None else bound
    theta = np.minimum(np.maximum(start, -limit), limit)
    value, gradient, hessian = objective(theta, np.arange(count))
    usable = _usable(value, gradient, hessian)
    value[~usable] = -np.inf
    active = np.flatnonzero(usable)
    gain, radius = np.full(count, np.inf), np.full(count, 2.0)
    for remaining in range(iterations, -1, -1):
        here, slope, curve = theta[active], gradient[active], -hessian[active]
        blocked = (np.abs(here) >= limit) & (slope * here > 0)
        if frozen is not None:
            blocked |= frozen[active]
        if blocked.any():
            slope = np.where(blocked, 0.0, slope)
            curve = np.where(blocked[:, :, None] | blocked[:, None, :], np.eye(size), curve)
        bends, axes = np.linalg.eigh(curve)
        along = (slope[:, None, :] @ axes)[:, 0]
        step = along / np.maximum(np.abs(bends), 1e-14)
        gain[active] = expected = 0.5 * (along * np.minimum(np.maximum(step, -100.0), 100.0)).sum(axis=1)
        going = (expected > tolerance) & (radius[active] > 1e-10)
        if not remaining or not going.any():
            break
        if not going.all():
            active, here, step, axes, along, bends = (part[going] for part in (active, here, step, axes, along, bends))
        reach = radius[active][:, None]
        step = np.minimum(np.maximum(step, -reach), reach)
        promised = (step * (along - 0.5 * np.abs(bends) * step)).sum(axis=1)
        trial = np.minimum(np.maximum(here + (axes @ step[:, :, None])[..., 0], -limit), limit)
        new_value, new_gradient, new_hessian = objective(trial, active)
        # Near the peak a real gain is smaller than the rounding of the value.
        rise = new_value - value[active] + 1e-13 * (1 + np.abs(value[active]))
        rise[~_usable(new_value, new_gradient, new_hessian)] = -np.inf
        length = np.abs(step).max(axis=1)
        radius[active] = np.where(
            rise > 0.25 * promised, np.maximum(reach[:, 0], 2 * length * (rise > 0.6 * promised)), length / 3
        )
        better = rise > 0
        moved = active[better]
        theta[moved], value[moved] = trial[better], new_value[better]
        gradient[moved], hessian[moved] = new_gradient[better], new_hessian[better]
    return Maxima(theta, value, hessian, gain, (np.abs(theta) >= limit).any(axis=1))
