"""How simulated tests turn out at each candidate stop, apart from their posteriors."""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.parameters.coordinates import Coordinates
from altcore.models.parameters.space import Space
from altcore.planning.stopping.rules import Search
from altcore.planning.stopping.scenario import StoppingScenario, Stops, Tests


def failures_at(scenario: StoppingScenario, tests: Tests, stops: Stops) -> Array:
    """The number of failures by each stop, as (tests, stops)."""
    total = np.zeros((len(tests), len(stops.pick)), dtype=int)
    for level, pick in enumerate(stops.pick.T):
        total += np.count_nonzero(scenario.failed(tests, stops, level), axis=2)[:, pick]
    return total


@quiet
def durations(scenario: StoppingScenario, search: Search, tests: Tests) -> dict[str, Array]:
    """Each candidate's extra time on test, and its failures."""
    stops = search.stops(scenario, tests)
    outcomes = search.outcomes(stops, len(tests))[:, :-1]
    if search.failures:
        hours = np.array([np.maximum(scenario.lives.to_time(ends[..., 0]), 0.0) for ends in stops.of(outcomes)])
    else:
        # Set times are taken as they were given, not rebuilt from the clock.
        grids = search.times if search.paired else search.times * len(scenario.chambers)
        hours = np.array([grid[pick][None] for grid, pick in zip(grids, stops.pick[:-1].T)])
    duration = hours.max(axis=0)
    distinct = {chamber.place or number: number for number, chamber in enumerate(scenario.chambers)}
    chambers = hours[list(distinct.values())].sum(axis=0)
    low, middle, high = np.quantile(duration, [0.05, 0.5, 0.95], axis=0, method="inverted_cdf")
    return {
        "expected_duration": duration.mean(axis=0),
        "duration_5%": low,
        "median_duration": middle,
        "duration_95%": high,
        "chamber_hours": chambers.mean(axis=0),
        "median_chamber_hours": np.quantile(chambers, 0.5, axis=0, method="inverted_cdf"),
        "expected_failures": np.take_along_axis(failures_at(scenario, tests, stops), outcomes, axis=1).mean(axis=0),
    }


def set_durations(times: Array) -> dict[str, Array]:
    """What `durations` gives, for a test that stops at set times and has no failures to count."""
    lengths = ("expected_duration", "duration_5%", "median_duration", "duration_95%")
    return dict.fromkeys((*lengths, "chamber_hours", "median_chamber_hours"), times) | {"expected_failures": 0 * times}


def can_be_fitted(scenario: StoppingScenario, tests: Tests, stops: Stops) -> Array:
    """(tests, stops). A test that stands alone needs a failure for each parameter, at a stress for each coefficient."""
    if scenario.knowledge.pooled:
        return np.ones((len(tests), len(stops.pick)), dtype=bool)
    conditions = scenario.lives.conditions
    space = scenario.knowledge.space
    stresses = np.zeros((len(tests), len(stops.pick)))
    for level, pick in enumerate(stops.pick.T):
        failed = scenario.failed(tests, stops, level)
        step = conditions.step_of(np.array([level]), scenario.lives.to_time(tests.lives[level]))
        for number in np.unique(step):
            # Along a ramp every failure has a stress of its own.
            is_ramp = conditions.rise is not None and conditions.rise[level, number].any()
            here = np.count_nonzero(failed & (step == number)[:, None], axis=2)[:, pick]
            stresses += here if is_ramp else here > 0
    return enough_failures(space, failures_at(scenario, tests, stops), stresses)


def enough_failures(space: Space, failures: Array, stresses: Array) -> Array:
    """Whether so many failures, at so many distinct stresses, can determine the model with no prior."""
    levels = max(part.own.coefficients.size + _needs_a_baseline_level(part.own) for part in space.parts)
    return (failures >= space.size) & (stresses >= levels)


def _needs_a_baseline_level(own: Coordinates) -> bool:
    return own.model.acts_on == "hazard" and "scale" in own.free_baseline
