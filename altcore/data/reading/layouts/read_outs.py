"""Read-out tables: the failures found among a sample at each inspection."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.reading.account import Account
from altcore.data.reading.answers import Reading
from altcore.data.reading.columns import headers, topics
from altcore.data.reading.columns.numbers import NumberReader, same_cells
from altcore.data.reading.evidence import Evidence
from altcore.data.reading.files.table import FRACTION, Table, is_empty, show
from altcore.data.reading.layouts import across
from altcore.data.reading.layouts.dates import holds_dates
from altcore.data.reading.layouts.read_out_candidates import REMAINING
from altcore.data.reading.lives import ZERO_FAILURE, Cells, Lives
from altcore.data.reading.weighing import Candidate
from altcore.errors import InputError, Question

KINDS = {
    "new": "new since the last read-out",
    "cumulative": "cumulative",
    "separate": "of separate samples, each inspected once",
    "exact": "those that happened at that very time",
}
_DATE = re.compile(r"(?i)dat[eu]|day|fecha|when")
_LOT = re.compile(r"(?i)(?<![a-z])(lot|batch|group|wafer|board|leg|cell|date.?code|charge)")
_SERIES, _TIME, _ALL = " series", " time", " all"  # working columns; no header begins with a space


@dataclass(frozen=True)
class _Counts:
    """One entry for each read-out: its row of the table, the cells that go with it, and NaN for what isn't given."""

    rows: Array
    source: Table
    times: Array
    failures: Array
    passed: Array
    sizes: Array
    stresses: dict[str, Array]


def _whole(table: Table, name: str | None, optional: bool = True) -> tuple[Array, Array]:
    """A column's counts, and the sizes in cells such as 2/77."""
    if not name:
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    matches = [FRACTION.fullmatch(show(cell)) for cell in table.columns[name]]
    counts = np.array([match[1] if match else cell for match, cell in zip(matches, table.columns[name])], dtype=object)
    counts[is_empty(table.columns[name])] = ""
    numbers = NumberReader(replace(table, columns={name: counts}), None)
    if (
        re.search("(?i)%(?! ?rh)|percent|pct", name)
        and not headers.level_of(name)
        or (numbers.raw(name).unit == "%").any()
    ):
        raise InputError(f"The column '{name}' gives percentages. Give the number of units that failed in their place.")
    values = numbers.values(name, "number of units", optional)
    table.refuse((values < 0) | (values % 1 > 0) | (values > 1e12), name, "is not a number of units. Give a whole one.")
    return values, np.array([float(match[2]) if match else np.nan for match in matches])


def _counts(cells: Cells, candidate: Candidate) -> _Counts:
    """From one column of failures, from one for each read-out, or from one for each level."""
    table, roles, spread = cells.table, candidate.roles, candidate.spread("results")
    names: list[str | None] = [*spread] or [roles.get("failures")]
    failures, stated = (np.concatenate(parts) for parts in zip(*(_whole(table, name, bool(spread)) for name in names)))
    which, rows = np.divmod(np.arange(len(failures)), len(table))
    others = {name: column for name, column in table.columns.items() if name not in candidate.by_column}
    source, stresses = replace(table, columns=others).take(rows), {}
    if "time" in roles:
        times = cells.times(roles["time"])[rows]
        stresses = across.level_columns(spread, which, cells.evidence) if spread else {}
    else:
        timed = list(across.read_out_times([cells.evidence.columns[name] for name in spread]).values())
        times = np.array([time for time, _ in timed])[which]
        cells.time_unit = cells.time_unit or across.unit_of_read_outs([unit for _, unit in timed])
    if spread:
        source.columns[_SERIES] = (which if "time" in roles else rows).astype(float)
    stated = np.where(np.isnan(stated), _whole(table, roles.get("passed"))[1][rows], stated)
    sizes = np.where(np.isnan(stated), _whole(table, roles.get("size"))[0][rows], stated)
    read = np.isfinite(failures) | (not spread)
    passed = _whole(table, roles.get("passed"))[0][rows]
    if spread and all(map(REMAINING.search, spread)):
        failures, passed = np.full(len(rows), np.nan), failures
    stresses = {name: values[read] for name, values in stresses.items()}
    return _Counts(rows[read], source.take(read), times[read], failures[read], passed[read], sizes[read], stresses)


def _is_tally(name: str) -> bool:
    """A second count or time, which moves from one read-out to the next."""
    return headers.may_count_failures(name) or topics.speaks_of(name, "failures") or headers.role_of(name) == "lower"


def _series(counts: _Counts, reading: Reading) -> list[Array]:
    """The read-outs of each sample, in order of time."""
    table = counts.source
    others = {name: same_cells(cells) for name, cells in table.columns.items() if not _is_tally(name)}
    frame = pd.DataFrame(others | {_TIME: counts.times, _ALL: 0})
    keys = [_ALL]
    lot = reading.columns.get("lot")
    doubtful: list[str] = []
    for name in others:
        is_whole = not is_empty(table.columns[name]).any() and not holds_dates(table.columns[name])
        is_lot = frame[name].duplicated(keep=False).all() and frame.groupby(_TIME)[name].nunique().max() > 1
        is_named = name == lot or name in reading.groups or (lot is None and is_whole and _LOT.search(name))
        if (
            name == _SERIES
            or headers.looks_like_stress(name)
            or topics.speaks_of(name, "stress")
            or is_named
            or (is_whole and is_lot)
        ):
            keys.append(name)
        elif (
            is_whole
            and lot is None
            and name not in reading.ignore
            and not (_DATE.search(name) or headers.is_note(name))
        ):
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
    totals, misfits = {}, {}
    for kind in [given] if given else list(KINDS)[:3]:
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


def _ask_if_exact(counts: _Counts, series: list[Array]) -> None:
    """Failures beside suspensions may be a tally of exact times, unless the samples share their read-outs."""
    if len(series) < 2 or len(set(counts.times.tolist())) > 0.6 * len(counts.times):
        choices = {"exact": "They failed at that very time", "new": "They were found failed at that read-out"}
        raise Question("Did the units fail at each row's time, or since the row before?", "read_outs", choices)


def _named_kind(heading: str) -> str | None:
    if topics.speaks_of(heading, "cumulative"):
        return "cumulative"
    return "new" if re.search("(?i)new|neu|nouv|nuev|新", heading) else None


def _with_sizes(cells: Cells, candidate: Candidate, counts: _Counts, series: list[Array]) -> _Counts:
    """A size that is stated once holds for the later read-outs."""
    roles, given = candidate.roles, cells.reading.sample_size
    passed, removed = counts.passed, _whole(cells.table, roles.get("removed"))[0][counts.rows]
    removed, sizes = np.nan_to_num(removed), counts.sizes.copy()
    # Suspensions account for every unit that didn't fail; units pulled for analysis don't.
    lists_all = topics.speaks_of(roles.get("removed", ""), "survived") and given is None
    for rows in series:
        if np.isnan(sizes[rows]).all() and np.isfinite(passed[rows] + counts.failures[rows]).all():
            sizes[rows] = passed[rows] + counts.failures[rows]
            sizes[rows] += removed[rows] * _fits_after(passed[rows], counts.failures[rows], removed[rows])
        elif np.isnan(sizes[rows]).all() and lists_all and removed[rows].any():
            sizes[rows] = np.cumsum((counts.failures + removed)[rows][::-1])[::-1]
        else:
            at_start = passed[rows][0] if counts.times[rows][0] == 0 else np.nan
            sizes[rows] = pd.Series(sizes[rows]).ffill().fillna(at_start if given is None else given)
    if np.isnan(sizes).any():
        raise Question(
            "This is a table of failures at each read-out, but it doesn't say of how many units. How many did each "
            "sample start with? A column 'units' can give each its own.",
            "sample_size",
            {},
        )
    if np.isnan(counts.failures).any():
        name = roles.get("passed") or candidate.spread("results")[0]
        cells.table.take(counts.rows).refuse(
            ~(passed <= sizes), name, "is not a number of the units tested. Correct it."
        )
        return replace(counts, sizes=sizes, failures=sizes - passed)
    return replace(counts, sizes=sizes)


def _fits_after(passed: Array, failures: Array, removed: Array) -> bool:
    """Whether the units that remain were counted after the removals."""
    return bool((-np.diff(passed) == (failures + removed)[1:]).all())


def read(evidence: Evidence, candidate: Candidate, account: Account) -> Lives:
    cells, reading = Cells(evidence, account), evidence.reading
    counts = _counts(cells, candidate)
    if not len(counts.times):
        raise InputError("The read-outs have no results. Give the failures found at each.")
    series = _series(counts, reading)
    counts = _with_sizes(cells, candidate, counts, series)
    heading = candidate.roles.get("failures") or candidate.roles.get("passed") or candidate.spread("results")[0]
    first = np.array([rows[0] for rows in series])
    is_plain = (
        headers.may_count_failures(heading)
        or {"failures", "passed"} & {*reading.columns}
        or np.isfinite(counts.passed).any()
    )
    if not is_plain and (counts.failures[first] > 0.9 * counts.sizes[first]).all():
        raise InputError(
            f"In '{heading}' nearly every unit is counted at the first read-out, so these may be passes. Give the "
            "column the role 'passed', or write the cells as failed/tested, like 2/77."
        )
    is_remainder = (
        bool(REMAINING.search(heading) or "passed" in candidate.roles)
        and not {"size", "failures"} & set(candidate.roles)
        and not FRACTION.search(show(cells.table.columns[heading][0]))
    )
    named = "cumulative" if is_remainder else _named_kind(heading)
    if (
        "removed" in candidate.roles
        and not {"size", "passed"} & set(candidate.roles)
        and not (reading.read_outs or named)
    ):
        _ask_if_exact(counts, series)
    kind = _kind(counts, series, reading.one_of("read_outs", KINDS) or named)
    parts, removed = [], np.nan_to_num(_whole(cells.table, candidate.roles.get("removed"))[0])[counts.rows]
    for rows in series:
        outcome = _outcomes(counts.failures[rows], counts.sizes[rows], kind)
        times = counts.times[rows]
        assert outcome
        leaving = outcome[1]
        if kind != "separate" and not np.ptp(counts.sizes[rows]):  # the size is that at the start
            leaving = np.append(removed[rows][:-1], leaving[-1] - removed[rows][:-1].sum())
        if leaving[-1] < 0:
            raise InputError(f"'{candidate.roles['removed']}' removes more units than were left. Correct it.")
        before = np.zeros(len(rows)) if kind == "separate" else np.append(0.0, times[:-1])
        before = times if kind == "exact" else before
        parts += [(rows, before, times, outcome[0]), (rows, times, np.full(len(rows), np.inf), leaving)]
    rows, lower, upper, units = map(np.concatenate, zip(*parts))
    rows, lower, upper, units = (each[units > 0] for each in (rows, lower, upper, units))
    if not len(units):
        raise InputError("The read-outs have no units. Give each sample's size.")
    cells.table.take(counts.rows[rows]).refuse(upper == 0, heading, ZERO_FAILURE.partition(" If")[0])
    account.notes.append(f"The failures at each read-out are {KINDS[kind]}.")
    stresses = {name: values[rows] for name, values in counts.stresses.items()}
    return Lives(lower, upper, units, cells.time_unit, counts.rows[rows], stresses)
