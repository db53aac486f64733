"""The one way in to planning, and the units or time that a target precision takes."""

import math
from collections.abc import Sequence
from typing import TypedDict, Unpack

import numpy as np
from scipy.optimize import brentq

from altcore.errors import InputError
from altcore.models.stresses import Stress
from altcore.planning.one_stress import constant_plan, step_plan
from altcore.planning.plan import Plan
from altcore.planning.planning_problem import PlanningProblem
from altcore.planning.precision import Z95
from altcore.planning.region import best_shares, region_plan
from altcore.planning.rounding import StressStep, round_stresses
from altcore.simulation.design import MOST_UNITS

DESIGNS = {
    "compromise": "Best compromise (3 levels)",
    "two-level": "Two-level optimum",
    "4:2:1": "4:2:1 (3 levels)",
    "equal": "Equal allocation (3 levels)",
    "step": "Step stress",
    "levels": "Best shares at given levels",
    "region": "Optimum over the region",
}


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
    if len(problem.model.stresses) > 1:
        return ["region"]
    if any(part.squares for part in problem.model.parts.values()):
        return ["compromise", "4:2:1", "equal", "region"]
    return ["two-level", "step"] if "partial" in problem.model.stresses.values() else list(DESIGNS)[:5]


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
            kind.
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
    plan = _optimum(problem, design, low, levels, steps)
    if not stress_step:
        return plan
    return round_stresses(plan, stress_step, kept=[*levels, low] if low else levels)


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
    best = plan_test(problem.changed(units=MOST_UNITS), **options)
    if best.whole_standard_error > goal:
        raise InputError(
            f"Even {MOST_UNITS:,} units reach only a factor of {best.precision_factor:.3g} in this time. Test longer, "
            "raise the highest stress, or relax the target."
        )
    guess = int(np.clip(MOST_UNITS * (best.standard_error / goal) ** 2, 2, MOST_UNITS))
    too_few, enough, stride = 1, MOST_UNITS, 1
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
    floor = plan_test(problem.changed(duration=math.inf, inspections=0), **options)
    raise InputError(
        f"No duration reaches a factor of {factor:g} with {problem.units} units: running them all to failure gives "
        f"{floor.precision_factor:.3g}. In the present duration it takes "
        f"{units_needed(problem, factor, **options).problem.units:,} units."
    )
