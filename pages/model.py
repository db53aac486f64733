"""Choose the distribution and the life-stress relations, with the evidence in view."""

import streamlit as st

from altcore.data.names import axis_title, describe_stress
from altcore.failure_times.checks.ranking import Ranking, rank_models
from altcore.failure_times.rows import FailureRows
from altcore.inference.fit import Fit
from altcore.models.competing import one_mode
from altcore.models.distributions import DISTRIBUTIONS, USUAL
from altcore.models.parameters.space import Space
from altcore.plots.curves import evidence_groups, evidence_plot
from altcore.report import model_sentences
from altcore.report.figures import has_picture, main_figure
from altcore.study.model_spec import ModelSpec
from pages import kinds
from pages.answers import analysis, doubts
from pages.editors import assumptions, models, modes, relations
from pages.ui import bind, jobs, show, state


def free_space(spec: ModelSpec) -> Space:
    """The model's coordinates with nothing fixed, so that they have every parameter that could be."""
    free = spec.duplicate(fixed={}, signs={})
    key = session.study.data_digest, free.fingerprint()
    return session.remember("free_space", key, lambda: FailureRows(free.build(), data).space)


def relation_inputs(spec: ModelSpec) -> None:
    places = analysis.grid()
    relations.relation_inputs(spec, data, places)
    with show.refusals():
        for name in set(spec.fixed) - set(free_space(spec).aliases):
            del spec.fixed[name]
    analysis.use_inputs(places)
    assumptions.inputs(spec, data, places)
    with next(places):
        relations.levels_input(data)
    modes.switch(spec, data)
    modes.inputs(spec, data, analysis.grid())


def expert_settings(spec: ModelSpec) -> None:
    if spec.modes:
        modes.expert_inputs(spec, data)
    if not spec.modes:
        models.acts_on_input(spec)
    if not spec.modes or spec.squares or spec.spread_on or spec.interactions or spec.defective:
        models.further_terms(spec, spec.stresses)
    with show.refusals():
        relations.fixed_inputs(spec, free_space(spec))
    for name, column in zip(spec.measured, st.columns(3)):
        with column:
            signs = {None: "Either", "positive": "Positive", "negative": "Negative"}
            bind.choice(spec.signs, name, f"Sign of the slope of {axis_title(name)}", signs)


def formulas(spec: ModelSpec) -> None:
    family = DISTRIBUTIONS[spec.distribution]
    models.distribution_input(spec)
    show.text(family.description)
    st.latex(f"R(t) = {family.formula}")
    if spec.stresses:
        st.latex(model_sentences.relation_formula(one_mode(spec.build(), "A formula")))
        st.caption("s is the stress, and T the temperature in kelvin.")


def ranked() -> Ranking:
    model = analysis.model()
    p = session.study.analysis.quantiles[0]
    use = analysis.use()
    at = model.named(free_space(spec).middle) if use is None else use
    return jobs.run(
        "usual",
        (analysis.key(), p),
        lambda progress: rank_models(model, data, at, p, progress, usual_only=True, same_relations=True),
        "Fitting the usual distributions",
    )


def distribution_choice(spec: ModelSpec, ranking: Ranking) -> None:
    p = None if analysis.use() is None else session.study.analysis.quantiles[0]
    show.answer([model_sentences.choice_sentence(ranking, spec.distribution)])
    lines = model_sentences.ranking_lines(ranking, p, data.time_unit)
    bind.bound(
        st.radio,
        spec,
        "distribution",
        "Distributions, best first",
        read=lambda name: models.switch_distribution(spec, name),
        variant=list(lines.items()),
        options=list(lines),
        format_func=lambda name: f"**{models.DISTRIBUTION_TITLES[name]}:** {show.escape(lines[name])}",
        help="Ranked by AICc. Within 4 of the best, the data can't tell them apart.",
    )


def evidence(fit: Fit) -> None:
    group = None
    if groups := {name: describe_stress(fit.model.factors[0], name) for name in evidence_groups(fit)}:
        group = bind.choice(session.choices, "evidence_group", "Group", groups, st.pills, label_visibility="collapsed")
    show.figure(jobs.run("evidence", (fit, group), lambda _: evidence_plot(fit, group), "Drawing"), "evidence")
    show.note(model_sentences.evidence_note(fit))


session = state.session()
if session.study.data:
    kinds.current().take_over("Model")
heading = show.title_row("Model")
data = analysis.data().ages
spec = analysis.model_spec()
if heading.button("Next: fit it", type="primary"):
    st.switch_page("fit.py")
words, picture = show.words_and_picture()
lead = words.container()
with words:
    relation_inputs(spec)
if not spec.modes:
    with st.expander("Rarer distributions, and the formulas", expanded=spec.distribution not in USUAL), show.refusals():
        formulas(spec)
is_unusual = spec.acts_on != "scale" or bool(spec.squares or spec.spread_on or spec.defective)
with show.expander("Expert settings", "expert", is_open=is_unusual):
    expert_settings(spec)
with lead:
    assumptions.ask(spec, data)
    if spec.modes or not data.failures:
        answer = analysis.likelihood_answer()
        analysis.lead(answer)
    else:
        distribution_choice(spec, ranked())
with picture:
    fit = analysis.likelihood_fit()
    if fit.regular and not (spec.modes and spec.measured):
        evidence(fit)
    elif (spec.modes or not data.failures) and has_picture(answer):
        show.figure(jobs.run("picture", (answer, None), lambda _: main_figure(answer), "Drawing"), "life")
    if data.failures:
        doubts.with_remedies(fit, (warning for warning in fit.warnings if warning.code != "far_extrapolation"))
