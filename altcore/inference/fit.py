"""What every fit offers, whichever method made it."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import asdict
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Generic, Self, Unpack

import numpy as np

from altcore.arrays import Array
from altcore.data.durations import FIT, required_life, split_duration
from altcore.data.mission import Mission
from altcore.data.names import Value
from altcore.data.use import Steady, as_use
from altcore.display import Displayed, upper_layers
from altcore.errors import Caution, InputError
from altcore.inference.doubts import cautions
from altcore.inference.groups import GroupComparison, compare_groups
from altcore.inference.highest_stress import HighestStress, highest_stress
from altcore.inference.limits.settings import LimitOptions, LimitSettings
from altcore.inference.observed import Data, Kind, Observed
from altcore.inference.predictions import Predictions
from altcore.inference.results import Document, Estimate, Estimates, Parameters, plain
from altcore.inference.verdict import EarlierLook, LifeRequirement, Look, Verdict
from altcore.models import quantities
from altcore.models.competing import AnyModel, CompetingModes, require_constant_rate
from altcore.models.life.missions import damage_shares
from altcore.models.parameters.aliases import WEAK_LOGIT, Link, ParameterAlias
from altcore.models.parameters.space import Part, Space
from altcore.models.quantities import Quantity, Where
from altcore.models.stresses import StressOrMission
from altcore.numerics import tails

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    from altcore.data.running import Running
    from altcore.following.forecast import Forecast
    from altcore.inference.mle import MaximumLikelihood
    from altcore.report.notebook import Summary


class Fit(Predictions, Displayed, Generic[Kind]):
    """A model fitted to data, by any method. `altcore.fit` makes one."""

    method: str
    is_bayesian = False
    observed: Kind
    theta: Array  # the estimate, or the centre of the posterior, in the fit's coordinates
    _with_priors: tuple[str, ...] = ()

    def __init__(self, observed: Kind, use: StressOrMission | None, seed: int | None) -> None:
        self.observed, self.space, self.seed = observed, observed.space, seed
        self.stated_model = observed.model  # `model` may have more held: a slope at zero, or a weak fraction at 1
        self.use = self._checked(use)
        self.replays: dict[float, Fit[Kind] | None] = {}  # of the test as it stood at earlier times

    def _checked(self, use: StressOrMission | None) -> Steady | Mission | None:
        if use is None:
            return None
        checked = self.model.checked(use)
        self.observed.check_stress(use)
        return checked

    @property
    def model(self) -> AnyModel:
        return self.observed.model

    @property
    def data(self: "Fit[Observed[Data]]") -> Data:
        return self.observed.data

    @property
    def has_estimate(self) -> bool:
        """Whether `theta` is a point that the data support, and not only where a search stopped."""
        return True

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood at the estimate, or at the centre of a posterior."""
        return float(self.observed.likelihood(self.theta[None], order=0)[0][0])

    @property
    def values(self) -> dict[str, float]:
        """One value for each free parameter, as `simulate` and the planner take them."""
        return self.space.values(self.theta)

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        """Every doubt. Reading this runs the fit's checks of itself, which cost more than the fit did."""
        return (*self._method_warnings, *self._check_warnings, *self.setting_warnings)

    @cached_property
    def _method_warnings(self) -> list[Caution]:
        return self._own_warnings()

    @cached_property
    def _check_warnings(self) -> list[Caution]:
        return self._self_checks()

    def _doubts_anywhere(self) -> list[Caution]:
        """`warnings`, less those about the stress at use. They go with every estimate."""
        return [*self._method_warnings, *self._check_warnings, *self.doubts_at(None), *self.data_warnings]

    def _with_fit_doubts(self, found: list[Estimate]) -> list[Estimate]:
        return [entry.with_doubts(self._doubts_anywhere) for entry in found]

    @cached_property
    def setting_warnings(self) -> tuple[Caution, ...]:
        """The doubts about the model, the data and the use stress that take no test to find."""
        return (*self.doubts_at(self.use), *self.data_warnings)

    @property
    def inherited_warnings(self) -> list[Caution]:
        """The doubts that pass to a plan or a search that draws on this fit."""
        return [*self._check_warnings, *self.data_warnings]

    @property
    def data_warnings(self) -> list[Caution]:
        return self.observed.data_doubts()

    def doubts_at(self, where: Where) -> list[Caution]:
        """About the model, and about predicting there, if a stress is given."""
        found = [*self.extrapolation.stress_lengthens_life(), *cautions.depends_on_unit(self.space, self._with_priors)]
        return found if where is None else found + self._reach_doubts(where)

    def steady_use(self, p: float = 0.1) -> dict[str, Value] | None:
        """The stress at use; for a mission, a constant stress that gives the same percentile `p`."""
        return None if self.use is None else self.model.named(self.extrapolation.steady(self.use, p))

    def damage_shares(self, p: float = 0.1, at: Mission | None = None) -> Array:
        """Each row's share of the damage of the mission in use, or `at`; for a fleet, of the failures by `p`."""
        if not isinstance(mission := self._where(at), Mission):
            raise InputError("Shares of damage are for a mission. Give one as `at` or `use`.")
        shares = np.zeros(len(mission.weights))
        depth = float(tails.from_probability(p))
        shares[np.array(mission.weights) > 0] = damage_shares(self.space, mission, self.theta, depth)
        return shares

    @cached_property
    def extrapolation(self) -> cautions.ExtrapolationCheck:
        return cautions.ExtrapolationCheck(self.space, self.theta, self.observed.tested, self.observed.evidence_x)

    @cached_property
    def _furthest_seen(self) -> float:
        return self.observed.furthest_seen(self.theta)

    @property
    @abstractmethod
    def by_likelihood(self) -> "MaximumLikelihood[Kind] | None":
        """What the data say alone, if they can say anything."""

    @property
    def without_default_priors(self) -> "Fit[Kind] | None":
        """The fit by the data alone, where only default priors set this one apart from it."""
        return self

    @abstractmethod
    def _self_checks(self) -> list[Caution]: ...

    @abstractmethod
    def _own_warnings(self) -> list[Caution]: ...

    @abstractmethod
    def _estimates(self, quantity: Quantity, settings: LimitSettings) -> list[Estimate]: ...

    def estimates(self, quantity: Quantity, **limits: Unpack[LimitOptions]) -> list[Estimate]:
        """The one route from a quantity to numbers."""
        return self._with_fit_doubts(self._estimates(quantity, LimitSettings(**limits)))

    def quantity(self, build: Callable[..., Quantity], *arguments: object) -> Quantity:
        """One of `quantities`, for this fit."""
        return build(self.space, *arguments)

    def at_estimate(self, build: Callable[..., Quantity], *arguments: object) -> Array:
        """The values of one of `quantities`, with no limits and no doubts."""
        return self.quantity(build, *arguments).values(self.theta[None])[0]

    def title(self, parameter: str) -> str:
        """A parameter's name for people."""
        return self.space.title(parameter)

    @property
    def tested(self) -> Array:
        """The stress vectors that the units met, a row each."""
        return self.observed.tested

    @property
    def acting_modes(self) -> list[str]:
        """The failure modes that are not designed out; [""] for a model that pools them."""
        return [part.mode for part in self.space.acting]

    @property
    def free_aliases(self) -> list[ParameterAlias]:
        """The parameters to report. `at_reference` is reported only if the model names its reference."""
        hidden = (WEAK_LOGIT,) if self.model.reference else (WEAK_LOGIT, "at_reference")
        space = self.space
        return [each for each in space.aliases.values() if space.own_name(each) not in hidden and space.is_free(each)]

    def parameter_table(self, **limits: Unpack[LimitOptions]) -> Parameters:
        """Every parameter under each of its names, with limits as for a prediction. A fixed one has no limits."""
        return Parameters(self._with_fit_doubts(self._parameter_estimates(LimitSettings(**limits))))

    def _parameter_estimates(self, settings: LimitSettings) -> list[Estimate]:
        free, fixed = self.free_aliases, self.model.fixed
        found: dict[str, Estimate] = {}
        for link in Link:
            if group := [alias for alias in free if alias.link is link]:
                entries = self._estimates(quantities.parameters(self.space, group), settings)
                found |= {entry.name: entry for entry in entries}
        for alias in self.space.aliases.values():
            if not self.space.is_free(alias) and (alias.primary or alias.name in fixed):
                quantity = quantities.parameters(self.space, [alias])
                number = fixed.get(alias.name, quantity.values(self.theta[None]).item())
                found[alias.name] = Estimate(alias.name, float(number), None, None, None, method="fixed")
        return [found[name] for name in self.space.aliases if name in found]

    @cached_property
    def _default_parameters(self) -> list[Estimate]:
        """Without the fit's doubts, through which it would refer to itself and so outlive its use."""
        return self._parameter_estimates(LimitSettings())

    @property
    def parameters(self) -> Parameters:
        """`parameter_table()`, with the default 95% limits."""
        return Parameters(self._with_fit_doubts(self._default_parameters))

    def _check_place(self, where: Where) -> None:
        if len(self.data) and where is not None and where is not self.use:
            self.observed.check_stress(where)

    def _reach_doubts(self, where: Where) -> list[Caution]:
        if not len(self.data):
            return []
        self._check_place(where)
        own = self.observed.doubts_at(self.space, self.theta, where, is_use=where == self.use)
        return self.extrapolation.at(where) + own

    def _estimates_at(self, quantity: Quantity, at: Where, settings: LimitSettings) -> list[Estimate]:
        self._check_place(at)
        if isinstance(at, Mapping) and at is not self.use:
            at = dict(at)  # the caller may change theirs before the doubts are read
        of_place = cache(lambda: self._reach_doubts(at))
        depths = cache(lambda: quantity.depth(self.theta) if quantity.depth else np.full(len(quantity.names), -np.inf))

        def doubts(place: int, entry: Estimate) -> list[Caution]:
            if not (entry.determined and np.isfinite(entry.estimate)):
                return of_place()
            return of_place() + cautions.beyond_failures(entry.name, depths()[place], self._furthest_seen)

        found = self._estimates(quantity, settings)
        return [entry.with_doubts(partial(doubts, place, entry)) for place, entry in enumerate(found)]

    def compare_groups(
        self,
        p: float = 0.1,
        factor: str | None = None,
        at: StressOrMission | None = None,
        **limits: Unpack[LimitOptions],
    ) -> GroupComparison:
        """The percentile `p` for each group of a factor, and the ratios between them.

        `factor` may be left out if there is only one. `at` and the limits are as for a prediction.
        """
        return compare_groups(self, p, factor, self._steady(at), limits)

    def _parts_named(self, modes: tuple[str, ...]) -> list[Part]:
        if not isinstance(self.model, CompetingModes):
            raise InputError("This fit pools the failure modes. Fit CompetingModes to tell them apart.")
        return [self.space.parts[self.model.place_of_mode(mode)] for mode in modes]

    @property
    def designed_out(self) -> list[str]:
        """The failure modes that `without` or `alone` took away."""
        return [part.mode for part in self.space.parts if part not in self.space.acting]

    def _changed(self, space: Space, use: StressOrMission | None) -> Self:
        """The same estimates, predicting for other modes or at another stress."""
        other = copy(self)
        other.space = space
        other.use = self._checked(use)
        other.replays = {}
        for cached in ("extrapolation", "setting_warnings", "warnings"):
            vars(other).pop(cached, None)
        if other.use != self.use:
            vars(other).pop("_check_warnings", None)  # they say what a doubt does to life at use
        return other

    def _with_acting(self, parts: list[Part]) -> Self:
        if not parts:
            raise InputError("With every mode designed out, nothing is left to predict. Keep at least one.")
        return self._changed(self.space.with_acting(parts), self.use)

    def used_at(self, at: StressOrMission | None) -> Self:
        """The same fit, with `at` as its `use`."""
        return self if at is None else self._changed(self.space, at)

    def without(self, *modes: str) -> Self:
        """The same fit, predicting for a product in which these failure `modes` are designed out."""
        gone = self._parts_named(modes)
        return self._with_acting([part for part in self.space.acting if part not in gone])

    def alone(self, mode: str) -> Self:
        """The same fit, predicting for this failure `mode` as if there were no other."""
        return self._with_acting(self._parts_named((mode,)))

    def mode_shares(
        self,
        at: StressOrMission | None = None,
        time: float = np.inf,
        of_units: bool = False,
        **limits: Unpack[LimitOptions],
    ) -> Estimates:
        """Each mode's share of the failures by `time`; with `of_units`, the share of all units that it has failed.

        `at` and the limits are as for a prediction.
        """
        shares = quantities.mode_shares(self.space, self._steady(at), time, of_failures=not of_units)
        return Estimates(tuple(self._predict(shares, self._steady(at), limits)))

    def verdict(
        self,
        p: float,
        life: float | str,
        confidence: float = 0.9,
        at: Where = None,
        *,
        looks: Sequence[EarlierLook] = (),
        planned_end: float | str | None = None,
        **limits: Unpack[LimitOptions],
    ) -> Verdict:
        """Whether the time by which the fraction `p` fails is at least `life`, with this one-sided `confidence`.

        Args:
            life: A number, or a text such as "10 years"; "50 FIT" asks for a failure rate of at most that.
            at: The stress; by default the fit's `use`.
            looks: The test times at which you looked before. If the planned end has moved since, give each as a pair:
                its time, and the end that was planned then.
            planned_end: The test time at which the test is to end. With it, the confidence holds over all the looks.
            limits: `interval`, `resamples`, `seed` and `progress`, as for a prediction.
        """
        if len(looks) or planned_end is not None:
            return upper_layers().verdict_over_looks(self, p, life, confidence, at, looks, planned_end, limits)
        found = self.single_look(p, life, confidence, at, limits)
        only = Look(
            self.observed.age, self.observed.events, confidence, found.estimate, found.lower, found.upper, found.result
        )
        return found.changed(looks=(only,), is_running=self.observed.is_running)

    def single_look(self, p: float, life: float | str, confidence: float, at: Where, limits: LimitOptions) -> Verdict:
        """The verdict, had the test been looked at only now."""
        value, unit = split_duration(life) if isinstance(life, str) else (life, "")
        life_requirement = LifeRequirement(required_life(value, unit, p, self.data.time_unit), confidence)
        if unit == FIT:
            require_constant_rate(self.model)
            at = as_use(self._where(at)).averaged()
        if confidence >= 0.75:
            below = above = self.quantile(p, at, **limits | {"level": 2 * confidence - 1, "sides": "two"})
        else:
            below = self.quantile(p, at, **limits | {"level": confidence, "sides": "lower"})
            above = self.quantile(p, at, **limits | {"level": confidence, "sides": "upper"})
        probability = self._probability_met(p, life_requirement.life, at)
        return Verdict(
            result=life_requirement.by_limits(below.lower, above.upper)
            if probability is None
            else life_requirement.by_probability(probability),
            p=p,
            life=life_requirement.life,
            confidence=confidence,
            estimate=below.estimate if below.determined else None,
            lower=below.lower,
            upper=above.upper,
            method=below.method,
            probability=probability,
            warnings=lambda: tuple(dict.fromkeys([*below.warnings, *above.warnings])),
            time_unit=self.data.time_unit,
            stated=(value, unit),
            event=self.data.event,
        )

    def highest_stress(
        self,
        name: str,
        p: float,
        life: float | str,
        confidence: float = 0.9,
        at: StressOrMission | None = None,
        **limits: Unpack[LimitOptions],
    ) -> HighestStress:
        """The highest stress at which the time by which the fraction `p` fails is at least `life`.

        Args:
            name: The stress to raise.
            life: As for `verdict`.
            confidence: That of the safe value, one-sided.
            at: Gives the other stresses; by default the fit's `use`.
            limits: `interval`, `resamples`, `seed` and `progress`, as for a prediction.
        """
        return highest_stress(self, name, p, life, confidence, self._steady(at), limits)

    def _probability_met(self, p: float, life: float, at: Where) -> float | None:
        """The probability that the requirement is met, which only a posterior has."""
        return None

    @abstractmethod
    def information_on(self, life: Quantity) -> float | None:
        """1 over the variance of a percentile's working value, which is its log; None if there is no estimate."""

    def history(
        self, p: float = 0.1, at: Where = None, times: Sequence[float | str] = (), **limits: Unpack[LimitOptions]
    ) -> "pd.DataFrame":
        """How the percentile `p` and its limits moved: a row for each test time, replayed from the present data.

        `times` replace the automatic ones. `at` and the `limits` are as for a prediction.
        """
        return upper_layers().history(self, p, self._where(at), times, limits)

    def forecast(
        self,
        time: float | str,
        level: float = 0.9,
        units: int | None = None,
        at: Where = None,
        running: "Running" = None,
    ) -> "Forecast":
        """The failures to come, with limits that allow for what isn't known of the parameters.

        Args:
            time: A further time on test; with `units`, their time in service. A number, or a text such as "2 years".
            level: The chance that the count lies within the limits.
            units: A number of new units in service. By default, the forecast is for the units that are still on test.
            at: The stress in service; by default the fit's `use`.
            running: Corrects which survivors are still on test; see `survivors`.
        """
        return upper_layers().forecast(self, time, level, units, self._where(at), running)

    def summary(
        self,
        p: float = 0.1,
        at: StressOrMission | None = None,
        *,
        times: Sequence[float | str] = (),
        requirement: float | str | None = None,
        confidence: float = 0.9,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
    ) -> "Summary":
        """The app's sentences, warnings and tables: a text to print, which a notebook shows as HTML.

        Args:
            p: The fraction failed: 0.1 for the B10 life.
            at: The stress at use, or a Mission; by default the fit's `use`.
            times: Ages at which to give the reliability and the hazard: numbers, or texts such as "1 year".
            requirement: The least life for `p`, as `verdict` takes it.
            confidence: That of the verdict.
            level: That of the limits.
            sides: "two", "lower" or "upper".
            interval: The method for the limits, as for a prediction.
        """
        notebook = upper_layers()
        limits = LimitSettings(level=level, sides=sides, interval=interval)
        answer = notebook.answer_for(self.used_at(at), p, times, limits, requirement=requirement, confidence=confidence)
        return notebook.summary(answer)

    def plot(
        self,
        kind: str | None = None,
        *,
        p: float = 0.1,
        at: StressOrMission | None = None,
        times: Sequence[float | str] = (),
        stress: str | None = None,
        level: float = 0.95,
        interval: str | None = None,
        requirement: float | str | None = None,
    ) -> "go.Figure":
        """One of the app's figures, as a Plotly figure.

        Args:
            kind: "probability", "reliability", "cdf", "hazard", "density", "life_stress" or "history"; for a
                Bayesian fit "posterior", and for MCMC "trace"; with two stresses "map", and with competing modes
                "modes". By default, the one on the Fit page.
            p: The percentile to mark.
            at: The stress at use, or a Mission; by default the fit's `use`.
            times: Ages to mark on a curve.
            stress: With several stresses, the one to draw life or the modes against.
            level: That of the limits.
            interval: The method for the limits, as for a prediction.
            requirement: The least life for `p`, to draw as a line.
        """
        notebook = upper_layers()
        answer = notebook.answer_for(
            self.used_at(at), p, times, LimitSettings(level=level, interval=interval), requirement
        )
        return notebook.plot(answer, kind, stress)

    def to_dict(self, parameters: Parameters | None = None) -> Document:
        """As plain data, which JSON can hold. `parameters` replaces the default table, for other limits."""
        table = self.parameters if parameters is None else parameters
        return plain(
            {"method": self.method, "model": asdict(self.model), "loglik": self.loglik, "parameters": table.to_dict()}
            | {"reading": self.data.reading, "warnings": [asdict(warning) for warning in self.warnings]}
        )
