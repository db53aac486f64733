"""Builds the lives that a model calls for, from its modes, their weak fractions, and the stress that they are under."""

from collections.abc import Callable

from altcore.arrays import Array
from altcore.models.conditions import Conditions
from altcore.models.exposure import one_mode_under
from altcore.models.lives import Lives, OneMode
from altcore.models.series import Series
from altcore.models.space import Part, Space
from altcore.models.weak_fraction import WeakFraction


def composed(space: Space, conditions: Conditions, one_mode: Callable[[Part, Conditions], OneMode]) -> Lives:
    """`one_mode` gives a mode's life under the stresses that it feels."""
    modes: list[Lives] = []
    for part in space.acting:
        lives = one_mode(part, conditions.of_stresses(part.stresses))
        modes.append(WeakFraction(lives) if part.model.has_weak_fraction else lives)
    return Series(space, conditions, modes) if len(modes) > 1 else modes[0]


def lives_under(space: Space, conditions: Conditions) -> Lives:
    return composed(space, conditions, lambda part, own: one_mode_under(space, part, own))


def lives_at(space: Space, stress: Array) -> Lives:
    """With a group at each constant stress, given a row each."""
    return lives_under(space, Conditions.constant(stress))
