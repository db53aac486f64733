"""Numbers as people write them: decimal commas, thousands separators, a unit, or `1000+` for a survivor."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.names import split_unit
from altcore.data.reading.columns import headers
from altcore.data.reading.files.table import Table
from altcore.errors import InputError, Question

MISSING = {"", "*", "na", "n/a", "nan", "null", "none", "-", "–", "—", ".", "#n/a"}
_PLAIN = re.compile(r"-?\d+(?:\.(?:\d{1,2}|\d{4,}))?", re.ASCII)
_CELL = re.compile(r"([<>]?)=?\s*([-+]?[\d.,' ]*\d[.,]?(?:[eE][-+]?\d+)?)\s*([^\d+]*?)\s*(\+?)", re.ASCII)
_UNFAILED = r"(?:run.?out|ro|nf|dnf|ok|susp\w*|cens\w*|surviv\w*|no fail\w*)\.?"
_SURVIVOR_LAST = re.compile(rf"(?i)(?<=[\d\sa-z])\s*(?:\*|→|\((?:s|c)\)|\(?{_UNFAILED}\)?)$")
_SURVIVOR_FIRST = re.compile(rf"(?i)^{_UNFAILED}\s*(?:at|after|[@:(>])*\s*(\d[^()+]*)\)?$")
_FAILURE_LAST = re.compile(r"(?i)\s*\((f|fail\w*)\)$")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", re.ASCII)
_STYLES = {
    decimal: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} "
        rf"']\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for decimal, group in ((".", ","), (",", r"\."))
}


def _read(cell: str) -> tuple[float, float, str, str]:
    """The value under a decimal point and under a decimal comma (NaN if not a number that way), its mark and its
    unit.
    """
    text = (
        unicodedata.normalize("NFKC", cell[:80])
        .replace("−", "-")
        .replace("’", "'")
        .strip("'")
        .removeprefix("=")
        .strip('"')
    )
    if text.casefold() in MISSING or text.casefold().lstrip("+") in ("inf", "infinity", "∞"):
        return np.nan, np.nan, "missing", ""
    if clock := _CLOCK.fullmatch(text):
        hours = int(clock[1]) + int(clock[2]) / 60 + float(clock[3]) / 3600
        return hours, hours, "", "h"
    text = _SURVIVOR_FIRST.sub(r"\1+", _SURVIVOR_LAST.sub("+", _FAILURE_LAST.sub("", text)))
    match = _CELL.fullmatch(text)
    if not match or len(cell) > 80 or (match[3] and not headers.is_unit(match[3])):
        return np.nan, np.nan, "", ""
    point, comma = (
        float(re.sub(rf"[^\deE+\-{decimal}]", "", match[2]).replace(",", ".")) if style.fullmatch(match[2]) else np.nan
        for decimal, style in _STYLES.items()
    )
    unit = (split_unit(f"x_{match[3]}")[1] or headers.time_unit_of(f"x ({match[3]})")) if match[3] else ""
    return point, comma, ">" if match[4] else match[1], unit


@dataclass(frozen=True)
class Numbers:
    """A column read both ways. `mark` is ">" for a survivor, "<" for a failure before the time, or "missing"."""

    point: Array
    comma: Array
    mark: Array
    unit: Array

    @classmethod
    def of(cls, column: Array) -> "Numbers":
        if column.dtype.kind == "f":
            value = np.where(np.isfinite(column), column, np.nan)
            return cls(value, value, np.where(np.isnan(value), "missing", ""), np.full(len(column), ""))
        position, cells = pd.factorize(column)
        point, comma = np.full((2, len(cells)), np.nan)
        mark, unit = np.full((2, len(cells)), "", dtype=object)
        for i, cell in enumerate(cells):
            if not isinstance(cell, str):
                point[i] = comma[i] = cell
            elif _PLAIN.fullmatch(cell):
                point[i] = float(cell)
                comma[i] = np.nan if "." in cell else point[i]
            else:
                point[i], comma[i], mark[i], unit[i] = _read(cell)
        point, comma = (np.where(np.isfinite(values), values, np.nan)[position] for values in (point, comma))
        return cls(point, comma, mark[position], unit[position])

    @cached_property
    def missing(self) -> Array:
        return self.mark == "missing"

    @property
    def share_numeric(self) -> float:
        """The share of numbers among the cells that aren't missing."""
        return float((np.isfinite(self.point) | np.isfinite(self.comma)).sum() / max((~self.missing).sum(), 1))

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that most of the telling cells need, or None if none tells."""
        votes = (
            int((np.isfinite(self.point) & np.isnan(self.comma)).sum()),
            int((np.isfinite(self.comma) & np.isnan(self.point)).sum()),
        )
        if not any(votes):
            return None
        return "." if votes[0] >= votes[1] else ","


class NumberReader:
    """Reads a table's columns. A column that could go either way follows the others, or else is asked about."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is given as '{decimal}'. Give '.' or ','.")
        self.table, self.decimal = table, decimal
        self._read: dict[str, Numbers] = {}

    def raw(self, name: str) -> Numbers:
        if name not in self._read:
            self._read[name] = Numbers.of(self.table.columns[name])
        return self._read[name]

    def _decimal_for(self, name: str) -> str:
        numbers = self.raw(name)
        if chosen := self.decimal or numbers.decimal:
            return chosen
        differs = np.isfinite(numbers.point) & (numbers.point != numbers.comma)
        if not differs.any():
            return "."
        others = {
            self.raw(other).decimal
            for other in self.table.columns
            if self.raw(other).share_numeric == 1 and not headers.is_identifier(other)
        }
        if len(others := others - {None}) == 1:
            return str(others.pop())
        first = int(np.argmax(differs))
        separator = self.table.how.get("separator")
        cell = self.table.columns[name][first]
        whole = numbers.point[~differs & np.isfinite(numbers.point)]
        # Between commas a point is a decimal point, and "1,764" beside 408 has a thousands separator.
        is_among_numbers = "sheet" in self.table.how and any(type(each) is float for each in self.table.columns[name])
        if (
            not is_among_numbers
            and separator in ("comma", None)
            and ("," not in cell or (separator and len(whole) and whole.max() < 1000))
        ):
            return "."
        point = f"{numbers.point[first]:.10g}"
        comma = f"{numbers.comma[first]:.10g}"
        raise Question(
            f"Row {self.table.rows[first]}, column '{name}': '{cell}' could mean {point} or {comma}. Is the decimal "
            "mark a point or a comma?",
            "decimal",
            {".": f"A decimal point: {cell} is {point}", ",": f"A decimal comma: {cell} is {comma}"},
        )

    def values(
        self,
        name: str,
        what: str,
        optional: bool = False,
        marks: bool = False,
        worded: Array | None = None,
        header: str | None = None,
    ) -> Array:
        """NaN only where a cell is missing and that is allowed, or is among the `worded`. `header` is as for `unit`."""
        numbers = self.raw(name)
        decimal = self._decimal_for(name)
        values, other = (numbers.point, numbers.comma) if decimal == "." else (numbers.comma, numbers.point)
        style = "point" if decimal == "." else "comma"
        self.table.refuse(
            np.isnan(values) & np.isfinite(other),
            name,
            f"doesn't fit the column's decimal {style}. Write all its numbers one way.",
        )
        marked = np.zeros(len(values), dtype=bool) if marks else (numbers.mark == ">") | (numbers.mark == "<")
        gaps = numbers.missing if worded is None else numbers.missing | worded
        self.table.refuse((np.isnan(values) & ~gaps) | marked, name, f"is not a number. Give the {what} as a number.")
        self.table.refuse(gaps & (not optional), name, f"gives no {what}. Fill it in.")
        if unit := self.unit(name, header):
            bare = (numbers.unit == "") & ~gaps & (values != 0)
            if bare.any() and not (headers.time_unit_of(name) or split_unit(name)[1]):
                self.table.refuse(
                    numbers.unit != "",
                    name,
                    "has a unit, and other cells have none. Put the column's one unit in its header.",
                )
            self.table.refuse(
                (numbers.unit != unit) & (numbers.unit != ""),
                name,
                f"is in another unit than {unit}. Use one unit in the column.",
            )
        return values

    def unit(self, name: str, header: str | None = None) -> str:
        """The unit in the `header` (the name), if the cells carry units too; else the first that a cell carries."""
        header = name if header is None else header
        carried = self.raw(name).unit[self.raw(name).unit != ""]
        return str(headers.time_unit_of(header) or split_unit(header)[1] or carried[0]) if len(carried) else ""


def same_cells(column: Array) -> Array:
    """A code for each cell, which 150 and 150.0 share."""
    numbers = Numbers.of(column)
    values = numbers.comma if numbers.decimal == "," else numbers.point
    return pd.factorize(np.where(np.isfinite(values), values.astype(object), column))[0]
