"""From a scenario and its candidate stops to their surface. A new test and a running one share this."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from altcore.arrays import Array, Progress, quiet, stage
from altcore.data.durations import time_in
from altcore.data.profile import Step
from altcore.errors import Caution, InputError
from altcore.inference.bayes.posterior import Posterior, heavy_tailed
from altcore.inference.doubts.cautions import few_cycles
from altcore.inference.limits.methods import limit_method
from altcore.inference.verdict import LifeRequirement
from altcore.models import quantities
from altcore.models.parameters.space import Space
from altcore.models.quantities import Quantity
from altcore.models.stresses import StressOrMission
from altcore.planning.precision import GUESSES_COUNT, precision_factor
from altcore.planning.stopping.large_sample import variance_today
from altcore.planning.stopping.rules import Search
from altcore.planning.stopping.scenario import StoppingScenario
from altcore.planning.stopping.scores import Figures, judged_a_batch, previewed, simulated, tests_a_batch
from altcore.planning.stopping.surface import Surface
from altcore.planning.stopping.today import Today
from altcore.simulation.draw import generator
from altcore.wording import chance

MOST_UNITS = 2000


def life_to_measure(space: Space, p: float, at: StressOrMission | None, log_scale: bool) -> Quantity:
    if log_scale:
        quantities.log_quantile(space, p, at)  # refuses a family whose percentiles have no log
    return quantities.quantile(space, p, at)


def checked_interval(interval: str | None) -> str | None:
    if interval is not None:
        limit_method(interval)
    return interval


def life_requirement_of(requirement: float | str | None, confidence: float, time_unit: str) -> LifeRequirement | None:
    return None if requirement is None else LifeRequirement(time_in(time_unit, requirement), confidence)


def check_units(units: Array) -> None:
    if (units != units.round()).any() or units.sum() > MOST_UNITS:
        raise InputError(f"The search needs whole numbers of units, {MOST_UNITS:,} at most. For more, use the planner.")


@dataclass(frozen=True, eq=False)
class Exploration:
    """A scenario and the stops to try in it. With `changes`, the scenario is run once for each change time."""

    scenario: StoppingScenario
    search: Search
    time_unit: str
    doubts: tuple[Caution, ...]
    posterior: Posterior | None = None
    quantile: float = 0.1
    changes: Array | None = None

    @property
    def _scenarios(self) -> list[StoppingScenario]:
        if self.changes is None:
            return [self.scenario]
        profiles = [chamber.profile for chamber in self.scenario.chambers]
        return [
            self.scenario.under([replace(p, steps=(p.steps[0], Step(change, p.steps[1].stress))) for p in profiles])
            for change in self.changes
        ]

    def surface(self, tests: int | None, seed: int | None, progress: Progress) -> Surface:
        """Each change time gives other data, so each is a run of its own, on the same random numbers."""
        scenarios = self._scenarios
        each = tests_a_batch(self.scenario, tests, len(scenarios))
        judged = judged_a_batch(self.scenario, each, len(scenarios)) if tests is None else each
        runs = [
            simulated(scenario, self.search, each, judged, seed, stage(progress, i, len(scenarios)))
            for i, scenario in enumerate(scenarios)
        ]
        found = self._surface(runs, self.scenario.knowledge.sample(16_384, generator(seed, 3)))
        inherited = self.posterior.inherited_warnings if self.posterior else []
        return replace(found, warnings=(*inherited, *found.warnings))

    def preview(self) -> Surface:
        draws = self.scenario.knowledge.draws
        now = draws[:: len(draws) // 4096 | 1]
        return replace(self._surface([previewed(s, self.search, now) for s in self._scenarios], now), is_preview=True)

    def _today(self, before: Array) -> Today:
        scenario, life_requirement = self.scenario, self.scenario.life_requirement
        if self.posterior and len(self.posterior.data):
            return Today.by(self.posterior.judge, self.quantile, scenario.use, life_requirement, scenario.interval)
        typical = float(scenario.measure(scenario.knowledge.centre[None])[0])
        life = float(np.exp(typical)) if scenario.log_scale else typical
        verdict = (
            life_requirement.by_probability(float(np.mean(before >= scenario.required))) if life_requirement else None
        )
        if verdict and scenario.knowledge.analysis.joint_prior.has_defaults:
            verdict = "undecided"
        return Today(lambda: life, lambda: verdict)

    @quiet
    def _surface(self, runs: list[Figures], now: Array) -> Surface:
        scenario = self.scenario
        before = self.scenario.measure(now)
        settings = self.search.candidates if self.changes is None else pd.DataFrame({"change_time": self.changes})
        columns = {name: settings[name].to_numpy() for name in settings.columns}
        columns |= {name: np.concatenate([run.candidates[name] for run in runs]) for name in runs[0].candidates}
        if scenario.log_scale:
            for factor, variance in (("precision", "expected"), ("typical", "typical"), ("unlucky", "unlucky")):
                columns[f"{factor}_factor"] = precision_factor(columns[f"{variance}_variance"])
        floor = min((run.floor for run in runs), key=lambda row: np.nan_to_num(row["expected_variance"], nan=np.inf))
        return Surface(
            search=self.search.kind if self.changes is None else "change_time",
            settings=tuple(settings.columns),
            table=pd.DataFrame(columns),
            units=scenario.units,
            prior_variance=float(before.var()),
            floor=float(floor["expected_variance"]),
            median_floor=float(floor["median_variance"]),
            log_scale=scenario.log_scale,
            tests=runs[0].tests,
            warnings=(*self.doubts, *_never_reached(scenario), *_doubts(columns, floor, before)),
            today=self._today(before),
            typical_today=variance_today(scenario) if runs[0].is_by_formula else float(before.var()),
            typical_floor=min(float(run.floor["typical_variance"]) for run in runs),
            is_bayesian=scenario.knowledge.is_bayesian,
            note=GUESSES_COUNT if scenario.knowledge.counts_guesses else "",
            life_requirement=scenario.life_requirement,
            probability_met=float(np.mean(before >= scenario.required)) if scenario.life_requirement else None,
            floor_chances=(float(floor.get("chance_of_pass", np.nan)), float(floor.get("chance_of_fail", np.nan))),
            pooled=scenario.knowledge.pooled,
            is_running=scenario.is_running,
            time_unit=self.time_unit,
            life_name=scenario.life.names[0],
        )


def of_slow_cycle(scenario: StoppingScenario, at: StressOrMission | None) -> list[Caution]:
    if not scenario.life.cycle:
        return []
    life = float(np.median(scenario.life.values(scenario.knowledge.sample(64, generator(0)))))
    consequence = "Its limits are then lopsided, and a factor describes them poorly: go by the chances of a verdict."
    return few_cycles(scenario.life.names[0], life, at, consequence)


def _never_reached(scenario: StoppingScenario) -> list[Caution]:
    if scenario.never_share < 0.01:
        return []
    message = (
        f"There is {chance(scenario.never_share)} chance that too few units are weak for the {scenario.life.names[0]} life "
        "ever to be reached. The precision counts it then as the longest life that is, so go by the chances of a "
        "verdict, or choose a lower percentile."
    )
    return [Caution("no_finite_value", message)]


def _doubts(table: dict[str, Array], floor: dict[str, float], before: Array) -> list[Caution]:
    warnings = []
    collapsed = int(np.isnan(table["expected_variance"]).sum())
    if collapsed or np.isnan(floor["expected_variance"]):
        and_floor = ", and for the floor," if np.isnan(floor["expected_variance"]) else ""
        message = (
            f"For {collapsed} of {len(table['mc_error'])} candidates{and_floor} the posterior could not be sampled "
            "reliably, so no figure is given. Narrower priors cure this."
        )
        warnings.append(Caution("weights_collapsed", message))
    if heavy_tailed(before):
        message = (
            "This prior allows rare, extreme lives, so the expected variance may be infinite, and a few simulated "
            "tests decide the average. The median is steadier, unless most tests see no failure. For firm figures, "
            "bound the prior (keep shapes away from zero) and use the log scale."
        )
        warnings.append(Caution("heavy_tailed_prior", message))
    expected = table["expected_duration"]
    if not (np.isfinite(expected) & (expected <= table["duration_95%"] * (1 + 1e-9))).all():
        message = (
            "Under this prior some tests would wait almost for ever for their failures. Go by the median duration, "
            "or stop by time."
        )
        warnings.append(Caution("unbounded_duration", message))
    return warnings
