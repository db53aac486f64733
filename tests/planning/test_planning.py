import numpy as np
import pytest

import altcore
from altcore import Design, Guess, InputError, Model, PlanningProblem, Profile, Requirement, Scheme, plan_test
from altcore.models.likelihood import Likelihood
from altcore.planning import trade_offs
from altcore.planning.information import information
from altcore.simulation.draw import draw_samples, generator
from tests.support import ARRHENIUS, PLANS, celsius, codes, typical, volts

WEIBULL = Model("weibull", ARRHENIUS)
BOND = PlanningProblem(
    WEIBULL,
    {"intercept": -16.72880609, "temperature_C": 0.72629807, "sigma": 0.59988002},
    celsius(50),
    celsius(120),
    300,
    183,
)
BOND_DESIGNS = {
    "optimum_two_level": "two-level",
    "best_compromise": "compromise",
    "meeker_hahn_421": "4:2:1",
    "best_equal_allocation": "equal",
}


def named(prefix):
    return pytest.mark.parametrize(
        "case", [case for name, case in PLANS.items() if name.startswith(prefix)], ids=lambda case: case["name"]
    )


def column(plan, name):
    return [getattr(level, name) for level in plan.levels]


def temperatures(plan):
    return [level.stress["temperature_C"] for level in plan.levels]


@named("bond_weibull")
def test_adhesive_bond(case):
    optimum, tolerance, kind = case["optimum"], case["tolerance"], case["name"].removeprefix("bond_weibull_")
    if kind in BOND_DESIGNS:
        plan = plan_test(BOND, BOND_DESIGNS[kind])
        assert temperatures(plan) == pytest.approx(optimum["levels_C"], abs=tolerance["levels_C_abs"])
        assert column(plan, "share") == pytest.approx(optimum["shares"], abs=tolerance["shares_abs"])
        assert sum(column(plan, "units")) == 300 and column(plan, "units") == pytest.approx(optimum["units"], abs=1)
    else:
        plan = altcore.evaluate_plan(BOND, [celsius(level) for level in optimum["levels_C"]], optimum["units"])
        for ours, theirs in (
            ("failure_probability", "fail_prob"),
            ("expected_failures", "expected_failures"),
            ("chance_of_none", "prob_no_failure"),
        ):
            assert column(plan, ours) == pytest.approx(optimum[theirs], rel=1e-4, abs=0)
    assert [plan.standard_error, plan.precision_factor, plan.life] == pytest.approx(
        list(case["criterion_value"].values()), rel=tolerance["se_rel"]
    )


@pytest.mark.parametrize(
    "known",
    PLANS["bond_weibull_evaluate_book_compromise"]["simulation"]
    + PLANS["bond_weibull_evaluate_rounded_optimum"]["simulation"],
)
def test_simulated_plans(known):
    plan = altcore.evaluate_plan(BOND, [celsius(level) for level in known["levels_C"]], known["units"])
    found, error = altcore.simulate_plan(plan, 5000), 4 * np.sqrt(5) * known["sd_mc_error"]
    assert found.large_sample_sd == pytest.approx(known["asymptotic_se"], rel=1e-4)
    assert found.sd == pytest.approx(known["simulated_sd"], abs=error) and found.bias == pytest.approx(
        known["bias"], abs=1.5 * error
    )
    assert found.no_estimate == pytest.approx(known["share_excluded_failures_at_under_two_levels"], abs=0.02)


@named("minitab")
def test_minitab_capacitors(case):
    values, levels = {"intercept": -8, "temperature_C": 0.5}, [celsius(level) for level in case["inputs"]["levels_C"]]
    problem = PlanningProblem(
        Model("exponential", ARRHENIUS), values, celsius(45), celsius(125), 100, criterion="reliability", time=1000
    )
    if "fixed_shares" in case["inputs"]:
        plan = altcore.evaluate_plan(problem, levels, 100 * np.array(case["inputs"]["fixed_shares"]))
    else:
        plan = plan_test(problem, "levels", levels=levels)
        assert temperatures(plan) == [85, 125] and plan.criterion_value**0.5 < 0.0123437
        assert column(plan, "share") == pytest.approx(
            case["optimum"]["shares"][::2], abs=case["tolerance"]["shares_abs"]
        )
    assert plan.criterion_value**0.5 == pytest.approx(case["criterion_value"]["se"], rel=case["tolerance"]["se_rel"])


@named("step_exponential")
def test_exponential_steps(case):
    given = case["inputs"]
    problem = PlanningProblem(
        Model("exponential", {"x": "log_linear"}),
        {"intercept": given["b0"], "x": given["b1"]},
        {"x": 0},
        {"x": 1},
        100,
        given["censor_time"] or np.inf,
        criterion="mean",
    )
    plan = plan_test(problem, "step", low={"x": 0.6})
    assert plan.change_times == pytest.approx([case["optimum"]["tau"]], rel=case["tolerance"]["tau_rel"])
    assert 100 * plan.criterion_value == pytest.approx(
        case["criterion_value"]["n_avar"], rel=case["tolerance"]["n_avar_rel"]
    )
    assert column(plan, "failure_probability") == pytest.approx(case["optimum"]["fail_prob_by_step"], abs=1e-3)


@named("step_weibull")
def test_weibull_step_with_a_free_low_stress(case):
    plan, tolerance = plan_test(BOND, "step"), case["tolerance"]
    assert plan.change_times == pytest.approx([case["optimum"]["tau"]], abs=tolerance["tau_abs"])
    assert temperatures(plan) == pytest.approx([case["optimum"]["low_C"], 120], abs=tolerance["low_C_abs"])
    assert plan.standard_error == pytest.approx(case["criterion_value"]["se"], rel=tolerance["se_rel"])


@named("palt")
def test_partial_acceleration(case):
    criterion, stepped = "d" if case["name"].endswith("_D") else "acceleration_factor", "step" in case["name"]
    problem = PlanningProblem(
        Model("exponential", {"condition": "partial"}),
        {"scale": 1000, "factor": 3},
        None,
        None,
        100,
        500,
        criterion=criterion,
    )
    plan, tolerance = plan_test(problem, "step" if stepped else "two-level"), case["tolerance"]
    assert (plan.change_times[0] if stepped else plan.levels[1].share) == pytest.approx(
        *case["optimum"].values(), rel=tolerance["optimum_rel"]
    )
    expected = case["criterion_value"]["det_information_b0_b1" if criterion == "d" else "avar_ln_af"]
    assert plan.criterion_value == pytest.approx(expected, rel=tolerance["criterion_rel"])


@named("altopt")
def test_two_stresses(case):
    def at(point):
        return dict(zip(("x1", "x2"), point))

    given, ((letter, value),) = case["inputs"], case["criterion_value"].items()
    problem = PlanningProblem(
        Model("exponential", {"x1": "log_linear", "x2": "log_linear"}, interactions=[("x1", "x2")]),
        dict(zip(("intercept", "x1", "x2", "x1:x2"), (given[name] for name in ("b0", "b1", "b2", "b12")))),
        at(given["use"]),
        at([0, 0]),
        100,
        30,
        at([1, 1]),
        "d" if letter == "D" else "mean",
        use_region=tuple(map(at, given["use_region"])) if letter == "I" else None,
    )
    if "fixed_points" in given:
        plan = altcore.evaluate_plan(problem, list(map(at, given["fixed_points"])), given["fixed_units"])
    else:
        plan = plan_test(problem)
        found = sorted((level.stress["x2"], level.stress["x1"], level.share) for level in plan.levels)
        assert [[x1, x2] for x2, x1, _ in found] == pytest.approx(
            np.array(case["optimum"]["points"]), abs=case["tolerance"]["points_abs"]
        )
        assert [100 * share for *_, share in found] == pytest.approx(
            case["optimum"]["units"], abs=case["tolerance"]["units_abs"]
        )
        assert altcore.equivalence_ratio(plan) < 1.002
    assert plan.criterion_value == pytest.approx(value, rel=case["tolerance"]["criterion_rel"])
    if published := "fixed_points" not in given and case["published"] and case["published"]["figure"]:
        theirs = altcore.evaluate_plan(problem, list(map(at, published["points"])), published["units"])
        assert theirs.efficiency(plan) == pytest.approx(case["check"]["efficiency_of_published_plan"], abs=1e-3)


@named("bayes_zhang")
def test_averaging_over_a_prior(case):
    prior = {
        "at_reference": "lognormal(4.709167, 0.25)",
        "temperature_C": "normal(0.726298, 0.05)",
        "sigma": "lognormal(-0.511026, 0.15)",
    }
    plan, tolerance = plan_test(BOND.changed(values=None, prior=prior), "two-level"), case["tolerance"]
    assert temperatures(plan) == pytest.approx(case["optimum"]["levels_C"], abs=tolerance["levels_C_abs"])
    assert column(plan, "share") == pytest.approx(case["optimum"]["shares"], abs=tolerance["shares_abs"])
    assert plan.criterion_value == pytest.approx(case["criterion_value"]["C"], rel=tolerance["C_rel"])


def test_demonstration_tests():
    need = Requirement(WEIBULL, {"activation_energy": 0.7, "sigma": 0.5}, celsius(55), celsius(125), 43_800, 0.95)
    by_time, by_units = altcore.demonstration_test(need, duration=1000), altcore.demonstration_test(need, units=20)
    known = PLANS["demo_accelerated_units"]
    assert by_time.units == known["optimum"]["n"]
    assert [by_time.acceleration_factor, by_time.unrounded_units, by_time.achieved_confidence] == pytest.approx(
        list(known["criterion_value"].values()), rel=1e-6
    )
    known = PLANS["demo_accelerated_time"]
    assert by_units.duration == pytest.approx(known["optimum"]["test_hours"], rel=1e-6)
    assert by_units.chance_of_passing(0.99) == pytest.approx(
        known["criterion_value"]["pass_probability_if_true_R_is_0_99"], rel=1e-6
    )
    mean, known = (
        altcore.demonstration_test(
            Requirement(Model("weibull"), {"shape": 1.5}, None, None, 75, None, 0.95), duration=60
        ),
        PLANS["demo_reliawiki_mttf"],
    )
    assert (mean.units, mean.unrounded_units) == (
        known["optimum"]["n"],
        pytest.approx(known["criterion_value"]["n_unrounded"], rel=1e-4),
    )


def test_demonstration_with_failures_allowed_is_binomial():
    need = Requirement(Model("lognormal"), {"sigma": 1}, None, None, 100, 0.9, 0.9, failures_allowed=2)
    assert altcore.demonstration_test(need, duration=100).units == 52


def test_the_equivalence_theorem_confirms_the_optimum_and_only_it():
    assert altcore.equivalence_ratio(plan_test(BOND, "two-level")) == pytest.approx(1, abs=1e-3)
    assert altcore.equivalence_ratio(plan_test(BOND.changed(criterion="d"), "region")) == pytest.approx(1, abs=1e-3)
    assert altcore.equivalence_ratio(plan_test(BOND, "equal")) > 1.2


@pytest.mark.parametrize(
    "name, target, levels, scheme",
    [
        ("kumaraswamy_weibull", "theta", [Profile.stepped([0, 70], volts(1, 3))], Scheme.of("type1", 200)),
        ("kumaraswamy_weibull", "scale", [Profile.stepped([0, 70], volts(1, 3))], Scheme.of("hybrid2", 80, 160)),
        ("weibull", "scale", volts(1, 2), Scheme.of("progressive", removals=[2] * 40 + [0] * 80)),
        ("lognormal", "hazard", volts(1, 2), Scheme.of("progressive", removals=[0, 0, 0, 0, 5] * 40, overall=True)),
        ("gamma", "scale", volts(1, 2), Scheme.of("inspections", inspections=[40, 90, 200])),
        ("generalized_logistic", "scale", volts(1, 2), Scheme.of("type2", failures=250, overall=True)),
    ],
)
def test_expected_information_is_the_covariance_of_simulated_scores(name, target, levels, scheme):
    (model, values), design = typical(name, target), Design(levels, [200] * len(levels), scheme)
    lives, runs = design.lives(model), 3000
    theta = np.tile(lives.space.point(values), (runs, 1))
    _, scores, hessians = Likelihood(lives, draw_samples(lives, theta, design, runs, generator(0)))(theta)
    expected = information(lives, theta[:1], design.pools())[0].sum(axis=0)[0]
    size = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert np.abs((np.cov(scores.T) - expected) / size).max() < 0.1
    assert np.abs((hessians.mean(axis=0) + expected) / size).max() < 0.02


def test_a_test_that_stops_at_so_many_failures_in_all_expects_that_many_under_a_spike_of_stress():
    model, values = typical("weibull", "scale")
    spikes = [Profile.stepped([0, start, start + 1], volts(1, 30, 1)) for start in (20, 60)]
    for failures in range(5, 200, 5):
        design = Design(spikes, [100, 100], Scheme.of("type2", failures=failures, overall=True))
        lives = design.lives(model)
        expected = information(lives, lives.space.point(values)[None], design.pools())[1]
        assert expected.sum() == pytest.approx(failures, rel=1e-6)


def test_planning_values_from_guesses():
    guesses = [Guess(celsius(50), 183, 0.001), Guess(celsius(120), 183, 0.9)]
    expected = {"intercept": -16.72880609, "temperature_C": 0.72629807, "shape": 1.667}
    assert altcore.planning_values(WEIBULL, guesses, {"shape": 1.667}) == pytest.approx(expected, rel=1e-7)
    assert altcore.planning_values(
        WEIBULL, guesses[1:], {"shape": 1.667, "activation_energy": 0.72629807}
    ) == pytest.approx(expected, rel=1e-7)
    assert altcore.planning_values(WEIBULL, [*guesses, Guess(celsius(50), 2990.093956, 0.1)]) == pytest.approx(
        expected, rel=1e-6
    )
    with pytest.raises(InputError, match="Add a guess"):
        altcore.planning_values(WEIBULL, guesses)


@pytest.mark.parametrize("design", ["two-level", "compromise", "4:2:1", "equal", "step", "region"])
def test_constraints_are_met(design):
    plan = plan_test(BOND.changed(least_failures=30 if design != "two-level" else 45, lowest=celsius(90)), design)
    assert (
        min(column(plan, "expected_failures")) >= plan.problem.least_failures - 1e-3 and min(temperatures(plan)) >= 90
    )
    assert min(level.units * level.failure_probability for level in plan.levels) >= plan.problem.least_failures - 0.2
    assert plan.standard_error >= plan_test(BOND, design).standard_error * (1 - 1e-6)


def test_other_schemes_and_kinds_of_plan():
    best = plan_test(BOND, "two-level")
    assert codes(best) == {"cannot_check_model"} and not codes(plan_test(BOND))
    assert "stress_lengthens_life" in codes(plan_test(BOND.changed(highest=celsius(40), duration=9000)))
    coarse, fine = (plan_test(BOND.changed(inspections=count), "two-level").standard_error for count in (3, 300))
    assert coarse > fine == pytest.approx(best.standard_error, rel=2e-3)
    three = plan_test(BOND, "step", steps=3)
    assert len(three.change_times) == 2 and min(column(three, "expected_failures")) >= 0.149 * sum(
        column(three, "expected_failures")
    )
    stopped = plan_test(
        BOND.changed(duration=np.inf, fraction_failed=0.5, progressive=True, lowest=celsius(90)), "two-level"
    )
    assert column(stopped, "failure_probability") == pytest.approx([0.5, 0.5], abs=0.01)
    assert len(best.run_sheet()) == 300 and best.run_sheet()["temperature_C"].value_counts().tolist() == [212, 88]


def test_two_stresses_without_an_interaction_get_a_plan_that_can_estimate_both():
    model = Model("weibull", ARRHENIUS | {"volts": "inverse_power"})
    plan = plan_test(
        BOND.changed(
            model=model,
            values={**BOND.values, "volts": -2},
            use=celsius(50) | {"volts": 0.5},
            highest=celsius(110) | {"volts": 1.5},
        )
    )
    backward = plan.problem.changed(values={**BOND.values, "volts": 0.3})
    assert [w.message for w in plan_test(backward).warnings if "highest volts" in w.message]
    assert len(plan.levels) >= 3 and altcore.equivalence_ratio(plan) < 1.01
    with pytest.raises(InputError, match="'region' can"):
        plan_test(plan.problem, "two-level")


def test_sizing_finds_the_least_that_reaches_the_target():
    plan = altcore.units_needed(BOND, 1.8)
    assert (
        np.exp(1.959964 * plan.whole_standard_error)
        <= 1.8
        < plan_test(BOND.changed(units=plan.problem.units - 1)).precision_factor + 1e-4
    )
    assert altcore.duration_needed(BOND, 1.8).precision_factor == pytest.approx(1.8, abs=2e-3)


def test_exploring():
    plan = plan_test(BOND, "two-level")
    assert trade_offs.against_duration(plan, [100, 183, 400])["factor"].is_monotonic_decreasing
    assert trade_offs.against_units(plan, [1200])["factor"][0] == pytest.approx(plan.precision_factor**0.5)
    assert trade_offs.landscape(BOND).factor.min() == pytest.approx(plan.precision_factor, rel=2e-3)
    wrong = altcore.if_values_are_wrong(plan, design="two-level")
    assert len(wrong) == 7 and (wrong["factor"] >= wrong["factor had it been known"] - 1e-6).all()


def test_a_posterior_can_be_the_prior(motorettes, motorette_fit):
    problem = PlanningProblem(WEIBULL, motorette_fit.values, celsius(130), celsius(220), 10, 5000)
    informed = plan_test(
        problem.changed(values=None, prior=altcore.fit(WEIBULL, motorettes, "mcmc", chains=2)), "equal"
    )
    assert informed.standard_error < min(plan_test(problem, "equal").standard_error, 0.3)


@pytest.mark.parametrize(
    "attempt, words",
    [
        (lambda: altcore.evaluate_plan(BOND, [celsius(100)], [300]), "can't estimate the model.*Add a level"),
        (lambda: plan_test(BOND.changed(least_failures=200)), "Ask for .* or fewer, use about"),
        (lambda: altcore.duration_needed(BOND, 1.05), "No duration reaches .* units"),
        (lambda: BOND.changed(lowest=celsius(130)), "must lie beyond"),
        (lambda: plan_test(BOND.changed(values={"intercept": 1})), "No value is given for temperature_C, shape"),
        (lambda: plan_test(BOND.changed(units=2)), "at least 3 units"),
        (lambda: plan_test(BOND.changed(duration=1e-6)), "can't estimate.*takes 183"),
    ],
)
def test_an_impossible_plan_gets_the_reason(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()
