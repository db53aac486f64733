"""Censoring schemes: the rules that stopped a test. They never enter the likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from altcore.arrays import Array
from altcore.errors import InputError

Numbers: TypeAlias = Sequence[float] | Array

KINDS = {
    "complete": "Complete: every unit ran to failure",
    "type1": "Type I: stop at a set time",
    "type2": "Type II: stop at a set number of failures",
    "hybrid1": "Type-I hybrid: the time or the failures, whichever comes first",
    "hybrid2": "Type-II hybrid: the time or the failures, whichever comes last",
    "progressive": "Progressive Type II: withdraw survivors at failures",
    "inspections": "Inspections at set times",
    "one_shot": "One-shot: each unit is opened once, at its own time",
}


@dataclass(frozen=True)
class Rule:
    """How one level, or all units together, were stopped.

    `withdrawals` holds (time, share of the units) where units had different planned ends. Only inference sets it.
    One-shot units are opened at the times in `inspections`, in the proportions `opened` (by default equal).
    """

    kind: str = "complete"
    time: float = math.inf
    failures: int = 0
    removals: tuple[int, ...] = ()
    inspections: tuple[float, ...] = ()
    withdrawals: tuple[tuple[float, float], ...] = ()
    opened: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"There is no censoring scheme '{self.kind}'. Choose one of: {', '.join(KINDS)}.")
        if self.kind == "inspections" or (self.kind == "one_shot" and self.inspections):
            times = self.inspections
            if not times or not np.isfinite(times).all() or not (np.diff([0, *times]) > 0).all():
                raise InputError("Inspection times must be above zero and in rising order. Correct the list.")
            object.__setattr__(self, "time", times[-1])
        if self.opened and (len(self.opened) != len(self.inspections) or not all(n > 0 for n in self.opened)):
            raise InputError("Give the number of units opened at each time, each above zero.")
        if self.kind == "progressive":
            if not self.removals or any(count < 0 or count != int(count) for count in self.removals):
                raise InputError("Give the number of survivors withdrawn at each failure, as whole numbers from 0 up.")
            object.__setattr__(self, "failures", len(self.removals))
        if self.kind in ("type1", "hybrid1", "hybrid2") and not 0 < self.time < math.inf:
            raise InputError("The scheme needs a stopping time. Give one above zero.")
        if self.counts_failures and (self.failures < 1 or self.failures != int(self.failures)):
            raise InputError("The scheme needs the number of failures to stop at. Give a whole number from 1 up.")

    @property
    def counts_failures(self) -> bool:
        return self.kind in ("type2", "hybrid1", "hybrid2", "progressive")

    @property
    def waits_for_failures(self) -> bool:
        """Whether the test would never end if too few units could fail."""
        return self.kind in ("complete", "type2", "hybrid2", "progressive")

    @property
    def is_inspected(self) -> bool:
        """Whether failures are found at set times, not seen as they happen."""
        return self.kind in ("inspections", "one_shot")

    @property
    def opened_shares(self) -> Array:
        """The share of a level's one-shot units that is opened at each time."""
        opened = np.array(self.opened or [1.0] * len(self.inspections))
        return opened / opened.sum()

    def from_age(self, age: float) -> "Rule":
        """The same rule for units that start with this age."""
        return replace(self, time=self.time + age, inspections=tuple(time + age for time in self.inspections))

    def check_units(self, units: float, where: str) -> None:
        if self.kind == "progressive" and self.failures + sum(self.removals) != units:
            raise InputError(
                f"{self.failures} failures and {sum(self.removals)} removals make "
                f"{self.failures + sum(self.removals)} units, but there are {units:g} {where}. Correct the removals "
                "or the number of units."
            )
        if self.failures > units:
            raise InputError(f"The test can't reach failure {self.failures} with {units:g} units {where}. Lower it.")

    def stop(self, at_failure: ArrayLike, at_time: ArrayLike) -> Array:
        """When the test ends, given when the deciding failure and the set time fall, on any rising scale."""
        if self.kind in ("type2", "progressive"):
            return np.asarray(at_failure)
        if self.kind == "hybrid1":
            return np.minimum(at_failure, at_time)
        return np.maximum(at_failure, at_time) if self.kind == "hybrid2" else np.asarray(at_time)

    def describe(self) -> str:
        time = f"time {self.time:.6g}"
        failures = f"failure {self.failures}"
        text = {
            "complete": "complete, every unit ran to failure",
            "type1": f"Type I, stopped at {time}",
            "type2": f"Type II, stopped at {failures}",
            "hybrid1": f"Type-I hybrid, stopped at the earlier of {failures} and {time}",
            "hybrid2": f"Type-II hybrid, stopped at the later of {failures} and {time}",
            "progressive": f"progressive Type II, {sum(self.removals)} withdrawn over {self.failures} failures",
            "inspections": f"{len(self.inspections)} inspections up to {time}",
            "one_shot": "one-shot, each unit opened once" + (f", the last at {time}" if self.inspections else ""),
        }[self.kind]
        return text + (", with some units taken off earlier" if self.withdrawals else "")


def _each(setting: float | Numbers | Sequence[Numbers], is_list: bool = False) -> list:
    """A setting as a list with one entry per level, or a single entry for all. With `is_list`, an entry is a list."""
    if not isinstance(setting, Sequence | np.ndarray):
        return [setting]
    is_by_level = not is_list or (len(setting) > 0 and np.ndim(setting[0]) > 0)
    return list(setting) if is_by_level else [setting]


@dataclass(frozen=True)
class Scheme:
    """How a test was stopped. `Scheme.of` makes one.

    Args:
        rules: One for each level, in the order of `data.levels`, or one for every level alike.
        overall: Whether the one rule counts failures over all units together.
    """

    rules: tuple[Rule, ...] = (Rule(),)
    overall: bool = False

    def __post_init__(self) -> None:
        if not self.rules or (self.overall and len(self.rules) > 1):
            raise InputError("A scheme over all units takes one setting, not one per level. Give a single value.")

    @classmethod
    def of(
        cls,
        kind: str,
        time: float | Numbers = math.inf,
        failures: int | Numbers = 0,
        removals: Numbers | Sequence[Numbers] = (),
        inspections: Numbers | Sequence[Numbers] = (),
        overall: bool = False,
        opened: Numbers | Sequence[Numbers] = (),
    ) -> "Scheme":
        """Each setting is one value for every level, or a list with one value for each.

        Args:
            kind: "complete", "type1", "type2", "hybrid1", "hybrid2", "progressive", "inspections" or "one_shot".
            time: When a Type I or hybrid test stops.
            failures: The failure at which a Type II or hybrid test stops.
            removals: For a progressive test, the survivors withdrawn at each failure.
            inspections: The times of the inspections, or at which one-shot units are opened.
            overall: Whether failures count over all units together.
            opened: The shares of one-shot units that are opened at those times; by default equal.
        """
        settings = [
            _each(time),
            _each(failures),
            *(_each(each, is_list=True) for each in (removals, inspections, opened)),
        ]
        levels = max(map(len, settings))
        if any(len(setting) not in (1, levels) for setting in settings):
            raise InputError("The scheme's lists differ in length. Give one value, or one for each level.")
        rows = zip(*(setting * (levels // len(setting)) for setting in settings))
        rules = [
            Rule(kind, float(t), r, tuple(gone), tuple(map(float, seen)), opened=tuple(map(float, each)))
            for t, r, gone, seen, each in rows
        ]
        return cls(tuple(rules), overall)

    @classmethod
    def per_level(cls, rules: Sequence[Rule]) -> "Scheme":
        """One rule for each level; a single one if they are all alike."""
        return cls(tuple(rules[:1] if len(set(rules)) == 1 else rules))

    def for_levels(self, kept: Array) -> "Scheme | None":
        """For some of the levels; None if the rule counted failures at the others too."""
        if self.overall and self.rules[0].counts_failures:
            return None
        return Scheme.per_level([rule for (rule, _), is_kept in zip(self.pools(len(kept)), kept) if is_kept])

    def for_parts(self, parents: Array) -> "Scheme | None":
        """For levels that are parts of these levels; None if a level's rule counted failures over its parts."""
        if self.overall:
            return self
        rules = [self.rules[parent % len(self.rules)] for parent in parents.tolist()]
        is_divided = len(set(parents.tolist())) < len(parents)
        if is_divided and any(rule.counts_failures or rule.opened for rule in rules):
            return None
        return Scheme.per_level(rules)

    def pools(self, levels: int) -> list[tuple[Rule, list[int]]]:
        """Each rule with the levels it watches together."""
        if self.overall and self.rules[0].counts_failures:
            return [(self.rules[0], list(range(levels)))]
        if len(self.rules) not in (1, levels):
            raise InputError(
                f"The scheme has settings for {len(self.rules)} levels, but there are {levels}. Give one each."
            )
        return [(self.rules[level % len(self.rules)], [level]) for level in range(levels)]

    def describe(self, labels: Sequence[str] = ()) -> str:
        if len(set(self.rules)) == 1:
            scope = " over all units" if self.overall else " at each level"
            text = self.rules[0].describe()
            if self.rules[0].counts_failures and len(labels) != 1:
                text += scope
            return text[0].upper() + text[1:]
        labels = labels or [f"level {number}" for number in range(1, len(self.rules) + 1)]
        parts = [f"{label}: {rule.describe()}" for label, rule in zip(labels, self.rules)]
        return "; ".join(parts[:8]) + (f"; and {len(parts) - 8} more levels" if len(parts) > 8 else "")
