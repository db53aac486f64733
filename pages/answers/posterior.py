"""The tabs that show a posterior."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from altcore.arrays import Progress
from altcore.errors import InputError
from altcore.fitting import as_posterior, fit
from altcore.inference.bayes.laplace import Laplace
from altcore.inference.bayes.mcmc import Mcmc
from altcore.inference.fit import Fit
from altcore.inference.results import Estimate
from altcore.plots import bayes as plots
from altcore.plots.checks import interval_plot
from altcore.report import sentences, tables
from altcore.report.export import to_csv
from altcore.report.figures import curve_figure, curve_view
from altcore.study.answer import Answer, limit_options
from altcore.wording import percent
from pages import kinds
from pages.answers import analysis, doubts
from pages.editors.priors import priors_editor
from pages.ui import bind, jobs, show, state

_AGAINST_A_METHOD = ("no_finite_maximum", "not_converged", "laplace_unreliable", "weakly_identified")


def _row_of_panels(answer: Answer, row: int) -> None:
    """Densities, each over its trace."""
    posterior, p, session = as_posterior(answer.fit), answer.percentile, state.session()
    draw = partial(plots.posterior_plot, posterior, p, answer.analysis.level, row)
    show.figure(session.remember(f"densities {row}", answer, draw), f"posteriors-{row}")
    if isinstance(posterior, Mcmc):
        drawn = session.remember(f"traces {row}", answer, partial(plots.trace_plot, posterior, p, row))
        show.figure(drawn, f"traces-{row}")


def pictures(answer: Answer) -> None:
    """The three that users come for, together."""
    posterior = as_posterior(answer.fit)
    with st.container(gap=None):
        _row_of_panels(answer, 0)
        view = replace(curve_view(answer), every_band=True)

        def fraction_failed(_: Progress) -> go.Figure:
            return curve_figure(answer, "cdf", view).update_layout(height=290)

        if drawn := jobs.attempt("bayes_cdf", answer, fraction_failed, "Drawing"):
            show.figure(drawn, "fraction-failed")
    traces = " Under each is its trace: the chains should look like the same noise." * isinstance(posterior, Mcmc)
    level = percent(answer.analysis.level)
    show.note(f"Above, the posteriors.{traces} Below, the fraction failed at each stress, with {level} credible bands.")
    rows = math.ceil(len(plots.with_life(posterior, answer.percentile)) / plots.IN_A_ROW)
    if rows > 1:

        def the_rest() -> None:
            for row in range(1, rows):
                _row_of_panels(answer, row)

        show.folded("The other parameters", "other-parameters", the_rest)


def tables_of(answer: Answer) -> None:
    posterior = as_posterior(answer.fit)
    jobs.run("bayes_numbers", answer, answer.completed, "Working out the limits")
    doubts.listed(posterior, answer.warnings[len(answer.headline_warnings) :])
    more = bind.toggle(
        state.session().choices,
        "bayes_columns",
        "Show highest-density limits and sampling errors",
        help="Densest: the shortest range with that probability. ESS: effective draws.",
    )
    if posterior.use is not None:
        show.table(tables.prediction_table(answer, more), "Posterior predictions")
    show.table(tables.parameter_table(answer, diagnostics=more), "Posterior parameters")
    show.table(tables.prior_table(posterior), None)
    method = sentences.method_note(posterior, next(iter(answer.parameters.values())))
    if isinstance(posterior, Laplace) and posterior.log_marginal_likelihood is not None:
        method += f" Log marginal likelihood: {posterior.log_marginal_likelihood:.3f}."
    show.note(method)
    st.download_button(
        "Download the draws (CSV)",
        lambda: to_csv(posterior.draws_frame()),
        "draws.csv",
        "text/csv",
        icon=":material/download:",
        on_click="ignore",
    )


def compare() -> None:
    views = {"Methods": methods, "Priors": other_priors} | kinds.current().posterior_comparisons()
    names = {name: name for name in views}
    choices = state.session().choices
    views[bind.choice(choices, "compared_by", "Compare", names, st.segmented_control, label_visibility="collapsed")]()


def diagnostics() -> None:
    posterior = analysis.posterior()
    session = state.session()
    views: dict[str, tuple[Callable[..., go.Figure], str]] = {}
    if isinstance(posterior, Mcmc):
        views["Gelman-Rubin"] = plots.r_hat_plot, "Independent chains agree once R-hat is below 1.01."
        views["Autocorrelation"] = plots.autocorrelation_plot, "It should fall to zero within a few steps."
    views["Pairs"] = (
        plots.pair_plot,
        "A thin ridge means that the data fix a combination of two parameters better than either.",
    )
    views |= kinds.current().posterior_views()
    view = bind.choice(
        session.choices,
        "diagnostic",
        "View",
        {name: name for name in views},
        st.segmented_control,
        label_visibility="collapsed",
    )
    draw, reading = views[view]
    show.note(reading)
    show.figure(
        session.remember("diagnostic", (posterior, view), lambda: draw(posterior)), view.lower().replace(" ", "-")
    )


def _side_by_side(fits: Mapping[str, Fit], name: str) -> None:
    settings = analysis.settings().duplicate()
    unit = analysis.data().time_unit

    def compute(_: Progress) -> tuple[dict[str, Estimate], pd.DataFrame, list[str]]:
        lives, rows, against = {}, {}, []
        for label, result in fits.items():
            options = limit_options(result, settings.duplicate(interval=None))
            lives[label] = result.quantile(settings.quantiles[0], **options)
            table = result.parameter_table(**options)
            shown = {sentences.life_title(settings.quantiles[0], unit): lives[label]}
            for parameter in tables.telling_names(result, [alias.name for alias in result.free_aliases]):
                shown[result.title(parameter)] = table[parameter]
            rows[label] = {name: tables.estimate_text(estimate) for name, estimate in shown.items()}
            against += [f"{label}: {doubt.message}" for doubt in result.warnings if doubt.code in _AGAINST_A_METHOD]
        return lives, pd.DataFrame(rows).rename_axis("Estimate (limits)").reset_index(), against

    lives, table, against = jobs.run(name, (*fits.values(), settings.fingerprint()), compute, "Finding the limits")
    show.figure(interval_plot(lives, sentences.life_title(settings.quantiles[0], unit, " at use")), name)
    show.table(table, name)
    for doubt in against:
        st.warning(show.escape(doubt), icon=":material/warning:")


def methods() -> None:
    analysis.require_use()
    spec = state.session().study.bayes
    arguments = (analysis.model(), analysis.data())
    use = analysis.use()
    works = {
        title: analysis.bayes_work(spec.duplicate(method=method))
        for title, method in (("Laplace", "laplace"), ("MCMC", "mcmc"))
    }

    def work(progress: Progress) -> dict[str, Fit]:
        found: dict[str, Fit] = {}
        with suppress(InputError):
            found["Maximum likelihood"] = fit(*arguments, use=use)
        return found | {title: bayesian(progress) for title, bayesian in works.items()}

    _side_by_side(
        jobs.run("methods", ("methods", analysis.bayes_key()), work, "Fitting three ways", is_long=True),
        "Methods",
    )


def other_priors() -> None:
    analysis.require_use()
    posterior = analysis.posterior()
    spec = state.session().study.bayes
    st.caption("A second set of priors, to see how much the answer owes to the first.")
    if spec.other_priors is None:
        spec.other_priors = {}
    space = state.session().results["problem"][1].space  # at the stress that the first priors are stated for
    priors_editor(space, spec.other_priors, "Default", tag="Second prior")
    other = spec.duplicate(priors=dict(spec.other_priors))
    second = jobs.run(
        "other_priors",
        analysis.bayes_key(other),
        analysis.bayes_work(other),
        "Sampling the second posterior",
        button="Fit with these priors",
    )
    _side_by_side({"First priors": posterior, "Second priors": second}, "Two sets of priors")
