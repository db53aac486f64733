"""Column names: the unit that may end one, and finding a name however it was spelled."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

from altcore.arrays import Array
from altcore.errors import InputError

Value: TypeAlias = float | str  # a stress's number, or the name of a group
Amount = TypeVar("Amount", float, Array)

ABSOLUTE_ZERO = {"C": -273.15, "K": 0.0, "F": -459.67}
COLDEST_PLAUSIBLE_KELVIN = 205.0
CONDITION_CODES = {"use": 0.0, "normal": 0.0, "accelerated": 1.0}

_TEMPERATURE_UNITS = {
    alias: unit
    for unit, word in (("C", "celsius"), ("C", "centigrade"), ("K", "kelvin"), ("F", "fahrenheit"))
    for alias in (
        unit.lower(),
        word,
        *(prefix + end for prefix in ("°", "º", "deg", "degrees") for end in (unit.lower(), word)),
    )
} | {"℃": "C", "℉": "F"}
_OTHER_UNITS = {
    unit.lower(): unit for unit in ("V", "kV", "A", "mA", "W", "Hz", "Pa", "kPa", "MPa", "psi", "kpsi", "bar", "N", "g")
} | {"pct": "%", "percent": "%", "%": "%", "%rh": "%", "kv_per_mm": "kV/mm", "volts": "V", "kilovolts": "kV"}
_DIFFERENCE = re.compile(
    r"(?i)delta|swing|range|amplitude|excursion|differen|peak.?to.?peak|pk.?pk|[Δ∆]"
    r"|(?<![a-z])((d_?t(emp|case|[a-z]{0,2})|diff|span|rise|p2p)(?![a-z])|(?-i:dT))"
)
_HUMIDITY = re.compile(r"(?i)humid|(?<![a-z])rh(?![a-z])")
_BRACKETED = re.compile(r"(.*?)\s*[(\[（［【]\s*([^()\[\]（）]+?)\s*[)\]）］】]")
_SUFFIXED = re.compile(r"(.+?)(?:[_\s/,.-]+|(?=[°º℃℉%]))((?:°|º|deg |degrees )?\s?[^_\s/,.-]+(?:_per_\w+)?)")


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, str]:
    """`temperature_C`, `Temp [°C]` and `Time (h)` as (stem, unit). The unit is "" when there is none."""
    name = name.strip()
    if len(name) > 200:
        return name, ""
    if len(name) > 1 and (alone := _TEMPERATURE_UNITS.get(name.lower().replace(" ", "").replace("_", ""))):
        return name, alone
    bracketed = _BRACKETED.fullmatch(name)
    if match := bracketed or _SUFFIXED.fullmatch(name):
        spelled = match[2].lower().replace(" ", "")
        if unit := _TEMPERATURE_UNITS.get(spelled) or _OTHER_UNITS.get(spelled) or (match[2] if bracketed else ""):
            return match[1], unit
    return name, ""


def temperature_unit(name: str) -> str | None:
    unit = split_unit(name)[1]
    return unit if unit in ABSOLUTE_ZERO else None


def looks_like_temperature(name: str) -> bool:
    return temperature_unit(name) is not None or re.search(r"(?<![a-z])temp(?!o)", name.lower()) is not None


def to_kelvin(value: Amount, unit: str) -> Amount:
    above_zero = value - ABSOLUTE_ZERO[unit]
    return above_zero / 1.8 if unit == "F" else above_zero


def from_kelvin(kelvin: Amount, unit: str) -> Amount:
    return kelvin * (1.8 if unit == "F" else 1.0) + ABSOLUTE_ZERO[unit]


def _stem_key(name: str) -> str:
    key = re.sub(r"[\W_]+", "", split_unit(name)[0].casefold())
    return {"temp": "temperature", "volt": "voltage", "volts": "voltage"}.get(key, key)


def find_name(wanted: str, available: Iterable[str]) -> str | None:
    """The one available name that means `wanted`, whatever its case, spacing and way of writing the unit.

    Two temperature units match, so convert values with `convert`. Other units must agree or be absent.
    """
    names = list(available)
    if wanted in names:
        return wanted
    unit = split_unit(wanted)[1]
    same_stem = [name for name in names if _stem_key(name) == _stem_key(wanted)]
    same_unit = [name for name in same_stem if split_unit(name)[1] == unit]
    convertible = [
        name
        for name in same_stem
        if not unit or not split_unit(name)[1] or (temperature_unit(name) and temperature_unit(wanted))
    ]
    matches = same_unit or convertible
    return matches[0] if len(matches) == 1 else None


def convert(value: Any, source: str, target: str, is_swing: bool = False) -> Any:
    """A value of the column `source`, in the unit of the column `target`. A swing has no zero point to move."""
    old = temperature_unit(source)
    new = temperature_unit(target)
    if not old or not new or old == new or isinstance(value, str):
        return value
    zero = from_kelvin(to_kelvin(0.0, old), new) if is_swing or is_difference(source) else 0.0
    return from_kelvin(to_kelvin(value, old), new) - zero


def stress_number(name: str, value: float | str) -> float:
    """A stress given as a number, or as `use` or `accelerated`."""
    try:
        return float(CONDITION_CODES.get(value.strip().lower(), value) if isinstance(value, str) else value)
    except (TypeError, ValueError):
        raise InputError(f"{name} is given as {value!r}. Give a number, or 'use' or 'accelerated'.") from None


def stress_or_group(name: str, value: Value) -> Value:
    """A number if it can be read as one; any other word names a group."""
    try:
        return stress_number(name, value)
    except InputError:
        if isinstance(value, str) and value.strip():
            return value.strip()
        raise


def group_name(value: Value) -> str:
    """A group's name is text, whether words or numbers tell the groups apart."""
    return str(value).strip() if isinstance(value, str) else f"{value:.12g}"


def unit_symbol(name: str) -> str:
    unit = split_unit(name)[1]
    return f"°{unit}" if unit in ("C", "F") else unit


def axis_title(name: str) -> str:
    """`temperature_C` as `Temperature (°C)`."""
    stem = split_unit(name)[0].replace("_", " ")
    symbol = unit_symbol(name)
    return stem[:1].upper() + stem[1:] + (f" ({symbol})" if symbol else "")


def describe_stress(name: str, value: Value) -> str:
    """`130 °C`, `stress 1.5`, `accelerated` or `supplier North`."""
    if isinstance(value, str):
        return f"{value} {unit_symbol(name)}" if unit_symbol(name) else f"{name.replace('_', ' ')} {value}"
    if symbol := unit_symbol(name):
        return f"{value:.6g} {symbol}"
    if name.lower() == "condition" and value in (0, 1):
        return "accelerated" if value else "use"
    return f"{name} {value:.6g}"


def is_difference(name: str) -> bool:
    """Whether a temperature column's name says that it holds a swing, which has no zero point."""
    return _DIFFERENCE.search(name) is not None


def is_humidity(name: str) -> bool:
    """Whether a column holds a relative humidity, in percent or as a fraction."""
    return _HUMIDITY.search(name) is not None and split_unit(name)[1] in ("", "%")
