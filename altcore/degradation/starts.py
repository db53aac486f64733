"""Rough values from least squares: where a fit starts, and what shows that a model is the wrong way round."""

from typing import NamedTuple

import numpy as np

from altcore.arrays import Array, quiet
from altcore.degradation.paths import Paths, Schedule
from altcore.errors import InputError

_POWERS = (0.25, 0.4, 0.6, 1.0, 1.5, 2.5)
_CLEARLY = 4.0  # standard errors


class Lines(NamedTuple):
    """Straight lines in a power of time from one start, a `slope` for each level. `weight` is its sum of clock²."""

    power: float
    start: float
    slope: Array
    weight: Array
    residuals: Array


@quiet
def _lines(clock: Array, level: Array, value: Array, power: float, start: float | None) -> Lines:
    x, xx, xy = (np.bincount(level, each) for each in (clock, clock**2, clock * value))
    over = np.where(xx > 0, 1 / xx, 0.0)
    if start is None:
        spare = len(value) - x**2 @ over
        if spare > 1e-6 * len(value):
            start = float((value.sum() - (x * xy) @ over) / spare)
        else:  # each level was read at one time, so only the levels together show a start
            start = float(np.polyfit(clock, value, 1)[1])
    slope = (xy - start * x) * over
    return Lines(power, start, slope, xx, value - start - slope[level] * clock)


def best_lines(paths: Paths, schedule: Schedule, value: Array) -> Lines:
    held = paths.lives.own.held
    start = float(paths.limit.start(held)) if paths.limit.shape.name in held else None
    powers = [float(np.exp(held["power"]))] if "power" in held else _POWERS
    found = (_lines((schedule.time / paths.span) ** q, schedule.level, value, q, start) for q in powers)
    return min(found, key=lambda lines: lines.residuals @ lines.residuals)


def check_direction(paths: Paths, lines: Lines) -> None:
    drift = lines.slope * np.sqrt(lines.weight) * paths.limit.sign
    if -drift.min() > max(_CLEARLY * lines.residuals.std(), 2 * drift.max()):
        model = paths.model
        other = "decreasing" if model.direction == "increasing" else "increasing"
        raise InputError(
            f"The readings are {other} with time, but the direction is given as {model.direction}. Correct the "
            "direction, and give a threshold on that side of the start."
        )


def _check_noise(paths: Paths, lines: Lines, noise: float) -> None:
    if "sigma" not in paths.lives.own.held and noise <= 1e-9 * (abs(lines.start) + np.abs(lines.slope).max()):
        raise InputError(
            "The readings lie exactly on their paths, so their scatter can't be estimated. Give the readings as they "
            "were measured, not smoothed or computed; or fix sigma at the instrument's error."
        )


@quiet
def _of_units(paths: Paths, schedule: Schedule, lines: Lines) -> dict[str, float]:
    """From each unit's own line through its residuals."""
    clock, n = (schedule.time / paths.span) ** lines.power, schedule.counts
    x, y = schedule.per_unit(clock) / n, schedule.per_unit(lines.residuals) / n
    across, up = clock - schedule.per_reading(x), lines.residuals - schedule.per_reading(y)
    xx = schedule.per_unit(across**2)
    tilt = np.where(xx > 0, schedule.per_unit(across * up) / xx, 0.0)
    whole = lines.residuals.var()
    left = ((up - schedule.per_reading(tilt) * across) ** 2).sum() / np.maximum(n - 2, 0).sum()
    if n.max() > 2:
        _check_noise(paths, lines, np.sqrt(left))
    noise = left if 1e-12 * whole < left < np.inf else whole / 4
    starts, slope = y - tilt * x, lines.slope[schedule.level[schedule.first]]
    rate = np.sqrt(max(tilt**2 @ xx - noise * len(n), noise) / (slope**2 @ xx))
    sd_start = np.sqrt(max(starts.var() - noise * np.mean(3 / n), starts.var() / 4, noise / 100))
    together = (starts * tilt) @ slope / np.sqrt((starts**2 @ slope**2) * (tilt @ tilt))
    return {
        "sigma": np.sqrt(noise),
        "sd_start": sd_start,
        "sd_rate": np.clip(np.nan_to_num(rate), 1e-3, 1.0),
        "correlation": np.clip(np.nan_to_num(together), -0.8, 0.8),
    }


@quiet
def starting_point(paths: Paths, schedule: Schedule, lines: Lines) -> Array:
    own, model = paths.lives.own, paths.model
    _check_noise(paths, lines, lines.residuals.std())
    scatter = max(lines.residuals.std(), 1e-12 * abs(lines.start), 1e-25)
    values = {"power": lines.power, "sigma": scatter} | model.stating_start(lines.start, "The typical first reading")
    if model.is_repeated:
        values |= _of_units(paths, schedule, lines)
    logs = {name: np.arctanh(each) if name == "correlation" else np.log(each + 1e-25) for name, each in values.items()}
    # A level that has hardly moved says little, and is taken to have moved as far as noise would hide.
    is_aged = lines.weight > 0
    change = np.maximum(lines.slope * paths.limit.sign, 0.5 * scatter / np.sqrt(lines.weight))[is_aged]
    log_scale = np.log(paths.span) + (paths.limit.log_margin(logs) - np.log(change)) / lines.power
    weight, predictor = np.sqrt(change) * lines.weight[is_aged] ** 0.25, paths.lives.location
    design, wanted = predictor.design[is_aged], log_scale - predictor.offset[is_aged]
    coefficients = np.linalg.lstsq(design * weight[:, None], wanted * weight, rcond=None)[0]
    return np.append(coefficients, [logs[name] for name in own.free_baseline])
