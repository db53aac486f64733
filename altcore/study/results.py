"""What was worked out for a study."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

from altcore.data.degradation import AnyData
from altcore.inference.results import Document, plain
from altcore.study.answer import Answer
from altcore.study.saving.file import Study

if TYPE_CHECKING:
    from altcore.degradation.schedules import SchedulePrecision
    from altcore.estimator_trials.runner import SimulationResult
    from altcore.planning.assurance import Chances
    from altcore.planning.demonstration import Demonstration
    from altcore.planning.plan import Plan
    from altcore.planning.stopping.choices import Choice
    from altcore.planning.stopping.surface import Surface
    from altcore.study.field import Equivalence
    from altcore.study.planning_context import PlanningContext
    from altcore.study.stopping import Stopping


@dataclass
class Planned:
    """What was worked out for one product's next test."""

    context: PlanningContext
    plan: Plan | None = None
    chances: Chances | None = None
    demonstration: Demonstration | None = None
    stopping: Stopping | None = None
    simulation: SimulationResult | None = None

    def to_dict(self) -> dict[str, Document]:
        parts = {name: getattr(self, name) for name in ("plan", "demonstration", "stopping", "simulation")}
        found = {name: {"product": self.context.name} | part.to_dict() for name, part in parts.items() if part}
        if self.plan:
            found["plan"]["review"] = self.plan.review.to_dict()
        if self.chances:
            found["plan"] |= self.chances.to_dict()
        return found


@dataclass
class Results:
    """A study's results. `planned` has an entry for each product with a part requested, the study's own first."""

    study: Study
    data: AnyData | None = None
    likelihood: Answer | None = None
    bayes: Answer | None = None
    running: Stopping | None = None
    planned: list[Planned] = dataclasses.field(default_factory=list)
    field: Equivalence | None = None
    schedule: SchedulePrecision | None = None

    @property
    def answer(self) -> Answer | None:
        """The fit that the study goes by."""
        return self.bayes or self.likelihood

    @property
    def answers(self) -> list[Answer]:
        """The fit that the study goes by, then any other."""
        return [answer for answer in (self.bayes, self.likelihood) if answer]

    # Each of these is of the first product that has such a part.

    @property
    def plan(self) -> Plan | None:
        return next((each.plan for each in self.planned if each.plan), None)

    @property
    def demonstration(self) -> Demonstration | None:
        return next((each.demonstration for each in self.planned if each.demonstration), None)

    @property
    def surface(self) -> Surface | None:
        return next((each.stopping.computed for each in self.planned if each.stopping), None)

    @property
    def choice(self) -> Choice | None:
        return next((each.stopping.best for each in self.planned if each.stopping), None)

    @property
    def simulation(self) -> SimulationResult | None:
        return next((each.simulation for each in self.planned if each.simulation), None)

    @property
    def more_time(self) -> Surface | None:
        return self.running.computed if self.running else None

    def to_dict(self) -> Document:
        """The likelihood fit at the top level, as `altcore fit` gives it, and every other part under its name.

        Where several products have the same part, all but the first are listed under `other_products`.
        """
        main = self.likelihood or self.bayes
        found = main.to_dict() if main else {}
        found |= {name: part.to_dict() for name, part in (("bayes", self.bayes), ("more_time", self.running)) if part}
        if self.field:
            found["field"] = self.field.to_dict()
        if self.schedule:
            found["schedule"] = self.schedule.to_dict()
        if self.study.last_update:
            found["update"] = {"changes": self.study.changes, "conflicts": self.study.last_update.conflicts}
        for planned in self.planned:
            for name, part in planned.to_dict().items():
                if name in found:
                    found.setdefault("other_products", []).append({name: part})
                else:
                    found[name] = part
        return plain(found)
