"""What planning starts from: one product, what is known of it, and its next test. All else is derived here."""

import math
from dataclasses import dataclass
from functools import cached_property, singledispatch
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from altcore.arrays import Progress, no_progress
from altcore.data.durations import FIT, hours_in
from altcore.data.life import LifeData
from altcore.data.mission import Mission
from altcore.data.names import stress_number, temperature_unit
from altcore.data.profile import to_four_digits
from altcore.data.use import as_use
from altcore.errors import InputError
from altcore.estimator_trials.experiment import Experiment
from altcore.failure_times.rows import FailureRows
from altcore.inference.verdict import LifeRequirement
from altcore.models.competing import AnyModel, one_mode, require_constant_rate
from altcore.models.parameters.space import Space
from altcore.planning.demonstration import Demonstration, Requirement, demonstration_test
from altcore.planning.plan import Plan, evaluate_plan
from altcore.planning.planner import plan_test
from altcore.planning.planning_problem import MOST_UNITS_FOR_CHANCES, PlanningProblem
from altcore.planning.stopping.surface import Surface
from altcore.simulation.design import Design
from altcore.study.guesses import GuessesSpec
from altcore.study.model_spec import tested_values
from altcore.study.plan_specs import DemonstrationSpec, PlanSpec, RunningSpec, SimulationSpec, StopSpec
from altcore.study.product import Product
from altcore.study.specs import DesignSpec, SchemeSpec, Stresses
from altcore.wording import round_step, rounded

if TYPE_CHECKING:
    from altcore.inference.bayes.posterior import Posterior
    from altcore.planning.assurance import Chances
    from altcore.planning.stopping.new_test import StoppingProblem

_MOST_LEVELS_TO_REPEAT = 24
_LONGEST_IN_A_LABORATORY = 2 * 8760.0  # hours
_FURTHEST = 16  # times the usual reach of a search


def usual_step(name: str, span: float) -> float:
    """A step that a chamber or a supply can be set to, and that leaves a range of this span several settings."""
    return 5.0 if temperature_unit(name) and span >= 30 else round_step(span / 15)


def times_around(planned: float, longest: float) -> list[float]:
    """Candidate stops, of which the planned one is one, so that its figures are the plan's and not read off a curve."""
    times = np.geomspace(longest / 50, longest, 20)
    if times[0] < planned < times[-2]:
        times[1 + np.abs(np.log(times[1:] / planned)).argmin()] = planned
    return [rounded(time, 4) if time not in (planned, longest) else time for time in times.tolist()]


def _repeat_of(problem: FailureRows) -> DesignSpec:
    """The data's own levels with their units; if those are too many, or not constant, their extremes."""
    model = problem.model
    tested = problem.tested
    data = problem.data
    stresses, level = np.unique(tested, axis=0, return_inverse=True)
    if problem.conditions.is_constant and len(stresses) <= _MOST_LEVELS_TO_REPEAT:
        units = np.bincount(level.ravel(), data.per_level(data.count)) / (len(model.parts) if data.each_mode else 1)
    else:
        ends = [np.unique(column) for column in tested.T]
        ends = [each if name in model.factors else np.unique(each[[0, -1]]) for name, each in zip(model.stresses, ends)]
        stresses = np.array(list(product(*ends)))
        units = np.full(len(stresses), data.units / len(stresses))
    levels = [to_four_digits(model.named(stress)) for stress in stresses]
    return DesignSpec(levels=levels, units=[max(round(count), 1) for count in units.tolist()])


@singledispatch
def plan_like(data: object, model: AnyModel, conditions: Stresses | Mission) -> PlanSpec:
    """A next life test as large, as long and as harsh as the one that gave the data. Other kinds have none."""
    return PlanSpec()


@plan_like.register(LifeData)
def _life_test_like(data: LifeData, model: AnyModel, conditions: Stresses | Mission) -> PlanSpec:
    problem = FailureRows(model, data)
    model = problem.model
    tested = tested_values(problem.data)
    units = max(data.units, 2)
    duration = rounded(float(data.last_seen.max())) or None
    if model.factors:
        return PlanSpec.of_design(_repeat_of(problem), duration=duration)
    use = (
        model.named(model.typical_vector(conditions))
        if as_use(conditions).is_mission
        else as_use(conditions).stresses[0]
    )
    highest: Stresses = {}
    steps = {}
    for name, kind in model.stresses.items():
        values = tested[name]
        at_use = stress_number(name, use.get(name, 0.0 if kind == "partial" else values[0]))
        highest[name] = furthest = float(values[np.argmax(np.abs(values - at_use))])
        if kind != "partial" and furthest != at_use:
            steps[name] = usual_step(name, abs(furthest - at_use))
    if Space(model, model.stress_vector(highest)[None]).identified:
        # With no slope to estimate, every unit is best used at the highest stress.
        return PlanSpec.of_design(DesignSpec(levels=[highest], units=[units]), duration=duration, highest=highest)
    return PlanSpec(highest=highest, stress_step=steps, units=units, duration=duration)


@dataclass(frozen=True, eq=False)
class PlanningContext:
    """Inputs for planning one product's next test. `posterior` is that of its data; without data it has guesses."""

    product: Product
    name: str
    posterior: "Posterior | None" = None

    @cached_property
    def model(self) -> AnyModel:
        if self.posterior:
            return self.posterior.model
        if self.product.model is None or self.product.guesses is None:
            raise InputError("Nothing is known of this product. Load its data, or give a model and guesses.")
        model = self.product.model.build()
        given = self.product.plan.given_design if self.product.plan else None
        return model.with_groups(model.groups_among(given.levels if given else []))

    @property
    def time_unit(self) -> str:
        return self.posterior.data.time_unit if self.posterior else self.product.time_unit

    @property
    def use(self) -> Stresses | Mission:
        return self.product.analysis.conditions

    @property
    def typical_use(self) -> Stresses:
        """One stress by which to lay out a test."""
        return self.model.named(self.model.typical_vector(self.use))

    @property
    def life_requirement(self) -> LifeRequirement | None:
        if self.product.requirement and self.product.requirement.unit == FIT:
            require_constant_rate(self.model)
        return self.product.requirement.in_time_unit(self.time_unit) if self.product.requirement else None

    @property
    def interval(self) -> str | None:
        """The limits by which a likelihood fit judges."""
        return self.product.analysis.interval

    @property
    def _guesses(self) -> GuessesSpec:
        return self.product.guesses or GuessesSpec()

    @cached_property
    def test(self) -> PlanSpec:
        if self.product.plan:
            return self.product.plan
        if self.posterior is None:
            raise InputError("No test is planned for this product. Give its highest stress, units and duration.")
        return plan_like(self.posterior.observed.source, self.model, self.use)

    @cached_property
    def highest(self) -> Stresses:
        """The highest stress: as stated, or for a test that is given level by level, its furthest from use."""
        given = self.test.given_design
        if self.test.highest or given is None:
            return self.test.highest
        levels = np.array([self.model.stress_vector(level) for level in given.levels])
        furthest = np.abs(levels - self.model.typical_vector(self.use)).argmax(axis=0)
        found = self.model.named(levels[furthest, np.arange(levels.shape[1])])
        return found | {name: self.typical_use[name] for name in self.model.factors}

    @cached_property
    def _anchored(self) -> AnyModel:
        """The model with its reference stated, so that a range of life means the same for any design."""
        if self.posterior and self.model.fixed:
            return self.model.at_reference(self.model.named(self.posterior.space.reference))
        if self._guesses.spread is None or self.model.reference:
            return self.model
        return self.model.at_reference(self.highest)

    @cached_property
    def space(self) -> Space:
        """The one in which the ranges of the parameters are stated."""
        if given := self.test.given_design:
            return Space(self._anchored, Design(*given.groups()).stresses(self._anchored))
        ends = np.array([self.model.stress_vector(stress) for stress in (self.typical_use, self.highest)])
        return Space(self._anchored.at_reference(self._anchored.reference or self.highest), ends)

    @cached_property
    def knowledge(self) -> "Posterior | dict[str, str]":
        if self.posterior:
            return self.posterior
        return self._guesses.ranges(self._anchored, self.space) if self._guesses.spread else self._guesses.priors

    @cached_property
    def problem(self) -> PlanningProblem:
        test = self.test
        if len(test.use_region) not in (0, 2):
            raise InputError("A use region is given by two opposite corners. Give both, or neither.")
        values = None if self.posterior else self._guesses.planning_values(self._anchored)
        return PlanningProblem(
            model=self._anchored,
            values=values,
            use=self.use,
            highest=self.highest,
            units=max(2, sum(test.given_design.units)) if test.given_design else test.units,
            duration=math.inf if test.duration is None else test.duration,
            lowest=test.lowest,
            criterion=test.criterion,
            quantile=self.product.percentile,
            time=test.time,
            use_region=(test.use_region[0], test.use_region[1]) if test.use_region else None,
            prior=self.knowledge if test.pooled or not values else self._guesses.priors,
            least_failures=test.least_failures,
            inspections=test.inspections,
            fraction_failed=test.fraction_failed,
            progressive=test.progressive,
            pooled=test.pooled,
            chambers=test.chambers,
            sockets=test.sockets,
            read_outs=test.read_outs,
        )

    def plan_of_kind(self, design: str | None) -> Plan:
        if design != "own":
            return plan_test(self.problem, **self.test.options(design))
        if (own := self.test.own) is None:
            raise InputError("No plan of your own is given. List its levels and units.")
        scheme = own.scheme.build() if own.has_scheme else None
        return evaluate_plan(self.problem, *own.groups(), scheme, own.entry or 0.0, own.masked, own.durations)

    @cached_property
    def plan(self) -> Plan:
        return self.plan_of_kind(self.test.design)

    @cached_property
    def levels(self) -> DesignSpec:
        """The next test's levels and units."""
        return self.test.given_design or DesignSpec.of_plan(self.plan)

    @cached_property
    def design(self) -> Design:
        """The next test, with its stopping rule."""
        test, given = self.test, self.test.given_design
        if given and given.has_scheme:
            return given.build()
        if given and not (
            test.inspections or test.read_outs or test.fraction_failed or any(given.entry) or given.durations
        ):
            scheme = SchemeSpec(kind="type1", times=[test.duration]) if test.duration else SchemeSpec()
            return given.duplicate(scheme=scheme).build()
        return self.plan.design

    def chances(self) -> "Chances | None":
        if (life_requirement := self.life_requirement) is None:
            return None
        return self.plan.chances(
            life_requirement.life, life_requirement.confidence, self.knowledge, self.test.seed, self.interval
        )

    @cached_property
    def unlucky_factor(self) -> float | None:
        """Of the plan; None if nothing says how far off the planning values may be, or the test is too large."""
        if not self.knowledge or sum(self.plan.design.units) > MOST_UNITS_FOR_CHANCES:
            return None
        return self.plan.unlucky_factor(self.knowledge)

    def demonstration(self, known: dict[str, float] | None = None) -> Demonstration:
        """`known` is all but the overall level of life; by default, as the planning values have it."""
        model = one_mode(self.model, "A demonstration test")
        if known is None:
            if self.posterior and self.posterior.slopes_rest_on_defaults:
                raise InputError(
                    "A demonstration test takes the acceleration as known, and these data don't determine it. Fix the "
                    "slope on the Model page, or give it a prior of your own."
                )
            values = self.problem.space.values(self.problem.assumed.centre)
            level = next(name for name in values if name == "intercept" or name not in model.coefficients)
            known = {name: value for name, value in values.items() if name != level}
        wanted = self.test.demonstration or DemonstrationSpec()
        if wanted.of_requirement and (life_requirement := self.life_requirement):
            wanted = wanted.duplicate(
                time=life_requirement.life,
                reliability=1 - self.product.percentile,
                confidence=life_requirement.confidence,
            )
        requirement = Requirement(
            model=self.model,
            known=known,
            use=self.use,
            test=self.highest,
            time=wanted.time,
            reliability=wanted.reliability,
            confidence=wanted.confidence,
            failures_allowed=wanted.failures_allowed,
        )
        return demonstration_test(requirement, wanted.units, wanted.duration)

    def _within_reach(self, wanted: float, least: float) -> float:
        """A round time near `wanted` that a laboratory could run, and no less than `least`."""
        if hours := hours_in(self.time_unit):
            wanted = min(wanted, _LONGEST_IN_A_LABORATORY / hours)
        return max(rounded(wanted), least)

    def stopping_problem(self, stop: StopSpec) -> "StoppingProblem":
        from altcore.planning.stopping.new_test import StoppingProblem  # loads the Bayesian libraries

        ordered = sorted(self.levels.levels, key=lambda level: tuple(level.values())) or [{}]
        life_requirement = self.life_requirement
        longest, duration = stop.longest, self.test.duration
        if longest is None and duration:
            longest = duration if stop.search == "change_time" else self._within_reach(3 * duration, duration)
        times = times_around(duration, longest) if stop.search == "time" and duration and longest else []
        levels, units = self.levels.groups()
        places: dict[str, Stresses | Mission] = {"use": self.use, "low": ordered[0], "high": ordered[-1]}
        return StoppingProblem(
            model=self._anchored,
            prior=self.knowledge,
            levels=levels,
            units=units,
            at=places[stop.where],
            quantile=self.product.percentile,
            log_scale=stop.log_scale,
            search=stop.search,
            times=times,
            longest=longest,
            requirement=life_requirement.life if life_requirement else None,
            confidence=life_requirement.confidence if life_requirement else 0.9,
            pooled=self.test.pooled,
            time_unit=self.time_unit,
            entry=self.levels.entry or 0.0,
            interval=self.interval,
        )

    def running_settings(self, running: RunningSpec) -> dict[str, Any]:
        """The arguments of `more_time` that say what is asked."""
        if self.posterior is None:
            raise InputError("Judging a longer test needs the data so far. Load them first.")
        longest, life_requirement = running.longest, self.life_requirement
        if longest is None:
            longest = self._within_reach(1.25 * self.posterior.observed.age, 0.0)
        settings: dict[str, Any] = {"longest": longest, "at": self.use, "quantile": self.product.percentile}
        settings |= {"log_scale": running.log_scale, "running": running.running, "interval": self.interval}
        if life_requirement:
            settings |= {"requirement": life_requirement.life, "confidence": life_requirement.confidence}
            settings |= self.product.analysis.log.arguments(self.posterior.observed.age)
        return settings

    def usual_and_longest(self, search: StopSpec | RunningSpec) -> tuple[float, float] | None:
        """The usual end of a search's axis, and the furthest that a laboratory could go; None if the end is set."""
        if search.longest is not None:
            return None
        if isinstance(search, RunningSpec):
            usual = self.running_settings(search)["longest"]
        elif search.search == "time" and self.test.duration:
            usual = self._within_reach(3 * self.test.duration, self.test.duration)
        else:
            return None
        return usual, self._within_reach(_FURTHEST * usual, usual)

    def surface(
        self, search: StopSpec | RunningSpec, progress: Progress = no_progress, preview: bool = False
    ) -> Surface:
        from altcore.planning.stopping.new_test import stopping_surface
        from altcore.planning.stopping.running import more_time

        if isinstance(search, StopSpec):
            return stopping_surface(self.stopping_problem(search), search.tests, search.seed, progress, preview)
        settings = self.running_settings(search)
        assert self.posterior
        return more_time(
            self.posterior, **settings, tests=search.tests, seed=search.seed, progress=progress, preview=preview
        )

    @cached_property
    def true_values(self) -> dict[str, float]:
        """What a simulation takes the product to be."""
        if self.posterior:
            return self.posterior.space.values(self.posterior.centre)
        stated = self._guesses.planning_values(self._anchored)
        return stated or self.problem.space.values(self.problem.assumed.centre)

    def experiment(self, simulation: SimulationSpec) -> Experiment:
        return Experiment(
            model=self._anchored,
            values=self.true_values,
            design=self.design,
            use=self.use,
            sizes=simulation.sizes,
            methods=simulation.methods,
            replications=simulation.replications,
            quantiles=[self.product.percentile] if simulation.quantiles is None else simulation.quantiles,
            times=simulation.times,
            fitted=simulation.fitted.build() if simulation.fitted else None,
            priors=simulation.priors,
            level=simulation.level,
            resamples=simulation.resamples,
            seed=simulation.seed,
        )
