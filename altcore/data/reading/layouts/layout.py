"""Which column plays which part."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np
import pandas as pd

from altcore.data.names import find_name, split_unit
from altcore.data.reading.columns import headers, status
from altcore.data.reading.columns.numbers import NumberReader
from altcore.data.reading.files.table import Table
from altcore.data.reading.layouts.dates import holds_dates
from altcore.errors import InputError, Question

_FEW_WORDS = 8


@dataclass(frozen=True)
class Reading:
    """Answers that replace guesses. In `columns` (role to column), "" means that no column has the role."""

    columns: Mapping[str, str] = field(default_factory=dict)
    stresses: Sequence[str] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    failed_code: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    start_end: str | None = None
    time_unit: str | None = None
    ignore: Sequence[str] = ()
    statuses: Mapping[str, str] = field(default_factory=dict)
    read_outs: str | None = None
    sample_size: int | None = None
    at_stop: str | None = None
    groups: Sequence[str] = ()
    each_mode: bool | None = None


class ReadingOptions(TypedDict, total=False):
    """The same, as keywords of `read_data`."""

    columns: Mapping[str, str]
    stresses: Sequence[str] | None
    units: Mapping[str, str]
    failed_code: str | None
    decimal: str | None
    date_order: str | None
    start_end: str | None
    time_unit: str | None
    ignore: Sequence[str]
    statuses: Mapping[str, str]
    read_outs: str | None
    sample_size: int | None
    at_stop: str | None
    groups: Sequence[str]
    each_mode: bool | None


@dataclass(frozen=True)
class Layout:
    """`levels` is set for a table with one column of times per stress level. `guessed` lists the roles that were
    taken from a column's contents alone.
    """

    roles: dict[str, str]
    levels: dict[str, dict[str, float]]
    others: list[str]
    guessed: list[str] = field(default_factory=list)


def column_named(table: Table, wanted: str) -> str:
    if found := find_name(wanted, table.columns):
        return found
    raise InputError(
        f"There is no column '{wanted}'. The columns are: {', '.join(table.columns)}. Use one of those names."
    )


def _ask(role: str, candidates: Sequence[str], message: str, allow_none: bool = False) -> Question:
    choices = {name: f"The column '{name}'" for name in candidates} | ({"": "None of them"} if allow_none else {})
    return Question(message, f"column:{role}", choices)


def _by_name(table: Table, numbers: NumberReader, roles: dict[str, str], free: list[str]) -> None:
    for role in headers.ROLES:
        named = [name for name in free if headers.role_of(name) == role]
        if role in ("count", "removed", "profile"):
            named = [name for name in named if not numbers.raw(name).missing.all()]
        if role == "time":
            continue
        if len(named) > 1:
            tidy = [name for name in named if name.casefold() == role]
            named = (
                tidy if len(tidy) == 1 and not any(name.casefold().startswith(f"{role} #") for name in named) else named
            )
        if role not in roles and len(named) > 1:
            raise _ask(role, named, f"The columns {' and '.join(named)} could each give the {role}. Which one does?")
        if role not in roles and named:
            roles[role] = named[0]


def _find_entry(numbers: NumberReader, roles: dict[str, str], free: list[str]) -> None:
    """A column "Entry" that runs 1, 2, 3 only numbers the rows."""
    for name in filter(headers.names_entry, free):
        column = numbers.raw(name)
        numbers_rows = len(column.point) > 2 and (np.diff(np.sort(column.point)) == 1).all()
        if column.share_numeric > 0.5 and not numbers_rows:
            roles["entry"] = name
            return


def _time_columns(table: Table, numbers: NumberReader, free: list[str]) -> list[str]:
    """Every column whose name suggests the time, so that a clock or a planned duration never wins unasked."""
    named = [name for name in free if headers.role_of(name) == "time" and not holds_dates(table.columns[name])]
    if any(map(holds_dates, table.columns.values())):
        named = [
            name
            for name in named
            if not all(re.fullmatch(r"[0-2]?\d:\d\d.*", str(cell)) for cell in table.columns[name][:200])
        ]
    return named + [
        name
        for name in free
        if not headers.role_of(name)
        and headers.may_be_time(name)
        and numbers.raw(name).share_numeric > 0.5
        and not headers.level_of(name)
    ]


def _find_time(table: Table, numbers: NumberReader, roles: dict[str, str], free: list[str]) -> None:
    dated = [name for name in free if holds_dates(table.columns[name])]
    numeric = [name for name in free if numbers.raw(name).share_numeric > 0.5]
    likely = _time_columns(table, numbers, free) or (numeric if len(table.columns) == 1 else [])
    survivors = [name for name in likely if headers.marks_survivors(name)]
    if len(likely) == 1 and likely[0].casefold() == "t":
        # A T with a few values, beside a column with many, may be the temperature.
        distinct = {name: len(pd.unique(table.columns[name])) for name in numeric if not headers.is_identifier(name)}
        least = 2 * distinct.get(likely[0], len(table))
        likely += [name for name in distinct if distinct[name] >= least and not headers.looks_like_stress(name)]
    if len(likely) == 1:
        roles["time"] = likely[0]
    elif (
        len(likely) == 2
        and len(survivors) == 1
        and (numbers.raw(likely[0]).missing != numbers.raw(likely[1]).missing).all()
    ):
        roles.update(time=next(name for name in likely if name not in survivors), survived=survivors[0])
    elif not likely and len(dated) == 2 - sum(role in roles for role in ("lower", "upper")) > 0:
        roles.update(zip([role for role in ("lower", "upper") if role not in roles], dated))
    elif likely or numeric:
        raise _ask(
            "time",
            likely or numeric,
            f"No one column is named as the time (the columns: {', '.join(table.columns)}). Which holds it?",
        )
    else:
        raise InputError(
            f"No column holds times (the columns: {', '.join(table.columns)[:300]}). Add a column 'time' with a "
            "number in each row."
        )


def _marks_the_end(table: Table, numbers: NumberReader, time: str, name: str) -> bool:
    """Whether one of a few words is found only on the units that ran longest at their stress, as survivors do."""
    word, words = pd.factorize(table.columns[name])
    if not 2 <= len(words) <= _FEW_WORDS:
        return False
    stresses = [table.columns[other] for other in table.columns if headers.looks_like_stress(other)]
    times = pd.Series(numbers.raw(time).point)
    is_last = (times == times.groupby(stresses or np.zeros(len(times))).transform("max")).to_numpy()
    tied = times[is_last].duplicated().any()
    return bool(tied) and not is_last.all() and any((is_last == (word == each)).all() for each in range(len(words)))


def _find_status(table: Table, numbers: NumberReader, roles: dict[str, str], free: list[str]) -> None:
    free = [
        name
        for name in free
        if not headers.looks_like_stress(name) and len(pd.unique(table.columns[name][:2000])) < 500
    ]
    worded = [name for name in free if status.holds_status_words(table.columns[name])]
    coded = [name for name in free if name not in worded and status.may_hold_codes(table.columns[name])]
    rivals = [name for name in coded if headers.may_be_status(name)]
    is_plain = len(worded) == 1 and (headers.may_be_status(worded[0]) or not rivals)
    if is_plain and set(status.words_of(table.columns[worded[0]])) - {"left", "right"}:
        roles["status"] = worded[0]
        return
    time = roles.get("time")
    if not worded and (not time or {"removed", "survived"} & set(roles) or (numbers.raw(time).mark == ">").any()):
        return
    ending = [
        name
        for name in free
        if time and _marks_the_end(table, numbers, time, name) and numbers.raw(name).share_numeric < 0.5
    ]
    if candidates := list(dict.fromkeys([*worded, *rivals]) if worded else dict.fromkeys([*coded, *ending])):
        question = f"No column is named as the status. Does {' or '.join(candidates)} say which units failed?"
        raise _ask("status", candidates, question, allow_none=True)


def _find_count(table: Table, numbers: NumberReader, roles: dict[str, str], free: list[str]) -> None:
    """A count that is missed, or a specimen number taken for one, changes every answer, so doubt is asked about."""
    doubtful = []
    for name in free:
        values = numbers.raw(name).point
        if not (
            np.isfinite(values).all() and (values == values.round()).all() and values.min() >= 0 and values.max() > 1
        ):
            continue
        mostly_ones = np.mean(values == 1) >= 0.5
        numbers_rows = len(values) > (2 if headers.is_identifier(name) else 7) and (np.diff(values) == 1).all()
        if headers.may_be_count(name) and mostly_ones:
            roles["count"] = name
            return
        unexplained = not (headers.looks_like_stress(name) or split_unit(name)[1] or headers.is_identifier(name))
        varied = len(np.unique(values)) > 2 or values.max() > 2
        if not numbers_rows and (
            headers.may_be_count(name) or (unexplained and varied and np.mean(values == 1) >= 0.3)
        ):
            doubtful.append(name)
    if doubtful:
        raise _ask(
            "count",
            doubtful,
            f"Does the column {' or '.join(doubtful)} give the number of units that each row stands for?",
            True,
        )


def _refuse_mixed_units(table: Table) -> None:
    for name in (name for name in table.columns if "unit" in name.casefold()):
        units = {headers.time_unit_of(f"time ({cell})") for cell in set(table.columns[name][:5000].tolist())}
        if len(units) > 1 and "" not in units:
            raise InputError(
                f"The column '{name}' gives times in {' and '.join(sorted(units))}. Convert them to one unit."
            )


def _settle_bounds(table: Table, numbers: NumberReader, roles: dict[str, str], reading: Reading) -> None:
    """What lower and upper columns mean beside a time."""
    lower = roles.get("lower")
    upper = roles.get("upper")
    if reading.columns.get("lower") and reading.columns.get("upper"):
        del roles["time"]
    elif lower and not upper and (reading.columns.get("lower") or re.search("last|lower", lower, re.IGNORECASE)):
        roles["upper"] = roles.pop("time")  # ALTA's "Last Inspected"
    elif (
        lower
        and upper
        and not (reading.columns.get("time") or holds_dates(table.columns[lower]))
        and not np.allclose(numbers.raw(upper).point - numbers.raw(lower).point, numbers.raw(roles["time"]).point)
    ):
        roles["exact"] = roles.pop("time")
    else:
        roles.update(lower="", upper="")


def find_layout(table: Table, numbers: NumberReader, reading: Reading) -> Layout:
    if unknown := set(reading.columns) - set(headers.ROLES):
        raise InputError(f"A column can't have the role '{unknown.pop()}'. Choose from: {', '.join(headers.ROLES)}.")
    roles = {role: name and column_named(table, name) for role, name in reading.columns.items()}
    stresses = [
        find_name(name, table.columns) for name in (*(reading.stresses or ()), *reading.groups, *reading.ignore)
    ]

    def free() -> list[str]:
        return [name for name in table.columns if name not in roles.values() and name not in stresses]

    _by_name(table, numbers, roles, free())
    if "entry" not in roles:
        _find_entry(numbers, roles, free())
    if "time" not in roles and any(headers.role_of(name) == "time" for name in _time_columns(table, numbers, free())):
        _find_time(table, numbers, roles, free())
    if not roles.get("time") and not (roles.get("lower") and roles.get("upper")):
        levels = {
            name: level for name in table.columns if name not in reading.ignore and (level := headers.level_of(name))
        }
        if len(levels) > 1 and len({tuple(level) for level in levels.values()}) == 1:
            if beside := [
                name
                for name in table.columns
                if name not in (*levels, *reading.ignore)
                and (headers.role_of(name) or status.holds_status_words(table.columns[name]))
            ]:
                raise InputError(
                    f"With one column of times per level, '{beside[0]}' can't be matched to a level. Mark survivors "
                    "as 1000+, or use one row per unit with a stress column."
                )
            return Layout({}, levels, [name for name in table.columns if name not in levels])
        _find_time(table, numbers, roles, free())
    if roles.get("time"):
        _settle_bounds(table, numbers, roles, reading)
    _refuse_mixed_units(table)
    if "status" not in roles:
        _find_status(table, numbers, roles, free())
    if "count" not in roles:
        _find_count(table, numbers, roles, free())
    roles = {role: name for role, name in roles.items() if name}
    if len(set(roles.values())) < len(roles):
        raise InputError("One column is given two roles. Give each role its own column.")
    named = {"status": headers.may_be_status, "count": headers.may_be_count}
    guessed = [
        role
        for role, is_named in named.items()
        if role in roles and role not in reading.columns and not (headers.role_of(roles[role]) or is_named(roles[role]))
    ]
    return Layout(roles, {}, [name for name in table.columns if name not in roles.values()], guessed)
