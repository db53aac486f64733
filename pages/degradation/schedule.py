"""The Test plan page for measurements: what a schedule of units and readings would give."""

import pandas as pd
import streamlit as st

from altcore.data.degradation import DegradationData
from altcore.report import tables
from altcore.report.degradation import schedule_sentences
from altcore.study.degradation_specs import ScheduleRowSpec, ScheduleSpec
from pages.answers import analysis
from pages.ui import bind, show, state


def page(data: DegradationData) -> None:
    session = state.session()
    study = session.study
    analysis.require_use()
    fit = analysis.answer().fit
    spec = session.part(study, "schedule", ScheduleSpec.like(fit))
    lead = st.container()

    def apply(edited: pd.DataFrame) -> None:
        spec.rows = [
            ScheduleRowSpec(
                stress=dict(zip(fit.model.stresses, stress)), units=round(units), times=bind.parse_numbers(times)
            )
            for *stress, units, times in edited.itertuples(index=False)
        ]

    how = (
        "Each unit is read at all of its row's times."
        if data.is_repeated
        else "So many units are destroyed at each time."
    )
    st.markdown(f"**The schedule.** It starts as the test that you ran; change it to try another. {how}")
    with show.refusals():
        bind.editor(tables.schedule_table(spec, data.time_unit), "schedule", apply)
    with lead, show.refusals():
        show.answer(schedule_sentences(spec.evaluate(fit, study.percentile), study.percentile, data.time_unit))
    show.warnings(fit.inherited_warnings)
