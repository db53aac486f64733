"""Draw parameters from the prior, simulate the test, take the posterior variance, and average."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from altcore.arrays import Array, Progress, no_progress, quiet, stage
from altcore.data.profile import Profile, Step
from altcore.errors import Caution, InputError
from altcore.inference.bayes.belief import Belief, sobol
from altcore.inference.bayes.posterior import Posterior, heavy_tailed
from altcore.models import quantities
from altcore.models.model import Model, Stress
from altcore.planning.stopping.scene import Knowledge, Scene
from altcore.planning.stopping.searches import Search
from altcore.planning.stopping.surface import SEARCHES, Surface
from altcore.planning.stopping.variance import COLLAPSED_DRAWS, posterior_variances
from altcore.simulation.design import Design
from altcore.simulation.draw import generator

MOST_TESTS, MOST_UNITS = 65_536, 2000
BATCHES = 8  # independent batches, whose scatter gives the Monte Carlo error
COLLAPSED_SHARE = 0.01  # of the tests; with more, a candidate gets no figure


@dataclass(frozen=True, eq=False)
class StoppingProblem:
    """`prior` is a mapping with a prior for every free parameter, or a Bayesian fit. `at` is where the percentile
    is wanted. `times` and `failures` replace the automatic candidates. A change time needs `longest`, the test's end.
    """

    model: Model
    prior: Any
    levels: Sequence[Stress | Profile]
    units: Sequence[int]
    at: Stress | None = None
    quantile: float = 0.1
    log_scale: bool = True
    search: str = "time"
    times: Sequence[float] = ()
    failures: Sequence[int] = ()
    longest: float | None = None

    def scene(self) -> Scene:
        design = Design(self.levels, self.units)
        if isinstance(self.prior, Posterior):
            knowledge = Knowledge(self.prior.belief, self.prior)
        else:
            space = design.lives(self.model).space
            tested = np.array(
                [self.model.stress_vector(step.stress) for level in design.profiles for step in level.steps[-1:]]
            )
            knowledge = Knowledge(Belief(space, self.prior, tested))
        return _scene(
            knowledge,
            design.profiles,
            np.array(design.units),
            np.zeros(len(self.units)),
            self.at,
            self.quantile,
            self.log_scale,
        )


def _scene(
    knowledge: Knowledge, levels: list[Profile], units: Array, ages: Array, at: Stress | None, p: float, log_scale: bool
) -> Scene:
    if (units != units.round()).any() or units.sum() > MOST_UNITS:
        raise InputError(f"The search needs whole numbers of units, {MOST_UNITS:,} at most. For more, use the planner.")
    quantity = (quantities.log_quantile if log_scale else quantities.quantile)(knowledge.belief.space, p, at)
    return Scene.of(knowledge, levels, units.astype(int), ages, quantity)


def draws_each(scene: Scene) -> int:
    """Draws per part of the proposal; more parameters need more."""
    return (64, 64, 128, 128, 256)[min(scene.knowledge.belief.space.size, 4)]


def _test_count(scene: Scene, tests: int | None, runs: int) -> int:
    """By default as many as take a few seconds: a count of arithmetic, so the result never depends on the clock."""
    if tests is not None and not 2 * BATCHES <= tests <= MOST_TESTS:
        raise InputError(f"{tests:,} simulated tests were asked for. Choose from {2 * BATCHES} to {MOST_TESTS:,}.")
    past = len(scene.knowledge.posterior.data) if scene.knowledge.posterior else 0
    work = draws_each(scene) * (scene.units.sum() + past + 60) * runs * len(scene.lives.family.shapes)
    return int(
        np.ceil(tests / BATCHES)
        if tests
        else 2 ** np.clip(np.floor(np.log2(1.5e7 / work / BATCHES)), 5 if runs == 1 else 4, 9)
    )


@quiet
def _durations(scene: Scene, search: Search, seed: int | None) -> pd.DataFrame:
    """Durations and failures need no posterior, so they come from many more tests."""
    tests = scene.simulate(int(2 ** np.clip(np.floor(np.log2(1e6 / scene.units.sum())), 9, 14)), generator(seed, 2))
    stops = search.stops(scene, tests)
    outcome = stops.pick[search.outcomes(stops)[:, :-1]]
    hours, failures = [], np.zeros(outcome.shape[1])
    for level, (lives, clocks) in enumerate(zip(tests.lives, stops.clocks)):
        seen = np.column_stack([(lives <= clock[:, None]).sum(axis=1) for clock in clocks.T])
        failures += np.take_along_axis(seen, outcome[..., level], axis=1).mean(axis=0)
        hours.append(
            np.maximum(
                scene.lives.to_time(np.take_along_axis(clocks, outcome[..., level], axis=1)) - scene.ages[level], 0.0
            )
        )
    duration = np.max(hours, axis=0)
    low, middle, high = np.quantile(duration, [0.05, 0.5, 0.95], axis=0, method="inverted_cdf")
    columns = {
        "expected_duration": duration.mean(axis=0),
        "duration_5%": low,
        "median_duration": middle,
        "duration_95%": high,
    }
    chambers = np.sum(hours, axis=0)
    columns |= {
        "chamber_hours": chambers.mean(axis=0),
        "median_chamber_hours": np.quantile(chambers, 0.5, axis=0, method="inverted_cdf"),
    }
    return pd.DataFrame(columns | {"expected_failures": failures})


def simulate_variances(
    scene: Scene, search: Search, each: int, seed: int | None, progress: Progress
) -> tuple[Array, Array]:
    """Posterior variances and effective draws (batches, tests, candidates + 1). One seed gives the same tests to any
    search.
    """
    results, allowance = [], None
    for batch in range(BATCHES):
        tests, rng, parts = scene.simulate(each, generator(seed, 0, batch)), generator(seed, 1, batch), []
        size = int(np.clip(20_000 // scene.units.sum(), 8, 256))
        for start in range(0, each, size):
            progress((batch + start / each) / BATCHES)
            some = tests.take(slice(start, start + size))
            stops = search.stops(scene, some)
            allowance = np.full(len(stops.pick), COLLAPSED_SHARE * each * BATCHES) if allowance is None else allowance
            found = posterior_variances(scene, some, stops, search.aims(stops), draws_each(scene), allowance, rng)
            parts.append([np.take_along_axis(part, search.outcomes(stops), axis=1) for part in found])
        results.append(np.concatenate(parts, axis=1))
    variance, effective = np.stack(results, axis=1)
    return variance, effective


@quiet
def _surface(
    scene: Scene,
    kind: str,
    settings: pd.DataFrame,
    durations: pd.DataFrame,
    variance: Array,
    effective: Array,
    seed: int | None,
) -> Surface:
    collapsed = (effective < COLLAPSED_DRAWS).mean(axis=(0, 1)) > COLLAPSED_SHARE
    # The median's error is read off its ranks, since one batch's median can be as wild as the mean.
    below, above = np.quantile(variance, 0.5 + np.array([-0.5, 0.5]) / np.sqrt(variance[..., 0].size), axis=(0, 1))
    columns = {
        "expected_variance": variance.mean(axis=(0, 1)),
        "mc_error": variance.mean(axis=1).std(axis=0, ddof=1) / np.sqrt(BATCHES),
        "median_variance": np.median(variance, axis=(0, 1)),
        "median_mc_error": (above - below) / 2,
    }
    figures = pd.DataFrame({name: np.where(collapsed, np.nan, column) for name, column in columns.items()})
    figures["effective_draws"] = np.quantile(effective, 0.05, axis=(0, 1))
    known = scene.knowledge.draw(sobol(16_384, scene.knowledge.belief.space.size, generator(seed, 3)))
    before = scene.quantity.values(scene.knowledge.belief.theta(known))[:, 0]
    warnings = []
    if collapsed.any():
        message = (
            f"For {collapsed[:-1].sum()} of {len(settings)} candidates{', and for the floor,' * int(collapsed[-1])} "
            "the posterior could not be sampled reliably, so no figure is given. Narrower priors cure this."
        )
        warnings.append(Caution("weights_collapsed", message))
    if heavy_tailed(before):
        message = (
            "This prior allows rare, extreme lives, so the expected variance may be infinite, and a few simulated "
            "tests decide the average. The median is steadier, unless most tests see no failure. For firm figures, "
            "bound the prior (keep shapes away from zero) and use the log scale."
        )
        warnings.append(Caution("heavy_tailed_prior", message))
    if (
        not (durations["expected_duration"] <= durations["duration_95%"] * (1 + 1e-9)).all()
        or not np.isfinite(durations["expected_duration"]).all()
    ):
        message = (
            "Under this prior some tests would wait almost for ever for their failures. Go by the median duration, "
            "or stop by time."
        )
        warnings.append(Caution("unbounded_duration", message))
    table = pd.concat([settings, figures[:-1], durations], axis=1)
    log_scale = scene.quantity.names[0].startswith("ln ")
    return Surface(
        kind,
        tuple(settings.columns),
        table,
        int(scene.units.sum()),
        float(before.var()),
        float(figures["expected_variance"].iloc[-1]),
        float(figures["median_variance"].iloc[-1]),
        log_scale,
        variance[..., 0].size,
        tuple(warnings),
    )


def _explore(scene: Scene, search: Search, tests: int | None, seed: int | None, progress: Progress) -> Surface:
    found = simulate_variances(scene, search, _test_count(scene, tests, 1), seed, progress)
    return _surface(scene, search.kind, search.candidates, _durations(scene, search, seed), *found, seed)


def _explore_change_times(
    problem: StoppingProblem, scene: Scene, tests: int | None, seed: int | None, progress: Progress
) -> Surface:
    """Each change time gives other data, so each is a run of its own, on the same random numbers."""
    end = problem.longest or 0.0
    if not 0 < end < np.inf or any(len(level.steps) != 2 or level.steps[0].ramp_to for level in scene.levels):
        raise InputError("To search for a change time, give a profile with two steps and the time the test ends.")
    changes = np.unique(problem.times) if len(problem.times) else np.linspace(0.1, 0.9, 9) * end
    if not ((changes > 0) & (changes < end)).all():
        raise InputError("Each change time must lie between zero and the end of the test. Correct them.")
    search, each, runs, durations = (
        Search("time", [np.array([end])], []),
        _test_count(scene, tests, len(changes)),
        [],
        [],
    )
    for number, change in enumerate(changes):
        own = scene.under(
            [replace(level, steps=(level.steps[0], Step(change, level.steps[1].stress))) for level in scene.levels]
        )
        runs.append(simulate_variances(own, search, each, seed, stage(progress, number, len(changes))))
        durations.append(_durations(own, search, seed))
    best = min(runs, key=lambda run: run[0][..., 1].mean())
    variance, effective = (np.dstack([*(run[part][..., 0] for run in runs), best[part][..., 1]]) for part in (0, 1))
    return _surface(
        scene,
        "change_time",
        pd.DataFrame({"change_time": changes}),
        pd.concat(durations, ignore_index=True),
        variance,
        effective,
        seed,
    )


def stopping_surface(
    problem: StoppingProblem, tests: int | None = None, seed: int | None = None, progress: Progress = no_progress
) -> Surface:
    """The expected posterior variance at every candidate, from `tests` simulated tests that all candidates share."""
    if problem.search not in SEARCHES:
        raise InputError(f"There is no search '{problem.search}'. Choose one of: {', '.join(SEARCHES)}.")
    scene = problem.scene()
    if problem.search == "change_time":
        return _explore_change_times(problem, scene, tests, seed, progress)
    search = Search.of(
        problem.search, scene, scene.simulate(512, generator(0)), problem.times, problem.failures, problem.longest
    )
    return _explore(scene, search, tests, seed, progress)


def more_time(
    posterior: Posterior,
    longest: float,
    at: Stress | None = None,
    quantile: float = 0.1,
    log_scale: bool = True,
    tests: int | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> Surface:
    """What running on would buy, for extra times up to `longest`. The survivors last seen at each level are still on
    test.
    """
    if not isinstance(posterior, Posterior):
        raise InputError("This needs a Bayesian fit of the data so far. Fit by Laplace or MCMC first.")
    data, ages = posterior.data, np.zeros(len(posterior.data.level_rows))
    np.maximum.at(ages, data.level, data.last_seen)
    units = data.per_level(data.count * (~data.failed & (data.lower == ages[data.level])))
    if not len(running := np.flatnonzero(units)):
        raise InputError("No unit is still on test, so more time buys nothing. Plan a new test.")
    levels, where = [data.levels[level] for level in running], posterior.use if at is None else at
    scene = _scene(
        Knowledge(posterior.belief, posterior), levels, units[running], ages[running], where, quantile, log_scale
    )
    if not 0 < longest < np.inf:
        raise InputError("The extra time must be above zero. Correct it.")
    return _explore(
        scene,
        Search("time", [longest * np.array([0.01, 0.025, 0.05, *np.arange(1, 11) / 10])], []),
        tests,
        seed,
        progress,
    )
