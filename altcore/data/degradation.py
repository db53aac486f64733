"""Degradation data: readings of a value at known ages and stresses."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.data.profile import Profile
from altcore.display import Displayed
from altcore.errors import Caution, InputError
from altcore.wording import counted, listed, rounded, with_unit

STATUSES = {0: "exact", 1: "above", -1: "below"}


@dataclass(frozen=True, eq=False, repr=False)
class DegradationData(Displayed):
    """Readings, a row each. `read_degradation` makes these.

    Args:
        ages: Each reading's age, stresses and groups, as a unit that was seen working then. An unaged reading has no
            stress, and is filed under one that was tested.
        value: What was read.
        status: 0 for an exact reading; 1 if the true value is above `value`, and -1 if it is below.
        unit: The name of the unit that was read; None in a destructive test.
        value_name: What the value is called in the file.
    """

    ages: LifeData
    value: Array
    status: Array
    unit: Array | None = None
    value_name: str = "value"
    event: ClassVar[str] = "reading"  # what `events` counts

    def __len__(self) -> int:
        return len(self.value)

    @property
    def time(self) -> Array:
        """The age at each reading."""
        return self.ages.lower

    @property
    def last_seen(self) -> Array:
        return self.time

    @property
    def stresses(self) -> Mapping[str, Array]:
        """A column for each stress."""
        return self.ages.stresses

    @property
    def time_unit(self) -> str:
        return self.ages.time_unit

    @property
    def reading(self) -> str:
        """What each column of the file was taken for."""
        return self.ages.reading

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """The doubts about how the file was read."""
        return self.ages.warnings

    @property
    def levels(self) -> tuple[Profile, ...]:
        return self.ages.levels

    @property
    def is_repeated(self) -> bool:
        """Whether units were read more than once."""
        return self.unit is not None

    @cached_property
    def unit_number(self) -> Array:
        """From 0, in the order in which the units first appear."""
        return np.arange(len(self)) if self.unit is None else pd.factorize(self.unit)[0]

    @property
    def units(self) -> int:
        """The number of units on test."""
        return int(self.unit_number.max(initial=-1)) + 1

    @property
    def events(self) -> int:
        """The observations from which life is estimated: here, the readings."""
        return len(self)

    @cached_property
    def defined_start(self) -> float | None:
        """The value at time 0 if every unit has the same, as a change of 0% has. Such readings measure nothing."""
        first = self.value[self.time == 0]
        return float(first[0]) if len(first) > 1 and not np.ptp(first) else None

    def as_lives(self, purpose: str) -> LifeData:
        raise InputError(f"{purpose} is for failure times, and these data are measurements. Leave it out.")

    def take(self, rows: Array) -> "DegradationData":
        unit = None if self.unit is None else self.unit[rows]
        return replace(self, ages=self.ages.take(rows), value=self.value[rows], status=self.status[rows], unit=unit)

    def warning_of(self, doubt: Caution) -> "DegradationData":
        """The same data, with one more warning."""
        return replace(self, ages=self.ages.warning_of(doubt))

    def grouped_by(self, columns: Iterable[str]) -> "DegradationData":
        """The data with these columns among the stresses, as groups."""
        return replace(self, ages=self.ages.grouped_by(columns))

    def without_levels(self, labels: Iterable[str]) -> "DegradationData":
        """The data less the levels with these `labels`. Unaged specimens belong to no level, and stay."""
        if not (labels := list(labels)):
            return self
        self.ages.without_levels(labels)
        is_kept = ~np.isin([level.label for level in self.levels], labels)[self.ages.level]
        rows = np.flatnonzero(is_kept | ((self.time == 0) & (not self.is_repeated)))
        filed_under = self.ages.take(np.where(is_kept[rows], rows, np.argmax(is_kept)))
        message = (
            f"Left out by choice: {listed(labels)} ({counted(len(self) - len(rows), 'reading')}). The answer rests on "
            "the other levels alone."
        )
        warnings = (*self.warnings, Caution("level_left_out", message))
        return replace(self.take(rows), ages=replace(filed_under, lower=self.time[rows], warnings=warnings))

    def summary(self) -> pd.DataFrame:
        """Units and readings at each level."""
        is_apart = (self.time == 0) & (not self.is_repeated)
        level = np.where(is_apart, -1, self.ages.level)
        groups = pd.DataFrame({"unit": self.unit_number, "time": self.time}).groupby(level)
        labels = [*(each.label for each in self.levels), "Unaged"]
        columns = {"units": groups["unit"].nunique(), "readings": groups.size(), "last time": groups["time"].max()}
        table = pd.DataFrame(columns)
        table.insert(0, "level", [labels[place] for place in table.index])
        return table.reset_index(drop=True)

    def to_frame(self) -> pd.DataFrame:
        """The tidy table that `read_degradation` reads back."""
        columns = ({} if self.unit is None else {"unit": self.unit}) | {"time": self.time, "value": self.value}
        if self.status.any():
            columns["status"] = np.array([STATUSES[code] for code in self.status.tolist()])
        return pd.DataFrame(columns | dict(self.stresses))


AnyData = LifeData | DegradationData


def conflicts(before: DegradationData, after: DegradationData) -> Iterator[str]:
    """The ways in which `after` can't be a later state of the test in `before`."""
    if before.time_unit != after.time_unit:
        yield f"The times were in {before.time_unit or 'no unit'}, and are now in {after.time_unit or 'no unit'}."

    def readings(data: DegradationData) -> "pd.Series[int]":
        labels = np.array([level.label for level in data.levels])[data.ages.level]
        columns = {"time": data.time, "value": data.value, "level": np.where(data.time > 0, labels, "")}
        digits = {name: [rounded(each, 9) for each in columns[name].tolist()] for name in ("time", "value")}
        return pd.DataFrame(columns | digits).value_counts()

    lost = readings(before).sub(readings(after), fill_value=0)
    if len(lost := lost[lost > 0]):
        first = with_unit(min(lost.index)[0], before.time_unit)
        yield f"{counted(int(lost.sum()), 'earlier reading')}, from {first} on, vanished or changed."
