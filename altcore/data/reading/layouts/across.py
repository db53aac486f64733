"""Layouts with lives or results across several columns: one for each level, each replicate or each read-out."""

import re
from collections.abc import Iterator
from functools import cache

import numpy as np

from altcore.arrays import Array
from altcore.data.names import split_unit
from altcore.data.reading.account import Account
from altcore.data.reading.columns import headers, status, stresses, topics
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.columns.status import FAILED, LEFT_OUT, SURVIVED, Codes, Ends
from altcore.data.reading.evidence import Evidence, points
from altcore.data.reading.files.table import is_empty
from altcore.data.reading.layouts import unit_log
from altcore.data.reading.lives import NO_STATUS, Cells, Lives
from altcore.data.reading.weighing import Candidate
from altcore.errors import Caution, InputError, Question

_INDEX = re.compile(r"(?i)\d+|(?<![a-z])(?:[a-z]|[ivx]+)(?![a-z])")
_NOT_READ = ("", "-", "–", "—", "n/a", "na", "/")
_TICKS = {"✓": SURVIVED, "✔": SURVIVED, "√": SURVIVED, "○": SURVIVED, "✗": FAILED, "✘": FAILED, "×": FAILED}


def level_in(name: str) -> dict[str, float]:
    """As `headers.level_of`, but for a header that also speaks of time, such as `Hours85` or `Life 85 C (h)`."""
    stem, unit = split_unit(name)
    words = re.split(r"([\W_]+|(?<=[a-z]{3})(?=\d))", stem if headers.time_unit_of(f"x ({unit})") else name)
    rest = "".join(word for word in words if not (len(word) > 2 and (headers.may_be_time(word) or word == "Status")))
    return headers.level_of(name) or headers.level_of(re.sub(r"^\W*(?:at|[tT](?=_?\d))?[\s_@]*", "", rest))


def _holds_lives(column: Column) -> bool:
    is_coded = len(column.given) > 2 and set(column.given.tolist()) <= {-1, 0, 1, 2}
    return column.may_hold_times and not is_coded and not column.is_dated


def _holds_status(column: Column) -> bool:
    is_named = column.speaks_of("status") or column.speaks_of("failed") or column.speaks_of("survived")
    is_worded = any(status.meaning_of(status.code_of(entry)) for entry in column.entries[:20])
    return (
        not _holds_lives(column)
        and (is_named or is_worded or set(column.entries) <= {"0", "1"})
        and bool(column.entries)
    )


def _by_level(evidence: Evidence) -> tuple[list[Column], float]:
    """The columns of lives, and the points for their headers. Chosen by name, they needn't state a stress."""
    numeric = [column for column in evidence.free if _holds_lives(column)]
    levels = {column: level for column in numeric if (level := level_in(column.name))}
    if len(levels) < 2 or len({tuple(level) for level in levels.values()}) > 1:
        return [c for c in numeric if evidence.reading.layout and not c.is_bookkeeping and c.numbering < 3], 0.0
    first = [next(iter(level.values())) for level in levels.values()]
    has_unit = all(split_unit(name)[1] or name == "condition" for name in next(iter(levels.values())))
    return list(levels), points(
        (True, 9),
        (has_unit, 3),
        (not has_unit and first == list(range(1, len(first) + 1)), -14),
        (all(column.different == 1 and len(column.given) > 2 for column in levels), -8),
        (
            all(column.spread < 0.3 for column in levels)
            and any(other.is_timed for other in evidence.free if other not in levels),
            -8,
        ),
    )


def levels(evidence: Evidence) -> Iterator[Candidate]:
    columns, weight = _by_level(evidence)
    if columns:
        yield Candidate("levels", {}, weight, tuple((column.name, "lives") for column in columns))


def pairs(evidence: Evidence) -> Iterator[Candidate]:
    columns, weight = _by_level(evidence)
    marks = [column for column in evidence.free if column not in columns and _holds_status(column)]
    if columns and len(marks) == len(columns):
        across = [(column.name, "lives") for column in columns] + [(column.name, "status") for column in marks]
        yield Candidate("pairs", {}, weight + 16, tuple(across))


def _are_alike(columns: list[Column], evidence: Evidence) -> bool:
    """Whether several columns with no telling headers hold numbers of one size, which rise and fall together."""
    if (
        len(columns) < 3
        or evidence.rows > 12
        or any(c.is_timed or c.is_bookkeeping or not len(c.given) for c in columns)
    ):
        return False
    sizes = [np.median(column.given) for column in columns]
    return 0 < max(sizes) < 3 * min(sizes) and all(column.trend_with(columns[0].values) >= 0 for column in columns)


def replicates(evidence: Evidence) -> Iterator[Candidate]:
    """Columns whose headers differ only in a number or a letter."""
    families: dict[str, list[Column]] = {}
    numeric = [column for column in evidence.free if _holds_lives(column) or column.blank.all()]
    for column in numeric:
        if marks := list(_INDEX.finditer(re.sub(r"\s*[(\[].*", "", column.name))):
            families.setdefault(column.name[: marks[-1].start()] + column.name[marks[-1].end() :], []).append(column)
    stem, columns = max(families.items(), key=lambda family: len(family[1]), default=("", []))
    family = Column(stem, np.concatenate([column.cells for column in columns or evidence.columns.values()]))
    numbers = [int(digits[-1]) for column in columns if (digits := re.findall(r"\d+", column.name))]
    is_series = not numbers or numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    if len(columns) < 2 or family.names_stress or family.is_physical or not is_series:
        others = [c for c in numeric if not (c.names_stress or c.is_physical or c.numbering > 2)]
        columns = others[others[0] is evidence.free[0] :] if others else []
        if not (evidence.reading.layout or _are_alike(columns, evidence)):
            return
        family = Column("", np.concatenate([column.cells for column in columns or evidence.columns.values()]))
    if columns:
        weight = points((True, 4), (len(columns) > 2, 4), (family.is_timed, 5), (family.has_marks, 4))
        weight += points((family.spread < 0.2, -6), (evidence.rows > 4 * len(columns) + 12, -4))
        yield Candidate("replicates", {}, weight, tuple((column.name, "lives") for column in columns))


def _note_gaps(cells: Cells, name: str, kept: Array, rows_are_units: bool) -> None:
    """Empty cells at the foot of a short column are no units, unless the rows are numbered."""
    is_inside = np.maximum.accumulate(kept[::-1])[::-1]
    gaps = ~kept & (is_inside | ~is_empty(cells.table.columns[name]) | rows_are_units)
    if gaps.any():
        problem = "gives no time, so that unit was left out. If it survived, give its time as 1000+."
        cells.account.cautions.append(Caution("cells_skipped", cells.table.complaint(gaps, name, problem)))


def level_columns(names: list[str], which: Array, evidence: Evidence) -> dict[str, Array]:
    found = [level_in(name) for name in names]
    if not all(found) or len({tuple(level) for level in found}) > 1:
        return {"level": np.array(names)[which]}
    units = dict(evidence.reading.units)
    return {stresses.with_unit(name, units): np.array([level[name] for level in found])[which] for name in found[0]}


def read_lives(evidence: Evidence, candidate: Candidate, account: Account) -> Lives:
    cells, table = Cells(evidence, account), evidence.table
    names, marks = candidate.spread("lives"), candidate.spread("status")
    # In cell_d and cell_h the letter counts the replicates, and is no unit.
    is_lettered = candidate.layout == "replicates" and len({name[:-1] for name in names}) == 1
    headings = [name[:-1] if is_lettered else name for name in names]
    times = np.array([cells.times(name, True, True, header) for name, header in zip(names, headings)])
    unfailed = np.array([cells.unfailed(name) for name in names])
    meaning = np.full(times.shape, None)
    if marks:
        entries = np.array([table.columns[name] for name in marks], dtype=object)
        given = np.isfinite(times) | ~np.array([is_empty(table.columns[name]) for name in marks])
        which, rows = np.nonzero(given)
        cells.turn_to(table.take(rows).with_columns({marks[0]: entries[given]}))
        codes = Codes.of(marks[0], entries[given], cache(lambda: Ends.of(times[given], which)))
        meaning[given] = cells.meanings(codes, np.ones(len(rows)))
        cells.kept(marks[0], meaning[given])
        cells.turn_to(table)
        unfailed |= np.isnan(times) & (meaning == SURVIVED)
    lower, upper = np.empty((2, *times.shape))
    for at, name in enumerate(names):
        lower[at], upper[at] = cells.marked(name, times[at], meaning[at] if marks else None)
        if unfailed[at].any():
            lower[at, unfailed[at]], upper[at, unfailed[at]] = cells.ran_for(name, unfailed[at]), np.inf
        if candidate.layout == "replicates":
            _note_gaps(cells, name, np.isfinite(lower[at]) | is_empty(table.columns[name]), False)
        else:
            _note_gaps(cells, name, np.isfinite(lower[at]), len(table.columns) > len(candidate.across))
    summed = [
        np.isclose(each[-1], [np.nanmean(each[:-1]), np.nansum(each[:-1])], rtol=2e-3).any()
        for each in times
        if np.isfinite(each).sum() > 2
    ]
    if len(summed) > 1 and all(summed):
        raise InputError(f"Row {table.rows[-1]} holds the mean or total of each column, not lives. Remove it.")
    kept = np.isfinite(lower) & (meaning != LEFT_OUT)
    which, rows = np.nonzero(kept)
    if not marks and (lower == upper)[kept].all():
        account.cautions.append(NO_STATUS)
    stated = {} if candidate.layout == "replicates" else level_columns(names, which, evidence)
    time_unit = cells.time_unit if candidate.layout == "replicates" else ""
    time_unit = (
        evidence.reading.time_unit or topics.life_unit_of(headings[0]) or cells.numbers.unit(names[0]) or time_unit
    )
    return Lives(lower[kept], upper[kept], np.ones(len(rows)), time_unit, rows, stated)


def read_out_times(columns: list[Column]) -> dict[Column, tuple[float, str]]:
    """Those whose headers state a time, each with that time and its unit."""
    timed = {column: found for column in columns if (found := headers.read_out_of(column.name))}
    is_numbered = [time for time, _ in timed.values()] == list(range(1, len(timed) + 1))  # as in TTF 1 (h), TTF 2 (h)
    return (
        {}
        if is_numbered and any(c.speaks_of("life") or re.search(r"(?i)\(|unit|sample|spec|rep", c.name) for c in timed)
        else timed
    )


def unit_of_read_outs(units: list[str]) -> str:
    if len(stated := set(units) - {""}) > 1:
        raise InputError(f"The read-outs are in {' and '.join(sorted(stated))}. Convert them to one unit.")
    return next(iter(stated), "")


def grid(evidence: Evidence) -> Iterator[Candidate]:
    timed = [
        column
        for column in read_out_times(evidence.free)
        if column.different <= 6
        and set(column.given.tolist()) <= {0, 1}
        and not any("/" in e[1:-1] and e[0].isdigit() for e in column.entries)
    ]
    if len(timed) > (not evidence.reading.layout):
        has_sizes = any(headers.may_be_sample_size(c.name) and c.is_whole and c.given.min() > 1 for c in evidence.free)
        is_worded = not any(len(column.given) for column in timed)
        weight = points((True, 9), (is_worded, 9), (has_sizes and not is_worded, -9), (evidence.repeats(), 4))
        yield Candidate("grid", {}, weight, tuple((column.name, "results") for column in timed))


def _grid_meanings(entries: Array, evidence: Evidence, account: Account) -> dict[str, str]:
    """`entries` has a row of codes for each unit. A code that units leave for another is a pass."""
    codes = [code for code in dict.fromkeys(entries.ravel().tolist()) if code not in _NOT_READ]
    steps = {step for row in entries.tolist() for step in zip(row, row[1:]) if step[0] != step[1]}
    left = {first for first, second in steps if first in codes and second in codes}
    found = {code: meaning for code in codes if (meaning := status.meaning_of(code) or _TICKS.get(code))}
    if len(codes) == 2 and len(left) == 1:
        found = {code: SURVIVED if code in left else FAILED for code in codes} | found
    if len(codes) == 2 and evidence.reading.failed_code is not None:
        found = {code: FAILED if code == status.code_of(evidence.reading.failed_code) else SURVIVED for code in codes}
    for code in (code for code in ("s", "c") if code in found and code not in left and len(codes) > 2):
        del found[code]  # "suspended", or "short"
    found |= status.answered(evidence.reading.statuses)
    account.codes = {code: (found.get(code, ""), int((entries == code).sum())) for code in codes}
    if unknown := [code for code in codes if code not in found]:
        choices = {FAILED: "Failed", SURVIVED: "Passed", LEFT_OUT: "Not inspected"}
        first, *others = (
            Question(f"What does '{code}' under a read-out mean?", f"status:{code}", choices) for code in unknown[:12]
        )
        raise Question(str(first), first.key, first.choices, others)
    # Where only failures are marked, a gap before one is a pass.
    return found if SURVIVED in found.values() else dict.fromkeys(_NOT_READ, SURVIVED) | found


def read_grid(evidence: Evidence, candidate: Candidate, account: Account) -> Lives:
    table = evidence.table
    timed = read_out_times([evidence.columns[name] for name in candidate.spread("results")])
    names = [column.name for column in sorted(timed, key=timed.__getitem__)]
    entries = np.array([[status.code_of(cell) for cell in table.columns[name]] for name in names], dtype=object).T
    meanings = _grid_meanings(entries, evidence, account)
    meaning = np.vectorize(lambda code: meanings.get(code, LEFT_OUT), otypes=[object])(entries)
    failed = (meaning != SURVIVED) & (meaning != LEFT_OUT)
    is_read = (meaning != LEFT_OUT) & ~(np.isin(entries, _NOT_READ) & (np.cumsum(failed, axis=1) > 0))
    table.refuse(~is_read.any(axis=1), names[0], "begins a row with no result. Give the unit's results.")
    unit, at = np.nonzero(is_read)
    times = np.sort([time for time, _ in timed.values()])
    last, lower, upper = unit_log.lives(table.rows[unit], unit, times[at], failed[is_read])
    dead = np.isin(np.arange(len(table)), unit[last][upper == 0])
    table.refuse(dead, names[0], "is a failure before the test began, which says nothing of life. Remove that unit.")
    account.notes.append("Each unit failed between its last pass and its first failure.")
    time_unit = evidence.reading.time_unit or unit_of_read_outs([each for _, each in timed.values()])
    return Lives(lower, upper, np.ones(len(last)), time_unit, unit[last])
