"""Life data: weighted rows, each under a constant stress or a stress profile."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.names import Value, convert, find_name, group_name
from altcore.data.profile import Profile, Step
from altcore.display import Displayed
from altcore.errors import Caution, InputError
from altcore.wording import counted, listed

if TYPE_CHECKING:
    from altcore.data.scheme import Scheme

MODE = "mode"  # among a level's stresses: the one failure mode that its rows are about


def holds_words(column: Array) -> bool:
    return column.dtype.kind == "U"


def _level_column(levels: list[Profile], name: str) -> Array:
    """One stress at each level. It is NaN under a profile, though a group keeps its name there."""
    values = [profile.steps[0].stress[name] for profile in levels]
    if any(isinstance(value, str) for value in values):
        return np.array([group_name(value) for value in values])
    return np.where([profile.is_constant for profile in levels], np.array(values), np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class LifeData(Displayed):
    """Rows of lives. `read_data` and `simulate` make these.

    Args:
        lower: The last age at which each row was known to work; 0 for a failure before the first inspection.
        upper: The age by which it had failed: equal to `lower` for an exact failure, and infinite for a survivor.
        count: The units that each row stands for.
        stresses: A column for each stress; NaN in a row that ran under a profile.
        profiles: The stress profiles.
        profile_index: Each row's place among them, or -1 for a constant stress.
        time_unit: Such as "h".
        scheme: How the test was stopped, if that was given.
        unusable: Why each other column can't serve as a stress.
        warnings: The doubts about how the file was read.
        reading: What each column of the file was taken for.
        unless_modelled: The warnings that lapse if their column is used.
        entry: The age at which each row came under observation.
        labels: The columns that could name groups, as text. A model with such a factor moves it among the stresses.
        mode_column: The one of `labels` that names how each failure came about.
        each_mode: Whether every unit has a row for each mode, which says nothing of the other modes.
        corrected: The header and the stress's name, for each temperature whose header gave the wrong unit.
        covariates: Those of `stresses` that were not plainly set, such as a diameter. No model takes them unasked.
    """

    lower: Array
    upper: Array
    count: Array
    stresses: Mapping[str, Array] = field(default_factory=dict)
    profiles: tuple[Profile, ...] = ()
    profile_index: Array | None = None
    time_unit: str = ""
    scheme: Scheme | None = None
    unusable: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[Caution, ...] = ()
    reading: str = ""
    unless_modelled: Mapping[str, Caution] = field(default_factory=dict)
    entry: Array | None = None
    labels: Mapping[str, Array] = field(default_factory=dict)
    mode_column: str = ""
    each_mode: bool = False
    corrected: tuple[tuple[str, str], ...] = ()
    covariates: tuple[str, ...] = ()
    event: ClassVar[str] = "failure"  # what `events` counts

    @classmethod
    def from_levels(
        cls, levels: Iterable[Profile], level: Array, lower: Array, upper: Array, count: Array, **rest: Any
    ) -> LifeData:
        """Rows that point into a list of levels."""
        levels = list(levels)
        varying = np.array([not profile.is_constant for profile in levels])
        stresses = {name: _level_column(levels, name)[level] for name in levels[0].steps[0].stress}
        profiles = tuple(profile for profile in levels if not profile.is_constant)
        index = np.where(varying, np.cumsum(varying) - 1, -1)[level] if profiles else None
        return cls(
            lower=lower, upper=upper, count=count, stresses=stresses, profiles=profiles, profile_index=index, **rest
        )

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def failed(self) -> Array:
        return np.isfinite(self.upper)

    @cached_property
    def exact(self) -> Array:
        return self.lower == self.upper

    @property
    def ages(self) -> LifeData:
        """When, and under what stresses, each row was observed. Every kind of test has this."""
        return self

    def as_lives(self, purpose: str) -> LifeData:
        """For a `purpose` that needs failure times. Other kinds of test refuse."""
        return self

    @cached_property
    def last_seen(self) -> Array:
        """The time each row was found failed or last seen running."""
        return np.where(self.failed, self.upper, self.lower)

    @cached_property
    def entry_ages(self) -> Array:
        """`entry`, or zeros where there is none."""
        return np.zeros(len(self)) if self.entry is None else self.entry

    @property
    def modes(self) -> Array | None:
        """Each row's failure mode as the file names it; "" where it names none."""
        return self.labels.get(self.mode_column)

    @property
    def units(self) -> int:
        """The number of units on test."""
        return int(self.count.sum())

    @cached_property
    def failures(self) -> int:
        """The number that failed."""
        return int(self.count @ self.failed)

    @property
    def events(self) -> int:
        """The observations from which life is estimated: here, the failures."""
        return self.failures

    def warning_of(self, doubt: Caution) -> LifeData:
        """The same data, with one more warning."""
        return replace(self, warnings=(*self.warnings, doubt))

    def warnings_for(self, stresses: Iterable[str], has_modes: bool) -> list[Caution]:
        """The warnings that hold for a model with these `stresses`, which tells modes apart if it `has_modes`."""
        columns = [find_name(name, self.unless_modelled) for name in stresses]
        if has_modes:
            columns.append(self.mode_column)
        standing = {doubt for name, doubt in self.unless_modelled.items() if name not in columns}
        lapsed = set(self.unless_modelled.values()) - standing
        return [warning for warning in self.warnings if warning not in lapsed]

    @cached_property
    def level(self) -> Array:
        """Each row's level: constant stresses in ascending order, then the profiles."""
        code = np.zeros(len(self), dtype=np.intp)
        keys = [] if self.profile_index is None else [self.profile_index]
        for position, column in enumerate([*keys, *self.stresses.values()]):
            values, rank = np.unique(column, return_inverse=True)
            code = rank if position == 0 else np.unique(code * len(values) + rank, return_inverse=True)[1]
        return code

    @cached_property
    def level_rows(self) -> Array:
        """One row of each level."""
        rows = np.zeros(self.level.max(initial=-1) + 1, dtype=np.intp)
        rows[self.level] = np.arange(len(self))
        return rows

    @cached_property
    def levels(self) -> tuple[Profile, ...]:
        """Each constant stress, as a profile of one step, and then each profile."""
        return tuple(map(self.profile_of_level, range(len(self.level_rows))))

    def profile_of_level(self, level: int) -> Profile:
        row = self.level_rows[level]
        if self.profile_index is not None and self.profile_index[row] >= 0:
            return self.profiles[self.profile_index[row]]
        return Profile((Step(0.0, {name: column[row].item() for name, column in self.stresses.items()}),))

    def per_level(self, values: Array) -> Array:
        return np.bincount(self.level, values, minlength=len(self.level_rows))

    def longest_times(self) -> Array:
        """The last time that any unit was seen, at each level."""
        longest = np.zeros(len(self.level_rows))
        np.maximum.at(longest, self.level, self.last_seen)
        return longest

    def take(self, rows: Array) -> LifeData:
        return replace(
            self,
            lower=self.lower[rows],
            upper=self.upper[rows],
            count=self.count[rows],
            stresses={name: column[rows] for name, column in self.stresses.items()},
            profile_index=None if self.profile_index is None else self.profile_index[rows],
            scheme=None,
            entry=None if self.entry is None else self.entry[rows],
            labels={name: column[rows] for name, column in self.labels.items()},
        )

    def without_levels(self, labels: Iterable[str]) -> LifeData:
        """The data less the levels with these `labels`, as `summary` gives them. A warning keeps that in view."""
        known = [level.label for level in self.levels]
        labels = list(labels)
        if unknown := [label for label in labels if label not in known]:
            raise InputError(f"There is no level '{unknown[0]}' to leave out. The levels are: {'; '.join(known[:12])}.")
        if not labels:
            return self
        kept = ~np.isin(known, labels)
        if not kept.any():
            raise InputError("Every level is left out. Keep at least one.")
        gone = self.take(~kept[self.level])
        rows = self.take(kept[self.level])
        levels = [level for level, is_kept in zip(self.levels, kept) if is_kept]
        message = (
            f"Left out by choice: {listed(labels)} ({counted(gone.units, 'unit')}, {gone.failures:,} failed). The "
            "answer rests on the other levels alone."
        )
        regrouped = LifeData.from_levels(
            levels, (np.cumsum(kept) - 1)[self.level[kept[self.level]]], rows.lower, rows.upper, rows.count
        )
        return replace(
            rows,
            stresses=regrouped.stresses,
            profiles=regrouped.profiles,
            profile_index=regrouped.profile_index,
            scheme=self.scheme.for_levels(kept) if self.scheme else None,
            warnings=(*self.warnings, Caution("level_left_out", message)),
        )

    def split_by(self, name: str, groups: Array) -> LifeData:
        """The data with each level divided into these groups, which join the stresses under `name`."""
        split = replace(self, stresses={**self.stresses, name: groups})
        if self.profile_index is not None:
            varying = np.flatnonzero(self.profile_index >= 0)
            keys = list(zip(self.profile_index[varying].tolist(), groups[varying].tolist()))
            position = {key: number for number, key in enumerate(sorted(set(keys)))}
            index = self.profile_index.copy()
            index[varying] = [position[key] for key in keys]
            profiles = tuple(self.profiles[old].holding({name: group}) for old, group in position)
            split = replace(split, profiles=profiles, profile_index=index)
        if self.scheme is None:
            return split
        return replace(split, scheme=self.scheme.for_parts(self.level[split.level_rows]))

    def grouped_by(self, columns: Iterable[str]) -> LifeData:
        """The data with these columns among the stresses, as groups. A column that is there already stays as it is."""
        data = self
        for wanted in columns:
            if find_name(wanted, data.stresses) or not (name := find_name(wanted, data.labels)):
                continue
            if (blank := data.labels[name] == "").any():
                raise InputError(
                    f"The column '{name}' names no group for {counted(data.count @ blank, 'unit')}. Fill it in, if "
                    "need be with 'unknown'."
                )
            data = data.split_by(name, data.labels[name])
        return data

    def groups_of(self, name: str) -> list[Value]:
        """The distinct values of one stress, over rows and profiles alike."""
        column = self.stresses[name] if self.profile_index is None else self.stresses[name][self.profile_index < 0]
        in_profiles = [step.stress[name] for profile in self.profiles for step in profile.steps]
        return list(dict.fromkeys([*np.unique(column).tolist(), *in_profiles]))

    def find_stress(self, wanted: str) -> str:
        if found := find_name(wanted, self.stresses):
            return found
        if found := find_name(wanted, self.unusable):
            raise InputError(self.unusable[found])
        offered = ", ".join(self.stresses) or "none"
        raise InputError(
            f"The data have no stress column '{wanted}' (their stresses: {offered}). Use one of those names, add the "
            "column, or give a stress profile."
        )

    def check_names(self, names: Iterable[str]) -> None:
        """A header whose unit was corrected still shows the wrong one, so a value given under it could be in either."""
        for header, name in self.corrected:
            if header in names:
                raise InputError(
                    f"The unit of the column '{header}' was corrected, so that name no longer says what unit is meant. "
                    f"Call the stress '{name}'."
                )

    def with_stresses(self, wanted: Iterable[str], convert: Callable[[Any, str, str], Any] = convert) -> LifeData:
        """The data under the stress names and units a model uses. `convert` takes a value, its name and the new name.

        Other stresses are dropped, unless a scheme was given: its levels depend on them.
        """
        names = {self.find_stress(name): name for name in wanted}
        if self.scheme is not None:
            names = {name: names.get(name, name) for name in self.stresses}
        if list(names.items()) == [(name, name) for name in self.stresses]:
            return self

        def renamed(stress: Mapping[str, Any]) -> dict[str, Any]:
            return {names[old]: convert(value, old, names[old]) for old, value in stress.items() if old in names}

        profiles = tuple(
            replace(profile, steps=tuple(Step(s.start, renamed(s.stress), renamed(s.ramp_to)) for s in profile.steps))
            for profile in self.profiles
        )
        return replace(self, stresses=renamed(self.stresses), profiles=profiles)

    def summary(self) -> pd.DataFrame:
        """Units, failures and survivors at each level."""
        units = self.per_level(self.count)
        failures = self.per_level(self.count * self.failed)
        return pd.DataFrame(
            {
                "level": [profile.label for profile in self.levels],
                "units": units.astype(int),
                "failures": failures.astype(int),
                "survivors": (units - failures).astype(int),
                "last time": self.longest_times(),
            }
        )

    def to_frame(self) -> pd.DataFrame:
        """The tidy table that `read_data` reads back, given `profile_frame()` as the profile."""
        columns: dict[str, Array] = {"time": self.last_seen}
        if (self.failed & ~self.exact).any():
            columns = {"time_lower": self.lower, "time_upper": np.where(self.failed, self.upper, np.nan)}
        columns |= {"status": np.where(self.failed, "failed", "censored"), "count": self.count.astype(int)}
        if self.entry is not None:
            columns["entry"] = self.entry
        if self.modes is not None:
            columns[MODE] = self.modes
        is_all_profiles = self.profile_index is not None and (self.profile_index >= 0).all()
        columns |= {
            name: column for name, column in self.stresses.items() if holds_words(column) or not is_all_profiles
        }
        if self.profile_index is not None:
            columns["profile"] = np.array([*self._profile_names(), ""])[self.profile_index]
        return pd.DataFrame(columns)

    def profile_frame(self) -> pd.DataFrame | None:
        """The table that `read_profile` reads back; None if every stress is constant."""
        rows = [
            {"profile": name, "start": step.start, "end": end if np.isfinite(end) else np.nan}
            | {stress: value for stress, value in step.stress.items() if not isinstance(value, str)}
            | {f"{stress}_end": value for stress, value in step.ramp_to.items()}
            for name, profile in zip(self._profile_names(), self.profiles)
            for step, end in zip(profile.steps, profile.ends)
        ]
        return pd.DataFrame(rows) if rows else None

    def _profile_names(self) -> list[str]:
        return [profile.name or f"profile {number}" for number, profile in enumerate(self.profiles, 1)]
