"""Is the model right, and how much do the limits depend on the method?"""

import streamlit as st

from altcore.arrays import Progress
from altcore.failure_times.checks.comparison import compare_intervals
from altcore.inference.limits.methods import METHODS
from altcore.inference.results import Estimate
from altcore.models import quantities
from altcore.plots import checks
from altcore.report import sentences, tables
from altcore.study.answer import limit_options
from altcore.wording import with_unit
from pages import kinds
from pages.answers import analysis
from pages.ui import bind, jobs, show, state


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
show.tabs("checks", kinds.current().checks() | {"Compare limits": intervals})
