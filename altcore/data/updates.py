"""A test's data at a later time: moved on by hand, or set against what they were."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.data.running import Running, cohorts, survivors
from altcore.data.times import just_after
from altcore.errors import InputError
from altcore.wording import counted, rounded, with_unit


@dataclass(frozen=True)
class NewFailure:
    """Units of one level that failed at the age `time`; or, without one, were found failed at the new read-out."""

    level: str
    time: float | None = None
    count: int = 1
    mode: str = ""


def _running_in_rows(data: LifeData, running: Running) -> Array:
    """How many of each row's units are still on test."""
    found = np.zeros(len(data), dtype=int)
    for level, age, wanted in zip(*cohorts(data)[:2], survivors(data, running)["running"]):
        rows = np.flatnonzero(~data.failed & (data.level == level) & (data.lower == age))
        found[rows] = np.diff(np.minimum(np.cumsum(data.count[rows]), wanted), prepend=0)
    return found


def _rows_that_fail(data: LifeData, on_test: Array, extra: float, failure: NewFailure) -> Iterator[tuple[int, int]]:
    """Rows, and how many of their units. It takes those units out of `on_test`."""
    labels = [level.label for level in data.levels]
    if failure.level not in labels:
        raise InputError(f"The data have no level '{failure.level}'. Choose one of theirs for each new failure.")
    can_fail = (data.level == labels.index(failure.level)) & (on_test > 0)
    if not 1 <= failure.count <= on_test[can_fail].sum():
        raise InputError(
            f"There can't be {counted(failure.count, 'more failure')} at {failure.level}, which has "
            f"{counted(on_test[can_fail].sum(), 'unit')} left on test. Correct the number, or the level."
        )
    ages = data.lower[can_fail]
    if failure.time is not None:
        can_fail &= (data.lower <= failure.time) & (failure.time <= just_after(data.lower + extra))
        if on_test[can_fail].sum() < failure.count:
            raise InputError(
                f"A new failure at {failure.level} is at {with_unit(failure.time, data.time_unit)}, but its units ran "
                f"from {with_unit(ages.min(), data.time_unit)} to {with_unit(ages.max() + extra, data.time_unit)}. "
                "Give its whole time on test, or a longer extra time."
            )
    left = failure.count
    for row in np.flatnonzero(can_fail):
        if taken := int(min(left, on_test[row])):
            on_test[row] -= taken
            left -= taken
            yield int(row), taken


def moved_on(data: LifeData, extra: float, failures: Sequence[NewFailure], running: Running = None) -> LifeData:
    """The data once the running units have had an `extra` time, in which these `failures` came."""
    if not 0 < extra < np.inf:
        raise InputError("The extra time on test must be above zero. Give the time since the last data.")
    if data.each_mode:
        raise InputError("These data have a row for each unit and mode, so they can't be moved on here. Load a file.")
    on_test = _running_in_rows(data, running)
    if not on_test.any():
        raise InputError("No unit is still on test, so the clock can't move on. Load a file, or start another study.")
    modes = [""] * len(data) if data.modes is None else data.modes.tolist()
    stays = data.count - on_test
    rows = [(row, data.lower[row], data.upper[row], stays[row], modes[row]) for row in np.flatnonzero(stays).tolist()]
    for failure in failures:
        for row, count in _rows_that_fail(data, on_test, extra, failure):
            age = data.lower[row]
            since, by = (age, age + extra) if failure.time is None else (failure.time, failure.time)
            rows.append((row, since, by, count, failure.mode))
    rows += [(row, data.lower[row] + extra, np.inf, on_test[row], "") for row in np.flatnonzero(on_test).tolist()]
    source, lower, upper, counts, named = map(np.array, zip(*rows))
    later = data.take(source)
    labels = dict(later.labels) | ({data.mode_column: named} if data.mode_column else {})
    return replace(later, lower=lower, upper=upper, count=counts.astype(data.count.dtype), labels=labels, scheme=None)


def _by_level(data: LifeData) -> dict[str, tuple[Counter[tuple[float, float]], Counter[float]]]:
    """Each level's failures by their times, and its survivors by their age."""
    labels = [level.label for level in data.levels]
    found: dict[str, tuple[Counter[tuple[float, float]], Counter[float]]] = {
        label: (Counter(), Counter()) for label in labels
    }
    for level, lower, upper, count in zip(data.level, data.lower.tolist(), data.upper.tolist(), data.count.tolist()):
        failures, alive = found[labels[level]]
        if upper < np.inf:
            failures[rounded(lower, 9), rounded(upper, 9)] += count
        else:
            alive[rounded(lower, 9)] += count
    return found


def _first_set_back(before: Counter[float], after: Counter[float]) -> float | None:
    """An age that more units had reached before than have now, if there is one."""
    surplus = 0
    for age in sorted({*before, *after}, reverse=True):
        surplus += after[age] - before[age]
        if surplus < 0:
            return age
    return None


def conflicts(before: LifeData, after: LifeData) -> Iterator[str]:
    """The ways in which `after` can't be a later state of the test in `before`."""
    unit = before.time_unit
    if unit != after.time_unit:
        yield f"The times were in {unit or 'no unit'}, and are now in {after.time_unit or 'no unit'}."
    old, new = _by_level(before), _by_level(after)
    yield from (f"The level {label} is new." for label in new if label not in old)
    for label, (failures, alive) in old.items():
        if label not in new:
            yield f"The level {label} has vanished."
            continue
        failures_now, alive_now = new[label]
        where = f" at {label}" if before.stresses else ""
        units, units_now = failures.total() + alive.total(), failures_now.total() + alive_now.total()
        if vanished := failures - failures_now:
            first = with_unit(min(vanished)[1], unit)
            if vanished.total() == 1:
                yield f"The failure at {first}{where} has vanished, or has another time."
            else:
                yield f"{vanished.total():,.0f} failures{where}, from {first} on, have vanished or have other times."
        if units != units_now:
            yield f"There were {counted(units, 'unit')}{where}, and now there are {units_now:,.0f}."
            continue
        reached = alive_now.copy()
        for (_, upper), count in (failures_now - failures).items():
            reached[upper] += count
        if (age := _first_set_back(alive, reached)) is not None:
            yield f"A unit{where} was running at {with_unit(age, unit)}, and now fails or stops before that."
