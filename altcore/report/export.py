"""Tables as CSV and xlsx. Text that a spreadsheet would run as a formula stays text."""

import io
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?%?")


def _defused(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def to_csv(frame: pd.DataFrame) -> bytes:
    """The table as CSV, with a byte-order mark so that Excel reads ° rightly."""
    columns = {
        position: column if column.dtype.kind in "iufb" else column.map(_defused)
        for position, (_, column) in enumerate(frame.items())
    }
    return (
        pd.DataFrame(columns)
        .to_csv(index=False, header=[str(_defused(str(name))) for name in frame.columns] or False)
        .encode("utf-8-sig")
    )


def to_xlsx(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    import xlsxwriter  # slow to load, and the command line never needs it

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, frame in sheets.items():
            sheet = book.add_worksheet(re.sub(r"[\[\]:*?/\\']", " ", name)[:31])
            for column, (title, cells) in enumerate(frame.items()):
                sheet.write_string(0, column, str(title), bold)
                sheet.set_column(column, column, max(12, min(len(str(title)) + 2, 40)))
                for row, cell in enumerate(cells, 1):
                    if isinstance(cell, int | float | np.number) and not isinstance(cell, bool) and np.isfinite(cell):
                        sheet.write_number(row, column, cell)
                    elif not pd.isna(cell) and cell != "":
                        sheet.write_string(row, column, str(cell))
    return content.getvalue()
