"""Stress over time: constant, steps and linear ramps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from altcore.data.names import Value, stress_or_group
from altcore.data.use import Kind, Use, stress_label
from altcore.errors import InputError

MOST_STEPS = 50_000


@dataclass(frozen=True)
class Step:
    """The `stress` that holds from `start` to the next start. One named in `ramp_to` moves linearly to that value."""

    start: float
    stress: Mapping[str, Value]
    ramp_to: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # A ramp's end may repeat the name of a group.
        words = [name for name, end in self.ramp_to.items() if str in (type(end), type(self.stress.get(name)))]
        if moved := [name for name in words if self.ramp_to[name] != self.stress.get(name)]:
            raise InputError(f"A ramp can't change {moved[0]}, which is not given as numbers. Ramp only numbers.")
        if words:
            object.__setattr__(self, "ramp_to", {name: end for name, end in self.ramp_to.items() if name not in words})

    @property
    def halfway(self) -> dict[str, float]:
        """Each stress that is ramped, in the middle of the step."""
        return {name: (float(self.stress[name]) + end) / 2 for name, end in self.ramp_to.items()}


@dataclass(frozen=True)
class Profile(Use):
    """Stress over time.

    Args:
        steps: Each Step, from time 0.
        end: When the last step ends. It is needed only if that step is a ramp.
        name: By which rows of data refer to it.
        time_unit: That of its times, if known.
    """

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
            numbers = [value for value in step.stress.values() if not isinstance(value, str)]
            if not all(map(math.isfinite, [*numbers, *step.ramp_to.values()])):
                raise InputError(f"Step {number} of the profile has a missing stress. Give every step a number.")
            if step.ramp_to and math.isinf(end):
                raise InputError(f"Step {number} of the profile is a ramp without an end. Give the time it ends.")

    @classmethod
    def constant(cls, stress: Mapping[str, Value]) -> "Profile":
        """One `stress` throughout."""
        return cls.stepped([0.0], [stress])

    @classmethod
    def stepped(cls, starts: Sequence[float], stresses: Sequence[Mapping[str, Value]]) -> "Profile":
        """Steps that begin at `starts`, the first of which is 0, each with its one of `stresses`."""
        if len(starts) != len(stresses):
            raise InputError(f"The profile has {len(starts)} start times for {len(stresses)} steps. Give one each.")
        numbers = [{name: stress_or_group(name, value) for name, value in stress.items()} for stress in stresses]
        return cls(tuple(Step(float(start), stress) for start, stress in zip(starts, numbers)))

    def holding(self, more: Mapping[str, Value]) -> "Profile":
        """The same steps, with further stresses or groups that stay as they are throughout."""
        steps = tuple(replace(step, stress={**step.stress, **more}) for step in self.steps)
        return replace(
            self, steps=steps, name=f"{self.name}, {stress_label(more)}" if self.name and more else self.name
        )

    @property
    def kind(self) -> Kind:
        return "profile"

    @property
    def stresses(self) -> Sequence[Mapping[str, Value]]:  # type: ignore[override]
        return [step.stress for step in self.steps]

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
        if self.is_constant:
            return stress_label(self.steps[0].stress)
        groups = {name: value for name, value in self.steps[0].stress.items() if isinstance(value, str)}
        points = [
            stress_label({name: value for name, value in point.items() if name not in groups})
            for step in self.steps
            for point in (step.stress, step.ramp_to)
            if point
        ]
        path = " → ".join(points if len(points) <= 3 else [points[0], "…", points[-1]])
        return f"{path}, {stress_label(groups)}" if groups else path


def to_four_digits(stress: Mapping[str, Value]) -> dict[str, Value]:
    return {name: value if isinstance(value, str) else float(f"{value:.4g}") for name, value in stress.items()}
