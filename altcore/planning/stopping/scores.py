"""Two ways to each candidate's figures: the posteriors of simulated tests, or a quick large-sample preview."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from altcore.arrays import Array, Progress, quiet
from altcore.errors import InputError
from altcore.models import jet
from altcore.planning.stopping.outcomes import can_be_fitted, durations, failures_at
from altcore.planning.stopping.posteriors import COLLAPSED_DRAWS, Posteriors, Sampler, without_failures
from altcore.planning.stopping.rules import Search
from altcore.planning.stopping.scene import Scene, Stops, Tests
from altcore.simulation.draw import generator

MOST_TESTS = 65_536
BATCHES = 8  # independent batches, whose scatter gives the Monte Carlo error
COLLAPSED_SHARE = 0.01  # of the tests; with more, a candidate gets no figure


@dataclass(frozen=True)
class Figures:
    """`table` has a row for each candidate, and `floor` is the row for never stopping."""

    table: pd.DataFrame
    floor: pd.Series
    tests: int

    @classmethod
    def of(cls, columns: dict[str, Array], lengths: pd.DataFrame, tests: int) -> "Figures":
        rows = pd.DataFrame(columns)
        return cls(pd.concat([rows[:-1], lengths], axis=1), rows.iloc[-1], tests)


def tests_a_batch(scene: Scene, tests: int | None, runs: int) -> int:
    """By default as many as take a few seconds: a count of arithmetic, so the result never depends on the clock."""
    if tests is not None:
        if not 2 * BATCHES <= tests <= MOST_TESTS:
            raise InputError(f"{tests:,} simulated tests were asked for. Choose from {2 * BATCHES} to {MOST_TESTS:,}.")
        return math.ceil(tests / BATCHES)
    past = scene.knowledge.analysis.past
    rows = scene.units + (len(past.data) if past else 0) + 60 + 10 * sum(len(c.ages) - 1 for c in scene.chambers)
    size = scene.knowledge.space.size
    shapes = sum(len(part.model.family.shapes) for part in scene.knowledge.space.parts)
    work = rows * runs * shapes * 2 ** min(size // 2, 2)
    if not scene.knowledge.pooled:
        work *= 2  # many of its posteriors are so wide that they are sampled again
    # A chance takes more tests than a variance does to be as steady.
    budget = 940_000 if scene.demand and shapes == 1 else 235_000
    return int(2 ** np.clip(np.floor(np.log2(budget / work / BATCHES)), 5 if runs == 1 else 4, 9))


def _mean_and_error(values: Array, counted: Array) -> tuple[Array, Array]:
    """Over the tests that count, from (tests, candidates) in batch order."""
    sums, counts = (part.reshape(BATCHES, -1, part.shape[1]).sum(axis=1) for part in (values * counted, counted))
    mean = sums.sum(axis=0) / counts.sum(axis=0)
    return mean, (sums - mean * counts).std(axis=0, ddof=1) / counts.mean(axis=0) / np.sqrt(BATCHES)


def _posterior_columns(scene: Scene, found: Posteriors, fitted: Array) -> dict[str, Array]:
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
    }
    if scene.demand:
        everything = np.ones(fitted.shape, dtype=bool)
        passes, pass_error = _mean_and_error(fitted & scene.demand.passes(found.probability_met), everything)
        fails, fail_error = _mean_and_error(fitted & scene.demand.fails(found.probability_met), everything)
        columns |= {"chance_of_pass": passes, "chance_of_fail": fails}
        columns["chance_mc_error"] = np.maximum(pass_error, fail_error)
        columns["mean_probability_met"] = np.nanmean(found.probability_met, axis=0)
    if not scene.knowledge.pooled:
        columns["chance_of_no_estimate"] = 1 - fitted.mean(axis=0)
    collapsed = (fitted & (found.effective_draws < COLLAPSED_DRAWS)).mean(axis=0) > COLLAPSED_SHARE
    columns = {name: np.where(collapsed, np.nan, column) for name, column in columns.items()}
    return columns | {"effective_draws": np.quantile(found.effective_draws, 0.05, axis=0)}


@quiet
def simulated(scene: Scene, search: Search, each: int, seed: int | None, progress: Progress) -> Figures:
    """From `each` tests a batch. One seed gives the same tests to any search."""
    found, fitted, sampler = [], [], None
    size = int(np.clip(30_000 // scene.units, 8, 256))
    quiet_test = None
    if scene.demand and scene.knowledge.pooled and search.times:
        quiet_test = without_failures(scene, search, generator(seed, 5))
    for batch in range(BATCHES):
        tests = scene.simulate(each, generator(seed, 0, batch))
        rng = generator(seed, 1, batch)
        for start in range(0, each, size):
            progress((batch + start / each) / BATCHES)
            some = tests.take(slice(start, start + size))
            stops = search.stops(scene, some)
            allowance = np.full(len(stops.pick), COLLAPSED_SHARE * each * BATCHES)
            sampler = sampler or Sampler(scene, search.aims(stops), allowance)
            needed = can_be_fitted(scene, some, stops)
            outcomes = search.outcomes(stops, len(some))
            posteriors = sampler(some, stops, needed, rng)
            if quiet_test:
                posteriors.overwrite(np.arange(len(some)), failures_at(scene, some, stops) == 0, quiet_test)
            found.append(posteriors.at(outcomes))
            fitted.append(np.take_along_axis(needed, outcomes, axis=1))
    # Durations and failures need no posterior, so they come from many more tests.
    many = int(2 ** np.clip(np.floor(np.log2((1e6 if search.failures else 3e5) / scene.units)), 9, 14))
    lengths = durations(scene, search, scene.simulate(many, generator(seed, 2)))
    return Figures.of(_posterior_columns(scene, Posteriors.joined(found), np.vstack(fitted)), lengths, each * BATCHES)


def _information(scene: Scene, tests: Tests, stops: Stops) -> Array:
    """(tests, stops, size, size). Summed over the failures, the log hazard's squared gradient estimates it fairly."""
    size = scene.knowledge.space.size
    total = np.zeros((len(tests), len(stops.pick), size * size))
    for level, lives in enumerate(tests.lives):
        log_hazard = scene.hazards(tests.truth, level, lives, tests.causes_at(level), order=1)[1]
        gradient = np.clip(np.nan_to_num(jet.gradient(log_hazard, size)), -1e6, 1e6)
        squares = (gradient[..., :, None] * gradient[..., None, :]).reshape(*lives.shape, -1)
        total += ((scene.failed(tests, stops, level) * 1.0) @ squares)[:, stops.pick[:, level]]
    return total.reshape(*total.shape[:2], size, size)


@quiet
def previewed(scene: Scene, search: Search, now: Array) -> Figures:
    """Every posterior is taken as normal, with the test's information added to what is known. `now` holds draws."""
    tests = scene.simulate(256 if scene.units <= 150 else 128, generator(0))
    stops = search.stops(scene, tests)
    pooled = scene.knowledge.pooled
    size = scene.knowledge.space.size
    outcomes = search.outcomes(stops, len(tests))
    known = np.atleast_2d(np.cov(now.T))
    measures = scene.measure(now)
    slope = scene.life.derivatives(tests.truth, 1).gradient[:, 0]
    centre = measures.mean()
    before = measures.var()
    truth = scene.measure(tests.truth)[:, None]
    precision = _information(scene, tests, stops) + (np.linalg.inv(known) if pooled else 1e-6 * np.eye(size))
    solved = np.linalg.solve(precision, slope[:, None, :, None])[..., 0]
    # As a share of the variance now, so that both stand on the measure's own scale.
    left = np.einsum("tki,ti->tk", solved, slope) / np.einsum("ti,ij,tj->t", slope, known, slope)[:, None]
    fitted = np.take_along_axis(can_be_fitted(scene, tests, stops), outcomes, axis=1)
    left = np.take_along_axis(np.nan_to_num(left, nan=1.0), outcomes, axis=1)
    variance = np.where(fitted, before * left, np.inf)
    zeros = np.zeros(outcomes.shape[1])
    median = np.median(variance, axis=0)
    columns = {"expected_variance": variance.mean(axis=0) if pooled else median, "mc_error": zeros}
    columns |= {"median_variance": median, "median_mc_error": zeros}
    if scene.demand:
        # The posterior mean to come, given the truth: pulled toward today's as far as today's knowledge counts.
        pull = np.minimum(left, 1.0) if pooled else 0.0
        lead = truth + pull * (centre - truth) - scene.required
        needed = special.ndtri(scene.demand.confidence) * np.sqrt(variance)
        scatter = np.sqrt(variance * (1 - pull)) + 1e-12
        for name, sign in (("chance_of_pass", 1.0), ("chance_of_fail", -1.0)):
            columns[name] = np.where(fitted, special.ndtr((sign * lead - needed) / scatter), 0.0).mean(axis=0)
        columns["chance_mc_error"] = zeros
    return Figures.of(columns, durations(scene, search, tests), len(tests))
