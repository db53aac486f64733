"""Cells that stand for others: ditto marks, a stress given once for its block, and several stresses in one cell."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.names import convert, find_name, is_difference, split_unit, temperature_unit
from altcore.data.reading.answers import Reading
from altcore.data.reading.columns import headers, topics
from altcore.data.reading.files.table import SHEET, Table, is_empty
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


def _names_units(name: str, distinct: Array, rows: int) -> bool:
    """SN101A and lot L12C end in a letter that is no unit."""
    is_coded = all(re.search(r"[^\W\d_][-_]?\d+[ABD-UW-Z]$|\d{4}[A-Z]$", cell) for cell in distinct[:20])
    return (
        is_coded
        or len(distinct) > max(12, 0.6 * rows)
        or (headers.is_identifier(name) and not re.search("[°º ]", distinct[0]))
    )


def _split(name: str, cells: Array, taken: list[str], wanted: Sequence[str]) -> dict[str, Array]:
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
    is_wanted = bool({name, *levels[0]} & set(wanted))
    if (
        len(levels[0]) == 1
        and is_named
        and name != CONDITION
        and not is_wanted
        and _names_units(name, distinct, len(cells))
    ):
        return {}
    return {stress: np.array([level[stress] for level in levels])[position] for stress in levels[0]}


def filled_in(table: Table, reading: Reading, has_profiles: bool) -> tuple[Table, dict[str, list[str]]]:
    """The table, and the stresses that each column of conditions gave."""
    columns: dict[str, Array] = {}
    stresses: dict[str, list[str]] = {}
    kept = [*reading.columns.values(), *reading.ignore]
    for name, cells in table.columns.items():
        if cells.dtype.kind == "O" and not headers.may_be_time(name):
            marks = [cell for cell in set(cells[:5000].tolist()) if isinstance(cell, str) and _DITTO.fullmatch(cell)]
            cells = _from_above(cells, np.isin(cells, marks)) if marks else cells
        if re.search(r"(?i)h:mm(?!:)", name):
            cells = np.array(
                [f"{cell}:00" if re.fullmatch(r"\d+:\d\d", str(cell)) else cell for cell in cells], dtype=object
            )
        is_stress = headers.looks_like_stress(name) or topics.speaks_of(name, "stress") or is_title(cells[0])
        if is_stress and not (has_profiles or headers.level_of(name)) and _is_given_once(cells, is_empty(cells)):
            cells = _from_above(cells, is_empty(cells))
        others = [other for other in (*table.columns, *columns) if other != name]
        is_kept = name in (*kept, SHEET) or headers.may_be_time(name)
        parts = {} if is_kept else _split(name, cells, others, [*(reading.stresses or ()), *kept])
        stresses |= {name: list(parts)} if parts else {}
        columns |= parts or {name: cells}
    return replace(table, columns=columns), stresses


def is_of_cycle(stress: str) -> bool:
    return stress.startswith(("temperature_swing_", "peak_temperature_"))


def swing_and_peak(stresses: Mapping[str, Array]) -> tuple[dict[str, Array], list[str]]:
    """What the two ends of a thermal cycle come to, and the names of those ends."""
    temperatures = [name for name in stresses if temperature_unit(name) and not is_difference(name)]
    lows, highs = ([name for name in temperatures if topics.speaks_of(name, side)] for side in ("low", "high"))
    if len(lows) != 1 or len(highs) != 1 or lows == highs or any(map(is_difference, stresses)):
        return {}, []
    (low,), (high,) = lows, highs
    swing, unit = stresses[high] - convert(stresses[low], low, high), temperature_unit(high)
    if not (swing > 0).all():
        return {}, []
    return {f"temperature_swing_{unit}": swing, f"peak_temperature_{unit}": stresses[high]}, [low, high]
