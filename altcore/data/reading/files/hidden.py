"""Rows that a file doesn't show, or that were not read as data."""

import numpy as np

from altcore.data.reading.account import Account, Doubt
from altcore.data.reading.answers import Reading
from altcore.data.reading.files.table import Table
from altcore.errors import Caution, InputError, Question
from altcore.wording import counted

HIDDEN_ROWS = {"keep": "Keep them: they are units of this test", "leave out": "Leave them out"}


def as_shown(table: Table, reading: Reading, account: Account, may_warn: bool = False) -> Table:
    """A filter hides good rows too, so hidden ones stay if a warning can say so, and are otherwise asked about."""
    answer = reading.one_of("hidden_rows", HIDDEN_ROWS)
    hidden = np.isin(np.arange(len(table)), table.hidden)
    if table.skipped:
        more = f", and {len(table.skipped) - 5} more" if len(table.skipped) > 5 else ""
        account.cautions.append(Caution("rows_skipped", f"Not read as data: {', '.join(table.skipped[:5])}{more}."))
    if hidden.any():
        rows = f"{counted(int(hidden.sum()), 'hidden row')} (the first is row {table.rows[hidden][0]})"
        if answer == "leave out":
            account.cautions.append(Caution("rows_skipped", f"Left out by choice: {rows}."))
            table = table.take(~hidden)
        elif answer is None:
            question = Question(f"The sheet has {rows}. Are hidden rows part of the data?", "hidden_rows", HIDDEN_ROWS)
            if not may_warn:
                raise question
            message = f"The sheet has {rows}, read like the others. Say whether to keep hidden rows or leave them out."
            account.doubts.append(Doubt("", question, Caution("hidden_rows", message)))
    if not len(table):
        raise InputError("There are no rows of data. Give one row for each unit or group of units.")
    return table
