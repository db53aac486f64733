"""A compromise plan for several stresses, with a level to spare for checking the model.

One level has every stress at its highest, one lowers them all, and one more lowers each but the first. A fifth of the
units lie halfway. After Escobar and Meeker (1995), Technometrics 37, 411.
"""

from dataclasses import replace

import numpy as np

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.planning import region
from altcore.planning.one_stress import MIDDLE_SHARE
from altcore.planning.plan import Plan
from altcore.planning.planning_problem import PlanningProblem
from altcore.planning.region import Pattern

_LEAST_SHARE = 0.1
_HIGHEST_LOW = 0.8  # of the range; a low level that is nearer the top says too little of the slope
_STARTS = (0.5, 0.75)


def _pattern(problem: PlanningProblem, checks_climate: bool) -> Pattern:
    """The variables are the low level's stresses, then the other lowered ones. The halfway level comes last."""
    is_climate = problem.laboratory.is_climate
    size, first = len(is_climate), int(np.argmax(is_climate))
    others = [column for column in range(size) if column != first]
    rows = [np.full(size, -1), np.arange(size)]
    rows += [np.where(np.arange(size) == column, size + place, -1) for place, column in enumerate(others)]
    lowest = np.max(rows[2:], axis=0)
    lowest[first] = first
    if any(part.interactions for part in problem.model.parts.values()):
        rows += [np.where(np.isin(np.arange(size), kept), lowest, -1) for kept in _faces(size, first)]
        rows[1] = lowest
    rows.append(lowest if checks_climate else np.where(is_climate, -1, lowest))
    pattern = Pattern.of(np.ones((len(rows), size)), np.array(rows))
    pattern.fixed[-1] = (pattern.fixed[-1] + 1) / 2
    pattern.tied[-1] /= 2
    # The low level may keep any stress but the first at its highest.
    is_optional = pattern.tied[1, others].any(axis=0) & ~pattern.tied[2:].any(axis=(0, 1))
    least = np.append(np.full(len(rows) - 1, min(_LEAST_SHARE, 0.5 / len(rows))), MIDDLE_SHARE)
    return replace(pattern, highest=np.where(is_optional, 1.0, _HIGHEST_LOW), least=least)


def _faces(size: int, first: int) -> list[list[int]]:
    """The further sets of stresses to lower together, so that each pair's interaction can be told."""
    pairs = [[one, other] for one in range(size) for other in range(one) if size > 2]
    return [[first], *pairs]


def _climates(problem: PlanningProblem, pattern: Pattern) -> Array:
    generic = np.linspace(0.11, 0.67, len(pattern.highest))
    return problem.laboratory.climates(pattern.fixed + pattern.tied @ generic)


def fitting_pattern(problem: PlanningProblem) -> Pattern | None:
    """The fullest that the chambers allow: one that checks the climate's relation, or else another stress's."""
    is_climate = problem.laboratory.is_climate
    for checks_climate in (True, False) if not is_climate.all() else (True,):
        pattern = _pattern(problem, checks_climate)
        if _climates(problem, pattern).max() < (problem.chambers or np.inf):
            return pattern
    return None


@quiet
def compromise_plan(problem: PlanningProblem) -> Plan:
    laboratory = problem.laboratory
    if (pattern := fitting_pattern(problem)) is None:
        climates = _climates(problem, _pattern(problem, bool(laboratory.is_climate.all()))).max() + 1
        raise laboratory.too_few_chambers(
            "The design 'compromise'", climates, "Choose the design 'region', or add chambers."
        )
    climate, even = _climates(problem, pattern), np.full(len(pattern.least), 1 / len(pattern.least))

    def best(patterns: list[Pattern]) -> tuple[Array, Array]:
        found, refusals = [], []
        for each, start in ((each, start) for each in patterns for start in _STARTS):
            try:
                positions = each.fixed + each.tied @ np.full(len(each.highest), start)
                positions, shares = region.polish(problem, each, positions, even, problem.weights, 1e-7)
                found.append(
                    (
                        float(
                            problem.score(region.total_of(problem, shares, region.per_unit_at(problem, positions)[0]))
                        ),
                        positions,
                        shares,
                    )
                )
            except InputError as refusal:
                refusals.append(refusal)
        if not found:
            raise refusals[-1]
        return min(found, key=lambda each: each[0])[1:]

    positions, shares = best([pattern])
    if not laboratory.holds(positions, problem.units * shares):
        rooms = [laboratory.most_share(way) for way in laboratory.allotments(np.bincount(climate, shares))[:2]]
        # A small chamber may not hold the least shares of its levels.
        cuts = [np.minimum(0.99 * room / np.bincount(climate, pattern.least), 1)[climate] for room in rooms]
        positions, shares = best(
            [replace(pattern, chamber=climate, room=room, least=pattern.least * cut) for room, cut in zip(rooms, cuts)]
        )
    return region.plan_at(problem, "compromise", positions, shares, improve=False)
