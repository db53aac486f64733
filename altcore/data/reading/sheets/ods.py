"""OpenDocument spreadsheets."""

import re
from collections.abc import Iterator
from datetime import timedelta
from xml.etree.ElementTree import Element, fromstring

from altcore.data.reading.files.table import MOST_CELLS, MOST_ROWS, Row
from altcore.data.reading.sheets.cells import NO_VALUE, Grid, as_percent, put, spread_merged, too_far

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)


def _duration(text: str) -> timedelta:
    """From one such as PT100H30M00S."""
    parts = {unit: float(amount) for amount, unit in re.findall(r"([\d.]+)([DHMS])", text)}
    length = timedelta(parts.get("D", 0), parts.get("S", 0), minutes=parts.get("M", 0), hours=parts.get("H", 0))
    return -length if text.startswith("-") else length


def _shown(cell: Element) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    text = "\n".join("".join(line.itertext()) for line in cell.findall(f"{_TEXT}p")).strip()
    if text.startswith(("#", "Err:")):
        return text
    if kind in ("float", "currency", "percentage"):
        value = float(cell.attrib[f"{_OFFICE}value"])
        return as_percent(value) if kind == "percentage" else value
    if kind == "time":
        return _duration(cell.attrib[f"{_OFFICE}time-value"])
    if kind in ("date", "boolean"):
        return cell.attrib[f"{_OFFICE}{kind}-value"]
    if kind is None and not text and f"{_TABLE}formula" in cell.attrib:
        return NO_VALUE
    return text or cell.get(f"{_OFFICE}string-value", "")


def _filled(row: Element) -> Iterator[tuple[int, int, object, int]]:
    """Each run of equal cells: its first column, its length, its value, and the rows that it spans."""
    column = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if (value := _shown(cell)) != "":
            yield column, repeats, value, int(cell.get(f"{_TABLE}number-rows-spanned", 1))
        column += repeats


class Book:
    def __init__(self, xml: bytes) -> None:
        if b"<!DOCTYPE" in xml:
            raise ValueError("no spreadsheet declares entities")
        root = fromstring(xml)
        self._sheets = {table.attrib[f"{_TABLE}name"]: table for table in root.iter(f"{_TABLE}table")}
        self.names = list(self._sheets)
        styles = root.iter(f"{_STYLE}style")
        unseen = {
            style.get(f"{_STYLE}name") for style in styles if any(s.get(f"{_TABLE}display") == "false" for s in style)
        }
        self.hidden = {name for name, table in self._sheets.items() if table.get(f"{_TABLE}style-name", "") in unseen}

    def hidden_rows(self, sheet: str) -> set[int]:
        return {
            number
            for numbers, row in self._numbered(sheet)
            if row.get(f"{_TABLE}visibility", "visible") != "visible" and any(_filled(row))
            for number in numbers
        }

    def _numbered(self, sheet: str) -> Iterator[tuple[range, Element]]:
        """Each run of equal rows, with their numbers."""
        numbers = range(1)
        for row in self._sheets[sheet].iter(f"{_TABLE}table-row"):
            numbers = range(numbers.stop, numbers.stop + int(row.get(f"{_TABLE}number-rows-repeated", 1)))
            yield numbers, row

    def has_rows(self, sheet: str) -> bool:
        return sum(any(_filled(row)) for row in self._sheets[sheet].iter(f"{_TABLE}table-row")) > 1

    def rows(self, sheet: str) -> list[Row]:
        grid: Grid = {}
        merged, count = [], 0
        for numbers, row in self._numbered(sheet):
            for first, repeats, value, spanned in _filled(row):
                count += repeats * len(numbers)
                if count > MOST_CELLS or len(numbers) > MOST_ROWS:
                    raise too_far()
                for each in numbers:
                    for column in range(first, first + repeats):
                        put(grid, each, column, value)
                if spanned > 1:
                    merged.append((numbers.start, numbers.start + spanned - 1, first))
        spread_merged(grid, merged)
        return sorted(grid.items())
