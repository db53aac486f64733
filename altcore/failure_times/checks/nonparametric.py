"""Estimates of the fraction failed that assume no distribution: Kaplan-Meier, and Turnbull for intervals.

After Kaplan and Meier (1958), JASA 53, 457; Turnbull (1976), JRSS B 38, 290.
"""

from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array

_MOST_POINTS = 400


@dataclass(frozen=True)
class Empirical:
    """The `fraction` failed by each `time`, and the `position` at which to plot it: mid-jump for an exact failure.

    `count` is the number of units that failed at, or were found failed by, exactly that time.
    """

    time: Array
    fraction: Array
    position: Array
    count: Array

    def thinned(self) -> "Empirical":
        """Few enough points to draw, kept densest in the lower tail."""
        if len(self.time) <= _MOST_POINTS:
            return self
        spread = [space(1, len(self.time), _MOST_POINTS // 2) for space in (np.geomspace, np.linspace)]
        kept = np.unique(np.concatenate(spread).round().astype(int)) - 1
        return Empirical(self.time[kept], self.fraction[kept], self.position[kept], self.count[kept])


def _kaplan_meier(time: Array, failed: Array, count: Array, entry: Array | None) -> tuple[Array, Array]:
    times, position = np.unique(time, return_inverse=True)
    failures = np.bincount(position, count * failed)
    leaving = np.bincount(position, count)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    if entry is not None:
        entering = np.bincount(np.searchsorted(times, entry, side="right"), count, len(times) + 1)
        at_risk = np.maximum(np.cumsum(entering)[:-1] - (count.sum() - at_risk), 1.0)
    surviving = np.cumprod(1 - failures / at_risk)
    return times[failures > 0], 1 - surviving[failures > 0]


def _turnbull(lower: Array, upper: Array, count: Array, entry: Array | None) -> tuple[Array, Array]:
    """Self-consistent masses on the distinct upper ends. A row covers the ends in (lower, upper].

    A row that entered late stands also for the units like it that failed unseen before.
    """
    ends = np.unique(upper)
    last = np.searchsorted(ends, upper) + 1
    first = np.where(lower == upper, last - 1, np.searchsorted(ends, lower, side="right"))
    # An end that closes no innermost interval can hold no mass.
    mass = np.isin(np.arange(len(ends)), first).astype(float)
    mass /= mass.sum()
    for _ in range(max(50, min(5000, 20_000_000 // len(lower)))):
        total = np.append(0.0, np.cumsum(mass))
        pull = count / count.sum() / (total[last] - total[first])
        factor = np.cumsum(np.bincount(first, pull, len(ends) + 1) - np.bincount(last, pull, len(ends) + 1))[:-1]
        if entry is not None:
            unseen = np.searchsorted(ends, entry, side="right")
            ghosts = count / count.sum() / np.maximum(1 - total[unseen], 1e-12)
            factor += ghosts.sum() - np.cumsum(np.bincount(unseen, ghosts, len(ends) + 1))[:-1]
            factor /= mass @ factor
        mass, change = mass * factor, np.abs(mass * (factor - 1)).max()
        if change < 1e-10:
            break
    shown = np.isfinite(ends) & (mass > 1e-6 / count.sum())
    return ends[shown], np.cumsum(mass)[shown]


def empirical(lower: Array, upper: Array, count: Array, entry: Array | None = None) -> Empirical:
    failed = np.isfinite(upper)
    if (lower == upper)[failed].all():
        time, fraction = _kaplan_meier(lower, failed, count, entry)
    else:
        time, fraction = _turnbull(lower, upper, count, entry)
    middle = fraction - np.diff(fraction, prepend=0.0) / 2
    at = np.minimum(np.searchsorted(time, upper), max(len(time) - 1, 0))
    tied = np.bincount(at, count * (time[at] == upper), len(time)) if len(time) else np.zeros(0)
    return Empirical(time, fraction, np.where(np.isin(time, lower[lower == upper]), middle, fraction), tied)
