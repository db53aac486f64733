"""The likelihood of a repeated test: a mixed model, in which each unit has its own start and rate.

A unit's readings are normal, with the measurement error's variance v and two shared terms. Its random rate is the
vector l, and the rest of its random start only adds to the variance of its mean. Woodbury's identity leaves five sums.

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
from altcore.numerics.jet import Num, exp, log

_ANGLES = 2 * np.pi * np.arange(3) / 3
_STAND_INS = np.sqrt(2) * np.array([np.cos(_ANGLES), np.sin(_ANGLES)])  # with the moments of two standard normals


class Sums(NamedTuple):
    """For each unit: the means of its clock x and its values y, and their centred squares and product."""

    x: Num
    y: Array
    xx: Num
    xy: Num
    yy: Array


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
        return Sums(x, mean, xx, xy, squares)

    @cached_property
    def _at_fixed_power(self) -> Sums:
        return self._sums(self.paths.lives.own.held, None)

    @quiet
    def __call__(self, theta: Array, sets: Array | None = None, order: int = 2) -> tuple[Array, Array, Array]:
        paths, n, level = self.paths, self._counts, self.schedule.level[self.schedule.first]
        logs = paths.logs(theta, order)
        if "power" in paths.lives.own.held:
            x, y, xx, xy, yy = (of_sets(each, sets) for each in self._at_fixed_power)
        else:
            x, y, xx, xy, yy = self._sums(logs, sets)
        slope = exp(paths.log_change(theta, logs, level, order, collapse=True)) * paths.limit.sign
        correlation, sd_start = FISHER.back(logs["correlation"]), exp(logs["sd_start"])
        shared = sd_start * correlation
        log_v = logs["sigma"] * 2.0
        log_w = log((sd_start * sd_start - shared * shared) * n + exp(log_v))  # n times the variance of its mean
        over_v, over_w = exp(-log_v), exp(-log_w) * n
        l_slope = slope * exp(logs["sd_rate"])
        l_mean = l_slope * x + shared
        miss = y - (slope * x + paths.limit.start(logs))
        tilt = xy - slope * xx
        on_mean, on_slope = l_mean * over_w, l_slope * over_v
        log_size = log(l_mean * on_mean + l_slope * on_slope * xx + 1.0)
        along = miss * on_mean + tilt * on_slope
        explained = along * along
        squares = miss * miss * over_w + (yy - slope * (tilt + xy)) * over_v
        if self.noise is not None:
            noise = of_sets(self.noise, sets)
            explained = explained + (on_mean * on_mean * (1 / n) + on_slope * on_slope * xx) * noise
            squares = squares + (over_w * (1 / n) + over_v * (n - 1)) * noise
        total = squares - explained * exp(-log_size) + log_size + (log_v * (n - 1) + log_w + n * np.log(2 * np.pi))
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
