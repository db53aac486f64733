"""A fit with the predictions and the verdict that a study asks of it."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from altcore.arrays import Array, Progress, no_progress, quiet, watched_by
from altcore.data.degradation import AnyData
from altcore.data.durations import FIT, hours_in
from altcore.data.mission import Mission
from altcore.data.shown import tested_stresses
from altcore.errors import Caution, InputError
from altcore.fitting import fit
from altcore.following.history import history_times
from altcore.inference.doubts.cautions import one_of_each
from altcore.inference.fit import Fit
from altcore.inference.groups import GroupComparison
from altcore.inference.highest_stress import HighestStress
from altcore.inference.limits.methods import BOOTSTRAPS, EXACT
from altcore.inference.limits.settings import LimitOptions
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.results import Document, Estimate, Parameters
from altcore.inference.verdict import Verdict
from altcore.models import quantities
from altcore.models.competing import AnyModel, CompetingModes
from altcore.study.parts import Damage, Groups, Lots, ModeAnswer, Modes, Part
from altcore.study.specs import AnalysisSpec, BayesSpec, RequirementSpec, Stresses

if TYPE_CHECKING:
    import pandas as pd

    from altcore.following.forecast import Forecast
    from altcore.inference.bayes.posterior import Posterior

_EDGE_POINTS = 13
_MOST_FACTORS = 4


def use_of(model: AnyModel, analysis: AnalysisSpec) -> Stresses | Mission | None:
    """The conditions of use; None if none have been given and the model needs them."""
    return None if not analysis.conditions and set(model.stresses.values()) - {"partial"} else analysis.conditions


def limit_options(result: Fit, analysis: AnalysisSpec) -> LimitOptions:
    if result.is_bayesian:
        return LimitOptions(level=analysis.level, sides=analysis.sides)
    return LimitOptions(
        level=analysis.level, sides=analysis.sides, interval=analysis.interval, resamples=analysis.resamples
    )


def fit_likelihood(model: AnyModel, data: AnyData, analysis: AnalysisSpec) -> MaximumLikelihood:
    return fit(model, data, seed=analysis.seed, use=use_of(model, analysis))


def fit_bayes(
    model: AnyModel, data: AnyData, analysis: AnalysisSpec, bayes: BayesSpec, progress: Progress = no_progress
) -> "Posterior":
    use = use_of(model, analysis)
    return fit(
        model, data, bayes.method, bayes.priors, seed=analysis.seed, use=use, progress=progress, **bayes.sampling()
    )


def _with_further(known: tuple[Caution, ...], results: list[Estimate | Verdict | None]) -> tuple[Caution, ...]:
    """The known warnings, then one of each further kind that the results carry."""
    further = one_of_each(warning for result in results if result for warning in result.warnings)
    return (*known, *(warning for warning in further if warning.code not in {each.code for each in known}))


@dataclass(frozen=True, eq=False)
class Answer:
    """A fit with the predictions that the analysis asks for at use. Each is worked out when first read."""

    fit: Fit
    analysis: AnalysisSpec
    requirement: RequirementSpec | None = None

    @classmethod
    def of(
        cls,
        result: Fit,
        analysis: AnalysisSpec,
        requirement: RequirementSpec | None = None,
        progress: Progress = no_progress,
    ) -> "Answer":
        """With its headline worked out: life, reliability, the verdict and their warnings."""
        answer = cls(result, analysis.duplicate(), requirement.duplicate() if requirement else None)
        with watched_by(progress):
            _ = answer.headline_warnings, answer.as_required, answer.deciding_reliability, answer.groups, answer.modes
        return answer

    def completed(self, progress: Progress = no_progress) -> "Answer":
        """The same answer, once everything else is worked out too."""
        with watched_by(progress):
            _ = self.warnings, self.stressed, self.forecasts
        return self

    @property
    def _options(self) -> LimitOptions:
        return limit_options(self.fit, self.analysis)

    def _each(self, predict: Callable[..., Estimate], arguments: list[float], **changes: str) -> tuple[Estimate, ...]:
        if self.fit.use is None:
            return ()
        return tuple(predict(argument, **self._options | changes) for argument in arguments)

    @cached_property
    def parameters(self) -> Parameters:
        return self.fit.parameter_table(**self._options)

    @cached_property
    def quantiles(self) -> tuple[Estimate, ...]:
        return self._each(self.fit.quantile, self.analysis.quantiles)

    @cached_property
    def as_required(self) -> Estimate | None:
        """What the requirement is stated in: the reliability at its time, or else its percentile."""
        stated = self.requirement
        if stated is None or stated.unit == FIT or self.fit.use is None:
            return None
        if stated.as_reliability:
            return self.fit.reliability(stated.in_time_unit(self.fit.data.time_unit).life, **self._options)
        asked = dict(zip(self.analysis.quantiles, self.quantiles))
        return asked.get(stated.fraction) or self.fit.quantile(stated.fraction, **self._options)

    @cached_property
    def reliabilities(self) -> tuple[Estimate, ...]:
        return self._each(self.fit.reliability, self.analysis.times)

    @cached_property
    def hazards(self) -> tuple[Estimate, ...]:
        return self._each(self.fit.hazard, self.analysis.times, sides=self._sides_of_rates)

    @property
    def _sides_of_rates(self) -> str:
        """A floor under life is a ceiling on the hazard."""
        return {"lower": "upper", "upper": "lower"}.get(self.analysis.sides, "two")

    @cached_property
    def failure_rate(self) -> Estimate | None:
        """The failure rate in FIT, for an exponential life whose times have a unit."""
        if self.fit.use is None or self.fit.model.weibull_shape != 1 or not hours_in(self.fit.data.time_unit):
            return None
        return self.fit.failure_rate(**self._options | {"sides": self._sides_of_rates})

    @property
    def is_exact(self) -> bool:
        """Whether its limits are the exact chi-square ones, which rest on assumed slopes and shape."""
        return (
            isinstance(self.fit, MaximumLikelihood) and (self.analysis.interval or self.fit.default_interval) == EXACT
        )

    @property
    def is_without_failures(self) -> bool:
        """Whether nothing failed, so that a likelihood fit has a bound to show and no estimate."""
        return not self.fit.is_bayesian and not self.fit.observed.events

    @property
    def is_bound_only(self) -> bool:
        """Whether running on is told as an exact bound if nothing fails, and not as a chance of a pass."""
        return self.is_exact and (self.is_without_failures or self.analysis.interval == EXACT)

    @cached_property
    def mean(self) -> Estimate | None:
        """None too for a family in which some units always escape failure."""
        has_none = self.fit.use is None or any(part.family.ceiling for part in self.fit.model.parts.values())
        return None if has_none else self.fit.mean(**self._options)

    @cached_property
    def stressed(self) -> Estimate | None:
        model = self.fit.model
        if self.fit.use is None or not self.fit.is_bayesian or self.fit.use.is_mission:
            return None
        if isinstance(model, CompetingModes):
            return None
        # The generalized logistic's literature gives its scale as the rate alpha.
        name = model.family.scale_name if model.scales_time and not model.log_time else ""
        return self.fit.stressed_parameter(name=name, **self._options)

    @cached_property
    def groups(self) -> list[GroupComparison]:
        """The groups' first percentile compared, for each factor."""
        factors = [] if self.fit.use is None or self.is_exact else self.fit.model.factors
        return [self.fit.compare_groups(self.analysis.quantiles[0], name, **self._options) for name in factors]

    @cached_property
    def modes(self) -> list[ModeAnswer]:
        fit, p = self.fit, self.analysis.quantiles[0]
        if fit.use is None or len(fit.acting_modes) < 2 or not fit.has_estimate:
            return []
        life = fit.at_estimate(quantities.quantile, p, fit.use).item()
        early, final = (fit.at_estimate(quantities.mode_shares, fit.use, t) for t in (life, math.inf))
        alone, without = ([each(mode) for mode in fit.acting_modes] for each in (fit.alone, fit.without))
        fit.prepare([each.quantity(quantities.quantile, p, fit.use) for each in (*alone, *without)], **self._options)
        return [
            ModeAnswer(
                mode=part.mode,
                failures=fit.observed.failures_by(part),
                share=float(early[place]),
                final_share=float(final[place]),
                alone=alone[place].quantile(p, **self._options),
                without=without[place].quantile(p, **self._options),
            )
            for place, part in enumerate(fit.space.acting)
        ]

    @cached_property
    def parts(self) -> list[Part]:
        fit, p = self.fit, self.analysis.quantiles[0]
        found: list[Part] = []
        if self.groups:
            found.append(Groups(self.groups))
        if self.modes:
            found.append(Modes(self.modes))
        if self.is_exact and fit.use is not None:
            found.append(Lots())
        if isinstance(fit.use, Mission):
            found.append(Damage(fit.use, fit.steady_use(p) or {}, fit.damage_shares(p)))
        return found

    @cached_property
    def verdict(self) -> Verdict | None:
        if self.requirement is None or self.fit.use is None:
            return None
        stated, looks = self.requirement, self.analysis.log.arguments(self.fit.observed.age)
        return self.fit.verdict(stated.fraction, self._required(stated), stated.confidence, **looks, **self._options)

    @cached_property
    def deciding_reliability(self) -> float | None:
        """For a requirement stated as a reliability, the limit on that which the verdict turns on.

        None where the method's limit on the reliability would tell another story than the verdict's limit on life.
        """
        verdict, stated = self.verdict, self.requirement
        if not (verdict and stated and stated.as_reliability) or stated.unit == FIT or verdict.confidence_used >= 1:
            return None
        is_upper = verdict.result == "not_met"
        judge = self.fit.without_default_priors if verdict.guarded else self.fit
        options = self._options | {"level": verdict.confidence_used, "sides": "upper" if is_upper else "lower"}
        if judge is None or (verdict.upper if is_upper else verdict.lower) is None:
            return None
        found = judge.reliability(verdict.life, self.fit.use, **options)
        limit = found.upper if is_upper else found.lower
        if limit is None or not 0.01 <= limit < 1:
            return None
        return limit if (limit >= 1 - verdict.p) == (verdict.result == "met") else None

    @cached_property
    @quiet
    def acceleration(self) -> dict[str, Estimate]:
        """The factors of the tested levels by their labels, mildest first; of many levels, the two at the ends."""
        fit = self.fit
        if fit.use is None or not fit.has_estimate or not fit.model.measured:
            return {}
        p, steady = self.analysis.quantiles[0], fit.steady_use() or {}
        tested = tested_stresses(fit.data.ages.with_stresses(fit.model.measured), fit.model.measured)
        places = {label: steady | stress for label, stress in tested.items()}
        rough = {label: fit.at_estimate(quantities.acceleration_factor, places[label], fit.use, p) for label in places}
        labels = sorted((label for label in places if 0 < abs(np.log(rough[label])) < np.inf), key=rough.__getitem__)
        labels = labels if len(labels) <= _MOST_FACTORS else [labels[0], labels[-1]]
        options = self._options | {"sides": "two"}
        return {label: fit.acceleration_factor(places[label], None, p, **options) for label in labels}

    def _required(self, stated: RequirementSpec) -> float | str:
        return f"{stated.life!r} {FIT}" if stated.unit == FIT else stated.in_time_unit(self.fit.data.time_unit).life

    def highest_stress(self, name: str, at: Stresses | None = None) -> HighestStress:
        """The safe value is at the confidence that the present look needs, so that the verdict there is on the edge."""
        if (stated := self.requirement) is None:
            raise InputError("The highest stress is the highest that meets a requirement. Give one.")
        confidence = self.verdict.confidence_used if self.verdict else stated.confidence
        return self.fit.highest_stress(name, stated.fraction, self._required(stated), confidence, at, **self._options)

    @cached_property
    def highest_stresses(self) -> dict[str, HighestStress]:
        """For each stress that can be raised, with the others at use; none without a verdict that could be a pass."""
        if self.verdict is None or self.verdict.confidence_used >= 1:
            return {}
        relations = self.fit.model.relations
        return {name: self.highest_stress(name) for name in relations if not relations[name].discrete}

    @cached_property
    def safe_area(self) -> Array:
        """Rows of the first two stresses: the safe value of the first, at some values of the second."""
        fit, found = self.fit, []
        if len(self.highest_stresses) > 1 and fit.use is not None:
            first, second = list(self.highest_stresses)[:2]
            held, column = fit.steady_use(self.percentile) or {}, list(fit.model.stresses).index(second)
            known = np.append(fit.tested[:, column], held[second])
            for value in np.linspace(known.min(), known.max(), _EDGE_POINTS).tolist():
                safe = self.highest_stress(first, held | {second: value}).safe
                found.append((-math.inf if safe is None else safe, value))
        return np.array(found).reshape(-1, 2)

    @property
    def percentile(self) -> float:
        """The fraction failed that the requirement is about; without one, the first that is asked for."""
        return self.requirement.fraction if self.requirement else self.analysis.quantiles[0]

    @property
    def history_level(self) -> float:
        """That of the history's two-sided limits. With a requirement, the lower is the one that a single look tests."""
        return max(2 * self.requirement.confidence - 1, 0.5) if self.requirement else self.analysis.level

    @cached_property
    def history(self) -> "pd.DataFrame":
        """A bootstrap at every time would take minutes, so the default limits stand in for it."""
        options = self._options | {"level": self.history_level, "sides": "two"}
        if options.get("interval") in BOOTSTRAPS:
            options["interval"] = None
        looks = [look.time for look in self.verdict.looks] if self.verdict else []
        return self.fit.history(self.percentile, times=history_times(self.fit.observed.age, looks), **options)

    @cached_property
    def forecasts(self) -> dict[str, "Forecast"]:
        """Those that are asked for: of the units "on_test", and of those "in_service"."""
        on_test, in_service, found = self.analysis.on_test, self.analysis.in_service, {}
        if on_test.time is not None:
            found["on_test"] = self.fit.forecast(on_test.time, running=on_test.running)
        if in_service.time is not None and in_service.units is not None:
            found["in_service"] = self.fit.forecast(in_service.time, units=in_service.units)
        return found

    @cached_property
    def headline_warnings(self) -> tuple[Caution, ...]:
        return _with_further(self.fit.warnings, [*self.quantiles, self.verdict, *self.reliabilities])

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        return _with_further(self.headline_warnings, [*self.parameters.values(), *self.hazards, self.mean])

    def _special_entries(self) -> Document:
        """The JSON entries that only some answers have."""
        found: Document = {}
        if self.verdict:
            found["verdict"] = self.verdict.to_dict()
        if self.verdict and self.verdict.probability is not None:
            found["probability_exceeds"] = self.verdict.probability
        if self.failure_rate:
            found["failure_rate"] = self.failure_rate.to_dict()
        for name, forecast in zip(("forecast", "forecast_in_service"), self.forecasts.values()):
            found[name] = forecast.to_dict()
        for part in self.parts:
            found |= part.to_dict()
        return found

    def to_dict(self) -> Document:
        def listed(key: str, arguments: list[float], estimates: tuple[Estimate, ...]) -> list[Document]:
            return [{key: argument} | estimate.to_dict() for argument, estimate in zip(arguments, estimates)]

        use = self.fit.use
        return {
            **self.fit.to_dict(self.parameters),
            **self._special_entries(),
            "use": None if use is None else use.to_dict(),
            "quantiles": listed("p", self.analysis.quantiles, self.quantiles),
            "reliability": listed("time", self.analysis.times, self.reliabilities),
            "hazard": listed("time", self.analysis.times, self.hazards),
            "mean": self.mean.to_dict() if self.mean else None,
            "stressed_parameter": self.stressed.to_dict() if self.stressed else None,
            "warnings": [asdict(warning) for warning in self.warnings],
        }
