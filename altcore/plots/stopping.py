"""The chance of a verdict, or the precision, against the time or the failures at which a test stops."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.inference.limits.wald import Z95, precision_factor
from altcore.planning.stopping.choices import Choice, Costs
from altcore.planning.stopping.surface import Surface
from altcore.plots.theme import (
    COLOURS,
    FAIL,
    GUESSES_TITLE,
    NEUTRAL,
    PASS,
    band,
    line,
    new_figure,
    points,
    standing_alone,
    text,
)
from altcore.wording import number, share, time_title

_MOST_POINTS = 150


def setting_title(name: str, unit: str, labels: Sequence[str]) -> str:
    kind, _, level = name.partition("_")
    title = {"change": "Change time", "failures": "Failures to stop at", "time": "Censoring time"}[kind]
    title += f", {labels[int(level) - 1]}" if level.isdigit() else ""
    return title if kind == "failures" else time_title(unit, title)


def axis_title(surface: Surface) -> str:
    if surface.is_running:
        return time_title(surface.time_unit, "Extra time")
    if surface.axis in ("time", "expected_duration"):
        return time_title(surface.time_unit, "Duration" if surface.axis == "time" else "Expected duration")
    return setting_title(surface.axis, surface.time_unit, ())


def _position(surface: Surface, choice: Choice) -> float:
    return choice.stop.get(surface.axis, choice.expected_duration)


def _chances(figure: go.Figure, surface: Surface, path: pd.DataFrame, viewed: Choice) -> None:
    def series(passing: Array, failing: Array) -> list[Array]:
        return [passing, 1 - passing - failing, failing]

    curves = series(path["chance_of_pass"].to_numpy(), path["chance_of_fail"].to_numpy())
    here = series(np.array([viewed.chance_of_pass]), np.array([viewed.chance_of_fail]))
    styles = (("Pass", PASS, "solid"), ("Still undecided", NEUTRAL, "dot"), ("Fail", FAIL, "dash"))
    for (name, shade, dash), curve, point in zip(styles, curves, here):
        line(figure, path[surface.axis], curve, name, shade, dash=dash, width=3)
        points(figure, [_position(surface, viewed)], point, name, shade, size=11)
    figure.update_yaxes(title_text="Chance", tickformat=".0%", hoverformat=".0%", range=[-0.02, 1.02])


def _precision(figure: go.Figure, surface: Surface, path: pd.DataFrame, viewed: Choice, life: str) -> None:
    """Above, as a factor or a spread; below, as the limits that it would put around today's estimate."""

    def width(variance: Array | float) -> Array:
        return precision_factor(variance) if surface.log_scale else Z95 * np.sqrt(variance)

    x, widths, here = (
        path[surface.axis].to_numpy(),
        width(path["typical_variance"].to_numpy()),
        width(viewed.typical_variance),
    )
    least = widths.min()
    origin = float(surface.log_scale)
    top = origin + 1.15 * (min(widths.max(), max(4 * least, min(here, 20 * least))) - origin)
    line(figure, x, np.minimum(widths, 10 * top), "Typical", COLOURS[0], width=3, row=1, col=1)
    unlucky = np.minimum(width(path["unlucky_variance"].to_numpy()), 10 * top)
    line(figure, x, unlucky, "Unlucky 1 in 10", COLOURS[0], dash="dot", width=1.5, row=1, col=1)
    points(figure, [_position(surface, viewed)], [min(here, 10 * top)], "This stop", COLOURS[0], size=11, row=1, col=1)
    if np.isfinite(surface.typical_floor):
        line(
            figure,
            x[[0, -1]],
            [width(surface.typical_floor)] * 2,
            "All run to failure",
            NEUTRAL,
            dash="dash",
            row=1,
            col=1,
        )
    title = "Within a factor of" if surface.log_scale else time_title(surface.time_unit, "Within ±")
    figure.update_yaxes(title_text=text(title), range=[origin, top], row=1, col=1)
    if np.isnan(surface.life):
        return
    shown = np.minimum(widths, top)
    lower, upper = (
        (surface.life / shown, surface.life * shown)
        if surface.log_scale
        else (surface.life - shown, surface.life + shown)
    )
    name = "Typical 95% limits"
    band(figure, x, lower, upper, name=name, shade=COLOURS[1], row=2, col=1)
    for ends, is_first in ((lower, True), (upper, False)):
        line(
            figure, x, np.where(widths <= top, ends, np.nan), name, COLOURS[1], width=1.5, legend=is_first, row=2, col=1
        )
    line(figure, x[[0, -1]], [surface.life] * 2, "Today's estimate", NEUTRAL, dash="dot", width=1.5, row=2, col=1)
    title = text(time_title(surface.time_unit, life))
    figure.update_yaxes(title_text=title, type="log" if surface.log_scale else "linear", row=2, col=1)


@quiet
def stopping_curve(surface: Surface, viewed: Choice, best: Choice | None) -> go.Figure:
    """With a requirement, the chances of a pass and a fail; without one, the precision."""
    path = surface.path
    path = path.iloc[np.unique(np.linspace(0, len(path) - 1, _MOST_POINTS).round().astype(int))]
    figure = new_figure("", "", height=430)
    if surface.life_requirement:
        _chances(figure, surface, path, viewed)
    else:
        make_subplots(1 if np.isnan(surface.life) else 2, 1, figure=figure, shared_xaxes=True, vertical_spacing=0.07)
        _precision(figure, surface, path, viewed, surface.life_name)
    is_wide = path[surface.axis].max() > 120 * path[surface.axis].min()
    figure.update_xaxes(type="log" if is_wide else "linear", rangemode="tozero", showgrid=True, separatethousands=True)
    figure.update_xaxes(exponentformat="none").update_yaxes(automargin=True, zeroline=False)
    list(figure.select_xaxes())[-1].title.text = text(axis_title(surface))
    figure.add_shape(
        type="line",
        x0=_position(surface, viewed),
        x1=_position(surface, viewed),
        y0=0,
        y1=1,
        yref="paper",
        line={"color": NEUTRAL, "width": 1},
    )
    if best:
        height = (
            best.chance_of_pass if surface.life_requirement else best.typical_factor or Z95 * best.typical_variance**0.5
        )
        points(
            figure,
            [_position(surface, best)],
            [height],
            "Best for your goal",
            COLOURS[2],
            symbol="star",
            size=18,
            legend=True,
        )
    return figure


def cost_curve(surface: Surface, costs: Costs, viewed: Choice, best: Choice) -> go.Figure:
    """What each stop costs and what its result is worth, with the best difference marked."""
    path = surface.path
    kept = np.unique(np.linspace(0, len(path) - 1, _MOST_POINTS).round().astype(int))
    x = path[surface.axis].iloc[kept]
    cost, worth = (each[x.index] for each in (surface.spending(costs), surface.worth(costs)))
    figure = new_figure(axis_title(surface), "Money", log_x=x.max() > 120 * x.min(), height=430)
    line(figure, x, cost, "Cost", FAIL, dash="dash")
    line(figure, x, worth, "Worth of the result", COLOURS[4], dash="dot")
    line(figure, x, worth - cost, "Worth less cost", COLOURS[0], width=3)
    at_best = [_position(surface, best)]
    points(figure, at_best, [best.gain], "Best value", COLOURS[2], symbol="star", size=18, legend=True)
    figure.add_vline(_position(surface, viewed), line={"color": NEUTRAL, "width": 1})
    return figure.update_xaxes(exponentformat="none").update_yaxes(exponentformat="none", zeroline=True)


@quiet
def stopping_map(surface: Surface, choice: Choice | None, labels: Sequence[str]) -> go.Figure:
    """Each cell's chance of a pass, or its precision. Darker is better."""
    (first, second), unit = surface.settings, surface.time_unit
    column = "typical_factor" if surface.log_scale else "expected_variance"
    if surface.life_requirement:
        column = "chance_of_pass"
    grid = surface.table.pivot(index=second, columns=first, values=column)
    figure = new_figure(setting_title(first, unit, labels), setting_title(second, unit, labels), height=460)

    def words(value: float) -> str:
        if surface.life_requirement and not np.isnan(value):
            return share(value).replace("under ", "<")
        return number(value, 3)

    cells = [[text(words(value)) for value in row] for row in grid.to_numpy()]
    figure.add_heatmap(
        z=-grid.to_numpy() if surface.life_requirement else grid.stack().rank().unstack().to_numpy(),
        text=cells,
        texttemplate="%{text}",
        hoverinfo="text",
        colorscale="Blues",
        reversescale=True,
        showscale=False,
    )

    def mark(rows: pd.DataFrame, name: str, size: int) -> None:
        x = grid.columns.get_indexer(pd.Index(rows[first]))
        y = grid.index.get_indexer(pd.Index(rows[second]))
        marker = {
            "symbol": "square-open",
            "size": size,
            "color": COLOURS[1],
            "line": {"width": 4 if name == "Best for your goal" else 1.5},
        }
        figure.add_scatter(x=x, y=y, mode="markers", marker=marker, name=name, hoverinfo="skip")

    if choice:
        mark(choice.near, "Nearly as good", 32)
        mark(pd.DataFrame([choice.stop]), "Best for your goal", 34)
    for update, index in ((figure.update_xaxes, grid.columns), (figure.update_yaxes, grid.index)):
        update(
            tickvals=list(range(len(index))),
            ticktext=[number(float(value), 3) for value in index],
            range=[-0.5, len(index) - 0.5],
            showgrid=False,
        )
    return figure


def outcome_plot(surface: Surface, labels: Sequence[str]) -> go.Figure:
    """What a rule leaves to chance: the failures by a set time, or the wait for a set number of failures."""
    table = surface.table
    first, *others = surface.settings
    unit = surface.time_unit
    title = axis_title(surface)
    if others:
        # Both settings move together, from their smallest to their largest.
        ranks = [
            table[name].rank(method="dense").pipe(lambda rank: (rank - 1) / max(rank.max() - 1, 1))
            for name in surface.settings
        ]
        table = table.loc[(ranks[0] - ranks[1]).abs().groupby(table[first]).idxmin()]
        title = f"{setting_title(first, unit, labels)} (the other setting in step)"
    x = table[first]
    if not first.startswith("failures"):
        figure = new_figure(title, "Expected failures", log_x=x.max() > 120 * x.min(), height=320)
        line(figure, x, table["expected_failures"], "Expected failures", COLOURS[0], legend=False)
        return figure.update_yaxes(range=[0, surface.units])
    figure = new_figure(title, time_title(unit, "Duration"), log_y=True, height=320)
    early, late = (table[name].clip(1e-9, 1e30).to_numpy() for name in ("duration_5%", "duration_95%"))
    band(figure, x, early, late, name="Median, with 90% of tests", shade=COLOURS[0])
    line(figure, x, table["median_duration"], "Median, with 90% of tests", COLOURS[0])
    return figure


def surface_plot(surface: Surface, stop: Choice | float | None, kind: str) -> go.Figure:
    best = stop if isinstance(stop, Choice) else None
    if kind == "map" and len(surface.settings) == 2:
        figure = stopping_map(surface, best, ["level 1", "level 2"])
    elif kind == "curve":
        viewed = stop if isinstance(stop, Choice) else surface.at(np.inf if stop is None else stop)
        figure = stopping_curve(surface, viewed, best)
    else:
        raise InputError("The kind must be 'curve', or 'map' for a search over two settings. Give a stop as `stop=`.")
    return standing_alone(figure, GUESSES_TITLE if surface.note else "")
