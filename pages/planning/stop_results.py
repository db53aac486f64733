"""A computed search for when to stop: the sentence, the slider and the chart; then the goal, and the details."""

from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from altcore.data.durations import hours_in
from altcore.plots import stopping as plots
from altcore.report.plans import plan_sentences, plan_tables
from altcore.report.plans.plan_sections import stopping_figure
from altcore.study.plan_specs import CostName, Goal, GoalSpec, PlanSpec
from altcore.study.stopping import Stopping, slider_steps
from altcore.wording import number, rounded, time_title
from pages.answers import remedies
from pages.ui import bind, show, state

_GOALS: dict[Goal | None, str] = {
    None: "No goal: just explore",
    "chance": "The earliest stop with a chance of…",
    "factor": "The earliest stop with a precision of…",
    "budget": "The best precision within a budget",
    "cost": "The best value for money",
    "target": "The earliest stop with a variance of…",
}


def _money_input(spec: GoalSpec, name: CostName, label: str, per: float = 1.0) -> None:
    """`per` converts what is entered to what is stored."""
    bind.bound(
        st.number_input,
        spec.costs,
        name,
        label,
        shown=lambda cost: None if cost is None else rounded(cost / per, 10),
        read=lambda entered: None if entered is None else entered * per,
        value=None,
        min_value=0.0,
        format="%g",
        placeholder="0",
    )


def _cost_inputs(spec: GoalSpec, stopping: Stopping) -> None:
    unit = stopping.context.time_unit
    hours = hours_in(unit)
    columns = iter([*st.columns(2), *st.columns(2)])
    if not stopping.surface.is_running:
        with next(columns):
            _money_input(spec, "per_unit", "Cost per unit")
    with next(columns):
        _money_input(spec, "per_hour", f"Cost per chamber {'hour' if hours else unit or 'time unit'}", hours or 1.0)
    if hours:
        with next(columns):
            _money_input(spec, "per_day", "Cost per day of delay")
    with next(columns):
        _money_input(spec, "per_failure", "Cost per failure")


def _goal_inputs(spec: GoalSpec, stopping: Stopping) -> None:
    surface, empty = stopping.surface, {"optional": True}
    unusable = {"chance": surface.life_requirement is None, "factor": not spec.log_scale, "target": spec.log_scale}
    offered = {goal: words for goal, words in _GOALS.items() if goal == spec.question or not unusable.get(goal or "")}
    bind.choice(spec, "question", "Find the best stop", offered)
    left, right = st.columns(2)
    if spec.question == "chance":
        with left:
            bind.number(spec, "target_chance", "Chance (%)", scale=100, placeholder="Such as 80", **empty)
        with right:
            bind.choice(spec, "outcome", "Of", {"pass": "A pass", "verdict": "A pass or a fail"})
    elif spec.question == "factor":
        with left:
            bind.number(spec, "target_factor", "Within a factor of", placeholder="Such as 1.5", **empty)
    elif spec.question == "target":
        with left:
            bind.number(spec, "target_variance", "Target variance", **empty)
    elif spec.question == "budget":
        with left:
            bind.number(spec, "budget_time", time_title(surface.time_unit, "Time allowed"), placeholder="Any", **empty)
        with right:
            bind.number(spec, "budget_money", "Money allowed", placeholder="Any", **empty)
    elif spec.question == "cost":
        if surface.life_requirement or spec.costs.get("per_verdict"):
            with left:
                _money_input(spec, "per_verdict", "What a verdict is worth")
        with right if surface.life_requirement else left:
            _money_input(spec, "per_halving", "What twice the precision is worth")
        if "per_variance" in spec.costs:
            _money_input(spec, "per_variance", "Price of the variance left")
    if spec.question == "cost" or (spec.question == "budget" and spec.budget_money is not None):
        _cost_inputs(spec, stopping)


def follow_goal(spec: GoalSpec) -> None:
    """A new goal, or a new kind of search, moves the slider to its answer."""
    choices = state.session().choices
    slot = f"goal of {id(spec)}"
    asked = spec.fingerprint("position", "requested", "tests", "seed", "longest")
    if choices.setdefault(slot, asked) != asked:
        choices[slot], spec.position = asked, None


def _slider(spec: GoalSpec, stopping: Stopping) -> None:
    here = stopping.position
    values = sorted({*slider_steps(stopping.surface), here})
    if len(values) > 1:
        bind.bound(
            st.select_slider,
            spec,
            "position",
            plots.axis_title(stopping.surface),
            shown=lambda _: here,
            variant=values,
            options=values,
            format_func=lambda value: number(rounded(value, 3)),
        )


def _map(spec: GoalSpec, stopping: Stopping) -> None:
    shown = "The typical precision, as a factor," if spec.log_scale else "The variance"
    if stopping.surface.life_requirement:
        shown = "The chance of a pass"
    st.markdown(f"**{shown} at every pair of settings**")
    labels = plan_sentences.level_labels(stopping)
    show.figure(plots.stopping_map(stopping.surface, stopping.best, labels), "heat-map")


def _larger_test(stopping: Stopping, test: PlanSpec) -> list[show.Remedy]:
    """If no stop makes a verdict likely. It sets the units only where the planner is free to place so many."""
    missed = [chance for chance, stop in stopping.choices.items() if stop is None]
    if stopping.best or not missed or (units := stopping.surface.units_for(missed[0], "verdict")) is None:
        return []
    if test.given_design or test.sockets or stopping.surface.is_by_theory:
        return [show.Remedy("Change the test's plan", "plan")]
    return [show.Remedy(f"Plan a test of {units:,} units", "plan", partial(setattr, test, "units", units))]


def overview(
    spec: GoalSpec, stopping: Stopping, test: PlanSpec, words: DeltaGenerator, picture: DeltaGenerator
) -> None:
    surface = stopping.surface
    with words:
        marked = ["A quick preview; the full search is running."] if surface.is_preview else []
        marked = [plan_sentences.BY_THEORY] if surface.is_by_theory else marked
        show.answer([*plan_sentences.lead_sentences(stopping), *marked])
        show.buttons(_larger_test(stopping, test), "larger")
        _slider(spec, stopping)
        # One container, so that the inputs keep their place as the messages come and go.
        with st.container():
            if decided := plan_sentences.decided_sentence(stopping):
                st.info(show.escape(decided), icon=":material/gavel:")
        _goal_inputs(spec, stopping)
    with picture:
        if len(surface.settings) == 2:
            _map(spec, stopping)
        show.figure(stopping_figure(stopping), "stopping")


def details(spec: GoalSpec, stopping: Stopping) -> None:
    surface = stopping.surface
    labels = plan_sentences.level_labels(stopping)
    show.warnings(surface.warnings, remedies.of_plan)
    show.note(f"{plan_sentences.subject(stopping)} {plan_sentences.now_sentence(surface)} {surface.note}")
    expander = st.expander("Details: variances, errors and every candidate", key="stop-details", on_change="rerun")
    if expander.open:
        with expander:
            show.note(plan_sentences.method_sentence(stopping))
            if stopping.best and len(near := stopping.best.near) > 1:
                ends = {
                    name: dict.fromkeys(number(end, 3) for end in near[name].agg(["min", "max"]))
                    for name in surface.settings
                }
                spans = [
                    f"{plots.setting_title(name, surface.time_unit, labels)} {' to '.join(ends[name])}" for name in ends
                ]
                show.note(f"Nearly as good as the best stop: {'; '.join(spans)}.")
            if not surface.is_by_theory:
                show.figure(plots.outcome_plot(stopping.computed, labels), "outcomes")
            show.table(plan_tables.candidates_table(stopping.computed, labels), "Candidates", stopping.computed.table)
