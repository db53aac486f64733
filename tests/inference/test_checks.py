from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import altcore
from altcore import Design, Model, Profile, Scheme, fit, simulate
from altcore.failure_times.checks.goodness import statistics
from altcore.failure_times.checks.nonparametric import empirical
from altcore.failure_times.checks.residuals import moved_to
from altcore.models.distributions import DISTRIBUTIONS
from tests.support import ARRHENIUS, USE, paper, typical, volts


def test_kaplan_meier_matches_scipy(motorettes):
    found = empirical(motorettes.lower, motorettes.upper, motorettes.count)
    reference = stats.ecdf(stats.CensoredData.right_censored(motorettes.lower, ~motorettes.failed))
    assert found.fraction == pytest.approx(reference.cdf.evaluate(found.time))


def test_turnbull_by_hand():
    inspected = empirical(np.array([0.0, 1, 2]), np.array([1.0, 2, np.inf]), np.array([2.0, 3, 5]))
    assert inspected.fraction == pytest.approx([0.2, 0.5], abs=1e-8)
    # A unit failed by time 2 is shared between the two intervals as 1 : 3.
    overlapping = empirical(np.array([0.0, 1, 0, 2]), np.array([1.0, 2, 2, np.inf]), np.array([1.0, 3, 4, 2]))
    assert overlapping.fraction == pytest.approx([0.2, 0.8], abs=1e-8)


def test_statistics_of_complete_data_are_the_classical_ones():
    found = fit(Model("lognormal"), simulate(Model("weibull"), {"scale": 9, "shape": 2}, Design([{}], [30]), 1))
    u, rank = (
        np.sort(stats.lognorm(found.values["sigma"], scale=np.exp(found.values["intercept"])).cdf(found.data.lower)),
        np.arange(1, 31),
    )
    classical = stats.kstest(u, "uniform").statistic, -30 - np.mean((2 * rank - 1) * np.log(u * (1 - u[::-1])))
    assert statistics(found.observed.lives, found.peak.theta, found.observed.likelihood.sample)[0] == pytest.approx(
        classical
    )


@pytest.mark.parametrize(
    "scheme",
    [
        Scheme.of("type1", 70),
        Scheme.of("progressive", removals=[1] * 15),
        Scheme.of("inspections", inspections=[20, 40, 60, 90]),
    ],
)
def test_p_values_are_uniform_when_the_model_is_right(scheme):
    model, values = typical("weibull")
    fits = (
        fit(model, simulate(model, values, Design(volts(1, 2), [30, 30], scheme), seed), seed=seed + 999)
        for seed in range(100)
    )
    p_values = np.array([list(altcore.goodness_of_fit(found, resamples=39).p_values.values()) for found in fits])
    assert (
        p_values.mean(axis=0) == pytest.approx([0.5125] * 2, abs=0.09) and (p_values <= 0.05).mean(axis=0).max() < 0.12
    )


def test_a_wrong_distribution_is_found_out(motorettes):
    assert max(altcore.goodness_of_fit(fit(Model("exponential", ARRHENIUS), motorettes)).p_values.values()) < 0.05


def test_ratio_tests_against_separate_scipy_fits(motorettes, motorette_fit):
    tests = {test.kind: test for test in altcore.ratio_tests(motorette_fit)[::-1]}
    separate = 0.0
    for level in (1, 2, 3):
        part = motorettes.take(motorettes.level == level)
        law = stats.weibull_min(
            *stats.weibull_min.fit(stats.CensoredData.right_censored(part.lower, ~part.failed), floc=0)
        )
        separate += np.where(part.failed, law.logpdf(part.lower), law.logsf(part.lower)).sum()
    # Given a life of its own, the level without failures has a log-likelihood of zero.
    related = motorette_fit.loglik
    assert tests["common_shape"].statistic + tests["lack_of_fit"].statistic == pytest.approx(
        2 * (separate - related), abs=1e-4
    )
    assert (tests["common_shape"].df, tests["lack_of_fit"].df, tests["stress_effect"].df) == (2, 2, 1)
    assert "150 °C" in tests["common_shape"].note
    assert tests["sub_model"].statistic == pytest.approx(2 * (155.3333973992 - 146.2542960754), abs=1e-5)


def test_a_large_test_is_judged_by_chi_square():
    model, values = typical("weibull")
    test = altcore.ratio_tests(fit(model, simulate(model, values, Design(volts(1, 2, 3), [200] * 3), 1)))[-1]
    assert test.method == "chi-square" and test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1))


def test_simulated_p_values_agree_with_the_exact_f_tests_of_a_complete_lognormal():
    model, values = typical("lognormal")
    for seed in range(6):
        data = simulate(model, values | {"volts": -0.6}, Design(volts(1, 1.5, 2, 2.5, 3), [2] * 5), seed)
        tests = {test.kind: test for test in altcore.ratio_tests(fit(model, data))}
        for kind, added, spare in (("lack_of_fit", 3, 5), ("stress_effect", 1, 8)):
            exact = stats.f.sf(np.expm1(tests[kind].statistic / 10) * spare / added, added, spare)
            assert tests[kind].p_value == pytest.approx(exact, abs=3.5 * np.sqrt(exact * (1 - exact) / 99))


def test_lack_of_fit_under_steps_and_tests_that_cannot_be_made():
    model, values = typical("weibull")
    data = simulate(model, values | {"volts": -3}, Design([Profile.stepped([0, 50, 56], volts(1, 2, 8))], [400]), 1)
    tests = {
        test.kind: test for test in altcore.ratio_tests(fit(replace(model, stresses={"volts": "log_linear"}), data))
    }
    assert tests["lack_of_fit"].p_value < 0.001
    assert tests["common_shape"].p_value is None and "profile" in tests["common_shape"].note


@pytest.mark.parametrize("preset", ["capacitors", "paper1", "paper2", "paper3", "paper4", "paper5"])
def test_every_sample_can_be_checked(preset):
    model, data, use = paper(preset)
    found = fit(model, data, use=use)
    assert all(test.note or 0 <= test.p_value <= 1 for test in altcore.ratio_tests(found))
    assert 0 < min(altcore.goodness_of_fit(found, resamples=39).p_values.values()) <= 1


def test_ranking(motorettes, motorette_fit):
    ranking = altcore.rank_models(Model("lognormal", ARRHENIUS), motorettes, USE)
    assert {model.distribution for model in ranking.models} == set(DISTRIBUTIONS)
    assert ranking.models[0] == motorette_fit.model and ranking.table["aicc"][0] == pytest.approx(motorette_fit.aicc)
    assert ranking.table.dropna(subset="life")["aicc"].is_monotonic_increasing
    assert ranking.plausible_range[0] < 22797 < ranking.plausible_range[1]


def test_residuals_and_times_moved_to_use(motorettes, motorette_fit):
    # At a Weibull's maximum the Cox-Snell residuals add up to the number of failures.
    assert altcore.residuals(motorette_fit).cox_snell.sum() == pytest.approx(17, rel=1e-6)
    factor = motorette_fit.acceleration_factor({"temperature_C": 190}).estimate
    assert moved_to(motorette_fit).time[0] == pytest.approx(408 * factor)
