"""A running test from week to week: how the answer moved, the looks at it, and the failures to come."""

import streamlit as st

from altcore.report import following, sentences
from altcore.report.figures import has_picture, history_figure
from altcore.report.findings import rejects
from altcore.study.answer import Answer
from pages import kinds
from pages.answers import analysis, doubts, remedies
from pages.editors import requirement
from pages.following import looks
from pages.ui import jobs, show, state


def history(answer: Answer) -> None:
    if not has_picture(answer):
        st.info("These data don't determine this model yet, so there is no history to draw.", icon=":material/info:")
        return
    show.figure(jobs.run("history", answer, lambda _: history_figure(answer), "Replaying the test"), "history")
    show.note("Each point is the answer from today's data, cut off at that time on test.")


def lead(answer: Answer) -> None:
    verdict = answer.verdict
    if not study.changes:
        show.answer(sentences.answer_sentences(answer)[:1])
    is_met = verdict is not None and verdict.result == "met"
    is_rejected = is_met and (bool(following.conflicts_of(study)) or rejects(analysis.model_findings(answer)))
    requirement.verdict(answer, is_rejected)
    if verdict and study.analysis.log.is_kept:
        show.text(following.next_step_sentence(verdict, is_rejected))
    show.buttons(remedies.of_verdict(verdict), "verdict")


session = state.session()
study = session.study
heading = show.title_row("Week by week")
data = analysis.data()
with heading:
    requirement.editor(study, data.time_unit)
    kinds.of(data).entry_by_hand()
    if st.button("Load a newer file", icon=":material/upload:"):
        session.choices["wants_file"] = True
        st.switch_page("data.py")
words, picture = show.words_and_picture()
top = words.container()
with top:
    if study.changes:
        show.answer(study.changes)
    show.warnings(following.conflicts_of(study))
    analysis.require_use()
if study.requirement:
    with words:
        looks.planned_end(study.analysis, data)
answer = None
with top, show.refusals():
    answer = analysis.answer()
    lead(answer)
    doubts.listed(answer.fit, answer.headline_warnings)
if answer:
    with picture, show.refusals():
        history(answer)
if study.requirement:
    looks.log(study.analysis, data, answer.verdict if answer else None)
if answer:
    st.subheader("Failures to come", anchor=False)
    for place, forecast in zip(show.words_and_picture(), kinds.of(data).forecasts):
        with place, show.refusals():
            forecast(study.analysis, answer.fit)
st.page_link("stop.py", label="When can the test stop?", icon=":material/arrow_forward:")
