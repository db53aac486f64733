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
KJ_PER_MOL_IN_EV = 96.485
FACTOR, Q10 = "factor", "q10"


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
    thermal: bool = False  # its slope is an activation energy
    offset: Callable[[Array, str], Array] | None = None
    discrete: bool = False  # it has no values between its levels

    @property
    def is_of_temperature(self) -> bool:
        return self.thermal or self.name == Q10

    def __reduce__(self) -> tuple[Callable[[str], "Relation"], tuple[str]]:
        """Pickled by name, as its functions can't be."""
        return relation_named, (self.name,)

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
        name=name,
        title=title,
        description=description,
        formula=r"\frac{11604.518}{T}",
        to_x=lambda stress, column: KELVIN_PER_EV / _kelvin(stress, column),
        from_x=lambda x, column: names.from_kelvin(KELVIN_PER_EV / x, names.temperature_unit(column) or "K"),
        allows=lambda stress, column: stress > names.ABSOLUTE_ZERO[names.temperature_unit(column) or "K"],
        needs="a temperature above absolute zero",
        thermal=True,
        offset=offset,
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
        name=Q10,
        title="Q10 rule",
        description="For temperature: life falls by the factor Q10 for each 10 °C.",
        formula=r"\frac{T - 273.15}{10}",
        to_x=lambda stress, column: (_kelvin(stress, column) - 273.15) / 10,
        from_x=lambda x, column: names.from_kelvin(10 * x + 273.15, names.temperature_unit(column) or "K"),
        allows=lambda stress, column: _kelvin(stress, column) > 0,
        needs="a temperature above absolute zero",
    ),
    Relation(
        name="inverse_power",
        title="inverse power",
        description="For voltage, load or cycling: life is proportional to a power of stress.",
        formula=r"\ln s",
        to_x=lambda stress, column: np.log(stress),
        from_x=lambda x, column: np.exp(x),
        allows=lambda stress, column: stress > 0,
        needs="a stress above zero",
    ),
    Relation(
        name="log_linear",
        title="log-linear",
        description="Each unit of stress changes life by the same factor.",
        formula="s",
        to_x=lambda stress, column: stress,
        from_x=lambda x, column: x,
    ),
    Relation(
        name="reciprocal",
        title="reciprocal",
        description="Log life is linear in 1/stress, as in the 1/E model of oxide breakdown.",
        formula=r"\frac{1}{s}",
        to_x=lambda stress, column: 1 / stress,
        from_x=lambda x, column: 1 / x,
        allows=lambda stress, column: stress != 0,
        needs="a stress other than zero",
    ),
    Relation(
        name="logit",
        title="logit",
        description="For relative humidity: log life is linear in ln(RH / (1 - RH)).",
        formula=r"\ln\frac{RH}{1-RH}",
        to_x=lambda stress, column: special.logit(_humidity(stress, column)),
        from_x=_humidity_from_logit,
        allows=lambda stress, column: (stress > 0) & (stress < 100),
        needs="a relative humidity between 0 and 100%",
    ),
    Relation(
        name="partial",
        title="partial acceleration",
        description="Units run either at use or accelerated; one factor links the two.",
        formula=r"\mathbb{1}_{\text{accelerated}}",
        to_x=lambda stress, column: stress,
        from_x=lambda x, column: x,
        allows=lambda stress, column: (stress == 0) | (stress == 1),
        needs="'use' (or 0) and 'accelerated' (or 1)",
        discrete=True,
    ),
    Relation(
        name=FACTOR,
        title="groups",
        description="For a supplier, a process or a lot: each group has a life of its own.",
        formula=r"\mathbb{1}_{\text{group}}",
        to_x=lambda place, column: place,
        from_x=lambda x, column: np.round(x),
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
