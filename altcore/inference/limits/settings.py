"""The settings that every prediction takes for its limits."""

from dataclasses import dataclass
from typing import TypedDict

from altcore.arrays import Progress, no_progress
from altcore.errors import InputError


def tail_probabilities(level: float, sides: str) -> tuple[float, float]:
    """The probabilities below the lower and below the upper limit."""
    if not 0.5 <= level < 1:
        raise InputError(f"The level is {level:g}. Give from 50% to just under 100%, such as 0.95 for 95%.")
    tails = {"two": ((1 - level) / 2, (1 + level) / 2), "lower": (1 - level, 1.0), "upper": (0.0, level)}
    if sides not in tails:
        raise InputError(f"sides is '{sides}'. Choose 'two', 'lower' or 'upper'.")
    return tails[sides]


class LimitOptions(TypedDict, total=False):
    """The keywords that every prediction takes; see `LimitSettings`."""

    level: float
    sides: str
    interval: str | None
    resamples: int
    seed: int | None
    progress: Progress


@dataclass(frozen=True)
class LimitSettings:
    """How limits are wanted. `interval` None is the fit's default; `resamples` and `seed` are for a bootstrap."""

    level: float = 0.95
    sides: str = "two"
    interval: str | None = None
    resamples: int = 2000
    seed: int | None = None
    progress: Progress = no_progress

    def __post_init__(self) -> None:
        tail_probabilities(self.level, self.sides)

    @property
    def tails(self) -> tuple[float, float]:
        return tail_probabilities(self.level, self.sides)
