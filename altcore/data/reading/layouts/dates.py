"""Durations from start and end dates."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.durations import HOURS_IN, hours_in
from altcore.data.reading.files.table import Table, show
from altcore.errors import InputError, Question

_HOUR = np.timedelta64(1, "h")
_NUMERIC = r"^(\d{1,2})[./-](\d{1,2})[./-](\d{4}|\d{2})(?!\d)"
_YEAR_FIRST = r"^(\d{4})[./-](\d{1,2})[./-](\d{1,2})(?!\d)"
_NAMED = r"(?i)^(?=.*\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))(?=.*\d{1,2}\D+\d{2,4})"
_ANY = re.compile(f"{_NUMERIC}|{_YEAR_FIRST}|{_NAMED[4:]}", re.IGNORECASE)


def holds_dates(column: Array) -> bool:
    cells = [text for cell in column[:200] if re.search(r"\d", text := show(cell))][:50]
    return bool(cells) and sum(_ANY.match(cell[:60]) is not None for cell in cells) > len(cells) / 2


def _order(columns: Sequence[Array], given: str | None) -> str:
    if given not in (None, "day-first", "month-first"):
        raise InputError(f"The date order is given as '{given}'. Give 'day-first' or 'month-first'.")
    cells = pd.Series([show(cell)[:60] for column in columns for cell in pd.unique(column)], dtype=object)
    parts = cells.str.extract(_NUMERIC).dropna().astype(int)
    if given or (parts[0] > 12).any() or (parts[1] > 12).any() or (parts[0] == parts[1]).all():
        return given or ("day-first" if (parts[0] > 12).any() else "month-first")
    differing = parts[parts[0] != parts[1]]
    example = differing.iloc[0]
    cell = cells[differing.index[0]]
    choices = {
        "day-first": f"{cell} is day {example[0]} of month {example[1]}",
        "month-first": f"{cell} is day {example[1]} of month {example[0]}",
    }
    raise Question(
        f"The date {cell} could have the day or the month first, and no other date tells. Which is it?",
        "date_order",
        choices,
    )


def _moments(column: Array, order: str) -> Array:
    """NaT for a cell that is no date."""
    position, cells = pd.factorize(column, use_na_sentinel=False)

    def unambiguous(match: re.Match) -> str:
        day, month = (match[1], match[2]) if order == "day-first" else (match[2], match[1])
        year = int(match[3])
        if len(match[3]) < 4:
            year += 2000 if year < 70 else 1900
        return f"{year}-{int(month):02}-{int(day):02}" if int(month) <= 12 else "?"

    texts = [re.sub(_NUMERIC, unambiguous, text) if _ANY.match(text := show(cell)[:60]) else "?" for cell in cells]
    with warnings.catch_warnings(action="ignore"):
        moments = pd.to_datetime(pd.Series(texts, dtype=object), format="mixed", errors="coerce", utc=True)
    return np.asarray(moments.dt.tz_localize(None).to_numpy()[position])


def hours_between(start: Array, end: Array) -> Array:
    """Roughly, for weighing a reading: NaN where a cell is no date, and no question about the order."""
    try:
        order = _order((start, end), None)
    except Question:
        order = "day-first"
    return np.asarray((_moments(end, order) - _moments(start, order)) / _HOUR)


def moments(table: Table, names: Sequence[str], order: str | None) -> list[Array]:
    order = _order([table.columns[name] for name in names], order)
    found = [_moments(table.columns[name], order) for name in names]
    problem = "is not a date. Write it like 2024-03-31 14:00; for a survivor, give the date it was last seen."
    for name, each in reversed(list(zip(names, found))):
        table.refuse(np.isnat(each), name, problem)
    return found


def durations(table: Table, start: str, end: str, order: str | None, unit: str) -> Array:
    if (hours_in_unit := hours_in(unit)) is None:
        raise InputError(f"Dates can't be turned into '{unit}'. Choose one of: {', '.join(HOURS_IN)}.")
    first, last = moments(table, (start, end), order)
    table.refuse(last < first, end, "is before the start. Correct one of the two dates.")
    return np.asarray((last - first) / _HOUR / hours_in_unit)
