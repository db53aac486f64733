"""The columns beside the lives: stresses, groups, failure modes, ages at entry and the names of profiles."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from altcore.arrays import Array
from altcore.data.life import LifeData, holds_words
from altcore.data.names import find_name, looks_like_temperature, temperature_unit
from altcore.data.profile import Profile
from altcore.data.reading.account import Account, Doubt
from altcore.data.reading.assignment import profile_index, under_profiles
from altcore.data.reading.columns import headers, labels, stresses
from altcore.data.reading.columns.contents import Column
from altcore.data.reading.columns.covariates import covariates, is_measured
from altcore.data.reading.evidence import Evidence
from altcore.data.reading.layouts.filling import is_of_cycle, swing_and_peak
from altcore.data.reading.lives import Cells, Lives
from altcore.data.reading.profiles import group_column
from altcore.data.reading.weighing import Candidate
from altcore.errors import InputError, Question

SIDE_ROLES = ("mode", "entry", "profile", "lot")
_TEMPERATURE_UNITS = {"C": "Degrees Celsius", "K": "Kelvin", "F": "Degrees Fahrenheit", "": "It is not a temperature"}


class Beside:
    """`table` has a row for each of the lives. `names` has the name under which each column is a stress."""

    def __init__(self, evidence: Evidence, candidate: Candidate, lives: Lives, account: Account) -> None:
        self.evidence, self.candidate, self.lives, self.account = evidence, candidate, lives, account
        self.reading, self.cells = evidence.reading, Cells(evidence, account)
        if lives.rows is not None:
            self.cells.turn_to(evidence.table.take(lives.rows))
        self.table, self.groups = self.cells.table, list(evidence.groups)
        self.roles = {role: name for role in SIDE_ROLES if (name := evidence.stated.get(role))}
        self.names: dict[str, str] = {}
        timed = [name for role, name in candidate.roles.items() if role in ("time", "lower", "upper")]
        self.cells.stated_unit = next(filter(None, map(self.cells.unit_of, timed)), "")
        for role, is_it in (("entry", self._is_entry), ("profile", self._is_profile)):
            if role not in evidence.stated and (found := next(filter(is_it, self._free()), None)):
                self.roles[role] = found

    def others(self) -> list[str]:
        """The columns that have no part in the lives."""
        used = {name for name, role in self.candidate.by_column.items() if role != "stress"}
        return [name for name in self.table.columns if name not in used and name not in self.roles.values()]

    def _free(self) -> list[str]:
        return [name for name in self.others() if self.evidence.columns[name] in self.evidence.free]

    def _is_entry(self, name: str) -> bool:
        """A column "Entry" that runs 1, 2, 3 only numbers the rows."""
        column = self.evidence.columns[name]
        return headers.names_entry(name) and column.is_numeric and column.numbering < 2

    def _is_profile(self, name: str) -> bool:
        return headers.role_of(name) == "profile" and not self.evidence.columns[name].blank.all()

    def _may_be_stress(self, column: Column) -> bool:
        if column.name in self.evidence.ignored:
            return False
        if (chosen := self.reading.stresses) is not None:
            is_end = temperature_unit(column.name) and (column.speaks_of("low") or column.speaks_of("high"))
            return column.name in self.evidence.stresses or bool(is_end and any(map(is_of_cycle, chosen)))
        is_named_otherwise = headers.is_identifier(column.name) or (column.role and column.name != "T")
        return not is_named_otherwise or (column.names_stress and column.is_physical)

    def _must_be_stress(self, column: Column) -> bool:
        """Whether a bad cell in it is refused. What was measured at each failure is missing for the survivors."""
        is_only = all(other is column for other in self.evidence.level_columns)
        is_outcome = is_measured(column) or not (is_only or column.has_levels)
        return self.reading.stresses is not None or (column.names_stress and column.is_numeric and not is_outcome)

    def _stresses(self, needed: Array) -> tuple[dict[str, Array], dict[str, str]]:
        """The usable stresses, and why each other column is not one."""
        found, unusable, units = {}, {}, dict(self.reading.units)
        for name in [name for name in self.others() if name not in self.groups]:
            if not self._may_be_stress(column := self.evidence.columns[name]):
                unusable[name] = (
                    f"The column '{name}' was not read as a stress. Name it among the stresses when reading."
                )
                continue
            try:
                self.names[name], values = stresses.read_stress(self.table, self.cells.numbers, name, units, needed)
                found[self.names[name]] = values
            except InputError as error:
                if name in self.evidence.stresses and not column.is_numeric and not headers.looks_like_stress(name):
                    self.groups.append(name)
                elif self._must_be_stress(column):
                    raise
                unusable[name] = str(error)
        return found, unusable

    def _doubt_unit(self, column: str) -> None:
        name = self.names[column]
        if looks_like_temperature(name) and not temperature_unit(name) and not find_name(column, self.reading.units):
            question = Question(
                f"The column '{column}' has no unit. Which is it?", f"unit:{column}", _TEMPERATURE_UNITS
            )
            self.account.doubts.append(Doubt(column, question, None))

    def _with_stresses(self, data: LifeData, needed: Array) -> LifeData:
        found, unusable = self._stresses(needed)
        chosen, columns = (
            self.reading.stresses,
            {name: self.evidence.columns[each] for each, name in self.names.items()},
        )
        offered = covariates(columns) if chosen is None else []
        # Under a profile, the stress at failure only records the step that was reached.
        offered += [name for name, column in columns.items() if not needed.any() and column.speaks_of("reached")]
        cycle, ends = swing_and_peak(found) if chosen is None or any(map(is_of_cycle, chosen)) else ({}, [])
        if cycle:
            self.account.notes.append(f"'{ends[0]}' and '{ends[1]}' give each cycle's swing and peak.")
        for column in (column for column, name in self.names.items() if name not in offered or name in ends):
            self.account.roles[column] = "stress"
            self._doubt_unit(column)
        found = self.lives.stresses | found | cycle
        found = {name: values for name, values in found.items() if chosen is None or name not in ends}
        numeric = {name: values for name, values in found.items() if not holds_words(values)}
        found |= stresses.humidity_in_percent(numeric, self.account.cautions)
        self.account.cautions += stresses.temperature_doubts(
            {name: numeric[name] for name in numeric if name not in offered}
        )
        corrected = [
            pair for pair in self.names.items() if temperature_unit(pair[0]) not in (None, temperature_unit(pair[1]))
        ]
        offered = [name for name in found if name in (*offered, *ends)]
        return replace(data, stresses=found, unusable=unusable, covariates=tuple(offered), corrected=tuple(corrected))

    def _labels(self) -> dict[str, Array]:
        """Every column that could name groups or modes. Those that are said to must be readable as such."""
        required = [*self.groups, *filter(None, [self.roles.get("mode")])]
        status = [name for name in self.candidate.roles.values() if headers.names_modes(name)]
        found = {}
        for name in dict.fromkeys([*required, *status, *self.others()]):
            if (column := labels.read_labels(self.table.columns[name])) is not None:
                found[name] = column
            elif name in required:
                raise InputError(
                    f"The column '{name}' holds over {labels.MOST_GROUPS} different entries, too many for groups or "
                    "failure modes. Give it another role."
                )
        for name in self.groups:
            self.table.refuse(found[name] == "", name, "names no group. Fill it in, if need be with 'unknown'.")
        return found

    def _with_labels(self, data: LifeData) -> LifeData:
        found, mode = self._labels(), self.roles.get("mode", "")
        if "mode" not in self.evidence.stated:
            taken = [*self.groups, *self.evidence.ignored, *self.evidence.stresses]
            mode = labels.find_mode_column({name: found[name] for name in found if name not in taken}, data.failed)
        if mode:
            self.roles["mode"] = mode
            found[mode] = labels.as_whole_codes(found[mode])
        if mode and mode == self.candidate.roles.get("status"):
            found[mode] = np.where(data.failed, found[mode], "")
        each_mode = bool(mode and self.reading.each_mode)
        if mode and self.reading.each_mode is None:
            each_mode = labels.has_row_for_each_mode(self.table, found[mode], data.failed, data.count)
        if each_mode:
            self.table.refuse(found[mode] == "", mode, "names no mode, though each row is to be about one. Fill it in.")
            self.account.notes.append("Each unit has a row for every failure mode.")
        return replace(data, labels=found, mode_column=mode, each_mode=each_mode)

    def _with_entry(self, data: LifeData) -> LifeData:
        if not (name := self.roles.get("entry")):
            return data
        entry = np.nan_to_num(self.cells.times(name, optional=True))
        self.table.refuse(
            (entry > data.last_seen) | (data.failed & (entry == data.upper)),
            name,
            "is not before the unit's time. Give the time as the unit's whole age, with what it had run before it "
            "entered; or say that the column is to be ignored.",
        )
        return replace(data, lower=np.maximum(data.lower, entry), entry=entry if entry.any() else None)

    def _profile_index(self, profiles: Sequence[Profile]) -> Array | None:
        if not profiles:
            if "profile" in self.roles and not (
                self.reading.stresses or any(map(headers.looks_like_stress, self.others()))
            ):
                raise InputError(
                    f"The column '{self.roles['profile']}' names stress profiles. Give the table of profiles too."
                )
            return None
        for profile in profiles:
            if profile.time_unit and self.cells.stated_unit not in ("", profile.time_unit):
                raise InputError(
                    f"The profile's times are in {profile.time_unit}, and the data's in {self.cells.stated_unit}. "
                    "Convert them to one unit."
                )
            steps = {name: np.array([step.stress[name] for step in profile.steps]) for name in profile.steps[0].stress}
            self.account.cautions += stresses.temperature_doubts(steps)
        return profile_index(self.cells.numbers, self.roles.get("profile") or group_column(self.table), profiles)

    def data(self, profiles: Sequence[Profile]) -> LifeData:
        """With a row for each of the lives."""
        lives, index = self.lives, self._profile_index(profiles)
        data = LifeData(lives.lower, lives.upper, lives.count, time_unit=lives.time_unit)
        data = self._with_stresses(data, np.ones(len(data), dtype=bool) if index is None else index < 0)
        data = self._with_labels(self._with_entry(data))
        if index is not None:
            roles = self.candidate.roles
            timed = roles.get("upper") or roles.get("time") or self.candidate.across[0][0]
            data = under_profiles(self.table, timed, data, profiles, index)
        self.account.roles |= dict.fromkeys(self.groups, "group")
        self.account.roles |= {name: role for role, name in self.roles.items() if name not in self.candidate.by_column}
        return data
