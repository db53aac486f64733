"""A requirement on a percentile, and whether a fit shows that it is met."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Literal

from scipy import special

from altcore.arrays import Array
from altcore.display import Displayed
from altcore.errors import Caution, InputError
from altcore.inference.deferred import CarriesDoubts, Deferred
from altcore.inference.results import Document, plain
from altcore.inference.spending import Spending

Result = Literal["met", "not_met", "undecided"]
EarlierLook = float | str | tuple[float, float]  # a test time, perhaps with the end that was planned then
Outcome = Literal["pass", "verdict"]  # what a test may aim for: a pass, or a verdict either way
_NOT_IN_JSON = ("time_unit", "stated", "is_running", "spending", "event")
UNDERMINING = (
    *("model_doubtful", "prior_conflict", "not_converged", "laplace_unreliable", "stress_ignored", "past_turn"),
    *(
        "stress_lengthens_life",
        "implausible_temperature",
        "humidity_as_fraction",
        "risk_overspent",
        "not_a_later_state",
    ),
)


GRAVE = ("no_finite_maximum", "not_converged", "weights_collapsed")  # with these, the numbers are not estimates


def gravest_first(cautions: Iterable[Caution]) -> list[Caution]:
    return sorted(cautions, key=lambda caution: (caution.code not in GRAVE, caution.code not in UNDERMINING))


@dataclass(frozen=True)
class LifeRequirement:
    """A percentile of at least `life`, shown with this confidence."""

    life: float
    confidence: float = 0.9

    def __post_init__(self) -> None:
        if not 0 < self.life < math.inf:
            raise InputError(f"The required life is {self.life:g}. Give a time above zero.")
        if not 0.5 < self.confidence < 1:
            raise InputError(
                f"The confidence is {self.confidence:g}. Give one above 50% and below 100%, such as 0.9 for 90%."
            )

    def passes(self, probability_met: Array | float) -> Array | bool:
        return probability_met >= self.confidence

    def fails(self, probability_met: Array | float) -> Array | bool:
        return probability_met <= 1 - self.confidence

    def deviate_without_peak(self, failures: Array | float) -> Array:
        """What a guard asks of the likelihood root where the likelihood has no peak, and r* can't correct it.

        Plain profile limits are too bold with few failures, so Student's t stands in for the normal.
        """
        return special.stdtrit(2 * failures, self.confidence)

    def by_probability(self, probability_met: float) -> Result:
        if self.passes(probability_met):
            return "met"
        return "not_met" if self.fails(probability_met) else "undecided"

    def by_limits(self, lower: float | None, upper: float | None) -> Result:
        if lower is not None and lower >= self.life:
            return "met"
        return "not_met" if upper is not None and upper < self.life else "undecided"


@dataclass(frozen=True)
class Look:
    """One look at a running test: the ordinary verdict on the data by then, at the confidence that this look needed."""

    time: float
    failures: int
    confidence_used: float
    estimate: float | None
    lower: float | None
    upper: float | None
    result: Result


@dataclass(frozen=True, repr=False)
class Verdict(Displayed, CarriesDoubts):
    """On the life by which the fraction `p` fails. `lower` and `upper` are each one-sided.

    `looks` has every look at the test, with the present one last. Over all of them, `overall_risk` is the chance of
    passing a product that is exactly at its requirement; it is None for a single look with no planned end.

    `probability` is a Bayesian fit's probability that the requirement is met. If that fit has a default prior, each
    limit is the wider of the posterior's and the one that the data give without it. The verdict is `guarded` if that
    widened the limit that counts. `event` says what a look's `failures` count: in a degradation test, readings.
    """

    result: Result
    p: float
    life: float
    confidence: float
    estimate: float | None
    lower: float | None
    upper: float | None
    method: str
    probability: float | None = None
    warnings: Deferred = Deferred()
    time_unit: str = ""
    stated: tuple[float, str] | None = field(default=None, compare=False)  # the number and unit, as they were given
    guarded: bool = False
    looks: tuple[Look, ...] = ()
    planned_end: float | None = None
    overall_risk: float | None = None
    is_running: bool = False
    spending: Spending | None = field(default=None, compare=False)
    event: str = "failure"

    @property
    def confidence_used(self) -> float:
        """That of `lower` and `upper`: what the present look needed."""
        return self.looks[-1].confidence_used if self.looks else self.confidence

    @property
    def has_overspent(self) -> bool:
        """Whether all the looks together risk more false passes than the confidence says."""
        return self.overall_risk is not None and self.overall_risk > 1 - self.confidence + 1e-4

    def needed_later(self, extra: float, gain: float) -> float:
        """The confidence that a look would need after an `extra` time, with `gain` times today's information."""
        if self.spending is None or self.planned_end is None:
            return self.confidence
        information = gain * self.spending.information or None
        return self.spending.needed(self.looks[-1].time + extra, self.planned_end, information)

    @property
    def margin(self) -> float | None:
        """The lower limit over the required life: 1 or more meets it."""
        return None if self.lower is None else self.lower / self.life

    @property
    def is_doubted(self) -> bool:
        """Whether it is a pass that comes with a sign that the model, or the input, is wrong."""
        return self.result == "met" and any(warning.code in UNDERMINING for warning in self.warnings)

    def to_dict(self) -> Document:
        entries = {name: value for name, value in asdict(self).items() if name not in _NOT_IN_JSON}
        return plain(entries | {"margin": self.margin})
