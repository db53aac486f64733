"""A computed surface, and the sliders that question it."""

import math
from typing import Any

import numpy as np
import streamlit as st

from altcore.errors import InputError
from altcore.planning.plan import Z95
from altcore.planning.stopping.surface import Choice, Costs, Surface
from altcore.plots import stopping as plots
from altcore.plots.theme import text
from altcore.report import sentences
from altcore.report.sections import level_labels, variance_title
from altcore.study.plans import CostName, StopSpec
from altcore.wording import number, time_title, with_unit
from pages.ui import bind, show, state

_QUESTIONS = {
    "target": "Shortest test for a precision",
    "budget": "Best precision for a budget",
    "cost": "Least total cost",
}
_COSTS: dict[CostName, str] = {
    "per_unit": "Cost per unit",
    "per_hour": "Cost per chamber hour",
    "per_failure": "Cost per failure",
}


def _steps(low: float, high: float) -> list[float]:
    low, high = (min(max(end, 1e-300), 1e300) for end in (low, high))
    return sorted({float(f"{step:.3g}") for step in np.geomspace(max(low, high * 1e-9), high, 60)})


def _slider(target: Any, name: str, label: str, steps: list[float], start: float | None = None, **options: Any) -> None:
    """A value left over from another surface starts again, in the middle or at the first step from `start` up."""
    value = bind.get(target, name)
    if value is None or not steps[0] / 1.5 <= value <= steps[-1] * 1.5:
        middle = steps[len(steps) // 2] if start is None else next((s for s in steps if s >= start), steps[-1])
        bind.put(target, name, middle)
    bind.slider(target, name, label, steps, **options)


def _cost_inputs(spec: StopSpec) -> Costs:
    for (name, label), start, column in zip(_COSTS.items(), (100.0, 10.0, 0.0), st.columns(3)):
        spec.costs.setdefault(name, start)
        with column:
            unit = spec.time_unit if spec.time_unit not in ("", "h") else ""
            bind.number(spec.costs, name, label.replace("hour", unit.removesuffix("s")) if unit else label)
    return Costs(**spec.costs)


def _question(spec: StopSpec, surface: Surface) -> None:
    options, unit = surface.options, spec.time_unit
    variance, duration = options["expected_variance"], options["expected_duration"].replace(np.inf, np.nan).dropna()
    bind.choice(spec, "question", "Question", _QUESTIONS, st.segmented_control, label_visibility="collapsed")
    if spec.question == "target":

        def words(value: float) -> str:
            return f"{value:.3g} ({sentences.variance_words(value, spec.log_scale, unit)})"

        least = np.nanmin([surface.floor, variance.min()])
        _slider(
            spec,
            "target_variance",
            "Target variance",
            _steps(0.9 * least, variance.max()),
            variance.median(),
            format_func=words,
            help=f"The 95% limits lie about {Z95:.2f} standard deviations either side.",
        )
        return
    if not len(duration):
        raise InputError(
            "Under this prior every candidate's expected duration is unbounded. Go by the medians, or stop by time."
        )
    if spec.question == "cost":
        spending = surface.spending(_cost_inputs(spec)).replace(np.inf, np.nan)
        scale = max(spending.median() - spending.min(), 1.0) / max(variance.median(), 1e-300)
        _slider(
            spec.costs,
            "per_variance",
            "Cost of imprecision, per unit of variance",
            _steps(scale / 100, scale * 100),
            help="What it is worth to lower the variance by 1.",
        )
        return
    in_money = (
        bind.bound(
            st.toggle,
            spec,
            "budget_money",
            "The budget is money",
            lambda money: money is not None,
            lambda on: 0.0 if on else None,
        )
        is not None
    )
    if in_money:
        spec.budget_time, spending = None, surface.spending(_cost_inputs(spec)).replace(np.inf, np.nan)
        _slider(spec, "budget_money", "Budget", _steps(1.01 * spending.min(), 1.01 * spending.max()))
    else:
        _slider(
            spec,
            "budget_time",
            time_title(unit, "Longest expected duration"),
            _steps(1.01 * duration.min(), 1.01 * duration.max()),
        )


def _verdict(spec: StopSpec, surface: Surface, choice: Choice) -> None:
    unit, labels = spec.time_unit, level_labels(spec)
    ends = {name: [number(end, 3) for end in choice.near[name].agg(["min", "max"])] for name in choice.stop}
    spans = [f"{plots.setting_title(name, unit, labels)}: {' to '.join(dict.fromkeys(ends[name]))}." for name in ends]
    lines = [
        sentences.stop_sentence(surface, choice, unit, labels),
        sentences.choice_sentence(choice, spec.quantile, spec.log_scale, unit, spec.typical),
    ]
    show.answer(lines + [f"Nearly as good. {' '.join(spans)}"] * (len(choice.near) > 1))


def draw(spec: StopSpec, computed: Surface) -> None:
    show.warnings(computed.warnings)
    if spec.typical or any(warning.code != "weights_collapsed" for warning in computed.warnings):
        bind.toggle(
            spec,
            "typical",
            "Go by the typical test: medians in place of averages",
            help="Averages are unstable when the prior allows extreme lives.",
        )
    surface, choice, unit = computed.typical() if spec.typical else computed, None, spec.time_unit
    with st.container(), show.refusals():
        _question(spec, surface)
        choice = spec.choose(computed)
        _verdict(spec, surface, choice)
    title, labels = variance_title(spec.quantile, spec.log_scale, spec.typical), level_labels(spec)
    if len(surface.settings) == 2:
        st.markdown(f"**{show.escape(title)}**")
        show.figure(plots.stopping_map(surface, choice, unit, labels), "heat-map")
    show.figure(plots.stopping_curve(surface, choice, unit, title), "stopping")
    floor = (
        f"No duration can beat {number(surface.floor, 3)} with {surface.units} units. "
        if not math.isnan(surface.floor)
        else ""
    )
    show.note(
        f"Before the test the variance is {number(surface.prior_variance, 3)}. {floor}From {surface.tests:,} "
        f"simulated tests with seed {spec.seed}."
    )
    show.figure(
        state.session().remember("outcomes", (computed, unit), lambda: plots.outcome_plot(computed, unit, labels)),
        "outcomes",
    )
    with st.expander("Every candidate"):
        columns = [
            *surface.settings,
            "expected_variance",
            "mc_error",
            "expected_duration",
            "duration_5%",
            "duration_95%",
            "expected_failures",
        ]
        show.table(
            surface.table[columns].rename(columns=lambda name: name.replace("_", " ").capitalize()),
            "Candidates",
            computed.table,
        )


def running_on(surface: Surface, quantile: float, unit: str) -> None:
    show.warnings(surface.warnings)
    choices, times = state.session().choices, surface.table.dropna(subset="expected_variance")["time"].tolist()
    if not times:
        return
    if choices.get("extra_time") not in times:
        choices["extra_time"] = times[-1]
    extra = bind.slider(choices, "extra_time", time_title(unit, "Run on for"), times)
    row = surface.table[surface.table["time"] == extra].iloc[0]
    now, then = (
        sentences.variance_words(variance, True, unit)
        for variance in (surface.prior_variance, row["expected_variance"])
    )
    show.answer(
        [
            f"Another {with_unit(extra, unit)} should narrow the limits from {now} to "
            f"{then.removeprefix('a factor of ')}.",
            f"Expect {row['expected_failures']:.1f} more failures among the {surface.units} units still on test. "
            f"Running them all to failure would give {sentences.variance_words(surface.floor, True, unit)}.",
        ]
    )
    show.figure(
        plots.stopping_curve(surface, None, unit, variance_title(quantile, True)).update_xaxes(
            title_text=text(time_title(unit, "Extra time"))
        ),
        "more-time",
    )
