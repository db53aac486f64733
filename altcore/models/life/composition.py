"""Builds the lives that a model calls for, from its modes, their weak fractions, and the stress that they are under."""

from collections.abc import Callable

from altcore.arrays import Array
from altcore.models.life.conditions import Conditions
from altcore.models.life.distribution import LifeDistribution, OneMode
from altcore.models.life.exposure import one_mode_under
from altcore.models.life.series import Series
from altcore.models.life.weak_fraction import WeakFraction
from altcore.models.parameters.space import Part, Space


def composed(space: Space, conditions: Conditions, one_mode: Callable[[Part, Conditions], OneMode]) -> LifeDistribution:
    """`one_mode` gives a mode's life under the stresses that it feels."""
    modes: list[LifeDistribution] = []
    for part in space.acting:
        lives = one_mode(part, conditions.of_stresses(part.stresses))
        modes.append(WeakFraction(lives) if part.model.has_weak_fraction else lives)
    return Series(space, conditions, modes) if len(modes) > 1 else modes[0]


def lives_under(space: Space, conditions: Conditions) -> LifeDistribution:
    return composed(space, conditions, lambda part, own: one_mode_under(space, part, own))


def lives_at(space: Space, stress: Array) -> LifeDistribution:
    """The life distribution with a group at each constant stress, given a row each."""
    return lives_under(space, Conditions.constant(stress))
