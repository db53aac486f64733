"""From a table and its layout to life data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.data.names import find_name, split_unit
from altcore.data.profile import Profile
from altcore.data.reading import dates, headers, stresses
from altcore.data.reading.assignment import profile_index, under_profiles
from altcore.data.reading.layout import Layout, Reading, find_layout
from altcore.data.reading.numbers import NumberReader
from altcore.data.reading.status import CENSORED, FAILED, INTERVAL, LEFT, read_status
from altcore.data.reading.table import Table
from altcore.errors import Caution, InputError, Question

_ZERO_FAILURE = "is a failure at time zero. Give it as an interval from 0 to the first inspection, or remove the row."


class _Rows:
    def __init__(self, table: Table, reading: Reading) -> None:
        self.table, self.reading = table, reading
        self.numbers = NumberReader(table, reading.decimal)
        self.layout: Layout = find_layout(table, self.numbers, reading)
        self.roles, self.time_unit = self.layout.roles, reading.time_unit or ""
        self.stated_unit = ""
        self.cautions: list[Caution] = []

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
        lower, upper = self.times(first, optional=True), self.times(second, optional=True)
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
            censored = status == CENSORED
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
            if column not in chosen if chosen is not None else headers.is_identifier(column) or headers.role_of(column):
                unusable[column] = (
                    f"The column '{column}' was not read as a stress. Name it among the stresses when reading."
                )
                continue
            try:
                name, values = stresses.read_stress(table, self.numbers, column, dict(self.reading.units), needed)
                found[name] = values
            except InputError as error:
                if chosen is not None or (
                    headers.looks_like_stress(column) and self.numbers.raw(column).share_numeric > 0.5
                ):
                    raise
                unusable[column] = str(error)
        return found, unusable

    def wide(self) -> LifeData:
        parts, averaged = [], []
        for name, level in self.layout.levels.items():
            time = self.times(name, optional=True, marks=True)
            lower, upper = self.marked(name, time, None)
            kept = ~np.isnan(time)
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
        return LifeData(lower, upper, np.ones(len(lower)), dict(zip(names, columns)))

    def long(self, profiles: Sequence[Profile]) -> LifeData:
        table, roles = self.table, self.roles
        count, removed = self.whole("count", 1.0), self.whole("removed", 0.0)
        status = read_status(table, roles["status"], self.reading.failed_code, count) if "status" in roles else None
        lower, upper = self.bounds(status)
        if status is None and np.isfinite(upper).all() and (lower == upper).all() and "removed" not in roles:
            self.cautions.append(
                Caution("no_status", "The data have no status column, so every row counts as a failure.")
            )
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
        data = LifeData(lower, upper, count, found, unusable=unusable)
        if index is not None:
            data = under_profiles(table, self.layout, self.reading, data, profiles, index)
        if removed.any():
            twice = (
                "removes survivors from a row that is itself censored, which would count them twice. Empty it, or "
                "drop the column."
            )
            table.refuse((removed > 0) & ~data.failed, roles["removed"], twice)
            rows = np.flatnonzero(removed)
            left_at, data = data.last_seen[rows], data.take(np.concatenate([np.arange(len(data)), rows]))
            data.lower[len(table) :], data.upper[len(table) :], data.count[len(table) :] = (
                left_at,
                np.inf,
                removed[rows],
            )
        return data.take(data.count > 0)


def to_life_data(table: Table, reading: Reading, profiles: Sequence[Profile] = ()) -> tuple[LifeData, Layout]:
    if not len(table):
        raise InputError("There are no rows of data. Give one row for each unit or group of units.")
    rows = _Rows(table, reading)
    data = rows.wide() if rows.layout.levels else rows.long(profiles)
    if not len(data):
        raise InputError("Every row has a count of zero or no time. Give at least one unit.")
    data = replace(data, stresses=stresses.humidity_in_percent(dict(data.stresses), rows.cautions))
    cautions = rows.cautions + stresses.temperature_doubts(dict(data.stresses))
    for profile in profiles:
        cautions += stresses.temperature_doubts(
            {name: np.array([step.stress[name] for step in profile.steps]) for name in profile.steps[0].stress}
        )
    if table.skipped:
        more = f", and {len(table.skipped) - 5} more" if len(table.skipped) > 5 else ""
        cautions.append(Caution("rows_skipped", f"Not read as data: {', '.join(table.skipped[:5])}{more}."))
    return replace(data, time_unit=rows.time_unit, warnings=tuple(dict.fromkeys(cautions))), rows.layout
