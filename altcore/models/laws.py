"""Acceleration models that go by a name. Each is a list of ordinary relations, with its own names for the slopes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from altcore.data import names
from altcore.errors import InputError


@dataclass(frozen=True)
class LawTerm:
    """One stress of a named model, whose `parameter` is `sign` times the slope of log life. `column` finds it."""

    what: str
    column: str
    example: str
    relation: str
    parameter: str
    typical: float
    sign: float = -1.0

    @property
    def is_swing(self) -> bool:
        return self.what == "temperature swing"

    def suits(self, stress: str) -> bool:
        if self.relation == "arrhenius":
            return names.temperature_unit(stress) is not None and not names.is_difference(stress)
        if self.is_swing:
            return names.is_difference(stress)
        return re.search(self.column, stress, re.IGNORECASE) is not None


@dataclass(frozen=True)
class Law:
    name: str
    title: str
    description: str
    terms: tuple[LawTerm, ...]

    def stresses_among(self, columns: Iterable[str]) -> dict[str, str] | None:
        """A relation for each column that it takes, in the order of its terms; None unless each term has one."""
        columns = list(columns)
        found = [[column for column in columns if term.suits(column)] for term in self.terms]
        if any(len(suitable) != 1 for suitable in found):
            return None
        return {suitable[0]: term.relation for suitable, term in zip(found, self.terms)}


def _heat(typical: float, what: str = "temperature", example: str = "temperature_C") -> LawTerm:
    return LawTerm(
        what, column="", example=example, relation="arrhenius", parameter="activation_energy", typical=typical, sign=1.0
    )


_SWING = LawTerm(
    "temperature swing", column="", example="temperature_swing_C", relation="inverse_power", parameter="n", typical=1.9
)
_ALL = [
    Law(
        "norris_landzberg",
        "Norris-Landzberg",
        "Solder joints under thermal cycles: swing, frequency and peak temperature. Life is in cycles.",
        (
            _SWING,
            LawTerm(
                "frequency",
                column="freq|per.?(day|hour)",
                example="cycles_per_day",
                relation="inverse_power",
                parameter="m",
                typical=0.333,
                sign=1.0,
            ),
            _heat(0.122, "peak temperature", "peak_temperature_C"),
        ),
    ),
    Law(
        "coffin_manson",
        "Coffin-Manson",
        "Fatigue under thermal cycles: a power of the swing. Life is in cycles.",
        (_SWING,),
    ),
    Law(
        "peck",
        "Peck",
        "Corrosion in damp heat: a power of relative humidity, with Arrhenius.",
        (
            LawTerm(
                "humidity",
                column=r"humid|(?<![a-z])rh(?![a-z])",
                example="humidity_pct",
                relation="inverse_power",
                parameter="n",
                typical=2.7,
            ),
            _heat(0.8),
        ),
    ),
    Law(
        "black",
        "Black",
        "Electromigration: a power of current density, with Arrhenius.",
        (
            LawTerm(
                "current density",
                column=r"current|^j(?![a-z])",
                example="current_density",
                relation="inverse_power",
                parameter="n",
                typical=2.0,
            ),
            _heat(0.7),
        ),
    ),
]
LAWS = {law.name: law for law in _ALL}


def law_named(name: str) -> Law:
    key = name.strip().lower().replace("-", "_").replace(" ", "_")
    if key not in LAWS:
        raise InputError(f"There is no named model '{name}'. Choose one of: {', '.join(LAWS)}.")
    return LAWS[key]


def suggest_law(columns: Iterable[str]) -> Law | None:
    """The one that takes exactly these stresses."""
    columns = list(columns)
    return next((law for law in _ALL if set(law.stresses_among(columns) or ()) == set(columns) and columns), None)
