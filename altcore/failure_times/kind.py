"""Failure times as a kind of test. `Observed` says what each member is for."""

from collections.abc import Sequence
from functools import cached_property
from typing import final

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.censoring import FEW_FAILURES, scheme_doubts
from altcore.data.life import LifeData
from altcore.data.running import Timeline
from altcore.data.use import as_use
from altcore.errors import Caution
from altcore.failure_times import doubts, exact
from altcore.failure_times.censoring_factor import CensoringFactor
from altcore.failure_times.checks.doubts import model_doubts
from altcore.failure_times.limiting_mode import mode_changes
from altcore.failure_times.no_failures import NoFailures
from altcore.failure_times.peaks import local_maxima
from altcore.failure_times.replay import design_of
from altcore.failure_times.rows import FailureRows
from altcore.inference.limits.methods import CHI_SQUARE, PROFILE, R_STAR
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.observed import ChangesWithTruth, Observed
from altcore.models.competing import AnyModel, CompetingModes
from altcore.models.likelihood import Likelihood
from altcore.models.parameters.aliases import ParameterAlias
from altcore.models.parameters.space import Part, Space
from altcore.models.quantities import Quantity, Where
from altcore.models.stresses import StressOrMission
from altcore.numerics.newton import Maxima
from altcore.simulation.design import Design
from altcore.simulation.repeat import Repeat

# Past these sizes the r* adjustment is negligible, or its expected data are too many.
_MOST_FAILURES_TO_ADJUST, _MOST_LEVELS_TO_ADJUST = 2000, 300
_NO_SCATTER = 0.05  # in ln H, whose standard deviation over units is 1.3


@final
class FailureTimes(FailureRows, Observed[LifeData]):
    likelihood: Likelihood
    has_expected_data = True

    def __init__(self, model: AnyModel, data: LifeData) -> None:
        super().__init__(model, data)
        self.has_exact_values = bool(self.data.exact.any())

    @property
    def events(self) -> int:
        return self.data.failures

    @property
    def times_seen(self) -> Array:
        return self.data.last_seen

    @cached_property
    def design(self) -> Design:
        return design_of(self)

    @cached_property
    def repeat(self) -> Repeat:
        return Repeat(self.lives, self.design.pools(), self.design.masked)

    @property
    def at_once(self) -> int:
        return self.repeat.at_once

    def simulated(self, truths: Array, rng: np.random.Generator) -> Likelihood:
        return self.repeat.simulated(truths, rng)

    def expected(self, truths: Array, nodes: int) -> Likelihood:
        return self.repeat.expected(truths, nodes)

    def expected_changes(self, truths: Array, nodes: int) -> ChangesWithTruth:
        return self.repeat.expected_changes(truths, nodes)

    @property
    def is_running(self) -> bool:
        return not self.data.failed.all() and self._timeline.has_units_on_test

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline(self.source)

    def last_seen_by(self, time: float) -> float:
        return float(self._timeline.seen_by(time).max())

    def as_of(self, time: float) -> LifeData | None:
        return self._timeline.as_of(time)

    def peaks(self, rough: bool = False) -> Maxima:
        return local_maxima(self, rough)

    def without_events(self, use: StressOrMission | None, seed: int | None) -> MaximumLikelihood:
        return NoFailures(self, use, seed)

    @property
    def default_interval(self) -> str:
        if self.events < FEW_FAILURES and exact.applies(self.space):
            return CHI_SQUARE.name
        is_small = self.events <= _MOST_FAILURES_TO_ADJUST and len(self.data.level_rows) <= _MOST_LEVELS_TO_ADJUST
        return R_STAR.name if is_small else PROFILE.name

    def lacks_for_exact_limits(self) -> str:
        return exact.lacking(self.space)

    def exact_limits(self, quantity: Quantity, tails: tuple[float, float]) -> Array:
        return exact.exact_limits(self, quantity, tails)

    @property
    def typical_log_time(self) -> float | None:
        """The mean log time on test, moved up for the share that never failed."""
        data, ran = self.data, self.data.last_seen > 0
        if not ran.any():
            return None
        mean = np.average(np.log(data.last_seen[ran]), weights=data.count[ran])
        return float(mean + np.log(data.units / max(data.failures, 1)))

    def default_prior_factor(self, stated: Sequence[ParameterAlias]) -> CensoringFactor | None:
        return CensoringFactor(stated, self) or None

    def why_improper(self, part: Part, moves_slope: bool) -> str:
        if self.failures_by(part) <= part.own.size:
            return "there are too few failures to make up for it"
        if moves_slope and (self.at_one_level(part) or self.groups_without_failures):
            return "all failures are at one level of a stress"
        return ""

    def prior_conflicts(self, theta: Array) -> list[Caution]:
        return doubts.unlikely_under_priors(self, theta)

    def check_stress(self, where: Where) -> None:
        self.data.check_names(as_use(where).stresses[0])
        super().check_stress(where)

    def furthest_seen(self, theta: Array) -> float:
        """The greatest fitted ln H at a failure; infinite without failures, where other warnings speak."""
        data, lives = self.data, self.lives
        last = np.zeros(len(data.level_rows))
        np.maximum.at(last, data.level[data.failed], data.upper[data.failed])
        if not len(levels := np.flatnonzero(last)):
            return np.inf
        return float(lives.log_cumulative(theta[None], levels, lives.to_clock(last[levels])[None]).max())

    def one_sided(self) -> str:
        return doubts.one_sided(self)

    @quiet
    def has_no_scatter(self, theta: Array) -> bool:
        data, lives, parts = self.data, self.lives, self.space.parts
        if not self.has_exact_values or len(parts) > 1 or not parts[0].own.free_shapes:
            return False
        s = lives.log_cumulative(theta[None], data.level, lives.to_clock(data.lower)[None])[0]
        return bool(np.nanmax(s) < s[data.exact].min() + _NO_SCATTER)

    def why_no_peak(self, loose: list[str], thin_modes: list[str]) -> Caution:
        return doubts.why_no_peak(self, loose, thin_modes)

    def data_doubts(self) -> list[Caution]:
        has_modes = isinstance(self.model, CompetingModes)
        return [*doubts.stress_ignored(self), *self.data.warnings_for(self.model.stresses, has_modes)]

    def size_doubts(self, by_likelihood: bool) -> list[Caution]:
        return doubts.few_failures(self) + (scheme_doubts(self.data) if by_likelihood else [])

    def doubts_at(self, space: Space, theta: Array, where: Where, is_use: bool) -> list[Caution]:
        return mode_changes(self, space, theta, where, is_use)

    def model_doubts(self, fit: MaximumLikelihood) -> list[Caution]:
        return model_doubts(fit)
