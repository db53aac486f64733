"""What every layout of life data comes to, and the reading of the cells that they share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from altcore.arrays import Array
from altcore.data.names import split_unit
from altcore.data.reading.account import Account, Doubt
from altcore.data.reading.columns import status, topics
from altcore.data.reading.columns.numbers import NumberReader
from altcore.data.reading.columns.status import EMPTY, FAILED, INTERVAL, LEFT, LEFT_OUT, SURVIVED, Codes, Ends
from altcore.data.reading.evidence import Evidence
from altcore.data.reading.files.table import Table, show
from altcore.errors import Caution, InputError, Question
from altcore.wording import counted, number

ZERO_FAILURE = (
    "is a failure at time zero. Give it as an interval from 0 to the first inspection. If it was dead before the "
    "test, give it the status 'void'."
)
NO_STATUS = Caution("no_status", "The data have no status column and mark no survivor, so every time is a failure.")
MOST_CODES = 12


@dataclass(frozen=True)
class Lives:
    """Bounds as in LifeData. `rows` says from which row of the table each comes; None if each from its own.

    `stresses` are those that the headers state.
    """

    lower: Array
    upper: Array
    count: Array
    time_unit: str
    rows: Array | None = None
    stresses: dict[str, Array] = field(default_factory=dict)

    @property
    def gist(self) -> str:
        failed = np.isfinite(self.upper)
        longest = number(float(np.where(failed, self.upper, self.lower).max(initial=0)))
        return f"{counted(int(self.count.sum()), 'unit')}, {self.count @ failed:,.0f} failed, times up to {longest}"

    def is_same(self, other: "Lives") -> bool:
        pairs = ((self.lower, other.lower), (self.upper, other.upper), (self.count, other.count))
        return len(self.count) == len(other.count) and all(np.allclose(mine, its, rtol=1e-6) for mine, its in pairs)


class Cells:
    """Reads columns as times, counts and statuses, and refuses a bad cell by its row and column."""

    def __init__(self, evidence: Evidence, account: Account) -> None:
        self.evidence, self.account, self.reading = evidence, account, evidence.reading
        self.table, self.numbers = evidence.table, evidence.numbers
        self.time_unit = self.reading.time_unit or ""
        self.stated_unit = ""

    def turn_to(self, table: Table) -> None:
        self.table, self.numbers = table, NumberReader(table, self.reading.decimal)

    def whole(self, name: str | None, default: float) -> Array:
        """A gap is allowed where the `default` is 0."""
        if not name:
            return np.full(len(self.table), default)
        values = np.nan_to_num(self.numbers.values(name, "number of units", optional=not default))
        bad = (values < 0) | (values != values.round()) | (values > 1e12)
        self.table.refuse(bad, name, "is not a number of units. Give a whole number from 0 up.")
        return values

    def unfailed(self, name: str) -> Array:
        numbers = self.numbers.raw(name)
        return status.says_unfailed(self.table.columns[name], np.isnan(numbers.point) & np.isnan(numbers.comma))

    def unit_of(self, name: str) -> str:
        return "" if self.evidence.columns[name].is_dated else topics.life_unit_of(name) or self.numbers.unit(name)

    def times(self, name: str, optional: bool = False, marks: bool = False, header: str | None = None) -> Array:
        """If `optional`, NaN for a gap, or for words such as NF. The `header` that gives the unit is the name's."""
        header = name if header is None else header
        values = self.numbers.values(name, "time", optional, marks, self.unfailed(name) if optional else None)
        self.table.refuse(values < 0, name, "is a negative time. Give the time on test, from zero up.")
        unit = topics.life_unit_of(header) or self.numbers.unit(name)
        if unit and self.stated_unit not in ("", unit):
            raise InputError(
                f"The column '{name}' is in {unit}, and other times are in {self.stated_unit}. Convert them to "
                "one unit."
            )
        self.stated_unit = self.stated_unit or unit
        scale = self.reading.time_factor
        if scale is None:
            scale = topics.multiplier_of(name) if self.reading.time_unit in (None, "", unit) else 1.0
        if not 0 < scale < np.inf:
            raise InputError(f"time_factor is {scale:g}. Give a number above zero.")
        self.account.settled = replace(self.account.settled, time_factor=self.account.settled.time_factor or scale)
        if scale != 1 and (note := f"The times are multiplied by {scale:,.10g}.") not in self.account.notes:
            self.account.notes.append(note)
        is_label = scale == 1 and (split_unit(header)[1] not in ("N", "F") or topics.has_physical_unit(header))  # N_f
        self.time_unit = self.time_unit or unit or (split_unit(header)[1] if is_label else "")
        return values * scale

    def ran_for(self, name: str, rows: Array) -> float:
        """The time of survivors for which the table has none."""
        if self.reading.ran_for is None:
            words = "is a unit that didn't fail, but nothing says how long it ran. How long did such units run?"
            more = " If their times differ, write each in its cell, like 1000+."
            raise Question(self.table.complaint(rows, name, words) + more, "ran_for", {})
        if not 0 < self.reading.ran_for < np.inf:
            raise InputError(f"ran_for is {self.reading.ran_for:g}. Give a time above zero.")
        return self.reading.ran_for

    def marked(self, name: str, time: Array, meaning: Array | None) -> tuple[Array, Array]:
        """Bounds from one time for each row, the meaning of its status, and any + or < in its cell."""
        mark, refuse = self.numbers.raw(name).mark, self.table.refuse
        if meaning is None:
            meaning = np.where(mark == ">", SURVIVED, FAILED)
            starred = [show(cell).endswith("*") for cell in self.table.columns[name][mark == ">"][:1000]]
            if any(starred):
                self.account.cautions.append(Caution("role_guessed", "A time with a star was read as a survivor's."))
        survived = meaning == SURVIVED
        refuse((mark == ">") & ~survived, name, "marks a survivor, but the status says failed. Correct one of them.")
        refuse((mark == "<") & survived, name, "marks a failure, but the status says censored. Correct one of them.")
        refuse(meaning == INTERVAL, name, "is one time for an interval. Give both ends, as time_lower and time_upper.")
        refuse((time == 0) & ~survived, name, ZERO_FAILURE)
        return np.where((meaning == LEFT) | (mark == "<"), 0.0, time), np.where(survived, np.inf, time)

    def _which_code_failed(self, codes: Codes, count: Array) -> Question:
        units = {code: count[codes.rows(code)].sum() for code in sorted(codes.codes)}
        choices = {
            code: f"{code} means failed: {counted(int(units[code]), 'failure')} and "
            f"{counted(int(count.sum() - units[code]), 'survivor')}"
            for code in sorted(units, key=lambda code: codes.likeliest(code) != FAILED)
        }
        choices |= {"none": f"{codes.codes[0]} means censored: no failures"} if len(units) == 1 else {}
        opening = f"Column '{codes.header}' holds {' and '.join(units)}."
        if all(code.lstrip("-").isdigit() for code in units):
            opening = (
                f"Column '{codes.header}' holds bare codes. 1 means censored in JMP and surpyval, but failed in R and "
                "Minitab."
            )
        return Question(f"{opening} Which code means failed?", "failed_code", choices)

    def _what_it_means(self, codes: Codes, code: str) -> Question:
        rows = np.flatnonzero(codes.rows(code))
        cell = show(self.table.columns[codes.header][rows[0]])[:60]
        where = f"Row {self.table.rows[rows[0]]}" + (f" and {len(rows) - 1:,} more" if len(rows) > 1 else "")
        words = f"{where}, column '{codes.header}': what does {repr(cell) if cell else 'an empty cell'} mean?"
        choices = {answer: status.TITLES[answer] for answer in (codes.likeliest(code), *status.ANSWERS)}
        return Question(words, f"status:{code or EMPTY}", choices)

    def _by_failed_code(self, codes: Codes) -> dict[str, str]:
        given = self.reading.failed_code
        is_plain = all(map(status.plain_meaning, codes.codes)) and not codes.odd_letters
        if given is None or len(codes.codes) > 2 or is_plain:
            return {}
        failed = status.code_of(given)
        failed = failed[0] if failed in ("true", "false") and sorted(codes.codes) == ["f", "t"] else failed
        if failed not in codes.codes and len(codes.codes) == 2:
            raise InputError(
                f"The code for a failure is given as '{given}', but column '{codes.header}' holds "
                f"{' and '.join(sorted(codes.codes))}. Choose one."
            )
        return {code: FAILED if code == failed else SURVIVED for code in codes.codes}

    def meanings(self, codes: Codes, count: Array) -> Array:
        """One of `status.ANSWERS` for each row. All the codes that are in doubt are asked about together."""
        answered = status.answered(self.reading.statuses)
        found = codes.meanings | self._by_failed_code(codes) | answered
        rows = np.bincount(codes.position).tolist()
        self.account.codes = {code or EMPTY: (found.get(code, ""), n) for code, n in zip(codes.codes, rows)}
        unknown = [code for code in codes.codes if code not in found]
        if len(unknown) > MOST_CODES:
            problem = "is no status that is known here. Write 'failed' or 'censored', or choose another status column."
            self.table.refuse(codes.rows(*unknown), codes.header, problem)
        if unknown and len(codes.codes) <= 2 and "" not in codes.codes and not answered:
            question = self._which_code_failed(codes, count)
            if FAILED not in found.values() or codes.likeliest(unknown[0]) == SURVIVED:
                raise question
        if unknown:
            first, *others = (self._what_it_means(codes, code) for code in unknown)
            raise Question(str(first), first.key, first.choices, others)
        for code in (code for code in codes.odd_letters if code not in answered and self.reading.failed_code is None):
            words = (
                f"In '{codes.header}', {code.upper()} was read as a survivor, though survivors have another code too."
            )
            caution = Caution("role_guessed", f"{words} Say what it means.")
            self.account.doubts.append(Doubt(codes.header, self._what_it_means(codes, code), caution))
        return np.array([found[code] for code in codes.codes], dtype=object)[codes.position]

    def status(self, name: str, times: Callable[[], Array], count: Array) -> Array:
        """The meanings in a status column. The rows' `times` are asked for only where words don't suffice."""
        ends = cache(lambda: Ends.of(times(), self.evidence.level_in(self.table)))
        return self.meanings(Codes.of(name, self.table.columns[name], ends), count)

    def kept(self, name: str, meaning: Array) -> Array:
        """The rows that the user doesn't leave out by their status."""
        if (gone := meaning == LEFT_OUT).all():
            raise InputError(f"Every row is left out by its status in '{name}'. Keep at least one.")
        if gone.any():
            message = f"Left out by choice, for their status in '{name}': {counted(int(gone.sum()), 'row')}."
            self.account.cautions.append(Caution("rows_skipped", message))
        return ~gone
