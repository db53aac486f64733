"""Mean life and the modes' shares under a duty cycle. The *averaged* life is that with the rows as shares of time.

Within its first few hundred cycles a life is *jagged* in the parameters: it leaps across a row that does little harm.
The chance of surviving to a fixed time is always smooth, so sums over fixed times can carry derivatives. Those times
are laid out for one point, the *anchor*, and reach far enough to serve the points around it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.mission import Mission
from altcore.models.life import means
from altcore.models.life.distribution import ONE_GROUP, LifeDistribution
from altcore.models.life.series import Series
from altcore.numerics import jet, tails
from altcore.numerics.jet import Num
from altcore.numerics.quadrature import panel_nodes

_MANY_CYCLES = 500  # past which the order of the rows moves a life by under 0.2%
_MOST_CHANGES = 600  # of row, that are followed one by one
_DEPTHS = np.arange(-12, 4.6, 0.5)  # in ln H
_BEYOND = np.geomspace(0.03, 15, 24)
_NODES_A_PANEL = 2
_NONE_LEFT = 6.0  # in ln H
TYPICAL_NODES = 500


def jagged_below(lives: LifeDistribution, cycle: Mission) -> float:
    return float(lives.to_clock(np.array(_MANY_CYCLES * sum(cycle.weights))))


def _percentile_clocks(lives: LifeDistribution, anchor: Array, count: int) -> Array:
    """The clocks at evenly spaced fractions failed."""
    return lives.clock_at(anchor[None], ONE_GROUP, tails.from_probability((np.arange(count)[None] + 0.5) / count))[0]


@quiet
def _edges(lives: LifeDistribution, cycle: Mission, anchor: Array) -> Array:
    """Rising times, between which reliability is nearly a polynomial."""
    deep = lives.clock_at(anchor[None], ONE_GROUP, _DEPTHS[None])[0]
    deep = deep[np.isfinite(lives.to_time(deep))]
    first, last = (deep.min(), deep.max()) if len(deep) else (0.0, 1.0)
    beyond = _BEYOND if lives.log_time else _BEYOND * (last - first)
    ends = np.cumsum([duration for duration in cycle.weights if duration])
    nearly_all = lives.to_time(deep[_DEPTHS[: len(deep)] <= 2].max(initial=first))
    cycles = 2 + 2 * max(float(nearly_all), 0.0) / ends[-1]
    is_followed = cycles * len(ends) <= _MOST_CHANGES
    changes = (ends + ends[-1] * np.arange(int(cycles))[:, None]).ravel() if is_followed else []
    percentiles = _percentile_clocks(lives, anchor, 32 if is_followed else 256)
    clocks = np.concatenate([deep, percentiles, np.linspace(first, last, 64), first - beyond, last + beyond])
    times = np.append(lives.to_time(clocks), changes)
    return np.unique(times[np.isfinite(times)])


def _cumulative(s: Num) -> Num:
    return jet.exp(jet.where(jet.value(s) < _NONE_LEFT, s, _NONE_LEFT))


def _total(terms: Num) -> Num:
    return jet.linear(terms, lambda values: values.sum(axis=1, keepdims=True))


@quiet
def mean_around(
    lives: LifeDistribution, averaged: LifeDistribution, cycle: Mission, anchor: Array
) -> Callable[[Array, int], Num]:
    """A function of theta and the order of derivatives, which gives the mean life as a clock."""
    if means.mean_clock(averaged, anchor[None], 0).item() < jagged_below(lives, cycle):
        return partial(_area_under_reliability, lives, averaged, _edges(lives, cycle, anchor))
    own, steady = (lives.to_time(_percentile_clocks(each, anchor, 1024)) for each in (lives, averaged))
    return partial(_lagging_mean, averaged, float(np.nan_to_num(np.mean(own - steady))))


@quiet
def _lagging_mean(averaged: LifeDistribution, lag: float, theta: Array, order: int) -> Num:
    found = means.mean_clock(averaged, theta, order)
    return found + np.nan_to_num(averaged.to_clock(averaged.to_time(jet.value(found)) + lag) - jet.value(found))


@quiet
def _area_under_reliability(
    lives: LifeDistribution, averaged: LifeDistribution, edges: Array, theta: Array, order: int
) -> Num:
    times, weights = panel_nodes(edges, _NODES_A_PANEL)
    s = lives.log_cumulative(theta, ONE_GROUP, lives.to_clock(times)[None], order)
    area = _total(jet.exp(-_cumulative(s)) * weights) + edges[0]
    is_finite = np.isfinite(means.mean_clock(averaged, theta, 0))
    return jet.where(is_finite, jet.log(area) if lives.log_time else area, np.inf)


def chances_around(lives: Series, cycle: Mission, time: float, anchor: Array) -> Callable[[Array, int], list[Num]]:
    """A function of theta and the order, which gives the log chance of failing by each mode by `time`."""
    edges = _edges(lives, cycle, anchor)
    times = np.append(edges, panel_nodes(edges, _NODES_A_PANEL)[0])
    return partial(_log_chances, lives, np.log(np.unique(np.minimum(times, time))))


@quiet
def _log_chances(lives: Series, clocks: Array, theta: Array, order: int) -> list[Num]:
    """Between two clocks, the modes share the failures as they share the gain in H."""
    cumulative = [_cumulative(s) for s in lives.each(theta, ONE_GROUP, clocks[None], order)[0]]
    gains = [jet.linear(each, lambda values: np.diff(values, prepend=0.0)) for each in cumulative]
    gain = sum(gains)
    log_gain = jet.log(jet.where(jet.value(gain) > 1e-9, gain, 1e-9))
    failing_per_gain = jet.exp(gain - sum(cumulative) + tails.log_cdf(log_gain) - log_gain)
    return [jet.log(_total(own * failing_per_gain) + 1e-100) for own in gains]
