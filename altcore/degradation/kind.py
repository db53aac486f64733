"""Degradation as a kind of test. `Observed` says what each member is for."""

from functools import cached_property
from typing import final

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.degradation import DegradationData
from altcore.data.times import just_after
from altcore.data.use import as_use
from altcore.degradation import starts
from altcore.degradation.checks import PathChecks
from altcore.degradation.destructive import DestructiveTest
from altcore.degradation.further import Pace
from altcore.degradation.readings import Readings
from altcore.degradation.repeated import RepeatedTest
from altcore.errors import Caution
from altcore.inference.doubts import no_peak
from altcore.inference.limits.methods import PROFILE, R_STAR
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.observed import LogLikelihood, Observed
from altcore.models import quantities
from altcore.models.quantities import Where
from altcore.numerics.newton import added
from altcore.wording import counted, number, rounded, with_unit

_MOST_UNITS_TO_ADJUST = 2000  # past this the r* adjustment is negligible
_FEW_UNITS = 10
_NOTABLE_SHARE = 0.001
_FAR_AHEAD = 10.0  # the margin, over the greatest typical change that was seen


def _tied(correlation: float) -> tuple[dict[str, float], Caution]:
    message = (
        f"The correlation of the units' starts and rates is at its bound of {correlation:g}, and is held there, with "
        "no standard error. That is common when the starts differ by little more than the measurement error."
    )
    return {"correlation": correlation}, Caution("at_bound", message)


_EDGES = [
    _tied(-1.0),
    _tied(1.0),
    (
        {"sd_start": 0.0, "correlation": 0.0},
        Caution(
            "at_bound", "The units' starts differ by no more than measurement error, so that scatter is held at 0."
        ),
    ),
]
_ALIKE = Caution(
    "model_doubtful",
    "The units' rates differ by no more than measurement error explains, so their scatter is at its bound of 0, and is "
    "held there. The limits then allow for no unit that ages faster than the rest. Test longer, or use Bayes.",
)


@final
class Degradation(Readings, Observed[DegradationData]):
    has_expected_data = True

    @property
    def events(self) -> int:
        return len(self.data)

    @property
    def sample_size(self) -> int:
        return len(self.data)

    @property
    def times_seen(self) -> Array:
        return self.data.time

    @cached_property
    def _lines(self) -> starts.Lines:
        return starts.best_lines(self.paths, self.schedule, self.value)

    def starts(self) -> Array:
        starts.check_direction(self.paths, self._lines)
        return starts.starting_point(self.paths, self.schedule, self._lines)[None]

    @property
    def edges(self) -> list[tuple[dict[str, float], Caution]]:
        free = set(self.paths.lives.own.free_baseline)
        found = [*_EDGES, ({"sd_rate": 0.0, "correlation": 0.0}, _ALIKE), ({"sd_rate": 0.0}, _ALIKE)]
        found.append(({"sd_rate": 0.0, "sd_start": 0.0, "correlation": 0.0}, _ALIKE))
        return [(values, warning) for values, warning in found if set(values) <= free]

    def simulated(self, truths: Array, rng: np.random.Generator) -> LogLikelihood:
        return self.repeat.simulated(truths, rng)

    def expected(self, truths: Array, nodes: int) -> LogLikelihood:
        return self.repeat.expected(truths)

    @property
    def default_interval(self) -> str:
        return R_STAR.name if self.data.units <= _MOST_UNITS_TO_ADJUST else PROFILE.name

    # A test that is still running

    @cached_property
    def _pace(self) -> Pace:
        return Pace.of(self.schedule)

    def further(self, extra: float, truths: Array, rng: np.random.Generator) -> LogLikelihood:
        """The readings are planned, so their expected log-likelihood serves, and adds no noise."""
        if isinstance(repeat := self.repeat, DestructiveTest):
            schedule = self._pace.more_specimens(extra)
            return DestructiveTest.in_range(self.paths, schedule, repeat.low.min(), repeat.high.max()).expected(truths)
        later, so_far = RepeatedTest(self.paths, self._pace.read_again(extra)).expected(truths), repeat.expected(truths)

        def gained(theta: Array, sets: Array | None = None, order: int = 2) -> tuple[Array, Array, Array]:
            return added(later(theta, sets, order), [-part for part in so_far(theta, sets, order)])

        return gained

    def further_doubts(self) -> list[Caution]:
        pace = self._pace
        gap = with_unit(rounded(pace.usual_gap), self.data.time_unit)
        count = len(np.unique(self.data.unit_number[pace.is_on]))
        what = f"{counted(count, 'more specimen')} can be destroyed about every {gap}, as at the last read-out"
        if self.data.is_repeated:
            what = f"the {counted(count, 'unit')} of the last read-out are read about every {gap}"
        return [Caution("running_assumed", f"These figures assume that {what}, and that the path holds.")]

    @property
    def is_running(self) -> bool:
        return True

    def last_seen_by(self, time: float) -> float:
        return float(self.data.time[self.data.time <= just_after(time)].max(initial=0.0))

    def as_of(self, time: float) -> DegradationData | None:
        return self.source.take(self.source.time <= just_after(time)) if self.last_seen_by(time) else None

    # Priors and doubts

    @cached_property
    def _rough(self) -> Array:
        return self.starts()[0]

    @property
    def typical_log_time(self) -> float:
        """When the typical path would reach the threshold, in the middle of the test."""
        return float(self.paths.lives.log_scale(self._rough[None], np.arange(len(self.schedule.stresses))).mean())

    @property
    def typical_sizes(self) -> dict[str, float]:
        sizes = {name: float(np.exp(log).item()) for name, log in self.paths.logs(self._rough[None]).items()}
        return sizes | {"power": 1.0, "sd_rate": 0.2, "sd_start": max(sizes.get("sd_start", 0.0), sizes["sigma"])}

    def check_stress(self, where: Where) -> None:
        self.data.ages.check_names(as_use(where).stresses[0])
        super().check_stress(where)

    def why_no_peak(self, loose: list[str], thin_modes: list[str]) -> Caution:
        cause = "The readings show no clear change along this path at two or more levels, or no scatter about it"
        return no_peak.running_off(loose, cause, "Test longer, fix the power of time or a slope, or give priors.")

    def data_doubts(self) -> list[Caution]:
        found = list(self.data.warnings)
        if (start := self.source.defined_start) is not None and self.paths.model.start is None:
            message = (
                f"Every reading at time 0 is {number(start)}, so they are taken as a definition and not as "
                "measurements, and are left out. The start is fitted from the others, unless you state it."
            )
            found.append(Caution("defined_start", message))
        return found

    def size_doubts(self, by_likelihood: bool) -> list[Caution]:
        if self.data.units >= _FEW_UNITS:
            return []
        message = (
            f"With {counted(self.data.units, 'unit')}, the scatter of life and so the limits are rough. Test more."
        )
        return [Caution("few_units", message)]

    @quiet
    def _at_the_ends(self, theta: Array) -> list[Caution]:
        """About the start and the end of life, which are the same at every stress."""
        found, logs = [], self.paths.logs(theta[None])
        seen = np.abs(self.paths.change(theta[None], self.schedule.level, self.schedule.time)).max()
        if (covered := seen / np.exp(self.paths.limit.log_margin(logs)).item()) < 1 / _FAR_AHEAD:
            message = (
                f"Even the harshest level has gone only {number(100 * covered, 2)}% of the way to the threshold. The "
                "answer rests on the path holding for the rest of it, which the test can't show."
            )
            found.append(Caution("far_from_threshold", message))
        middle = self.model.named(self.space.middle)
        early, ever = quantities.cdf(self.space, np.array([1e-200, 1e200]), middle).values(theta[None])[0]
        if early >= _NOTABLE_SHARE:
            message = (
                f"Under this model {number(100 * early, 2)}% of units are past the threshold when new. Reliability "
                "starts below 100%, and the life for any lower percentage is 0."
            )
            found.append(Caution("failed_at_start", message))
        if self.data.is_repeated and 1 - ever >= _NOTABLE_SHARE:
            message = (
                f"Under this model {number(100 * (1 - ever), 2)}% of units move away from the threshold, and never "
                "fail. Low percentiles are little affected; the highest are never reached."
            )
            found.append(Caution("never_failing", message))
        return found

    def model_doubts(self, fit: "MaximumLikelihood[Degradation]") -> list[Caution]:
        return PathChecks(self, fit.theta).doubts() + self._at_the_ends(fit.theta) if fit.regular else []
