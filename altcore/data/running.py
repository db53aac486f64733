"""A test that is still running: which units are on it, how it stood earlier, and how it stands after more time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.censoring import scheme_of
from altcore.data.life import LifeData
from altcore.data.times import just_after
from altcore.errors import InputError

_RECENT = 0.5  # a survivor last seen before this share of the oldest one's age is taken to have been withdrawn

Running = Sequence[int] | Literal["all"] | None


def cohorts(data: LifeData) -> tuple[Array, Array, Array]:
    """The level, age and number of each set of survivors that were last seen together."""
    alive = ~data.failed & (data.count > 0)
    pairs, position = np.unique(np.column_stack([data.level, data.lower])[alive], axis=0, return_inverse=True)
    return pairs[:, 0].astype(int), pairs[:, 1], np.bincount(position.ravel(), data.count[alive]).astype(int)


def assumed_running(data: LifeData, level: Array, age: Array) -> Array:
    oldest = np.zeros(len(data.level_rows))
    np.maximum.at(oldest, level, age)
    running = just_after(age) >= _RECENT * oldest[level]
    for rule, members in scheme_of(data).pools(len(data.level_rows)):
        here = np.isin(level, members)
        if rule.kind == "one_shot":
            running[here] = False
        elif rule.kind == "progressive":
            running[here] = just_after(age[here]) >= data.last_seen[np.isin(data.level, members)].max()
    return running


def survivors(data: LifeData, running: Running = None) -> pd.DataFrame:
    """A row for each `level` and `age` at which survivors in the `data` were last seen, with how many still run.

    By default those are taken as withdrawn that were opened (one-shot), removed at a failure (progressive), or last
    seen at less than half the age of their level's oldest. `running` is "all", or a number for each row.
    """
    level, age, units = cohorts(data)
    if running is None:
        still = units * assumed_running(data, level, age)
    elif isinstance(running, str) and running == "all":
        still = units
    else:
        still = np.array([] if isinstance(running, str) else running)
        if still.shape != units.shape or ((still < 0) | (still > units) | (still != np.round(still))).any():
            raise InputError(
                f"Say how many units still run in each of the {len(units)} groups of survivors, as whole numbers up to "
                f"{', '.join(map(str, units[:12]))}{', …' if len(units) > 12 else ''}; or 'all'."
            )
    labels = [data.profile_of_level(position).label for position in level]
    return pd.DataFrame({"level": labels, "age": age, "units": units, "running": still.astype(int)})


class Timeline:
    """When each level's units were seen. A level with a failure between two times is taken as read out."""

    def __init__(self, data: LifeData) -> None:
        self.data = data
        self._is_read_out = data.per_level(data.failed & ~data.exact) > 0
        if self._is_read_out.any():
            self._is_read_out |= data.per_level(data.exact) == 0

    @cached_property
    def _is_one_shot(self) -> Array:
        found = np.zeros(len(self._is_read_out), dtype=bool)
        if self._is_read_out.any() or self.data.scheme:
            for rule, members in scheme_of(self.data).pools(len(found)):
                found[members] = rule.kind == "one_shot"
        return found

    @property
    def has_units_on_test(self) -> bool:
        return not self._is_one_shot[self.data.level[~self.data.failed]].all()

    def _is_split_by(self, moment: float) -> Array:
        """Whether each level has a failure between two times around this moment, so that it wasn't seen then."""
        data = self.data
        return data.per_level(data.failed & (just_after(data.lower) < moment) & (just_after(moment) < data.upper)) > 0

    def seen_by(self, time: float) -> Array:
        """For each level, the last time by `time` at which its survivors were seen."""
        data, seen = self.data, np.full(len(self._is_read_out), float(time))
        if not self._is_read_out.any():
            return seen
        # Where some failures were timed, the test was watched, and only an interval leaves a gap.
        is_sought = self._is_split_by(time) if data.exact.any() else self._is_read_out.copy()
        is_row = self._is_read_out[data.level]
        times = np.concatenate([data.lower[is_row], data.upper[is_row]])
        seen[is_sought] = 0.0
        for moment in np.unique(times[times <= just_after(time)])[::-1]:
            if not is_sought.any():
                break
            is_found = is_sought & (~self._is_split_by(moment) | self._is_one_shot)
            seen[is_found], is_sought = moment, is_sought & ~is_found
        return seen

    def as_of(self, time: float) -> LifeData | None:
        """The data censored at that age. A one-shot unit that was opened later is left out."""
        data = self.data
        seen = self.seen_by(time)[data.level]
        is_later = data.last_seen > just_after(seen)
        lower = np.where(is_later, np.minimum(data.lower, seen), data.lower)
        is_kept = ~is_later | ((lower > data.entry_ages) & ~self._is_one_shot[data.level])
        if not is_kept.any():
            return None
        labels = dict(data.labels)
        if data.mode_column and not data.each_mode:
            labels[data.mode_column] = np.where(is_later, "", labels[data.mode_column])
        earlier = replace(data, lower=lower, upper=np.where(is_later, np.inf, data.upper), labels=labels, scheme=None)
        return earlier if is_kept.all() else earlier.take(is_kept)
