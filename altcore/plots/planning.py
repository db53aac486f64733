"""Plans, stopping times and simulation studies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy import special

from altcore.arrays import quiet
from altcore.data.names import axis_title
from altcore.montecarlo.experiment import STUDY_METHODS
from altcore.planning.explore import Landscape
from altcore.planning.plan import Plan
from altcore.planning.rehearsal import Rehearsal
from altcore.planning.stopping.surface import Choice, Surface
from altcore.plots.theme import COLOURS, NEUTRAL, USE, band, colour, faint, line, new_figure, points, text
from altcore.wording import number, time_title

FACTOR = "Known to within a factor of"
MEASURES = {
    "coverage": "Coverage",
    "lower_too_high": "Lower limit above the truth",
    "upper_too_low": "Upper limit below the truth",
    "mean": "Mean estimate",
    "relative_absolute_bias": "Relative absolute bias",
    "mse": "Mean squared error",
    "rmse": "Root mean squared error",
    "relative_error": "Relative error (RMSE / truth)",
    "length": "Interval length",
    "no_estimate": "Share with no estimate",
    "no_limits": "Share with no limits",
    "open_ended": "Share open-ended",
}


def precision_plot(x: Sequence[float], factors: Sequence[float], title: str, here: tuple[float, float]) -> go.Figure:
    figure = new_figure(title, FACTOR, height=320)
    line(figure, x, factors, "Precision", COLOURS[0], legend=False)
    points(figure, here[:1], here[1:], "This plan", USE, "diamond", 12, legend=True)
    return figure.update_yaxes(range=[1, 1 + 2.5 * (min(here[1], 1e3) - 1)])


def landscape_plot(landscape: Landscape, plan: Plan) -> go.Figure:
    name, best = next(iter(plan.problem.model.stresses)), float(np.nanmin(landscape.factor))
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
        "diamond",
        13,
        legend=True,
    )
    return figure.update_yaxes(tickformat=".0%")


def rehearsal_plot(rehearsal: Rehearsal, life: str) -> go.Figure:
    reach = max(3.5 * rehearsal.large_sample_sd, float(np.quantile(np.abs(rehearsal.errors), 0.99)))
    edges = np.linspace(-min(reach, 30), min(reach, 30), 51)
    middles, shares = (
        np.exp((edges[1:] + edges[:-1]) / 2),
        np.histogram(rehearsal.errors, edges)[0] / len(rehearsal.errors),
    )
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
        "dash",
    )
    return figure.update_yaxes(tickformat=".0%")


def setting_title(name: str, unit: str, labels: Sequence[str]) -> str:
    kind, _, level = name.partition("_")
    title = "Change time" if kind == "change" else "Failures to stop at" if kind == "failures" else "Censoring time"
    title += f", {labels[int(level) - 1]}" if level.isdigit() else ""
    return title if kind == "failures" else time_title(unit, title)


@quiet
def stopping_curve(surface: Surface, choice: Choice | None, unit: str, variance_title: str) -> go.Figure:
    """Precision against expected duration. With two settings, the line joins the best candidate at each duration."""
    by_change = surface.search == "change_time"
    x_name, table = (
        "change_time" if by_change else "expected_duration",
        surface.table.dropna(subset="expected_variance"),
    )
    table = table[np.isfinite(table[x_name]) & (table[x_name] > 0)].sort_values([x_name, "expected_variance"])
    log_x = bool(len(table)) and table[x_name].max() > 60 * table[x_name].min()
    log_y = bool(len(table)) and table["expected_variance"].max() > 8 * table["expected_variance"].min()
    figure = new_figure(
        time_title(unit, "Change time" if by_change else "Expected duration"), variance_title, log_x, log_y
    )
    if not len(table):
        return figure
    if len(surface.settings) > 1:
        points(
            figure,
            table[x_name],
            table["expected_variance"],
            "Other candidates",
            faint(NEUTRAL, 0.5),
            size=5,
            legend=True,
        )
        table = table[table["expected_variance"] <= table["expected_variance"].cummin()]
    x, variance, error = table[x_name], table["expected_variance"], 2 * table["mc_error"]
    band(
        figure,
        x,
        np.maximum(variance - error, variance / 10).to_numpy(),
        (variance + error).to_numpy(),
        "Precision ± 2 Monte Carlo errors",
        COLOURS[0],
    )
    hover = [
        ", ".join(f"{name} {number(row[name])}" for name in (*surface.settings, "expected_failures")).replace("_", " ")
        for _, row in table.iterrows()
    ]
    line(figure, x, variance, "Precision ± 2 Monte Carlo errors", COLOURS[0], mode="lines+markers", hovertext=hover)
    if np.isfinite(surface.floor):
        line(figure, [x.min(), x.max()], [surface.floor] * 2, "Floor: every unit run to failure", NEUTRAL, "dash")
    if choice:
        near = choice.near.sort_values(x_name)
        shape = "lines" if len(surface.settings) == 1 and len(near) > 12 else "markers"
        line(
            figure,
            near[x_name],
            near["expected_variance"],
            "Nearly as good",
            faint(USE, 0.6),
            width=10,
            mode=shape,
            marker={"size": 12},
        )
        points(
            figure,
            [choice.stop["change_time"] if by_change else choice.expected_duration],
            [choice.expected_variance],
            "Optimum",
            COLOURS[1],
            "star",
            18,
            legend=True,
        )
    return figure


@quiet
def stopping_map(surface: Surface, choice: Choice | None, unit: str, labels: Sequence[str]) -> go.Figure:
    first, second = surface.settings
    grid = surface.table.pivot(index=second, columns=first, values="expected_variance")
    figure = new_figure(setting_title(first, unit, labels), setting_title(second, unit, labels), height=460)
    cells = [[number(value, 2) for value in row] for row in grid.to_numpy()]
    figure.add_heatmap(
        z=np.log(grid.to_numpy()),
        text=cells,
        texttemplate="%{text}",
        hoverinfo="text",
        colorscale="Blues",
        reversescale=True,
        showscale=False,
    )

    def mark(rows: pd.DataFrame, name: str, size: int) -> None:
        x, y = grid.columns.get_indexer(rows[first]), grid.index.get_indexer(rows[second])
        marker = {
            "symbol": "square-open",
            "size": size,
            "color": COLOURS[1],
            "line": {"width": 4 if name == "Optimum" else 1.5},
        }
        figure.add_scatter(x=x, y=y, mode="markers", marker=marker, name=name, hoverinfo="skip")

    if choice:
        mark(choice.near, "Nearly as good", 32)
        mark(pd.DataFrame([choice.stop]), "Optimum", 34)
    for update, index in ((figure.update_xaxes, grid.columns), (figure.update_yaxes, grid.index)):
        update(
            tickvals=list(range(len(index))),
            ticktext=[number(value, 3) for value in index],
            range=[-0.5, len(index) - 0.5],
            showgrid=False,
        )
    return figure


def outcome_plot(surface: Surface, unit: str, labels: Sequence[str]) -> go.Figure:
    """What a rule leaves to chance: the failures by a set time, or the wait for a set number of failures."""
    table, (first, *others) = surface.table, surface.settings
    if others:
        # Both settings move together, from their smallest to their largest.
        ranks = [
            table[name].rank(method="dense").pipe(lambda rank: (rank - 1) / max(rank.max() - 1, 1))
            for name in surface.settings
        ]
        table = table.loc[(ranks[0] - ranks[1]).abs().groupby(table[first]).idxmin()]
    x, title = table[first], setting_title(first, unit, labels) + " (the other setting in step)" * bool(others)
    if not first.startswith("failures"):
        figure = new_figure(title, "Expected failures", log_x=x.max() > 60 * x.min(), height=320)
        line(figure, x, table["expected_failures"], "Expected failures", COLOURS[0], legend=False)
        return figure.update_yaxes(range=[0, surface.units])
    figure = new_figure(title, time_title(unit, "Duration"), log_y=True, height=320)
    early, late = (table[name].clip(1e-9, 1e30).to_numpy() for name in ("duration_5%", "duration_95%"))
    band(
        figure,
        x,
        early,
        late,
        "Median, with 90% of tests",
        COLOURS[0],
    )
    line(figure, x, table["median_duration"], "Median, with 90% of tests", COLOURS[0])
    return figure


def simulation_plot(table: pd.DataFrame, quantity: str, measure: str, level: float) -> go.Figure:
    """One measure against sample size, with bars of two Monte Carlo errors."""
    rows, figure = (
        table[table["quantity"] == quantity],
        new_figure("Units on test", f"{MEASURES[measure]}: {quantity}", height=380),
    )
    for position, (method, own) in enumerate(rows.groupby("method", sort=False)):
        error = {"type": "data", "array": 2 * own[f"{measure}_mc"], "thickness": 1}
        line(
            figure,
            own["units"],
            own[measure],
            STUDY_METHODS[str(method)],
            colour(position),
            mode="lines+markers",
            error_y=error,
        )
    goals = {
        "coverage": level,
        "lower_too_high": (1 - level) / 2,
        "upper_too_low": (1 - level) / 2,
        "mean": rows["truth"].iloc[0],
    }
    if measure in goals:
        line(
            figure,
            [0.95 * rows["units"].min(), 1.03 * rows["units"].max()],
            [goals[measure]] * 2,
            "Truth" if measure == "mean" else "Nominal",
            NEUTRAL,
            "dash",
        )
    figure.update_xaxes(tickvals=rows["units"].unique(), ticktext=list(map(text, rows["units"].unique())))
    return figure.update_yaxes(tickformat="" if measure in ("mean", "mse", "rmse", "length") else ".1%")
