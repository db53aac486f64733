"""Optimum plans for one stress: constant, stepped or partially accelerated.

After Meeker and Hahn (1985), How to Plan an Accelerated Life Test; Nelson (1990), Accelerated Testing, chapter 6.
"""

from collections.abc import Callable, Sequence
from itertools import permutations, product

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.profile import Profile
from altcore.errors import InputError
from altcore.models.life.composition import lives_at, lives_under
from altcore.models.life.conditions import Conditions
from altcore.models.stresses import Stress
from altcore.numerics import tails
from altcore.planning.plan import Plan, assess
from altcore.planning.planning_problem import PlanningProblem
from altcore.simulation.design import Design, apportion

MIDDLE_SHARE = 0.2
_LEAST_PER_STEP = 0.15  # of the failures; without it the optimum of three or more steps falls back to two
_EDGE = 1e-3
_INFEASIBLE = 1e200
# Each constant-stress design's shares, low to high, as (fixed part, how the free part v is split).
SHARES = {
    "two-level": ([0.0, 1.0], [1.0, -1.0]),
    "compromise": ([0.0, MIDDLE_SHARE, 1 - MIDDLE_SHARE], [1.0, 0.0, -1.0]),
    "4:2:1": ([4 / 7, 2 / 7, 1 / 7], None),
    "equal": ([1 / 3, 1 / 3, 1 / 3], None),
}


@quiet
def minimise(score: Callable[[Array], Array], size: int) -> tuple[Array, float]:
    """Over the unit cube: a coarse grid, then ever finer ones around the best point. One call scores a whole grid."""
    coarse, side = ((1, 1), (33, 17), (17, 9), (9, 7), (6, 5))[size]
    points = np.array(list(product(np.linspace(0, 1, coarse), repeat=size)))
    spacing = 1 / max(coarse - 1, 1)
    stencil = np.array(sorted(product(np.linspace(-1, 1, side), repeat=size), key=lambda offset: sum(map(abs, offset))))
    for attempt in range(60):
        scores = np.nan_to_num(score(points), nan=np.inf, posinf=np.inf)
        best = int(np.argmin(scores))
        centre = points[best]
        on_rim = attempt and ((np.abs(stencil[best]) == 1) & (centre > 0) & (centre < 1)).any()
        if attempt and not on_rim:
            spacing *= min(0.5, 2 / (side - 1))
        if spacing < 1e-4 or not size:
            break
        points = np.clip(centre + stencil * spacing, 0.0, 1.0)
    return centre, float(scores[best])


def _low_position(problem: PlanningProblem, low: Stress | None) -> float | None:
    """Where the low stress must be, or None if it is free."""
    if low is None:
        return 0.0 if "partial" in problem.model.stresses.values() else None
    position = float(problem.position_of(low)[0])
    if position >= 1:
        raise InputError("The low stress must be below the highest. Lower it.")
    return position


def _ladder(problem: PlanningProblem, low: Array, count: int) -> Array:
    """(candidates, count, 1): stresses evenly spaced in x from each low position to the highest."""
    return problem.stress_at((low[:, None] + (1 - low[:, None]) * np.linspace(0, 1, count))[..., None])


def constant_scores(
    problem: PlanningProblem,
    design: str,
    low: Array,
    free: Array,
    weights: Array | None = None,
    room: Array | None = None,
) -> tuple[Array, Array]:
    """Each candidate's score and shares. `free` runs from 0 to 1 over the low shares that the constraints allow.

    `room` is the greatest share that each level's chambers hold.
    """
    base, split = SHARES[design]
    room = np.ones(len(base)) if room is None else room
    if design == "compromise":
        middle = min(max(MIDDLE_SHARE, 1 - room[0] - room[-1]), room[1])
        base = [0.0, middle, 1 - middle]
    lows, which = np.unique(low, return_inverse=True)
    matrices, chance = problem.per_unit(Conditions.constant(_ladder(problem, lows, len(base)).reshape(-1, 1)))
    matrices = matrices.reshape(len(lows), len(base), *matrices.shape[1:])
    chance = chance.reshape(len(lows), -1)[which]
    needed = problem.least_failures / (problem.units * np.maximum(chance, 1e-300))
    shares = np.tile(base, (len(low), 1))
    if split:
        least = np.maximum(needed[:, 0], max(_EDGE, base[-1] - room[-1]))
        most = np.minimum(base[-1] - np.maximum(needed[:, -1], _EDGE), room[0])
        shares = shares + np.clip(least + free * (most - least), _EDGE, base[-1] - _EDGE)[:, None] * split
    scores = problem.score(problem.units * np.einsum("cg,cgdij->cdij", shares, matrices[which]), weights)
    shortfall = np.maximum(needed / shares, shares / room).max(axis=1)
    return np.where(shortfall > 1 + 1e-9, _INFEASIBLE * np.log(np.maximum(shortfall, 1) + 1), scores), shares


def whole_units(problem: PlanningProblem, stress: Array, shares: Array, improve: bool) -> Array:
    """The shares as whole units, which keep to the chambers' sockets if the shares do."""
    laboratory, exact = problem.laboratory, shares * problem.units
    units = _whole_units(problem, stress, shares, improve, np.full(len(shares), np.inf))
    if laboratory.holds(stress, units) or not laboratory.holds(stress, exact):
        return units
    return _whole_units(problem, stress, shares, improve, laboratory.needed(stress, exact) * (problem.sockets or 0))


def _whole_units(problem: PlanningProblem, stress: Array, shares: Array, improve: bool, sockets: Array) -> Array:
    """Round the shares, then move single units while that meets the constraints better or lowers the score."""
    climate = np.eye(len(sockets))[problem.laboratory.climates(stress)]
    if problem.units < len(shares):
        raise InputError(f"This plan has {len(shares)} levels, so it needs at least {len(shares)} units. Add units.")
    matrices, chance = problem.per_unit(Conditions.constant(stress))
    least = np.maximum(np.ceil(problem.least_failures / np.maximum(chance, 1e-300) - 1e-9), 1)
    moves = np.array([np.zeros(len(shares)), *(a - b for a, b in permutations(np.eye(len(shares)), 2))], dtype=int)
    units = apportion(shares, problem.units)
    while True:
        options = (units + moves)[(units + moves).min(axis=1) >= min(units.min(), 1)]
        cost = (
            problem.score(np.einsum("cg,gdij->cdij", options, matrices))
            if improve
            else np.abs(options - shares * problem.units).sum(axis=1)
        )
        short = np.maximum(least - options, 0).sum(axis=1)
        crowded = np.maximum(options @ climate - sockets, 0).sum(axis=1)
        if not (best := np.lexsort((cost, short, crowded, (options == 0).sum(axis=1)))[0]):
            return units
        units = options[best]


def constant_plan_at(problem: PlanningProblem, name: str, stress: Array, shares: Array, improve: bool = True) -> Plan:
    units = whole_units(problem, stress, shares, improve).tolist()
    return assess(
        problem, name, Design([problem.model.named(level) for level in stress], units, problem.scheme(units)), shares
    )


def too_few_failures(problem: PlanningProblem, shortfall: float) -> InputError:
    nearest = (
        f"Ask for {0.99 * problem.least_failures / shortfall:.2g} or fewer, use about "
        f"{problem.units * shortfall * 1.01 + 1:,.0f} units"
    )
    return InputError(
        f"No such plan expects {problem.least_failures:g} failures at every level with {problem.units} units in this "
        f"time. {nearest if shortfall < 1e6 else 'Raise the stress'}, or test longer."
    )


def constant_plan(problem: PlanningProblem, design: str, low: Stress | None = None) -> Plan:
    fixed_low = _low_position(problem, low)
    free_share = SHARES[design][1] is not None
    if len(SHARES[design][0]) > 2 and "partial" in problem.model.stresses.values():
        raise InputError(
            "A partially accelerated test has only two conditions. Choose the design 'two-level' or 'step'."
        )

    def split(points: Array) -> tuple[Array, Array]:
        lows = points[:, 0] * 0.97 if fixed_low is None else np.full(len(points), fixed_low)
        return lows, points[:, -1] if free_share else np.zeros(len(points))

    def within(room: Array | None) -> tuple[float, Array, Array]:
        size = (fixed_low is None) + free_share
        best, score = minimise(lambda points: constant_scores(problem, design, *split(points), room=room)[0], size)
        lows, free = split(best[None])
        shares = constant_scores(problem, design, lows, free, room=room)[1][0]
        return score, _ladder(problem, lows, len(shares))[0], shares

    laboratory, (score, stress, shares) = problem.laboratory, within(None)
    if score < 0.5 * _INFEASIBLE and not laboratory.holds(stress, shares * problem.units):
        rooms = [laboratory.most_share(way) for way in laboratory.allotments(shares)]
        if not rooms:
            remedy = "Choose the design 'two-level' or 'step', or add a chamber."
            raise laboratory.too_few_chambers(f"The design '{design}'", len(shares), remedy)
        if not free_share:
            raise InputError(
                f"The design '{design}' puts {shares.max() * problem.units:,.0f} units at one level, and a chamber has "
                f"{problem.sockets} sockets. Choose the design 'compromise', or add sockets or chambers."
            )
        score, stress, shares = min(map(within, rooms), key=lambda found: found[0])
    if score >= 0.5 * _INFEASIBLE:
        chance = problem.per_unit(Conditions.constant(stress))[1]
        shares = np.array(SHARES[design][0]) if not free_share else _most_even(design, chance)
        raise too_few_failures(
            problem, float(problem.least_failures / max((problem.units * shares * chance).min(), 1e-300))
        )
    return constant_plan_at(problem, design, stress, shares, improve=design == "two-level")


def _most_even(design: str, chance: Array) -> Array:
    """The shares that make the two outer levels expect equally many failures."""
    base, split = SHARES[design]
    return np.array(base) + np.array(split) * base[-1] * chance[-1] / max(chance[0] + chance[-1], 1e-300)


def step_plan(
    problem: PlanningProblem, steps: int = 2, low: Stress | None = None, stresses: Sequence[Stress] = ()
) -> Plan:
    """Every unit climbs from the low stress to the highest. `stresses` fixes the whole ladder."""
    given = np.array([problem.model.stress_vector(stress) for stress in stresses])
    steps = len(given) or steps
    fixed_low = 0.0 if len(given) else _low_position(problem, low)
    if not 2 <= steps <= (2 if "partial" in problem.model.stresses.values() else 4):
        raise InputError(
            "A planned step test has 2 to 4 steps, and a partially accelerated one has 2. Change the number."
        )
    theta = problem.assumed.centre[None]

    def candidates(points: Array) -> Conditions:
        lows = points[:, 0] * 0.97 if fixed_low is None else np.full(len(points), fixed_low)
        stress = np.tile(given, (len(points), 1, 1)) if len(given) else _ladder(problem, lows, steps)
        first = lives_at(problem.space, stress[:, 0])
        nearly_all = first.to_time(first.clock_at(theta, np.arange(len(points)), tails.from_probability(0.995))[0])
        horizon = np.minimum(problem.duration, nearly_all)[:, None]
        changes = np.sort(np.clip(points[:, 1 - steps :], _EDGE, 1 - _EDGE), axis=1) * (
            1 - _EDGE * (steps - 2)
        ) + _EDGE * np.arange(steps - 1)
        return Conditions(np.hstack([np.zeros((len(points), 1)), changes * horizon]), stress)

    def score(points: Array) -> Array:
        conditions = candidates(points)
        matrices, chance = problem.per_unit(conditions)
        scores = problem.score(problem.units * matrices)
        if not problem.least_failures and steps == 2:
            return scores
        lives = lives_under(problem.space, conditions)
        groups = np.repeat(np.arange(len(points)), steps - 1)
        s = lives.log_cumulative(
            problem.assumed.points, groups, lives.to_clock(conditions.starts[:, 1:].reshape(1, -1))
        )
        reached = np.minimum(tails.to_probability(s).mean(axis=0).reshape(len(points), -1), chance[:, None])
        fewest = problem.units * np.diff(reached, prepend=0.0, append=chance[:, None]).min(axis=1)
        least_share = _LEAST_PER_STEP if steps > 2 else 0.0
        least = np.maximum(problem.least_failures, least_share * problem.units * chance)
        return np.where(fewest < least, _INFEASIBLE * (2 - fewest / least), scores)

    best, lowest = minimise(score, (fixed_low is None) + steps - 1)
    if lowest >= _INFEASIBLE:
        raise too_few_failures(problem, 1 / max(2 - lowest / _INFEASIBLE, 1e-300))
    chosen = candidates(best[None])
    profile = Profile.stepped(chosen.starts[0].tolist(), [problem.model.named(stress) for stress in chosen.stress[0]])
    return assess(problem, "step", Design([profile], [problem.units], problem.scheme([problem.units])))
