"""Numbers as an engineer reads them."""

import math
import re
from collections.abc import Callable, Sequence

from altcore.data.durations import HOURS_IN, hours_in


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def rounded(value: float, digits: int = 2) -> float:
    """The number to so many significant digits."""
    return float(f"{value:.{digits}g}")


def supported(estimate: float, lower: float, upper: float) -> tuple[float, float, float]:
    """All three to about a tenth of the nearer limit's distance, and two digits at least. Limits round outward."""
    reach = min(estimate - lower, upper - estimate)
    if not 0 < reach < math.inf:
        return rounded(estimate, 4), rounded_down(lower, 4), rounded_up(upper, 4)

    def to_step(value: float, way: Callable[[float], int]) -> float:
        if not math.isfinite(value) or not value:
            return value
        step = 10.0 ** (math.floor(math.log10(min(reach, abs(value)))) - 1)
        # A far limit gains nothing from more than two digits.
        if abs(value) > 2 * abs(estimate):
            step = max(step, 10.0 ** (math.floor(math.log10(abs(value))) - 1))
        return rounded(way(round(value / step, 6)) * step, 12)

    return to_step(estimate, round), to_step(lower, math.floor), to_step(upper, math.ceil)


def exactly(value: float) -> str:
    """A number that is already rounded, with every digit that it has."""
    if math.isfinite(value) and 1e-4 <= abs(value) < 1e9:
        return f"{value:,.12g}"
    return number(value)


def round_step(size: float) -> float:
    """The greatest of 1, 2 and 5 times a power of ten that is no more than `size`."""
    power = 10.0 ** math.floor(math.log10(size))
    return rounded(power * max(leading for leading in (1, 2, 5) if leading * power <= size * (1 + 1e-9)))


def probability(value: float | None) -> str:
    """A probability, with enough digits to tell 0.99995 from 1."""
    if value is None or not 0.99 < value <= 1:
        return number(value)
    return f"{value:.{min(12, 2 - math.floor(math.log10(1 - value)))}f}" if 1 - value > 1e-12 else "1"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def with_unit(value: float | None, unit: str) -> str:
    return f"{number(value)} {unit}".strip()


def in_years(value: float, unit: str) -> str:
    """` (2.6 years)` for a long time, to go after it; else nothing."""
    years = value * (hours_in(unit) or 0.0) / HOURS_IN["years"]
    if not 1 <= years < math.inf or hours_in(unit) == HOURS_IN["years"]:
        return ""
    return f" ({number(rounded(years), 3)} {'year' if rounded(years) == 1 else 'years'})"


def duration(value: float, unit: str, digits: int = 6) -> str:
    """A time with its unit, and a long one in years too."""
    return with_unit(rounded(value, digits), unit) + in_years(value, unit)


def time_title(unit: str, what: str = "Time") -> str:
    return f"{what} ({unit})" if unit else what


def sentence_case(words: str) -> str:
    return words[:1].upper() + words[1:]


def listed(names: Sequence[str]) -> str:
    """`a, b and c`."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def counted(count: float, noun: str) -> str:
    """`1 failure`, `12 failures`."""
    return f"{count:,.0f} {noun}" if count == 1 else f"{count:,.0f} {noun}s"


def share(fraction: float) -> str:
    """A simulated or uncertain share, to the whole percent."""
    if fraction < 0.01:
        return "under 1%"
    return "over 99%" if fraction > 0.99 else f"{fraction:.0%}"


def chance(fraction: float) -> str:
    """A share with its article, to go before the word "chance"."""
    words = share(fraction)
    return f"an {words}" if words.startswith(("8", "11%", "18%", "under", "over")) else f"a {words}"


def printable(text: str) -> str:
    """With a replacement character for each lone surrogate, which no file can hold."""
    return text if text.isascii() else re.sub("[\ud800-\udfff]", "\ufffd", text)


def rounded_up(value: float, digits: int = 3) -> float:
    """Toward plus infinity, for a bound that must not be flattered."""
    if not value or not math.isfinite(value):
        return value
    step = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    return rounded(math.ceil(round(value / step, 6)) * step, 12)


def rounded_down(value: float, digits: int = 3) -> float:
    return -rounded_up(-value, digits)


def number_range(low: float, high: float) -> str:
    return f"{number(low, 2)} to {number(high, 2)}" if high < 100 else f"{number(low, 3)} to {number(high, 3)}"
