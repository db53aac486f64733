"""Building blocks that stay accurate deep in both tails.

Probabilities travel as s = ln H, the log cumulative hazard: S = exp(-e^s), and F is e^s where it is tiny.
A `standard` function maps its argument z to (ln H, ln dH/dz).
"""

import numpy as np
from scipy import special

from altcore.arrays import Array
from altcore.numerics import jet
from altcore.numerics.jet import Jet, Num

MEDIAN = np.log(np.log([[2.0]]))  # ln H when half have failed
_FAR = 33.0  # beyond this, exp(-x) is lost in rounding next to 1
_LN_FAR = np.log(_FAR)
_LN_SQRT_2PI = 0.5 * np.log(2 * np.pi)


def from_probability(fraction_failed: Array | float) -> Array:
    return np.log(-np.log1p(-np.asarray(fraction_failed, dtype=float)))


def to_probability(s: Array) -> Array:
    return -np.expm1(-np.exp(np.minimum(s, 700.0)))


def log1mexp(x: Num) -> Num:
    """ln(1 - e^x) for x <= 0."""
    v = jet.value(x)
    result = -np.log1p(1 / np.expm1(np.abs(v)))
    if not isinstance(x, Jet):
        return result
    slope = -np.exp(v - result)
    return x.chain(result, slope, slope * (1 - slope))


def log_cdf(s: Num) -> Num:
    """ln F from ln H."""
    v = jet.value(s)
    hazard = np.exp(np.clip(v, -_FAR, 700.0))
    result = np.where(v < -_FAR, v, log1mexp(-hazard))
    if not isinstance(s, Jet):
        return result
    slope = hazard / np.expm1(hazard)
    return s.chain(result, slope, slope * (1 - hazard - slope))


def flip(s: Array) -> Array:
    """ln(-ln F) from ln(-ln S). It is its own inverse."""
    return np.where(s > _LN_FAR, -np.exp(s), np.log(-log_cdf(s)))


def flip_with_slope(s: Num) -> tuple[Num, Num]:
    """`flip(s)`, and the log of minus its derivative."""
    v = np.asarray(jet.value(s))
    hazard = np.exp(np.maximum(v, -2 * _FAR))
    high = v > _LN_FAR
    # Clipping keeps NumPy off its slow path for infinities; the clipped entries are then replaced.
    minus_log_cdf = np.maximum(np.log1p(1 / np.expm1(np.clip(hazard, 1e-15, 2 * _FAR))), -v)
    flipped = np.log(minus_log_cdf)
    log_slope = v + minus_log_cdf - hazard - flipped
    if high.any():
        flipped = np.where(high, -hazard, flipped)
        log_slope = np.where(high, v, log_slope)
    if not isinstance(s, Jet):
        return flipped, log_slope
    slope, low = -np.exp(log_slope), v < -_FAR
    first = np.where(high, 1.0, np.where(low, -slope, 1 - hazard + (minus_log_cdf - 1) * slope))
    bend = slope * first
    second = np.where(
        high, 0.0, np.where(low, slope * slope, minus_log_cdf * slope * slope + (minus_log_cdf - 1) * bend - hazard)
    )
    return s.chain(flipped, slope, bend), s.chain(log_slope, first, second)


def from_both_tails(log_failed: Num, log_surviving: Num) -> Num:
    """ln H from ln F and ln S, by whichever keeps its digits."""
    early = flip_with_slope(jet.log(-log_failed))[0]
    return jet.where(jet.value(log_failed) < -0.7, early, jet.log(-log_surviving))


def _log_cumulative(z: Jet, s: Array, log_hazard: Array, log_hazard_slope: Array) -> Jet:
    slope = np.exp(log_hazard - s)
    return z.chain(s, slope, slope * (log_hazard_slope - slope))


def smallest_extreme(z: Num) -> tuple[Num, Num]:
    return z, z


def largest_extreme(z: Num) -> tuple[Num, Num]:
    s, log_slope = flip_with_slope(-z)
    return s, s + log_slope


def logistic(z: Num) -> tuple[Num, Num]:
    v = jet.value(z)
    shared = np.log1p(np.exp(-np.abs(v)))
    s = np.where(v < -_FAR, v, np.log(np.maximum(v, 0) + shared))
    log_hazard = np.minimum(v, 0) - shared
    if not isinstance(z, Jet):
        return s, log_hazard
    surviving = np.exp(log_hazard - v)
    return _log_cumulative(z, s, log_hazard, surviving), z.chain(log_hazard, surviving, surviving * (surviving - 1))


def logistic_inverse(s: Array) -> Array:
    return np.exp(s) + log_cdf(s)


def normal(z: Num) -> tuple[Num, Num]:
    v = jet.value(z)
    # erfcx gives the smaller tail over the density, so nothing cancels at either end.
    half_square = 0.5 * v * v
    log_ratio = np.log(0.5 * special.erfcx(np.abs(v) * np.sqrt(0.5)))
    log_tail = log_ratio - half_square
    cumulative = np.where(v > 0, -log_tail, -np.log1p(-np.exp(log_tail)))
    s = np.where(v < -9, log_tail, np.log(cumulative))
    log_hazard = np.where(v > 0, -log_ratio, cumulative - half_square) - _LN_SQRT_2PI
    if not isinstance(z, Jet):
        return s, log_hazard
    hazard = np.exp(log_hazard)
    excess = np.where(v > 1e4, 1 / v, hazard - v)
    bend = np.where(v > 1e2, -excess * excess, hazard * excess - 1)
    return _log_cumulative(z, s, log_hazard, excess), z.chain(log_hazard, excess, bend)


def normal_inverse(s: Array) -> Array:
    return np.where(s < -_FAR, special.ndtri_exp(s), -special.ndtri_exp(-np.exp(s)))


def log_normal_density(z: Num) -> Num:
    against = -jet.value(z)
    result = -0.5 * against * against - _LN_SQRT_2PI
    return z.chain(result, against, -1.0) if isinstance(z, Jet) else result


def log_normal_cdf(z: Num) -> Num:
    result = special.log_ndtr(jet.value(z))
    if not isinstance(z, Jet):
        return result
    slope = np.exp(log_normal_density(z.value) - result)
    return z.chain(result, slope, -slope * (z.value + slope))


def log_gamma(x: Num) -> Num:
    if not isinstance(x, Jet):
        return special.gammaln(x)
    return x.chain(special.gammaln(x.value), special.digamma(x.value), special.zeta(2, x.value))


def _gamma_tails(w: Array, log_shape: Array) -> tuple[Array, Array]:
    w, shape = np.broadcast_arrays(np.atleast_1d(w), np.exp(log_shape))
    x = np.exp(w)
    upper = (x > shape) & (w > -700)
    tail = np.empty(x.shape)
    tail[upper] = special.gammaincc(shape[upper], x[upper])
    tail[~upper] = special.gammainc(shape[~upper], x[~upper])
    s = np.log(np.where(upper, -np.log(tail), -np.log1p(-tail)))
    log_density = shape * w - x - special.gammaln(shape)
    if (deep := ~upper & ((tail < 1e-280) | (w < -700))).any():
        k = shape[deep]
        log_tail = log_density[deep] + np.log(special.hyp1f1(1.0, k + 1, x[deep]) / k)
        s[deep] = flip(np.log(-log_tail))
    log_hazard = log_density + np.exp(s)
    if (deep := upper & (tail < 1e-280)).any():
        k, far = shape[deep], x[deep]
        fraction = np.zeros(len(k))
        for n in range(40, 0, -1):  # Legendre's continued fraction
            fraction = n * (k - n) / (far + 2 * n + 1 - k + fraction)
        log_hazard[deep] = np.log(far + 1 - k + fraction)
        s[deep] = np.log(log_hazard[deep] - log_density[deep])
    return s, log_hazard


def gamma(w: Num, log_shape: Num) -> tuple[Num, Num]:
    """The gamma law of e^w. Its derivatives in the shape have no closed form, so those are central differences."""
    v = jet.value(w)
    k = jet.value(log_shape)
    s, log_hazard = _gamma_tails(v, k)
    if not isinstance(w, Jet) and not isinstance(log_shape, Jet):
        return s, log_hazard
    s_k = s_kk = h_k = h_kk = np.zeros(())
    shape, x = np.exp(k), np.exp(v)
    if isinstance(log_shape, Jet):
        step = 2e-4 / np.sqrt(1 + shape)
        s_up, h_up = _gamma_tails(v, k + step)
        s_down, h_down = _gamma_tails(v, k - step)
        s_k = (s_up - s_down) / (2 * step)
        s_kk = (s_up - 2 * s + s_down) / step**2
        h_k = (h_up - h_down) / (2 * step)
        h_kk = (h_up - 2 * log_hazard + h_down) / step**2
    hazard = np.exp(log_hazard)
    s_w = np.exp(log_hazard - s)
    h_w = shape - x + hazard
    s_wk = s_w * (h_k - s_k)
    h_wk = shape + hazard * h_k
    inner = [w, log_shape]
    return (
        jet.compose(s, [s_w, s_k], [[s_w * (h_w - s_w), s_wk], [s_wk, s_kk]], inner),
        jet.compose(log_hazard, [h_w, h_k], [[hazard * h_w - x, h_wk], [h_wk, h_kk]], inner),
    )


def gamma_inverse(s: Array, log_shape: Array) -> Array:
    s, log_shape = np.broadcast_arrays(np.atleast_1d(s), log_shape)
    shape, upper = np.exp(log_shape), s > 0
    x = np.empty(s.shape)
    x[upper] = special.gammainccinv(shape[upper], np.exp(-np.exp(s[upper])))
    x[~upper] = special.gammaincinv(shape[~upper], to_probability(s[~upper]))
    w = np.log(x)
    deep = np.isfinite(s) & ((s < -600) | (s > 6.4) | (x < 1e-280))
    if deep.any():
        k, target = shape[deep], s[deep]
        guess = np.where(target > 6.4, np.logaddexp(target, np.log(k)), (log_cdf(target) + special.gammaln(k + 1)) / k)
        for _ in range(8):
            reached, log_hazard = _gamma_tails(guess, log_shape[deep])
            guess = guess - (reached - target) * np.exp(reached - log_hazard)
        w[deep] = guess
    return w
