"""All that a result may ask of the layers above it, through `display.upper_layers`."""

from collections.abc import Callable
from importlib import import_module

from altcore.report.briefs import brief
from altcore.report.notebook import answer_for, plot, summary

__all__ = ["answer_for", "brief", "plot", "summary"]
_LOADED_LATE = {
    "plan_figure": "altcore.plots.planning",
    "review": "altcore.planning.review",
    "surface_plot": "altcore.plots.stopping",
    "verdict_over_looks": "altcore.following.looks",
    "history": "altcore.following.history",
    "forecast": "altcore.following.forecast",
}


def __getattr__(name: str) -> Callable[..., object]:
    """These load Plotly, the planner or the Bayesian libraries, which printing a fit should not wait for."""
    if name not in _LOADED_LATE:
        raise AttributeError(name)
    return getattr(import_module(_LOADED_LATE[name]), name)
