from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import altcore
from altcore import Design, Model, Scheme, fit, simulate
from altcore.inference.limits.methods import METHODS
from altcore.models import quantities
from tests.support import ARRHENIUS, celsius, codes, life_data, paper

CUT = stats.chi2.ppf(0.95, 1) / 2


@pytest.fixture(scope="module")
def exponential():
    """Eight failures of twenty units, whose exact limits come from a chi-square."""
    data = simulate(Model("exponential"), {"scale": 100}, Design([{}], [20], Scheme.of("type2", failures=8)), 3)
    return fit(Model("exponential"), data), 2 * (data.count @ data.lower) / stats.chi2.ppf([0.975, 0.025], 16)


@pytest.mark.parametrize("method, tolerance", [("bootstrap-t", 0.012), ("bca", 0.03), ("r-star", 0.002)])
def test_limits_reproduce_the_exact_chi_square(exponential, method, tolerance):
    # With 100,000 resamples, a limit's Monte Carlo error is 0.4% for bootstrap-t and 1% for BCa.
    mean = exponential[0].mean(interval=method, resamples=100_000)
    assert [mean.lower, mean.upper] == pytest.approx(exponential[1], rel=tolerance)


def test_percentile_bootstrap_follows_the_estimator_s_distribution(exponential):
    mean = exponential[0].mean(interval="bootstrap-p", resamples=100_000)
    assert [mean.lower, mean.upper] == pytest.approx(mean.estimate * stats.chi2.ppf([0.025, 0.975], 16) / 16, rel=0.012)


def test_profile_limits_of_b10_match_a_direct_search(motorettes, motorette_fit):
    x = 11604.518 / (motorettes.stresses["temperature_C"] + 273.15) - 11604.518 / 403.15

    def drop(life):
        def minus_loglik(free):
            law = stats.weibull_min(free[1], scale=life / (-np.log(0.9)) ** (1 / free[1]) * np.exp(free[0] * x))
            return -np.where(motorettes.failed, law.logpdf(motorettes.lower), law.logsf(motorettes.lower)).sum()

        return (
            motorette_fit.loglik
            + optimize.minimize(minus_loglik, [0.8, 3], method="Nelder-Mead", options={"fatol": 1e-10}).fun
        )

    life = motorette_fit.quantile(0.1, interval="profile")
    assert [drop(life.lower), drop(life.upper)] == pytest.approx([CUT, CUT], abs=1e-4)
    curve = motorette_fit.profile_curve(quantities.quantile(motorette_fit.space, 0.1, motorette_fit.use))
    assert curve.drop[[2, -3]] == pytest.approx([drop(value) for value in curve.values[[2, -3]]], abs=1e-5)


@pytest.mark.parametrize("preset", ["capacitors", "paper2", "paper4", "paper5"])
def test_profile_limits_of_parameters_match_refits_with_them_fixed(preset):
    model, data, _ = paper(preset)
    found = fit(model, data)
    for name, estimate in found.parameter_table(interval="profile").items():
        for limit in (estimate.lower, estimate.upper) if estimate.method != "fixed" else ():
            held = fit(replace(model, fixed={**model.fixed, name: limit}), data)
            assert found.loglik - held.loglik == pytest.approx(CUT, abs=1e-3), name


@pytest.mark.parametrize("method", ["profile", "r-star"])
def test_likelihood_limits_on_life_and_on_reliability_agree(motorette_fit, method):
    life = motorette_fit.quantile(0.1, interval=method)
    assert motorette_fit.reliability(life.lower, interval=method).lower == pytest.approx(0.9, abs=1e-4)
    assert motorette_fit.cdf(life.upper, interval=method).lower == pytest.approx(0.1, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_every_prediction_has_limits_in_range_and_one_side_matches_two(motorette_fit, method):
    asked = [
        ("quantile", 0.01),
        ("reliability", 3000),
        ("cdf", 9e4),
        ("hazard", 2e4),
        ("density", 2e4),
        ("mean",),
        ("acceleration_factor", celsius(190)),
    ]
    for name, *arguments in asked:
        predict = getattr(motorette_fit, name)
        both, lower, upper = (
            predict(*arguments, interval=method, level=level, sides=sides)
            for level, sides in [(0.9, "two"), (0.95, "lower"), (0.95, "upper")]
        )
        assert 0 < both.lower < both.estimate <= both.upper <= (1 if name in ("reliability", "cdf") else np.inf)
        assert (lower.lower, upper.upper) == pytest.approx((both.lower, both.upper), rel=1e-9)
        assert upper.lower == 0 and lower.upper == (1 if name in ("reliability", "cdf") else np.inf)


def test_wald_reliability_is_worked_on_the_probability_paper(motorettes):
    found = fit(Model("lognormal", ARRHENIUS), motorettes)
    (intercept, slope, sigma), x = found.values.values(), 11604.518 / 403.15
    z = (np.log(2e4) - intercept - slope * x) / sigma
    gradient = -np.array([1, x, z]) / sigma
    spread = 1.959964 * np.sqrt(gradient @ found.covariance.to_numpy() @ gradient)
    reliability = found.reliability(2e4, celsius(130), interval="wald")
    assert [reliability.lower, reliability.upper] == pytest.approx(stats.norm.sf([z + spread, z - spread]), rel=1e-6)


def test_an_open_limit_is_shown_as_open():
    b = fit(*paper("paper1")[:2]).parameter_table(interval="profile")["b"]
    assert b.upper_open and b.upper == np.inf and not b.lower_open and b.to_dict()["upper"] is None


def test_the_bootstrap_repeats_counts_failures_and_can_be_cancelled():
    model, times = Model("weibull", ARRHENIUS), [420, 500, 90, 150, 210, 260, 330, 500]
    data = life_data(times, np.array(times) < 500, [1, 7, 1, 1, 2, 2, 1, 1], temperature_C=[100] * 2 + [150] * 6)
    first, again, other = (
        fit(model, data, seed=seed).quantile(0.1, celsius(80), interval="bootstrap-p") for seed in (1, 1, 2)
    )
    assert first == again and first.lower != other.lower
    none_at_low = fit(model, data).reliability(500, celsius(100)).estimate ** 8
    assert first.failed_refits / 2000 == pytest.approx(none_at_low, abs=0.04) and "failed_refits" in codes(first)
    assert first.upper_open

    def cancel(share):
        raise altcore.Cancelled

    with pytest.raises(altcore.Cancelled):
        fit(model, data).quantile(0.1, celsius(80), interval="bca", progress=cancel)


def test_the_default_is_r_star_and_falls_back_by_name(motorette_fit):
    assert motorette_fit.quantile(0.1) == motorette_fit.quantile(0.1, interval="r-star")
    assert {estimate.method for estimate in motorette_fit.parameters.values()} == {"r-star"}
    assert fit(*paper("paper4")[:2]).quantile(0.1).method == "profile"


@pytest.mark.parametrize("level", [0.5, 0.53, 0.55, 0.6, 0.75])
def test_r_star_at_low_confidence_where_a_limit_may_cross_the_estimate(exponential, level):
    found = exponential[0]
    exact = 16 * found.mean().estimate / stats.chi2.ppf([level, 1 - level], 16)
    assert [
        found.mean(level=level, sides="lower").lower,
        found.mean(level=level, sides="upper").upper,
    ] == pytest.approx(exact, rel=0.002)
