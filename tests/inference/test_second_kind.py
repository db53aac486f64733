"""Limits, Bayes, verdicts, missions, curves and reports serve a kind of test that they have never heard of."""

import numpy as np
import pytest
from scipy import optimize, stats

import altcore
from altcore import fitting
from altcore.fitting import as_posterior
from altcore.study.answer import Answer
from altcore.study.results import Results
from altcore.study.saving.file import Study
from altcore.study.specs import AnalysisSpec, RequirementSpec
from tests.inference.wear import Wear, WearData, WearModel
from tests.support import ARRHENIUS, celsius

MODEL, USE = WearModel("wear", ARRHENIUS), celsius(60)
HOT, TIME = np.repeat([80.0, 100.0, 120.0], 16), np.tile([200.0, 400.0, 600.0, 800.0], 12)


def pace(energy, temperature):
    """Wear a unit of time, over that at use."""
    return np.exp(energy * 11604.518 * (1 / 333.15 - 1 / (temperature + 273.15)))


DATA = WearData(TIME, HOT[:, None], np.random.default_rng(3).normal(TIME * pace(0.6, HOT) / 30_000, 0.04))


@pytest.fixture(autouse=True)
def known_kind(monkeypatch):
    monkeypatch.setitem(fitting.KINDS, WearData, Wear)


def depth(log_b10, energy, log_noise):
    noise = np.exp(log_noise)
    scale = np.exp(log_b10) / (1 + noise * stats.norm.ppf(0.1))
    return -stats.norm.logpdf(DATA.wear, TIME * pace(energy, HOT) / scale, noise).sum()


def least(function, start):
    return optimize.minimize(function, start, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})


def test_its_estimate_and_profile_limits_are_those_of_a_direct_search():
    life = altcore.fit(MODEL, DATA, use=USE).quantile(0.1)
    free = least(lambda point: depth(*point), [10, 0.6, -3])
    assert (life.method, life.estimate) == ("profile", pytest.approx(np.exp(free.x[0]), rel=1e-5))
    for limit in (life.lower, life.upper):
        held = least(lambda rest, limit=limit: depth(np.log(limit), *rest), free.x[1:])
        assert 2 * (held.fun - free.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


@pytest.mark.parametrize(
    "method, interval", [("mle", "bootstrap-t"), ("mle", "bca"), ("laplace", None), ("mcmc", None)]
)
def test_its_bootstrap_and_its_posterior_agree_with_the_profile(method, interval):
    profile = altcore.fit(MODEL, DATA, use=USE).quantile(0.1)
    found = altcore.fit(MODEL, DATA, method, use=USE).quantile(0.1, interval=interval)
    assert [found.lower, found.upper] == pytest.approx([profile.lower, profile.upper], rel=0.05)


@pytest.mark.parametrize("interval", ["r-star", "chi-square"])
def test_limits_that_it_lacks_are_refused(interval):
    with pytest.raises(altcore.InputError, match="limits need"):
        altcore.fit(MODEL, DATA, use=USE).quantile(0.1, interval=interval)


@pytest.mark.parametrize("method", ["mle", "laplace"])
def test_it_gets_a_verdict_under_a_mission(method):
    fit = altcore.fit(MODEL, DATA, method, use=altcore.Mission([USE, celsius(90)], shares=[0.8, 0.2]))
    values = fit.space.all_values(fit.theta)
    by_hand = fit.quantile(0.1, USE).estimate / (0.8 + 0.2 * pace(values["activation_energy"], 90))
    assert fit.quantile(0.1).estimate == pytest.approx(by_hand, rel=1e-6 if method == "mle" else 0.01)
    assert [fit.verdict(0.1, by_hand * k).result for k in (0.7, 1, 1.4)] == ["met", "undecided", "not_met"]


def test_it_gets_curves_a_summary_and_a_report():
    fit = altcore.fit(MODEL, DATA, use=USE)
    for kind in ("reliability", "hazard", "probability"):
        assert {"80 °C", "120 °C", "60 °C (use)"} <= {trace.name for trace in fit.plot(kind).data}
    summary = fit.summary(times=["1 year"], requirement="2 years")
    assert summary.sentences[0].startswith("B10 life at 60 °C is ") and "Requirement met" in summary
    assert "48 units were observed" in summary and "48 units were observed" in repr(fit)
    answer = Answer.of(fit, AnalysisSpec(use=USE), RequirementSpec(life=17_520))
    results = Results(Study(), DATA, answer)
    assert "Requirement met" in altcore.report_html(results) and results.to_dict()["verdict"]["result"] == "met"


def test_it_is_told_what_running_on_would_buy():
    fit = altcore.fit(MODEL, DATA, use=USE)
    life = fit.quantile(0.1).estimate
    surface = altcore.more_time(fit, 2000, log_scale=False, requirement=0.93 * life, times=[1000])
    assert surface.is_preview and (surface.life, surface.verdict_now) == (life, "undecided")
    rng, errors, passes = np.random.default_rng(1), [], []
    for values in map(fit.space.values, as_posterior(fit).some_draws(200)):
        scale = np.exp(values["intercept"] + values["temperature_C"] * 11604.518 / (HOT + 273.15))
        wear = np.append(DATA.wear, rng.normal((TIME + 1000) / scale, values["noise"]))
        later = altcore.fit(MODEL, WearData(np.append(TIME, TIME + 1000), np.tile(HOT, 2)[:, None], wear), use=USE)
        errors.append(later.quantile(0.1, interval="wald").se)
        passes.append(later.verdict(0.1, 0.93 * life).result == "met")
    assert surface.at(1000).typical_variance ** 0.5 == pytest.approx(np.median(errors), rel=0.1)
    assert surface.at(1000).chance_of_pass == pytest.approx(np.mean(passes), abs=0.08)
