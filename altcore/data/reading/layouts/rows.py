"""Layouts with a row for each unit or group of units: how each is read."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from altcore.arrays import Array
from altcore.data.reading.account import Account
from altcore.data.reading.columns import headers
from altcore.data.reading.columns.status import FAILED, INTERVAL, LEFT, SURVIVED
from altcore.data.reading.evidence import Evidence
from altcore.data.reading.files.table import ERROR_CELL, is_empty, show
from altcore.data.reading.layouts import dates, unit_log
from altcore.data.reading.lives import NO_STATUS, ZERO_FAILURE, Cells, Lives
from altcore.data.reading.weighing import Candidate
from altcore.errors import Caution

Bounds = Callable[[Cells, Candidate, Array | None], tuple[Array, Array]]
_OPEN_END = ("", "*", "-", "–", "—", ".")


def one_time(cells: Cells, candidate: Candidate, meaning: Array | None) -> tuple[Array, Array]:
    """A survivor with no time of its own takes that in the column `survived`, or else the user's."""
    name, other = candidate.roles["time"], candidate.roles.get("survived")
    times = cells.times(name, optional=True, marks=True)
    timeless = np.isnan(times)
    if other:
        ran = cells.times(other, optional=True)
        problem = f"gives no time, and nor does '{other}'. Give the time that the unit ran."
        cells.table.refuse(timeless & np.isnan(ran), name, problem)
        is_late = (times > ran * 1.001) & (meaning != SURVIVED)
        cells.table.refuse(is_late, name, f"is later than the time in '{other}'. Correct one of them.")
    survived = timeless & (cells.unfailed(name) | bool(other) if meaning is None else meaning == SURVIVED)
    problem = "gives no time. Fill it in; for a unit that didn't fail, give the time that it ran, like 1000+."
    cells.table.refuse(timeless & ~survived, name, problem)
    if survived.any():
        times = np.where(survived, ran if other else cells.ran_for(name, survived), times)
    lower, upper = cells.marked(name, times, meaning)
    return lower, np.where(survived, np.inf, upper)


def elapsed(cells: Cells, candidate: Candidate, meaning: Array | None) -> tuple[Array, Array]:
    """Between two dates or two readings of a meter. Where the second is missing, a third may end a survivor's time."""
    table, first, second = cells.table, candidate.roles["lower"], candidate.roles["upper"]
    if third := candidate.roles.get("survived"):
        survived = cells.numbers.raw(second).missing | cells.unfailed(second)
        ends = np.where(survived, table.columns[third], table.columns[second])
        cells.turn_to(replace(table, columns=table.columns | {second: ends}))
        meaning = np.where(survived, SURVIVED, FAILED) if meaning is None else meaning
    if dates.holds_dates(table.columns[first]):
        cells.time_unit = cells.time_unit or "h"
        times = dates.durations(cells.table, first, second, cells.reading.date_order, cells.time_unit)
    else:
        times = cells.times(second) - cells.times(first)
        table.refuse(times < 0, second, f"is before the time in '{first}'. Swap or correct them.")
    cells.account.notes.append(f"Each unit ran from '{first}' to '{second}'.")
    return cells.marked(second, times, meaning)


def _warn_of_gaps(cells: Cells, name: str, gaps: Array, odd: Callable[[str], object], problem: str) -> None:
    found = np.zeros(len(gaps), dtype=bool)
    found[gaps] = [bool(odd(show(cell))) for cell in cells.table.columns[name][gaps]]
    if found.any():
        cells.account.cautions.append(Caution("cells_skipped", cells.table.complaint(found, name, problem)))


def _under_status(
    cells: Cells, candidate: Candidate, lower: Array, upper: Array, meaning: Array
) -> tuple[Array, Array]:
    refuse, first, second = cells.table.refuse, candidate.roles["lower"], candidate.roles["upper"]
    survived, left = meaning == SURVIVED, meaning == LEFT
    problem = "opens an interval, but the status says that the unit failed before a time. Correct one of them."
    refuse(left & (lower > 0) & (lower < upper), first, problem)
    problem = "is also where the interval opens, but the status says that it is one. Correct one of them."
    refuse((meaning == INTERVAL) & (lower == upper), second, problem)
    lower, upper = np.where(left, 0.0, lower), np.where(left, np.fmax(lower, upper), upper)
    refuse(~survived & np.isnan(upper), second, "leaves a failure without a time. Give the time it was found failed.")
    if headers.role_of(second) != "time":  # ALTA's end time is a survivor's too
        problem = "closes an interval, but the status says censored. Empty it, or mark the row failed."
        refuse(survived & (upper > lower), second, problem)
    return np.where(survived, np.fmax(lower, upper), lower), np.where(survived, np.nan, upper)


def interval(cells: Cells, candidate: Candidate, meaning: Array | None) -> tuple[Array, Array]:
    table, first, second = cells.table, candidate.roles["lower"], candidate.roles["upper"]
    lower, upper = cells.times(first, optional=True), cells.times(second, optional=True, marks=True)
    runs_on = cells.numbers.raw(second).mark == ">"
    lower, upper = np.where(runs_on, np.fmax(lower, upper), lower), np.where(runs_on, np.nan, upper)
    if name := candidate.roles.get("time"):
        exact = cells.times(name, optional=True)
        problem = f"lies outside '{first}' to '{second}'. Keep either the time or the interval."
        table.refuse((exact < lower) | (exact > upper), name, problem)
        lower, upper = (np.where(np.isnan(lower) & np.isnan(upper), exact, bound) for bound in (lower, upper))
    endless = np.isnan(lower) & ~is_empty(table.columns[first])
    endless[endless] = [bool(re.search("(?i)inf|∞", show(cell))) for cell in table.columns[first][endless]]
    table.refuse(endless, first, "can't open an interval. Give the time at which the unit was last seen working.")
    problem = f"gives no time, and nor does '{second}'. For a survivor, give the time it was last seen working."
    table.refuse(np.isnan(lower) & np.isnan(upper), first, problem)
    table.refuse(upper < lower, second, f"is before the time in '{first}'. Swap or correct them.")
    problem = "was read as 0: a failure before the first inspection. If the unit passed one, give its time."
    _warn_of_gaps(cells, first, np.isnan(lower), lambda cell: cell not in _OPEN_END, problem)
    if meaning is None:
        problem = "is an error, and was read as a survivor. Correct it, or empty it."
        _warn_of_gaps(cells, second, np.isnan(upper), ERROR_CELL.fullmatch, problem)
    else:
        lower, upper = _under_status(cells, candidate, lower, upper, meaning)
    table.refuse(upper == 0, second, ZERO_FAILURE)
    return np.nan_to_num(lower), np.nan_to_num(upper, nan=np.inf)


def _with_removals(cells: Cells, name: str, lives: Lives) -> Lives:
    removed, failed = cells.whole(name, 0.0), np.isfinite(lives.upper)
    problem = "removes survivors from a row that is itself censored, which would count them twice. Empty it."
    cells.table.refuse((removed > 0) & ~failed, name, problem)
    rows = np.arange(len(removed)) if lives.rows is None else lives.rows
    some = removed > 0
    return replace(
        lives,
        lower=np.append(lives.lower, lives.upper[some]),
        upper=np.append(lives.upper, np.full(some.sum(), np.inf)),
        count=np.append(lives.count, removed[some]),
        rows=np.append(rows, rows[some]),
    )


def _last_seen(cells: Cells, candidate: Candidate) -> Array:
    """Roughly, and with no cell refused."""
    names = [candidate.roles[role] for role in ("lower", "upper", "time", "survived") if role in candidate.roles]
    if candidate.layout == "elapsed" and cells.evidence.columns[names[0]].is_dated:
        return dates.hours_between(*(cells.table.columns[name] for name in names[:2]))
    values = [np.fmax(numbers.point, numbers.comma) for numbers in map(cells.numbers.raw, names)]
    return np.asarray(values[1] - values[0] if candidate.layout == "elapsed" else np.fmax.reduce(values))


def read(bounds: Bounds, evidence: Evidence, candidate: Candidate, account: Account) -> Lives:
    cells, roles = Cells(evidence, account), candidate.roles
    meaning = rows = None
    if name := roles.get("status"):
        meaning = cells.status(name, partial(_last_seen, cells, candidate), cells.whole(roles.get("count"), 1.0))
        if not (kept := cells.kept(name, meaning)).all():
            rows, meaning = np.flatnonzero(kept), meaning[kept]
            cells.turn_to(cells.table.take(kept))
    lower, upper = bounds(cells, candidate, meaning)
    count = cells.whole(roles.get("count"), 1.0)
    if serial := roles.get("serial"):
        cells.table.refuse(is_empty(cells.table.columns[serial]), serial, "names no unit. Fill it in.")
        failed = np.isfinite(upper)
        unit = unit_log.units(cells.table, serial)
        last, lower, upper = unit_log.lives(cells.table.rows, unit, np.where(failed, upper, lower), failed)
        account.notes.append("It is a log: each unit failed between its last pass and its first failure.")
        return Lives(lower, upper, count[last], cells.time_unit, last if rows is None else rows[last])
    lives = Lives(lower, upper, count, cells.time_unit, rows)
    if "removed" in roles:
        return _with_removals(cells, roles["removed"], lives)
    if meaning is None and (lower == upper).all() and "survived" not in roles:
        account.cautions.append(NO_STATUS)
    return lives
