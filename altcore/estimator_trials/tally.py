"""Running sums of a simulation study, so memory does not grow with the number of runs."""

from collections.abc import Iterator

import numpy as np

from altcore.arrays import Array, quiet

_SUMS = ("runs", "estimates", "error", "error2", "error4", "limits", "low", "high", "closed", "length", "length2")


@quiet
def tally(results: Array, truth: Array) -> Array:
    """(sums, targets) from (runs, targets, 3). Tallies add."""
    estimate, lower, upper = results.transpose(2, 0, 1)
    has_estimate = np.isfinite(estimate)
    has_limits = ~np.isnan(lower) & ~np.isnan(upper)
    error = np.where(has_estimate, estimate - truth, 0.0)
    closed = np.isfinite(upper - lower)
    length = np.where(closed, upper - lower, 0.0)
    parts = (
        np.ones(error.shape),
        has_estimate,
        error,
        error**2,
        error**4,
        has_limits,
        has_limits & (lower > truth),
        has_limits & (upper < truth),
        closed,
        length,
        length**2,
    )
    return np.array([part.sum(axis=0) for part in parts])


def _mean(total: float, squares: float, count: float) -> tuple[float, float]:
    mean = total / count
    return mean, np.sqrt(max(squares / count - mean**2, 0.0) / (count - 1))


def summarise(sums: Array, truth: Array) -> Iterator[dict[str, float]]:
    """For each target, every measure and, as `<measure>_mc`, its Monte Carlo error."""
    for column, true in zip(sums.T, truth):
        s = dict(zip(_SUMS, column))
        with np.errstate(all="ignore"):
            bias, bias_mc = _mean(s["error"], s["error2"], s["estimates"])
            mse, mse_mc = _mean(s["error2"], s["error4"], s["estimates"])
            rmse = np.sqrt(mse)
            rmse_mc = mse_mc / (2 * np.sqrt(mse))
            size = abs(true) or np.nan
            sd = bias_mc * np.sqrt(s["estimates"])
            missed = s["low"] + s["high"]
            measures = {
                "mean": (true + bias, bias_mc),
                "sd": (sd, rmse_mc),
                "relative_absolute_bias": (abs(bias) / size, bias_mc / size),
                "mse": (mse, mse_mc),
                "rmse": (rmse, rmse_mc),
                "relative_error": (rmse / size, rmse_mc / size),
                "length": _mean(s["length"], s["length2"], s["closed"]),
                "coverage": _mean(s["limits"] - missed, s["limits"] - missed, s["limits"]),
                "lower_too_high": _mean(s["low"], s["low"], s["limits"]),
                "upper_too_low": _mean(s["high"], s["high"], s["limits"]),
                "no_estimate": _mean(s["runs"] - s["estimates"], s["runs"] - s["estimates"], s["runs"]),
                "no_limits": _mean(s["runs"] - s["limits"], s["runs"] - s["limits"], s["runs"]),
                "open_ended": _mean(s["limits"] - s["closed"], s["limits"] - s["closed"], s["limits"]),
            }
        row = {"truth": true, "runs": int(s["runs"])}
        for name, (value, error) in measures.items():
            row |= {name: float(value), f"{name}_mc": float(error)}
        yield row
