"""A table as a study keeps it: its cells, the user's answers, and the reading that it was saved with."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from pydantic import Field, model_validator

from altcore.data.reading.account import SPREAD_ROLES, Account, examine
from altcore.data.reading.answers import Reading
from altcore.data.reading.files.table import MOST_ROWS, Table
from altcore.errors import Caution
from altcore.study.spec import Spec

T = TypeVar("T")
READ_AS_SAVED = "read_as_saved"


class TableSpec(Spec):
    """The cells as they were in the file. It is replaced whole, never changed."""

    columns: dict[str, list[str | float]]
    rows: list[int] = Field(max_length=MOST_ROWS)
    skipped: list[str] = []
    how: dict[str, str] = {}
    hidden: list[int] = []

    @model_validator(mode="after")
    def _rectangular(self) -> "TableSpec":
        if any(len(cells) != len(self.rows) for cells in self.columns.values()):
            raise ValueError("the columns differ in length")
        return self

    @classmethod
    def of(cls, table: Table) -> "TableSpec":
        columns = {
            name: ["" if cell != cell else cell for cell in cells.tolist()] for name, cells in table.columns.items()
        }
        return cls.model_construct(
            columns=columns,
            rows=table.rows.tolist(),
            skipped=list(table.skipped),
            how=table.how,
            hidden=list(table.hidden),
        )

    @cached_property
    def table(self) -> Table:
        columns = {name: np.array(cells, dtype=object) for name, cells in self.columns.items()}
        return Table(columns, np.array(self.rows), self.how, tuple(self.skipped), tuple(self.hidden))

    @cached_property
    def digest(self) -> str:
        return self.fingerprint()

    def __deepcopy__(self, memo: dict | None = None) -> "TableSpec":
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TableSpec) and self.digest == other.digest


class ReadingSpec(Spec):
    columns: dict[str, str] = {}
    stresses: list[str] | None = None
    units: dict[str, str] = {}
    failed_code: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    start_end: str | None = None
    time_unit: str | None = None
    ignore: list[str] = []
    statuses: dict[str, str] = {}
    read_outs: str | None = None
    sample_size: int | None = None
    at_stop: str | None = None
    groups: list[str] = []
    each_mode: bool | None = None
    layout: str | None = None
    time_factor: float | None = None
    ran_for: float | None = None
    hidden_rows: str | None = None
    bins: str | None = None
    test: str | None = None

    @classmethod
    def of(cls, reading: Reading) -> "ReadingSpec":
        return cls(**asdict(reading))

    def build(self) -> Reading:
        return Reading(**self.model_dump())

    def answer(self, key: str, value: str | float, roles: dict[str, str]) -> None:
        """Take the answer to the Question with this key, given the `roles` that the columns have now."""
        kind, _, column = key.partition(":")
        if kind == "role":
            self.assign(column, str(value), roles)
            return
        for name, setting in ReadingSpec.of(self.build().answered(key, value)):
            setattr(self, name, setting)

    def assign(self, column: str, role: str, roles: dict[str, str]) -> None:
        """Give a column a role, given the `roles` that the columns have now. "" is to ignore it."""
        if "status" in (role, roles.get(column)) and role != roles.get(column):
            self.failed_code, self.statuses = None, {}
        self.columns = {held: name for held, name in self.columns.items() if name != column}
        self.ignore = [name for name in self.ignore if name != column]
        self.groups = [name for name in self.groups if name != column]
        stresses = self.stresses if self.stresses is not None else [name for name in roles if roles[name] == "stress"]
        if role == "stress" or self.stresses is not None:
            self.stresses = [name for name in stresses if name != column]
        if role == "stress":
            self.stresses = [*(self.stresses or ()), column]
        elif role == "group":
            self.groups.append(column)
        elif role == "":
            self.ignore.append(column)
        elif role not in SPREAD_ROLES:
            self.columns[role] = column


def _agrees(saved: ReadingSpec, today: Reading) -> bool:
    has_columns = all(today.columns.get(role, "") == name for role, name in saved.columns.items())
    has_codes = saved.statuses.items() <= today.statuses.items()
    has_scale = saved.time_factor in (None, today.time_factor or 1.0)
    return saved.layout in (None, today.layout) and has_columns and has_codes and has_scale and saved.stresses is None


def _under(saved: ReadingSpec, answers: Reading) -> Reading:
    """The answers, and the saved reading wherever they are silent."""
    taken = {*answers.columns.values(), *answers.ignore, *answers.groups} - {""}
    return replace(
        answers,
        layout=answers.layout or saved.layout,
        columns={role: name for role, name in saved.columns.items() if name not in taken} | dict(answers.columns),
        statuses=saved.statuses | dict(answers.statuses),
        stresses=saved.stresses if answers.stresses is None else answers.stresses,
        time_factor=answers.time_factor or saved.time_factor,
    )


def as_saved(
    read: Callable[[Reading, Account], T], answers: Reading, saved: ReadingSpec | None, gist: Callable[[T], str]
) -> tuple[T | None, Account]:
    """Today's reading, unless the saved one gives other data. `gist` tells two outcomes apart."""
    found, account = examine(read, answers)
    if saved is None or (not account.questions and found is not None and _agrees(saved, account.settled)):
        return found, account
    kept, earlier = examine(read, _under(saved, answers))
    is_open = bool(account.questions) or found is None
    if kept is None or earlier.questions:
        return found, account
    earlier.settled = replace(earlier.settled, stresses=saved.stresses)
    if found is None or gist(found) != gist(kept) or saved.stresses is not None:
        today = "it would raise a question" if is_open else "it would give other data"
        message = f"The table is read as when this study was saved. Read afresh, {today}. Check it on the Data page."
        earlier.cautions.append(Caution(READ_AS_SAVED, message))
    elif not is_open:
        return found, account
    return kept, earlier
