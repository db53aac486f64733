"""Computes what a study asks for. The app, the command line and the report all come through here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from altcore.arrays import Progress, no_progress
from altcore.data.life import LifeData
from altcore.errors import InputError
from altcore.inference.methods import default_posterior, fit
from altcore.inference.results import plain
from altcore.planning.demonstration import Demonstration
from altcore.planning.plan import MOST_UNITS_FOR_CHANCES, Plan
from altcore.study.answer import Answer, fit_bayes, use_of
from altcore.study.basis import Basis
from altcore.study.file import Study
from altcore.study.plan_specs import GoalSpec, RunningSpec, SimulationSpec, StopSpec
from altcore.study.product import Product
from altcore.study.specs import BayesSpec
from altcore.study.stopping import Stopping

if TYPE_CHECKING:
    from altcore.estimator_trials.runner import SimulationResult
    from altcore.inference.bayes.posterior import Posterior
    from altcore.planning.assurance import Chances

T = TypeVar("T")


@dataclass
class Planned:
    """What was worked out for one product's next test."""

    basis: Basis
    plan: Plan | None = None
    chances: "Chances | None" = None
    demonstration: Demonstration | None = None
    stopping: Stopping | None = None
    simulation: "SimulationResult | None" = None

    def to_dict(self) -> dict[str, dict[str, Any]]:
        parts = {name: getattr(self, name) for name in ("plan", "demonstration", "stopping", "simulation")}
        found = {name: {"product": self.basis.name} | part.to_dict() for name, part in parts.items() if part}
        if self.chances:
            found["plan"] |= self.chances.to_dict()
        return found


@dataclass
class Results:
    """`planned` has an entry for each product with a part requested, the study's own first."""

    study: Study
    data: LifeData | None = None
    likelihood: Answer | None = None
    bayes: Answer | None = None
    running: Stopping | None = None
    planned: list[Planned] = field(default_factory=list)

    @property
    def answer(self) -> Answer | None:
        """The fit that the study goes by."""
        return self.bayes or self.likelihood

    def to_dict(self) -> dict[str, Any]:
        """The likelihood fit at the top level, as `altcore fit` gives it, and every other part under its name.

        Where several products have the same part, all but the first are listed under `other_products`.
        """
        main = self.likelihood or self.bayes
        found = main.to_dict() if main else {}
        found |= {name: part.to_dict() for name, part in (("bayes", self.bayes), ("more_time", self.running)) if part}
        for planned in self.planned:
            for name, part in planned.to_dict().items():
                if name in found:
                    found.setdefault("other_products", []).append({name: part})
                else:
                    found[name] = part
        return plain(found)


@dataclass
class Work:
    """Does a study's long computations, each once. The app fills `done` with what its pages have worked out."""

    workers: int = 1
    progress: Progress = no_progress
    done: dict[str, Any] = field(default_factory=dict)
    scheduler: str | None = None

    def once(self, key: str, compute: Callable[[], T]) -> T:
        if key not in self.done:
            self.done[key] = compute()
        return self.done[key]


def fit_key(study: Study) -> str:
    """Of everything that the likelihood fit depends on."""
    assert study.data and study.model
    use = sorted(study.analysis.use.items()), study.analysis.mission.fingerprint() if study.analysis.mission else ""
    return f"{study.data.digest} {study.model.fingerprint()} {use} {study.analysis.seed}"


def posterior_key(study: Study, bayes: BayesSpec | None = None) -> str:
    """For the Bayesian fit with these settings; by default, for the posterior that plans start from."""
    bayes = bayes or (study.bayes if study.bayes.requested else None)
    return f"posterior {fit_key(study)} {bayes.fingerprint('other_priors', 'requested') if bayes else ''}"


def posterior_of(study: Study, data: LifeData, progress: Progress = no_progress) -> "Posterior":
    """What the data say of the product: the study's Bayesian fit, or else the posterior under the default priors."""
    assert study.model
    model = study.model.build()
    analysis = study.analysis
    if study.bayes.requested:
        return fit_bayes(model, data, analysis, study.bayes, progress)
    return default_posterior(model, data, use_of(model, analysis), analysis.seed, progress)


def follows_data(study: Study, product: Product) -> bool:
    return product.guesses is None and study.data is not None and study.model is not None


def part_key(study: Study, product: Product, part: StopSpec | RunningSpec | SimulationSpec | None = None) -> str:
    """Of everything that a product's plan depends on, or that one of its other parts does."""
    known = posterior_key(study) if follows_data(study, product) else product.time_unit
    test = product.plan.test_fingerprint() if product.plan and not isinstance(part, RunningSpec) else ""
    key = f"{known} {product.statement} {product.percentile} {test} {type(part).__name__}"
    if isinstance(part, GoalSpec):
        demand = product.requirement.fingerprint("as_reliability") if product.requirement else ""
        return f"{key} {demand} {part.surface_fingerprint()}"
    return f"{key} {part.fingerprint('requested')}" if part else key


@contextmanager
def _part(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def posterior_for(results: Results, work: Work) -> "Posterior":
    study, data = results.study, results.data
    assert data is not None
    return work.once(posterior_key(study), lambda: posterior_of(study, data, work.progress))


def _analyse(results: Results, work: Work) -> None:
    study, analysis = results.study, results.study.analysis
    if not (study.data and study.model):
        return
    results.data = study.data.build()
    model = study.model.build()
    try:
        if results.data.failures or not study.bayes.requested:
            found = fit(model, results.data, seed=analysis.seed, use=use_of(model, analysis))
            results.likelihood = Answer.of(found, analysis, study.requirement, work.progress).completed(work.progress)
    except InputError:
        # Priors can carry data that the likelihood alone can't, such as a test at one level.
        if not study.bayes.requested:
            raise
    if study.bayes.requested:
        results.bayes = Answer.of(posterior_for(results, work), analysis, study.requirement).completed()


def basis_for(results: Results, product: Product, work: Work) -> Basis:
    study = results.study
    posterior = posterior_for(results, work) if follows_data(study, product) else None
    return Basis(product, study.name_of(product), posterior)


def _stopping(study: Study, basis: Basis, search: StopSpec | RunningSpec, work: Work) -> Stopping:
    surface = work.once(part_key(study, basis.product, search), lambda: basis.surface(search, work.progress))
    return Stopping.of(basis, search, surface)


def run_on(results: Results, work: Work) -> None:
    study = results.study
    is_exact = results.answer is not None and results.answer.is_exact  # its shortfall says what running on would do
    if study.running and study.running.requested and results.data is not None and not is_exact:
        results.running = _stopping(study, basis_for(results, study, work), study.running, work)


def plan_for(results: Results, product: Product, work: Work) -> None:
    """Adds the parts requested for one product."""
    plan = product.plan if product.plan and product.plan.requested else None
    stop = product.stop if product.stop and product.stop.requested else None
    simulation = product.simulation if product.simulation and product.simulation.requested else None
    if not (plan or stop or simulation):
        return
    basis = basis_for(results, product, work)
    found = Planned(basis)
    owner = "" if product is results.study else f" for '{basis.name}'"
    if plan:
        with _part(f"the test plan{owner}"):
            found.plan = basis.plan
            if sum(found.plan.design.units) <= MOST_UNITS_FOR_CHANCES:
                found.chances = basis.chances()
        with _part(f"the test plan's demonstration{owner}"):
            found.demonstration = basis.demonstration() if plan.demonstration else None
    if stop:
        with _part(f"the search for when to stop{owner}"):
            found.stopping = _stopping(results.study, basis, stop, work)
    if simulation:
        from altcore.estimator_trials.runner import run_experiment

        with _part(f"the simulation{owner}"):
            found.simulation = work.once(
                part_key(results.study, product, simulation),
                lambda: run_experiment(basis.experiment(simulation), work.workers, work.scheduler, work.progress),
            )
    results.planned.append(found)


def run_study(study: Study, workers: int = 1, progress: Progress = no_progress, work: Work | None = None) -> Results:
    """Everything that the study asks for. `work` replaces the other two settings, and may hold finished results."""
    results = Results(study)
    work = work or Work(workers, progress)
    with _part("the analysis"):
        _analyse(results, work)
    with _part("the look at running on"):
        run_on(results, work)
    for product in study.reported_products:
        plan_for(results, product, work)
    return results
