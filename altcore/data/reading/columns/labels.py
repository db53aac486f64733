"""Columns of names: groups, and failure modes."""

import re

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.modes import is_unknown
from altcore.data.reading.columns import headers
from altcore.data.reading.files.table import Table, show

MOST_GROUPS = 50
_LONGEST_NAME = 80
_SAMPLED_ROWS = 5000


def read_labels(cells: Array) -> Array | None:
    """Each cell as text, in the first alias of those that differ only in case; None if there are too many."""
    if len(pd.unique(cells[:_SAMPLED_ROWS])) > MOST_GROUPS + 1:
        return None
    position, distinct = pd.factorize(cells, use_na_sentinel=False)
    if sum(show(cell) != "" for cell in distinct) > MOST_GROUPS:
        return None
    spelled: dict[str, str] = {}
    names = [show(cell).strip()[:_LONGEST_NAME] for cell in distinct]
    return np.array([spelled.setdefault(name.casefold(), name) for name in names])[position]


def as_whole_codes(labels: Array) -> Array:
    """Programs write a column of whole numbers as 1.0 and 2.0 once it has blanks."""
    names, position = np.unique(labels, return_inverse=True)
    if not all(is_unknown(name) or re.fullmatch(r"\d+(\.0)?", name) for name in names.tolist()):
        return labels
    return np.array([name.removesuffix(".0") for name in names.tolist()])[position]


def _is_known(labels: Array) -> Array:
    names, position = np.unique(labels, return_inverse=True)
    return ~np.array([is_unknown(name) for name in names.tolist()])[position]


def find_mode_column(labels: dict[str, Array], failed: Array) -> str:
    """By its heading; or else the one column that names every failure and no survivor."""
    if named := [name for name in labels if headers.names_modes(name)]:
        return named[0]
    if failed.all() or not failed.any():
        return ""
    telling = [
        name
        for name, column in labels.items()
        if (column[~failed] == "").all() and (column[failed] != "").all() and len(np.unique(column[failed])) > 1
    ]
    return telling[0] if len(telling) == 1 and not headers.is_note(telling[0]) else ""


def has_row_for_each_mode(table: Table, modes: Array, failed: Array, count: Array) -> bool:
    """Whether each unit ran on after a part failed, and so has a row for every mode."""
    if (modes == "").any() or not _is_known(modes).all():
        return False
    names, position = np.unique(modes, return_inverse=True)
    units = np.bincount(position, count)
    if len(names) < 2 or units.min() != units.max():
        return False
    serials = [cells for name, cells in table.columns.items() if headers.is_serial(name)]
    names_recur = any(len(pd.unique(cells)) * len(names) <= len(cells) for cells in serials)
    return names_recur or bool(np.isin(modes[~failed], modes[failed]).any())
