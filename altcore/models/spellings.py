"""The names a model's parameters go by.

The natural vector holds the coefficients, then the logs of the distribution's parameters that stress leaves
alone. Every spelling is a linear function of it, or the exponential of one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from altcore.arrays import Array
from altcore.data import names
from altcore.errors import InputError
from altcore.models.model import Model


@dataclass(frozen=True, eq=False)
class Spelling:
    name: str
    meaning: str
    loading: Array
    positive: bool = False  # the value is exp(loading . natural + shift)
    primary: bool = False
    shift: float = 0.0
    power: int | None = None  # where in the natural vector the log of a multiplier of that sum stands


def baseline_names(model: Model) -> tuple[str, ...]:
    shapes = tuple(shape for shape in model.family.shapes if shape != model.acts_on)
    return shapes if model.scales_time else ("scale", *shapes)


def place_of(model: Model, stress: Array, without: str = "") -> str:
    """A stress in words, to four digits."""
    rounded = {name: float(f"{number:.4g}") for name, number in model.named(stress).items() if name != without}
    return ", ".join(names.describe_stress(name, number) for name, number in rounded.items())


def _padded(model: Model, coefficients: Array) -> Array:
    return np.concatenate([coefficients, np.zeros(len(baseline_names(model)))])


def slope_at(model: Model, name: str, stress: Array, where: str = "the reference") -> Spelling:
    """The slope of a stress that interacts, with the others at `stress`. Their units don't change it."""
    x, step = model.to_x(stress), np.array([other == name for other in model.stresses])
    loading = _padded(model, model.design(np.where(step, 1.0, x)) - model.design(np.where(step, 0.0, x)))
    return Spelling(f"{name} at {where}", f"slope of {name} at {place_of(model, stress, without=name)}", loading)


def level_at(model: Model, stress: Array, name: str = "at_reference") -> Spelling:
    """The value at a stress of what stress acts on."""
    meaning = f"{model.acts_on} at {place_of(model, stress)}" if model.stresses else model.acts_on
    loading = _padded(model, model.design(model.to_x(stress)))
    return Spelling(name, meaning, loading, positive=True, shift=float(model.offset(stress)))


def spellings_of(model: Model, reference: Array) -> dict[str, Spelling]:
    """Every spelling, the primary ones first. `reference` holds one value per stress."""
    family, natural = model.family, (*model.coefficients, *baseline_names(model))
    axis = dict(zip(natural, np.eye(len(natural))))
    found: dict[str, Spelling] = {}
    taken = {*model.coefficients, *family.shapes}

    def add(
        name: str, meaning: str, loading: Array, positive: bool = False, primary: bool = False, **rest: Any
    ) -> None:
        if name not in found and (primary or name not in taken):
            found[name] = Spelling(name, meaning, loading, positive, primary, **rest)

    def add_scale(loading: Array, where: str, primary: bool = False) -> None:
        name, power = family.scale_name, family.scale_power
        if isinstance(power, str) and power in natural:
            add(name, f"scale{where} to the power {power}", loading, True, primary, power=natural.index(power))
        elif not isinstance(power, str):
            add(name, f"{'1 / ' * (power < 0)}scale{where}", power * loading, True, primary)
        add("scale", f"scale{where}", loading, True, primary and name not in found)

    target = model.acts_on if model.acts_on != "hazard" else "hazard multiplier"
    for name in model.coefficients:
        meaning = f"{'intercept' if name == 'intercept' else 'slope'} of ln {target}"
        if model.interacts(name):
            meaning += " where the other x is 0"
        add(name, meaning, axis[name], primary=True)
    if not model.scales_time:
        add_scale(axis["scale"], "", primary=True)
    for name in baseline_names(model):
        if name != "scale":
            add(name, "spread of log life" if name == "sigma" else "shape parameter", axis[name], True, True)
    if family.shapes == ("shape",) and family.concave and "shape" in axis:
        add("sigma", "1 / shape", -axis["shape"], True)

    # The sign that turns a slope into its effect on log life; 0 where that has no fixed sign.
    is_rate = model.acts_on == "hazard" or (model.acts_on == family.scale_name and family.scale_power == -1.0)
    on_scale = model.acts_on == "scale" or (model.scales_time and family.scale_power == 1.0)
    life_sign = 1.0 if on_scale else -1.0 if is_rate else 0.0
    kinds = list(model.stresses.values())
    thermal = [name for name, relation in model.relations.items() if relation.thermal]
    slopes, held_at = {name: axis[name] for name in model.stresses}, dict.fromkeys(model.stresses, "")
    for name in filter(model.interacts, model.stresses):
        local = slope_at(model, name, reference)
        found[local.name], slopes[name] = local, local.loading
        held_at[name] = f" at {place_of(model, reference, without=name)}"
    if len(thermal) == 1 and life_sign:
        add("activation_energy", f"activation energy in eV{held_at[thermal[0]]}", life_sign * slopes[thermal[0]])
    for name, term in model.law_terms.items() if life_sign else ():
        add(term.parameter, f"exponent {term.parameter} of {term.what}", life_sign * term.sign * slopes[name])
    if kinds.count("partial") == 1:
        name = list(model.stresses)[kinds.index("partial")]
        meaning = "use life / accelerated life" if on_scale else f"accelerated / use {model.acts_on}"
        add(
            "factor",
            f"acceleration factor{held_at[name]}: {meaning}",
            -slopes[name] if on_scale else slopes[name],
            True,
        )
    if model.acts_on == "hazard":
        return found

    if kinds in ([], ["partial"]):
        where = " at use" if kinds else ""
        if model.acts_on == "scale":
            add_scale(axis["intercept"], where)
        else:
            taken.discard(model.acts_on)
            add(model.acts_on, model.acts_on + where, axis["intercept"], True)
    at_reference = level_at(model, reference)
    if kinds == ["inverse_power"]:
        # The generalized logistic's literature states the power law for its rate, alpha.
        sign, quantity = (-1.0, family.scale_name) if on_scale and not family.log_time else (1.0, target)
        slope = axis[next(iter(model.stresses))]
        law = f"{quantity} = C (s_ref / s)^P"
        add("C", f"{law}, with s_ref at {place_of(model, reference)}", sign * at_reference.loading, True)
        add("P", law, -sign * slope)
        if not taken & {"b", "c"} and family.scale_name != "ac":
            add("c", f"{target} = c s^b", axis["intercept"], True)
            add("b", f"{target} = c s^b", slope)
    if kinds == ["log_linear"] and not taken & {"a", "b"} and family.scale_name != "ac":
        add("a", f"ln {target} = a + b s", axis["intercept"])
        add("b", f"ln {target} = a + b s", axis[next(iter(model.stresses))])
    found.setdefault(at_reference.name, at_reference)
    return found


def find_spelling(model: Model, spellings: dict[str, Spelling], name: str) -> Spelling:
    if found := name if name in spellings else names.find_name(name, model.stresses):
        return spellings[found]
    hint = " Its a and c occur only as the product ac." if model.family.scale_name == "ac" and name in "ac" else ""
    if name == model.acts_on or (model.scales_time and name in ("scale", model.family.scale_name)):
        hint = f" Stress acts on {name}, so it has an intercept and slopes in place of one value."
    raise InputError(f"The model has no parameter '{name}'.{hint} Choose from: {', '.join(spellings)}.")
