"""The ways to explore one plan."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial

import streamlit as st

from altcore.arrays import Progress
from altcore.data.names import axis_title
from altcore.errors import InputError
from altcore.models.quantities import life_name
from altcore.planning import trade_offs
from altcore.planning.plan import Plan
from altcore.planning.planner import PlanOptions, designs_for, duration_needed, units_needed
from altcore.planning.rehearsal import simulate_plan
from altcore.plots import planning as plots
from altcore.report.plans import plan_sentences, plan_tables
from altcore.study.plan_specs import PlanSpec
from altcore.study.planning_context import PlanningContext
from altcore.study.specs import DesignSpec
from altcore.wording import with_unit
from pages.planning.products import Current
from pages.ui import bind, jobs, show, state


@dataclass
class PlanTabs:
    current: Current
    plan: Plan

    @property
    def spec(self) -> PlanSpec:
        return self.current.test

    @property
    def context(self) -> PlanningContext:
        return self.current.context

    def key(self) -> Hashable:
        return self.current.key(), self.spec.seed

    @property
    def options(self) -> PlanOptions:
        """The engineer's own plan is measured against the recommended kind."""
        recommended = next(iter(designs_for(self.plan.problem)), "own")
        return self.spec.options(recommended if self.plan.name == "own" else self.plan.name)

    @property
    def kind(self) -> str:
        return plan_tables.plan_title(self.options["design"] or "").split(" (")[0].lower()

    def compare(self) -> None:
        spec, context = self.spec, self.context

        def each(name: str) -> Plan | str:
            try:
                return context.plan_of_kind(name)
            except InputError as error:
                return f"{plan_tables.plan_title(name)}: {error}"

        kinds = designs_for(context.problem)
        if spec.levels:
            kinds.append("levels")
        if spec.own:
            kinds.append("own")
        found = jobs.run(
            "plans", context, lambda progress: [each(name) for name in kinds], "Planning each kind", wait=0.1
        )
        show.table(plan_tables.plans_table([plan for plan in found if isinstance(plan, Plan)]), "Plans")
        for message in (plan for plan in found if isinstance(plan, str)):
            show.note(message)
        st.caption(
            "At 80% efficiency, the best plan is as precise with 80% of the units. The two-level optimum is the most "
            "precise if the model is right, but it can't check that; the compromise's third level can."
        )

        def share_out(own: DesignSpec) -> None:
            spec.highest = dict(context.highest)
            spec.units = max(2, sum(own.units))
            spec.levels = [dict(level) for level in own.levels]
            spec.design = "step" if own.change_times else "levels"

        if spec.own and not spec.own.durations:
            what = "change times" if spec.own.change_times else "shares"
            st.button(f"Find the best {what} at my own levels", on_click=share_out, args=(spec.own,))

    def low_stress(self) -> None:
        plan = self.plan.typical
        name = next(iter(self.plan.problem.model.stresses))
        found = state.session().remember("landscape", self.key(), lambda: trade_offs.landscape(plan.problem, plan.name))
        best = found.best_by_stress()
        left, right = st.columns(2)
        with left:
            here = float(plan.levels[0].stress[name]), plan.precision_factor
            show.figure(
                plots.precision_plot(best["stress"], best["factor"], f"Low stress: {axis_title(name)}", here),
                "low-stress",
            )
        if len(found.share) > 1:
            with right:
                show.figure(plots.landscape_plot(found, plan), "contour")
        st.caption("Too low gives too few failures; too high leaves too far to extrapolate.")

    def wrong(self) -> None:
        plan, options = self.plan, self.options
        table = jobs.run(
            "wrong", self.key(), lambda progress: trade_offs.if_values_are_wrong(plan, **options), "Trying other values"
        )
        st.caption("This plan's precision factor if one planning value is off, beside that of a plan made knowing it.")
        show.table(table.rename(columns=str.capitalize), "Wrong planning values")

    def simulate(self) -> None:
        plan, seed = self.plan, self.spec.seed
        st.caption("Runs this plan 4,000 times at the planning values, and fits each result.")
        found = jobs.run(
            "rehearsal",
            self.key(),
            lambda progress: simulate_plan(plan, 4000, seed, progress),
            "Simulating",
            button="Simulate this plan",
        )
        show.text(plan_sentences.rehearsal_sentence(found))
        show.figure(plots.rehearsal_plot(found, life_name(plan.problem.quantile)), "rehearsal")
        with st.columns(4)[0]:
            bind.number(self.spec, "seed", "Seed", whole=True)

    def target(self) -> None:
        spec = self.spec
        problem = self.plan.typical.problem
        options = self.options
        with st.columns(3)[0]:
            label = f"Know {life_name(problem.quantile)} to within a factor of"
            factor = bind.number(spec, "target_factor", label, optional=True, placeholder="For example 2")

        def search(needed: Callable[..., Plan], progress: Progress) -> Plan:
            return needed(problem, factor, **options)

        if factor is None:
            return
        searches = {"units": units_needed}
        if spec.duration is not None:
            searches["duration"] = duration_needed
        for name, needed in searches.items():
            with show.refusals():
                found = jobs.run(
                    f"needed-{name}",
                    (self.key(), factor),
                    partial(search, needed),
                    "Searching",
                ).problem
                length = f" for {with_unit(found.duration, self.context.time_unit)}" if spec.duration else ""
                words, button = st.columns([4, 1], vertical_alignment="center")
                words.markdown(f"**{show.escape(f'Change the {name}: {found.units:,} units{length} ({self.kind}).')}**")
                value = found.units if name == "units" else float(f"{found.duration * 1.0005:.4g}")
                button.button(
                    "Use this", key=f"use-{name}", on_click=setattr, args=(spec, name, value), width="stretch"
                )

    def draw(self) -> None:
        kinds = designs_for(self.plan.problem)
        parts = {}
        if kinds:
            parts["Compare plans"] = self.compare
        if self.plan.name in trade_offs.SHARES and kinds[0] == "compromise" and len(self.plan.problem.low) == 1:
            parts["Low stress"] = self.low_stress
        parts |= {"Wrong guesses": self.wrong, "Simulate": self.simulate}
        if kinds:
            parts["Reach a target"] = self.target
        show.tabs("plan", parts)
