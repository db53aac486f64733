"""One look for every figure. The colours hold on a light and on a dark page."""

import html
from typing import Any

import numpy as np
import plotly.graph_objects as go

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.data.profile import stress_label
from altcore.wording import number

COLOURS = (
    "#2f7ed8",
    "#e08a00",
    "#a05fd6",
    "#e0484f",
    "#12a5b8",
    "#a8774a",
    "#de62b0",
    "#8f9a1e",
    "#6c7fe8",
    "#c96a3a",
    "#5f9ea0",
    "#b0589a",
)
USE, NEUTRAL = "#1f9d55", "#8a8f98"
PASS, FAIL = "#0a8f6b", "#d55e00"
MOST_LEVELS = len(COLOURS)


def text(words: object) -> str:
    """Plotly reads tags and hover templates, so users' words are escaped."""
    return html.escape(str(words), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def colour(position: int) -> str:
    return COLOURS[position % len(COLOURS)]


def faint(hex_colour: str, opacity: float = 0.15) -> str:
    red, green, blue = (int(hex_colour[i : i + 2], 16) for i in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


def shown_levels(data: LifeData) -> range:
    """Spread over the range if there are more than can be told apart."""
    count = len(data.level_rows)
    return range(0, count, -(-count // MOST_LEVELS) or 1)


def constant_stresses(data: LifeData) -> list[tuple[dict[str, float], str, int | None]]:
    """(stress, colour, level) for each constant level, then for each stress that a profile holds or ramps to."""
    levels = {level: data.profile_of_level(level) for level in shown_levels(data)}
    found: dict[str, tuple] = {
        profile.label: (dict(profile.steps[0].stress), colour(position), level)
        for position, (level, profile) in enumerate(levels.items())
        if profile.is_constant
    }
    spare = len(levels)
    for step in (step for profile in data.profiles for step in profile.steps):
        stress = {**step.stress, **step.ramp_to}
        if stress_label(stress) not in found and len(found) < MOST_LEVELS:
            found[stress_label(stress)], spare = (stress, colour(spare), None), spare + 1
    return list(found.values())


def new_figure(x_title: str, y_title: str, log_x: bool = False, log_y: bool = False, height: int = 420) -> go.Figure:
    def axis(title: str, log: bool) -> dict[str, Any]:
        return {
            "title": {"text": text(title)},
            "type": "log" if log else "-",
            "automargin": True,
            "exponentformat": "e",
            "minexponent": 5,
            "separatethousands": True,
            "showgrid": True,
            "zeroline": False,
        }

    legend = {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0}
    layout = {"xaxis": axis(x_title, log_x), "yaxis": axis(y_title, log_y), "legend": legend, "height": height}
    layout["modebar"] = {"orientation": "v"}
    return go.Figure(
        layout=layout | {"margin": {"l": 10, "r": 20, "t": 30, "b": 10}, "template": "none", "hovermode": "closest"}
    )


def line(
    figure: go.Figure,
    x: Any,
    y: Any,
    name: str,
    shade: str,
    dash: str = "solid",
    width: float = 2.2,
    legend: bool = True,
    **rest: Any,
) -> None:
    style = {"color": shade, "dash": dash, "width": width, "shape": rest.pop("shape", "linear")}
    figure.add_scatter(
        x=x,
        y=y,
        mode=rest.pop("mode", "lines"),
        name=text(name),
        legendgroup=text(name),
        line=style,
        showlegend=legend,
        **rest,
    )


def points(
    figure: go.Figure,
    x: Any,
    y: Any,
    name: str,
    shade: str,
    symbol: str = "circle",
    size: float = 7,
    legend: bool = False,
    **rest: Any,
) -> None:
    marker = {"color": shade, "symbol": symbol, "size": size}
    figure.add_scatter(
        x=x, y=y, mode="markers", name=text(name), legendgroup=text(name), marker=marker, showlegend=legend, **rest
    )


def band(figure: go.Figure, x: Any, lower: Array, upper: Array, name: str, shade: str, **rest: Any) -> None:
    common = {
        "x": x,
        "mode": "lines",
        "line": {"width": 0},
        "legendgroup": text(name),
        "showlegend": False,
        "hoverinfo": "skip",
    } | rest
    figure.add_scatter(y=lower, **common)
    figure.add_scatter(y=upper, fill="tonexty", fillcolor=faint(shade), **common)


def _log_ticks(low: float, high: float) -> Array:
    """From the powers of ten at the two ends of an axis."""
    span, decades = high - low, np.arange(np.floor(low), np.ceil(high) + 1)
    if span > 6:
        stride = np.ceil(span / 6)
        return 10.0 ** decades[decades % stride == 0]
    leading = [1] if span > 3.2 else [1, 3] if span > 2.2 else [1, 2, 5] if span > 1 else [1, 1.5, 2, 3, 5, 7]
    return np.outer(10.0**decades, leading).ravel()


def with_plain_ticks(figure: go.Figure) -> go.Figure:
    """Writes the numbers on log axes in full, where Plotly would put a bare 2 and 5 between the powers."""
    for letter, axes in (("x", figure.select_xaxes()), ("y", figure.select_yaxes())):
        for axis in (axis for axis in axes if axis.type == "log" and axis.tickvals is None):
            name = axis.plotly_name.replace("axis", "")
            own = [trace[letter] for trace in figure.data if (trace[f"{letter}axis"] or letter) == name]
            values = np.concatenate([np.zeros(0), *(np.array(part, dtype=float) for part in own)])
            if len(logs := np.log10(values[(values > 0) & (values < 1e300)])):
                ticks = _log_ticks(*(axis.range or (logs.min(), logs.max())))
                axis.update(tickvals=ticks, ticktext=[number(tick) for tick in ticks])
    return figure
