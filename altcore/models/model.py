"""A model: a distribution, one relation per stress, and what the stress acts on."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypedDict, Unpack

import numpy as np

from altcore.arrays import Array
from altcore.data import names
from altcore.errors import InputError
from altcore.models.distributions import Distribution, Paper, distribution_named
from altcore.models.laws import LAWS, LawTerm, law_named
from altcore.models.relations import relation_named
from altcore.models.stresses import Stress, Stresses
from altcore.models.terms import Term, design_of, terms_of
from altcore.wording import listed

WEAK_FRACTION = "p"


def _is_absolute_temperature(stress: str) -> bool:
    return names.temperature_unit(stress) is not None and not names.is_difference(stress)


def _names(given: str | Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))


class ModelOptions(TypedDict, total=False):
    """The arguments of a Model that a named one leaves open."""

    acts_on: str
    fixed: Mapping[str, float]
    interactions: Sequence[Sequence[str]]
    signs: Mapping[str, str]
    reference: Stress
    squares: Sequence[str]
    spread_on: Sequence[str]
    defective: bool
    groups: Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Model(Stresses):
    """A life distribution, and how stress changes it.

    Args:
        distribution: Its name, such as "weibull" or "lognormal".
        stresses: The relation of each stress column, such as {"temperature_C": "arrhenius", "supplier": "factor"}.
        acts_on: "scale", "hazard" or a parameter's name.
        fixed: Parameters, under any of their names, that are held at known values.
        interactions: Pairs of stresses, each of which changes the other's slope.
        signs: Keeps a stress's slope "positive" or "negative".
        reference: The stress that `C`, `at_reference` and varying slopes refer to; by default the failures' centre.
        law: The named model that the relations make up, which adds its names for the slopes. See `by_name`.
        squares: Stresses against which log life is curved.
        spread_on: Stresses or factors with which the spread of log life changes.
        defective: Whether only a weak fraction `p` of the units can fail at all.
        groups: Each factor's groups, of which the first is the baseline; by default those of the data, in order.

    Example:
        >>> altcore.Model("lognormal", {"temperature_C": "arrhenius", "volts": "inverse_power"}).title
        'Lognormal with Arrhenius and inverse power'
    """

    distribution: str
    stresses: Mapping[str, str] = field(default_factory=dict)
    acts_on: str = "scale"
    fixed: Mapping[str, float] = field(default_factory=dict)
    interactions: Sequence[Sequence[str]] = ()
    signs: Mapping[str, str] = field(default_factory=dict)
    reference: Stress = field(default_factory=dict)
    law: str = ""
    squares: Sequence[str] = ()
    spread_on: Sequence[str] = ()
    defective: bool = False
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        settle = object.__setattr__
        settle(self, "distribution", self.family.name)
        settle(self, "stresses", {name: relation_named(kind).name for name, kind in (self.stresses or {}).items()})
        settle(self, "fixed", dict(self.fixed or {}))
        settle(self, "interactions", tuple(tuple(pair) for pair in self.interactions))
        settle(self, "law", law_named(self.law).name if self.law else "")
        settle(self, "squares", _names(self.squares))
        settle(self, "spread_on", _names(self.spread_on))
        groups = {name: _names(list(map(names.group_name, each))) for name, each in self.groups.items()}
        settle(self, "groups", {name: each for name, each in groups.items() if name in self.factors})
        targets = dict.fromkeys(("scale", "hazard", *self.family.parameters))
        if self.acts_on not in targets:
            raise InputError(
                f"Stress can't act on '{self.acts_on}' in the {self.family.title} distribution. Choose one of: "
                f"{', '.join(targets)}."
            )
        if not self.stresses:
            settle(self, "acts_on", "scale")
        self._check_stresses()
        self._check_terms()
        self._check_spread()
        for name, number in self.fixed.items():
            if not isinstance(number, int | float | np.number) or not math.isfinite(number):
                raise InputError(f"{name} is fixed at {number!r}. Give a finite number.")

    def _check_stresses(self) -> None:
        reserved = ["intercept", "scale", self.family.scale_name, *self.family.shapes]
        if self.defective:
            reserved.append(WEAK_FRACTION)
        for name, relation in self.relations.items():
            if relation.is_of_temperature and not names.temperature_unit(name):
                raise InputError(
                    f"The {relation.title} relation needs the unit of '{name}'. Is it °C, K or °F? Call the stress "
                    f"{name}_C, {name}_K or {name}_F."
                )
            if name in reserved:
                raise InputError(f"The stress '{name}' has the name of a model parameter. Rename the column.")
        for name, sign in self.signs.items():
            if name not in self.stresses or sign not in ("positive", "negative"):
                raise InputError(f"The sign '{name}={sign}' must pair a stress with 'positive' or 'negative'.")
            if name in self.factors:
                raise InputError(f"{name} is a factor, whose groups have no order and so no slope. Remove its sign.")

    def _check_terms(self) -> None:
        for pair in self.interactions:
            if len(set(pair)) != 2 or not set(pair) <= set(self.stresses):
                raise InputError(f"The interaction {':'.join(pair)} must name two of the model's stresses.")
        for name in (*self.squares, *self.spread_on):
            if name not in self.stresses:
                offered = ", ".join(self.stresses) or "none"
                raise InputError(f"The model has no stress '{name}' (its stresses: {offered}). Give it a relation too.")
        for name in self.squares:
            if self.relations[name].discrete:
                raise InputError(f"{name} has no values between its levels, so it can't be curved. Remove its square.")

    def _check_spread(self) -> None:
        if not self.spread_on:
            return
        if len(self.family.shapes) != 1 or self.family.fixed:
            raise InputError(
                f"The {self.family.title} distribution has no one parameter for its spread, so that can't change with "
                "stress. Choose one that has, such as the Weibull or the lognormal."
            )
        if not self.scales_time:
            raise InputError("A spread that changes needs stress to act on the scale. Change one of the two.")

    @classmethod
    def by_name(
        cls, law: str, stresses: Iterable[str], distribution: str = "weibull", **settings: Unpack[ModelOptions]
    ) -> "Model":
        """A named acceleration model, whose slopes take their usual names.

        Args:
            law: "peck", "black", "coffin_manson" or "norris_landzberg".
            stresses: Column names, among which it finds its own.
            distribution: As for a Model.
            settings: The other arguments of a Model, such as `fixed`.
        """
        found, stresses = law_named(law), list(stresses)
        relations = found.stresses_among(stresses)
        is_clear = sum(map(_is_absolute_temperature, stresses)) < 2  # or either might be the swing
        if relations is None and len(stresses) == len(found.terms) and is_clear:
            thermal = sorted(stresses, key=_is_absolute_temperature)
            relations = {stress: term.relation for stress, term in zip(thermal, found.terms)}
        if relations is None:
            needs = listed([f"a {term.what} ({term.example})" for term in found.terms])
            raise InputError(
                f"{found.title}'s model needs {needs}. Name the columns so, or choose the relations yourself."
            )
        return cls(distribution, relations, law=found.name, **settings)

    @cached_property
    def law_terms(self) -> dict[str, LawTerm]:
        """By stress. Empty if there is no law, or the relations are no longer its own."""
        terms = sorted(LAWS[self.law].terms, key=lambda term: term.relation) if self.law else []
        stresses = sorted((name for name in self.stresses if name not in self.factors), key=self.stresses.__getitem__)
        is_kept = [term.relation for term in terms] == [self.stresses[name] for name in stresses]
        return dict(zip(stresses, terms)) if is_kept and not self.interactions and not self.squares else {}

    def is_swing(self, name: str) -> bool:
        return names.is_difference(name) or (name in self.law_terms and self.law_terms[name].is_swing)

    @cached_property
    def family(self) -> Distribution:
        return distribution_named(self.distribution)

    @property
    def parts(self) -> dict[str, "Model"]:
        """The model of each failure mode, by name. One that pools the modes is its own only part, with no name."""
        return {"": self}

    @property
    def log_time(self) -> bool:
        return self.family.log_time

    @property
    def paper(self) -> Paper:
        return self.family.paper

    @property
    def scales_time(self) -> bool:
        return self.acts_on in ("scale", self.family.scale_name)

    @property
    def keeps_shape(self) -> bool:
        """Whether stress only makes time run faster, so that every percentile changes by the same factor."""
        return self.scales_time and not self.spread_on

    @property
    def has_weak_fraction(self) -> bool:
        """Whether some units may never fail."""
        return self.defective and self.fixed.get(WEAK_FRACTION) != 1

    @property
    def is_simple(self) -> bool:
        """Whether life at every stress is the plain distribution with one shape."""
        return not self.spread_on and not self.defective

    @property
    def acts_on_rate(self) -> bool:
        """Whether what stress acts on is a hazard or a rate, which falls as life rises."""
        return self.acts_on in ("hazard", *self.family.rates)

    @property
    def weibull_shape(self) -> float | None:
        """That of a Weibull life, or of one of its special cases, if it is not left to the data."""
        if "weibull" not in (self.distribution, self.family.parent) or self.spread_on or self.has_weak_fraction:
            return None
        fixed = {**self.family.fixed, **self.fixed}
        return 1 / fixed["sigma"] if fixed.get("sigma") else fixed.get("shape")

    def slope_varies(self, name: str) -> bool:
        """Whether a stress's slope depends on where it is taken."""
        return name in self.squares or any(name in pair for pair in self.interactions)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The terms of the log of what stress acts on. A hazard's multiplier has no intercept."""
        products = [*((name,) for name in self.stresses), *self.interactions, *((name, name) for name in self.squares)]
        return terms_of(self, products if self.acts_on == "hazard" else [(), *products])

    @cached_property
    def spread_terms(self) -> tuple[Term, ...]:
        """The terms of ln sigma; none if the spread is the same everywhere."""
        return terms_of(self, [(), *((name,) for name in self.spread_on)]) if self.spread_on else ()

    @cached_property
    def coefficients(self) -> tuple[str, ...]:
        return tuple(term.name for term in self.terms)

    @property
    def title(self) -> str:
        relations = [relation.title for name, relation in self.relations.items() if name not in self.factors]
        title = self.family.title
        law = f"{LAWS[self.law].title}'s model" if self.law_terms else ""
        if relations:
            title += f" with {law or ' and '.join(relations)}"
        if self.acts_on != "scale":
            title += " on the hazard" if self.acts_on == "hazard" else f" on {self.acts_on}"
        extras = {
            f"by {listed(self.factors)}": self.factors,
            "curved": self.squares,
            "changing spread": self.spread_on,
            "a weak fraction": self.defective,
        }
        return ", ".join([title, *(words for words, applies in extras.items() if applies)])

    def design(self, x: Array) -> Array:
        """One column per coefficient, from one column of x per stress."""
        return design_of(self.terms, x)

    def offset(self, stress: Array) -> Array:
        """The part of the predictor that has no coefficient. It is stated for life, and so reversed for a rate."""
        total = np.zeros(stress.shape[:-1])
        for column, (name, relation) in enumerate(self.relations.items()):
            if relation.offset:
                total += relation.offset(stress[..., column], name)
        return -total if self.acts_on_rate else total

    def holding(self, values: Mapping[str, float]) -> "Model":
        """The same model, with these parameters fixed too."""
        return replace(self, fixed={**self.fixed, **values})

    def with_part(self, mode: str, part: "Model") -> "Model":
        return part

    def without_signs(self) -> "Model":
        return replace(self, signs={})

    def at_reference(self, stress: Stress) -> "Model":
        return replace(self, reference={name: value for name, value in stress.items() if name in self.stresses})

    def with_groups(self, groups: Mapping[str, Sequence[str]]) -> "Model":
        return replace(self, groups={**groups, **self.groups}) if groups else self
