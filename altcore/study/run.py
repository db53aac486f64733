"""Computes what a study asks for. The app, the command line and the report all come through here."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from altcore.arrays import Progress, no_progress
from altcore.errors import InputError
from altcore.planning.planning_problem import MOST_UNITS_FOR_CHANCES
from altcore.study.answer import Answer, fit_likelihood
from altcore.study.cache import ResultCache, follows_data, part_key, posterior_for, posterior_key
from altcore.study.field import Equivalence
from altcore.study.plan_specs import RunningSpec, StopSpec
from altcore.study.planning_context import PlanningContext
from altcore.study.product import Product
from altcore.study.results import Planned, Results
from altcore.study.saving.file import Study
from altcore.study.stopping import Stopping, reaching

if TYPE_CHECKING:
    from altcore.estimator_trials.runner import SimulationResult
    from altcore.inference.bayes.posterior import Posterior
    from altcore.planning.stopping.surface import Surface


@contextmanager
def _part(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def _analyse(results: Results, cache: ResultCache) -> None:
    study, analysis = results.study, results.study.analysis
    if not (study.data and study.model):
        return
    results.data = study.data.build()
    model = study.model.build()
    try:
        if results.data.events or not study.bayes.requested:
            found = fit_likelihood(model, results.data, analysis)
            results.likelihood = Answer.of(found, analysis, study.requirement, cache.progress).completed(cache.progress)
    except InputError:
        # Priors can carry data that the likelihood alone can't, such as a test at one level.
        if not study.bayes.requested:
            raise
    if study.bayes.requested:
        results.bayes = Answer.of(posterior_for(results, cache), analysis, study.requirement).completed()


def context_for(results: Results, product: Product, cache: ResultCache) -> PlanningContext:
    study = results.study
    posterior = posterior_for(results, cache) if follows_data(study, product) else None
    return PlanningContext(product, study.name_of(product), posterior)


def _stopping(study: Study, context: PlanningContext, search: StopSpec | RunningSpec, cache: ResultCache) -> Stopping:
    if part_key(study, context.product, search) not in cache.done:
        search = reaching(context, search)
    surface = cache.once(part_key(study, context.product, search), lambda: context.surface(search, cache.progress))
    return Stopping.of(context, search, surface)


def run_on(results: Results, cache: ResultCache) -> None:
    study = results.study
    is_bound_only = results.answer is not None and results.answer.is_bound_only
    if results.answer is None or is_bound_only:
        return
    if study.running and study.running.requested:
        results.running = _stopping(study, context_for(results, study, cache), study.running, cache)
    elif (verdict := results.answer.verdict) and verdict.result == "undecided" and verdict.is_running:
        # A test that is still undecided is owed its next step, if there is any to work out.
        with suppress(InputError):
            search = RunningSpec(seed=study.analysis.seed, typical=True)
            results.running = _stopping(study, context_for(results, study, cache), search, cache)


def plan_for(results: Results, product: Product, cache: ResultCache) -> None:
    """Adds the parts requested for one product."""
    plan = product.plan if product.plan and product.plan.requested else None
    stop = product.stop if product.stop and product.stop.requested else None
    simulation = product.simulation if product.simulation and product.simulation.requested else None
    if not (plan or stop or simulation):
        return
    context = context_for(results, product, cache)
    found = Planned(context)
    owner = "" if product is results.study else f" for '{context.name}'"
    if plan and plan.aim == "estimate":
        with _part(f"the test plan{owner}"):
            found.plan = context.plan
            if sum(found.plan.design.units) <= MOST_UNITS_FOR_CHANCES:
                found.chances = context.chances()
    if plan and plan.demonstration:
        with _part(f"the test plan's demonstration{owner}"):
            found.demonstration = context.demonstration()
    if stop:
        with _part(f"the search for when to stop{owner}"):
            found.stopping = _stopping(results.study, context, stop, cache)
    if simulation:
        from altcore.estimator_trials.runner import run_experiment

        with _part(f"the simulation{owner}"):
            found.simulation = cache.once(
                part_key(results.study, product, simulation),
                lambda: run_experiment(context.experiment(simulation), cache.workers, cache.scheduler, cache.progress),
            )
    results.planned.append(found)


def _supplied(
    study: Study, posterior: "Posterior | None", surface: "Surface | None", simulation: "SimulationResult | None"
) -> dict[str, object]:
    """Finished results by their keys. Each stands for the first part of its kind that the study asks for."""
    done: dict[str, object] = {}
    if posterior and study.data and study.model:
        done[posterior_key(study)] = posterior
    for name, result in (("stop", surface), ("simulation", simulation)):
        owners = [product for product in study.reported_products if getattr(getattr(product, name), "requested", False)]
        if result and owners:
            done[part_key(study, owners[0], getattr(owners[0], name))] = result
    return done


def run_study(
    study: Study,
    workers: int = 1,
    progress: Progress = no_progress,
    posterior: "Posterior | None" = None,
    surface: "Surface | None" = None,
    simulation: "SimulationResult | None" = None,
) -> Results:
    """Work out everything that a study asks for.

    Args:
        study: From `open_study`.
        workers: Processes for a simulation study; -1 for every core.
        progress: Called with the share of the work that is done. It may raise Cancelled.
        posterior: The study's Bayesian fit, if it has been made already.
        surface: Likewise its search for when to stop a new test.
        simulation: Likewise its simulation study.
    """
    return run_with(study, ResultCache(workers, progress, _supplied(study, posterior, surface, simulation)))


def run_with(study: Study, cache: ResultCache) -> Results:
    results = Results(study)
    with _part("the analysis"):
        _analyse(results, cache)
    with _part("the look at a longer test"):
        run_on(results, cache)
    if study.field and study.field.requested:
        with _part("Test and field"):
            results.field = Equivalence.of(study.field, results.answer)
    if study.schedule and study.schedule.requested and results.answer:
        with _part("the test plan"):
            results.schedule = study.schedule.evaluate(results.answer.fit, study.percentile)
    for product in study.reported_products:
        plan_for(results, product, cache)
    return results
