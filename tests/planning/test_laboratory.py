"""Plans within a laboratory's chambers and sockets."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest

import altcore
from altcore import InputError
from altcore.models.life.conditions import Conditions
from tests.support import codes

STRESSES = {"temperature_C": "arrhenius", "voltage_V": "inverse_power", "humidity_pct": "inverse_power"}
HIGH = {"temperature_C": 125, "voltage_V": 50, "humidity_pct": 90}
USE = {"temperature_C": 55, "voltage_V": 25, "humidity_pct": 50}
SLOPES = {"temperature_C": 0.7, "voltage_V": -3, "humidity_pct": -2.7}
HEAT, CAPACITORS, DAMP = ["temperature_C"], ["temperature_C", "voltage_V"], ["temperature_C", "humidity_pct"]


def problem_for(names=CAPACITORS, median=200, units=60, distribution="weibull", **limits):
    high, use, slopes, stresses = ({name: each[name] for name in names} for each in (HIGH, USE, SLOPES, STRESSES))
    model = altcore.Model(distribution, stresses)
    shape = {"shape": 2} if distribution == "weibull" else {"sigma": 0.7}
    values = altcore.planning_values(model, [altcore.Guess(high, median, 0.5)], slopes | shape)
    return altcore.PlanningProblem(model, values, use, high, units, 1008, **limits)


def keeps_to_its_limits(plan):
    totals = {}
    for level in plan.levels:
        climate = level.stress["temperature_C"], level.stress.get("humidity_pct")
        totals[climate] = totals.get(climate, 0) + level.units
    problem = plan.problem
    needed = sum(-(-units // (problem.sockets or units)) for units in totals.values())
    return sum(totals.values()) == problem.units and needed <= (problem.chambers or needed)


def brute_force(problem, temperatures=25, voltages=9):
    """The least variance over every choice of temperatures on a grid, each with its shares by Frank and Wolfe."""
    size, room = len(problem.low), min((problem.sockets or problem.units) / problem.units, 1)
    axes = [np.linspace(0, 1, count) for count in (temperatures, voltages)[:size]]
    matrices = problem.per_unit(Conditions.constant(problem.stress_at(np.array(list(product(*axes))))))[0][:, 0]
    choices = np.array(list(combinations_with_replacement(range(temperatures), problem.chambers)))
    each = problem.units * matrices.reshape(temperatures, -1, *matrices.shape[1:])[choices]
    shares = np.full(each.shape[:3], 1 / np.prod(each.shape[1:3]))
    most = np.diff(np.minimum(room * np.arange(problem.chambers + 1), 1))
    for step in range(600):
        covariance = np.linalg.inv(np.einsum("ckv,ckvij->cij", shares, each) + 1e-9 * np.eye(each.shape[-1]))
        gain = np.einsum("ckvij,cij->ckv", each, covariance @ problem.weights[0] @ covariance)
        rank = np.argsort(np.argsort(-gain.max(axis=2), axis=1), axis=1)
        shares += 2 / (step + 4) * (most[rank][..., None] * np.eye(gain.shape[2])[gain.argmax(axis=2)] - shares)
    return np.einsum("cij,ij->c", covariance, problem.weights[0]).min()


@pytest.mark.parametrize(
    "names, median, limits",
    [
        (CAPACITORS, 15, {"chambers": 2}),
        (CAPACITORS, 40, {"chambers": 2, "sockets": 32}),
        (CAPACITORS, 400, {"chambers": 2, "sockets": 30}),
        (HEAT, 100, {"chambers": 2, "sockets": 33}),
        (HEAT, 100, {"chambers": 3, "sockets": 20}),
        (HEAT, 30, {"chambers": 3, "sockets": 21}),
    ],
)
def test_a_constrained_optimum_is_as_good_as_brute_force(names, median, limits):
    problem = problem_for(names, median, **limits)
    designs = ["region", "two-level"] if names == HEAT else ["region"]
    for plan in (altcore.plan_test(problem, design) for design in designs):
        assert keeps_to_its_limits(plan) and plan.score <= 1.01 * brute_force(problem)
        assert plan.score >= altcore.plan_test(problem_for(names, median), "region").score * (1 - 1e-3)


@pytest.mark.parametrize("names, design", [(CAPACITORS, None), (CAPACITORS, "region"), (HEAT, None), (HEAT, "step")])
def test_limits_that_do_not_bind_change_nothing(names, design):
    roomy = problem_for(names, chambers=6, sockets=60)
    assert altcore.plan_test(roomy, design).levels == altcore.plan_test(problem_for(names), design).levels


def test_every_plan_keeps_to_the_limits_or_is_refused():
    rng, made = np.random.default_rng(0), 0
    for _ in range(60):
        names = [HEAT, CAPACITORS, DAMP, list(STRESSES)][rng.integers(4)]
        units, chambers = int(rng.integers(20, 200)), int(rng.integers(2, 6))
        sockets = int(np.ceil(units / chambers * rng.uniform(1, 1.5))) if rng.random() < 0.7 else None
        problem = problem_for(names, 10 ** rng.uniform(1, 2.8), units, chambers=chambers, sockets=sockets)
        if "humidity_pct" in names and chambers == 2:
            with pytest.raises(InputError, match="needs 3 different climates, but there are only 2 chambers"):
                altcore.plan_test(problem)
            continue
        for plan in (altcore.plan_test(problem, design, stress_step=1) for design in (None, "region")):
            made += 1
            assert keeps_to_its_limits(plan) and "over_the_limits" not in codes(plan)
    assert made > 90


@pytest.mark.parametrize("chambers, temperatures", [(None, 3), (3, 3), (2, 2)])
def test_the_recommended_two_stress_plan_checks_the_model_with_enough_failures(chambers, temperatures):
    plan = altcore.plan_test(problem_for(chambers=chambers), stress_step={"temperature_C": 5, "voltage_V": 1})
    assert len(plan.levels) == 4 and len({level.stress["temperature_C"] for level in plan.levels}) == temperatures
    assert min(level.expected_failures for level in plan.levels) >= 4 and not plan.warnings
    best = altcore.plan_test(plan.problem, "region")
    assert plan.review.efficiency == pytest.approx(best.score / plan.score) and 0.7 < plan.review.efficiency <= 1


def test_simulation_confirms_a_constrained_plan_s_precision():
    plan = altcore.plan_test(problem_for(units=240, chambers=2, sockets=125, read_outs=[48, 168, 336, 504, 750]))
    assert plan.design.scheme.rules[0].inspections == (48, 168, 336, 504, 750, 1008)
    assert altcore.simulate_plan(plan, 3000, seed=1).sd == pytest.approx(plan.whole_standard_error, rel=0.06)


def test_the_other_distribution_has_the_same_b10_and_median():
    plan = altcore.plan_test(problem_for())
    sigma = np.log(np.log(0.5) / np.log(0.9)) / 2 / 1.2815516
    model = altcore.Model("lognormal", plan.problem.model.stresses)
    known = {name: SLOPES[name] for name in CAPACITORS} | {"sigma": sigma}
    values = altcore.planning_values(model, [altcore.Guess(plan.problem.highest, 200, 0.5)], known)
    same = altcore.evaluate_plan(
        plan.problem.changed(model=model, values=values), plan.design.levels, plan.design.units
    )
    assert (plan.review.other_distribution, plan.review.other_factor) == (
        "lognormal",
        pytest.approx(same.precision_factor),
    )
    assert altcore.plan_test(problem_for(distribution="lognormal")).review.other_distribution == "weibull"


def test_each_level_can_have_its_own_duration():
    problem, levels = problem_for(HEAT), [{"temperature_C": 95}, {"temperature_C": 125}]
    own = altcore.evaluate_plan(problem, levels, [40, 20], durations=[3000, 500])
    stated = altcore.evaluate_plan(problem, levels, [40, 20], altcore.Scheme.of("type1", time=[3000, 500]))
    assert own.standard_error == pytest.approx(stated.standard_error)
    read = altcore.evaluate_plan(problem.changed(read_outs=[168, 1000, 2000]), levels, [40, 20], durations=[3000, 500])
    assert [rule.inspections for rule in read.design.scheme.rules] == [(168, 1000, 2000, 3000), (168, 500)]
    assert "over_the_limits" in codes(altcore.evaluate_plan(problem.changed(chambers=2, sockets=30), levels, [40, 20]))


def test_a_useless_plan_says_which_limit_to_relax():
    assert not altcore.plan_test(problem_for(chambers=2)).review.relaxations
    plan = altcore.plan_test(problem_for(median=1500, chambers=2))
    first, *others = plan.review.relaxations
    assert first.factor < min(each.factor for each in others) < plan.precision_factor
    assert altcore.plan_test(plan.problem.changed(**first.changes)).precision_factor == pytest.approx(first.factor)
    assert "Relax first" in repr(plan)


def test_impossible_limits_name_the_conflict():
    with pytest.raises(InputError, match="60 units don't fit in 2 chambers of 20 sockets"):
        problem_for(chambers=2, sockets=20)
    with pytest.raises(InputError, match="temperature needs 2 different climates, but there is only 1 chamber"):
        altcore.plan_test(problem_for(chambers=1))
    with pytest.raises(InputError, match="'compromise' needs 3 different climates"):
        altcore.plan_test(problem_for(HEAT, chambers=2), "compromise")
    assert altcore.plan_test(problem_for(HEAT, chambers=1)).name == "step"
    assert len(altcore.plan_test(problem_for(["voltage_V"], chambers=1, sockets=60)).levels) == 3
