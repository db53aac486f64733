"""The tabs of Checks."""

import math
from functools import partial

import streamlit as st

from altcore.data.life import LifeData
from altcore.failure_times.checks.goodness import goodness_of_fit
from altcore.failure_times.checks.ranking import rank_models
from altcore.failure_times.checks.ratio_tests import ratio_tests
from altcore.plots import checks, curves
from altcore.report import sentences, tables
from altcore.report.finding import range_of_lives
from altcore.report.findings import other_models
from altcore.study.model_spec import ModelSpec
from altcore.wording import counted
from pages.answers import analysis
from pages.ui import jobs, show, state


def ranking(data: LifeData) -> None:
    analysis.require_use()
    fit, fraction, unit = analysis.likelihood_fit(), state.session().study.percentile, data.time_unit
    lead = st.empty()
    usual = jobs.run("usual_range", (analysis.key(), fraction), partial(other_models, fit, fraction), "Comparing")
    with lead:
        show.answer([usual.sentence])
    found = jobs.run(
        "ranking",
        (analysis.key(), fraction),
        lambda progress: rank_models(fit.stated_model, data, fit.use, fraction, progress),
        "Fitting the models",
        is_long=True,
    )
    table = found.table
    title = sentences.life_title(fraction, unit)
    if table["plausible"].any() and math.isfinite(found.plausible_range[1]):
        lives = range_of_lives(*found.plausible_range, unit)
        best = f"Counting the rarer distributions too, {table['model'][0]} fits best."
        near = f"The {counted(table['plausible'].sum(), 'model')} that fit about as well as that one give {lives}."
        with lead:
            show.answer([usual.sentence, f"{best} {near}"])
        show.figure(checks.ranking_plot(found, title), "ranking")
        show.note(f"Plausible models are blue. {tables.RANKING_NOTE}")
    picker, button = st.columns([4, 1], vertical_alignment="bottom")
    chosen = picker.selectbox("Switch to another model", range(len(table)), format_func=lambda row: table["model"][row])
    if button.button("Use this model", width="stretch"):
        state.session().study.model = ModelSpec.of(found.models[chosen])
        st.switch_page("fit.py")
    columns = ["model", "parameters", "aicc", "gap", "life", "note"]
    with st.expander("All models"):
        show.table(tables.ranking_table(table, columns, title), "Ranking", table)


def tests() -> None:
    fit = analysis.likelihood_fit()
    st.markdown(
        "**Likelihood-ratio tests.** A p-value under 0.05 speaks against the hypothesis. In a small test it "
        "comes from simulated repeats."
    )
    show.table(
        tables.ratio_table(jobs.run("ratio_tests", analysis.key(), lambda progress: ratio_tests(fit), "Testing")),
        "Likelihood-ratio tests",
    )
    st.markdown(
        "**Goodness of fit.** The p-values come from refitting simulated repeats of this test, censoring included."
    )
    found = jobs.run(
        "goodness",
        analysis.key(),
        lambda progress: goodness_of_fit(fit, progress=progress),
        "Simulating the test",
        is_long=True,
    )
    show.table(found.to_frame().reset_index().rename(columns=str.capitalize), "Goodness of fit")
    show.note(
        f"{found.resamples} simulated tests with seed {fit.seed or 0}; {found.failed_refits} could not be refitted "
        "and are left out."
    )


def residuals() -> None:
    fit = analysis.likelihood_fit()
    left, right = st.columns(2)
    with left:
        show.figure(checks.cox_snell_plot(fit), "cox-snell")
        st.caption("If the model is right, the points follow the dashed line.")
    with right:
        show.figure(checks.residual_plot(fit), "residuals")
        st.caption("Every level should scatter alike. A survivor's true residual lies above its mark.")
    analysis.require_use()
    show.figure(curves.use_probability_plot(fit), "moved-to-use")
    st.caption("Every unit's time, moved to its equivalent at use. A bend means that the distribution is wrong.")
