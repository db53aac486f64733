"""The failure modes that a data set names."""

import re
from dataclasses import replace

import numpy as np

from altcore.arrays import Array
from altcore.data.life import LifeData

_UNKNOWN = re.compile(r"(?i)|-+|\?+|n/?a|nan|none|unk(nown)?|masked|undetermined|unclear|not? (known|determined|found)")


def is_unknown(mode: str) -> bool:
    return _UNKNOWN.fullmatch(mode) is not None


def failures_by_mode(data: LifeData) -> dict[str, int]:
    """The known modes, commonest first. Names that differ only in case are one mode."""
    if data.modes is None:
        return {}
    counted = data.failed | data.each_mode
    names, position = np.unique(data.modes[counted], return_inverse=True)
    totals: dict[str, int] = {}
    spelled: dict[str, str] = {}
    for name, count in zip(names.tolist(), np.bincount(position, (data.count * data.failed)[counted]).tolist()):
        if not is_unknown(name):
            first = spelled.setdefault(name.casefold(), name)
            totals[first] = totals.get(first, 0) + int(count)
    return dict(sorted(totals.items(), key=lambda entry: -entry[1]))


def failing_only_in(data: LifeData, rows: Array) -> LifeData:
    """The data as one mode sees them: a unit that failed in any other row was still running when last seen working."""
    seen = replace(data, upper=np.where(rows, data.upper, np.inf), scheme=None, mode_column="")
    return seen.take(seen.failed | (seen.lower > 0))
