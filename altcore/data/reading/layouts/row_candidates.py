"""Layouts with a row for each unit or group of units: which columns could play which part."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from altcore.arrays import Array
from altcore.data.reading.columns import headers, support
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.columns.status import SURVIVED, answered, meaning_of
from altcore.data.reading.evidence import IMPOSSIBLE, STATED, Evidence, points
from altcore.data.reading.layouts import dates, unit_log
from altcore.data.reading.weighing import Candidate

_HOPELESS = 12  # a time this far behind the best is not helped by any status or count
Timed = tuple[Candidate, Array]  # with the time at which each row was last seen


def _survivors(evidence: Evidence, candidate: Candidate, times: Array) -> Array:
    """As far as that is plain yet."""
    roles = candidate.roles
    if "status" not in roles:
        last = evidence.columns[roles.get("upper") or roles["time"]]
        return np.isnan(last.values) & (not last.is_dated) | (last.numbers.mark == ">")
    codes = evidence.codes(evidence.columns[roles["status"]], times)
    likeliest = {code: codes.likeliest(code) for code in codes.codes[:50] if code not in codes.meanings}
    return codes.meaning_rows(likeliest | codes.meanings | answered(evidence.reading.statuses), SURVIVED)


def _with_status(evidence: Evidence, core: Candidate, times: Array) -> Iterator[Candidate]:
    used = [evidence.columns[name] for name in core.roles.values()]
    marks_survivors = any(column.has_marks or column.has_gaps for column in used) or "removed" in core.roles

    def as_status(column: Column) -> float:
        if column in used:
            return IMPOSSIBLE
        codes = evidence.codes(column, times)
        is_answered = bool(set(answered(evidence.reading.statuses)) & set(codes.codes))
        return support.as_status(column, codes, evidence) + points((is_answered, 3))

    for name, weight in evidence.options("status", as_status, optional=True):
        yield core.giving("status", name, weight - points((name and marks_survivors and weight < 8, 6)))


def _with_count(evidence: Evidence, candidate: Candidate, times: Array) -> Iterator[Candidate]:
    failed = ~_survivors(evidence, candidate, times)
    used = [evidence.columns[name] for name in candidate.roles.values()]
    is_grouped = not evidence.repeats(*(column.codes for column in used))
    has_exact_times = candidate.layout != "intervals"

    def as_count(column: Column) -> float:
        if column in used:
            return IMPOSSIBLE
        return support.as_count(column, failed, is_grouped, has_exact_times)

    for name, weight in evidence.options("count", as_count, optional=True):
        yield candidate.giving("count", name, weight)


def _completed(evidence: Evidence, cores: Iterable[Timed]) -> Iterator[Candidate]:
    """Each way to give the times a status, a count and removals."""
    found = list(cores)
    best = max((core.weight for core, _ in found), default=0.0)
    for core, times in (each for each in found if each[0].weight > best - _HOPELESS):
        named = evidence.options(
            "removed", lambda column: 4 if column.role == "removed" and column.is_whole else IMPOSSIBLE
        )
        core = core.giving("removed", *named[0]) if named else core
        with_status = list(_with_status(evidence, core, times))
        top = max(candidate.weight for candidate in with_status)
        for candidate in (each for each in with_status if each.weight > top - _HOPELESS / 2):
            yield from _with_count(evidence, candidate, times)


def time_options(evidence: Evidence) -> list[tuple[str, float]]:
    return evidence.options("time", partial(support.as_time, evidence=evidence))


def one_time(evidence: Evidence) -> Iterator[Candidate]:
    def cores() -> Iterator[Timed]:
        for name, weight in time_options(evidence):
            column = evidence.columns[name]
            is_guess = weight < 1 and not column.is_timed and column.role != "time" and len(evidence.columns) > 1
            is_unsure = is_guess or (weight < -3 and column.role != "time")
            weight += points((column.has_gaps, -3))
            yield Candidate("rows", {"time": name}, weight, unsure="time" if is_unsure else ""), column.values

    return _completed(evidence, cores())


def log(evidence: Evidence) -> Iterator[Candidate]:
    def as_serial(column: Column) -> float:
        is_named = headers.is_serial(column.name) or column.is_bookkeeping
        has_names = not column.blank.any() and 1 < column.different < evidence.rows
        return points((headers.is_serial(column.name), 3), (True, 1)) if is_named and has_names else IMPOSSIBLE

    serials = evidence.options("serial", as_serial)
    best = sorted(one_time(evidence) if serials else [], key=lambda candidate: -candidate.weight)[:1]
    for candidate, (name, weight) in product(best, serials):
        times = evidence.columns[candidate.roles["time"]].values
        sample = replace(evidence.table, columns={n: c.cells for n, c in evidence.columns.items()}, rows=times)
        is_stated = weight == STATED or evidence.reading.layout
        if "status" not in candidate.roles or not (is_stated or "count" not in candidate.roles):
            continue
        unit, failed = unit_log.units(sample, name), ~_survivors(evidence, candidate, times)
        is_shared = len(set(times.tolist())) <= len(times) / 2
        if is_stated or (
            not evidence.has_profiles and (is_shared or weight > 1) and unit_log.is_log(unit, times, failed)
        ):
            yield replace(candidate, layout="log").giving("serial", name, weight + 3 * is_shared)


def beside_duration(evidence: Evidence) -> Iterator[Candidate]:
    """A failure time where there was a failure, and in another column the time of the others."""

    def cores() -> Iterator[Timed]:
        for name, weight in time_options(evidence):
            time = evidence.columns[name]
            gaps = np.isnan(time.values)

            def as_duration(column: Column, time: Column = time, gaps: Array = gaps) -> float:
                if column is time or not column.may_hold_times or column.is_physical or column.names_stress:
                    return IMPOSSIBLE
                is_named = column.is_timed or column.speaks_of("survived") or column.speaks_of("end")
                return points(
                    (True, -3),
                    (is_named, 4),
                    (column.speaks_of("survived") or (column.has_gaps and np.isnan(column.values[~gaps]).all()), 2),
                    ((column.values >= time.values)[~gaps].all(), 3),
                    (
                        (column.values * 1.001 < time.values).mean() > 0.1
                        or np.isnan(column.values[gaps]).mean() > 0.5,
                        -20,
                    ),
                    (column.speaks_of("life") and not column.speaks_of("survived"), -5),
                )

            if gaps.any() or evidence.reading.layout or evidence.stated.get("survived"):
                gaps = gaps if gaps.any() else ~gaps
                for other, more in evidence.options("survived", partial(as_duration, gaps=gaps)):
                    more += points((time.speaks_of("survived") and not time.speaks_of("failed"), -6))
                    seen = np.where(np.isnan(time.values), evidence.columns[other].values, time.values)
                    yield Candidate("duration", {"time": name, "survived": other}, weight + more), seen

    return _completed(evidence, cores())


def _pairs(evidence: Evidence, layout: str) -> Iterator[tuple[Candidate, Column, Column]]:
    as_end = support.as_bound if layout == "intervals" else support.as_meter
    named = evidence.reading.one_of("start_end", ("interval", "elapsed"))
    if named and not layout.startswith(named) and not evidence.reading.layout:
        return
    options = (evidence.options(role, partial(as_end, role=role)) for role in ("lower", "upper"))
    for (first, weight), (second, more) in product(*options):
        lower, upper = evidence.columns[first], evidence.columns[second]
        is_free = evidence.reading.layout or (weight + more > 1 and (weight > 0 or upper.has_gaps and lower.is_timed))
        if first != second and is_free and not lower.is_dated:
            weight += more + points(((upper.values < lower.values).sum() > max(1, 0.2 * evidence.rows), -20))
            yield Candidate(layout, {"lower": first, "upper": second}, weight), lower, upper


def _rival_lives(evidence: Evidence, *pair: Column) -> list[tuple[Column, float]]:
    found = [(evidence.columns[name], weight) for name, weight in time_options(evidence)]
    return [(column, weight) for column, weight in found if column not in pair and weight > 2]


def intervals(evidence: Evidence) -> Iterator[Candidate]:
    def cores() -> Iterator[Timed]:
        for core, lower, upper in _pairs(evidence, "intervals"):
            opens = lower.given[lower.given > 0]
            is_inspected = lower.speaks_of("last good") or "lower" in lower.name.casefold()
            weight = points(
                (upper.has_gaps, 3),
                (
                    upper.has_gaps
                    and not lower.has_gaps
                    and (upper.values > lower.values).sum() == len(upper.given) > 0,
                    4,
                ),
                (len(opens) and np.isin(opens, upper.given).mean() > 0.5, 2),
                (upper.role == "time", 6 if is_inspected else -8),
                (lower.speaks_of("meter"), -6),
                (lower.role != "lower" and not np.isfinite(lower.values + upper.values).any(), -5),
                (lower.speaks_of("measured") or upper.speaks_of("measured") and not upper.is_timed, -4),
            )
            for life, its in _rival_lives(evidence, lower, upper)[:1]:
                outside = (life.values < lower.values) | (life.values > upper.values)
                if np.allclose(upper.values - lower.values, life.values) or outside.mean() > 0.5:
                    weight -= 12
                elif life.role == "time":
                    core = core.giving("time", life.name, its if its < STATED or core.weight > STATED else 0)
            yield replace(core, weight=core.weight + weight), np.fmax(lower.values, upper.values)

    return _completed(evidence, cores())


def _between_dates(evidence: Evidence) -> Iterator[Timed]:
    def as_date(column: Column, role: str) -> float:
        is_sided = column.role == role or column.speaks_of("start" if role == "lower" else "end")
        meaning = meaning_of(column.name.casefold())
        is_failure = meaning != SURVIVED and (meaning or column.speaks_of("failed") or column.speaks_of("life"))
        return points(
            (not column.is_dated, IMPOSSIBLE),
            (is_sided, 1.5),
            (is_failure, {"upper": 3 if column.has_gaps else 1.5, "lower": -3, "survived": -3}[role]),
            (column.different == 1 and evidence.rows > 2 and role == "upper", -3),
        )

    order = list(evidence.columns)
    options = (evidence.options(role, partial(as_date, role=role)) for role in ("lower", "upper"))
    for (first, weight), (second, more) in product(*options):
        if first == second or not evidence.columns[first].is_dated:
            continue
        weight += more + points((order.index(second) < order.index(first), -3))
        core = Candidate("elapsed", {"lower": first, "upper": second}, weight)
        thirds = evidence.options("survived", partial(as_date, role="survived"))
        for third, its in (option for option in thirds if option[0] not in (first, second)):
            if evidence.columns[second].has_gaps:
                core = core.giving("survived", third, its)
                break
        hours = dates.hours_between(evidence.columns[first].cells, evidence.columns[second].cells)
        # Logged hours or cycles that grow with the calendar span are the same life, without the stoppages.
        is_logged = any(life.is_timed and life.trend_with(hours) > 0.7 for life, _ in _rival_lives(evidence))
        yield replace(core, weight=core.weight - 4 * is_logged), hours


def elapsed(evidence: Evidence) -> Iterator[Candidate]:
    def cores() -> Iterator[Timed]:
        yield from _between_dates(evidence)
        for core, lower, upper in _pairs(evidence, "elapsed"):
            ran = upper.values - lower.values
            weight = core.weight + points((upper.has_gaps or lower.has_gaps, -8), ((ran == 0).mean() > 0.2, -8))
            for life, its in _rival_lives(evidence, lower, upper)[:1]:
                # A column that holds the life itself is at least as good.
                weight = weight if weight > STATED else min(weight, its - 4 * np.allclose(ran, life.values, rtol=0.01))
            yield replace(core, weight=weight), ran

    return _completed(evidence, cores())
