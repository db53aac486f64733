"""Life-stress relations: each turns a stress into the x that the log of the affected quantity is linear in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from altcore.arrays import Array
from altcore.data import names
from altcore.data.life import holds_words
from altcore.errors import InputError

KELVIN_PER_EV = 11604.518
FACTOR = "factor"


@dataclass(frozen=True)
class Relation:
    name: str
    title: str
    description: str
    formula: str  # x in LaTeX, with s for the stress and T for kelvin
    to_x: Callable[[Array, str], Array]
    from_x: Callable[[Array, str], Array]
    allows: Callable[[Array, str], Array] = lambda stress, column: np.isfinite(stress)
    needs: str = "a finite number"
    thermal: bool = False
    offset: Callable[[Array, str], Array] | None = None
    discrete: bool = False  # it has no values between its levels

    def check(self, stress: Array, column: str) -> None:
        allowed = self.allows(stress, column) & np.isfinite(stress)
        if np.count_nonzero(allowed) < allowed.size:
            raise InputError(
                f"{column} is {stress[~allowed].flat[0]:g}, but the {self.title} relation needs {self.needs}. "
                "Correct the value or choose another relation."
            )


def _kelvin(stress: Array, column: str) -> Array:
    return names.to_kelvin(stress, names.temperature_unit(column) or "K")


def _thermal(name: str, title: str, description: str, offset: Callable | None = None) -> Relation:
    return Relation(
        name,
        title,
        description,
        r"\frac{11604.518}{T}",
        lambda stress, column: KELVIN_PER_EV / _kelvin(stress, column),
        lambda x, column: names.from_kelvin(KELVIN_PER_EV / x, names.temperature_unit(column) or "K"),
        lambda stress, column: _kelvin(stress, column) > 0,
        "a temperature above absolute zero",
        True,
        offset,
    )


def _humidity(stress: Array, column: str) -> Array:
    """A fraction. Without % in the column's name, values of 1 or more are percentages."""
    return np.where((stress >= 1) | (names.split_unit(column)[1] == "%"), stress / 100, stress)


def _humidity_from_logit(x: Array, column: str) -> Array:
    fraction = special.expit(x)
    return np.where((fraction >= 0.01) | (names.split_unit(column)[1] == "%"), 100 * fraction, fraction)


_ALL = [
    _thermal("arrhenius", "Arrhenius", "For temperature. The slope is the activation energy in eV."),
    _thermal(
        "eyring",
        "Eyring",
        "For temperature: Arrhenius with a further factor of 1/T.",
        lambda stress, column: -np.log(_kelvin(stress, column)),
    ),
    Relation(
        "inverse_power",
        "inverse power",
        "For voltage, load or cycling: life is proportional to a power of stress.",
        r"\ln s",
        lambda stress, column: np.log(stress),
        lambda x, column: np.exp(x),
        lambda stress, column: stress > 0,
        "a stress above zero",
    ),
    Relation(
        "log_linear",
        "log-linear",
        "Each unit of stress changes life by the same factor.",
        "s",
        lambda stress, column: stress,
        lambda x, column: x,
    ),
    Relation(
        "reciprocal",
        "reciprocal",
        "Log life is linear in 1/stress, as in the 1/E model of oxide breakdown.",
        r"\frac{1}{s}",
        lambda stress, column: 1 / stress,
        lambda x, column: 1 / x,
        lambda stress, column: stress != 0,
        "a stress other than zero",
    ),
    Relation(
        "logit",
        "logit",
        "For relative humidity: log life is linear in ln(RH / (1 - RH)).",
        r"\ln\frac{RH}{1-RH}",
        lambda stress, column: special.logit(_humidity(stress, column)),
        _humidity_from_logit,
        lambda stress, column: (stress > 0) & (stress < 100),
        "a relative humidity between 0 and 100%",
    ),
    Relation(
        "partial",
        "partial acceleration",
        "Units run either at use or accelerated; one factor links the two.",
        r"\mathbb{1}_{\text{accelerated}}",
        lambda stress, column: stress,
        lambda x, column: x,
        lambda stress, column: (stress == 0) | (stress == 1),
        "'use' (or 0) and 'accelerated' (or 1)",
        discrete=True,
    ),
    Relation(
        FACTOR,
        "groups",
        "For a supplier, a process or a lot: each group has a life of its own.",
        r"\mathbb{1}_{\text{group}}",
        lambda place, column: place,
        lambda x, column: np.round(x),
        discrete=True,
    ),
]
RELATIONS = {relation.name: relation for relation in _ALL}


def relation_named(name: str) -> Relation:
    key = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    if key not in RELATIONS:
        raise InputError(f"There is no relation '{name}'. Choose one of: {', '.join(RELATIONS)}.")
    return RELATIONS[key]


def suggest_relation(column: str, values: Array) -> str:
    """The relation an engineer would try first for this column."""
    if holds_words(values):
        return FACTOR
    if names.temperature_unit(column) and not names.is_difference(column):
        return "arrhenius"
    if np.isin(values, (0, 1)).all():
        return "partial"
    return "inverse_power" if (values > 0).all() else "log_linear"
