"""Plans with free shares: at given levels, or anywhere in a region of one or more stresses.

After Kiefer and Wolfowitz (1960), Canadian Journal of Mathematics 12, 363, for the equivalence theorem.
"""

from collections.abc import Sequence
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

_NEGLIGIBLE = 2e-3
_NUDGE = 1e-5


def _grid(problem: PlanningProblem, points: int) -> Array:
    size = len(problem.model.stresses)
    axis = np.linspace(0, 1, max(3, round(points ** (1 / size))))
    return np.array(
        list(product(*(axis[[0, -1]] if kind == "partial" else axis for kind in problem.model.stresses.values())))
    )


def _per_unit(problem: PlanningProblem, positions: Array) -> tuple[Array, Array]:
    return problem.per_unit(Conditions.constant(problem.stress_at(positions)))


def _total(problem: PlanningProblem, shares: Array, matrices: Array) -> Array:
    return problem.units * np.tensordot(shares, matrices, 1)


def _tie_broken(problem: PlanningProblem) -> Array | None:
    """With two stresses many plans tie, some unable to tell the slopes apart. A trace of weight on all picks one that
    can.
    """
    if problem.weights is None or len(problem.model.stresses) == 1:
        return problem.weights
    return problem.weights + 1e-4 * np.einsum("dii->d", problem.weights)[:, None, None] * np.eye(problem.space.size)


def _multiplicative(problem: PlanningProblem, matrices: Array, weights: Array | None, rounds: int) -> Array:
    shares = np.full(len(matrices), 1 / len(matrices))
    for _ in range(rounds):
        gain = problem.sensitivity(_total(problem, shares, matrices), matrices, weights)
        shares = shares * np.maximum(gain, 1e-300) ** (1.0 if weights is None else 0.5)
        shares /= shares.sum()
    return shares


def _merged(positions: Array, shares: Array, reach: float) -> tuple[Array, Array]:
    """Neighbouring points as one, heaviest first."""
    points = []
    totals = []
    left = np.ones(len(shares), dtype=bool)
    while left.any():
        near = left & (np.abs(positions - positions[np.argmax(shares * left - ~left)]).max(axis=1) <= reach)
        if shares[near].sum() > _NEGLIGIBLE:
            points.append(shares[near] @ positions[near] / shares[near].sum())
            totals.append(shares[near].sum())
        left &= ~near
    return np.array(points), np.array(totals) / sum(totals)


def _polish(
    problem: PlanningProblem, positions: Array, shares: Array, weights: Array | None, move: bool
) -> tuple[Array, Array]:
    count, size = positions.shape
    movable = [i for i, kind in enumerate(problem.model.stresses.values()) if move and kind != "partial"]
    fixed = _per_unit(problem, positions)

    def placed(vector: Array) -> Array:
        moved = positions.copy()
        moved[:, movable] = vector[count:].reshape(count, -1)
        return moved

    def objective(vector: Array) -> tuple[float, Array]:
        here = placed(vector)
        nudges = _NUDGE * np.eye(size)[movable]
        matrices = (
            _per_unit(problem, np.vstack([here, *(here + n for n in nudges), *(here - n for n in nudges)]))[0]
            if movable
            else fixed[0]
        )
        total = _total(problem, vector[:count], matrices[:count])
        gain = problem.units * problem.sensitivity(total, matrices, weights).reshape(-1, count)
        along = (gain[1 : 1 + len(movable)] - gain[1 + len(movable) :]) / (2 * _NUDGE) * vector[:count]
        return float(np.log(problem.score(total, weights))), -np.concatenate([gain[0], along.T.ravel()])

    def spare_failures(vector: Array) -> Array:
        chance = (_per_unit(problem, placed(vector)) if movable else fixed)[1]
        return problem.units * vector[:count] * chance / problem.least_failures - 1

    rules = [{"type": "eq", "fun": lambda vector: vector[:count].sum() - 1}]
    rules += [{"type": "ineq", "fun": spare_failures}] if problem.least_failures else []
    start = np.concatenate([shares, positions[:, movable].ravel()])
    bounds = [(1e-7, 1.0)] * count + [(0.0, 1.0)] * (len(start) - count)
    found = minimize(
        objective,
        start,
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints=rules,
        options={"ftol": 1e-13, "maxiter": 200},
    ).x
    if problem.least_failures and spare_failures(found).min() < -1e-6:
        chance = _per_unit(problem, placed(found))[1]
        raise too_few_failures(
            problem, float(np.sum(problem.least_failures / np.maximum(chance, 1e-300)) / problem.units)
        )
    snapped = np.where(np.abs(placed(found) - placed(found).round()) < 1e-7, placed(found).round(), placed(found))
    return snapped, found[:count] / found[:count].sum()


@quiet
def best_shares(problem: PlanningProblem, levels: Sequence[Stress]) -> Plan:
    """A level that earns no share is left out."""
    if not levels:
        raise InputError("The design 'levels' needs the stress levels. Give them.")
    stress = np.array([problem.model.stress_vector(level) for level in levels])
    positions = np.array([problem.position_of(level) for level in levels])
    weights = _tie_broken(problem)
    shares = _multiplicative(problem, _per_unit(problem, positions)[0], weights, 30)
    shares = _polish(problem, positions, shares, weights, move=False)[1]
    used = shares > 1e-4
    return constant_plan_at(problem, "levels", stress[used], shares[used] / shares[used].sum())


@quiet
def region_plan(problem: PlanningProblem) -> Plan:
    """Weights on a grid find the levels, which are then polished; the equivalence theorem names any that is missing."""
    grid = _grid(problem, 289 if len(problem.model.stresses) > 1 else 65)
    weights = _tie_broken(problem)
    matrices = _per_unit(problem, grid)[0]
    positions, shares = _merged(grid, _multiplicative(problem, matrices, weights, 300), 0.15)
    for _ in range(6):
        positions, shares = _merged(*_polish(problem, positions, shares, weights, move=True), 0.02)
        own = _per_unit(problem, positions)[0]
        total = _total(problem, shares, own)
        gain = problem.sensitivity(total, matrices, weights) / (shares @ problem.sensitivity(total, own, weights))
        if gain.max() < 1.002 or problem.least_failures:
            break
        positions = np.vstack([positions, grid[np.argmax(gain)]])
        shares = np.append(0.95 * shares, 0.05)
    positions, shares = _polish(problem, positions, shares, weights, move=True)
    order = [i for i in np.lexsort(positions.T[::-1]) if shares[i] > 1e-4]
    return constant_plan_at(problem, "region", problem.stress_at(positions[order]), shares[order] / shares[order].sum())


def equivalence_ratio(plan: Plan) -> float:
    """The best gain from a unit at any allowed constant stress, over a `plan`'s average gain.

    By the general equivalence theorem it is 1 for an optimum, and 1 / ratio bounds any plan's efficiency from below.
    """
    problem = plan.problem
    anywhere = problem.sensitivity(
        plan.information, _per_unit(problem, _grid(problem, 2601 if len(problem.low) > 1 else 401))[0]
    )
    return float(anywhere.max() * problem.units / problem.sensitivity(plan.information, plan.information[None])[0])
