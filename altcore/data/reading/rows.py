"""The rows of a table as lives, counts and stresses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.data.names import find_name, split_unit
from altcore.data.profile import Profile
from altcore.data.reading.assignment import profile_index, under_profiles
from altcore.data.reading.columns import headers, labels, stresses
from altcore.data.reading.columns.numbers import NumberReader
from altcore.data.reading.columns.status import CENSORED, FAILED, INTERVAL, LEFT, LEFT_OUT, read_status
from altcore.data.reading.files.table import ERROR_CELL, Table, is_empty, show
from altcore.data.reading.layouts import dates, unit_log
from altcore.data.reading.layouts.layout import Layout, Reading, column_named, find_layout
from altcore.errors import Caution, InputError, Question
from altcore.wording import counted

_ZERO_FAILURE = "is a failure at time zero. Give it as an interval from 0 to the first inspection, or remove the row."
_NO_STATUS = Caution("no_status", "The data have no status column and mark no survivor, so every time is a failure.")


class Rows:
    def __init__(self, table: Table, reading: Reading) -> None:
        self.table, self.reading = table, reading
        self.numbers = NumberReader(table, reading.decimal)
        self.layout: Layout = find_layout(table, self.numbers, reading)
        self.roles, self.time_unit = self.layout.roles, reading.time_unit or ""
        self.stated_unit = ""
        self.cautions: list[Caution] = []
        self.failed: Array | None = None  # for each row of the table
        self.stress_names: dict[str, str] = {}  # by column
        self.notes: list[str] = []
        self.groups = [column_named(table, name) for name in reading.groups]

    def whole(self, role: str, default: float) -> Array:
        if role not in self.roles:
            return np.full(len(self.table), default)
        name = self.roles[role]
        values = np.nan_to_num(self.numbers.values(name, "number of units", optional=role == "removed"))
        self.table.refuse(
            (values < 0) | (values != values.round()) | (values > 1e12),
            name,
            "is not a number of units. Give a whole number from 0 up.",
        )
        return values

    def times(self, name: str, optional: bool = False, marks: bool = False) -> Array:
        values = self.numbers.values(name, "time", optional, marks)
        self.table.refuse(values < 0, name, "is a negative time. Give the time on test, from zero up.")
        unit = headers.time_unit_of(name) or self.numbers.unit(name)
        if unit and self.stated_unit not in ("", unit):
            raise InputError(
                f"The column '{name}' is in {unit}, and other times are in {self.stated_unit}. Convert them to "
                "one unit."
            )
        self.stated_unit = self.stated_unit or unit
        self.time_unit = self.time_unit or unit or split_unit(name)[1]
        return values

    def marked(self, name: str, time: Array, status: Array | None) -> tuple[Array, Array]:
        """Bounds from one time per row, its status, and any + or < in its cell."""
        mark = self.numbers.raw(name).mark
        if status is None:
            status = np.where(mark == ">", CENSORED, FAILED)
        self.table.refuse(
            (mark == ">") & (status != CENSORED),
            name,
            "marks a survivor, but the status says failed. Correct one of them.",
        )
        self.table.refuse(
            (mark == "<") & (status == CENSORED),
            name,
            "marks a failure, but the status says censored. Correct one of them.",
        )
        self.table.refuse(
            status == INTERVAL, name, "is one time for an interval. Give both ends, as time_lower and time_upper."
        )
        self.table.refuse((time == 0) & (status != CENSORED), name, _ZERO_FAILURE)
        return np.where((status == LEFT) | (mark == "<"), 0.0, time), np.where(status == CENSORED, np.inf, time)

    def _are_clock_readings(self, lower: Array, upper: Array, status: Array | None) -> bool:
        """Start and End are Minitab's interval, unless they may be a meter's readings."""
        first, second = self.roles["lower"], self.roles["upper"]
        if self.reading.start_end not in (None, "interval", "elapsed"):
            raise InputError(f"start_end is '{self.reading.start_end}'. Give 'interval' or 'elapsed'.")
        has_survivors = status is not None and (status == CENSORED).any()
        doubtful = (
            first.casefold().startswith(("start", "begin"))
            and (upper > lower).all()
            and (has_survivors or "count" not in self.roles)
        )
        if doubtful and not self.reading.start_end:
            choices = {
                "interval": f"Each unit failed somewhere between {first} and {second}",
                "elapsed": f"Each unit ran for {second} minus {first}",
            }
            raise Question(
                f"Do {first} and {second} bracket a failure between inspections, or are they meter readings?",
                "start_end",
                choices,
            )
        return self.reading.start_end == "elapsed"

    def bounds(self, status: Array | None) -> tuple[Array, Array]:
        table, roles = self.table, self.roles
        if "survived" in roles:
            failed, survived = (self.times(roles[role], optional=True) for role in ("time", "survived"))
            return self.marked(roles["time"], np.fmax(failed, survived), np.where(np.isnan(failed), CENSORED, FAILED))
        if "time" in roles:
            return self.marked(roles["time"], self.times(roles["time"], marks=True), status)
        first, second = roles["lower"], roles["upper"]
        if dates.holds_dates(table.columns[first]):
            self.time_unit = self.time_unit or "h"
            return self.marked(
                second, dates.durations(table, first, second, self.reading.date_order, self.time_unit), status
            )
        lower = self.times(first, optional=True)
        upper = self.times(second, optional=True)
        if "exact" in roles:
            exact = self.times(roles["exact"], optional=True)
            outside = (exact < lower) | (exact > upper)
            table.refuse(
                outside, roles["exact"], f"lies outside '{first}' to '{second}'. Keep either the time or the interval."
            )
            lower, upper = (np.where(np.isnan(lower) & np.isnan(upper), exact, bound) for bound in (lower, upper))
        table.refuse(
            np.isnan(lower) & np.isnan(upper),
            first,
            f"gives no time, and nor does '{second}'. Fill one in, or remove the row.",
        )
        table.refuse(upper < lower, second, f"is before the time in '{first}'. Swap or correct them.")
        if self._are_clock_readings(lower, upper, status):
            return self.marked(second, self.times(second) - self.times(first), status)
        if status is not None:
            censored, left = status == CENSORED, status == LEFT
            table.refuse(
                left & (lower > 0) & (lower < upper),
                first,
                "opens an interval, but the status says that the unit failed before a time. Correct one of them.",
            )
            table.refuse(
                (status == INTERVAL) & (lower == upper),
                second,
                "is also where the interval opens, but the status says that it is one. Correct one of them.",
            )
            lower, upper = np.where(left, 0.0, lower), np.where(left, np.fmax(lower, upper), upper)
            table.refuse(
                ~censored & np.isnan(upper),
                second,
                "leaves a failure without a time. Give the time it was found failed.",
            )
            if headers.role_of(second) == "time":
                lower = np.where(censored, np.fmax(lower, upper), lower)
            else:
                table.refuse(
                    censored & ~(np.isnan(upper) | (upper == lower)),
                    second,
                    "closes an interval, but the status says censored. Empty it, or mark the row failed.",
                )
            upper = np.where(censored, np.nan, upper)
        else:
            errors = np.array(
                [bool(ERROR_CELL.fullmatch(show(cell))) for cell in table.columns[second][np.isnan(upper)]]
            )
            if errors.any():
                problem = "is an error, and was read as a survivor. Correct it, or empty it."
                message = table.take(np.isnan(upper)).complaint(errors, second, problem)
                self.cautions.append(Caution("cells_skipped", message))
        table.refuse(upper == 0, second, _ZERO_FAILURE)
        return np.nan_to_num(lower), np.nan_to_num(upper, nan=np.inf)

    def stress_columns(self, needed: Array) -> tuple[dict[str, Array], dict[str, str]]:
        """The usable stresses, and why each other column is not one."""
        table, found, unusable = self.table, {}, {}
        chosen = (
            None
            if self.reading.stresses is None
            else {find_name(name, self.layout.others) for name in self.reading.stresses}
        )
        for column in self.layout.others:
            if column in self.groups:
                continue
            is_other = (
                column not in chosen if chosen is not None else headers.is_identifier(column) or headers.role_of(column)
            )
            if is_other or find_name(column, self.reading.ignore):
                unusable[column] = (
                    f"The column '{column}' was not read as a stress. Name it among the stresses when reading."
                )
                continue
            try:
                name, values = stresses.read_stress(table, self.numbers, column, dict(self.reading.units), needed)
                found[name], self.stress_names[column] = values, name
            except InputError as error:
                is_numeric = self.numbers.raw(column).share_numeric > 0.5
                if chosen is not None and not is_numeric and not headers.looks_like_stress(column):
                    self.groups.append(column)
                elif chosen is not None or (is_numeric and headers.looks_like_stress(column)):
                    raise
                unusable[column] = str(error)
        return found, unusable

    def _labels(self) -> dict[str, Array]:
        """Every column that could name groups or modes. Those that are said to must be readable as such."""
        required = [*self.groups, *filter(None, [self.roles.get("mode")])]
        found = {}
        for name in dict.fromkeys([*required, *self.layout.others]):
            if (column := labels.read_labels(self.table.columns[name])) is not None:
                found[name] = column
            elif name in required:
                raise InputError(
                    f"The column '{name}' holds over {labels.MOST_GROUPS} different entries, too many for groups or "
                    "failure modes. Give it another role."
                )
        for name in self.groups:
            self.table.refuse(found[name] == "", name, "names no group. Fill it in, or remove the row.")
        return found

    def _with_labels(self, data: LifeData) -> LifeData:
        found = self._labels()
        mode = self.roles.get("mode", "")
        if not mode and self.reading.columns.get("mode") != "":
            taken = [*self.groups, *self.reading.ignore, *(self.reading.stresses or ())]
            free = {name: column for name, column in found.items() if not find_name(name, taken)}
            mode = labels.find_mode_column(free, data.failed)
        if mode:
            found[mode] = labels.as_whole_codes(found[mode])
        each_mode = bool(mode and self.reading.each_mode)
        if mode and self.reading.each_mode is None:
            each_mode = labels.has_row_for_each_mode(self.table, found[mode], data.failed, data.count)
        if each_mode:
            self.table.refuse(found[mode] == "", mode, "names no mode, though each row is to be about one. Fill it in.")
            self.notes.append("Each unit has a row for every failure mode.")
        return replace(data, labels=found, mode_column=mode, each_mode=each_mode)

    def _with_entry(self, data: LifeData) -> LifeData:
        if "entry" not in self.roles:
            return data
        name = self.roles["entry"]
        entry = np.nan_to_num(self.times(name, optional=True))
        self.table.refuse(
            (entry > data.last_seen) | (data.failed & (entry == data.upper)),
            name,
            "is not before the unit's time. Give the time as the unit's whole age, with what it had run before it "
            "entered; or say that the column is to be ignored.",
        )
        return replace(data, lower=np.maximum(data.lower, entry), entry=entry if entry.any() else None)

    def _note_gaps(self, name: str, kept: Array) -> None:
        """Empty cells at the foot of a short column are no units, unless the rows are numbered."""
        is_inside = np.maximum.accumulate(kept[::-1])[::-1]
        gaps = ~kept & (is_inside | ~is_empty(self.table.columns[name]) | bool(self.layout.others))
        if gaps.any():
            problem = "gives no time, so that unit was left out. If it survived, give its time as 1000+."
            self.cautions.append(Caution("cells_skipped", self.table.complaint(gaps, name, problem)))

    def wide(self) -> LifeData:
        parts, averaged = [], []
        for name, level in self.layout.levels.items():
            time = self.times(name, optional=True, marks=True)
            lower, upper = self.marked(name, time, None)
            kept = ~np.isnan(time)
            self._note_gaps(name, kept)
            if kept.sum() > 2:
                averaged.append(
                    bool(
                        kept[-1]
                        and np.isclose(time[-1], [np.nanmean(time[:-1]), np.nansum(time[:-1])], rtol=2e-3).any()
                    )
                )
            parts.append((lower[kept], upper[kept], *(np.full(kept.sum(), value) for value in level.values())))
        if len(averaged) > 1 and all(averaged):
            raise InputError(f"Row {self.table.rows[-1]} holds the mean or total of each column, not lives. Remove it.")
        lower, upper, *columns = (np.concatenate(arrays) for arrays in zip(*parts))
        names = [stresses.with_unit(name, dict(self.reading.units)) for name in level]
        self.time_unit = self.reading.time_unit or headers.time_unit_of(name)
        if (lower == upper).all():
            self.cautions.append(_NO_STATUS)
        return LifeData(lower, upper, np.ones(len(lower)), dict(zip(names, columns)))

    def _keep(self, rows: Array) -> None:
        self.table = self.table.take(rows)
        self.numbers = NumberReader(self.table, self.reading.decimal)

    def _status(self) -> Array | None:
        """Rows that the user leaves out go from the table."""
        if "status" not in self.roles:
            return None
        name, reading = self.roles["status"], self.reading
        status = read_status(self.table, name, reading.failed_code, self.whole("count", 1.0), reading.statuses)
        if not (gone := status == LEFT_OUT).any():
            return status
        if gone.all():
            raise InputError(f"Every row is left out by its status in '{name}'. Keep at least one.")
        message = f"Left out by choice, for their status in '{name}': {counted(int(gone.sum()), 'row')}."
        self.cautions.append(Caution("rows_skipped", message))
        self._keep(~gone)
        return status[~gone]

    def _from_log(self, status: Array | None, times: Array) -> tuple[Array, Array] | None:
        """If the table is a log of inspections, it shrinks to a row for each unit, whose bounds are returned."""
        roles, table = self.roles, self.table
        if status is None or "time" not in roles or "profile" in roles or self.reading.columns.get("serial") == "":
            if "serial" in roles:
                raise InputError(f"A log of the units in '{roles['serial']}' needs a time and a status. Add them.")
            return None
        failed = status != CENSORED
        for name in [] if "serial" in roles or "count" in roles else self.layout.others:
            is_named = headers.is_serial(name) and not find_name(name, self.reading.ignore)
            if is_named and unit_log.is_log(table, name, times, failed):
                roles["serial"] = name
                self.layout.others.remove(name)
                self.layout.guessed.append("serial")
                break
        if "serial" not in roles:
            return None
        rows, lower, upper = unit_log.unit_rows(table, roles["serial"], times, failed)
        self.notes.append("It is a log: each unit failed between its last pass and its first failure.")
        self._keep(rows)
        return lower, np.nan_to_num(upper, nan=np.inf)

    def long(self, profiles: Sequence[Profile]) -> LifeData:
        status, roles = self._status(), self.roles
        lower, upper = self.bounds(status)
        lower, upper = self._from_log(status, np.where(np.isinf(upper), lower, upper)) or (lower, upper)
        table = self.table
        count = self.whole("count", 1.0)
        removed = self.whole("removed", 0.0)
        self.failed = np.isfinite(upper)
        if status is None and self.failed.all() and (lower == upper).all() and "removed" not in roles:
            self.cautions.append(_NO_STATUS)
        if (
            "profile" in roles
            and not profiles
            and not (self.reading.stresses or any(map(headers.looks_like_stress, self.layout.others)))
        ):
            raise InputError(f"The column '{roles['profile']}' names stress profiles. Give the table of profiles too.")
        for profile in profiles:
            if profile.time_unit and self.stated_unit not in ("", profile.time_unit):
                raise InputError(
                    f"The profile's times are in {profile.time_unit}, and the data's in {self.stated_unit}. "
                    "Convert them to one unit."
                )
        index = profile_index(table, self.layout, self.numbers, profiles) if profiles else None
        found, unusable = self.stress_columns(np.ones(len(table), dtype=bool) if index is None else index < 0)
        data = self._with_labels(self._with_entry(LifeData(lower, upper, count, found, unusable=unusable)))
        if index is not None:
            data = under_profiles(table, self.layout, self.reading, data=data, profiles=profiles, index=index)
        if removed.any():
            twice = (
                "removes survivors from a row that is itself censored, which would count them twice. Empty it, or "
                "drop the column."
            )
            table.refuse((removed > 0) & ~data.failed, roles["removed"], twice)
            rows = np.flatnonzero(removed)
            left_at = data.last_seen[rows]
            data = data.take(np.concatenate([np.arange(len(data)), rows]))
            data.lower[len(table) :] = left_at
            data.upper[len(table) :] = np.inf
            data.count[len(table) :] = removed[rows]
        return data.take(data.count > 0).grouped_by(self.groups)
