"""Precision against the time or the failures at which a test stops."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from altcore.arrays import quiet
from altcore.planning.stopping.surface import Choice, Surface
from altcore.plots.theme import COLOURS, NEUTRAL, USE, band, faint, line, new_figure, points
from altcore.wording import number, time_title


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
