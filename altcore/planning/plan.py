"""A test plan, and what it promises."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.names import Value
from altcore.data.profile import Profile, to_four_digits
from altcore.data.scheme import Scheme
from altcore.data.use import as_use, stress_label
from altcore.display import Displayed, upper_layers
from altcore.errors import Caution, InputError
from altcore.inference.doubts.cautions import ExtrapolationCheck, few_cycles
from altcore.inference.fit import Fit
from altcore.inference.limits.wald import Z95, precision_factor
from altcore.inference.results import Document, plain
from altcore.models import quantities
from altcore.models.life.distribution import LifeDistribution
from altcore.models.stresses import Stress
from altcore.planning.information import information
from altcore.planning.planning_problem import PlanningProblem
from altcore.planning.uncertainty import GUESSES_COUNT
from altcore.simulation import duration
from altcore.simulation.design import Design, apportion
from altcore.simulation.expected import expected_sample
from altcore.wording import counted, number

if TYPE_CHECKING:
    import plotly.graph_objects as go

    from altcore.inference.bayes.joint_prior import Priors
    from altcore.planning.assurance import Chances
    from altcore.planning.review import Review

ENOUGH_FAILURES = 4  # at each level


def _step_label(stress: Stress, ramp_to: Mapping[str, float]) -> str:
    return f"{stress_label(stress)} ramped to {stress_label(ramp_to)}" if ramp_to else stress_label(stress)


@dataclass(frozen=True)
class Level:
    """One stress of a plan. In a step test each step is a level, and every unit of the group goes through it."""

    stress: dict[str, Value]
    share: float
    units: int
    start: float
    failure_probability: float
    expected_failures: float
    chance_of_none: float
    ramp_to: Mapping[str, float] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return _step_label(to_four_digits(self.stress), self.ramp_to)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Displayed):
    """A test, and what it promises. `plan_test` and `evaluate_plan` make these.

    `standard_error` is that of the log percentile at use. It and `score` are for continuous shares; `design`,
    `whole_standard_error` and the levels' expected failures are for whole units.
    """

    name: str
    problem: PlanningProblem
    levels: tuple[Level, ...]
    design: Design
    standard_error: float
    whole_standard_error: float
    criterion_value: float
    score: float
    warnings: tuple[Caution, ...]
    information: Array
    unrounded: "Plan | None" = None  # the plan before its stresses were rounded

    @property
    def precision_factor(self) -> float:
        """The 95% limits are expected to lie this factor either side of the estimate."""
        return float(np.exp(min(Z95 * self.standard_error, 700.0)))

    @property
    def change_times(self) -> list[float]:
        return [level.start for level in self.levels if level.start > 0]

    @property
    def fits_laboratory(self) -> bool:
        return _fits(self.problem, self.levels)

    @property
    def chambers(self) -> list[range]:
        """The chambers that hold each level, numbered from 1; none for a step test."""
        if self.change_times:
            return []
        laboratory, stress = self.problem.laboratory, _stresses(self.problem, self.levels)
        needed = laboratory.needed(stress, np.array(self.design.units))
        last = np.cumsum(needed).tolist()
        return [range(last[each] - needed[each] + 1, last[each] + 1) for each in laboratory.climates(stress)]

    @property
    def runs_for_set_time(self) -> bool:
        """Whether the problem's duration ends it, and so could be changed with all else the same."""
        units = [round(count) for count in self.design.units]
        return math.isfinite(self.problem.duration) and self.design.scheme == self.problem.scheme(
            units, self.design.ages
        )

    @property
    def life(self) -> float:
        """The percentile at use under the planning values."""
        problem = self.problem
        quantity = quantities.quantile(problem.space, problem.quantile, problem.use)
        return quantity.values(problem.assumed.centre[None]).item()

    @cached_property
    def _durations(self) -> Array:
        problem = self.problem
        return duration.durations(self.design.lives(problem.model, problem.space), problem.assumed.centre, self.design)

    @property
    def expected_duration(self) -> float:
        """The mean time until the last level stops, at the planning values."""
        return float(self._durations.mean())

    @property
    def duration_range(self) -> tuple[float, float]:
        """90% of such tests end between these times."""
        low, high = np.quantile(self._durations, [0.05, 0.95], method="inverted_cdf")
        return float(low), float(high)

    def chances(
        self,
        requirement: float | str,
        confidence: float = 0.9,
        prior: "Priors | Fit | None" = None,
        seed: int | None = None,
        interval: str | None = None,
    ) -> "Chances":
        """The chances of a pass and of a fail, from simulated tests that are judged as the real one will be.

        Args:
            requirement: The least life for the percentile.
            confidence: That of the verdict.
            prior: Replaces the problem's, as what the product may be like.
            seed: The same seed gives the same result; none means 0.
            interval: The limits by which a likelihood fit will judge; by default, the fit's own default.
        """
        from altcore.planning.assurance import chances_of  # loads the Bayesian libraries

        return chances_of(self.problem, self.design, requirement, confidence, prior, seed, interval)

    @cached_property
    def typical(self) -> "Plan":
        """The same test, with the precision that its whole units give at the planning values and not on average."""
        problem = self.problem.changed(averaged=False) if len(self.problem.assumed.points) > 1 else self.problem
        lives = self.design.lives(problem.model, problem.space)
        total = information(lives, problem.assumed.points, self.design.pools(), self.design.masked)[0].sum(axis=0)
        error = float(np.sqrt(problem.score(total, problem.quantile_weights)))
        return replace(self, problem=problem, standard_error=error, whole_standard_error=error, information=total)

    def unlucky_factor(self, prior: "Priors | Fit | None" = None) -> float:
        """The precision factor that one test in ten exceeds. `prior` is as for `chances`."""
        from altcore.planning.assurance import unlucky_variance

        unlucky = precision_factor(unlucky_variance(self.problem, self.design, prior))
        return max(float(unlucky), self.typical.precision_factor)

    @property
    def note(self) -> str:
        """What goes with every figure that is quoted."""
        return (
            GUESSES_COUNT
            if self.problem.pooled and isinstance(self.problem.prior, Mapping) and self.problem.prior
            else ""
        )

    @cached_property
    def review(self) -> "Review":
        """What it costs against the optimum, how it fares under another distribution, and what to relax if need be."""
        return upper_layers().review(self)

    def efficiency(self, other: "Plan") -> float:
        """Against an `other` plan: 0.8 means that the other matches this one with 80% of the units."""
        return other.score / self.score

    def sentence(self) -> str:
        """The precision of the typical test, in words."""
        typical = self.typical.precision_factor if len(self.problem.assumed.points) > 1 else self.precision_factor
        factor = f"a factor of {typical:.3g}" if typical < 1e4 else "no useful bounds"
        return f"{quantities.life_name(self.problem.quantile)} at use known to within {factor} (95% limits)"

    def plot(self) -> "go.Figure":
        """The app's chart, as a Plotly figure: precision against the duration, or if that is not set, the units."""
        return upper_layers().plan_figure(self)

    def to_frame(self) -> pd.DataFrame:
        """A row for each level."""
        rows = [{"level": _step_label(level.stress, level.ramp_to)} | asdict(level) for level in self.levels]
        table = pd.DataFrame(rows).drop(columns=["stress", "ramp_to"])
        return table if self.change_times else table.drop(columns="start")

    def to_dict(self) -> Document:
        """As plain data, which JSON can hold."""
        names = (
            "standard_error",
            "whole_standard_error",
            "precision_factor",
            "criterion_value",
            "life",
            "expected_duration",
        )
        changes = {"change_time": self.change_times[0], "change_times": self.change_times} if self.change_times else {}
        rounding = {"unrounded_precision_factor": self.unrounded.precision_factor} if self.unrounded else {}
        lists = {"levels": [asdict(level) for level in self.levels], "warnings": [asdict(w) for w in self.warnings]}
        return plain(
            {"design": self.name, "criterion": self.problem.criterion}
            | {n: getattr(self, n) for n in names}
            | {"typical_factor": self.typical.precision_factor, "note": self.note}
            | changes
            | rounding
            | lists
        )

    def run_sheet(self) -> pd.DataFrame:
        """One row per unit, with empty `time` and `status` for the lab to fill in."""
        rows = []
        for profile, units, rule in zip(self.design.profiles, self.design.units, cycle(self.design.scheme.rules)):
            setting = to_four_digits(profile.steps[0].stress) if profile.is_constant else {"steps": _steps(profile)}
            reads = {"inspect at": ", ".join(f"{time:.4g}" for time in rule.inspections)} if rule.inspections else {}
            if rule.kind == "one_shot":
                for time in np.repeat(rule.inspections, apportion(rule.opened_shares, int(units))):
                    rows.append(setting | {"run": rule.describe(), "open at": time, "time": "", "status": ""})
                continue
            rows += [setting | {"run": rule.describe()} | reads | {"time": "", "status": ""}] * int(units)
        sheet = pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="serial")).reset_index()
        if self.problem.laboratory.is_limited and self.chambers:
            sheet.insert(1, "chamber", self._chamber_of_each_unit())
        return sheet

    def _chamber_of_each_unit(self) -> list[int]:
        """Levels that share their chambers are dealt round them together, so that none holds more than its share."""
        rounds = {chambers: cycle(chambers) for chambers in self.chambers}
        return [next(rounds[own]) for own, units in zip(self.chambers, self.design.units) for _ in range(int(units))]


def _steps(profile: Profile) -> str:
    parts = []
    for step, end in zip(profile.steps, profile.ends):
        ramp = f", ramped to {stress_label(step.ramp_to)} at time {end:.4g}" if step.ramp_to else ""
        parts.append(f"{stress_label(step.stress)} from time {step.start:.4g}{ramp}")
    return "; ".join(parts)


def _failures_by_step(lives: LifeDistribution, theta: Array, design: Design) -> Array:
    """Expected failures (groups, steps); an inspected failure counts in the step in which it is found."""
    total = np.zeros(lives.conditions.starts.shape)
    for block in expected_sample(lives, theta, design.pools()).blocks:
        step = lives.conditions.step_of(block.group, lives.to_time(block.clock))
        np.add.at(total, (block.group + 0 * step, step), block.failures)
    return total / len(theta)


def _of_slow_cycle(problem: PlanningProblem) -> list[Caution]:
    life = quantities.quantile(problem.space, problem.quantile, problem.use)
    value = life.values(problem.assumed.centre[None]).item()
    return few_cycles(life.names[0], value, problem.use, "The stated precision is rough, and may be too hopeful.")


def _stresses(problem: PlanningProblem, levels: Sequence[Level]) -> Array:
    return np.array([problem.model.stress_vector(level.stress, strict=False) for level in levels])


def _fits(problem: PlanningProblem, levels: Sequence[Level]) -> bool:
    """A step test is judged as it starts."""
    first = [level for level in levels if not level.start]
    return problem.laboratory.holds(_stresses(problem, first), np.array([level.units for level in first]))


def _cautions(problem: PlanningProblem, levels: Sequence[Level]) -> tuple[Caution, ...]:
    ramp_ends = [{**level.stress, **level.ramp_to} for level in levels if level.ramp_to]
    stresses = [*(level.stress for level in levels), *ramp_ends]
    tested = np.array([problem.model.stress_vector(stress, strict=False) for stress in stresses])
    with_priors = problem.prior if isinstance(problem.prior, Mapping) else ()
    found = ExtrapolationCheck.of_plan(problem.space, problem.assumed.centre, tested).of_planned_test(
        problem.use, with_priors
    )
    if as_use(problem.use).period and problem.criterion == "quantile":
        found += _of_slow_cycle(problem)
    if isinstance(problem.prior, Fit):
        found += problem.prior.inherited_warnings
    if not _fits(problem, levels):
        message = (
            "This plan needs more chambers, or more sockets, than the laboratory has. Merge levels, or move units."
        )
        found.append(Caution("over_the_limits", message))
    distinct = len({tuple(level.stress.values()) for level in levels})
    if (
        distinct <= max(len(part.model.terms) for part in problem.space.parts)
        and not ramp_ends
        and not (problem.pooled and isinstance(problem.prior, Fit))
        and "partial" not in problem.model.stresses.values()
        and any(part.own.coefficients.size > 1 for part in problem.space.parts)
    ):
        message = (
            f"With only {counted(distinct, 'stress level')}, this plan can't check the relation: any line would fit."
        )
        found.append(Caution("cannot_check_model", message))
    for level in levels:
        if level.expected_failures < ENOUGH_FAILURES - 1e-6:
            message = (
                f"Only {level.expected_failures:.2g} failures are expected at {level.label}, with a "
                f"{level.chance_of_none:.0%} chance of none. The stated precision assumes many; simulate the plan."
            )
            found.append(Caution("few_failures", message))
    return tuple(found)


def assess(problem: PlanningProblem, name: str, design: Design, shares: Array | None = None) -> Plan:
    """`shares` are the continuous shares that the design's whole units stand for."""
    lives = design.lives(problem.model, problem.space)
    theta = problem.assumed.points
    units = np.array(design.units)
    whole = information(lives, theta, design.pools(), design.masked)[0].sum(axis=0)
    failures = _failures_by_step(lives, theta, design) / units[:, None]
    total, exact = whole, units
    if shares is not None:
        exact = shares * units.sum()
        total = np.einsum("g,gdij->dij", exact, problem.per_unit(lives.conditions)[0])
    if not np.any(problem.assumed.precision) and (expected := float(failures.sum(axis=1) @ units)) < 1:
        if problem.model.has_weak_fraction:
            raise InputError(f"This plan can't estimate the model: it expects {expected:.2g} failures. Add units.")
        life = quantities.quantile(problem.space, 0.9, problem.model.named(problem.high))
        enough = life.values(problem.assumed.centre[None]).item()
        raise InputError(
            f"This plan can't estimate the model: it expects {expected:.2g} failures in all. At the highest stress it "
            f"takes {number(enough, 3)} for 90% to fail, so try a duration near that, or raise the highest stress."
        )
    if not np.any(problem.assumed.precision) and np.linalg.cond(whole).max() > 1e11:
        scarce = failures.sum(axis=1).min() * units.min() < 1e-3
        cause = (
            "hardly any unit would fail at its lowest stress"
            if scarce
            else "it has too few different stresses or read-outs"
        )
        remedy = "Raise that stress or the duration" if scarce else "Add a level"
        design_name = "'region'" if len(problem.model.stresses) > 1 else "'two-level'"
        raise InputError(
            f"This plan can't estimate the model: {cause}. {remedy}; the design {design_name} is the smallest that can."
        )
    levels = tuple(
        Level(
            stress=problem.model.named(problem.model.stress_vector(step.stress, strict=False)),
            share=float(exact[group] / units.sum()),
            units=int(units[group]),
            start=step.start,
            ramp_to=step.ramp_to,
            failure_probability=float(chance),
            expected_failures=float(chance * units[group]),
            chance_of_none=float(max(1 - chance, 0.0) ** units[group]),
        )
        for group, profile in enumerate(design.profiles)
        for step, chance in zip(profile.steps, failures[group])
    )
    error, whole_error = np.sqrt(problem.score(np.array([total, whole]), problem.quantile_weights)).tolist()
    return Plan(
        name=name,
        problem=problem,
        levels=levels,
        design=design,
        standard_error=error,
        whole_standard_error=whole_error,
        criterion_value=problem.criterion_value(total),
        score=float(problem.score(total)),
        warnings=_cautions(problem, levels),
        information=total,
    )


def evaluate_plan(
    problem: PlanningProblem,
    levels: Sequence[Stress | Profile],
    units: Sequence[float],
    scheme: Scheme | None = None,
    entry: float | Sequence[float] = 0.0,
    masked: float = 0.0,
    durations: Sequence[float] = (),
) -> Plan:
    """What the engineer's own plan promises for a `problem`.

    `levels`, `units`, `entry` and `masked` are as for a Design. Without a `scheme`, the problem's stopping rule holds,
    and `durations` may give each level its own.
    """
    design = Design(levels, units, entry=entry, masked=masked)
    design = replace(design, scheme=scheme or problem.scheme([round(count) for count in units], design.ages, durations))
    if problem.model.factors:
        problem = problem.changed(model=design.with_groups(problem.model))
    return assess(problem, "own", design)
