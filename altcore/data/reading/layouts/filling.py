"""Cells that stand for others: ditto marks, a stress given once for its block, and several stresses in one cell."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.names import find_name, split_unit
from altcore.data.reading.columns import headers
from altcore.data.reading.files.table import Table, is_empty
from altcore.data.reading.layouts.blocks import CONDITION, is_title

_DITTO = re.compile(r"""(?i)-? ?(["”“„〃″]|''|,,) ?-?|ditto|dto\.?|do\.|idem|same( as above)?""")
_MOST_CONDITIONS = 1000


def _from_above(cells: Array, gaps: Array) -> Array:
    return cells[np.maximum.accumulate(np.where(gaps, 0, np.arange(len(cells))))]


def _is_given_once(cells: Array, blank: Array) -> bool:
    """In a column that is merely missing values, stresses stand in neighbouring rows."""
    neighbours = ~blank[1:] & ~blank[:-1]
    if not blank.any() or blank[0] or (neighbours & (cells[1:] == cells[:-1])).any():
        return False
    return bool(neighbours.sum() <= 0.25 * (~blank).sum())


def _split(name: str, cells: Array, taken: list[str]) -> dict[str, Array]:
    """`85C/85%RH` as a column for each stress; nothing for any other column."""
    if not is_title(cells[0]):
        return {}
    position, distinct = pd.factorize(cells)
    levels = [headers.level_of(cell) if is_title(cell) else {} for cell in distinct[:_MOST_CONDITIONS]]
    is_plain_stress = len(levels[0]) == 1 and name != CONDITION and re.match(r"[-+−]?\d", cells[0])
    is_named = name.casefold() not in ("condition", "conditions", "test")
    if len(distinct) > _MOST_CONDITIONS or any(set(level) != set(levels[0]) for level in levels):
        return {}
    if (is_plain_stress and is_named) or any(find_name(split_unit(stress)[0], taken) for stress in levels[0]):
        return {}
    return {stress: np.array([level[stress] for level in levels])[position] for stress in levels[0]}


def filled_in(table: Table, kept: list[str], has_profiles: bool) -> tuple[Table, dict[str, list[str]]]:
    """The table, and the stresses that each column of conditions gave. Columns in `kept` are not split."""
    columns: dict[str, Array] = {}
    stresses: dict[str, list[str]] = {}
    for name, cells in table.columns.items():
        if cells.dtype.kind == "O" and not headers.may_be_time(name):
            marks = [cell for cell in set(cells[:5000].tolist()) if isinstance(cell, str) and _DITTO.fullmatch(cell)]
            cells = _from_above(cells, np.isin(cells, marks)) if marks else cells
        is_stress = (headers.looks_like_stress(name) or is_title(cells[0])) and not headers.level_of(name)
        if is_stress and not has_profiles and _is_given_once(cells, is_empty(cells)):
            cells = _from_above(cells, is_empty(cells))
        others = [other for other in (*table.columns, *columns) if other != name]
        parts = {} if name in kept or headers.may_be_time(name) else _split(name, cells, others)
        stresses |= {name: list(parts)} if parts else {}
        columns |= parts or {name: cells}
    return replace(table, columns=columns), stresses
