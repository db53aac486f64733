"""A model: a distribution, one relation per stress, and what the stress acts on."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from altcore.arrays import Array
from altcore.data import names
from altcore.data.mission import Mission
from altcore.errors import InputError
from altcore.models.distributions import Distribution, distribution_named
from altcore.models.laws import LAWS, Term, law_named
from altcore.models.relations import RELATIONS, Relation, relation_named
from altcore.wording import listed

Stress = Mapping[str, float | str]
Use = Stress | Mission


def _is_absolute_temperature(stress: str) -> bool:
    return names.temperature_unit(stress) is not None and not names.is_difference(stress)


@dataclass(frozen=True)
class Model:
    """`acts_on` is "scale", "hazard" or a parameter's name. `fixed` holds parameters, in any spelling, at values.

    `interactions` lists pairs of stresses. `signs` keeps a slope "positive" or "negative". `reference` is the
    stress that `C` and `at_reference` refer to, and with an interaction the slopes; by default, the centre of the
    failures. `law` names the relations, if they are those of a named model, and adds its names for the slopes.
    """

    distribution: str
    stresses: Mapping[str, str] = field(default_factory=dict)
    acts_on: str = "scale"
    fixed: Mapping[str, float] = field(default_factory=dict)
    interactions: Sequence[Sequence[str]] = ()
    signs: Mapping[str, str] = field(default_factory=dict)
    reference: Mapping[str, float] = field(default_factory=dict)
    law: str = ""

    def __post_init__(self) -> None:
        settle = object.__setattr__
        settle(self, "distribution", distribution_named(self.distribution).name)
        settle(self, "stresses", {name: relation_named(kind).name for name, kind in (self.stresses or {}).items()})
        settle(self, "fixed", dict(self.fixed or {}))
        settle(self, "interactions", tuple(tuple(pair) for pair in self.interactions))
        settle(self, "law", law_named(self.law).name if self.law else "")
        targets = dict.fromkeys(("scale", "hazard", *self.family.parameters))
        if self.acts_on not in targets:
            raise InputError(
                f"Stress can't act on '{self.acts_on}' in the {self.family.title} distribution. Choose one of: "
                f"{', '.join(targets)}."
            )
        if not self.stresses:
            settle(self, "acts_on", "scale")
        for name, relation in self.relations.items():
            if relation.thermal and not names.temperature_unit(name):
                raise InputError(
                    f"The {relation.title} relation needs the unit of '{name}'. Is it °C, K or °F? Call the stress "
                    f"{name}_C, {name}_K or {name}_F."
                )
            if name in ("intercept", "scale", self.family.scale_name, *self.family.shapes):
                raise InputError(f"The stress '{name}' has the name of a model parameter. Rename the column.")
        for pair in self.interactions:
            if len(set(pair)) != 2 or not set(pair) <= set(self.stresses):
                raise InputError(f"The interaction {':'.join(pair)} must name two of the model's stresses.")
        for name, sign in self.signs.items():
            if name not in self.stresses or sign not in ("positive", "negative"):
                raise InputError(f"The sign '{name}={sign}' must pair a stress with 'positive' or 'negative'.")
        for name, number in self.fixed.items():
            if not isinstance(number, int | float | np.number) or not math.isfinite(number):
                raise InputError(f"{name} is fixed at {number!r}. Give a finite number.")

    @classmethod
    def by_name(cls, law: str, stresses: Iterable[str], distribution: str = "weibull", **settings: Any) -> "Model":
        """Peck, Black, Coffin-Manson or Norris-Landzberg, over those of `stresses` that it takes."""
        found, stresses = law_named(law), list(stresses)
        relations = found.stresses_among(stresses)
        if relations is None and len(stresses) == len(found.terms):
            thermal = sorted(stresses, key=_is_absolute_temperature)
            relations = {stress: term.relation for stress, term in zip(thermal, found.terms)}
        if relations is None:
            needs = listed([f"a {term.what} ({term.example})" for term in found.terms])
            raise InputError(
                f"{found.title}'s model needs {needs}. Name the columns so, or choose the relations yourself."
            )
        return cls(distribution, relations, law=found.name, **settings)

    @cached_property
    def law_terms(self) -> dict[str, Term]:
        """By stress. Empty if there is no law, or the relations are no longer its own."""
        terms = sorted(LAWS[self.law].terms, key=lambda term: term.relation) if self.law else []
        stresses = sorted(self.stresses, key=self.stresses.__getitem__)
        is_kept = [term.relation for term in terms] == [self.stresses[name] for name in stresses]
        return dict(zip(stresses, terms)) if is_kept and not self.interactions else {}

    @cached_property
    def family(self) -> Distribution:
        return distribution_named(self.distribution)

    @cached_property
    def relations(self) -> dict[str, Relation]:
        return {name: RELATIONS[kind] for name, kind in self.stresses.items()}

    @property
    def scales_time(self) -> bool:
        return self.acts_on in ("scale", self.family.scale_name)

    @property
    def acts_on_rate(self) -> bool:
        """Whether what stress acts on is a hazard or a rate, which falls as life rises."""
        return self.acts_on in ("hazard", *self.family.rates)

    @property
    def weibull_shape(self) -> float | None:
        """That of a Weibull life, or of one of its special cases, if it is not left to the data."""
        if "weibull" not in (self.distribution, self.family.parent):
            return None
        fixed = {**self.family.fixed, **self.fixed}
        return 1 / fixed["sigma"] if fixed.get("sigma") else fixed.get("shape")

    def require_constant_rate(self) -> None:
        if self.weibull_shape != 1:
            raise InputError(
                "A rate in FIT needs a life whose failure rate is constant. Choose the exponential distribution, or "
                "ask for a life or a reliability."
            )

    def interacts(self, name: str) -> bool:
        return any(name in pair for pair in self.interactions)

    @cached_property
    def coefficients(self) -> tuple[str, ...]:
        slopes = (*self.stresses, *(":".join(pair) for pair in self.interactions))
        return slopes if self.acts_on == "hazard" else ("intercept", *slopes)

    @property
    def title(self) -> str:
        relations = " and ".join(relation.title for relation in self.relations.values())
        relations = f"{LAWS[self.law].title}'s model" if self.law_terms else relations
        target = "" if self.acts_on == "scale" else f" on {'the ' * (self.acts_on == 'hazard')}{self.acts_on}"
        return self.family.title + (f" with {relations}{target}" if relations else "")

    def design(self, x: Array) -> Array:
        """One column per coefficient, from one column of x per stress."""
        position = {name: column for column, name in enumerate(self.stresses)}
        columns = [x] if self.acts_on == "hazard" else [np.ones((*x.shape[:-1], 1)), x]
        columns += [(x[..., position[a]] * x[..., position[b]])[..., None] for a, b in self.interactions]
        return np.concatenate(columns, axis=-1)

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

    def offset(self, stress: Array) -> Array:
        """The part of the predictor that has no coefficient. It is stated for life, and so reversed for a rate."""
        total = np.zeros(stress.shape[:-1])
        for column, (name, relation) in enumerate(self.relations.items()):
            if relation.offset:
                total += relation.offset(stress[..., column], name)
        return -total if self.acts_on_rate else total

    def stress_vector(self, stress: Use | None, strict: bool = True) -> Array:
        """One value per stress, in the model's order and units. A partial stress defaults to use."""
        if isinstance(stress, Mission):
            raise InputError("This needs one constant stress, not a mission. Give one.")
        found = {name: 0.0 for name, kind in self.stresses.items() if kind == "partial"}
        for given, number in (stress or {}).items():
            if name := names.find_name(given, self.stresses):
                found[name] = names.convert(names.stress_number(given, number), given, name)
            elif strict:
                offered = ", ".join(self.stresses) or "none"
                raise InputError(f"The model has no stress '{given}' (its stresses: {offered}). Correct the name.")
        if missing := [name for name in self.stresses if name not in found]:
            raise InputError(f"No value is given for {' or '.join(missing)}. Give the stress to predict at.")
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
        weights, stress = np.array(mission.weights), np.zeros((len(mission.stresses), len(self.stresses)))
        for column, name in enumerate(self.stresses):
            given = columns[name]
            stress[:, column] = names.convert(np.array([row[given] for row in mission.stresses]), given, name)
        self.to_x(stress[weights > 0])
        return stress[weights > 0], weights[weights > 0]

    def typical_vector(self, use: Use | None) -> Array:
        """For a mission its mean stress, which may lay out a test or an axis but must never predict life."""
        if not isinstance(use, Mission):
            return self.stress_vector(use)
        stress, weights = self.mission_rows(use)
        is_partial = np.array([kind == "partial" for kind in self.stresses.values()], dtype=bool)
        return np.where(is_partial, 0.0, weights @ stress / weights.sum())

    def checked(self, use: Use | None) -> dict[str, float] | Mission:
        """A constant stress under the model's own names and units, or a mission that has all its stresses."""
        vector = self.typical_vector(use)
        return use if isinstance(use, Mission) else self.named(vector)

    def named(self, stress: Array) -> dict[str, float]:
        return dict(zip(self.stresses, map(float, stress)))
