"""The answer beside its picture, then the doubts, then the tables."""

import plotly.graph_objects as go
import streamlit as st

from altcore.data.censoring import FEW_FAILURES
from altcore.data.names import axis_title
from altcore.inference.limits.methods import BOOTSTRAPS, EXACT, INTERVALS
from altcore.report import sentences
from altcore.report.figures import has_picture, main_figure, map_figure, own_figures
from altcore.report.highest import highest_section
from altcore.study.answer import Answer
from altcore.study.qualification import is_all_assumed
from altcore.study.samples.examples import paper_1_stop
from altcore.study.samples.presets import PAPERS
from altcore.wording import sentence_case
from pages import kinds
from pages.answers import analysis, doubts, fit_details, remedies
from pages.editors import assumptions, modes, requirement
from pages.planning import products
from pages.ui import bind, jobs, show, state

AREA = " area"  # no stress's name begins with a space
SIDES = {"two": "Two-sided", "lower": "Lower only", "upper": "Upper only"}


def limit_settings() -> None:
    settings = study.analysis
    with st.popover("Limits", icon=":material/tune:"):
        bind.number(settings, "level", "Confidence (%)", scale=100)
        bind.choice(settings, "sides", "Sides", SIDES, st.segmented_control)
        if study.bayes.requested:
            return
        methods = {None: "Recommended"} | {name: sentence_case(title) for name, title in INTERVALS.items()}
        if analysis.model().weibull_shape is None and settings.interval != EXACT:
            del methods[EXACT]
        if bind.choice(settings, "interval", "Method", methods, help="Checks compares them all.") in BOOTSTRAPS:
            bind.number(settings, "resamples", "Simulated tests", whole=True)
            bind.number(settings, "seed", "Seed", whole=True)


def has_exact_limits() -> bool:
    if study.bayes.requested:
        return False
    if study.analysis.interval or not data.events:
        return study.analysis.interval == EXACT or not data.events
    is_weibull = analysis.model().weibull_shape is not None
    return data.events < FEW_FAILURES and is_weibull and is_all_assumed(analysis.model(), data.ages)


def inputs() -> None:
    places = analysis.grid()
    analysis.use_inputs(places)
    kind.inputs(analysis.model_spec(), places)
    if has_exact_limits():
        with next(places):
            assumptions.confidence_choice()
    with next(places):
        analysis.percentile_input()
    with next(places):
        analysis.mission_input()


def figure(answer: Answer, stress: str | None) -> go.Figure:
    return map_figure(answer) if stress == AREA else main_figure(answer, stress)


def highest(answer: Answer) -> None:
    if answer.verdict and (
        found := jobs.attempt("highest", answer, lambda _: highest_section(answer), "Finding the highest stress")
    ):
        for sentence in found.lead:
            show.text(sentence)
        for warning in found.warnings:
            show.note(f"At that stress: {warning.message}")


def draw(answer: Answer) -> None:
    if not has_picture(answer):
        if answer.is_exact or len(answer.fit.model.parts) > 1:
            return
        st.info("These data don't determine this model, so there is no curve to draw.", icon=":material/info:")
        st.page_link("model.py", label="Choose a simpler model", icon=":material/arrow_forward:")
        return
    measured = [name for name in answer.fit.model.measured if not answer.is_exact]
    names: dict[str | None, str] = dict(zip([None], own_figures(answer.fit.observed, answer)))
    names |= {name: f"Life against {axis_title(name)}" if names else axis_title(name) for name in measured}
    chart = st.container()
    stress = None
    if len(names) > 1:
        names |= {AREA: "Safe area" if answer.requirement else "Map"} if len(measured) > 1 else {}
        choices = state.session().choices
        stress = bind.choice(choices, "against", "Against", names, st.segmented_control, label_visibility="collapsed")
    with chart:
        show.figure(jobs.run("picture", (answer, stress), lambda _: figure(answer, stress), "Drawing"), "life")
    if stress != AREA:
        show.note(kind.picture_note(has_several=len(names) > 1))


study = state.session().study
heading = show.title_row("Fit")
data, kind = analysis.data(), kinds.current()
kind.opening(analysis.model_spec())
with heading:
    if study.preset == PAPERS[0] and st.button("The paper's map of censoring times", icon=":material/grid_on:"):
        products.open_example(paper_1_stop())
        st.switch_page("stop.py")
    analysis.method_choice()
    requirement.editor(study, data.time_unit)
    limit_settings()
show.note(f"{analysis.model().title}. {sentences.data_sentence(data)}")
words, picture = show.words_and_picture()
lead = words.container()
with words, st.container():
    inputs()
# Apart from the other inputs, so that it stays open as they come and go.
with words, st.columns(2)[0]:
    analysis.mission_editor()
with words:
    modes.switch(analysis.model_spec(), data.ages)
with lead:
    if not study.bayes.requested:
        kind.ask(analysis.model_spec())
    answer = analysis.answer()
    analysis.lead(answer)
    verdict = st.empty()
    with verdict:
        requirement.verdict(answer, is_rejected=False)
    show.buttons(remedies.of_verdict(answer.verdict), "verdict")
with words if has_picture(answer) else picture:
    doubts.with_remedies(answer.fit, answer.headline_warnings)
    if study.bayes.requested:
        st.page_link("bayes.py", label="Set the priors, and see the posterior", icon=":material/arrow_forward:")
with picture, show.refusals():
    draw(answer)
    highest(answer)
    if factors := jobs.attempt("factors", answer, lambda _: answer.acceleration, "Finding the acceleration"):
        show.text(sentences.acceleration_sentence(factors))
with show.refusals():
    fit_details.use_details(answer)
    if fit_details.checks(answer):
        with verdict:
            requirement.verdict(answer, is_rejected=True)
    fit_details.paper()
    fit_details.tables_of(answer)
with st.container(horizontal=True):
    st.page_link("curves.py", label="See the curves", icon=":material/arrow_forward:")
    st.page_link("weeks.py", label="How the answer moved", icon=":material/arrow_forward:")
    st.page_link("stop.py", label="When can the test stop?", icon=":material/arrow_forward:")
    st.page_link("report.py", label="Write the report", icon=":material/arrow_forward:")
