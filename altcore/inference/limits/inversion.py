"""Limits on a percentile, from those on the fraction failed.

"The percentile is above t" and "less than that fraction has failed by t" are one statement. So the lower limit on life
is the time at which the upper limit on the fraction failed reaches it. That serves where the percentile itself is not
smooth in the parameters.
"""

from collections.abc import Callable

import numpy as np

from altcore.arrays import Array

_REACHES = (2.0, 40.0)
_ROUNDS, _CLOCKS_A_ROUND = 4, 13


def clock_where(limit_at: Callable[[Array], Array], target: float, near: float, unit: float = 1.0) -> float:
    """The clock at which a rising limit reaches the target: infinite if it is always on one side, and NaN if lost.

    The search starts around the clock `near`, in steps that `unit` scales.
    """
    for reach in _REACHES:
        clocks = near + unit * np.linspace(-reach, reach, _CLOCKS_A_ROUND)
        excess = limit_at(clocks) - target
        if (excess < 0).any() and (excess >= 0).any():
            break
    if (excess < 0).all() or (excess >= 0).all():
        return float(np.inf if excess[0] < 0 else -np.inf)
    for rounds_left in reversed(range(_ROUNDS)):
        if not len(crossings := np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))):
            return np.nan
        first = crossings[np.argmin(np.abs(clocks[crossings] - near))]
        clocks, excess = clocks[first : first + 2], excess[first : first + 2]
        if rounds_left:
            clocks = np.linspace(clocks[0], clocks[1], _CLOCKS_A_ROUND)
            excess = np.concatenate([excess[:1], limit_at(clocks[1:-1]) - target, excess[1:]])
    return float(np.interp(0.0, np.clip(excess, -1e6, 1e6), clocks))
