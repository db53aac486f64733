"""Is the model right, and how much do the limits depend on the method?"""

import math

import streamlit as st

from altcore.arrays import Progress
from altcore.data.degradation import ages_of
from altcore.failure_times.checks.comparison import compare_intervals
from altcore.failure_times.checks.goodness import goodness_of_fit
from altcore.failure_times.checks.ranking import rank_models
from altcore.failure_times.checks.ratio_tests import ratio_tests
from altcore.inference.limits.methods import METHODS
from altcore.inference.results import Estimate
from altcore.models import quantities
from altcore.plots import checks, curves
from altcore.report import sentences, tables
from altcore.study.answer import limit_options
from altcore.study.model_spec import ModelSpec
from altcore.wording import number, rounded, with_unit
from pages import kinds
from pages.answers import analysis
from pages.ui import bind, jobs, show, state


def ranking() -> None:
    analysis.require_use()
    fraction = settings.quantiles[0]
    data = ages_of(analysis.data())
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
        low, high = found.plausible_range
        life = f"{quantities.life_name(fraction)} life{sentences.place(fit.use)}"
        show.answer(
            [
                f"Over the {table['plausible'].sum()} plausible models, {life} runs from {number(rounded(low))} to "
                f"{with_unit(rounded(high), unit)}.",
                f"{table['model'][0]} fits best.",
            ]
        )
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
        f"{found.resamples} simulated tests with seed {settings.seed}; {found.failed_refits} could not be refitted "
        "and are left out."
    )


def residuals() -> None:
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


def subjects() -> dict[str, quantities.Quantity]:
    found: dict[str, quantities.Quantity] = {}
    if fit.use is not None:
        found |= {
            sentences.life_title(p, unit): fit.quantity(quantities.quantile, p, fit.use) for p in settings.quantiles
        }
        found["Mean life"] = fit.quantity(quantities.mean, fit.use)
        for time in settings.times:
            found |= {
                f"{kind.capitalize()} at {with_unit(time, unit)}": fit.quantity(
                    getattr(quantities, kind), time, fit.use
                )
                for kind in ("reliability", "hazard")
            }
    return found | {fit.title(each.name): fit.quantity(quantities.parameters, [each]) for each in fit.free_aliases}


def intervals() -> None:
    offered = subjects()
    study = state.session().study
    if not offered:
        show.first("Every parameter is fixed, so there are no limits to compare.", "model", "Go to Model")
    first, second, third = st.columns([2, 1, 1])
    with first:
        name = bind.choice(state.session().choices, "compared", "Limits for", {name: name for name in offered})
    with second:
        resamples = bind.number(
            study.analysis, "resamples", "Simulated tests", whole=True, help="For the three bootstrap methods."
        )
    with third:
        bind.number(study.analysis, "seed", "Seed", whole=True)
    quantity = offered[name]
    key = (analysis.key(), name, settings.level, settings.sides, resamples)
    with st.container(), show.refusals():

        def compare(progress: Progress) -> dict[str, Estimate]:
            return dict(
                zip(
                    METHODS,
                    compare_intervals(fit, quantity, **limit_options(fit, settings) | {"progress": progress}),
                )
            )

        found = jobs.run("intervals", key, compare, "Refitting simulated tests", button="Compare the methods")
        show.figure(
            checks.interval_plot({METHODS[method]: estimate for method, estimate in found.items()}, name), "intervals"
        )
        show.table(tables.comparison_table(found), "Intervals")
        doubts = (warning for estimate in found.values() for warning in estimate.warnings)
        show.warnings(dict.fromkeys(warning for warning in doubts if warning not in fit.warnings))
    st.markdown("**Profile likelihood.** Values above the dashed line agree with the data.")
    curve = jobs.run("profile", key[:2], lambda progress: fit.profile_curve(quantity), "Tracing the profile")
    show.figure(checks.profile_likelihood_plot(curve, settings.level, name), "profile-likelihood")


st.title("Checks")
if not analysis.data().events:
    show.first(
        "With no failures, the data can't check a model. Fit shows how much each assumption matters.",
        "fit",
        "Go to Fit",
    )
fit = analysis.likelihood_fit()
settings = analysis.settings()
unit = fit.data.time_unit
show.note(f"{fit.model.title}.")
show.warnings(warning for warning in fit.warnings if warning.code in ("no_finite_maximum", "not_converged"))
own = kinds.current().checks() or {"Compare models": ranking, "Tests": tests, "Residuals": residuals}
show.tabs("checks", own | {"Compare limits": intervals})
