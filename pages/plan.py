"""Stresses, units and duration, answered as the sliders move."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import streamlit as st

from altcore.errors import InputError
from altcore.planning.planner import designs_for
from altcore.planning.planning_problem import MOST_UNITS_FOR_CHANCES
from altcore.planning.review import Relaxation, relaxations
from altcore.plots.planning import plan_plot
from altcore.report.export import to_csv
from altcore.report.plans import plan_sentences, plan_tables
from altcore.wording import duration, rounded, sentence_case, time_title
from pages.answers import remedies
from pages.planning import demonstration, guesses, next_test, products
from pages.planning.form import AIMS
from pages.planning.plan_tabs import PlanTabs
from pages.ui import bind, jobs, show, state


def steps_around(name: str, value: float, least: float = 0.0) -> list[float]:
    """Round numbers from a quarter to four times a value. They stay put while the slider moves among them."""
    choices = state.session().choices
    anchor = choices.get(f"anchor-{name}", 0.0)
    if not anchor / 4.3 <= value <= anchor * 4.3:
        anchor = choices[f"anchor-{name}"] = value
    steps = {rounded(step) for step in np.geomspace(anchor / 4, anchor * 4, 41)} - {rounded(anchor)} | {anchor}
    return sorted({max(least, round(step)) for step in steps} if least else steps)


def controls() -> None:
    if durations:
        bind.slider(spec, "duration", time_title(context.time_unit, "Duration"), durations)
    room = spec.chambers * spec.sockets if spec.chambers and spec.sockets else math.inf
    if spec.given_design is None:
        bind.slider(
            spec, "units", "Units", [each for each in steps_around("units", spec.units, least=2) if each <= room]
        )
    offered = designs_for(context.problem)
    if spec.levels:
        offered.append("levels")
    if spec.own or context.model.factors:
        offered.append("own")
    recommended, *kinds = offered
    if recommended == "own":
        return
    names = {kind: plan_tables.plan_title(kind) for kind in kinds}
    first = spec.design if spec.design == recommended else None
    bind.choice(spec, "design", "Kind of plan", {first: f"{plan_tables.plan_title(recommended)}, recommended"} | names)


def offer(ways: Sequence[Relaxation]) -> None:
    def take(way: Relaxation) -> None:
        for name, value in way.changes.items():
            setattr(spec, name, value)

    if ways and spec.given_design is None:
        with st.container(border=True):
            st.markdown("**No plan within these limits is of much use.** Relax one; the first helps most.")
            for place, way in enumerate(ways):
                words = show.escape(sentence_case(plan_sentences.relaxation_words(way, context.time_unit)))
                st.button(words, key=f"relax-{place}", on_click=take, args=(way,))


def settings() -> None:
    with st.expander("The test: stress range, size, chambers, read-outs, your own levels", icon=":material/tune:"):
        next_test.stress_range(context, spec)
        next_test.size(context, spec)
        next_test.laboratory(context, spec)
        next_test.pooling(context, spec)
        next_test.own_levels(context, spec)
    with st.expander("Expert settings: goal and constraints", icon=":material/tune:"), show.refusals():
        next_test.goal(context, spec)


current = products.start("Test plan")
context, spec = current.context, current.test
if len(context.model.parts) == 1:
    options: dict[str, Any] = {
        "options": list(AIMS),
        "format_func": AIMS.get,
        "required": True,
        "label_visibility": "collapsed",
    }
    if bind.bound(st.segmented_control, spec, "aim", "The test's aim", read=spec.aim_at, **options) == "demonstrate":
        spec.aim_at("demonstrate")
        demonstration.draw(current)
        raise state.Halt
has_own_scheme = spec.given_design is not None and bool(spec.given_design.has_scheme or spec.given_design.durations)
durations = steps_around("duration", spec.duration) if spec.duration and not has_own_scheme else []
words, picture = show.words_and_picture()
answer = words.container()
sliders = words.container()
details = st.container()
settings()
with sliders, show.refusals():
    controls()
with answer:
    try:
        plan = jobs.run("plan", context, lambda progress: (context.plan, context.unlucky_factor), "Planning")[0]
    except InputError as error:
        show.refusal(error)
        with suppress(InputError):
            offer(
                jobs.run("relaxations", context, lambda progress: relaxations(context.problem), "Trying other limits")
            )
            show.buttons(guesses.known_slopes(current.product, context), "slopes")
        raise state.Halt from None
chances_key = current.key(), context.life_requirement, spec.seed
chances = jobs.finished("chances", chances_key)
with answer:
    show.answer(plan_sentences.plan_summary(context, chances))
with picture:
    span = (durations[0], durations[-1]) if durations else None
    show.figure(plan_plot(plan, context.time_unit, span), "precision")
with details:
    review = st.container()
    show.warnings(plan.warnings, remedies.of_plan)
    show.table(plan_tables.plan_table(plan, context.time_unit), "Plan")
    notes, sheet = st.columns([4, 1.3], vertical_alignment="center")
    with notes:
        pooling = f" The test is {plan_sentences.pooling_words(context)}." if context.posterior else ""
        life = f"The plan takes that life to be {duration(plan.life, context.time_unit, 2)}."
        show.note(f"{life}{pooling} {plan.note} {plan_sentences.rounding_sentence(plan)}")
    sheet.download_button(
        "Run sheet",
        lambda: to_csv(plan.run_sheet()),
        "run-sheet.csv",
        "text/csv",
        icon=":material/download:",
        on_click="ignore",
        width="stretch",
    )
    if jobs.attempt("review", plan, lambda progress: plan.review, "Comparing it with the optimum", wait=0.5):
        show.text(" ".join(plan_sentences.review_sentences(plan)))
        with review:
            offer(plan.review.relaxations)
explorer = st.expander("Explore: other plans, wrong guesses, a target", key="plan-more", on_change="rerun")
if explorer.open:
    with explorer:
        PlanTabs(current, plan).draw()
if context.life_requirement and chances is None and sum(plan.design.units) <= MOST_UNITS_FOR_CHANCES:
    with picture:
        jobs.in_background("chances", chances_key, lambda progress: context.chances(), "Finding the chance of a pass")
