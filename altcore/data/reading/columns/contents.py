"""What a column's header, unit and cells show, before it has a role."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.reading.columns import headers, status, topics
from altcore.data.reading.columns.numbers import Numbers
from altcore.data.reading.files.table import is_empty, show
from altcore.data.reading.layouts.dates import holds_dates

MOST_LEVELS = 12


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Array

    def speaks_of(self, topic: str) -> bool:
        return topics.speaks_of(self.name, topic)

    @cached_property
    def role(self) -> str:
        """The role that its header names outright, as the programs that we know do."""
        return headers.role_of(self.name)

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers.of(self.cells)

    @cached_property
    def values(self) -> Array:
        point, comma = self.numbers.point, self.numbers.comma
        first, second = (comma, point) if self.numbers.decimal == "," else (point, comma)
        return np.where(np.isnan(first), second, first)

    @cached_property
    def given(self) -> Array:
        return self.values[np.isfinite(self.values)]

    @cached_property
    def blank(self) -> Array:
        return is_empty(self.cells)

    @cached_property
    def codes(self) -> Array:
        """A number for each different entry."""
        return pd.factorize(np.where(np.isfinite(self.values), self.values.astype(object), self.cells))[0]

    @cached_property
    def entries(self) -> list[str]:
        return [show(cell) for cell in pd.unique(self.cells[~self.blank])]

    @cached_property
    def different(self) -> int:
        return len(set(self.codes[~self.blank].tolist()))

    @cached_property
    def unfailed(self) -> Array:
        """The cells that say in words, in place of a number, that a unit didn't fail."""
        return status.says_unfailed(self.cells, np.isnan(self.values))

    @property
    def is_numeric(self) -> bool:
        return self.numbers.share_numeric > 0.5

    @cached_property
    def may_hold_times(self) -> bool:
        """Numbers, but for gaps and words such as NF."""
        return len(self.given) > 0.5 * (~self.numbers.missing & ~self.unfailed).sum()

    @property
    def has_gaps(self) -> bool:
        return bool((self.numbers.missing | self.unfailed).any())

    @property
    def has_marks(self) -> bool:
        return bool((self.numbers.mark == ">").any())

    @cached_property
    def is_whole(self) -> bool:
        return len(self.given) > 0 and bool((self.given % 1 == 0).all() and self.given.min() >= 0)

    @cached_property
    def is_dated(self) -> bool:
        return holds_dates(self.cells)

    @cached_property
    def is_time_of_day(self) -> bool:
        return bool(self.entries) and all(re.fullmatch(r"([01]?\d|2[0-4]):\d\d.*", cell) for cell in self.entries[:200])

    @cached_property
    def is_physical(self) -> bool:
        carried = set(self.numbers.unit.tolist()) - {""}
        return topics.has_physical_unit(self.name) or any(not headers.time_unit_of(f"x ({unit})") for unit in carried)

    @cached_property
    def is_timed(self) -> bool:
        """Whether its header or its cells speak of time or of use."""
        is_named = headers.may_be_time(self.name) or self.speaks_of("time") or self.speaks_of("life")
        has_unit = bool(topics.life_unit_of(self.name)) or bool((self.numbers.unit != "").any())
        return (is_named or has_unit) and not self.is_physical

    @cached_property
    def names_stress(self) -> bool:
        return (headers.looks_like_stress(self.name) or self.speaks_of("stress")) and not self.is_timed

    @cached_property
    def is_bookkeeping(self) -> bool:
        """A serial number, a lot, an oven or an operator, by its header."""
        stem = re.sub(r"(?i)\(.*/.*\)|\bno\.? of\b", "", self.name)  # not the no of (yes/no), or of "No. of bolts"
        is_named = topics.speaks_of(stem, "bookkeeping") or self.name.endswith("#")
        is_quantity = self.names_stress or topics.has_physical_unit(self.name) or self.speaks_of("life")
        has_time_unit = bool(topics.life_unit_of(self.name)) and "week" not in self.name.casefold()
        return is_named and not (is_quantity or has_time_unit or self.speaks_of("time"))

    @cached_property
    def numbering(self) -> int:
        """How often it counts on by one, if it does little else than that and start afresh."""
        if not self.is_whole or len(self.given) < len(self.cells):
            return 0
        steps = np.diff(self.given)
        restarts = (steps < 0) & (self.given[1:] == self.given.min())
        if self.different == len(self.given) and np.ptp(self.given) < 1.2 * len(self.given):
            return len(steps)
        return int((steps == 1).sum()) if len(steps) and ((steps == 1) | restarts).mean() >= 0.9 else 0

    @cached_property
    def spread(self) -> float:
        """Its range, as a share of its size. Lives spread widely, and measurements of like parts don't."""
        return float(np.ptp(self.given) / (np.abs(self.given).max() or 1.0)) if len(self.given) else 0.0

    @property
    def has_levels(self) -> bool:
        """A few entries, which recur."""
        return self.different <= min(MOST_LEVELS, max(2, 0.6 * (~self.blank).sum()))

    def follows(self, codes: Array) -> bool:
        """Whether it has one entry for each of these codes."""
        return len(set(zip(codes.tolist(), self.codes.tolist()))) == len(set(codes.tolist()))

    def trend_with(self, values: Array) -> float:
        """The rank correlation; 0 where there is none to be had."""
        both = np.isfinite(values) & np.isfinite(self.values)
        ranks = [pd.Series(each[both]).rank().to_numpy() for each in (values, self.values)]
        return float(np.corrcoef(ranks).flat[1]) if both.sum() > 2 and all(map(np.ptp, ranks)) else 0.0
