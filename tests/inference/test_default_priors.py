"""A default prior is not evidence."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import altcore
from altcore import Model
from altcore.inference.bayes.stated_priors import fit_with
from tests.support import ARRHENIUS, celsius, faulty_numbers, life_data, paper

WEIBULL = Model("weibull", ARRHENIUS)


@pytest.mark.parametrize("method", ["laplace", "mcmc"])
def test_failures_at_one_level_show_no_more_than_their_profile_limit(method):
    fit = altcore.fit(WEIBULL, faulty_numbers("one_level"), method, use=celsius(55))
    verdict = fit.verdict(0.1, "1000 years")
    assert (verdict.result, verdict.guarded) == ("undecided", True)
    by_t = stats.norm.cdf(stats.t.ppf(0.9, 2 * fit.data.failures))
    plain, widened = (fit.by_likelihood.verdict(0.1, 1, level, interval="profile").lower for level in (0.9, by_t))
    assert plain == pytest.approx(51_500, rel=0.002) and verdict.lower == pytest.approx(widened)
    assert [fit.verdict(0.1, life).result for life in (30_000, 52_000)] == ["met", "undecided"]


def test_a_group_without_failures_shows_no_more_than_its_profile_limit():
    model, use = Model("weibull", ARRHENIUS | {"supplier": "factor"}), celsius(70) | {"supplier": "B"}
    fit = altcore.fit(model, faulty_numbers("group_no_failures"), "laplace", use=use)
    verdict, profile = fit.verdict(0.1, 4000), fit.by_likelihood.verdict(0.1, 4000, interval="profile")
    assert verdict.result == "undecided" and verdict.lower <= profile.lower == pytest.approx(1896, rel=0.002)


def test_a_mode_with_failures_at_one_level_is_guarded_too():
    data = faulty_numbers("group_no_failures")
    data = data.take(data.labels["supplier"] == "A")
    data = replace(
        data, labels={"mode": np.where(data.failed, np.where(data.lower < 600, "a", "b"), "")}, mode_column="mode"
    )
    model = altcore.CompetingModes({"a": WEIBULL, "b": WEIBULL})
    by_profile = altcore.fit(model, data, use=celsius(70)).verdict(0.1, 1, interval="profile").lower
    posterior = altcore.fit(model, data, "laplace", use=celsius(70))
    assert posterior.verdict(0.1, 1.01 * by_profile).result == "undecided"
    assert posterior.without("b").verdict(0.1, 1e9).result != "met"


@pytest.mark.parametrize("priors", [None, {"shape": "between(1, 3)"}, {"activation_energy": "uniform(0.2, 3)"}])
def test_a_verdict_and_its_limits_agree_and_are_never_bolder_than_the_posterior(priors):
    fit = altcore.fit(WEIBULL, faulty_numbers("four_failures"), "laplace", priors, use=celsius(60))
    credible = fit.quantile(0.1, level=0.8)
    verdict = fit.verdict(0.1, 8000)
    assert 0 < verdict.lower <= credible.lower * (1 + 1e-9) and verdict.upper >= credible.upper * (1 - 1e-9)
    assert [fit.verdict(0.1, verdict.lower * k).result for k in (0.98, 1.02)] == ["met", "undecided"]


def test_stated_priors_are_neither_weighed_nor_guarded():
    model, data, use = paper("motorettes")
    priors = {"at_reference": "between(500, 9000)", "activation_energy": "between(0.6, 1)", "shape": "between(1, 4)"}
    fit = altcore.fit(model, data, "laplace", priors, use=use)
    verdict = fit.verdict(0.1, 10_000)
    assert not fit.prior_factor and not verdict.guarded
    assert verdict.lower == fit.quantile(0.1, level=0.9, sides="lower").lower
    assert not altcore.fit(model, data, "laplace", {"activation_energy": "between(0.6, 1)"}).prior_factor


def test_the_guard_is_the_profile_of_the_likelihood_times_the_stated_priors():
    data = faulty_numbers("one_level")
    fit = altcore.fit(WEIBULL, data, "laplace", {"activation_energy": "normal(0.9, 0.2)"}, use=celsius(55))
    lower = (
        fit_with(fit.stated_priors, fit.observed, fit.theta[None])
        .quantile(0.1, celsius(55), level=0.9, sides="lower", interval="profile")
        .lower
    )
    x = 11604.518 * (1 / (data.stresses["temperature_C"] + 273.15) - 1 / 328.15)

    def depth(log_b10, energy, log_shape):
        shape = np.exp(log_shape)
        life = stats.weibull_min(shape, scale=np.exp(log_b10 + energy * x) / (-np.log(0.9)) ** (1 / shape))
        terms = np.where(data.failed, life.logpdf(data.lower), life.logsf(data.lower))
        return -data.count @ terms + ((energy - 0.9) / 0.2) ** 2 / 2

    free = optimize.minimize(lambda point: depth(*point), [12, 0.9, 0.5])
    held = optimize.minimize(lambda rest: depth(np.log(lower), *rest), [0.8, 0.5])
    assert np.sqrt(2 * (held.fun - free.fun)) == pytest.approx(stats.norm.ppf(0.9), abs=2e-3)


def test_the_censoring_factor_is_the_root_of_the_determinant_of_the_expected_failures():
    fit = altcore.fit(WEIBULL, faulty_numbers("four_failures"), "laplace")
    data, theta = fit.data, fit.some_draws(6)
    x = np.column_stack(
        [np.ones(len(data.level_rows)), 11604.518 / (data.stresses["temperature_C"][data.level_rows] + 273.15)]
    )
    direct = []
    for values in map(fit.space.values, theta):
        scales = np.exp(x @ [values["intercept"], values["temperature_C"]])
        expected = data.per_level(data.count) * stats.weibull_min.cdf(
            data.longest_times(), values["shape"], scale=scales
        )
        direct.append(np.linalg.slogdet((x.T * expected) @ x)[1] / 2)
    value, gradient, hessian = fit.prior_factor(theta)
    assert value - value[0] == pytest.approx(np.array(direct) - direct[0], abs=1e-3)
    ahead, behind = (fit.prior_factor(theta[2] + step * np.eye(3)) for step in (1e-4, -1e-4))
    assert gradient[2] == pytest.approx((ahead[0] - behind[0]) / 2e-4, abs=1e-4)
    assert hessian[2] == pytest.approx((ahead[1] - behind[1]) / 2e-4, abs=1e-3)


def test_without_censoring_the_default_priors_are_as_shown():
    complete = life_data([100, 180, 260, 700, 900, 1500], temperature_C=[125] * 3 + [95] * 3)
    assert not altcore.fit(WEIBULL, complete, "laplace").prior_factor
