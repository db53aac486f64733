"""When to stop a new test: draw parameters from what is known, simulate the test, analyse it, and average."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array, Progress, no_progress
from altcore.data.profile import Profile
from altcore.errors import InputError
from altcore.fitting import posterior_to_plan_from
from altcore.inference.bayes.joint_prior import Priors
from altcore.inference.doubts.cautions import ExtrapolationCheck
from altcore.inference.fit import Fit
from altcore.models.competing import AnyModel
from altcore.models.parameters.space import Space
from altcore.models.stresses import Stress, StressOrMission
from altcore.planning.stopping.exploration import (
    OfFailureTimes,
    check_units,
    checked_interval,
    life_requirement_of,
    life_to_measure,
    of_slow_cycle,
)
from altcore.planning.stopping.knowledge import Knowledge
from altcore.planning.stopping.rules import Search
from altcore.planning.stopping.scenario import Chamber, StoppingScenario
from altcore.planning.stopping.surface import SEARCHES, Surface
from altcore.simulation.design import Design
from altcore.simulation.draw import generator


@dataclass(frozen=True, eq=False)
class StoppingProblem:
    """A new test whose best stop is wanted, for `stopping_surface`.

    Args:
        model: That of the product.
        prior: A prior for every free parameter, or a fit of earlier data.
        levels: A stress, or a Profile, for each group of units.
        units: The number at each level.
        at: Where the percentile is wanted; by default the use of a fit given as `prior`.
        quantile: The fraction failed whose life is wanted.
        log_scale: Whether precision is the variance of the log of that life, or of the life itself.
        search: "time", "times", "failures", "failures_per_level", "hybrid" or "change_time".
        times: Replace the automatic candidate times.
        failures: Replace the automatic candidate numbers of failures.
        longest: The longest time to consider; for a change time, the test's end.
        requirement: The least life, as a number or a text such as "10 years". Each candidate then gets its chances of a
            pass and of a fail.
        confidence: That of the verdict.
        pooled: If False, the prior only says what the product may be like, and the test is fitted alone, by likelihood.
        time_unit: That of the times; by default that of the earlier data.
        entry: The units' age at the start: one for all levels, or one for each.
        interval: The limits by which a likelihood fit will judge the test; by default, the fit's own default.
    """

    model: AnyModel
    prior: Priors | Fit
    levels: Sequence[Stress | Profile]
    units: Sequence[float]  # whole numbers, in the type that a Design has them
    at: StressOrMission | None = None
    quantile: float = 0.1
    log_scale: bool = True
    search: str = "time"
    times: Sequence[float] = ()
    failures: Sequence[int] = ()
    longest: float | None = None
    requirement: float | str | None = None
    confidence: float = 0.9
    pooled: bool = True
    time_unit: str = ""
    entry: float | Sequence[float] = 0.0
    interval: str | None = None


def _change_times(problem: StoppingProblem, profiles: list[Profile]) -> Array:
    end = problem.longest or 0.0
    if not 0 < end < np.inf or any(len(level.steps) != 2 or level.steps[0].ramp_to for level in profiles):
        raise InputError("To search for a change time, give a profile with two steps and the time the test ends.")
    changes = np.unique(problem.times) if len(problem.times) else np.linspace(0.1, 0.9, 9) * end
    if not ((changes > 0) & (changes < end)).all():
        raise InputError("Each change time must lie between zero and the end of the test. Correct them.")
    return changes


def exploration(problem: StoppingProblem) -> OfFailureTimes:
    if problem.search not in SEARCHES:
        raise InputError(f"There is no search '{problem.search}'. Choose one of: {', '.join(SEARCHES)}.")
    design = Design(problem.levels, problem.units, entry=problem.entry)
    posterior = None
    at = problem.at
    unit = problem.time_unit
    check_units(np.array(design.units))
    if isinstance(problem.prior, Fit):
        posterior = posterior_to_plan_from(problem.prior)
        at = posterior.use if at is None else at
        unit = unit or posterior.data.time_unit
    space = posterior.space if posterior else Space(design.with_groups(problem.model), design.stresses(problem.model))
    tested = design.stresses(space.model)
    life = life_to_measure(space, problem.quantile, at, problem.log_scale)
    life_requirement = life_requirement_of(problem.requirement, problem.confidence, unit)
    with_priors = problem.prior if isinstance(problem.prior, Mapping) else {}
    knowledge = Knowledge.of(posterior or with_priors, space, tested, life)
    if not problem.pooled:
        knowledge = knowledge.left_out_of_analysis(tested)
    masked = posterior.observed.design.masked if posterior and len(posterior.data) else 0.0
    scenario = StoppingScenario(
        knowledge=knowledge,
        chambers=Chamber.of_design(design),
        life=life,
        log_scale=problem.log_scale,
        life_requirement=life_requirement,
        masked=masked,
        use=at,
        interval=checked_interval(problem.interval),
    )
    stresses = np.vstack([tested, posterior.observed.tested]) if posterior and problem.pooled else tested
    extrapolation = ExtrapolationCheck.of_plan(space, np.median(knowledge.sample(64, generator(0)), axis=0), stresses)
    doubts = (*extrapolation.of_planned_test(at, with_priors), *of_slow_cycle(scenario, at))
    changes = _change_times(problem, design.profiles) if problem.search == "change_time" else None
    if changes is None:
        search = Search.of(problem.search, scenario, problem.times, problem.failures, problem.longest)
    else:
        search = Search("time", [np.array([problem.longest])], [])
    return OfFailureTimes(
        target=scenario,
        time_unit=unit,
        doubts=doubts,
        posterior=posterior,
        quantile=problem.quantile,
        search=search,
        changes=changes,
    )


def stopping_surface(
    problem: StoppingProblem,
    tests: int | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
    preview: bool = False,
) -> Surface:
    """The expected precision, and the chances of a verdict, at every candidate stop of a new test.

    Args:
        problem: The test, and what is known.
        tests: The number of tests to simulate, which all candidates share; by default a few seconds' worth.
        seed: The same seed gives the same result; none means 0.
        progress: Called with the share of the work that is done. It may raise Cancelled.
        preview: Gives rough figures at once, from large-sample theory.
    """
    found = exploration(problem)
    return found.preview() if preview else found.surface(tests, seed, progress)
