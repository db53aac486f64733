"""Groups, curves, changing spread, failure modes, late entry and weak fractions, against separately written fits."""

import json
import re

import numpy as np
import pytest

import altcore
from altcore import CompetingModes, Model
from tests.support import ANSWERS, ARRHENIUS, ROOT, SHARED, codes, messages

SPRING = {"stroke": "inverse_power", "temperature_F": "log_linear", "method": "factor"}
KSI, MPA = {"stress_ksi": "inverse_power"}, {"stress_MPa": "inverse_power"}
CELLS = dict.fromkeys(["discharge_depth_pct", "discharge_time_h", "charge_time_h", "recharge_pct"], "log_linear")
CHEMISTRY = dict.fromkeys(["koh_pct", "koh_volume", "precharge"], "log_linear")


def modes(stresses=None, **distributions):
    return CompetingModes({mode: Model(name, stresses) for mode, name in distributions.items()})


MODELS = {
    "class_h_each_mode/lognormal": modes(ARRHENIUS, Turn="lognormal", Phase="lognormal", Ground="lognormal"),
    "class_h_each_mode/weibull": modes(ARRHENIUS, Turn="weibull", Phase="weibull", Ground="weibull"),
    "class_h_first_failure/lognormal": modes(ARRHENIUS, Turn="lognormal", Ground="lognormal"),
    "class_h_first_failure/mixed": modes(ARRHENIUS, Turn="lognormal", Ground="weibull"),
    "class_h_first_failure/modes_ignored": Model("lognormal", ARRHENIUS),
    "device_g/weibull": modes(Surge="weibull", Wearout="weibull"),
    "shock_absorbers/weibull": modes(Mode1="weibull", Mode2="weibull"),
    "armature_bars/weibull": modes(Early="weibull", Degradation="weibull"),
    "sim_masked_modes": modes(ARRHENIUS, Bond="weibull", Oxide="lognormal"),
    "superalloy/linear": Model("weibull", KSI),
    "superalloy/quadratic": Model("weibull", KSI, squares=[*KSI]),
    "superalloy/quadratic_spread": Model("weibull", KSI, squares=[*KSI], spread_on=[*KSI]),
    "laminate_panel/linear": Model("lognormal", MPA),
    "laminate_panel/spread": Model("lognormal", MPA, spread_on=[*MPA]),
    "laminate_panel/quadratic_spread": Model("lognormal", MPA, squares=[*MPA], spread_on=[*MPA]),
    "new_spring/additive": Model("weibull", SPRING),
    "new_spring/interaction": Model("weibull", SPRING, interactions=[("stroke", "method")]),
    "new_spring/spread_by_method": Model("weibull", SPRING, spread_on=["method"]),
    "glass_capacitors/voltage_as_factor": Model("weibull", ARRHENIUS | {"voltage_V": "factor"}),
    "nicd_batteries/main_effects": Model("weibull", ARRHENIUS | CELLS | CHEMISTRY),
    "nicd_batteries/quadratic": Model(
        "weibull",
        {"temperature_C": "log_linear"} | CELLS,
        squares=["temperature_C"],
        interactions=[("discharge_time_h", "charge_time_h")],
    ),
    "sim_delayed_entry": Model("weibull", ARRHENIUS),
    "ic_lfp_1370/weibull": Model("weibull", defective=True),
    "ic_lfp_1370/lognormal": Model("lognormal", defective=True),
    "ic_lfp_100/weibull": Model("weibull", defective=True),
    "ic_lfp_100/lognormal": Model("lognormal", defective=True),
    "sim_defective": Model("weibull", ARRHENIUS, defective=True),
    "class_b_motorettes/defective": Model("weibull", ARRHENIUS, defective=True),
}


def reference(name):
    """The case's answers, and its fit."""
    if name.startswith("sim_"):
        folder, cases = ROOT / "tests" / "fixtures" / "richer", json.loads((ANSWERS / "richer.json").read_text())
    elif (folder := SHARED / "more_fits").exists():
        cases = json.loads((folder / "answers.json").read_text())["cases"]
    else:
        pytest.skip("../shared/more_fits is absent; its data may not be copied into the project")
    case = next(case for case in cases if case["id"] == name)
    return case, altcore.fit(MODELS[name], altcore.read_data(folder / case["file"], columns={"time": "time"}))


def agrees(found, wanted):
    limits = [found.estimate, found.lower, found.upper]
    assert limits == pytest.approx([wanted["estimate"], wanted["lower"], wanted["upper"]], rel=1e-3, abs=1e-13)


def check_life(fit, at, wanted):
    for quantile in wanted["quantiles"]:
        found = fit.quantile(quantile["p"], at, interval="wald")
        if quantile["estimate"] is None:
            assert (found.estimate, "no_finite_value" in codes(found)) == (np.inf, True)
        else:
            agrees(found, quantile)
    for point in wanted["reliability"]:
        found = fit.reliability(point["time"], at, interval="wald")
        lower, upper = point["probit" if fit.model.paper.title == "lognormal" else "loglog"]
        agrees(found, point | {"lower": lower, "upper": upper})


@pytest.mark.parametrize("name", MODELS)
def test_fits_agree_with_the_references(name):
    case, fit = reference(name)
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    table = fit.parameter_table(interval="wald")
    stated = {
        re.sub(r"(?:arrhenius|ln)\((\w+)\)", r"\1", key): pair for key, pair in case.get("parameters", {}).items()
    }
    for key, (estimate, error) in stated.items():
        if not key.endswith(("log_sigma", "logit_p")):
            assert table[key].estimate == pytest.approx(estimate, abs=1e-3 * error), key
            assert table[key].se == pytest.approx(error, rel=1e-3), key
    if "p_wald" in case:
        agrees(table["p"], case["p_wald"])
    for prediction in case.get("predictions", []):
        at = {name: value for name, value in prediction["at"].items() if name in fit.model.stresses}
        check_life(fit, at, prediction)
        for place, (mode, wanted) in enumerate(prediction.get("modes", {}).items()):
            check_life(fit.alone(mode), at, wanted["alone"])
            check_life(fit.without(mode), at, wanted["without"])
            agrees(fit.mode_shares(at, interval="wald")[place], wanted["probability_of_being_the_cause"])
            for point in wanted["failed_by_this_mode"]:
                agrees(fit.mode_shares(at, point["time"], of_units=True, interval="wald")[place], point)


def test_a_weak_fraction_at_its_bound_is_the_plain_fit(motorettes, motorette_fit):
    fit = altcore.fit(MODELS["class_b_motorettes/defective"], motorettes, use=motorette_fit.use)
    assert "at_bound" in codes(fit) and "54%" in messages(fit, "at_bound")
    assert (fit.parameters["p"].estimate, fit.parameters["p"].lower, fit.parameters["p"].se) == (1, None, None)
    assert fit.quantile(0.1).lower == pytest.approx(motorette_fit.quantile(0.1).lower, rel=1e-6)


@pytest.mark.parametrize("name", ["ic_lfp_100/weibull", "ic_lfp_100/lognormal"])
def test_a_short_test_leaves_the_weak_fraction_open(name):
    case, fit = reference(name)
    assert "Wald limits on them mislead" in messages(fit, "weakly_identified")
    assert fit.parameters["p"].upper == 1
    for fraction, height in case["profile_of_p"]:
        assert altcore.fit(fit.model.holding({"p": fraction}), fit.data).loglik == pytest.approx(height, abs=1e-5)


def test_a_long_test_settles_the_weak_fraction():
    fit = reference("ic_lfp_1370/weibull")[1]
    assert "weakly_identified" not in codes(fit) and fit.parameters["p"].upper < 0.011


def test_a_prediction_past_the_turn_of_a_curve_is_warned_of():
    case, fit = reference("superalloy/quadratic")
    turn = case["location_turns_at_stress"]
    assert "past_turn" not in codes(fit.quantile(0.1, {"stress_ksi": turn - 1}))
    assert f"turns back at stress_ksi {turn:.0f}" in messages(fit.quantile(0.1, {"stress_ksi": turn + 1}), "past_turn")
