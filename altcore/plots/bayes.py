"""Priors, posteriors and the sampler's diagnostics."""

import math
from collections.abc import Sequence
from functools import partial
from textwrap import wrap

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.ndimage import gaussian_filter1d

from altcore.arrays import Array, quiet
from altcore.data.shown import MOST_LEVELS
from altcore.failure_times.predictive import PredictiveCheck
from altcore.inference.bayes.mcmc import Mcmc
from altcore.inference.bayes.posterior import Posterior
from altcore.inference.bayes.sampler import R_HAT_GOAL
from altcore.models.model import WEAK_FRACTION
from altcore.models.parameters.space import telling_aliases, usual_aliases
from altcore.models.quantities import Quantity, life_name, parameters, quantile
from altcore.plots.theme import (
    COLOURS,
    NEUTRAL,
    USE,
    Panel,
    band,
    colour,
    faint,
    line,
    new_figure,
    text,
    with_plain_ticks,
)
from altcore.wording import percent, time_title

IN_A_ROW = 3


def _panels(titles: Sequence[str], columns: int = 3, height: int = 220) -> tuple[go.Figure, list[Panel]]:
    columns = 2 if len(titles) == 4 and columns == 3 else min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    figure = make_subplots(
        rows,
        columns,
        figure=new_figure("", "", height=60 + height * rows),
        vertical_spacing=0.36 / rows,
        horizontal_spacing=0.1,
    )
    places = [Panel(row=1 + i // columns, col=1 + i % columns) for i in range(len(titles))]
    for title, place in zip(titles, places):
        figure.update_xaxes(
            title_text=text(title),
            title_standoff=4,
            automargin=True,
            exponentformat="e",
            minexponent=5,
            zeroline=False,
            **place,
        )
    return figure.update_yaxes(automargin=True, zeroline=False), places


def _smoothed(values: Array, edges: Array) -> Array:
    return gaussian_filter1d(np.histogram(values, edges)[0] / len(values), 1.8, mode="nearest")


@quiet
def _density_panel(
    figure: go.Figure,
    place: Panel,
    after: Array,
    before: Array | None,
    level: float,
    shade: str,
    is_first: bool,
) -> None:
    """A smoothed histogram with its limits shaded, on a log axis if its range is wide."""
    tail = (1 - level) / 2
    low, lower, middle, upper, high = np.nanquantile(
        after, [0.002, tail, 0.5, 1 - tail, 0.998], method="inverted_cdf"
    ).clip(-1e300, 1e300)
    log = bool(low >= 0 and high > 15 * np.nanquantile(after, 0.15))
    low = max(low, high * 1e-40, 1e-300) if log else low
    edges = (
        np.geomspace(low, max(high, 2 * low), 81) if log else np.linspace(low, high + 1e-12 * abs(high) + 1e-300, 81)
    )
    x = (edges[1:] + edges[:-1]) / 2
    height = _smoothed(after, edges)
    inside = np.concatenate([[lower], x[(x > lower) & (x < upper)], [upper]])
    draw = partial(line, figure, legend=is_first, hoverinfo="x+name", **place)
    limits = f"{percent(level)} limits"
    draw(inside, np.interp(inside, x, height), limits, shade, width=0, fill="tozeroy", fillcolor=faint(shade, 0.3))
    draw(x, height, "Posterior", shade)
    top = np.interp(middle, x, height)
    line(figure, [middle] * 2, [0, top], "Median", shade, width=1, legend=False, hoverinfo="x+name", **place)
    if before is not None:
        draw(x, _smoothed(before, edges), "Prior", NEUTRAL, dash="dash", width=1.8)
    figure.update_xaxes(type="log" if log else "linear", nticks=5, **place)
    figure.update_yaxes(showticklabels=False, showgrid=False, rangemode="tozero", **place)


def _shown(posterior: Posterior) -> dict[str, Quantity]:
    """Each parameter whose prior the user stated, then slopes and shapes. Life stands in for the intercept."""
    space = posterior.space
    stated = [marginal.alias for marginal in posterior.joint_prior.marginals if not marginal.is_default]
    weak = [alias for alias in space.aliases.values() if space.own_name(alias) == WEAK_FRACTION]
    aliases = space.complete(stated, [*usual_aliases(space), *weak, *telling_aliases(space)])
    if posterior.use is not None:
        aliases = [alias for alias in aliases if alias in stated or space.own_name(alias) != "at_reference"]
    return {space.title(alias.name): parameters(space, [alias]) for alias in aliases}


def _in_row(shown: dict[str, Quantity], row: int | None) -> dict[str, Quantity]:
    return shown if row is None else dict(list(shown.items())[row * IN_A_ROW :][:IN_A_ROW])


@quiet
def with_life(posterior: Posterior, p: float) -> dict[str, Quantity]:
    """What to draw, by title: life at use if it is always finite, and then the parameters."""
    shown = _shown(posterior)
    if posterior.use is not None:
        title = time_title(posterior.data.time_unit, f"{life_name(p)} life at use")
        life = quantile(posterior.space, p, posterior.use)
        shown = {title: life} | shown if np.isfinite(life.values(posterior.some_draws(500))).all() else shown
    return shown or {"Life": parameters(posterior.space, posterior.free_aliases)}


@quiet
def posterior_plot(posterior: Posterior, p: float = 0.1, level: float = 0.95, row: int | None = None) -> go.Figure:
    """Each posterior over its prior, on the same vertical scale: a prior that lies flat had little say.

    With a `row`, only that low row of panels is drawn.
    """
    joint_prior, shown = posterior.joint_prior, _in_row(with_life(posterior, p), row)
    before = joint_prior.theta(joint_prior.draw(16_384)) if joint_prior.proper else None
    figure, places = _panels(list(shown), height=200) if row is None else _panels(list(shown), IN_A_ROW, 115)
    for position, (quantity, place) in enumerate(zip(shown.values(), places)):
        prior = None if before is None else quantity.values(before)[:, 0]
        shade = USE if not quantity.is_parameter else COLOURS[0]
        _density_panel(
            figure,
            place,
            posterior.marginal_sample(quantity),
            before=prior,
            level=level,
            shade=shade,
            is_first=position == 0,
        )
    if row is not None:
        for (title, quantity), place in zip(shown.items(), places):
            is_long = quantity.is_life and quantity.values(posterior.theta[None]).item() > 1000
            words = "<br>".join(map(text, wrap(title, 22)))
            figure.update_xaxes(title_text=words, tickformat="~s" if is_long else None, **place)
        figure.update_xaxes(tickangle=0, nticks=5, title_font_size=13)
        with_plain_ticks(figure, most=3)
    return figure


def _names(posterior: Posterior) -> list[str]:
    return list(posterior.values)


def trace_plot(posterior: Mcmc, p: float = 0.1, row: int | None = None) -> go.Figure:
    """One walker from each ensemble. With a `row`, they lie under that row of `posterior_plot`, which names them."""
    shown = _in_row(with_life(posterior, p), row)
    if row is None:
        figure, places = _panels([""] * (len(shown) - 1) + ["Step"], columns=1, height=135)
    else:
        figure, places = _panels(["Step"] * len(shown), IN_A_ROW, 65)
        figure.update_layout(showlegend=False, margin={"t": 4}).update_yaxes(showticklabels=False, showgrid=False)
    draws = posterior.draws.reshape(*posterior.layout, -1)[:8, :1000, 0]
    for position, ((title, quantity), place) in enumerate(zip(shown.items(), places)):
        for chain, theta in enumerate(draws):
            steps = np.arange(1, len(theta) + 1)
            values = quantity.values(theta)[:, 0]
            line(figure, steps, values, f"Chain {chain + 1}", colour(chain), width=1.2, legend=position == 0, **place)
        name = "<br>".join(map(text, wrap(title, 18))) if row is None else ""
        figure.update_yaxes(title_text=name, title_font_size=12, type="log" if quantity.is_life else None, **place)
    return figure


def r_hat_plot(posterior: Mcmc) -> go.Figure:
    figure = new_figure("Steps after burn-in", "Gelman-Rubin R-hat", log_x=True, height=340)
    for position, name in enumerate(_names(posterior)):
        steps, r_hat = posterior.r_hat_path(name, 8)
        line(figure, steps, r_hat, name, colour(position))
    line(figure, steps[[0, -1]], [R_HAT_GOAL] * 2, "Goal", NEUTRAL, dash="dash")
    return figure


def autocorrelation_plot(posterior: Mcmc) -> go.Figure:
    figure = new_figure("Lag (steps)", "Autocorrelation", height=340)
    for position, name in enumerate(_names(posterior)):
        values = posterior.autocorrelation(name)
        line(figure, np.arange(len(values)), values, name, colour(position))
    return figure


def pair_plot(posterior: Posterior) -> go.Figure:
    draws = [posterior.space.values(theta) for theta in posterior.some_draws(500)]
    names = _names(posterior)
    pairs = [(x, y) for i, x in enumerate(names) for y in names[i + 1 :]] or [(names[0], names[0])]
    figure, places = _panels([posterior.title(x) for x, _ in pairs], height=230)
    for (x, y), place in zip(pairs, places):
        marker = {"color": faint(COLOURS[0], 0.45), "size": 4}
        figure.add_scatter(
            x=[draw[x] for draw in draws],
            y=[draw[y] for draw in draws],
            mode="markers",
            marker=marker,
            showlegend=False,
            name="",
            **place,
        )
        figure.update_yaxes(title_text=text(posterior.title(y)), title_standoff=2, **place)
    return figure


def predictive_plot(checks: Sequence[PredictiveCheck], unit: str) -> go.Figure:
    checks = checks[:MOST_LEVELS]
    figure, places = _panels([time_title(unit, f"Time at {check.label}") for check in checks])
    for position, (check, place) in enumerate(zip(checks, places)):
        band(figure, check.times, check.band[0], check.band[2], name=check.label, shade=colour(position), **place)
        line(
            figure,
            check.times,
            check.band[1],
            "Predicted median",
            colour(position),
            dash="dot",
            width=1.5,
            legend=position == 0,
            **place,
        )
        line(
            figure, check.times, check.observed, "Observed", colour(position), legend=position == 0, shape="hv", **place
        )
    return figure.update_yaxes(title_text="Failures", col=1)
