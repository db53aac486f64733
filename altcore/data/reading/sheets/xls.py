"""Excel 97 to 2003."""

import io

import xlrd

from altcore.data.reading.files.table import Row
from altcore.data.reading.sheets.cells import as_percent, is_percent, spread_merged


class Book:
    def __init__(self, content: bytes) -> None:
        options = {"formatting_info": True, "on_demand": True, "ragged_rows": True}
        self._book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options)
        self.names: list[str] = self._book.sheet_names()
        self.hidden = {name for name, state in zip(self.names, self._book._sheet_visibility) if state}

    def hidden_rows(self, sheet: str) -> set[int]:
        return {row + 1 for row, info in self._book.sheet_by_name(sheet).rowinfo_map.items() if info.hidden}

    def has_rows(self, sheet: str) -> bool:
        page = self._book.sheet_by_name(sheet)
        return sum(any(str(value).strip() for value in page.row_values(row)) for row in range(page.nrows)) > 1

    def _shown(self, cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell.value
        style = self._book.format_map[self._book.xf_list[cell.xf_index].format_key].format_str or ""
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return as_percent(cell.value) if is_percent(style) else cell.value
        if style.lower().startswith("[h"):
            return f"{24 * cell.value!r} h"
        moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        return moment.time() if cell.value < 1 else moment

    def rows(self, sheet: str) -> list[Row]:
        page = self._book.sheet_by_name(sheet)
        grid = {row + 1: [self._shown(cell) for cell in page.row(row)] for row in range(page.nrows)}
        spread_merged(grid, [(first + 1, last, column) for first, last, column, _ in page.merged_cells])
        return list(grid.items())
