"""Doubts about a model at given values, in an engineer's words. Fits, plans and demonstration tests share them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.mission import Mission
from altcore.data.names import (
    COLDEST_PLAUSIBLE_KELVIN,
    describe_stress,
    temperature_unit,
    to_kelvin,
)
from altcore.data.use import as_use, stress_label
from altcore.errors import Caution
from altcore.inference.doubts.reversals import reversals
from altcore.models.competing import qualified
from altcore.models.life.composition import lives_at
from altcore.models.life.conditions import stresses_under
from altcore.models.life.missions import damage_shares, lives_on
from altcore.models.parameters.space import Part, Space
from altcore.models.quantities import Where
from altcore.models.stresses import StressOrMission
from altcore.numerics import tails
from altcore.wording import counted, number, sentence_case, share

_TYPICAL_DEPTH = float(tails.from_probability(0.1))
_NOTABLE_DAMAGE = 0.1
_FEW_CYCLES = 10  # the order of the rows moves a life by under one cycle, and so by under a tenth beyond this
_NEARLY_ALL = tails.from_probability(0.99)
_MOST_HAZARD_BEYOND_FAILURES = 4.0  # a prediction's cumulative hazard, over the greatest at any failure


@quiet
def log_lives(space: Space, theta: Array, stress: Array) -> Array:
    """A measure of log life at each stress, good for differences."""
    return lives_at(space, stress).log_life(theta[None], np.arange(len(stress)))[0]


def one_of_each(cautions: Iterable[Caution]) -> list[Caution]:
    """The first with each code."""
    first: dict[str, Caution] = {}
    for caution in cautions:
        first.setdefault(caution.code, caution)
    return list(first.values())


def depends_on_unit(space: Space, with_priors: Iterable[str] = ()) -> list[Caution]:
    """Where the same test, with a stress written in another unit, would give another answer."""
    stated = {space.alias(name).name for name in (*space.model.fixed, *with_priors)}
    messages = [message for part in space.parts for message in _unit_dependence(space, part, stated)]
    return [Caution("depends_on_unit", message) for message in dict.fromkeys(messages)]


def _unit_dependence(space: Space, part: Part, stated: set[str]) -> list[str]:
    model, messages = part.model, []
    for name, relation in model.relations.items():
        is_temperature = temperature_unit(name) is not None and not model.is_swing(name)
        zero_moves = relation.name == "inverse_power" or (is_temperature and relation.name == "log_linear")
        if is_temperature and temperature_unit(name) != "K" and relation.name in ("inverse_power", "reciprocal"):
            messages.append(
                f"The {relation.title} relation counts {name} from its unit's zero, so the answer depends on the unit. "
                "Choose Arrhenius, or give the temperature in kelvin."
            )
        elif model.acts_on == "hazard" and not part.own.absorber and (zero_moves or relation.offset):
            messages.append(
                f"With stress on the hazard, this model's baseline is tied to the unit of {name}: another unit gives "
                "another answer. Let stress act on the scale, or choose a Weibull with its scale free."
            )
        if qualified(part.mode, name) in stated and model.slope_varies(name):
            has_energy = relation.thermal and "activation_energy" in part.own.aliases
            better = qualified(part.mode, "activation_energy") if has_energy else space.slopes(name, part)[0].name
            where = "With a square" if name in model.squares else "With an interaction"
            whose = "its own" if name in model.squares else "the other stress's"
            messages.append(
                f"{where}, the coefficient {name} is the slope where {whose} x is 0, which depends on the unit. State "
                f"'{better}' in its place."
            )
    return messages


@quiet
def beyond_failures(name: str, s: float, furthest: float) -> list[Caution]:
    """For a prediction at ln H = s, when the failure that lay furthest into its distribution had ln H = `furthest`."""
    if not s > furthest + np.log(_MOST_HAZARD_BEYOND_FAILURES):
        return []
    reached, seen = (number(100 * part, 2) for part in tails.to_probability(np.array([s, furthest])))
    message = (
        f"{sentence_case(name)} lies where {'nearly all' if s > _NEARLY_ALL else f'{reached}% of'} units have failed, "
        f"but the test saw no further than about {seen}% failed. It rests on the distribution's shape, not on data. "
        "Quote a low percentile, or test until more have failed."
    )
    return [Caution("beyond_failures", message)]


def few_cycles(name: str, life: float, where: Where, consequence: str) -> list[Caution]:
    """For figures that take a percentile as smooth in the parameters. Under a slow duty cycle it is not."""
    period = as_use(where).period
    if not 0 < life < _FEW_CYCLES * period:
        return []
    cycles = number(life / period, 2)
    message = (
        f"{name} life spans only {cycles} duty cycles, so it can leap from one harsh row to the next. {consequence}"
    )
    return [Caution("few_cycles", message)]


class Reach(NamedTuple):
    """Whether each of some stresses lies far from those at which units fail."""

    is_far: Array
    edge: Array  # the nearest such stress


@dataclass(frozen=True, eq=False)
class ExtrapolationCheck:
    """Judges a prediction by how far it lies from the evidence: the stresses tested, and the x at which units fail."""

    space: Space
    theta: Array
    tested: Array
    evidence_x: Array

    @classmethod
    def of_plan(cls, space: Space, theta: Array, tested: Array) -> "ExtrapolationCheck":
        """The check for a test not yet run, in which units are meant to fail at every stress."""
        x = space.model.to_x(tested)
        return cls(space, theta, tested, np.array([x.min(axis=0), x.max(axis=0)]))

    @quiet
    def stress_lengthens_life(self, also: Array | None = None) -> list[Caution]:
        """Warns if life rises with a stress, over the tested stresses and the stress `also`."""
        stresses = self.tested if also is None else np.vstack([self.tested, also])
        cautions = []
        low = stresses.min(axis=0, initial=np.inf)
        high = stresses.max(axis=0, initial=-np.inf)
        for column, name in enumerate(self.space.model.stresses):
            if name in self.space.model.factors:
                continue
            ends = np.tile(self.space.middle, (2, 1))
            ends[:, column] = low[column], high[column]
            if np.diff(log_lives(self.space, self.theta, ends))[0] > 1e-9:
                message = (
                    f"Under this model life is longer at the highest {name} ({describe_stress(name, high[column])}) "
                    f"than at {describe_stress(name, low[column])}, so it does not accelerate failure here. Check the "
                    "stress values, the slope's sign, and whether another failure mode is at work."
                )
                cautions.append(Caution("stress_lengthens_life", message))
        return cautions

    @quiet
    def at(self, where: Where) -> list[Caution]:
        """Doubts about predicting at a stress, or under a profile."""
        if isinstance(where, Mission):
            return self._on_mission(where)
        stresses = stresses_under(self.space.model, where)
        if len(stresses) == 1:
            return self._at_stress(stresses[0])
        outermost = np.unique([*stresses.argmin(axis=0), *stresses.argmax(axis=0), 0])
        return one_of_each(caution for row in outermost for caution in self._at_stress(stresses[row]))

    def _on_mission(self, mission: Mission) -> list[Caution]:
        """A row that is far from the test counts by the damage that it does."""
        damage = damage_shares(self.space, mission, self.theta, _TYPICAL_DEPTH)
        rows = self.space.model.mission_rows(mission)[0]
        is_far = self._reach(rows).is_far
        found = [*self._unit_mix_up(rows[np.argmax(damage)]), *self._mass_below_zero(rows[np.argmax(damage)])]
        outermost = rows[np.unique([*rows.argmin(axis=0), *rows.argmax(axis=0), 0])]
        found += one_of_each(doubt for row in outermost for doubt in self._reversals(row))
        if (far_damage := float(damage[is_far].sum())) >= _NOTABLE_DAMAGE:
            worst = self._label(rows[np.argmax(np.where(is_far, damage, -1.0))])
            place = f"most of it at {worst}" if is_far.sum() > 1 else f"at {worst}"
            message = (
                f"{sentence_case(share(far_damage))} of the damage is done in {counted(int(is_far.sum()), 'row')} "
                f"far from the stresses at which units fail in the test, {place}. That part of the "
                "answer rests on the relation holding all that way, which the test can't show."
            )
            found.append(Caution("far_extrapolation", message))
        return found

    @quiet
    def steady(self, use: StressOrMission | None, p: float = 0.1) -> Array:
        """A constant stress that gives the same percentile, on the line from the mildest row to the harshest."""
        if not isinstance(use, Mission):
            return self.space.model.stress_vector(use)
        model = self.space.model
        theta = self.theta[None]
        s = tails.from_probability(np.array([[p]]))
        mixed = lives_on(self.space, use.averaged() if use.kind == "cycle" else use)
        rows = mixed.conditions.stress[:, 0]
        wanted = mixed.clock_at(theta, np.zeros(1, dtype=np.intp), s).item()
        if np.isinf(wanted) and p > 1e-9:
            return self.steady(use, p / 10)  # beyond a weak fraction
        own = lives_at(self.space, rows).clock_at(theta, np.arange(len(rows)), s)[0]
        harsh, mild = model.to_x(rows[[np.argmin(own), np.argmax(own)]])
        if (harsh != mild)[model.is_discrete].any():
            return rows[np.argmin(np.abs(own - wanted))]
        line = harsh + np.linspace(0, 1, 257)[:, None] * (mild - harsh)
        clocks = lives_at(self.space, model.from_x(line)).clock_at(theta, np.arange(len(line)), s)[0]
        return model.from_x(np.array([np.interp(wanted, clocks, column) for column in line.T]))

    def of_planned_test(self, use: StressOrMission | None, with_priors: Iterable[str] = ()) -> list[Caution]:
        """Every doubt that the fit of such a test would carry for its model and stresses."""
        self.space.model.check_humidity(self.tested, self.space.model.rows_of(use))
        at_use = self.steady(use)
        backward = self.stress_lengthens_life(at_use) or self._milder_than_use(at_use)
        return [*backward, *depends_on_unit(self.space, with_priors), *self.at(use)]

    def _milder_than_use(self, use: Array) -> list[Caution]:
        at_use, *tested = log_lives(self.space, self.theta, np.vstack([use, self.tested]))
        if min(tested) < at_use - 1e-9 or max(tested) < at_use + 1e-9:
            return []
        message = (
            f"Life is longer in this test than at use ({self._label(use)}): its acceleration factor is "
            f"{number(np.exp(at_use - min(tested)), 2)} at most. Check that the two stresses are not swapped."
        )
        return [Caution("stress_lengthens_life", message)]

    def _at_stress(self, stress: Array) -> list[Caution]:
        found = [*self._far_extrapolation(stress), *self._unit_mix_up(stress), *self._mass_below_zero(stress)]
        return found + self._reversals(stress)

    def _reversals(self, stress: Array) -> list[Caution]:
        return reversals(self.space, self.theta, self.tested, stress)

    def _label(self, stress: Array) -> str:
        return stress_label(self.space.model.named(stress))

    @quiet
    def _reach(self, stress: Array) -> Reach:
        model, (low, high) = self.space.model, self.evidence_x
        x = model.to_x(stress)
        nearest = np.minimum(np.maximum(x, low), high)
        width = high - low
        if model.factors:
            nearest = np.where([name in model.factors for name in model.stresses], x, nearest)
        if not width.all():
            width = np.where(width > 0, width, np.ptp(model.to_x(self.tested), axis=0))
        # The range of the test says nothing of a slope that was assumed.
        width = width * [self.space.has_free_slope(name) for name in model.stresses]
        widths = np.where(width > 0, np.abs(x - nearest) / width, 0.0).max(axis=1, initial=0.0)
        edge = np.where(nearest == x, stress, model.from_x(nearest))
        here, at_edge = log_lives(self.space, self.theta, np.concatenate([stress, edge])).reshape(2, -1)
        factor = np.exp(np.abs(here - at_edge))
        is_far = (widths > 3) | (factor > 1000) | ((widths > 1.5) & (factor > 30))
        return Reach(is_far, edge)

    def _far_extrapolation(self, stress: Array) -> list[Caution]:
        is_far, edge = (part[0] for part in self._reach(stress[None]))
        if not is_far:
            return []
        x = self.space.model.to_x(np.vstack([edge, self.tested]))
        nearest = self.tested[np.argmin((np.abs(x[1:] - x[0]) / (np.ptp(x, axis=0) + 1e-300)).sum(axis=1))]
        message = (
            f"{sentence_case(self._label(stress))} is far from the stresses at which units fail in the test. The "
            f"nearest is {self._label(nearest)}. The answer rests on the relation holding all that way, which the test "
            "can't show."
        )
        return [Caution("far_extrapolation", message)]

    def _unit_mix_up(self, stress: Array) -> list[Caution]:
        cautions, model = [], self.space.model
        for column, name in enumerate(model.stresses):
            if (unit := temperature_unit(name)) and name not in model.factors and not model.is_swing(name):
                coolest = self.tested[:, column].min()
                asked = stress[column]
                kelvin_as_celsius = unit == "C" and coolest >= 300 and asked <= 125
                if kelvin_as_celsius or to_kelvin(asked, unit) < COLDEST_PLAUSIBLE_KELVIN <= to_kelvin(coolest, unit):
                    message = (
                        f"The coolest test level is {describe_stress(name, coolest)} and the prediction is for "
                        f"{describe_stress(name, asked)}. One may be in kelvin and the other in °C: check both units."
                    )
                    cautions.append(Caution("implausible_temperature", message))
        return cautions

    def _mass_below_zero(self, stress: Array) -> list[Caution]:
        if self.space.model.log_time:
            return []
        lives = lives_at(self.space, stress)
        s = lives.log_cumulative(self.theta[None], np.zeros(1, dtype=int), np.zeros((1, 1)))
        if (mass := float(tails.to_probability(s).item())) < 0.001:
            return []
        message = (
            f"At {self._label(stress)} this distribution counts {100 * mass:.3g}% of units as failed before time zero, "
            "so reliability starts below 1 and lower percentiles are negative. If that is not physical, choose another "
            "distribution."
        )
        return [Caution("mass_below_zero", message)]
