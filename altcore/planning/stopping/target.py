"""What a further test is for, and what is known before it. This much is the same for every kind of test."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.inference.verdict import EarlierLook, LifeRequirement
from altcore.models.quantities import Quantity
from altcore.models.stresses import StressOrMission
from altcore.planning.stopping.knowledge import Knowledge
from altcore.simulation.draw import generator


@dataclass(frozen=True)
class Looks:
    """The earlier looks at a running test, and its planned end, as `Fit.verdict` takes them."""

    earlier: Sequence[EarlierLook] = ()
    planned_end: float | str | None = None

    def __bool__(self) -> bool:
        return len(self.earlier) > 0 or self.planned_end is not None


@dataclass(frozen=True, eq=False, kw_only=True)
class Target:
    """The percentile `life` at `use`. Precision is the variance of `measure`, which is that life or its log.

    `interval` names the limits by which a likelihood fit will judge the requirement. A test that `is_running` goes on
    with the units of the data so far.
    """

    knowledge: Knowledge
    life: Quantity
    log_scale: bool
    life_requirement: LifeRequirement | None
    use: StressOrMission | None = None
    interval: str | None = None
    is_running: bool = False
    looks: Looks = Looks()
    needed: Array | None = None  # the confidence of the next look at each stop, where the looks share out the risk

    @property
    def confidences(self) -> Array | float:
        assert self.life_requirement
        return self.life_requirement.confidence if self.needed is None else self.needed

    @cached_property
    def never_share(self) -> float:
        """The present probability that too few units are weak for the percentile ever to be reached."""
        return float(np.isposinf(self._lives_now).mean()) if self.knowledge.space.model.has_weak_fraction else 0.0

    @cached_property
    def _lives_now(self) -> Array:
        return self.life.working(self.knowledge.sample(4096, generator(0)))[:, 0]

    @cached_property
    def _longest(self) -> float:
        """What stands in for a percentile that is never reached: the longest that is, or the requirement."""
        if not self.knowledge.space.model.has_weak_fraction:
            return np.inf
        if self.never_share > 0.5:
            raise InputError(
                f"Too few units are likely to be weak for the {self.life.names[0]} life ever to be reached, so no test "
                "can pin it down. Choose a percentile below the weak fraction."
            )
        required = self.life_requirement.life if self.life_requirement else 0.0
        required = float(np.log(required)) if self.knowledge.space.model.log_time else required
        return max(float(self._lives_now[np.isfinite(self._lives_now)].max()), required + 1e-9)

    @quiet
    def measure(self, theta: Array) -> Array:
        working = np.minimum(self.life.working(theta)[:, 0], self._longest)
        if np.isinf(working).any():  # as where too many units are past a threshold when new
            known = self._lives_now[np.isfinite(self._lives_now)]
            working = np.nan_to_num(
                working, nan=np.nan, neginf=known.min(initial=np.inf), posinf=known.max(initial=-np.inf)
            )
        return working if self.log_scale else self.life.natural(working)

    @property
    def required(self) -> float:
        """The value of `measure` that meets the requirement; with none, a value that nothing reaches."""
        if self.life_requirement is None:
            return np.inf
        return float(np.log(self.life_requirement.life)) if self.log_scale else self.life_requirement.life
