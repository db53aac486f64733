"""Multivariate Student t proposals, singly or as a stack."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.numerics.newton import Maxima

FREEDOM = 5.0
# What turns a normal deviate into a t, tabulated because the chi-square's inverse is slow.
_DEVIATES = np.linspace(-6.5, 6.5, 1301)
_LOG_STRETCH = -0.5 * np.log(special.chdtri(FREEDOM, special.ndtr(_DEVIATES)) / FREEDOM)


def _offsets(points: Array, centre: Array) -> Array:
    """(..., size, count) from points (..., count, size): NumPy is several times quicker along a long last axis."""
    return np.ascontiguousarray(np.swapaxes(points, -1, -2)) - centre[..., None]


@dataclass(frozen=True)
class Student:
    centre: Array  # (..., size)
    axes: Array  # (..., size, size), orthonormal columns
    spreads: Array  # (..., size), along each axis

    @classmethod
    def at_modes(cls, modes: Maxima, widen: float = 1.0, widest: float = 1e3) -> "Student":
        bends, axes = modes.curvatures
        return cls(modes.theta, axes, widen / np.sqrt(np.maximum(np.abs(bends), widest**-2)))

    @classmethod
    def matching(cls, points: Array, weights: Array | None = None, widen: float = 1.0) -> "Student":
        """Fitted to points (..., count, size) by their mean and covariance."""
        weights = np.ones(points.shape[:-1]) if weights is None else weights
        weights = (weights / weights.sum(axis=-1, keepdims=True))[..., None, :]
        centre = (weights @ points)[..., 0, :]
        offsets = _offsets(points, centre)
        variances, axes = np.linalg.eigh((offsets * weights) @ np.swapaxes(offsets, -1, -2))
        return cls(centre, axes, widen * np.sqrt(np.maximum(variances, 1e-14 * variances[..., -1:] + 1e-30)))

    def take(self, which: Array | int | slice | tuple[slice, None]) -> "Student":
        return Student(self.centre[which], self.axes[which], self.spreads[which])

    def place(self, standard: Array) -> Array:
        """Points (..., count, size) from standard t deviates."""
        return self.centre[..., None, :] + standard @ np.swapaxes(self.axes * self.spreads[..., None, :], -1, -2)

    @quiet
    def log_density(self, points: Array) -> Array:
        size = self.centre.shape[-1]
        z = np.swapaxes(self.axes / self.spreads[..., None, :], -1, -2) @ _offsets(points, self.centre)
        constant = (
            special.gammaln((FREEDOM + size) / 2) - special.gammaln(FREEDOM / 2) - size / 2 * np.log(FREEDOM * np.pi)
        )
        height = constant - np.log(self.spreads).sum(axis=-1, keepdims=True)
        return height - (FREEDOM + size) / 2 * np.log1p(np.square(z, out=z).sum(axis=-2) / FREEDOM)


def standard_t(rng: np.random.Generator | np.random.RandomState, count: int, size: int) -> Array:
    return rng.standard_normal((count, size)) / np.sqrt(rng.chisquare(FREEDOM, (count, 1)) / FREEDOM)


def even_t(uniforms: Array) -> Array:
    """Standard t deviates from uniform numbers with one column to spare."""
    normal = special.ndtri(uniforms)
    return normal[:, 1:] * np.exp(np.interp(normal[:, :1], _DEVIATES, _LOG_STRETCH))
