"""Where data can be read two ways, the reading that can't give a false pass; and doubts that go with a result."""

import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import altcore
from altcore import InputError, Model, Scheme
from altcore.failure_times import kind
from altcore.report.plans.plan_sentences import demonstration_sentence
from tests.support import ARRHENIUS, FAULTS, ROOT, celsius, codes, faulty_numbers, life_data, messages, published

HTOL = Model("exponential", ARRHENIUS, fixed={"activation_energy": 0.7})


def most_fit(data, level=0.9, **options):
    return altcore.fit(HTOL, data, use=celsius(55)).failure_rate(sides="upper", level=level, **options)


def test_a_failure_logged_at_the_end_does_not_earn_the_narrower_bound():
    data = faulty_numbers("htol_one_at_end")
    assert [most_fit(data, level, interval="chi-square").upper for level in (0.9, 0.6)] == pytest.approx(
        [216.9, 112.8], abs=0.05
    )
    assert "scheme_assumed" in codes(most_fit(data))
    stated = most_fit(altcore.apply_scheme(data, Scheme.of("type2", failures=1)))
    assert stated.upper == pytest.approx(128.4, abs=0.1) and "scheme_assumed" not in codes(stated)


def test_exact_limits_are_the_default_for_a_few_failures():
    two = altcore.read_data(ROOT / "tests/fixtures/real_use/htol_lots_two_failures.csv", time_unit="h")
    found = [most_fit(faulty_numbers("htol_one_at_500")), most_fit(two)]
    assert [rate.upper for rate in found] == pytest.approx([217.3, 182.3], abs=0.05)
    assert {rate.method for rate in found} == {"chi-square"}
    many = life_data(np.arange(1, 17) * 50, np.arange(16) < 15, temperature_C=125)
    assert altcore.fit(HTOL, many).default_interval == "r-star"


@pytest.mark.parametrize("expected", [2.4, 4.0, 5.4, 8.0])
def test_a_product_at_its_limit_passes_a_qualification_in_under_one_test_in_ten(expected):
    """Exactly, over the Poisson count of failures."""
    model, units, hours = Model("exponential"), 5000, 1000.0
    b10 = -np.log(0.9) * units * hours / expected

    def passes(count):
        data = life_data([hours / 2] * count + [hours], [True] * count + [False], [1] * count + [units - count])
        return altcore.fit(model, data).verdict(0.1, b10).result == "met"

    assert 0.02 < sum(stats.poisson.pmf(count, expected) for count in range(12) if passes(count)) <= 0.1


def test_a_doubt_goes_with_every_verdict_and_estimate():
    model = Model("lognormal", {"field_kV_per_mm": "inverse_power"})
    fit = altcore.fit(model, published("mylar_polyurethane"), use={"field_kV_per_mm": 50})
    verdict = fit.verdict(0.1, 15_000)
    assert verdict.result == "met" and verdict.is_doubted
    for result in (verdict, fit.quantile(0.1), fit.reliability([10, 100]), fit.mean(), fit.parameters["sigma"]):
        assert "model_doubtful" in codes(result) and "model_doubtful" in repr(result)
    assert "met, but in doubt" in repr(verdict) and "model_doubtful" in json.dumps(verdict.to_dict())


def test_doubts_cost_nothing_until_they_are_read_and_survive_a_pickle(monkeypatch):
    asked, usual = [], kind.model_doubts
    monkeypatch.setattr(kind, "model_doubts", lambda fit: asked.append(fit) or usual(fit))
    fit = altcore.fit(Model("exponential"), life_data(np.linspace(900, 1100, 30)))
    life, verdict = fit.quantile(0.1), fit.verdict(0.1, 10)
    assert verdict.result == "met" and life.lower > 10 and not asked
    assert "model_doubtful" in codes(pickle.loads(pickle.dumps(life))) and verdict.is_doubted and len(asked) == 1


def test_an_exponential_is_tested_against_the_weibull():
    fit = altcore.fit(Model("exponential", ARRHENIUS), published("ic_device"), use=celsius(100))
    assert "reject the exponential" in messages(fit, "model_doubtful").lower()


@pytest.mark.parametrize(
    "fixed, is_doubted",
    [
        ({"shape": 2}, False),
        ({"shape": 0.8}, True),
        ({"activation_energy": 0.7}, False),
        ({"activation_energy": 1.3}, True),
    ],
)
def test_fixed_values_are_tested_against_the_data(fixed, is_doubted):
    model = Model("weibull", ARRHENIUS, reference=celsius(125))
    design = altcore.Design([celsius(95), celsius(125)], [30, 30], Scheme.of("type1", 5000))
    truth = {"at_reference": 1000, "activation_energy": 0.7, "shape": 2}
    fits = (
        altcore.fit(replace(model, fixed=fixed), altcore.simulate(model, truth, design, seed)) for seed in range(10)
    )
    doubted = sum("model_doubtful" in codes(fit) for fit in fits)
    assert doubted == 10 if is_doubted else doubted <= 1


def test_true_modes_that_are_read_out_are_seldom_doubted():
    mode = Model("weibull", ARRHENIUS, reference=celsius(125))
    model = altcore.CompetingModes({"a": mode, "b": mode})
    values = {"a.at_reference": 1000, "a.shape": 3, "a.activation_energy": 1.0}
    values |= {"b.at_reference": 1300, "b.shape": 1.5, "b.activation_energy": 0.4}
    scheme = Scheme.of("inspections", inspections=list(range(500, 4001, 500)))
    design = altcore.Design([celsius(95), celsius(110), celsius(125)], [231] * 3, scheme)
    fits = (altcore.fit(model, altcore.simulate(model, values, design, seed)) for seed in range(12))
    assert sum("model_doubtful" in codes(fit) for fit in fits) <= 1


def test_a_humidity_given_as_a_fraction_is_asked_about():
    peck = Model.by_name("peck", ["temperature_C", "RH"], fixed={"n": 2.7, "activation_energy": 0.8})
    test = {"temperature_C": 85, "RH": 85}
    with pytest.raises(altcore.Question, match="Did you mean 60"):
        altcore.acceleration_factor(peck, test, {"temperature_C": 40, "RH": 0.6})
    assert altcore.acceleration_factor(peck, test, {"temperature_C": 40, "RH": 60}) == pytest.approx(106.2, abs=0.05)
    data = life_data([300, 500, 800], temperature_C=85, RH=85)
    with pytest.raises(altcore.Question):
        altcore.fit(peck, data, use={"temperature_C": 40, "RH": 0.6})
    with pytest.raises(altcore.Question):
        altcore.fit(peck, data).quantile(0.1, {"temperature_C": 40, "RH": 0.6})


@pytest.mark.parametrize(
    "test, use", [({"dTj_K": 100}, {"dTj_C": 50}), ({"dTj_C": 100}, {"dTj_F": 90}), ({"cycle_K": 100}, {"cycle_F": 90})]
)
def test_a_swing_is_a_difference_whatever_its_name(test, use):
    model = Model.by_name("coffin_manson", list(test), fixed={"n": 2})
    assert altcore.acceleration_factor(model, test, use) == pytest.approx(4)


def test_a_corrected_unit_reaches_the_use_stress(command):
    column = "Oven temp (°F)"
    flags = ["--unit", f"{column}=K", "--stress", f"{column}=arrhenius", "--use", f"{column}=328", "--json"]
    status, output, _ = command("fit", FAULTS / "numbers" / "unit_override.csv", *flags)
    assert status == 0 and json.loads(output)["quantiles"][0]["estimate"] == pytest.approx(6954.443, rel=1e-5)
    data = faulty_numbers("unit_override", units={column: "K"})
    with pytest.raises(InputError, match="was corrected"):
        altcore.fit(Model("weibull", {column: "arrhenius"}), data, use={column: 328})


def test_a_demonstration_is_rounded_up_and_is_never_endless():
    model, known = Model("weibull", ARRHENIUS), {"shape": 2, "activation_energy": 0.7}
    need = altcore.Requirement(model, known, celsius(55), celsius(125), 87_600, 0.99)
    test = altcore.demonstration_test(need, units=20)
    stated = float(re.search(r"for ([\d,]+) h \(rounded up\)", demonstration_sentence(test, "h"))[1].replace(",", ""))
    assert (test.duration, stated) == pytest.approx((3818.48, 3819), abs=0.01)
    for hours in (test.duration, stated):
        fit = altcore.fit(replace(model, fixed=known), life_data([hours], False, 20, temperature_C=125))
        assert fit.verdict(0.01, 87_600, at=celsius(55)).result == "met"
    weak = replace(need, model=replace(model, defective=True), known=known | {"p": 0.03})
    with pytest.raises(InputError, match="No duration shows this"):
        altcore.demonstration_test(weak, units=50)
