"""What a study holds for a degradation test: its path and threshold, and a schedule to evaluate."""

from typing import Any, Literal

import numpy as np

from altcore.data.degradation import DegradationData
from altcore.data.names import Value
from altcore.data.profile import to_four_digits
from altcore.degradation.model import DegradationModel, share_in
from altcore.degradation.readings import of_measurements
from altcore.degradation.schedules import SchedulePrecision, evaluate_schedule
from altcore.errors import InputError
from altcore.inference.fit import Fit
from altcore.study.spec import Spec

_SHARED = ("stresses", "fixed", "interactions", "signs", "reference", "law", "squares", "groups")
_MOST_ROWS, _MOST_TIMES = 30, 100


class PathSpec(Spec):
    """As for a DegradationModel. The `threshold` is a percentage of the start if it `is_percent`."""

    threshold: float | None = None
    is_percent: bool = False
    direction: Literal["increasing", "decreasing"] = "increasing"
    response: Literal["identity", "log"] = "identity"
    power: float | None = 1.0
    error: Literal["normal", "sev"] = "normal"
    start: float | None = None

    @classmethod
    def stating(cls, threshold: float | str, **rest: object) -> "PathSpec":
        is_percent = share_in(threshold) is not None
        value = float(str(threshold).strip().removesuffix("%"))
        return cls.model_validate({"threshold": value, "is_percent": is_percent, **rest})

    @classmethod
    def of(cls, model: DegradationModel) -> "PathSpec":
        names = ("direction", "response", "power", "error", "start")
        return cls.stating(model.threshold, **{name: getattr(model, name) for name in names})

    @classmethod
    def suggested(cls, data: DegradationData) -> "PathSpec":
        """The power is left to the data, as a wrong one can put life out a hundredfold."""
        rises = (
            data.value[data.time > np.median(np.unique(data.time))].mean()
            > data.value[data.time == data.time.min()].mean()
        )
        has_few = len(np.unique(data.time[data.time > 0])) < 3
        start = data.defined_start if has_few else None
        return cls(direction="increasing" if rises else "decreasing", power=1.0 if has_few else None, start=start)

    def build(self, whole: Spec) -> DegradationModel:
        """`whole` is the ModelSpec that has the stresses."""
        if self.threshold is None:
            raise InputError("These data are measurements. Give the threshold at which a unit has failed, on Fit.")
        threshold = f"{self.threshold:.12g}%" if self.is_percent else self.threshold
        own = self.model_dump(exclude={"threshold", "is_percent"})
        return DegradationModel(threshold=threshold, **own, **whole.model_dump(include=set(_SHARED)))


class ScheduleRowSpec(Spec):
    """As for a ScheduleRow."""

    stress: dict[str, Value]
    units: int
    times: list[float]


class ScheduleSpec(Spec):
    """A degradation test to evaluate, for the product as the study's data show it."""

    rows: list[ScheduleRowSpec] = []
    requested: bool = False

    @classmethod
    def like(cls, fit: Fit[Any]) -> "ScheduleSpec":
        """The test that gave the fit; or, if that is too varied to list, some of its levels and times."""
        data: DegradationData = fit.observed.data
        found: dict[tuple[int, int], list[float]] = {}
        for level in np.unique(np.linspace(0, len(data.levels) - 1, _MOST_ROWS).round().astype(int)).tolist():
            here = data.ages.level == level
            times, counts = np.unique(data.time[here], return_counts=True)
            counts = np.full(len(times), len(np.unique(data.unit_number[here]))) if data.is_repeated else counts
            for time, count in list(zip(times.tolist(), counts.tolist()))[:: 1 + len(times) // _MOST_TIMES]:
                found.setdefault((level, count), []).append(time)
        stresses = [to_four_digits(dict(level.steps[0].stress)) for level in data.levels]
        return cls(rows=[ScheduleRowSpec(stress=stresses[at], units=n, times=each) for (at, n), each in found.items()])

    def evaluate(self, fit: Fit, p: float) -> SchedulePrecision:
        if not fit.has_estimate or fit.use is None:
            raise InputError(
                "A schedule is evaluated at a fit's estimates and its stress at use. Complete the Fit page."
            )
        rows = [(row.stress, row.units, row.times) for row in self.rows]
        return evaluate_schedule(of_measurements(fit.model), fit.values, rows, fit.use, p)
