"""What a column that was not used could have meant. One that could change nothing draws no doubt."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.data.modes import failures_by_mode
from altcore.data.reading.account import TITLES, Doubt
from altcore.data.reading.columns import headers, status
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.columns.covariates import is_measured
from altcore.data.reading.evidence import combined
from altcore.data.reading.weighing import Candidate
from altcore.errors import Caution, Question
from altcore.wording import listed

_BY_CHANCE = 1e-3  # ovens or lots that differ by more than this chance are worth a warning


def _shown(entries: Sequence[str]) -> str:
    words = [entry[:24] for entry in entries[:4]]
    return listed(words) if len(entries) <= 4 else f"{', '.join(words)} and more"


def _doubt(column: Column, suspicion: str, effect: str, roles: Sequence[str], is_grave: bool = True) -> Doubt:
    words = f"The column '{column.name}' {suspicion}."
    choices = {role: TITLES[role] for role in roles} | {"": "Ignore it"}
    remedy = "Give it its role, or say that it is to be ignored."
    caution = Caution("column_ignored", f"{words} {effect}. {remedy}") if effect else None
    return Doubt(column.name, Question(f"{words} What is it?", f"role:{column.name}", choices), caution, is_grave)


def _with_one_warning(doubts: list[Doubt]) -> list[Doubt]:
    """For all the columns that may be further stresses."""
    alike = [doubt for doubt in doubts if doubt.caution and not doubt.is_grave and "stress" in doubt.question.choices]
    names = listed([f"'{doubt.column}'" for doubt in alike[:12]])
    words = (
        f"The columns {names} differ between units, and were pooled. Add those that affect life, and ignore the rest."
    )
    shared = Caution("column_ignored", words)
    return [replace(doubt, caution=shared) if doubt in alike and len(alike) > 1 else doubt for doubt in doubts]


@dataclass(frozen=True)
class Unused:
    """The `columns` that were not used, with a cell for each row of `data`. `level` tells its set stresses apart."""

    columns: Sequence[Column]
    data: LifeData
    level: Array
    candidate: Candidate

    @cached_property
    def _has_like_rows(self) -> bool:
        """A table with counts would have merged them."""
        codes = (pd.factorize(each)[0] for each in (self.level, self.data.lower, self.data.upper))
        return bool(combined(codes, len(self.data)).max() + 1 < len(self.data))

    def _recurs(self, *columns: Column) -> bool:
        return bool(
            combined([self.level, *(each.codes for each in columns)], len(self.data)).max() + 1 < len(self.data)
        )

    def _tells_lives_apart(self, column: Column) -> bool:
        """By the log-rank test, within levels."""
        data = self.data
        rows = pd.DataFrame({"level": self.level, "time": data.last_seen, "units": data.count})
        rows["failures"] = data.count * data.failed
        totals = rows.groupby(["level", "time"]).sum()
        at_risk = totals["units"][::-1].groupby("level").cumsum()[::-1]
        hazard = (totals["failures"] / at_risk).groupby("level").cumsum()
        expected = np.bincount(column.codes, data.count * hazard.loc[list(zip(self.level, data.last_seen))].to_numpy())
        excess = np.bincount(column.codes, rows["failures"]) - expected
        return bool(chdtrc(len(expected) - 1, (excess**2 / np.maximum(expected, 1)).sum()) < _BY_CHANCE)

    def _as_serial(self, column: Column) -> Doubt | None:
        is_serial = headers.is_serial(column.name) and not column.is_physical and not column.blank.any()
        if not is_serial or self.candidate.layout != "rows" or self.data.each_mode or not self._recurs(column):
            return None
        if any(other.has_levels and not self._recurs(column, other) for other in self.columns if other is not column):
            return None  # numbered within each lot
        effect = "Every row was read as another unit, which is wrong for a log"
        return _doubt(column, "names some units more than once", effect, ["serial", "group"])

    def _as_entry(self, column: Column) -> Doubt | None:
        if not column.is_numeric or column.is_physical or column.names_stress or self.candidate.layout == "read_outs":
            return None
        given, has_zeros = column.given, bool((column.given == 0).any())
        is_early = (given >= 0).all() and given.any() and not (column.values > self.data.last_seen).any()
        is_named = re.search("(?i)trun|entry|entered", column.name) or (
            headers.may_be_entry(column.name) and column.different > 1 and (column.is_timed or has_zeros)
        )
        is_like = has_zeros and not column.speaks_of("setting") and (column.is_timed or not column.is_whole)
        if not is_early or column.numbering or not (is_named or is_like):
            return None
        effect = (
            "It was not used, so early failures among units that never entered are not allowed for, and life comes "
            "out too long"
        )
        return _doubt(column, "may be the age at which each unit entered the test", effect, ["entry"])

    def _as_count(self, column: Column) -> Doubt | None:
        is_plain = column.is_whole and len(column.given) == len(self.data) and column.given.max() > 1
        is_explained = column.is_physical or column.is_timed or column.names_stress or column.speaks_of("measured")
        is_explained |= column.numbering > 1
        is_explained |= (
            column.is_bookkeeping
            and not column.speaks_of("units")
            and bool(self.data.exact.any() or column.follows(self.level))
        )
        if not is_plain or is_explained or self.candidate.across or self.candidate.layout == "read_outs":
            return None
        if counted := self.candidate.roles.get("count"):
            if not (headers.may_count_failures(column.name) or not column.given.all() or not column.has_levels):
                return None
            effect = f"They were taken from '{counted}' alone"
            return _doubt(column, "may count units or failures", effect, ["count", "failures", "stress"])
        is_setting = column.follows(self.level) or (column.has_levels and column.given.min() > 9)
        if self._has_like_rows or (is_setting and self.data.exact.any()):
            return None
        effect = (
            f"Each row was read as one unit: {len(self.data):,} in all, where it adds up to {column.given.sum():,.0f}"
        )
        roles = ["count", "failures", "stress", "group"]
        return _doubt(column, "may count units, or failures at a read-out", effect, roles)

    def _as_status(self, column: Column) -> Doubt | None:
        failed, shown = self.data.failed, _shown(column.entries)
        entries = column.different + column.blank.any()
        if entries < 2 or not column.has_levels or column.is_physical or self.candidate.layout == "read_outs":
            return None
        is_worded = np.mean([bool(status.meaning_of(status.code_of(entry))) for entry in column.entries]) >= 0.5
        if "status" not in self.candidate.by_column.values() and failed.all() and self.data.exact.all():
            is_other = column.is_bookkeeping or column.is_timed or headers.is_note(column.name) and not is_worded
            if is_other or column.follows(self.level) or (column.is_numeric and column.different > 3):
                return None
            effect = "If it is the status, survivors were counted as failures; if it names groups, they were pooled"
            return _doubt(column, f"holds {shown}", effect, ["status", "group", "mode"])
        is_rival = is_worded or column.speaks_of("status") or column.speaks_of("survived")
        taken = Column(self.candidate.roles.get("status", ""), failed)
        is_named = taken.speaks_of("status") or taken.speaks_of("failed") or taken.speaks_of("survived")
        is_rival |= (
            bool(taken.name)
            and not is_named
            and entries == 2
            and all(len(entry) < 2 for entry in column.entries)
            and not column.is_bookkeeping
        )
        is_prose = headers.is_note(column.name) or column.speaks_of("before the test") or column.is_timed
        outcome = Column("", failed.astype(float))
        if is_rival and not is_prose and not outcome.follows(column.codes):
            return _doubt(
                column, f"holds {shown}, which may contradict the status", "It was not used", ["status", "group"]
            )
        return None

    def _as_group(self, column: Column) -> Doubt | None:
        """These don't hold the data up."""
        failed, shown = self.data.failed, _shown(column.entries)
        if column.different < 2 or column.numbering > 2 or headers.is_note(column.name) or column.follows(self.level):
            return None
        is_stress = column.is_numeric and not column.is_bookkeeping
        if column.names_stress and not column.is_numeric:
            suspicion = f"holds {shown}, which could not be read as stresses like 85C/85%RH"
            return _doubt(column, suspicion, "Its levels were pooled", ["group"])
        if is_stress and (not column.has_levels or is_measured(column) or column.spread < 0.1):
            is_offered = not (column.is_timed or column.blank.any())
            is_stress_like = (
                column.names_stress and not is_measured(column) and abs(column.trend_with(self.level)) < 0.7
            )
            effect = "Its values were pooled" if is_stress_like else ""
            return (
                _doubt(column, "differs between units, and is not in the model", effect, ["stress"], False)
                if is_offered
                else None
            )
        if not column.has_levels or column.follows(failed.astype(int)):
            return None
        if column.blank[~failed].all() and not column.blank[failed].any() and not failed.all():
            effect = "They were pooled, though each may follow its own law"
            return _doubt(column, f"may name failure modes ({shown})", effect, ["mode"], False)
        is_outcome = not failed.all() and Column("", failed.astype(float)).follows(column.codes) and failed.any()
        if column.blank.mean() >= 0.5 or (is_outcome and len(self.data) > 2 * column.different):
            return None
        is_incidental = column.is_bookkeeping or column.is_timed or column.speaks_of("before the test")
        if is_incidental and not self._tells_lives_apart(column):
            return None
        effect = "They were pooled, though their lives may differ"
        suspicion = f"may {'be a stress, or ' * is_stress}name groups ({shown})"
        return _doubt(column, suspicion, effect, ["group", *["stress"] * is_stress], False)

    def doubts(self) -> list[Doubt]:
        checks = (self._as_serial, self._as_entry, self._as_count, self._as_status, self._as_group)
        columns = [column for column in self.columns if not (column.blank.all() or column.is_dated)]
        found = (next(filter(None, (check(column) for check in checks)), None) for column in columns)
        return _with_one_warning(list(filter(None, found)))


def pooled_modes(data: LifeData) -> Caution | None:
    """The doubt about a model that does not tell the data's failure modes apart."""
    modes = list(failures_by_mode(data))
    if len(modes) < 2:
        return None
    effect = "They were pooled, though each may follow its own law"
    if data.each_mode:
        effect = "Each unit has a row for every mode. Pooled, each row counts as a unit, and life comes out too long"
    message = (
        f"The column '{data.mode_column}' names failure modes ({_shown([*modes])}). {effect}. Model them separately, "
        "or say that the column is to be ignored."
    )
    return Caution("column_ignored", message)
