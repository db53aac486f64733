"""From a table and its layout to life data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.data.names import convert, find_name, split_unit
from altcore.data.profile import Profile, stress_label
from altcore.data.reading import dates, headers, stresses
from altcore.data.reading.layout import Layout, Reading, find_layout
from altcore.data.reading.numbers import NumberReader
from altcore.data.reading.profiles import group_column
from altcore.data.reading.status import CENSORED, FAILED, LEFT, read_status
from altcore.data.reading.table import Table, show
from altcore.errors import Caution, InputError, Question

_ZERO_FAILURE = "is a failure at time zero. Give it as an interval from 0 to the first inspection, or remove the row."


class _Rows:
    def __init__(self, table: Table, reading: Reading) -> None:
        self.table, self.reading = table, reading
        self.numbers = NumberReader(table, reading.decimal)
        self.layout: Layout = find_layout(table, self.numbers, reading)
        self.roles, self.time_unit = self.layout.roles, reading.time_unit or ""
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
        self.time_unit = self.time_unit or headers.time_unit_of(name) or self.numbers.unit(name) or split_unit(name)[1]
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

    def profile_index(self, profiles: Sequence[Profile]) -> Array:
        """-1 for a row at constant stress."""
        table, column = self.table, self.roles.get("profile") or group_column(self.table)
        if column is None or not any(profile.name for profile in profiles):
            if len(profiles) > 1:
                raise InputError(
                    "There are several profiles, so the data need a column 'profile' that names each row's. Add it."
                )
            own = [find_name(name, self.layout.others) for name in profiles[0].steps[0].stress]
            # Rows with a stress of their own ran at it, unless all have one: then it only records the step reached.
            given = (
                np.all([~self.numbers.raw(name).missing for name in own if name], axis=0)
                if all(own)
                else np.zeros(len(table), dtype=bool)
            )
            return np.where(given & ~given.all(), -1, 0)
        position, cells = pd.factorize(table.columns[column], use_na_sentinel=False)
        known = {profile.name.casefold(): index for index, profile in enumerate(profiles)} | {"": -1}
        index = np.array([known.get(show(cell).casefold(), -2) for cell in cells])[position]
        table.refuse(
            index == -2,
            column,
            f"names no profile. The profiles are: {', '.join(profile.name for profile in profiles)}.",
        )
        return index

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
        parts = []
        for name, level in self.layout.levels.items():
            time = self.times(name, optional=True, marks=True)
            lower, upper = self.marked(name, time, None)
            kept = ~np.isnan(time)
            parts.append((lower[kept], upper[kept], *(np.full(kept.sum(), value) for value in level.values())))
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
        index = self.profile_index(profiles) if profiles else None
        found, unusable = self.stress_columns(np.ones(len(table), dtype=bool) if index is None else index < 0)
        data = LifeData(lower, upper, count, found, unusable=unusable)
        if index is not None:
            data = self._under(data, profiles, index)
        if removed.any():
            rows = np.flatnonzero(removed)
            left_at, data = data.last_seen[rows], data.take(np.concatenate([np.arange(len(data)), rows]))
            data.lower[len(table) :], data.upper[len(table) :], data.count[len(table) :] = (
                left_at,
                np.inf,
                removed[rows],
            )
        return data.take(data.count > 0)

    def _under(self, data: LifeData, profiles: Sequence[Profile], index: Array) -> LifeData:
        ends = np.array([*(profile.end for profile in profiles), np.inf])[index]
        column = self.roles.get("time") or self.roles["upper"]
        self.table.refuse(
            data.last_seen > ends * (1 + 1e-9),
            column,
            "is after the stress profile ends. Extend the profile, or correct the time.",
        )
        found = {}
        for name in profiles[0].steps[0].stress:
            own = find_name(name, data.stresses)
            if own is None and (index < 0).any():
                raise InputError(
                    f"Row {self.table.rows[np.argmax(index < 0)]} has no profile and no {name}. Give it one of the two."
                )
            found[name] = np.where(index < 0, convert(data.stresses[own], own, name) if own else np.nan, np.nan)
        # A stress that the profiles don't mention, such as a fixed humidity, joins each row's profile.
        extra = {
            name: values
            for name, values in data.stresses.items()
            if not find_name(name, found) and np.isfinite(values).all()
        }
        extra = (
            extra
            if self.reading.stresses is not None
            else {name: v for name, v in extra.items() if headers.looks_like_stress(name)}
        )
        keys, row_key = np.unique(np.column_stack([index, *extra.values()])[index >= 0], axis=0, return_inverse=True)
        merged = []
        for key in keys:
            profile, more = profiles[int(key[0])], dict(zip(extra, key[1:].tolist()))
            name = f"{profile.name}, {stress_label(more)}" if profile.name and more else profile.name
            merged.append(
                replace(
                    profile,
                    name=name,
                    steps=tuple(replace(step, stress={**step.stress, **more}) for step in profile.steps),
                )
            )
        position = np.full(len(index), -1)
        position[index >= 0] = row_key.ravel()
        found |= {name: np.where(index < 0, values, np.nan) for name, values in extra.items()}
        return replace(data, stresses=found, profiles=tuple(merged), profile_index=position if merged else None)


def to_life_data(table: Table, reading: Reading, profiles: Sequence[Profile] = ()) -> tuple[LifeData, Layout]:
    if not len(table):
        raise InputError("There are no rows of data. Give one row for each unit or group of units.")
    rows = _Rows(table, reading)
    data = rows.wide() if rows.layout.levels else rows.long(profiles)
    if not len(data):
        raise InputError("Every row has a count of zero or no time. Give at least one unit.")
    cautions = rows.cautions + stresses.temperature_doubts(dict(data.stresses))
    for profile in profiles:
        cautions += stresses.temperature_doubts(
            {name: np.array([step.stress[name] for step in profile.steps]) for name in profile.steps[0].stress}
        )
    if table.skipped:
        more = f", and {len(table.skipped) - 5} more" if len(table.skipped) > 5 else ""
        cautions.append(Caution("rows_skipped", f"Not read as data: {', '.join(table.skipped[:5])}{more}."))
    return replace(data, time_unit=rows.time_unit, warnings=tuple(dict.fromkeys(cautions))), rows.layout
