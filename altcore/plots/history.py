"""A percentile and its limits against test time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from altcore.inference.verdict import Look
from altcore.plots.theme import COLOURS, FAIL, NEUTRAL, Required, band, line, new_figure, points

_WIDEST = 100  # the axis goes no further than this factor from today's figures, where early limits run wild


def history_plot(
    history: pd.DataFrame,
    x_title: str,
    y_title: str,
    limits_name: str,
    required: Required | None = None,
    looks: Sequence[Look] = (),
    planned_end: float | None = None,
) -> go.Figure:
    """`history` is from `Fit.history`. Each of the `looks` marks the lower limit that its verdict went by."""
    figure = new_figure(x_title, y_title, log_y=True)
    time, estimate, lower, upper = (history[name].to_numpy() for name in ("time", "estimate", "lower", "upper"))
    judged = [look for look in looks if look.lower]
    today = np.array([estimate[-1], lower[-1], required.life if required else np.nan])
    today = today[np.isfinite(today) & (today > 0)]
    shown = np.concatenate([estimate, lower, upper, today, [look.lower for look in judged]]).astype(float)
    shown = shown[np.isfinite(shown) & (shown > 0)]
    if len(today):
        shown = shown.clip(today.min() / _WIDEST, today.max() * _WIDEST)
    low, high = (shown.min() / 1.5, shown.max() * 1.5) if len(shown) else (1.0, 10.0)
    has_limits = ~np.isnan(lower) & ~np.isnan(upper)
    below, above = (each[has_limits].clip(low / 1e3, high * 1e3) for each in (lower, upper))
    band(figure, time[has_limits], below, above, limits_name, COLOURS[0])
    line(figure, time, np.where(lower > 0, lower, np.nan), limits_name, COLOURS[0], width=1, dash="dot")
    if np.isfinite(estimate).any():
        line(figure, time, estimate, "Estimate", COLOURS[0], width=3, mode="lines+markers")
    last = time[-1] if planned_end is None or planned_end > 4 * time[-1] else max(time[-1], planned_end)
    if required is not None:
        line(figure, [0, 1.04 * last], [required.life] * 2, required.words, FAIL, dash="dash")
    if judged:
        x, y = [look.time for look in judged], [max(look.lower or low, low) for look in judged]
        points(figure, x, y, "The verdict's lower limit", COLOURS[1], symbol="diamond", size=11, legend=True)
    if planned_end is not None and planned_end <= last:
        line(figure, [planned_end] * 2, [low, high], "Planned end", NEUTRAL, dash="dot", width=1.5)
    figure.update_xaxes(range=[0, 1.04 * last], exponentformat="none")
    return figure.update_yaxes(range=np.log10([low, high]).tolist())
