"""A log with one row for each unit at each inspection. It becomes one row for each unit."""

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.reading.columns import headers
from altcore.data.reading.columns.numbers import same_cells
from altcore.data.reading.files.table import Table, is_empty
from altcore.errors import InputError


def _in_order(table: Table, serial: str, times: Array) -> tuple[Array, Array]:
    """The rows by unit and time, and which of them is a unit's first. A name may recur at another stress."""
    keys = {name: same_cells(cells) for name, cells in table.columns.items() if headers.looks_like_stress(name)}
    keys[serial] = pd.factorize(table.columns[serial])[0]
    number = pd.DataFrame(keys).groupby(list(keys)).ngroup().to_numpy()
    order = np.lexsort((times, number))
    return order, np.diff(number[order], prepend=-1) != 0


def repeats(table: Table, serial: str) -> bool:
    return not _in_order(table, serial, np.zeros(len(table)))[1].all()


def is_log(table: Table, serial: str, times: Array, failed: Array) -> bool:
    """Whether units pass inspections and then fail, never the other way round, and are never seen twice at once."""
    if is_empty(table.columns[serial]).any():
        return False
    order, is_first = _in_order(table, serial, times)
    later = ~is_first[1:]
    change = np.diff(failed[order].astype(int))
    return bool((change[later] > 0).any() and (change[later] >= 0).all() and (np.diff(times[order])[later] > 0).all())


def unit_rows(table: Table, serial: str, times: Array, failed: Array) -> tuple[Array, Array, Array]:
    """For each unit: the row that ends it, when it last passed, and when it was found failed or else NaN."""
    table.refuse(is_empty(table.columns[serial]), serial, "names no unit. Fill it in.")
    order, is_first = _in_order(table, serial, times)
    times = times[order]
    failed = failed[order]
    is_last = np.append(is_first[1:], True)
    had_failed = np.append(False, failed[:-1]) & ~is_first
    if (recovered := had_failed & ~failed).any():
        raise InputError(
            f"Row {table.rows[order[np.argmax(recovered)]]} has a unit pass after it has failed. Correct one of the "
            "two, or give the repaired unit a new name."
        )
    ends = (failed & ~had_failed) | (is_last & ~failed)
    passed = np.where(failed, np.where(is_first, 0.0, np.roll(times, 1)), times)
    return order[ends], passed[ends], np.where(failed, times, np.nan)[ends]
