"""The likelihood of a repeated test: a mixed model, in which each unit has its own start and rate.

A unit's readings are normal, with the measurement error's variance v and two shared terms. Only its mean and its
slope feel those. The part of its start that is free of its rate adds to the variance of its mean; once both are
standardised, their covariance is I + l l', which has a plain inverse.

After Lu and Meeker (1993), Technometrics 35, 161.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from altcore.arrays import Array, quiet
from altcore.degradation.crossing import Logs
from altcore.degradation.paths import Paths, Schedule, of_sets
from altcore.models.parameters.aliases import FISHER
from altcore.numerics import jet
from altcore.numerics.jet import Num, exp, log, square

_ANGLES = 2 * np.pi * np.arange(3) / 3
_STAND_INS = np.sqrt(2) * np.array([np.cos(_ANGLES), np.sin(_ANGLES)])  # with the moments of two standard normals


class Sums(NamedTuple):
    """Each unit's own line: its mean clock x and value y, the length of centred x, the slope, and the squares left."""

    x: Num
    y: Array
    length: Num
    slope: Num
    left: Num


@dataclass(frozen=True, eq=False)
class RepeatedLikelihood:
    """`value` is (data sets, readings). Expected data lack their measurement error, whose variance is `noise`."""

    paths: Paths
    schedule: Schedule
    value: Array
    noise: Array | None = None

    @cached_property
    def _counts(self) -> Array:
        return self.schedule.counts

    @cached_property
    def _of_values(self) -> tuple[Array, Array, Array]:
        mean = self.schedule.per_unit(self.value) / self._counts
        centred = self.value - self.schedule.per_reading(mean)
        return mean, centred, self.schedule.per_unit(centred**2)

    def _sums(self, logs: Logs, sets: Array | None) -> Sums:
        schedule = self.schedule
        mean, centred, squares = (of_sets(each, sets) for each in self._of_values)
        clock = self.paths.clock(logs, schedule.time[None])
        x = jet.linear(clock, schedule.per_unit) * (1 / self._counts)
        clock = clock - jet.linear(x, schedule.per_reading)
        xx, xy = (jet.linear(clock * other, schedule.per_unit) for other in (clock, centred))
        has_line = jet.value(xx) > 1e-100
        log_xx = log(xx + ~has_line)
        slope = xy * exp(-log_xx) * has_line
        return Sums(x, mean, exp(log_xx * 0.5) * has_line, slope, squares - slope * xy)

    @cached_property
    def _at_fixed_power(self) -> Sums:
        return self._sums(self.paths.lives.own.held, None)

    @quiet
    def __call__(self, theta: Array, sets: Array | None = None, order: int = 2) -> tuple[Array, Array, Array]:
        paths, n, level = self.paths, self._counts, self.schedule.level[self.schedule.first]
        logs = paths.logs(theta, order)
        if "power" in paths.lives.own.held:
            x, y, length, own, left = (of_sets(each, sets) for each in self._at_fixed_power)
        else:
            x, y, length, own, left = self._sums(logs, sets)
        slope = exp(paths.log_change(theta, logs, level, order, collapse=True)) * paths.limit.sign
        correlation, sd_start = FISHER.back(logs["correlation"]), exp(logs["sd_start"])
        shared = sd_start * correlation
        log_v = logs["sigma"] * 2.0
        log_w = log((square(sd_start) - square(shared)) * n + exp(log_v))  # n times the variance of its mean
        over_v, on_mean, on_slope = exp(-log_v), exp(log_w * -0.5) * np.sqrt(n), exp(-logs["sigma"]) * length
        spread = slope * exp(logs["sd_rate"])
        l_mean, l_slope = (spread * x + shared) * on_mean, spread * on_slope
        miss, tilt = (y - (slope * x + paths.limit.start(logs))) * on_mean, (own - slope) * on_slope
        size_of_mean, size_of_slope = square(l_mean) + 1.0, square(l_slope)
        log_size = log(size_of_mean + size_of_slope)
        # As a sum of squares: a difference would lose every digit far from the peak, where a sampler also looks.
        squares = square(miss * l_slope - tilt * l_mean) + square(miss) + square(tilt)
        if self.noise is not None:
            noise = of_sets(self.noise, sets)
            squares = squares + ((size_of_slope + 1.0) * exp(-log_w) + size_of_mean * over_v) * noise
            left = left + noise * (n - 2)
        of_errors = left * over_v + log_v * (n - 1) + log_w + n * np.log(2 * np.pi)
        total = squares * exp(-log_size) + log_size + of_errors
        return paths.summed(total * (-0.5 * self.schedule.copies), level, len(theta))


@dataclass(frozen=True, eq=False)
class RepeatedTest:
    paths: Paths
    schedule: Schedule

    def _own_paths(self, truths: Array, schedule: Schedule, first: Array, second: Array) -> Array:
        """At each reading, for units with these two standard normal deviates."""
        paths, logs = self.paths, self.paths.logs(truths)
        correlation = FISHER.back(logs["correlation"])
        start = np.exp(logs["sd_start"]) * (correlation * first + np.sqrt(1 - correlation**2) * second)
        rate = 1 + np.exp(logs["sd_rate"]) * first
        change = paths.change(truths, schedule.level, schedule.time)
        return paths.limit.start(logs) + schedule.per_reading(start) + change * schedule.per_reading(rate)

    @quiet
    def simulated(self, truths: Array, rng: np.random.Generator) -> RepeatedLikelihood:
        deviates = rng.normal(size=(2, len(truths), len(self.schedule.first)))
        value = self._own_paths(truths, self.schedule, *deviates)
        value += np.exp(self.paths.logs(truths)["sigma"]) * rng.normal(size=value.shape)
        return RepeatedLikelihood(self.paths, self.schedule, value)

    @quiet
    def expected(self, truths: Array) -> RepeatedLikelihood:
        """The log-likelihood is a quadratic in the readings, so three stand-ins for each unit give its mean exactly."""
        one = self.schedule.merged()[0]
        first = np.concatenate([one.first + copy * len(one.time) for copy in range(3)])
        three = Schedule(one.stresses, np.tile(one.level, 3), np.tile(one.time, 3), first, np.tile(one.copies, 3) / 3)
        value = self._own_paths(truths, three, *np.repeat(_STAND_INS, len(one.first), axis=1))
        noise = np.exp(2 * self.paths.logs(truths)["sigma"]) + np.zeros((len(truths), 1))
        return RepeatedLikelihood(self.paths, three, value, noise)
