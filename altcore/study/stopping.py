"""A computed search for when to stop, with the stop being looked at and the best one for the user's goal."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from altcore.errors import InputError
from altcore.inference.results import Document
from altcore.planning.stopping.choices import Choice, Costs
from altcore.planning.stopping.surface import Surface
from altcore.study.plan_specs import GoalSpec, RunningSpec, StopSpec
from altcore.study.planning_context import PlanningContext
from altcore.wording import round_step, rounded

EVEN, LIKELY = 0.5, 0.8  # chances of a verdict
_STEPS = 40
_ROOM = 1.3  # of the axis past its answer, which a preview only roughly knows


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


def _is_open(surface: Surface) -> bool:
    """Whether there is a requirement still to decide, and one axis along which to decide it."""
    return surface.verdict_now == "undecided" and surface.search != "change_time"


def _furthest_answer(search: GoalSpec, wide: Surface) -> float:
    """Where on the axis the last of the things that are asked lies; infinite if one lies beyond it."""
    try:
        stops = [best_stop(search, wide), wide.earliest(LIKELY, "verdict") if _is_open(wide) else None]
    except InputError:
        return math.inf
    return max((stop.stop["time"] for stop in stops if stop), default=0.0)


def reaching(context: PlanningContext, search: StopSpec | RunningSpec) -> StopSpec | RunningSpec:
    """The search with an axis that reaches its answers, by a preview. It doubles, so that few changes move it."""
    if not (search.question or context.life_requirement) or not (ends := context.usual_and_longest(search)):
        return search
    longest, furthest = ends
    wide = context.surface(search.duplicate(longest=furthest), preview=True)
    wanted = min(_ROOM * _furthest_answer(search, wide.typical_test() if search.typical else wide), furthest)
    if wanted <= longest:
        return search
    return search.duplicate(longest=min(longest * 2 ** math.ceil(math.log2(wanted / longest)), furthest))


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

    @cached_property
    def choices(self) -> dict[float, Choice | None]:
        """While the requirement is undecided: the earliest stops with an even chance of a verdict, and a likely one."""
        found: dict[float, Choice | None] = dict.fromkeys((EVEN, LIKELY) if _is_open(self.surface) else ())
        for chance in found:
            with suppress(InputError):
                found[chance] = self.surface.earliest(chance, "verdict")
        return found

    def position_of(self, choice: Choice) -> float:
        return choice.stop.get(self.surface.axis, choice.expected_duration)

    @property
    def position(self) -> float:
        """Where the user left it; else at the best stop, the planned duration or an even chance of a verdict."""
        steps = slider_steps(self.surface)
        wanted = self.search.position
        if not steps:
            raise InputError("Under this prior every candidate's expected duration is unbounded. Stop by time.")
        if wanted is None and self.best:
            return self.position_of(self.best)
        if wanted is None and isinstance(self.search, StopSpec) and self.surface.axis in ("time", "expected_duration"):
            wanted = self.context.test.duration
        if wanted is None and (even := self.choices.get(EVEN)):
            wanted = rounded(self.position_of(even))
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
