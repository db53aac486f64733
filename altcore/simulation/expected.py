"""The expected data of a test: quadrature rows whose log-likelihood is the expected log-likelihood.

Fisher information, expected failures and the r* correction all come from these rows. Set times are treated
exactly. A rule that counts failures stops where that many are expected, which is right in large samples.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.life.distribution import LifeDistribution, solved_clock
from altcore.models.likelihood import Sample
from altcore.numerics.quadrature import unit_nodes
from altcore.simulation.causes import with_causes
from altcore.simulation.design import Pool
from altcore.simulation.rows import Rows

_ALL_FAILED = np.log(32.0)  # ln H past which no unit survives
_POWER = 5  # nodes are evenly spread in H^(1/5), which tames the logarithms near H = 0
_MOST_REMOVAL_TIMES = 10
_NODES_FOR_STEPS = 400


@lru_cache(maxsize=64)
def _quadrature(pieces: int, nodes: int, is_constant: bool) -> tuple[Array, Array, Array]:
    """Each node's piece, and its position and weight there. The inner pieces are short if there are many."""
    inner = max(4, nodes // 4) if is_constant else int(np.clip(_NODES_FOR_STEPS // pieces, 2, nodes))
    counts = [nodes if piece in (0, pieces - 1) else inner for piece in range(pieces)]
    position, weight = map(np.concatenate, zip(*map(unit_nodes, counts)))
    return np.repeat(np.arange(pieces), counts), position, weight


def _log_cumulative(lives: LifeDistribution, theta: Array, groups: Array, clock: Array) -> Array:
    """ln H of every group at every clock: (sets, groups, clocks) from (sets, groups or 1, clocks)."""
    clock = np.broadcast_to(clock, (len(theta), len(groups), clock.shape[-1]))
    finite = np.isfinite(clock)
    flat = np.where(finite, clock, 1.0).reshape(len(theta), -1)
    s = lives.log_cumulative(theta, np.repeat(groups, clock.shape[-1]), flat).reshape(clock.shape)
    return np.where(finite, s, clock)


def _clocks(lives: LifeDistribution, theta: Array, groups: Array, s: Array) -> Array:
    """The inverse of `_log_cumulative`."""
    s = np.broadcast_to(s, (len(theta), len(groups), s.shape[-1]))
    return lives.clock_at(theta, np.repeat(groups, s.shape[-1]), s.reshape(len(theta), -1)).reshape(s.shape)


def _pooled_clocks(lives: LifeDistribution, theta: Array, pool: Pool, surviving: Array) -> Array:
    """When the pool's units together are down to each surviving share: (sets, 1, shares)."""
    target = np.log(-np.log(np.maximum(surviving, 1e-12)))
    own = _clocks(lives, theta, pool.groups, target)
    if pool.apart or len(pool.groups) == 1 or np.isinf(own).all():
        return np.where(surviving > 0, own, np.inf)
    share = (pool.units / pool.units.sum())[:, None]
    group = np.repeat(pool.groups, len(surviving))

    def pooled_hazards(clock: Array) -> tuple[Array, Array]:
        flat = np.broadcast_to(clock, own.shape).reshape(len(theta), -1)
        s, log_hazard = (part.reshape(own.shape) for part in lives.hazards(theta, group, flat))
        left = (share * np.exp(-np.exp(s))).sum(axis=1, keepdims=True)
        density = (share * np.exp(log_hazard - np.exp(s))).sum(axis=1, keepdims=True)
        return np.log(-np.log(np.minimum(left, 1.0))), np.log(density / left)

    clock = solved_clock(pooled_hazards, target, own.min(axis=1, keepdims=True), own.max(axis=1, keepdims=True))
    return np.where(surviving > 0, clock, np.inf)


def _removal_points(pool: Pool) -> tuple[Array, Array]:
    """At each removal: the share that would still survive had none been removed, and the share not yet removed."""
    rule = pool.rule
    if rule.kind != "progressive":
        return np.array([max(1 - rule.failures / pool.watched, 0.0)]), np.zeros(1)
    at_risk = pool.at_risk
    removals = np.array(rule.removals, dtype=float)
    early = np.flatnonzero(removals[:-1])
    if len(early) > _MOST_REMOVAL_TIMES:
        # Neighbouring removals are merged at their mean position: many small ones add cost, not accuracy.
        merged = np.zeros(len(removals))
        for part in np.array_split(early, _MOST_REMOVAL_TIMES):
            merged[int(round(np.average(part, weights=removals[part])))] = removals[part].sum()
        removals = np.append(merged[:-1], removals[-1])
        at_risk = at_risk[0] - np.cumsum([0.0, *(removals[:-1] + 1)])
    used = np.append(np.flatnonzero(removals[:-1]), len(removals) - 1)
    staying = np.cumprod(1 - removals / np.maximum(at_risk - 1, 1))
    staying[-1] = 0.0
    return np.cumprod(1 - 1 / at_risk)[used], staying[used]


def _watched(rows: Rows, theta: Array, pool: Pool, stop_times: Array, nodes: int) -> None:
    """Rows for levels under continuous watch. `stop_times` has the set time of each of the pool's groups, or of all."""
    lives = rows.lives
    rule = pool.rule
    groups = pool.groups
    sets = len(theta)
    ends = lives.to_clock(stop_times[None, :, None])
    staying = np.zeros(1)
    if rule.counts_failures:
        surviving, staying = _removal_points(pool)
        ends = rule.stop(_pooled_clocks(lives, theta, pool, surviving), ends)
    s_ends = np.minimum(_log_cumulative(lives, theta, groups, ends), _ALL_FAILED)
    edges = s_ends
    for splits in (lives.to_clock(lives.conditions.starts[None, groups, 1:]), lives.bends(theta, groups)):
        if splits.shape[-1]:
            reached = np.minimum(_log_cumulative(lives, theta, groups, splits), s_ends[..., -1:])
            edges = np.sort(np.concatenate([edges, reached], axis=-1), axis=-1)
    present = np.append(1.0, staying)
    roots = np.exp(edges / _POWER)
    units = pool.units[:, None]
    piece, position, weight = _quadrature(edges.shape[-1], nodes, lives.conditions.is_constant)
    low = np.concatenate([np.zeros((*roots.shape[:2], 1)), roots[..., :-1]], axis=-1)[..., piece]
    width = roots[..., piece] - low
    root = low + width * position
    on_test = present[(s_ends[..., None, :] < edges[..., None]).sum(axis=-1)][..., piece]
    mass = units * on_test * width * weight * _POWER * root ** (_POWER - 1) * np.exp(-(root**_POWER))
    clock = _clocks(lives, theta, groups, np.maximum(_POWER * np.log(root), -700.0))
    rows.points(np.repeat(groups, len(position)), mass.reshape(sets, -1), clock.reshape(sets, -1), 1.0)
    leaving = units * -np.diff(present) * np.exp(-np.exp(s_ends))
    # Past the last survivor any clock will do, so long as the likelihood stays finite there.
    gone = s_ends >= _ALL_FAILED
    clock = np.where(gone, clock[..., -1:], ends).reshape(sets, -1)
    rows.points(np.repeat(groups, s_ends.shape[-1]), np.where(gone, 0.0, leaving).reshape(sets, -1), clock, 0.0)


def _inspected(rows: Rows, theta: Array, pool: Pool) -> None:
    clocks = rows.lives.to_clock(np.array(pool.rule.inspections))
    s = _log_cumulative(rows.lives, theta, pool.groups, clocks[None, None])
    failed_by = -pool.units[:, None] * np.expm1(-np.exp(s))
    if pool.rule.kind == "one_shot":
        shares = pool.rule.opened_shares
        rows.opened(pool.groups, clocks, failed_by * shares, pool.units[:, None] * shares)
    else:
        rows.inspected(pool.groups, clocks, failed_by, pool.units)


@quiet
def expected_sample(
    lives: LifeDistribution, theta: Array, pools: Sequence[Pool], nodes: int = 28, masked: float = 0.0
) -> Sample:
    """One expected data set for each point in theta. `masked` is the share of failures whose mode is not found."""
    rows = Rows(lives, len(theta))
    # New units that stop by time alone are worked together, which saves most of the cost of a small test.
    timed = [pool for pool in pools if pool.rule.kind == "type1" and not pool.entry]
    if timed:
        groups, units = (np.concatenate(each) for each in zip(*((pool.groups, pool.units) for pool in timed)))
        times = np.array([pool.rule.time for pool in timed for _ in pool.groups])
        _watched(rows, theta, Pool(timed[0].rule, groups, units), times, nodes)
    for pool in pools:
        rows.begin(pool)
        if pool.rule.is_inspected:
            _inspected(rows, theta, pool)
        elif pool.rule.kind != "type1" or pool.entry:
            _watched(rows, theta, pool, np.array([pool.rule.time]), nodes)
    return with_causes(lives, theta, rows.sample(), masked, rng=None)
