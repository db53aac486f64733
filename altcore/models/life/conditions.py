"""Stress histories as arrays, so that constant, stepped and ramped groups are computed together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from altcore.arrays import Array
from altcore.data.life import MODE, LifeData
from altcore.data.names import Value, group_name
from altcore.data.profile import Profile
from altcore.data.times import just_after
from altcore.errors import InputError
from altcore.models.competing import AnyModel, CompetingModes
from altcore.models.stresses import StressOrMission


def steps_passed(at_starts: Array, steps: int, group: Array, target: Array) -> Array:
    """The last step at whose start an increasing quantity is below the target, by bisection.

    `at_starts` is (points or 1, steps of all groups); with several points, the result has a row for each.
    """
    first = group * steps
    if len(at_starts) > 1:
        first = first + at_starts.shape[1] * np.arange(len(at_starts))[:, None]
    table = at_starts.ravel()
    step = np.zeros(np.broadcast_shapes(np.shape(first), np.shape(target)), dtype=np.intp)
    if steps == 2:
        return step + (target > table[first + 1])
    for power in reversed(range((steps - 1).bit_length())):
        further = np.minimum(step + 2**power, steps - 1)
        step = np.where(target > table[first + further], further, step)
    return step


@dataclass(frozen=True, eq=False)
class Conditions:
    """Groups by steps. Shorter profiles are padded with steps that start at infinity."""

    starts: Array  # (groups, steps)
    stress: Array  # (groups, steps, stresses), at the start of each step
    rise: Array | None = None  # the same shape: change of stress per unit time, where any step is a ramp
    watched: Array | None = None  # the place of the one mode that each group's rows are about; -1 for all modes

    @classmethod
    def constant(cls, stress: Array) -> "Conditions":
        stress = np.atleast_2d(stress)
        return cls(np.zeros((len(stress), 1)), stress[:, None, :])

    @classmethod
    def of_profiles(cls, model: AnyModel, profiles: Sequence[Profile]) -> "Conditions":
        tables = [_table(model, profile) for profile in profiles]
        steps = max(len(table) for table in tables)
        starts = np.full((len(tables), steps), np.inf)
        stress, rise = np.zeros((2, len(tables), steps, len(model.stresses)))
        for group, table in enumerate(tables):
            count = len(table)
            starts[group, :count], stress[group, :count], rise[group, :count] = zip(*table)
            stress[group, count:] = stress[group, count - 1]
        _check_groups(model, stress, rise)
        if rise.any():
            _check_ramps(model, rise)
        modes = [profile.steps[0].stress.get(MODE) for profile in profiles]
        return cls(starts, stress, rise if rise.any() else None, _watched(model, modes))

    @classmethod
    def of_data(cls, model: AnyModel, data: LifeData) -> "Conditions":
        if data.profiles:
            return cls.of_profiles(model, data.levels)
        columns = [model.numbers_of(name, data.stresses[name][data.level_rows]) for name in model.stresses]
        found = cls.constant(np.column_stack(columns) if columns else np.zeros((len(data.level_rows), 0)))
        if MODE not in data.stresses:
            return found
        return replace(found, watched=_watched(model, data.stresses[MODE][data.level_rows].tolist()))

    def of_stresses(self, columns: list[int]) -> "Conditions":
        """The same histories, with only the stresses that one failure mode feels."""
        if columns == list(range(self.stress.shape[-1])):
            return self
        return Conditions(
            self.starts, self.stress[..., columns], None if self.rise is None else self.rise[..., columns]
        )

    def take(self, groups: Array) -> "Conditions":
        rise, watched = (None if each is None else each[groups] for each in (self.rise, self.watched))
        return Conditions(self.starts[groups], self.stress[groups], rise, watched)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def is_constant(self) -> bool:
        return self.starts.shape[1] == 1 and self.rise is None

    @property
    def watches_one_mode_each(self) -> bool:
        return self.watched is not None and bool((self.watched >= 0).all())

    @cached_property
    def lengths(self) -> Array:
        """The length of each step; zero for a group's last, which is never completed."""
        with np.errstate(invalid="ignore"):
            lengths = np.diff(self.starts, append=np.inf)
        return np.where(np.isfinite(lengths), lengths, 0.0)

    def step_of(self, group: Array, time: Array) -> Array:
        """A step is (start, end]."""
        return steps_passed(self._changes, self.starts.shape[1], group, time)

    @cached_property
    def _changes(self) -> Array:
        return just_after(self.starts).reshape(1, -1)

    def stress_at(self, group: Array, time: Array) -> Array:
        step = self.step_of(group, time)
        if self.rise is None:
            return self.stress[group, step]
        return self.stress[group, step] + self.rise[group, step] * (time - self.starts[group, step])[..., None]

    def visited(self, until: Array) -> Array:
        """The stresses that each group passes through by its own time in `until`, one row each."""
        if self.is_constant:
            return self.stress[:, 0]
        group, step = np.nonzero(just_after(self.starts) < np.maximum(until, 1e-300)[:, None])
        if self.rise is None:
            return self.stress[group, step]
        length = np.minimum(self.lengths[group, step], until[group] - self.starts[group, step])[:, None]
        return np.vstack([self.stress[group, step] + self.rise[group, step] * length * part for part in (0.5, 1.0)])


def stresses_under(model: AnyModel, where: Profile | StressOrMission | None) -> Array:
    """Every stress vector that a unit may meet there, a row each."""
    if isinstance(where, Profile):
        return Conditions.of_profiles(model, [where]).visited(np.array([np.inf]))
    return model.rows_of(where)


def _watched(model: AnyModel, modes: Sequence[Value | None]) -> Array | None:
    if not isinstance(model, CompetingModes) or all(mode is None for mode in modes):
        return None
    return np.array([-1 if mode is None else model.place_of_mode(group_name(mode)) for mode in modes])


def _check_groups(model: AnyModel, stress: Array, rise: Array) -> None:
    for column, name in enumerate(model.stresses):
        if name in model.factors and (np.ptp(stress[..., column], axis=1).any() or rise[..., column].any()):
            raise InputError(
                f"A unit can't change its {name} during a profile. Name one group in every step, or give {name} a "
                "relation other than 'factor'."
            )


def _check_ramps(model: AnyModel, rise: Array) -> None:
    if not model.scales_time:
        raise InputError("A ramp needs stress to act on the scale. Change the model, or describe the ramp as steps.")
    if spread := [name for part in model.parts.values() for name in part.spread_on if name not in model.factors]:
        raise InputError(f"Along a ramp the spread can't change with {spread[0]}. Describe the ramp as steps.")


def _table(model: AnyModel, profile: Profile) -> list[tuple[float, Array, Array]]:
    """(start, stress, rise) of each step. After a final ramp the stress holds."""
    table = []
    for step, end in zip(profile.steps, profile.ends):
        if not step.ramp_to:
            level = model.stress_vector(step.stress, strict=False)
            table.append((step.start, level, np.zeros(len(level))))
            continue
        # A ramp may start from a stress the relation excludes, such as 0 V, so it is read from two inner points.
        halfway = model.stress_vector({**step.stress, **step.halfway}, strict=False)
        final = model.stress_vector({**step.stress, **step.ramp_to}, strict=False)
        table.append((step.start, 2 * halfway - final, 2 * (final - halfway) / (end - step.start)))
        if end == profile.end:
            table.append((end, final, np.zeros(len(final))))
    return table
