"""Stress over time: constant, steps and linear ramps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from altcore.data.mission import Mission
from altcore.data.names import describe_stress, stress_number
from altcore.errors import InputError

MOST_STEPS = 50_000


@dataclass(frozen=True)
class Step:
    """Stress held over (start, next start]. A stress named in `ramp_to` moves linearly to that value."""

    start: float
    stress: Mapping[str, float]
    ramp_to: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Profile:
    """Steps from time 0. `end` closes the last step; it is needed only when that step is a ramp."""

    steps: tuple[Step, ...]
    end: float = math.inf
    name: str = ""
    time_unit: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        if not self.steps:
            raise InputError("The stress profile has no steps. Give at least one, starting at time 0.")
        if len(self.steps) > MOST_STEPS:
            raise InputError(
                f"The stress profile has {len(self.steps):,} steps, over the limit of {MOST_STEPS:,}. Merge "
                "neighbouring steps whose stress is nearly the same."
            )
        if self.steps[0].start != 0:
            raise InputError(f"The stress profile starts at {self.steps[0].start:g}. Start its first step at time 0.")
        for number, (step, end) in enumerate(zip(self.steps, self.ends), 1):
            if not end > step.start:
                raise InputError(
                    f"Step {number} of the profile starts at {step.start:g} and ends at {end:g}. List the steps in "
                    "order of time, each longer than zero."
                )
            if set(step.stress) != set(self.steps[0].stress) or not set(step.ramp_to) <= set(step.stress):
                raise InputError(f"Step {number} of the profile names other stresses than step 1. Name the same ones.")
            if not all(map(math.isfinite, [*step.stress.values(), *step.ramp_to.values()])):
                raise InputError(f"Step {number} of the profile has a missing stress. Give every step a number.")
            if step.ramp_to and math.isinf(end):
                raise InputError(f"Step {number} of the profile is a ramp without an end. Give the time it ends.")

    @classmethod
    def constant(cls, stress: Mapping[str, float | str]) -> "Profile":
        return cls.stepped([0.0], [stress])

    @classmethod
    def stepped(cls, starts: Sequence[float], stresses: Sequence[Mapping[str, float | str]]) -> "Profile":
        if len(starts) != len(stresses):
            raise InputError(f"The profile has {len(starts)} start times for {len(stresses)} steps. Give one each.")
        numbers = [{name: stress_number(name, value) for name, value in stress.items()} for stress in stresses]
        return cls(tuple(Step(float(start), stress) for start, stress in zip(starts, numbers)))

    @property
    def ends(self) -> tuple[float, ...]:
        return (*(step.start for step in self.steps[1:]), self.end)

    @property
    def is_constant(self) -> bool:
        return len(self.steps) == 1 and not self.steps[0].ramp_to

    @property
    def label(self) -> str:
        if self.name:
            return self.name
        points = [point for step in self.steps for point in (step.stress, step.ramp_to) if point]
        if len(points) > 3:
            return f"{stress_label(points[0])} → … → {stress_label(points[-1])}"
        return " → ".join(map(stress_label, points))


def stress_label(stress: Mapping[str, float] | Mission) -> str:
    if isinstance(stress, Mission):
        return stress.label
    return ", ".join(describe_stress(name, value) for name, value in stress.items()) or "all units"
