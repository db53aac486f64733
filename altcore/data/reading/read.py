"""The one way in for data."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, TypeAlias, Unpack

import numpy as np
import pandas as pd

from altcore.data.censoring import apply_scheme
from altcore.data.degradation import DegradationData
from altcore.data.life import LifeData
from altcore.data.mission import Mission
from altcore.data.profile import Profile
from altcore.data.reading.account import settled
from altcore.data.reading.answers import DegradationOptions, Reading, ReadingOptions, TableOptions
from altcore.data.reading.degradation import read_measurements
from altcore.data.reading.files.table import MOST_BYTES, Table, too_large
from altcore.data.reading.files.text import read_text
from altcore.data.reading.files.workbook import is_workbook, read_workbook
from altcore.data.reading.life_data import read_life_data
from altcore.data.reading.missions import read_mission_table
from altcore.data.reading.profiles import read_profiles
from altcore.data.scheme import Scheme
from altcore.errors import InputError, Question

File: TypeAlias = str | os.PathLike | bytes | IO
Source: TypeAlias = File | pd.DataFrame | Table


def read_bytes(source: File) -> bytes | str:
    """The content of a path or open file, refused before it is read in full if it is too large."""
    if isinstance(source, str | os.PathLike):
        try:
            with Path(source).open("rb") as file:
                source = file.read(MOST_BYTES + 1)
        except (OSError, ValueError) as error:
            raise InputError(
                f"The file '{str(source)[:200]}' can't be read: {getattr(error, 'strerror', error)}. Check the path."
            ) from None
    content = source if isinstance(source, bytes) else source.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise too_large("100 MB")
    return content


def read_table(
    source: Source,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header_row: int | None = None,
) -> Table:
    if isinstance(source, Table | pd.DataFrame):
        return source if isinstance(source, Table) else Table.of_frame(source)
    content = read_bytes(source)
    if isinstance(content, bytes) and is_workbook(content):
        return read_workbook(content, sheet, header_row)
    return read_text(content, encoding, separator, header_row)


@contextmanager
def within(part: str, prefix: str = "", shared: Sequence[str] = ("decimal", "unit", "hidden_rows")) -> Iterator[None]:
    """Says which table a refusal is about. Its questions' keys take the `prefix`, unless they are `shared`."""

    def renamed(question: Question) -> Question:
        is_shared = question.key.partition(":")[0] in shared
        key = question.key if is_shared else prefix + question.key
        return Question(f"In the {part}: {question}", key, question.choices, [*map(renamed, question.others)])

    try:
        yield
    except Question as question:
        raise renamed(question) from None
    except InputError as error:
        raise InputError(f"In the {part}: {error}") from None


def read_profile(
    source: Source,
    sheet: str | None = None,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    header_row: int | None = None,
    **reading: Unpack[ReadingOptions],
) -> tuple[Profile, ...]:
    """The stress profiles in a table.

    Args:
        source: A path, an open file, bytes or a DataFrame.
        sheet: In a workbook with several.
        encoding: Replaces the guess.
        separator: Replaces the guess.
        header_row: Its number in the file; 0 for none.
        reading: As for `read_data`. The `layout` is "starts", "lengths" or "cumulative".
    """
    with within("profile", "profile_"):
        table = read_table(source, sheet, encoding, separator, header_row)
    with within("profile"):
        return settled(partial(read_profiles, table), Reading(**reading))[0]


def read_mission(
    source: Source,
    fleet: bool = False,
    time_unit: str = "",
    sheet: str | None = None,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    header_row: int | None = None,
    **reading: Unpack[TableOptions],
) -> Mission:
    """A Mission from a table with a column for each stress, and one of shares, durations or time stamps.

    Args:
        source: A path, an open file, bytes or a DataFrame.
        fleet: Whether the shares are of units, not of time.
        time_unit: Durations whose header names a unit are converted to this one.
        sheet: In a workbook with several.
        encoding: Replaces the guess.
        separator: Replaces the guess.
        header_row: Its number in the file; 0 for none.
        reading: As for `read_data`. The `layout` is "shares", "cycle", "daily" or "trace".
        bins: "middle" or "top": the stress that stands for a bin such as 20-40.
    """
    with within("mission"):
        table = read_table(source, sheet, encoding, separator, header_row)
        answers = Reading(time_unit=time_unit or None, **reading)
        return settled(partial(read_mission_table, table, fleet), answers)[0]


def under_scheme(data: LifeData, scheme: Scheme, units: int | Sequence[int] | None, at_stop: str | None) -> LifeData:
    """In a file with no status, the times at which the test stopped are likely to be survivors'."""
    if at_stop not in (None, "survived", "failed"):
        raise InputError(f"at_stop is '{at_stop}'. Give 'survived' or 'failed'.")
    if at_stop != "failed" and any(warning.code == "no_status" for warning in data.warnings):
        ends = np.full(len(data.level_rows), np.inf)
        for rule, members in scheme.pools(len(ends)):
            ends[list(members)] = rule.time
        at_end = np.isclose(data.lower, ends[data.level], rtol=1e-9, atol=0)
        if at_stop == "survived":
            warnings = tuple(warning for warning in data.warnings if warning.code != "no_status")
            data = replace(data, upper=np.where(at_end, np.inf, data.upper), warnings=warnings)
        elif (count := int(data.count @ at_end)) > 1:
            choices = {"survived": "They were still running", "failed": "They failed at that moment"}
            raise Question(
                f"{count:,} units have the very time at which the test stopped. Did they fail?", "at_stop", choices
            )
    return apply_scheme(data, scheme, units)


def read_data(
    source: Source,
    profile: Source | Profile | list[Profile] | tuple[Profile, ...] | None = None,
    *,
    scheme: Scheme | None = None,
    units_on_test: int | Sequence[int] | None = None,
    sheet: str | None = None,
    profile_sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header_row: int | None = None,
    profile_layout: str | None = None,
    profile_columns: Mapping[str, str] | None = None,
    **reading: Unpack[ReadingOptions],
) -> LifeData:
    """Life data from a table. One that can be read in several ways raises a Question, which a keyword answers.

    Args:
        source: A path, an open file, bytes or a DataFrame.
        profile: For a step or ramp test: a table like `source`, or Profiles.
        scheme: How the test was stopped; by default it is inferred.
        units_on_test: With a scheme, for a file that lists only failures: one number, or one for each level.
        sheet: In a workbook with several; "(all)" joins those with the same columns.
        profile_sheet: The sheet that has the profile.
        profile_layout: The profile's `layout`, as for `read_profile`.
        profile_columns: The profile's `columns`.
        encoding: Replaces the guess.
        separator: Replaces the guess.
        header_row: Its number in the file; 0 for none.
        reading: The keywords below.
        layout: By its name, such as "grid" or "replicates".
        columns: The column for a role, such as {"time": "Dauer"}.
        stresses: The columns that are stresses.
        groups: The columns that name groups.
        ignore: The columns that don't matter.
        units: A stress's unit, such as {"Temp": "C"}.
        time_unit: That of the times, such as "h".
        time_factor: What the times are multiplied by, in place of what a header such as "Cycles (x1000)" says.
        ran_for: The time of survivors that have none, such as those marked NF.
        hidden_rows: "keep" or "leave out".
        failed_code: The status code that means failed.
        statuses: What other status words mean, such as {"2": "failed before"}.
        at_stop: "survived" or "failed", for units with no status at the very time of the stop.
        decimal: "." or ",".
        date_order: "day-first" or "month-first".
        start_end: "interval" or "elapsed", for columns called Start and End.
        read_outs: "new", "cumulative" or "separate": what the failures at each read-out are.
        sample_size: For a read-out table that has none.
        each_mode: Whether each unit has a row for every failure mode.

    Example:
        >>> altcore.read_data("sample_data/class_b_motorettes.csv").failures
        17
    """
    options = Reading(**reading)
    if profile is None and profile_sheet is not None:
        if isinstance(source, Table | pd.DataFrame):
            raise InputError("Only a workbook has sheets. Give the profile's table as `profile`.")
        content = read_bytes(source)
        profile = source = content.encode() if isinstance(content, str) else content
    if profile is None:
        profiles = []
    elif isinstance(profile, Profile):
        profiles = [profile]
    elif isinstance(profile, list | tuple):
        profiles = list(profile)
    else:
        shared = Reading(units=options.units, decimal=options.decimal, hidden_rows=options.hidden_rows)
        answers = replace(shared, columns=profile_columns or {}, layout=profile_layout)
        with within("profile", "profile_"):
            profiles = list(settled(partial(read_profiles, read_table(profile, profile_sheet)), answers)[0])
    table = read_table(source, sheet, encoding, separator, header_row)
    data = settled(partial(read_life_data, table, profiles), options)[0]
    return data if scheme is None else under_scheme(data, scheme, units_on_test, options.at_stop)


def read_degradation(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header_row: int | None = None,
    **reading: Unpack[DegradationOptions],
) -> DegradationData:
    """Measurements, from a wide table or from the columns time, value, unit (if repeated), status and the stresses.

    Args:
        source: A path, an open file, bytes or a DataFrame.
        sheet: In a workbook with several.
        encoding: Replaces the guess.
        separator: Replaces the guess.
        header_row: Its number in the file; 0 for none.
        reading: As for `read_data`. The `layout` is "readings", "times_across" or "units_across".
        test: "repeated" or "destructive", where the table leaves that open.

    Example:
        >>> altcore.read_degradation("sample_data/sim_resistor_drift.csv").units
        30
    """
    table = read_table(source, sheet, encoding, separator, header_row)
    return settled(partial(read_measurements, table), Reading(**reading))[0]
