"""The levels of a test that a figure or a table shows, when there may be too many to show all."""

import math
from dataclasses import dataclass

import numpy as np

from altcore.data.life import MODE, LifeData
from altcore.data.names import Value
from altcore.data.use import stress_label

MOST_LEVELS = 12  # as many as there are colours


def shown_levels(data: LifeData) -> range:
    """Spread over the range if there are more than can be told apart."""
    count = len(data.level_rows)
    return range(0, count, math.ceil(count / MOST_LEVELS) or 1)


@dataclass(frozen=True)
class ShownStress:
    """A stress in a figure, whose `position` picks its colour. `level` is None if only a profile reaches it."""

    stress: dict[str, Value]
    position: int
    level: int | None


def constant_stresses(data: LifeData, most_steps: int = 5) -> list[ShownStress]:
    """Each constant level, then each stress that a profile holds or ramps to."""
    levels = {level: data.profile_of_level(level) for level in shown_levels(data)}
    found = {
        profile.label: ShownStress(dict(profile.steps[0].stress), position, level)
        for position, (level, profile) in enumerate(levels.items())
        if profile.is_constant
    }
    stepped = {
        stress_label(stress): stress
        for profile in data.profiles
        for stress in ({**step.stress, **step.ramp_to} for step in profile.steps)
    }
    others = sorted(
        (stress for label, stress in stepped.items() if label not in found), key=lambda stress: list(stress.values())
    )
    room = min(len(others), most_steps, MOST_LEVELS - len(found))
    chosen = np.linspace(0, len(others) - 1, room).round().astype(int)
    return [*found.values(), *(ShownStress(others[i], len(levels) + n, None) for n, i in enumerate(chosen))]


def tested_stresses(data: LifeData, names: list[str]) -> dict[str, dict[str, Value]]:
    """By label, the values of these stresses at each tested level, whatever failure mode its rows are about."""
    found = {}
    for shown in constant_stresses(data, most_steps=MOST_LEVELS):
        label = stress_label({name: value for name, value in shown.stress.items() if name != MODE or name in names})
        found[label] = {name: shown.stress[name] for name in names}
    return found
