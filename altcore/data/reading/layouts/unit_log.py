"""Units that were inspected again and again. Each failed between its last pass and its first failure."""

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.reading.columns import headers
from altcore.data.reading.columns.numbers import same_cells
from altcore.data.reading.evidence import combined
from altcore.data.reading.files.table import Table
from altcore.errors import InputError


def units(table: Table, serial: str) -> Array:
    """A number for each unit. A name may recur at another stress."""
    stresses = [cells for name, cells in table.columns.items() if headers.looks_like_stress(name)]
    stresses = [cells for cells in stresses if len(pd.unique(cells)) <= max(len(pd.unique(table.columns[serial])), 12)]
    return combined([pd.factorize(table.columns[serial])[0], *map(same_cells, stresses)], len(table))


def _in_order(unit: Array, times: Array) -> tuple[Array, Array]:
    """The rows by unit and time, and which of them is a unit's first."""
    order = np.lexsort((times, unit))
    return order, np.diff(unit[order], prepend=-1) != 0


def is_log(unit: Array, times: Array, failed: Array) -> bool:
    """Whether units pass inspections and then fail, never the other way round, and are never seen twice at once."""
    order, is_first = _in_order(unit, times)
    later = ~is_first[1:]
    change = np.diff(failed[order].astype(int))[later]
    is_telling = (change > 0).any() or (not failed.any() and later.mean() >= 0.5)
    return bool(later.any() and is_telling and (change >= 0).all() and (np.diff(times[order])[later] > 0).all())


def lives(numbers: Array, unit: Array, times: Array, failed: Array) -> tuple[Array, Array, Array]:
    """For each unit: the inspection that ends it, and its bounds. `numbers` are those of the rows in the file."""
    order, is_first = _in_order(unit, times)
    times, failed = times[order], failed[order]
    is_last = np.append(is_first[1:], True)
    had_failed = np.append(False, failed[:-1]) & ~is_first
    if (recovered := had_failed & ~failed).any():
        raise InputError(
            f"Row {numbers[order[np.argmax(recovered)]]} has a unit pass after it has failed. Correct one of the "
            "two, or give the repaired unit a new name."
        )
    ends = (failed & ~had_failed) | (is_last & ~failed)
    passed = np.where(failed, np.where(is_first, 0.0, np.roll(times, 1)), times)
    return order[ends], passed[ends], np.where(failed, times, np.inf)[ends]
