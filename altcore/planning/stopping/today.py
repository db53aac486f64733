"""The estimate and the verdict before any further test. With data they are the fit's own."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from altcore.inference.fit import Fit
from altcore.inference.verdict import Result, Verdict
from altcore.planning.stopping.target import Target


class Today:
    """Each is found when it is first read, as a verdict costs more than a preview does."""

    def __init__(self, find_life: Callable[[], float], find_verdict: Callable[[], Result | None]) -> None:
        self._find_life, self._find_verdict = find_life, find_verdict

    @classmethod
    def by(cls, fit: Fit | None, p: float, target: Target) -> "Today":
        """Today as a fit has it. Without a `fit`, the data give no estimate."""

        def life() -> float:
            if fit is None or not fit.has_estimate:
                return np.nan
            return fit.quantile(p, target.use, interval=None if fit.is_bayesian else "wald").estimate

        def result() -> Result | None:
            if target.life_requirement is None:
                return None
            return "undecided" if fit is None else verdict_today(fit, p, target).result

        return cls(life, result)

    @cached_property
    def life(self) -> float:
        return self._find_life()

    @cached_property
    def verdict(self) -> Result | None:
        return self._find_verdict()

    def __getstate__(self) -> dict[str, object]:
        return {"life": self.life, "verdict": self.verdict}


def verdict_today(fit: Fit, p: float, target: Target) -> Verdict:
    wanted = target.life_requirement
    assert wanted
    interval = None if fit.is_bayesian else target.interval
    looks = target.looks
    return fit.verdict(
        p,
        wanted.life,
        wanted.confidence,
        target.use,
        looks=looks.earlier,
        planned_end=looks.planned_end,
        interval=interval,
    )
