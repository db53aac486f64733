"""The measures of a simulation study."""

import pandas as pd
import plotly.graph_objects as go

from altcore.estimator_trials.experiment import STUDY_METHODS
from altcore.plots.theme import NEUTRAL, colour, line, new_figure, text

MEASURES = {
    "coverage": "Limits hold the truth",
    "lower_too_high": "Lower limit above the truth",
    "upper_too_low": "Upper limit below the truth",
    "mean": "Mean estimate",
    "relative_absolute_bias": "Relative absolute bias",
    "mse": "Mean squared error",
    "rmse": "Root mean squared error",
    "relative_error": "Relative error (RMSE / truth)",
    "length": "Interval length",
    "no_estimate": "Share with no estimate",
    "no_limits": "Share with no limits",
    "open_ended": "Share open-ended",
}


def simulation_plot(table: pd.DataFrame, quantity: str, measure: str, level: float) -> go.Figure:
    """One measure against sample size, with bars of two Monte Carlo errors."""
    rows = table[table["quantity"] == quantity]
    figure = new_figure("Units on test", f"{MEASURES[measure]}: {quantity}", height=380)
    for position, (method, own) in enumerate(rows.groupby("method", sort=False)):
        error = {"type": "data", "array": 2 * own[f"{measure}_mc"], "thickness": 1}
        line(
            figure,
            own["units"],
            own[measure],
            STUDY_METHODS[str(method)],
            colour(position),
            mode="lines+markers",
            error_y=error,
        )
    goals = {
        "coverage": level,
        "lower_too_high": (1 - level) / 2,
        "upper_too_low": (1 - level) / 2,
        "mean": rows["truth"].iloc[0],
    }
    if measure in goals:
        line(
            figure,
            [0.95 * rows["units"].min(), 1.03 * rows["units"].max()],
            [goals[measure]] * 2,
            "Truth" if measure == "mean" else "As promised",
            NEUTRAL,
            dash="dash",
        )
    figure.update_xaxes(tickvals=rows["units"].unique(), ticktext=list(map(text, rows["units"].unique())))
    return figure.update_yaxes(tickformat="" if measure in ("mean", "mse", "rmse", "length") else ".1%")
