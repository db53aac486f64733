"""The precision of a planned degradation test, from its expected information.

After Shi, Escobar and Meeker (2009), Technometrics 51, 1; Weaver, Meeker, Escobar and Wendelberger (2013), 55, 122.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

import numpy as np

from altcore.arrays import Array, quiet
from altcore.degradation.destructive import DestructiveTest
from altcore.degradation.model import DegradationModel
from altcore.degradation.paths import Paths, Schedule
from altcore.degradation.readings import of_measurements
from altcore.degradation.repeated import RepeatedTest
from altcore.errors import InputError
from altcore.inference.limits.wald import precision_factor
from altcore.inference.results import Document, plain
from altcore.models import quantities
from altcore.models.parameters.space import Space
from altcore.models.stresses import Stress, StressOrMission
from altcore.numerics.newton import FLAT


class ScheduleRow(NamedTuple):
    """So many `units` at a `stress`: each read at all the `times`, or in a destructive test, so many at each."""

    stress: Stress
    units: float
    times: Sequence[float]


@dataclass(frozen=True)
class SchedulePrecision:
    """What a schedule of `units` and `readings` would give, by large-sample theory.

    `life` is the percentile at use, and `variance` that of the log of its estimate. The 95% limits would lie the
    `precision_factor` either side of it.
    """

    life: float
    variance: float
    precision_factor: float
    units: float
    readings: float

    def to_dict(self) -> Document:
        """As plain data, which JSON can hold."""
        return plain(asdict(self))


def _laid_out(model: DegradationModel, rows: Sequence[ScheduleRow]) -> Schedule:
    times = [np.unique(np.asarray(row.times, dtype=float)) for row in rows]
    if not rows or not all(len(each) and each[0] >= 0 and np.isfinite(each[-1]) for each in times):
        raise InputError("Each row of a schedule needs the times of its readings, from 0 up. Give them.")
    if not all(0 < row.units < np.inf for row in rows) or not max(each[-1] for each in times):
        raise InputError("A schedule needs units in every row, and a reading after time 0. Add them.")
    aged = next(row for row, each in zip(rows, times) if each[-1])
    stresses = np.array([model.stress_vector((row if each[-1] else aged).stress) for row, each in zip(rows, times)])
    counts, units = np.array([len(each) for each in times]), np.array([row.units for row in rows], dtype=float)
    level, time = np.repeat(np.arange(len(rows)), counts), np.concatenate(times)
    if model.is_repeated:
        return Schedule(stresses, level, time, np.cumsum(counts) - counts, units)
    return Schedule(stresses, level, time, np.arange(len(time)), units[level])


def _point(space: Space, model: DegradationModel, values: Mapping[str, float]) -> Array:
    values = dict(values)
    if "start" in values and model.limit.level is not None:
        values |= model.stating_start(float(model.transformed(values.pop("start"), "The start")))
    return space.point(values)[None]


@quiet
def evaluate_schedule(
    model: DegradationModel,
    values: Mapping[str, float],
    schedule: Sequence[tuple[Stress, float, Sequence[float]]],
    use: StressOrMission | None,
    quantile: float = 0.1,
) -> SchedulePrecision:
    """How precisely a degradation test would give a percentile of life at use. No reading is taken to be out of range.

    Args:
        model: With `is_repeated=True` for a repeated test; that of a fit has it set.
        values: A planning value for every free parameter, such as a fit's `values`. `start` may replace `margin`.
        schedule: Rows of (stress, units, times). Each unit is read at all the times; in a destructive test, that many
            are destroyed at each.
        use: The stress at use, or a Mission.
        quantile: The fraction failed whose life is wanted.

    Example:
        >>> hot, warm = {"temperature_C": 70}, {"temperature_C": 55}
        >>> stresses = {"temperature_C": "arrhenius"}
        >>> model = altcore.DegradationModel(stresses, "50%", "decreasing", "log", 0.5, reference=hot)
        >>> values = {"start": 90, "at_reference": 6, "activation_energy": 1.2, "sigma": 0.15}
        >>> rows = [({}, 12, [0]), (warm, 20, [8, 16]), (hot, 8, [4, 8])]
        >>> round(altcore.evaluate_schedule(model, values, rows, {"temperature_C": 25}).precision_factor, 1)
        3.5
    """
    model, rows = of_measurements(model), [ScheduleRow(*row) for row in schedule]
    aged = [row.stress for row in rows if np.any(row.times)]
    model = replace(model, groups={**model.groups_among(aged), **model.groups})
    laid_out = _laid_out(model, rows)
    space = Space(model, laid_out.stresses)
    theta, paths = _point(space, model, values), Paths(space, laid_out.stresses, float(laid_out.time.max()))
    test = (
        RepeatedTest(paths, laid_out)
        if model.is_repeated
        else DestructiveTest.in_range(paths, laid_out, -np.inf, np.inf)
    )
    sizes, axes = np.linalg.eigh(-test.expected(theta)(theta)[2][0] / laid_out.copies.sum())
    life = quantities.quantile(space, quantile, use)
    log_life, slope, _ = life.smooth_at(theta[0]).derivatives(theta, 1)
    if not np.isfinite(log_life).all():
        raise InputError(
            f"With these values the {life.names[0]} life is 0, or is never reached. Choose another percentile."
        )
    along = slope.ravel() @ axes
    if not space.identified or (np.abs(along[sizes < FLAT**4]) > 1e-6 * np.abs(along).max()).any():
        raise InputError(
            "This schedule can't determine life at use. Add a level of stress, or readings at another time."
        )
    variance = float((along**2 / np.maximum(sizes, FLAT**4)).sum() / laid_out.copies.sum())
    factor = float(precision_factor(variance))
    totals = float(laid_out.copies.sum()), float(laid_out.copies @ laid_out.counts)
    return SchedulePrecision(life.values(theta).item(), variance, factor, *totals)
