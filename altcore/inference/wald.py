"""The delta method, for a stack of fits. Gradients are (fits, arguments, size)."""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.inference.newton import Maxima


@quiet
def standard_errors(peaks: Maxima, gradient: Array) -> Array:
    return np.sqrt(((gradient @ peaks.covariance) * gradient).sum(axis=-1))


@quiet
def undetermined(peaks: Maxima, gradient: Array) -> Array:
    """Whether each quantity keeps changing along a direction in which the likelihood has no peak."""
    return np.linalg.norm(gradient @ peaks.flat_directions, axis=-1) > 0.003 * np.linalg.norm(gradient, axis=-1)
