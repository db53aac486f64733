"""From a table to life data, with an account of what became of each column."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from altcore.data.life import LifeData
from altcore.data.profile import Profile
from altcore.data.reading.account import Account, Doubt
from altcore.data.reading.answers import Reading, column_named
from altcore.data.reading.beside import Beside
from altcore.data.reading.columns import headers, unused
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.evidence import Evidence, combined, sampled
from altcore.data.reading.files.hidden import as_shown
from altcore.data.reading.files.table import Table
from altcore.data.reading.layouts import look_alikes
from altcore.data.reading.layouts.catalogue import LAYOUTS
from altcore.data.reading.layouts.filling import filled_in
from altcore.data.reading.weighing import Candidate, choose
from altcore.errors import Caution, InputError, Question


def _refuse_mixed_units(table: Table) -> None:
    for name in (name for name in table.columns if "unit" in name.casefold()):
        units = {headers.time_unit_of(f"time ({cell})") for cell in set(table.columns[name][:5000].tolist())}
        if len(units) > 1 and "" not in units:
            raise InputError(
                f"The column '{name}' gives times in {' and '.join(sorted(units))}. Convert them to one unit."
            )


def _in_terms_of(reading: Reading, table: Table, conditions: dict[str, list[str]]) -> Reading:
    """With a column of conditions as its stresses. A time beside a lower end alone is the upper end."""
    columns = dict(reading.columns)
    has_upper = "upper" in columns or any(headers.role_of(name) == "upper" for name in table.columns)
    if columns.get("lower") and columns.get("time") and not has_upper:
        columns["upper"] = columns.pop("time")
    chosen = reading.stresses and [part for name in reading.stresses for part in conditions.get(name, [name])]
    return replace(reading, columns=columns, stresses=chosen)


def _doubts(beside: Beside, data: LifeData) -> list[Doubt]:
    """About the columns that were not used, judged on a sample of a long table."""
    evidence, roles = beside.evidence, beside.account.roles
    names = [name for name in beside.others() if not roles.get(name) and name not in evidence.ignored]
    names = [name for name in names if not (data.profiles and evidence.columns[name].speaks_of("reached"))]
    rows = sampled(len(data))
    sample = data.take(rows[data.count[rows] > 0])
    if not names or not len(sample):
        return []
    columns = [Column(name, beside.table.columns[name][rows[data.count[rows] > 0]]) for name in names]
    known = [values for name, values in sample.stresses.items() if name not in data.covariates]
    known += [sample.labels[name] for name in beside.groups]
    known += [] if sample.profile_index is None else [sample.profile_index]
    level = combined((pd.factorize(values, use_na_sentinel=False)[0] for values in known), len(sample))
    return unused.Unused(columns, sample, level, beside.candidate).doubts()


def _guessed(evidence: Evidence, candidate: Candidate) -> list[Doubt]:
    """A status or a count that its header gives no hint of."""
    found = []
    for role, name in candidate.roles.items():
        column = evidence.columns[name]
        is_count = role == "count" and not (column.role or headers.may_be_count(name) or column.speaks_of("units"))
        if is_count and role not in evidence.stated:
            words = f"The column '{name}' was read as the number of units, from its contents alone."
            question = Question(f"{words} Is that right?", f"role:{name}", {role: "Yes", "": "No: ignore it"})
            remedy = "Give it that role, or say that it is to be ignored."
            found.append(Doubt(name, question, Caution("role_guessed", f"{words} {remedy}")))
    return found


def read_life_data(table: Table, profiles: Sequence[Profile], reading: Reading, account: Account) -> LifeData:
    """For `examine` or `settled`, which pass the last two."""
    for name in reading.ignore:
        column_named(table, name)
    as_filed = list(table.columns)
    table, conditions = filled_in(as_shown(table, reading, account, may_warn=True), reading, bool(profiles))
    _refuse_mixed_units(table)
    evidence = Evidence(table, _in_terms_of(reading, table, conditions), bool(profiles))
    candidate = choose(evidence, LAYOUTS, account)
    beside = Beside(evidence, candidate, LAYOUTS[candidate.layout].read(evidence, candidate, account), account)
    data = beside.data(profiles)
    if not data.count.any():
        raise InputError("Every row has a count of zero or no time. Give at least one unit.")
    account.doubts += [*_guessed(evidence, candidate), *look_alikes.doubt_steps(evidence, candidate)]
    account.doubts += [doubt for doubt in _doubts(beside, data) if doubt.column in as_filed]
    account.roles = {name: account.roles.get(name, "stress") for name in as_filed}
    account.settle(LAYOUTS[candidate.layout].roles, candidate.roles)
    data = (data if data.count.all() else data.take(data.count > 0)).grouped_by(beside.groups)
    lapsing = {beside.names.get(each.column, each.column): each.caution for each in account.doubts if each.caution}
    if pooled := unused.pooled_modes(data):
        lapsing[data.mode_column] = pooled
    cautions = [*account.cautions, *(doubt.caution for doubt in account.doubts if doubt.caution), *lapsing.values()]
    return replace(
        data,
        warnings=tuple(dict.fromkeys(cautions)),
        reading=account.sentence,
        unless_modelled={name: each for name, each in lapsing.items() if each.code == "column_ignored"},
    )
