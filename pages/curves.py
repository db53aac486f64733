"""Curves under each stress, and a calculator."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from altcore.data.names import axis_title
from altcore.inference.cautions import one_of_each
from altcore.inference.limits import METHODS
from altcore.plots import curves
from altcore.report import sentences, tables
from altcore.report.sections import band_options
from altcore.study.answer import Answer, limit_options
from altcore.wording import percent, time_title, with_unit
from pages.parts import analysis
from pages.ui import bind, jobs, show, state


def chosen_answer() -> Answer:
    choices = state.session().choices
    analysis.data()
    if analysis.has_posterior():
        sources = {"mle": "Maximum likelihood", "bayes": "Bayesian"}
        if (
            bind.choice(choices, "curve_source", "Fit", sources, st.segmented_control, label_visibility="collapsed")
            == "bayes"
        ):
            return analysis.answer_of(analysis.posterior(), analysis.bayes_key(), "bayes_answer")
    return analysis.likelihood_answer()


def drawn(name: str, build: Callable[[], Any]) -> None:
    show.figure(jobs.run(f"curve-{name}", (answer, limits is None), lambda progress: build(), "Drawing"), name)


def with_bands(name: str, build: Callable[[], Any], points: str) -> None:
    drawn(name, build)
    kind = "credible" if fit.method != "mle" else METHODS[(limits or {}).get("interval") or fit.default_interval]
    bands = f"Bands are pointwise {percent(answer.analysis.level)} {kind} limits." if limits else ""
    show.note(f"{points} {bands} Click a name in the legend to hide it.")


def life_stress() -> None:
    names = {name: axis_title(name) for name in fit.model.stresses}
    name = (
        bind.choice(state.session().choices, "life_stress", "Against", names, st.segmented_control)
        if len(names) > 1
        else next(iter(names))
    )
    drawn(f"life-stress-{list(names).index(name)}", lambda: curves.life_stress_plot(fit, name))
    if len(names) > 1 or fit.data.profiles:
        show.note("Each time is moved to its equivalent at a constant stress, with any other stress at use.")


def calculator() -> None:
    stresses, unit = analysis.model_spec().stresses, fit.data.time_unit
    start = dict(fit.use or fit.model.named(fit.space.reference))
    asked = state.session().choices.setdefault(
        f"calculator{list(stresses)}", {"at": start, "fraction": 0.1, "time": float(f"{fit.data.last_seen.max():.2g}")}
    )
    *columns, fraction, time = st.columns(len(stresses) + 2)
    for (name, kind), column in zip(stresses.items(), columns):
        with column:
            if kind == "partial":
                bind.choice(asked["at"], name, axis_title(name), {0.0: "Use", 1.0: "Accelerated"})
            else:
                bind.number(asked["at"], name, axis_title(name))
    with fraction:
        bind.number(asked, "fraction", "Percent failed", scale=100)
    with time:
        bind.number(asked, "time", time_title(unit))
    at, share, moment, options = (
        dict(asked["at"]),
        asked["fraction"],
        asked["time"],
        limit_options(fit, answer.analysis),
    )

    def compute(progress: Any) -> dict:
        found = {
            sentences.life_title(share, unit): fit.quantile(share, at, **options),
            time_title(unit, "Mean life"): fit.mean(at, **options),
        }
        for kind, title in curves.CURVES.items():
            found[f"{title} at {with_unit(moment, unit)}"] = getattr(fit, kind)(moment, at, **options)
        return found | ({"Acceleration factor over use": fit.acceleration_factor(at, **options)} if fit.use else {})

    found = jobs.run("calculator", (answer, repr(asked)), compute, "Calculating")
    show.answer(
        [
            sentences.sentence(
                f"{next(iter(found.values())).name} life{sentences.place(at)}", next(iter(found.values())), unit
            )
        ]
    )
    show.warnings(one_of_each(w for estimate in found.values() for w in estimate.warnings if w not in fit.warnings))
    show.table(tables.estimates_table(found, "Quantity"), "Calculator")


st.title("Curves")
answer = chosen_answer()
fit, limits = answer.fit, band_options(answer)
show.note(
    fit.model.title + ("." if fit.use is not None else ". Enter the stress at use on the Fit page to see its curve.")
)
show.warnings(fit.warnings)
ESTIMATES = "Points are the data alone, allowing for censoring."
parts: dict[str, Any] = {
    "Probability plot": lambda: with_bands(
        "probability", lambda: curves.probability_plot(fit, limits), f"{ESTIMATES} They should follow their lines."
    ),
    **{
        title: lambda kind=kind: with_bands(
            kind, lambda: curves.curve_plot(fit, kind, limits), ESTIMATES * (kind in ("reliability", "cdf"))
        )
        for kind, title in curves.CURVES.items()
    },
}
show.tabs(
    "curves", parts | ({"Life and stress": life_stress} if fit.model.stresses else {}) | {"Calculator": calculator}
)
