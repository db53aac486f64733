"""What a test plan buys."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy import special

from altcore.data.names import axis_title
from altcore.planning.demonstration import FAILURES_ALLOWED, Demonstration, other_sizes
from altcore.planning.plan import Plan
from altcore.planning.rehearsal import Rehearsal
from altcore.planning.trade_offs import Landscape, against_duration, against_units
from altcore.plots.theme import COLOURS, GUESSES_TITLE, NEUTRAL, USE, faint, line, new_figure, points, standing_alone
from altcore.wording import counted, time_title

FACTOR = "Known to within a factor of"


def precision_plot(
    x: pd.Series, factors: pd.Series, title: str, here: tuple[float, float], height: int = 320
) -> go.Figure:
    figure = new_figure(title, FACTOR, height=height)
    line(figure, x, factors, "Precision", COLOURS[0], legend=False)
    points(figure, here[:1], here[1:], "This plan", USE, symbol="diamond", size=12, legend=True)
    return figure.update_yaxes(range=[1, 1 + 2.5 * (min(here[1], 1e3) - 1)])


def plan_plot(plan: Plan, unit: str, durations: tuple[float, float] | None = None) -> go.Figure:
    """Precision over a range of `durations`, by default around the plan's own; without a set time, against units."""
    plan = plan.typical
    if plan.runs_for_set_time:
        duration = plan.problem.duration
        shortest, longest = durations or (duration / 4, duration * 4)
        table = against_duration(plan, np.geomspace(shortest, longest, 24).tolist())
        title = time_title(unit, "Duration")
        return precision_plot(table["duration"], table["factor"], title, (duration, plan.precision_factor), height=400)
    units = sum(plan.design.units)
    table = against_units(plan, np.unique(np.geomspace(max(2, units / 4), 4 * units, 30).round()).tolist())
    return precision_plot(table["units"], table["factor"], "Units", (units, plan.precision_factor), height=400)


def plan_figure(plan: Plan) -> go.Figure:
    return standing_alone(plan_plot(plan, plan.problem.time_unit), GUESSES_TITLE if plan.note else "")


def demonstration_plot(test: Demonstration, unit: str) -> go.Figure:
    table = other_sizes(test)
    figure = new_figure("Units", time_title(unit, "Duration"), log_x=True, log_y=True, height=380)
    for allowed in FAILURES_ALLOWED:
        line(figure, table.index, table[allowed], f"{counted(allowed, 'failure')} allowed", COLOURS[allowed])
    points(figure, [test.units], [test.duration], "This test", USE, symbol="diamond", size=12, legend=True)
    return figure


def landscape_plot(landscape: Landscape, plan: Plan) -> go.Figure:
    name = next(iter(plan.problem.model.stresses))
    best = float(np.nanmin(landscape.factor))
    figure = new_figure(f"Low stress: {axis_title(name)}", "Share of units at the low stress", height=380)
    size = float(f"{(min(best, 1e3) - 1) / 8:.1g}")
    start = np.ceil(best / size) * size
    figure.add_contour(
        x=landscape.stress,
        y=landscape.share,
        z=np.minimum(landscape.factor.T, start + 10 * size),
        colorscale=[[0, faint(COLOURS[0], 0.8)], [1, faint(COLOURS[0], 0.0)]],
        contours={"start": start, "end": start + 9 * size, "size": size, "coloring": "heatmap"},
        line={"color": NEUTRAL},
        colorbar={"title": {"text": "Factor"}},
        name="",
    )
    points(
        figure,
        [plan.levels[0].stress[name]],
        [plan.levels[0].share],
        "This plan",
        COLOURS[1],
        symbol="diamond",
        size=13,
        legend=True,
    )
    return figure.update_yaxes(tickformat=".0%")


def rehearsal_plot(rehearsal: Rehearsal, life: str) -> go.Figure:
    reach = max(3.5 * rehearsal.large_sample_sd, float(np.quantile(np.abs(rehearsal.errors), 0.99)))
    edges = np.linspace(-min(reach, 30), min(reach, 30), 51)
    middles = np.exp((edges[1:] + edges[:-1]) / 2)
    shares = np.histogram(rehearsal.errors, edges)[0] / len(rehearsal.errors)
    figure = new_figure(f"Estimated {life} / true {life}", "Share of simulated tests", log_x=True, height=340)
    line(
        figure, middles, shares, "Simulated", COLOURS[0], shape="hvh", fill="tozeroy", fillcolor=faint(COLOURS[0], 0.25)
    )
    line(
        figure,
        middles,
        np.diff(special.ndtr(edges / rehearsal.large_sample_sd)),
        "Large-sample promise",
        COLOURS[1],
        dash="dash",
    )
    return figure.update_yaxes(tickformat=".0%")
