"""What a kind of test offers to a fit.

A `Model` states the life that a product has at any stress. A kind of test states what is observed of that life: failure
times, say. Limits, posteriors, predictions and verdicts ask the observations only for what is listed here.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np

from altcore.arrays import Array
from altcore.errors import Caution, InputError
from altcore.inference.doubts import no_peak
from altcore.models.competing import AnyModel
from altcore.models.life.conditions import stresses_under
from altcore.models.parameters.aliases import ParameterAlias
from altcore.models.parameters.space import Part, Space
from altcore.models.quantities import Quantity, Where
from altcore.models.stresses import StressOrMission
from altcore.numerics.newton import Maxima, maximise

if TYPE_CHECKING:
    import typing_extensions

    from altcore.failure_times.kind import FailureTimes
    from altcore.inference.mle import MaximumLikelihood

    # A plain `Fit` is one of failure times, as far as a type checker goes.
    Kind = typing_extensions.TypeVar("Kind", bound="Observed[Any]", default=FailureTimes, covariant=True)
else:
    Kind = TypeVar("Kind", covariant=True)


class LogLikelihood(Protocol):
    """Values, gradients and Hessians at points theta, up to an `order`. Point i goes with the data set `sets[i]`."""

    def __call__(self, theta: Array, sets: Array | None = None, order: int = 2) -> tuple[Array, Array, Array]: ...


class ChangesWithTruth(Protocol):
    """By how much the expected log-likelihood at theta, and its gradient, differ from those under a first truth.

    They are (points, other truths) and (points, other truths, size). Point i goes with the run of truths `sets[i]`.
    A term that is the same at every theta may be left out.
    """

    def __call__(self, theta: Array, sets: Array) -> tuple[Array, Array]: ...


def _differences(expected: LogLikelihood, theta: Array, sets: Array) -> tuple[Array, Array]:
    size = theta.shape[1]
    each = (sets[:, None] * (1 + size) + np.arange(1 + size)).ravel()
    value, gradient, _ = expected(np.repeat(theta, 1 + size, axis=0), each, order=1)
    value, gradient = value.reshape(-1, 1 + size), gradient.reshape(-1, 1 + size, size)
    return value[:, 1:] - value[:, :1], gradient[:, 1:] - gradient[:, :1]


class Repeatable(Protocol):
    """A test that can be run again on the computer: one data set for each true point, as one stack."""

    @property
    def at_once(self) -> int: ...
    def simulated(self, truths: Array, rng: np.random.Generator) -> LogLikelihood: ...
    def expected_changes(self, truths: Array, nodes: int) -> ChangesWithTruth: ...


class Observations(Protocol):
    """The data of any kind of test. `reading` says how they were read from their file."""

    event: ClassVar[str]  # the word for what `events` counts

    @property
    def time_unit(self) -> str: ...
    @property
    def units(self) -> int: ...
    @property
    def events(self) -> int: ...
    @property
    def reading(self) -> str: ...
    def __len__(self) -> int: ...


Data = TypeVar("Data", bound=Observations)


class Observed(ABC, Generic[Data]):
    """A test's data, bound to a model. A kind sets these attributes and has the abstract methods; the rest is optional.

    Attributes:
        source: The data as they were given.
        data: The same as the model sees them.
        model: That of life.
        tested: The stress vectors that the units met, a row each.
        space: The model's coordinates, laid out around those stresses.
        likelihood: Of the data, in those coordinates.
    """

    source: Data
    data: Data
    model: AnyModel
    tested: Array
    space: Space
    likelihood: LogLikelihood
    has_expected_data = False  # which r* needs
    has_exact_values = True  # whose density grows without limit as a spread shrinks to nothing

    @abstractmethod
    def __init__(self, model: AnyModel, data: Data) -> None: ...

    @property
    @abstractmethod
    def events(self) -> int:
        """How many observations bound life on both sides: failures, or measurements."""

    @property
    @abstractmethod
    def times_seen(self) -> Array:
        """The ages at which the units were observed."""

    @property
    def sample_size(self) -> int:
        """As AICc and BIC count it."""
        return self.data.units

    @abstractmethod
    def simulated(self, truths: Array, rng: np.random.Generator) -> LogLikelihood:
        """Repeats of this test, one for each true point."""

    def expected(self, truths: Array, nodes: int) -> LogLikelihood:
        """The expected log-likelihood of a repeat, for each true point, from about so many quadrature nodes."""
        raise NotImplementedError

    def expected_changes(self, truths: Array, nodes: int) -> ChangesWithTruth:
        """`truths` is (runs, 1 + size, size): each run is a point, and then one close by in each direction."""
        return partial(_differences, self.expected(truths.reshape(-1, truths.shape[-1]), nodes))

    def further(self, extra: float, truths: Array, rng: np.random.Generator) -> LogLikelihood:
        """What running on for an `extra` time would add, simulated once for each true point."""
        raise InputError("This kind of test can't be run on. Plan a new test.")

    def further_doubts(self) -> list[Caution]:
        """What `further` assumes."""
        return []

    @property
    def at_once(self) -> int:
        """How many repeats fit in memory together."""
        return int(np.clip(2_000_000 // len(self.data), 1, 1000))

    def changed(self, model: AnyModel, data: Data | None = None) -> Self:
        """Another model, bound to these data or to others of their kind."""
        return type(self)(model, self.data if data is None else data)

    # A test that is still running

    @property
    def age(self) -> float:
        """How far the test has got: the greatest age at which a unit was seen."""
        return float(self.times_seen.max(initial=0.0))

    @property
    def is_running(self) -> bool:
        return False

    def last_seen_by(self, time: float) -> float:
        """When the units had last been observed, by this test time."""
        return time

    def as_of(self, time: float) -> Data | None:
        """The data as they stood at an earlier test time; None if there were none yet."""
        raise InputError("This kind of test can't be replayed to an earlier time. Judge it by one look.")

    # Finding the estimate

    def starts(self) -> Array:
        """Points from which to climb."""
        return np.zeros((1, self.space.size))

    def peaks(self, rough: bool = False) -> Maxima:
        """The likelihood's local maxima, highest first. `rough` may stop early, for use as starts elsewhere."""
        found = maximise(self.likelihood, self.starts(), self.space.bound)
        return found.take(np.argsort(-found.value))

    @cached_property
    def rough_peaks(self) -> Maxima | None:
        """The rough peaks, found once; None where the likelihood alone has none to look for."""
        with suppress(InputError):
            return self.peaks(rough=True) if self.events and self.space.identified else None
        return None

    @property
    def edges(self) -> list[tuple[dict[str, float], Caution]]:
        """Values at the ends of their ranges, at which a likelihood without a peak may have its top; with warnings."""
        return []

    def without_events(self, use: StressOrMission | None, seed: int | None) -> "MaximumLikelihood[Self]":
        """The fit of data that bound life on one side at best."""
        raise InputError("These data hold nothing to estimate life from. Check that they were read as meant.")

    # Limits

    @property
    def default_interval(self) -> str:
        return "r-star" if self.has_expected_data else "profile"

    def lacks_for_exact_limits(self) -> str:
        """What exact limits would still need, in words; "" if they can be had."""
        return "failure times"

    def exact_limits(self, quantity: Quantity, tails: tuple[float, float]) -> Array:
        """(arguments, 2), on the quantity's working scale."""
        raise NotImplementedError

    # Priors

    @property
    def typical_log_time(self) -> float | None:
        """Where the default prior of life is centred."""
        return float(np.log(self.times_seen.max()))

    @property
    def typical_sizes(self) -> dict[str, float]:
        """Where the default priors are centred of those shapes that are not near 1."""
        return {}

    def default_prior_factor(self, stated: Sequence[ParameterAlias]) -> LogLikelihood | None:
        """What the default priors are multiplied by, given which parameters have priors of the user's."""
        return None

    def why_improper(self, part: Part, moves_slope: bool) -> str:
        """Why these data can't make up for an improper prior on one of a mode's parameters; "" if they may."""
        return ""

    def prior_conflicts(self, theta: Array) -> list[Caution]:
        """Whether draws from the priors, taken together, could have given these data."""
        return []

    # Doubts

    def check_stress(self, where: Where) -> None:
        """Refuses a stress to predict at whose unit could be mistaken."""
        self.model.check_humidity(self.tested, stresses_under(self.model, where))

    @property
    def evidence_x(self) -> Array:
        """The lowest and the highest x of each stress, over the stresses that the estimate rests on."""
        x = self.model.to_x(self.tested)
        return np.array([x.min(axis=0), x.max(axis=0)])

    def furthest_seen(self, theta: Array) -> float:
        """How far into the distribution of life the test saw, as ln H."""
        return np.inf

    def one_sided(self) -> str:
        """Why the data bound life on one side at best, as the start of a sentence; "" if they bound both."""
        return ""

    def has_no_scatter(self, theta: Array) -> bool:
        """Whether the model runs through every observation, so that the likelihood grows without limit."""
        return False

    def why_no_peak(self, loose: list[str], thin_modes: list[str]) -> Caution:
        """The warning for a likelihood without a peak, given the parameters and modes that the data leave open."""
        return no_peak.running_off(loose)

    def data_doubts(self) -> list[Caution]:
        """Warnings about how the data were read and used."""
        return []

    def size_doubts(self, by_likelihood: bool) -> list[Caution]:
        """Warnings about how little data there are."""
        return []

    def doubts_at(self, space: Space, theta: Array, where: Where, is_use: bool) -> list[Caution]:
        """Warnings about predicting at one stress, besides how far it lies from the test."""
        return []

    def model_doubts(self, fit: "MaximumLikelihood[Self]") -> list[Caution]:
        """Warnings from tests of the model against the data. They may cost more than the fit did."""
        return []


SomeKind = TypeVar("SomeKind", bound=Observed[Any])
