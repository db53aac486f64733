"""Curves under each stress, and a calculator."""

from dataclasses import replace

import streamlit as st

from altcore.inference.limits.methods import INTERVALS
from altcore.inference.mle import MaximumLikelihood
from altcore.plots import curves
from altcore.report.figures import curve_figure, curve_view
from altcore.study.answer import Answer
from altcore.wording import percent
from pages import kinds
from pages.answers import analysis, calculator, doubts
from pages.ui import bind, jobs, show, state

CHARTS = {"probability": "Probability plot", **curves.CURVES}


def is_bound_only() -> bool:
    return not (analysis.data().events or state.session().study.bayes.requested)


def chart_choice() -> str:
    if is_bound_only():
        return "bound"
    charts = CHARTS | ({"map": "Map of life"} if len(analysis.model_spec().measured) > 1 else {})
    return bind.choice(choices, "chart", "Chart", charts, st.pills, wrap=True)


def inputs(chart: str) -> None:
    places = analysis.grid()
    with next(places):
        analysis.percentile_input()
    with next(places):
        analysis.mission_input()
    if analysis.use() is None or choices.get("asked_use") == "Curves":
        choices["asked_use"] = "Curves"
        analysis.use_inputs(places)
    if chart not in ("map", "bound"):
        bind.toggle(choices, "every_band", "Limits at the tested levels too")
    if chart in curves.CURVES:
        bind.toggle(choices, "linear_time", "Linear time axis")


def draw(answer: Answer, chart: str) -> None:
    every_band = bool(choices.get("every_band"))
    log_time = not (chart in curves.CURVES and choices.get("linear_time"))
    fit = answer.fit
    view = replace(curve_view(answer), every_band=every_band, log_time=log_time)
    key = answer, chart, every_band, log_time
    show.figure(jobs.run(f"curve-{chart}", key, lambda _: curve_figure(answer, chart, view), "Drawing"), chart)
    notes = []
    if chart in ("probability", "reliability", "cdf"):
        notes.append(kinds.current().points_note)
    if view.limits and chart != "map":
        kind = "credible"
        if isinstance(fit, MaximumLikelihood):
            kind = INTERVALS[view.limits.get("interval") or fit.default_interval]
        notes.append(f"Bands are pointwise {percent(answer.analysis.level)} {kind} limits.")
    show.note(" ".join(notes))


choices = state.session().choices
st.title("Curves")
method = "Bayes" if state.session().study.bayes.requested else "maximum likelihood"
show.note(f"{analysis.model().title}, by {method}, as chosen on Fit.")
words, picture = st.columns([4, 7], gap="medium")
lead = words.container()
with words:
    chart = chart_choice()
    inputs(chart)
with lead:
    answer = analysis.answer()
    analysis.lead(answer)
with picture, show.refusals():
    if chart == "bound":
        analysis.require_use()
    draw(answer, chart)
doubts.listed(answer.fit, answer.headline_warnings)
show.folded(
    "Calculator: any stress, time or percentile", "calculator", lambda: calculator.draw(answer), ":material/calculate:"
)
