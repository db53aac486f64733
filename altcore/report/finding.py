"""One line on an assumption: whether the data agree with it."""

from dataclasses import dataclass
from typing import Literal

from altcore.failure_times.checks.doubts import DOUBT_LEVEL
from altcore.wording import number, rounded, with_unit

Status = Literal["holds", "in doubt", "rejected", "not tested"]
NOTABLE_SPREAD = 2.0  # the greatest life over the least, among models that fit about as well


@dataclass(frozen=True)
class Finding:
    topic: str
    status: Status
    sentence: str


def range_of_lives(low: float, high: float, unit: str) -> str:
    """One figure, if both round to it."""
    highest = with_unit(rounded(high), unit)
    return f"{number(rounded(low))} to {highest}" if rounded(low) < rounded(high) else highest


def judged(topic: str, assumption: str, p_value: float) -> Finding:
    p = f"p = {number(rounded(p_value, 2 if p_value >= 0.01 else 1))}"
    if p_value <= DOUBT_LEVEL:
        return Finding(topic, "rejected", f"The data reject {assumption} ({p}).")
    if p_value <= 0.05:
        return Finding(topic, "in doubt", f"The data cast some doubt on {assumption} ({p}).")
    return Finding(topic, "holds", f"The data agree with {assumption} ({p}).")
