"""Which column plays which part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from altcore.data.names import find_name
from altcore.data.reading import headers, status
from altcore.data.reading.dates import holds_dates
from altcore.data.reading.numbers import NumberReader
from altcore.data.reading.table import Table
from altcore.errors import InputError, Question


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


@dataclass(frozen=True)
class Layout:
    """`levels` is set for a table with one column of times per stress level."""

    roles: dict[str, str]
    levels: dict[str, dict[str, float]]
    others: list[str]


def column_named(table: Table, wanted: str) -> str:
    if found := find_name(wanted, table.columns):
        return found
    raise InputError(
        f"There is no column '{wanted}'. The columns are: {', '.join(table.columns)}. Use one of those names."
    )


def _counts_rows(numbers: NumberReader, name: str) -> bool:
    values = numbers.raw(name).point
    return len(values) > 3 and bool((np.diff(values) == 1).all())


def _ask(role: str, candidates: Sequence[str], message: str, allow_none: bool = False) -> Question:
    choices = {name: f"The column '{name}'" for name in candidates} | ({"": "None of them"} if allow_none else {})
    return Question(message, f"column:{role}", choices)


def _by_name(table: Table, numbers: NumberReader, roles: dict[str, str], free: list[str]) -> None:
    for role in headers.ROLES:
        named = [name for name in free if headers.role_of(name) == role]
        if role in ("count", "removed", "profile"):
            named = [name for name in named if not numbers.raw(name).missing.all()]
        if role == "count":
            named = [
                name for name in named if not _counts_rows(numbers, name) and numbers.raw(name).share_numeric > 0.5
            ]
        if role == "time":
            named = [name for name in named if not holds_dates(table.columns[name])]
        if len(named) > 1:
            tidy = [name for name in named if name.casefold() == role]
            named = (
                tidy if len(tidy) == 1 and not any(name.casefold().startswith(f"{role} #") for name in named) else named
            )
        if role not in roles and len(named) > 1:
            raise _ask(role, named, f"The columns {' and '.join(named)} could each give the {role}. Which one does?")
        if role not in roles and named:
            roles[role] = named[0]


def _find_time(table: Table, numbers: NumberReader, roles: dict[str, str], free: list[str]) -> None:
    dated = [name for name in free if holds_dates(table.columns[name])]
    numeric = [name for name in free if numbers.raw(name).share_numeric > 0.5]
    likely = [name for name in numeric if headers.may_be_time(name)] or (numeric if len(table.columns) == 1 else [])
    if len(likely) == 1:
        roles["time"] = likely[0]
    elif not likely and len(dated) == 2 - sum(role in roles for role in ("lower", "upper")) > 0:
        roles.update(zip([role for role in ("lower", "upper") if role not in roles], dated))
    elif numeric:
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


def _find_status(table: Table, numbers: NumberReader, roles: dict[str, str], free: list[str]) -> None:
    free = [name for name in free if not headers.looks_like_stress(name)]
    worded = [name for name in free if status.holds_status_words(table.columns[name])]
    if len(worded) == 1:
        roles["status"] = worded[0]
    elif roles.get("time") and "removed" not in roles and not (numbers.raw(roles["time"]).mark == ">").any():
        coded = worded or [name for name in free if status.may_hold_codes(table.columns[name])]
        if coded:
            raise _ask(
                "status",
                coded,
                f"No column is named as the status. Does {' or '.join(coded)} say which units failed?",
                True,
            )


def find_layout(table: Table, numbers: NumberReader, reading: Reading) -> Layout:
    if unknown := set(reading.columns) - set(headers.ROLES):
        raise InputError(f"A column can't have the role '{unknown.pop()}'. Choose from: {', '.join(headers.ROLES)}.")
    roles = {role: name and column_named(table, name) for role, name in reading.columns.items()}
    stresses = [find_name(name, table.columns) for name in reading.stresses or ()]

    def free() -> list[str]:
        return [name for name in table.columns if name not in roles.values() and name not in stresses]

    _by_name(table, numbers, roles, free())
    if not roles.get("time") and not (roles.get("lower") and roles.get("upper")):
        levels = {name: level for name in table.columns if (level := headers.level_of(name))}
        if len(levels) > 1 and len({tuple(level) for level in levels.values()}) == 1:
            if beside := [
                name
                for name in table.columns
                if name not in levels and (headers.role_of(name) or status.holds_status_words(table.columns[name]))
            ]:
                raise InputError(
                    f"With one column of times per level, '{beside[0]}' can't be matched to a level. Mark survivors "
                    "as 1000+, or use one row per unit with a stress column."
                )
            return Layout({}, levels, [])
        _find_time(table, numbers, roles, free())
    if roles.get("time"):
        # Beside a time, only a lone lower bound has a meaning: ALTA's "Last Inspected".
        given = {role for role in ("lower", "upper") if reading.columns.get(role)}
        lone = (
            roles.get("lower")
            and not roles.get("upper")
            and any(word in roles["lower"].casefold() for word in ("last", "lower"))
        )
        if len(given) == 2:
            del roles["time"]
        elif lone or "lower" in given:
            roles["upper"] = roles.pop("time")
        elif (
            (numbers.raw(roles["time"]).missing).any()
            and roles.get("lower")
            and roles.get("upper")
            and not holds_dates(table.columns[roles["lower"]])
        ):
            roles["exact"] = roles.pop("time")
        else:
            roles = {role: name for role, name in roles.items() if role not in ("lower", "upper")}
    if "status" not in roles:
        _find_status(table, numbers, roles, free())
    roles = {role: name for role, name in roles.items() if name}
    if len(set(roles.values())) < len(roles):
        raise InputError("One column is given two roles. Give each role its own column.")
    return Layout(roles, {}, [name for name in table.columns if name not in roles.values()])
