import numpy as np
import pandas as pd
import pytest

import altcore
from tests.degradation.published import ANSWERS, data_of, fit_of, frame_of, model_of, named, needed, of_kinds

pytestmark = needed
OURS = {"sigma": "sigma", "q": "power", "sd_u0": "sd_start", "sd_u1": "sd_rate", "rho": "correlation"}


def codes(result):
    return {warning.code for warning in result.warnings}


@of_kinds("destructive", "mixed")
def test_each_fit(case):
    fit, right = fit_of(case), case["parameters"]
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    assert fit.observed.events == case["readings"]
    found = fit.parameter_table(interval="wald")
    names = {name: OURS[name] for name in right if name in OURS}
    slope = "life_slope:" if case["q"] != 1 else "slope:"
    names |= {name: name.removeprefix(slope) for name in right if name.startswith(slope)}
    for name, ours in names.items():
        assert found[ours].estimate == pytest.approx(right[name]["estimate"], rel=1e-4, abs=1e-5), name
        assert found[ours].se == (right[name]["se"] and pytest.approx(right[name]["se"], rel=1e-3)), name
    if "b0" in right:
        level = np.log(case["threshold"]) if case["response"] == "log" else case["threshold"]
        start = level + found["margin"].estimate * (1 if case["direction"] == "decreasing" else -1)
        assert start == pytest.approx(right["b0"]["estimate"], rel=1e-4, abs=1e-5)
    assert ("at_bound" in codes(fit)) == bool(case.get("boundary"))
    for each in case["quantiles"]:
        life = fit.quantile(each["p"], interval="wald")
        assert life.estimate == pytest.approx(each["estimate"], rel=1e-4)
        assert [life.lower, life.upper] == pytest.approx([each["lower"], each["upper"]], rel=1e-3)
    for each in case["fraction_failed"]:
        failed = fit.cdf(each["time"], interval="wald")
        assert [failed.estimate, failed.lower, failed.upper] == pytest.approx(
            [each["estimate"], each["lower"], each["upper"]], rel=1e-3, abs=1e-100
        )
    never = fit.reliability(1e100, interval="wald").estimate
    assert never == pytest.approx(case.get("fraction_never_failing", 0), rel=1e-2)


@of_kinds("pseudo")
def test_each_set_of_pseudo_failure_times(case):
    path = {"asymptote": "levelling", "log_time": "log_time"}.get(case["path"], "power")
    lives = altcore.pseudo_failures(model_of(case), data_of(case), path, case.get("censor_at"))
    right = case["pseudo_times"]
    order = [lives.labels["unit"].tolist().index(str(unit)) for unit in right["unit"]]
    assert lives.last_seen[order] == pytest.approx(right["time"], rel=1e-4)
    assert lives.failed[order].tolist() == list(map(bool, right["failed"]))
    fit = altcore.fit(altcore.Model(case["distribution"], case["relations"]), lives, use=case["use"])
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-4)
    for each in case["quantiles"]:
        assert fit.quantile(each["p"], interval="wald").lower == pytest.approx(each["lower"], rel=1e-3)
    assert "pseudo_times" in codes(fit)


@pytest.mark.parametrize("name", ["adhesive_bond_b/destructive", "insulation_breakdown/destructive"])
def test_the_highest_temperature_is_the_thermal_index(name):
    case = named(name)
    for each in case["thermal_index_C"]:
        fit = fit_of(case, threshold=f"{100 * each['retained']:g}%")
        found = fit.highest_stress("temperature_C", 0.5, case["index"]["time"], 0.975, interval="wald")
        assert found.estimate == pytest.approx(each["estimate"], abs=1e-3)
        at_safe = fit.quantile(0.5, {"temperature_C": found.safe}, interval="wald")
        assert at_safe.lower == pytest.approx(case["index"]["time"], rel=1e-3)


def test_the_plan_s_variance():
    (plan,) = ANSWERS["plans"]
    given, at_50 = plan["planning_values"], {"temperature_C": 50}
    model = altcore.DegradationModel({"temperature_C": "arrhenius"}, 40, "decreasing", "log", 0.5, reference=at_50)
    values = {"start": np.exp(given["b0"]), "activation_energy": 2 * given["slope"], "sigma": given["sigma"]}
    values["at_reference"] = ((given["b0"] - np.log(40)) / given["rate_at_50C"]) ** 2
    for name, units in (("optimum", 88), ("as_run", 1)):
        rows = [({"temperature_C": c}, n * units, [weeks]) for weeks, c, n in plan[name]["cells_weeks_C_share"]]
        found = altcore.evaluate_schedule(model, values, rows, {"temperature_C": 25}, 0.01)
        assert found.variance == pytest.approx(plan[name]["variance_log_quantile"], rel=1e-6)
        assert found.life == pytest.approx(plan["quantile_weeks"], rel=1e-6)


def test_unaged_readings_count_once_and_need_no_stress():
    case = named("adhesive_bond_b/destructive")
    frame = frame_of(case)
    unaged, aged = frame[frame["time"] == 0], frame[frame["time"] > 0]
    thrice = pd.concat([*(unaged.assign(temperature_C=c) for c in (50, 60, 70)), aged])
    for table in (thrice, pd.concat([unaged.assign(temperature_C=np.nan), aged])):
        fit = altcore.fit(model_of(case), altcore.read_degradation(table))
        assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
        assert ("rows_skipped" in codes(fit)) == (table is thrice)


def test_the_ranking_shows_how_much_the_path_decides():
    case = named("insulation_breakdown/destructive")
    lives = altcore.rank_paths(model_of(case), data_of(case), case["use"]).table.set_index("model")
    straight, root = lives.loc["Log value against time"], lives.loc["Log value against √time"]
    assert root["life"] / straight["life"] == pytest.approx(173, abs=1)
    assert root["loglik"] - straight["loglik"] == pytest.approx(15.8, abs=0.05) and not straight["plausible"]


@pytest.mark.parametrize("power", [1, 0.5, None])
def test_device_b_s_residuals_bend(power):
    fit = fit_of(named("device_b/pseudo"), power=power)
    assert any("residuals bend" in warning.message for warning in fit.warnings)
    assert not any("bend" in warning.message for warning in fit_of(named("adhesive_bond_b/destructive")).warnings)
