"""Comparing times. A time rebuilt from its log, converted or summed is off in its last digits, which must not count."""

import numpy as np

from altcore.arrays import Array

ROUNDING = 1e-9  # relative: far above floating-point error, and far below the resolution of any clock


def same_time(first: Array | float, second: Array | float) -> Array:
    return np.isclose(first, second, rtol=ROUNDING, atol=0.0)


def just_after(time: Array | float) -> Array:
    """The latest time that still counts as this one."""
    return np.multiply(time, 1 + ROUNDING)


def snapped(times: Array, set_times: Array) -> Array:
    """The times, with each that rounding has moved off a set time put back on it."""
    if not len(set_times):
        return times
    ordered = np.sort(set_times)
    nearest = ordered[np.minimum(np.searchsorted(just_after(ordered), times), len(ordered) - 1)]
    return np.where(same_time(times, nearest), nearest, times)
