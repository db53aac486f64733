"""Duty cycles so slow that life spans only a few, and lives that leap from one failure mode to another."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import altcore
from altcore import CompetingModes, Design, Mission, Model, Profile, Scheme
from altcore.models.likelihood import Likelihood
from altcore.simulation.expected import expected_sample
from tests.support import codes, volts

VOLTS = {"volts": "inverse_power"}
PLAIN = {"intercept": 5.3, "volts": -1.5, "shape": 1.8}
WEAR = {f"Wear.{name}": value for name, value in PLAIN.items()}
KINDS = {
    "plain": (Model("weibull", VOLTS), PLAIN),
    "weak": (Model("weibull", VOLTS, defective=True), PLAIN | {"p": 0.7}),
    "modes": (
        CompetingModes({"Wear": Model("weibull", VOLTS), "Arc": Model("lognormal", VOLTS)}),
        WEAR | {"Arc.intercept": 6.2, "Arc.volts": -3.0, "Arc.sigma": 0.6},
    ),
}
MILD = {"volts": 1}
HOT_START = Mission(volts(3, 1), durations=[10, 200])
FLAW_AND_WEAR = CompetingModes({"Flaw": Model("weibull", defective=True), "Wear": Model("weibull")})


def fitted(kind, *method, **options):
    model, values = KINDS[kind]
    data = altcore.simulate(model, values, Design(volts(1.5, 2.2, 3), [40] * 3, Scheme.of("type1", time=200)), 1)
    return altcore.fit(model, data, *method, **options)


def ends(estimate):
    return [estimate.lower, estimate.estimate, estimate.upper]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("interval", ["r-star", "profile", "bootstrap-p"])
def test_a_row_that_comes_after_the_upper_limit_changes_nothing(kind, interval):
    fit, cycle = fitted(kind), Mission(volts(1, 3), durations=[400, 100])
    limits = {"interval": interval, "resamples": 199}
    steady = fit.quantile(0.1, MILD, **limits)
    assert steady.upper < 400
    assert ends(fit.quantile(0.1, cycle, **limits)) == pytest.approx(ends(steady), rel=2e-3)
    assert np.exp(ends(fit.log_quantile(0.1, cycle, **limits))) == pytest.approx(ends(steady), rel=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_limits_on_life_and_on_the_fraction_failed_are_one_statement(kind):
    fit = fitted(kind, use=HOT_START)
    life = fit.quantile(0.15)
    assert [fit.cdf(life.lower).upper, fit.cdf(life.upper).lower] == pytest.approx([0.15, 0.15], rel=1e-3)
    lower_only = fit.quantile(0.15, level=0.975, sides="lower")
    assert (lower_only.lower, lower_only.upper) == (pytest.approx(life.lower), np.inf)


def test_limits_that_go_by_the_averaged_damage_warn_if_life_spans_few_cycles():
    fit, fast = fitted("plain"), Mission(volts(3, 1), durations=[0.1, 2])
    assert "few_cycles" in codes(fit.quantile(0.1, HOT_START, interval="wald"))
    assert "few_cycles" not in codes(fit.quantile(0.1, HOT_START))
    assert "few_cycles" not in codes(fit.quantile(0.1, fast, interval="wald"))
    for mission, warns in ((HOT_START, True), (fast, False)):
        problem = altcore.PlanningProblem(fit.model, PLAIN, mission, {"volts": 5}, units=100, duration=50)
        assert ("few_cycles" in codes(altcore.plan_test(problem))) == warns
        assert ("few_cycles" in codes(altcore.more_time(fit.used_at(mission), 100, preview=True))) == warns


@pytest.mark.parametrize("kind", KINDS)
def test_laplace_follows_a_slow_cycle_as_mcmc_does(kind):
    laplace, mcmc = (fitted(kind, method, use=HOT_START) for method in ("laplace", "mcmc"))
    for life in ends(mcmc.quantile(0.15)):
        assert laplace.probability_exceeds(0.15, life) == pytest.approx(mcmc.probability_exceeds(0.15, life), abs=0.02)
    assert ends(laplace.quantile(0.15)) == pytest.approx(ends(mcmc.quantile(0.15)), rel=0.05)


@pytest.mark.parametrize("kind", ["plain", "modes"])
def test_mean_life_under_a_slow_cycle(kind):
    fit, times = fitted(kind), np.linspace(1e-6, 3000, 30_001)
    area = integrate.trapezoid(fit.reliability(times, HOT_START, interval="wald").estimate, times)
    assert fit.mean(HOT_START).estimate == pytest.approx(area, rel=2e-4)
    never_reached = Mission(volts(1, 3), durations=[5000, 5000])
    assert ends(fit.mean(never_reached)) == pytest.approx(ends(fit.mean(MILD)), rel=1e-3)


@pytest.mark.parametrize("time", [5, 100, 300, np.inf])
def test_the_modes_shares_follow_the_cycle(time):
    fit = fitted("modes")
    steps = Profile.stepped([0, 10, 210, 220, 420, 430, 630, 640], volts(3, 1) * 4)

    def by_mode(ages, mode):
        quick = {"at": steps, "interval": "wald"}
        return fit.alone(mode).hazard(ages, **quick).estimate * fit.reliability(ages, **quick).estimate

    edges = np.minimum([1e-9, 10, 210, 220, 420, 430, 630, 640, 840], time)
    chances = [
        sum(integrate.fixed_quad(by_mode, a, b, (mode,), n=40)[0] for a, b in zip(edges, edges[1:]) if a < b)
        for mode in fit.model.modes
    ]
    found = fit.mode_shares(HOT_START, time, of_units=True)
    assert found.estimate == pytest.approx(chances, rel=2e-3)
    assert ((found.lower < found.estimate) & (found.estimate < found.upper)).all()


@pytest.mark.parametrize("method, wait", [("mle", 0), ("mle", 8000), ("mle", 8060), ("laplace", 0)])
def test_a_short_harsh_row_after_a_harmless_wait_only_adds_the_wait(method, wait):
    fit, harsh = fitted("modes", method), {"volts": 6}
    cycle = Mission(volts(1e-9, 6, 1e-9), durations=[wait, 60, 8700 - wait])
    assert np.subtract(ends(fit.mean(cycle)), wait) == pytest.approx(ends(fit.mean(harsh)), rel=0.015)
    assert ends(fit.mode_shares(cycle)[0]) == pytest.approx(ends(fit.mode_shares(harsh)[0]), rel=2e-3)


def test_a_percentile_near_time_zero_has_limits_where_time_may_be_negative():
    fit = altcore.fit(Model("generalized_logistic", VOLTS, fixed={"theta": 1}), fitted("plain").data)
    cycle = Mission(volts(1, 3), durations=[4000, 100])
    p = fit.cdf(0.01, MILD).estimate
    assert ends(fit.quantile(p, cycle)) == pytest.approx(ends(fit.quantile(p, MILD)), abs=0.05)
    assert ends(fit.mean(cycle)) == pytest.approx(ends(fit.mean(MILD)), rel=1e-3)


def flawed(wear_scale, weak=0.2):
    values = {"Flaw.scale": 10, "Flaw.shape": 1.5, "Flaw.p": weak, "Wear.scale": wear_scale, "Wear.shape": 3}
    return altcore.fit(FLAW_AND_WEAR, altcore.simulate(FLAW_AND_WEAR, values, Design([{}], [400]), 3), use={})


@pytest.mark.parametrize("wear_scale, weak", [(30, 0.5), (500, 0.2), (1e5, 0.7)])
def test_mean_life_across_the_leap_from_flaws_to_wear(wear_scale, weak):
    fit = flawed(wear_scale, weak)
    names = ("Flaw.scale", "Flaw.shape", "Flaw.p", "Wear.scale", "Wear.shape")
    centre = np.log([fit.parameters[name].estimate for name in names])
    clocks = np.linspace(-15, np.log(wear_scale) + 2, 4001)

    def mean(logs):
        scale, shape, p, wear, wear_shape = np.exp(logs)
        flaws = 1 - p * stats.weibull_min.cdf(np.exp(clocks), shape, scale=scale)
        return integrate.trapezoid(
            flaws * stats.weibull_min.sf(np.exp(clocks), wear_shape, scale=wear) * np.exp(clocks), clocks
        )

    def drop(logs):
        return fit.loglik - altcore.loglik(FLAW_AND_WEAR, fit.data, dict(zip(names, np.exp(logs))))

    lowest = optimize.minimize(
        lambda logs: np.log(mean(logs)),
        centre,
        method="SLSQP",
        bounds=[(each - 0.3, each + 0.3) for each in centre],
        constraints={"type": "ineq", "fun": lambda logs: stats.chi2.ppf(0.95, 1) / 2 - drop(logs)},
    )
    profile = fit.mean(interval="profile")
    assert profile.estimate == pytest.approx(mean(centre), rel=1e-6)
    assert profile.lower == pytest.approx(mean(lowest.x), rel=1e-3)
    # With 400 failures the adjustment is slight.
    assert fit.mean().method == "r-star" and ends(fit.mean()) == pytest.approx(ends(profile), rel=3e-3)


@pytest.mark.parametrize("wear_scale", [30, 500, 1e5])
def test_expected_data_have_no_expected_score_across_the_leap(wear_scale):
    fit = flawed(wear_scale)
    lives, theta = fit.observed.lives, fit.theta[None]
    _, score, hessian = Likelihood(lives, expected_sample(lives, theta, fit.observed.design.pools()))(theta)
    assert np.abs(score[0] / np.sqrt(-np.diag(hessian[0]))).max() < 1e-3
