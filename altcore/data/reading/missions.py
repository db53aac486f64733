"""Mission tables: a column for each stress, beside shares, durations, hours a day or a logger's time stamps."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.durations import convert_time
from altcore.data.mission import MOST_ROWS, Mission
from altcore.data.names import split_unit
from altcore.data.reading.account import Account
from altcore.data.reading.answers import Reading
from altcore.data.reading.columns import bins, headers
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.columns.labels import read_labels
from altcore.data.reading.columns.numbers import NumberReader
from altcore.data.reading.columns.stresses import holds_conditions, read_stress
from altcore.data.reading.evidence import IMPOSSIBLE, Evidence, points
from altcore.data.reading.files.hidden import as_shown
from altcore.data.reading.files.table import Table
from altcore.data.reading.layouts import dates
from altcore.data.reading.layouts.filling import swing_and_peak
from altcore.data.reading.weighing import Candidate, Layout, choose
from altcore.errors import InputError, Question

_WHOLE_PERIODS = (24, 7, 168, 365, 365.25, 8760, 8766, 12, 52, 1440)  # hours a day, days a week, and so on


@dataclass(frozen=True)
class Weights:
    """What each row of the table counts for. With a `unit`, if only "", they are durations, and otherwise shares."""

    values: Array
    unit: str | None = None

    @property
    def shares(self) -> Array:
        return np.asarray(self.values / (self.values.sum() or 1.0))

    @property
    def gist(self) -> str:
        shares = ", ".join(f"{share:.0%}" for share in self.shares[:4])
        return f"the rows take {shares}{' and so on' * (len(self.values) > 4)}"

    def is_same(self, other: "Weights") -> bool:
        return bool(np.allclose(self.shares, other.shares, atol=0.006))


def _as_share(column: Column) -> float:
    if headers.looks_like_stress(column.name) or not column.is_numeric:
        return IMPOSSIBLE
    total = column.given.sum()
    is_named = column.speaks_of("share") or re.search(r"(?i)^%|time.*%", column.name)
    is_whole = min(abs(total - 1), abs(total / 100 - 1)) < 0.02
    return points(
        (True, -4),
        (is_named, 13),
        ("%" in column.name or (column.numbers.unit == "%").any(), 5),
        (is_whole, 8),
        (column.is_timed and not is_named, -6),
        (column.names_stress or column.speaks_of("cumulative"), -12),
    )


def _is_stamps(column: Column) -> bool:
    """Times that only rise: from zero, or evenly, or over more rows than chance allows."""
    steps = np.diff(column.values)
    is_even = len(steps) > 2 and np.allclose(steps, steps[0], rtol=0.02)
    return len(steps) > 0 and bool((steps > 0).all() and (column.values[0] == 0 or is_even or len(steps) > 7))


def _as_time(column: Column, layout: str, has_bins: bool) -> float:
    if layout == "trace" and (column.is_dated or column.is_time_of_day and not column.is_numeric):
        return points((True, 9), (column.different == len(column.cells), 4))
    is_daily = column.speaks_of("a day") and not column.names_stress
    if not column.is_numeric or not (column.is_timed or column.role == "time" or is_daily):
        return IMPOSSIBLE
    is_length = re.search("(?i)durat|dauer|dwell|spent", column.name)
    if layout == "trace":
        return points(
            (True, -9), (_is_stamps(column) and not has_bins, 17), (column.values[0] == 0, 4), (is_length, -6)
        )
    if layout == "daily":
        return points((True, 1), (is_daily, 9), (column.role != "time" and not is_length or has_bins, 7))
    return points((True, 5), (column.speaks_of("cumulative") and _is_stamps(column), -4))


def _propose(layout: str, evidence: Evidence) -> Iterator[Candidate]:
    (role,) = LAYOUTS[layout].roles
    has_bins = any(bins.holds_bins(column.cells) for column in evidence.free)
    has_bins |= bool(bins.edge_columns(evidence.table, evidence.columns))
    support = _as_share if layout == "shares" else partial(_as_time, layout=layout, has_bins=has_bins)
    for name, weight in evidence.options(role, support):
        if role in evidence.stated:
            weight = max(support(evidence.columns[name]), 1 if layout in ("shares", "cycle") else 0)
        if weight > 0 or evidence.reading.layout:
            yield Candidate(layout, {role: name}, weight)


def _gaps(evidence: Evidence, name: str) -> Array:
    """Each reading holds until the next, and the last for the usual time."""
    table, column = evidence.table, evidence.columns[name]
    if column.is_dated:
        (moments,) = dates.moments(table, [name], evidence.reading.date_order)
        gaps = np.diff(moments) / np.timedelta64(1, "h")
    elif column.is_time_of_day and not column.is_numeric:
        clock = pd.Series(table.columns[name]).astype(str).str.extract(r"(\d+):(\d+)").astype(float)
        gaps = np.diff(clock[0] + clock[1] / 60) % 24
    else:
        gaps = np.diff(evidence.numbers.values(name, "time"))
    table.refuse(np.append(False, ~(gaps >= 0)), name, "is before the row above. Sort the readings by time.")
    # Readings under one date share its time.
    stamp = np.cumsum(np.append(0, gaps > 0))
    lengths = np.append(gaps[gaps > 0], np.median(gaps[gaps > 0]) if gaps.any() else 1.0)
    return np.asarray((lengths / np.bincount(stamp))[stamp])


def _weights(evidence: Evidence, candidate: Candidate, account: Account) -> Weights:
    (name,), numbers = candidate.roles.values(), evidence.numbers
    if candidate.layout == "trace":
        account.notes.append("Each reading holds until the next.")
        return Weights(Weights(_gaps(evidence, name)).shares)
    values = numbers.values(name, "share" if candidate.layout == "shares" else "duration")
    evidence.table.refuse(values < 0, name, "is below zero. Correct it.")
    unit = headers.time_unit_of(name) or numbers.unit(name) or split_unit(name)[1]
    if candidate.layout == "shares":
        return Weights(values / (100 if unit == "%" and values.sum() > 2 else 1))
    if candidate.layout == "cycle":
        return Weights(values, unit)
    is_partial = (
        evidence.columns[name].speaks_of("a day") and not np.isclose(values.sum(), _WHOLE_PERIODS, rtol=0.005).any()
    )
    if is_partial and evidence.reading.layout is None:
        words = (
            f"'{name}' adds up to {values.sum():g}, which is not a whole day, week or year. For life in calendar time, "
            "add a row for the rest, at its stress. Or should only these hours count?"
        )
        raise Question(words, "layout", {"daily": "Count only these: life is then in hours of operation"})
    return Weights(Weights(values).shares)


_NEEDS = "It needs one column 'share', or one of durations, of hours a day or of time stamps. Give one its role."
LAYOUTS: dict[str, Layout[Weights]] = {
    name: Layout(title, _NEEDS, (role,), partial(_propose, name), _weights)
    for name, (title, role) in {
        "shares": ("Shares", "share"),
        "cycle": ("Durations in a cycle that repeats", "time"),
        "daily": ("Hours at each stress: a day, a year or in all", "time"),
        "trace": ("A logger's trace", "time"),
    }.items()
}


def _stresses(evidence: Evidence, candidate: Candidate, account: Account) -> dict[str, Array]:
    """With the columns of words, which may name groups."""
    reading, taken = evidence.reading, [*candidate.by_column, *evidence.ignored]
    names = [
        name
        for name, column in evidence.columns.items()
        if name not in taken
        and (
            name in (*evidence.stresses, *evidence.groups)
            or not (column.is_dated or column.is_timed or _as_share(column) > 0)
        )
    ]
    table, sources = bins.as_values(evidence.table, names, reading, account)
    numbers = NumberReader(table, reading.decimal)
    found: dict[str, Array] = {}
    for name, cells in table.columns.items():
        is_numeric = numbers.raw(name).share_numeric > 0.5
        is_stress = headers.looks_like_stress(name) or is_numeric or holds_conditions(cells)
        if (
            is_stress
            and name not in evidence.groups
            and (reading.stresses is None or set(sources[name]) & set(evidence.stresses))
        ):
            found.update([read_stress(table, numbers, name, dict(reading.units), np.ones(len(table), dtype=bool))])
            account.roles |= dict.fromkeys(sources[name], "stress")
        elif (
            (not is_stress or name in evidence.groups)
            and (groups := read_labels(cells)) is not None
            and (groups != "").all()
        ):
            found[name] = groups
            account.roles[name] = "group"
    return found | swing_and_peak({name: values for name, values in found.items() if values.dtype.kind == "f"})[0]


def _merged(rows: pd.DataFrame, shares: Array, account: Account) -> tuple[pd.DataFrame, Array]:
    """A trace's readings at one stress as one row. They are rounded only as far as it takes to fit a mission."""
    numeric = rows.select_dtypes("number")
    for steps in (0, 1000, 100, 20):
        if steps:
            width = ((numeric.max() - numeric.min()) / steps).replace(0, 1.0)
            rows = rows.assign(**(numeric.min() + ((numeric - numeric.min()) / width).round() * width))
        position = rows.groupby(list(rows.columns), sort=False).ngroup().to_numpy()
        if position.max() < MOST_ROWS:
            break
    if steps:
        account.notes.append(f"Each stress was rounded to 1/{steps} of its range.")
    return rows.drop_duplicates(), np.bincount(position, shares)


def read_mission_table(table: Table, fleet: bool, reading: Reading, account: Account) -> Mission:
    """For `examine` or `settled`, which pass the last two."""
    evidence = Evidence(as_shown(table, reading, account), reading)
    candidate = choose(evidence, LAYOUTS, account)
    weights = _weights(evidence, candidate, account)
    if fleet and candidate.layout != "shares":
        raise InputError("A fleet is given by shares of its units, not by durations. Name the column 'share'.")
    rows, values = (
        pd.DataFrame(_stresses(evidence, candidate, account), index=range(len(weights.values))),
        weights.values,
    )
    if candidate.layout == "trace" and len(rows.columns):
        rows, values = _merged(rows, values, account)
    stresses = [dict(zip(rows.columns, row)) for row in rows.to_numpy(dtype=object).tolist()] or [{}] * len(values)
    if weights.unit is None:
        return Mission(stresses, values.tolist(), fleet=fleet)
    unit = weights.unit if reading.time_unit is None else reading.time_unit
    return Mission(stresses, durations=[convert_time(each, weights.unit, unit) for each in values.tolist()])
