"""What is to be planned, and the criterion that scores an information matrix."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.scheme import Rule, Scheme
from altcore.data.use import as_use, stress_label
from altcore.errors import InputError
from altcore.fitting import posterior_to_plan_from
from altcore.inference.fit import Fit
from altcore.models import quantities
from altcore.models.competing import AnyModel
from altcore.models.life.composition import lives_under
from altcore.models.life.conditions import Conditions
from altcore.models.parameters.space import Space
from altcore.models.stresses import Stress, StressOrMission
from altcore.numerics import jet
from altcore.numerics.quadrature import unit_nodes
from altcore.planning.information import information
from altcore.planning.laboratory import Laboratory, climate_of
from altcore.planning.uncertainty import Uncertainty, uncertainty
from altcore.simulation.design import MOST_UNITS, Pool, require_an_end

if TYPE_CHECKING:
    from altcore.inference.bayes.joint_prior import Priors

MOST_UNITS_FOR_CHANCES = 2000
CRITERIA = {
    "quantile": "variance of the log percentile at use",
    "mean": "variance of log mean life at use",
    "reliability": "variance of reliability at use",
    "acceleration_factor": "variance of the log acceleration factor",
    "d": "determinant of the information (D-optimality)",
}


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    """What is to be planned, for `plan_test` or `evaluate_plan`.

    Args:
        model: That which the test will be analysed with.
        values: The planning value of each free parameter; see `planning_values`. None takes them from the `prior`.
        use: The stress at use, such as {"temperature_C": 50}, or a Mission.
        highest: The highest stress allowed.
        units: The number of units in all.
        duration: Infinity runs every unit to failure.
        lowest: The lowest stress allowed; by default `use`.
        criterion: "quantile", "mean", "reliability", "acceleration_factor" or "d".
        quantile: The fraction failed whose life is wanted.
        time: The mission time, for the criterion "reliability".
        use_region: Two opposite corners, between which the criterion is averaged.
        prior: Priors by parameter, or a fit of earlier data, over which the criterion is averaged.
        least_failures: The failures that each level must expect.
        inspections: The number of evenly spaced read-outs; 0 for continuous watch.
        fraction_failed: Stops each level when this share has failed, or at the duration if sooner.
        progressive: Spreads the other units' removal over those failures.
        pooled: Whether the prior's precision is added to the test's information.
        averaged: If False, the criterion is that at the planning values, and is not averaged over the prior.
        chambers: The most climates: temperatures, each with its humidity. Other stresses can differ within one.
        sockets: The most units in one chamber.
        read_outs: Your own times of inspection, in place of `inspections`. The test's end is one too.
    """

    model: AnyModel
    values: Mapping[str, float] | None
    use: StressOrMission | None
    highest: Stress | None
    units: int
    duration: float = math.inf
    lowest: Stress | None = None
    criterion: str = "quantile"
    quantile: float = 0.1
    time: float | None = None
    use_region: tuple[Stress, Stress] | None = None
    prior: "Priors | Fit | None" = None
    least_failures: float = 0.0
    inspections: int = 0
    fraction_failed: float | None = None
    progressive: bool = False
    pooled: bool = True
    averaged: bool = True
    chambers: int | None = None
    sockets: int | None = None
    read_outs: Sequence[float] = ()
    _vectors: dict[str, Array] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.prior, Fit):
            object.__setattr__(self, "prior", posterior_to_plan_from(self.prior))
            object.__setattr__(self, "model", self.model.with_groups(self.prior.model.groups))
        # Until a plan's levels name the groups, those at use stand for them.
        model = self.model.with_groups(self.model.groups_among(as_use(self.use).stresses))
        if not model.stresses and model.is_simple:
            raise InputError("A plan needs a stress. Give the model one, with its use and highest values.")
        if self.criterion not in CRITERIA:
            raise InputError(f"There is no criterion '{self.criterion}'. Choose one of: {', '.join(CRITERIA)}.")
        if self.criterion == "reliability" and self.time is None:
            raise InputError("The reliability criterion needs a mission time. Give one.")
        if not 2 <= self.units <= MOST_UNITS or self.units != int(self.units):
            raise InputError(f"The number of units is {self.units:g}. Give a whole number from 2 to {MOST_UNITS:,}.")
        self._check_read_outs()
        self.laboratory.require_room()
        if not self.duration > 0:
            raise InputError(f"The duration is {self.duration:g}. Give a time above zero.")
        if not 0 <= self.inspections <= 1000 or (
            self.inspections and (math.isinf(self.duration) or self.fraction_failed)
        ):
            raise InputError(
                "Inspections (1,000 at most) need a set duration, and no stop by failures. Change one of them."
            )
        if self.fraction_failed is not None and not 0 < self.fraction_failed <= 1:
            raise InputError("The fraction failed at the stop must be above 0 and at most 1. Correct it.")
        if self.progressive and (self.fraction_failed is None or math.isfinite(self.duration)):
            raise InputError(
                "Progressive removal stops at a fraction failed, not at a time. Give the fraction and no duration."
            )
        use = model.typical_vector(self.use)
        accelerated = {name: 1.0 for name, kind in model.stresses.items() if kind == "partial"}
        groups = {name: model.named(use)[name] for name in model.factors}
        for name, default in (("highest", accelerated), ("lowest", model.named(use))):
            self._vectors[name] = model.stress_vector({**default, **(getattr(self, name) or {}), **groups})
        model.check_humidity(self.high[None], model.rows_of(self.use))
        is_measured = ~np.isin(list(model.stresses), model.factors)
        if ((self.high - self.low) * (self.high - use) <= 0)[is_measured].any():
            raise InputError(
                f"The highest stress ({stress_label(model.named(self.high))}) must lie beyond both use and the lowest "
                f"stress ({stress_label(model.named(self.low))}). Correct them."
            )

    def _check_read_outs(self) -> None:
        object.__setattr__(self, "read_outs", tuple(sorted(set(map(float, self.read_outs)))))
        if not self.read_outs:
            return
        if self.inspections or self.fraction_failed:
            raise InputError(
                "Read-outs at your own times can't go with evenly spaced ones, or a stop by failures. Keep one."
            )
        if len(self.read_outs) > 1000 or not all(0 < time < math.inf for time in self.read_outs):
            raise InputError("Give at most 1,000 read-out times, each above zero.")
        if math.isinf(self.duration):
            object.__setattr__(self, "duration", self.read_outs[-1])

    @property
    def laboratory(self) -> Laboratory:
        return Laboratory(climate_of(self.model), self.units, self.chambers, self.sockets)

    def with_limits(self, **changes: Any) -> "PlanningProblem":
        """As `changed`, for changes that leave what is known of the product as it is: that is not worked out again."""
        other = self.changed(**changes)
        vars(other).update(
            {
                name: vars(self)[name]
                for name in ("space", "assumed", "weights", "quantile_weights")
                if name in vars(self)
            }
        )
        return other

    def changed(self, **changes: Any) -> "PlanningProblem":
        """The same problem, with these `changes` to its arguments."""
        return replace(self, **changes)

    def at_point(self, theta: Array) -> "PlanningProblem":
        """The same problem, with these parameters as the planning values and no prior."""
        return replace(self, model=self.space.model, values=self.space.values(theta), prior=None)

    @property
    def time_unit(self) -> str:
        """The unit of time, which is known only from earlier data."""
        return self.prior.data.time_unit if isinstance(self.prior, Fit) else ""

    @property
    def low(self) -> Array:
        return self._vectors["lowest"]

    @property
    def high(self) -> Array:
        return self._vectors["highest"]

    @cached_property
    def _x_range(self) -> Array:
        return self.model.to_x(np.array([self.low, self.high]))

    def stress_at(self, position: Array) -> Array:
        """Positions run from 0 (lowest) to 1 (highest), evenly in each relation's x."""
        low, high = self._x_range
        inner = self.model.from_x(low + position * (high - low))
        return np.where(position == 0, self.low, np.where(np.abs(position - 1) < 1e-14, self.high, inner))

    def position_of(self, stress: Stress) -> Array:
        low, high = self._x_range
        return (self.model.to_x(self.model.stress_vector(stress)) - low) / (high - low)

    @cached_property
    def _corners(self) -> Array:
        """Of the region: with its middle too where life is curved, and for every group."""
        model, axes = self.model, []
        curved = {name for part in model.parts.values() for name in part.squares}
        for name, low, middle, high in zip(model.stresses, self.low, self.stress_at(np.array(0.5)), self.high):
            if name in model.factors:
                axes.append(list(map(float, range(len(model.groups_of(name))))))
            else:
                axes.append([low, middle, high] if name in curved else [low, high])
        return np.array(list(product(*axes)))

    @cached_property
    def space(self) -> Space:
        reference = self.model.reference or self.model.named(self.high)
        if isinstance(self.prior, Fit) and self.model.fixed:
            # A value fixed at the fit's reference must stay there.
            reference = self.prior.model.named(self.prior.space.reference)
        return Space(self.model.at_reference(reference), self._corners)

    @cached_property
    def assumed(self) -> Uncertainty:
        if not self.space.size:
            raise InputError("Every parameter is fixed, so a test has nothing to estimate. Free one.")
        found = uncertainty(self.space, self.values or {}, self.prior, self._corners)
        found = found if self.averaged else replace(found, points=found.centre[None])
        return found if self.pooled else replace(found, precision=0 * found.precision)

    def rule(self, units: int) -> Rule:
        """How a level of this many units is stopped."""
        if self.read_outs:
            earlier = (time for time in self.read_outs if time < self.duration * (1 - 1e-9))
            return Rule("inspections", inspections=(*earlier, self.duration))
        if self.inspections:
            return Rule(
                "inspections", inspections=tuple(np.linspace(0, self.duration, self.inspections + 1)[1:].tolist())
            )
        if self.fraction_failed is None:
            return Rule("type1", self.duration) if math.isfinite(self.duration) else Rule()
        failures = max(1, round(self.fraction_failed * units))
        if self.progressive:
            return Rule(
                "progressive",
                removals=tuple(np.diff(np.arange(failures + 1) * (units - failures) // failures).tolist()),
            )
        return Rule("hybrid1" if math.isfinite(self.duration) else "type2", self.duration, failures)

    def scheme(self, units: list[int], entry: Array | None = None, durations: Sequence[float] = ()) -> Scheme:
        """Units that enter with an age run for the duration from then. `durations` gives each level its own."""
        if len(durations) not in (0, len(units)):
            raise InputError(f"There are {len(durations)} durations for {len(units)} levels. Give one for each.")
        problems = [self.changed(duration=duration) for duration in durations] or [self] * len(units)
        ages = [0.0] * len(units) if entry is None else entry.tolist()
        return Scheme.per_level([each.rule(count).from_age(age) for each, count, age in zip(problems, units, ages)])

    def per_unit(self, conditions: Conditions) -> tuple[Array, Array]:
        """One unit's information (conditions, points, size, size), and its chance of failing, under each condition."""
        require_an_end(self.model, [self.rule(1000)])
        nominal = 1000 if self.fraction_failed else 1
        pool = Pool(
            self.rule(nominal), np.arange(len(conditions)), np.full(len(conditions), float(nominal)), apart=True
        )
        matrices, failures = information(lives_under(self.space, conditions), self.assumed.points, [pool])
        return matrices / nominal, failures.mean(axis=1) / nominal

    def _use_points(self) -> tuple[Sequence[StressOrMission], Array]:
        if self.use_region is None:
            return [self.model.checked(self.use)], np.ones(1)
        first, second = (self.model.to_x(self.model.stress_vector(corner)) for corner in self.use_region)
        nodes, weights = (np.array(list(product(part, repeat=len(first)))) for part in unit_nodes(4))
        stresses = self.model.from_x(first + nodes * (second - first))
        return [self.model.named(stress) for stress in stresses], weights.prod(axis=1)

    @quiet
    def _slope(self, criterion: str, at: StressOrMission) -> Array:
        """The gradient, at each parameter point, of what the criterion is the variance of."""
        quantity = {
            "quantile": lambda: quantities.quantile(self.space, self.quantile, at),
            "mean": lambda: quantities.mean(self.space, at),
            "reliability": lambda: quantities.reliability(self.space, self.time or 0.0, at),
            "acceleration_factor": lambda: quantities.acceleration_factor(self.space, self.model.named(self.high), at),
        }[criterion]()
        working, slope, _ = quantity.derivatives(self.assumed.points, 1)
        if criterion == "reliability":
            slope = slope * quantity.back(jet.variable(working, 0, 1)).d[0][..., None]
        elif quantity.back is not jet.exp:
            slope = slope / np.where(working > 0, working, np.nan)[..., None]
        if not np.isfinite(slope).all() or not np.isfinite(working).all():
            raise InputError(
                f"At these values the {quantity.names[0]} at use is not a positive, finite number. Choose another "
                "target."
            )
        return slope[:, 0]

    @cached_property
    def quantile_weights(self) -> Array:
        slope = self._slope("quantile", self.model.checked(self.use))
        return slope[:, :, None] * slope[:, None, :]

    @cached_property
    def weights(self) -> Array | None:
        """A, where the criterion is the trace of A times the covariance; None for D-optimality."""
        if self.criterion == "d":
            return None
        if self.criterion == "quantile" and self.use_region is None:
            return self.quantile_weights
        points, shares = self._use_points()
        slopes = np.array([self._slope(self.criterion, point) for point in points])
        return np.einsum("u,udi,udj->dij", shares, slopes, slopes)

    def covariance(self, matrices: Array) -> Array:
        """A trace of ridge makes a singular plan very poor, not an error."""
        total = matrices + self.assumed.precision
        ridge = 1e-13 * np.einsum("...ii->...", total)[..., None, None] + 1e-100
        return np.linalg.inv(total + ridge * np.eye(self.space.size))

    @quiet
    def score(self, matrices: Array, weights: Array | None = None) -> Array:
        """Of total information (..., points, size, size). Lower is better; without a prior it falls as 1 / units."""
        weights = self.weights if weights is None else weights
        covariance = self.covariance(matrices)
        if weights is None:
            return np.exp(np.linalg.slogdet(covariance)[1].mean(axis=-1) / self.space.size)
        variance = np.einsum("...dij,dij->...", covariance, weights) / len(weights)
        return np.where(variance >= 0, variance, np.inf)

    def sensitivity(self, total: Array, per_unit: Array, weights: Array | None = None) -> Array:
        """How fast the log of the score falls as units are added under each condition, per unit."""
        weights = self.weights if weights is None else weights
        covariance = self.covariance(total)
        pull = (
            covariance / self.space.size
            if weights is None
            else covariance @ weights @ covariance / self.score(total, weights)[..., None, None, None]
        )
        return np.einsum("...gdij,...dij->...g", per_unit, pull) / pull.shape[-3]

    def criterion_value(self, total: Array) -> float:
        """The variance; or, for D-optimality, the determinant in the coefficients and log shapes."""
        if self.weights is not None:
            return float(self.score(total))
        space = self.space
        natural = space.natural(space.columns(self.assumed.centre[None], 1))
        names = space.values(self.assumed.centre)
        slopes = [jet.unpack(space.linked(space.alias(name), natural), space.size)[1].ravel() for name in names]
        return float(self.score(total) ** -space.size / np.linalg.det(np.array(slopes)) ** 2)
