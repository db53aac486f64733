"""A second look at a plan: its cost against the optimum, the other distribution, and the limit to relax first."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from altcore.data.names import is_humidity
from altcore.errors import InputError
from altcore.inference.results import Document, plain
from altcore.models import quantities
from altcore.models.model import Model
from altcore.planning.plan import Plan, assess
from altcore.planning.planner import designs_for, plan_test
from altcore.planning.planning_problem import PlanningProblem
from altcore.planning.values import Guess, planning_values
from altcore.wording import rounded

WIDEST_USEFUL_FACTOR = 10
_OTHER = {"weibull": "lognormal", "lognormal": "weibull"}
_FURTHER = 1.25  # of the stress's range


@dataclass(frozen=True)
class Relaxation:
    """One `limit` eased by these `changes` to the problem, and the precision `factor` of the recommended plan then."""

    limit: str
    changes: dict[str, Any]
    factor: float


@dataclass(frozen=True)
class Review:
    """Each factor is a precision, as `Plan.precision_factor`, and is None where it doesn't apply.

    Args:
        optimum_factor: Of the most precise plan within the limits, which may check nothing.
        efficiency: The plan's, against that one.
        unlimited_factor: Of the most precise plan with as many chambers and sockets as it likes.
        other_distribution: "lognormal" for a Weibull plan, and the reverse.
        alone_factor: Of this test analysed alone, at the planning values.
        other_factor: The same, if life has the other distribution with the same slopes, B10 and median.
        relaxations: If no plan within the limits is any use, those that help, best first.
    """

    optimum_factor: float | None = None
    efficiency: float | None = None
    unlimited_factor: float | None = None
    other_distribution: str = ""
    alone_factor: float | None = None
    other_factor: float | None = None
    relaxations: tuple[Relaxation, ...] = ()

    def to_dict(self) -> Document:
        return plain(vars(self) | {"relaxations": [vars(each) for each in self.relaxations]})


def _optimum(problem: PlanningProblem) -> Plan | None:
    with suppress(InputError):
        is_line = len(problem.low) == 1 and "two-level" in designs_for(problem) and not problem.sockets
        return plan_test(problem.with_limits(least_failures=0.0), "two-level" if is_line else "region")
    return None


def _under_other_distribution(plan: Plan) -> Review:
    problem = plan.problem.at_point(plan.problem.assumed.centre)
    model, space = problem.model, problem.space
    if not isinstance(model, Model) or model.distribution not in _OTHER or not (model.is_simple and model.scales_time):
        return Review()
    theta, high = problem.assumed.centre, model.named(problem.high)
    values = space.all_values(theta)
    slopes = {name: values[name] for name in model.coefficients[1:]}
    lives = quantities.quantile(space, np.array([0.1, 0.5]), high).values(theta[None])[0]
    free = replace(model, distribution=_OTHER[model.distribution], fixed={})
    found = planning_values(free, [Guess(high, float(life), p) for life, p in zip(lives, (0.1, 0.5))], slopes)
    # What was taken as known stays so.
    counterpart = {"intercept": "intercept", free.family.shapes[0]: model.family.shapes[0]}
    fixed = {
        name: value for name, value in found.items() if not space.is_free(space.alias(counterpart.get(name, name)))
    }
    other = problem.changed(
        model=replace(free, fixed=fixed), values={name: found[name] for name in found if name not in fixed}
    )
    alone, otherwise = (assess(each, plan.name, plan.design).precision_factor for each in (problem, other))
    return Review(other_distribution=free.distribution, alone_factor=alone, other_factor=otherwise)


def _eased(problem: PlanningProblem) -> dict[str, dict[str, Any]]:
    """Each limit by a step of about the same effort."""
    chambers, sockets = problem.chambers, problem.sockets
    found: dict[str, dict[str, Any]] = {"units": {"units": 2 * problem.units, "sockets": sockets and 2 * sockets}}
    found |= {"duration": {"duration": 2 * problem.duration}} if math.isfinite(problem.duration) else {}
    found |= {"chambers": {"chambers": chambers + 1}} if chambers else {}
    found |= {"sockets": {"sockets": 2 * sockets}} if sockets else {}
    high = problem.model.named(problem.high)
    with np.errstate(all="ignore"):
        further = problem.model.named(problem.stress_at(np.where(problem.model.is_discrete, 1.0, _FURTHER)))
    for name in (name for name in high if further[name] != high[name] and not is_humidity(name)):
        found[name] = {"highest": high | {name: rounded(float(further[name]), 3)}}
    return found


def relaxations(problem: PlanningProblem, factor: float = math.inf) -> tuple[Relaxation, ...]:
    """The ways to do better than a precision `factor`, best first. Each is judged at the planning values."""
    found, typical = [], problem.changed(averaged=False)
    for limit, changes in _eased(problem).items():
        with suppress(InputError):
            found.append(Relaxation(limit, changes, plan_test(typical.changed(**changes)).precision_factor))
    return tuple(sorted((each for each in found if each.factor < 0.95 * factor), key=lambda each: each.factor))


def review(plan: Plan) -> Review:
    problem, found = plan.problem, Review()
    with suppress(InputError):
        found = _under_other_distribution(plan)
    if not designs_for(problem):
        return found
    if plan.design.scheme == problem.scheme([round(count) for count in plan.design.units]) and (
        best := _optimum(problem)
    ):
        found = replace(found, optimum_factor=best.typical.precision_factor, efficiency=plan.efficiency(best))
    if problem.laboratory.is_limited and (unlimited := _optimum(problem.with_limits(chambers=None, sockets=None))):
        found = replace(found, unlimited_factor=unlimited.typical.precision_factor)
    factor = plan.typical.precision_factor
    if min(factor, found.optimum_factor or math.inf) > WIDEST_USEFUL_FACTOR:
        found = replace(found, relaxations=relaxations(problem, factor))
    return found
