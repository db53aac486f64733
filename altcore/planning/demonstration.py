"""Demonstration tests: pass with at most a few failures, given the shape and the acceleration."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special
from scipy.optimize import brentq

from altcore.errors import Caution, InputError
from altcore.inference.doubts.cautions import ExtrapolationCheck
from altcore.inference.results import Document, plain
from altcore.models import quantities
from altcore.models.competing import AnyModel, one_mode
from altcore.models.parameters.space import Space
from altcore.models.quantities import Quantity
from altcore.models.stresses import Stress, StressOrMission
from altcore.planning.values import Guess, planning_values
from altcore.simulation.design import MOST_UNITS
from altcore.wording import number

FAILURES_ALLOWED = (0, 1, 2)
_USUAL_SIZES = (5, 10, 20, 30, 45, 77, 150, 231)


@dataclass(frozen=True)
class Requirement:
    """What a demonstration test is to show.

    Args:
        model: That of the product.
        known: Every parameter but the overall level of life: the shape and the slopes.
        use: The stress at use, such as {"temperature_C": 50}, or a Mission.
        test: The stress in the test.
        time: The age at which the reliability is required.
        reliability: None requires a mean life of `time`.
        confidence: With which it is to be shown.
        failures_allowed: The most that a passing test may have.
    """

    model: AnyModel
    known: Mapping[str, float]
    use: StressOrMission | None
    test: Stress | None
    time: float
    reliability: float | None = None
    confidence: float = 0.9
    failures_allowed: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.confidence < 1 or not (self.reliability is None or 0 < self.reliability < 1):
            raise InputError("Reliability and confidence must lie between 0 and 1, such as 0.95. Correct them.")
        if self.failures_allowed < 0 or self.failures_allowed != int(self.failures_allowed):
            raise InputError("The failures allowed must be a whole number from 0 up. Correct it.")

    @cached_property
    def extrapolation(self) -> ExtrapolationCheck:
        """The product that exactly meets this requirement, on this test."""
        one_mode(self.model, "A demonstration test")
        guess = Guess(self.use or {}, self.time, None if self.reliability is None else 1 - self.reliability)
        stresses = np.array([self.model.typical_vector(stress) for stress in (self.use, self.test)])
        self.model.check_humidity(stresses[1:], self.model.rows_of(self.use))
        space = Space(self.model, stresses)
        return ExtrapolationCheck.of_plan(
            space, space.point(planning_values(self.model, [guess], self.known)), stresses[1:]
        )

    def borderline(self, build: Callable[..., Quantity], *arguments: object) -> float:
        """A quantity for a product that exactly meets this requirement."""
        return build(self.extrapolation.space, *arguments).values(self.extrapolation.theta[None]).item()


@dataclass(frozen=True)
class Demonstration:
    units: int
    duration: float
    failures_allowed: int
    achieved_confidence: float
    acceleration_factor: float
    unrounded_units: float
    requirement: Requirement = field(repr=False)

    @property
    def warnings(self) -> tuple[Caution, ...]:
        return tuple(self.requirement.extrapolation.of_planned_test(self.requirement.use, self.requirement.known))

    def chance_of_passing(self, reliability: float | None = None, mean_life: float | None = None) -> float:
        """If the true reliability at the required time, or the true mean life, is as given."""
        truth = replace(self.requirement, reliability=reliability, time=mean_life or self.requirement.time)
        failing = truth.borderline(quantities.cdf, self.duration, truth.test)
        return float(special.bdtr(self.failures_allowed, self.units, failing))

    def to_dict(self) -> Document:
        figures = {name: value for name, value in vars(self).items() if name != "requirement"}
        return plain(figures | {"warnings": [asdict(warning) for warning in self.warnings]})


def _no_duration(requirement: Requirement, units: int, failing: float) -> InputError:
    remedy = "Test more units, or allow fewer failures" if requirement.model.has_weak_fraction else "Test fewer units"
    return InputError(
        f"No duration shows this with {units:,} units. The test must last until {number(100 * failing, 2)}% of a "
        f"product that just misses the requirement would fail, and under this model no time gives that. {remedy}."
    )


def demonstration_test(
    requirement: Requirement, units: int | None = None, duration: float | None = None
) -> Demonstration:
    """The test that shows a `requirement`. Give the `units` to get the `duration`, or the other way round."""
    allowed = int(requirement.failures_allowed)
    confidence = requirement.confidence
    if (units is None) == (duration is None):
        raise InputError("Give either the number of units or the duration; the other is worked out.")
    if units is not None:
        if units <= allowed or units != int(units):
            raise InputError(f"With {allowed} failures allowed the test needs a whole number of units above {allowed}.")
        failing = float(special.betaincinv(allowed + 1, units - allowed, confidence))
        exact = float(units)
        # A hair longer, so that rounding error can't leave a test of just this length undecided.
        duration = requirement.borderline(quantities.quantile, failing, requirement.test) * (1 + 1e-10)
        if not 0 < duration < math.inf:
            raise _no_duration(requirement, units, failing)
    else:
        failing = requirement.borderline(quantities.cdf, duration, requirement.test)

        def surplus(count: float) -> float:
            return float(special.betainc(allowed + 1, count - allowed, failing)) - confidence

        if not surplus(MOST_UNITS) > 0:
            raise InputError(f"This test would need over {MOST_UNITS:,} units. Test longer or at a higher stress.")
        exact = (
            allowed + 1.0 if surplus(allowed + 1e-9) >= 0 else brentq(surplus, allowed + 1e-9, MOST_UNITS, xtol=1e-12)
        )
        units = math.ceil(exact - 1e-9)
    assert duration is not None
    factor = requirement.borderline(quantities.acceleration_factor, requirement.test or {}, requirement.use)
    return Demonstration(
        units=int(units),
        duration=duration,
        failures_allowed=allowed,
        achieved_confidence=float(special.bdtrc(allowed, int(units), failing)),
        acceleration_factor=factor,
        unrounded_units=exact,
        requirement=requirement,
    )


def other_sizes(test: Demonstration) -> pd.DataFrame:
    """The duration that shows the same, by units (rows) and failures allowed (columns); NaN where none does."""
    need, units = test.requirement, np.union1d(_USUAL_SIZES, test.units)
    allowed = np.array(FAILURES_ALLOWED)
    failing = special.betaincinv(allowed + 1, units[:, None] - allowed, need.confidence)
    durations = np.full(failing.shape, np.nan)
    for place in map(tuple, np.argwhere(np.isfinite(failing) & (units[:, None] > allowed))):
        durations[place] = need.borderline(quantities.quantile, failing[place], need.test)
    return pd.DataFrame(np.where(np.isfinite(durations), durations, np.nan), index=units, columns=allowed)
