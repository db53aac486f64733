"""Use that varies: shares of time, a repeating cycle, or a fleet."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from altcore.data.names import Value, stress_or_group
from altcore.data.use import Use
from altcore.errors import InputError
from altcore.wording import counted

Kind = Literal["shares", "cycle", "fleet"]
MOST_ROWS = 10_000
_SLACK = 0.0051  # shares that were rounded to whole percents


@dataclass(frozen=True)
class Mission(Use):
    """One of `stresses` for each row, with its `shares` of the time, or its `durations` in a cycle that repeats.

    Shares add up to 1 or to 100. With `fleet` they are shares of the units, each of which stays at one stress.

    Example:
        >>> altcore.Mission([{"temperature_C": 40}, {"temperature_C": 85}], durations=[20, 4]).kind
        'cycle'
    """

    stresses: Sequence[Mapping[str, Value]]
    shares: Sequence[float] | None = None
    durations: Sequence[float] | None = None
    fleet: bool = False

    def __post_init__(self) -> None:
        if (self.shares is None) == (self.durations is None):
            raise InputError("A mission needs either a share or a duration for each row. Give one of the two.")
        if self.fleet and self.shares is None:
            raise InputError("A fleet is given by shares of its units, not by durations. Give shares.")
        name = "durations" if self.shares is None else "shares"
        rows = tuple({key: stress_or_group(key, value) for key, value in row.items()} for row in self.stresses)
        object.__setattr__(self, "stresses", rows)
        object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        self._check(name)

    def _check(self, name: str) -> None:
        if not 1 <= len(self.stresses) <= MOST_ROWS or len(self.weights) != len(self.stresses):
            raise InputError(
                f"The mission has {counted(len(self.stresses), 'row')} and {len(self.weights):,} {name}. Give one for "
                f"each row, and from 1 to {MOST_ROWS:,} rows."
            )
        for number, (row, weight) in enumerate(zip(self.stresses, self.weights), 1):
            if not 0 <= weight < math.inf:
                raise InputError(f"Row {number} of the mission has {weight:g} among its {name}. Give zero or more.")
            numbers = [value for value in row.values() if not isinstance(value, str)]
            if set(row) != set(self.stresses[0]) or not all(map(math.isfinite, numbers)):
                raise InputError(f"Row {number} of the mission lacks a stress. Give every row the same stresses.")
        total = sum(self.weights)
        if not total:
            raise InputError(f"The mission's {name} are all zero. Give at least one above zero.")
        if self.shares and abs(total - 1) > _SLACK and abs(total / 100 - 1) > _SLACK:
            shown = f"{total:.4g}, not 1" if total < 2 else f"{total:.4g}%, not 100%"
            raise InputError(f"The mission's shares add up to {shown}. Correct them, or add a row for the rest.")

    @property
    def weights(self) -> Sequence[float]:
        return self.shares or self.durations or ()

    @property
    def kind(self) -> Kind:
        if self.fleet:
            return "fleet"
        return "cycle" if self.shares is None else "shares"

    @property
    def label(self) -> str:
        return {"shares": "the mission", "cycle": "the duty cycle", "fleet": "the fleet's stresses"}[self.kind]

    @property
    def phrase(self) -> str:
        return " across the fleet" if self.fleet else super().phrase

    @property
    def period(self) -> float:
        return sum(self.durations or ())

    def averaged(self) -> "Mission":
        total = sum(self.weights)
        return Mission(self.stresses, [weight / total for weight in self.weights])

    def holding(self, more: Mapping[str, Value]) -> "Mission":
        return replace(self, stresses=[{**row, **more} for row in self.stresses])

    def to_dict(self) -> dict[str, object]:
        weight = "duration" if self.kind == "cycle" else "share"
        return {"kind": self.kind, "rows": [{weight: each, **row} for row, each in zip(self.stresses, self.weights)]}
