"""From a target and its candidate stops to their surface. A new test and a running one share this."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from altcore.arrays import Array, Progress, quiet, stage
from altcore.data.durations import time_in
from altcore.data.profile import Step
from altcore.errors import Caution, InputError
from altcore.inference.bayes.posterior import Posterior, heavy_tailed
from altcore.inference.doubts.cautions import few_cycles
from altcore.inference.limits.methods import limit_method
from altcore.inference.limits.wald import precision_factor
from altcore.inference.observed import Observed
from altcore.inference.verdict import LifeRequirement
from altcore.models import quantities
from altcore.models.parameters.space import Space
from altcore.models.quantities import Quantity
from altcore.models.stresses import StressOrMission
from altcore.planning.stopping.large_sample import normal_figures, slopes_at, unlucky, variance_today, variances
from altcore.planning.stopping.outcomes import set_durations
from altcore.planning.stopping.rules import Search
from altcore.planning.stopping.scenario import StoppingScenario
from altcore.planning.stopping.scores import Figures, judged_a_batch, previewed, simulated, tests_a_batch
from altcore.planning.stopping.surface import Surface
from altcore.planning.stopping.target import Target
from altcore.planning.stopping.today import Today, verdict_today
from altcore.planning.uncertainty import GUESSES_COUNT
from altcore.simulation.draw import generator
from altcore.wording import chance

MOST_UNITS = 2000
_REPEATS = 256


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


class Candidates(NamedTuple):
    """The stops to try, a row of `settings` each. `search` is one of SEARCHES."""

    search: str
    settings: pd.DataFrame
    units: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Exploration(ABC):
    """The stops to try for one target. A kind of test gives the figures of each; this makes the surface of them."""

    target: Target
    time_unit: str
    doubts: tuple[Caution, ...]
    posterior: Posterior[Any] | None = None
    quantile: float = 0.1

    @property
    @abstractmethod
    def candidates(self) -> Candidates: ...

    @abstractmethod
    def _previewed(self, now: Array) -> list[Figures]: ...

    @abstractmethod
    def surface(self, tests: int | None, seed: int | None, progress: Progress) -> Surface: ...

    def preview(self) -> Surface:
        draws = self.target.knowledge.draws
        now = draws[:: len(draws) // 4096 | 1]
        return replace(self._surface(self._previewed(now), now), is_preview=True)

    def allowing_for_looks(self) -> Self:
        """With the confidence that the next look would need at each stop, if it comes at a set extra time."""
        target, judge = self.target, self.posterior.judge if self.posterior else None
        if not (target.looks and target.life_requirement and judge):
            return self
        verdict = verdict_today(judge, self.quantile, target)
        figures = self._previewed(target.knowledge.draws[::8])[0]
        extra = [*self.candidates.settings["time"], np.inf]
        left = [*figures.candidates["typical_variance"], figures.floor["typical_variance"]]
        needed = [verdict.needed_later(time, variance_today(target) / each) for time, each in zip(extra, left)]
        return replace(self, target=replace(target, needed=np.maximum(needed, verdict.confidence)[: self._stops]))

    @property
    def _stops(self) -> int | None:
        """How many of the candidates, and then of never stopping, get figures; None for all."""
        return None

    def _with_inherited_doubts(self, found: Surface) -> Surface:
        inherited = self.posterior.inherited_warnings if self.posterior else []
        return replace(found, warnings=(*inherited, *found.warnings))

    def _today(self, before: Array) -> Today:
        target, life_requirement = self.target, self.target.life_requirement
        if self.posterior and len(self.posterior.data):
            return Today.by(self.posterior.judge, self.quantile, target)
        typical = float(target.measure(target.knowledge.centre[None])[0])
        life = float(np.exp(typical)) if target.log_scale else typical
        verdict = (
            life_requirement.by_probability(float(np.mean(before >= target.required))) if life_requirement else None
        )
        if verdict and target.knowledge.analysis.joint_prior.has_defaults:
            verdict = "undecided"
        return Today(lambda: life, lambda: verdict)

    @quiet
    def _surface(self, runs: list[Figures], now: Array) -> Surface:
        target = self.target
        before = self.target.measure(now)
        search, settings, units = self.candidates
        columns = {name: settings[name].to_numpy() for name in settings.columns}
        columns |= {name: np.concatenate([run.candidates[name] for run in runs]) for name in runs[0].candidates}
        if target.needed is not None:
            columns["confidence_needed"] = target.needed[: len(settings)]
        if target.log_scale:
            for factor, variance in (("precision", "expected"), ("typical", "typical"), ("unlucky", "unlucky")):
                columns[f"{factor}_factor"] = precision_factor(columns[f"{variance}_variance"])
        floor = min((run.floor for run in runs), key=lambda row: np.nan_to_num(row["expected_variance"], nan=np.inf))
        return Surface(
            search=search,
            settings=tuple(settings.columns),
            table=pd.DataFrame(columns),
            units=units,
            prior_variance=float(before.var()),
            floor=float(floor["expected_variance"]),
            median_floor=float(floor["median_variance"]),
            log_scale=target.log_scale,
            tests=runs[0].tests,
            warnings=(*self.doubts, *_never_reached(target), *_doubts(columns, floor, before)),
            today=self._today(before),
            typical_today=variance_today(target) if runs[0].is_by_formula else float(before.var()),
            typical_floor=min(float(run.floor["typical_variance"]) for run in runs),
            is_bayesian=target.knowledge.is_bayesian,
            note=GUESSES_COUNT if target.knowledge.counts_guesses else "",
            life_requirement=target.life_requirement,
            probability_met=float(np.mean(before >= target.required)) if target.life_requirement else None,
            floor_chances=(float(floor.get("chance_of_pass", np.nan)), float(floor.get("chance_of_fail", np.nan))),
            pooled=target.knowledge.pooled,
            is_running=target.is_running,
            time_unit=self.time_unit,
            life_name=target.life.names[0],
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class OfFailureTimes(Exploration):
    """By simulated tests. With `changes`, the scenario is run once for each change time of its steps."""

    target: StoppingScenario
    search: Search
    changes: Array | None = None

    @property
    def candidates(self) -> Candidates:
        if self.changes is None:
            return Candidates(self.search.kind, self.search.candidates, self.target.units)
        return Candidates("change_time", pd.DataFrame({"change_time": self.changes}), self.target.units)

    @property
    def _scenarios(self) -> list[StoppingScenario]:
        if self.changes is None:
            return [self.target]
        profiles = [chamber.profile for chamber in self.target.chambers]
        return [
            self.target.under([replace(p, steps=(p.steps[0], Step(change, p.steps[1].stress))) for p in profiles])
            for change in self.changes
        ]

    def _previewed(self, now: Array) -> list[Figures]:
        return [previewed(scenario, self.search, now) for scenario in self._scenarios]

    def surface(self, tests: int | None, seed: int | None, progress: Progress) -> Surface:
        """Each change time gives other data, so each is a run of its own, on the same random numbers."""
        scenarios = self._scenarios
        each = tests_a_batch(self.target, tests, len(scenarios))
        judged = judged_a_batch(self.target, each, len(scenarios)) if tests is None else each
        runs = [
            simulated(scenario, self.search, each, judged, seed, stage(progress, i, len(scenarios)))
            for i, scenario in enumerate(scenarios)
        ]
        now = self.target.knowledge.sample(16_384, generator(seed, 3))
        return self._with_inherited_doubts(self._surface(runs, now))


@dataclass(frozen=True, eq=False, kw_only=True)
class OfFurtherData(Exploration):
    """Running on, for any kind of test that can simulate its further data: by large-sample theory, and marked so."""

    observed: Observed[Any]
    times: Array

    @property
    def candidates(self) -> Candidates:
        return Candidates("time", pd.DataFrame({"time": self.times}), self.observed.data.units)

    @property
    def _stops(self) -> int:
        return len(self.times)

    def _previewed(self, now: Array) -> list[Figures]:
        target, rng = self.target, generator(0)
        truths = np.vstack([np.tile(target.knowledge.centre, (_REPEATS, 1)), target.knowledge.sample(_REPEATS, rng)])
        gained = np.stack([-self.observed.further(time, truths, rng)(truths)[2] for time in self.times], axis=1)
        typical = variances(target, slopes_at(target, truths[:1]), gained[:_REPEATS].mean(axis=0, keepdims=True))[0]
        each = variances(target, slopes_at(target, truths[_REPEATS:]), gained[_REPEATS:])
        columns = normal_figures(target, truths[_REPEATS:], each, now)
        columns |= {"typical_variance": typical, "unlucky_variance": np.maximum(unlucky(each), typical)}
        floor = dict.fromkeys(columns, np.inf)  # such a test has no end
        return [Figures(columns | set_durations(self.times), floor, _REPEATS, is_by_formula=True)]

    def preview(self) -> Surface:
        return replace(super().preview(), is_by_theory=True)

    def surface(self, tests: int | None, seed: int | None, progress: Progress) -> Surface:
        return self._with_inherited_doubts(self.preview())


def of_slow_cycle(target: Target, at: StressOrMission | None) -> list[Caution]:
    if not target.life.cycle:
        return []
    life = float(np.median(target.life.values(target.knowledge.sample(64, generator(0)))))
    consequence = "Its limits are then lopsided, and a factor describes them poorly: go by the chances of a verdict."
    return few_cycles(target.life.names[0], life, at, consequence)


def _never_reached(target: Target) -> list[Caution]:
    if target.never_share < 0.01:
        return []
    message = (
        f"There is {chance(target.never_share)} chance that too few units are weak for the {target.life.names[0]} life "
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
