"""The spending rule, the replayed history and the forecasts, against R, quadrature and closed forms."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import altcore
from altcore import InputError, Model, Scheme
from altcore.data.running import Timeline
from altcore.inference.spending import Spending
from altcore.study.samples.presets import preset_study
from tests.support import ROOT

ANSWERS = json.loads((ROOT / "tests" / "answers" / "running.json").read_text())
FILES = ROOT / "tests" / "fixtures" / "running"
MODEL = Model("weibull", {"temperature_C": "arrhenius"})
USE = {"temperature_C": 70}
LOOKS = {"looks": [600, 1000], "planned_end": 2500}


@pytest.fixture(scope="module")
def fit():
    return altcore.fit(MODEL, altcore.read_data(FILES / "running.csv"), use=USE)


def spend(times, informations, ends):
    spending, needed = Spending(0.9), []
    for time, information, end in zip(times, informations, ends):
        needed.append(spending.needed(time, end, information))
        spending = spending.after(time, end, information, needed[-1])
    return special.ndtri(needed), spending.risk


def chance_of_crossing(z, informations):
    correlation = np.sqrt(np.minimum.outer(informations, informations) / np.maximum.outer(informations, informations))
    return 1 - stats.multivariate_normal(cov=correlation, seed=0).cdf(z)


@pytest.mark.parametrize("case", ANSWERS["critical_values"])
def test_critical_values_and_the_risk_of_plain_looks(case):
    z, risk = spend(case["times"], case["information"], [case["planned_end"]] * 4)
    assert z == pytest.approx(case["z"], rel=1e-4) and risk == pytest.approx(0.1, rel=1e-6)
    assert spend(case["times"], case["information"], [math.inf] * 4)[1] == pytest.approx(
        case["risk_of_plain_looks"], rel=1e-4
    )


@pytest.mark.parametrize("seed", range(5))
def test_an_end_that_moves_leaves_earlier_looks_alone_and_spends_the_rest(seed):
    rng = np.random.default_rng(seed)
    times, informations = np.sort(rng.uniform(1, 9, 3)).tolist() + [14], np.cumsum(rng.uniform(1, 3, 4))
    z, risk = spend(times, informations, [10, 10, 14, 14])
    assert z[:2] == pytest.approx(spend(times[:2], informations, [10, 10])[0])
    assert risk == pytest.approx(0.1) and chance_of_crossing(z, informations) == pytest.approx(0.1, abs=2e-4)
    spent = 0.1 * (times[1] / 10) ** 2
    by_third = spent + (0.1 - spent) * (times[2] ** 2 - times[1] ** 2) / (14**2 - times[1] ** 2)
    assert chance_of_crossing(z[:3], informations[:3]) == pytest.approx(by_third, abs=2e-4)


def test_each_look_matches_survreg(fit):
    verdict = fit.verdict(0.1, 5700, interval="wald", **LOOKS)
    for look, right in zip(verdict.looks, ANSWERS["verdict"]["looks"], strict=True):
        assert (look.time, look.failures, look.result) == (right["time"], right["failures"], right["result"])
        for name in ("estimate", "confidence_used", "lower", "upper"):
            assert getattr(look, name) == pytest.approx(right[name], rel=1e-4)
    assert verdict.result == "undecided" and verdict.lower == verdict.looks[-1].lower
    assert "Look 3. To keep 90% over all your looks, this one needs 97.4%." in " ".join(repr(verdict).split())
    assert len(json.loads(json.dumps(verdict.to_dict()))["looks"]) == 3
    assert pickle.loads(pickle.dumps(verdict)).looks == verdict.looks


def test_the_history_matches_survreg(fit):
    right = ANSWERS["verdict"]["looks"]
    table = fit.history(0.1, times=[600, 1000, 1500], level=0.9, sides="lower", interval="wald")
    assert table["lower"].tolist() == pytest.approx([each["lower_if_only_look"] for each in right], rel=1e-4)
    assert table["failures"].tolist() == [12, 19, 27]
    assert fit.history()["estimate"].iloc[-1] == fit.quantile(0.1).estimate
    assert "Required: B10 at least 5,700 h" in [trace.name for trace in fit.plot("history", requirement=5700).data]


def test_one_look_at_the_end_is_the_plain_verdict_which_says_that_it_holds_once(fit):
    plain, ended = (fit.verdict(0.1, 5700, interval="wald", **more) for more in ({}, {"planned_end": 1500}))
    assert (plain.result, plain.lower) == (ended.result, pytest.approx(ended.lower)) and plain.result == "met"
    assert "single look" in " ".join(repr(plain).split()) and "single look" not in repr(ended)


@pytest.mark.parametrize("method, limits", [("mle", {}), ("mle", {"interval": "profile"}), ("laplace", {})])
def test_a_look_is_the_ordinary_verdict_at_its_confidence(fit, method, limits):
    found = altcore.fit(MODEL, fit.data, method, use=USE, seed=1)
    verdict = found.verdict(0.1, 5700, **LOOKS, **limits)
    assert 0.96 < verdict.confidence_used < 0.98
    assert verdict.lower == found.verdict(0.1, 5700, verdict.confidence_used, **limits).lower


def test_past_the_planned_end_the_real_risk_is_stated(fit):
    verdict = fit.verdict(0.1, 5700, interval="wald", looks=[600, 1000], planned_end=1000)
    informations = np.array([each["se_log"] ** -2 for each in ANSWERS["verdict"]["looks"]])
    z = special.ndtri([look.confidence_used for look in verdict.looks])
    assert verdict.overall_risk == pytest.approx(chance_of_crossing(z, informations), abs=2e-4)
    assert verdict.result == "met" and verdict.is_doubted and "Past the planned end" in " ".join(repr(verdict).split())


def test_with_no_failures_each_look_is_the_chi_square_bound_at_the_risk_allowed_by_then():
    data = altcore.LifeData(np.array([1000.0]), np.array([np.inf]), np.array([50]), time_unit="h")
    verdict = altcore.fit(Model("exponential"), data, use={}).verdict(0.1, 1000, looks=[500], planned_end=2000)
    risks = 0.1 * (np.array([500, 1000]) / 2000) ** 2
    right = 50 * np.array([500, 1000]) / -np.log(risks) * -math.log(0.9)
    assert [look.lower for look in verdict.looks] == pytest.approx(right)
    assert [look.result for look in verdict.looks] == ["undecided", "met"]


def test_a_look_before_any_estimate_spends_nothing(fit):
    early, without = (fit.verdict(0.1, 5700, looks=looks, planned_end=2500) for looks in ([1, 600], [600]))
    assert early.looks[0].lower is None and early.confidence_used == pytest.approx(without.confidence_used)


@pytest.mark.parametrize(
    "given, remedy",
    [
        ({"looks": [1600], "planned_end": 2500}, "Remove that time"),
        ({"looks": [1000], "planned_end": 900}, "Give a later end"),
        ({"looks": [1000]}, "Give that end"),
        ({"looks": [-1], "planned_end": 2500}, "counted from its start"),
        ({"planned_end": math.nan}, "Give"),
    ],
)
def test_bad_looks_get_a_remedy(fit, given, remedy):
    with pytest.raises(InputError, match=remedy):
        fit.verdict(0.1, 5700, **given)


@pytest.mark.parametrize("time, read_out", [(500, 500), (700, 500), (250, 250), (1000, 1000)])
def test_with_read_outs_an_earlier_state_is_the_test_stopped_at_the_last_read_out(time, read_out):
    lives = np.random.default_rng(0).weibull(1.5, 60) * 900

    def read(times):
        edges = np.array([0.0, *times, np.inf])
        place = np.searchsorted(edges, lives)
        scheme = Scheme.of("inspections", inspections=times)
        return altcore.LifeData(edges[place - 1], edges[place], np.ones(60, dtype=int), scheme=scheme)

    schedule = [250, 500, 750, 1000, 1250]
    then, right = Timeline(read(schedule)).as_of(time), read([each for each in schedule if each <= read_out])
    assert then.lower.tolist() == right.lower.tolist() and then.upper.tolist() == right.upper.tolist()


def test_the_chance_of_a_pass_uses_the_confidence_of_the_next_look(fit):
    plain, strict = (
        altcore.more_time(fit, 1000, requirement=5700, times=[100, 1000], tests=64, **more) for more in ({}, LOOKS)
    )
    needed = strict.table["confidence_needed"]
    assert needed[0] > 0.96 and 0.9 < needed[1] < 0.94
    assert strict.at(100).chance_of_pass < plain.at(100).chance_of_pass - 0.2
    assert (plain.verdict_now, strict.verdict_now) == tuple(
        fit.verdict(0.1, 5700, **more).result for more in ({}, LOOKS)
    )


def test_forecasts_match_quadrature(fit):
    right = ANSWERS["forecast"]
    model = MODEL.at_reference({"temperature_C": right["reference_C"]})
    posterior = altcore.fit(model, fit.data, "mcmc", right["priors"], seed=0, use=USE)
    on_test, in_service = posterior.forecast(600), posterior.forecast(5700, units=200)
    for found, wanted in ((on_test, right["in_the_test"]), (in_service, right["in_service"])):
        assert found.expected == pytest.approx(wanted["expected"], rel=0.02)
        assert (found.lower, found.upper) == pytest.approx((wanted["lower"], wanted["upper"]), abs=1)
    assert on_test.by_level["expected"].sum() == pytest.approx(on_test.expected)
    assert "expect 7 failures" in repr(on_test)


def test_a_forecast_is_wider_than_the_estimate_alone_would_give(fit):
    found = fit.forecast("1 year", units=10_000)
    low, high = stats.binom(10_000, 1 - fit.reliability(8766).estimate).interval(0.9)
    assert found.lower < low / 2 and found.upper > 2 * high


@pytest.mark.parametrize("given", [{"time": 0}, {"time": 10, "units": 0}, {"time": 10, "level": 2}])
def test_a_bad_forecast_is_refused(fit, given):
    with pytest.raises(InputError, match="Give"):
        fit.forecast(**given)


def test_a_look_before_the_first_read_out_is_none():
    study = preset_study("read-outs")
    fit = altcore.fit(study.model.build(), study.data.build(), use=study.analysis.use)
    assert len(fit.verdict(0.1, 5000, looks=[1], planned_end=fit.observed.age).looks) == 1
