"""Which stress profile each row ran under."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.data.names import convert, find_name
from altcore.data.profile import Profile
from altcore.data.reading.columns.numbers import NumberReader
from altcore.data.reading.files.table import Table, show
from altcore.data.times import just_after
from altcore.errors import InputError


def profile_index(numbers: NumberReader, column: str | None, profiles: Sequence[Profile]) -> Array:
    """-1 for a row at constant stress."""
    table = numbers.table
    if not column or not any(profile.name for profile in profiles):
        if len(profiles) > 1:
            raise InputError(
                "There are several profiles, so the data need a column 'profile' that names each row's. Add it."
            )
        own = [find_name(name, table.columns) for name in profiles[0].steps[0].stress]
        # Rows with a stress of their own ran at it, unless all have one: then it only records the step reached.
        given = (
            np.all([~numbers.raw(name).missing for name in own if name], axis=0)
            if all(own)
            else np.zeros(len(table), dtype=bool)
        )
        return np.where(given & ~given.all(), -1, 0)
    position, cells = pd.factorize(table.columns[column], use_na_sentinel=False)
    known = {profile.name.casefold(): index for index, profile in enumerate(profiles)} | {"": -1}
    index = np.array([known.get(show(cell).casefold(), -2) for cell in cells])[position]
    table.refuse(
        index == -2,
        column,
        f"names no profile. The profiles are: {', '.join(profile.name for profile in profiles)}.",
    )
    return index


def under_profiles(table: Table, column: str, data: LifeData, profiles: Sequence[Profile], index: Array) -> LifeData:
    """`column` is the one to blame for a time that is too late."""
    ends = np.array([*(profile.end for profile in profiles), np.inf])[index]
    table.refuse(
        data.last_seen > just_after(ends),
        column,
        "is after the stress profile ends. Extend the profile, or correct the time.",
    )
    found = {}
    for name in profiles[0].steps[0].stress:
        own = find_name(name, data.stresses)
        if own is None and (index < 0).any():
            raise InputError(
                f"Row {table.rows[np.argmax(index < 0)]} has no profile and no {name}. Give it one of the two."
            )
        found[name] = np.where(index < 0, convert(data.stresses[own], own, name) if own else np.nan, np.nan)
    # A stress that the profiles don't mention, such as a fixed humidity, joins each row's profile.
    extra = {
        name: values
        for name, values in data.stresses.items()
        if not find_name(name, found) and np.isfinite(values).all() and name not in data.covariates
    }
    keys, row_key = np.unique(np.column_stack([index, *extra.values()])[index >= 0], axis=0, return_inverse=True)
    merged = [profiles[int(key[0])].holding(dict(zip(extra, key[1:].tolist()))) for key in keys]
    position = np.full(len(index), -1)
    position[index >= 0] = row_key.ravel()
    found |= {name: np.where(index < 0, values, np.nan) for name, values in extra.items()}
    return replace(
        data, stresses=found, covariates=(), profiles=tuple(merged), profile_index=position if merged else None
    )
