"""Mean life, as a clock."""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.life.composition import lives_at
from altcore.models.life.distribution import ONE_GROUP, LifeDistribution, clock_reaching
from altcore.models.life.missions import Fleet
from altcore.models.life.series import Series
from altcore.models.life.weak_fraction import unmixed
from altcore.numerics import jet
from altcore.numerics.jet import Num
from altcore.numerics.quadrature import panel_nodes

# The trapezoid rule in ln H converges geometrically, and reaches tails as heavy as t^-1.0003.
_STEP = 0.25
_NODES = np.arange(-36, 12, _STEP)[None]
_LOG_WEIGHTS = _NODES - np.exp(_NODES) + np.log(_STEP)
_NONE_LEFT = 13.0  # in ln H
_PANEL_EDGES = np.append(np.arange(-21, -3, 1.5), np.arange(-3, 12.1, 0.75))[None]  # in each mode's own ln H
_NODES_A_PANEL = 5


def mean_clock(lives: LifeDistribution, theta: Array, order: int) -> Num:
    if isinstance(lives, Fleet):
        return _fleet_mean_clock(lives, theta, order)
    if isinstance(lives, Series):
        return _series_mean_clock(lives, theta, order)
    if not lives.log_time:
        nodes = _NODES < 4
        terms = clock_reaching(lives, theta, order, _NODES[nodes][None]) * np.exp(_LOG_WEIGHTS[nodes])
        return jet.linear(terms, lambda values: values.sum(axis=1, keepdims=True))
    terms = clock_reaching(lives, theta, order, _NODES) + _LOG_WEIGHTS
    return _log_total(terms)


def _log_total(terms: Num) -> Num:
    """Infinite unless the last term vanishes."""
    vanishes = jet.value(terms)[:, -1:] < jet.value(terms).max(axis=1, keepdims=True) - 25
    return jet.where(vanishes, jet.log_sum_exp(terms), np.inf)


@quiet
def _series_mean_clock(lives: Series, theta: Array, order: int) -> Num:
    """The integral of time by density, in panels that follow every mode.

    A percentile leaps where one mode has spent its weak units and the next has yet to begin, so it makes no integrand.
    """
    edges = np.sort(np.hstack([unmixed(mode).clock_at(theta, ONE_GROUP, _PANEL_EDGES) for mode in lives.modes]))
    clocks, weights = panel_nodes(edges, _NODES_A_PANEL)
    cumulative, rate = lives.relative_hazards(theta, np.zeros(clocks.shape[1], dtype=np.intp), clocks, 0.0, order)
    terms = np.log(jet.value(rate) * weights) - jet.value(cumulative) + clocks
    counts = np.isfinite(terms) & (jet.value(cumulative) < np.exp(_NONE_LEFT))
    terms = np.where(counts, terms, -1e100)
    found = np.where(np.isinf(lives.ceiling(theta, ONE_GROUP)), _log_total(terms), np.inf)
    if not order:
        return found
    # Each node's change in ln(rate) - H, to first order in the rate, weighted by its share of the mean.
    shares, size = np.exp(terms - found), theta.shape[1]
    relative, cumulative = jet.where(counts, rate * (1 / jet.value(rate)), 0.0), jet.where(counts, cumulative, 0.0)
    summed = jet.linear(relative - cumulative, lambda values: (values * shares).sum(axis=1, keepdims=True))
    _, gradient, hessian = jet.unpack(summed, size)
    if order == 1:
        return jet.packed(found, gradient)
    of_cumulative = jet.gradient(cumulative, size)
    cross = ((0.5 * of_cumulative - jet.gradient(relative, size)) * shares[..., None]).swapaxes(1, 2) @ of_cumulative
    outer = gradient[..., None] * gradient[..., None, :]
    return jet.packed(found, gradient, hessian + (cross + cross.swapaxes(1, 2))[:, None] - outer)


def _fleet_mean_clock(lives: Fleet, theta: Array, order: int) -> Num:
    def at_row(row: int) -> Num:
        return mean_clock(lives_at(lives.space, lives.conditions.stress[row]), theta, order)

    if lives.space.model.keeps_shape:
        scales = unmixed(lives.rows).log_scale(theta, np.arange(len(lives.weights)), order)
        longer = jet.log_sum_exp(scales + lives.log_shares) - jet.linear(scales, lambda values: values[:, :1])
        return at_row(0) + longer if lives.log_time else at_row(0) * jet.exp(longer)
    means = jet.interleaved([at_row(row) for row in range(len(lives.weights))])
    if lives.log_time:
        return jet.log_sum_exp(means + lives.log_shares)
    return jet.linear(means * np.exp(lives.log_shares), lambda values: values.sum(axis=1, keepdims=True))
