"""The one way in to planning, and the units or time that a target precision takes."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypedDict, Unpack

import numpy as np
from scipy.optimize import brentq

from altcore.errors import InputError
from altcore.inference.limits.wald import Z95
from altcore.models.stresses import Stress
from altcore.planning.chambers import least_climates, region_plan
from altcore.planning.compromise import compromise_plan, fitting_pattern
from altcore.planning.one_stress import constant_plan, step_plan
from altcore.planning.plan import ENOUGH_FAILURES, Plan
from altcore.planning.planning_problem import PlanningProblem
from altcore.planning.region import best_shares
from altcore.planning.rounding import StressStep, round_stresses
from altcore.simulation.design import MOST_UNITS

DESIGNS = {
    "compromise": "Best compromise",
    "two-level": "Two-level optimum",
    "4:2:1": "4:2:1 (3 levels)",
    "equal": "Equal allocation (3 levels)",
    "step": "Step stress",
    "levels": "Best shares at given levels",
    "region": "Optimum over the region",
}

_MOST_CHAMBERS = 100
_LEAST_EFFICIENCY = 0.5  # enough failures at every level are not worth more precision than this


class PlanOptions(TypedDict, total=False):
    """The keywords of `plan_test`."""

    design: str | None
    low: Stress | None
    levels: Sequence[Stress]
    steps: int
    stress_step: StressStep | None


def designs_for(problem: PlanningProblem) -> list[str]:
    """The designs that need no further input and can estimate this model, the recommended one first."""
    if problem.model.factors or not problem.model.stresses:
        return []
    model = problem.model
    is_curved, is_partial = any(part.squares for part in model.parts.values()), "partial" in model.stresses.values()
    if len(model.stresses) > 1:
        is_plain = not (is_curved or is_partial) and all(map(problem.space.has_free_slope, model.stresses))
        if not (is_plain and fitting_pattern(problem)):
            return ["region"]
        # Whoever names another criterion asks for its optimum.
        return ["compromise", "region"] if problem.criterion == "quantile" else ["region", "compromise"]
    levels = (problem.chambers if problem.laboratory.is_climate.any() else None) or math.inf
    if is_curved:
        return ["compromise", "4:2:1", "equal", "region"] if levels > 2 else ["region"]
    if levels == 1:
        return ["step"] if least_climates(problem) > 1 else ["region", "step"]
    return ["two-level", "step"] if is_partial or levels == 2 else list(DESIGNS)[:5]


def plan_test(
    problem: PlanningProblem,
    design: str | None = None,
    low: Stress | None = None,
    levels: Sequence[Stress] = (),
    steps: int = 2,
    stress_step: StressStep | None = None,
) -> Plan:
    """The best plan of one kind.

    Args:
        problem: What is to be planned.
        design: "compromise", "two-level", "4:2:1", "equal", "step", "levels" or "region"; by default the recommended
            kind, which checks the relation and expects four failures at every level, as far as the limits allow.
        low: Fixes the low stress.
        levels: Fixes all the stresses, for the designs "levels" and "step".
        steps: The number of steps in a step test.
        stress_step: The stresses that it chooses are multiples of this: one number, or one for each stress.

    Example:
        >>> hot, use = {"temperature_C": 120}, {"temperature_C": 50}
        >>> model = altcore.Model("weibull", {"temperature_C": "arrhenius"}, reference=hot)
        >>> values = {"at_reference": 111, "activation_energy": 0.726, "shape": 1.667}
        >>> plan = altcore.plan_test(altcore.PlanningProblem(model, values, use, hot, 300, 183), "two-level")
        >>> [level.units for level in plan.levels]
        [212, 88]
    """

    def planned(problem: PlanningProblem) -> Plan:
        plan = _optimum(problem, design, low, levels, steps)
        return round_stresses(plan, stress_step, kept=[*levels, low] if low else levels) if stress_step else plan

    plan = planned(problem)
    fewest = min(level.expected_failures for level in plan.levels)
    for wanted in () if design or problem.least_failures else (ENOUGH_FAILURES, 3, 2, 1):
        if fewest >= wanted - 1e-6:
            break
        with suppress(InputError):
            richer = planned(problem.with_limits(least_failures=wanted))
            if richer.efficiency(plan) >= _LEAST_EFFICIENCY:
                return replace(richer, problem=problem)
    return plan


def _optimum(
    problem: PlanningProblem, design: str | None, low: Stress | None, levels: Sequence[Stress], steps: int
) -> Plan:
    if problem.model.factors:
        raise InputError(
            f"The planner does not share units among the groups of {problem.model.factors[0]}. Give a plan of your "
            "own, with a group at each level, to have it evaluated."
        )
    if not problem.model.stresses:
        raise InputError("With no stress there are no levels to choose. Give a plan of your own, to have it evaluated.")
    design = design or designs_for(problem)[0]
    if design not in DESIGNS:
        raise InputError(f"There is no design '{design}'. Choose one of: {', '.join(DESIGNS)}.")
    if design == "levels":
        return best_shares(problem, levels)
    if design == "region":
        return region_plan(problem)
    if len(problem.model.stresses) > 1 and design == "compromise" and not problem.model.is_discrete.any():
        return compromise_plan(problem)
    if len(problem.model.stresses) > 1:
        raise InputError(
            f"The design '{design}' varies one stress, so it can't tell several apart. The design 'region' can."
        )
    return step_plan(problem, steps, low, levels) if design == "step" else constant_plan(problem, design, low)


def _goal(factor: float) -> float:
    if not 1 < factor < math.inf:
        raise InputError(f"The target is a factor of {factor:g}. Give a factor above 1, such as 2.")
    return math.log(factor) / Z95


def _error_of(problem: PlanningProblem, **options: Unpack[PlanOptions]) -> float:
    try:
        return plan_test(problem, **options).whole_standard_error
    except InputError:
        return math.inf


def units_needed(problem: PlanningProblem, factor: float, **options: Unpack[PlanOptions]) -> Plan:
    """The plan with the fewest units that knows a `problem`'s percentile to within a `factor`.

    The `options` are those of `plan_test`.
    """
    goal = _goal(factor)
    most = int(problem.chambers * problem.sockets) if problem.chambers and problem.sockets else MOST_UNITS
    if most == MOST_UNITS and problem.sockets:
        most = min(most, _MOST_CHAMBERS * int(problem.sockets))
    best = plan_test(problem.changed(units=most), **options)
    if best.whole_standard_error > goal:
        raise InputError(
            f"Even {most:,} units{', in every socket,' * bool(problem.chambers and problem.sockets)} reach only a "
            f"factor of {best.precision_factor:.3g} in this time. Test longer, raise the highest stress, or relax the "
            "target."
        )
    guess = int(np.clip(most * (best.standard_error / goal) ** 2, 2, most))
    too_few, enough, stride = 1, most, 1
    while enough - too_few > 1:
        reached = _error_of(problem.changed(units=guess), **options) <= goal
        too_few, enough = (too_few, guess) if reached else (guess, enough)
        guess = guess + (-stride if reached else stride)
        stride = 4 * stride
        guess = guess if too_few < guess < enough else (too_few + enough) // 2
    return plan_test(problem.changed(units=enough), **options)


def duration_needed(problem: PlanningProblem, factor: float, **options: Unpack[PlanOptions]) -> Plan:
    """The shortest plan with a `problem`'s units that knows its percentile to within a `factor`.

    The `options` are those of `plan_test`.
    """
    if math.isinf(problem.duration):
        raise InputError("Give a duration to start the search from.")
    goal = _goal(factor)

    def excess(log_stretch: float) -> float:
        return min(
            _error_of(problem.changed(duration=problem.duration * math.exp(log_stretch)), **options) / goal - 1, 1e6
        )

    direction = 1.0 if excess(0.0) > 0 else -1.0
    near = 0.0
    for far in direction * np.array([1.0, 2.0, 4.0, 7.0, 11.0, 16.0]):
        if (excess(far) > 0) != (direction > 0):
            stretch = math.exp(brentq(excess, near, far, xtol=1e-4) + 2e-4)
            return plan_test(problem.changed(duration=problem.duration * stretch), **options)
        near = far
    if direction < 0:
        raise InputError("The prior alone meets this target, so no test is needed for it.")
    floor = plan_test(problem.changed(duration=math.inf, inspections=0, read_outs=()), **options)
    raise InputError(
        f"No duration reaches a factor of {factor:g} with {problem.units} units: running them all to failure gives "
        f"{floor.precision_factor:.3g}. In the present duration it takes "
        f"{units_needed(problem, factor, **options).problem.units:,} units."
    )
