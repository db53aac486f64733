"""Each distribution against mpmath, written straight from its definition."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from altcore.models import quantities
from altcore.models.distributions import DISTRIBUTIONS
from altcore.numerics import jet
from tests.support import SHAPES, predicted, typical


def normal_tails(z):
    return mp.ncdf(-z), mp.ncdf(z)


def from_log_survival(log_survival):
    return mp.exp(log_survival), -mp.expm1(log_survival)


def log_one_minus_exp(x):
    return mp.log(-mp.expm1(x)) if x > -1 else mp.log1p(-mp.exp(x))


# The survival and the distribution function of the standardised age w, each in a form that keeps its digits.
TAILS = {
    "weibull": lambda w, shape: from_log_survival(-mp.exp(shape * w)),
    "lognormal": lambda w, sigma: normal_tails(w / sigma),
    "loglogistic": lambda w, sigma: (1 / (1 + mp.exp(w / sigma)), 1 / (1 + mp.exp(-w / sigma))),
    "gamma": lambda w, shape: (
        mp.gammainc(shape, mp.exp(w), regularized=True),
        mp.gammainc(shape, 0, mp.exp(w), regularized=True),
    ),
    "inverse_weibull": lambda w, shape: from_log_survival(-mp.exp(-shape * w))[::-1],
    "birnbaum_saunders": lambda w, alpha: normal_tails((mp.exp(w / 2) - mp.exp(-w / 2)) / alpha),
    "kumaraswamy_weibull": lambda w, theta, beta, phi: from_log_survival(
        beta * log_one_minus_exp(theta * log_one_minus_exp(-mp.exp(phi * w)))
    ),
    "kumaraswamy_inverse_weibull": lambda w, b, d: from_log_survival(b * log_one_minus_exp(-mp.exp(-d * w))),
    "generalized_logistic": lambda w, gamma, theta: from_log_survival(-theta * mp.log1p(gamma / theta * mp.exp(w))),
}
AGES = np.array([-400, -60, -25, -9, -3, -0.7, 0.0, 0.4, 1.5, 2.6, 4, 8, 14])


def shapes_of(family, stretch=1.0):
    return [family.fixed.get(name, SHAPES[name] * stretch) for name in family.shapes]


@pytest.mark.parametrize("stretch", [0.2, 1.0, 3.0])
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_hazards_match_mpmath_deep_into_both_tails(name, stretch):
    family = DISTRIBUTIONS[name]
    shapes = shapes_of(family, stretch)
    ages = AGES[AGES > -12] if "inverse" in name or name == "birnbaum_saunders" else AGES

    def log_cumulative(w):
        surviving, failed = TAILS[family.parent or name](w, *map(mp.mpf, shapes))
        return mp.log(-mp.log(surviving) if surviving < 0.5 else -mp.log1p(-failed))

    with mp.workdps(80), np.errstate(all="ignore"):
        s, log_hazard = family.hazards(ages, *np.log(shapes))
        exact = [log_cumulative(mp.mpf(w)) for w in ages]
        slopes = [mp.diff(log_cumulative, mp.mpf(w), h=mp.mpf(10) ** -25) for w in ages]
        assert s == pytest.approx([float(value) for value in exact], rel=1e-10, abs=1e-10)
        assert log_hazard == pytest.approx([float(a + mp.log(b)) for a, b in zip(exact, slopes)], rel=1e-9, abs=1e-9)
        assert family.age(s, *np.log(shapes)) == pytest.approx(ages, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_derivatives_match_differences(name):
    family = DISTRIBUTIONS[name]
    ages, size, step = np.array([-30, -6, -1, 0.3, 2, 3.4]), 1 + len(family.shapes), 1e-5
    # Deeper than this, these families' values are too large for differences to resolve.
    ages = np.maximum(ages, -3) if "inverse" in name or name == "birnbaum_saunders" else ages

    def at(shift):
        inputs = [ages, *np.log(shapes_of(family))]
        with np.errstate(all="ignore"):
            s, log_hazard = family.hazards(*(jet.variable(x + shift[i], i, 2) for i, x in enumerate(inputs)))
            return jet.unpack(log_hazard - jet.exp(s), size)

    _, gradient, hessian = at(np.zeros(size))
    for i, shift in enumerate(np.eye(size) * step):
        up, down = at(shift), at(-shift)
        assert gradient[:, i] == pytest.approx((up[0] - down[0]) / (2 * step), rel=1e-6, abs=1e-6)
        assert hessian[:, i] == pytest.approx((up[1] - down[1]) / (2 * step), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    "name, law",
    [
        ("weibull", stats.weibull_min(1.8)),
        ("exponential", stats.expon()),
        ("rayleigh", stats.rayleigh(scale=0.5**0.5)),
        ("lognormal", stats.lognorm(0.6)),
        ("loglogistic", stats.fisk(1 / 0.6)),
        ("gamma", stats.gamma(1.8)),
        ("inverse_weibull", stats.invweibull(1.8)),
        ("birnbaum_saunders", stats.fatiguelife(0.5)),
        ("exponentiated_weibull", stats.exponweib(1.6, 1.4)),
    ],
)
def test_predictions_match_scipy(name, law):
    model, values = typical(name)
    at, times, fractions = {"volts": 1}, np.array([3.0, 70, 260]), np.array([1e-6, 0.1, 0.9])
    assert predicted(model, values, quantities.quantile, fractions, at) == pytest.approx(
        100 * law.ppf(fractions), rel=1e-9
    )
    assert predicted(model, values, quantities.reliability, times, at) == pytest.approx(law.sf(times / 100), rel=1e-9)
    assert predicted(model, values, quantities.cdf, times, at) == pytest.approx(law.cdf(times / 100), rel=1e-9, abs=0)
    assert predicted(model, values, quantities.density, times, at) == pytest.approx(
        law.pdf(times / 100) / 100, rel=1e-9
    )
    assert predicted(model, values, quantities.hazard, times, at) == pytest.approx(
        law.pdf(times / 100) / law.sf(times / 100) / 100, rel=1e-9
    )
    assert predicted(model, values, quantities.mean, at) == pytest.approx(100 * law.mean(), rel=1e-8)
    assert predicted(model, values, quantities.acceleration_factor, {"volts": 2}, at) == pytest.approx(2**1.2)


def test_generalized_logistic_mean_counts_its_mass_below_zero():
    model, values = typical("generalized_logistic")
    exact = 25 * (mp.digamma(1) - mp.digamma(1.6) - np.log(0.02 / 1.6))
    assert predicted(model, values, quantities.mean, {"volts": 1}) == pytest.approx(float(exact), rel=1e-8)


@pytest.mark.parametrize("name, shape", [("loglogistic", {"sigma": 1.01}), ("inverse_weibull", {"shape": 1.0})])
def test_a_mean_that_does_not_exist_is_infinite(name, shape):
    model, values = typical(name)
    assert predicted(model, values | shape, quantities.mean, {"volts": 1}) == np.inf
