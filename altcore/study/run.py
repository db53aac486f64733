"""Computes what a study asks for. The app, the command line and the report all come through here."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

from altcore.arrays import Progress, no_progress
from altcore.data.life import LifeData
from altcore.errors import Caution, InputError
from altcore.inference.fit import Fit
from altcore.inference.methods import fit
from altcore.inference.results import Estimate, Parameters, plain
from altcore.models.model import Model
from altcore.planning.demonstration import Demonstration
from altcore.planning.plan import Plan
from altcore.planning.problem import PlanningProblem
from altcore.planning.stopping.surface import Choice, Surface
from altcore.study.file import Study
from altcore.study.specs import AnalysisSpec, BayesSpec


def use_of(model: Model, analysis: AnalysisSpec) -> dict[str, float] | None:
    """None if no use stress has been given and the model needs one."""
    return None if not analysis.use and set(model.stresses.values()) - {"partial"} else analysis.use


def limit_options(result: Fit, analysis: AnalysisSpec) -> dict[str, Any]:
    options: dict[str, Any] = {"level": analysis.level, "sides": analysis.sides}
    return options | (
        {"interval": analysis.interval, "resamples": analysis.resamples} if result.method == "mle" else {}
    )


def fit_bayes(
    model: Model, data: LifeData, analysis: AnalysisSpec, bayes: BayesSpec, progress: Progress = no_progress
) -> Any:
    return fit(
        model, data, bayes.method, bayes.priors, analysis.seed, use_of(model, analysis), progress, **bayes.sampling()
    )


@dataclass(frozen=True, eq=False)
class Answer:
    """A fit with the predictions that the analysis asks for at use."""

    fit: Any
    analysis: AnalysisSpec
    parameters: Parameters
    quantiles: tuple[Estimate, ...] = ()
    reliabilities: tuple[Estimate, ...] = ()
    hazards: tuple[Estimate, ...] = ()
    mean: Estimate | None = None
    stressed: Estimate | None = None

    @classmethod
    def of(cls, result: Fit, analysis: AnalysisSpec, progress: Progress = no_progress) -> "Answer":
        options: dict[str, Any] = limit_options(result, analysis) | (
            {"progress": progress} if result.method == "mle" else {}
        )
        analysis = analysis.duplicate()
        _ = result.warnings  # the fit's checks run here, with the other long work
        if result.use is None:
            return cls(result, analysis, result.parameter_table(**options))

        def each(predict: Any, arguments: list[float], **changes: str) -> tuple[Estimate, ...]:
            return tuple(predict(argument, **options | changes) for argument in arguments)

        predictions = (
            each(result.quantile, analysis.quantiles),
            each(result.reliability, analysis.times),
            # A floor under life is a ceiling on the hazard.
            each(result.hazard, analysis.times, sides={"lower": "upper", "upper": "lower"}.get(analysis.sides, "two")),
        )
        # The generalized logistic's literature gives its scale as the rate alpha.
        family = result.model.family
        name = family.scale_name if result.model.scales_time and not family.log_time else ""
        stressed = result.stressed_parameter(name=name, **options) if result.method != "mle" else None
        return cls(result, analysis, result.parameter_table(**options), *predictions, result.mean(**options), stressed)

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """The fit's, then one of each further kind that an estimate carries."""
        found = list(self.fit.warnings)
        means = [self.mean] if self.mean else []
        for estimate in (*self.quantiles, *self.reliabilities, *self.parameters.values(), *self.hazards, *means):
            found += [warning for warning in estimate.warnings if warning.code not in {known.code for known in found}]
        return tuple(found)

    def to_dict(self) -> dict[str, Any]:
        def listed(key: str, arguments: list[float], estimates: tuple[Estimate, ...]) -> list[dict[str, Any]]:
            return [{key: argument} | estimate.to_dict() for argument, estimate in zip(arguments, estimates)]

        return self.fit.to_dict(self.parameters) | {
            "use": self.fit.use,
            "quantiles": listed("p", self.analysis.quantiles, self.quantiles),
            "reliability": listed("time", self.analysis.times, self.reliabilities),
            "hazard": listed("time", self.analysis.times, self.hazards),
            "mean": self.mean.to_dict() if self.mean else None,
            "stressed_parameter": self.stressed.to_dict() if self.stressed else None,
            "warnings": [asdict(warning) for warning in self.warnings],
        }


@dataclass
class Results:
    study: Study
    data: LifeData | None = None
    likelihood: Answer | None = None
    bayes: Answer | None = None
    plan: Plan | None = None
    demonstration: Demonstration | None = None
    surface: Surface | None = None
    choice: Choice | None = None
    more_time: Surface | None = None
    simulation: Any = None

    def to_dict(self) -> dict[str, Any]:
        """The likelihood fit at the top level, as `altcore fit` gives it, and every other part under its name."""
        main = self.likelihood or self.bayes
        parts = {name: getattr(self, name) for name in ("bayes", "plan", "demonstration", "more_time", "simulation")}
        found = (main.to_dict() if main else {}) | {name: part.to_dict() for name, part in parts.items() if part}
        if self.surface:
            found["stopping"] = self.surface.to_dict() | (self.choice.to_dict() if self.choice else {})
        return plain(found)


def known_besides_life(problem: PlanningProblem) -> dict[str, float]:
    """The planning values that a demonstration test takes as known: all but the overall level of life."""
    values = problem.space.values(problem.belief.centre)
    level = (
        "intercept"
        if "intercept" in values
        else next(name for name in values if name not in problem.model.coefficients)
    )
    return {name: value for name, value in values.items() if name != level}


def running_on(posterior: Any, study: Study, progress: Progress = no_progress) -> Surface | None:
    if study.bayes.more_time is None:
        return None
    from altcore.planning.stopping.running import more_time

    quantile = next(iter(study.analysis.quantiles), 0.1)
    return more_time(posterior, study.bayes.more_time, quantile=quantile, seed=study.analysis.seed, progress=progress)


@contextmanager
def _part(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def _analyse(results: Results, posterior: Any, progress: Progress) -> None:
    study, analysis = results.study, results.study.analysis
    if not (study.data and study.model):
        return
    results.data, model = study.data.build(), study.model.build()
    try:
        found = fit(model, results.data, seed=analysis.seed, use=use_of(model, analysis))
        results.likelihood = Answer.of(found, analysis, progress)
    except InputError:
        # Priors can carry data that the likelihood alone can't, such as a test without failures.
        if not study.bayes.requested:
            raise
    if study.bayes.requested:
        results.bayes = Answer.of(
            posterior or fit_bayes(model, results.data, analysis, study.bayes, progress), analysis
        )
        results.more_time = running_on(results.bayes.fit, study, progress)


def run_study(
    study: Study,
    workers: int = 1,
    progress: Progress = no_progress,
    posterior: Any = None,
    surface: Surface | None = None,
    simulation: Any = None,
) -> Results:
    """Everything that the study asks for. The last three arguments supply results already computed for it."""
    results = Results(study)
    with _part("the analysis"):
        _analyse(results, posterior, progress)
    posterior = results.bayes.fit if results.bayes else posterior
    if study.plan:
        with _part("the test plan"):
            problem = study.plan.problem(posterior)
            results.plan = study.plan.plan(problem)
        with _part("the test plan's demonstration"):
            results.demonstration = (
                study.plan.demonstrate(known_besides_life(problem)) if study.plan.demonstration else None
            )
    if study.stop and study.stop.requested:
        from altcore.planning.stopping.explore import stopping_surface

        with _part("the search for when to stop"):
            results.surface = surface or stopping_surface(
                study.stop.problem(posterior), study.stop.tests, study.stop.seed, progress
            )
            results.choice = study.stop.choose(results.surface)
    if study.simulation and study.simulation.requested:
        from altcore.montecarlo.run import run_experiment

        with _part("the simulation"):
            results.simulation = simulation or run_experiment(study.simulation.experiment(), workers, progress=progress)
    return results
