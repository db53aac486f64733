"""Fitted curves under each stress and at use, over the data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from altcore.arrays import Array, quiet
from altcore.data.names import axis_title
from altcore.data.profile import Profile, stress_label
from altcore.inference.checks.nonparametric import Empirical, empirical
from altcore.inference.checks.residuals import moved_to, residuals
from altcore.inference.fit import Fit
from altcore.inference.results import Estimates
from altcore.models import quantities, tails
from altcore.models.conditions import Conditions
from altcore.models.distributions import Paper
from altcore.models.lives import Lives
from altcore.plots.data import add_key, mark_events, some
from altcore.plots.theme import (
    NEUTRAL,
    USE,
    band,
    colour,
    constant_stresses,
    line,
    new_figure,
    points,
    shown_levels,
    text,
)
from altcore.wording import number, time_title

CURVES = {"reliability": "Reliability", "cdf": "Fraction failed", "hazard": "Hazard", "density": "Density"}
_PAPER_TICKS = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 0.999])
Limits = dict[str, Any] | None  # options for the bands; None draws none


@dataclass(frozen=True)
class Series:
    label: str
    colour: str
    at: Any
    seen: Empirical | None
    is_use: bool = False


def _seen(fit: Fit, level: int | None) -> Empirical | None:
    rows = fit.data.level == level
    return (
        empirical(fit.data.lower[rows], fit.data.upper[rows], fit.data.count[rows]).thinned()
        if fit.data.failed[rows].any()
        else None
    )


def _series(fit: Fit, with_profiles: bool) -> Iterator[Series]:
    def own(stress: dict[str, float]) -> dict[str, float]:
        return {name: stress[name] for name in fit.model.stresses}

    use_drawn = fit.use is None
    for stress, shade, level in constant_stresses(fit.data):
        is_use = own(stress) == fit.use and bool(stress)
        use_drawn |= own(stress) == fit.use
        yield Series(
            stress_label(stress) + " (use)" * (is_use and stress_label(stress) != "use"),
            shade,
            own(stress),
            _seen(fit, level),
            is_use,
        )
    for position, level in enumerate(shown_levels(fit.data) if with_profiles else ()):
        if not (profile := fit.data.profile_of_level(level)).is_constant:
            yield Series(profile.label, colour(position), profile, _seen(fit, level))
    if not use_drawn:
        label = stress_label(fit.use or {})
        yield Series(label if label == "use" else f"{label} (use)", USE, fit.use, None, True)


@quiet
def _times(fit: Fit, series: Series) -> Array:
    """From early in the lower tail to late in the upper, within sight of the data; with both sides of each step."""
    seen, log = fit.data.last_seen[fit.data.last_seen > 0], fit.model.family.log_time
    first = min(0.002, series.seen.position[0] / 2) if series.seen else 0.002
    ends = quantities.quantile(fit.space, np.array([first, 0.995]), series.at)
    low, high = np.nan_to_num(ends.values(fit.theta[None])[0], nan=seen.max())
    high = float(np.clip(high, seen.min(), seen.max() * 1e9))
    low = float(np.clip(low, seen.min() / 1e3, high / 2))
    times = np.geomspace(low, high, 44) if log else np.geomspace(seen.min() / 2, high, 44)
    changes = np.array([step.start for step in series.at.steps[1:]] if isinstance(series.at, Profile) else [])
    return np.unique(np.concatenate([times, changes[changes < high], changes[changes < high] * (1 + 1e-6)]))


def _curve(fit: Fit, kind: str, series: Series, limits: Limits) -> tuple[Array, Array, Array | None, Array | None]:
    times = _times(fit, series)
    quantity = getattr(quantities, kind)(fit.space, times, series.at)
    if limits is None:
        return times, quantity.values(fit.theta[None])[0], None, None
    found = Estimates(tuple(fit.estimates(quantity, **limits)))
    return times, found.estimate, found.lower, found.upper


def _draw(
    figure: go.Figure,
    series: Series,
    times: Array,
    middle: Array,
    lower: Array | None,
    upper: Array | None,
    span: tuple[float, float],
) -> None:
    """An open limit runs to the edge of `span`."""
    if lower is not None and upper is not None and (known := ~np.isnan(lower + np.minimum(upper, 1e300))).any():
        band(
            figure,
            times[known],
            np.clip(lower[known], *span),
            np.clip(upper[known], *span),
            series.label,
            series.colour,
        )
    line(figure, times, np.clip(middle, *span), series.label, series.colour, width=3.2 if series.is_use else 2.0)


@quiet
def curve_plot(fit: Fit, kind: str, limits: Limits = None) -> go.Figure:
    is_rate, unit = kind in ("hazard", "density"), fit.data.time_unit
    title = CURVES[kind] + (f" (per {unit})" if is_rate and unit else "")
    figure, every = new_figure(time_title(unit), title, log_x=True, log_y=is_rate, height=460), list(_series(fit, True))
    curves, span = [_curve(fit, kind, series, limits) for series in every], (0.0, 1.0)
    if is_rate:
        values = np.concatenate([curve[1] for curve in curves])
        top = values[np.isfinite(values)].max(initial=1e-300)
        bottom = max(values[values > 0].min(initial=top), top * 1e-12)
        span = bottom / 100, top * 100
        figure.update_yaxes(range=np.log10([bottom / 3, top * 3]), minexponent=3)
    for series, curve in zip(every, curves):
        _draw(figure, series, *curve, span)
        if series.seen and not is_rate:
            points(
                figure,
                series.seen.time,
                series.seen.position if kind == "cdf" else 1 - series.seen.position,
                series.label,
                series.colour,
            )
    return figure


@quiet
def on_paper(paper: Paper, fraction: Array) -> Array:
    return paper.deviate(tails.from_probability(np.clip(fraction, 1e-15, 1 - 1e-15)))


def _paper_figure(fit: Fit, every: list[Series], limits: Limits) -> go.Figure:
    paper, log = fit.model.family.paper, fit.model.family.log_time
    figure = new_figure(
        time_title(fit.data.time_unit),
        f"Percent failed ({paper.title if log else 'logistic'} paper)",
        log_x=True,
        height=480,
    )
    lowest = min([0.004, *(series.seen.position[0] / 1.5 for series in every if series.seen)])
    highest = max(
        [0.99, *(series.seen.position[series.seen.position < 1].max(initial=0) for series in every if series.seen)]
    )
    bottom, top = on_paper(paper, np.array([lowest, highest]))
    for series in every:
        times, middle, *ends = _curve(fit, "cdf", series, limits)
        lower, upper = (None if part is None else on_paper(paper, part) for part in ends)
        _draw(figure, series, times, on_paper(paper, middle), lower, upper, (bottom - 5, top + 5))
        if series.seen:
            drawn = series.seen.position < 1 - 1e-9
            hover = [f"{100 * fraction:.3g}% failed" for fraction in series.seen.position[drawn]]
            points(
                figure,
                series.seen.time[drawn],
                on_paper(paper, series.seen.position[drawn]),
                series.label,
                series.colour,
                hovertext=hover,
                hoverinfo="x+text+name",
            )
    figure.update_traces(hoverinfo="x+name", selector=lambda trace: trace.mode == "lines" and trace.hoverinfo is None)
    ticks, kept = on_paper(paper, _PAPER_TICKS), [0]
    for position in range(1, len(ticks)):
        kept += [position] * bool(ticks[position] - ticks[kept[-1]] > (top - bottom) / 22)
    return figure.update_yaxes(
        tickvals=ticks[kept], ticktext=[f"{100 * p:g}" for p in _PAPER_TICKS[kept]], range=[bottom - 0.1, top + 0.2]
    )


def probability_plot(fit: Fit, limits: Limits = None) -> go.Figure:
    return _paper_figure(fit, list(_series(fit, True)), limits)


def use_probability_plot(fit: Fit, limits: Limits = None) -> go.Figure:
    """Every unit's time moved to use stress."""
    return _paper_figure(
        fit, [Series(f"All data moved to {stress_label(fit.use or {})}", USE, fit.use, moved_to(fit), True)], limits
    )


@quiet
def life_stress_plot(fit: Fit, name: str) -> go.Figure:
    """Against one stress, spaced as its relation spaces it. Other stresses, and the data, are moved to use."""
    model, data, log = fit.model, fit.data, fit.model.family.log_time
    column, relation = list(model.stresses).index(name), model.relations[name]
    held = fit.space.reference if fit.use is None else model.stress_vector(fit.use)
    marks = np.unique([*fit.problem.tested[:, column], *held[column : column + 1][: fit.use is not None]])
    direction = 1.0 if relation.to_x(marks, name)[-1] >= relation.to_x(marks, name)[0] else -1.0

    def lives_at(values: Array, s: Array) -> Array:
        stress = np.tile(held, (len(values), 1))
        stress[:, column] = values
        lives = Lives(fit.space, Conditions.constant(stress))
        return lives.to_time(lives.clock_at(fit.theta[None], np.arange(len(values)), s)[0])

    def across(values: Array) -> Array:
        return direction * relation.to_x(values, name)

    figure = new_figure(axis_title(name), time_title(data.time_unit, "Life"), log_y=log, height=460)
    grid = marks if relation.name == "partial" else np.linspace(marks[0], marks[-1], 40)
    for fraction, dash in ((0.1, "dash"), (0.5, "solid"), (0.9, "dot")):
        line(
            figure,
            across(grid),
            lives_at(grid, tails.from_probability(fraction)),
            f"{fraction:.0%} failed",
            NEUTRAL,
            dash,
            hoverinfo="y+name",
        )
    found = residuals(fit)
    for position, level in enumerate(shown_levels(data)):
        rows = some(np.flatnonzero((data.level == level) & (data.last_seen > 0)), data.last_seen)
        values = fit.problem.conditions.stress_at(data.level[rows], data.last_seen[rows])[:, column]
        moved = lives_at(values, np.where(data.failed, found.upper, found.lower)[rows][None])
        mark_events(figure, data, rows, across(values), moved, data.profile_of_level(level).label, colour(position))
    if fit.use is not None:
        at_use = np.full(3, held[column])
        lives = lives_at(at_use, tails.from_probability(np.array([[0.1, 0.5, 0.9]])))
        points(figure, across(at_use), lives, "At use", USE, "diamond", 10, legend=True, hoverinfo="y+name")
    add_key(figure)
    marks = marks if len(marks) <= 12 else np.linspace(marks[0], marks[-1], 7)
    labels = [stress_label({"condition": mark}) if relation.name == "partial" else number(mark) for mark in marks]
    return figure.update_xaxes(tickvals=across(marks), ticktext=list(map(text, labels)))
