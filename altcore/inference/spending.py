"""The confidence that each of several looks at one test needs, so that all together keep the stated one.

By the time t of a test that is to end at T, the share (t/T)² of the risk may have been spent. The looks' statistics are
taken as normal, with independent increments in their information, and each look's critical value is found by carrying
forward the density of the paths that have not yet passed.

After Lan and DeMets (1983), Biometrika 70, 659. The recursion is in
Armitage, McPherson and Rowe (1969), JRSS A 132, 235.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from altcore.arrays import Array
from altcore.numerics.quadrature import unit_nodes

LEAST_GAIN = 1.02  # in information, from one look to the next
_NODES, _LOWEST, _HIGHEST = 128, -6.5, 7.0
_MOST_STEPS = 50


def _log_sum(logs: Array, weights: Array) -> float:
    top = float(logs.max())
    return top + math.log(weights @ np.exp(logs - top))


@dataclass(frozen=True, eq=False)
class Spending:
    """How the risk of a false pass stands after some looks. `risk` is the chance that one of them gave one.

    `z` and `mass` are quadrature nodes of the last look's statistic, over the paths that never passed.
    """

    confidence: float
    risk: float = 0.0
    time: float = 0.0
    information: float = 0.0
    planned_end: float = math.nan
    start: tuple[float, float] = (0.0, 0.0)  # the time and the risk from which the rest is spread up to that end
    z: Array = field(default_factory=lambda: np.zeros(1))
    mass: Array = field(default_factory=lambda: np.ones(1))

    def _toward(self, planned_end: float) -> "Spending":
        """If the end has moved, the looks so far keep what they spent."""
        if planned_end == self.planned_end:
            return self
        return replace(self, planned_end=planned_end, start=(self.time, self.risk))

    def allowance(self, time: float, planned_end: float) -> float:
        """The risk that a look at this time may spend; 0 if none is left, or no end is planned."""
        since, spent = self._toward(planned_end).start
        whole = 1 - self.confidence
        if math.isinf(planned_end) or whole - self.risk < 1e-9:
            return 0.0
        share = 1.0 if time >= planned_end else (time**2 - since**2) / (planned_end**2 - since**2)
        return max(spent + (whole - spent) * share - self.risk, 1e-11)

    def _step(self, information: float) -> tuple[Array, float]:
        """The mean of the next statistic from each node, and its standard deviation."""
        kept = self.information / max(information, LEAST_GAIN * self.information)
        return self.z * math.sqrt(kept), math.sqrt(1 - kept)

    def needed(self, time: float, planned_end: float, information: float | None) -> float:
        """The one-sided confidence of a look. With no risk to spend, it is a plain look at the stated confidence."""
        if not (allowed := self.allowance(time, planned_end)):
            return self.confidence
        if information is None or not self.information:
            return 1 - allowed
        mean, spread = self._step(information)
        # Newton's method on the log of the chance of a first pass, from the value that a first look would need.
        critical = float(-special.ndtri(allowed))
        for _ in range(_MOST_STEPS):
            gap = (mean - critical) / spread
            log_chance = _log_sum(special.log_ndtr(gap), self.mass)
            log_density = _log_sum(-0.5 * gap**2, self.mass) - math.log(spread * math.sqrt(2 * math.pi))
            step = (log_chance - math.log(allowed)) * math.exp(log_chance - log_density)
            critical += step
            if abs(step) < 1e-8:
                break
        return float(special.ndtr(min(critical, _HIGHEST)))

    def after(self, time: float, planned_end: float, information: float, needed: float) -> "Spending":
        """Once a look with an estimate has been taken, at the confidence that it `needed`."""
        mean, spread = self._step(information)
        critical = float(special.ndtri(needed))
        position, weight = unit_nodes(_NODES)
        z = _LOWEST + (critical - _LOWEST) * position
        density = np.exp(-0.5 * ((z[:, None] - mean) / spread) ** 2) @ self.mass / (spread * math.sqrt(2 * math.pi))
        return replace(
            self._toward(planned_end),
            risk=self.risk + float(self.mass @ special.ndtr((mean - critical) / spread)),
            time=time,
            information=max(information, LEAST_GAIN * self.information),
            z=z,
            mass=density * weight * (critical - _LOWEST),
        )
