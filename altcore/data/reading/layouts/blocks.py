"""Tables laid out in blocks, one for each test condition: one below another under titles, or side by side."""

import re
from collections.abc import Sequence

import numpy as np

from altcore.arrays import Array
from altcore.data.reading.columns import headers, topics
from altcore.errors import InputError

CONDITION = "test condition"  # the column that the titles become


def is_title(cell: object) -> bool:
    """Whether a cell states a stress, as `150 °C` and `Voltage: 30 kV` do."""
    return isinstance(cell, str) and bool(re.search(r"\d", cell)) and set(headers.level_of(cell)) - {"stress"} != set()


def under_titles(titles: dict[int, str], rows: Array) -> Array:
    """For each row, the last title above it."""
    starts = sorted(titles)
    if rows.min() < starts[0]:
        raise InputError(
            f"Row {starts[0]} is a title, '{titles[starts[0]][:60]}', but the rows above it have none. Give every "
            "block a title, or use a stress column."
        )
    return np.array([titles[start] for start in starts], dtype=object)[np.searchsorted(starts, rows) - 1]


def is_turned(rows: Sequence[Sequence[object]]) -> bool:
    """Whether the headings run down the first column, with a column for each unit."""
    down, across = [str(row[0]) for row in rows], [str(cell) for cell in rows[0][1:]]
    is_headed = len(set(down)) == len(down) and not any(
        re.search(r"^\W*\d|\d$", name) or is_title(name) for name in down
    )
    is_known = any(map(headers.may_be_time, down)) and sum(map(bool, map(headers.likeness, down))) > 1
    is_wide = len(across) > 3 and len({len(row) for row in rows}) == 1
    return is_headed and is_known and is_wide and not any(map(headers.may_be_time, across))


def side_by_side(
    headings: list[str], columns: list[Array], rows: Array, above: list[str]
) -> tuple[list[str], list[Array], Array] | None:
    """Blocks with the same headings, stacked: their headings, columns and row numbers. None for any other table."""
    named = [position for position, heading in enumerate(headings) if heading or (columns[position] != "").any()]
    names = [headings[position].casefold() for position in named]
    if len(names) > 2 and names.count(names[0]) == 1 and topics.speaks_of(names[0], "bookkeeping"):
        named, names = named[1:], names[1:]  # a column that numbers the rows of all blocks
    count = names.count(names[0]) if names else 0
    if count < 2 or names != names[: len(names) // count] * count or not any(map(headers.may_be_time, names)):
        return None
    blocks = np.array(named).reshape(count, -1)
    titles = [" ".join(filter(None, above[block[0] : block[-1] + 1])) for block in blocks]
    if blocks.shape[1] == 1 and not all(titles):
        return None
    filled = [np.any([columns[position] != "" for position in block], axis=0) for block in blocks]
    stacked = [np.concatenate([columns[at][kept] for at, kept in zip(places, filled)]) for places in blocks.T]
    heads = [headings[position] for position in blocks[0]]
    if all(titles) or not any(map(headers.looks_like_stress, heads)):
        labels = titles if all(titles) else [f"block {letter}" for letter in map(chr, range(65, 65 + count))]
        heads.append(CONDITION)
        stacked.append(np.repeat(np.array(labels, dtype=object), [kept.sum() for kept in filled]))
    return heads, stacked, np.concatenate([rows[kept] for kept in filled])
