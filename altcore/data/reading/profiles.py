"""Stress profile tables: each step by its start, by its length, or by the time at which it ends."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.names import find_name, split_unit
from altcore.data.profile import Profile, Step
from altcore.data.reading.account import Account
from altcore.data.reading.answers import Reading
from altcore.data.reading.columns import headers
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.columns.stresses import holds_conditions, read_stress
from altcore.data.reading.evidence import IMPOSSIBLE, Evidence, points
from altcore.data.reading.files.hidden import as_shown
from altcore.data.reading.files.table import Table, show
from altcore.data.reading.lives import Cells
from altcore.data.reading.weighing import Candidate, Layout, choose
from altcore.errors import InputError
from altcore.wording import number

_CLOSING = re.compile(r"(?i)((end|stop|off|fin)\w*( .*)?|-)?")  # in a last row, which only says when the profile ends
_RAMP_END, _RAMP_START = (
    re.compile(rf"(?:^|[\s_])(?:{words})(?![^\W_])", re.IGNORECASE) for words in ("end|final|to", "start|initial|from")
)


def _without(word: re.Pattern, name: str) -> str:
    """`Temp end (C)` as `Temp (C)`."""
    return word.sub("", name).strip(" _")


def group_column(table: Table) -> str | None:
    named = [name for name in table.columns if headers.role_of(name) == "profile"]
    return next(iter(named), None) or find_name("group", table.columns)


@dataclass(frozen=True)
class Steps:
    profiles: tuple[Profile, ...]

    @property
    def gist(self) -> str:
        starts = [number(step.start) for step in self.profiles[0].steps[:4]]
        return f"steps start at {', '.join(starts)}{' and so on' * (len(self.profiles[0].steps) > 4)}"

    def is_same(self, other: "Steps") -> bool:
        return [each.steps for each in self.profiles] == [each.steps for each in other.profiles]


def _group(evidence: Evidence) -> str | None:
    return evidence.stated.get("profile", group_column(evidence.table))


def _as_time(column: Column, role: str, evidence: Evidence) -> float:
    """As a step's start (lower), its end (upper) or its length (time)."""
    is_length = re.search(r"(?i)durat|dauer|dur[eé]e|hold|halte|dwell|length|soak|step|保持", column.name)
    is_timed = column.is_timed or column.role in ("time", "lower", "upper") or "duration" in column.name.casefold()
    is_sided = column.speaks_of("start") or column.speaks_of("end") or column.speaks_of("cumulative")
    is_stress = column.is_physical or column.names_stress
    if column.name == _group(evidence) or is_stress and not column.role or not (is_timed or is_sided):
        return IMPOSSIBLE
    group = evidence.columns.get(_group(evidence) or "")
    values = pd.Series(column.values).groupby(group.codes if group else np.zeros(evidence.rows))
    rises, from_zero = not (values.diff() <= 0).any(), (values.min() == 0).all()
    is_cumulative = column.speaks_of("cumulative")
    if role == "lower":
        return points(
            (True, -9),
            (column.role == role, 24),
            (from_zero, 10),
            (from_zero and rises, 8),
            (column.speaks_of("start"), 4),
        )
    if role == "upper":
        is_named = is_cumulative or column.speaks_of("end")
        return points(
            (True, 3),
            (column.role == role, 12),
            (is_named, 6),
            (not rises and column.role != role, -20),
            (from_zero, -20),
        )
    is_other = is_cumulative and rises or column.role in ("lower", "upper") or column.speaks_of("end") and rises
    return points((True, 4), (is_length, 4), (is_other, -12), (from_zero, -20), (not len(column.given), -20))


def _propose(layout: str, evidence: Evidence) -> Iterator[Candidate]:
    first, *further = LAYOUTS[layout].roles
    for name, weight in evidence.options(first, partial(_as_time, role=first, evidence=evidence)):
        candidate = Candidate(layout, {first: name}, weight)
        for role in further:
            options = evidence.options(role, partial(_as_time, role=role, evidence=evidence))
            best = next((each for each in options if each[0] not in candidate.by_column and each[1] > 0), None)
            candidate = candidate.giving(role, best[0], 4) if best else candidate
        if weight > 0 or evidence.reading.layout:
            yield candidate


def _stress_columns(evidence: Evidence, candidate: Candidate) -> tuple[list[str], dict[str, str]]:
    """The columns of stresses, and for each that is ramped the column of its end."""
    taken = [*candidate.by_column, _group(evidence), *evidence.ignored]
    rest = {name: column for name, column in evidence.columns.items() if name not in taken}
    rest = {
        name: column
        for name, column in rest.items()
        if name in evidence.stresses or not column.is_timed or "ramp" in name.casefold()
    }
    for name, column in rest.items():
        if re.search(r"(?i)ramp|slope|(?<![a-z])rate", name) and column.is_numeric and name not in evidence.stresses:
            raise InputError(
                f"The column '{name}' looks like a ramp's rate. Give the stress at the step's end in its place, as in "
                "temperature_C_end."
            )
    plain = {_without(_RAMP_START, name): name for name in rest if not _RAMP_END.search(name)}
    ramps = {}
    for name in (name for name in rest if _RAMP_END.search(name) and not rest[name].numbers.missing.all()):
        base = find_name(_without(_RAMP_END, name), plain)
        if base is None or split_unit(_without(_RAMP_END, name))[1] not in ("", split_unit(base)[1]):
            raise InputError(
                f"The column '{name}' ends a ramp, but no column starts it in the same unit. Name them like volts "
                "and volts_end."
            )
        ramps[plain[base]] = name

    def is_stress(column: Column) -> bool:
        if evidence.reading.stresses is not None:
            return column.name in evidence.stresses
        is_numbering = headers.is_identifier(column.name) or column.name.casefold() == "step"

        return not is_numbering and (
            headers.looks_like_stress(column.name) or column.is_numeric or holds_conditions(column.cells)
        )

    found = [rest[name] for name in plain.values() if is_stress(rest[name])]
    # Beside a plain stress, a column that runs 1, 2, 3 numbers the steps.
    plainer = [
        each for each in found if each.is_physical or each.names_stress or not (each.numbering and each.given[0] <= 1)
    ]
    return [each.name for each in (plainer if plainer and not evidence.stresses else found)], ramps


def _bounds(cells: Cells, candidate: Candidate, labels: Array) -> tuple[Array, Array]:
    """Each step's start and end; NaN for an end that isn't given."""
    start, end, length = (candidate.roles.get(role) for role in ("lower", "upper", "time"))
    ends = cells.times(end, optional=True) if end else np.full(len(labels), np.nan)
    starts = cells.times(start) if start else None
    if length and not end:
        lengths = pd.Series(cells.times(length, optional=True))
        ends = (lengths.groupby(labels).cumsum() if starts is None else lengths + starts).to_numpy()
    if starts is None:
        starts = pd.Series(ends).groupby(labels).shift(fill_value=0.0).to_numpy()
    return starts, ends


def _read(evidence: Evidence, candidate: Candidate, account: Account) -> Steps:
    table, cells, group = evidence.table, Cells(evidence, account), _group(evidence)
    columns, ramps = _stress_columns(evidence, candidate)
    if not columns:
        raise InputError("The profile table has no stress column. Add one, such as temperature_C.")
    account.roles |= dict.fromkeys([*columns, *ramps.values()], "stress") | ({group: "profile"} if group else {})
    labels = np.array([show(cell) for cell in table.columns[group]] if group else [""] * len(table))
    if group and (labels != "").any():
        table.refuse(labels == "", group, "names no profile. Fill it in.")
    starts, ends = _bounds(cells, candidate, labels)
    last = [show(table.columns[column][-1]) for column in columns]
    if len(candidate.roles) == 1 < len(table) and "lower" in candidate.roles and all(map(_CLOSING.fullmatch, last)):
        ends[-2] = starts[-1]
        cells.turn_to(table := table.take(np.arange(len(table) - 1)))
        labels = labels[:-1]
    everywhere, units = np.ones(len(table), dtype=bool), dict(evidence.reading.units)
    read = {column: read_stress(table, cells.numbers, column, units, everywhere) for column in columns}
    read = {column: (_without(_RAMP_START, name), values) for column, (name, values) in read.items()}
    targets = {
        read[base][0]: cells.numbers.values(name, "stress", optional=True)
        for base, name in ramps.items()
        if base in read
    }
    profiles = []
    for label in dict.fromkeys(labels.tolist()):
        rows = np.flatnonzero(labels == label)
        rows = rows[np.argsort(starts[rows], kind="stable")]
        gap = np.isin(
            np.arange(len(table)), rows[:-1][np.abs(ends[rows][:-1] - starts[rows][1:]) > 1e-9 * starts[rows][1:]]
        )
        blamed = candidate.roles.get("upper") or candidate.roles.get("time", "")
        table.refuse(gap, blamed, "is not where the next step starts. Close the gap or the overlap.")
        steps = []
        for row in rows:
            stress = {name: float(values[row]) for name, values in read.values()}
            ramp = {
                name: float(values[row])
                for name, values in targets.items()
                if np.isfinite(values[row]) and values[row] != stress[name]
            }
            steps.append(Step(float(starts[row]), stress, ramp))
        end = float(np.nan_to_num(ends[rows[-1]], nan=np.inf))
        profiles.append(Profile(tuple(steps), end, label, cells.stated_unit))
    return Steps(tuple(profiles))


_NEEDS = "The profile table needs a column 'start' (the time each step begins), or a column 'duration'. Add one."
LAYOUTS: dict[str, Layout[Steps]] = {
    name: Layout(title, _NEEDS, roles, partial(_propose, name), _read)
    for name, (title, roles) in {
        "starts": ("The time at which each step starts", ("lower", "upper", "time")),
        "lengths": ("The length of each step", ("time",)),
        "cumulative": ("Cumulative times, at which the steps end", ("upper",)),
    }.items()
}


def read_profiles(table: Table, reading: Reading, account: Account) -> tuple[Profile, ...]:
    """For `examine` or `settled`, which pass the last two."""
    evidence = Evidence(as_shown(table, reading, account), reading)
    candidate = choose(evidence, LAYOUTS, account)
    account.settle(LAYOUTS[candidate.layout].roles, candidate.roles)
    return _read(evidence, candidate, account).profiles
