"""Workbooks: xlsx, xls and ods. Each gives its cells as they are shown, so that no error or merged cell vanishes."""

import io
import zipfile
from collections.abc import Iterable
from typing import Protocol

from altcore.data.reading.files.table import MOST_BYTES, Row, Table, build_table, too_large
from altcore.errors import InputError, Question

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = (
    "The workbook can't be opened: it is damaged, locked with a password, or not xlsx, xls or ods. Save it again as "
    "xlsx or CSV."
)


class Book(Protocol):
    names: list[str]

    def has_rows(self, sheet: str) -> bool:
        """Whether the sheet has more than one row."""

    def rows(self, sheet: str) -> Iterable[Row]: ...


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def _open(content: bytes) -> Book:
    from altcore.data.reading.sheets import ods, xls, xlsx

    if content.startswith(_OLD_EXCEL):
        return xls.Book(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise too_large("100 MB once unpacked")
        # Reading to the end also proves the stated size, through the checksum.
        parts = {entry.filename: archive.open(entry).read(entry.file_size + 1) for entry in archive.infolist()}
    return xlsx.Book(content, parts) if "xl/workbook.xml" in parts else ods.Book(parts["content.xml"])


def _chosen(book: Book, sheet: str | None) -> str:
    if sheet is not None:
        if sheet not in book.names:
            raise InputError(f"The workbook has no sheet '{sheet}'. Choose one of: {', '.join(book.names)}.")
        return sheet
    filled = [name for name in book.names if book.has_rows(name)] if len(book.names) > 1 else book.names
    if len(filled) > 1:
        question = f"The workbook has several sheets: {', '.join(filled)}. Which holds the data?"
        raise Question(question, "sheet", {name: name for name in filled})
    return (filled or book.names)[0]


def read_workbook(content: bytes, sheet: str | None, header_row: int | None) -> Table:
    try:
        book = _open(content)
        sheet = _chosen(book, sheet)
        rows = book.rows(sheet)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the parser is no Exception
        raise InputError(_DAMAGED) from error
    return build_table(rows, {"sheet": sheet}, header_row)
