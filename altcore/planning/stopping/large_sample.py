"""The precision of a test by large-sample theory: that of the typical test, and that of each simulated one.

The typical test has the expected information at the centre of what is known, which is the planner's formula. A mean
over simulated tests would not do: a few that see next to no failures swamp it.
"""

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.models.life.composition import lives_under
from altcore.numerics import jet
from altcore.planning.information import information
from altcore.planning.stopping.judging import timed_pool
from altcore.planning.stopping.rules import Search
from altcore.planning.stopping.scenario import NEVER, StoppingScenario, Stops, Tests
from altcore.planning.stopping.target import Target
from altcore.simulation.draw import generator

UNLUCKY = 0.9  # nine tests in ten are more precise than the unlucky one


def some_tests(scenario: StoppingScenario) -> Tests:
    """The same few hundred whatever the seed, so that every page gives one figure for one test."""
    return scenario.simulate(256 if scenario.units <= 150 else 128, generator(0))


def information_of(scenario: StoppingScenario, tests: Tests, stops: Stops) -> Array:
    """(tests, stops, size, size). Summed over the failures, the log hazard's squared gradient estimates it fairly."""
    size = scenario.knowledge.space.size
    total = np.zeros((len(tests), len(stops.pick), size * size))
    for level, lives in enumerate(tests.lives):
        log_hazard = scenario.hazards(tests.truth, level, lives, tests.causes_at(level), order=1)[1]
        gradient = np.fmin(np.fmax(jet.gradient(log_hazard, size), -1e6), 1e6)
        squares = np.repeat(gradient, size, axis=-1) * np.tile(gradient, size)
        total += ((scenario.failed(tests, stops, level) * 1.0) @ squares)[:, stops.pick[:, level]]
    return total.reshape(*total.shape[:2], size, size)


def slopes_at(target: Target, theta: Array) -> Array:
    """The gradient of the target's measure at each point."""
    working, slope, _ = target.life.derivatives(theta, 1)
    return (
        slope[:, 0] if target.log_scale or not target.knowledge.space.model.log_time else slope[:, 0] * np.exp(working)
    )


@quiet
def variances(target: Target, slopes: Array, gained: Array) -> Array:
    """Of the measure, (points, stops), with the information `gained` (points, stops, size, size)."""
    knowledge, size = target.knowledge, target.knowledge.space.size
    total = gained + (np.linalg.pinv(knowledge.covariance) if knowledge.pooled else 0.0)
    ridge = 1e-13 * np.einsum("...ii->...", total)[..., None, None] + 1e-12
    solved = np.linalg.solve(total + ridge * np.eye(size), slopes[:, None, :, None])[..., 0]
    return np.nan_to_num(np.einsum("tki,ti->tk", solved, slopes), nan=np.inf, posinf=np.inf)


def unlucky(of_each_test: Array) -> Array:
    return np.quantile(of_each_test, UNLUCKY, axis=0, method="inverted_cdf")


def _evenly_failing(scenario: StoppingScenario) -> Tests:
    """One test of the typical product, whose units fail at evenly spaced percentiles."""
    theta, lives = scenario.knowledge.centre[None], []
    for level, chamber in enumerate(scenario.chambers):
        spent = np.concatenate([-np.log1p(-np.arange(1, units + 1) / (units + 1e-3)) for units in chamber.counts])
        s = np.log(spent + scenario.aged(theta, level)[:, chamber.cohort])
        lives.append(np.minimum(scenario.lives.clock_at(theta, np.array([level]), s), NEVER))
    return Tests(theta, lives)


@quiet
def typical_variances(scenario: StoppingScenario, search: Search) -> Array:
    """For each candidate, and last for never stopping. Survivors gain what a new unit would after their age."""
    test = _evenly_failing(scenario)
    stops = search.stops(scenario, test)
    ends = []
    for chamber, clocks in zip(scenario.chambers, stops.clocks):
        ends.append(np.append(chamber.mean_age, scenario.lives.to_time(clocks[0]) @ chamber.counts / chamber.units))
    level = np.repeat(np.arange(len(ends)), [len(times) for times in ends])
    lives = lives_under(scenario.knowledge.space, scenario.lives.conditions.take(level))
    pools = [timed_pool(group, 1, end) for group, end in enumerate(np.concatenate(ends)) if end > 0]
    by_end, failed = information(lives, test.truth, pools, scenario.masked)
    gained = np.zeros((1, len(stops.pick), *by_end.shape[2:]))
    for number, chamber in enumerate(scenario.chambers):
        own, surviving = by_end[level == number, 0], 1 - failed[level == number][0, 0]
        gained += chamber.units * (own[1:] - own[0])[stops.pick[:, number]] / max(surviving, 1e-9)
    return variances(scenario, slopes_at(scenario, test.truth), gained)[0, search.outcomes(stops, 1)[0]]


def variance_today(target: Target) -> float:
    """What `typical_variances` gives for a pooled test of no length."""
    slope = slopes_at(target, target.knowledge.centre[None])[0]
    return float(slope @ target.knowledge.covariance @ slope)


def normal_figures(target: Target, truths: Array, each: Array, now: Array) -> dict[str, Array]:
    """The mean and median variance, and the chances of a verdict, with every posterior taken as normal.

    `each` is the variance (truths, candidates) that a test of each true point would leave. `now` holds draws.
    """
    pooled, measures, slopes = target.knowledge.pooled, target.measure(now), slopes_at(target, truths)
    # As a share of the variance now, so that both stand on the measure's own scale.
    today = np.einsum("ti,ij,tj->t", slopes, target.knowledge.covariance, slopes)[:, None]
    left = np.nan_to_num(each / today, nan=1.0, posinf=1.0 if pooled else np.inf)
    variance = measures.var() * left
    zeros = np.zeros(left.shape[1])
    median = np.median(variance, axis=0)
    columns = {"expected_variance": variance.mean(axis=0) if pooled else median, "mc_error": zeros}
    columns |= {"median_variance": median, "median_mc_error": zeros}
    if target.life_requirement:
        # The posterior mean to come, given the truth: pulled toward today's as far as today's knowledge counts.
        truth = target.measure(truths)[:, None]
        pull = np.minimum(left, 1.0) if pooled else 0.0
        lead = truth + pull * (measures.mean() - truth) - target.required
        needed = special.ndtri(target.confidences) * np.sqrt(variance)
        scatter = np.sqrt(variance * (1 - pull)) + 1e-12
        for name, sign in (("chance_of_pass", 1.0), ("chance_of_fail", -1.0)):
            columns[name] = np.nan_to_num(special.ndtr((sign * lead - needed) / scatter)).mean(axis=0)
        columns["chance_mc_error"] = zeros
    return columns
