"""The checks of a posterior that rest on each unit's life."""

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from altcore.arrays import Progress, stage
from altcore.failure_times.predictive import compare_loo, predictive_check
from altcore.inference.bayes.posterior import Posterior
from altcore.plots import bayes as plots
from altcore.report import sentences
from pages.answers import analysis
from pages.editors.models import DISTRIBUTION_TITLES
from pages.ui import bind, jobs, show, state

PREDICTIVE_NOTE = (
    "Failures seen over time, inside the band of 90% of tests simulated from the posterior. A line that leaves its "
    "band speaks against the model."
)


def predictive_plot(posterior: Posterior) -> go.Figure:
    return plots.predictive_plot(predictive_check(posterior, posterior.seed), posterior.data.time_unit)


def models() -> None:
    posterior = analysis.posterior()
    session = state.session()
    st.caption(
        "Leave-one-out scores how well each model predicts units it hasn't seen. Priors on slopes carry over; the "
        "rest are defaults."
    )
    used = {model.distribution for model in posterior.model.parts.values()}
    offered = {name: title for name, title in DISTRIBUTION_TITLES.items() if {name} != used}
    session.choices.setdefault(
        "loo_rivals", [name for name in ("weibull", "lognormal", "loglogistic") if name in offered]
    )
    rivals = [name for name in bind.several(session.choices, "loo_rivals", "Compare with", offered) if name in offered]
    spec, works = session.study.bayes, {}
    shared = {
        name: prior
        for name, prior in spec.priors.items()
        if name.rpartition(".")[2] in (*posterior.model.stresses, "activation_energy", "factor")
    }
    for name in rivals:
        rival = analysis.model_spec().with_distribution(name)
        priors = shared if rival.acts_on == analysis.model_spec().acts_on else {}
        works[rival.build().title] = analysis.bayes_work(spec.duplicate(priors=priors), rival.build())

    def work(progress: Progress) -> pd.DataFrame:
        fits = {posterior.model.title: posterior}
        for done, (title, bayesian) in enumerate(works.items()):
            fits[title] = bayesian(stage(progress, done, len(works)))
        table = compare_loo(fits)
        table["converged"] = [fits[title].converged for title in table["model"]]
        if posterior.use is not None:
            table["life"] = [fits[title].quantile(fraction).estimate for title in table["model"]]
        return table

    fraction = session.study.analysis.quantiles[0]
    table = jobs.run(
        "loo", (analysis.bayes_key(), tuple(rivals), fraction), work, "Fitting each model", button="Compare the models"
    )
    show.table(
        table.rename(
            columns={"life": sentences.life_title(fraction, posterior.data.time_unit), "elpd": "score (elpd)"}
        ).rename(columns=lambda name: name[0].upper() + name[1:]),
        "Leave-one-out",
    )
    st.caption(
        "A higher score is better. A gap under twice its standard error decides nothing. Doubtful units sway the fit "
        "too much for their score to be trusted."
    )
