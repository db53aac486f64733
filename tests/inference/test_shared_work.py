"""The short cuts that many groups, many modes and long duty cycles rest on give what the long ways do."""

from types import MappingProxyType

import numpy as np
import pytest

import altcore
from altcore.data.durations import time_in
from altcore.inference.observed import Observed
from altcore.models import quantities
from altcore.study.samples.presets import preset_study


def fitted(name, method="mle"):
    study = preset_study(name)
    return altcore.fit(study.model.build(), study.data.build(), method, use=study.analysis.conditions)


def ends(*estimates):
    return [limit for each in estimates for limit in (each.lower, each.upper)]


@pytest.mark.parametrize("name", ["motorettes", "capacitors", "steps", "read-outs", "suppliers", "modes"])
@pytest.mark.parametrize("runs", [1, 3])
def test_changes_with_the_truth_are_those_of_whole_expected_data_sets(name, runs):
    fit, rng = fitted(name), np.random.default_rng(1)
    size = fit.space.size
    nudges = np.vstack([np.zeros(size), 1e-6 * np.eye(size)])
    truths = fit.theta + rng.normal(0, 0.05, (runs, 1, size)) + nudges
    theta, sets = fit.theta + rng.normal(0, 0.1, (6, size)), np.arange(6) % runs

    def changes(method):
        value, gradient = method(fit.observed, truths, 20)(theta, sets)
        return value[:3] - value[3:], gradient

    for quick, whole in zip(changes(type(fit.observed).expected_changes), changes(Observed.expected_changes)):
        assert quick == pytest.approx(whole, abs=1e-4 * np.abs(whole).max())


@pytest.mark.parametrize("limits", [{}, {"interval": "profile", "sides": "lower", "level": 0.9}])
def test_groups_searched_together_have_the_limits_that_each_has_alone(limits):
    fit = fitted("suppliers")
    together = fit.compare_groups(0.1, **limits)
    places = [dict(fit.use) | {together.factor: group} for group in together.groups]
    alone = [fitted("suppliers").quantile(0.1, place, **limits) for place in places]
    assert ends(*together.lives) == pytest.approx(ends(*alone), rel=1e-8)
    assert ends(fit.quantile(0.1, places[0], level=0.5)) != pytest.approx(ends(alone[0]), rel=1e-3)


def test_modes_searched_together_have_the_limits_that_each_has_alone():
    fit = fitted("modes")
    changed = [fit, *map(fit.alone, fit.acting_modes)]
    separately = [each.quantile(0.1) for each in changed]
    fit.prepare([each.quantity(quantities.quantile, 0.1, fit.use) for each in changed])
    assert ends(*(each.quantile(0.1) for each in changed)) == pytest.approx(ends(*separately), rel=1e-8)


def test_life_under_several_modes_has_the_derivatives_of_its_values():
    fit = fitted("modes")
    steps = 1e-5 * np.eye(fit.space.size)
    for quantity in (quantities.mean(fit.space, fit.use), quantities.quantile(fit.space, [0.1, 0.5], fit.use)):
        _, gradient, hessian = quantity.derivatives(fit.theta[None], 2)
        up, down = (quantity.derivatives(fit.theta + side * steps, 1) for side in (1, -1))
        assert gradient[0] == pytest.approx((up.value - down.value).T / 2e-5, abs=1e-6)
        assert hessian[0] == pytest.approx((up.gradient - down.gradient).swapaxes(0, 1) / 2e-5, abs=1e-4)


def test_warnings_are_about_the_stress_as_it_was_when_asked():
    fit, place = fitted("motorettes"), {"temperature_C": 20}
    far = fit.quantile(0.1, place)
    place["temperature_C"] = 190
    assert "far_extrapolation" in [warning.code for warning in far.warnings]


def test_a_check_refuses_the_other_kind_of_fit():
    likelihood, bayesian = fitted("motorettes"), fitted("motorettes", "laplace")
    wrong = [(altcore.ratio_tests, bayesian), (altcore.goodness_of_fit, bayesian), (altcore.loo, likelihood)]
    for check, fit in [*wrong, (altcore.predictive_check, likelihood), (altcore.ratio_tests, fitted("drift"))]:
        with pytest.raises(altcore.InputError):
            check(fit)


def test_a_time_in_words_serves_wherever_a_number_does():
    fit = fitted("running", "laplace")
    assert fit.probability_exceeds(0.1, "1 year") == fit.probability_exceeds(0.1, time_in("h", "1 year"))
    half = fit.observed.age / 2
    verdicts = [fit.verdict(0.1, 1000, looks=[look], planned_end=9000) for look in ((half, 8400), [half, "350 days"])]
    assert verdicts[0].looks == verdicts[1].looks


def test_a_stress_may_be_any_mapping():
    fit, place = fitted("motorettes"), {"temperature_C": 140}
    assert fit.quantile(0.1, MappingProxyType(place)).lower == fit.quantile(0.1, place).lower
