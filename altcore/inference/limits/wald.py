"""The delta method, for a stack of fits. Gradients are (fits, arguments, size).

After Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapter 8.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from altcore.arrays import Array, quiet
from altcore.models.distributions import Role
from altcore.models.parameters.space import Space
from altcore.numerics.newton import Maxima

Z95 = float(special.ndtri(0.975))
_WEAK_LOG_ERROR = 1.0  # 95% limits that span a factor of 50


@quiet
def standard_errors(peaks: Maxima, gradient: Array) -> Array:
    return np.sqrt(((gradient @ peaks.covariance) * gradient).sum(axis=-1))


@quiet
def undetermined(peaks: Maxima, gradient: Array) -> Array:
    """Whether each quantity keeps changing along a direction in which the likelihood has no peak."""
    return np.linalg.norm(gradient @ peaks.flat_directions, axis=-1) > 0.003 * np.linalg.norm(gradient, axis=-1)


def hardly_determined(peaks: Maxima, space: Space) -> Array:
    """Whether each fit leaves some coordinate so loose that large-sample corrections can't be trusted."""
    spread = np.sqrt(np.diagonal(peaks.covariance, axis1=1, axis2=2))
    # Life itself may spread over decades, so coefficients on the scale are allowed more.
    is_on_scale = np.isinf(space.bound) & space.model.scales_time
    # The log of a part of the scatter is loose whenever that part is small, which does no harm.
    counts = [role not in (Role.COMPONENT, Role.CORRELATION) for part in space.parts for role in part.own.roles]
    return (spread > np.where(is_on_scale, 3.0, _WEAK_LOG_ERROR))[:, counts].any(axis=1)


@quiet
def precision_factor(log_variance: ArrayLike) -> Array:
    """How far either side of the estimate the 95% limits lie."""
    return np.exp(Z95 * np.sqrt(log_variance))
