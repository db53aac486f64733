"""From a table to life data, with an account of what became of each column."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from altcore.data.life import LifeData, holds_words
from altcore.data.names import find_name, temperature_unit
from altcore.data.profile import Profile
from altcore.data.reading.columns import headers, stresses, unused
from altcore.data.reading.files.table import Table
from altcore.data.reading.layouts.filling import filled_in
from altcore.data.reading.layouts.layout import Reading, column_named
from altcore.data.reading.layouts.read_outs import from_read_outs
from altcore.data.reading.rows import Rows
from altcore.errors import Caution, InputError

OTHER_ROLES = {"stress": "Stress", "group": "Group", "lives": "LifeDistribution at one stress", "": "Not used"}
_SHOWN_AS = {"exact": "time", "survived": "time"}


def _doubts(rows: Rows, data: LifeData) -> dict[str, Caution]:
    """By column: those that were not used and could matter, and those whose role is a guess."""
    found = {}
    for column in rows.layout.others:
        is_stress = column in rows.stress_names and (
            rows.reading.stresses is not None or headers.looks_like_stress(column)
        )
        if is_stress or column in rows.groups or find_name(column, rows.reading.ignore):
            continue
        if column == data.mode_column or (data.each_mode and headers.is_serial(column)):
            continue
        if doubt := unused.doubt_about(column, rows.table, rows.numbers, rows.layout, rows.failed):
            remedy = "Give it its role, or say that it is to be ignored."
            found[column] = Caution("column_ignored", f"The column '{column}' {doubt}. {remedy}")
    if pooled := unused.pooled_modes(data):
        found[data.mode_column] = pooled
    for role in rows.layout.guessed:
        message = (
            f"The column '{rows.roles[role]}' was read as the {headers.ROLES[role].lower()}, from its contents "
            "alone. Give it that role, or say that it is to be ignored."
        )
        found[rows.roles[role]] = Caution("role_guessed", message)
    return found


@dataclass(frozen=True)
class Account:
    """What became of each of the file's columns: a key of `headers.ROLES`, "stress", "lives", or "" if not used."""

    roles: dict[str, str]
    doubts: dict[str, Caution]
    notes: list[str]

    @property
    def sentence(self) -> str:
        titles = headers.ROLES | OTHER_ROLES
        columns = "; ".join(f"'{name}': {titles[role].lower()}" for name, role in list(self.roles.items())[:40])
        return " ".join([f"Columns read as: {columns}.", *self.notes])


def to_life_data(table: Table, reading: Reading, profiles: Sequence[Profile] = ()) -> tuple[LifeData, Account]:
    if not len(table):
        raise InputError("There are no rows of data. Give one row for each unit or group of units.")
    for name in reading.ignore:
        column_named(table, name)
    as_filed = list(table.columns)
    named = [*reading.columns.values(), *reading.ignore]
    table, conditions = filled_in(table, named, bool(profiles))
    if reading.stresses is not None:
        reading = replace(
            reading, stresses=[part for name in reading.stresses for part in conditions.get(name, [name])]
        )
    lot = reading.columns.get("lot")
    if read_outs := from_read_outs(table, reading):
        table = read_outs.table
        if not len(table):
            raise InputError("The read-outs have no units. Give each sample's size.")
        tidy = dict(zip(("lower", "upper", "count"), table.columns)) | {"time": "", "status": ""}
        tidy |= {role: name for role, name in reading.columns.items() if role in ("mode", "entry")}
        reading = replace(reading, columns=tidy, ignore=[*reading.ignore, *filter(None, [lot])])
    rows = Rows(table, reading)
    data = rows.wide() if rows.layout.levels else rows.long(profiles)
    if not len(data):
        raise InputError("Every row has a count of zero or no time. Give at least one unit.")
    measured = {name: column for name, column in data.stresses.items() if not holds_words(column)}
    measured = stresses.humidity_in_percent(measured, rows.cautions)
    data = replace(data, stresses={**data.stresses, **measured})
    cautions = rows.cautions + stresses.temperature_doubts(measured)
    for profile in profiles:
        cautions += stresses.temperature_doubts(
            {name: np.array([step.stress[name] for step in profile.steps]) for name in profile.steps[0].stress}
        )
    if table.skipped:
        more = f", and {len(table.skipped) - 5} more" if len(table.skipped) > 5 else ""
        cautions.append(Caution("rows_skipped", f"Not read as data: {', '.join(table.skipped[:5])}{more}."))
    roles = {name: _SHOWN_AS.get(role, role) for role, name in rows.roles.items()}
    roles |= dict.fromkeys(rows.layout.levels, "lives") | dict.fromkeys([*rows.stress_names, *conditions], "stress")
    roles |= dict.fromkeys(rows.groups, "group") | {data.mode_column: "mode"}
    roles |= read_outs.roles if read_outs else {}
    roles |= {lot: "lot"} if lot else {}
    notes = [*rows.notes, *([read_outs.note] if read_outs else [])]
    account = Account({name: roles.get(name, "") for name in as_filed}, _doubts(rows, data), notes)
    return replace(
        data,
        time_unit=rows.time_unit,
        warnings=tuple(dict.fromkeys([*cautions, *account.doubts.values()])),
        reading=account.sentence,
        corrected=tuple(
            (header, name)
            for header, name in rows.stress_names.items()
            if temperature_unit(header) not in (None, temperature_unit(name))
        ),
        unless_modelled={rows.stress_names.get(name, name): doubt for name, doubt in account.doubts.items()},
    ), account
