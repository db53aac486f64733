"""How a planned test may turn out, under any censoring scheme: its chances of a verdict, and its worst luck.

After Wilson and Farrow (2019), on assurance for reliability demonstration tests.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.failure_times import exact
from altcore.failure_times.batch_verdicts import Stack
from altcore.fitting import posterior_to_plan_from
from altcore.inference.bayes.joint_prior import Priors, sobol
from altcore.inference.bayes.student import even_t
from altcore.inference.fit import Fit
from altcore.inference.results import Document
from altcore.models import quantities
from altcore.models.likelihood import Likelihood, Sample
from altcore.numerics import jet
from altcore.planning.planning_problem import MOST_UNITS_FOR_CHANCES, PlanningProblem
from altcore.planning.stopping.exploration import checked_interval, life_requirement_of
from altcore.planning.stopping.judging import earlier_tests, judge_of
from altcore.planning.stopping.knowledge import Analysis, Knowledge
from altcore.planning.stopping.large_sample import slopes_at, unlucky, variances
from altcore.planning.stopping.outcomes import enough_failures
from altcore.planning.stopping.posteriors import Draws, draws_each
from altcore.planning.stopping.rules import Search
from altcore.planning.stopping.scenario import Chamber, StoppingScenario
from altcore.planning.stopping.scores import (
    by_formula,
    chances_of_verdicts,
    judged_a_batch,
    tests_a_batch,
    tests_in_batches,
)
from altcore.planning.uncertainty import GUESSES_COUNT
from altcore.simulation.design import Design
from altcore.simulation.draw import draw_samples, generator
from altcore.simulation.repeat import Repeat

_TESTS_A_BATCH = 128


@dataclass(frozen=True)
class Chances:
    """A planned test's chances of a verdict, and today's `probability_met`. `note` goes with the figures."""

    chance_of_pass: float
    chance_of_fail: float
    mc_error: float
    probability_met: float
    note: str = ""

    def to_dict(self) -> Document:
        return asdict(self)


def _knowledge(problem: PlanningProblem, design: Design, prior: Priors | Fit | None) -> Knowledge:
    stated = problem.prior if prior is None else prior
    posterior = posterior_to_plan_from(stated) if isinstance(stated, Fit) else None
    space = posterior.space if posterior else problem.space
    tested = design.stresses(space.model)
    life = quantities.quantile(space, problem.quantile, problem.use)
    priors = stated if isinstance(stated, Mapping) else {}
    if posterior or len(priors) == space.size:
        found = Knowledge.of(posterior or priors, space, tested, life)
        return found if problem.pooled else found.left_out_of_analysis(tested)
    # A parameter without a prior is at its planning value, and unknown to the analysis.
    assumed = problem.changed(prior=priors, averaged=True).assumed
    counted = priors if problem.pooled else {}
    analysis = Analysis.vague(space, assumed.points, tested, counted)
    return Knowledge.of_draws(assumed.points, analysis, assumed.centre, life, pooled=bool(counted))


def _scenario(problem: PlanningProblem, design: Design, prior: Priors | Fit | None) -> StoppingScenario:
    knowledge = _knowledge(problem, design, prior)
    life = quantities.quantile(knowledge.space, problem.quantile, problem.use)
    return StoppingScenario(
        knowledge=knowledge,
        life=life,
        log_scale=False,
        life_requirement=None,
        use=problem.use,
        chambers=Chamber.of_design(design),
        masked=design.masked,
    )


def _as_search(design: Design) -> Search | None:
    """That whose one candidate is this test, if all its units run for the same time."""
    pools = design.pools()
    lengths = {pool.rule.time - pool.entry for pool in pools}
    is_timed = len(lengths) == 1 and all(pool.rule.kind == "type1" for pool in pools)
    return Search("time", [np.array([*lengths])], []) if is_timed else None


def _can_be_fitted(scenario: StoppingScenario, sample: Sample, sets: int) -> Array:
    if scenario.knowledge.pooled:
        return np.ones(sets, dtype=bool)
    conditions = scenario.lives.conditions
    failures = np.zeros((sets, *conditions.starts.shape))
    for block in sample.blocks:
        step = conditions.step_of(block.group, scenario.lives.to_time(block.clock))
        np.add.at(failures, (np.arange(sets)[:, None], block.group, step), block.failures)
    stresses = failures > 0 if conditions.rise is None else failures
    return enough_failures(scenario.knowledge.space, failures.sum(axis=(1, 2)), stresses.sum(axis=(1, 2)))


def _probabilities_met(
    scenario: StoppingScenario, likelihood: Likelihood, truths: Array, rng: np.random.Generator
) -> Array:
    """The posterior probability of meeting the requirement, after each of a batch of simulated tests."""
    analysis = scenario.knowledge.analysis
    each = 2 * draws_each(scenario)
    aimed = analysis.approximate(likelihood, truths).take((slice(None), None))
    standard = even_t(sobol(each, scenario.knowledge.space.size + 1, rng))
    draws = Draws.of(scenario, analysis.broad(each, rng), aimed, standard)
    sets = np.repeat(np.arange(len(truths)), draws.theta.shape[1])
    heights = likelihood.value(draws.theta.reshape(len(sets), -1), sets).reshape(len(truths), 1, -1)
    return draws.summarise(draws.weights(heights), scenario.required).probability_met[:, 0]


def _verdicts(scenario: StoppingScenario, design: Design, rng: np.random.Generator) -> Array:
    """Whether each of a batch of simulated tests passes, and whether it fails."""
    assert scenario.life_requirement
    truths = scenario.knowledge.sample(_TESTS_A_BATCH, rng)
    likelihood = Likelihood(scenario.lives, draw_samples(scenario.lives, truths, design, len(truths), rng))
    found = np.ones((2, len(truths)), dtype=bool)
    if scenario.knowledge.is_bayesian:
        met = _probabilities_met(scenario, likelihood, truths, rng)
        found &= np.array([scenario.life_requirement.passes(met), scenario.life_requirement.fails(met)])
    if judge := judge_of(scenario):
        repeats = [Repeat(scenario.lives, design.pools(), design.masked), *earlier_tests(scenario)]
        is_at_a_failure = judge.past is None and exact.stops_at_a_failure(design.scheme)
        found &= np.array(judge(Stack(likelihood, truths, repeats, is_at_a_failure))[:2])
    return found


@quiet
def chances_of(
    problem: PlanningProblem,
    design: Design,
    requirement: float | str,
    confidence: float,
    prior: Priors | Fit | None,
    seed: int | None,
    interval: str | None = None,
) -> Chances:
    if sum(design.units) > MOST_UNITS_FOR_CHANCES:
        raise InputError(f"The chance of a pass is found for plans of up to {MOST_UNITS_FOR_CHANCES:,} units.")
    past = problem.prior if prior is None else prior
    life_requirement = life_requirement_of(
        requirement, confidence, past.data.time_unit if isinstance(past, Fit) else ""
    )
    assert life_requirement
    scenario = replace(
        _scenario(problem, design, prior), life_requirement=life_requirement, interval=checked_interval(interval)
    )
    if not scenario.knowledge.is_bayesian and (search := _as_search(design)):
        # The very tests that the search for when to stop judges, so that the two agree.
        tests = tests_in_batches(scenario, judged_a_batch(scenario, tests_a_batch(scenario, None, 1), 1), seed)
        passing, failing, error = (
            float(each[0]) for each in chances_of_verdicts(scenario, search, tests, None).values()
        )
    else:
        batches = int(np.clip(1600 // (scenario.units * len(scenario.knowledge.space.parts) ** 2), 4, 16))
        found = np.hstack([_verdicts(scenario, design, generator(seed, 4, batch)) for batch in range(batches)])
        passing, failing = found.mean(axis=1).tolist()
        error = max(float(np.sqrt(chance * (1 - chance) / found.shape[1])) for chance in (passing, failing))
    now = scenario.measure(scenario.knowledge.sample(4096, generator(seed, 3)))
    note = GUESSES_COUNT if scenario.knowledge.counts_guesses else ""
    return Chances(passing, failing, error, float(np.mean(now >= life_requirement.life)), note)


@quiet
def unlucky_variance(problem: PlanningProblem, design: Design, prior: Priors | Fit | None) -> float:
    """The variance of the log percentile that one test in ten exceeds."""
    scenario = replace(_scenario(problem, design, prior), log_scale=True)
    if search := _as_search(design):
        return float(by_formula(scenario, search)["unlucky_variance"][0])
    rng, size = generator(0), scenario.knowledge.space.size
    truths = scenario.knowledge.sample(2 * _TESTS_A_BATCH, rng)
    sample = draw_samples(scenario.lives, truths, design, len(truths), rng)
    gained = np.zeros((len(truths), size, size))
    for block in sample.blocks:
        scores = np.clip(np.nan_to_num(jet.gradient(block.terms(scenario.lives, truths, order=1), size)), -1e6, 1e6)
        gained += (scores * block.weight[..., None]).swapaxes(1, 2) @ scores
    found = variances(scenario, slopes_at(scenario, truths), gained[:, None])[:, 0]
    return float(unlucky(np.where(_can_be_fitted(scenario, sample, len(truths)), found, np.inf)))
