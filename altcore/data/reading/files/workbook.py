"""Workbooks: xlsx, xls and ods. Each gives its cells as they are shown, so that no error or merged cell vanishes."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Protocol

import numpy as np

from altcore.data.reading.columns.numbers import Numbers
from altcore.data.reading.files.table import (
    ALL_SHEETS,
    MOST_BYTES,
    MOST_ROWS,
    SHEET,
    Row,
    Table,
    build_table,
    too_large,
)
from altcore.data.reading.layouts.blocks import CONDITION, is_title
from altcore.errors import InputError, Question

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_SHEETS = 50
_DAMAGED = (
    "The workbook can't be opened: it is damaged, locked with a password, or not xlsx, xls or ods. Save it again as "
    "xlsx or CSV."
)


class Book(Protocol):
    names: list[str]
    hidden: set[str]

    def has_rows(self, sheet: str) -> bool:
        """Whether the sheet has more than one row."""

    def rows(self, sheet: str) -> list[Row]: ...

    def hidden_rows(self, sheet: str) -> set[int]: ...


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


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the parser is no Exception
        raise InputError(_DAMAGED) from error


def _read_sheet(book: Book, sheet: str, header_row: int | None) -> tuple[Table, str]:
    """The table, and the stress that the sheet's name or its title states, if either does."""
    with _parsing():
        rows, hidden = book.rows(sheet), book.hidden_rows(sheet)
    table = build_table(rows, {"sheet": sheet}, header_row)
    header = int(table.how["header row"].replace("none", "0"))
    titles = [sheet, *(cell for number, cells in rows[:20] if number < header for cell in cells)]
    places = np.flatnonzero(np.isin(table.rows, list(hidden)))
    return replace(table, hidden=tuple(places.tolist())), str(next(filter(is_title, titles), ""))


def _joined(sheets: dict[str, tuple[Table, str]]) -> Table:
    """Sheets with the same columns, one below another, with a column that tells them apart."""
    tables = [table for table, _ in sheets.values()]
    lengths = [len(table) for table in tables]
    if sum(lengths) > MOST_ROWS:
        raise too_large(f"{MOST_ROWS:,} rows")
    columns = {name: np.concatenate([table.columns[name] for table in tables]) for name in tables[0].columns}
    titles = [title for _, title in sheets.values()]
    if all(titles):
        columns.setdefault(CONDITION, np.repeat(np.array(titles, dtype=object), lengths))
    columns.setdefault(SHEET, np.repeat(np.array(list(sheets), dtype=object), lengths))
    starts = np.cumsum([0, *lengths]).tolist()
    return Table(
        columns,
        np.concatenate([table.rows for table in tables]),
        tables[0].how | {"sheet": ALL_SHEETS},
        tuple(f"'{name}', {row}" for name, (table, _) in sheets.items() for row in table.skipped),
        tuple(start + place for start, table in zip(starts, tables) for place in table.hidden),
    )


def _may_hold_data(table: Table) -> bool:
    """A cover or a sheet of notes has no column of numbers."""
    return len(table) > 1 and any(Numbers.of(cells[:200]).share_numeric > 0.5 for cells in table.columns.values())


def _among(book: Book, filled: list[str], is_all: bool, header_row: int | None) -> Table:
    """The one sheet of data, or all of them if each is plainly a level. Otherwise there is a question."""
    sheets, problems = {}, []
    for name in (name for name in filled[:_MOST_SHEETS] if name not in book.hidden):
        try:
            sheets[name] = _read_sheet(book, name, header_row)
        except InputError as problem:
            problems.append(InputError(f"In the sheet '{name}': {problem}"))
    sheets = {name: found for name, found in sheets.items() if _may_hold_data(found[0])}
    headings = [set(table.columns) for table, _ in sheets.values()]
    alike = {
        name: found for name, found in sheets.items() if set(found[0].columns) == max(headings, key=headings.count)
    }
    titles = {title for _, title in alike.values()}
    is_whole = not problems and len(filled) <= _MOST_SHEETS
    is_plain = is_whole and not book.hidden & set(filled)
    if is_all and not (is_whole and alike):
        raise problems[0] if problems else InputError(f"Join from 1 to {_MOST_SHEETS} sheets of data, or choose one.")
    if is_all or (is_plain and len(titles - {""}) == len(sheets) > 1):
        joined = _joined(alike)
        others = (f"the sheet '{name}' (its columns differ)" for name in sheets if name not in alike)
        return replace(joined, skipped=(*joined.skipped, *others))
    if is_plain and len(sheets) == 1:
        return next(iter(sheets.values()))[0]
    choices = {ALL_SHEETS: f"All of {', '.join(alike)}, joined"} if len(alike) > 1 else {}
    choices |= {
        name: f"{name} (hidden)" if name in book.hidden else name
        for name in sorted(filled, key=lambda name: name not in sheets)
    }
    raise Question(f"The workbook has several sheets: {', '.join(filled)}. Which holds the data?", "sheet", choices)


def sheet_names(content: bytes) -> list[str]:
    with suppress(InputError), _parsing():
        return _open(content).names
    return []


def read_workbook(content: bytes, sheet: str | None, header_row: int | None) -> Table:
    with _parsing():
        book = _open(content)
        if sheet not in (None, ALL_SHEETS, *book.names):
            raise InputError(f"The workbook has no sheet '{sheet}'. Choose one of: {', '.join(book.names)}.")
        is_open = sheet not in book.names and len(book.names) > 1
        filled = [name for name in book.names if (book.has_rows(name) if is_open else sheet in (name, None))]
        first = (filled or book.names)[0]
    if len(filled) > 1:
        return _among(book, filled, sheet == ALL_SHEETS, header_row)
    return _read_sheet(book, first, header_row)[0]
