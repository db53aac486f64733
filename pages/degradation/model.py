"""The Model page for measurements: the paths, ranked, beside the readings."""

from dataclasses import replace

import streamlit as st

from altcore.data.degradation import DegradationData
from altcore.degradation.ranking import rank_paths
from altcore.degradation.readings import Readings, of_measurements
from altcore.failure_times.checks.ranking import Ranking
from altcore.models.parameters.space import Space
from altcore.report import model_sentences
from altcore.report.figures import has_picture, main_figure
from altcore.study.degradation_specs import PathSpec
from altcore.study.model_spec import ModelSpec
from pages.answers import analysis
from pages.degradation import path
from pages.editors import models, relations
from pages.ui import bind, jobs, show, state


def free_space(spec: ModelSpec, data: DegradationData) -> Space:
    """The model's coordinates with nothing fixed but what the data need."""
    needed = {"sigma": 1.0} if data.is_repeated and len(data) <= 2 * data.units else {}
    space = Readings(spec.duplicate(fixed=needed, signs={}).build(), data).space
    return Space(replace(of_measurements(space.model), fixed={}), space.middle[None]) if needed else space


def ranked(data: DegradationData) -> Ranking:
    model, use = of_measurements(analysis.model()), analysis.use()
    p = state.session().study.percentile
    return jobs.run(
        "usual",
        (analysis.key(), p),
        lambda progress: rank_paths(model, data, use, p, progress),
        "Fitting the usual paths",
    )


def _choice(spec: ModelSpec, data: DegradationData) -> None:
    ranking, own = ranked(data), of_measurements(analysis.model()).path_title
    table, p = ranking.table, None if analysis.use() is None else state.session().study.percentile
    good = table.loc[table["plausible"], "model"].tolist()
    if not good:
        words = "The data alone determine none of these paths."
    elif own not in good:
        words = f"{good[0]} fits these data clearly better than the path in use."
    else:
        words = f"{own} fits {'best' if good[0] == own else 'about as well as the best'}."
    show.answer([words, "The path decides the answer. Among those that fit, choose by the physics."])
    rows = {row["model"]: row for row in table.to_dict("records")}
    lines = {
        title: f"{model_sentences.ranking_line(row, p, data.time_unit)}. {row['note']}" for title, row in rows.items()
    }
    by_title = dict(zip(rows, ranking.models))
    if own in lines:
        bind.bound(
            st.radio,
            spec,
            "path",
            "Paths, best first",
            shown=lambda _: own,
            read=lambda title: PathSpec.of(of_measurements(by_title[title])),
            variant=list(lines.items()),
            options=list(lines),
            format_func=lambda title: f"**{show.escape(title)}:** {show.escape(lines[title])}",
            help="Ranked by AICc. Within 4 of the best, the data can't tell them apart.",
        )


def page(data: DegradationData) -> None:
    spec = analysis.model_spec()
    if show.title_row("Model").button("Next: fit it", type="primary"):
        st.switch_page("fit.py")
    path.ask_threshold(spec, data)
    words, picture = show.words_and_picture()
    lead = words.container()
    with words:
        places = analysis.grid()
        path.threshold_inputs(spec, data, places)
        relations.relation_inputs(spec, data, places)
        analysis.use_inputs(places)
        with next(places):
            relations.levels_input(data)
    with st.expander("Another path, and expert settings"):
        path.path_inputs(spec, data)
        models.curve_input(spec, spec.stresses)
        models.interaction_input(spec, spec.stresses)
        with show.refusals():
            relations.fixed_inputs(spec, free_space(spec, data))
    with lead, show.refusals():
        _choice(spec, data)
    with picture, show.refusals():
        answer = analysis.likelihood_answer()
        if has_picture(answer):
            show.figure(jobs.run("picture", (answer, None), lambda _: main_figure(answer), "Drawing"), "life")
        show.warnings(warning for warning in answer.fit.warnings if warning.code != "far_extrapolation")
