"""Every prediction at a stress, a time and a percentile of the user's choice."""

import streamlit as st

from altcore.arrays import Progress
from altcore.data.names import axis_title
from altcore.inference.doubts.cautions import one_of_each
from altcore.inference.results import Estimate
from altcore.plots import curves
from altcore.report import sentences, tables
from altcore.study.answer import Answer, limit_options
from altcore.wording import time_title, with_unit
from pages.answers import analysis
from pages.ui import bind, jobs, show, state


def draw(answer: Answer) -> None:
    fit = answer.fit
    stresses = analysis.model_spec().stresses
    unit = fit.data.time_unit
    start = dict(fit.steady_use() or fit.model.named(fit.space.reference))
    asked = state.session().choices.setdefault(
        f"calculator{stresses}", {"at": start, "fraction": 0.1, "time": float(f"{fit.data.last_seen.max():.2g}")}
    )
    *columns, fraction, time = st.columns(len(stresses) + 2)
    for (name, kind), column in zip(stresses.items(), columns):
        with column:
            if kind == "partial":
                bind.choice(asked["at"], name, axis_title(name), {0.0: "Use", 1.0: "Accelerated"})
            elif name in fit.model.factors:
                bind.choice(asked["at"], name, axis_title(name), {group: group for group in fit.model.groups[name]})
            else:
                bind.number(asked["at"], name, axis_title(name))
    with fraction:
        bind.number(asked, "fraction", "Percent failed", scale=100)
    with time:
        bind.number(asked, "time", time_title(unit))
    at = dict(asked["at"])
    share = asked["fraction"]
    moment = asked["time"]
    options = limit_options(fit, answer.analysis)

    def compute(progress: Progress) -> dict[str, Estimate]:
        found = {
            sentences.life_title(share, unit): fit.quantile(share, at, **options),
            time_title(unit, "Mean life"): fit.mean(at, **options),
        }
        for kind, title in curves.CURVES.items():
            found[f"{title} at {with_unit(moment, unit)}"] = getattr(fit, kind)(moment, at, **options)
        return found | ({"Acceleration factor over use": fit.acceleration_factor(at, **options)} if fit.use else {})

    found = jobs.run("calculated", (answer, repr(asked)), compute, "Calculating")
    show.answer(
        [
            sentences.sentence(
                f"{next(iter(found.values())).name} life{sentences.place(at)}", next(iter(found.values())), unit
            )
        ]
    )
    show.warnings(one_of_each(w for estimate in found.values() for w in estimate.warnings if w not in fit.warnings))
    show.table(tables.estimates_table(found, "Quantity"), "Calculator")
