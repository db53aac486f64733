"""The life distribution of each group of units, for a stack of parameter points.

Times are given on the distribution's clock: ln t, or t itself where time may be negative. Arrays are
(points, rows), and `group` says which of the conditions each row ran under.
"""

from functools import cached_property

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models import jet
from altcore.models.conditions import Conditions
from altcore.models.jet import Jet, Num
from altcore.models.space import Space, combine

PREDICTOR = -1  # the one jet variable that stands for all coefficients when derivatives are collapsed


class Lives:
    """Constant stress. `lives_under` picks the subclass that follows a profile."""

    carries_derivatives = True  # through `clock_at`

    def __init__(self, space: Space, conditions: Conditions) -> None:
        self.space, self.conditions = space, conditions
        self.model, self.family = space.model, space.model.family

    def to_clock(self, time: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(time) if self.family.log_time else time

    def to_time(self, clock: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(clock) if self.family.log_time else clock

    def terms_at(self, stress: Array) -> tuple[Array, Array]:
        """The predictor is design . theta + offset."""
        design = self.model.design(self.model.to_x(stress)) - self.space.centre
        offset = self.model.offset(stress) - self.space.centre_offset
        return design @ self.space.basis, design @ self.space.origin + offset

    @cached_property
    def terms(self) -> tuple[Array, Array]:
        """The design and offset of every step of every group, flattened; for a ramp, at its end."""
        stress = self.conditions.stress
        if self.conditions.rise is not None:
            stress = stress + self.conditions.rise * self.conditions.lengths[..., None]
        return self.terms_at(stress.reshape(self.conditions.starts.size, stress.shape[-1]))

    def predictor(self, theta: Array, rows: Array | slice, order: int = 0, collapse: bool = False) -> Num:
        design, offset = self.terms[0][rows], self.terms[1][rows]
        count = self.space.coefficient_size
        total = theta[:, :count] @ design.T + offset
        if not order or not count:
            return total
        slopes = {PREDICTOR: 1.0} if collapse else {i: design[:, i] for i in range(count)}
        return Jet(total, slopes, {} if order > 1 else None)

    def log_centre(self, theta: Array, order: int) -> Num:
        """What centring took out of the predictor, where stress acts on the hazard."""
        natural = self.space.natural(self.space.columns(theta, order))
        return combine(self.space.centre, natural, self.space.centre_offset)

    def _baseline(self, theta: Array, order: int) -> dict[str, Num]:
        first = self.space.coefficient_size
        return self.space.baseline_logs(
            [jet.variable(theta[:, i : i + 1], i, order) for i in range(first, theta.shape[1])]
        )

    def _parameters(self, logs: dict[str, Num], predictor: Num) -> tuple[Num, list[Num]]:
        """The log scale and the log shapes."""
        target, power = self.model.acts_on, self.family.scale_power
        if target == "scale":
            log_scale = predictor
        elif self.model.scales_time:
            log_scale = predictor * (jet.exp(-logs[power]) if isinstance(power, str) else 1 / power)
        else:
            log_scale, logs = logs["scale"], {**logs, target: predictor}
        if self.space.pinned:
            log_scale = log_scale + self.space.pinned_log_scale(logs)
        return log_scale, [logs[shape] for shape in self.family.shapes]

    def _standard(self, clock: Num, log_scale: Num, shapes: list[Num]) -> tuple[Num, Num]:
        if self.family.log_time:
            return self.family.hazards(clock - log_scale, *shapes)
        s, log_hazard = self.family.hazards(clock * jet.exp(-log_scale), *shapes)
        return s, log_hazard - log_scale

    def _standard_clock(self, s: Array, log_scale: Array, shapes: list[Array]) -> Array:
        age = self.family.age(s, *shapes)
        return age + log_scale if self.family.log_time else age * np.exp(log_scale)

    def _solve(self, s: Num, log_scale: Num, shapes: list[Num]) -> Num:
        """The clock at which ln H reaches s. Each chord step from the exact root gains one order of derivative."""
        clock = self._standard_clock(jet.value(s), jet.value(log_scale), [jet.value(shape) for shape in shapes])
        root = clock
        for _ in range(max(map(jet.order_of, [s, log_scale, *shapes]))):
            reached, log_hazard = self._standard(clock, log_scale, shapes)
            clock = clock - (reached - s) * np.exp(jet.value(reached) - jet.value(log_hazard))
            clock.value = root
        return clock

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Num, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        """ln H, and the log hazard per unit of clock."""
        predictor = self.predictor(theta, group, order, collapse)
        s, log_hazard = self._standard(clock, *self._parameters(self._baseline(theta, order), predictor))
        return (s + predictor, log_hazard + predictor) if self.model.acts_on == "hazard" else (s, log_hazard)

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Array, order: int = 0) -> Num:
        """The clock at which ln H reaches s."""
        predictor = self.predictor(theta, group, order)
        target = s - predictor if self.model.acts_on == "hazard" else s
        return self._solve(target, *self._parameters(self._baseline(theta, order), predictor))

    @quiet
    def own_parameters(self, theta: Array, group: int) -> dict[str, Array]:
        """The log scale and the log shapes of one group's distribution, for a family that stress leaves it in."""
        predictor = self.predictor(theta, np.array([group]))
        log_scale, shapes = self._parameters(self._baseline(theta, 0), predictor)
        logs = {"scale": log_scale, **dict(zip(self.family.shapes, shapes))}
        if self.space.absorber == "scale":
            logs["scale"] = log_scale - predictor * np.exp(-shapes[-1])
        elif self.space.absorber:
            logs[self.space.absorber] = logs[self.space.absorber] + predictor
        return {name: np.broadcast_to(log, predictor.shape)[:, 0] for name, log in logs.items()}

    @quiet
    def log_scale(self, theta: Array, group: Array, order: int = 0) -> Num:
        return self._parameters(self._baseline(theta, order), self.predictor(theta, group, order))[0]
