"""The points that a column earns for a role. Its header is one witness, and its unit and cells can overrule that."""

import re

import numpy as np

from altcore.arrays import Array
from altcore.data.names import split_unit
from altcore.data.reading.columns import headers
from altcore.data.reading.columns.contents import MOST_LEVELS, Column
from altcore.data.reading.columns.status import FAILED, SURVIVED, Codes
from altcore.data.reading.evidence import IMPOSSIBLE, Evidence, points


def _no_life(column: Column) -> float:
    """What speaks against any kind of time."""
    return points(
        (not column.may_hold_times and not column.role, IMPOSSIBLE),
        (column.is_dated, IMPOSSIBLE),
        (not column.may_hold_times, -6),
        (column.is_physical or column.names_stress, -10),
        (column.is_bookkeeping and not column.role, -6),
        (column.role not in ("", "time", "lower", "upper"), -8),
        ((column.given < 0).sum() > 0.3 * len(column.given), -6),
    )


def as_time(column: Column, evidence: Evidence) -> float:
    """Gaps are left for the layout to judge."""
    is_letter = split_unit(column.name)[0].casefold() == "t" and not column.is_timed
    is_named = (column.role == "time" and not is_letter) or column.speaks_of("life")
    has_dates = any(other.is_dated for other in evidence.free)
    is_constant = column.different == 1 and evidence.rows > 1 and not column.has_gaps
    is_set = len(evidence.level_columns) > 0 and evidence.repeats() and column.follows(evidence.level)
    is_varied = column.different > 0.4 * len(column.given) and column.different > 2
    return _no_life(column) + points(
        (True, -2),
        (is_named, 7),
        (column.name.casefold() == "time" or column.speaks_of("life") and column.is_timed, 1),
        (column.is_timed and not is_named, 5),
        (is_letter, 3),
        (re.match(r"(?i)l(og|n|g)(10)?[\W_]", column.name), -6),
        (column.speaks_of("setting") and not column.speaks_of("life"), -5),
        (column.role in ("lower", "upper") or headers.may_be_entry(column.name), -4),
        (column.is_time_of_day, -9 if has_dates else -4),
        (is_constant, -5),
        (is_set and not is_constant, -3),
        (column.numbering > 4 and not is_named, -6),
        (is_varied and column.spread > 0.3, 2),
        (is_varied and column.spread < 0.1, -3),
        (column.has_marks, 4),
        (any(column.trend_with(stress.values) < -0.4 for stress in evidence.level_columns) and not is_set, 1),
    )


def as_bound(column: Column, role: str) -> float:
    """As the lower or the upper end of an interval."""
    words, side = ("last good", "start") if role == "lower" else ("first bad", "end")
    if column.role == role or column.speaks_of(words):
        return _no_life(column) + 6
    return _no_life(column) + points(
        (True, -1),
        (column.speaks_of(side) or column.speaks_of("low" if role == "lower" else "high"), 3),
        (column.is_timed, 1),
        (role == "upper" and column.speaks_of("failed"), 2),
        (column.speaks_of("setting") and role == "lower", -4),
    )


def as_meter(column: Column, role: str) -> float:
    """As the reading of an hour meter or a counter, at the start or at the end."""
    is_sided = column.role == role or column.speaks_of("start" if role == "lower" else "end")
    is_inspection = column.speaks_of("last good") or column.speaks_of("first bad") or "lower" in column.name.casefold()
    return _no_life(column) + points(
        (True, -2),
        (is_sided or (role == "upper" and column.speaks_of("meter")), 8 if column.role == role else 4),
        (column.speaks_of("meter"), 4),
        (column.is_timed and not column.role, 1),
        (is_inspection and not column.speaks_of("meter") or "upper" in column.name.casefold(), -6),
    )


def as_status(column: Column, codes: Codes, evidence: Evidence) -> float:
    is_named = column.speaks_of("status") or column.speaks_of("failed") or column.speaks_of("survived")
    if column.role != "status" and (column.is_dated or (column.is_numeric and column.different > 4)):
        return IMPOSSIBLE
    worded = set(codes.by_words.values()) if set(codes.codes) - {"left", "right"} else set()
    share = float(codes.rows(*codes.by_words).mean())
    is_pair = len(codes.codes) == 2
    is_coded = is_pair and set(codes.codes) <= {
        "0",
        "1",
        "2",
        "-1",
        "",
        "x",
        "*",
        "+",
        "yes",
        "no",
        "y",
        "n",
        "true",
        "false",
    }
    survivors = codes.meaning_rows(codes.meanings, SURVIVED)
    marks_stop = column.role != "status" and any(
        codes.ends().are_marked_by(rows) for rows in (survivors, *map(codes.rows, codes.codes[:MOST_LEVELS]))
    )
    return points(
        (True, -5),
        (column.role == "status", 15),
        (is_named and column.role != "status" and not codes.is_prose, 6),
        (codes.by_header, 3),
        (worded and share > 0.5 and not codes.is_prose, 5),
        (SURVIVED in worded and any(len(code) > 2 for code in codes.by_words), 4),
        (worded >= {FAILED, SURVIVED}, 4),
        (is_coded and not column.is_bookkeeping, 3),
        (headers.names_modes(column.name) and codes.rows("", "-", "0", "n/a").any() and len(codes.codes) > 1, 4),
        (marks_stop, 8),
        (codes.is_prose and survivors.any() and codes.ends().longest[survivors].all(), 4),
        (column.may_hold_times and not set(column.given.tolist()) <= set(range(-1, 10 if marks_stop else 4)), -9),
        (column.is_numeric and column.is_physical or column.names_stress and not worded, -12),
        (column.is_bookkeeping and not is_named, -2 if marks_stop else -4),
        (column.speaks_of("before the test"), -9),
        (column.blank.all(), -12),
        (evidence.repeats() and column.different > 1 and column.follows(evidence.level) and not worded, -4),
    )


def as_count(column: Column, failed: Array, is_grouped: bool, has_exact_times: bool) -> float:
    """`is_grouped` says that no two rows are alike, as in a table that has counts."""
    is_frequency = column.name.casefold().startswith("freq")
    is_plain = column.role == "count" and not is_frequency
    if not len(column.given) or not (is_plain or (column.is_whole and len(column.given) == len(column.cells))):
        return IMPOSSIBLE
    values = np.nan_to_num(column.values)
    is_named = headers.may_be_count(column.name) or column.speaks_of("units")
    is_named |= not has_exact_times and headers.may_count_failures(column.name)
    of_failures = values[failed] if failed.any() else values
    is_mostly_one = np.mean(of_failures == 1) >= 0.5 and values.max() > 1
    return points(
        (True, -4),
        (is_plain, 20),
        (column.role == "count" and is_frequency, 9),
        (is_named and not column.role, 5 if column.speaks_of("units") else 3),
        (is_mostly_one, 3),
        (is_mostly_one and not failed.all() and values[~failed].mean() > 2 * of_failures.mean(), 3),
        (is_grouped and not has_exact_times, 3),
        (is_named and is_mostly_one and is_grouped, 1),
        (not is_grouped and not column.role, -3),
        (has_exact_times and not is_named and not column.role and not is_mostly_one, -3),
        (is_frequency and has_exact_times and values.min() > 1 and column.has_levels and len(values) > 3, -9),
        (column.is_physical and not is_plain or column.names_stress or column.is_timed and not is_named, -20),
        (column.is_bookkeeping and not (is_named or column.role), -6),
        (not is_plain, -min(column.numbering, 10) * (0.5 if column.role else 1)),
        (not column.role and np.array_equal(values, np.arange(1, len(values) + 1)), -4 if len(values) > 2 else 0),
        (column.different == 1 and not column.role and not is_named, -4),
    )
