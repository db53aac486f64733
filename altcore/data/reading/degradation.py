"""From a table to degradation data: which readings are of one unit, and what the unaged ones count for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from altcore.arrays import Array, quiet
from altcore.data.degradation import AnyData, DegradationData
from altcore.data.life import LifeData
from altcore.data.profile import Profile
from altcore.data.reading.account import Account
from altcore.data.reading.answers import Reading
from altcore.data.reading.beside import Beside
from altcore.data.reading.columns import headers
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.evidence import Evidence, combined
from altcore.data.reading.files.hidden import as_shown
from altcore.data.reading.files.table import Table, is_empty
from altcore.data.reading.layouts.filling import filled_in
from altcore.data.reading.layouts.measured import LAYOUTS, SUMMARY, Measured, age_in, sides_in
from altcore.data.reading.life_data import read_life_data
from altcore.data.reading.lives import Lives
from altcore.data.reading.weighing import Candidate, choose
from altcore.errors import Caution, InputError, Question
from altcore.wording import counted, listed

ANY_LAYOUT = "measurements"
TESTS = {"repeated": "Each unit was read several times", "destructive": "Each reading is of a specimen of its own"}
_PLAINLY_ALIKE = 1e-4  # the p-value below which a row's or a column's readings are taken to be one unit's


def _codes(values: Array) -> Array:
    return pd.factorize(values, use_na_sentinel=False)[0]


def _level(evidence: Evidence, found: Measured) -> Array:
    """A code for each reading's stresses as they are filed, and -1 where one of them is blank."""
    rows, table = found.ages.rows, evidence.table
    columns = [c for c in evidence.level_columns if not headers.level_of(c.name) and c.name != found.value_name]
    cells = [table.columns[column.name][rows] for column in columns if not column.is_timed]
    level = combined(map(_codes, [*cells, *found.ages.stresses.values()]), len(found.value))
    return np.where(np.any([is_empty(each) for each in cells], axis=0), -1, level)


def _rows_of(found: Measured, rows: Array) -> Measured:
    ages = found.ages
    assert ages.rows is not None
    stresses = {name: column[rows] for name, column in ages.stresses.items()}
    unit = None if found.unit is None else found.unit[rows]
    kept = Lives(ages.lower[rows], ages.upper[rows], ages.count[rows], ages.time_unit, ages.rows[rows], stresses)
    return replace(found, ages=kept, value=found.value[rows], status=found.status[rows], unit=unit)


@quiet
def _follow_their_units(found: Measured, level: Array, unit: Array) -> bool:
    """Whether the readings under one name are plainly more alike than others of their age and stress."""
    cell = combined([level + 1, _codes(found.ages.lower)], len(level))
    left = found.value - (np.bincount(cell, found.value) / np.bincount(cell))[cell]
    between = (np.bincount(unit, left) ** 2 / np.bincount(unit)).sum()
    names, spare = unit.max() + 1 - len(np.unique(level)), len(left) - cell.max() - 1
    return (
        0 < names < spare
        and special.betainc((spare - names) / 2, names / 2, 1 - between / (left @ left)) < _PLAINLY_ALIKE
    )


def _apart(names: Array, level: Array, time: Array) -> Array:
    """Names that start afresh at each level, as 1 to 10 often do, are made to differ."""
    frame = pd.DataFrame({"name": names, "level": level, "time": time})
    aged = frame[time > 0].groupby(["name", "level"])["time"].agg(["min", "max"]).reset_index()
    if not aged["name"].duplicated().any():
        return names
    by_name = aged.groupby("name")
    if len(stepped := by_name["min"].max().index[by_name["min"].max() > by_name["max"].min()]):
        raise InputError(
            f"The stress of the unit {stepped[0]} changes between its readings, and a degradation fit needs each at "
            "one stress. If these are different units, give them different names."
        )
    is_filed = (time > 0) | np.isin(level, aged["level"])
    if (~is_filed & (frame["time"].groupby(frame["name"]).shift(-1) == 0)).any():
        raise InputError(
            "The units' names recur at each level, so a reading at time 0 without its level could be any of theirs. "
            "Give those rows their unit's stress, or give each unit a name of its own."
        )
    own = frame["level"].where(is_filed).groupby(frame["name"]).bfill().groupby(frame["name"]).ffill().fillna(-1)
    return np.char.add(names, np.char.add(" / ", (_codes(own.to_numpy()) + 1).astype(str)))


def _units(found: Measured, level: Array, reading: Reading) -> Array | None:
    test = reading.one_of("test", TESTS)
    if test == "repeated" and found.unit is None:
        raise InputError("A repeated test needs a column that names each reading's unit. Give a column that role.")
    if test == "destructive" or found.unit is None:
        return None
    if len(np.unique(found.unit)) == len(found.unit) and not found.is_named and test is None:
        return None
    names = _apart(found.unit, level, found.ages.lower)
    unit = _codes(names)
    if unit.max() + 1 == len(unit):
        if test is None and not found.is_named:
            return None
        words = (
            "Each unit has one reading, so this can't be a repeated test. If each was read once, it is a destructive"
        )
        more = "test. If they were read again, give all of a unit's readings the same name."
        raise Question(f"{words} {more}", "test", {"destructive": TESTS["destructive"]})
    if test is None and not found.is_named and not _follow_their_units(found, level, unit):
        raise Question("Were the same units read at every time, or was each specimen read once?", "test", TESTS)
    return names


def _without_summaries(found: Measured, account: Account) -> Measured:
    names = [] if found.unit is None else [name for name in pd.unique(found.unit).tolist() if SUMMARY.search(name)]
    if found.unit is None or not names or (is_summary := np.isin(found.unit, names)).mean() > 0.5:
        return found
    account.cautions.append(Caution("rows_skipped", f"Left out, as summaries and not units: {listed(names[:6])}."))
    return _rows_of(found, ~is_summary)


def _check_read_twice(found: Measured, evidence: Evidence, account: Account) -> None:
    """Two readings of one unit at one age may be of different things."""
    if found.unit is None:
        return
    visit = combined([_codes(found.unit), _codes(found.ages.lower)], len(found.unit))
    if not (again := len(visit) - visit.max() - 1):
        return
    for column in (each for each in evidence.free if not each.is_numeric and each.has_levels and not each.blank.any()):
        apart = combined([visit, _codes(evidence.table.columns[column.name][found.ages.rows])], len(visit))
        if apart.max() - visit.max() > len(visit) / 4:
            raise InputError(
                f"A unit has a reading for each '{column.name}' at one time. If those are different measurements, keep "
                "the rows of one; if not, say that the column is to be ignored."
            )
    message = f"{counted(again, 'reading')} repeat a unit and a time, and count as further measurements of it."
    account.cautions.append(Caution("role_guessed", message))


def _unread(table: Table, candidate: Candidate, evidence: Evidence, account: Account) -> list[Caution]:
    """In a wide table, columns of numbers that stand among the readings and are not used."""
    names = list(table.columns)
    later = names[names.index(candidate.across[0][0]) :] if candidate.across else []
    left = [
        f"'{name}'"
        for name in later
        if not account.roles.get(name) and evidence.columns[name] in evidence.free and evidence.columns[name].is_numeric
    ]
    message = f"Not read: {listed(left)}. If those are readings, head them like the others; if not, have them ignored."
    return [Caution("column_ignored", message)] if left else []


def _counted_once(found: Measured, level: Array, account: Account) -> Array:
    """The rows to keep. Unaged specimens are often listed again under each stress."""
    is_unaged = found.ages.lower == 0
    at_levels = [np.sort(found.value[is_unaged & (level == each)]) for each in np.unique(level[is_unaged])]
    if len(at_levels) < 2 or len(at_levels[0]) < 2 or not np.ptp(at_levels[0]):
        return np.ones(len(level), dtype=bool)
    if not all(np.array_equal(each, at_levels[0]) for each in at_levels):
        return np.ones(len(level), dtype=bool)
    message = f"The same {len(at_levels[0])} unaged readings stand under {len(at_levels)} levels, and count once."
    account.cautions.append(Caution("rows_skipped", message))
    return ~is_unaged | (level == level[is_unaged][0])


def _filed_under(found: Measured) -> Measured:
    """An unaged reading has no stress. It takes that of its unit, or else that of any aged reading."""
    is_aged = found.ages.lower > 0
    if not is_aged.any():
        raise InputError("Every reading is at time 0, so nothing shows how the value moves. Add later readings.")
    source = np.full(len(is_aged), np.argmax(is_aged))
    if found.unit is not None:
        unit = _codes(found.unit)
        source[unit[is_aged]] = np.flatnonzero(is_aged)
        source = source[unit]
    ages = _rows_of(found, np.where(is_aged, np.arange(len(is_aged)), source)).ages
    return replace(found, ages=replace(ages, lower=found.ages.lower))


def _set_stresses(ages: LifeData, beside: Beside, unit: Array | None) -> LifeData:
    """What was measured beside the value is no stress. A column with a few levels that units keep to is one."""

    def is_kept_to(column: Array) -> bool:
        return unit is None or combined([_codes(unit), _codes(column)], len(unit)).max() == _codes(unit).max()

    columns = {name: beside.evidence.columns[each] for each, name in beside.names.items()}
    set_ones = [name for name in ages.stresses if name not in ages.covariates]
    if changing := [name for name in set_ones if not is_kept_to(ages.stresses[name])]:
        raise InputError(
            f"{changing[0]} changes between the readings of one unit, and a degradation fit needs each unit at one "
            "stress. Give the set value, or say that the column is to be ignored."
        )
    is_set = {
        name: name in columns and columns[name].has_levels and columns[name].is_physical and is_kept_to(column)
        for name, column in ages.stresses.items()
        if name in ages.covariates
    }
    beside.account.roles |= {columns[name].name: "stress" for name in is_set if is_set[name]}
    loose = {name: f"The column '{name}' was not read as a stress. Name it among the stresses." for name in is_set}
    return replace(
        ages,
        stresses={name: column for name, column in ages.stresses.items() if is_set.get(name, True)},
        unusable={**ages.unusable, **{name: why for name, why in loose.items() if not is_set[name]}},
        labels={name: each for name, each in ages.labels.items() if name not in beside.evidence.ignored},
        covariates=(),
        mode_column="",
        entry=None,
    )


def read_measurements(table: Table, reading: Reading, account: Account) -> DegradationData:
    """For `examine` or `settled`, which pass the last two."""
    roles = {"serial" if role == "unit" else role: name for role, name in reading.columns.items()}
    reading = replace(reading, columns=roles, layout=None if reading.layout == ANY_LAYOUT else reading.layout)
    as_filed = list(table.columns)
    table, conditions = filled_in(as_shown(table, reading, account, may_warn=True), reading, False)
    stresses = reading.stresses and [part for name in reading.stresses for part in conditions.get(name, [name])]
    evidence = Evidence(table, replace(reading, stresses=stresses))
    candidate = choose(evidence, LAYOUTS, account)
    found = LAYOUTS[candidate.layout].read(evidence, candidate, account)
    if missed := int(np.isnan(found.value).sum()):
        account.notes.append(f"{counted(missed, 'empty cell')} among the readings: taken as missed.")
    found = _without_summaries(_rows_of(found, np.isfinite(found.value)), account)
    level = _level(evidence, found)
    found = replace(found, unit=_units(found, level, reading))
    _check_read_twice(found, evidence, account)
    if found.unit is None:
        found = _rows_of(found, _counted_once(found, level, account))
    account.notes.append(f"{TESTS['destructive' if found.unit is None else 'repeated']}.")
    found = _filed_under(found)
    beside = Beside(evidence, candidate, found.ages, account)
    ages = _set_stresses(beside.data(()), beside, found.unit).grouped_by(beside.groups)
    account.cautions += _unread(table, candidate, evidence, account)
    account.roles = {name: account.roles.get(name, "stress") for name in as_filed}
    account.settle(LAYOUTS[candidate.layout].roles, candidate.roles)
    ages = replace(ages, warnings=tuple(dict.fromkeys(account.cautions)), reading=account.sentence)
    return DegradationData(ages, found.value, found.status, found.unit, found.value_name)


def _is_tidy(table: Table) -> bool:
    """With the columns time and value, and no status of failure; or with fractions under headers from `0 h` up."""
    columns = [Column(name, cells[:5000]) for name, cells in table.columns.items()]
    by_role = {column.role: column for column in columns}
    if "time" in by_role and any(column.name.casefold() == "value" for column in columns):
        return "status" not in by_role or sides_in(by_role["status"])
    by_age = {age[0]: column for column in columns if (age := age_in(column.name)) and column.is_numeric}
    return len(by_age) > 2 and 0 in by_age and bool(by_age[0].given.any()) and not by_age[max(by_age)].is_whole


def read_any_test(table: Table, profiles: Sequence[Profile], reading: Reading, account: Account) -> AnyData:
    """Measurements, if the user or the headers say so. Where they only seem to be, the reader of lives asks."""
    if reading.layout is None:
        is_measured = bool(reading.columns.get("value") or reading.test) or _is_tidy(table)
    else:
        is_measured = reading.layout in (ANY_LAYOUT, *LAYOUTS)
    if not is_measured:
        return read_life_data(table, profiles, reading, account)
    if profiles:
        raise InputError("A degradation fit needs each unit at one constant stress. Remove the stress profile.")
    return read_measurements(table, reading, account)
