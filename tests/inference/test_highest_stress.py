"""The highest stress that meets a requirement, and the Q10 rule."""

import json
import math
from itertools import product

import numpy as np
import pytest

import altcore
from altcore import InputError, Model
from altcore.report.figures import main_figure, map_figure
from altcore.study.answer import Answer
from altcore.study.samples.presets import preset_study
from altcore.study.specs import RequirementSpec
from tests.support import ANSWERS, ARRHENIUS, ROOT, SAMPLES, USE, codes

RUNNING = ROOT / "tests" / "fixtures" / "running" / "running.csv"
ESTIMABLE = ("motorettes", "capacitors", "steps", "mission", "suppliers", "modes")
HEAT = "temperature_C"


def test_the_reference_values(command):
    right = json.loads((ANSWERS / "running.json").read_text())["highest_temperature"]
    fit = altcore.fit(Model("weibull", ARRHENIUS), altcore.read_data(RUNNING))
    found = fit.highest_stress(HEAT, 0.1, right["required_b10"], interval="wald")
    assert (found.estimate, found.safe) == pytest.approx((right["estimate"], right["safe"]), rel=1e-6)
    assert "far_extrapolation" in codes(found) and "47.9 °C, with 90% confidence" in repr(found)
    flags = ["--stress", f"{HEAT}=arrhenius", "--requirement", 20000, "--interval", "wald", "--highest-stress", HEAT]
    assert json.loads(command("fit", RUNNING, *flags, "--json")[1])["highest_stress"]["safe"] == pytest.approx(
        found.safe
    )


@pytest.mark.parametrize("name, method", [("qualification", "mle"), *product(ESTIMABLE, ("mle", "laplace"))])
def test_at_the_safe_stress_the_verdict_is_on_the_edge(name, method):
    study = preset_study(name)
    fit = altcore.fit(study.model.build(), study.data.build(), method, use=study.analysis.conditions)
    life = 0.7 * fit.quantile(0.1, level=0.9, sides="lower").lower
    for stress in fit.model.measured:
        found, held = fit.highest_stress(stress, 0.1, life), fit.steady_use()
        assert fit.verdict(0.1, life, at=held | {stress: found.safe}).result == "met"
        assert fit.verdict(0.1, life, at=held | {stress: found.safe * 1.002}).result != "met"
        if found.estimate is not None:
            assert fit.quantile(0.1, held | {stress: found.estimate}).estimate == pytest.approx(life, rel=1e-5)


def test_it_says_when_there_is_none(motorettes):
    weak = motorettes.take(np.array([np.argmax(motorettes.failed & (motorettes.level == k)) for k in (1, 2, 3)]))
    found = altcore.fit(Model("exponential", ARRHENIUS), weak).highest_stress(HEAT, 0.1, 1e6, 0.999)
    assert found.safe is None and "No temperature is low enough" in repr(found)
    rising = altcore.fit(Model("weibull", ARRHENIUS, fixed={"activation_energy": -0.3}), motorettes)
    found = rising.highest_stress(HEAT, 0.1, 100)
    assert (found.estimate, found.safe, codes(found)) == (None, None, {"no_highest_stress"})
    with pytest.raises(InputError, match="Choose from: temperature_C"):
        rising.highest_stress("voltage", 0.1, 100)


def test_the_chart_marks_it_and_the_map_shades_the_safe_area():
    study = preset_study("capacitors")
    fit = altcore.fit(study.model.build(), study.data.build(), use=study.analysis.use)
    answer = Answer.of(fit, study.analysis, RequirementSpec(life=500))
    assert any(trace.name.startswith("Safe up to") for trace in main_figure(answer).data if trace.name)
    assert "Safe operating area" in [trace.name for trace in map_figure(answer).data]
    for edge in answer.safe_area[np.isfinite(answer.safe_area[:, 0])][::3]:
        assert fit.verdict(0.1, 500, at=dict(zip(fit.model.stresses, edge))).lower == pytest.approx(500, rel=1e-4)


def test_the_q10_rule(motorettes):
    rule = Model("weibull", {HEAT: "q10"}, fixed={"q10": 2})
    assert altcore.acceleration_factor(rule, {HEAT: 55}, {"temperature_F": 77}) == pytest.approx(8)
    ruled, linear = (altcore.fit(Model("weibull", {HEAT: kind}), motorettes, use=USE) for kind in ("q10", "log_linear"))
    assert ruled.loglik == pytest.approx(linear.loglik)
    assert ruled.parameters["q10"].estimate == pytest.approx(math.exp(-10 * linear.parameters[HEAT].estimate))
    prior = altcore.fit(Model("weibull", {HEAT: "q10"}), motorettes, "laplace", {"q10": "between(1.99, 2.01)"})
    assert prior.parameters["q10"].estimate == pytest.approx(2, abs=0.02)


def test_an_exponent_is_positive_where_life_falls():
    fit = altcore.fit(preset_study("capacitors").model.build(), altcore.read_data(SAMPLES / "glass_capacitors.csv"))
    assert fit.parameters["exponent"].estimate == pytest.approx(-fit.parameters["voltage_V"].estimate)
    assert "Exponent of voltage 1.6" in repr(fit)
