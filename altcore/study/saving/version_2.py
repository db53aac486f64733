"""Studies of format versions 1 and 2 didn't store how their tables were read. This works it out as those versions did.

It follows only the paths that led to data, as no study was saved with a question open.
"""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from altcore.data.names import find_name
from altcore.data.reading.columns import headers, status
from altcore.data.reading.columns.numbers import NumberReader, Numbers
from altcore.data.reading.columns.stresses import read_stress
from altcore.data.reading.files.table import FRACTION, Table, show
from altcore.data.reading.layouts import unit_log
from altcore.data.reading.layouts.dates import holds_dates
from altcore.data.reading.layouts.filling import filled_in
from altcore.errors import InputError
from altcore.study.reading_specs import ReadingSpec
from altcore.study.specs import DataSpec

_YES, _NO = {"yes", "y", "true"}, {"no", "n", "false"}


class _Guesses:
    def __init__(self, table: Table, reading: ReadingSpec) -> None:
        self.cells, self.reading = table.columns, reading
        self.numbers = {name: Numbers.of(cells) for name, cells in table.columns.items()}
        self.roles = {role: name and (find_name(name, self.cells) or name) for role, name in reading.columns.items()}
        self.taken = [
            find_name(name, self.cells) for name in (*(reading.stresses or ()), *reading.groups, *reading.ignore)
        ]

    @property
    def free(self) -> list[str]:
        return [name for name in self.cells if name not in (*self.taken, *self.roles.values())]

    def is_numeric(self, name: str) -> bool:
        return self.numbers[name].share_numeric > 0.5

    def is_worded(self, name: str) -> bool:
        return bool(
            np.mean([bool(status.plain_meaning(status.code_of(cell))) for cell in self.cells[name][:2000]]) > 0.5
        )

    def are_read_outs(self) -> bool:
        if any(map(self.roles.get, ("status", "lower", "upper"))) or "failures" in self.roles:
            return bool(self.roles.get("failures"))
        names = [name for name in self.cells if name not in self.taken]
        has_size = any(map(headers.may_be_sample_size, names))

        def counts_failures(name: str) -> bool:
            values = set(self.numbers[name].point[np.isfinite(self.numbers[name].point)].tolist())
            is_coded = (values <= {0, 1} or values == {1, 2}) and (headers.may_be_status(name) or not has_size)
            return headers.may_count_failures(name) and self.is_numeric(name) and not is_coded

        has_fractions = any(
            FRACTION.fullmatch(show(self.cells[name][0])) for name in names if not headers.is_identifier(name)
        )
        has_clock = any(
            headers.role_of(name) == "time" or (headers.may_be_time(name) and not headers.read_out_of(name))
            for name in names
        )
        is_wide = sum(bool((headers.read_out_of(name) or (0, ""))[1]) for name in names) > 1 and not has_clock
        counted = [name for name in names if counts_failures(name)]
        has_status = any(
            headers.role_of(name) == "status" or self.is_worded(name) for name in names if name not in counted
        )
        is_answered = self.reading.read_outs or self.reading.sample_size
        return bool(is_answered or is_wide or ((counted or has_fractions) and not has_status))

    def find_times(self) -> None:
        roles = self.roles
        has_dates = any(map(holds_dates, self.cells.values()))
        named = [name for name in self.free if headers.role_of(name) == "time" and not holds_dates(self.cells[name])]
        named = [
            name for name in named if not (has_dates and re.fullmatch(r"[0-2]?\d:\d\d.*", str(self.cells[name][0])))
        ]
        if "time" in roles or (not named and roles.get("lower") and roles.get("upper")):
            return
        likely = [
            name
            for name in self.free
            if headers.may_be_time(name) and not (headers.role_of(name) or headers.level_of(name))
        ]
        likely = named + list(filter(self.is_numeric, likely)) or (self.free if len(self.cells) == 1 else [])
        if likely:
            roles.update(zip(("time", "survived"), sorted(likely, key=headers.marks_survivors)))
        else:
            dated = [name for name in self.free if holds_dates(self.cells[name])]
            roles.update(zip([role for role in ("lower", "upper") if role not in roles], dated))

    def layout(self) -> str:
        roles, stated = self.roles, self.reading.columns
        time, lower, upper = (roles.get(role, "") for role in ("time", "lower", "upper"))
        if time and stated.get("lower") and stated.get("upper"):
            roles["time"] = ""
        elif time and lower and not upper and (stated.get("lower") or re.search("(?i)last|lower", lower)):
            roles.update(upper=time, time="")
        elif time and not (
            lower
            and upper
            and not (stated.get("time") or holds_dates(self.cells[lower]))
            and not np.allclose(self.numbers[upper].point - self.numbers[lower].point, self.numbers[time].point)
        ):
            roles.update(lower="", upper="")
            return "duration" if roles.get("survived") else "rows"
        if not lower:
            return "levels"
        return "elapsed" if holds_dates(self.cells[lower]) or self.reading.start_end == "elapsed" else "intervals"

    def is_count(self, name: str) -> bool:
        values = self.numbers[name].point
        return bool(
            headers.may_be_count(name) and (values % 1 == 0).all() and values.max() > 1 and np.mean(values == 1) >= 0.5
        )

    def statuses(self) -> dict[str, str]:
        name = self.roles["status"]
        codes = {status.code_of(cell) for cell in set(self.cells[name].tolist())}
        header = re.sub(r"\W", "", name.casefold())
        if (
            codes <= _YES | _NO
            and self.reading.failed_code is None
            and re.match("fail|event|cens|susp|runout|surviv", header)
        ):
            is_yes = header.startswith(("fail", "event"))
            return {code: status.FAILED if (code in _YES) == is_yes else status.SURVIVED for code in codes}
        plain = {code: status.plain_meaning(code) for code in codes if status.plain_meaning(code)}
        return plain if codes != {"f", "t"} and (self.reading.failed_code is None or len(plain) == len(codes)) else {}

    def is_log(self, table: Table, name: str, statuses: dict[str, str]) -> bool:
        known = statuses | status.answered(self.reading.statuses)
        codes = [status.code_of(cell) for cell in self.cells[self.roles["status"]]]
        failed = np.array([known.get(code) == status.FAILED or code == self.reading.failed_code for code in codes])
        return unit_log.is_log(unit_log.units(table, name), self.numbers[self.roles["time"]].point, failed)


def _of_table(table: Table, reading: ReadingSpec) -> ReadingSpec:
    guesses = _Guesses(table, reading)
    if guesses.are_read_outs():
        return ReadingSpec(layout="read_outs", time_factor=1)
    roles = guesses.roles
    for role in ("lower", "upper", "status", "count", "removed"):
        named = [name for name in guesses.free if headers.role_of(name) == role]
        named = [name for name in named if role not in ("count", "removed") or not guesses.numbers[name].missing.all()]
        if named:
            roles.setdefault(role, min(named, key=lambda name: name.casefold() != role))
    guesses.find_times()
    if (layout := guesses.layout()) == "levels":
        return ReadingSpec(layout=layout, time_factor=1)
    worded = [name for name in guesses.free if guesses.is_worded(name) and not headers.looks_like_stress(name)]
    roles.setdefault("status", next(iter(worded), ""))
    roles.setdefault("count", next(filter(guesses.is_count, guesses.free), ""))
    statuses = guesses.statuses() if roles["status"] else {}
    if layout == "rows" and roles["status"] and not roles["count"]:
        serials = (name for name in guesses.free if headers.is_serial(name) and guesses.is_log(table, name, statuses))
        roles.setdefault("serial", next(serials, ""))
    roles.setdefault("removed", "")
    layout = "log" if roles.get("serial") else layout
    return ReadingSpec(
        layout=layout,
        columns={role: roles[role] for role in roles if role not in ("mode", "entry", "profile", "lot")},
        statuses=statuses,
        time_factor=1,
    )


def _of_profile(table: Table) -> ReadingSpec:
    named = {headers.role_of(name): name for name in reversed(table.columns)}
    length = next((name for name in table.columns if "duration" in name.casefold()), "")
    if "lower" in named:
        columns = {"lower": named["lower"], "upper": named.get("upper", ""), "time": length}
        return ReadingSpec(layout="starts", columns=columns, time_factor=1)
    if "upper" in named:
        return ReadingSpec(layout="cumulative", columns={"upper": named["upper"]}, time_factor=1)
    return ReadingSpec(layout="lengths", columns={"time": length}, time_factor=1)


def _stresses(table: Table, reading: ReadingSpec, saved: ReadingSpec) -> list[str]:
    """Every column of numbers that had no other role."""
    numbers, found = NumberReader(table, reading.decimal), []
    for name in _Guesses(table, reading).free:
        is_other = name in saved.columns.values() or headers.is_identifier(name) or headers.role_of(name)
        with suppress(InputError):
            if not (is_other or headers.names_entry(name)):
                read_stress(table, numbers, name, reading.units, np.ones(len(table), dtype=bool))
                found.append(name)
    return found


def settle(data: DataSpec) -> None:
    if not data.table.rows or not data.table.columns:
        return
    reading = data.reading
    every_split = replace(reading.build(), stresses=list(data.table.columns))
    table = filled_in(data.table.table, every_split, data.profile is not None)[0]
    if any(name and not find_name(name, table.columns) for name in reading.columns.values()):
        return  # damaged, as the reading will say
    saved = data.settled["table"] = _of_table(table, reading)
    if data.profile:
        data.settled["profile"] = _of_profile(data.profile.table)
    elif reading.stresses is None and saved.columns:
        today, then = data.examine()[0], _stresses(table, reading, saved)
        if today is None or {find_name(name, then) for name in today.stresses if name not in reading.groups} != set(
            then
        ):
            saved.stresses = then
