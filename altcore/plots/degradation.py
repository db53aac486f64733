"""Readings against time: alone, under their fitted paths, and as residuals."""

import numpy as np
import plotly.graph_objects as go

from altcore.arrays import Array, quiet
from altcore.data.degradation import DegradationData
from altcore.data.names import axis_title
from altcore.data.shown import shown_levels
from altcore.data.use import stress_label
from altcore.degradation.checks import PathChecks
from altcore.degradation.kind import Degradation
from altcore.degradation.paths import Paths
from altcore.inference.fit import Fit
from altcore.inference.results import Estimate
from altcore.models.parameters.aliases import FISHER
from altcore.numerics import tails
from altcore.plots.theme import (
    FAIL,
    NEUTRAL,
    USE,
    Required,
    band,
    colour,
    faint,
    line,
    marker,
    new_figure,
    note,
    points,
)
from altcore.wording import number, percent, sentence_case, time_title

_MOST_POINTS = 600  # at one level
_OUT_OF_RANGE = {1: ("arrow-bar-up", "Above the range"), -1: ("arrow-bar-down", "Below the range")}


def _rows_at(data: DegradationData, level: int) -> Array:
    """Whole units, and no more of them than can be seen."""
    rows = np.flatnonzero((data.ages.level == level) & ((data.time > 0) | data.is_repeated))
    units = np.unique(data.unit_number[rows], return_inverse=True)[1]
    rows = rows[units % (1 + len(rows) // _MOST_POINTS) == 0]
    return rows[np.lexsort((data.time[rows], data.unit_number[rows]))]


def _draw_readings(figure: go.Figure, data: DegradationData, x: Array, y: Array) -> None:
    groups = [
        (_rows_at(data, at), data.levels[at].label, colour(n), marker(n))
        for n, at in enumerate(shown_levels(data.ages))
    ]
    if not data.is_repeated:
        groups.insert(0, (np.flatnonzero(data.time == 0)[:_MOST_POINTS], "Unaged", NEUTRAL, "circle"))
    for rows, label, shade, symbol in (group for group in groups if len(group[0])):
        if data.is_repeated:
            breaks = np.flatnonzero(np.diff(data.unit_number[rows])) + 1
            across, up = (np.insert(each[rows].astype(float), breaks, np.nan) for each in (x, y))
            line(figure, across, up, label, faint(shade, 0.35), width=1, legend=False, hoverinfo="skip")
        exact = rows[data.status[rows] == 0]
        points(figure, x[exact], y[exact], label, shade, symbol=symbol, size=5 if data.is_repeated else 7, legend=True)
        for side, (arrow, _) in _OUT_OF_RANGE.items():
            if len(beyond := rows[data.status[rows] == side]):
                points(figure, x[beyond], y[beyond], label, shade, symbol=arrow, size=10)
    for arrow, words in (each for side, each in _OUT_OF_RANGE.items() if side in data.status):
        points(figure, [None], [None], words, NEUTRAL, symbol=arrow, size=10, legend=True)


def _value_title(data: DegradationData) -> str:
    return sentence_case(axis_title(data.value_name))


def readings_plot(data: DegradationData) -> go.Figure:
    figure = new_figure(time_title(data.time_unit), _value_title(data))
    _draw_readings(figure, data, data.time, data.value)
    return figure


def _spread_at_use(paths: Paths, theta: Array, times: Array, p: float) -> tuple[Array, Array, Array]:
    """The typical path; and the values past which the worst and the best `p` of the units lie."""
    logs, level = paths.logs(theta[None]), np.zeros(len(times), dtype=np.intp)
    typical = paths.typical(theta[None], level, times)[0]
    sd = np.exp(logs["sigma"])
    if paths.model.is_repeated:
        # Against a share of each unit's own start, only what its start does to its margin counts.
        start = np.exp(logs["sd_start"]) * paths.limit.lost_to_start
        rate = np.exp(logs["sd_rate"]) * np.abs(paths.change(theta[None], level, times))
        sd = np.sqrt(start**2 + 2 * FISHER.back(logs["correlation"]) * start * rate + rate**2)
    ahead = -paths.model.paper.deviate(tails.from_probability(np.array([p, 1 - p])))
    worst, best = (typical + paths.limit.sign * z * np.ravel(sd) for z in ahead)
    return typical, worst, best


def _threshold(paths: Paths, theta: Array) -> tuple[float, float]:
    """The typical start and the threshold, on the scale of the response."""
    logs = paths.logs(theta[None])
    start = np.ravel(paths.limit.start(logs))[0]
    return start, start + paths.limit.sign * np.exp(np.ravel(paths.limit.log_margin(logs))[0])


def _mark_life(figure: go.Figure, life: Estimate, height: float, span: tuple[float, float]) -> None:
    name = life.name
    if life.lower is not None and life.upper is not None:
        name += f", with {percent(life.level)} limits"
        line(figure, np.clip([life.lower, life.upper], *span), [height] * 2, name, USE, width=5, legend=False)
    points(figure, [life.estimate], [height], name, USE, symbol="diamond", size=13, legend=True, hoverinfo="x+name")


@quiet
def paths_plot(fit: Fit[Degradation], life: Estimate | None, p: float, required: Required | None = None) -> go.Figure:
    """Time is on a log axis, so that the test and use both show. Time 0 stands at its left end."""
    observed, theta = fit.observed, fit.theta
    data, paths, back = observed.data, observed.paths, observed.paths.model.untransformed
    first = float(data.time[data.time > 0].min())
    lives = [life.estimate, min(life.upper or 0, 10 * life.estimate)] if life and life.estimate < np.inf else []
    span = first / 3, 1.6 * max(observed.age, required.life if required else 0, *lives)
    figure = new_figure(time_title(data.time_unit), _value_title(data), log_x=True, height=450)
    times = np.geomspace(first / 2, span[1], 120)
    start, threshold = _threshold(paths, theta)
    if fit.use is not None:
        at_use = Paths(fit.space, fit.extrapolation.steady(fit.use, p)[None], paths.span)
        typical, worst, best = map(back, _spread_at_use(at_use, theta, times, min(p, 1 - p)))
        label = f"Use: {stress_label(fit.use)}" if fit.use else "All units"
        label += f", {percent(abs(1 - 2 * p))} of units in the band" if p != 0.5 else ""
        band(figure, times, worst, best, label, USE)
        line(figure, times, typical, label, USE, width=3, hoverinfo="x+y")
    for position, level in enumerate(shown_levels(data.ages) if fit.model.stresses else ()):
        typical = back(paths.typical(theta[None], np.full(len(times), level), times)[0])
        line(figure, times, typical, data.levels[level].label, colour(position), legend=False, hoverinfo="x+y+name")
    _draw_readings(figure, data, np.maximum(data.time, span[0]), data.value)
    seen = np.append(data.value, back(np.array([start, threshold])))
    room, height = 0.1 * np.ptp(seen), float(back(np.array(threshold)))
    ends = [seen.min() - room, seen.max() + room]
    line(figure, span, [height] * 2, "Threshold", FAIL, dash="dash", width=2, legend=False, hoverinfo="y+name")
    note(figure, span[0], height, "Threshold", FAIL, "top right")
    if required:
        line(
            figure,
            [required.life] * 2,
            ends,
            "Required",
            NEUTRAL,
            dash="dot",
            width=2,
            legend=False,
            hoverinfo="x+name",
        )
        note(
            figure,
            required.life,
            ends[paths.limit.sign < 0],
            f"{required.words} ",
            NEUTRAL,
            "bottom left" if paths.limit.sign < 0 else "top left",
        )
    if life and 0 < life.estimate < np.inf:
        _mark_life(figure, life, height, span)
    decades = np.arange(np.ceil(np.log10(first / 1.2)), np.log10(span[1]))
    ticks = (10.0 ** decades[:: 1 + len(decades) // 7]).tolist()
    ticks = ticks if len(ticks) > 1 else np.unique(data.time[data.time > 0])[[0, -1]].tolist()
    zero = [span[0]] * bool((data.time == 0).any())
    figure.update_xaxes(tickvals=zero + ticks, ticktext=["0"] * len(zero) + list(map(number, ticks)))
    return figure.update_xaxes(range=np.log10([span[0] / 1.25, span[1]])).update_yaxes(range=ends)


def residual_plot(fit: Fit[Degradation]) -> go.Figure:
    """Against how far the typical path has moved, so that a bend shows at every level alike."""
    checks = PathChecks(fit.observed, fit.theta)
    start, threshold = _threshold(fit.observed.paths, fit.theta)
    figure = new_figure("Fitted path, in % of the way to the threshold", "Residual, in standard deviations")
    covered = 100 * checks.change / (threshold - start)
    line(figure, [0, covered.max()], [0, 0], "", NEUTRAL, dash="dash", width=1.5, legend=False, hoverinfo="skip")
    _draw_readings(figure, fit.observed.data, covered, checks.residuals)
    return figure
