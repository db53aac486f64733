"""The chance that a planned test ends in a pass or a fail, under any censoring scheme."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.inference.bayes.belief import Priors, sobol
from altcore.inference.bayes.student import even_t
from altcore.inference.fit import Fit
from altcore.inference.methods import posterior_to_plan_from
from altcore.models import quantities
from altcore.models.likelihood import Likelihood, Sample
from altcore.planning.plan import MOST_UNITS_FOR_CHANCES
from altcore.planning.planning_problem import PlanningProblem
from altcore.planning.stopping.exploration import demand_of
from altcore.planning.stopping.knowledge import Analysis, Knowledge
from altcore.planning.stopping.outcomes import enough_failures
from altcore.planning.stopping.posteriors import Draws, draws_each
from altcore.planning.stopping.scene import Chamber, Scene
from altcore.simulation.design import Design
from altcore.simulation.draw import draw_samples, generator

_TESTS_A_BATCH = 128


@dataclass(frozen=True)
class Chances:
    """`probability_met` is the present probability that the product is good enough."""

    chance_of_pass: float
    chance_of_fail: float
    mc_error: float
    probability_met: float

    def to_dict(self) -> dict[str, float]:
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
    points = problem.changed(prior=priors).belief.points
    counted = priors if problem.pooled else {}
    return Knowledge.of_draws(points, Analysis.vague(space, points, tested, counted), life, pooled=bool(counted))


def _can_be_fitted(scene: Scene, sample: Sample, sets: int) -> Array:
    if scene.knowledge.pooled:
        return np.ones(sets, dtype=bool)
    conditions = scene.lives.conditions
    failures = np.zeros((sets, *conditions.starts.shape))
    for block in sample.blocks:
        step = conditions.step_of(block.group, scene.lives.to_time(block.clock))
        np.add.at(failures, (np.arange(sets)[:, None], block.group, step), block.failures)
    stresses = failures > 0 if conditions.rise is None else failures
    return enough_failures(scene.knowledge.space, failures.sum(axis=(1, 2)), stresses.sum(axis=(1, 2)))


def _probabilities_met(scene: Scene, design: Design, rng: np.random.Generator) -> Array:
    """After each of a batch of simulated tests; NaN where it gives no estimate."""
    knowledge = scene.knowledge
    each = 2 * draws_each(scene)
    truths = knowledge.sample(_TESTS_A_BATCH, rng)
    sample = draw_samples(scene.lives, truths, design, len(truths), rng)
    likelihood = Likelihood(scene.lives, sample)
    aimed = knowledge.analysis.approximate(likelihood, truths).take((slice(None), None))
    standard = even_t(sobol(each, knowledge.space.size + 1, rng))
    draws = Draws.of(scene, knowledge.analysis.broad(each, rng), aimed, standard)
    sets = np.repeat(np.arange(len(truths)), draws.theta.shape[1])
    heights = likelihood.value(draws.theta.reshape(len(sets), -1), sets).reshape(len(truths), 1, -1)
    met = draws.summarise(draws.weights(heights), scene.required).probability_met[:, 0]
    return np.where(_can_be_fitted(scene, sample, len(truths)), met, np.nan)


@quiet
def chances_of(
    problem: PlanningProblem,
    design: Design,
    requirement: float | str,
    confidence: float,
    prior: Priors | Fit | None,
    seed: int | None,
) -> Chances:
    if sum(design.units) > MOST_UNITS_FOR_CHANCES:
        raise InputError(f"The chance of a pass is found for plans of up to {MOST_UNITS_FOR_CHANCES:,} units.")
    knowledge = _knowledge(problem, design, prior)
    past = problem.prior if prior is None else prior
    demand = demand_of(requirement, confidence, past.data.time_unit if isinstance(past, Fit) else "")
    assert demand
    life = quantities.quantile(knowledge.space, problem.quantile, problem.use)
    scene = Scene(knowledge, Chamber.of_design(design), life, log_scale=False, demand=demand)
    batches = int(np.clip(1600 // (scene.units * len(knowledge.space.parts) ** 2), 4, 16))
    met = np.concatenate([_probabilities_met(scene, design, generator(seed, 4, batch)) for batch in range(batches)])
    passing = float(np.mean(demand.passes(met)))
    failing = float(np.mean(demand.fails(met)))
    now = scene.measure(knowledge.sample(4096, generator(seed, 3)))
    error = max(np.sqrt(chance * (1 - chance) / len(met)) for chance in (passing, failing))
    return Chances(passing, failing, float(error), float(np.mean(now >= demand.life)))
