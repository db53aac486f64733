"""The next test, which the plan, the stopping search and the simulation share."""

from typing import Any

import streamlit as st

from altcore.planning.planning_problem import CRITERIA
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import PlanSpec
from altcore.study.planning_context import PlanningContext
from altcore.study.specs import DesignSpec
from altcore.wording import time_title
from pages.answers import analysis
from pages.editors import models
from pages.ui import bind


def pooling(context: PlanningContext, spec: PlanSpec) -> None:
    if context.posterior:
        label = "Pool it with the data so far"
        otherwise = "the data only say what the product may be like"
    else:
        label = "Count the guessed ranges as evidence"
        otherwise = "they only say what the product may be like"
    bind.toggle(spec, "pooled", label, help=f"Otherwise {otherwise}, and the answer rests on the new test alone.")


def own_levels(context: PlanningContext, spec: PlanSpec, with_scheme: bool = True) -> None:
    """The table of a test that the user sets; or the way to start one from the planner's."""

    def take_over() -> None:
        spec.own, spec.design = context.levels.duplicate(), "own"

    if (own := spec.given_design) is None:
        st.button("Set the levels and units myself", on_click=take_over, icon=":material/edit:")
        return
    models.levels_editor(own, ModelSpec(stresses=dict(context.model.stresses)), "own-levels")
    if own.change_times or own.has_scheme:
        own.durations = []
    elif with_scheme:
        why = "One for each level, in the order of the table."
        label = time_title(context.time_unit, "Each level's own duration")
        bind.numbers(own, "durations", label, placeholder="The planned duration", help=why, width=400)
    if with_scheme:
        models.scheme_inputs(own.scheme, complete="The plan's duration, or else every unit fails")
    if context.model.stresses and not context.model.factors:
        st.button("Let the planner choose them", on_click=_hand_back, args=(context, spec, own), type="tertiary")


def _hand_back(context: PlanningContext, spec: PlanSpec, own: DesignSpec) -> None:
    spec.highest = dict(context.highest)
    spec.design = None
    spec.units = max(2, sum(own.units))


def size(context: PlanningContext, spec: PlanSpec) -> None:
    duration, units, _ = st.columns(3)
    with duration:
        label = time_title(context.time_unit, "Planned duration")
        bind.number(spec, "duration", label, optional=True, placeholder="Run to failure", late=True)
    if spec.given_design is None:
        with units:
            bind.number(spec, "units", "Number of units", whole=True)


def laboratory(context: PlanningContext, spec: PlanSpec) -> None:
    chambers, sockets, read_outs = st.columns(3)
    unlimited: dict[str, Any] = {"optional": True, "whole": True, "placeholder": "No limit", "late": True}
    with chambers:
        why = "Each holds one temperature and humidity. Voltage or load can differ within one."
        bind.number(spec, "chambers", "Chambers", help=why, **unlimited)
    with sockets:
        bind.number(spec, "sockets", "Sockets in each", **unlimited)
    with read_outs:
        why = "Separate the times with commas. The end of the test is a read-out too."
        bind.numbers(
            spec, "read_outs", time_title(context.time_unit, "Read-outs at"), placeholder="Watched throughout", help=why
        )


def stress_range(context: PlanningContext, spec: PlanSpec) -> None:
    for name, kind in context.model.stresses.items() if spec.given_design is None else ():
        high, low, step = st.columns(3)
        harmless = "The highest stress that brings no new failure mode."
        analysis.stress_inputs(spec.highest, {name: kind}, ", highest allowed", [high], help=harmless)
        optional = {"optional": True, "late": True}
        analysis.stress_inputs(spec.lowest, {name: kind}, ", lowest allowed", [low], placeholder="Use", **optional)
        analysis.stress_inputs(spec.stress_step, {name: kind}, ", in steps of", [step], placeholder="Any", **optional)


def goal(context: PlanningContext, spec: PlanSpec) -> None:
    stresses = dict(context.model.stresses)
    first, third = st.columns([2, 1])
    with first:
        bind.choice(
            spec,
            "criterion",
            "What the plan optimises",
            {name: title[0].upper() + title[1:] for name, title in CRITERIA.items()},
        )
    if spec.criterion == "reliability":
        with third:
            spec.time = spec.time or spec.duration
            bind.number(spec, "time", time_title(context.time_unit, "Mission time"))
    first, second, third, fourth = st.columns(4, vertical_alignment="bottom")
    with first:
        bind.number(
            spec,
            "least_failures",
            "Least failures a level",
            help="The plan must expect at least this many at every level.",
        )
    with second:
        bind.number(
            spec, "inspections", "Inspections", whole=True, help="Evenly spaced read-outs; 0 for continuous monitoring."
        )
    with third:
        bind.number(
            spec,
            "fraction_failed",
            "Stop at percent failed",
            optional=True,
            scale=100,
            placeholder="No",
            help="Type II: each level stops at this share, or at the duration if sooner.",
        )
    with fourth:
        bind.toggle(
            spec,
            "progressive",
            "Remove along the way",
            help="Progressive Type II. It needs a percent failed and no duration.",
        )
    if len(stresses) == 1 and not context.model.factors:
        first, second, _ = st.columns(3)
        analysis.stress_inputs(spec.low, stresses, ", fixed low level", [first], optional=True, placeholder="Best")
        with second:
            bind.number(spec, "steps", "Steps in a step test", whole=True)
    if not context.model.is_discrete.any():
        corners = bind.bound(
            st.toggle,
            spec,
            "use_region",
            "Average over a range of use stress",
            shown=bool,
            read=lambda on: [dict(context.typical_use), dict(context.typical_use)] if on else [],
        )
        for corner, suffix in zip(corners, (", use from", ", use up to")):
            analysis.stress_inputs(corner, stresses, suffix)
