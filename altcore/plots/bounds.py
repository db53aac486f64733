"""Exact bounds: how they move with the assumptions, with time at use, and with more testing."""

import textwrap
from collections.abc import Sequence
from typing import Unpack

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from altcore.arrays import Array
from altcore.plots.theme import COLOURS, FAIL, USE, Panel, line, new_figure, points, text


def _required(figure: go.Figure, x: Array, required: float | None, **place: Unpack[Panel]) -> None:
    if required is not None:
        line(
            figure,
            x[[0, -1]],
            [required] * 2,
            "Required",
            FAIL,
            dash="dash",
            width=2,
            legend=place.get("col", 1) == 1,
            **place,
        )


def assumption_plot(
    curves: Sequence[tuple[str, float, Array, Array]], y_title: str, required: float | None
) -> go.Figure:
    """A panel for each assumption: its title, its assumed value, other values, and the bound at those."""
    figure = make_subplots(1, len(curves), shared_yaxes=True, figure=new_figure("", y_title, log_y=True))
    for column, (title, assumed, values, bounds) in enumerate(curves, 1):
        order = np.argsort(values)
        place = Panel(row=1, col=column)
        line(figure, values, bounds, "If it were otherwise", COLOURS[0], legend=column == 1, **place)
        here = np.interp(assumed, values[order], bounds[order])
        points(figure, [assumed], [here], "As assumed", USE, symbol="diamond", size=13, legend=column == 1, **place)
        _required(figure, values, required, **place)
        figure.update_xaxes(
            title_text="<br>".join(map(text, textwrap.wrap(title, 48 // len(curves)))),
            automargin=True,
            zeroline=False,
            nticks=5,
            **place,
        )
    return figure.update_yaxes(type="log")


def bound_plot(
    x: Array,
    y: Array,
    x_title: str,
    y_title: str,
    required: float | None = None,
    mark: tuple[float, float] | None = None,
) -> go.Figure:
    figure = new_figure(x_title, y_title)
    line(figure, x, y, y_title, USE, width=3, legend=False)
    _required(figure, x, required)
    if mark:
        points(figure, [mark[0]], [mark[1]], "Chosen", USE, symbol="diamond", size=13)
    return figure.update_xaxes(exponentformat="none").update_yaxes(exponentformat="none")
