"""Residuals, rankings, profiles and intervals side by side."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from scipy import special

from altcore.arrays import quiet
from altcore.data.shown import shown_levels
from altcore.failure_times.checks.ranking import Ranking
from altcore.failure_times.checks.residuals import residuals
from altcore.inference.fit import Fit
from altcore.inference.mle import ProfileCurve
from altcore.inference.results import Estimate
from altcore.plots.data import add_key, mark_events, some
from altcore.plots.theme import COLOURS, NEUTRAL, colour, line, new_figure, points, text


@quiet
def cox_snell_plot(fit: Fit) -> go.Figure:
    seen = residuals(fit).empirical().thinned()
    drawn = seen.position < 1 - 1e-9
    fitted = np.exp(seen.time[drawn])
    observed = -np.log1p(-seen.position[drawn])
    figure = new_figure("Cox-Snell residual", "Observed cumulative hazard", height=380)
    end = max(fitted.max(initial=0.1), observed.max(initial=0.1))
    line(figure, [0, end], [0, end], "If the model is right", NEUTRAL, dash="dash")
    points(figure, fitted, observed, "Failures", COLOURS[0], legend=True)
    return figure


def residual_plot(fit: Fit) -> go.Figure:
    data = fit.data
    standardised = residuals(fit).standardised
    levels = shown_levels(fit.data)
    figure = new_figure("Level", "Standardised residual", height=380)
    for position, level in enumerate(levels):
        rows = some(np.flatnonzero((data.level == level) & np.isfinite(standardised)), data.last_seen)
        across = position + 0.3 * ((np.arange(len(rows)) * 0.618) % 1 - 0.5)
        mark_events(
            figure,
            data,
            rows,
            x=across,
            y=standardised[rows],
            name=data.profile_of_level(level).label,
            shade=colour(position),
        )
    add_key(figure)
    labels = [text(data.profile_of_level(level).label) for level in levels]
    return figure.update_xaxes(
        tickvals=list(range(len(levels))), ticktext=labels, range=[-0.5, len(levels) - 0.5], showgrid=False
    )


def _bars(labels: Sequence[str], rows: np.ndarray, shades: Sequence[str], title: str) -> go.Figure:
    """Rows of (estimate, lower, upper). An open limit is an arrow at the edge."""
    finite = rows[np.isfinite(rows) & (rows != 0)]
    log = bool(len(finite)) and finite.min() > 0 and finite.max() > 4 * finite.min()
    figure = new_figure(title, "", log_x=log, height=110 + 30 * len(labels))
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
    edges = (low / 1.5, high * 1.5) if log else (low - 0.15 * (high - low), high + 0.15 * (high - low))
    for position, (label, (estimate, *limits), shade) in enumerate(zip(labels, rows, shades)):
        ends = np.clip(limits, *edges)
        symbols = [
            arrow if end != limit else "line-ns-open"
            for arrow, end, limit in zip(("triangle-left", "triangle-right"), ends, limits)
        ]
        line(
            figure,
            ends,
            [position] * 2,
            label,
            shade,
            legend=False,
            mode="lines+markers",
            marker={"symbol": symbols, "size": 11},
            hoverinfo="x",
        )
        points(figure, [estimate], [position], label, shade, size=10, hoverinfo="x")
    return figure.update_yaxes(
        tickvals=list(range(len(labels))),
        ticktext=list(map(text, labels)),
        range=[len(labels) - 0.5, -0.5],
        showgrid=False,
    )


def interval_plot(estimates: dict[str, Estimate], title: str) -> go.Figure:
    rows = np.array([[e.estimate if e.determined else None, e.lower, e.upper] for e in estimates.values()], dtype=float)
    return _bars(list(estimates), rows, [COLOURS[0]] * len(rows), title)


def ranking_plot(ranking: Ranking, title: str, most: int = 20) -> go.Figure:
    """The plausible models in colour, the next best in grey."""
    table = ranking.table.dropna(subset="life")
    if table["plausible"].any():  # a life or a limit below zero would cost all the others their log axis
        table = table[table["life"] > 0].assign(lower=lambda rows: rows["lower"].clip(lower=0))
    table = table.head(most)
    shades = [COLOURS[0] if plausible else NEUTRAL for plausible in table["plausible"]]
    figure = _bars(table["model"].tolist(), table[["life", "lower", "upper"]].to_numpy(dtype=float), shades, title)
    return figure.update_xaxes(side="top")  # the foot of so long a list is off the screen


def profile_likelihood_plot(curve: ProfileCurve, level: float, title: str) -> go.Figure:
    drawn = np.isfinite(curve.values) & ((curve.values > 0) | (not curve.log_axis))
    values = curve.values[drawn]
    figure = new_figure(
        title, "Likelihood, relative to its peak", log_x=curve.log_axis and values.max() > 4 * values.min(), height=340
    )
    line(figure, values, np.exp(-curve.drop[drawn]), "Profile likelihood", COLOURS[0], shape="spline")
    cut = np.exp(-special.chdtri(1, 1 - level) / 2)
    line(figure, values[[0, -1]], [cut, cut], f"{100 * level:g}% limits", NEUTRAL, dash="dash")
    return figure.update_yaxes(range=[0, 1.05])
