"""Stress columns."""

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data import names
from altcore.data.reading.columns.numbers import NumberReader
from altcore.data.reading.files.table import Table, show
from altcore.errors import Caution, InputError

_HOTTEST_PLAUSIBLE_KELVIN = 1500.0


def _condition_codes(column: Array) -> Array:
    position, cells = pd.factorize(column, use_na_sentinel=False)
    return np.array([names.CONDITION_CODES.get(show(cell).casefold(), np.nan) for cell in cells])[position]


def holds_conditions(column: Array) -> bool:
    return bool(np.isfinite(_condition_codes(column[:2000])).any())


def with_unit(name: str, units: dict[str, str], carried: str = "") -> str:
    """The stress's name, ending in the unit that the user gave or that its cells carry."""
    given = names.find_name(name, units)
    stem, own_unit = names.split_unit(name)
    unit = "" if own_unit else carried
    if given:
        unit = units[given]
    if given and unit and not names.split_unit(f"x_{unit}")[1]:
        raise InputError(f"The unit of {name} is given as '{unit}'. For a temperature give C, K or F.")
    if not unit:
        return name
    return f"{stem}_pct" if unit == "%" else f"{stem}_{unit}"


def read_stress(
    table: Table, numbers: NumberReader, column: str, units: dict[str, str], needed: Array
) -> tuple[str, Array]:
    """The stress's name and values. Only the `needed` rows must have one."""
    if holds_conditions(table.columns[column]):
        values = _condition_codes(table.columns[column])
        table.refuse(np.isnan(values) & needed, column, "is neither 'use' nor 'accelerated'. Write one of the two.")
        return column, values
    values = numbers.values(column, "stress", optional=True)
    table.refuse(np.isnan(values) & needed, column, "gives no stress. Fill it in.")
    name = with_unit(column, units, numbers.unit(column))
    if unit := names.temperature_unit(name):
        remedy = (
            f"is at or below absolute zero ({names.ABSOLUTE_ZERO[unit]:g} {names.unit_symbol(name)}). Correct the "
            "value or the unit."
        )
        table.refuse(values <= names.ABSOLUTE_ZERO[unit], column, remedy)
    return name, values


def humidity_in_percent(stresses: dict[str, Array], cautions: list[Caution]) -> dict[str, Array]:
    """A spreadsheet cell that shows 85% holds 0.85."""
    for name, values in stresses.items():
        if not names.is_humidity(name):
            continue
        fractions = values[(values > 0) & (values < 1)]
        if len(fractions) and (values > 1).any():
            message = (
                f"{name} holds both {fractions[0]:g} and {np.nanmax(values):g}. If {fractions[0]:g} stands for "
                f"{100 * fractions[0]:g}%, the answer is wrong: give every humidity in the same way."
            )
            cautions.append(Caution("humidity_as_fraction", message))
        elif names.split_unit(name)[1] == "%" and (values <= 1).all():
            stresses[name] = 100 * values
            message = (
                f"{name} holds values up to {values.max():g}, which were read as fractions: {100 * values.max():g}%."
            )
            cautions.append(Caution("humidity_as_fraction", message))
    return stresses


def temperature_doubts(stresses: dict[str, Array]) -> list[Caution]:
    doubts = []
    for name, values in stresses.items():
        if (unit := names.temperature_unit(name)) and not names.is_difference(name):
            kelvin = names.to_kelvin(values, unit)
            odd = values[(kelvin < names.COLDEST_PLAUSIBLE_KELVIN) | (kelvin > _HOTTEST_PLAUSIBLE_KELVIN)]
            if len(odd):
                celsius = f", which is {names.to_kelvin(odd[0], unit) - 273.15:.0f} °C" if unit != "C" else ""
                message = (
                    f"{name} includes {names.describe_stress(name, odd[0])}{celsius}. That is unusual for a life "
                    "test: check the unit."
                )
                doubts.append(Caution("implausible_temperature", message))
    return doubts
