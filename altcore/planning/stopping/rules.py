"""The kinds of stopping rule that can be searched, each as candidates and the clocks at which they stop a test."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from altcore.arrays import Array
from altcore.errors import InputError
from altcore.planning.stopping.scenario import StoppingScenario, Stops, Tests
from altcore.simulation.draw import generator

_MOST_CANDIDATES = 40


def _checked(values: Sequence[float], what: str, most: float = np.inf) -> Array:
    grid = np.unique(np.asarray(values, dtype=float))
    if not 0 < len(grid) <= _MOST_CANDIDATES or not (np.isfinite(grid) & (grid > 0) & (grid <= most)).all():
        limit = f" and at most {most:g}" if np.isfinite(most) else ""
        raise InputError(f"Give 1 to {_MOST_CANDIDATES} candidate {what}, each above zero{limit}.")
    return grid


def candidate_times(times: Sequence[float]) -> Array:
    return _checked(times, "times")


def time_grid(scenario: StoppingScenario, count: int, longest: float | None) -> Array:
    """From when the first units are expected to fail to when nearly all have, or up to `longest`."""
    if longest is not None:
        return np.geomspace(1 / 50, 1, count) * candidate_times([longest])[0]
    lives = scenario.lives.to_time(np.hstack(scenario.simulate(512, generator(0)).lives))
    lives = lives[(lives > 0) & (lives < 1e100)]
    if not len(lives):
        raise InputError(
            "Under this prior no unit fails in any finite time. Narrow the prior, or give the longest time."
        )
    fractions = 1 / (1 + np.exp(-np.linspace(-np.log(3 * scenario.units + 20), 4.5, count)))
    middle = np.log(np.median(lives))
    logs = np.log(np.quantile(lives, fractions))
    squeeze = min(1.0, 9.0 / np.abs(logs - middle).max())
    return np.unique([float(f"{time:.3g}") for time in np.exp(middle + squeeze * (logs - middle))])


def count_grid(units: int, count: int) -> Array:
    """Closest together at the two ends, where the variance and the duration change fastest."""
    if units <= 1.3 * count:
        return np.arange(1, units + 1)
    lowest = -np.log(units)
    highest = np.log(units) * (0.6 if count < 12 else 1)
    shares = special.expit(np.linspace(lowest, highest, count))
    return np.unique([*np.round((units + 1) * shares), units]).astype(int)


@dataclass(frozen=True, eq=False)
class Search:
    """The candidate stops: grids of `times` and `failures`, one for each level or one for all."""

    kind: str
    times: list[Array]
    failures: list[Array]

    @classmethod
    def of(
        cls,
        kind: str,
        scenario: StoppingScenario,
        times: Sequence[float],
        failures: Sequence[int],
        longest: float | None,
    ) -> "Search":
        paired = kind in ("times", "failures_per_level")
        if paired and len(scenario.chambers) != 2:
            raise InputError(
                f"A stop for each level needs two levels, not {len(scenario.chambers)}. Search for a common stop."
            )
        count = 9 if paired or kind == "hybrid" else 20
        time_grids = []
        failure_grids = []
        if kind in ("time", "times", "hybrid"):
            grid = candidate_times(times) if len(times) else time_grid(scenario, count, longest)
            time_grids = [grid, grid] if paired else [grid]
        if kind in ("failures", "failures_per_level", "hybrid"):
            for units in [chamber.units for chamber in scenario.chambers] if paired else [scenario.units]:
                own = [number for number in failures if number <= units or not paired]
                given = _checked(own, "numbers of failures", units).astype(int) if len(failures) else None
                failure_grids.append(count_grid(units, count) if given is None else given)
        return cls(kind, time_grids, failure_grids)

    @property
    def paired(self) -> bool:
        return len(self.times) == 2 or len(self.failures) == 2

    @property
    def candidates(self) -> pd.DataFrame:
        suffixes = ("_1", "_2") if self.paired else ("",)
        grids = {f"failures{s}": g for s, g in zip(suffixes, self.failures)} | {
            f"time{s}": g for s, g in zip(suffixes, self.times)
        }
        return pd.DataFrame(product(*grids.values()), columns=list(grids))

    def stops(self, scenario: StoppingScenario, tests: Tests) -> Stops:
        """For a hybrid these are its failure counts and then its times; `outcomes` chooses between them."""
        clocks, pooled = [], None
        if self.failures and not self.paired:
            pooled = np.sort(np.hstack(tests.lives), axis=1)
        for level, (chamber, lives) in enumerate(zip(scenario.chambers, tests.lives)):
            own = level if self.paired else 0
            extra_times = np.append(self.times[own] if self.times else [], np.inf)
            options = scenario.lives.to_clock(extra_times[None, :, None] + chamber.ages)
            if self.failures:
                at_failures = (lives if pooled is None else pooled)[:, self.failures[own] - 1, None]
                options = np.hstack([at_failures, np.repeat(options, len(tests), axis=0)])
            clocks.append(np.minimum(options, scenario.last_clock))
        last = [clock.shape[1] - 1 for clock in clocks]
        finite = (
            list(product(*map(range, last))) if self.paired else [[option] * len(clocks) for option in range(last[0])]
        )
        return Stops(clocks, np.array([*finite, last]))

    def rules(self, stops: Stops, stop: int) -> list[tuple[int, float]]:
        """For each chamber at one of the `stops`: the failures that end it, or else 0 and its extra time."""
        found = []
        for level, option in enumerate(stops.pick[stop].tolist()):
            own = level if self.paired else 0
            counts = self.failures[own].tolist() if self.failures else []
            times = [*(self.times[own].tolist() if self.times else []), np.inf]
            found.append((counts[option], np.inf) if option < len(counts) else (0, times[option - len(counts)]))
        return found

    def aims(self, stops: Stops) -> Array:
        """A few candidates that span the rest."""
        last = len(stops.pick) - 1
        if not self.paired:
            return np.unique(np.linspace(last / 7, last, 8 if self.kind == "hybrid" else 5).round().astype(int))
        rows, columns = (clock.shape[1] - 1 for clock in stops.clocks)
        spots = np.array([(0.15, 0.15), (0.5, 0.5), (0.9, 0.9), (0.9, 0.15), (0.15, 0.9)]) * (rows - 1, columns - 1)
        return np.unique([*(spots.round().astype(int) @ (columns, 1)), last])

    def outcomes(self, stops: Stops, count: int) -> Array:
        """(tests, candidates + 1): which of the stops each candidate comes to in each test."""
        total = len(stops.pick)
        if self.kind != "hybrid":
            return np.tile(np.arange(total), (count, 1))
        by_failures, by_time = np.array(
            list(product(range(len(self.failures[0])), range(len(self.failures[0]), total - 1)))
        ).T
        clock = stops.clocks[0][..., 0]
        chosen = np.where(clock[:, by_failures] <= clock[:, by_time], by_failures, by_time)
        return np.hstack([chosen, np.full((count, 1), total - 1)])
