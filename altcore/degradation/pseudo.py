"""Pseudo-failure times: each unit's own least-squares path, followed to the threshold."""

from dataclasses import replace

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.degradation import AnyData, DegradationData
from altcore.data.life import LifeData
from altcore.degradation.kind import Degradation
from altcore.degradation.model import DegradationModel
from altcore.degradation.readings import check_defined_start, of_measurements
from altcore.errors import Caution, InputError
from altcore.inference.mle_fitting import fit_mle
from altcore.models.competing import AnyModel
from altcore.wording import counted

PATHS = ("power", "log_time", "levelling")
_BENDS = np.linspace(-12, 60, 145)  # rates of levelling, times the unit's last time
_ROUNDS = 8
_IGNORES_ERROR = Caution(
    "pseudo_times",
    "These lives were not seen: each is where a unit's fitted path reaches the threshold. The limits ignore the error "
    "of those paths.",
)


def _lines(unit: Array, x: Array, y: Array, start: float | None) -> tuple[Array, Array]:
    """Each unit's start and slope; NaN if its readings don't give them."""
    if start is not None:
        slope = np.bincount(unit, x * (y - start)) / np.bincount(unit, x * x)
        return np.full(len(slope), start), slope
    mean_x, mean_y = (np.bincount(unit, each) / np.bincount(unit) for each in (x, y))
    across = x - mean_x[unit]
    slope = np.bincount(unit, across * (y - mean_y[unit])) / np.bincount(unit, across**2)
    return mean_y - slope * mean_x, slope


def _levelling(unit: Array, time: Array, y: Array, last: Array, known: float | None) -> tuple[Array, Array, Array]:
    """The start, the first slope a and the rate k of y = start + a (1 - e^(-k t)) / k, by a grid that closes in."""

    def fitted(rate: Array) -> tuple[Array, Array, Array]:
        x = np.where(rate[unit] == 0, time, -np.expm1(-rate[unit] * time) / rate[unit])
        start, slope = _lines(unit, x, y, known)
        return start, slope, np.nan_to_num(np.bincount(unit, (y - start[unit] - slope[unit] * x) ** 2), nan=np.inf)

    grid, step = np.outer(_BENDS, 1 / last), (_BENDS[1] - _BENDS[0]) / last
    for _ in range(_ROUNDS):
        best = grid[np.argmin([fitted(rate)[2] for rate in grid], axis=0), np.arange(len(last))]
        grid, step = best + np.outer(np.linspace(-1, 1, 21), step), step / 10
    return *fitted(best)[:2], best


def _threshold_for(model: DegradationModel, start: Array) -> Array:
    limit = model.limit
    if limit.level is not None:
        return np.full(len(start), limit.level)
    return start + np.log(limit.ratio) if limit.is_log else start * limit.ratio


@quiet
def _crossings(model: DegradationModel, data: DegradationData, path: str, last: Array) -> Array:
    """Infinite for a path that never gets there, and 0 for one that starts beyond."""
    unit, time = data.unit_number, data.time
    y = model.transformed(data.value, "The least reading")
    known = None if model.start is None else float(model.transformed(model.start, "The start"))
    if path == "log_time":
        if model.limit.level is None:
            raise InputError("A path in log time has no start. Give the threshold as a value.")
        start, slope = _lines(unit[time > 0], np.log(time[time > 0]), y[time > 0], None)
        return np.where(slope * model.limit.sign > 0, np.exp((model.limit.level - start) / slope), np.inf)
    if path == "levelling":
        if known is None and data.defined_start is not None:
            known = float(y[time == 0][0])
        start, slope, rate = _levelling(unit, time, y, last, known)
        straight = (_threshold_for(model, start) - start) / slope
        times = np.nan_to_num(np.where(rate == 0, straight, -np.log1p(-rate * straight) / rate), nan=np.inf)
    else:
        power = model.power or fit_mle(Degradation(model, data)).values["power"]
        start, slope = _lines(unit, (time / time.max()) ** power, y, known)
        times = time.max() * ((_threshold_for(model, start) - start) / slope) ** (1 / power)
    margin = (_threshold_for(model, start) - start) * model.limit.sign
    return np.where(margin <= 0, 0.0, np.where(slope * model.limit.sign > 0, times, np.inf))


def pseudo_failures(model: AnyModel, data: AnyData, path: str = "power", censor_at: float | None = None) -> LifeData:
    """Life data with a row for each unit of a repeated test: the time at which its own path reaches the threshold.

    A unit whose path never does is a survivor at its last reading, and a warning counts those.

    Args:
        model: A DegradationModel, which gives the threshold, the response, the power of time and any stated start.
        data: As `read_degradation` gives them.
        path: "power", the model's own; "log_time", a straight line in ln t; or "levelling", a (1 - e^(-k t)) / k.
        censor_at: A unit that would fail later than this is a survivor at this time.

    Example:
        >>> data = altcore.read_degradation("sample_data/sim_resistor_drift.csv")
        >>> model = altcore.DegradationModel({"temperature_C": "arrhenius"}, 2, "increasing", power=0.5)
        >>> altcore.pseudo_failures(model, data).failures
        30
    """
    model = of_measurements(model)
    if not isinstance(data, DegradationData) or data.unit is None:
        raise InputError("Pseudo-failure times need several readings of each unit. Fit a destructive test as it is.")
    if path not in PATHS:
        raise InputError(f"There is no path '{path}'. Choose one of: {', '.join(PATHS)}.")
    if censor_at is not None and not censor_at > 0:
        raise InputError(f"censor_at is {censor_at}. Give a time above zero.")
    if data.status.any():
        raise InputError(
            "A unit's own path can't be fitted through readings that are out of range. Remove those times."
        )
    check_defined_start(model, data)
    unit = data.unit_number
    last, first = np.zeros(data.units), np.full(data.units, np.inf)
    np.maximum.at(last, unit, data.time)
    np.minimum.at(first, unit, np.where(data.time > 0, data.time, np.inf))
    if np.isinf(first).any():
        raise InputError(f"The unit {data.unit[np.isinf(first)[unit]][0]} was read only at time 0. Remove that row.")
    if data.defined_start is not None and data.defined_start <= 0 and model.response == "log":
        data = data.take(data.time > 0)
    times = _crossings(model, data, path, last)
    if (times == 0).all():
        raise InputError("Every unit starts past the threshold. Correct the threshold or the direction.")
    is_late = times > (np.finfo(float).max if censor_at is None else censor_at)
    lower = np.where(is_late, np.where(np.isinf(times), last, censor_at or 0.0), times)
    upper = np.where(is_late, np.inf, np.where(times == 0, first, times))
    warnings = [*data.warnings, _IGNORES_ERROR]
    if never := int(np.isinf(times).sum()):
        message = (
            f"{counted(never, 'unit')} of {len(times)} have no path that reaches the threshold. By convention, each "
            "counts as a survivor at its last reading."
        )
        warnings.append(Caution("never_crosses", message))
    assert data.unit is not None
    rows = np.unique(data.unit_number, return_index=True)[1]
    ages = data.ages.take(rows)
    labels = {**ages.labels, "unit": data.unit[rows]}
    reading = "Pseudo-failure times, from each unit's own path."
    return replace(ages, lower=lower, upper=upper, labels=labels, warnings=tuple(warnings), reading=reading)
