"""A fit with the predictions and the verdict that a study asks of it."""

from dataclasses import asdict, dataclass
from typing import Any

from altcore.arrays import Progress, no_progress
from altcore.data.life import LifeData
from altcore.errors import Caution
from altcore.inference.fit import Fit
from altcore.inference.methods import fit
from altcore.inference.results import Estimate, Parameters
from altcore.inference.verdict import Verdict
from altcore.models.model import Model
from altcore.study.specs import AnalysisSpec, BayesSpec, RequirementSpec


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
    requirement: RequirementSpec | None = None
    verdict: Verdict | None = None

    @classmethod
    def of(
        cls,
        result: Fit,
        analysis: AnalysisSpec,
        requirement: RequirementSpec | None = None,
        progress: Progress = no_progress,
    ) -> "Answer":
        options: dict[str, Any] = limit_options(result, analysis) | (
            {"progress": progress} if result.method == "mle" else {}
        )
        analysis = analysis.duplicate()
        _ = result.warnings  # the fit's checks run here, with the other long work
        if result.use is None:
            return cls(result, analysis, result.parameter_table(**options))

        def each(predict: Any, arguments: list[float], **changes: str) -> tuple[Estimate, ...]:
            return tuple(predict(argument, **options | changes) for argument in arguments)

        verdict = None
        if requirement:
            demand = requirement.demand(result.data.time_unit)
            verdict = result.verdict(requirement.fraction, demand.life, demand.confidence, **options)
        # The generalized logistic's literature gives its scale as the rate alpha.
        family = result.model.family
        name = family.scale_name if result.model.scales_time and not family.log_time else ""
        stressed = result.stressed_parameter(name=name, **options) if result.method != "mle" else None
        # A floor under life is a ceiling on the hazard.
        hazard_sides = {"lower": "upper", "upper": "lower"}.get(analysis.sides, "two")
        return cls(
            fit=result,
            analysis=analysis,
            parameters=result.parameter_table(**options),
            quantiles=each(result.quantile, analysis.quantiles),
            reliabilities=each(result.reliability, analysis.times),
            hazards=each(result.hazard, analysis.times, sides=hazard_sides),
            mean=result.mean(**options),
            stressed=stressed,
            requirement=requirement.duplicate() if requirement else None,
            verdict=verdict,
        )

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """The fit's, then one of each further kind that an estimate carries."""
        found = list(self.fit.warnings)
        carriers = (
            *self.quantiles,
            self.verdict,
            *self.reliabilities,
            *self.parameters.values(),
            *self.hazards,
            self.mean,
        )
        for estimate in filter(None, carriers):
            found += [warning for warning in estimate.warnings if warning.code not in {known.code for known in found}]
        return tuple(found)

    def to_dict(self) -> dict[str, Any]:
        def listed(key: str, arguments: list[float], estimates: tuple[Estimate, ...]) -> list[dict[str, Any]]:
            return [{key: argument} | estimate.to_dict() for argument, estimate in zip(arguments, estimates)]

        decided: dict[str, Any] = {"verdict": self.verdict.to_dict()} if self.verdict else {}
        if self.verdict and self.verdict.probability is not None:
            decided["probability_exceeds"] = self.verdict.probability
        return (
            self.fit.to_dict(self.parameters)
            | decided
            | {
                "use": self.fit.use,
                "quantiles": listed("p", self.analysis.quantiles, self.quantiles),
                "reliability": listed("time", self.analysis.times, self.reliabilities),
                "hazard": listed("time", self.analysis.times, self.hazards),
                "mean": self.mean.to_dict() if self.mean else None,
                "stressed_parameter": self.stressed.to_dict() if self.stressed else None,
                "warnings": [asdict(warning) for warning in self.warnings],
            }
        )
