"""The precision of a test by large-sample theory: that of the typical test, and that of each simulated one.

The typical test has the expected information at the centre of what is known, which is the planner's formula. A mean
over simulated tests would not do: a few that see next to no failures swamp it.
"""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.life.composition import lives_under
from altcore.numerics import jet
from altcore.planning.information import information
from altcore.planning.stopping.judging import timed_pool
from altcore.planning.stopping.rules import Search
from altcore.planning.stopping.scenario import NEVER, StoppingScenario, Stops, Tests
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


def slopes_at(scenario: StoppingScenario, theta: Array) -> Array:
    """The gradient of the scenario's measure at each point."""
    working, slope, _ = scenario.life.derivatives(theta, 1)
    return slope[:, 0] if scenario.log_scale or not scenario.lives.log_time else slope[:, 0] * np.exp(working)


@quiet
def variances(scenario: StoppingScenario, slopes: Array, gained: Array) -> Array:
    """Of the measure, (points, stops), with the information `gained` (points, stops, size, size)."""
    knowledge, size = scenario.knowledge, scenario.knowledge.space.size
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


def variance_today(scenario: StoppingScenario) -> float:
    """What `typical_variances` gives for a pooled test of no length."""
    slope = slopes_at(scenario, scenario.knowledge.centre[None])[0]
    return float(slope @ scenario.knowledge.covariance @ slope)
