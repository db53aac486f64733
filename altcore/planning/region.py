"""Plans with free shares: at given levels, or anywhere in a region of one or more stresses.

After Kiefer and Wolfowitz (1960), Canadian Journal of Mathematics 12, 363, for the equivalence theorem.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.optimize import minimize

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.models.life.conditions import Conditions
from altcore.models.stresses import Stress
from altcore.planning.one_stress import constant_plan_at, too_few_failures
from altcore.planning.plan import Plan
from altcore.planning.planning_problem import PlanningProblem

NEGLIGIBLE = 2e-3
_NUDGE = 1e-5


def _grid(problem: PlanningProblem, points: int) -> Array:
    size = len(problem.model.stresses)
    axis = np.linspace(0, 1, max(3, round(points ** (1 / size))))
    return np.array(
        list(product(*(axis[[0, -1]] if kind == "partial" else axis for kind in problem.model.stresses.values())))
    )


def per_unit_at(problem: PlanningProblem, positions: Array) -> tuple[Array, Array]:
    return problem.per_unit(Conditions.constant(problem.stress_at(positions)))


def total_of(problem: PlanningProblem, shares: Array, matrices: Array) -> Array:
    return np.asarray(problem.units * np.einsum("...g,...gdij->...dij", shares, matrices))


def tie_broken(problem: PlanningProblem) -> Array | None:
    """With two stresses many plans tie, some unable to tell the slopes apart. A trace of weight on all picks one that
    can.
    """
    if problem.weights is None or len(problem.model.stresses) == 1:
        return problem.weights
    return problem.weights + 1e-4 * np.einsum("dii->d", problem.weights)[:, None, None] * np.eye(problem.space.size)


def _within_room(shares: Array, room: float) -> Array:
    """Shares (..., chambers, levels) that add up to 1, with what a full chamber can't hold given to the others."""
    totals = shares.sum(axis=-1)
    scaled = totals / totals.sum(axis=-1, keepdims=True)
    for _ in range(totals.shape[-1] if room < 1 else 0):
        is_full = scaled >= room
        spare = np.maximum(1 - room * is_full.sum(axis=-1, keepdims=True), 0)
        scaled = np.where(
            is_full, room, totals * spare / np.maximum((totals * ~is_full).sum(axis=-1, keepdims=True), 1e-300)
        )
    return np.asarray(shares * (scaled / np.maximum(totals, 1e-300))[..., None])


def best_weights(
    problem: PlanningProblem, matrices: Array, weights: Array | None, rounds: int, chambers: int = 1, room: float = 1.0
) -> Array:
    """By the multiplicative algorithm, for any leading axes at once. The levels lie in equal blocks, one a chamber."""
    shares = np.full(matrices.shape[:-3], 1 / matrices.shape[-4])
    for _ in range(rounds):
        gain = problem.sensitivity(total_of(problem, shares, matrices), matrices, weights)
        shares = shares * np.maximum(gain, 1e-300) ** (1.0 if weights is None else 0.5)
        shares = _within_room(shares.reshape(*shares.shape[:-1], chambers, -1), room).reshape(shares.shape)
    return shares


def merged(positions: Array, shares: Array, reach: float) -> tuple[Array, Array]:
    """Neighbouring points as one, heaviest first."""
    points = []
    totals = []
    left = np.ones(len(shares), dtype=bool)
    while left.any():
        near = left & (np.abs(positions - positions[np.argmax(shares * left - ~left)]).max(axis=1) <= reach)
        if shares[near].sum() > NEGLIGIBLE:
            points.append(shares[near] @ positions[near] / shares[near].sum())
            totals.append(shares[near].sum())
        left &= ~near
    return np.array(points), np.array(totals) / sum(totals)


@dataclass(frozen=True)
class Pattern:
    """Levels whose positions are `fixed + tied @ z`, for variables z from 0 to `highest`.

    `chamber` numbers each level's chamber, whose share is at most its `room`. Each share is at least its `least`.
    """

    fixed: Array
    tied: Array
    highest: Array
    least: Array
    chamber: Array
    room: Array

    @classmethod
    def of(
        cls, positions: Array, variable: Array, chamber: Array | None = None, room: Array | None = None
    ) -> "Pattern":
        """`variable` numbers the entries of `positions` that move together, with -1 for one that stays."""
        tied = (variable[..., None] == np.unique(variable[variable >= 0])).astype(float)
        chamber = np.zeros(len(positions), dtype=int) if chamber is None else chamber
        room = np.ones(chamber.max() + 1) if room is None else room
        return cls(
            positions * (variable < 0), tied, np.ones(tied.shape[-1]), np.full(len(positions), 1e-7), chamber, room
        )

    def variables(self, positions: Array) -> Array:
        flat = self.tied.reshape(positions.size, -1)
        return np.clip(np.linalg.lstsq(flat, (positions - self.fixed).ravel())[0], 0, self.highest)


def each_free(problem: PlanningProblem, count: int) -> Array:
    """A variable for each stress of each level, but for a partial one."""
    is_free = [kind != "partial" for kind in problem.model.stresses.values()]
    return np.where(is_free, np.arange(count * len(is_free)).reshape(count, -1), -1)


def polish(
    problem: PlanningProblem,
    pattern: Pattern,
    positions: Array,
    shares: Array,
    weights: Array | None,
    tolerance: float = 1e-13,
) -> tuple[Array, Array]:
    """The best positions and shares near these, by sequential quadratic programming."""
    count, size = positions.shape
    nudges = _NUDGE * np.eye(size)[(movable := np.flatnonzero(pattern.tied.any(axis=(0, 2))))]

    def placed(vector: Array) -> Array:
        return np.asarray(pattern.fixed + pattern.tied @ vector[count:])

    @lru_cache(maxsize=2)
    def around(variables: bytes) -> tuple[Array, Array]:
        here = pattern.fixed + pattern.tied @ np.frombuffer(variables)
        return per_unit_at(problem, np.vstack([here, *(here + n for n in nudges), *(here - n for n in nudges)]))

    def by_variable(values: Array) -> Array:
        """The slopes (levels, variables), from values at the levels and around them."""
        up, down = values.reshape(-1, count)[1:].reshape(2, len(movable), count)
        return np.asarray(np.einsum("sc,csv->cv", (up - down) / (2 * _NUDGE), pattern.tied[:, movable]))

    def objective(vector: Array) -> tuple[float, Array]:
        matrices = around(vector[count:].tobytes())[0]
        total = total_of(problem, vector[:count], matrices[:count])
        gain = problem.units * problem.sensitivity(total, matrices, weights)
        return float(np.log(problem.score(total, weights))), -np.append(
            gain[:count], vector[:count] @ by_variable(gain)
        )

    def spare_failures(vector: Array) -> Array:
        chance = np.maximum(around(vector[count:].tobytes())[1][:count], 1e-300)
        return np.asarray(np.log(problem.units * vector[:count] * chance / problem.least_failures))

    def spare_slopes(vector: Array) -> Array:
        return np.hstack(
            [np.diag(1 / vector[:count]), by_variable(np.log(np.maximum(around(vector[count:].tobytes())[1], 1e-300)))]
        )

    start = np.append(shares, pattern.variables(positions))
    sums = np.hstack([np.ones((1, count)), np.zeros((1, len(start) - count))])
    rules = [{"type": "eq", "fun": lambda vector: sums @ vector - 1, "jac": lambda _: sums}]
    rules += [{"type": "ineq", "fun": spare_failures, "jac": spare_slopes}] if problem.least_failures else []
    if (pattern.room < 1).any():
        inside = np.hstack(
            [np.eye(len(pattern.room))[pattern.chamber].T, np.zeros((len(pattern.room), len(start) - count))]
        )
        # A hair of slack, as chambers that are exactly full would repeat the rule for the sum.
        rules.append(
            {"type": "ineq", "fun": lambda vector: pattern.room + 1e-10 - inside @ vector, "jac": lambda _: -inside}
        )
    bounds = [*((least, 1.0) for least in pattern.least), *((0.0, highest) for highest in pattern.highest)]
    options = {"ftol": tolerance, "maxiter": 200}
    found = minimize(objective, start, jac=True, method="SLSQP", bounds=bounds, constraints=rules, options=options).x
    if problem.least_failures and (spare_failures(found).min() < -1e-6 or abs(found[:count].sum() - 1) > 1e-6):
        chance = per_unit_at(problem, placed(found))[1]
        needed = problem.least_failures / np.maximum(chance, 1e-300) / problem.units
        crowding = np.bincount(pattern.chamber, needed, len(pattern.room)) / pattern.room
        raise too_few_failures(problem, max(float(needed.sum()), float(crowding.max()), 1.01))
    snapped = np.where(np.abs(placed(found) - placed(found).round()) < 1e-7, placed(found).round(), placed(found))
    return snapped, found[:count] / found[:count].sum()


def plan_at(problem: PlanningProblem, name: str, positions: Array, shares: Array, improve: bool = True) -> Plan:
    """With its levels in order. One that earns no share is left out."""
    order = [i for i in np.lexsort(positions.T[::-1]) if shares[i] > 1e-4]
    return constant_plan_at(
        problem, name, problem.stress_at(positions[order]), shares[order] / shares[order].sum(), improve
    )


@quiet
def best_shares(problem: PlanningProblem, levels: Sequence[Stress]) -> Plan:
    """A level that earns no share is left out."""
    if not levels:
        raise InputError("The design 'levels' needs the stress levels. Give them.")
    stress = np.array([problem.model.stress_vector(level) for level in levels])
    positions = np.array([problem.position_of(level) for level in levels])
    weights, laboratory, stays = tie_broken(problem), problem.laboratory, np.full(positions.shape, -1)
    matrices = per_unit_at(problem, positions)[0]
    shares = polish(
        problem, Pattern.of(positions, stays), positions, best_weights(problem, matrices, weights, 30), weights
    )[1]
    if not laboratory.holds(stress[shares > 1e-4], problem.units * shares[shares > 1e-4]):
        climate = laboratory.climates(stress)
        if not (ways := laboratory.allotments(np.bincount(climate, shares))):
            raise laboratory.too_few_chambers(
                "A plan at these levels", climate.max() + 1, "Drop some, or add chambers."
            )
        patterns = [Pattern.of(positions, stays, climate, laboratory.most_share(way)) for way in ways]
        even = np.full(len(shares), 1 / len(shares))
        found = [polish(problem, pattern, positions, even, weights)[1] for pattern in patterns]
        shares = min(found, key=lambda each: float(problem.score(total_of(problem, each, matrices))))
    used = shares > 1e-4
    return constant_plan_at(problem, "levels", stress[used], shares[used] / shares[used].sum())


def region_grid(problem: PlanningProblem) -> Array:
    return _grid(problem, 289 if len(problem.model.stresses) > 1 else 65)


@quiet
def region_optimum(problem: PlanningProblem, matrices: Array) -> tuple[Array, Array]:
    """Weights on the grid, whose `matrices` are given, find the levels, which are then polished. The equivalence
    theorem names any that is missing.
    """
    grid, weights = region_grid(problem), tie_broken(problem)

    def polished(positions: Array, shares: Array) -> tuple[Array, Array]:
        return polish(problem, Pattern.of(positions, each_free(problem, len(shares))), positions, shares, weights)

    positions, shares = merged(grid, best_weights(problem, matrices, weights, 300), 0.15)
    for _ in range(6):
        positions, shares = merged(*polished(positions, shares), 0.02)
        own = per_unit_at(problem, positions)[0]
        total = total_of(problem, shares, own)
        gain = problem.sensitivity(total, matrices, weights) / (shares @ problem.sensitivity(total, own, weights))
        if gain.max() < 1.002 or problem.least_failures:
            break
        positions = np.vstack([positions, grid[np.argmax(gain)]])
        shares = np.append(0.95 * shares, 0.05)
    return polished(positions, shares)


def equivalence_ratio(plan: Plan) -> float:
    """The best gain from a unit at any allowed constant stress, over a `plan`'s average gain.

    By the general equivalence theorem it is 1 for an optimum, and 1 / ratio bounds any plan's efficiency from below.
    """
    problem = plan.problem
    anywhere = problem.sensitivity(
        plan.information, per_unit_at(problem, _grid(problem, 2601 if len(problem.low) > 1 else 401))[0]
    )
    return float(anywhere.max() * problem.units / problem.sensitivity(plan.information, plan.information[None])[0])
