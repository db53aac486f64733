"""Excel workbooks. calamine reads the values; the sheet's XML tells what it leaves out: errors, formats and merges."""

import html
import io
import posixpath
import re
import zipfile
from itertools import islice
from xml.etree.ElementTree import fromstring

from python_calamine import CalamineWorkbook

from altcore.data.reading.files.table import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, Row
from altcore.data.reading.sheets.cells import NO_VALUE, Grid, as_percent, is_percent, put, spread_merged, too_far

_ADDRESS = rb"r=[\"']([A-Za-z]{1,8})(\d{1,12})[\"']"
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]{0,200}?\b" + _ADDRESS + rb"[^>]{0,200}(?<!/)>")
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^>]{0,400})(?<!/)>(.{0,40000}?)</(?:\w+:)?c>", re.DOTALL)
_ROW = re.compile(rb"(<(?:\w+:)?row\s[^>]{0,200}?\br=[\"'])(\d{1,12})")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row(?=[^>]{0,300}\shidden=[\"'](?:1|true))[^>]{0,400}")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is)(?:\s[^>]{0,80})?(?<!/)>([^<]*)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]{1,8})(\d{1,12}):[A-Z]{1,8}(\d{1,12})")
_BUILT_IN_PERCENT = ("9", "10")


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()))) - 1


def _letters(column: int) -> bytes:
    return (_letters(column // 26 - 1) if column >= 26 else b"") + bytes([65 + column % 26])


def _attribute(attributes: bytes, name: bytes) -> bytes:
    match = re.search(rb"\s" + name + rb"=[\"']([^\"']*)", attributes)
    return match[1] if match else b""


class Book:
    def __init__(self, content: bytes, parts: dict[str, bytes]) -> None:
        self._content, self._parts = content, parts
        links = {link.get("Id"): link.attrib["Target"] for link in fromstring(parts["xl/_rels/workbook.xml.rels"])}
        self._paths = {}
        self.hidden: set[str] = set()
        for sheet in fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet"):
            target = links[next(value for key, value in sheet.items() if key.endswith("}id"))]
            self._paths[sheet.attrib["name"]] = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
            self.hidden |= {sheet.attrib["name"]} if sheet.get("state", "visible") != "visible" else set()
        self.names = list(self._paths)

    def has_rows(self, sheet: str) -> bool:
        xml = self._parts[self._paths[sheet]]
        rows = {match[2] for match in islice(_FILLED_CELL.finditer(xml), 20_000)}
        return len(rows) > 1 if rows else len(_VALUE.findall(xml[:100_000])) > 1

    def hidden_rows(self, sheet: str) -> set[int]:
        xml = self._parts[self._paths[sheet]]
        return {int(_attribute(row, b"r") or 0) for row in _HIDDEN_ROW.findall(xml)} if b" hidden=" in xml else set()

    def _percent_styles(self) -> set[bytes]:
        styles = fromstring(self._parts.get("xl/styles.xml", b"<none/>"))
        codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
        percent = {key for key, code in codes.items() if is_percent(code)}
        formats = [style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf")]
        return {b"%d" % number for number, key in enumerate(formats) if key in percent or key in _BUILT_IN_PERCENT}

    def _closed_up(self, sheet: str, rows: list[int], columns: list[int]) -> bytes:
        """The workbook with this sheet's empty rows and columns taken out, as calamine holds a full rectangle."""
        new_row, new_column = ({old: new for new, old in enumerate(kept)} for kept in (rows, columns))

        def moved(cell: re.Match[bytes]) -> bytes:
            address = b'r="%s%d"' % (_letters(new_column[_column(cell[1])]), new_row[int(cell[2])] + 1)
            return re.sub(_ADDRESS, address, cell[0], count=1)

        xml = _FILLED_CELL.sub(moved, self._parts[self._paths[sheet]])
        xml = _ROW.sub(lambda row: row[1] + b"%d" % (new_row.get(int(row[2]), 0) + 1), xml)
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for path, part in (self._parts | {self._paths[sheet]: xml}).items():
                archive.writestr(path, part)
        return packed.getvalue()

    def _values(self, sheet: str) -> Grid:
        xml = self._parts[self._paths[sheet]]
        letters = set()
        numbers = set()
        for match in _FILLED_CELL.finditer(xml):
            letters.add(match[1])
            numbers.add(match[2])
        rows = sorted(set(map(int, numbers)))
        columns = sorted(set(map(_column, letters)))
        if not rows and max((int(row[2]) for row in _ROW.finditer(xml)), default=0) > 1.05 * MOST_ROWS:
            raise too_far()
        if len(rows) > 1.05 * MOST_ROWS or len(rows) * len(columns) > MOST_CELLS:
            raise too_far()
        is_sparse = bool(rows) and rows[-1] * (columns[-1] + 1) > 2 * len(rows) * len(columns) + 100_000
        content = self._closed_up(sheet, rows, columns) if is_sparse else self._content
        values = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(sheet).to_python(False)
        if not is_sparse:
            return {row: list(cells) for row, cells in enumerate(values, 1)}
        grid: Grid = {}
        for row, cells in zip(rows, values):
            for column, cell in zip(columns, cells):
                if str(cell).strip():
                    put(grid, row, column, cell)
        return grid

    def _add_hidden(self, grid: Grid, xml: bytes) -> None:
        percent = self._percent_styles()
        if not (percent or _FORMULA.search(xml) or re.search(rb"t=[\"']e[\"']", xml)):
            return
        for attributes, inside in (match.groups() for match in _CELL.finditer(xml)):
            if (address := re.search(_ADDRESS, attributes)) is None or _column(address[1]) >= MOST_COLUMNS:
                continue
            row = int(address[2])
            column = _column(address[1])
            kind = _attribute(attributes, b"t")
            stored = _VALUE.search(inside)
            if kind == b"e":
                put(grid, row, column, html.unescape(stored[1].decode()) if stored else "#VALUE!")
            elif _FORMULA.search(inside) and kind in (b"", b"n") and not (stored and stored[1]):
                put(grid, row, column, NO_VALUE)
            elif percent and kind in (b"", b"n") and stored and stored[1] and _attribute(attributes, b"s") in percent:
                put(grid, row, column, as_percent(float(stored[1])))

    def rows(self, sheet: str) -> list[Row]:
        grid = self._values(sheet)
        xml = self._parts[self._paths[sheet]]
        self._add_hidden(grid, xml)
        spread_merged(grid, [(int(first), int(last), _column(at)) for at, first, last in _MERGED.findall(xml)])
        return sorted(grid.items())
