"""The best plan anywhere in a region, within a laboratory's chambers and sockets.

Each chamber's climate is exchanged in turn for the best on a grid, after Meyer and Nachtsheim (1995), Technometrics 37,
60. The result is then polished.
"""

from itertools import combinations

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.parameters.aliases import stress_words
from altcore.planning import region
from altcore.planning.plan import Plan
from altcore.planning.planning_problem import PlanningProblem
from altcore.planning.region import Pattern
from altcore.simulation.design import apportion
from altcore.wording import listed

_SWEEPS, _ROUNDS = 3, 40
_MOST_BLOCKS = 6  # more chambers than this are searched in equal blocks, and divided again afterwards
_SAME_CLIMATE = 0.01


def least_climates(problem: PlanningProblem) -> int:
    """How many it takes to estimate the slopes that nothing else tells."""
    names = [name for name, is_climate in zip(problem.model.stresses, problem.laboratory.is_climate) if is_climate]
    if np.any(problem.assumed.precision):
        return 1
    curved = {name for part in problem.model.parts.values() for name in part.squares}
    return 1 + sum(problem.space.has_free_slope(name) + (name in curved) for name in names)


def _exchanged(problem: PlanningProblem, matrices: Array, chosen: Array, room: float) -> tuple[Array, Array]:
    """`matrices` has a row of levels for each climate on the grid. Returns each chamber's climate and shares."""
    weights, settled = region.tie_broken(problem), 0
    for turn in range(_SWEEPS * len(chosen)):
        trials = np.tile(chosen, (len(matrices), 1))
        trials[:, turn % len(chosen)] = np.arange(len(matrices))
        candidates = matrices[trials].reshape(len(trials), -1, *matrices.shape[2:])
        shares = region.best_weights(problem, candidates, weights, _ROUNDS, len(chosen), room)
        best = np.nanargmin(problem.score(region.total_of(problem, shares, candidates), weights))
        settled = settled + 1 if (trials[best] == chosen).all() else 1
        chosen = trials[best]
        if settled >= len(chosen):
            break
    own = matrices[chosen].reshape(-1, *matrices.shape[2:])
    return chosen, region.best_weights(problem, own, weights, 200, len(chosen), room).reshape(len(chosen), -1)


def _polished(
    problem: PlanningProblem, positions: Array, shares: Array, chamber: Array, room: Array
) -> tuple[Array, Array]:
    variable = region.each_free(problem, len(shares))
    first_there = np.array([np.argmax(chamber == each) for each in chamber])
    variable = np.where(problem.laboratory.is_climate, variable[first_there], variable)
    return region.polish(
        problem, Pattern.of(positions, variable, chamber, room), positions, shares, region.tie_broken(problem)
    )


def _joined(problem: PlanningProblem, positions: Array, shares: Array, chamber: Array) -> tuple[Array, Array, Array]:
    """Chambers at nearly one climate become one, and so do its levels that nearly agree."""
    climate = positions[:, problem.laboratory.is_climate]
    for first, second in combinations(range(len(shares)), 2):
        if np.abs(climate[first] - climate[second]).max() < _SAME_CLIMATE:
            chamber = np.where(chamber == chamber[second], chamber[first], chamber)
    used = [each for each in np.unique(chamber) if shares[chamber == each].max() > region.NEGLIGIBLE]
    parts = [region.merged(positions[chamber == each], shares[chamber == each], 0.15) for each in used]
    totals = np.concatenate([part[1] * shares[chamber == each].sum() for each, part in zip(used, parts)])
    numbers = np.repeat(np.arange(len(used)), [len(part[1]) for part in parts])
    return np.vstack([part[0] for part in parts]), totals / totals.sum(), numbers


def _within_chambers(problem: PlanningProblem, matrices: Array, positions: Array, shares: Array) -> tuple[Array, Array]:
    """From the optimum that has no limits."""
    laboratory, grid = problem.laboratory, region.region_grid(problem)
    is_climate = laboratory.is_climate
    available = laboratory.available(laboratory.climates(positions).max() + 1)
    if available < (least := least_climates(problem)):
        names = listed([stress_words(name).lower() for name, each in zip(problem.model.stresses, is_climate) if each])
        step = ", run a step test" if len(is_climate) == 1 else ""
        raise laboratory.too_few_chambers(
            f"Estimating the effect of {names}", least, f"Add a chamber{step}, or take a slope as known."
        )
    blocks = min(available, _MOST_BLOCKS)
    room = float(laboratory.most_share(np.array(available / blocks)))
    climates, row = np.unique(grid[:, is_climate], axis=0, return_inverse=True)
    by_climate = np.argsort(row.ravel(), kind="stable").reshape(len(climates), -1)
    nearest = np.abs(climates[None] - positions[:, None, is_climate]).sum(axis=2).argmin(axis=1)
    liked = np.argsort(-np.bincount(nearest, shares))[: min(blocks, len(set(nearest.tolist())))]
    start = np.append(liked, np.repeat(liked, apportion(np.bincount(nearest, shares)[liked], blocks - len(liked))))
    chosen, weights = _exchanged(problem, matrices[by_climate], start, room)
    chamber = np.repeat(np.arange(blocks), by_climate.shape[1])
    parts = _joined(problem, grid[by_climate[chosen].ravel()], weights.ravel(), chamber)
    for _ in range(2):
        positions, shares, chamber = parts
        ways = (
            laboratory.allotments(np.bincount(chamber, shares))
            if problem.chambers
            else [apportion(np.bincount(chamber, shares), available - chamber.max() - 1) + 1]
        )
        found = [_polished(problem, positions, shares, chamber, laboratory.most_share(way)) for way in ways[:2]]
        positions, shares = min(
            found,
            key=lambda each: float(
                problem.score(region.total_of(problem, each[1], region.per_unit_at(problem, each[0])[0]))
            ),
        )
        if len((parts := _joined(problem, positions, shares, chamber))[1]) == len(shares):
            break
    return positions, shares


@quiet
def region_plan(problem: PlanningProblem) -> Plan:
    matrices = region.per_unit_at(problem, region.region_grid(problem))[0]
    positions, shares = region.region_optimum(problem, matrices)
    used = shares > 1e-4
    if not problem.laboratory.holds(positions[used], problem.units * shares[used]):
        positions, shares = _within_chambers(problem, matrices, positions[used], shares[used])
    return region.plan_at(problem, "region", positions, shares)
