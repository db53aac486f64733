"""Which numeric columns were plainly set as stresses, and which were only measured or noted."""

import re
from collections.abc import Mapping

import numpy as np

from altcore.data.names import split_unit, temperature_unit
from altcore.data.reading.columns import headers
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.evidence import combined

_NARROW = 0.1  # a range this small beside the values is scatter, not a choice of levels


def is_measured(column: Column) -> bool:
    is_scatter = column.different > 2 and column.spread < _NARROW and not column.has_levels
    return (
        column.speaks_of("measured") or is_scatter or re.fullmatch("[µμunp]A", split_unit(column.name)[1]) is not None
    )


def _is_round(column: Column) -> bool:
    """As a setting is, and a measurement is not."""
    return (
        column.has_levels or column.is_whole or all(float(f"{value:.2g}") == value for value in column.given.tolist())
    )


def _is_code(column: Column) -> bool:
    """Levels 1, 2, 3 name things."""
    return column.is_whole and column.given.min() <= 1 and np.ptp(column.given) == column.different - 1 > 0


def _repeats(name: str, column: Column, other_name: str, other: Column) -> bool:
    """Whether it is a second reading of the other: by a probe, or in another unit."""
    is_alike = split_unit(name)[1] == split_unit(other_name)[1] or (
        temperature_unit(name) and temperature_unit(other_name)
    )
    both = np.isfinite(column.values + other.values)
    if not is_alike or other.different < 2 or column.different < 2:
        return False
    return bool(column.follows(other.codes) and other.follows(column.codes)) or (
        column.different > other.different and np.corrcoef(column.values[both], other.values[both])[0, 1] > 0.95
    )


def covariates(columns: Mapping[str, Column]) -> list[str]:
    """`columns` are under their names as stresses. The likelier are taken first, and the rest must add something."""

    def is_named(name: str) -> bool:
        return columns[name].names_stress or (headers.looks_like_stress(name) and not _is_code(columns[name]))

    def rank(name: str) -> tuple[bool, bool, bool, int]:
        return not is_named(name), is_measured(columns[name]), not columns[name].is_physical, columns[name].different

    taken: dict[str, Column] = {}
    for name in sorted(columns, key=rank):
        column = columns[name]
        is_first = not any(other.different > 1 for other in taken.values())
        level = combined((other.codes for other in taken.values()), len(column.cells))
        if not len(column.given):
            is_set = True  # use and accelerated
        elif is_named(name):
            is_second = any(_repeats(name, column, *other) for other in taken.items())
            is_plain = not is_measured(column) and _is_round(column)
            is_set = not is_second and (is_plain or not taken or (is_first and column.spread > _NARROW))
        elif column.is_bookkeeping or column.is_timed or column.numbering > 2 or is_measured(column):
            is_set = False
        elif column.is_physical:
            is_few = column.different <= max(4, len(column.cells) / 4)
            is_set = (
                column.has_levels
                and is_few
                and column.spread > _NARROW
                and not column.follows(level)
                or (is_first and len(columns) == 1)
            )
        else:
            is_set = (
                is_first and not _is_code(column) and (column.has_levels or len(columns) == 1) and column.different > 1
            )
        if is_set:
            taken[name] = column
    return [name for name in columns if name not in taken]
