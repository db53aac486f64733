"""Opens studies of format version 1, in which the plan, the stopping search and the simulation each had a product."""

from typing import Any, Literal, TypeVar

from altcore.data.use import stress_label
from altcore.study.guesses import GuessesSpec, GuessSpec
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import PlanSpec, RunningSpec, SimulationSpec, StopSpec
from altcore.study.product import Product
from altcore.study.spec import Spec
from altcore.study.specs import AnalysisSpec, BayesSpec, DataSpec, DesignSpec, RequirementSpec, Stresses

S = TypeVar("S", bound=Spec)


class _Part(Spec):
    model: ModelSpec = ModelSpec()
    values: dict[str, float] = {}
    guesses: list[GuessSpec] = []
    priors: dict[str, str] = {}
    use_posterior: bool = False
    use: Stresses = {}
    time_unit: str = ""
    quantile: float = 0.1

    def product(self, part: str, **settings: Any) -> Product:
        place = f" at {stress_label(self.use)}" if self.use else ""
        analysis = AnalysisSpec(use=self.use, quantiles=[self.quantile])
        if self.use_posterior:
            return Product(name=f"The tested product{place}, in the {part}", analysis=analysis, **settings)
        guesses = GuessesSpec(values=self.values, guesses=self.guesses, priors=self.priors)
        return Product(
            name=f"The {part}'s own product{place}",
            model=self.model,
            time_unit=self.time_unit,
            analysis=analysis,
            guesses=guesses,
            **settings,
        )


class _Plan(_Part, PlanSpec):
    pass


class _Stop(_Part, StopSpec):
    design: DesignSpec = DesignSpec()


class _Simulation(_Part, SimulationSpec):
    design: DesignSpec = DesignSpec()


class _Bayes(BayesSpec):
    requirement: float | None = None
    more_time: float | None = None


class _Study(Spec):
    format: Literal["altcore study"]
    version: Literal[1]
    title: str = ""
    preset: str = ""
    data: DataSpec | None = None
    model: ModelSpec | None = None
    analysis: AnalysisSpec = AnalysisSpec()
    bayes: _Bayes = _Bayes()
    plan: _Plan | None = None
    stop: _Stop | None = None
    simulation: _Simulation | None = None


def _narrowed(kind: type[S], old: Spec, **changes: object) -> S:
    return kind(**{name: getattr(old, name) for name in kind.model_fields} | changes)


def _products(old: _Study) -> list[Product]:
    found = []
    if plan := old.plan:
        found.append(plan.product("test plan", plan=_narrowed(PlanSpec, plan, requested=True)))
    if stop := old.stop:
        search = _narrowed(StopSpec, stop, question=stop.question or "target")
        found.append(stop.product("stopping search", plan=PlanSpec.of_design(stop.design), stop=search))
    if simulation := old.simulation:
        quantiles = [0.1] if simulation.quantiles is None else simulation.quantiles
        repeats = _narrowed(SimulationSpec, simulation, quantiles=quantiles)
        # Its priors were the analysis's, and said nothing of the product.
        truth = simulation.duplicate(priors={})
        found.append(truth.product("simulation", plan=PlanSpec.of_design(simulation.design), simulation=repeats))
    return found


def migrated(document: dict[str, Any]) -> dict[str, Any]:
    """The fields of today's study. A part joins the study's own product only if it says the same of it."""
    old = _Study.model_validate(document)
    fields: dict[str, Any] = {"title": old.title, "preset": old.preset, "data": old.data, "model": old.model}
    fields |= {"analysis": old.analysis, "bayes": _narrowed(BayesSpec, old.bayes)}
    percentile = old.analysis.quantiles[0]
    others = _products(old)
    if (life := old.bayes.requirement) is not None and life > 0:
        fields["requirement"] = RequirementSpec(life=life, fraction=percentile)
    if old.bayes.more_time is not None:
        fields["running"] = RunningSpec(
            longest=old.bayes.more_time, seed=old.analysis.seed, requested=old.bayes.requested
        )
    for product in others:
        follows_data = product.guesses is None and (product.analysis.use, product.percentile) == (
            old.analysis.use,
            percentile,
        )
        if old.data is None:
            fields |= dict(product.duplicate(name=product.name if len(others) > 1 else ""))
        elif follows_data:
            fields |= {"plan": product.plan, "stop": product.stop}
        else:
            continue
        others.remove(product)
        break
    return fields | {"others": others}
