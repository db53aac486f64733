"""Choose the distribution and the life-stress relations, with the evidence in view."""

from collections.abc import Iterator

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from altcore.data.life import holds_words
from altcore.data.names import axis_title, describe_stress
from altcore.failure_times.checks.ranking import Ranking, rank_models
from altcore.failure_times.rows import FailureRows
from altcore.inference.fit import Fit
from altcore.models.competing import one_mode
from altcore.models.distributions import DISTRIBUTIONS, USUAL
from altcore.models.laws import LAWS
from altcore.models.parameters.space import Space
from altcore.models.relations import FACTOR, RELATIONS
from altcore.plots.curves import evidence_groups, evidence_plot
from altcore.report import model_sentences
from altcore.report.figures import has_picture, main_figure
from altcore.study.model_spec import ModelSpec, tested_values
from pages.answers import analysis, doubts
from pages.editors import assumptions, models, modes
from pages.ui import bind, jobs, show, state

MOST_LEVELS_TO_LEAVE_OUT = 200


def free_space(spec: ModelSpec) -> Space:
    """The model's coordinates with nothing fixed, so that they have every parameter that could be."""
    free = spec.duplicate(fixed={}, signs={})
    key = session.study.data_digest, free.fingerprint()
    return session.remember("free_space", key, lambda: FailureRows(free.build(), data).space)


def fixed_inputs(spec: ModelSpec) -> None:
    space = free_space(spec)
    offered = {name: f"{name}: {alias.meaning}" for name, alias in space.aliases.items() if space.is_free(alias)}

    def read(names: list[str]) -> dict[str, float]:
        return {name: spec.fixed.get(name, models.starting_value(space, name)) for name in names}

    bind.bound(
        st.multiselect,
        spec,
        "fixed",
        "Fixed parameters",
        shown=lambda fixed: [name for name in fixed if name in offered],
        read=read,
        variant=list(offered),
        options=list(offered),
        format_func=offered.get,
        placeholder="None",
        help="Hold a parameter at a value known from earlier tests. The limits then treat it as exact.",
    )
    if spec.fixed:
        models.value_inputs(space, spec.fixed)


def law_input(spec: ModelSpec, columns: list[str], places: Iterator[DeltaGenerator]) -> None:
    """Shown only for data that have the stresses of a named model."""
    suited = {name: law.title for name, law in LAWS.items() if law.stresses_among(columns) or name == spec.law}
    if not suited:
        return

    def read(name: str) -> str:
        spec.fixed = {key: value for key, value in spec.fixed.items() if key in ("activation_energy", "shape", "sigma")}
        if name:
            factors = {stress: kind for stress, kind in spec.stresses.items() if kind == FACTOR}
            spec.stresses = (LAWS[name].stresses_among(columns) or spec.stresses) | factors
            spec.interactions = []
        return name

    offered = suited | {"": "A relation for each stress"}
    with next(places):
        about = LAWS[spec.law].description if spec.law else None
        bind.bound(
            st.selectbox,
            spec,
            "law",
            "Named model",
            read=read,
            options=list(offered),
            format_func=offered.get,
            help=about,
        )


def relation_inputs(spec: ModelSpec) -> None:
    places = analysis.grid()
    tested = session.remember("tested", session.study.data_digest, lambda: tested_values(data))
    law_input(spec, list(tested), places)
    for name, values in tested.items():
        if spec.law and not holds_words(values):
            continue
        with next(places):
            current = {kind: RELATIONS[kind].title for kind in [spec.stresses.get(name)] if kind}
            choices = current | models.relation_choices(name, values) | {None: "Not in the model"}
            about = RELATIONS[spec.stresses[name]].description if name in spec.stresses else None
            bind.choice(spec.stresses, name, f"Relation for {axis_title(name)}", choices, help=about)
    spec.signs = {name: sign for name, sign in spec.signs.items() if name in spec.measured or spec.modes}
    spec.keep_to(spec.stresses)
    with show.refusals():
        for name in set(spec.fixed) - set(free_space(spec).aliases):
            del spec.fixed[name]
    analysis.use_inputs(places)
    assumptions.inputs(spec, data, places)
    with next(places):
        levels_input()
    modes.switch(spec, data)
    modes.inputs(spec, data, analysis.grid())


def levels_input() -> None:
    source = session.study.data
    assert source
    whole = session.remember("whole", source.digest, source.whole) if source.left_out else data
    if not 1 < len(whole.level_rows) <= MOST_LEVELS_TO_LEAVE_OUT:
        return

    def read(labels: list[str]) -> list[str]:
        whole.without_levels(labels)
        session.leave_out(labels)
        return labels

    labels = {level.label: level.label for level in whole.levels}
    why = "For a level that failed in another way than use would. The study and the report say so."
    bind.several(source, "left_out", "Leave out a level", labels, read=read, placeholder="None", help=why)


def expert_settings(spec: ModelSpec) -> None:
    if spec.modes:
        modes.expert_inputs(spec, data)
    if not spec.modes:
        models.acts_on_input(spec)
    if not spec.modes or spec.squares or spec.spread_on or spec.interactions or spec.defective:
        models.further_terms(spec, spec.stresses)
    with show.refusals():
        fixed_inputs(spec)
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
heading = show.title_row("Model")
data = analysis.data()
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
with st.expander("Expert settings", expanded=is_unusual):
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
