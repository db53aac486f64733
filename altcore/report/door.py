"""All that a result may ask of the layers above it, through `display.presentation`."""

from collections.abc import Callable
from importlib import import_module

from altcore.report.briefs import brief
from altcore.report.notebook import answer_for, plot, summary

__all__ = ["answer_for", "brief", "plot", "summary"]
_FIGURES = {"plan_figure": "altcore.plots.planning", "surface_plot": "altcore.plots.stopping"}


def __getattr__(name: str) -> Callable[..., object]:
    """A plan's and a search's figures load Plotly and the planner, which printing a fit should not wait for."""
    if name not in _FIGURES:
        raise AttributeError(name)
    return getattr(import_module(_FIGURES[name]), name)
