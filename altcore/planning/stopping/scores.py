"""Two ways to each candidate's figures: the posteriors of simulated tests, or a quick large-sample preview."""

import math
from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array, Progress, no_progress, quiet, stage
from altcore.errors import InputError
from altcore.planning.stopping.judging import judge_of, verdicts
from altcore.planning.stopping.large_sample import (
    information_of,
    normal_figures,
    slopes_at,
    some_tests,
    typical_variances,
    unlucky,
    variances,
)
from altcore.planning.stopping.outcomes import can_be_fitted, durations, failures_at
from altcore.planning.stopping.posteriors import COLLAPSED_DRAWS, Posteriors, Sampler, without_failures
from altcore.planning.stopping.rules import Search
from altcore.planning.stopping.scenario import StoppingScenario, Tests
from altcore.simulation.draw import generator

MOST_TESTS = 65_536
BATCHES = 8  # independent batches, whose scatter gives the Monte Carlo error
COLLAPSED_SHARE = 0.01  # of the tests; with more, a candidate gets no figure
_FORMULA_HOLDS = 0.3  # in the log of the variance


@dataclass(frozen=True)
class Figures:
    """Each figure of a search, for all the `candidates`, and in `floor` for never stopping."""

    candidates: dict[str, Array]
    floor: dict[str, float]
    tests: int
    is_by_formula: bool  # whether the typical and the unlucky test are those of large-sample theory

    @classmethod
    def of(cls, columns: dict[str, Array], lengths: dict[str, Array], tests: int, is_by_formula: bool) -> "Figures":
        floor = {name: float(column[-1]) for name, column in columns.items()}
        return cls({name: column[:-1] for name, column in columns.items()} | lengths, floor, tests, is_by_formula)


def tests_a_batch(scenario: StoppingScenario, tests: int | None, runs: int) -> int:
    """By default as many as take a few seconds: a count of arithmetic, so the result never depends on the clock."""
    if tests is not None:
        if not 2 * BATCHES <= tests <= MOST_TESTS:
            raise InputError(f"{tests:,} simulated tests were asked for. Choose from {2 * BATCHES} to {MOST_TESTS:,}.")
        return math.ceil(tests / BATCHES)
    past = scenario.knowledge.analysis.past
    rows = scenario.units + (len(past.data) if past else 0) + 60 + 10 * sum(len(c.ages) - 1 for c in scenario.chambers)
    size = scenario.knowledge.space.size
    shapes = sum(len(part.model.family.shapes) for part in scenario.knowledge.space.parts)
    work = rows * runs * shapes * 2 ** min(size // 2, 2)
    if not scenario.knowledge.pooled:
        work *= 2  # many of its posteriors are so wide that they are sampled again
    budget = 235_000
    if scenario.life_requirement and shapes == 1 and scenario.knowledge.is_bayesian:
        # A chance takes more tests than a variance does to be as steady; but a guard's fits take their time too.
        budget *= 2 if scenario.knowledge.analysis.joint_prior.has_defaults else 4
    return int(2 ** np.clip(np.floor(np.log2(budget / work / BATCHES)), 5 if runs == 1 else 4, 9))


def judged_a_batch(scenario: StoppingScenario, each: int, runs: int) -> int:
    """Likelihood fits cost far less than posteriors, so by default more tests than `each` are judged."""
    work = (scenario.units + 40) * runs * scenario.knowledge.space.size**2
    return max(each, int(2 ** np.clip(np.floor(np.log2(3_000_000 / work / BATCHES)), 5, 8)))


def _mean_and_error(values: Array, counted: Array) -> tuple[Array, Array]:
    """The mean over the tests that count, and its Monte Carlo error, from (tests, candidates) in batch order."""
    sums, counts = (part.reshape(BATCHES, -1, part.shape[1]).sum(axis=1) for part in (values * counted, counted))
    mean = sums.sum(axis=0) / counts.sum(axis=0)
    return mean, (sums - mean * counts).std(axis=0, ddof=1) / counts.mean(axis=0) / np.sqrt(BATCHES)


def _chance_columns(passes: Array, fails: Array) -> dict[str, Array]:
    everything = np.ones(passes.shape, dtype=bool)
    (passing, pass_error), (failing, fail_error) = (_mean_and_error(each, everything) for each in (passes, fails))
    return {"chance_of_pass": passing, "chance_of_fail": failing, "chance_mc_error": np.maximum(pass_error, fail_error)}


def _posterior_columns(
    scenario: StoppingScenario, found: Posteriors, fitted: Array, chances: dict[str, Array]
) -> dict[str, Array]:
    """The variance is over the tests that give an estimate, and infinite where most give none."""
    variance = np.where(fitted, found.variance, np.inf)
    hopeless = fitted.mean(axis=0) <= 0.5
    mean, error = _mean_and_error(np.where(fitted, found.variance, 0.0), fitted)
    # The median's error is read off its ranks, since one batch's median can be as wild as the mean.
    ranks = 0.5 + np.array([-0.5, 0.0, 0.5]) / np.sqrt(len(variance))
    below, median, above = np.nan_to_num(np.quantile(variance, ranks, axis=0), nan=np.inf, posinf=np.inf)
    columns = {
        "expected_variance": np.where(hopeless, np.inf, mean),
        "mc_error": np.where(hopeless, np.inf, error),
        "median_variance": median,
        "median_mc_error": np.where(np.isinf(above), np.inf, (above - below) / 2),
        "typical_variance": median,
        "unlucky_variance": unlucky(variance),
    }
    if scenario.life_requirement:
        columns |= chances | {"mean_probability_met": np.nanmean(found.probability_met, axis=0)}
    if not scenario.knowledge.pooled:
        columns["chance_of_no_estimate"] = 1 - fitted.mean(axis=0)
    collapsed = (fitted & (found.effective_draws < COLLAPSED_DRAWS)).mean(axis=0) > COLLAPSED_SHARE
    columns = {name: np.where(collapsed, np.nan, column) for name, column in columns.items()}
    return columns | {"effective_draws": np.quantile(found.effective_draws, 0.05, axis=0)}


def tests_in_batches(scenario: StoppingScenario, each: int, seed: int | None) -> Tests:
    """One seed gives the same tests to any search, and to a test plan."""
    return Tests.joined([scenario.simulate(each, generator(seed, 0, batch)) for batch in range(BATCHES)])


def _posteriors(
    scenario: StoppingScenario, search: Search, tests: Tests, seed: int | None, progress: Progress
) -> tuple[Posteriors, Array]:
    """Each test's posterior at each stop, and whether the test can be fitted there."""
    found, fitted, sampler = [], [], None
    size, each = int(np.clip(30_000 // scenario.units, 8, 256)), len(tests) // BATCHES
    quiet_test = None
    if scenario.life_requirement and scenario.knowledge.is_bayesian and search.times:
        quiet_test = without_failures(scenario, search, generator(seed, 5))
    for batch in range(BATCHES):
        rng = generator(seed, 1, batch)
        for start in range(batch * each, (batch + 1) * each, size):
            progress(start / len(tests))
            some = tests.take(slice(start, min(start + size, (batch + 1) * each)))
            stops = search.stops(scenario, some)
            allowance = np.full(len(stops.pick), COLLAPSED_SHARE * len(tests))
            sampler = sampler or Sampler(scenario, search.aims(stops), allowance)
            fitted.append(can_be_fitted(scenario, some, stops))
            found.append(sampler(some, stops, fitted[-1], rng))
            if quiet_test:
                found[-1].overwrite(np.arange(len(some)), failures_at(scenario, some, stops) == 0, quiet_test)
    return Posteriors.joined(found), np.vstack(fitted)


def chances_of_verdicts(
    scenario: StoppingScenario, search: Search, tests: Tests, met: Array | None, progress: Progress = no_progress
) -> dict[str, Array]:
    """By the scenario's own judge. If that is a posterior, `met` has its probabilities (tests, stops)."""
    assert scenario.life_requirement
    stops = search.stops(scenario, tests)
    passes, fails = np.ones((2, len(tests), len(stops.pick)), dtype=bool)
    if met is not None:
        passes, fails = met >= scenario.confidences, met <= 1 - scenario.confidences
    if judge := judge_of(scenario):
        shown, refuted = verdicts(judge, scenario, search, tests, passes | fails, progress)
        passes, fails = passes & shown, fails & refuted
    outcomes = search.outcomes(stops, len(tests))
    return _chance_columns(*(np.take_along_axis(each, outcomes, axis=1) for each in (passes, fails)))


@quiet
def simulated(
    scenario: StoppingScenario, search: Search, each: int, judged: int, seed: int | None, progress: Progress
) -> Figures:
    """A batch has `each` tests that get a posterior, and `judged` that get a verdict by likelihood limits."""
    tests = tests_in_batches(scenario, each, seed)
    found, fitted = _posteriors(
        scenario, search, tests, seed, stage(progress, 0, 2 if scenario.life_requirement else 1)
    )
    outcomes = search.outcomes(search.stops(scenario, tests), len(tests))
    chances = {}
    if scenario.life_requirement and scenario.knowledge.is_bayesian:
        chances = chances_of_verdicts(scenario, search, tests, found.probability_met, stage(progress, 1, 2))
    elif scenario.life_requirement:
        tests = tests_in_batches(scenario, judged, seed)
        chances = chances_of_verdicts(scenario, search, tests, None, stage(progress, 1, 2))
    columns = _posterior_columns(scenario, found.at(outcomes), np.take_along_axis(fitted, outcomes, axis=1), chances)
    formula = by_formula(scenario, search)
    miss = np.nanmedian(np.abs(np.log(formula["typical_variance"] / columns["median_variance"])))
    # Under a wild prior, large-sample theory can be far from the posteriors that it stands for.
    is_by_formula = not scenario.knowledge.is_bayesian or miss < _FORMULA_HOLDS
    # Durations and failures need no posterior, so they come from many more tests.
    many = int(2 ** np.clip(np.floor(np.log2((1e6 if search.failures else 3e5) / scenario.units)), 9, 14))
    lengths = durations(scenario, search, scenario.simulate(many, generator(seed, 2)))
    return Figures.of(columns | formula if is_by_formula else columns, lengths, len(tests), is_by_formula)


def _of_each_test(scenario: StoppingScenario, search: Search, tests: Tests, slopes: Array) -> Array:
    """The large-sample variance (tests, candidates); infinite where a test can't be fitted."""
    stops = search.stops(scenario, tests)
    found = variances(scenario, slopes, information_of(scenario, tests, stops))
    found = np.where(can_be_fitted(scenario, tests, stops), found, np.inf)
    return np.take_along_axis(found, search.outcomes(stops, len(tests)), axis=1)


@quiet
def by_formula(scenario: StoppingScenario, search: Search, of_each_test: Array | None = None) -> dict[str, Array]:
    """The variances of the typical test and the unlucky one."""
    if of_each_test is None:
        tests = some_tests(scenario)
        of_each_test = _of_each_test(scenario, search, tests, slopes_at(scenario, tests.truth))
    typical = typical_variances(scenario, search)
    return {"typical_variance": typical, "unlucky_variance": np.maximum(unlucky(of_each_test), typical)}


@quiet
def previewed(scenario: StoppingScenario, search: Search, now: Array) -> Figures:
    """Every posterior is taken as normal, with the test's information added to what is known. `now` holds draws."""
    tests = some_tests(scenario)
    each = _of_each_test(scenario, search, tests, slopes_at(scenario, tests.truth))
    columns = normal_figures(scenario, tests.truth, each, now) | by_formula(scenario, search, each)
    return Figures.of(columns, durations(scenario, search, tests), len(tests), is_by_formula=True)
