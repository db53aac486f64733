"""A computed search for when to stop, with the stop being looked at and the best one for the user's goal."""

import math
from dataclasses import dataclass

import numpy as np

from altcore.errors import InputError
from altcore.inference.results import Document
from altcore.planning.stopping.choices import Choice, Costs
from altcore.planning.stopping.surface import Surface
from altcore.study.plan_specs import GoalSpec, RunningSpec, StopSpec
from altcore.study.planning_context import PlanningContext
from altcore.wording import round_step, rounded

_STEPS = 40


def slider_steps(surface: Surface) -> list[float]:
    """Round values of the surface's axis, over its range."""
    values = surface.path[surface.axis]
    if len(surface.settings) > 1 or surface.axis == "failures" or len(values) < 3:
        return values.tolist()
    low = float(values.min())
    high = float(values.max())
    if high > 120 * low:
        steps = [rounded(step) for step in np.geomspace(low, high, 2 * _STEPS)]
    else:
        size = round_step(high / _STEPS)
        steps = [rounded(step, 6) for step in size * np.arange(1, high / size + 1)]
    return sorted({step for step in steps if low * (1 - 1e-9) <= step <= high * (1 + 1e-9)})


def best_stop(goal: GoalSpec, surface: Surface) -> Choice | None:
    """The stop that answers the goal; None until that has its target, budget or worth."""
    costs = Costs(**goal.costs)
    if goal.question == "chance" and goal.target_chance is not None:
        return surface.earliest(goal.target_chance, goal.outcome)
    if goal.question == "factor" and goal.target_factor is not None:
        return surface.within_factor(goal.target_factor)
    if goal.question == "target" and goal.target_variance is not None:
        return surface.shortest(goal.target_variance)
    if goal.question == "budget" and (goal.budget_time, goal.budget_money) != (None, None):
        time, money = (math.inf if limit is None else limit for limit in (goal.budget_time, goal.budget_money))
        if goal.budget_money is not None and not any(surface.spending(costs)):
            raise InputError("A budget in money needs the test's costs. Give at least one.")
        return surface.within_budget(time, money, None if goal.budget_money is None else costs)
    if goal.question == "cost" and costs.values_the_result:
        return surface.least_cost(costs)
    return None


@dataclass(frozen=True, eq=False)
class Stopping:
    """A finished search. `best` answers the user's goal, if there is one; `out_of_reach` says why nothing does."""

    context: PlanningContext
    search: StopSpec | RunningSpec
    computed: Surface
    surface: Surface  # the same, or as its typical test has it if the goal goes by that
    best: Choice | None
    out_of_reach: str

    @classmethod
    def of(cls, context: PlanningContext, search: StopSpec | RunningSpec, computed: Surface) -> "Stopping":
        surface = computed.typical_test() if search.typical else computed
        try:
            return cls(
                context=context,
                search=search,
                computed=computed,
                surface=surface,
                best=best_stop(search, surface),
                out_of_reach="",
            )
        except InputError as error:
            return cls(
                context=context, search=search, computed=computed, surface=surface, best=None, out_of_reach=str(error)
            )

    def position_of(self, choice: Choice) -> float:
        return choice.stop.get(self.surface.axis, choice.expected_duration)

    @property
    def position(self) -> float:
        """Where the user left it; else at the best stop; else at the planned duration, or somewhere to start from."""
        steps = slider_steps(self.surface)
        wanted = self.search.position
        if not steps:
            raise InputError("Under this prior every candidate's expected duration is unbounded. Stop by time.")
        if wanted is None and self.best:
            return self.position_of(self.best)
        if wanted is None and isinstance(self.search, StopSpec) and self.surface.axis in ("time", "expected_duration"):
            wanted = self.context.test.duration
        if wanted is None:
            return steps[(len(steps) - 1) // (5 if self.surface.is_running else 2)]
        is_any_value_possible = self.surface.axis in ("time", "change_time") and steps[0] <= wanted <= steps[-1]
        return wanted if is_any_value_possible else min(steps, key=lambda step: abs(step - wanted))

    @property
    def viewed(self) -> Choice:
        return self.best if self.best and self.search.position is None else self.surface.at(self.position)

    def to_dict(self) -> Document:
        found = {"product": self.context.name} | self.computed.to_dict() | (self.best.to_dict() if self.best else {})
        if self.search.position is not None:
            found["viewed"] = self.viewed.to_dict()
        return found | ({"stop": None, "out_of_reach": self.out_of_reach} if self.out_of_reach else {})
