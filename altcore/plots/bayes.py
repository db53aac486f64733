"""Priors, posteriors and the sampler's diagnostics."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.ndimage import gaussian_filter1d

from altcore.arrays import Array, quiet
from altcore.inference.bayes.belief import Belief
from altcore.inference.bayes.mcmc import Mcmc
from altcore.inference.bayes.posterior import Posterior
from altcore.inference.bayes.predictive import PredictiveCheck
from altcore.inference.bayes.sampler import R_HAT_GOAL
from altcore.models.quantities import Quantity, parameters
from altcore.plots.theme import COLOURS, MOST_LEVELS, NEUTRAL, band, colour, faint, line, new_figure, text
from altcore.wording import time_title


def _panels(titles: Sequence[str], columns: int = 3, height: int = 220) -> tuple[go.Figure, list[dict[str, Any]]]:
    columns = 2 if len(titles) == 4 and columns == 3 else min(columns, len(titles))
    rows = -(-len(titles) // columns)
    figure = make_subplots(
        rows,
        columns,
        figure=new_figure("", "", height=60 + height * rows),
        vertical_spacing=0.36 / rows,
        horizontal_spacing=0.1,
    )
    places = [{"row": 1 + i // columns, "col": 1 + i % columns} for i in range(len(titles))]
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


@quiet
def _densities(
    figure: go.Figure, place: dict[str, Any], samples: Mapping[str, Array], framed_by: Sequence[str], first: bool
) -> None:
    """Smoothed histograms over the range of the `framed_by` samples, on a log axis if that range is wide."""
    ends = np.array([np.nanquantile(samples[name], [0.005, 0.995], method="inverted_cdf") for name in framed_by]).clip(
        -1e300, 1e300
    )
    low, high = ends.min(), ends.max()
    log = bool(low >= 0 and high > 15 * np.nanquantile(samples[framed_by[0]], 0.15))
    low = max(low, high * 1e-40, 1e-300) if log else low
    edges = (
        np.geomspace(low, max(high, 2 * low), 81) if log else np.linspace(low, high + 1e-12 * abs(high) + 1e-300, 81)
    )
    for position, (name, values) in enumerate(samples.items()):
        share = gaussian_filter1d(np.histogram(values, edges)[0] / len(values), 1.5, mode="nearest")
        is_prior = name == "Prior" and len(samples) > 1
        shade = NEUTRAL if is_prior else colour(position - ("Prior" in samples and len(samples) > 1))
        line(
            figure,
            (edges[1:] + edges[:-1]) / 2,
            share,
            name,
            shade,
            "dash" if is_prior else "solid",
            legend=first and len(samples) > 1,
            fill="tozeroy",
            fillcolor=faint(shade, 0.1),
            hoverinfo="x+name",
            **place,
        )
    figure.update_xaxes(type="log" if log else "linear", nticks=5, **place).update_yaxes(
        showticklabels=False, showgrid=False, rangemode="tozero", **place
    )


def _titles(belief: Belief) -> list[str]:
    return [belief.title(marginal) for marginal in belief.marginals]


@quiet
def prior_plot(belief: Belief, life: Quantity | None, life_title: str) -> go.Figure:
    """Each proper prior, and the life that they imply together."""
    u = belief.draw(16_384)
    values = belief.values(u)
    samples = {
        title: values[:, i]
        for i, (title, marginal) in enumerate(zip(_titles(belief), belief.marginals))
        if marginal.proper
    }
    if life is not None and belief.proper:
        samples[life_title] = life.values(belief.theta(u))[:, 0]
    figure, places = _panels(list(samples) or ["No proper prior to draw"], height=180)
    for sample, place in zip(samples.values(), places):
        _densities(figure, place, {"Prior": sample}, ["Prior"], False)
    return figure


@quiet
def posterior_plot(posterior: Posterior, life: Quantity | None, life_title: str) -> go.Figure:
    """Each posterior over its prior, on the same vertical scale: a prior that lies flat had little say."""
    belief, prior_u = posterior.belief, posterior.belief.draw(65_536)
    prior_values = belief.values(prior_u)

    def after(position: int) -> Array:
        marginal = belief.marginals[position]
        if marginal.name not in posterior.space.spellings:
            return belief.values(posterior.u)[:, position]
        return posterior.marginal_sample(parameters(posterior.space, [marginal.spelling]))

    panels = {
        title: ({"Prior": prior_values[:, i]} if marginal.proper else {}) | {"Posterior": after(i)}
        for i, (title, marginal) in enumerate(zip(_titles(belief), belief.marginals))
    }
    if life is not None:
        before = {"Prior": life.values(belief.theta(prior_u))[:, 0]} if belief.proper else {}
        panels[life_title] = before | {"Posterior": posterior.marginal_sample(life)}
    figure, places = _panels(list(panels))
    for position, (samples, place) in enumerate(zip(panels.values(), places)):
        _densities(figure, place, samples, ["Posterior"], position == 0)
    return figure


def _names(posterior: Posterior) -> list[str]:
    return list(posterior.values)


def trace_plot(posterior: Mcmc) -> go.Figure:
    """One walker from each ensemble."""
    names = _names(posterior)
    figure, places = _panels(["Step"] * len(names), columns=2, height=200)
    for position, (name, place) in enumerate(zip(names, places)):
        for chain, values in enumerate(posterior.chains(name)[:8, :2000, 0]):
            line(
                figure,
                np.arange(1, len(values) + 1),
                values,
                f"Chain {chain + 1}",
                colour(chain),
                width=1,
                legend=position == 0,
                **place,
            )
        figure.update_yaxes(title_text=text(posterior.space.title(name)), **place)
    return figure


def r_hat_plot(posterior: Mcmc) -> go.Figure:
    figure = new_figure("Steps after burn-in", "Gelman-Rubin R-hat", log_x=True, height=340)
    for position, name in enumerate(_names(posterior)):
        steps, r_hat = posterior.r_hat_path(name, 8)
        line(figure, steps, r_hat, name, colour(position))
    line(figure, steps[[0, -1]], [R_HAT_GOAL] * 2, "Goal", NEUTRAL, "dash")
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
    figure, places = _panels([posterior.space.title(x) for x, _ in pairs], height=230)
    for (x, y), place in zip(pairs, places):
        marker: dict[str, Any] = {"color": faint(COLOURS[0], 0.45), "size": 4}
        figure.add_scatter(
            x=[draw[x] for draw in draws],
            y=[draw[y] for draw in draws],
            mode="markers",
            marker=marker,
            showlegend=False,
            name="",
            **place,
        )
        figure.update_yaxes(title_text=text(posterior.space.title(y)), title_standoff=2, **place)
    return figure


def predictive_plot(checks: Sequence[PredictiveCheck], unit: str) -> go.Figure:
    checks = checks[:MOST_LEVELS]
    figure, places = _panels([time_title(unit, f"Time at {check.label}") for check in checks])
    for position, (check, place) in enumerate(zip(checks, places)):
        band(figure, check.times, check.band[0], check.band[2], check.label, colour(position), **place)
        line(
            figure,
            check.times,
            check.band[1],
            "Predicted median",
            colour(position),
            "dot",
            1.5,
            legend=position == 0,
            **place,
        )
        line(
            figure, check.times, check.observed, "Observed", colour(position), legend=position == 0, shape="hv", **place
        )
    return figure.update_yaxes(title_text="Failures", col=1)
