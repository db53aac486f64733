"""The data before any model."""

import numpy as np
import plotly.graph_objects as go

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.data.names import axis_title
from altcore.data.shown import shown_levels
from altcore.models.life.conditions import Conditions
from altcore.plots.theme import NEUTRAL, colour, line, new_figure, points, text
from altcore.wording import time_title

MOST_MARKS = 400


def some(rows: Array, order_by: Array) -> Array:
    """The rows in order, thinned evenly if there are too many to draw."""
    rows = rows[np.argsort(order_by[rows], kind="stable")]
    return rows[np.unique(np.linspace(0, len(rows) - 1, min(len(rows), MOST_MARKS)).round().astype(int))]


def mark_events(figure: go.Figure, data: LifeData, rows: Array, x: Array, y: Array, name: str, shade: str) -> None:
    """Rows at one spot share a mark, which shows their count."""
    for failed, symbol in ((True, "x"), (False, "circle-open")):
        own = (data.failed[rows] == failed) & np.isfinite(x + y)
        spots, position = np.unique(np.column_stack([x, y])[own], axis=0, return_inverse=True)
        counts = np.bincount(position.ravel(), data.count[rows][own])
        hover = [f"{count:,.0f} {'failed' if failed else 'survived'}" for count in counts]
        points(figure, spots[:, 0], spots[:, 1], name, shade, symbol=symbol, size=8, counts=counts, hovertext=hover)


def add_key(figure: go.Figure) -> None:
    points(figure, [None], [None], "Failed", NEUTRAL, symbol="x", size=9, legend=True)
    points(figure, [None], [None], "Survived", NEUTRAL, symbol="circle-open", size=9, legend=True)


def event_plot(data: LifeData) -> go.Figure:
    """Each level's rows, stacked in order of time. A thick bar is an interval in which the failure fell."""
    levels = shown_levels(data)
    seen = data.last_seen[data.last_seen > 0]
    log = bool(len(seen)) and seen.max() > 200 * seen.min()
    figure = new_figure(time_title(data.time_unit), "", log_x=log, height=max(280, 110 + 60 * len(levels)))
    start = seen.min() / 2 if log else 0.0
    for position, level in enumerate(levels):
        rows = some(np.flatnonzero(data.level == level), data.last_seen)
        y = position + 0.7 * ((np.arange(len(rows)) + 0.5) / len(rows) - 0.5)
        gap = np.full(len(rows), np.nan)
        for begin, end, width in (
            (data.entry_ages[rows], data.lower[rows], 0.6),
            (data.lower[rows], data.last_seen[rows], 3),
        ):
            x = np.column_stack([np.maximum(begin, start), np.maximum(end, start), gap]).ravel()
            line(figure, x, np.repeat(y, 3), str(level), colour(position), width=width, legend=False, hoverinfo="skip")
        mark_events(
            figure,
            data,
            rows,
            x=data.last_seen[rows],
            y=y,
            name=data.profile_of_level(level).label,
            shade=colour(position),
        )
    add_key(figure)
    labels = [text(data.profile_of_level(level).label) for level in levels]
    return figure.update_yaxes(tickvals=list(range(len(levels))), ticktext=labels, showgrid=False)


def profile_plot(data: LifeData, stress: str) -> go.Figure:
    """One stress over time, with the failures and survivors on it."""
    figure = new_figure(time_title(data.time_unit), axis_title(stress), height=340)
    for position, level in enumerate(shown_levels(data)):
        profile = data.profile_of_level(level)
        rows = some(np.flatnonzero(data.level == level), data.last_seen)
        last = max(data.last_seen[rows].max(), profile.steps[-1].start * 1.1)
        times = np.array(
            [[step.start, end if np.isfinite(end) else last] for step, end in zip(profile.steps, profile.ends)]
        )
        values = np.array(
            [[step.stress[stress], step.ramp_to.get(stress, step.stress[stress])] for step in profile.steps]
        )
        line(figure, times.ravel(), values.ravel(), profile.label, colour(position))
        history = Conditions(times[None, :, 0], values[None, :, :1], (np.diff(values) / np.diff(times))[None])
        at = history.stress_at(np.zeros(len(rows), dtype=int), data.last_seen[rows])[:, 0]
        mark_events(figure, data, rows, x=data.last_seen[rows], y=at, name=profile.label, shade=colour(position))
    add_key(figure)
    return figure
