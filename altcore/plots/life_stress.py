"""Life against stress: the picture of the whole answer."""

from dataclasses import dataclass, replace
from functools import singledispatch

import numpy as np
import plotly.graph_objects as go

from altcore.arrays import Array, quiet
from altcore.data.life import LifeData
from altcore.data.names import axis_title, describe_stress
from altcore.data.shown import MOST_LEVELS, shown_levels
from altcore.data.use import stress_label
from altcore.errors import InputError
from altcore.inference.fit import Fit
from altcore.inference.limits.settings import LimitOptions
from altcore.inference.results import Estimates
from altcore.models import quantities
from altcore.models.life.composition import lives_at, lives_under
from altcore.models.life.conditions import Conditions
from altcore.models.life.distribution import LifeDistribution
from altcore.numerics import tails
from altcore.plots.data import add_key, mark_events, some
from altcore.plots.theme import (
    COLOURS,
    FAIL,
    NEUTRAL,
    USE,
    Required,
    band,
    colour,
    faint,
    line,
    new_figure,
    note,
    points,
    text,
    without_crowded_counts,
)
from altcore.wording import number, percent, rounded, rounded_down, time_title

_GRID = 13
_MOST_DENSITIES = 8
_DENSITY_FRACTIONS = tails.to_probability(np.linspace(-6.2, 1.83, 60))[None]  # from 0.2% to 99.8%


@dataclass(frozen=True)
class StressAxis:
    """One stress, spaced as its relation spaces it, with the others `held`."""

    fit: Fit
    name: str
    held: Array
    beyond: tuple[float, ...] = ()  # values that the line must reach, though nothing was tested there

    @classmethod
    def of(cls, fit: Fit, name: str, p: float) -> "StressAxis":
        return cls(fit, name, fit.space.middle if fit.use is None else fit.extrapolation.steady(fit.use, p))

    @property
    def at_use(self) -> Array:
        return np.zeros(0) if self.fit.use is None else self.held[self.column : self.column + 1]

    @property
    def marks(self) -> Array:
        """Some of the tested values, and that at use."""
        tested = np.unique(self.fit.tested[:, self.column])
        some = np.linspace(0, len(tested) - 1, min(len(tested), _MOST_DENSITIES)).round().astype(int)
        return np.union1d(tested[some], self.at_use)

    def grid(self, count: int) -> Array:
        is_discrete = self.fit.model.relations[self.name].discrete
        ends = np.union1d(self.marks, self.beyond)
        return self.marks if is_discrete else np.linspace(ends[0], ends[-1], count)

    def label(self, figure: go.Figure) -> go.Figure:
        is_partial = self.fit.model.stresses[self.name] == "partial"
        labels = [stress_label({"condition": mark}) if is_partial else number(rounded(mark, 4)) for mark in self.marks]
        return figure.update_xaxes(tickvals=self.across(self.marks), ticktext=list(map(text, labels)))

    def kinds(self) -> "dict[str, StressAxis]":
        """What is drawn in colours of its own: each group of the first factor, or else each failure mode alone."""
        model = self.fit.model
        if not model.factors:
            return {mode: replace(self, fit=self.fit.alone(mode)) for mode in model.parts if len(model.parts) > 1}
        is_factor = np.array(list(model.stresses)) == model.factors[0]
        groups = enumerate(model.groups[model.factors[0]])
        return {group: replace(self, held=np.where(is_factor, place, self.held)) for place, group in groups}

    @property
    def column(self) -> int:
        return list(self.fit.model.stresses).index(self.name)

    def across(self, values: Array) -> Array:
        relation = self.fit.model.relations[self.name]
        ends = relation.to_x(np.array([1.0, 1.001]) * self.fit.tested[:, self.column].max(), self.name)
        return relation.to_x(values, self.name) * (1.0 if ends[1] >= ends[0] else -1.0)

    def stresses(self, values: Array) -> Array:
        stress = np.tile(self.held, (len(values), 1))
        stress[:, self.column] = values
        return stress

    def lives(self, values: Array) -> LifeDistribution:
        return lives_at(self.fit.space, self.stresses(values))

    def life(self, values: Array, s: Array) -> Array:
        lives = self.lives(values)
        return lives.to_time(lives.clock_at(self.fit.theta[None], np.arange(len(values)), s)[0])


def _density(figure: go.Figure, axis: StressAxis, value: float, width: float, shade: str) -> Array:
    """Drawn sideways from its stress. Returns the lives that it spans."""
    lives = axis.lives(np.array([value]))
    theta = axis.fit.theta[None]
    group = np.zeros(1, dtype=np.intp)
    depths = tails.from_probability(_DENSITY_FRACTIONS * tails.to_probability(lives.ceiling(theta, group)))
    clock = lives.clock_at(theta, group, depths)
    height = np.exp(lives.hazards(theta, group, clock)[1] - np.exp(depths))[0]
    base = axis.across(np.array([value]))[0]
    # Units that are past a threshold when new have no place on the axis.
    time, height = lives.to_time(clock[np.isfinite(clock)]), height[np.isfinite(clock[0])]
    if not len(time):
        return time
    x = np.concatenate([[base], base + width * height / height.max(), [base]])
    y = time[[0, *range(len(time)), -1]]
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


def _moved(axis: StressAxis, rows: Array, stress: Array) -> Array:
    """Each row's time as its equivalent on the axis. It keeps its group, and the mode that it is about."""
    fit, problem = axis.fit, axis.fit.observed
    data = fit.data
    model = fit.model
    theta = fit.theta[None]
    kept = np.isin(list(model.stresses), [axis.name, *model.factors[:1]])
    if kept.all() and not data.profiles:
        return data.last_seen[rows]
    s = problem.lives.log_cumulative(theta, data.level[rows], problem.lives.to_clock(data.last_seen[rows])[None])
    watched = None if problem.conditions.watched is None else problem.conditions.watched[data.level[rows]]
    lives = lives_under(fit.space, replace(Conditions.constant(np.where(kept, stress, axis.held)), watched=watched))
    return lives.to_time(lives.clock_at(theta, np.arange(len(rows)), s)[0])


def _kind_of_rows(fit: Fit, rows: Array, stress: Array) -> Array | None:
    """Each row's place among `StressAxis.kinds`, or -1 if it belongs to none."""
    if fit.model.factors:
        return stress[:, list(fit.model.stresses).index(fit.model.factors[0])].astype(int)
    if fit.observed.causes is None:
        return None
    return np.where(fit.data.failed[rows] | fit.data.each_mode, fit.observed.causes[rows], -1)


@singledispatch
def draw_data(data: object, figure: go.Figure, axis: StressAxis, apart: float) -> tuple[Array, dict[float, str]]:
    """Returns the times drawn, and the colour of each lone stress. A kind of test whose data are lives draws them."""
    return np.zeros(0), {}


@draw_data.register
def _draw_lives(data: LifeData, figure: go.Figure, axis: StressAxis, apart: float) -> tuple[Array, dict[float, str]]:
    """Groups or modes stand `apart` at each stress."""
    fit, times = axis.fit, []
    shades: dict[float, str] = {}
    is_plain = len(fit.model.stresses) == 1 and not data.profiles
    labels = list(axis.kinds())
    for position, level in enumerate(shown_levels(data) if len(data.level_rows) <= MOST_LEVELS else [None]):
        here = (data.last_seen > 0) if level is None else (data.level == level) & (data.last_seen > 0)
        rows = some(np.flatnonzero(here), data.last_seen)
        stress = fit.observed.conditions.stress_at(data.level[rows], data.last_seen[rows])
        x = axis.across(stress[:, axis.column])
        moved = _moved(axis, rows, stress)
        times.append(moved)
        if (kind := _kind_of_rows(fit, rows, stress)) is None:
            shade = colour(position if is_plain else 0)
            label = "" if level is None else data.levels[level].label
            mark_events(figure, data, rows, x=x, y=moved, name=label, shade=shade)
            shades |= dict.fromkeys(stress[:, axis.column].tolist(), shade)
            continue
        for place in np.unique(kind).tolist():
            own = kind == place
            label, shade = (labels[place], colour(place)) if place >= 0 else ("", NEUTRAL)
            mark_events(figure, data, rows[own], x=x[own] - apart * (place + 1), y=moved[own], name=label, shade=shade)
    return np.concatenate(times), shades


def _percentile_line(
    figure: go.Figure, axis: StressAxis, p: float, limits: LimitOptions | None, shade: str, name: str
) -> Array:
    """Draws the percentile with its band, and returns the lives that should be in view."""
    fit = axis.fit
    grid = axis.grid(_GRID)
    log = axis.fit.model.log_time
    life = fit.quantity(quantities.quantile_across, p, axis.stresses(grid))
    middle = in_view = life.values(fit.theta[None])[0]
    if limits is not None and np.isfinite(middle).all():
        found = Estimates(tuple(fit.estimates(life, **limits)))
        middle = found.estimate
        ends = np.array([found.lower, found.upper])
        lower, upper = np.clip(ends, middle / 1e3, middle * 1e3) if log else ends
        band(figure, axis.across(grid), lower, upper, name=name, shade=shade)
        in_view = np.append(middle, np.clip(ends, middle / 30, middle * 30) if log else ends)
    line(figure, axis.across(grid), middle, name, shade, width=2.5, hoverinfo="y+name")
    return in_view


def _lines(figure: go.Figure, axis: StressAxis, p: float, limits: LimitOptions | None) -> Array:
    """The product's percentile, and each mode's alone; or else each group's."""
    title = quantities.life_name(p)
    kinds = enumerate(axis.kinds().items())
    if axis.fit.model.factors:
        lines = [
            _percentile_line(figure, own, p, limits=limits, shade=colour(i), name=f"{title}, {group}")
            for i, (group, own) in kinds
        ]
        return np.concatenate(lines)
    for place, (mode, own) in kinds:
        grid = axis.grid(3 * _GRID)
        alone = own.life(grid, tails.from_probability(p))
        line(figure, axis.across(grid), alone, f"{mode} alone", colour(place), dash="dash", width=2, hoverinfo="y+name")
    title += f", with {percent(limits['level'])} limits" if limits else ""
    return _percentile_line(figure, axis, p, limits=limits, shade=NEUTRAL, name=title)


@quiet
def life_stress_plot(
    fit: Fit,
    name: str,
    p: float = 0.1,
    limits: LimitOptions | None = None,
    required: Required | None = None,
    safe: float | None = None,
) -> go.Figure:
    """The data, the fitted density at each level and at use, the percentile p with its band, and the required life.

    Any other stress, and the data with it, is moved to use. The `safe` stress is marked, unless it lies far off.
    """
    log = fit.model.log_time
    axis = StressAxis.of(fit, name, p)
    figure = new_figure(axis_title(name), time_title(fit.data.time_unit, "Life"), log_y=log, height=450)
    ends = axis.across(axis.marks)
    reach = 0.6 * np.ptp(ends)
    if (
        safe is not None
        and np.isfinite(safe)
        and ends.min() - reach <= axis.across(np.array([safe]))[0] <= ends.max() + reach
    ):
        axis = replace(axis, beyond=(safe,))
    kinds = axis.kinds()
    width = float(min(0.8 * np.diff(ends).min(initial=np.inf), 0.1 * np.ptp(ends))) or 0.1
    width = max(width, 0.04 * np.ptp(ends))
    apart = 0.45 * width / max(len(kinds), 2)
    spanned = [_lines(figure, axis, p, limits)]
    moved, shades = draw_data(fit.data, figure, axis, apart)
    usual_shade = NEUTRAL if kinds else COLOURS[0]
    for value in axis.marks:
        shade = USE if value in axis.at_use else shades.get(value, usual_shade)
        by_group = [(own, colour(place)) for place, own in enumerate(kinds.values()) if fit.model.factors]
        spanned += [_density(figure, own, value, width, own_shade) for own, own_shade in by_group or [(axis, shade)]]
    if len(axis.at_use):
        label = "Like the mission" if fit.use and fit.use.is_mission else "At use"
        life = axis.life(axis.at_use, tails.from_probability(p))
        if fit.is_bayesian:
            life = Estimates(
                tuple(fit.estimates(fit.quantity(quantities.quantile_across, p, axis.held[None])))
            ).estimate
        points(
            figure,
            axis.across(axis.at_use),
            life,
            label,
            USE,
            symbol="diamond",
            size=13,
            legend=True,
            hoverinfo="y+name",
        )
    ends = axis.across(np.union1d(axis.marks, axis.beyond))
    x_range = [ends.min() - 0.6 * width, ends.max() + 1.4 * width]
    if required is not None:
        line(
            figure,
            x_range,
            [required.life] * 2,
            "Required",
            FAIL,
            dash="dash",
            width=2,
            legend=False,
            hoverinfo="y+name",
        )
        note(figure, x_range[1], required.life, required.words, FAIL, position="top left")
        spanned.append(np.array([required.life]))
        for value in axis.beyond:
            label, x = f"Safe up to {describe_stress(name, rounded_down(value))}", axis.across(np.array([value]))
            points(figure, x, [required.life], label, FAIL, symbol="triangle-up", size=14, legend=True)
    add_key(figure)
    shown = np.concatenate([*spanned, moved])
    shown = np.log10(shown[np.isfinite(shown) & (shown > 0)]) if log else shown[np.isfinite(shown)]
    figure.update_yaxes(range=[shown.min() - 0.04 * np.ptp(shown), shown.max() + 0.06 * np.ptp(shown)])
    return without_crowded_counts(axis.label(figure).update_xaxes(range=x_range))


@quiet
def life_map(fit: Fit, p: float = 0.1, safe: Array | None = None) -> go.Figure:
    """Contours of the percentile over the first two stresses; any other is at use. `safe` is the safe area's edge."""
    model, tested = fit.model, fit.tested
    held = fit.space.middle if fit.use is None else fit.extrapolation.steady(fit.use, p)
    names = model.measured[:2]
    columns = [list(model.stresses).index(name) for name in names]
    known = np.vstack([tested, held])[:, columns]
    first, second = (np.linspace(low, high, 41) for low, high in zip(known.min(axis=0), known.max(axis=0)))
    stress = np.tile(held, (len(first) * len(second), 1))
    stress[:, columns] = np.column_stack([grid.ravel() for grid in np.meshgrid(first, second)])
    lives = fit.at_estimate(quantities.quantile_across, p, stress).reshape(len(second), -1)
    logs = np.log10(np.where(lives > 0, lives, np.nan))
    title = time_title(fit.data.time_unit, quantities.life_name(p))
    if not np.isfinite(logs).any():
        raise InputError(f"{quantities.life_name(p)} is no positive, finite life here. Choose another percentile.")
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
    if safe is not None and (safe[:, 0] > first[0]).any():
        edge = np.clip(safe[:, 0], first[0] - np.ptp(first), first[-1] + np.ptp(first))
        x, y = np.append(edge, [edge.min() - np.ptp(first)] * 2), np.append(safe[:, 1], safe[[-1, 0], 1])
        x[-2:] = min(x[-1], first[0])
        line(
            figure,
            x,
            y,
            "Safe operating area",
            USE,
            width=3,
            fill="toself",
            fillcolor=faint(USE, 0.25),
            hoverinfo="name",
        )
    points(figure, known[:-1, 0], known[:-1, 1], "Tested", COLOURS[1], size=10, legend=True, cliponaxis=False)
    if fit.use is not None:
        points(
            figure,
            known[-1:, 0],
            known[-1:, 1],
            "At use",
            USE,
            symbol="diamond",
            size=14,
            legend=True,
            cliponaxis=False,
        )
    return figure.update_xaxes(range=first[[0, -1]]).update_yaxes(range=second[[0, -1]])
