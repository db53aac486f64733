"""Numbers as an engineer reads them."""

import math


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def probability(value: float | None) -> str:
    """With enough digits to tell 0.99995 from 1."""
    if value is None or not 0.99 < value <= 1:
        return number(value)
    return f"{value:.{min(12, 2 - math.floor(math.log10(1 - value)))}f}" if 1 - value > 1e-12 else "1"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def with_unit(value: float | None, unit: str) -> str:
    return f"{number(value)} {unit}".strip()


def time_title(unit: str, what: str = "Time") -> str:
    return f"{what} ({unit})" if unit else what
