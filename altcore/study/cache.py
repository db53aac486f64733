"""A study's long computations, and the keys by which each is done only once."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from altcore.arrays import Progress, no_progress
from altcore.data.degradation import AnyData
from altcore.fitting import default_posterior
from altcore.study.answer import fit_bayes, use_of
from altcore.study.plan_specs import GoalSpec, RunningSpec, SimulationSpec, StopSpec
from altcore.study.product import Product
from altcore.study.results import Results
from altcore.study.saving.file import Study
from altcore.study.specs import BayesSpec

if TYPE_CHECKING:
    from altcore.inference.bayes.posterior import Posterior


T = TypeVar("T")


@dataclass
class ResultCache:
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
    """A digest of everything that the likelihood fit depends on."""
    assert study.data and study.model
    use = sorted(study.analysis.use.items()), study.analysis.mission.fingerprint() if study.analysis.mission else ""
    return f"{study.data.digest} {study.model.fingerprint()} {use} {study.analysis.seed}"


def posterior_key(study: Study, bayes: BayesSpec | None = None) -> str:
    """For the Bayesian fit with these settings; by default, for the posterior that plans start from."""
    bayes = bayes or (study.bayes if study.bayes.requested else None)
    return f"posterior {fit_key(study)} {bayes.fingerprint('other_priors', 'requested') if bayes else ''}"


def posterior_of(study: Study, data: AnyData, progress: Progress = no_progress) -> "Posterior":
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
    key = f"{known} {product.statement} {product.percentile} {product.analysis.interval} {test} {type(part).__name__}"
    if isinstance(part, GoalSpec):
        life_requirement = product.requirement.fingerprint("as_reliability") if product.requirement else ""
        looks = product.analysis.log.fingerprint() if isinstance(part, RunningSpec) else ""
        return f"{key} {life_requirement} {looks} {part.surface_fingerprint()}"
    return f"{key} {part.fingerprint('requested')}" if part else key


def posterior_for(results: Results, cache: ResultCache) -> "Posterior":
    study, data = results.study, results.data
    assert data is not None
    return cache.once(posterior_key(study), lambda: posterior_of(study, data, cache.progress))
