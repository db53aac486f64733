"""One look for every figure. The colours hold on light and dark pages, and levels differ by marker too."""

import html
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias, TypedDict

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from altcore.arrays import Array
from altcore.wording import number

# Okabe and Ito's colours first, then Paul Tol's. Green is kept for use conditions.
COLOURS = (
    "#2b83c6",
    "#e69f00",
    "#cc79a7",
    "#d55e00",
    "#56b4e9",
    "#999933",
    "#8877cc",
    "#aa4499",
    "#a8774a",
    "#cc6677",
    "#6699aa",
    "#bbaa44",
)
GUESSES_TITLE = "The guessed ranges count as evidence here. A fit of the test alone will show less."
MARKERS = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "pentagon", "x")
DASHES = ("dash", "dot", "dashdot", "longdash")
USE, NEUTRAL = "#009e73", "#8a8f98"
PASS, FAIL = USE, "#d55e00"
_MOST_COUNTS_WRITTEN = 14
_COUNTED = "counted"  # marks a trace whose texts are counts
_COUNT_BOX = 0.075, 0.04  # the room that a count takes, as shares of the two axes
_TICKS_A_DECADE = ((3.2, [1]), (2.2, [1, 3]), (1, [1, 2, 5]), (-np.inf, [1, 1.5, 2, 3, 5, 7]))  # by decades spanned

Coordinates: TypeAlias = ArrayLike | Sequence[float | None]


class Panel(TypedDict, total=False):
    """A place in a figure of several."""

    row: int
    col: int


class Required(NamedTuple):
    """A requirement to draw: no more than the fraction `p` fails by `life`. `words` state it as the user did."""

    life: float
    p: float
    words: str


def text(words: object) -> str:
    """Plotly reads tags and hover templates, so users' words are escaped."""
    return html.escape(str(words), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def colour(position: int) -> str:
    return COLOURS[position % len(COLOURS)]


def marker(position: int) -> str:
    return MARKERS[position % len(MARKERS)]


def faint(hex_colour: str, opacity: float = 0.15) -> str:
    red, green, blue = (int(hex_colour[i : i + 2], 16) for i in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


def new_figure(x_title: str, y_title: str, log_x: bool = False, log_y: bool = False, height: int = 420) -> go.Figure:
    def axis(title: str, log: bool) -> dict[str, object]:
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
    x: Coordinates,
    y: Coordinates,
    name: str,
    shade: str,
    *,
    dash: str = "solid",
    width: float = 2.2,
    legend: bool = True,
    **rest: object,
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
    x: Coordinates,
    y: Coordinates,
    name: str,
    shade: str,
    *,
    symbol: str = "circle",
    size: float = 7,
    legend: bool = False,
    counts: Array | None = None,
    **rest: object,
) -> None:
    """`counts` writes the number of units beside each point that stands for more than one."""
    look = {"color": shade, "symbol": symbol, "size": size}
    mode = "markers"
    if counts is not None and 0 < (counts > 1.5).sum() <= _MOST_COUNTS_WRITTEN:
        rest |= {"text": [f" ×{count:,.0f}" if count > 1.5 else "" for count in counts], "textposition": "middle right"}
        rest["meta"] = _COUNTED
        rest["textfont"] = {"color": shade, "size": 11}
        mode = "markers+text"
    figure.add_scatter(
        x=x, y=y, mode=mode, name=text(name), legendgroup=text(name), marker=look, showlegend=legend, **rest
    )


def without_crowded_counts(figure: go.Figure) -> go.Figure:
    """Of counts that would overprint, the largest stays. Call it once both axes have their ranges."""

    def shares(values: Sequence[float], axis: go.layout.XAxis | go.layout.YAxis) -> Array:
        with np.errstate(all="ignore"):
            return (np.log10(values) if axis.type == "log" else np.array(values)) / np.ptp(axis.range)

    traces = [trace for trace in figure.data if trace.meta == _COUNTED]
    texts = [list(trace.text) for trace in traces]
    spots = [np.column_stack([shares(t.x, figure.layout.xaxis), shares(t.y, figure.layout.yaxis)]) for t in traces]
    written = [(own, place, spot[place]) for own, spot in zip(texts, spots) for place, words in enumerate(own) if words]
    taken: list[Array] = []
    for own, place, spot in sorted(written, key=lambda each: (len(each[0][each[1]]), each[0][each[1]]), reverse=True):
        if any((np.abs(spot - other) < _COUNT_BOX).all() for other in taken):
            own[place] = ""
        else:
            taken.append(spot)
    for trace, own in zip(traces, texts):
        trace.text = own
    return figure


def band(figure: go.Figure, x: Coordinates, lower: Array, upper: Array, name: str, shade: str, **rest: object) -> None:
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


def note(figure: go.Figure, x: float, y: float, words: str, shade: str, position: str = "top right") -> None:
    """Words at a point, in data coordinates whatever the axes."""
    look = {"color": shade, "size": 12}
    figure.add_scatter(
        x=[x],
        y=[y],
        mode="text",
        text=[text(words)],
        textposition=position,
        textfont=look,
        showlegend=False,
        hoverinfo="skip",
        cliponaxis=False,
    )


def _log_ticks(low: float, high: float) -> Array:
    """Ticks for a log axis, from the powers of ten at its two ends."""
    span = high - low
    decades = np.arange(np.floor(low), np.ceil(high) + 1)
    if span > 6:
        stride = np.ceil(span / 6)
        return 10.0 ** decades[decades % stride == 0]
    leading = next(digits for least_span, digits in _TICKS_A_DECADE if span > least_span)
    return np.outer(10.0**decades, leading).ravel()


def with_plain_ticks(figure: go.Figure, most: int | None = None) -> go.Figure:
    """Writes the numbers on log axes in full, where Plotly would put a bare 2 and 5 between the powers.

    For narrow panels, give the `most` ticks that fit; thousands and millions are then written as k and M.
    """
    for letter, axes in (("x", figure.select_xaxes()), ("y", figure.select_yaxes())):
        for axis in (axis for axis in axes if axis.type == "log" and axis.tickvals is None):
            name = axis.plotly_name.replace("axis", "")
            own = [trace[letter] for trace in figure.data if (trace[f"{letter}axis"] or letter) == name]
            values = np.concatenate([np.zeros(0), *(np.array(part, dtype=float) for part in own)])
            if len(logs := np.log10(values[(values > 0) & (values < 1e300)])):
                ticks = _log_ticks(*(axis.range or (logs.min(), logs.max())))
                if most:
                    ticks = ticks[(ticks >= 10 ** logs.min()) & (ticks <= 10 ** logs.max())]
                    ticks = ticks[:: 1 + len(ticks) // most]
                words = (
                    {"tickformat": "~s"}
                    if most and ticks.min(initial=1) >= 1
                    else {"ticktext": list(map(number, ticks))}
                )
                axis.update(tickvals=ticks, **words)
    return figure


def standing_alone(figure: go.Figure, footnote: str = "") -> go.Figure:
    """The figure styled for a report or a notebook, which lends it no theme as the app does."""
    if footnote:
        title = {"text": text(footnote), "font": {"size": 12}, "x": 0.01, "y": 0.01, "yanchor": "bottom"}
        figure.update_layout(title=title, margin={"b": 70})
    return with_plain_ticks(figure).update_layout(template="plotly_white")
