"""The test that shows a requirement with few failures or none."""

import numpy as np
import pandas as pd
import streamlit as st

from altcore.errors import InputError
from altcore.planning.demonstration import Demonstration
from altcore.plots.planning import demonstration_plot
from altcore.report.plans import plan_sentences, plan_tables
from altcore.study.answer import limit_options
from altcore.study.plan_specs import DemonstrationSpec
from altcore.study.planning_context import PlanningContext
from altcore.wording import chance, number, percent, time_title
from pages.answers import analysis
from pages.planning.products import Current
from pages.ui import bind, show


def _what_to_show(wanted: DemonstrationSpec, unit: str) -> None:
    reliability, time, confidence = st.columns(3, vertical_alignment="bottom")
    with reliability:
        why = "Leave it empty to show a mean life."
        bind.number(
            wanted,
            "reliability",
            "Reliability to show (%)",
            optional=True,
            scale=100,
            placeholder="Mean life",
            help=why,
        )
    with time:
        bind.number(wanted, "time", time_title(unit, "At age" if wanted.reliability else "Mean life"))
    with confidence:
        bind.number(wanted, "confidence", "Confidence (%)", scale=100)


def _inputs(current: Current, wanted: DemonstrationSpec) -> None:
    spec, context, places = current.test, current.context, analysis.grid(3)

    def switch(given: str) -> int | None:
        wanted.duration = None if given == "Units" else spec.duration or wanted.time
        return spec.units if given == "Units" else None

    with next(places):
        bind.bound(
            st.selectbox,
            wanted,
            "units",
            "I know the",
            shown=lambda units: "Duration" if units is None else "Units",
            read=switch,
            options=["Units", "Duration"],
        )
    with next(places):
        if wanted.units is None:
            bind.number(wanted, "duration", time_title(context.time_unit, "Test duration"))
        else:
            bind.number(wanted, "units", "Units to test", whole=True)
    with next(places):
        bind.number(wanted, "failures_allowed", "Failures allowed", whole=True)
    if spec.highest:
        analysis.stress_inputs(spec.highest, dict(context.model.stresses), " in the test", places)
    if (known := current.product.guesses) and "shape" in known.values:
        with next(places):
            why = "It matters much: a higher shape makes a long test on few units look stronger."
            bind.number(known.values, "shape", "Weibull shape, assumed", help=why)


def _chances_table(test: Demonstration) -> pd.DataFrame:
    need = test.requirement
    if need.reliability is None:
        rows = {number(need.time * k): test.chance_of_passing(mean_life=need.time * k) for k in (1, 1.5, 2, 3, 5, 10)}
    else:
        truths = 1 - (1 - need.reliability) / np.array([1, 2, 5, 10, 20, 50])
        rows = {percent(true): test.chance_of_passing(true) for true in truths}
    title = "True reliability" if need.reliability else "True mean life"
    return pd.DataFrame({title: list(rows), "Chance of passing": [f"{chance:.0%}" for chance in rows.values()]})


def _outlook(test: Demonstration, context: PlanningContext) -> list[str]:
    """A short test that the product will fail is no way out."""
    need, judge = test.requirement, context.posterior.judge if context.posterior else None
    if judge is None or not judge.has_estimate or need.reliability is None:
        return []
    estimate = judge.reliability(need.time, **limit_options(judge, context.product.analysis)).estimate
    try:
        passing = chance(test.chance_of_passing(float(np.clip(estimate, 1e-6, 1 - 1e-9))))
    except InputError:  # no product with the assumed shape has that reliability
        return []
    return [f"If the reliability is as the data now estimate, it has {passing} chance of passing."]


def draw(current: Current) -> None:
    context, wanted = current.context, current.test.demonstration
    assert wanted
    words, picture = show.words_and_picture()
    lead = words.container()
    with words:
        if not (wanted.of_requirement and context.life_requirement):
            _what_to_show(wanted, context.time_unit)
        _inputs(current, wanted)
    with lead:
        test = context.demonstration()
        known = f"It takes the shape, and an acceleration factor of {number(test.acceleration_factor, 3)}, as known."
        show.answer([plan_sentences.demonstration_sentence(test, context.time_unit), known, *_outlook(test, context)])
    with picture:
        show.figure(demonstration_plot(test, context.time_unit), "demonstration")
    show.warnings(test.warnings)
    sizes, chances = st.columns([3, 2], gap="large")
    with sizes:
        st.caption("The duration that shows the same, with other numbers of units")
        show.table(plan_tables.demonstrations_table(test, context.time_unit), "Units and duration")
    with chances:
        st.caption("A product must be well above the requirement to pass")
        show.table(_chances_table(test), "Chance of passing")
