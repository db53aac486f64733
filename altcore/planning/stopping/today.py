"""The estimate and the verdict before any further test. With data they are the fit's own."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from altcore.inference.fit import Fit
from altcore.inference.verdict import LifeRequirement, Result
from altcore.models.stresses import StressOrMission


class Today:
    """Each is found when it is first read, as a verdict costs more than a preview does."""

    def __init__(self, find_life: Callable[[], float], find_verdict: Callable[[], Result | None]) -> None:
        self._find_life, self._find_verdict = find_life, find_verdict

    @classmethod
    def by(
        cls,
        fit: Fit | None,
        p: float,
        at: StressOrMission | None,
        life_requirement: LifeRequirement | None,
        interval: str | None,
    ) -> "Today":
        """Today as a fit has it. Without a `fit`, the data give no estimate."""
        is_likelihood = fit is not None and not fit.is_bayesian

        def life() -> float:
            if fit is None or not fit.has_estimate:
                return np.nan
            return fit.quantile(p, at, interval="wald" if is_likelihood else None).estimate

        def verdict() -> Result | None:
            if life_requirement is None or fit is None:
                return None if life_requirement is None else "undecided"
            return fit.verdict(
                p, life_requirement.life, life_requirement.confidence, at, interval=interval if is_likelihood else None
            ).result

        return cls(life, verdict)

    @cached_property
    def life(self) -> float:
        return self._find_life()

    @cached_property
    def verdict(self) -> Result | None:
        return self._find_verdict()

    def __getstate__(self) -> dict[str, object]:
        return {"life": self.life, "verdict": self.verdict}
