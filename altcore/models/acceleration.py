"""Acceleration factors from assumed slopes alone."""

from dataclasses import dataclass

import numpy as np

from altcore.data.use import as_use
from altcore.errors import InputError
from altcore.models import quantities
from altcore.models.competing import one_mode
from altcore.models.model import Model
from altcore.models.parameters.aliases import aliases_of, exponent_names, stress_words
from altcore.models.parameters.space import Space
from altcore.models.relations import Q10
from altcore.models.stresses import StressOrMission
from altcore.wording import listed


@dataclass(frozen=True)
class Assumption:
    """The parameter by which an engineer would state one stress's effect."""

    name: str
    title: str
    example: float


def slope_assumption(model: Model, stress: str) -> Assumption:
    aliases = aliases_of(model, 1.0 - model.is_discrete)
    relation = model.relations[stress]
    words = stress_words(stress)
    term = model.law_terms.get(stress)
    if relation.thermal and "activation_energy" in aliases:
        return Assumption("activation_energy", "Activation energy (eV)", term.typical if term else 0.7)
    if term and term.parameter in aliases:
        return Assumption(term.parameter, f"Exponent {term.parameter} of {term.what}", term.typical)
    if relation.name == "partial" and "factor" in aliases:
        return Assumption("factor", "Acceleration factor", 10)
    if relation.name == Q10 and Q10 in aliases:
        return Assumption(Q10, "Q10", 2)
    if (exponent := exponent_names(model).get(stress, "")) in aliases and stress not in model.fixed:
        return Assumption(exponent, f"Exponent of {words}", 3)
    if relation.name == "inverse_power":
        return Assumption(stress, f"Life goes as {words} to the power", -3)
    return Assumption(stress, f"Slope of ln life in {words}", 0.7 if relation.thermal else -2)


def acceleration_factor(model: Model, test: StressOrMission, use: StressOrMission | None) -> float:
    """Life at the stress `use` over life at the stress `test`, for a `model` with every slope fixed.

    Stress must act on the scale.

    Example:
        >>> model = altcore.Model("weibull", {"temperature_C": "arrhenius"}, fixed={"activation_energy": 0.7})
        >>> round(altcore.acceleration_factor(model, {"temperature_C": 125}, {"temperature_C": 55}), 1)
        77.6
    """
    model = one_mode(model, "An acceleration factor from assumed slopes")
    space = Space(model, np.array([model.typical_vector(stress) for stress in (test, use)]))
    model.check_humidity(model.rows_of(test), model.rows_of(use))
    is_fleet = as_use(use).kind == "fleet"
    if not model.keeps_shape or (is_fleet and space.parts[0].own.free_baseline):
        raise InputError(
            "This factor depends on the distribution. Let stress act on the scale, and fix a fleet's shape."
        )
    if free := [name for name in model.coefficients[1:] if space.is_free(space.alias(name))]:
        raise InputError(f"The factor needs a value for the slope of {listed(free)}. Fix it in the model.")
    return float(quantities.acceleration_factor(space, test, use).values(np.zeros((1, space.size))).item())
