"""A table of cells under a header, and the limits on its size."""

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, islice, zip_longest
from typing import TypeVar

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.names import split_unit
from altcore.data.reading.columns import headers
from altcore.data.reading.layouts import blocks
from altcore.errors import InputError
from altcore.wording import counted

MOST_ROWS = 1_000_000
MOST_BYTES = 100 * 2**20
MOST_COLUMNS = 500
MOST_CELLS = 20_000_000
HEAD = 80  # the header is looked for in this many rows that aren't blank
_VALUE = re.compile(r"[<>=\"'\s]*[-+−]?[.,]?\d[\d\s.,:/'’eE+−TZ-]*\"?(?:\s*[ap]m)?", re.IGNORECASE)
_FOOTER = re.compile(
    r"(grand )?(total|sum|mean|average|avg|median|st(an)?d(ard)?\.? "
    r"?(dev\w*)?|sd|min(imum)?|max(imum)?|mt[tb]f|count|summe|gesamt|somme|合[計计])s?\W*",
    re.IGNORECASE,
)
ERROR_CELL = re.compile(r"#(N/A|NV|[A-ZÜ_/0]+[!?]|N[AU]\w*|GETTING_DATA)")
FRACTION = re.compile(r"(\d+) *(?:/|of) *(\d+)")
ALL_SHEETS, SHEET = "(all)", "sheet"  # the choice that joins a workbook's sheets, and the column that then names them
_SUBTOTAL = re.compile(r"(?i)(sub-?total|total|mean|average|avg|median|st(an)?d(ard)?\.? ?dev\w*|mittelwert)\W*")
_MOST_TURNED = 30
_CHUNK = 250  # rows; any more live long enough to keep the garbage collector busy
_HEADER_AGAIN = "the header again"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\ufeff\x1a"))

Cell = str | float  # once cleaned
T = TypeVar("T")
Row = tuple[int, Sequence[object]]  # its number in the file, and its cells


def too_large(what: str) -> InputError:
    return InputError(
        f"The data are over the limit of {what}. Merge equal rows with a count column, delete unused columns and "
        "sheets, or split the file."
    )


@dataclass(frozen=True, eq=False)
class Table:
    """Cells are text or numbers, and "" is empty. `rows` numbers them as in the file."""

    columns: dict[str, Array]
    rows: Array
    how: dict[str, str] = field(default_factory=dict)  # the encoding, separator, sheet and header row that were used
    skipped: tuple[str, ...] = ()  # rows left out, with the reason
    hidden: tuple[int, ...] = ()  # the places of the rows that a workbook doesn't show

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Table":
        if len(frame) > MOST_ROWS:
            raise too_large(f"{MOST_ROWS:,} rows")
        columns = []
        for _, column in frame.items():
            if column.dtype.kind in "iuf":
                columns.append(column.to_numpy(dtype=float, na_value=np.nan))
            else:
                columns.append(
                    np.array(_cleaned(column.astype(object).where(column.notna(), "").tolist()), dtype=object)
                )
        filled = (
            np.any([~is_empty(column) for column in columns], axis=0) if columns else np.zeros(len(frame), dtype=bool)
        )
        names = _distinct([str(clean(name)) for name in frame.columns])
        return cls({name: column[filled] for name, column in zip(names, columns)}, np.flatnonzero(filled) + 1)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Array) -> "Table":
        return replace(self, columns={name: cells[rows] for name, cells in self.columns.items()}, rows=self.rows[rows])

    def with_columns(self, columns: dict[str, Array]) -> "Table":
        return replace(self, columns=self.columns | columns)

    def refuse(self, bad: Array, column: str, problem: str) -> None:
        """Raise for the first bad row, if there is one. `problem` follows the cell's quoted content."""
        if np.any(bad):
            raise InputError(self.complaint(bad, column, problem))

    def complaint(self, bad: Array, column: str, problem: str) -> str:
        first = int(np.argmax(bad))
        others = int(np.sum(bad)) - 1
        cell = self.columns[column][first]
        shown = "the empty cell" if is_empty(self.columns[column][first : first + 1])[0] else repr(show(cell)[:60])
        more = f" ({counted(others, 'more row')} like it.)" if others else ""
        sheet = (
            f" of '{self.columns[SHEET][first]}'"
            if self.how.get("sheet") == ALL_SHEETS and SHEET in self.columns
            else ""
        )
        return f"Row {self.rows[first]}{sheet}, column '{column}': {shown} {problem}{more}"


def show(cell: object) -> str:
    if cell != cell:  # NaN
        return ""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def is_empty(column: Array) -> Array:
    return np.isnan(column) if column.dtype.kind == "f" else column == ""


def clean(cell: object) -> Cell:
    if isinstance(cell, str):
        return cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()
    if isinstance(cell, bool | np.bool_):
        return str(bool(cell))
    if isinstance(cell, int | float | np.number):
        return float(cell) if np.isfinite(float(cell)) else show(cell)
    if hasattr(cell, "total_seconds"):
        return f"{cell.total_seconds() / 3600!r} h"
    if isinstance(cell, date):
        return cell.isoformat()
    return "" if cell is None else str(cell)


def _cleaned(cells: Iterable[object]) -> list[Cell]:
    """Plain text skips the call, which would take a third of the time for a long file."""
    return [cell.strip() if type(cell) is str and cell.isascii() else clean(cell) for cell in cells]


def _distinct(names: list[str]) -> list[str]:
    seen: list[str] = []
    for position, name in enumerate(names, 1):
        name = " ".join(name.split())[:200] or f"column {position}"
        while name in seen:
            name += f" #{position}"
        seen.append(name)
    return seen


def _is_value(cell: object) -> bool:
    return not isinstance(cell, str) or _VALUE.fullmatch(cell[:80]) is not None


def _filled(cells: Sequence[T]) -> list[T]:
    return [cell for cell in cells if cell != ""]


def _ends_in_series(names: Sequence[object]) -> bool:
    """Whether a row is like `Temp, 1, 2, 3` or `Unit, Temp, 168, 500, 1000`: names, then rising whole numbers."""
    words = [show(name) for name in names]
    series = [int(word) for word in words if word.isascii() and word.isdigit()]
    named = words[: len(words) - len(series)]
    is_headed = any(
        headers.likeness(word) and headers.role_of(word) != "status" and not re.search(r"\d", word) for word in named
    )
    return len(series) > 2 and is_headed and not any(map(_is_value, named)) and series == sorted(set(series))


def find_header(head: Sequence[Row]) -> tuple[int | None, tuple[int, int]]:
    """The header's position among the rows, and how convincing it is: known names, then width."""
    best, merit = None, (0, 0)
    for position, (_, cells) in enumerate(head):
        names = _filled(cells)
        below = [cell for _, later in head[position + 1 : position + 3] for cell in _filled(later)]
        heads_read_outs = any(FRACTION.fullmatch(show(cell)) for cell in below) and not any(
            FRACTION.fullmatch(show(name)) for name in names
        )
        values = 0 if heads_read_outs or (not merit[0] and _ends_in_series(names)) else sum(map(_is_value, names))
        words = [show(name) for name in names[:MOST_COLUMNS] if show(name).casefold() != "left"]  # also a status
        if values and not any(headers.role_of(word) in ("time", "lower") for word in words):
            continue
        known = sum(headers.likeness(show(name)) for name in names[:MOST_COLUMNS]) - values
        if len(names) == 1 and blocks.is_title(names[0]) and position + 1 < len(head):
            known = min(known, 0) if len(_filled(head[position + 1][1])) > 1 else known
        if (known > 0 or any(map(_is_value, below))) and (max(known, 0), len(names)) > merit:
            best = position
            merit = (max(known, 0), len(names))
    first_values = next(
        (position for position, (_, cells) in enumerate(head) if any(map(_is_value, _filled(cells)))), len(head)
    )
    if best is not None and not merit[0] and best > first_values and merit[1] < len(_filled(head[first_values][1])):
        return None, (0, 0)
    return best, merit


def _with_units(names: list[str], cells: Sequence[object]) -> list[str] | None:
    """The header joined to a row of units beneath it, if that is what the row is."""
    units = [show(cell).strip("()[] ") for cell in cells]
    stated = [unit for unit in units if unit not in ("", "-", "–")]
    if (stated and not any(map(headers.is_unit, stated))) or any(re.search(r"\d", unit) for unit in stated):
        return None
    return [
        f"{name} ({unit})" if headers.is_unit(unit) and not split_unit(name)[1] else name
        for name, unit in zip_longest(names, units, fillvalue="")
    ]


def _reason_to_skip(cells: list[Cell], names: list[str], is_last: bool) -> str:
    filled = _filled(cells)
    if [show(cell).casefold() for cell in filled] == [name.casefold() for name in _filled(names)]:
        return _HEADER_AGAIN
    if all(isinstance(cell, str) and re.fullmatch(r"[-=_:+ `]{3,}", cell) for cell in filled):
        return "a ruled line"
    first = show(filled[0])
    if (
        first.startswith("#")
        and not ERROR_CELL.fullmatch(first)
        and not any(re.match(r"[<>]?\d", show(cell)) for cell in filled[1:])
    ):
        return "a comment"
    if _SUBTOTAL.fullmatch(first) and not is_last:
        return f"a subtotal, '{first[:40]}'"
    if is_last and not any(map(_is_value, filled)) and "=" in filled:
        return f"a legend, '{first[:40]}'"
    if is_last and (
        _FOOTER.fullmatch(first) or (len(filled) == 1 < len(_filled(names)) and " " in first and not first[0].isdigit())
    ):
        return f"a footer, '{first[:40]}'"
    return ""


def _is_title(cells: list[Cell], names: list[str]) -> bool:
    filled = _filled(cells)
    return len(filled) == 1 and bool(names) and blocks.is_title(filled[0])


def _has_row_names(names: list[str], columns: list[Array]) -> bool:
    """R writes each row's name before its cells, and no heading for those."""
    is_short = len(columns) == len(names) + 1 > 1 and (columns[-1] != "").all()
    return (
        is_short
        and len(set(columns[0].tolist())) == len(columns[0])
        and all(show(cell).isdigit() for cell in columns[0])
    )


def filled_rows(rows: Iterable[Row]) -> Iterator[tuple[int, list[Cell]]]:
    for number, raw in rows:
        cells = _cleaned(raw)
        if cells.count("") < len(cells):
            yield number, cells


def build_table(rows: Iterable[Row], how: dict[str, str], header_row: int | None = None) -> Table:
    """`header_row` is the header's number in the file, or 0 for a file that has none."""
    kept = filled_rows(rows)
    head = list(islice(kept, max(HEAD, min(header_row or 0, 10_000))))
    if header_row is None and 1 < len(head) < _MOST_TURNED and blocks.is_turned([cells for _, cells in head]):
        turned = enumerate(zip(*(cells for _, cells in head)), 1)
        return build_table(turned, how | {"turned": "each column was read as a row"}, 1)
    position = (
        find_header(head)[0]
        if header_row is None
        else next((i for i, row in enumerate(head) if row[0] == header_row), None)
    )
    if header_row and position is None:
        raise InputError(
            f"Row {header_row} is empty or beyond the data, so it can't be the header. Choose another row."
        )
    names, body = ([], head) if position is None else ([show(cell) for cell in head[position][1]], head[position + 1 :])
    above = head[position - 1][1] if position else []
    titles = {number: show(cells[0]) for number, row in head[: position or 0][-1:] if len(cells := _filled(row)) == 1}
    titles = {number: title for number, title in titles.items() if blocks.is_title(title)}
    if body and names and (joined := _with_units(names, body[0][1])):
        names, body = joined, body[1:]
    skipped = [
        f"row {number} (above the header)"
        for number, cells in head[: position or 0]
        if sum(map(_is_value, _filled(cells))) > 1
    ]
    columns: list[list[Array]] = []
    numbers = array("q")
    source = chain(body, kept)
    first_name = next(iter(_filled(names)), "").casefold()
    chunk = list(islice(source, _CHUNK))
    titled = False
    while chunk:
        following, usable = list(islice(source, _CHUNK)), []
        for index, (number, cells) in enumerate(chunk):
            lead = cells[0] if cells[0] != "" else _filled(cells)[0]
            near_end = index >= len(chunk) + len(following) - 8
            if isinstance(lead, str) and lead[-1] > "9" and _is_title(cells, names):
                titles[number], titled = lead, False
            elif (
                isinstance(lead, str)
                and (near_end or lead[0] in "#-=_:+" or lead.casefold() == first_name or _SUBTOTAL.fullmatch(lead))
                and (reason := _reason_to_skip(cells, names, near_end))
            ):
                if reason == _HEADER_AGAIN and numbers and titled:
                    raise InputError(
                        f"Row {number} starts another table under its own title. Join the tables, with a column "
                        "for what differs between them."
                    )
                if not (reason == _HEADER_AGAIN and titles):
                    skipped.append(f"row {number} ({reason})")
                titled = reason not in (_HEADER_AGAIN, "a ruled line") and not reason.startswith("a subtotal")
            else:
                usable.append(cells)
                numbers.append(number)
                titled = False
        width = max([len(columns), len(names), *map(len, usable)])
        before = len(numbers) - len(usable)
        if len(numbers) > MOST_ROWS or width > MOST_COLUMNS or width * len(numbers) > MOST_CELLS:
            raise too_large(f"{MOST_ROWS:,} rows, {MOST_COLUMNS} columns and {MOST_CELLS:,} cells")
        columns += [[np.full(before, "", dtype=object)] for _ in range(width - len(columns))]
        by_column = zip_longest(*usable, fillvalue="")
        blanks = ("",) * len(usable)
        for column in columns:
            column.append(np.array(next(by_column, blanks), dtype=object))
        chunk = following
    if not numbers:
        raise InputError("There are no rows of data. Give a header row, then one row for each unit or group of units.")
    headings = names + [""] * (len(columns) - len(names))
    arrays = [np.concatenate(column) for column in columns]
    if how.get("separator") in ("spaces", "tab") and _has_row_names(names, arrays):
        headings = names = ["row", *names]
    if names and "separator" in how:
        for beyond in arrays[len(names) :]:
            if (extra := beyond != "").any():
                raise InputError(
                    f"Row {numbers[int(np.argmax(extra))]} has more cells than the header. If a number or a note in "
                    "it contains the separator, put it in quotes; otherwise name the extra column."
                )
    row_numbers = np.array(numbers)
    header = head[position][0] if position is not None else 0
    if stacked := blocks.side_by_side(headings, arrays, row_numbers, [show(cell) for cell in above]):
        headings, arrays, row_numbers = stacked
    if any(number > header for number in titles):
        headings = [*headings, blocks.CONDITION]
        arrays = [*arrays, blocks.under_titles(titles, row_numbers)]
    used = {
        name: cells
        for name, heading, cells in zip(_distinct(headings), headings, arrays)
        if heading or (cells != "").any()
    }
    return Table(used, row_numbers, how | {"header row": str(header or "none")}, tuple(skipped))
