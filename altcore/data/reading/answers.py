"""What the user says about a table. Each answer replaces a guess."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

from altcore.data.names import find_name
from altcore.data.reading.files.table import Table
from altcore.errors import InputError

_KEYED = {"column": "columns", "status": "statuses", "unit": "units"}


@dataclass(frozen=True)
class Reading:
    """In `columns` (role to column), "" means that no column has the role."""

    columns: Mapping[str, str] = field(default_factory=dict)
    stresses: Sequence[str] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    failed_code: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    start_end: str | None = None
    time_unit: str | None = None
    ignore: Sequence[str] = ()
    statuses: Mapping[str, str] = field(default_factory=dict)
    read_outs: str | None = None
    sample_size: int | None = None
    at_stop: str | None = None
    groups: Sequence[str] = ()
    each_mode: bool | None = None
    layout: str | None = None
    time_factor: float | None = None
    ran_for: float | None = None
    hidden_rows: str | None = None
    bins: str | None = None
    test: str | None = None

    def answered(self, key: str, value: object) -> "Reading":
        """With the answer to the Question that has this key."""
        kind, _, subject = key.partition(":")
        change: dict[str, Any] = {kind: value}
        if kind in _KEYED:
            change = {_KEYED[kind]: {**getattr(self, _KEYED[kind]), subject: value}}
        return replace(self, **change)

    def one_of(self, name: str, choices: Sequence[str] | Mapping[str, object]) -> str | None:
        if (given := getattr(self, name)) not in (None, *choices):
            raise InputError(f"{name} is '{given}'. Give one of: {', '.join(choices)}.")
        return str(given) if given else None


class TableOptions(TypedDict, total=False):
    """The same, as keywords: those for any table."""

    layout: str | None
    columns: Mapping[str, str]
    stresses: Sequence[str] | None
    groups: Sequence[str]
    ignore: Sequence[str]
    units: Mapping[str, str]
    decimal: str | None
    date_order: str | None
    hidden_rows: str | None
    bins: str | None


class ReadingOptions(TableOptions, total=False):
    """With those for life data."""

    time_unit: str | None
    time_factor: float | None
    ran_for: float | None
    failed_code: str | None
    statuses: Mapping[str, str]
    start_end: str | None
    read_outs: str | None
    sample_size: int | None
    at_stop: str | None
    each_mode: bool | None


class DegradationOptions(TableOptions, total=False):
    """With those for measurements."""

    time_unit: str | None
    time_factor: float | None
    test: str | None


def column_named(table: Table, wanted: str) -> str:
    if found := find_name(wanted, table.columns):
        return found
    raise InputError(
        f"There is no column '{wanted}'. The columns are: {', '.join(table.columns)}. Use one of those names."
    )
