"""Inputs at the edges, each with a right value from R's survreg, a closed form or a separately written likelihood."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import altcore
from altcore import Design, InputError, Model, Profile, Scheme, fit, read_data, simulate
from altcore.failure_times.checks import doubts
from tests.support import (
    ARRHENIUS,
    FAULTS,
    SAMPLES,
    USE,
    celsius,
    codes,
    life_data,
    messages,
    published,
    typical,
    volts,
)

WEIBULL = Model("weibull", ARRHENIUS)
RUNNING_PRIORS = {
    "at_reference": "lognormal(4.7, 0.4)",
    "activation_energy": "normal(0.75, 0.12)",
    "shape": "lognormal(0.5, 0.26)",
}


def ratio_test(found, kind):
    return next(test for test in altcore.ratio_tests(found) if test.kind == kind)


@pytest.mark.parametrize("per_hour", [1, 1 / 24, 60, 0.1])
@pytest.mark.parametrize("target", ["scale", "hazard", "shape"])
def test_a_failure_at_a_step_change_belongs_to_the_step_that_ends(per_hour, target):
    data = read_data(FAULTS / "step_tie.csv", FAULTS / "step_tie.profile.csv")
    steps = Profile.stepped(np.cumsum([0, 24 * per_hour, 24 * per_hour]), [{"voltage_V": v} for v in (30, 36, 42)])
    data = replace(data, lower=data.lower * per_hour, upper=data.upper * per_hour, profiles=(steps,))
    model, use = Model("weibull", {"voltage_V": "inverse_power"}, target), {"voltage_V": 24}
    found = fit(model, data, use=use)
    just_before = fit(model, replace(data, lower=data.lower * (1 - 1e-7), upper=data.upper * (1 - 1e-7)))
    assert found.loglik == pytest.approx(just_before.loglik, abs=1e-4)
    if target == "scale":
        assert found.quantile(0.1).estimate / per_hour == pytest.approx(81.524, rel=1e-4)
        assert found.loglik + 28 * np.log(per_hour) == pytest.approx(-119.86, abs=0.005)
        at_change, before = found.hazard(np.array([24, 24 - 1e-6]) * per_hour, steps, interval="wald").estimate
        assert at_change == pytest.approx(before, rel=1e-5)


def test_simulated_survivors_and_inspections_fall_exactly_on_their_set_times():
    for time in range(20, 60):
        stopped = simulate(*typical("weibull"), Design(volts(1), [20], Scheme.of("type1", time)))
        assert set(stopped.lower[~stopped.failed]) == {time}
        read = simulate(*typical("weibull"), Design(volts(2), [50], Scheme.of("inspections", inspections=[10, time])))
        assert set(read.last_seen) <= {10, time}


@pytest.mark.parametrize("name, variance", [("running_staggered", 0.282), ("running_late_failure", 0.284)])
def test_every_running_unit_counts_from_its_own_age(name, variance):
    model = replace(WEIBULL, reference=celsius(120))
    posterior = fit(model, read_data(FAULTS / f"{name}.csv"), "laplace", RUNNING_PRIORS, use=celsius(50))
    surface = altcore.more_time(posterior, 700, times=[700], tests=2048)
    assert surface.units == 15 and "15 of 15 survivors" in messages(surface, "running_assumed")
    assert surface.table["expected_variance"][0] == pytest.approx(
        variance, abs=0.002 + 3 * surface.table["mc_error"][0]
    )


def test_the_units_taken_as_running_are_named_and_can_be_corrected():
    data = life_data([100, 250, 120, 300], [True, True, False, False], [1, 1, 3, 15])
    found = fit(Model("exponential"), data)
    assumed = altcore.more_time(found, 500, preview=True)
    assert assumed.units == 15 and "withdrawn (3 after 120)" in messages(assumed, "running_assumed")
    for running, units in (("all", 18), ([2, 10], 12)):
        told = altcore.more_time(found, 500, running=running, preview=True)
        assert told.units == units and "running_assumed" not in codes(told)
    for wrong in ([4, 15], [1], "some", [0.5, 1]):
        with pytest.raises(InputError, match="2 groups of survivors"):
            altcore.more_time(found, 500, running=wrong)
    removed = altcore.apply_scheme(life_data([200, 220, 250]), Scheme.of("progressive", removals=[2, 0, 4]))
    assert altcore.survivors(removed)["running"].tolist() == [0, 4]
    assert not altcore.survivors(read_data(FAULTS / "one_shot.csv"))["running"].any()


def test_one_unit_a_level_is_not_tested_for_lack_of_fit():
    found = fit(Model("weibull", {"load": "inverse_power"}), read_data(FAULTS / "one_unit_per_level.csv"))
    test = ratio_test(found, "lack_of_fit")
    assert test.p_value is None and "No level has two lives" in test.note and not codes(found)
    assert ratio_test(found, "curvature").p_value > 0.05


def test_thin_levels_reject_a_true_relation_about_one_time_in_twenty():
    """benchmarks/self_checks.py has other layouts, and many more runs."""
    model, values = typical("weibull")
    design = Design(volts(*np.geomspace(1, 3, 8)), [2] * 8)
    fits = (fit(model, simulate(model, values, design, seed), seed=seed + 999) for seed in range(150))
    rejected = sum(doubts.relation_tests(found)[0].rejects(0.05) for found in fits)
    assert stats.binomtest(rejected, 150, 0.05).pvalue > 0.01


def test_a_level_without_failures_counts_in_the_lack_of_fit():
    found = fit(WEIBULL, read_data(FAULTS / "level_without_failures.csv"))
    test = ratio_test(found, "lack_of_fit")
    assert (round(test.statistic, 1), test.df) == (14.6, 2)
    assert "No unit failed at 100 °C" in messages(found, "model_doubtful")


@pytest.mark.parametrize("method", ["mle", "laplace"])
def test_a_rejected_relation_names_its_level_and_life_without_it(method):
    model = Model("weibull", {"field_kV_per_mm": "inverse_power"})
    found = fit(model, published("mylar_polyurethane"), method, use={"field_kV_per_mm": 50})
    message = messages(found, "model_doubtful")
    assert "361.4 kV/mm" in message and "is 3,942, against 16,017" in message


@pytest.mark.parametrize("relation", ["inverse_power", "logit"])
def test_the_circuit_boards_are_doubted(relation):
    assert "model_doubtful" in codes(fit(Model("weibull", {"humidity_pct": relation}), published("circuit_boards")))


def test_unequal_shapes_and_a_bend_over_many_levels_are_doubted():
    rng, stress = np.random.default_rng(1), np.repeat([1.0, 2, 3], 25)
    model = Model("weibull", {"volts": "inverse_power"})
    uneven = life_data(100 / stress * rng.weibull(np.where(stress == 3, 0.8, 4)), volts=stress)
    assert "once the harshest, volts 3, is left out" in messages(fit(model, uneven), "model_doubtful")
    stress = np.linspace(1, 4, 60)
    bent = life_data(np.exp(5 - 2 * np.log(stress) ** 2) * rng.weibull(4, 60), volts=stress)
    assert "bends" in messages(fit(model, bent), "model_doubtful")


def test_the_checks_run_only_when_the_warnings_are_read_and_repeat_exactly(motorettes, monkeypatch):
    data, runs = read_data(FAULTS / "level_without_failures.csv"), []
    assert fit(WEIBULL, data).warnings == fit(WEIBULL, data).warnings
    monkeypatch.setattr(doubts, "relation_tests", lambda *given: runs.append(given) or [])
    found = fit(WEIBULL, motorettes, use=USE)
    found.quantile(0.1), found.parameters, found.verdict(0.1, 9000), altcore.rank_models(WEIBULL, motorettes, USE)
    assert not runs
    assert not found.warnings and len(runs) == 1


@pytest.mark.parametrize("method", ["laplace", "mcmc"])
def test_a_prior_against_the_data_says_what_each_says(motorettes, method):
    message = messages(fit(WEIBULL, motorettes, method, {"activation_energy": "between(1.4,1.6)"}), "prior_conflict")
    assert "1.4 to 1.6" in message and "0.72 to 0.98" in message
    assert not codes(fit(WEIBULL, motorettes, method, {"activation_energy": "between(0.6, 0.8)"}, use=USE))


def test_priors_can_conflict_with_a_test_without_failures(motorettes):
    priors = {"activation_energy": "between(0.6, 0.8)", "shape": "between(1, 3)"}
    for life, conflicts in (("between(100, 900)", True), ("between(9000, 90000)", False)):
        found = fit(WEIBULL, motorettes.take(motorettes.level == 0), "laplace", priors | {"at_reference": life})
        assert ("0 of 10 units" in messages(found, "prior_conflict")) == conflicts


def test_default_priors_do_not_depend_on_the_reference():
    model, use = Model("weibull", {"voltage_kV": "inverse_power"}), {"voltage_kV": 10}
    plain, moved = (
        fit(replace(model, reference=reference), published("insulating_fluid"), "laplace").quantile(0.1, use)
        for reference in ({}, use)
    )
    assert moved.estimate == pytest.approx(plain.estimate, rel=1e-6) and plain.estimate == pytest.approx(1.4e9, rel=0.1)


def test_the_default_prior_of_the_generalized_logistic_yields_to_the_data():
    data = published("aluminium_coupons")
    [name] = data.stresses
    found = fit(Model("generalized_logistic", {name: "inverse_power"}), data, "laplace")
    assert found.quantile(0.01, {name: 18}).estimate == pytest.approx(1720, rel=0.015)


@pytest.mark.parametrize(
    "name, values", [("weibull", {"shape": 400, "volts": -1}), ("lognormal", {"sigma": 0.5, "volts": -60})]
)
def test_a_default_prior_stretches_to_data_far_out_in_its_tail(name, values):
    model = Model(name, {"volts": "inverse_power"})
    data = simulate(model, values | {"intercept": 30}, Design(volts(1, 2), [5, 5]), 3)
    alone, posterior = fit(model, data).parameters, fit(model, data, "laplace")
    for parameter in values:
        with_defaults = posterior.parameters[parameter]
        assert (with_defaults.lower, with_defaults.upper) == pytest.approx(
            (alone[parameter].lower, alone[parameter].upper), rel=0.06
        )
    assert "prior_conflict" not in codes(posterior)


def test_one_shot_units_are_replayed_as_opened_once():
    found = fit(WEIBULL, read_data(FAULTS / "one_shot.csv"), use=celsius(25))
    assert found.observed.design.scheme == Scheme.of("one_shot", inspections=[20, 40, 60], opened=[12, 12, 12])
    limits = {"interval": "bootstrap-p", "resamples": 8000}
    shape, life = found.parameter_table(**limits)["shape"], found.quantile(0.1, **limits)
    assert (shape.lower, shape.upper, life.lower, life.upper) == pytest.approx((0.60, 2.10, 19.7, 215), rel=0.05)


def test_a_one_shot_scheme_can_be_stated_simulated_and_planned():
    model, values = typical("weibull")
    scheme = Scheme.of("one_shot", inspections=[30, 60], opened=[1, 3])
    data = simulate(model, values, Design(volts(1, 2), [4000, 4000], scheme), 1)
    assert data.count[data.last_seen == 30].sum() == 2000 and not data.lower[data.failed].any()
    assert altcore.apply_scheme(replace(data, scheme=None), Scheme.of("one_shot")).scheme == altcore.infer_scheme(data)
    problem = altcore.PlanningProblem(model, values, {"volts": 0.5}, {"volts": 2}, 8000, 60)
    plan = altcore.evaluate_plan(problem, volts(1, 2), [4000] * 2, scheme)
    # Four binomials, in the intercept, the slope and sigma.
    x, time, opened = np.log([1, 1, 2, 2]), np.array([30, 60, 30, 60]), np.array([1000, 3000, 1000, 3000])
    z = 1.8 * (np.log(time / 100) + 1.2 * x)
    slopes, failed = 1.8 * np.exp(z - np.exp(z)) * np.array([np.ones(4), x, z]), -np.expm1(-np.exp(z))
    target = np.array([1, np.log(0.5), np.log(-np.log(0.9))])
    variance = target @ np.linalg.solve(slopes * opened / failed / (1 - failed) @ slopes.T, target)
    assert plan.standard_error == pytest.approx(np.sqrt(variance), rel=1e-6)
    assert plan.run_sheet()["open at"].value_counts().to_dict() == {60: 6000, 30: 2000}
    with pytest.raises(InputError, match="opened only once"):
        altcore.apply_scheme(life_data([5, 2, 8]), Scheme.of("one_shot"))
    with pytest.raises(InputError, match="times at which units are opened"):
        Design(volts(1), [5], Scheme.of("one_shot"))


def test_failures_all_before_the_first_of_several_inspections_are_not_one_shot():
    data = altcore.LifeData(np.array([0.0, 500]), np.array([100, np.inf]), np.array([3.0, 17]))
    assert altcore.infer_scheme(data).rules[0].kind == "inspections"


def test_with_an_interaction_the_activation_energy_is_at_a_named_stress():
    data = read_data(SAMPLES / "glass_capacitors.csv")
    in_kilovolts = replace(
        data, stresses=celsius(data.stresses["temperature_C"]) | {"voltage_kV": data.stresses["voltage_V"] / 1000}
    )
    found = []
    for name, own, per_volt in (("voltage_V", data, 1), ("voltage_kV", in_kilovolts, 1e-3)):
        model = Model("weibull", ARRHENIUS | {name: "inverse_power"}, interactions=[("temperature_C", name)])
        free, held = fit(model, own), fit(replace(model, fixed={"activation_energy": 0.9}), own)
        found.append((free.parameters["activation_energy"].estimate, held.loglik))
        assert "in eV at " in free.space.aliases["activation_energy"].meaning and not codes(free)
        assert "depends_on_unit" in codes(fit(replace(model, fixed={"temperature_C": 0.9}), own))
        named = fit(replace(model, reference={name: 200 * per_volt}), own)
        factor = named.acceleration_factor(*({"temperature_C": t, name: 200 * per_volt} for t in (180, 170))).estimate
        energy = np.log(factor) / 11604.518 / (1 / 443.15 - 1 / 453.15)
        assert named.parameters["activation_energy"].estimate == pytest.approx(energy)
    assert found[0] == pytest.approx(found[1], rel=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        Model("exponential", {"temperature_C": "eyring"}, "scale"),
        Model("exponential", {"temperature_C": "eyring"}, "hazard"),
        Model("kumaraswamy_exponential", {"temperature_C": "eyring"}, "lambda", {"theta": 1, "beta": 1}),
    ],
    ids=lambda model: model.acts_on,
)
def test_eyring_gives_one_factor_on_life_and_on_a_rate(model, motorettes):
    found = fit(replace(model, fixed=model.fixed | {"activation_energy": 0.7}), motorettes)
    exact = 398.15 / 328.15 * np.exp(0.7 * 11604.518 * (1 / 328.15 - 1 / 398.15))
    assert (
        found.acceleration_factor(celsius(125), celsius(55)).estimate
        == pytest.approx(exact)
        == pytest.approx(94.2, abs=0.05)
    )
    assert altcore.loglik(found.model, motorettes, found.values) == pytest.approx(found.loglik)


def test_a_model_that_depends_on_the_unit_of_stress_says_so(motorettes):
    stresses = {"voltage_kV": "inverse_power"}
    assert "depends_on_unit" in codes(fit(Model("weibull", {"temperature_C": "inverse_power"}), motorettes))
    assert "depends_on_unit" in codes(fit(Model("lognormal", stresses, "hazard"), published("insulating_fluid")))
    assert not codes(fit(Model("weibull", stresses, "hazard"), published("insulating_fluid")))


def test_predictions_far_beyond_the_fraction_seen_to_fail_are_flagged(motorette_fit):
    assert not codes(motorette_fit.mean()) and not codes(motorette_fit.quantile(0.9))
    model = Model("weibull", ARRHENIUS | {"voltage_V": "inverse_power"})
    found = fit(model, published("tantalum_capacitors"), use=celsius(45) | {"voltage_V": 35})
    assert found.mean().estimate == pytest.approx(1.8e11, rel=0.03)
    for flagged in (found.mean(), found.quantile(0.5), found.reliability(1e12), found.hazard(1e12)):
        assert "beyond_failures" in codes(flagged)
    assert "beyond_failures" not in codes(found.quantile(0.01)) | codes(found.reliability(1e5))


def test_every_route_warns_of_the_same_stress(motorette_fit, command):
    cold, steps = celsius(40), Profile.stepped([0, 100], [celsius(40), celsius(41)])
    assert (
        codes(motorette_fit.quantile(0.1, steps)) == codes(motorette_fit.quantile(0.1, cold)) == {"far_extrapolation"}
    )
    assert "far_extrapolation" in codes(motorette_fit.acceleration_factor(cold))
    problem = altcore.PlanningProblem(WEIBULL, motorette_fit.values, cold, celsius(220), 40, 5000, celsius(170))
    stopping = altcore.StoppingProblem(WEIBULL, motorette_fit, [celsius(170), celsius(220)], [20, 20], cold)
    for result in (
        altcore.plan_test(problem),
        altcore.stopping_surface(stopping, preview=True),
        altcore.more_time(motorette_fit, 500, cold, preview=True),
    ):
        assert "far_extrapolation" in codes(result)


def test_a_doubtful_model_is_doubted_in_what_is_planned_from_it():
    posterior = fit(WEIBULL, read_data(FAULTS / "level_without_failures.csv"), "laplace", use=celsius(80))
    assert "model_doubtful" in codes(altcore.more_time(posterior, 500, tests=16))
    problem = altcore.PlanningProblem(WEIBULL, None, celsius(80), celsius(160), 40, 2000, prior=posterior)
    assert "model_doubtful" in codes(altcore.plan_test(problem))


@pytest.mark.parametrize(
    "energy, hot, code",
    [
        (7, 125, "far_extrapolation"),
        (-0.7, 125, "stress_lengthens_life"),
        (0.7, 40, "stress_lengthens_life"),
        (0.7, 125, None),
    ],
)
def test_a_demonstration_test_warns_of_an_absurd_factor(energy, hot, code, command):
    need = altcore.Requirement(
        WEIBULL, {"activation_energy": energy, "shape": 2}, celsius(55), celsius(hot), 43800, 0.95
    )
    assert codes(altcore.demonstration_test(need, units=20)) == {code} - {None}
    flags = f"--stress temperature_C=arrhenius --use temperature_C=55 --highest temperature_C={hot} --value shape=2"
    flags += f" --value activation_energy={energy} --demonstrate 0.95 --time 43800 --units 20"
    assert {w["code"] for w in json.loads(command("plan", *flags.split(), "--json")[1])["warnings"]} == {code} - {None}
    assert ("Warning" in command("plan", *flags.split())[1]) == bool(code)


@pytest.mark.parametrize("target, sign", [("scale", "negative"), ("hazard", "positive")])
@pytest.mark.parametrize("interval", ["r-star", "profile", "wald", "bootstrap-t", "bootstrap-p", "bca"])
def test_limits_obey_a_required_sign(interval, target, sign):
    times = np.tile([3.0, 5, 8, 9, 12, 15], 2) * np.repeat([1, 0.95], 6)
    data, model = life_data(times, volts=np.repeat([1, 2], 6)), Model("weibull", {"volts": "inverse_power"}, target)
    free, signed = (fit(replace(model, signs=signs), data) for signs in ({}, {"volts": sign}))
    limits = {"interval": interval, "resamples": 199}
    crossing, slope = (found.parameter_table(**limits)["volts"] for found in (free, signed))
    assert crossing.lower < 0 < crossing.upper
    assert (slope.lower, slope.upper) == ((crossing.lower, 0) if sign == "negative" else (0, crossing.upper))
    assert signed.acceleration_factor(*volts(2, 1), **limits).lower == 1
    assert signed.quantile(0.1, *volts(0.5), **limits) == free.quantile(0.1, *volts(0.5), **limits)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma", "birnbaum_saunders"])
@pytest.mark.parametrize("interval", [None, "profile"])
def test_failures_tied_at_the_last_time_determine_nothing(name, interval):
    data = life_data([1000.0] * 3, [True, False, False], [3, 5, 10], temperature_C=[150, 150, 120])
    found = fit(Model(name, ARRHENIUS, fixed={"temperature_C": 0.7}), data, use=celsius(150))
    life, advice = found.quantile(0.1, interval=interval), messages(found, "no_finite_maximum")
    assert (life.determined, life.lower, life.upper) == (False, None, None)
    assert "no scatter" in advice and "slope" not in advice and found.verdict(0.1, 900).result == "undecided"


def test_a_plan_that_stops_at_a_fraction_failed_says_how_long_it_runs(command):
    model, values = Model("exponential", {"volts": "inverse_power"}), {"intercept": np.log(1000), "volts": -2}
    problem = altcore.PlanningProblem(model, values, {"volts": 0.5}, {"volts": 2}, 40, fraction_failed=0.5)
    plan = altcore.evaluate_plan(problem, volts(1, 2), [20, 20])

    def still_running(time):
        return 1 - np.prod(stats.binom.sf(9, 20, -np.expm1(-time / np.array([1000, 250]))))

    assert plan.expected_duration == pytest.approx(integrate.quad(still_running, 0, 1e4)[0], rel=0.015)
    assert [still_running(time) for time in plan.duration_range] == pytest.approx([0.95, 0.05], abs=0.015)
    assert altcore.plan_test(problem.changed(fraction_failed=None, duration=700)).expected_duration == 700
    flags = "--distribution exponential --stress volts=inverse_power --use volts=0.5 --highest volts=2 --units 40"
    flags += " --value intercept=7 --value volts=-2 --fraction-failed 0.5"
    assert "Expect it to run for" in command("plan", *flags.split())[1]


def test_the_ranking_labels_its_limits_and_has_no_negative_life(command):
    model, values = typical("generalized_logistic")
    data = simulate(model, values | {"gamma": 0.05}, Design(volts(1, 2), [60, 60]), 1)
    data = replace(data.take(data.upper > 0), scheme=None)
    ranking = altcore.rank_models(model, data, {"volts": 1}, 0.001)
    assert (ranking.table["life"] < 0).any() and ranking.plausible_range[0] > 0
    assert not ranking.table.loc[ranking.table["life"] < 0, "plausible"].any()
    flags = "--stress temperature_C=arrhenius --use temperature_C=130 --rank"
    assert "Wald lower" in command("fit", SAMPLES / "class_b_motorettes.csv", *flags.split())[1]
