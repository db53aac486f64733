"""Expected posterior variance, through the general method, against exact answers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import altcore
from altcore import Costs, InputError, Model, Profile, StoppingProblem, stopping_surface
from altcore.report.plans.plan_sentences import best_sentence
from altcore.study.plan_specs import StopSpec
from altcore.study.samples.examples import ADHESIVE_BOND
from altcore.study.stopping import Stopping
from tests.support import BOND_TEST, PLANS, celsius, codes, context_of, life_data, paper_1_problem

EXPONENTIAL = Model("kumaraswamy_exponential", fixed={"theta": 1, "beta": 1})  # spelled by its rate, lambda
CONJUGATE = StoppingProblem(EXPONENTIAL, {"lambda": "gamma(3, 2000)"}, [{}], [20])
COSTS = Costs(per_hour=1, per_variance=10_000)


@pytest.fixture(scope="module")
def by_time():
    return stopping_surface(CONJUGATE, tests=8192)


@pytest.fixture(scope="module")
def by_failures():
    return stopping_surface(replace(CONJUGATE, search="failures"))


def test_exact_type_2_cost(by_failures):
    case, best = PLANS["bayes_exact_typeII_cost"], by_failures.least_cost(COSTS)
    assert abs(best.stop["failures"] - case["optimum"]["r"]) <= case["tolerance"]["monte_carlo_r_abs"]
    costs = by_failures.spending(COSTS) + 10_000 * by_failures.table["expected_variance"]
    assert costs.tolist() == pytest.approx(
        case["criterion_value"]["cost_for_r_1_to_20"], rel=case["tolerance"]["monte_carlo_cost_rel"]
    )
    assert {8, 9} <= set(best.near["failures"])


def test_exact_type_1_cost(by_time):
    case, best = PLANS["bayes_exact_typeI_cost"], by_time.least_cost(COSTS)
    assert best.stop["time"] == pytest.approx(case["optimum"]["T"], rel=case["tolerance"]["monte_carlo_T_rel"])
    assert best.cost == pytest.approx(case["criterion_value"]["cost"], rel=case["tolerance"]["monte_carlo_cost_rel"])
    assert best.near["time"].agg(["min", "max"]).tolist() == pytest.approx(
        case["optimum"]["T_range_within_1pct_of_cost"], rel=0.05
    )
    for point in case["criterion_value"]["curve"]:
        assert by_time.within_budget(point["T"]).expected_variance == pytest.approx(point["E_var_ln_rate"], rel=0.015)


def test_exact_precision_target(by_time, by_failures):
    case = PLANS["bayes_exact_precision_target"]
    assert by_time.shortest(0.09).stop["time"] == pytest.approx(
        case["optimum"]["T"], rel=case["tolerance"]["monte_carlo_T_rel"]
    )
    assert by_failures.shortest(0.09).stop == {"failures": case["optimum"]["r"]}
    assert by_time.floor == pytest.approx(case["criterion_value"]["floor"], rel=0.01)
    with pytest.raises(InputError, match="No duration reaches .* 20 units"):
        by_time.shortest(0.04)


def test_the_variance_starts_at_the_prior_s_and_never_rises():
    surface = stopping_surface(replace(BOND_TEST, times=[1e-4, 10, 30, 100, 200, 400, 1000]), tests=256)
    variance, error = surface.table["expected_variance"], surface.table["mc_error"]
    assert variance[0] == pytest.approx(surface.prior_variance, abs=4 * error[0])
    assert (
        (variance.diff()[1:] < 2 * error[1:]).all()
        and surface.floor < variance.iloc[-1] + 2 * error.iloc[-1]
        and not surface.warnings
    )


def test_a_sharp_likelihood_does_not_collapse_the_weights():
    problem = replace(
        CONJUGATE, prior={"lambda": "lognormal(-7, 4)"}, units=[1000], search="failures", failures=[30, 1000]
    )
    surface = stopping_surface(problem, tests=64)
    assert surface.table["expected_variance"].tolist() == pytest.approx(special.polygamma(1, [30, 1000]), rel=0.03)


def test_the_searches_agree_where_they_coincide():
    def variances(search, **candidates):
        return (
            stopping_surface(replace(BOND_TEST, search=search, **candidates), tests=64)
            .table["expected_variance"]
            .to_numpy()
        )

    common, each = variances("time", times=[100, 400]), variances("times", times=[100, 400])
    assert each[[0, 3]] == pytest.approx(common, rel=0.04) and each[3] < each[1] < each[0]
    hybrid = variances("hybrid", times=[100, 400], failures=[1, 100])
    assert hybrid[2:] == pytest.approx(common, rel=0.04) and hybrid[0] > hybrid[2]
    assert variances("failures_per_level", failures=[5, 30, 70])[-1] == pytest.approx(
        variances("failures", failures=[100])[0], rel=0.04
    )


def test_with_a_tight_prior_the_best_change_time_is_the_planner_s():
    model = Model("exponential", {"x": "log_linear"}, reference={"x": 0.8})
    prior = {"at_reference": "lognormal(6.09, 0.15)", "x": "normal(-5.4, 0.8)"}
    steps = [Profile.stepped([0, 500], [{"x": 0.6}, {"x": 1}])]
    surface = stopping_surface(
        StoppingProblem(model, prior, steps, [200], {"x": 0}, search="change_time", longest=1000), tests=32
    )
    planned = altcore.plan_test(
        altcore.PlanningProblem(model, None, {"x": 0}, {"x": 1}, 200, 1000, prior=prior), "step", low={"x": 0.6}
    )
    best = surface.within_budget()
    assert best.stop["change_time"] == pytest.approx(planned.change_times[0], rel=0.12)
    assert best.expected_variance == pytest.approx(planned.standard_error**2, rel=0.05)


def test_a_running_test_simulates_only_its_survivors():
    so_far = life_data([100, 250, 120, 300], [True, True, False, False], [1, 1, 3, 15])
    posterior = altcore.fit(EXPONENTIAL, so_far, "mcmc", CONJUGATE.prior)
    surface, rng = altcore.more_time(posterior, 500, tests=1024), np.random.default_rng(0)
    rate = stats.gamma(5, scale=1 / (2000 + so_far.count @ so_far.lower)).rvs(200_000, rng)
    further = rng.binomial(15, -np.expm1(-500 * rate))
    last = surface.table.iloc[-1]
    assert surface.units == 15 and surface.prior_variance == pytest.approx(special.polygamma(1, 5), rel=0.04)
    assert last["expected_variance"] == pytest.approx(special.polygamma(1, 5 + further).mean(), rel=0.025)
    assert last["expected_failures"] == pytest.approx(further.mean(), rel=0.025)


def test_wear_out_is_remembered_in_a_running_test(motorettes):
    posterior = altcore.fit(
        Model("weibull", {"temperature_C": "arrhenius"}, fixed={"shape": 3}),
        motorettes.take(motorettes.level > 1),
        "mcmc",
        chains=2,
    )
    draws, surface = posterior.draws_frame(), altcore.more_time(posterior, 200, celsius(130), tests=16)
    scales = [
        np.exp(draws["intercept"] + draws["temperature_C"] * 11604.518 / (level + 273.15)) for level in (190, 220)
    ]
    expected = sum(
        5 * -np.expm1((age / scale) ** 3 - ((age + 200) / scale) ** 3).mean() for age, scale in zip((1680, 528), scales)
    )
    assert surface.table["expected_failures"].iloc[-1] == pytest.approx(expected, rel=0.03)


def test_paper_1_says_that_its_prior_has_wild_tails_and_collapsed_figures_are_withheld():
    first = stopping_surface(replace(paper_1_problem("Prior I as printed"), times=[2, 10]), tests=32)
    assert (
        codes(first) == {"heavy_tailed_prior", "stress_lengthens_life"}
        and first.typical().table["expected_variance"][3] < first.typical().table["expected_variance"][0]
    )
    second = stopping_surface(
        replace(paper_1_problem("Prior II as printed"), search="failures", failures=[1]), tests=32
    )
    assert "unbounded_duration" in codes(second)
    assert second.table["expected_variance"].isna().all() == ("weights_collapsed" in codes(second))


def test_a_seed_repeats_and_a_run_can_be_cancelled():
    first, again, other = (stopping_surface(CONJUGATE, tests=32, seed=seed).table for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)

    def cancel(share):
        raise altcore.Cancelled

    with pytest.raises(altcore.Cancelled):
        stopping_surface(CONJUGATE, progress=cancel)


def test_a_budget_of_money(by_time):
    choice = by_time.within_budget(money=2600, costs=Costs(per_unit=100, per_hour=2))
    assert choice.stop["time"] == pytest.approx(300, rel=0.01) and choice.cost <= 2600
    with pytest.raises(InputError, match="Raise the budget"):
        by_time.within_budget(money=10, costs=Costs(per_unit=100))


def test_the_fewest_failures_are_found_between_the_candidates():
    surface = stopping_surface(replace(CONJUGATE, units=[400], search="failures"), tests=64)
    for failures in (7, 33):
        assert surface.shortest(special.polygamma(1, 3 + failures - 0.5)).stop == {"failures": failures}


def test_a_steady_median_has_a_small_error_and_a_rough_figure_says_so(by_failures):
    # After r failures the posterior variance of a log percentile is trigamma(3 + r) in every test: no spread at all.
    assert (by_failures.table["median_mc_error"] < 0.01 * by_failures.table["median_variance"]).all()
    search = StopSpec(question="cost", costs={"per_hour": 1, "per_variance": 10_000})
    steady = Stopping.of(context_of(ADHESIVE_BOND), search, by_failures)
    assert "too large" not in best_sentence(steady)
    assert "too large" in best_sentence(
        replace(steady, best=replace(steady.best, mc_error=steady.best.expected_variance))
    )


def test_paper_1_under_its_bounded_prior_gives_firm_figures():
    surface = stopping_surface(replace(paper_1_problem("Prior I, bounded"), times=[2, 10]), tests=128)
    assert "heavy_tailed_prior" not in codes(surface)
    assert (surface.table["mc_error"] < 0.1 * surface.table["expected_variance"]).all()


def test_nearly_as_good_leaves_out_wild_candidates_and_spans_every_change_time_that_reaches_the_target(by_time):
    def surface(search, settings, **columns):
        table = pd.DataFrame(columns).assign(expected_duration=9.0, chamber_hours=9.0, expected_failures=5.0)
        table = table.assign(typical_variance=1.0, unlucky_variance=2.0)
        return replace(by_time, search=search, settings=settings, table=table)

    wild = {"expected_variance": [30.0, 0.52, 0.4], "mc_error": [40.0, 0.02, 0.02]}
    best = surface("times", ("time_1", "time_2"), time_1=[1, 5, 9], time_2=9, **wild).shortest(0.5)
    assert best.near["time_1"].tolist() == [5, 9]
    valley = {"expected_variance": [0.9, 0.3, 0.2, 0.3, 0.9], "mc_error": 0.001}
    best = surface("change_time", ("change_time",), change_time=[1, 2, 3, 4, 5], **valley).shortest(0.3)
    assert best.stop["change_time"] == pytest.approx(3)
    assert best.near["change_time"].agg(["min", "max"]).tolist() == pytest.approx([2, 4], abs=0.05)
    assert (np.diff(best.near.index) == 1).all()
