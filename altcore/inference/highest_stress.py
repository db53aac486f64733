"""The highest stress at which a requirement is met: where a percentile, or its lower limit, equals it."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from altcore.arrays import Array
from altcore.data import names
from altcore.data.mission import Mission
from altcore.data.use import as_use
from altcore.display import Displayed
from altcore.errors import Caution, InputError
from altcore.inference.doubts.cautions import one_of_each
from altcore.inference.limits.settings import LimitOptions
from altcore.inference.results import Document, plain
from altcore.inference.verdict import Verdict
from altcore.models.stresses import StressOrMission

if TYPE_CHECKING:
    from altcore.inference.fit import Fit

_REACHES = 0.2 * 1.5 ** np.arange(12)  # how far from the top of the test to look, in widths of the known range
_HOTTEST_KELVIN = 2500.0
_TOLERANCE = 1e-7  # on the log of life over the requirement


@dataclass(frozen=True, repr=False)
class HighestStress(Displayed):
    """The highest value of the stress `name` at which the life by which `p` fail is at least `life`.

    `estimate` is where the estimated life equals it, and `safe` where its lower limit at `confidence` does. Either is
    None if no stress gives it, and infinite if every possible one does. `life` is in the data's `time_unit`, and
    `warnings` are the doubts about predicting at the safe value.
    """

    name: str
    p: float
    life: float
    confidence: float
    estimate: float | None
    safe: float | None
    warnings: tuple[Caution, ...] = ()
    time_unit: str = ""

    def to_dict(self) -> Document:
        entries = {name: value for name, value in asdict(self).items() if name != "time_unit"}
        return plain(entries | {"is_unlimited": self.safe == math.inf})


def _crossing(margin: Callable[[float], float], good: float, bad: float) -> float:
    """The last stress that meets, by regula falsi in its Illinois form. Bisection takes over where a limit is open."""
    at_good, at_bad, side = margin(good), margin(bad), 0
    for _ in range(60):
        if margin(good) < _TOLERANCE or abs(bad - good) < 1e-9 * abs(bad):
            break
        share = at_good / (at_good - at_bad) if math.isfinite(at_good - at_bad) else 0.5
        between = good + (bad - good) * share
        if (found := margin(between)) >= 0:
            good, at_good, at_bad, side = between, found, at_bad / (1 + (side > 0)), 1
        else:
            bad, at_bad, at_good, side = between, found, at_good / (1 + (side < 0)), -1
    return good


def _highest(margin: Callable[[float], float], top: float, above: Array, below: Array) -> float | None:
    """The crossing nearest to the top of the test. A curved life may have others, further from the data."""
    last, meets = top, margin(top) >= 0
    for stress in (above if meets else below).tolist():
        if (margin(stress) >= 0) != meets:
            return _crossing(margin, *((last, stress) if meets else (stress, last)))
        last = stress
    return math.inf if meets else None


def _range_of(name: str, is_swing: bool, lowest_known: float) -> tuple[float, float]:
    """What this stress can physically be."""
    if (unit := names.temperature_unit(name)) and not is_swing:
        coldest = min(names.from_kelvin(names.COLDEST_PLAUSIBLE_KELVIN, unit), lowest_known)
        return coldest, names.from_kelvin(_HOTTEST_KELVIN, unit)
    least = 0.0 if lowest_known >= 0 else -math.inf
    return least, math.inf


def _ladders(fit: "Fit[Any]", name: str, known: Array, top: float) -> tuple[Array, Array]:
    """Ever further stresses above the top of the test, and below it."""
    relation = fit.model.relations[name]
    least, most = _range_of(name, fit.model.is_swing(name), float(known.min()))
    if names.is_humidity(name):
        most = 0.9999 * (100.0 if known.max() > 1 else 1.0)
    x, at_top = relation.to_x(known, name), relation.to_x(np.array([top]), name)
    width = np.ptp(x) or 0.1 * max(abs(at_top[0]), 1.0)
    with np.errstate(all="ignore"):
        both = relation.from_x(np.append(at_top + width * _REACHES, at_top - width * _REACHES), name)
        both = np.clip(both[relation.allows(both, name) & np.isfinite(both)], least, most)
        both = np.unique(both[relation.allows(both, name)])
    return both[both > top], both[both < top][::-1]


def _place(fit: "Fit[Any]", name: str, held: StressOrMission | None, value: float) -> StressOrMission:
    if isinstance(held, Mission) and len(fit.model.stresses) > 1:
        rows = [{key: each for key, each in row.items() if not names.find_name(key, [name])} for row in held.stresses]
        return Mission([row | {name: value} for row in rows], held.shares, held.durations, held.fleet)
    others = {} if isinstance(held, Mission) else as_use(held).stresses[0]
    return {key: each for key, each in others.items() if not names.find_name(key, [name])} | {name: value}


def _log_ratio(found: float | None, required: float) -> float:
    return math.log(found / required) if found is not None and found > 0 else -math.inf


def highest_stress(
    fit: "Fit[Any]",
    wanted: str,
    p: float,
    life: float | str,
    confidence: float,
    at: StressOrMission | None,
    limits: LimitOptions,
) -> HighestStress:
    model = fit.model
    offered = [name for name, relation in model.relations.items() if not relation.discrete]
    if (name := names.find_name(wanted, offered)) is None:
        raise InputError(
            f"'{wanted}' is no stress of this model that can be raised. Choose from: {', '.join(offered) or 'none'}."
        )
    if names.temperature_unit(wanted) not in (None, names.temperature_unit(name)):
        raise InputError(f"The highest stress is given in the model's own unit. Ask for '{name}'.")
    column = list(model.stresses).index(name)
    known = fit.tested[:, column] if len(fit.tested) else fit.space.reference[column : column + 1]
    top = float(known.max())
    in_use = [] if fit.use is None else [model.typical_vector(fit.use)[column]]
    above, below = _ladders(fit, name, np.append(known, in_use), top)

    @cache
    def judged(value: float) -> Verdict:
        return fit.single_look(p, life, confidence, _place(fit, name, at, value), limits)

    def by_estimate(value: float) -> float:
        return _log_ratio(judged(value).estimate, judged(value).life)

    def by_limit(value: float) -> float:
        """A posterior's verdict goes by a probability, which can part from its limit by a draw."""
        ratio = _log_ratio(judged(value).lower, judged(value).life)
        return max(ratio, 0.0) if judged(value).result == "met" else min(ratio, -_TOLERANCE)

    doubts, first = [], judged(top)
    guide = by_limit if first.estimate is None else by_estimate
    if len(above) and guide(float(above[0])) > guide(top) and (not len(below) or guide(float(below[0])) < guide(top)):
        message = f"In this fit, life rises with {name}, so there is no highest value. Check the model."
        return HighestStress(
            name, p, first.life, confidence, None, None, (Caution("no_highest_stress", message),), first.time_unit
        )
    estimate = None if first.estimate is None else _highest(by_estimate, top, above, below)
    safe = _highest(by_limit, top, above, below)
    if safe is not None and any(value < safe and by_limit(float(value)) < 0 for value in (*in_use, known.min())):
        message = (
            f"The requirement is met at the safe {name}, but not at every lower one: there life is curved, or less "
            "well known. Check the verdict at the stress that you mean to use."
        )
        doubts.append(Caution("safe_only_in_a_range", message))
    ends = [value for value in (safe, estimate) if value is not None and math.isfinite(value)] or [top]
    doubts += one_of_each(warning for value in ends for warning in judged(value).warnings)
    return HighestStress(name, p, first.life, confidence, estimate, safe, tuple(doubts), first.time_unit)
