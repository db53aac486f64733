"""Requirements, verdicts, and the chance that a test ends in one."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import altcore
from altcore import Costs, Design, InputError, Model, Scheme, StoppingProblem, fit, simulate, stopping_surface
from altcore.data.durations import split_duration
from tests.support import ANSWERS, ARRHENIUS, BOND_TEST, SAMPLES, USE, celsius, life_data

KNOWN = json.loads((ANSWERS / "verdicts.json").read_text())
EXPONENTIAL = Model("kumaraswamy_exponential", fixed={"theta": 1, "beta": 1})
CONJUGATE = StoppingProblem(EXPONENTIAL, {"lambda": "gamma(3, 2000)"}, [{}], [20], requirement=60)
NEW_TEST = replace(BOND_TEST, requirement=1825)
MOTORETTES = [
    "fit",
    SAMPLES / "class_b_motorettes.csv",
    "--stress",
    "temperature_C=arrhenius",
    "--use",
    "temperature_C=130",
]


@pytest.fixture(scope="module")
def new_test():
    return stopping_surface(NEW_TEST, tests=1024)


@pytest.fixture
def document(command):
    def run(*arguments):
        status, output, errors = command(*arguments, "--json")
        assert (status, errors) == (0, "")
        return json.loads(output)

    return run


def assert_chances(surface, rows, their_tests=np.inf):
    """Within 3.5 standard errors of the two simulations together."""
    assert len(surface.table) == len(rows)
    for (_, ours), theirs in zip(surface.table.iterrows(), rows):
        for name in ("chance_of_pass", "chance_of_fail"):
            error = np.sqrt(max(theirs[name], 0.005) * (1 - theirs[name]) * (1 / surface.tests + 1 / their_tests))
            assert ours[name] == pytest.approx(theirs[name], abs=3.5 * error)
        # Averaged over the tests, the posterior probability is today's.
        assert ours["mean_probability_met"] == pytest.approx(
            surface.probability_met, abs=3.5 * 0.35 / surface.tests**0.5
        )
        assert ours["chance_of_pass"] <= surface.probability_met / 0.9


@pytest.mark.parametrize("method", ["mle", "laplace", "mcmc"])
def test_the_verdict_follows_the_one_sided_limits(motorettes, method):
    found = fit(Model("weibull", ARRHENIUS), motorettes, method, use=USE)
    life = found.quantile(0.1, level=0.8)
    for required, result in (
        (0.99 * life.lower, "met"),
        (1.01 * life.lower, "undecided"),
        (0.99 * life.upper, "undecided"),
        (1.01 * life.upper, "not_met"),
    ):
        verdict = found.verdict(0.1, required)
        assert verdict.result == result and verdict.margin == pytest.approx(life.lower / required, rel=1e-3)
        assert (verdict.probability is None) == (method == "mle")


def test_an_exponential_verdict_by_the_exact_limit_and_in_other_units():
    data = replace(life_data([400.0] * 12 + [400], [True] * 12 + [False], [1] * 12 + [18]), time_unit="h")
    found, exact = fit(Model("exponential"), data), 2 * 12_000 / stats.chi2.ppf(0.9, 26) * -np.log(0.9)
    assert [found.verdict(0.1, exact * k).result for k in (0.99, 1.01)] == ["met", "undecided"]
    assert found.verdict(0.1, "3 days") == found.verdict(0.1, 72)
    assert altcore.convert_time(10, "years", "hours") == 87_600 and split_duration("1.5e3 Hrs") == (1500, "h")
    assert split_duration("20_000") == (20_000, "")  # as the first release's --time took it


@pytest.mark.parametrize(
    "life, confidence, words",
    [
        (0, 0.9, "above zero"),
        (-5, 0.9, "above zero"),
        (100, 0.5, "above 50%"),
        (100, 90, "such as 0.9"),
        ("10 years", 0.9, "no unit"),
        ("soon", 0.9, "not a time"),
    ],
)
def test_a_bad_requirement_is_refused_everywhere(motorette_fit, life, confidence, words):
    for attempt in (
        lambda: motorette_fit.verdict(0.1, life, confidence),
        lambda: stopping_surface(replace(CONJUGATE, requirement=life, confidence=confidence)),
        lambda: altcore.more_time(motorette_fit, 500, requirement=life, confidence=confidence),
    ):
        with pytest.raises(InputError, match=words):
            attempt()


def test_the_exact_chances_of_an_exponential_test():
    known = KNOWN["exponential"]
    by_failures = stopping_surface(replace(CONJUGATE, search="failures", failures=[2, 5, 10, 20]), tests=4096)
    assert by_failures.probability_met == pytest.approx(known["probability_met_now"], abs=0.002)
    assert_chances(by_failures, known["by_failures"])
    assert_chances(stopping_surface(replace(CONJUGATE, times=[50, 200, 500, 2000]), tests=4096), known["by_time"])


def test_the_chances_of_a_new_weibull_test():
    known = KNOWN["new_test"]
    surface = stopping_surface(replace(NEW_TEST, times=known["times"]), tests=2048)
    assert surface.probability_met == pytest.approx(known["probability_met_now"], abs=0.005)
    assert surface.table["expected_variance"].tolist() == pytest.approx(
        [row["expected_variance"] for row in known["by_time"]], rel=0.02
    )
    assert_chances(surface, known["by_time"], known["tests"])


def test_the_chances_of_running_the_motorettes_on(motorettes):
    known = KNOWN["running"]
    priors = {name: "between({}, {})".format(*known[name]) for name in ("at_reference", "activation_energy", "shape")}
    posterior = fit(Model("weibull", ARRHENIUS, reference=celsius(190)), motorettes, "laplace", priors, use=USE)
    surface = altcore.more_time(posterior, 10_000, requirement=18_000, times=known["times"])
    assert surface.units == 23 and surface.probability_met == pytest.approx(known["probability_met_now"], abs=0.008)
    assert surface.table["expected_variance"].tolist() == pytest.approx(
        [row["expected_variance"] for row in known["by_time"]], rel=0.03
    )
    assert_chances(surface, known["by_time"], known["tests"])


def test_a_test_that_stands_alone_passes_as_often_as_its_own_fits_do():
    rng, runs, results = np.random.default_rng(5), 500, []
    design = Design(BOND_TEST.levels, BOND_TEST.units, Scheme.of("type1", 250))
    for seed in range(runs):
        z = rng.standard_normal(3) / 1.959964
        truth = {
            "at_reference": 111.8 * 5 ** (z[0] / 2),
            "activation_energy": 0.75 + z[1] / 4,
            "shape": 2.8 ** ((1 + z[2]) / 2),
        }
        found = fit(BOND_TEST.model, simulate(BOND_TEST.model, truth, design, seed), use=celsius(50))
        results.append(found.verdict(0.1, 1825).result)
    alone = stopping_surface(replace(NEW_TEST, times=[250], pooled=False), tests=1024).table.iloc[0]
    problem = altcore.PlanningProblem(
        BOND_TEST.model, None, celsius(50), celsius(120), 100, 250, prior=BOND_TEST.prior, pooled=False
    )
    planned = altcore.evaluate_plan(problem, design.levels, design.units).chances(1825)
    for name, result in (("chance_of_pass", "met"), ("chance_of_fail", "not_met")):
        share = results.count(result) / runs
        error = np.sqrt(share * (1 - share) * (1 / runs + 1 / 1024))
        assert [alone[name], getattr(planned, name)] == pytest.approx([share] * 2, abs=2.5 * error)


def test_a_plan_s_chance_of_a_pass_under_any_scheme():
    problem = altcore.PlanningProblem(BOND_TEST.model, None, celsius(50), celsius(120), 100, 365, prior=BOND_TEST.prior)
    watched, read_twice = (
        altcore.evaluate_plan(problem.changed(inspections=count), BOND_TEST.levels, BOND_TEST.units).chances(1825)
        for count in (0, 2)
    )
    assert watched.chance_of_pass == pytest.approx(KNOWN["new_test"]["by_time"][2]["chance_of_pass"], abs=0.035)
    assert 0.4 < read_twice.chance_of_pass < watched.chance_of_pass + 0.02
    # At known values and in a large test, the estimate is normal about the truth.
    plan = altcore.plan_test(
        problem.changed(values={"at_reference": 110, "activation_energy": 0.75, "shape": 2}, prior=None, units=600)
    )
    expected = stats.norm.cdf(np.log(plan.life / 3000) / plan.standard_error - stats.norm.ppf(0.9))
    assert plan.chances(3000).chance_of_pass == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize(
    "search, settings",
    [
        ("times", {"times": [100, 400]}),
        ("failures_per_level", {"failures": [10, 25]}),
        ("hybrid", {"times": [100, 400], "failures": [20, 80]}),
    ],
)
def test_every_search_takes_a_requirement_and_has_a_preview(search, settings):
    problem = replace(NEW_TEST, search=search, **settings)
    full, quick = stopping_surface(problem, tests=256), stopping_surface(problem, preview=True)
    assert quick.is_preview and not full.is_preview and full.earliest(0.4).chance_of_pass >= 0.4
    assert quick.table["expected_variance"].tolist() == pytest.approx(
        full.table["expected_variance"].tolist(), rel=0.25
    )
    assert quick.table["chance_of_pass"].iloc[-1] == pytest.approx(full.table["chance_of_pass"].iloc[-1], abs=0.08)


def test_a_change_time_takes_a_requirement():
    steps = [altcore.Profile.stepped([0, 100], BOND_TEST.levels)]
    problem = replace(NEW_TEST, levels=steps, units=[60], search="change_time", times=[50, 150, 250], longest=300)
    full, quick = stopping_surface(problem, tests=128), stopping_surface(problem, preview=True)
    assert full.table["chance_of_pass"].between(0.2, 0.7).all() and quick.table["change_time"].tolist() == [
        50,
        150,
        250,
    ]


def test_the_earliest_stop_with_a_chance(new_test):
    passing, deciding = new_test.earliest(0.5), new_test.earliest(0.5, "verdict")
    assert deciding.stop["time"] < passing.stop["time"] == pytest.approx(165, rel=0.25)
    assert (
        passing.chance_of_pass == pytest.approx(0.5, abs=0.003)
        and new_test.at(0.97 * passing.stop["time"]).chance_of_pass < 0.5
    )
    assert new_test.within_factor(2.5).precision_factor == pytest.approx(2.5, rel=0.003)


def test_when_no_duration_will_do_it_says_whether_more_units_would(new_test):
    with pytest.raises(InputError, match="No duration .* More units would not help: there is only a 73% chance"):
        new_test.earliest(0.8)
    with pytest.raises(InputError, match="No duration .* More units would: roughly"):
        new_test.earliest(0.67)
    units = new_test.units_for(0.67)
    larger = stopping_surface(
        replace(NEW_TEST, units=[round(0.7 * units), round(0.3 * units)], times=[1000]), tests=512
    )
    assert larger.table["chance_of_pass"][0] == pytest.approx(0.67, abs=0.03)
    with pytest.raises(InputError, match="A longer test would"):
        stopping_surface(replace(NEW_TEST, longest=30), tests=128).earliest(0.45)


def test_costs_in_money(new_test):
    surface = replace(new_test, time_unit="days")
    best, table = surface.least_cost(Costs(per_unit=5, per_hour=10, per_day=30, per_verdict=60_000)), surface.options
    gain = 60_000 * (table["chance_of_pass"] + table["chance_of_fail"]) - 500 - (2 * 10 + 30) * table["time"]
    assert (best.stop["time"], best.gain) == pytest.approx((table["time"][gain.idxmax()], gain.max()))
    best = surface.least_cost(Costs(per_day=30, per_halving=20_000))
    assert best.gain == pytest.approx(
        20_000 * np.log2(np.sqrt(surface.prior_variance / best.expected_variance)) - best.cost
    )
    assert surface.least_cost(Costs(per_unit=1000, per_verdict=100)).gain < 0


@pytest.mark.parametrize("design", ["compromise", "two-level", "4:2:1", "step"])
def test_stresses_round_to_a_step_and_the_cost_is_told(design):
    values = {"intercept": -16.7, "temperature_C": 0.726, "shape": 1.667}
    problem = altcore.PlanningProblem(Model("weibull", ARRHENIUS), values, celsius(50), celsius(120), 300, 183)
    plan = altcore.plan_test(problem, design, stress_step=5)
    assert all(level.stress["temperature_C"] % 5 == 0 for level in plan.levels) and sum(plan.design.units) == 300
    assert plan.unrounded.standard_error == altcore.plan_test(problem, design).standard_error
    assert plan.efficiency(plan.unrounded) == pytest.approx(1, abs=0.05)
    same = altcore.evaluate_plan(problem, plan.design.levels, plan.design.units)
    assert plan.whole_standard_error == pytest.approx(same.standard_error)


def test_the_command_line(document, command):
    for method in ("mle", "laplace"):
        flags = [*MOTORETTES, "--time-unit", "h", "--method", method, "--requirement"]
        assert [document(*flags, life)["verdict"]["result"] for life in (9000, "2y", "10 years")] == [
            "met",
            "undecided",
            "not_met",
        ]
    assert document(*MOTORETTES, "--requirement", 17_000, "--confidence", 0.7)["verdict"]["result"] == "met"
    running = document(
        *MOTORETTES, "--requirement", 18_000, "--more-time", 5000, "--target-chance", 0.3, "--tests", 256
    )
    assert running["more_time"]["chance_of_pass"] >= 0.3 and running["more_time"]["stop"]["time"] < 5000
    printed = command(*MOTORETTES, "--requirement", 9000, "--more-time", 500, "--tests", 16)[1]
    assert "already decided" in printed.splitlines()[0]
    planning = ["plan", "--data", *MOTORETTES[1:], "--requirement", 18_000]
    plan = document(*planning, "--stress-step", "temperature_C=10")
    assert 0.3 < plan["chance_of_pass"] < 0.7 and all(
        level["stress"]["temperature_C"] % 10 == 0 for level in plan["levels"]
    )
    stop = [*planning, "--stop", "time", "--tests", 64]
    assert "stop" not in document(*stop) and document(*stop, "--target-factor", 1.5)["precision_factor"] <= 1.5
    assert "More units would not help" in document(*stop, "--target-chance", 0.9)["out_of_reach"]
    for flags, words in (
        ([*MOTORETTES, "--requirement", 0], "above zero"),
        ([*MOTORETTES, "--requirement", 5, "--confidence", 0.5], "above 50%"),
        ([*stop[:-6], "--stop", "time", "--target-chance", 0.5], "Add --requirement"),
        (["fit", SAMPLES / "genlogistic_fluid.csv", "--more-time", 5, "--running", "0,0,0"], "survivors"),
    ):
        status, _, errors = command(*flags)
        assert status == 2 and words in errors
