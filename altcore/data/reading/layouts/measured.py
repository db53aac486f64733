"""The layouts of measurements: a row for each reading, a column for each time, or a column for each unit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.reading.account import Account
from altcore.data.reading.columns import headers, topics
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.evidence import IMPOSSIBLE, Evidence, points
from altcore.data.reading.files.table import show
from altcore.data.reading.lives import Cells, Lives
from altcore.data.reading.weighing import Candidate, Layout
from altcore.errors import InputError
from altcore.wording import counted, number

SIDES = {
    **dict.fromkeys(("", "exact", "ok", "=", "in range", "measured"), 0),
    **dict.fromkeys(("above", ">", "over", "over range", "overrange", "right", "right censored"), 1),
    **dict.fromkeys(("below", "<", "under", "under range", "underrange", "left", "left censored"), -1),
}
_AGE = re.compile(
    r"(?<![\d.,])([1-9]\d{0,2}(?:[, '\u00a0\u202f]\d{3})+(?!\d)|\d+(?:[.,]\d+)?)[\s_]*\(?([^\W\d_]*(?: ?h\w*)?)"
)
_POINTED_THOUSANDS = re.compile(r"(?<![\d.])([1-9]\d{0,2})\.(\d{3})(?!\d)")
_UNAGED = re.compile(r"(?i)(?<![a-z])(initial|unaged|baseline|as.received|pre(.?test)?|fresh|virgin|t.?zero)(?![a-z])")
SUMMARY = re.compile(
    r"(?i)(?<![a-z])(mean|average|avg|median|st(an)?d(ard)?\.? ?dev\w*|min|max|limit|"
    r"spec(?![\s._#-]*\d)|total)(?![a-z])"
)
_VALUE = re.compile(r"(?i)value|reading|measure\w*|response|result|degradation|y|(mess)?wert")


@dataclass(frozen=True)
class Measured:
    """Readings, a row each; a missed one is NaN. `unit` is None where the table names no units.

    `is_named` says that the user or the header plainly calls them units, and not only specimens or columns.
    """

    ages: Lives
    value: Array
    status: Array
    unit: Array | None
    value_name: str
    is_named: bool = False

    @property
    def gist(self) -> str:
        given = self.value[np.isfinite(self.value)]
        if not len(given):
            return "no readings"
        span = f"from {number(float(given.min()))} to {number(float(given.max()))}"
        return f"{counted(len(given), 'reading')} {span}, times up to {number(float(np.nanmax(self.ages.lower)))}"

    def is_same(self, other: "Measured") -> bool:
        has_same_units = (self.unit is None) == (other.unit is None)
        return has_same_units and self.ages.is_same(other.ages) and np.array_equal(self.value, other.value, True)


def sides_in(column: Column) -> bool:
    return all(entry.casefold() in SIDES for entry in column.entries) and not column.is_numeric


def _as_time(column: Column) -> float:
    is_worded = any(_UNAGED.search(entry) for entry in column.entries[:50])
    if column.names_stress or column.is_dated:
        return IMPOSSIBLE
    if not (column.is_numeric or is_worded and len(column.given)) or column.different < 2 or column.given.min() < 0:
        return IMPOSSIBLE
    return points(
        (column.role == "time", 6),
        (column.is_timed, 8),
        (column.different <= len(column.cells) / 2, 2),
        (column.given.min() == 0, 2),
        (column.is_physical or column.is_bookkeeping, -8),
    )


def _times(evidence: Evidence) -> Iterator[tuple[Candidate, str]]:
    """Each column that may be the time, as the start of a candidate. One that doesn't say so is asked about."""
    for name, weight in evidence.options("time", _as_time):
        is_said = "time" in evidence.stated or evidence.columns[name].is_timed or evidence.columns[name].role == "time"
        if is_said or not any(column.is_dated for column in evidence.free):
            yield Candidate("readings", {"time": name}, weight, unsure="" if is_said else "time"), name


def _is_reading(column: Column) -> bool:
    """By its header and its cells, whatever the layout."""
    is_set = column.has_levels and column.names_stress and not headers.level_of(column.name)
    return column.is_numeric and not column.is_dated and not is_set and not (column.numbering > 2 and column.is_whole)


def _as_value(column: Column) -> float:
    if not column.is_numeric or column.different < 2 or column.is_dated:
        return IMPOSSIBLE
    return points(
        (_VALUE.fullmatch(column.name), 12),
        (not column.has_levels, 4),
        (column.speaks_of("measured") or column.is_physical, 1),
        (not _is_reading(column), -6),
        (column.is_timed or column.is_bookkeeping, -8),
    )


def _as_unit(column: Column) -> float:
    if column.blank.all() or column.names_stress or column.is_timed or column.is_physical:
        return IMPOSSIBLE
    if column.different == 1 and headers.is_unit(column.entries[0]):  # a unit of measure
        return IMPOSSIBLE
    is_likely = column.is_bookkeeping or headers.is_identifier(column.name) or not column.is_numeric
    is_group = re.search(r"(?i)lot|batch|oven|chamber|supplier|vendor|group|operator|rack", column.name)
    return points((headers.is_serial(column.name), 14), (is_likely, 4), (True, -8), (is_group, -6))


def _tells_units_apart(column: Column, evidence: Evidence, time: str) -> bool:
    """Whether it recurs, but never at one age and stress."""
    aged = evidence.columns[time].values > 0
    recurs = 2 < column.different <= evidence.rows / 2
    keys = pd.DataFrame({"level": evidence.level, "unit": column.codes, "time": evidence.columns[time].codes})
    return recurs and not keys[aged].duplicated().any() and (column.is_whole or not column.is_numeric)


def _in_rows(evidence: Evidence) -> Iterator[Candidate]:
    status = evidence.options("status", lambda c: 5 if c.role == "status" or sides_in(c) and c.entries else IMPOSSIBLE)
    for timed, time in _times(evidence):

        def as_unit(column: Column, time: str = time) -> float:
            return _as_unit(column) + points((_tells_units_apart(column, evidence, time), 9))

        for value, of_value in evidence.options("value", _as_value):
            for unit, of_unit in evidence.options("serial", as_unit, optional=True):
                found = timed.giving("value", value, of_value)
                yield found.giving("serial", unit, of_unit).giving("status", status[0][0] if status else "", 0)


def age_in(header: str) -> tuple[float, str] | None:
    """The time, and its unit, in a header such as `500 h`, `ESR 500h (mΩ)` or `Initial`."""
    for match in _AGE.finditer(header[:80]):
        is_grouped = re.fullmatch(r"[1-9]\d{0,2}([^\d.]\d{3})+", match[1])
        time = float(re.sub(r"\D", "", match[1]) if is_grouped else match[1].replace(",", "."))
        if unit := headers.time_unit_of(f"x ({match[2]})"):
            return time, unit
        if re.fullmatch(r"(?i)k ?(h|hrs?|hours?)", match[2]):
            return 1000 * time, "h"
        if is_grouped and match[0] == header:
            return time, ""
    if _UNAGED.search(header):
        return 0.0, ""
    found = headers.read_out_of(header)
    stem = re.sub(r"[\W\d_]+", " ", header).strip()
    is_of_time = not stem or stem.casefold() == "t" or headers.may_be_time(stem)
    return (found[0], headers.time_unit_of(stem)) if found and is_of_time else None


def _times_across(evidence: Evidence) -> Iterator[Candidate]:
    ages = {c.name: age for c in evidence.free if (c.is_numeric or c.blank.all()) and (age := age_in(c.name))}
    if len(ages) > 1:
        across = tuple((name, "values") for name in ages)
        has_unit = any(unit for _, unit in ages.values())
        found = Candidate("times_across", {}, 24 if has_unit or min(ages.values())[0] == 0 else 8, across)

        def as_unit(column: Column) -> float:
            is_distinct = not evidence.repeats(column.codes)
            return IMPOSSIBLE if column.name in ages or not is_distinct else _as_unit(column) + 8

        for unit, of_unit in evidence.options("serial", as_unit, optional=True):
            yield found.giving("serial", unit, of_unit)


def _units_across(evidence: Evidence) -> Iterator[Candidate]:
    for timed, time in _times(evidence):
        columns = [c for c in evidence.free if c.name != time and c.is_numeric and not age_in(c.name)]
        columns = [c for c in columns if not SUMMARY.search(c.name)]
        # A column that never changes, or counts by one, is a unit only if it is named like those that plainly are.
        plain = [c for c in columns if _is_reading(c) and (c.different > 1 or len(c.given) < 3)]
        stems = {_stem(c.name) for c in plain}
        columns = [c for c in columns if _stem(c.name) in stems]
        is_family = len(stems) == 1 or all(headers.level_of(_stress_part(c.name)) for c in columns)
        if len(columns) > 1:
            is_long = evidence.repeats(evidence.columns[time].codes)
            weight = timed.weight + points((is_family, 12), (len(columns) > 3, 4), (is_long, -8))
            across = tuple((column.name, "values") for column in columns)
            yield replace(timed, layout="units_across", weight=weight, across=across)


def _stem(header: str) -> str:
    return re.sub(r"\d+|(?<![a-zA-Z])[A-Z]$", "", header)


def _stress_part(header: str) -> str:
    """`85 C` of `Unit 3 (85 C)` or `85C #2`: the numbers that have a stress's unit."""
    parts = re.findall(r"(?<![A-Za-z\d.])-?\d+(?:\.\d+)?\s*(?:[°º]|deg\s*)?[A-Za-z%]+", header.replace("_", " "))
    return " ".join(part for part in parts if headers.level_of(part))


def _values(cells: Cells, name: str) -> tuple[Array, Array]:
    # A wide table's header gives the unit of a time or a stress, and not that of its cells.
    values = cells.numbers.values(name, "reading", optional=True, marks=True, header="")
    mark, gaps = cells.numbers.raw(name).mark, np.isnan(values)
    gaps[gaps] = [
        bool(re.fullmatch(r"(?i)[-+]?(inf(inity)?|∞)", str(cell))) for cell in cells.table.columns[name][gaps]
    ]
    cells.table.refuse(gaps, name, "is out of range. Give the instrument's limit, as in >100.")
    return values, (mark == ">") * 1 - (mark == "<")


def _ages(cells: Cells, name: str, is_needed: Array) -> Array:
    position, distinct = pd.factorize(cells.table.columns[name], use_na_sentinel=False)
    is_unaged = np.array([isinstance(cell, str) and bool(_UNAGED.search(cell)) for cell in distinct])[position]
    if is_unaged.any():
        cells.turn_to(cells.table.with_columns({name: np.where(is_unaged, "0", cells.table.columns[name])}))
    ages = cells.times(name, optional=True)
    cells.table.refuse(np.isnan(ages) & is_needed, name, "gives no time for its reading. Fill it in.")
    return ages


def _names(cells: Array) -> Array:
    position, distinct = pd.factorize(cells, use_na_sentinel=False)
    return np.array([show(cell) for cell in distinct])[position]


def _as_lives(ages: Array, unit: str, rows: Array) -> Lives:
    return Lives(ages, np.full(len(ages), np.inf), np.ones(len(ages)), unit, rows)


def _read_rows(evidence: Evidence, candidate: Candidate, account: Account) -> Measured:
    cells, roles = Cells(evidence, account), candidate.roles
    value, status = _values(cells, roles["value"])
    ages = _ages(cells, roles["time"], np.isfinite(value))
    if name := roles.get("status"):
        sides = pd.Series(np.char.lower(_names(cells.table.columns[name]))).map(SIDES).to_numpy(dtype=float)
        problem = "is no status of a reading. Write exact, above or below, or say that the column is to be ignored."
        cells.table.refuse(np.isnan(sides) & np.isfinite(value), name, problem)
        cells.table.refuse(np.isnan(value) & (np.abs(sides) == 1), roles["value"], "gives no limit. Fill it in.")
        status = np.where(status == 0, np.nan_to_num(sides), status).astype(int)
    unit = None
    if name := roles.get("serial"):
        unit = _names(cells.table.columns[name])
        cells.table.refuse((unit == "") & np.isfinite(value), name, "names no unit. Fill it in.")
    is_named = "serial" in evidence.stated or roles.get("serial", "").casefold() == "unit"
    return Measured(
        _as_lives(ages, cells.time_unit, np.arange(len(ages))), value, status, unit, roles["value"], is_named
    )


def _stacked(cells: Cells, names: list[str]) -> tuple[Array, Array, Array]:
    """The values, their statuses and their rows, column after column."""
    value, status = (np.concatenate(part) for part in zip(*(_values(cells, name) for name in names)))
    return value, status, np.tile(np.arange(len(cells.table)), len(names))


def _read_times_across(evidence: Evidence, candidate: Candidate, account: Account) -> Measured:
    cells, names = Cells(evidence, account), candidate.spread("values")
    times, units = zip(*filter(None, map(age_in, names)))
    if evidence.reading.decimal != "." and any(map(_POINTED_THOUSANDS.search, names)):
        # 1.000 h after 500 h is a thousand hours.
        whole = tuple(age[0] for name in names if (age := age_in(_POINTED_THOUSANDS.sub(r"\1\2", name))))
        if evidence.reading.decimal == "," or (sorted(whole) == list(whole) and sorted(times) != list(times)):
            times = whole
    if len(set(units) - {""}) > 1:
        raise InputError(
            f"The headers give times in {' and '.join(sorted(set(units) - {''}))}. Convert them to one unit."
        )
    if twice := [name for name, time in zip(names, times) if times.count(time) > 1]:
        raise InputError(
            f"The columns '{twice[0]}' and '{twice[1]}' are for the same time. If they are different measurements, say "
            "that all but one are to be ignored; if they are replicates, give each a row."
        )
    value, status, rows = _stacked(cells, names)
    serial = candidate.roles.get("serial")
    unit = _names(cells.table.columns[serial]) if serial else np.char.add("row ", cells.table.rows.astype(str))
    ages = np.repeat(times, len(cells.table)) * (evidence.reading.time_factor or 1.0)
    stem = re.sub(r"(?i)\s*(at|after|@)?[\s_]*\d+(\.\d+)?[\s_]*[^\W\d_]*", "", names[-1], count=1).strip(" _")
    is_worded = bool(stem) and not topics.speaks_of(stem, "time") and stem.casefold() != "t"
    lives = _as_lives(ages, cells.time_unit or max(units), rows)
    return Measured(lives, value, status, unit[rows], stem if is_worded else "value", bool(serial))


def _read_units_across(evidence: Evidence, candidate: Candidate, account: Account) -> Measured:
    cells, names = Cells(evidence, account), candidate.spread("values")
    value, status, rows = _stacked(cells, names)
    ages = _ages(cells, candidate.roles["time"], np.bincount(rows, np.isfinite(value)) > 0)
    levels = [headers.level_of(_stress_part(name)) for name in names]
    if len({tuple(level) for level in levels}) > 1:
        raise InputError("Some of the headers state a stress, and others none or another. State the same in each.")
    stresses = {name: np.repeat([level[name] for level in levels], len(ages)) for name in levels[0]}
    lives = replace(_as_lives(ages[rows], cells.time_unit, rows), stresses=stresses)
    return Measured(lives, value, status, np.repeat(names, len(ages)), "value")


LAYOUTS: dict[str, Layout[Measured]] = {
    "readings": Layout(
        "Measurements: a row for each reading",
        "Measurements need a column of times on test (not dates) and one of values, or several columns of readings.",
        ("time", "value", "serial", "status"),
        _in_rows,
        _read_rows,
    ),
    "times_across": Layout(
        "Measurements: a column for each time",
        "This layout needs columns of readings, headed by their times like '500 h'.",
        ("serial",),
        _times_across,
        _read_times_across,
    ),
    "units_across": Layout(
        "Measurements: a column for each unit",
        "This layout needs a column of times, and a column of readings for each unit.",
        ("time",),
        _units_across,
        _read_units_across,
    ),
}
