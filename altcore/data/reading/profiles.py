"""Stress profile tables: ours (start, end), and JMP's pattern table (a duration for each step)."""

import re

import numpy as np

from altcore.data.names import find_name, split_unit
from altcore.data.profile import Profile, Step
from altcore.data.reading.columns import headers
from altcore.data.reading.columns.numbers import NumberReader
from altcore.data.reading.columns.stresses import holds_conditions, read_stress
from altcore.data.reading.files.table import Table, show
from altcore.data.reading.layouts.layout import Reading
from altcore.errors import InputError

_RAMP_END, _RAMP_START = (
    re.compile(rf"(?:^|[\s_])(?:{words})(?![^\W_])", re.IGNORECASE) for words in ("end|final|to", "start|initial|from")
)


def _without(word: re.Pattern, name: str) -> str:
    """`Temp end (C)` as `Temp (C)`."""
    return word.sub("", name).strip(" _")


def group_column(table: Table) -> str | None:
    named = [name for name in table.columns if headers.role_of(name) == "profile"]
    return next(iter(named), None) or find_name("group", table.columns)


def read_profiles(table: Table, reading: Reading) -> tuple[Profile, ...]:
    numbers = NumberReader(table, reading.decimal)
    group = group_column(table)
    role = {headers.role_of(name): name for name in reversed(table.columns)}
    duration = next((name for name in table.columns if "duration" in name.casefold()), None)
    start = role.get("lower")
    end = role.get("upper")
    if not (start or end or duration):
        raise InputError(
            "The profile table needs a column 'start' (the time each step begins), or a column 'duration'. Add one."
        )
    rest = [name for name in table.columns if name not in (group, duration, start, end)]
    if rate := next(
        (
            name
            for name in rest
            if re.search(r"(?i)ramp|slope|(?<![a-z])rate", name) and numbers.raw(name).share_numeric > 0.5
        ),
        None,
    ):
        raise InputError(
            f"The column '{rate}' looks like a ramp's rate. Give the stress at the step's end in its place, as in "
            "temperature_C_end."
        )
    plain = {_without(_RAMP_START, name): name for name in rest if not _RAMP_END.search(name)}
    ramps = {}
    for name in (name for name in rest if _RAMP_END.search(name) and not numbers.raw(name).missing.all()):
        base = find_name(_without(_RAMP_END, name), plain)
        if base is None or split_unit(_without(_RAMP_END, name))[1] not in ("", split_unit(base)[1]):
            raise InputError(
                f"The column '{name}' ends a ramp, but no column starts it in the same unit. Name them like volts "
                "and volts_end."
            )
        ramps[plain[base]] = name
    columns = [
        name
        for name in rest
        if name in plain.values()
        and not headers.is_identifier(name)
        and name.casefold() != "step"
        and (
            headers.looks_like_stress(name)
            or numbers.raw(name).share_numeric > 0.5
            or holds_conditions(table.columns[name])
        )
    ]
    if not columns:
        raise InputError("The profile table has no stress column. Add one, such as temperature_C.")
    read = {
        column: read_stress(table, numbers, column, dict(reading.units), np.ones(len(table), dtype=bool))
        for column in columns
    }
    read = {column: (_without(_RAMP_START, name), values) for column, (name, values) in read.items()}
    targets = {
        read[base][0]: numbers.values(name, "stress", optional=True) for base, name in ramps.items() if base in read
    }
    labels = np.array([show(cell) for cell in table.columns[group]] if group else [""] * len(table))
    if group and (labels != "").any():
        table.refuse(labels == "", group, "names no profile. Fill it in.")
    blank = np.full(len(table), np.nan)
    starts = numbers.values(start, "start") if start else blank.copy()
    ends = numbers.values(end, "end", optional=True) if end else blank.copy()
    units = {headers.time_unit_of(name) or numbers.unit(name) for name in (start, end, duration) if name} - {""}
    if len(units) > 1:
        raise InputError(f"The profile's times are in {' and '.join(sorted(units))}. Convert them to one unit.")
    profiles, unit = [], next(iter(units), "")
    for label in dict.fromkeys(labels.tolist()):
        rows = np.flatnonzero(labels == label)
        if duration and not end:
            lengths = numbers.values(duration, "duration", optional=True)[rows]
            ends[rows] = starts[rows] + lengths if start else np.cumsum(lengths)
        if not start:
            starts[rows] = np.append(0.0, ends[rows][:-1])
        rows = rows[np.argsort(starts[rows], kind="stable")]
        gap = np.isin(
            np.arange(len(table)), rows[:-1][np.abs(ends[rows][:-1] - starts[rows][1:]) > 1e-9 * starts[rows][1:]]
        )
        table.refuse(gap, end or duration or "", "is not where the next step starts. Close the gap or the overlap.")
        steps = []
        for row in rows:
            stress = {name: float(values[row]) for name, values in read.values()}
            ramp = {
                name: float(values[row])
                for name, values in targets.items()
                if np.isfinite(values[row]) and values[row] != stress[name]
            }
            steps.append(Step(float(starts[row]), stress, ramp))
        profiles.append(Profile(tuple(steps), float(np.nan_to_num(ends[rows[-1]], nan=np.inf)), label, unit))
    return tuple(profiles)
