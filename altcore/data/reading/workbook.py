"""Excel workbooks."""

import io
import re
import zipfile

from python_calamine import CalamineWorkbook

from altcore.data.reading.table import MOST_BYTES, MOST_CELLS, MOST_ROWS, Table, build_table, too_large
from altcore.errors import InputError, Question

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]{0,200}?\br=[\"']([A-Za-z]{1,8})(\d{1,12})[\"'][^>]{0,200}(?<!/)>")
_ROW = re.compile(rb"<(?:\w+:)?row\s[^>]{0,200}?\br=[\"'](\d{1,12})[\"'][^>]{0,400}(?<!/)>")
_DAMAGED = (
    "The workbook can't be opened: it is damaged, locked with a password, or not xlsx. Save it again as xlsx or CSV."
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _check_size(content: bytes) -> None:
    """The parser holds a sheet as one rectangle, so a single far cell would exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise too_large("100 MB once unpacked")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(_DAMAGED)
        for entry in archive.infolist():
            # Reading to the end also proves the stated size, through the checksum.
            with archive.open(entry) as part:
                xml = part.read(entry.file_size + 1)
            widest, last = b"A", max((int(match[1]) for match in _ROW.finditer(xml)), default=0)
            for match in _FILLED_CELL.finditer(xml):
                letters = match[1].upper()
                widest, last = (
                    letters if (len(letters), letters) > (len(widest), widest) else widest,
                    max(last, int(match[2])),
                )
            width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(widest)))
            if last > 1.05 * MOST_ROWS or width * last > MOST_CELLS:
                raise too_large(
                    f"{MOST_ROWS:,} rows and {MOST_CELLS:,} cells (look for a stray cell far from the table)"
                )


def _sheets(content: bytes, sheet: str | None) -> dict[str, list[list]]:
    try:
        _check_size(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"The workbook has no sheet '{sheet}'. Choose one of: {', '.join(book.sheet_names)}.")
        found: dict[str, list[list]] = {}
        for name in book.sheet_names if sheet is None else [sheet]:
            if (page := book.get_sheet_by_name(name)).height > 1 or len(book.sheet_names) == 1 or sheet:
                found[name] = page.to_python(skip_empty_area=False) if not found else []
        return found
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the parser is no Exception
        raise InputError(_DAMAGED) from error


def read_workbook(content: bytes, sheet: str | None, header_row: int | None) -> Table:
    sheets = _sheets(content, sheet)
    if len(sheets) > 1:
        raise Question(
            f"The workbook has several sheets: {', '.join(sheets)}. Which holds the data?",
            "sheet",
            {name: name for name in sheets},
        )
    name, rows = next(iter(sheets.items()), ("", []))
    return build_table(enumerate(rows, 1), {"sheet": name}, header_row)
