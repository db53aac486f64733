"""Tables that look like lives at constant stress, and are not."""

import re
from collections.abc import Iterator

import numpy as np

from altcore.arrays import Array
from altcore.data.reading.account import Account, Doubt
from altcore.data.reading.columns import headers, topics
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.evidence import Evidence, points
from altcore.data.reading.layouts import across, row_candidates, rows
from altcore.data.reading.lives import Lives
from altcore.data.reading.weighing import Candidate
from altcore.errors import Caution, InputError, Question

_STEPPING = re.compile(r"(?i)per step|increment|step size|ramp rate|(last|into) step|step failed")
_AT_AN_AGE = re.compile(r"(?i)\d[\s_]?(h|hrs?|hours?|d|days?|wk|weeks?|cyc\w*)(?![a-z])")


def _best_as_lives(evidence: Evidence) -> list[Candidate]:
    return sorted(row_candidates.one_time(evidence), key=lambda candidate: -candidate.weight)[:1]


def _drifts(column: Column, ages: Column, evidence: Evidence) -> bool:
    if not column.is_numeric or column.is_bookkeeping or column.is_timed or column in evidence.level_columns:
        return False
    is_varied = column.different > max(ages.different - 1, 0.4 * evidence.rows) and not column.numbering
    if not is_varied or column.role or headers.may_be_count(column.name) or headers.may_count_failures(column.name):
        return False
    is_followed = any(headers.is_serial(other.name) and evidence.repeats(other.codes) for other in evidence.free)
    is_replicated = ages.different <= evidence.rows / 4  # as when a sample is taken out and destroyed at each age
    return (ages.given == 0).any() or is_followed or is_replicated or abs(column.trend_with(ages.values)) > 0.3


def measurements(evidence: Evidence) -> Iterator[Candidate]:
    """A value at each of a few ages that the units share, and no word of failure."""
    stated = across.read_out_times(evidence.free)
    timed = [column for column in stated if column.is_numeric and column.different > 1 and not column.has_marks]
    has_fractions = any((column.given % 1 != 0).any() or column.given.min() < 0 for column in timed)
    is_large = all(column.given.min() > 0 for column in timed) and evidence.repeats()
    if len(timed) > 1 and any(stated[column][1] for column in timed) and (has_fractions or is_large):
        yield Candidate("measurements", {}, 16, tuple((column.name, "values") for column in timed))
    valued = [
        c.name
        for c in evidence.free
        if c.is_numeric and not c.has_marks and _AT_AN_AGE.search(c.name) and topics.has_physical_unit(c.name)
    ]
    aged = [c for c in evidence.free if re.match(r"\d+ ?[^\W\d]+$", c.name) and c.is_numeric and 0 < c.spread < 0.3]
    valued = valued or [column.name for column in aged if len(aged) > 2 and not across.level_in(column.name)]
    if len(valued) > 1:
        yield Candidate("measurements", {}, 16, tuple((name, "values") for name in valued))
    by_level = [column for column in evidence.free if across.level_in(column.name) and column.is_numeric]
    clocks = [
        c
        for c in evidence.free
        if c not in by_level and c.is_timed and len(c.given) > 2 and (np.diff(c.values) > 0).all()
    ]
    if len(by_level) > 1 and clocks:
        yield Candidate("measurements", {"time": clocks[0].name}, 17, tuple((c.name, "values") for c in by_level))
    for name, weight in row_candidates.time_options(evidence):
        ages = evidence.columns[name]
        steps = np.diff(np.sort(ages.given))
        is_scheduled = ages.different <= evidence.rows / 2 or (
            len(steps) > 3 and (ages.given.min() == 0 or not np.ptp(steps))
        )
        if not (
            (weight > -2 and ages.is_timed or weight > -4 and (ages.given == 0).sum() > 1 and ages.different > 2)
            and ages.different > 1
            and is_scheduled
            and not ages.has_marks
        ):
            continue
        values = [column.name for column in evidence.free if column is not ages and _drifts(column, ages, evidence)]
        for best in _best_as_lives(evidence) if values and not ages.speaks_of("life") else ():
            if "status" not in best.roles or (ages.given == 0).sum() > 1:
                weight = max(weight, best.weight) + points((True, 4), ("status" in best.roles, -6))
                yield Candidate("measurements", {"time": name}, weight, tuple((each, "values") for each in values))


def refuse_measurements(evidence: Evidence, candidate: Candidate, account: Account) -> Lives:
    words = (
        f"The column '{candidate.spread('values')[0]}' seems to hold measurements taken at fixed ages. Those ages are "
        "not lives, as nothing failed at them."
    )
    if evidence.reading.layout is None:
        choices = {
            "measurements": "They are measurements at fixed ages: a degradation test",
            "read_outs": "They count units at each read-out",
        }
        choices |= (
            {"rows": "Each row is a unit that failed then"} if candidate.roles else {"replicates": "They are lives"}
        )
        raise Question(f"{words} Which is it?", "layout", choices)
    raise InputError(
        f"{words} They call for a degradation analysis, with the threshold at which a unit has failed: read them "
        "with read_degradation."
    )


def _rises_with(times: Array, stress: Column) -> bool:
    """Whether no unit at a higher stress ended sooner. At constant stress, that is the wrong way round."""
    both = np.isfinite(times) & np.isfinite(stress.values)
    order = np.lexsort((stress.values[both], times[both]))
    return both.sum() > 4 and stress.different > 2 and bool((np.diff(stress.values[both][order]) >= 0).all())


def _reached(evidence: Evidence, time: str) -> Iterator[tuple[Column, bool]]:
    """The stresses that may be those which each unit had reached, and whether the header says so too."""
    times = evidence.columns[time].values
    for column in () if evidence.has_profiles else evidence.columns.values():
        is_stress = column.is_numeric and (column.names_stress or column.is_physical and column.speaks_of("reached"))
        if is_stress and column.name not in evidence.ignored and column.name != time:
            is_named = column.speaks_of("reached")
            is_only = not any(other.different > 1 and other is not column for other in evidence.level_columns)
            is_step = any(other.speaks_of("reached") and _rises_with(times, other) for other in evidence.free)
            if _rises_with(times, column) or (is_named and is_only and column.trend_with(times) > 0.6):
                yield column, (is_named or is_step) and is_only


def steps(evidence: Evidence) -> Iterator[Candidate]:
    is_chosen = evidence.reading.layout is not None
    reached = [
        column.name
        for column in evidence.free
        if (column.is_physical or column.names_stress) and column.speaks_of("reached")
    ]
    if reached and not evidence.has_profiles and any(_STEPPING.search(name) for name in evidence.columns):
        yield Candidate("steps", {}, 30, ((reached[0], "stress"),))
    for best in _best_as_lives(evidence) if is_chosen or any(c.speaks_of("reached") for c in evidence.free) else ():
        named = [column.name for column, is_named in _reached(evidence, best.roles["time"]) if is_named]
        if named or is_chosen:
            yield Candidate("steps", best.roles, best.weight + 4, tuple((name, "stress") for name in named))


def _ask_steps(name: str) -> Question:
    words = f"'{name}' seems to be the stress that each unit had reached when it failed, as in a step or ramp test."
    choices = {"steps": "The stress was raised during the test", "rows": "Each unit stayed at its one stress"}
    return Question(f"{words} Was the stress raised during the test?", "layout", choices)


def read_steps(evidence: Evidence, candidate: Candidate, account: Account) -> Lives:
    if evidence.has_profiles:
        return rows.read(rows.one_time, evidence, candidate, account)
    if evidence.reading.layout is None:
        raise _ask_steps(candidate.spread("stress")[0])
    raise InputError(
        "A step or ramp test can't be fitted from the stress at failure alone. Add its stress profile: a table with "
        "each step's start and stress."
    )


def doubt_steps(evidence: Evidence, candidate: Candidate) -> Iterator[Doubt]:
    """Where only the numbers suggest it."""
    if candidate.layout == "rows" and evidence.reading.layout is None:
        for column, _ in _reached(evidence, candidate.roles["time"]):
            question = _ask_steps(column.name)
            remedy = "If it was, these are not lives at constant stress: give the stress profile."
            yield Doubt(column.name, question, Caution("stress_rises_with_time", f"{question} {remedy}"))
