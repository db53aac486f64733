"""Read-out tables: the failures found among a sample at each inspection. They become rows of intervals."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.names import find_name
from altcore.data.reading.columns import headers, status
from altcore.data.reading.columns.numbers import NumberReader, Numbers, same_cells
from altcore.data.reading.files.table import FRACTION, Table, is_empty, show
from altcore.data.reading.layouts.dates import holds_dates
from altcore.data.reading.layouts.layout import Reading, column_named
from altcore.errors import InputError, Question

KINDS = {
    "new": "new since the last read-out",
    "cumulative": "cumulative",
    "separate": "of separate samples, each inspected once",
}
_MOST_ROWS = 50_000
_DATE = re.compile(r"(?i)dat[eu]|day|fecha|when")
_LOT = re.compile(r"(?i)(?<![a-z])(lot|batch|group|wafer|board|leg|cell|date.?code|charge)")
_LEAVING = re.compile(r"(?i)pull|withdr|remov|remain|surviv|susp|cens")
_LEAST_SAMPLE = 5  # 1/2 is more likely an oven or a date
_SERIES, _TIME, _ALL = " series", " time", " all"  # working columns; no header begins with a space


@dataclass(frozen=True)
class Reshaped:
    """A table of intervals, the roles of the columns that it replaces, and how they were understood."""

    table: Table
    roles: dict[str, str]
    note: str


@dataclass(frozen=True)
class _Counts:
    """One entry for each read-out. `source` has the cells that go with it, and `sizes` is NaN where none is given."""

    source: Table
    times: Array
    failures: Array
    sizes: Array
    time_unit: str
    roles: dict[str, str]
    heading: str  # of the failures


def _holds_fractions(cells: Array) -> bool:
    shown = [show(cell) for cell in cells[:200] if show(cell)]
    sizes = [int(match[2]) for text in shown if (match := FRACTION.fullmatch(text[:40]))]
    return len(sizes) > len(shown) / 2 and max(sizes) >= _LEAST_SAMPLE


def _whole(table: Table, name: str, optional: bool = False) -> tuple[Array, Array]:
    """A column's counts, and the sizes in cells such as 2/77."""
    matches = [FRACTION.fullmatch(show(cell)) for cell in table.columns[name]]
    counts = np.array([match[1] if match else cell for match, cell in zip(matches, table.columns[name])], dtype=object)
    counts[is_empty(table.columns[name])] = ""
    numbers = NumberReader(replace(table, columns={name: counts}), None)
    if re.search("(?i)%|percent|pct", name) or (numbers.raw(name).unit == "%").any():
        raise InputError(f"The column '{name}' gives percentages. Give the number of units that failed in their place.")
    if any(matches) and re.search("(?i)pass|good|surviv", name):
        raise InputError(
            f"The column '{name}' counts the units that passed. Write its cells as failed/tested, like 2/77."
        )
    values = numbers.values(name, "number of units", optional)
    table.refuse((values < 0) | (values % 1 > 0) | (values > 1e12), name, "is not a number of units. Give a whole one.")
    return values, np.array([float(match[2]) if match else np.nan for match in matches])


def _named(table: Table, reading: Reading, role: str, candidates: list[str]) -> str:
    if role in reading.columns:
        return reading.columns[role] and column_named(table, reading.columns[role])
    if len(candidates) > 1:
        choices = {name: f"The column '{name}'" for name in candidates}
        title = headers.ROLES[role].lower()
        raise Question(f"Which of {' and '.join(candidates)} gives the {title}?", f"column:{role}", choices)
    return next(iter(candidates), "")


def _sizes(table: Table, reading: Reading, free: list[str]) -> tuple[str, Array]:
    numeric = [name for name in free if Numbers.of(table.columns[name]).share_numeric > 0.5]
    candidates = [name for name in numeric if headers.may_be_sample_size(name) and not headers.looks_like_stress(name)]
    name = _named(table, reading, "size", [name for name in candidates if not headers.may_count_failures(name)])
    return name, _whole(table, name, optional=True)[0] if name else np.full(len(table), np.nan)


def _times(table: Table, name: str, reading: Reading) -> tuple[Array, str]:
    numbers = NumberReader(table, reading.decimal)
    times = numbers.values(name, "time")
    table.refuse(times < 0, name, "is a negative time. Give the time on test, from zero up.")
    return times, headers.time_unit_of(name) or numbers.unit(name)


def _is_time(name: str) -> bool:
    return (
        headers.role_of(name) == "time" or headers.may_be_time(name) or bool(re.search("(?i)read.?(out|point)", name))
    )


def _failure_columns(table: Table, free: list[str]) -> list[str]:
    found = []
    has_size = any(map(headers.may_be_sample_size, free))
    for name in free:
        if not headers.may_count_failures(name):
            found += [name] if _holds_fractions(table.columns[name]) and headers.may_be_status(name) else []
            continue
        numbers = Numbers.of(table.columns[name])
        values = set(numbers.point[np.isfinite(numbers.point)].tolist())
        may_be_codes = values <= {0, 1} or values == {1, 2}
        is_counted = numbers.share_numeric > 0.5 and not (
            may_be_codes and (headers.may_be_status(name) or not has_size)
        )
        if is_counted or _holds_fractions(table.columns[name]):
            found.append(name)
    unnamed = [
        name
        for name in free
        if not (headers.is_identifier(name) or headers.looks_like_stress(name) or _DATE.search(name))
    ]
    found = found or [name for name in unnamed if _holds_fractions(table.columns[name])]
    return [name for name in found if not re.search("(?i)cum|total", name)] or found


def _long(table: Table, reading: Reading, free: list[str]) -> _Counts | None:
    counted = [] if reading.columns.get("failures") else _failure_columns(table, free)
    rest = [name for name in free if name not in counted]
    has_status = any(
        headers.role_of(name) == "status" or status.holds_status_words(table.columns[name]) for name in rest
    )
    if has_status and not reading.columns.get("failures"):
        return None
    if not (failures := _named(table, reading, "failures", counted)):
        return None
    if not (time := _named(table, reading, "time", [name for name in rest if _is_time(name)])):
        question = f"The column '{failures}' counts failures at each read-out. Which column gives the time?"
        raise Question(question, "column:time", {name: f"The column '{name}'" for name in rest})
    rest = [name for name in rest if name not in (time, failures)]
    if leaving := [name for name in rest if _LEAVING.search(name)]:
        raise InputError(
            f"The column '{leaving[0]}' counts units that left or remained. In its place give the number of "
            "units that were inspected at each read-out, as in the template 'Read-outs'."
        )
    size, sizes = _sizes(table, reading, rest)
    counts, stated = _whole(table, failures)
    times, unit = _times(table, time, reading)
    roles = {time: "time", failures: "failures"} | ({size: "size"} if size else {})
    roles |= {name: "" for name in rest if headers.may_count_failures(name)}
    return _Counts(
        source=table,
        times=times,
        failures=counts,
        sizes=np.where(np.isnan(stated), sizes, stated),
        time_unit=unit,
        roles=roles,
        heading=failures,
    )


def _wide(table: Table, reading: Reading, free: list[str]) -> _Counts | None:
    """A column for each read-out and a row for each lot; or a column for each stress and a row for each read-out."""
    timed = {name: found for name in free if (found := headers.read_out_of(name))}
    timed = {name: found for name, found in timed.items() if found[1] or _holds_fractions(table.columns[name])}
    levels = {name: level for name in free if name not in timed and (level := headers.level_of(name))}
    rest = [name for name in free if name not in timed and name not in levels]
    clocks = [reading.columns["time"]] if reading.columns.get("time") else [name for name in rest if _is_time(name)]
    if len(timed) > 1 and not clocks:
        if len(units := {unit for _, unit in timed.values()} - {""}) > 1:
            raise InputError(f"The read-outs are in {' and '.join(sorted(units))}. Convert them to one unit.")
        names = list(timed)
        unit = next(iter(units), "")
        roles = {}
        times = [np.full(len(table), time) for time, _ in timed.values()]
    elif len(levels) > 1 and len({tuple(level) for level in levels.values()}) == 1 and len(clocks) == 1:
        names = list(levels)
        time = column_named(table, clocks[0])
        counts = np.concatenate([Numbers.of(table.columns[name]).point for name in names])
        if (counts % 1 > 0).any():
            return None
        moments, unit = _times(table, time, reading)
        times = [moments] * len(names)
        roles = {time: "time"}
        rest = [name for name in rest if name != time]
    else:
        return None
    size, sizes = _sizes(table, reading, rest)
    failures, stated = (np.concatenate(parts) for parts in zip(*(_whole(table, name, True) for name in names)))
    rows = np.tile(np.arange(len(table)), len(names))
    is_read = np.isfinite(failures)
    source = table.take(rows[is_read])
    for stress in levels.get(names[0], ()):
        source.columns[stress] = np.repeat([levels[name][stress] for name in names], len(table))[is_read]
    if names[0] in timed:
        source.columns[_SERIES] = rows[is_read].astype(float)
    sizes = np.where(np.isnan(stated), sizes[rows], stated)[is_read]
    roles |= dict.fromkeys(names, "failures") | ({size: "size"} if size else {})
    return _Counts(
        source=source,
        times=np.concatenate(times)[is_read],
        failures=failures[is_read],
        sizes=sizes,
        time_unit=unit,
        roles=roles,
        heading=names[0],
    )


def _series(counts: _Counts, reading: Reading) -> list[Array]:
    """The read-outs of each sample, in order of time."""
    table = counts.source
    others = {name: same_cells(cells) for name, cells in table.columns.items() if name not in counts.roles}
    frame = pd.DataFrame(others | {_TIME: counts.times, _ALL: 0})
    keys = [_ALL]
    lot = reading.columns.get("lot")
    doubtful: list[str] = []
    for name in others:
        is_whole = not is_empty(table.columns[name]).any() and not holds_dates(table.columns[name])
        is_lot = frame[name].duplicated(keep=False).all() and frame.groupby(_TIME)[name].nunique().max() > 1
        is_named = name == lot or name in reading.groups or (lot is None and is_whole and _LOT.search(name))
        if name == _SERIES or headers.looks_like_stress(name) or is_named or (is_whole and is_lot):
            keys.append(name)
        elif is_whole and lot is None and name not in reading.ignore and not _DATE.search(name):
            doubtful.append(name)
    spare = [name for name in others if name not in keys]
    while (twice := frame.duplicated([*keys, _TIME]).to_numpy()).any():
        if not spare:
            raise InputError(
                f"Row {table.rows[np.argmax(twice)]} repeats a read-out time of the same sample. Add a column that "
                "names each lot, or add the rows up."
            )
        keys.append(min(spare, key=lambda name: frame.duplicated([*keys, name, _TIME]).sum()))
        spare.remove(keys[-1])
    if splitting := [name for name in doubtful if frame.groupby(keys)[name].nunique().max() > 1]:
        choices = {name: f"Yes: '{name}' names the sample" for name in splitting}
        raise Question(
            f"Are the rows at one stress separate samples, told apart by {' or '.join(splitting)}?",
            "column:lot",
            choices | {"": "No: they are read-outs of the same units"},
        )
    series = map(np.asarray, frame.groupby(keys).indices.values())
    return [rows[np.argsort(counts.times[rows])] for rows in series]


def _outcomes(failures: Array, sizes: Array, kind: str) -> tuple[Array, Array] | None:
    """The new failures at each read-out, and the survivors that leave then. None if the counts can't be of this kind.

    A size is of the units still on test or, where that can't be, of those and the earlier failures together.
    """
    if kind == "separate":
        return (failures, sizes - failures) if (failures <= sizes).all() else None
    new = np.diff(failures, prepend=0.0) if kind == "cumulative" else failures
    with_failed = sizes - (np.cumsum(new) - new)
    readings = (with_failed, sizes) if kind == "cumulative" else (sizes, with_failed)
    leaving = [on_test - new - np.append(on_test[1:], 0.0) for on_test in readings]
    possible = [each for each in leaving if (each >= 0).all() and (new >= 0).all()]
    # A sample that falls by exactly its failures has lost no other units.
    possible.sort(key=lambda each: bool(each[:-1].any()))
    return (new, possible[0]) if possible else None


def _kind(counts: _Counts, series: list[Array], given: str | None) -> str:
    if given not in (None, *KINDS):
        raise InputError(f"read_outs is '{given}'. Give one of: {', '.join(KINDS)}.")
    if given is None and (named := re.search("(?i)(cum|total)|new", counts.heading)):
        given = "cumulative" if named[1] else "new"
    totals, misfits = {}, {}
    for kind in [given] if given else KINDS:
        found = [_outcomes(counts.failures[rows], counts.sizes[rows], kind) for rows in series]
        if unfit := [rows for rows, outcome in zip(series, found) if outcome is None]:
            misfits[kind] = counts.source.rows[unfit[0][0]]
        else:
            totals[kind] = sum(outcome[0].sum() for outcome in found if outcome)
    followed = {kind: total for kind, total in totals.items() if kind != "separate" or given}
    if not totals:
        raise InputError(
            f"The read-outs that begin in row {next(iter(misfits.values()))} don't add up: there are more failures "
            "than units, a cumulative count falls, or the sample grows. Correct them."
        )
    if len(set(followed.values())) == 1:
        return next(iter(followed))
    choices = {kind: f"{KINDS[kind].capitalize()}: {total:,.0f} failures in all" for kind, total in totals.items()}
    raise Question("Are the failures at each read-out new ones, or cumulative?", "read_outs", choices)


def _with_sizes(counts: _Counts, series: list[Array], given: int | None) -> _Counts:
    """A size that is stated once holds for the later read-outs."""
    sizes = counts.sizes.copy()
    for rows in series:
        sizes[rows] = pd.Series(sizes[rows]).ffill().fillna(np.nan if given is None else given)
    if np.isnan(sizes).any():
        raise Question(
            "This is a table of failures at each read-out, but it doesn't say of how many units. How many did each "
            "sample start with? A column 'units' can give each its own.",
            "sample_size",
            {},
        )
    return replace(counts, sizes=sizes)


def from_read_outs(table: Table, reading: Reading) -> Reshaped | None:
    """A read-out table as rows of intervals; None for any other kind of table."""
    is_otherwise = any(reading.columns.get(role) for role in ("status", "lower", "upper"))
    if len(table) > _MOST_ROWS or is_otherwise or reading.columns.get("failures") == "":
        return None
    taken = [find_name(name, table.columns) for name in (*(reading.stresses or ()), *reading.groups, *reading.ignore)]
    free = [name for name in table.columns if name not in taken]
    if (counts := _wide(table, reading, free) or _long(table, reading, free)) is None or not len(counts.times):
        return None
    series = _series(counts, reading)
    counts = _with_sizes(counts, series, reading.sample_size)
    first = np.array([rows[0] for rows in series])
    if (
        not headers.may_count_failures(counts.heading)
        and "failures" not in reading.columns
        and (counts.failures[first] > 0.9 * counts.sizes[first]).all()
    ):
        raise InputError(
            f"In '{counts.heading}' nearly every unit is counted at the first read-out, so these may be passes. Write "
            "the cells as failed/tested, like 2/77, under the heading 'failed'."
        )
    kind = _kind(counts, series, reading.read_outs)
    parts = []
    for rows in series:
        outcome = _outcomes(counts.failures[rows], counts.sizes[rows], kind)
        times = counts.times[rows]
        assert outcome
        before = np.zeros(len(rows)) if kind == "separate" else np.append(0.0, times[:-1])
        parts += [(rows, before, times, outcome[0]), (rows, times, np.full(len(rows), np.nan), outcome[1])]
    rows, lower, upper, units = map(np.concatenate, zip(*parts))
    intervals = with_intervals(
        counts.source.take(rows), [*counts.roles, _SERIES], lower, upper=upper, unit=counts.time_unit, count=units
    )
    return Reshaped(intervals.take(units > 0), counts.roles, f"The failures at each read-out are {KINDS[kind]}.")


def with_intervals(table: Table, replaced: list[str], lower: Array, upper: Array, unit: str, count: Array) -> Table:
    """The table with the tidy columns of inspection data in place of those `replaced`."""
    suffix = f" ({unit})" if unit else ""
    tidy = {f"time_lower{suffix}": lower, f"time_upper{suffix}": upper, "count": count}
    kept = {name: cells for name, cells in table.columns.items() if name not in replaced and name not in tidy}
    return replace(table, columns=tidy | kept)
