"""Priors, and the posterior they lead to."""

from contextlib import suppress
from typing import Any

import streamlit as st

from altcore.data.shown import constant_stresses
from altcore.data.use import stress_label
from altcore.errors import InputError
from altcore.fitting import bound, fit
from altcore.inference.observed import Observed
from altcore.report import sentences
from altcore.report.findings import rejects
from altcore.study.samples.presets import PRESETS, take_paper_settings
from altcore.study.specs import Stresses
from pages.answers import analysis, doubts, posterior
from pages.editors import requirement
from pages.editors.priors import describe_priors, priors_editor
from pages.ui import bind, show, state

METHODS = {"mcmc": "MCMC: exact, a few seconds", "laplace": "Laplace: approximate, checked"}


def rough_values(problem: Observed[Any]) -> dict[str, float]:
    """Where a newly chosen range starts from, so that it is in the right units."""
    with suppress(InputError):
        found = fit(problem.model, problem.source)
        if found.regular and problem.model.scales_time:
            values = found.space.all_values(found.theta)
            return problem.typical_sizes | {name: value for name, value in values.items() if "at_reference" in name}
    return {}


def paper_priors() -> None:
    def load(name: str) -> None:
        session.choices.pop("offered_reference", None)
        take_paper_settings(session.study, name)

    if (preset := PRESETS.get(session.study.preset)) and preset.prior_sets:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("The paper's model and priors:", width="content")
            for name in preset.prior_sets:
                st.button(show.escape(name), on_click=load, args=(name,))


def known_stresses() -> list[Stresses]:
    """Use, then the tested levels."""
    tested = [shown.stress for shown in constant_stresses(analysis.data().ages)]
    return [
        {name: stress.get(name, 0.0) for name in model.stresses}
        for stress in (analysis.use(), *tested)
        if isinstance(stress, dict)
    ]


def reference() -> Stresses:
    """Where a prior on life is stated. The model takes the offered stress only once such a prior is given."""
    stated = [*spec.priors, *(spec.other_priors or ()), *model.fixed]
    is_used = any(name == "C" or name.endswith("reference") for name in stated)
    if (offered := session.choices.pop("offered_reference", None)) and is_used and set(offered) == set(model.stresses):
        model.reference = offered
    if model.reference or is_used or not known_stresses():
        return model.reference
    session.choices["offered_reference"] = known_stresses()[0]
    return known_stresses()[0]


def reference_input() -> None:
    stresses = {stress_label(stress): stress for stress in (model.reference, *known_stresses())}
    label = "The stress that the prior on life is for"
    bind.bound(
        st.selectbox,
        model,
        "reference",
        label,
        shown=stress_label,
        read=stresses.get,
        variant=list(stresses),
        options=list(stresses),
        width=320,
    )


def priors() -> None:
    summary, at = st.empty(), reference()
    key = analysis.key(), repr(at)
    problem = session.remember("problem", key, lambda: bound(model.duplicate(reference=at).build(), analysis.data()))
    with show.expander("Priors: what you knew before this test", "priors", ":material/edit:"):
        paper_priors()
        priors_editor(
            problem.space, spec.priors, "Default", session.remember("rough", key, lambda: rough_values(problem))
        )
        if model.reference and any(name.endswith("at_reference") for name in spec.priors):
            reference_input()
    stated = describe_priors(problem.space, spec.priors)
    known = f"Priors: {stated}." if stated else "Default priors: as wide as is sensible."
    summary.caption(show.escape(f"{analysis.model().title}. {sentences.data_sentence(analysis.data())} {known}"))


def sampling() -> None:
    with st.popover("Sampling", icon=":material/tune:"):
        bind.choice(spec, "method", "Method", METHODS)
        bind.number(spec, "chains", "Chains", whole=True, help="Independent ensembles of 128 walkers.")
        bind.number(spec, "steps", "Steps", optional=True, whole=True, placeholder="Until converged", late=True)
        bind.number(spec, "burn_in", "Burn-in steps", whole=True)
        bind.number(session.study.analysis, "seed", "Seed", whole=True)


session = state.session()
heading = show.title_row("Bayes")
spec = session.study.bayes
model = analysis.model_spec()
with heading:
    why = "Fit, Curves, the verdict, the plans and the report then follow it."
    bind.toggle(spec, "requested", "Use as the study's answer", help=why)
    sampling()
priors()
words, picture = st.columns([4, 7], gap="medium")
lead = words.container()
with words:
    places = analysis.grid()
    analysis.use_inputs(places)
    with next(places):
        analysis.percentile_input()
with lead:
    answer = analysis.bayes_answer()
    analysis.lead(answer)
    is_met = answer.verdict is not None and answer.verdict.result == "met"
    requirement.verdict(answer, is_met and rejects(analysis.model_findings(answer)))
with words:
    doubts.listed(answer.fit, answer.headline_warnings)
with picture, show.refusals():
    posterior.pictures(answer)
show.tabs(
    "bayes",
    {"Tables": lambda: posterior.tables_of(answer), "More checks": posterior.diagnostics, "Compare": posterior.compare},
)
