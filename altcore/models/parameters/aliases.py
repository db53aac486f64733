"""The names that the parameters of one failure mode go by.

The *natural vector* states a model in terms that depend on no data. It holds the coefficients; then the *baseline*,
which is the logs of the distribution's parameters that stress leaves alone and the logit of a weak fraction; then the
coefficients of a spread that changes.

An *alias* is one name for a parameter, such as `shape`, `sigma` or `activation_energy`. Its *linked* value (the value
itself, its log or its logit) is a linear function of the natural vector, whose weights are its `loading`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from scipy import special

from altcore.arrays import Array
from altcore.data import names
from altcore.data.profile import to_four_digits
from altcore.data.use import stress_label
from altcore.errors import InputError
from altcore.models.distributions import Role, Shape
from altcore.models.model import WEAK_FRACTION, Model
from altcore.models.relations import Q10
from altcore.models.terms import Piece, Term, design_of, pieces_of
from altcore.numerics import jet, tails
from altcore.numerics.jet import Num
from altcore.wording import sentence_case

WEAK_LOGIT = "logit_p"
SPREAD = "log_sigma"
_LOG_OF_NOTHING = -80.0  # lost beside any measurement, yet its square and their product can be held


def _expit(z: Num) -> Num:
    return jet.exp(tails.logistic(z)[1])


def _tanh(z: Num) -> Num:
    return _expit(z * 2.0) * 2.0 - 1.0


class Link(Enum):
    """Takes a parameter's range to the whole line, and `back`. Its value says what that range is."""

    LINEAR = "a finite value"
    LOG = "a finite positive value"
    LOGIT = "a fraction above 0 and at most 1"
    FISHER = "a correlation from -1 to 1"

    def forward(self, value: float) -> float:
        if self is Link.FISHER:
            return float(np.clip(special.logit((1 + value) / 2), -40.0, 40.0)) / 2
        if self is Link.LOGIT:
            return min(float(special.logit(value)), 40.0)  # which gives 1 to the last digit
        return float(np.log(value)) if self is Link.LOG else float(value)

    @property
    def back(self) -> Callable[[Num], Num]:
        if self in (Link.LOGIT, Link.FISHER):
            return _expit if self is Link.LOGIT else _tanh
        return jet.exp if self is Link.LOG else jet.identity


LINEAR, LOG, LOGIT, FISHER = Link


@dataclass(frozen=True, eq=False)
class ParameterAlias:
    name: str
    meaning: str
    loading: Array
    link: Link = LINEAR
    primary: bool = False  # the primary aliases state the model once each
    shift: float = 0.0  # added to loading . natural
    power: int | None = None  # where in the natural vector the log of a multiplier of that sum stands
    title: str = ""  # for people, if the name won't do
    may_be_zero: bool = False

    @property
    def positive(self) -> bool:
        return self.link in (LOG, LOGIT)

    def linked_value(self, value: float) -> float:
        if value == 0 and self.may_be_zero:
            return _LOG_OF_NOTHING
        is_in_range = (value > 0 or not self.positive) and (abs(value) <= 1 or self.link in (LINEAR, LOG))
        if not (np.isfinite(value) and is_in_range):
            raise InputError(f"{self.name} is {value:g}. Give {self.link.value}.")
        return self.link.forward(value)

    def titled(self) -> "ParameterAlias":
        """The same alias, with its meaning as its title."""
        return replace(self, title=sentence_case(self.meaning))


def baseline_names(model: Model) -> tuple[str, ...]:
    found = [] if model.scales_time else ["scale"]
    if not model.spread_on:
        found += [shape for shape in model.family.shapes if shape != model.acts_on]
    return (*found, WEAK_LOGIT) if model.defective else tuple(found)


def spread_name(term: Term) -> str:
    return f"{SPREAD}.{term.name}"


def natural_names(model: Model) -> tuple[str, ...]:
    return (*model.coefficients, *baseline_names(model), *map(spread_name, model.spread_terms))


def place_of(model: Model, stress: Array, without: str = "") -> str:
    """A stress in words, to four digits."""
    named = to_four_digits(model.named(stress))
    return ", ".join(names.describe_stress(name, value) for name, value in named.items() if name != without)


def _padded(model: Model, coefficients: Array) -> Array:
    return np.concatenate([coefficients, np.zeros(len(natural_names(model)) - len(coefficients))])


def slope_at(model: Model, piece: Piece, stress: Array, where: str = "the reference") -> ParameterAlias:
    """A slope that varies, or a group's difference from the first, at one stress. No unit changes it."""
    x = model.to_x(stress)
    loading = _padded(model, np.array([term.slope(piece, x) for term in model.terms]))
    place = place_of(model, stress, without="" if piece.stress in model.squares else piece.stress)
    what = f"effect of {piece.words}" if piece.group else f"slope of {piece.stress}"
    return ParameterAlias(f"{piece.name} at {where}", f"{what} at {place}", loading).titled()


def level_at(model: Model, stress: Array, name: str = "at_reference") -> ParameterAlias:
    """The value at a stress of what stress acts on."""
    meaning = f"{model.acts_on} at {place_of(model, stress)}" if model.stresses else model.acts_on
    loading = _padded(model, model.design(model.to_x(stress)))
    return ParameterAlias(name, meaning, loading, LOG, shift=float(model.offset(stress))).titled()


def shape_at(model: Model, stress: Array, where: str = "the reference") -> ParameterAlias:
    """The shape at one stress, where the spread changes."""
    shape = model.family.shapes[0]
    spread = design_of(model.spread_terms, model.to_x(stress))
    loading = np.concatenate([np.zeros(len(natural_names(model)) - len(spread)), model.family.spread_sign * spread])
    named = to_four_digits(model.named(stress))
    place = stress_label({name: named[name] for name in model.spread_on})
    return ParameterAlias(f"{shape} at {where}", f"{shape} at {place}", loading, LOG).titled()


def stress_words(name: str) -> str:
    return names.split_unit(name)[0].replace("_", " ")


def exponent_names(model: Model) -> dict[str, str]:
    """For each inverse power outside a named model, the name of n in "life is proportional to 1 / stress^n"."""
    powered = [name for name, kind in model.stresses.items() if kind == "inverse_power" and name not in model.law_terms]
    return {name: "exponent" if len(powered) == 1 else f"exponent_{name}" for name in powered}


def _coefficient_title(model: Model, term: Term) -> str:
    words = [piece.words for piece in term.pieces]
    if not words:
        return "Intercept"
    if term.is_square:
        return f"Curvature in {words[0]}"
    if len(words) == 2:
        return f"Interaction of {' and '.join(words)}"
    piece = term.pieces[0]
    if model.slope_varies(piece.stress):
        return f"Coefficient of {piece.name}"
    if piece.group:
        return f"Effect of {words[0]}"
    if model.relations[piece.stress].thermal and model.acts_on == "scale":
        return "Activation energy (eV)"
    return f"Slope of {words[0]}"


class _Speller:
    """Collects the aliases of one model. A name keeps the first meaning that it is given."""

    def __init__(self, model: Model, reference: Array) -> None:
        self.model = model
        self.family = model.family
        self.reference = reference
        self.natural = natural_names(model)
        self.axis = dict(zip(self.natural, np.eye(len(self.natural))))
        self.found: dict[str, ParameterAlias] = {}
        self.taken = {*model.coefficients, *model.family.shapes}
        self.target = "hazard multiplier" if model.acts_on == "hazard" else model.acts_on
        self.on_scale = model.acts_on == "scale" or (model.scales_time and model.family.scale_power == 1.0)

    def add(self, alias: ParameterAlias) -> None:
        if alias.primary or alias.name not in self.taken:
            self.found.setdefault(alias.name, alias)

    def scale(self, loading: Array, where: str, primary: bool = False) -> None:
        name = self.family.scale_name
        power = self.family.scale_power
        title = "Scale" if name == "scale" else ""
        if isinstance(power, str) and power in self.natural:
            meaning = f"scale{where} to the power {power}"
            self.add(ParameterAlias(name, meaning, loading, LOG, primary, power=self.natural.index(power)))
        elif not isinstance(power, str):
            meaning = f"1 / scale{where}" if power < 0 else f"scale{where}"
            self.add(ParameterAlias(name, meaning, power * loading, LOG, primary, title=title))
        self.add(
            ParameterAlias("scale", f"scale{where}", loading, LOG, primary and name not in self.found, title="Scale")
        )

    def coefficients(self) -> None:
        for term in self.model.terms:
            meaning = f"{'slope' if term.pieces else 'intercept'} of ln {self.target}"
            if len(term.pieces) == 1 and (piece := term.pieces[0]).group:
                meaning = f"ln {self.target} less that of {piece.stress} {self.model.groups[piece.stress][0]}"
            if len(term.pieces) == 1 and self.model.slope_varies(term.pieces[0].stress):
                meaning += " where x is 0" if term.name in self.model.squares else " where the other x is 0"
            title = _coefficient_title(self.model, term)
            self.add(ParameterAlias(term.name, meaning, self.axis[term.name], primary=True, title=title))

    def shape(self, shape: Shape) -> None:
        name, role = shape.name, shape.role
        meaning = "spread of log life" if role is Role.SPREAD else "shape parameter"
        title = name.capitalize() if role in (Role.SPREAD, Role.STEEPNESS) else shape.title
        meaning = shape.title[:1].lower() + shape.title[1:] or meaning
        link = FISHER if role is Role.CORRELATION else LOG
        self.add(
            ParameterAlias(name, meaning, self.axis[name], link, True, title=title, may_be_zero=role is Role.COMPONENT)
        )

    def baseline(self) -> None:
        for name in baseline_names(self.model):
            if name == "scale":
                self.scale(self.axis[name], "", primary=True)
            elif name == WEAK_LOGIT:
                meaning = "share of the units that can fail"
                self.add(ParameterAlias(WEAK_FRACTION, meaning, self.axis[name], LOGIT, True, title="Weak fraction"))
                self.add(ParameterAlias(name, "ln(p / (1 - p))", self.axis[name], title="Logit of the weak fraction"))
            else:
                self.shape(self.family.declared[self.family.shapes.index(name)])
        for shape in self.family.declared:
            if (name := shape.reciprocal) and shape.name in self.axis:
                self.add(
                    ParameterAlias(name, f"1 / {shape.name}", -self.axis[shape.name], LOG, title=name.capitalize())
                )

    def spread(self) -> None:
        model = self.model
        for term in model.spread_terms:
            name = spread_name(term)
            words = "".join(piece.words for piece in term.pieces)
            title = f"Change of log spread with {words}" if words else "Intercept of log spread"
            meaning = f"{'slope' if words else 'intercept'} of ln sigma"
            self.add(ParameterAlias(name, meaning, self.axis[name], primary=True, title=title))
        if model.spread_on:
            self.add(shape_at(model, self.reference))
        if len(model.spread_on) == 1 and (factor := model.spread_on[0]) in model.factors:
            for piece in pieces_of(model, factor):
                stress = np.where(np.arange(len(self.reference)) == piece.column, piece.place, self.reference)
                self.add(shape_at(model, stress, piece.name))

    def slopes(self) -> None:
        """The slopes under the names that engineers know them by."""
        model, family = self.model, self.family
        is_rate = model.acts_on == "hazard" or (model.acts_on == family.scale_name and family.scale_power == -1.0)
        slopes = dict(self.axis)
        held_at = dict.fromkeys(model.stresses, "")
        for name in filter(model.slope_varies, model.stresses):
            held_at[name] = f" at {place_of(model, self.reference, without='' if name in model.squares else name)}"
            for piece in pieces_of(model, name):
                local = slope_at(model, piece, self.reference)
                self.found[local.name], slopes[piece.name] = local, local.loading
        if self.on_scale or is_rate:
            life_sign = 1.0 if self.on_scale else -1.0  # turns a slope into its effect on log life
            thermal = [name for name, relation in model.relations.items() if relation.thermal]
            if len(thermal) == 1:
                where = held_at[thermal[0]]
                energy = ParameterAlias(
                    "activation_energy", f"activation energy in eV{where}", life_sign * slopes[thermal[0]]
                )
                self.add(energy.titled() if where else replace(energy, title="Activation energy (eV)"))
            if len(ruled := [name for name, kind in model.stresses.items() if kind == Q10]) == 1:
                meaning = f"factor by which life falls for each 10 °C{held_at[ruled[0]]}"
                self.add(ParameterAlias(Q10, meaning, -life_sign * slopes[ruled[0]], LOG, title="Q10"))
            for name, alias in exponent_names(model).items():
                meaning = f"exponent of {stress_words(name)}{held_at[name]}"
                self.add(ParameterAlias(alias, meaning, -life_sign * slopes[name]).titled())
            for name, term in model.law_terms.items():
                meaning = f"exponent {term.parameter} of {term.what}"
                self.add(ParameterAlias(term.parameter, meaning, life_sign * term.sign * slopes[name]).titled())
        partial = [name for name, kind in model.stresses.items() if kind == "partial"]
        if len(partial) == 1:
            ratio = "use life / accelerated life" if self.on_scale else f"accelerated / use {model.acts_on}"
            loading = -slopes[partial[0]] if self.on_scale else slopes[partial[0]]
            meaning = f"acceleration factor{held_at[partial[0]]}: {ratio}"
            self.add(ParameterAlias("factor", meaning, loading, LOG, title="Acceleration factor"))

    def levels(self) -> None:
        """The level of life, and the forms in which the literature states a relation in one stress."""
        model = self.model
        family = self.family
        intercept = self.axis["intercept"]
        kinds = [] if model.squares else list(model.stresses.values())
        if kinds == ["partial"] or not model.stresses:
            where = " at use" if kinds else ""
            if model.acts_on == "scale":
                self.scale(intercept, where)
            else:
                self.taken.discard(model.acts_on)
                self.add(ParameterAlias(model.acts_on, model.acts_on + where, intercept, LOG))
        at_reference = level_at(model, self.reference)
        has_own_b = "b" in self.taken or family.scale_name == "ac"
        if kinds == ["inverse_power"]:
            # The generalized logistic's literature states the power law for its rate, alpha.
            sign, quantity = (-1.0, family.scale_name) if self.on_scale and not family.log_time else (1.0, self.target)
            slope = self.axis[next(iter(model.stresses))]
            law = f"{quantity} = C (s_ref / s)^P"
            meaning = f"{law}, with s_ref at {place_of(model, self.reference)}"
            self.add(ParameterAlias("C", meaning, sign * at_reference.loading, LOG))
            self.add(ParameterAlias("P", law, -sign * slope))
            if not has_own_b and "c" not in self.taken:
                self.add(ParameterAlias("c", f"{self.target} = c s^b", intercept, LOG))
                self.add(ParameterAlias("b", f"{self.target} = c s^b", slope))
        if kinds == ["log_linear"] and not has_own_b and "a" not in self.taken:
            self.add(ParameterAlias("a", f"ln {self.target} = a + b s", intercept))
            self.add(ParameterAlias("b", f"ln {self.target} = a + b s", self.axis[next(iter(model.stresses))]))
        self.found.setdefault(at_reference.name, at_reference)


def aliases_of(model: Model, reference: Array) -> dict[str, ParameterAlias]:
    """Every alias, the primary ones first. `reference` holds one value per stress."""
    speller = _Speller(model, reference)
    speller.coefficients()
    speller.baseline()
    speller.spread()
    speller.slopes()
    if model.acts_on != "hazard":
        speller.levels()
    return speller.found


def find_alias(model: Model, aliases: dict[str, ParameterAlias], name: str) -> ParameterAlias:
    if (found := name if name in aliases else names.find_name(name, model.stresses)) in aliases:
        return aliases[found]
    hint = " Its a and c occur only as the product ac." if model.family.scale_name == "ac" and name in "ac" else ""
    if name == model.acts_on or (model.scales_time and name in ("scale", model.family.scale_name)):
        hint = f" Stress acts on {name}, so it has an intercept and slopes in place of one value."
    if model.spread_on and name in model.family.shape_names:
        hint = f" The spread changes, so {name} has no one value."
    raise InputError(f"The model has no parameter '{name}'.{hint} Choose from: {', '.join(aliases)}.")
