"""What follows the answer on the Fit page: the checks in brief, a paper's figures, and the tables."""

from collections.abc import Callable, Iterable
from functools import partial

import plotly.graph_objects as go
import streamlit as st

from altcore.arrays import Progress
from altcore.inference.mle import MaximumLikelihood
from altcore.report import sentences, tables
from altcore.report.figures import part_figures
from altcore.report.findings import rejects
from altcore.report.papers import beside_the_paper
from altcore.report.parts import shown_parts
from altcore.study.answer import Answer
from altcore.study.samples.presets import PAPERS, PRESETS, take_paper_settings
from pages.answers import analysis, doubts
from pages.ui import bind, jobs, show, state

_MARKS = {
    "holds": ":green[:material/check_circle:]",
    "in doubt": ":orange[:material/warning:]",
    "rejected": ":red[:material/cancel:]",
    "not tested": ":gray[:material/remove:]",
}


def use_details(answer: Answer) -> None:
    for shown in shown_parts(answer):
        st.subheader(show.escape(shown.heading), anchor=False)
        if shown.sentence:
            show.text(shown.sentence)
        show.table(shown.table, shown.name)
        draws = part_figures(shown.part, answer).values()
        for position, figure in enumerate(
            jobs.run(shown.name, answer, partial(_drawn, draws), "Drawing") if draws else ()
        ):
            show.figure(figure, f"{shown.name}-{position}")


def _drawn(draws: Iterable[Callable[[], go.Figure]], progress: Progress) -> list[go.Figure]:
    return [draw() for draw in draws]


def checks(answer: Answer) -> bool:
    """Returns whether one of them rejects the model."""
    st.subheader("Can you believe it?", anchor=False)
    found = analysis.model_findings(answer)
    lines = [
        f"{_MARKS[each.status]} **{show.escape(each.topic)}.** {show.escape(each.sentence)}" for each in found or ()
    ]
    st.markdown("  \n".join(lines))
    if rejects(found) and not doubts.is_doubted(answer.headline_warnings):
        doubts.offer_remedies(answer.fit)
    return rejects(found)


def paper() -> None:
    study = state.session().study
    if (name := study.preset) not in PAPERS:
        return
    preset = PRESETS[name]
    st.subheader("Beside the paper", anchor=False)
    show.text(preset.note)
    if analysis.model_spec().distribution != preset.model.distribution:
        label = f"Fit the paper's model: {preset.model.build().title}"
        st.button(label, on_click=take_paper_settings, args=(study,))
    show.table(jobs.run("paper", (name,), lambda _: beside_the_paper(name), "Working the paper's example"), None)


def tables_of(answer: Answer) -> None:
    fit, session = answer.fit, state.session()

    def parameters() -> None:
        every = bind.toggle(
            session.choices,
            "every_alias",
            "Show other forms of the parameters",
            help="The same parameters as other tools and papers write them.",
        )
        show.table(tables.parameter_table(answer, every), "Parameters")
        show.note(sentences.fitted_sentence(fit.observed, fit) if fit.has_estimate else "")
        if any(model.family.scale_name == "ac" for model in fit.model.parts.values()):
            show.note("This distribution's a and c occur only as the product ac, so only that is estimated.")
        if isinstance(fit, MaximumLikelihood):
            show.table(tables.fit_table(fit), None)

    def levels() -> None:
        life = sentences.life_title(answer.analysis.quantiles[0], fit.data.time_unit)
        show.note(f"{life} at each tested stress. The acceleration factor is life at use over life there.")
        show.table(jobs.run("levels", answer, lambda _: tables.level_table(answer), "Working"), "Tested stresses")

    def covariance() -> None:
        if not isinstance(fit, MaximumLikelihood) or fit.covariance is None:
            st.markdown("This fit has no true peak, so it has no covariance.")
        else:
            show.table(fit.covariance.rename_axis("Parameter").reset_index(), "Covariance")

    st.subheader("The numbers", anchor=False)
    jobs.run("numbers", answer, answer.completed, "Working out the limits")
    doubts.listed(fit, answer.warnings[len(answer.headline_warnings) :])
    if fit.use is not None:
        show.table(tables.prediction_table(answer), "Predictions")
    show.note(sentences.method_note(fit, next(iter((*answer.quantiles, *answer.parameters.values())))))
    parts = {"Parameters": parameters, "Acceleration factors": levels}
    show.tabs("fit", parts | ({"Covariance": covariance} if not fit.is_bayesian else {}))
