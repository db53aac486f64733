"""Life against stress: the picture of the whole answer."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from altcore.arrays import Array, quiet
from altcore.data.mission import Mission
from altcore.data.names import axis_title
from altcore.data.profile import stress_label
from altcore.inference.checks.residuals import residuals
from altcore.inference.fit import Fit
from altcore.inference.results import Estimates
from altcore.models import quantities, tails
from altcore.models.conditions import Conditions
from altcore.models.lives import Lives
from altcore.plots.data import add_key, mark_events, some
from altcore.plots.theme import (
    COLOURS,
    FAIL,
    NEUTRAL,
    USE,
    band,
    colour,
    faint,
    line,
    new_figure,
    note,
    points,
    shown_levels,
    text,
)
from altcore.wording import number, percent, rounded, time_title

_GRID = 13
_MOST_DENSITIES = 8
_DENSITY_DEPTHS = np.linspace(tails.from_probability(0.002), tails.from_probability(0.998), 60)[None]


@dataclass(frozen=True)
class _Axis:
    """One stress, spaced as its relation spaces it, with the others `held`."""

    fit: Fit
    name: str
    held: Array

    @property
    def column(self) -> int:
        return list(self.fit.model.stresses).index(self.name)

    def across(self, values: Array) -> Array:
        relation = self.fit.model.relations[self.name]
        ends = relation.to_x(np.array([1.0, 1.001]) * self.fit.problem.tested[:, self.column].max(), self.name)
        return relation.to_x(values, self.name) * (1.0 if ends[1] >= ends[0] else -1.0)

    def stresses(self, values: Array) -> Array:
        stress = np.tile(self.held, (len(values), 1))
        stress[:, self.column] = values
        return stress

    def lives(self, values: Array) -> Lives:
        return Lives(self.fit.space, Conditions.constant(self.stresses(values)))

    def life(self, values: Array, s: Array) -> Array:
        lives = self.lives(values)
        return lives.to_time(lives.clock_at(self.fit.theta[None], np.arange(len(values)), s)[0])


def _density(figure: go.Figure, axis: _Axis, value: float, width: float, shade: str) -> Array:
    """Drawn sideways from its stress. Returns the lives that it spans."""
    lives, theta, group = axis.lives(np.array([value])), axis.fit.theta[None], np.zeros(1, dtype=np.intp)
    clock = lives.clock_at(theta, group, _DENSITY_DEPTHS)
    height = np.exp(lives.hazards(theta, group, clock)[1] - np.exp(_DENSITY_DEPTHS))[0]
    base, time = axis.across(np.array([value]))[0], lives.to_time(clock[0])
    x, y = np.concatenate([[base], base + width * height / height.max(), [base]]), time[[0, *range(len(time)), -1]]
    line(
        figure,
        x,
        y,
        "",
        faint(shade, 0.6),
        width=1,
        legend=False,
        fill="toself",
        fillcolor=faint(shade, 0.18),
        hoverinfo="skip",
    )
    return time


def _events(figure: go.Figure, axis: _Axis) -> tuple[Array, dict[float, str]]:
    """Each time is moved to its equivalent on this axis. Returns those times, and the colour of each lone stress."""
    fit, found, times = axis.fit, residuals(axis.fit), []
    shades: dict[float, str] = {}
    data, is_plain = fit.data, len(fit.model.stresses) == 1 and not fit.data.profiles
    for position, level in enumerate(shown_levels(data)):
        rows = some(np.flatnonzero((data.level == level) & (data.last_seen > 0)), data.last_seen)
        values = fit.problem.conditions.stress_at(data.level[rows], data.last_seen[rows])[:, axis.column]
        moved = (
            data.last_seen[rows]
            if is_plain
            else axis.life(values, np.where(data.failed, found.upper, found.lower)[rows][None])
        )
        shade = colour(position) if is_plain else COLOURS[0]
        mark_events(figure, data, rows, axis.across(values), moved, data.profile_of_level(level).label, shade)
        times.append(moved)
        shades |= dict.fromkeys(values.tolist(), shade)
    return np.concatenate(times), shades


@quiet
def life_stress_plot(
    fit: Fit, name: str, p: float = 0.1, limits: dict[str, Any] | None = None, required: float | None = None
) -> go.Figure:
    """The data, the fitted density at each level and at use, the percentile p with its band, and the required life.

    Any other stress, and the data with it, is moved to use.
    """
    model, log, unit = fit.model, fit.model.family.log_time, fit.data.time_unit
    axis = _Axis(fit, name, fit.space.middle if fit.use is None else fit.footing.steady(fit.use, p))
    tested, is_partial = np.unique(fit.problem.tested[:, axis.column]), model.stresses[name] == "partial"
    at_use = axis.held[axis.column : axis.column + 1] if fit.use is not None else np.zeros(0)
    marks = np.union1d(
        tested[np.linspace(0, len(tested) - 1, min(len(tested), _MOST_DENSITIES)).round().astype(int)], at_use
    )
    figure = new_figure(axis_title(name), time_title(unit, "Life"), log_y=log, height=450)
    grid = marks if is_partial else np.linspace(marks[0], marks[-1], _GRID)
    life, title = quantities.quantile_across(fit.space, p, axis.stresses(grid)), quantities.life_name(p)
    middle, spanned = life.values(fit.theta[None])[0], []
    if limits is not None:
        found = Estimates(tuple(fit.estimates(life, **limits)))
        middle, title = found.estimate, f"{title}, with {percent(limits['level'])} limits"
        lower, upper = (
            np.clip(ends, middle / 1e3, middle * 1e3) if log else ends for ends in (found.lower, found.upper)
        )
        band(figure, axis.across(grid), lower, upper, title, NEUTRAL)
        spanned.append(np.clip([lower, upper], middle / 30, middle * 30).ravel() if log else np.append(lower, upper))
    line(figure, axis.across(grid), middle, title, NEUTRAL, width=2.5, hoverinfo="y+name")
    moved, shades = _events(figure, axis)
    ends = axis.across(marks)
    width = float(min(0.8 * np.diff(ends).min(initial=np.inf), 0.1 * np.ptp(ends))) or 0.1
    width = max(width, 0.04 * np.ptp(ends))
    for value in marks:
        spanned.append(_density(figure, axis, value, width, USE if value in at_use else shades.get(value, COLOURS[0])))
    if len(at_use):
        at = (
            middle[np.argmin(np.abs(grid - at_use))]
            if at_use in grid
            else axis.life(at_use, tails.from_probability(p))[0]
        )
        points(
            figure,
            axis.across(at_use),
            [at],
            "Like the mission" if isinstance(fit.use, Mission) else "At use",
            USE,
            "diamond",
            13,
            legend=True,
            hoverinfo="y+name",
        )
    x_range = [ends.min() - 0.6 * width, ends.max() + 1.4 * width]
    if required is not None:
        line(figure, x_range, [required] * 2, "Required", FAIL, "dash", 2, legend=False, hoverinfo="y+name")
        note(figure, x_range[1], required, f"Required {quantities.life_name(p)}", FAIL, "top left")
        spanned.append(np.array([required]))
    add_key(figure)
    shown = np.concatenate([*spanned, moved, middle])
    shown = shown[np.isfinite(shown) & ((shown > 0) | (not log))]
    low, high = (np.log10(shown.min()), np.log10(shown.max())) if log else (shown.min(), shown.max())
    labels = [stress_label({"condition": mark}) if is_partial else number(rounded(mark, 4)) for mark in marks]
    figure.update_yaxes(range=[low - 0.04 * (high - low), high + 0.06 * (high - low)])
    return figure.update_xaxes(tickvals=ends, ticktext=list(map(text, labels)), range=x_range)


@quiet
def life_map(fit: Fit, p: float = 0.1) -> go.Figure:
    """Contours of the percentile over the first two stresses; any other is at use."""
    model, tested = fit.model, fit.problem.tested
    held = fit.space.middle if fit.use is None else fit.footing.steady(fit.use, p)
    known = np.vstack([tested, held])[:, :2]
    first, second = (np.linspace(low, high, 41) for low, high in zip(known.min(axis=0), known.max(axis=0)))
    stress = np.tile(held, (len(first) * len(second), 1))
    stress[:, :2] = np.column_stack([grid.ravel() for grid in np.meshgrid(first, second)])
    lives = quantities.quantile_across(fit.space, p, stress).values(fit.theta[None]).reshape(len(second), -1)
    logs, title = np.log10(np.where(lives > 0, lives, np.nan)), time_title(fit.data.time_unit, quantities.life_name(p))
    names = list(model.stresses)
    figure = new_figure(axis_title(names[0]), axis_title(names[1]), height=450)
    low, high = np.nanmin(logs), np.nanmax(logs)
    ticks = sorted({rounded(10**level, 1 if high - low > 1 else 2) for level in np.linspace(low, high, 9)[1:-1]})
    figure.add_heatmap(
        x=first,
        y=second,
        z=logs,
        zsmooth="best",
        customdata=lives,
        hovertemplate="%{x:.4g}, %{y:.4g}: %{customdata:,.3r}<extra></extra>",
        colorscale=[[0, faint(COLOURS[0], 0.03)], [1, faint(COLOURS[0], 0.6)]],
        colorbar={"title": {"text": text(title)}, "tickvals": np.log10(ticks), "ticktext": list(map(number, ticks))},
    )
    for tick in ticks:
        contour = {"type": "constraint", "operation": "=", "value": tick, "showlabels": True, "labelformat": ",.2r"}
        figure.add_contour(
            x=first,
            y=second,
            z=lives,
            contours=contour,
            line={"color": NEUTRAL, "width": 1},
            showlegend=False,
            hoverinfo="skip",
        )
    points(figure, tested[:, 0], tested[:, 1], "Tested", COLOURS[1], size=10, legend=True, cliponaxis=False)
    if fit.use is not None:
        points(figure, held[:1], held[1:2], "At use", USE, "diamond", 14, legend=True, cliponaxis=False)
    return figure.update_xaxes(range=first[[0, -1]]).update_yaxes(range=second[[0, -1]])
