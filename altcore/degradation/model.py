"""A model of degradation: a path, a threshold, and how stress changes the rate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from altcore.arrays import Array
from altcore.degradation.crossing import Limit, crossing
from altcore.errors import InputError
from altcore.models.distributions import Distribution
from altcore.models.model import Model
from altcore.models.stresses import Stress
from altcore.wording import number

DIRECTIONS = {"increasing": 1.0, "decreasing": -1.0}
RESPONSES = ("identity", "log")
ERRORS = {"normal": "normal", "sev": "smallest extreme value"}


def share_in(threshold: float | str) -> float | None:
    """The share of the start that a threshold such as "70%" stands for; None for a value."""
    if isinstance(threshold, str) and threshold.strip().endswith("%"):
        return _number(threshold.strip().removesuffix("%"), threshold) / 100
    return None


def _number(text: float | str, given: object) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except (TypeError, ValueError):
        pass
    raise InputError(f"The threshold is '{given}'. Give a value, or a percentage of the start such as '70%'.")


def _require(name: str, given: object, choices: Sequence[str] | Mapping[str, object]) -> None:
    if not isinstance(given, str) or given not in choices:
        raise InputError(f"The {name} is '{given}'. Choose one of: {', '.join(choices)}.")


@dataclass(frozen=True)
class DegradationModel(Model):
    """The value, or its log, moves with a power of time, at a rate that stress sets. Passing a threshold is failure.

    The slopes are those of life, as in a Model. Those of the rate are `power` times as large.

    Args:
        stresses: The relation of each stress column, such as {"temperature_C": "arrhenius"}.
        threshold: A value; or a percentage of the start, such as "70%" for a loss of 30%.
        direction: "increasing" or "decreasing".
        response: "identity" or "log": whether it is the value or its log that follows the path.
        power: Of time; None to fit it.
        error: The scatter of destructive readings: "normal" or "sev" (smallest extreme value).
        start: The value at time 0, if it is the same for every unit by definition, as a change of 0% is.
        is_repeated: Whether each unit has a start and a rate of its own. A fit takes this from its data.
        fixed: As for a Model.
        interactions: As for a Model.
        signs: As for a Model.
        reference: As for a Model.
        law: As for a Model.
        squares: As for a Model.
        groups: As for a Model.

    Example:
        >>> altcore.DegradationModel({"temperature_C": "arrhenius"}, "70%", "decreasing", "log", 0.5).title
        'Log value against √time with Arrhenius, failing below 70% of the start'
    """

    stresses: Mapping[str, str] = field(default_factory=dict)
    threshold: float | str = ""
    direction: str = ""
    response: str = "identity"
    power: float | None = 1
    error: str = "normal"
    start: float | None = field(default=None, kw_only=True)
    is_repeated: bool = field(default=False, kw_only=True)
    fixed: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    interactions: Sequence[Sequence[str]] = field(default=(), kw_only=True)
    signs: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    reference: Stress = field(default_factory=dict, kw_only=True)
    law: str = field(default="", kw_only=True)
    squares: Sequence[str] = field(default=(), kw_only=True)
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict, kw_only=True)
    distribution: str = field(default="", init=False)
    acts_on: str = field(default="scale", init=False)
    spread_on: Sequence[str] = field(default=(), init=False)
    defective: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        if share_in(self.threshold) is None:
            object.__setattr__(self, "threshold", _number(self.threshold, self.threshold))
        _require("direction", self.direction, DIRECTIONS)
        _require("response", self.response, RESPONSES)
        _require("error", self.error, ERRORS)
        if self.power is not None and not (isinstance(self.power, int | float | np.number) and 0 < self.power <= 20):
            raise InputError(
                f"The power of time is {self.power}. Give one above zero, such as 0.5, or let it be fitted."
            )
        if self.is_repeated and self.error != "normal":
            raise InputError("The smallest extreme value error is for destructive tests. Choose the normal one.")
        super().__post_init__()

    def transformed(self, values: Array | float, what: str) -> Array:
        """On the scale of the response."""
        if self.response != "log":
            return np.asarray(values, dtype=float)
        if (least := np.min(values)) <= 0:
            raise InputError(
                f"{what} is {number(float(least))}, which has no log. Choose the response 'identity': the value itself."
            )
        return np.log(values)

    def untransformed(self, values: Array) -> Array:
        return np.exp(values) if self.response == "log" else values

    @cached_property
    def limit(self) -> Limit:
        sign, is_log = DIRECTIONS[self.direction], self.response == "log"
        if (ratio := share_in(self.threshold)) is None:
            return Limit(sign, is_log, float(self.transformed(float(self.threshold), "The threshold")))
        if not (ratio > 0 and sign * (ratio - 1) > 0):
            example = "130% for a rise" if sign > 0 else "70% for a loss"
            raise InputError(
                f"A value that is {self.direction} never gets to {self.threshold} of its start. Give the share that "
                f"it has come to at failure, such as {example} of 30%, or change the direction."
            )
        return Limit(sign, is_log, ratio=ratio)

    def stating_start(self, start: float, what: str = "The start") -> dict[str, float]:
        """The parameter that puts the typical start at this value, which is on the scale of the response."""
        ((name, value),) = self.limit.stating(start).items()
        shown = number(float(self.untransformed(np.array(start))), 3)
        if value > 0:
            return {name: value}
        if name == "start":
            raise InputError(
                f"{what} is {shown}, so a percentage of it is no threshold. Give the threshold as a value."
            )
        raise InputError(
            f"{what} is {shown}, which is already past the threshold of {self.threshold:g} for a value that is "
            f"{self.direction}. Correct the threshold or the direction."
        )

    @cached_property
    def family(self) -> Distribution:
        fixed = {} if self.power is None else {"power": float(self.power)}
        if self.start is not None:
            fixed |= self.stating_start(float(self.transformed(self.start, "The start")))
        if self.is_repeated and self.start is not None:
            fixed |= {"sd_start": 0.0, "correlation": 0.0}
        return crossing(self.limit, self.error, self.is_repeated, fixed)

    @property
    def path_title(self) -> str:
        """Such as "Log value against √time"."""
        clocks = {1: "time", 0.5: "√time", None: "a fitted power of time"}
        clock = clocks.get(self.power) or f"time to the power {self.power:g}"
        scatter = ", extreme value scatter" if self.error == "sev" else ""
        return f"{'Log value' if self.response == 'log' else 'Value'} against {clock}{scatter}"

    @property
    def threshold_words(self) -> str:
        """Such as "below 70% of the start"."""
        level = (
            f"{self.threshold.strip()} of the start" if isinstance(self.threshold, str) else number(self.threshold, 8)
        )
        return f"{'above' if self.direction == 'increasing' else 'below'} {level}"

    @property
    def title(self) -> str:
        return f"{self.path_title}{super().title.removeprefix(self.family.title)}, failing {self.threshold_words}"
