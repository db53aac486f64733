"""The likelihood: cases worked by hand, identities, and exact derivatives for every composition."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import altcore
from altcore import Design, LifeData, Model, Profile, Scheme, Step, loglik
from altcore.failure_times.rows import FailureRows
from altcore.models import quantities
from altcore.models.distributions import DISTRIBUTIONS
from altcore.models.life.distribution import solved_clock
from altcore.models.parameters.coordinates import Directions
from tests.support import life_data, predicted, typical, volts

FAMILIES = [name for name, family in DISTRIBUTIONS.items() if not family.parent]
COMPOSITIONS = [(name, target) for name in FAMILIES for target in ("scale", "hazard", DISTRIBUTIONS[name].shapes[0])]
STEPS = Profile.stepped([0, 30, 55], volts(1, 2, 1.4))
RAMP = Profile((Step(0, {"volts": 1}), Step(20, {"volts": 1}, {"volts": 3})), end=90)


def mixed_rows(levels):
    """Exact, right-, left- and interval-censored rows at every level."""
    lower, upper = np.array([12.0, 30, 47, 80, 85, 0, 25]), np.array([12.0, 30, 47, 80, np.inf, 40, 70])
    level = np.repeat(np.arange(len(levels)), len(lower))
    return LifeData.from_levels(
        levels, level, np.tile(lower, len(levels)), np.tile(upper, len(levels)), 1.0 + np.arange(len(level)) % 3
    )


def test_each_kind_of_row_by_hand():
    data = LifeData(np.array([2.0, 3, 0, 1]), np.array([2.0, np.inf, 1, 4]), np.array([1.0, 2, 3, 1]))
    law = stats.weibull_min(1.5, scale=2.5)
    expected = law.logpdf(2) + 2 * law.logsf(3) + 3 * law.logcdf(1) + np.log(law.sf(1) - law.sf(4))
    assert loglik(Model("weibull"), data, {"scale": 2.5, "shape": 1.5}) == pytest.approx(expected, abs=1e-12)


def test_a_count_of_three_equals_three_rows():
    values = {"scale": 4, "sigma": 0.7}
    once, thrice = life_data([2, 5], [True, False], [3, 1]), life_data([2, 2, 2, 5], [True, True, True, False])
    assert loglik(Model("lognormal"), once, values) == pytest.approx(loglik(Model("lognormal"), thrice, values))


def test_many_rows_each_at_its_own_stress_match_scipy():
    rng = np.random.default_rng(0)
    stress, lower, count = rng.uniform(1, 3, 60_000), rng.uniform(5, 50, 60_000), rng.integers(1, 4, 60_000)
    upper = lower * rng.choice([1, 1.5, np.inf], len(lower))
    law = stats.weibull_min(1.7, scale=100 / stress**2)
    terms = np.log(np.where(upper == lower, law.pdf(lower), law.sf(lower) - law.sf(upper)))
    model, data = Model("weibull", {"volts": "inverse_power"}), LifeData(lower, upper, count, {"volts": stress})
    assert loglik(model, data, {"intercept": np.log(100), "volts": -2, "shape": 1.7}) == pytest.approx(count @ terms)


@pytest.mark.parametrize(
    "column, relation, stress, x, offset",
    [
        ("t_C", "arrhenius", 85, 11604.518 / 358.15, 0),
        ("t_K", "arrhenius", 358.15, 11604.518 / 358.15, 0),
        ("t_F", "arrhenius", 185, 11604.518 / 358.15, 0),
        ("t_C", "eyring", 85, 11604.518 / 358.15, -np.log(358.15)),
        ("v", "inverse_power", 3, np.log(3), 0),
        ("v", "log_linear", 3, 3, 0),
        ("v", "reciprocal", 4, 0.25, 0),
        ("rh_pct", "logit", 80, np.log(4), 0),
        ("rh", "logit", 0.8, np.log(4), 0),
        ("condition", "partial", 1, 1, 0),
    ],
)
def test_relations(column, relation, stress, x, offset):
    found = loglik(
        Model("exponential", {column: relation}), life_data([7.0], **{column: stress}), {"intercept": 0.5, column: 0.2}
    )
    assert found == pytest.approx(stats.expon(scale=np.exp(0.5 + 0.2 * x + offset)).logpdf(7))


def test_two_stresses_with_an_interaction():
    model = Model("exponential", {"u": "log_linear", "v": "inverse_power"}, interactions=[("u", "v")])
    found = loglik(model, life_data([7.0], u=2, v=3), {"intercept": 1, "u": 0.3, "v": -0.5, "u:v": 0.1})
    assert found == pytest.approx(stats.expon(scale=np.exp(1.6 - 0.3 * np.log(3))).logpdf(7))


def test_stress_on_the_hazard_multiplies_it():
    law, multiplier = stats.lognorm(0.6, scale=100), 2**1.2
    expected = np.log(multiplier * law.pdf(60) / law.sf(60)) + multiplier * law.logsf(60)
    assert loglik(
        typical("lognormal", "hazard")[0], life_data([60], volts=2), typical("lognormal", "hazard")[1]
    ) == pytest.approx(expected)


@pytest.mark.parametrize("name, target", COMPOSITIONS)
def test_steps_at_one_stress_equal_constant_stress(name, target):
    model, values = typical(name, target)
    stepped, constant = (
        mixed_rows([Profile.stepped([0, 20, 47], volts(2, 2, 2))]),
        mixed_rows([Profile.constant({"volts": 2})]),
    )
    assert loglik(model, stepped, values) == pytest.approx(loglik(model, constant, values), abs=1e-8)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_ramp_is_the_limit_of_fine_steps(name):
    model, values = typical(name)

    def gap(count):
        edges = np.linspace(20, 90, count + 1)
        stairs = Profile.stepped([0, *edges[:-1]], volts(1, *np.interp(edges[:-1] + 35 / count, [20, 90], [1, 3])))
        return abs(loglik(model, mixed_rows([stairs]), values) - loglik(model, mixed_rows([RAMP]), values))

    assert gap(2000) < 2e-3 and gap(2000) < gap(20) / 20


def test_a_power_law_ramped_from_zero_has_its_closed_form():
    model, values = typical("weibull")
    ramp = Profile((Step(0, {"volts": 0}, {"volts": 5}),), end=100)
    exposure = (5 / 100) ** 1.2 * 60**2.2 / 2.2 / 100
    assert predicted(model, values, quantities.reliability, 60, ramp) == pytest.approx(
        np.exp(-(exposure**1.8)), rel=1e-10
    )


@pytest.mark.parametrize("name, target", COMPOSITIONS)
def test_under_a_profile_the_density_integrates_to_the_cdf_and_quantiles_invert_it(name, target):
    model, values = typical(name, target)
    for profile in [STEPS, *[RAMP] * (target == "scale")]:
        times = np.array([10.0, 31, 54, 88])
        fractions = predicted(model, values, quantities.cdf, times, profile)
        assert predicted(model, values, quantities.quantile, fractions, profile) == pytest.approx(times, rel=1e-7)
        pieces = [
            integrate.fixed_quad(lambda t, p=profile: predicted(model, values, quantities.density, t, p), a, b, n=30)[0]
            for a, b in [(10, 20), (20, 30), (30, 55), (55, 88)]
        ]
        assert sum(pieces) == pytest.approx(fractions[-1] - fractions[0], rel=1e-7)


@pytest.mark.parametrize("name, target", COMPOSITIONS)
def test_gradients_and_hessians_match_differences(name, target):
    model, values = typical(name, target)
    constant = [Profile.constant(level) for level in volts(1, 2)]
    for levels in [constant, [constant[0], STEPS], *[[RAMP, STEPS]] * (target == "scale")]:
        problem = FailureRows(model, mixed_rows(levels))
        theta, step = problem.space.point(values), 1e-5 * np.eye(problem.space.size)
        life = quantities.quantile(problem.space, 0.3, levels[-1])
        for function in (
            problem.likelihood,
            lambda points, life=life: life.derivatives(points, 2, np.zeros(len(points), dtype=int)),
        ):
            (_, gradient, hessian), up, down = function(theta[None]), function(theta + step), function(theta - step)
            assert gradient[0] == pytest.approx((up[0] - down[0]) / 2e-5, rel=1e-5, abs=1e-5)
            assert hessian[0] == pytest.approx((up[1] - down[1]) / 2e-5, rel=1e-4, abs=1e-4)


def test_a_stack_of_points_equals_each_alone():
    model, values = typical("kumaraswamy_weibull", "theta")
    problem = FailureRows(
        model, altcore.simulate(model, values, Design([STEPS, *volts(1)], [40, 40], Scheme.of("type1", 90)), 1)
    )
    points = problem.space.point(values) + np.random.default_rng(0).normal(0, 0.3, (700, problem.space.size))
    alone = [problem.likelihood.value(point[None])[0] for point in points[::50]]
    assert problem.likelihood.value(points)[::50] == pytest.approx(alone, rel=1e-12)


def test_aliases_state_the_same_model():
    model, data = Model("weibull", {"volts": "inverse_power"}, reference={"volts": 2}), mixed_rows([STEPS])
    plain = loglik(model, data, {"intercept": np.log(100), "volts": -1.2, "shape": 2})
    assert loglik(model, data, {"c": 100, "b": -1.2, "sigma": 0.5}) == pytest.approx(plain)
    assert loglik(model, data, {"C": 100 * 2**-1.2, "P": 1.2, "shape": 2}) == pytest.approx(plain)
    assert loglik(replace(model, fixed={"C": 100 * 2**-1.2}), data, {"P": 1.2, "shape": 2}) == pytest.approx(plain)
    with pytest.raises(altcore.InputError, match="another name"):
        loglik(model, data, {"intercept": 1, "volts": -1, "shape": 2, "sigma": 0.5})


def test_a_clock_is_found_where_newton_s_method_goes_back_and_forth():
    """A slow, a fast and a slow stretch: from either end, Newton's step lands on the other."""

    def hazards(clock):
        s = np.interp(clock, [-1, -0.1, 0.1, 1], [-1.8, -0.9, 0.9, 1.8]) + 1
        return s, s + np.log(np.where(np.abs(clock) < 0.1, 9.0, 1.0))

    targets = np.linspace(-0.7, 2.7, 35)
    found = solved_clock(hazards, targets, np.full(35, -1.9), np.full(35, 3.0))
    assert hazards(found)[0] == pytest.approx(targets, abs=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_the_coordinates_are_those_of_a_qr_decomposition(seed):
    rng = np.random.default_rng(seed)
    x = 30 + rng.uniform(0, 10 ** rng.uniform(-1, 1), 12)
    design = np.column_stack([np.ones(12), x, x**2, rng.normal(size=12) * 1e6])
    triangle = np.linalg.qr(design, mode="r")
    expected = design @ np.linalg.inv(triangle * np.sign(triangle.diagonal())[:, None]) * np.sqrt(12)
    assert design @ Directions(design, []).basis == pytest.approx(expected, abs=1e-6)
    assert not Directions(np.column_stack([design, 3 * x - 2]), []).identified
    assert not Directions(design[:3], []).identified
