"""No answer may depend on the unit of time or of stress, the reference stress, or the order of the rows.

Times are whole numbers, so failures tie with each other, with step changes, with stops and with inspections.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import altcore
from altcore import Design, LifeData, Model, Profile, Scheme, Step, fit, simulate
from tests.support import codes, typical, volts

PROFILES = {
    "constant": volts(1, 1.6, 2.5),
    "step": [Profile.stepped([0, 24, 48], volts(1, 1.6, 2.5))],
    "mixed": [*volts(2), Profile.stepped([0, 30], volts(1, 2.5))],
    "ramp": [*volts(1.5), Profile((Step(0, {"volts": 1}), Step(24, {"volts": 1}, {"volts": 3})), end=96)],
}
SCHEMES = {
    "complete": Scheme(),
    "type1": Scheme.of("type1", 72),
    "type2": Scheme.of("type2", failures=30),
    "hybrid1": Scheme.of("hybrid1", 72, 36),
    "hybrid2": Scheme.of("hybrid2", 60, 20),
    "progressive": Scheme.of("progressive", removals=[1, 0] * 20),
    "inspections": Scheme.of("inspections", inspections=range(12, 85, 12)),
    "one_shot": Scheme.of("one_shot", inspections=range(12, 85, 12)),
}
TARGETS = ("scale", "hazard", "shape")
CASES = [case for case in product(PROFILES, SCHEMES, TARGETS) if case[0] != "ramp" or case[2] == "scale"]
METHODS = ("r-star", "profile", "wald", "bootstrap-t", "bootstrap-p", "bca", "laplace", "mcmc")


def logged_to_the_hour(profile, scheme, target, seed):
    model, values = typical("weibull", target)
    levels = PROFILES[profile]
    data = simulate(model, values, Design(levels, [60] * len(levels), SCHEMES[scheme]), seed)
    return model, replace(data, lower=np.ceil(data.lower), upper=np.ceil(data.upper), scheme=None)


def rewritten(data, per_hour, per_volt, rng):
    """In other units, with each unit on a row of its own, shuffled."""

    def scaled(stress):
        return {name: value * per_volt for name, value in stress.items()}

    def moved(profile):
        # Summed from the steps' lengths, as a table of durations is.
        starts = np.cumsum(np.diff([0, *(step.start for step in profile.steps)]) * per_hour)
        steps = (Step(start, scaled(step.stress), scaled(step.ramp_to)) for start, step in zip(starts, profile.steps))
        return Profile(tuple(steps), profile.end * per_hour)

    rows = rng.permutation(np.repeat(np.arange(len(data)), data.count.astype(int)))
    return LifeData.from_levels(
        map(moved, data.levels),
        data.level[rows],
        data.lower[rows] * per_hour,
        data.upper[rows] * per_hour,
        rows * 0 + 1.0,
    )


def answer(model, data, method, per_hour, per_volt):
    use, is_bayes = {"volts": 0.8 * per_volt}, method in ("laplace", "mcmc")
    found = fit(model, data, method if is_bayes else "mle", use=use, **({"chains": 2} if method == "mcmc" else {}))
    life = found.quantile(0.1, **({} if is_bayes else {"interval": method, "resamples": 99}))
    loglik = found.loglik + (data.count @ data.exact) * np.log(per_hour)
    return np.array([life.estimate, life.lower, life.upper]) / per_hour, loglik, found


@pytest.mark.parametrize("number, case", list(enumerate(CASES)), ids=["-".join(case) for case in CASES])
def test_units_reference_and_row_order_change_nothing(number, case):
    """The methods take turns, so that each meets every profile, scheme and target."""
    rng, method = np.random.default_rng(number), METHODS[(number + number // 24) % len(METHODS)]
    model, data = logged_to_the_hour(*case, seed=number)
    per_hour, per_volt = rng.choice([1 / 24, 60, 1 / 8760, 0.1]), rng.choice([1e-3, 1 / 30, 1000])
    elsewhere = replace(model, reference={"volts": rng.choice([0.2, 9]) * per_volt})
    life, loglik, found = answer(model, data, method, 1, 1)
    other_life, other_loglik, other = answer(
        elsewhere, rewritten(data, per_hour, per_volt, rng), method, per_hour, per_volt
    )
    if method in ("laplace", "mcmc"):
        # Rounding can send a sampler down another path, so a twentieth of the interval's width is allowed.
        assert np.log(other_life) == pytest.approx(np.log(life), abs=np.log(life[2] / life[1]) / 20)
    else:
        assert other_life == pytest.approx(life, rel=2e-3) and other_loglik == pytest.approx(loglik, abs=1e-6)
    assert codes(other) == codes(found)
    assert [rule.kind for rule in altcore.infer_scheme(other.data).rules] == [
        rule.kind for rule in altcore.infer_scheme(data).rules
    ]


@pytest.mark.parametrize("profile, scheme", [("constant", "type1"), ("step", "type2"), ("mixed", "inspections")])
def test_the_checks_and_the_look_ahead_do_not_depend_on_units_either(profile, scheme):
    model, data = logged_to_the_hour(profile, scheme, "scale", 1)
    found = []
    for own, per_hour, per_volt in (
        (data, 1, 1),
        (rewritten(data, 1 / 24, 1e-3, np.random.default_rng(0)), 1 / 24, 1e-3),
    ):
        result = fit(model, own, use={"volts": 0.8 * per_volt})
        ahead = altcore.more_time(result, 24 * per_hour, tests=32).table.iloc[-1]
        p_values = [test.p_value or 0 for test in altcore.ratio_tests(result)]
        p_values += altcore.goodness_of_fit(result, 99).p_values.values()
        found.append([*p_values, ahead["expected_variance"], ahead["expected_failures"]])
    assert found[1] == pytest.approx(found[0], rel=0.02)


@pytest.mark.parametrize("relation", ["arrhenius", "eyring", "log_linear"])
@pytest.mark.parametrize("method", ["mle", "laplace"])
@pytest.mark.parametrize("target", ["scale", "hazard"])
def test_the_unit_of_temperature_changes_nothing(motorettes, relation, method, target):
    lives = [
        fit(Model("weibull", {name: relation}, target), motorettes, method).quantile(0.1, {"temperature_C": 130}).lower
        for name in ("temperature_C", "temperature_K", "temperature_F")
    ]
    assert lives == pytest.approx([lives[0]] * 3, rel=1e-3)
