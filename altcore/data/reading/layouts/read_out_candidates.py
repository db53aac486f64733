"""Read-out tables: which columns could count the failures, the passes and the sample."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, product

import numpy as np
import pandas as pd

from altcore.data.names import split_unit
from altcore.data.reading.columns import headers, status
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.evidence import IMPOSSIBLE, STATED, Evidence, points
from altcore.data.reading.files.table import FRACTION
from altcore.data.reading.layouts import across, row_candidates
from altcore.data.reading.weighing import Candidate

_MOST_ROWS = 50_000
_LEAST_SAMPLE = 5  # 1/2 is more likely an oven or a date
_LEAVING = re.compile(r"(?i)pull|taken (off|out)|run.?outs|withdr|remov|susp|cens|entnom|retir")
REMAINING = re.compile(
    r"(?i)remain|still|sound|intact|functional|left|good|pass|surviv|alive|working|(?<![a-z])ok|i\.?o\.?$|良品"
)


def _holds_fractions(column: Column) -> bool:
    sizes = [int(match[2]) for entry in column.entries[:200] if (match := FRACTION.fullmatch(entry[:40]))]
    return len(sizes) > len(column.entries[:200]) / 2 and max(sizes) >= _LEAST_SAMPLE


def _holds_counts(column: Column) -> bool:
    return _holds_fractions(column) or (column.is_numeric and column.is_whole)


def _names_failures(column: Column) -> bool:
    is_worded = column.speaks_of("failures") and not (
        column.is_timed or column.is_physical or column.speaks_of("coded")
    )
    return headers.may_count_failures(column.name) or is_worded


def _may_be_codes(column: Column) -> bool:
    values = set(column.given.tolist())
    return not _holds_fractions(column) and (values <= {-1, 0, 1} or values == {1, 2})


def _as_failures(column: Column) -> float:
    is_named = _names_failures(column)
    is_fraction = _holds_fractions(column) and (
        is_named or not (column.is_bookkeeping or column.names_stress or re.search("(?i)dat[eu]|day", column.name))
    )
    if not (is_fraction or (is_named and column.is_numeric)) or (is_fraction and REMAINING.search(column.name)):
        return IMPOSSIBLE
    return points(
        (is_named or column.speaks_of("status"), 4),
        (column.speaks_of("cumulative"), -3),
        (column.is_physical, -6),
        (column.speaks_of("first bad") and column.has_gaps, IMPOSSIBLE),
    )


def _as_size(column: Column) -> float:
    is_named = headers.may_be_sample_size(column.name) or column.speaks_of("units") or column.speaks_of("sample")
    is_other = _names_failures(column) or _LEAVING.search(column.name) or REMAINING.search(column.name)
    if (
        not (is_named and column.is_numeric and column.is_whole)
        or is_other
        or column.names_stress
        or column.is_physical
    ):
        return IMPOSSIBLE
    return points(
        (True, 8), (column.numbering > 1, -12), (column.is_timed, -12), (column.given.max() < _LEAST_SAMPLE, -4)
    )


def _as_named(column: Column, pattern: re.Pattern[str]) -> float:
    is_named = pattern.search(column.name) and not (
        column.is_timed
        or _names_failures(column)
        or column.speaks_of("last good")
        or column.has_gaps
        and pattern is REMAINING
    )
    is_coded = pattern is REMAINING and _may_be_codes(column)
    return 4 if is_named and _holds_counts(column) and not is_coded else IMPOSSIBLE


def _with_sample(evidence: Evidence, core: Candidate) -> Iterator[Candidate]:
    """Each way to say how many units there were. It adds no points to the best."""
    for role, pattern in (("removed", _LEAVING), ("passed", REMAINING)):
        options = evidence.options(role, partial(_as_named, pattern=pattern))
        core = core.giving(role, next((name for name, _ in options if name not in core.by_column), ""), 0)
    sizes = [each for each in evidence.options("size", _as_size, optional=True) if each[0] not in core.by_column]
    for name, weight in sizes:
        yield core.giving("size", name, weight - max(its for _, its in sizes))


def _lead_of_codes(evidence: Evidence, candidate: Candidate) -> float:
    """A column of 0 and 1 is a status, unless a sample stands beside it that is read again and again."""
    name = candidate.roles.get("size") or candidate.roles.get("passed")
    if not name or evidence.reading.failed_code or evidence.reading.statuses:
        return -20
    sizes, times = evidence.columns[name], evidence.columns[candidate.roles["time"]]
    in_order = pd.Series(sizes.values).iloc[np.argsort(times.values, kind="stable")]
    never_grows = not (in_order.groupby(evidence.level[in_order.index]).diff() > 0).any()
    is_sample = sizes.given.min() >= _LEAST_SAMPLE and (never_grows or sizes.different <= 3)
    is_status = headers.may_be_status(candidate.roles["failures"])
    return points((True, -6), (is_sample, 8), (is_sample and sizes.role != "count", 6), (not is_status, 12))


def _only_falls(column: Column, evidence: Evidence) -> bool:
    return not (pd.Series(column.values).groupby(evidence.level).diff() > 0).any()


def _long(evidence: Evidence) -> Iterator[Candidate]:
    """It is weighed against the best reading as units, which would take the same time."""
    counted = [("failures", *option) for option in evidence.options("failures", _as_failures)]
    counted = counted or [
        ("passed", *each) for each in evidence.options("passed", partial(_as_named, pattern=REMAINING))
    ]
    if not counted and evidence.reading.layout:
        counted = [
            ("passed" if _only_falls(c, evidence) else "failures", c.name, 0.0)
            for c in evidence.free
            if _holds_counts(c) and not (c.is_timed or c.is_physical or c.names_stress or c.is_bookkeeping)
        ]
    times = row_candidates.time_options(evidence) if counted else []
    times = [
        each
        for each in times
        if evidence.columns[each[0]].is_timed or evidence.columns[each[0]].role in ("time", "upper")
    ] or times
    as_units = chain(row_candidates.one_time(evidence), row_candidates.intervals(evidence)) if times else ()
    if (rival := max(as_units, key=lambda candidate: candidate.weight, default=None)) is None:
        return
    for (role, name, weight), (time, its) in product(counted, times):
        column, clock = evidence.columns[name], evidence.columns[time]
        other = evidence.columns.get(rival.roles.get("status", ""))
        has_status = other not in (None, column) and other and (other.role == "status" or not other.is_numeric)
        lead = weight - max(each for *_, each in counted) + its - max(each for _, each in times)
        lead += points(
            (has_status and weight < STATED and not (other and (other.is_numeric or headers.is_note(other.name))), -20),
            (clock.has_gaps or clock.has_marks, -20),
            (clock.role == "upper" or clock.speaks_of("end"), 4),
            (role == "passed" and weight < STATED and not evidence.rows > clock.different > 1, -3),
        )
        core = Candidate("read_outs", {"time": time, role: name}, rival.weight + lead)
        for candidate in _with_sample(evidence, core) if time != name else ():
            is_coded = role == "failures" and _may_be_codes(column) and weight < STATED
            yield candidate.giving("", "", _lead_of_codes(evidence, candidate) if is_coded else 8)


def _by_read_out(evidence: Evidence) -> Iterator[Candidate]:
    timed = across.read_out_times(evidence.free)
    columns = [
        c
        for c, (_, unit) in timed.items()
        if unit or _holds_fractions(c) or c.name.isdigit() or evidence.reading.layout
    ]
    if len(columns) < 2 or not any(map(_holds_counts, columns)):
        return
    has_fractions = any(map(_holds_fractions, columns))
    is_answered = evidence.reading.sample_size or evidence.reading.read_outs
    has_time = any(
        weight > 4 and evidence.columns[name] not in timed for name, weight in row_candidates.time_options(evidence)
    )
    core = Candidate("read_outs", {}, 12, tuple((column.name, "results") for column in columns))
    for candidate in _with_sample(evidence, core):
        is_sized = has_fractions or is_answered or "size" in candidate.roles
        weight = points(
            (is_sized, 9),
            (not is_sized and evidence.repeats(), -4),
            (not is_sized and not any(unit for _, unit in timed.values()), -12),
            (has_time, -12),
            (any(len(column.given) and not column.is_whole for column in columns), -20),
        )
        yield candidate.giving("", "", weight)


def _by_level(evidence: Evidence) -> Iterator[Candidate]:
    timed = across.read_out_times([column for column in evidence.free if not column.name.isdigit()])
    levels = {
        column: level for column in evidence.free if column not in timed and (level := headers.level_of(column.name))
    }
    if len(levels) < 2 or len({tuple(level) for level in levels.values()}) > 1 or not all(map(_holds_counts, levels)):
        return
    has_unit = any(split_unit(name)[1] for name in next(iter(levels.values())))
    is_numbered = not has_unit and all(
        level == {name: at} for at, level in enumerate(levels.values(), 1) for name in level
    )
    has_status = any(
        column.role == "status" or any(map(status.plain_meaning, map(status.code_of, column.entries[:5])))
        for column in evidence.free
    )
    for name, weight in row_candidates.time_options(evidence):
        clock = evidence.columns[name]
        if clock not in levels and (clock.is_timed or clock.role == "time" or weight == STATED):
            weight += points((True, 18), (is_numbered, -24), (has_status, -24), (clock.different < evidence.rows, -4))
            core = Candidate("read_outs", {"time": name}, weight, tuple((column.name, "results") for column in levels))
            yield from _with_sample(evidence, core)


def read_outs(evidence: Evidence) -> Iterator[Candidate]:
    if len(evidence.table) <= _MOST_ROWS and evidence.stated.get("failures") != "":
        yield from chain(_by_read_out(evidence), _by_level(evidence), _long(evidence))
