"""What the workbook formats share."""

import re
from collections.abc import Iterable

from altcore.data.reading.columns import headers
from altcore.data.reading.files.table import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, too_large
from altcore.errors import InputError

Grid = dict[int, list[object]]  # the cells of each row, by its number from 1
NO_VALUE = "=formula with no stored value"


def is_percent(number_format: str) -> bool:
    """A % that is quoted, escaped or mere padding doesn't scale the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def as_percent(fraction: float) -> str:
    return f"{100 * fraction:.12g}%"


def too_far() -> InputError:
    return too_large(
        f"{MOST_ROWS:,} rows, {MOST_COLUMNS} columns and {MOST_CELLS:,} cells (look for a stray cell far to the right)"
    )


def put(grid: Grid, row: int, column: int, value: object) -> None:
    if column >= MOST_COLUMNS:
        raise too_far()
    cells = grid.setdefault(row, [])
    cells += [""] * (column + 1 - len(cells))
    cells[column] = value


def spread_merged(grid: Grid, merged: Iterable[tuple[int, int, int]]) -> None:
    """A cell merged downward, given by its first row, last row and column, covers those rows. A heading doesn't."""
    covered = 0
    for first, last, column in merged:
        value = grid[first][column] if column < len(grid.get(first, ())) else ""
        is_heading = isinstance(value, str) and headers.likeness(value) and not headers.level_of(value)
        if value == "" or is_heading:
            continue
        if (covered := covered + last - first) > MOST_CELLS:
            raise too_far()
        for row in range(first + 1, last + 1):
            if any(cell != "" for cell in grid.get(row, ())):
                put(grid, row, column, value)
