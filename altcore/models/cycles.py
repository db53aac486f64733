"""What a duty cycle changes, beside the same rows as shares of time (the *averaged* life).

Within its first few hundred cycles a life is *jagged* in the parameters: it leaps across a row that does little harm.
The chance of surviving to a fixed time is always smooth, so sums over a fixed *lattice* of times can carry derivatives.
"""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.mission import Mission
from altcore.models import jet, means, tails
from altcore.models.jet import Num
from altcore.models.lives import ONE_GROUP, Lives
from altcore.models.series import Series

_MANY_CYCLES = 500  # past which the order of the rows moves a life by under 0.2%
NODES = 1024
_EVEN, _STEP = np.linspace(-3.05, 2.4, NODES, retstep=True)
_LOG_CYCLES = 2 * np.sinh(_EVEN)  # the lattice: from 1e-9 to 50,000 cycles, and closest around one
_LOG_WIDTHS = np.log(2 * np.cosh(_EVEN) * _STEP)
_NONE_LEFT = 6.0  # in ln H


def jagged_below(lives: Lives, cycle: Mission) -> float:
    return float(lives.to_clock(np.array(_MANY_CYCLES * sum(cycle.weights))))


def _lattice(cycle: Mission) -> Array:
    """Its log times, as one row."""
    return (_LOG_CYCLES + np.log(sum(cycle.weights)))[None]


def _cumulative(s: Num) -> Num:
    return jet.exp(jet.where(jet.value(s) < _NONE_LEFT, s, _NONE_LEFT))


@quiet
def mean_clock(lives: Lives, averaged: Lives, theta: Array, order: int) -> Num:
    """Its derivatives are the averaged life's. Among many points the error of a few nodes averages out."""
    count = 8192 if len(theta) == 1 else 128
    s = tails.from_probability((np.arange(count)[None] + 0.5) / count)
    own, steady = (each.to_time(each.clock_at(theta, ONE_GROUP, s)) for each in (lives, averaged))
    found = means.mean_clock(averaged, theta, order)
    mean_time = lives.to_time(jet.value(found)) + (own - steady).mean(axis=1, keepdims=True)
    return found + np.nan_to_num(lives.to_clock(mean_time) - jet.value(found))


@quiet
def smooth_mean_clock(lives: Lives, averaged: Lives, cycle: Mission, theta: Array, order: int) -> Num:
    """The averaged life's mean, plus the area between the two reliability curves."""
    log_times = _lattice(cycle)
    clocks = lives.to_clock(np.exp(log_times))
    own, steady = (
        jet.exp(-_cumulative(each.log_cumulative(theta, ONE_GROUP, clocks, order))) for each in (lives, averaged)
    )
    area = jet.linear((own - steady) * np.exp(log_times + _LOG_WIDTHS), lambda terms: terms.sum(axis=1, keepdims=True))
    found = means.mean_clock(averaged, theta, order)
    return found + jet.log(area * jet.exp(-found) + 1.0) if lives.log_time else found + area


def _log_chances(series: Series, clocks: Array, theta: Array, order: int) -> list[Num]:
    """Of failing by each mode by the last clock. Between two clocks, modes share the failures as they share H."""
    cumulative = [_cumulative(s) for s in series.each(theta, ONE_GROUP, clocks, order)[0]]
    gains = [jet.linear(each, lambda values: np.diff(values, prepend=0.0)) for each in cumulative]
    gain = sum(gains) + 1e-4  # which keeps the next line from dividing by zero
    failing_per_gain = jet.exp(sum(gains) - sum(cumulative) + tails.log_cdf(jet.log(gain)) - jet.log(gain))
    return [
        jet.log(jet.linear(own * failing_per_gain, lambda terms: terms.sum(axis=1, keepdims=True)) + 1e-100)
        for own in gains
    ]


@quiet
def log_chance_ratios(
    lives: Series, averaged: Series, cycle: Mission, time: float, theta: Array, order: int
) -> list[Num]:
    """Each mode's chance of having failed a unit by `time`, over that for the averaged life."""
    clocks = np.minimum(_lattice(cycle), np.log(time))
    own, steady = (_log_chances(each, clocks, theta, order) for each in (lives, averaged))
    return [mine - theirs for mine, theirs in zip(own, steady)]
