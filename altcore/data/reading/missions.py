"""Mission tables: a column for each stress, and one of shares or of durations."""

import re

import numpy as np

from altcore.data.durations import convert_time
from altcore.data.mission import Mission
from altcore.data.names import split_unit
from altcore.data.reading.columns import headers
from altcore.data.reading.columns.labels import read_labels
from altcore.data.reading.columns.numbers import NumberReader
from altcore.data.reading.columns.stresses import holds_conditions, read_stress
from altcore.data.reading.files.table import Table
from altcore.data.reading.read import Source, read_table
from altcore.errors import InputError

_SHARE = re.compile(r"(?i)share|fraction|percent|weight|proportion|^%|time.*%")


def _is_stress(table: Table, numbers: NumberReader, name: str) -> bool:
    is_numeric = numbers.raw(name).share_numeric > 0.5
    return headers.looks_like_stress(name) or is_numeric or holds_conditions(table.columns[name])


def _mission(table: Table, fleet: bool, time_unit: str) -> Mission:
    numbers = NumberReader(table, None)
    names = [name for name in table.columns if not headers.looks_like_stress(name)]
    shares = [name for name in names if _SHARE.search(name)]
    durations = [name for name in names if headers.role_of(name) == "time" and name not in shares]
    if len(shares + durations) != 1:
        raise InputError(
            f"It needs one column 'share', or one column 'duration' for a cycle (its columns: "
            f"{', '.join(table.columns)[:200]}). Name one so."
        )
    (column,) = shares + durations
    weights = numbers.values(column, "share" if shares else "duration")
    table.refuse(weights < 0, column, "is below zero. Correct it.")
    read = [
        read_stress(table, numbers, name, {}, np.ones(len(table), dtype=bool))
        for name in table.columns
        if name != column and _is_stress(table, numbers, name)
    ]
    read += [
        (name, groups)
        for name, cells in table.columns.items()
        if name != column and not _is_stress(table, numbers, name) and (groups := read_labels(cells)) is not None
        if (groups != "").all()
    ]
    rows = [{name: values[row].item() for name, values in read} for row in range(len(table))]
    unit = headers.time_unit_of(column) or numbers.unit(column) or split_unit(column)[1]
    if shares:
        return Mission(rows, (weights / (100 if unit == "%" and weights.sum() > 2 else 1)).tolist(), fleet=fleet)
    if fleet:
        raise InputError("A fleet is given by shares of its units, not by durations. Name the column 'share'.")
    return Mission(rows, durations=[convert_time(weight, unit, time_unit) for weight in weights.tolist()])


def read_mission(source: Source, fleet: bool = False, time_unit: str = "", sheet: str | None = None) -> Mission:
    """A Mission from a table with a column for each stress, and one called `share` or `duration`.

    Args:
        source: A path, an open file, bytes or a DataFrame.
        fleet: Whether the shares are of units, not of time.
        time_unit: Durations whose header names a unit are converted to this one.
        sheet: In a workbook with several.
    """
    try:
        return _mission(read_table(source, sheet), fleet, time_unit)
    except InputError as error:
        raise InputError(f"In the mission: {error}") from None
