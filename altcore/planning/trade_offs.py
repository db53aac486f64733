"""What each day, each unit and each choice of stress buys, and what wrong planning values cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.errors import InputError
from altcore.inference.limits.wald import precision_factor
from altcore.models.parameters.aliases import WEAK_LOGIT
from altcore.models.parameters.space import Solver, telling_aliases
from altcore.planning.information import information
from altcore.planning.one_stress import SHARES, constant_scores
from altcore.planning.plan import Plan, assess
from altcore.planning.planner import PlanOptions, plan_test
from altcore.planning.planning_problem import PlanningProblem


def _best_factor(problem: PlanningProblem, **options: Unpack[PlanOptions]) -> float:
    try:
        return plan_test(problem, **options).precision_factor
    except InputError:
        return np.nan


def against_duration(plan: Plan, durations: Sequence[float]) -> pd.DataFrame:
    """The same stresses and units, run for other times."""
    problem = plan.problem
    design = plan.design
    factors = []
    lives = design.lives(problem.model, problem.space)
    units = [round(count) for count in design.units]
    for duration in durations:
        pools = replace(design, scheme=problem.changed(duration=duration).scheme(units, design.ages)).pools()
        total = information(lives, problem.assumed.points, pools, design.masked)[0].sum(axis=0)
        factors.append(precision_factor(problem.score(total, problem.quantile_weights)))
    return pd.DataFrame({"duration": durations, "factor": factors})


def against_units(plan: Plan, units: Sequence[int]) -> pd.DataFrame:
    """The same stresses and shares with other numbers of units."""
    scaled = np.array(units)[:, None, None, None] / sum(plan.design.units) * plan.information
    return pd.DataFrame(
        {"units": units, "factor": precision_factor(plan.problem.score(scaled, plan.problem.quantile_weights))}
    )


@dataclass(frozen=True)
class Landscape:
    """The precision factor by low stress (rows) and by the share of units there (columns)."""

    stress: Array
    share: Array
    factor: Array

    def best_by_stress(self) -> pd.DataFrame:
        return pd.DataFrame({"stress": self.stress, "factor": self.factor.min(axis=1)})


def landscape(problem: PlanningProblem, design: str = "two-level") -> Landscape:
    """The precision at each low stress and share. A design with fixed shares has one column."""
    if design not in SHARES or len(problem.low) > 1 or "partial" in problem.model.stresses.values():
        raise InputError("The low stress can be explored for constant-stress plans in one stress.")
    low, free = np.meshgrid(
        np.linspace(0, 0.95, 39), np.linspace(0.02, 0.98, 33 if SHARES[design][1] else 1), indexing="ij"
    )
    scores, shares = constant_scores(
        problem.changed(least_failures=0.0), design, low.ravel(), free.ravel(), problem.quantile_weights
    )
    return Landscape(
        problem.stress_at(low[:, :1])[:, 0], shares[: low.shape[1], 0], precision_factor(scores).reshape(low.shape)
    )


def _wrong_values(problem: PlanningProblem) -> Iterator[tuple[str, Array]]:
    space = problem.space
    basis = space.complete([], telling_aliases(space))
    natural = space.natural(list(problem.assumed.centre), centred=True)
    linked = np.array([space.linked(alias, natural) for alias in basis])
    for i, alias in enumerate(basis):
        own_name = space.own_name(alias)
        is_life = own_name in ("at_reference", "scale")
        if own_name == "at_reference":
            name = alias.meaning
        elif own_name == WEAK_LOGIT:
            name = "odds of being weak"
        else:
            name = alias.name if alias.positive else f"slope of {alias.name}"
        for factor in (0.5, 2.0) if is_life else (0.75, 1.25):
            changed = linked.copy()
            is_log = alias.positive or own_name == WEAK_LOGIT
            changed[i] = linked[i] + np.log(factor) if is_log else linked[i] * factor
            yield f"{name} × {factor:g}", np.array(Solver(space, basis).columns(list(changed), centred=True))


def if_values_are_wrong(plan: Plan, **options: Unpack[PlanOptions]) -> pd.DataFrame:
    """A `plan`'s precision when one planning value is off, beside that of a plan made with the right value.

    The `options` are those of `plan_test`, for that other plan.
    """
    problem, rows = plan.problem, []
    for label, theta in [("as planned", problem.assumed.centre), *_wrong_values(problem)]:
        other = problem.at_point(theta).changed(least_failures=0.0)
        try:
            actual = assess(other, plan.name, plan.design)
            outcome = actual.precision_factor, min(level.expected_failures for level in actual.levels)
        except InputError:
            outcome = np.inf, 0.0
        rows.append((label, *outcome, _best_factor(other, **options)))
    return pd.DataFrame(rows, columns=["if", "factor", "fewest failures at a level", "factor had it been known"])
