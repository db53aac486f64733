"""Today's verdict is the fit's own, and a chance of a pass is the chance that this same judge will say so."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import altcore
from altcore import InputError, Model, Scheme
from altcore.failure_times.batch_verdicts import BatchJudge, Stack
from altcore.fitting import as_posterior
from altcore.inference.verdict import LifeRequirement
from altcore.models import quantities
from altcore.models.likelihood import Likelihood
from altcore.report.plans import plan_sentences
from altcore.simulation.draw import draw_samples, generator, to_life_data
from altcore.simulation.repeat import Repeat
from altcore.study.guesses import GuessesSpec
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import PlanSpec, StopSpec
from altcore.study.planning_context import PlanningContext
from altcore.study.product import Product
from altcore.study.specs import AnalysisSpec, DesignSpec, RequirementSpec
from altcore.study.stopping import Stopping
from tests.support import ARRHENIUS, celsius, faulty_numbers, life_data, paper

MODEL = Model("weibull", ARRHENIUS, reference=celsius(125))
LEVELS = [celsius(95), celsius(110), celsius(125)]
RANGES = {
    "at_reference": "between(600, 1700)",
    "activation_energy": "between(0.55, 0.85)",
    "shape": "between(1.4, 2.8)",
}
ALONE = altcore.StoppingProblem(MODEL, RANGES, LEVELS, [12, 10, 8], celsius(60), requirement=8000, pooled=False)
TRUTH = {"at_reference": 1000, "activation_energy": 0.7, "shape": 2}


@pytest.mark.parametrize("method", ["mle", "laplace"])
def test_today_is_the_fit_s_own(method):
    fit = altcore.fit(Model("weibull", ARRHENIUS), faulty_numbers("four_failures"), method, use=celsius(60))
    lower = fit.verdict(0.1, 8000).lower
    for life, result in ((8000, "undecided"), (0.97 * lower, "met"), (1.03 * lower, "undecided")):
        surface = altcore.more_time(fit, 500, requirement=life, preview=True)
        assert surface.verdict_now == fit.verdict(0.1, life).result == result
    assert surface.life == fit.quantile(0.1).estimate == pickle.loads(pickle.dumps(surface)).life
    assert surface.is_bayesian == (method == "laplace")


def test_a_moment_longer_changes_no_verdict_whichever_limits_judge():
    model, data, use = paper("motorettes")
    fit = altcore.fit(model, data, use=use)
    limits = [fit.verdict(0.1, 1, interval=interval).lower for interval in ("r-star", "wald")]
    life = float(np.mean(limits))
    assert limits[0] < 0.99 * life
    for interval, chance in ((None, 0), ("wald", 1)):
        surface = altcore.more_time(fit, 1, tests=64, requirement=life, times=[0.01], interval=interval)
        assert (surface.verdict_now == "met", surface.table["chance_of_pass"][0]) == (chance, chance)


def test_without_failures_default_priors_pass_nothing_now_or_later():
    model = Model("exponential", ARRHENIUS, fixed={"activation_energy": 0.7})
    fit = altcore.fit(model, life_data([10], False, 5, temperature_C=125), "laplace", use=celsius(55))
    surface = altcore.more_time(fit, 1, tests=64, requirement=500, times=[1e-3])
    assert fit.verdict(0.1, 500).result == surface.verdict_now == "undecided"
    assert surface.table["chance_of_pass"][0] == 0


@pytest.mark.parametrize("units, hours, right", [([12, 10, 8], 1000, 0.12), ([8, 6, 6], 1500, 0.17)])
def test_a_small_test_alone_has_the_chance_that_its_fits_give(units, hours, right):
    choice = altcore.stopping_surface(replace(ALONE, units=units, times=[hours])).at(hours)
    assert choice.chance_of_pass == pytest.approx(right, abs=0.03) and not choice.note


def test_pooled_guesses_say_so_wherever_they_print():
    surface = altcore.stopping_surface(replace(ALONE, pooled=True, times=[1000]), tests=512)
    assert surface.at(1000).chance_of_pass == pytest.approx(0.73, abs=0.04)
    problem = altcore.PlanningProblem(MODEL, None, celsius(60), celsius(125), 30, 1000, prior=RANGES)
    plan = altcore.evaluate_plan(problem, LEVELS, [12, 10, 8])
    for result in (surface, surface.at(1000), plan, plan.chances(8000)):
        assert "count the guessed ranges as evidence" in repr(result)
        assert "count the guessed ranges as evidence" in result.to_dict()["note"]
    assert "guessed ranges" in surface.plot().to_json()


@pytest.mark.parametrize(
    "model, scheme, interval",
    [
        (MODEL, Scheme.of("type1", 1300), None),
        (MODEL, Scheme.of("type1", 900), "profile"),
        (MODEL, Scheme.of("type1", 1300), "wald"),
        (MODEL, Scheme.of("type2", failures=4), None),
        (MODEL, Scheme.of("inspections", inspections=[500, 1000, 1500, 2000]), None),
        (replace(MODEL, fixed={"activation_energy": 0.7, "shape": 2}), Scheme.of("type1", 400), None),
        (replace(MODEL, fixed={"activation_energy": 0.7, "shape": 2}), Scheme.of("type2", failures=1), None),
    ],
)
def test_a_stack_of_tests_gets_the_verdicts_of_single_fits(model, scheme, interval):
    design, use, count = altcore.Design(LEVELS, [12, 10, 8], scheme), celsius(85), 50
    lives = design.lives(model)
    space = lives.space
    truth = space.point({name: value for name, value in TRUTH.items() if name not in model.fixed})
    sample = draw_samples(lives, truth[None], design, count, generator(1))
    fits = [altcore.fit(model, to_life_data(lives, sample.take([i]), design, ""), use=use) for i in range(count)]
    limits = [fit.verdict(0.1, 1, interval=interval) for fit in fits]
    stack = Stack(
        Likelihood(lives, sample),
        np.tile(truth, (count, 1)),
        [Repeat(lives, design.pools())],
        scheme.rules[0].kind == "type2",
    )
    seen = set()
    for life in (1500, 2300, 6000):
        quantity = quantities.quantile(space, 0.1, use)
        found = BatchJudge(space, LifeRequirement(life), quantity, quantities.cdf(space, life, use), interval)(stack)
        for single, passes, fails in zip(limits, found.passes, found.fails):
            if all(end is None or not 0.99 < end / life < 1.01 for end in (single.lower, single.upper)):
                seen.add(result := LifeRequirement(life).by_limits(single.lower, single.upper))
                assert (passes, fails) == (result == "met", result == "not_met")
    assert seen == {"met", "not_met", "undecided"}


def guessed_product(pooled):
    return Product(
        model=ModelSpec(stresses=ARRHENIUS, reference=celsius(125)),
        guesses=GuessesSpec(priors=RANGES),
        analysis=AnalysisSpec(use=celsius(60)),
        requirement=RequirementSpec(life=8000),
        plan=PlanSpec.of_design(DesignSpec(levels=LEVELS, units=[24, 20, 16]), duration=1200, pooled=pooled),
    )


@pytest.mark.parametrize("pooled", [False, True])
def test_the_plan_and_the_search_give_one_precision_for_one_test(pooled):
    context = PlanningContext(guessed_product(pooled), "product")
    stopping = Stopping.of(context, StopSpec(), context.surface(StopSpec(), preview=pooled))
    choice = stopping.viewed
    assert choice.typical_factor == pytest.approx(context.plan.typical.precision_factor, rel=2e-3)
    assert choice.unlucky_factor == pytest.approx(context.unlucky_factor, rel=1e-3)
    assert choice.typical_factor < choice.unlucky_factor
    assert plan_sentences.outlook_sentences(stopping, choice)[1] in plan_sentences.plan_summary(context, None)[1]
    if not pooled:
        assert choice.chance_of_pass == pytest.approx(context.chances().chance_of_pass, abs=0.002)
        assert choice.precision_factor > 1.5 * choice.typical_factor


def test_the_typical_and_the_unlucky_test_are_those_of_real_fits():
    problem = replace(ALONE, units=[24, 20, 16], times=[1500], requirement=None)
    choice = altcore.stopping_surface(problem, preview=True).at(1500)
    design, rng = altcore.Design(LEVELS, problem.units, Scheme.of("type1", 1500)), np.random.default_rng(0)
    widths = []
    for seed in range(300):
        values = {
            name: np.exp(rng.normal(np.log(low * high) / 2, np.log(high / low) / 3.92))
            for name, (low, high) in zip(TRUTH, ((600, 1700), (0.55, 0.85), (1.4, 2.8)))
        }
        life = altcore.fit(MODEL, altcore.simulate(MODEL, values, design, seed)).quantile(
            0.1, celsius(60), interval="wald"
        )
        widths.append(life.upper / life.estimate if life.upper else np.inf)
    assert np.mean(np.array(widths) < choice.typical_factor) == pytest.approx(0.5, abs=0.1)
    assert np.mean(np.array(widths) < choice.unlucky_factor) == pytest.approx(0.9, abs=0.05)


def test_plans_from_a_likelihood_fit_start_at_its_estimate_and_assume_no_slope_that_it_lacks():
    product = Product(analysis=AnalysisSpec(use=celsius(60)))
    fit = altcore.fit(Model("weibull", ARRHENIUS), faulty_numbers("four_failures"), use=celsius(60))
    context = PlanningContext(product, "product", as_posterior(fit))
    assert context.plan.life == pytest.approx(fit.quantile(0.1).estimate)
    assert context.true_values == pytest.approx(fit.values)
    open_ended = as_posterior(altcore.fit(fit.model, faulty_numbers("one_level"), use=celsius(60)))
    assert np.isnan(altcore.more_time(open_ended, 500, preview=True).life)
    with pytest.raises(InputError, match="these data don't determine it"):
        PlanningContext(product, "product", open_ended).demonstration()


@pytest.mark.parametrize("priors", [None, {"shape": "between(1, 3)"}])
def test_the_guard_of_simulated_tests_is_that_of_the_fit(priors):
    fit = altcore.fit(Model("weibull", ARRHENIUS), faulty_numbers("one_level"), "laplace", priors, use=celsius(55))
    lower = fit.verdict(0.1, 1).lower
    for life, chance in ((0.6 * lower, 1), (1.1 * lower, 0)):
        surface = altcore.more_time(fit, 1, tests=64, requirement=life, times=[1e-3])
        assert surface.table["chance_of_pass"][0] == chance
