"""What every fit offers, whichever method made it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np

from altcore.arrays import Array
from altcore.data.durations import FIT, FIT_HOURS, convert_time, required_life, split_duration
from altcore.data.life import LifeData
from altcore.data.mission import Mission
from altcore.errors import Caution, InputError
from altcore.inference import cautions
from altcore.inference.results import Estimate, Estimates, Parameters, plain
from altcore.inference.verdict import Demand, Verdict
from altcore.models import quantities, tails
from altcore.models.missions import lives_on
from altcore.models.model import Model, Use
from altcore.models.problem import Problem
from altcore.models.quantities import Quantity, Where
from altcore.models.spellings import Spelling

Numbers = float | Sequence[float] | Array


class Fit(ABC):
    """Predictions take `at` (a stress or a Profile; by default `use`), `level`, `sides` and `interval`.

    One time or fraction gives an Estimate, and a list of them gives Estimates.
    """

    method: str
    theta: Array  # the estimate, or the centre of the posterior, in the problem's coordinates
    _with_priors: tuple[str, ...] = ()

    def __init__(self, problem: Problem, use: Use | None, seed: int | None) -> None:
        self.problem, self.space, self.seed = problem, problem.space, seed
        self.stated_model = problem.model  # `model` may have more slopes held, to keep their signs
        self.use = None if use is None else self.model.checked(use)

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def data(self) -> LifeData:
        return self.problem.data

    @cached_property
    def loglik(self) -> float:
        return float(self.problem.likelihood.value(self.theta[None])[0])

    @property
    def values(self) -> dict[str, float]:
        """One value for each free parameter, as `simulate` and the planner take them."""
        return self.space.values(self.theta)

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        """Every doubt. Reading this runs the fit's checks of itself, which cost more than the fit did."""
        return (*self._own_warnings(), *self._self_checks(), *self.setting_warnings)

    @cached_property
    def setting_warnings(self) -> tuple[Caution, ...]:
        """The doubts about the model, the data and the use stress that take no test to find."""
        return (*self.doubts_at(self.use), *self.data_warnings)

    @property
    def inherited_warnings(self) -> list[Caution]:
        """The doubts that pass to a plan or a search that draws on this fit."""
        return [*self._self_checks(), *self.data_warnings]

    @property
    def data_warnings(self) -> list[Caution]:
        source = self.problem.source
        lapsed = [source.unless_modelled.get(source.find_stress(name)) for name in self.model.stresses]
        return [*cautions.stress_ignored(self.problem), *(each for each in self.data.warnings if each not in lapsed)]

    def doubts_at(self, where: Where) -> list[Caution]:
        """About the model, and about predicting there, if a stress is given."""
        found = [*self.footing.stress_lengthens_life(), *cautions.depends_on_unit(self.space, self._with_priors)]
        return found if where is None else found + self._reach_doubts(where)

    def steady_use(self, p: float = 0.1) -> dict[str, float] | None:
        """The stress at use; for a mission, a constant stress that gives the same percentile."""
        return None if self.use is None else self.model.named(self.footing.steady(self.use, p))

    def damage_shares(self, p: float = 0.1, at: Mission | None = None) -> Array:
        """Each row's share of a mission's damage; for a fleet, of the failures by the percentile p."""
        if not isinstance(mission := self._where(at), Mission):
            raise InputError("Shares of damage are for a mission. Give one as `at` or `use`.")
        shares = np.zeros(len(mission.weights))
        shares[np.array(mission.weights) > 0] = lives_on(self.space, mission).damage(
            self.theta, float(tails.from_probability(p))
        )
        return shares

    @cached_property
    def footing(self) -> cautions.Footing:
        return cautions.Footing(self.space, self.theta, self.problem.tested, self.problem.failure_x)

    @cached_property
    def _furthest_failure(self) -> float:
        """The greatest fitted ln H at a failure; infinite without failures, where other warnings speak."""
        data, lives = self.data, self.problem.lives
        last = np.zeros(len(data.level_rows))
        np.maximum.at(last, data.level[data.failed], data.upper[data.failed])
        if not len(levels := np.flatnonzero(last)):
            return np.inf
        return float(lives.hazards(self.theta[None], levels, lives.to_clock(last[levels])[None])[0].max())

    @abstractmethod
    def _self_checks(self) -> list[Caution]: ...

    @abstractmethod
    def _own_warnings(self) -> list[Caution]: ...

    @abstractmethod
    def estimates(self, quantity: Quantity, level: float = 0.95, sides: str = "two", **options: Any) -> list[Estimate]:
        """The one route from a quantity to numbers."""

    @property
    def fixed_baseline(self) -> dict[str, float]:
        """The fixed values that have nothing to do with stress."""
        space = self.space
        return {
            name: value
            for name, value in self.model.fixed.items()
            if not space.spelling(name).loading[: space.coefficient_count].any()
        }

    @property
    def free_spellings(self) -> list[Spelling]:
        """The parameters to report. `at_reference` is reported only if the model names its reference."""
        shown = [s for s in self.space.spellings.values() if s.name != "at_reference" or self.model.reference]
        return [spelling for spelling in shown if self.space.is_free(spelling)]

    def parameter_table(self, **options: Any) -> Parameters:
        """Every parameter in every spelling. A fixed one has the method "fixed" and no limits."""
        free = self.free_spellings
        found: dict[str, Estimate] = {}
        for positive in (False, True):
            if group := [spelling for spelling in free if spelling.positive == positive]:
                found |= {
                    entry.name: entry for entry in self.estimates(quantities.parameters(self.space, group), **options)
                }
        for spelling in self.space.spellings.values():
            if not self.space.is_free(spelling) and (spelling.primary or spelling.name in self.model.fixed):
                quantity = quantities.parameters(self.space, [spelling])
                number = self.model.fixed.get(spelling.name, quantity.values(self.theta[None]).item())
                found[spelling.name] = Estimate(spelling.name, float(number), None, None, None, method="fixed")
        return Parameters([found[name] for name in self.space.spellings if name in found])

    @cached_property
    def parameters(self) -> Parameters:
        return self.parameter_table()

    def _where(self, at: Where) -> Any:
        return self.use if at is None else at

    def _reach_doubts(self, where: Where) -> list[Caution]:
        return self.footing.at(where) if len(self.data) else []

    def _predict(self, quantity: Quantity, at: Where, single: bool, options: dict[str, Any]) -> Any:
        doubts, found = self._reach_doubts(self._where(at)), []
        depths = quantity.depth(self.theta) if quantity.depth else np.full(len(quantity.names), -np.inf)
        for entry, depth in zip(self.estimates(quantity, **options), depths):
            beyond = cautions.beyond_failures(entry.name, depth, self._furthest_failure) if entry.determined else []
            found.append(replace(entry, warnings=(*entry.warnings, *doubts, *beyond)))
        return found[0] if single else Estimates(tuple(found))

    def _predict_each(self, build: Any, arguments: Numbers, at: Where, options: dict[str, Any]) -> Any:
        return self._predict(build(self.space, arguments, self._where(at)), at, np.ndim(arguments) == 0, options)

    def quantile(self, p: Numbers, at: Where = None, **options: Any) -> Any:
        """The time by which the fraction p has failed."""
        return self._predict_each(quantities.quantile, p, at, options)

    def log_quantile(self, p: Numbers, at: Where = None, **options: Any) -> Any:
        return self._predict_each(quantities.log_quantile, p, at, options)

    def reliability(self, time: Numbers, at: Where = None, **options: Any) -> Any:
        return self._predict_each(quantities.reliability, time, at, options)

    def cdf(self, time: Numbers, at: Where = None, **options: Any) -> Any:
        return self._predict_each(quantities.cdf, time, at, options)

    def hazard(self, time: Numbers, at: Where = None, **options: Any) -> Any:
        return self._predict_each(quantities.hazard, time, at, options)

    def density(self, time: Numbers, at: Where = None, **options: Any) -> Any:
        return self._predict_each(quantities.density, time, at, options)

    def mean(self, at: Use | None = None, **options: Any) -> Estimate:
        return self._predict(quantities.mean(self.space, self._where(at)), at, True, options)

    def failure_rate(self, at: Use | None = None, **options: Any) -> Estimate:
        """In FIT, failures in 10⁹ hours. It needs an exponential life, and data with a unit of time."""
        self.model.require_constant_rate()
        per = convert_time(FIT_HOURS, "h", self.data.time_unit)
        return self._predict(quantities.failure_rate(self.space, self._where(at), per), at, True, options)

    def acceleration_factor(self, at: Use, use: Use | None = None, p: float = 0.5, **options: Any) -> Estimate:
        """Life at `use` over life at `at`."""
        found = self._predict(quantities.acceleration_factor(self.space, at, self._where(use), p), use, True, options)
        return replace(found, warnings=tuple(dict.fromkeys([*found.warnings, *self._reach_doubts(at)])))

    def stressed_parameter(self, at: Use | None = None, name: str = "", **options: Any) -> Estimate:
        """The value at a stress of the parameter that stress acts on."""
        return self._predict(quantities.stressed_parameter(self.space, self._where(at), name), at, True, options)

    def verdict(
        self, p: float, life: float | str, confidence: float = 0.9, at: Where = None, **options: Any
    ) -> Verdict:
        """Whether the life by which the fraction p fails is at least `life`: a number, or a text such as "10 years".

        A text such as "50 FIT" asks for a failure rate of at most that.
        """
        value, unit = split_duration(life) if isinstance(life, str) else (life, "")
        demand = Demand(required_life(value, unit, p, self.data.time_unit), confidence)
        if unit == FIT:
            self.model.require_constant_rate()
            at = where.averaged() if isinstance(where := self._where(at), Mission) else at
        below = self.quantile(p, at, **options | {"level": confidence, "sides": "lower"})
        above = self.quantile(p, at, **options | {"level": confidence, "sides": "upper"})
        probability = self._probability_met(p, demand.life, at)
        return Verdict(
            result=demand.by_limits(below.lower, above.upper)
            if probability is None
            else demand.by_probability(probability),
            p=p,
            life=demand.life,
            confidence=confidence,
            estimate=below.estimate if below.determined else None,
            lower=below.lower,
            upper=above.upper,
            method=below.method,
            probability=probability,
            warnings=tuple(dict.fromkeys([*below.warnings, *above.warnings])),
        )

    def _probability_met(self, p: float, life: float, at: Where) -> float | None:
        """Only a posterior has one."""
        return None

    def to_dict(self, parameters: Parameters | None = None) -> dict[str, Any]:
        """`parameters` replaces the default table, for other limits."""
        table = self.parameters if parameters is None else parameters
        return plain(
            {"method": self.method, "model": asdict(self.model), "loglik": self.loglik, "parameters": table.to_dict()}
            | {"reading": self.data.reading, "warnings": [asdict(warning) for warning in self.warnings]}
        )
