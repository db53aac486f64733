"""What a test stands for in the field, and the test that a life in the field needs."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np

from altcore.arrays import Array
from altcore.data.durations import HOURS_IN, hours_in
from altcore.data.mission import Mission
from altcore.data.use import as_use
from altcore.errors import Caution, InputError
from altcore.inference.results import Document, plain
from altcore.models.acceleration import acceleration_factor, slope_assumption
from altcore.models.life.missions import damage_shares
from altcore.models.model import Model
from altcore.models.parameters.space import Space
from altcore.study.answer import Answer, limit_options
from altcore.study.field_spec import FieldSpec
from altcore.study.specs import Stresses

_CYCLES_A_DAY = "cycles_per_day"
_VARIED = np.linspace(0.6, 1.4, 17)


@dataclass(frozen=True, eq=False)
class Equivalence:
    """`factor` is life in service over life in the test. A fit gives it `limits`, at the two-sided `level`.

    `assumed` is the model with its slopes held; None for a fit that those don't sum up. `shares` are the mission's
    rows' shares of the damage.
    """

    spec: FieldSpec
    title: str
    assumed: Model | None
    use: Stresses | Mission
    unit: str
    factor: float
    shares: Array | None
    limits: tuple[float, float] | None = None
    level: float = 0.95
    warnings: tuple[Caution, ...] = ()

    @classmethod
    def of(cls, spec: FieldSpec, answer: Answer | None) -> "Equivalence":
        amounts = (spec.test_time, spec.years, spec.per_day, 1 if spec.failure_rate is None else spec.failure_rate)
        if not all(0 < amount < math.inf for amount in amounts):
            raise InputError("Times, cycles a day and failure rates must be above zero. Correct them.")
        found = _from_fit(spec.duplicate(), answer) if spec.follows_fit else _from_assumptions(spec.duplicate())
        if as_use(found.use).kind == "fleet":
            raise InputError(
                "Each unit of a fleet has its own factor. Give shares of time, or the fleet's harshest stress."
            )
        if not 0 < found.factor < math.inf:
            raise InputError("These values give no finite acceleration factor. Check the stresses and the constants.")
        if found.factor < 1:
            message = (
                "The test is milder than service, so it takes longer than the life that it stands for. Check both."
            )
            return replace(found, warnings=(*found.warnings, Caution("test_is_milder", message)))
        return found

    @property
    def stated_per_day(self) -> float | None:
        """The cycles a day in service, where they are one of the model's stresses."""
        rows = as_use(self.use).stresses
        rates = {row.get(_CYCLES_A_DAY) for row in rows}
        return float(rate) if len(rates) == 1 and (rate := rates.pop()) else None

    @property
    def per_year(self) -> float:
        """A year of service, in the test's unit."""
        hours = hours_in(self.unit)
        return HOURS_IN["years"] / hours if hours else 365 * (self.stated_per_day or self.spec.per_day)

    def answer_at(self, factor: float) -> float:
        """The years that the test stands for, or the test time that the years need."""
        if self.spec.given == "years":
            return self.spec.years * self.per_year / factor if factor else math.inf
        return self.spec.test_time * factor / self.per_year

    @property
    def test_time(self) -> float:
        return self.answer_at(self.factor) if self.spec.given == "years" else self.spec.test_time

    @property
    def years(self) -> float:
        return self.spec.years if self.spec.given == "years" else self.answer_at(self.factor)

    @property
    def failure_rate(self) -> float | None:
        """In service, in FIT."""
        return self.spec.failure_rate and self.spec.failure_rate / self.factor

    def if_otherwise(self) -> Iterator[tuple[str, str, Array, Array]]:
        """For each constant: its name and title, values around it, and the answer at each."""
        if (model := self.assumed) is None:
            return
        for each in (slope_assumption(model, name) for name in model.stresses):
            held = model.fixed[each.name]
            values = held**_VARIED if each.name == "q10" else held * _VARIED
            factors = [
                acceleration_factor(model.holding({each.name: float(v)}), self.spec.test, self.use) for v in values
            ]
            yield each.name, each.title, values, np.array([self.answer_at(factor) for factor in factors])

    def to_dict(self) -> Document:
        lower, upper = self.limits or (None, None)
        return plain(
            {"model": self.title, "test": self.spec.test, "constants": dict(self.assumed.fixed) if self.assumed else {}}
            | {"factor": self.factor, "lower": lower, "upper": upper, "test_time": self.test_time, "years": self.years}
            | {
                "failure_rate": self.failure_rate,
                "damage_shares": None if self.shares is None else self.shares.tolist(),
            }
            | {"warnings": [asdict(warning) for warning in self.warnings]}
        )


def _as_shares(use: Stresses | Mission) -> Stresses | Mission:
    return use.averaged() if isinstance(use, Mission) and use.kind == "cycle" else use


def _from_assumptions(spec: FieldSpec) -> Equivalence:
    model, use = spec.assumed.duplicate(fixed=spec.constants).build(), _as_shares(spec.service.conditions)
    assert isinstance(model, Model)
    unit = "cycles" if any(map(model.is_swing, model.stresses)) else "h"
    if isinstance(use, Mission) and use.fleet:
        return Equivalence(spec, model.title, model, use, unit, 1.0, None)
    factor, shares = acceleration_factor(model, spec.test, use), None
    if isinstance(use, Mission):
        space, shares = Space(model, model.rows_of(use)), np.zeros(len(use.weights))
        shares[np.array(use.weights) > 0] = damage_shares(space, use, np.zeros(space.size), 0.0)
    return Equivalence(spec, model.title.partition(" with ")[2], model, use, unit, factor, shares)


def slopes_held(answer: Answer) -> Model | None:
    """The fitted slopes as a model's constants, if they alone settle the factor."""
    fit, model = answer.fit, answer.fit.model
    if not isinstance(model, Model) or len(model.terms) != len(model.measured) + 1 or model.is_discrete.any():
        return None
    if not (model.keeps_shape and model.acts_on == "scale"):
        return None
    plain_model, values = Model("weibull", model.stresses, law=model.law), fit.space.all_values(fit.theta)
    names = [slope_assumption(plain_model, name).name for name in model.stresses]
    return plain_model.holding({name: float(values[name]) for name in names})


def _from_fit(spec: FieldSpec, answer: Answer | None) -> Equivalence:
    if answer is None or answer.fit.use is None:
        raise InputError(
            "It follows the study's fit, which needs data and a stress at use. Give those, or choose a model."
        )
    fit, held = answer.fit, slopes_held(answer)
    use = _as_shares(answer.fit.use)
    spec.test |= {name: group for name, group in as_use(use).stresses[0].items() if name in fit.model.factors}
    title, unit = f"the fit ({fit.model.title})", fit.data.time_unit
    shares = fit.damage_shares(answer.percentile) if isinstance(use, Mission) else None
    if held and not any(map(fit.space.has_free_slope, fit.model.stresses)):
        return Equivalence(spec, title, held, use, unit, acceleration_factor(held, spec.test, use), shares)
    options = limit_options(fit, answer.analysis) | {"sides": "two"}
    found = fit.acceleration_factor(spec.test, p=answer.percentile, **options)
    if not found.determined:
        raise InputError("These data don't determine the acceleration. Choose a model, and assume its constants.")
    limits = found.lower or 0.0, found.upper or math.inf
    return Equivalence(spec, title, held, use, unit, found.estimate, shares, limits, found.level, found.warnings)
