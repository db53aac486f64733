"""The readings that a test would add, if it went on as it has."""

from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array
from altcore.degradation.paths import Schedule
from altcore.errors import InputError

_MOST_READ_OUTS = 24  # further ones; closer readings of a unit add little


@dataclass(frozen=True, eq=False)
class Pace:
    """For each level: when it was `last` read, and the `gap` before that. One that has since been missed has ended."""

    schedule: Schedule
    last: Array
    gap: Array

    @classmethod
    def of(cls, schedule: Schedule) -> "Pace":
        last, before = np.zeros((2, len(schedule.stresses)))
        np.maximum.at(last, schedule.level, schedule.time)
        # Readings within a few percent of each other are one read-out.
        np.maximum.at(before, schedule.level, np.where(schedule.time < 0.98 * last[schedule.level], schedule.time, 0))
        return cls(schedule, last, last - before)

    @property
    def is_on(self) -> Array:
        """Which readings are of the last read-out at a level that still runs."""
        schedule = self.schedule
        is_running = self.last + self.gap > self.last.max()
        return (is_running & (self.last > 0))[schedule.level] & (schedule.time >= 0.98 * self.last[schedule.level])

    @property
    def usual_gap(self) -> float:
        return float(np.median(self.gap[self.schedule.level[self.is_on]]))

    def _read_outs(self, extra: float) -> Array:
        """Evenly spaced extra times."""
        if not 0 < extra < np.inf:
            raise InputError("The extra time must be above zero. Correct it.")
        count = int(np.clip(round(extra / self.usual_gap), 1, _MOST_READ_OUTS))
        return extra * np.arange(1, count + 1) / count

    def more_specimens(self, extra: float) -> Schedule:
        """As many a read-out as at the last one. Fractions of a specimen keep that pace between read-outs."""
        later = self._read_outs(extra)
        levels, specimens = np.unique(self.schedule.level[self.is_on], return_counts=True)
        time = (self.last[levels, None] + later).ravel()
        copies = np.repeat(specimens * extra / self.usual_gap / len(later), len(later))
        return Schedule(self.schedule.stresses, np.repeat(levels, len(later)), time, np.arange(len(time)), copies)

    def read_again(self, extra: float) -> Schedule:
        """The whole schedule, with further readings of the units that are still on test."""
        later = self._read_outs(extra)
        old, rows = self.schedule.merged()
        is_on = old.per_unit(self.is_on[rows] * 1) > 0
        ends = np.repeat((old.first + old.counts)[is_on], len(later))
        level = np.insert(old.level, ends, old.level[ends - 1])
        time = np.insert(old.time, ends, (self.last[old.level[old.first][is_on], None] + later).ravel())
        counts = old.counts + is_on * len(later)
        return Schedule(old.stresses, level, time, np.cumsum(counts) - counts, old.copies)
