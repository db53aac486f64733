"""Priors, and the posterior they lead to."""

from contextlib import suppress

import streamlit as st

from altcore.errors import InputError
from altcore.inference.bayes.belief import Belief
from altcore.inference.methods import fit
from altcore.models import quantities
from altcore.models.problem import Problem
from altcore.plots.bayes import prior_plot
from altcore.report import sentences, tables
from altcore.study.presets import PRESETS
from pages.parts import analysis, posterior
from pages.parts.priors import priors_editor
from pages.ui import bind, show, state

METHODS = {"mcmc": "MCMC: exact, a few seconds", "laplace": "Laplace: approximate, checked"}


def rough_values(problem: Problem) -> dict[str, float]:
    """Where a newly chosen range starts from, so that it is in the right units."""
    with suppress(InputError):
        found = fit(problem.model, problem.source)
        if found.regular and problem.model.scales_time:
            return {"at_reference": problem.space.all_values(found.theta)["at_reference"]}
    return {}


def paper_priors() -> None:
    def load(name: str) -> None:
        spec.priors = dict(preset.prior_sets[name].priors)
        if (fixed := preset.prior_sets[name].fixed) is not None:
            analysis.model_spec().fixed = dict(fixed)

    if (found := PRESETS.get(session.study.preset)) and found.prior_sets:
        preset = found
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("The paper's priors:", width="content")
            for name in preset.prior_sets:
                st.button(show.escape(name), on_click=load, args=(name,))


def priors_tab() -> None:
    st.caption(
        "Say what you knew before this test, as a range. A default prior is wide enough to leave the answer to the "
        "data."
    )
    paper_priors()
    problem = session.remember("problem", analysis.key(), lambda: Problem(analysis.model(), analysis.data()))
    priors_editor(
        problem.space, spec.priors, "Default", session.remember("rough", analysis.key(), lambda: rough_values(problem))
    )
    belief, use, fraction = Belief.of(problem, spec.priors), analysis.use(), session.study.analysis.quantiles[0]
    show.warnings(belief.check_propriety(problem))
    st.button("Run the Bayesian fit", type="primary", on_click=start)
    life = None if use is None else quantities.quantile(problem.space, fraction, use)
    title = sentences.life_title(fraction, problem.data.time_unit, " at use")
    st.markdown("**The priors, and the life they imply before the data**")
    show.figure(
        session.remember("prior_plot", (analysis.bayes_key(), fraction), lambda: prior_plot(belief, life, title)),
        "priors",
    )
    show.table(tables.prior_table(belief), "Priors")


def start() -> None:
    spec.requested, session.choices["first_bayes_key"] = True, analysis.bayes_key()
    if (job := session.jobs.get("posterior")) and job.cancel.is_set():
        del session.jobs["posterior"]
    st.session_state["tabs-bayes"] = "Results"


st.title("Bayes")
session = state.session()
spec = session.study.bayes
show.note(f"{analysis.model().title}. {sentences.data_sentence(analysis.data())}")
count = sum(kind != "partial" for kind in analysis.model_spec().stresses.values())
*stresses, method, more = st.columns([1] * count + [1.4, 0.7], vertical_alignment="bottom")
analysis.use_inputs(stresses or [st.container()])
with method:
    bind.choice(spec, "method", "Method", METHODS)
with more.popover("Sampling", icon=":material/tune:", width="stretch"):
    bind.number(spec, "chains", "Chains", whole=True, help="Independent ensembles of 128 walkers.")
    bind.number(spec, "steps", "Steps", optional=True, whole=True, placeholder="Until converged", late=True)
    bind.number(spec, "burn_in", "Burn-in steps", whole=True)
    bind.number(session.study.analysis, "seed", "Seed", whole=True)
parts = {"Priors": priors_tab, "Results": posterior.results, "Diagnostics": posterior.diagnostics}
show.tabs(
    "bayes",
    parts
    | {
        "Compare methods": posterior.methods,
        "Compare priors": posterior.other_priors,
        "Compare models": posterior.models,
    },
)
