"""The seeded simulator: any model, profile and scheme, for a stack of tests at once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.life import MODE, LifeData
from altcore.data.scheme import Scheme
from altcore.data.times import snapped
from altcore.errors import InputError
from altcore.models.competing import AnyModel
from altcore.models.life.distribution import LifeDistribution
from altcore.models.life.series import UNKNOWN
from altcore.models.likelihood import Block, Points, Sample, Spans
from altcore.simulation.causes import with_causes
from altcore.simulation.design import MOST_UNITS, Design, Pool, apportion
from altcore.simulation.rows import Rows


def generator(seed: int | None, *stream: int) -> np.random.Generator:
    """Independent streams from one seed. No seed means seed 0, so every result repeats."""
    if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
        raise InputError(f"The seed is {seed!r}. Give a whole number from 0 up.")
    return np.random.default_rng([seed or 0, *stream])


def sets_at_once(design: Design, most: int = 1000) -> int:
    """How many tests to simulate in one call, to bound memory."""
    return int(np.clip(2_000_000 // sum(design.units), 1, most))


def _inspected(rows: Rows, theta: Array, pool: Pool, rng: np.random.Generator) -> None:
    rule = pool.rule
    group = pool.groups
    units = int(pool.units[0])
    clocks = rows.lives.to_clock(np.array(rule.inspections))
    surviving = np.exp(-np.exp(rows.lives.log_cumulative(theta, np.repeat(group, len(clocks)), clocks[None])))
    if rule.kind == "one_shot":
        opened = apportion(rule.opened_shares, units)
        rows.opened(group, clocks, rng.binomial(opened, 1 - surviving)[:, None], opened)
        return
    chances = -np.diff(surviving, axis=1, prepend=1.0, append=0.0).clip(max=0.0)
    counts = rng.multinomial(units, np.broadcast_to(chances, (rows.sets, len(clocks) + 1)))
    rows.inspected(group, clocks, np.cumsum(counts[:, None, :-1], axis=-1), pool.units)


def _one_level(rows: Rows, theta: Array, pool: Pool, rng: np.random.Generator) -> None:
    """Failures are drawn in order, on the scale of cumulative hazard, so survivors cost a single row."""
    lives = rows.lives
    rule = pool.rule
    group = pool.groups
    units = pool.units[0]
    at_risk = pool.at_risk[: rule.failures] if rule.kind in ("type2", "hybrid1") else pool.at_risk
    s = np.log(np.cumsum(rng.standard_exponential((rows.sets, len(at_risk))) / at_risk, axis=1))
    end = lives.to_clock(np.full((1, 1), rule.time))
    s_end = lives.log_cumulative(theta, group, end) if np.isfinite(rule.time) else np.inf
    failed = s <= rule.stop(s[:, [rule.failures - 1]], s_end)
    kept = max(int(failed.sum(axis=1).max()), rule.failures, 1)
    failed = failed[:, :kept]
    clock = lives.clock_at(theta, np.repeat(group, kept), s[:, :kept])
    stop = rule.stop(clock[:, [rule.failures - 1]], end)
    rows.points(group, failed, np.where(failed, clock, stop), 1.0)
    if rule.kind == "progressive":
        rows.points(group, np.array(rule.removals), clock, 0.0)
    elif rule.kind != "complete":
        rows.points(group, units - failed.sum(axis=1, keepdims=True), stop, 0.0)


def _several_levels(rows: Rows, theta: Array, pool: Pool, rng: np.random.Generator) -> None:
    """A rule that counts failures over several levels needs every unit's life."""
    rule = pool.rule
    group = np.repeat(pool.groups, pool.units.astype(int))
    life = rows.lives.clock_at(theta, group, np.log(rng.standard_exponential((rows.sets, len(group)))))
    if rule.kind != "progressive":
        deciding = np.partition(life, rule.failures - 1, axis=1)[:, [rule.failures - 1]]
        stop = rule.stop(deciding, rows.lives.to_clock(np.array(rule.time)))
        rows.points(group, 1.0, np.minimum(life, stop), life <= stop)
        return
    lottery = rng.random(life.shape)
    left_at = np.full(life.shape, np.inf)
    for failures, removed in enumerate(rule.removals):
        if removed:
            now = np.partition(np.where(np.isinf(left_at), life, np.inf), failures, axis=1)[:, [failures]]
            tickets = np.where(np.isinf(left_at) & (life > now), lottery, np.inf)
            chosen = tickets <= np.partition(tickets, removed - 1, axis=1)[:, [removed - 1]]
            left_at = np.where(chosen, now, left_at)
    rows.points(group, 1.0, np.minimum(life, left_at), np.isinf(left_at))


@quiet
def draw_samples(lives: LifeDistribution, theta: Array, design: Design, sets: int, rng: np.random.Generator) -> Sample:
    """`sets` simulated tests, from one parameter point or from one point each."""
    return draw_pools(lives, np.broadcast_to(theta, (sets, theta.shape[-1])), design.pools(), design.masked, rng)


def draw_pools(
    lives: LifeDistribution, theta: Array, pools: Sequence[Pool], masked: float, rng: np.random.Generator
) -> Sample:
    """A simulated test for each point."""
    units = np.concatenate([pool.units for pool in pools])
    if (units != units.round()).any() or units.sum() > MOST_UNITS:
        raise InputError(f"A simulated test needs whole numbers of units, {MOST_UNITS:,} at most. Change the units.")
    rows = Rows(lives, len(theta))
    for pool in pools:
        rows.begin(pool)
        if pool.rule.is_inspected:
            _inspected(rows, theta, pool, rng)
        elif len(pool.groups) == 1:
            _one_level(rows, theta, pool, rng)
        else:
            _several_levels(rows, theta, pool, rng)
    return with_causes(lives, theta, rows.sample(), masked, rng)


def _as_table(lives: LifeDistribution, block: Block) -> Array:
    """The first data set's rows, as level, lower, upper, entry, cause and count."""

    def ages(clock: Array) -> Array:
        return np.where(np.isneginf(clock[0]), 0.0, lives.to_time(clock[0]))

    lower = upper = lives.to_time(block.clock[0])
    if isinstance(block, Spans):
        lower = ages(block.opening)
    elif isinstance(block, Points):
        upper = np.where(block.failed[0] > 0, upper, np.inf)
    entry = 0 * block.group if block.entry is None else ages(block.entry)
    cause = 0 * block.group if block.cause is None else np.where(np.isfinite(upper), block.cause[0], UNKNOWN)
    return np.column_stack([block.group, lower, upper, entry, cause, block.weight[0]])


def _with_modes(data: LifeData, model: AnyModel, cause: Array) -> LifeData:
    if len(model.parts) == 1:
        return data
    if MODE in data.stresses:
        return replace(data, labels={MODE: data.stresses[MODE]}, mode_column=MODE, each_mode=True)
    modes = np.array([*model.parts, "unknown"])[cause]
    return replace(data, labels={MODE: np.where(data.failed, modes, "")}, mode_column=MODE)


def to_life_data(lives: LifeDistribution, sample: Sample, design: Design, time_unit: str = "") -> LifeData:
    """The first data set of a simulated stack, with the design's scheme attached."""
    table = np.vstack([_as_table(lives, block) for block in sample.blocks])
    table = table[table[:, -1] > 0]
    if not np.isfinite(table[:, 1]).all():
        raise InputError(
            "These parameter values give lives too long to hold in a number. Check them, or set a stopping time."
        )
    set_times = [
        time for rule in design.scheme.rules for time in (rule.time, *rule.inspections, *dict(rule.withdrawals))
    ]
    table[:, 1:4] = snapped(table[:, 1:4], np.array([*set_times, *design.ages[design.ages > 0]]))
    distinct, position = np.unique(table[:, :-1], axis=0, return_inverse=True)
    level, lower, upper, entry, cause = distinct.T
    level = level.astype(int)
    count = np.bincount(position.ravel(), table[:, -1])
    data = LifeData.from_levels(design.profiles, level, lower, upper, count, time_unit=time_unit)
    data = _with_modes(replace(data, entry=entry) if entry.any() else data, lives.space.model, cause.astype(int))
    if len(data.level_rows) != len(design.levels):
        return data
    rules = design.scheme.rules
    in_data_order = rules if len(rules) == 1 else tuple(rules[index] for index in level[data.level_rows])
    return replace(data, scheme=Scheme(in_data_order, design.scheme.overall))


def simulate(
    model: AnyModel, values: Mapping[str, float], design: Design, seed: int | None = None, time_unit: str = ""
) -> LifeData:
    """One test of `design`, simulated from `model` at `values` of every free parameter under any of their names.

    The same `seed` gives the same test, and the data's times are said to be in `time_unit`.

    Example:
        >>> design = altcore.Design([{}], [20], altcore.Scheme.of("type2", failures=5))
        >>> altcore.simulate(altcore.Model("weibull"), {"scale": 1000, "shape": 2}, design, seed=1).failures
        5
    """
    lives = design.lives(model)
    sample = draw_samples(lives, lives.space.point(values)[None], design, 1, generator(seed))
    return to_life_data(lives, sample, design, time_unit)
