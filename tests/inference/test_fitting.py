"""The search for the maximum, and the doubts that a fit owns up to."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import altcore
from altcore import Design, InputError, Model, Profile, Scheme, fit, simulate
from altcore.models.distributions import DISTRIBUTIONS
from tests.support import ARRHENIUS, USE, celsius, codes, life_data, paper, typical, volts

TARGETS = [
    (name, target) for name, family in DISTRIBUTIONS.items() for target in ("scale", "hazard", *family.parameters[1:2])
]
DESIGNS = [
    Design(volts(1, 1.6, 2.5), [50, 40, 40], Scheme.of("type1", 110)),
    Design(
        [Profile.stepped([0, 45], volts(1, 2.5)), *volts(2)],
        [90, 40],
        Scheme.of("inspections", inspections=range(15, 121, 15)),
    ),
]


@pytest.mark.parametrize("name, target", TARGETS)
def test_no_independent_search_beats_the_fit(name, target):
    model, values = typical(name, target)
    for seed, design in enumerate(DESIGNS):
        data = simulate(model, values, design, seed)
        found = fit(model, data)
        truth, likelihood = found.space.point(values), found.observed.likelihood
        rival = optimize.minimize(
            lambda theta, f=likelihood: min(-f.value(theta[None])[0], 1e9),
            truth,
            method="SLSQP",
            bounds=[(-15, 15)] * len(truth),
        )
        assert found.loglik >= -rival.fun - 1e-3 * (not found.regular) - 1e-6
        assert "not_converged" not in {warning.code for warning in found.quick_warnings}


@pytest.mark.parametrize("name", [name for name, family in DISTRIBUTIONS.items() if not family.parent])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_time_unit_does_not_matter(motorettes, name, factor):
    model = Model(name, ARRHENIUS)
    plain, scaled = (
        fit(model, motorettes),
        fit(model, replace(motorettes, lower=motorettes.lower * factor, upper=motorettes.upper * factor)),
    )
    assert scaled.loglik + 17 * np.log(factor) == pytest.approx(plain.loglik, abs=1e-6 if plain.regular else 1e-2)
    assert scaled.regular == plain.regular
    if plain.regular:
        first, second = plain.quantile(0.3, USE), scaled.quantile(0.3, USE)
        assert [second.estimate / factor, second.lower / factor] == pytest.approx(
            [first.estimate, first.lower], rel=1e-3
        )


@pytest.mark.parametrize("target", ["scale", "hazard"])
@pytest.mark.parametrize("relation", ["log_linear", "inverse_power", "reciprocal"])
def test_stresses_that_differ_in_the_fourth_digit(relation, target):
    model = Model("weibull", {"volts": "log_linear"})
    data = simulate(model, {"intercept": 5, "volts": -1, "shape": 2}, Design(volts(1, 2, 3), [30] * 3), 4)
    far = fit(
        Model("weibull", {"volts": relation}, target), replace(data, stresses={"volts": data.stresses["volts"] + 1000})
    )
    near = fit(model, data)
    assert not codes(far)
    assert far.loglik == pytest.approx(near.loglik, abs=1e-6 if relation == "log_linear" else 0.02)
    assert far.quantile(0.1, {"volts": 1000.5}).lower == pytest.approx(
        near.quantile(0.1, {"volts": 0.5}).lower, rel=3e-3
    )


@pytest.mark.parametrize(
    "name", ["weibull", "lognormal", "loglogistic", "gamma", "birnbaum_saunders", "inverse_weibull"]
)
def test_forty_failures_in_seven_thousand_units(name):
    model, values = typical(name)
    data = simulate(
        model, values, Design(volts(1, 1.2, 1.4), [3000, 2000, 2000], Scheme.of("type2", failures=40, overall=True)), 2
    )
    found = fit(model, data)
    assert found.regular and found.loglik >= altcore.loglik(model, data, values)


def test_a_family_is_never_worse_than_its_sub_models(motorettes):
    for data, stresses in [(motorettes, ARRHENIUS), (paper("paper1")[1], {"stress": "log_linear"})]:
        heights = {name: fit(Model(name, stresses), data).loglik for name in DISTRIBUTIONS}
        for name, family in DISTRIBUTIONS.items():
            assert heights[family.parent or name] >= heights[name] - 1e-3
        assert heights["kumaraswamy_weibull"] >= heights["weibull"]


def test_exponential_closed_forms():
    found = fit(Model("exponential"), life_data([3, 5, 9, 20], [True, True, True, False], [1, 2, 1, 3]))
    scale = found.parameter_table(interval="wald")["scale"]
    assert (scale.estimate, scale.se) == pytest.approx((82 / 4, 82 / 4 / 2))
    assert found.aicc == pytest.approx(-2 * found.loglik + 2 + 4 / 5) and found.bic == pytest.approx(
        -2 * found.loglik + np.log(7)
    )
    assert found.covariance.loc["intercept", "intercept"] == pytest.approx(1 / 4)


def test_weibull_on_the_hazard_is_weibull_on_the_scale(motorettes, motorette_fit):
    other = fit(Model("weibull", ARRHENIUS, "hazard"), motorettes, use=USE)
    assert other.loglik == pytest.approx(motorette_fit.loglik, abs=1e-8)
    assert other.quantile(0.1).lower == pytest.approx(motorette_fit.quantile(0.1).lower, rel=1e-3)
    assert other.values["temperature_C"] == pytest.approx(
        -motorette_fit.values["temperature_C"] * motorette_fit.values["shape"], rel=1e-5
    )


@pytest.mark.parametrize(
    "preset, target",
    [
        ("motorettes", "scale"),
        ("paper4", "hazard"),
        ("paper4", "scale"),
        ("paper4", "ac"),
        ("paper5", "scale"),
        ("paper2", "alpha"),
    ],
)
def test_fixing_any_alias_at_its_estimate_changes_nothing(preset, target):
    model, data, _ = paper(preset)
    free = fit(replace(model, acts_on=target), data)
    for name, estimate in free.parameter_table(interval="wald").items():
        held = fit(replace(free.model, fixed={**model.fixed, name: estimate.estimate}), data)
        assert held.loglik == pytest.approx(free.loglik, abs=1e-6), name
        assert held.parameter_table(interval="wald")[name].method == "fixed"


def test_with_everything_fixed_predictions_have_no_spread(motorettes):
    life = fit(
        Model("weibull", ARRHENIUS, fixed={"intercept": -13, "temperature_C": 0.8, "shape": 2}), motorettes
    ).quantile(0.1, USE)
    assert life.lower == life.upper == pytest.approx(np.exp(-13 + 0.8 * 11604.518 / 403.15) * (-np.log(0.9)) ** 0.5)


def test_temperatures_convert_between_units(motorettes, motorette_fit):
    found = fit(Model("weibull", {"temperature_F": "arrhenius"}), motorettes)
    assert found.quantile(0.1, {"temperature_K": 403.15}).estimate == pytest.approx(
        motorette_fit.quantile(0.1).estimate, rel=1e-6
    )


def test_failures_at_one_level_give_no_limits_but_a_one_sided_profile(motorettes):
    data = motorettes.take(np.isin(motorettes.stresses["temperature_C"], (150, 170)))
    found = fit(Model("weibull", ARRHENIUS), data, use=USE)
    assert "no_finite_maximum" in codes(found) and found.covariance is None
    for interval in (None, "wald", "bootstrap-t", "bca"):
        life = found.quantile(0.1, interval=interval)
        assert (life.lower, life.upper, life.se, life.determined) == (None, None, None, False)
    bound = found.quantile(0.1, interval="profile")
    assert 8064 < bound.lower < 1e6 and bound.upper_open and bound.upper == np.inf
    json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma", "birnbaum_saunders"])
def test_identical_failures_have_no_finite_maximum(name):
    found = fit(Model(name), life_data([5.0] * 12))
    assert codes(found) & {"no_finite_maximum", "not_converged"} and found.quantile(0.1).lower is None


def test_other_doubts(motorettes, motorette_fit):
    assert not codes(motorette_fit)
    assert codes(motorette_fit.quantile(0.1, celsius(25))) == {"far_extrapolation"}
    backward = replace(motorettes, stresses=celsius(400 - motorettes.stresses["temperature_C"]))
    assert "stress_lengthens_life" in codes(fit(Model("weibull", ARRHENIUS), backward))
    assert "few_failures" in codes(fit(Model("weibull"), life_data([3, 5, 9, 11])))
    assert "stress_ignored" in codes(fit(Model("weibull"), motorettes))
    in_kelvin = replace(motorettes, stresses=celsius(motorettes.stresses["temperature_C"] + 273))
    assert "implausible_temperature" in codes(fit(Model("weibull", ARRHENIUS), in_kelvin, use=celsius(25)))


def test_a_sign_constraint_holds_a_slope_at_zero(motorettes):
    held = fit(Model("weibull", ARRHENIUS, signs={"temperature_C": "negative"}), motorettes)
    assert "at_bound" in codes(held) and held.loglik == pytest.approx(fit(Model("weibull"), motorettes).loglik)


@pytest.mark.parametrize(
    "attempt, words",
    [
        (lambda data: fit(Model("weibull", ARRHENIUS), data.take(~data.failed)), "no failures"),
        (lambda data: fit(Model("weibull", ARRHENIUS), data.take(data.level == 1)), "one level of temperature_C"),
        (lambda data: fit(Model("weibull", {"voltage": "inverse_power"}), data), "no stress column 'voltage'"),
        (lambda data: Model("weibull", {"temperature": "arrhenius"}), "°C, K or °F"),
        (lambda data: Model("weibul"), "Choose one of"),
        (lambda data: Model("weibull", ARRHENIUS, "theta"), "can't act on"),
        (lambda data: fit(Model("weibull", fixed={"shape": -1}), data), "above zero"),
        (lambda data: fit(Model("weibull", ARRHENIUS), data).quantile(10, USE), "between 0 and 1"),
        (lambda data: fit(Model("weibull", ARRHENIUS), data).quantile(0.1), "No value is given for temperature_C"),
        (lambda data: fit(Model("weibull", ARRHENIUS), data).quantile(0.1, celsius(-300)), "absolute zero"),
        (lambda data: fit(Model("weibull", ARRHENIUS), data).quantile(0.1, USE, level=95), "such as 0.95"),
    ],
)
def test_refusals_name_the_cause(motorettes, attempt, words):
    with pytest.raises(InputError, match=words):
        attempt(motorettes)
