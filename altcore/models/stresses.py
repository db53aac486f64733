"""A model's stresses: from the names, units and groups in which people give them to vectors, and back.

A stress vector has one number for each of the model's stresses. For a factor that number is the group's place in
`groups`, from 0.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from altcore.arrays import Array
from altcore.data import names
from altcore.data.life import holds_words
from altcore.data.mission import Mission
from altcore.data.names import Value
from altcore.data.profile import Profile
from altcore.data.use import Steady, as_use
from altcore.errors import InputError, Question
from altcore.models.relations import FACTOR, RELATIONS, Relation

Stress: TypeAlias = Mapping[str, Value]
StressOrMission: TypeAlias = Stress | Mission

_PLAIN_TEMPERATURE = re.compile(r"(?i)(?!.*cycl)(.*temp|t[^a-z]|kelvin|celsius|fahrenheit)")


def _as_number(group: Value) -> float | None:
    try:
        number = float(group)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def in_order(groups: Iterable[Value]) -> tuple[str, ...]:
    """Distinct names of groups: numbers by size, then words by the alphabet."""

    def place(group: str) -> tuple[float, str]:
        number = _as_number(group)
        return (math.inf if number is None else number), group.casefold()

    return tuple(sorted(set(map(names.group_name, groups)), key=place))


def _is_same_group(group: str, given: Value) -> bool:
    if names.group_name(given).casefold() == group.casefold():
        return True
    # A profile has already turned a group called "Normal" into the code of that condition.
    number = names.CONDITION_CODES.get(group.casefold(), _as_number(group))
    return number is not None and number == _as_number(given)


class Stresses:
    """What every kind of model knows of its stresses."""

    stresses: Mapping[str, str]
    groups: Mapping[str, Sequence[str]]

    @cached_property
    def relations(self) -> dict[str, Relation]:
        return {name: RELATIONS[kind] for name, kind in self.stresses.items()}

    @cached_property
    def factors(self) -> list[str]:
        return [name for name, kind in self.stresses.items() if kind == FACTOR]

    @cached_property
    def measured(self) -> list[str]:
        """The stresses that are not factors."""
        return [name for name in self.stresses if name not in self.factors]

    @cached_property
    def is_discrete(self) -> Array:
        """For each stress, whether it has no values between its levels."""
        return np.array([relation.discrete for relation in self.relations.values()], dtype=bool)

    def groups_of(self, factor: str) -> Sequence[str]:
        if factor not in self.groups:
            raise InputError(
                f"The groups of {factor} are not known without data. Name them in the model, as in "
                f"groups={{'{factor}': ['A', 'B']}}."
            )
        return self.groups[factor]

    def place_of_group(self, factor: str, given: Value) -> float:
        groups = self.groups_of(factor)
        if given in groups:
            return float(groups.index(given))
        for place, group in enumerate(groups):
            if _is_same_group(group, given):
                return float(place)
        raise InputError(f"There is no {factor} '{names.group_name(given)}'. Choose one of: {', '.join(groups)}.")

    def numbers_of(self, name: str, column: Array) -> Array:
        """A column of data as it stands in stress vectors."""
        if name in self.factors:
            distinct, position = np.unique(column, return_inverse=True)
            return np.array([self.place_of_group(name, group) for group in distinct.tolist()])[position]
        if holds_words(column):
            raise InputError(
                f"{name} holds names, such as '{column[0]}', but the {self.relations[name].title} relation needs "
                f"numbers. Give it the relation '{FACTOR}'."
            )
        return column

    def is_swing(self, name: str) -> bool:
        """Whether a stress is a difference of temperatures: by its name, or by its place in a named model."""
        raise NotImplementedError

    def converted(self, value: Any, given: str, name: str) -> Any:
        """A value, or a column, that was given under another name, in the unit of the model's stress `name`."""
        units = {names.temperature_unit(given), names.temperature_unit(name)}
        if None in units or len(units) == 1:
            return value
        is_swing = self.is_swing(name)
        if self.stresses.get(name) == "inverse_power" and not is_swing and not _PLAIN_TEMPERATURE.match(name):
            raise InputError(
                f"{given} can't be converted to {name}, as it may be a temperature or a swing. Give it in the unit of "
                f"{name}; or call the stress a swing, or a temperature, in its name."
            )
        return names.convert(value, given, name, is_swing)

    def check_humidity(self, tested: Array, asked: Array) -> None:
        """A humidity of 0.6 beside one of 85 would stretch life many thousandfold. Each has a row for a stress."""
        for column, name in enumerate(self.stresses):
            # The logit reads a value under 1 as a fraction by itself, unless the name says percent.
            is_told_apart = self.stresses[name] == "logit" and not names.split_unit(name)[1]
            if not names.is_humidity(name) or self.is_discrete[column] or is_told_apart:
                continue
            in_test, here = tested[:, column], asked[:, column]
            if 0 < here.max() <= 1 < in_test.min():
                meant, form = 100 * here.max(), "in percent"
            elif in_test.max() <= 1 < here.min():
                meant, form = here.max() / 100, "a fraction"
            else:
                continue
            raise Question(
                f"{name} is given as {here.max():g}, but the test's is {form} ({in_test.max():g}). Did you mean "
                f"{meant:g}? Give every humidity in the same way.",
                key=name,
                choices={f"{meant:g}": f"{max(meant, here.max()):g}% relative humidity"},
            )

    def _number(self, name: str, given_name: str, value: Value) -> float:
        if name in self.factors:
            return self.place_of_group(name, value)
        return self.converted(names.stress_number(given_name, value), given_name, name)

    def to_x(self, stress: Array) -> Array:
        x = np.empty(stress.shape)
        for column, (name, relation) in enumerate(self.relations.items()):
            relation.check(stress[..., column], name)
            x[..., column] = relation.to_x(stress[..., column], name)
        return x

    def from_x(self, x: Array) -> Array:
        stress = np.empty(x.shape)
        for column, (name, relation) in enumerate(self.relations.items()):
            stress[..., column] = relation.from_x(x[..., column], name)
        return stress

    def _refuse_missing(self, missing: list[str]) -> InputError:
        if factors := [name for name in missing if name in self.groups]:
            name = factors[0]
            return InputError(f"No {name} is given. Say which to predict for: {', '.join(self.groups[name])}.")
        return InputError(f"No value is given for {' or '.join(missing)}. Give the stress to predict at.")

    def stress_vector(self, stress: StressOrMission | None, strict: bool = True) -> Array:
        """One value per stress, in the model's order and units. A partial stress defaults to use."""
        if not isinstance(steady := as_use(stress), Steady):
            raise InputError(f"This needs one constant stress, not {steady.label}. Give one.")
        found = {name: 0.0 for name, kind in self.stresses.items() if kind == "partial"}
        for given, value in steady.items():
            if name := names.find_name(given, self.stresses):
                found[name] = self._number(name, given, value)
            elif strict:
                offered = ", ".join(self.stresses) or "none"
                remedy = "Correct the name, or add that stress to the model."
                raise InputError(f"The model has no stress '{given}' (its stresses: {offered}). {remedy}")
        if missing := [name for name in self.stresses if name not in found]:
            raise self._refuse_missing(missing)
        vector = np.array([found[name] for name in self.stresses], dtype=float)
        self.to_x(vector)
        return vector

    def mission_rows(self, mission: Mission) -> tuple[Array, Array]:
        """The stresses and the weights of its rows, less those of no weight, for the model's own stresses."""
        columns = {names.find_name(given, self.stresses): given for given in mission.stresses[0]}
        if missing := [name for name in self.stresses if name not in columns]:
            raise InputError(
                f"The mission gives no {' or '.join(missing)}. Add a column for every stress in the model."
            )
        weights = np.array(mission.weights)
        stress = np.zeros((len(mission.stresses), len(self.stresses)))
        for column, name in enumerate(self.stresses):
            given = columns[name]
            values = np.array([row[given] for row in mission.stresses])
            stress[:, column] = self.converted(self.numbers_of(name, values), given, name)
            if name in self.factors and not mission.fleet and np.ptp(stress[weights > 0, column]):
                raise InputError(f"A unit can't change its {name} during a mission. Name one, or describe a fleet.")
        self.to_x(stress[weights > 0])
        return stress[weights > 0], weights[weights > 0]

    def rows_of(self, use: StressOrMission | None) -> Array:
        """The stress vectors of a mission, or the one of a constant stress."""
        return self.mission_rows(use)[0] if isinstance(use, Mission) else self.stress_vector(use)[None]

    def typical_vector(self, use: StressOrMission | None) -> Array:
        """For a mission its mean stress, which may lay out a test or an axis but must never predict life."""
        if not isinstance(use, Mission):
            return self.stress_vector(use)
        stress, weights = self.mission_rows(use)
        typical = np.where(self.is_discrete, stress[np.argmax(weights)], weights @ stress / weights.sum())
        typical[[kind == "partial" for kind in self.stresses.values()]] = 0.0
        return typical

    def checked(self, use: StressOrMission | None) -> Steady | Mission:
        """A constant stress under the model's own names and units, or a mission that has all its stresses."""
        if isinstance(use, Profile):
            raise InputError(
                "A Profile can't be the conditions of use. Give it as `at` to a single prediction, or describe use "
                "as a Mission with durations."
            )
        vector = self.typical_vector(use)
        return use if isinstance(use, Mission) else Steady(self.named(vector))

    def named(self, stress: Array) -> dict[str, Value]:
        found: dict[str, Value] = dict(zip(self.stresses, map(float, stress)))
        return found | {name: self.groups_of(name)[round(float(found[name]))] for name in self.factors}

    def groups_among(self, stresses: Iterable[Stress]) -> dict[str, tuple[str, ...]]:
        """For each factor whose groups are not yet known, those that these stresses name."""
        found: dict[str, list[Value]] = {name: [] for name in self.factors if name not in self.groups}
        for stress in stresses if found else ():
            for given, value in stress.items():
                if name := names.find_name(given, found):
                    found[name].append(value)
        return {name: in_order(groups) for name, groups in found.items() if groups}
