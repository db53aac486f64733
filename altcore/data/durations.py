"""Units of time, and durations written with one, such as "10 years"."""

import math
import re

from altcore.errors import InputError

HOURS_IN = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "days": 24.0, "weeks": 168.0, "months": 730.0, "years": 8760.0}
FIT, FIT_HOURS = "FIT", 1e9  # one FIT is one failure in so many hours
_SPELLINGS = {
    FIT: ("fit", "fits"),
    "s": ("sec", "secs", "second", "seconds"),
    "min": ("mins", "minute", "minutes"),
    "h": ("hr", "hrs", "hour", "hours"),
    "days": ("d", "day"),
    "weeks": ("wk", "wks", "week"),
    "months": ("mo", "month"),
    "years": ("y", "yr", "yrs", "year"),
}
_UNIT_OF = {alias: unit for unit, aliases in _SPELLINGS.items() for alias in (unit, *aliases)}


def hours_in(unit: str) -> float | None:
    """The hours in one such unit; None for what is no unit of time, such as cycles."""
    return HOURS_IN.get(_UNIT_OF.get(unit.strip().lower(), ""))


def convert_time(value: float, unit: str, to: str) -> float:
    """A `value` in one `unit` of time, such as "h", converted `to` another, such as "years".

    A year is 365 days, and a month a twelfth of that.
    """
    if not unit or unit == to:
        return value
    source, target = hours_in(unit), hours_in(to)
    if source and target:
        return value * source / target
    if not to:
        raise InputError(f"A time is given in {unit}, but the test's times have no unit. State their unit first.")
    raise InputError(f"A time in {unit} can't be converted to {to}. Give it in {to}.")


def split_duration(text: str) -> tuple[float, str]:
    """`10 years` and `10y` as (10, "years"); a bare number has the unit ""."""
    match = re.fullmatch(r"\s*([-+]?[\d._]+(?:e[-+]?\d+)?)\s*([^\W\d]*)\s*", text, flags=re.IGNORECASE)
    try:
        if match and math.isfinite(value := float(match[1])):
            return value, _UNIT_OF.get(match[2].lower(), match[2])
    except ValueError:
        pass
    raise InputError(f"'{text}' is not a time. Give a number, with a unit if you like: 87600, or '10 years'.")


def time_in(unit: str, time: float | str) -> float:
    """A number as it is, or a text such as "10 years" in the unit given."""
    return convert_time(*split_duration(time), unit) if isinstance(time, str) else float(time)


def required_life(value: float, unit: str, p: float, time_unit: str) -> float:
    """The percentile p that a requirement asks for, in the test's unit. A failure rate is that of an exponential."""
    if unit != FIT:
        return convert_time(float(value), unit, time_unit)
    if not value > 0:
        raise InputError(f"The required failure rate is {value:g} FIT. Give one above zero.")
    return convert_time(-math.log1p(-p) * FIT_HOURS / value, "h", time_unit)
