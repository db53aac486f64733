"""Fitted curves under each stress and at use, over the data."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any

import numpy as np
import plotly.graph_objects as go

from altcore.arrays import Array, quiet
from altcore.data.life import MODE
from altcore.data.modes import failing_only_in
from altcore.data.names import describe_stress
from altcore.data.profile import Profile
from altcore.data.shown import MOST_LEVELS, constant_stresses, shown_levels
from altcore.data.use import Steady, as_use, stress_label
from altcore.errors import InputError
from altcore.failure_times.checks.nonparametric import Empirical, empirical
from altcore.failure_times.checks.residuals import moved_to
from altcore.failure_times.kind import FailureTimes
from altcore.inference.fit import Fit
from altcore.inference.groups import for_group
from altcore.inference.limits.settings import LimitOptions
from altcore.inference.limits.weak_percentiles import FOREVER
from altcore.inference.mle_fitting import fit_mle
from altcore.inference.observed import Observed
from altcore.inference.results import Estimates
from altcore.models import quantities
from altcore.models.distributions import Paper
from altcore.models.quantities import Where
from altcore.models.stresses import Stress
from altcore.numerics import tails
from altcore.plots.theme import (
    DASHES,
    FAIL,
    NEUTRAL,
    USE,
    Required,
    band,
    colour,
    line,
    marker,
    new_figure,
    note,
    points,
    without_crowded_counts,
)
from altcore.wording import time_title, with_unit

CURVES = {"reliability": "Reliability", "cdf": "Fraction failed", "hazard": "Hazard", "density": "Density"}
_PAPER_TICKS = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 0.999])
_SMALLEST_FRACTION, _SMALLEST_MARKED = 1e-4, 1e-6
_POINTS, _BAND_POINTS = 160, 40
_MOST_LEVELS_TOGETHER = 4  # each with two lines


@dataclass(frozen=True)
class View:
    """How to draw curves: with bands by `limits`, if any, and with the percentile p and `mission_times` marked."""

    limits: LimitOptions | None = None
    every_band: bool = False
    log_time: bool = True
    p: float | None = None
    mission_times: Sequence[float] = ()
    required: Required | None = None


@dataclass(frozen=True)
class Series:
    """One curve. For rows about one failure mode, its `fit` is that of the mode alone."""

    fit: Fit
    label: str
    colour: str
    marker: str
    at: Where
    level: int | None = None
    seen: Empirical | None = None
    is_use: bool = False
    dash: str = "solid"

    def values(self, kind: str, arguments: Array) -> Array:
        return _values(self.fit, kind, arguments, self.at)

    @property
    def ever_failing(self) -> float:
        is_weak = all(part.model.has_weak_fraction for part in self.fit.space.acting)
        return float(self.values("cdf", np.array([FOREVER]))[0]) if is_weak else 1.0

    def lives(self, fractions: Array) -> Array:
        """Percentiles among the units that can fail."""
        return self.values("quantile", np.maximum(fractions * self.ever_failing, 1e-300))


def _seen(fit: Fit, level: int | None) -> Empirical | None:
    data = fit.data
    rows = data.take(data.level == level)
    if fit.designed_out and not data.each_mode:
        by_acting = np.any([fit.observed.failed_by(part) for part in fit.space.acting], axis=0)
        rows = failing_only_in(rows, by_acting[data.level == level])
    return empirical(rows.lower, rows.upper, rows.count, rows.entry).thinned() if rows.failures else None


def _for_rows(fit: Fit, stress: Stress) -> Fit:
    return fit.alone(str(stress[MODE])) if MODE in stress and len(fit.model.parts) > 1 else fit


def _beside_use(fit: Fit) -> Iterator[Series]:
    """At use: each other group of the first factor, or else each failure mode alone."""
    if fit.model.factors and isinstance(fit.use, Steady) and fit.use:
        name = fit.model.factors[0]
        others = [group for group in fit.model.groups[name] if group != fit.use[name]] if fit.model.measured else []
        for group, dash in zip(others, DASHES):
            label = f"{describe_stress(name, group)} (use)"
            yield Series(fit, label, USE, "diamond", for_group(fit.use, name, group), dash=dash)
    elif len(fit.acting_modes) > 1:
        for mode, dash in zip(fit.acting_modes, DASHES):
            yield Series(fit.alone(mode), f"{mode} alone", USE, "diamond", fit.use, dash=dash)


@singledispatch
def tested_series(observed: Observed[Any], fit: Fit) -> Iterator[Series]:
    """A curve for each tested stress. A kind of test registers its own, to draw its data beside them."""
    for position, stress in enumerate(map(fit.model.named, np.unique(observed.tested, axis=0)[:MOST_LEVELS])):
        yield Series(fit, stress_label(stress), colour(position), marker(position), stress)


@tested_series.register
def _failure_series(observed: FailureTimes, fit: Fit) -> Iterator[Series]:
    for shown in constant_stresses(fit.data):
        at = {name: shown.stress[name] for name in fit.model.stresses}
        label = stress_label(shown.stress)
        own = _for_rows(fit, shown.stress)
        look = (colour(shown.position), marker(shown.position))
        yield Series(own, label, *look, at, shown.level, _seen(fit, shown.level))
    for position, level in enumerate(shown_levels(fit.data)):
        if not (profile := fit.data.profile_of_level(level)).is_constant:
            yield Series(
                fit,
                profile.label,
                colour=colour(position),
                marker=marker(position),
                at=profile,
                level=level,
                seen=_seen(fit, level),
            )


def _series(fit: Fit) -> Iterator[Series]:
    is_use_drawn = fit.use is None
    for series in tested_series(fit.observed, fit):
        at = as_use(series.at)
        if series.fit is fit and not is_use_drawn and isinstance(at, Steady) and fit.model.checked(at) == fit.use:
            is_use_drawn = True
            label = series.label if series.label in ("use", "all units") else f"{series.label} (use)"
            series = replace(series, label=label, colour=USE, is_use=True)
        yield series
    if not is_use_drawn:
        label = stress_label(fit.use or {}).removeprefix("the ")
        yield Series(fit, label if label == "use" else f"{label} (use)", USE, "diamond", fit.use, is_use=True)
    if fit.use is not None:
        yield from _beside_use(fit)


def _values(fit: Fit, kind: str, arguments: Array, at: Where) -> Array:
    return fit.at_estimate(getattr(quantities, kind), arguments, at)


@quiet
def _time_range(fit: Fit, every: list[Series], view: View, first_fraction: float) -> tuple[float, float]:
    """From early in the lower tail to late in the upper, within sight of the data. A linear axis is scaled to use."""
    seen = fit.observed.times_seen[fit.observed.times_seen > 0]
    ends = np.array([series.lives(np.array([first_fraction, 0.99])) for series in every if series.dash == "solid"])
    ends = np.where(ends > 0, ends, np.nan)
    low = np.clip(np.fmin.reduce([*ends[:, 0], seen.min()]), seen.min() / 100, None)
    high = np.clip(np.fmax.reduce([*ends[:, 1], seen.max()]), None, seen.max() * 1e7)
    marked = [*view.mission_times, *([view.required.life] if view.required else [])]
    low, high = min([low, *marked]) / 1.2, max([high, *marked]) * 1.2
    return (float(low) if view.log_time else float(high) / 2000), float(high)


def _times(series: Series, span: tuple[float, float], view: View, count: int) -> Array:
    """Across the whole axis, with both sides of each step."""
    times = np.geomspace(*span, count)
    if not view.log_time:
        times = np.union1d(times[::2], np.linspace(*span, count))
    changes = np.array([step.start for step in series.at.steps[1:]] if isinstance(series.at, Profile) else [])
    changes = changes[(changes > span[0]) & (changes < span[1])]
    changes = changes[:: 1 + len(changes) // count]
    return np.unique(np.concatenate([times, changes, changes * (1 + 1e-6)]))


def _band(kind: str, series: Series, times: Array, view: View) -> tuple[Array, Array, Array] | None:
    if view.limits is None or not (series.is_use or view.every_band):
        return None
    # Far in the tails a band is off the picture, and its likelihood limits are slow to find.
    fit = series.fit
    fractions = series.values("cdf", times)
    is_telling = (fractions > 1e-14) & (fractions < 1 - 1e-14)
    if len(telling := np.flatnonzero(is_telling | (fit.is_bayesian and kind in ("cdf", "reliability")))) < 2:
        return None
    times = times[telling[0] : telling[-1] + 1]
    found = Estimates(tuple(fit.estimates(fit.quantity(getattr(quantities, kind), times, series.at), **view.limits)))
    known = ~np.isnan(found.lower) & ~np.isnan(found.upper)
    return times[known], found.lower[known], found.upper[known]


class _Drawing:
    """One kind of curve for every series. `height` places a value on the vertical axis."""

    def __init__(
        self, fit: Fit, kind: str, every: list[Series], view: View, y_title: str, first_fraction: float
    ) -> None:
        self.fit = fit
        self.kind = kind
        self.every = every
        self.view = view
        self.span = _time_range(fit, every, view, first_fraction)
        self.figure = new_figure(time_title(fit.data.time_unit), y_title, log_x=view.log_time, height=470)
        self.figure.update_xaxes(
            range=np.log10(self.span) if view.log_time else [0, self.span[1]], exponentformat="none"
        )

    def draw(self, height: Callable[[Array], Array], y_range: tuple[float, float]) -> go.Figure:
        fit = self.fit
        kind = self.kind
        view = self.view
        figure = self.figure
        for series in self.every:
            if limits := _band(kind, series, _times(series, self.span, view, _BAND_POINTS), view):
                band(figure, limits[0], height(limits[1]), height(limits[2]), name=series.label, shade=series.colour)
            times = _times(series, self.span, view, _POINTS)
            has_points = series.seen and kind in ("cdf", "reliability")
            curve = height(series.values(kind, times))
            width = 3.2 if series.is_use else 1.8
            line(
                figure,
                times,
                curve,
                series.label,
                series.colour,
                dash=series.dash,
                width=width,
                legend=not has_points,
                hoverinfo="x+name",
            )
            if series.seen and has_points:
                self._points(series, series.seen, height)
        if fit.use is not None:
            self._marks(height, y_range)
        return figure

    def _points(self, series: Series, seen: Empirical, height: Callable[[Array], Array]) -> None:
        drawn = seen.position < 1 - 1e-9
        failed = seen.position[drawn]
        points(
            self.figure,
            seen.time[drawn],
            height(failed if self.kind == "cdf" else 1 - failed),
            series.label,
            series.colour,
            symbol=series.marker,
            size=8,
            legend=True,
            counts=seen.count[drawn],
            hovertext=[
                f"{100 * each:.3g}% failed, {count:,.0f} here" for each, count in zip(failed, seen.count[drawn])
            ],
            hoverinfo="x+text+name",
        )

    def _marks(self, height: Callable[[Array], Array], y_range: tuple[float, float]) -> None:
        fit, view = self.fit, self.view
        for time in view.mission_times:
            line(
                self.figure,
                [time] * 2,
                y_range,
                "Mission time",
                NEUTRAL,
                dash="dash",
                width=1.3,
                legend=False,
                hoverinfo="x+name",
            )
            note(
                self.figure,
                time,
                y_range[1],
                f" {with_unit(time, fit.data.time_unit)}",
                NEUTRAL,
                position="bottom right",
            )
        if (required := view.required) and self.kind in ("cdf", "reliability"):
            at = height(np.array([required.p if self.kind == "cdf" else 1 - required.p]))
            points(self.figure, [required.life], at, required.words, FAIL, symbol="star", size=14, legend=True)
        if view.p and 0 < (life := _values(fit, "quantile", np.array([view.p]), fit.use))[0] < np.inf:
            at = height(_values(fit, self.kind, life, fit.use))
            name = quantities.life_name(view.p)
            points(self.figure, life, at, name, USE, symbol="diamond", size=13, hoverinfo="x+name")
            note(
                self.figure,
                life[0],
                at[0],
                f"  {name}",
                USE,
                position="top right" if self.kind == "reliability" else "bottom right",
            )


@quiet
def curve_plot(fit: Fit, kind: str, view: View | None = None) -> go.Figure:
    is_rate = kind in ("hazard", "density")
    unit = fit.data.time_unit
    every = list(_series(fit))
    title = CURVES[kind] + (f" (per {unit})" if is_rate and unit else "")
    drawing = _Drawing(fit, kind, every, view or View(), title, first_fraction=0.002)
    if not is_rate:
        most = min(1.0, 2 * max(series.ever_failing for series in every))
        low, high = (0.0, most) if kind == "cdf" else (1 - most, 1.0)
        figure = drawing.draw(lambda values: values, (low, high))
        return without_crowded_counts(
            figure.update_yaxes(range=[low - 0.02 * most, high + 0.03 * most], tickformat=".3~%")
        )
    fractions = np.geomspace(_SMALLEST_FRACTION, 0.99, 30)
    solid = [each for each in every if each.dash == "solid"]
    rates = np.concatenate([each.values(kind, np.clip(each.lives(fractions), *drawing.span)) for each in solid])
    top = 3 * rates[np.isfinite(rates)].max(initial=1e-300)
    bottom = max(rates[rates > 0].min(initial=top) / 3, top * 1e-12)
    figure = drawing.draw(lambda values: np.clip(values, bottom / 1e3, top * 1e3), (bottom, top))
    return figure.update_yaxes(type="log", range=np.log10([bottom, top]), minexponent=3)


@quiet
def on_paper(paper: Paper, fraction: Array) -> Array:
    return paper.deviate(tails.from_probability(np.clip(fraction, 1e-15, 1 - 1e-15)))


def _paper_figure(fit: Fit, every: list[Series], view: View, lowest: float) -> go.Figure:
    paper = fit.model.paper
    seen = [series.seen.position for series in every if series.seen]
    if view.mission_times and fit.use is not None:
        at_mission = _values(fit, "cdf", np.array([min(view.mission_times)]), fit.use)[0]
        lowest = min(lowest, max(at_mission / 3, _SMALLEST_MARKED))
    lowest = min([lowest, (view.p or 1) / 3, *(position[0] / 1.5 for position in seen)])
    highest = max(
        [
            min(0.99, 3 * max(series.ever_failing for series in every)),
            *(position[position < 1].max(initial=0) for position in seen),
        ]
    )
    bottom, top = on_paper(paper, np.array([lowest, highest])) + [-0.1, 0.2]
    title = f"Percent failed ({paper.title if fit.model.log_time else 'logistic'} paper)"
    figure = _Drawing(fit, "cdf", every, view=view, y_title=title, first_fraction=max(lowest, 0.003)).draw(
        lambda values: on_paper(paper, values), (bottom, top)
    )
    ticks = on_paper(paper, _PAPER_TICKS)
    kept = [0]
    for position in range(1, len(ticks)):
        if ticks[position] - ticks[kept[-1]] > (top - bottom) / 22:
            kept.append(position)
    labels = [f"{100 * fraction:g}" for fraction in _PAPER_TICKS[kept]]
    return without_crowded_counts(figure.update_yaxes(tickvals=ticks[kept], ticktext=labels, range=[bottom, top]))


def probability_plot(fit: Fit, view: View | None = None) -> go.Figure:
    return _paper_figure(fit, list(_series(fit)), view or View(), _SMALLEST_FRACTION)


def use_probability_plot(fit: Fit, view: View | None = None) -> go.Figure:
    """Every unit's time moved to use stress."""
    use = fit.steady_use()
    label = f"All data moved to {stress_label(use or {})}"
    pooled = Series(fit, label, USE, "circle", use, seen=moved_to(fit), is_use=True)
    return _paper_figure(fit, [pooled], view or View(), 0.004)


def evidence_groups(fit: Fit) -> Sequence[str]:
    """The groups to draw one at a time: none if all fit in one plot, or if only some levels are drawn anyway."""
    if not fit.model.factors or not _MOST_LEVELS_TOGETHER < len(fit.data.level_rows) <= MOST_LEVELS:
        return ()
    groups = fit.model.groups[fit.model.factors[0]]
    return groups if 2 * len(groups) <= len(fit.data.level_rows) else ()


@quiet
def evidence_plot(fit: Fit, group: str | None = None) -> go.Figure:
    """The probability plot of the tested levels, with each one's own fit dotted beside the common one.

    With a `group` of the first factor, only that group's levels are drawn.
    """
    is_drawn = np.ones(len(fit.observed.conditions), dtype=bool)
    if group is not None:
        factor = fit.model.factors[0]
        places = fit.observed.conditions.stress[:, 0, list(fit.model.stresses).index(factor)]
        is_drawn = places == fit.model.place_of_group(factor, group)
    every = [series for series in _series(fit) if series.level is not None and is_drawn[series.level]]
    figure = _paper_figure(fit, every, View(), 0.01)
    for series in every if len(every) > 1 and fit.observed.conditions.is_constant else ():
        if len(acting := series.fit.space.acting) > 1:
            continue
        with suppress(InputError):
            alone = acting[0].own.without_stress()
            if (
                series.seen
                and (own := fit_mle(fit.observed.changed(alone, fit.data.take(fit.data.level == series.level)))).regular
            ):
                times = np.geomspace(series.seen.time[0] / 2, series.seen.time[-1] * 2, 30)
                heights = on_paper(fit.model.paper, _values(own, "cdf", times, {}))
                line(
                    figure,
                    times,
                    heights,
                    series.label,
                    series.colour,
                    dash="dot",
                    width=2,
                    legend=False,
                    hoverinfo="skip",
                )
    line(figure, [None], [None], "Common fit", NEUTRAL, width=1.8)
    if any(trace.line.dash == "dot" for trace in figure.data):
        line(figure, [None], [None], "Level alone", NEUTRAL, dash="dot", width=2)
    return figure
