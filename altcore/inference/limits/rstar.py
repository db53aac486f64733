"""The modified signed likelihood root r* (Barndorff-Nielsen), in Skovgaard's approximation.

r* = r + ln(u / r) / r is close to standard normal in each tail even in small samples. Skovgaard's u needs two
covariances of the score. Both are derivatives of an expected log-likelihood with respect to the true parameters,
so they come from the test's expected data, and follow its censoring scheme and profile.

After Barndorff-Nielsen (1986), Biometrika 73, 307; Skovgaard (1996), Bernoulli 2, 145.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from altcore.arrays import Array, quiet
from altcore.inference.observed import Repeatable
from altcore.numerics.newton import Maxima

_NUDGE = 1e-4  # in standard errors
_LARGEST_CHANGE = 2.0  # beyond this the expansion behind r* has broken down


class RootCorrection:
    """r* - r, for the data sets in `peaks`; NaN where it can't be had. Each was fitted to all the `tests` together."""

    @quiet
    def __init__(self, tests: Sequence[Repeatable], peaks: Maxima, nodes: int = 20) -> None:
        count, size = peaks.theta.shape
        bends, axes = peaks.curvatures
        nudges = (axes * _NUDGE / np.sqrt(np.maximum(bends, 0.01))[:, None, :]).transpose(0, 2, 1)
        truths = peaks.theta[:, None, :] + np.concatenate([np.zeros((count, 1, size)), nudges], axis=1)
        self._changes = [test.expected_changes(truths, nodes) for test in tests]
        self._phi, jacobian = self._canonical(np.arange(count), peaks.theta)
        self._log_scale = np.log(np.abs(bends)).sum(axis=1) / 2 - np.linalg.slogdet(jacobian)[1]

    def _canonical(self, sets: Array, theta: Array) -> tuple[Array, Array]:
        """The local canonical parameter at theta, and its Jacobian."""
        values, gradients = zip(*(changes(theta, sets) for changes in self._changes))
        return reduce(np.add, values) / _NUDGE, reduce(np.add, gradients) / _NUDGE

    @quiet
    def __call__(self, sets: Array, theta: Array, gradient: Array, log_nuisance: Array, root: Array) -> Array:
        """At maxima with a quantity held. `log_nuisance` is that of the other parameters' information there."""
        phi, jacobian = self._canonical(sets, theta)
        sign, log_jacobian = np.linalg.slogdet(np.where(np.isfinite(jacobian), jacobian, 0.0))
        usable = (sign != 0) & np.isfinite(jacobian.sum(axis=(1, 2)))
        jacobian[~usable] = np.eye(jacobian.shape[1])
        departure = (gradient * np.linalg.solve(jacobian, (self._phi[sets] - phi)[..., None])[..., 0]).sum(axis=1)
        log_u = np.log(np.abs(departure)) + self._log_scale[sets] + log_jacobian - log_nuisance / 2
        change = (log_u - np.log(root)) / root
        return np.where(usable & (np.abs(change) < _LARGEST_CHANGE), change, np.nan)
