"""The parametric bootstrap, replaying the test's own scheme and profile.

After Efron and Tibshirani (1993), An Introduction to the Bootstrap; for BCa, Efron (1987), JASA 82, 171.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from altcore.arrays import Array, Progress, no_progress, quiet
from altcore.errors import InputError
from altcore.inference.limits.wald import standard_errors, undetermined
from altcore.inference.observed import Repeatable
from altcore.models.quantities import Quantity
from altcore.numerics.newton import Maxima, maximise

MOST_RESAMPLES = 100_000


@dataclass(frozen=True)
class Resamples:
    """Refits of tests simulated from each fitted point: those of the first point, then of the second, and so on."""

    refits: Maxima
    scores: Array  # the gradient of each simulated test's log-likelihood at the point it came from
    each: int


def check_resamples(count: int) -> None:
    if not 19 <= count <= MOST_RESAMPLES:
        raise InputError(f"{count:,} resamples were asked for. Choose from 19 to {MOST_RESAMPLES:,}.")


def resample(
    test: Repeatable, theta: Array, bound: Array, each: int, rng: np.random.Generator, progress: Progress = no_progress
) -> Resamples:
    check_resamples(each)
    truths = np.repeat(theta, each, axis=0)
    refits = []
    scores = []
    size = test.at_once
    for start in range(0, len(truths), size):
        progress(start / len(truths))
        part = truths[start : start + size]
        likelihood = test.simulated(part, rng)
        scores.append(likelihood(part, order=1)[1])
        refits.append(maximise(likelihood, part, bound, iterations=60, tolerance=5e-7))
    return Resamples(Maxima.joined(refits), np.vstack(scores), each)


def _order_statistic(values: Array, probability: Array) -> Array:
    """The (n + 1) p-th smallest of the values along axis 1 that are not NaN; NaN if most are."""
    ordered = np.sort(values, axis=1)
    count = (~np.isnan(values)).sum(axis=1)
    position = np.clip((count + 1) * np.nan_to_num(probability) - 1, 0, np.maximum(count - 1, 0)).round(9)
    below, above = (np.take_along_axis(ordered, f(position).astype(int)[:, None], 1)[:, 0] for f in (np.floor, np.ceil))
    blended = np.where(np.isfinite(below + above), below + (position % 1) * (above - below), below + above)
    return np.where((2 * count >= values.shape[1]) & ~np.isnan(probability), blended, np.nan)


@quiet
def bootstrap_limits(
    method: str, peaks: Maxima, resamples: Resamples, quantity: Quantity, z: Array
) -> tuple[Array, Array]:
    """Working limits (fits, arguments, z), and how many refits (fits, arguments) gave no estimate.

    A refit in which the quantity runs off to infinity still counts on that side of a percentile or BCa interval.
    """
    shape = (len(peaks.theta), resamples.each, len(quantity.names))
    estimate, gradient, _ = quantity.derivatives(peaks.theta, 1)
    values, slopes, _ = quantity.derivatives(resamples.refits.theta, 1)
    lost = np.broadcast_to(~resamples.refits.levelled[:, None], values.shape).reshape(shape)
    away = undetermined(resamples.refits, slopes).reshape(shape)
    shift = values.reshape(shape) - estimate[:, None]
    failed = (lost | away | np.isnan(shift)).sum(axis=1)
    if method == "bootstrap-t":
        pivots = np.where(lost | away, np.nan, shift / standard_errors(resamples.refits, slopes).reshape(shape))
        limits = [-standard_errors(peaks, gradient) * _order_statistic(pivots, special.ndtr(-one)) for one in z]
        return estimate[..., None] + np.stack(limits, axis=-1), failed
    shift = np.where(lost, np.nan, np.where(away, np.inf * shift, shift))
    levels = list(z)
    if method == "bca":
        below = ((shift < 0).sum(axis=1) + 0.5) / ((~np.isnan(shift)).sum(axis=1) + 1)
        bias = special.ndtri(below)
        # Efron's acceleration: a sixth of the skewness of the score in the least favourable direction.
        score = resamples.scores.reshape(*shape[:2], -1) @ peaks.covariance @ gradient.transpose(0, 2, 1)
        score -= score.mean(axis=1, keepdims=True)
        acceleration = (score**3).mean(axis=1) / (score**2).mean(axis=1) ** 1.5 / 6
        levels = [bias + (bias + one) / np.maximum(1 - acceleration * (bias + one), 1e-6) for one in z]
    limits = [_order_statistic(shift, special.ndtr(level)) for level in levels]
    return estimate[..., None] + np.stack(limits, axis=-1), failed
