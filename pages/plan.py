"""Stresses, units and duration, answered as the sliders move."""

import numpy as np
import streamlit as st

from altcore.planning.designs import designs_for
from altcore.report import sentences, tables
from altcore.report.export import to_csv
from altcore.study.presets import example_plan
from altcore.wording import time_title, with_unit
from pages.parts import analysis, plan_setup
from pages.parts.plan_tabs import PlanTabs
from pages.ui import bind, jobs, show, state


def steps_around(name: str, value: float, least: float = 0.0) -> list[float]:
    """Round numbers from a sixth to six times a value. They stay put while the slider moves among them."""
    anchor = session.choices.get(f"anchor-{name}", 0.0)
    if not anchor / 6.5 <= value <= anchor * 6.5:
        anchor = session.choices[f"anchor-{name}"] = value
    steps = {float(f"{step:.2g}") for step in np.geomspace(anchor / 6, anchor * 6, 49)} - {float(f"{anchor:.2g}")} | {
        anchor
    }
    return sorted({max(least, round(step)) for step in steps} if least else steps)


st.title("Test plan")
session = state.session()
spec = session.offer("plan", example_plan())
summary = st.empty()
with st.expander("Your product: model, stresses and guesses", icon=":material/edit:"):
    plan_setup.product(spec)
summary.caption(show.escape(plan_setup.summary(spec)))
with st.expander(
    "Expert settings: goal, constraints and priors", icon=":material/tune:", key="plan-goal", on_change="rerun"
):
    if st.session_state.get("plan-goal"):
        with show.refusals():
            plan_setup.goal(spec)
posterior = analysis.require_posterior() if spec.use_posterior else None
is_own = spec.design == "own"
if is_own and spec.own:
    spec.units = max(2, sum(spec.own.units))
problem = spec.problem(posterior)

left, right = st.columns(2, gap="large")
durations = steps_around("duration", spec.duration) if spec.duration else []
if durations:
    with left:
        bind.slider(spec, "duration", time_title(spec.time_unit, "Duration"), durations)
with right:
    bind.slider(
        spec,
        "units",
        "Units",
        steps_around("units", spec.units, least=2),
        disabled=is_own,
        help="Your own plan takes its units from its table." if is_own else None,
    )
kinds = [*designs_for(problem), *["levels"] * bool(spec.levels), *["own"] * bool(spec.own)]
names = {kind: tables.plan_title(kind).split(" (")[0] + " (recommended)" * (kind == kinds[0]) for kind in kinds}
design = bind.choice(
    spec,
    "design",
    "Kind of plan",
    {None: names[kinds[0]]} | dict(list(names.items())[1:]),
    st.pills,
    label_visibility="collapsed",
)

frozen = spec.duplicate()
key = posterior, spec.fingerprint("target_factor", "demonstration", "seed", *["own"] * (design != "own"))
plan = jobs.run("plan", key, lambda progress: frozen.plan(problem), "Planning")
show.answer([f"{plan.sentence()}.", sentences.duration_sentence(plan, spec.time_unit)])
show.table(tables.plan_table(plan, spec.time_unit), "Plan")
show.warnings(plan.warnings)
words, sheet = st.columns([4, 1.3], vertical_alignment="center")
why = " The compromise gives up a little precision for a third level, which can show whether the relation holds." * (
    plan.name == "compromise"
)
words.caption(show.escape(f"The planning values put that life at {with_unit(plan.life, spec.time_unit)}.{why}"))
sheet.download_button(
    "Run sheet",
    lambda: to_csv(plan.run_sheet()),
    "run-sheet.csv",
    "text/csv",
    icon=":material/download:",
    on_click="ignore",
    width="stretch",
)
PlanTabs(spec, plan, posterior, durations).draw()
