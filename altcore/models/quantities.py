"""Everything that can be predicted, each written once over a stack of parameter points.

A quantity is computed on a working scale on which it is unbounded, so limits carried back stay in range.
"""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.mission import Mission
from altcore.data.profile import Profile
from altcore.data.use import as_use
from altcore.errors import InputError
from altcore.models.competing import one_mode
from altcore.models.life import cycles
from altcore.models.life.composition import lives_at, lives_under
from altcore.models.life.conditions import Conditions
from altcore.models.life.distribution import ONE_GROUP, LifeDistribution, clock_reaching
from altcore.models.life.means import mean_clock
from altcore.models.life.missions import Cycle, Fleet, lives_on
from altcore.models.life.series import Series
from altcore.models.life.weak_fraction import unmixed
from altcore.models.parameters.aliases import LOGIT, ParameterAlias
from altcore.models.parameters.space import Space
from altcore.models.stresses import StressOrMission
from altcore.numerics import jet, tails
from altcore.numerics.jet import Jet, Num, identity

Where = StressOrMission | Profile | None
Formula = Callable[[Array, int, Array], Num]
_FINE_NODES = 96
_CELLS_AT_ONCE = 100_000  # points times arguments times rows
_LAST_CLOCK = 100.0  # stands for ever, yet a duty cycle can still be followed to it


@dataclass(frozen=True)
class _Known:
    """A formula that equals another of the same `meaning` in the same space, so that their limits can be shared."""

    formula: Formula = field(compare=False)
    meaning: bytes

    def __call__(self, theta: Array, order: int, arguments: Array) -> Num:
        return self.formula(theta, order, arguments)


def _asked(what: str, space: Space, *given: object) -> bytes:
    plain = [dict(each) if isinstance(each, Mapping) else each for each in given]
    return pickle.dumps((what, [part.number for part in space.acting], plain))


class Derivatives(NamedTuple):
    value: Array
    gradient: Array
    hessian: Array


@dataclass(frozen=True, eq=False)
class UnderCycle:
    """What more a quantity needs when use is a duty cycle. `cycles` defines the terms."""

    smoothed: Callable[[Array], "Quantity"]  # see `Quantity.smooth_at`
    is_anchored: bool = False  # `smoothed` is exact too, and saves laying the formula out again
    jagged_below: float = -np.inf  # the working value under which a life spans few cycles
    failed_by: Callable[[Array], "Quantity"] | None = None  # for a percentile: the fraction failed by these clocks


@dataclass(frozen=True, eq=False)
class Quantity:
    """Something to predict. `formula(theta, order, arguments)` gives (points, arguments), on the working scale."""

    names: tuple[str, ...]
    formula: Formula
    back: Callable[[Num], Num] = jet.exp
    arguments: Array = field(default_factory=lambda: np.zeros(1))
    falling: bool = False  # `back` reverses the order
    is_parameter: bool = False
    is_life: bool = False  # a percentile, as a time
    is_probability: bool = False  # a reliability or a fraction failed
    depth: Callable[[Array], Array] | None = None  # at one point: how far into the distribution each lies, as ln H
    rows: int = 1  # of a mission, each of which costs as much as an argument
    cycle: UnderCycle | None = None
    by_mode: Callable[[], list["Quantity"]] = list  # the same, had each of several failure modes acted alone
    worse: float = -1.0  # the way in which more failures move the working value

    @property
    def key(self) -> tuple[Formula, bytes]:
        """Two quantities with one key have the same working values."""
        return self.formula, self.arguments.tobytes()

    def smooth_at(self, theta: Array) -> "Quantity":
        """For methods that follow derivatives. Under a cycle it is the averaged life, taken back to time at theta."""
        return self.cycle.smoothed(theta) if self.cycle else self

    def is_jagged(self, theta: Array) -> bool:
        """Whether it is a life that spans so few duty cycles that their rows make it leap with the parameters."""
        if not self.cycle or self.cycle.jagged_below == -np.inf:
            return False
        return bool((self.working(theta[None]) < self.cycle.jagged_below).any())

    @quiet
    def working(self, theta: Array) -> Array:
        if self.cycle and self.cycle.is_anchored:
            return self.smooth_at(_middle(theta)).working(theta)
        pieces = np.array_split(
            theta, min(len(theta), 1 + len(theta) * len(self.names) * self.rows // _CELLS_AT_ONCE) or 1
        )
        shape = len(self.names)
        return np.vstack(
            [np.broadcast_to(self.formula(part, 0, self.arguments[None]), (len(part), shape)) for part in pieces]
        )

    @quiet
    def derivatives(self, theta: Array, order: int, which: Array | None = None) -> Derivatives:
        """Value, gradient and Hessian: of every argument, or of argument `which[i]` at point i."""
        arguments = self.arguments[None] if which is None else self.arguments[which][:, None]
        total = self.formula(theta, order, arguments) + np.zeros((len(theta), arguments.shape[1]))
        parts = jet.unpack(total, theta.shape[1])
        return Derivatives(*(parts if which is None else (part[:, 0] for part in parts)))

    @quiet
    def natural(self, working: Array) -> Array:
        return self.back(working)

    @property
    def extremes(self) -> Array:
        """The least and the greatest value that it can approach."""
        return np.sort(self.natural(np.array([-np.inf, np.inf])))

    def values(self, theta: Array) -> Array:
        """(points, arguments), on the natural scale."""
        return self.natural(self.working(theta))


def lives_where(space: Space, at: Where) -> LifeDistribution:
    if isinstance(at, Mission):
        return lives_on(space, at)
    if isinstance(at, Profile):
        return lives_under(space, Conditions.of_profiles(space.model, [at]))
    return lives_at(space, space.model.stress_vector(at))


def _cycle_of(at: Where) -> Mission | None:
    return at if isinstance(at, Mission) and at.kind == "cycle" else None


def _rows(lives: LifeDistribution) -> int:
    return len(lives.conditions) * len(lives.modes)


def _by_mode(space: Space, build: Callable[[Space], Quantity]) -> Callable[[], list[Quantity]]:
    rivals = space.acting if len(space.acting) > 1 else []
    return lambda: [build(space.with_acting([part])) for part in rivals]


@quiet
def _rescaled(exact: Quantity, averaged: Quantity, theta: Array) -> Quantity:
    """A life under a cycle as the averaged life, stretched to agree with it at theta."""
    ratio = np.nan_to_num(exact.values(theta[None])[0] / averaged.values(theta[None])[0], nan=1.0, posinf=1.0)

    def formula(theta: Array, order: int, arguments: Array) -> Num:
        own = np.abs(arguments[..., None] - averaged.arguments).argmin(axis=-1)
        found = averaged.formula(theta, order, arguments)
        return found + np.log(ratio[own]) if averaged.back is jet.exp else found * ratio[own]

    return replace(averaged, formula=formula)


def _middle(theta: Array) -> Array:
    return np.median(np.nan_to_num(theta), axis=0)


def _anchored(
    quantity: Quantity, formula_around: Callable[[Array], Formula], jagged_below: float = -np.inf
) -> Quantity:
    """With a formula that is laid out for an anchor (see `cycles`): the fitted point, or the middle of the points."""
    quantity = replace(quantity, rows=quantity.rows + cycles.TYPICAL_NODES)

    def formula(theta: Array, order: int, arguments: Array) -> Num:
        return formula_around(_middle(theta))(theta, order, arguments)

    def smoothed(anchor: Array) -> Quantity:
        return replace(
            quantity,
            formula=formula_around(anchor),
            by_mode=lambda: [alone.smooth_at(anchor) for alone in quantity.by_mode()],
        )

    return replace(quantity, formula=formula, cycle=UnderCycle(smoothed, is_anchored=True, jagged_below=jagged_below))


def _group(arguments: Array) -> Array:
    return np.zeros(arguments.shape[1], dtype=np.intp)


def _numbers(given: float | Array, what: str) -> Array:
    try:
        return np.atleast_1d(np.asarray(given, dtype=float)).ravel()
    except (TypeError, ValueError):
        raise InputError(f"The {what} is given as '{given}'. Give a number.") from None


def _clocks(lives: LifeDistribution, time: float | Array, name: str) -> tuple[tuple[str, ...], Array]:
    times = _numbers(time, "time")
    if not len(times) or not np.isfinite(times).all() or (lives.log_time and (times <= 0).any()):
        raise InputError("The time to predict at must be a finite number above zero. Correct it.")
    return tuple(f"{name}({moment:g})" for moment in times), lives.to_clock(times)


def _depth_at(lives: LifeDistribution, clocks: Array, theta: Array) -> Array:
    return lives.log_cumulative(theta[None], np.zeros(len(clocks), dtype=np.intp), clocks[None])[0]


def life_name(fraction: float) -> str:
    return f"B{100 * fraction:.6g}"


def quantile(space: Space, p: float | Array, at: Where) -> Quantity:
    fractions = _numbers(p, "fraction failed")
    lives = lives_where(space, at)
    if not len(fractions) or not ((fractions > 0) & (fractions < 1)).all():
        raise InputError("The fraction failed must lie between 0 and 1. For the B10 life give 0.1.")
    depths = tails.from_probability(fractions)
    found = Quantity(
        names=tuple(map(life_name, fractions)),
        formula=_Known(partial(clock_reaching, lives), _asked("life", space, at)),
        back=jet.exp if lives.log_time else identity,
        arguments=depths,
        is_life=True,
        depth=lambda theta: depths,
        rows=_rows(lives),
        by_mode=_by_mode(space, lambda alone: quantile(alone, p, at)),
    )
    if not (cycle := _cycle_of(at)):
        return found
    if isinstance(lives, Cycle):
        smoothed = partial(_through_cycle, lives, p, cycle)
    else:
        smoothed = partial(_rescaled, found, quantile(space, p, cycle.averaged()))
    under_cycle = UnderCycle(
        smoothed,
        jagged_below=cycles.jagged_below(lives, cycle),
        failed_by=lambda clocks: cdf(space, lives.to_time(clocks), at),
    )
    return replace(found, cycle=under_cycle)


def _through_cycle(lives: Cycle, p: float | Array, at: Mission, theta: Array, log: bool = False) -> Quantity:
    def back(clock: Num) -> Num:
        age = lives.to_time(np.asarray(jet.value(clock), dtype=float))
        time = lives.time_of_age(theta[None], age.reshape(1, -1)).reshape(age.shape)
        value = lives.to_clock(time) if log else time
        slope = time if lives.log_time and not log else np.ones(age.shape)
        return clock.chain(value, slope, 0.0) if isinstance(clock, Jet) else value

    return replace(quantile(lives.space, p, at.averaged()), back=back)


def quantile_across(space: Space, p: float, stresses: Array) -> Quantity:
    """One percentile at each of several stresses, given a row each."""
    lives = lives_at(space, stresses)
    groups = np.arange(len(stresses))
    s = tails.from_probability(np.array([[p]]))

    def formula(theta: Array, order: int, which: Array) -> Num:
        clocks = clock_reaching(lives, theta, order, s, groups)
        return jet.linear(clocks, lambda values: np.take_along_axis(values, which, axis=1))

    names = tuple(f"{life_name(p)} at stress {group + 1}" for group in groups)
    back = jet.exp if lives.log_time else identity
    return Quantity(
        names, formula, back, groups, by_mode=_by_mode(space, lambda one: quantile_across(one, p, stresses))
    )


def log_quantile(space: Space, p: float | Array, at: Where) -> Quantity:
    if not space.model.log_time:
        raise InputError("This distribution's percentiles may be negative, so they have no log. Use the time scale.")
    life = quantile(space, p, at)
    names = tuple(f"ln {name}" for name in life.names)
    logged = replace(life, names=names, back=identity, is_life=False)
    if not life.cycle:
        return logged

    def smoothed(theta: Array) -> Quantity:
        if (cycle := _cycle_of(at)) and isinstance(lives := lives_where(space, at), Cycle):
            return replace(_through_cycle(lives, p, cycle, theta, log=True), names=names)
        return replace(life.smooth_at(theta), names=names, back=identity)

    return replace(logged, cycle=replace(life.cycle, smoothed=smoothed))


def _probability(space: Space, time: float | Array, at: Where, surviving: bool) -> Quantity:
    """Worked on the distribution's own probability paper."""
    lives = lives_where(space, at)
    paper = space.model.paper
    names, clocks = _clocks(lives, time, "reliability" if surviving else "cdf")

    def deviate(theta: Array, order: int, clock: Array) -> Num:
        s = lives.log_cumulative(theta, _group(clock), clock, order)
        z = paper.deviate(jet.value(s))
        if not isinstance(s, Jet):
            return z
        forward = paper.hazards(jet.variable(z, 0, 2))[0]
        return s.chain(z, 1 / forward.d[0], -forward.dd.get((0, 0), 0.0) / forward.d[0] ** 3)

    def back(z: Num) -> Num:
        s = paper.hazards(z if isinstance(z, Jet) else np.clip(z, -1e100, 1e100))[0]
        return jet.exp(-jet.exp(s) if surviving else tails.log_cdf(s))

    return Quantity(
        names=names,
        formula=deviate,
        back=back,
        arguments=clocks,
        falling=surviving,
        is_probability=True,
        depth=partial(_depth_at, lives, clocks),
        rows=_rows(lives),
        by_mode=_by_mode(space, lambda alone: _probability(alone, time, at, surviving)),
        worse=1.0,
    )


def reliability(space: Space, time: float | Array, at: Where) -> Quantity:
    return _probability(space, time, at, surviving=True)


def cdf(space: Space, time: float | Array, at: Where) -> Quantity:
    return _probability(space, time, at, surviving=False)


def _rate(space: Space, time: float | Array, at: Where, name: str) -> Quantity:
    lives = lives_where(space, at)
    names, clocks = _clocks(lives, time, name)

    def formula(theta: Array, order: int, clock: Array) -> Num:
        s, log_hazard = lives.hazards(theta, _group(clock), clock, order)
        per_time = log_hazard - clock if lives.log_time else log_hazard
        return per_time - jet.exp(s) if name == "density" else per_time

    return Quantity(
        names=names,
        formula=formula,
        arguments=clocks,
        depth=partial(_depth_at, lives, clocks),
        rows=_rows(lives),
        by_mode=_by_mode(space, lambda alone: _rate(alone, time, at, name)),
        worse=1.0,
    )


def hazard(space: Space, time: float | Array, at: Where) -> Quantity:
    return _rate(space, time, at, "hazard")


def density(space: Space, time: float | Array, at: Where) -> Quantity:
    return _rate(space, time, at, "density")


def mean(space: Space, at: Where) -> Quantity:
    if isinstance(at, Profile):
        raise InputError("Mean life is given at a constant stress. Ask for a percentile under a profile.")
    lives = lives_where(space, at)
    found = Quantity(
        names=("mean life",),
        formula=lambda theta, order, _: mean_clock(lives, theta, order),
        back=jet.exp if lives.log_time else identity,
        rows=_rows(lives),
        by_mode=_by_mode(space, lambda alone: mean(alone, at)),
    )
    if cycle := _cycle_of(at):
        averaged = lives_on(space, cycle.averaged())

        def formula_around(anchor: Array) -> Formula:
            clock = cycles.mean_around(lives, averaged, cycle, anchor)
            return lambda theta, order, _: clock(theta, order)

        found = _anchored(found, formula_around, cycles.jagged_below(lives, cycle))

    @quiet
    def depth(theta: Array) -> Array:
        clock = found.working(theta[None])[0]
        return np.where(np.isfinite(clock), _depth_at(lives, clock, theta), np.nan)

    return replace(found, depth=depth)


def failure_rate(space: Space, at: StressOrMission | None, per: float) -> Quantity:
    """Of an exponential life, in failures per `per` units of time. Use that varies is averaged."""
    rate = hazard(space, 1.0, as_use(at).averaged())

    def formula(theta: Array, order: int, clock: Array) -> Num:
        return rate.formula(theta, order, clock) + float(np.log(per))

    return replace(rate, names=("failure rate",), formula=formula, depth=None, by_mode=list)


def acceleration_factor(space: Space, at: StressOrMission, use: StressOrMission | None, p: float = 0.5) -> Quantity:
    """Life at use over life at `at`. It depends on the percentile p for a fleet, or for stress off the scale."""
    ends = [each if as_use(each).kind == "fleet" else as_use(each).averaged() for each in (use, at)]
    lives = [lives_where(space, each) for each in ends]
    s = quantile(space, p, at).arguments[None]
    is_constant = space.model.keeps_shape and not any(isinstance(each, Fleet) for each in lives)

    def log_life(each: LifeDistribution, theta: Array, order: int) -> Num:
        if is_constant:
            return unmixed(each).log_scale(theta, _group(s), order)
        clock = clock_reaching(each, theta, order, s)
        return clock if each.log_time else jet.log(clock)

    def formula(theta: Array, order: int, _: Array) -> Num:
        return log_life(lives[0], theta, order) - log_life(lives[1], theta, order)

    return Quantity(
        ("acceleration factor",), _Known(formula, _asked("factor", space, at, use, p)), rows=max(map(_rows, lives))
    )


def stressed_parameter(space: Space, at: StressOrMission | None, name: str = "") -> Quantity:
    """The value at a stress of whatever stress acts on; or, by name, of the scale in its other alias."""
    if as_use(at).kind == "fleet":
        raise InputError("A fleet has a value for each of its stresses. Ask at one of them.")
    model = one_mode(space.model, "The value of what stress acts on")
    group = ONE_GROUP
    lives = unmixed(lives_where(space, as_use(at).averaged()))
    if name in ("", model.acts_on):
        label = "hazard multiplier" if model.acts_on == "hazard" else model.acts_on
        return Quantity(
            (label,), lambda theta, order, _: lives.predictor(theta, group, order) + lives.log_centre(theta, order)
        )
    power = 1.0 if name == "scale" else model.family.scale_power
    if name not in ("scale", model.family.scale_name) or isinstance(power, str):
        raise InputError(f"Stress acts on {model.acts_on}, not on '{name}'. Read '{name}' from the parameters.")
    return Quantity((name,), lambda theta, order, _: lives.log_scale(theta, group, order) * power)


def parameters(space: Space, aliases: list[ParameterAlias]) -> Quantity:
    """Several aliases, on their linked scales. Those that are to be carried back must share one link."""
    loadings, shifts = np.array([each.loading for each in aliases]), np.array([each.shift for each in aliases], float)
    used = np.flatnonzero(loadings.any(axis=0))

    def formula(theta: Array, order: int, which: Array) -> Num:
        natural = space.natural(space.columns(theta, order))
        if any(alias.power is not None for alias in aliases):
            return sum(space.linked(alias, natural) * (which == i).astype(float) for i, alias in enumerate(aliases))
        return jet.total([shifts[which], *(natural[place] * loadings[which, place] for place in used)])

    names = tuple(alias.name for alias in aliases)
    return Quantity(names, formula, aliases[0].link.back, np.arange(len(names)), is_parameter=True)


def mode_shares(space: Space, at: StressOrMission | None, time: float = np.inf, of_failures: bool = True) -> Quantity:
    """Each mode's share of the failures by a time; or, without `of_failures`, of all the units."""
    if not time > 0:
        raise InputError("The time to predict at must be above zero. Correct it.")
    lives = lives_where(space, at)
    series, log_shares = (lives.rows, lives.log_shares) if isinstance(lives, Fleet) else (lives, np.zeros(1))
    if not isinstance(series, Series):
        raise InputError("Shares of the failures are for a model of two or more competing modes. Fit one.")
    count = len(series.modes)
    rows = np.arange(len(log_shares))
    interval = np.full((1, len(rows)), -np.inf), np.full((1, len(rows)), np.log(time))
    last_clock = np.full((1, 1), min(np.log(time), _LAST_CLOCK))

    def logit(chances: list[Num], theta: Array, order: int, which: Array) -> Num:
        if not of_failures:
            chances = [*chances, -jet.exp(lives.log_cumulative(theta, ONE_GROUP, last_clock, order))]
        logits = [
            own - reduce(jet.log_add_exp, chances[:n] + chances[n + 1 :]) for n, own in enumerate(chances[:count])
        ]
        return sum(each * (which == mode).astype(float) for mode, each in enumerate(logits))

    def formula(theta: Array, order: int, which: Array) -> Num:
        chances = [series.log_chance_of(mode, theta, rows, interval, order, nodes=_FINE_NODES) for mode in range(count)]
        return logit([jet.log_sum_exp(chance + log_shares) for chance in chances], theta, order, which)

    names = tuple(part.mode for part in space.acting)
    found = Quantity(names, formula, LOGIT.back, np.arange(count), rows=_FINE_NODES * count * len(rows))
    if not (cycle := _cycle_of(at)):
        return found

    def formula_around(anchor: Array) -> Formula:
        chances = cycles.chances_around(series, cycle, time, anchor)
        return lambda theta, order, which: logit(chances(theta, order), theta, order, which)

    return _anchored(found, formula_around)
