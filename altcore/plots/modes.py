"""Which failure mode takes over at which stress."""

import numpy as np
import plotly.graph_objects as go

from altcore.arrays import quiet
from altcore.data.names import axis_title
from altcore.inference.fit import Fit
from altcore.models import quantities
from altcore.numerics import tails
from altcore.plots.life_stress import StressAxis
from altcore.plots.theme import USE, colour, faint, line, new_figure, note

_GRID = 41


@quiet
def mode_share_plot(fit: Fit, name: str, p: float = 0.1) -> go.Figure:
    """Each mode's share of the failures by the percentile p, against one stress; any other is at use."""
    axis = StressAxis.of(fit, name, p)
    grid, shares = axis.grid(_GRID), []
    for stress, life in zip(axis.stresses(grid), axis.life(grid, tails.from_probability(p))):
        shares.append(fit.at_estimate(quantities.mode_shares, fit.model.named(stress), life))
    figure = new_figure(axis_title(name), f"Share of the failures by {quantities.life_name(p)}", height=320)
    for place, (mode, own) in enumerate(zip(fit.model.parts, np.transpose(shares))):
        shade = colour(place)
        line(figure, axis.across(grid), own, mode, shade, stackgroup="modes", fillcolor=faint(shade, 0.45))
    for at in axis.across(axis.at_use):
        line(figure, [at, at], [0, 1], "Use", USE, dash="dash", width=3, legend=False, hoverinfo="name")
        note(figure, at, 0.5, " Use", USE, position="middle right")
    return axis.label(figure).update_yaxes(range=[0, 1], tickformat=".0%")
