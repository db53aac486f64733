"""A table with all that is known about it: the user's answers, and what its columns show."""

from collections.abc import Callable, Iterable
from functools import cache, cached_property

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.names import find_name
from altcore.data.reading.answers import Reading, column_named
from altcore.data.reading.columns import headers
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.columns.numbers import NumberReader, same_cells
from altcore.data.reading.columns.status import Codes, Ends
from altcore.data.reading.files.table import Table
from altcore.errors import InputError

STATED = 100.0  # the points for a role that the user gave
IMPOSSIBLE = -50.0
_SAMPLED_ROWS = 4000
_MOST_OPTIONS = 4


def points(*witnesses: tuple[object, float]) -> float:
    """The sum over those that hold. A point is about a doubling of the odds."""
    return sum(weight for holds, weight in witnesses if holds)


def sampled(rows: int) -> Array:
    """The first rows, which show any order, and others from all through the table."""
    if rows <= _SAMPLED_ROWS:
        return np.arange(rows)
    half = _SAMPLED_ROWS // 2
    return np.append(np.arange(half), np.linspace(half, rows - 1, half).astype(int))


def combined(codes: Iterable[Array], length: int) -> Array:
    """One code for each combination of the codes given."""
    joint = np.zeros(length, dtype=np.intp)
    for each in codes:
        joint = pd.factorize(joint * (each.max() + 2) + each)[0]
    return joint


class Evidence:
    """`columns` hold a sample of a long table's rows, so that weighing it takes no longer."""

    def __init__(self, table: Table, reading: Reading, has_profiles: bool = False) -> None:
        if unknown := set(reading.columns) - set(headers.ROLES):
            raise InputError(
                f"A column can't have the role '{unknown.pop()}'. Choose from: {', '.join(headers.ROLES)}."
            )
        self.table, self.reading, self.has_profiles = table, reading, has_profiles
        self.numbers = NumberReader(table, reading.decimal)
        sample = table.take(sampled(len(table)))
        self.rows = len(sample)
        self.columns = {name: Column(name, cells) for name, cells in sample.columns.items()}
        self.stated = {role: name and column_named(table, name) for role, name in reading.columns.items()}
        self.stresses = [find_name(name, table.columns) for name in reading.stresses or ()]
        self.groups = [column_named(table, name) for name in reading.groups]
        self.ignored = [column_named(table, name) for name in reading.ignore]
        # A column of failure modes can also say which units failed.
        taken = {name for role, name in self.stated.items() if role != "mode"}
        taken |= {name for name in (*self.stresses, *self.groups, *self.ignored) if name}
        self.free = [column for name, column in self.columns.items() if name not in taken]

    def options(self, role: str, support: Callable[[Column], float], optional: bool = False) -> list[tuple[str, float]]:
        """The columns that could have a role, best first, each with its points. "" is for none."""
        if role in self.stated:
            return [(self.stated[role], STATED)] if self.stated[role] else [("", 0.0)] * optional
        found = sorted(((column.name, support(column)) for column in self.free), key=lambda option: -option[1])
        return [option for option in found[:_MOST_OPTIONS] if option[1] > IMPOSSIBLE / 2] + [("", 0.0)] * optional

    @cached_property
    def level_columns(self) -> list[Column]:
        """Those that seem to tell the test's conditions apart."""
        return [
            column
            for name, column in self.columns.items()
            if (column.has_levels and (column.names_stress or column.is_physical) and not column.speaks_of("measured"))
            or name in (*self.stresses, *self.groups)
            if column.has_levels and name not in self.stated.values()
        ]

    @cached_property
    def level(self) -> Array:
        return combined((column.codes for column in self.level_columns), self.rows)

    def level_in(self, table: Table) -> Array:
        return combined((same_cells(table.columns[column.name]) for column in self.level_columns), len(table))

    def codes(self, column: Column, times: Array) -> Codes:
        return Codes.of(column.name, column.cells, cache(lambda: Ends.of(times, self.level)))

    def repeats(self, *columns: Array) -> bool:
        """Whether two rows at one stress agree in all of these."""
        codes = [pd.factorize(each, use_na_sentinel=False)[0] for each in columns]
        return bool(combined([self.level, *codes], self.rows).max() + 1 < self.rows)
