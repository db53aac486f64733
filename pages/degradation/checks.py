"""The tabs of the Checks page that are for measurements."""

import streamlit as st

from altcore.data.degradation import DegradationData
from altcore.data.life import holds_words
from altcore.data.reading.files.table import Table
from altcore.degradation.pseudo import pseudo_failures
from altcore.degradation.readings import of_measurements
from altcore.plots.checks import ranking_plot
from altcore.plots.data import event_plot
from altcore.report import sentences, tables
from altcore.report.degradation import life_model_like
from altcore.report.figures import has_picture, own_figures
from altcore.study.log import LogSpec
from altcore.study.model_spec import ModelSpec
from altcore.study.reading_specs import ReadingSpec, TableSpec
from altcore.study.saving.file import Study
from altcore.study.specs import DataSpec
from pages.answers import analysis, fit_details
from pages.degradation.model import ranked
from pages.ui import jobs, show, state


def paths(data: DegradationData) -> None:
    analysis.require_use()
    ranking, title = ranked(data), sentences.life_title(state.session().study.percentile, data.time_unit)
    if ranking.table["plausible"].any():
        show.figure(ranking_plot(ranking, title), "ranking")
    show.note(f"Plausible paths are blue. {tables.RANKING_NOTE}")
    columns = ["model", "parameters", "aicc", "gap", "life", "note"]
    show.table(tables.ranking_table(ranking.table, columns, title), "Ranking", ranking.table)


def residuals(data: DegradationData) -> None:
    answer = analysis.likelihood_answer()
    if has_picture(answer):
        draw = own_figures(answer.fit.observed, answer)["Residuals"]
        show.figure(jobs.run("residuals", answer, lambda _: draw(), "Drawing"), "residuals")
        st.caption("The points should form a level band. An arch or a dip means that the path is wrong.")
    fit_details.checks(answer)


def pseudo_times(data: DegradationData) -> None:
    session, model = state.session(), of_measurements(analysis.model())
    study = session.study
    lives = jobs.run("pseudo", analysis.key(), lambda _: pseudo_failures(model, data), "Following each unit's path")
    show.warnings(lives.warnings[len(data.warnings) :])
    frame = lives.to_frame().drop(columns="count")
    frame.insert(0, "unit", lives.labels["unit"])
    if st.button(
        "Analyse them as life data", type="primary", help="It opens another study. Undo brings this one back."
    ):
        groups = [name for name, column in lives.stresses.items() if holds_words(column)]
        reading = ReadingSpec(time_unit=lives.time_unit, groups=groups, ignore=["unit"])
        name = f"Pseudo-failure times of {study.name_of(study)}"
        taken = DataSpec(name=name, table=TableSpec.of(Table.of_frame(frame)), reading=reading)
        settings = study.analysis.duplicate(log=LogSpec())
        model_spec = ModelSpec.of(life_model_like(model))
        session.load_analysis(Study(data=taken, model=model_spec, analysis=settings, requirement=study.requirement))
        st.switch_page("fit.py")
    left, right = show.words_and_picture()
    with left:
        show.table(frame, "Pseudo-failure times")
    with right:
        show.figure(event_plot(lives), "pseudo-times")
