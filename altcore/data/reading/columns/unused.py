"""What a column that was not used could have meant. It goes by the contents first, as any word may head a column."""

import re

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.data.modes import failures_by_mode
from altcore.data.names import split_unit
from altcore.data.reading.columns import headers, status
from altcore.data.reading.columns.numbers import NumberReader
from altcore.data.reading.files.table import Table, is_empty, show
from altcore.data.reading.layouts import unit_log
from altcore.data.reading.layouts.dates import holds_dates
from altcore.data.reading.layouts.layout import Layout
from altcore.errors import Caution
from altcore.wording import listed

_MOST_GROUPS = 12


def _shown(values: list[object]) -> str:
    words = [show(value)[:24] for value in values[:4]]
    return listed(words) if len(values) <= 4 else f"{', '.join(words)} and more"


def _numbers_rows(name: str, values: Array) -> bool:
    """Serial numbers are all different and, unless named as such, close together."""
    if len(np.unique(values)) < len(values):
        return False
    is_dense = np.ptp(values) < len(values) * (3 if headers.is_identifier(name) else 1.2)
    return bool(
        is_dense
        or (values.min() > 1000 and headers.is_identifier(name))
        or re.match(r"(?i)serial|s/?n$|(.*[\s_])?id$|.+[\s_](no|nr)\.?$", name)
    )


def _as_number(name: str, values: Array, layout: Layout, times: Array | None) -> str:
    """What a numeric column could be, apart from a group."""
    given = values[np.isfinite(values)]
    is_early = times is not None and (given >= 0).all() and given.any() and not (values > times).any()
    is_timed = headers.may_be_entry(name) or headers.may_be_time(name)
    if is_early and (headers.may_be_entry(name) or ((given == 0).any() and (is_timed or (given % 1).any()))):
        return (
            "may be the age at which each unit entered the test. It was not used, so early failures among units "
            "that never entered are not allowed for, and life comes out too long"
        )
    is_whole = len(given) == len(values) and (values % 1 == 0).all() and values.min() >= 0 and values.max() > 1
    if not is_whole or is_timed or split_unit(name)[1] or _numbers_rows(name, values):
        return ""
    if "count" not in layout.roles:
        return (
            f"may count units, or failures at a read-out. Each row was read as one unit: {len(values):,} in all, "
            f"where this column adds up to {values.sum():,.0f}"
        )
    if (
        headers.may_count_failures(name)
        or headers.may_be_count(name)
        or not values.all()
        or len(np.unique(values)) > _MOST_GROUPS
    ):
        return f"may count units or failures, which were taken from '{layout.roles['count']}' alone"
    return ""


def doubt_about(name: str, table: Table, numbers: NumberReader, layout: Layout, failed: Array | None) -> str:
    """Why ignoring the column could change the answer; "" if it could not. `failed` is given for each row."""
    cells = table.columns[name]
    numeric = numbers.raw(name)
    blank = is_empty(cells)
    is_numeric = numeric.share_numeric > 0.5
    if blank.all() or holds_dates(cells):
        return ""
    distinct = pd.unique(cells[~blank]).tolist()
    is_few = len(distinct) <= min(_MOST_GROUPS, max(2, (~blank).sum() * 0.6))
    if headers.looks_like_stress(name) and not is_numeric and len(distinct) > 1:
        return f"holds {_shown(distinct)}, which could not be read as stresses like 85C/85%RH. Its levels were pooled"
    if headers.is_serial(name) and failed is not None and not blank.any() and unit_log.repeats(table, name):
        return "names some units more than once. Every row was read as another unit, which is wrong for a log"
    if headers.is_serial(name) and failed is not None and not unit_log.repeats(table, name) and not is_numeric:
        return ""
    time = layout.roles.get("time") or layout.roles.get("upper")
    if is_numeric and (doubt := _as_number(name, numeric.point, layout, numbers.raw(time).point if time else None)):
        return doubt
    if len(distinct) == len(cells) > 2 or (len(distinct) == 1 and not blank.any()):
        return ""
    has_no_status = failed is not None and failed.all() and "status" not in layout.roles
    if is_few and has_no_status and not headers.is_note(name):
        return (
            f"holds {_shown(distinct)}. It was not used: if it says which units failed, survivors were counted as "
            "failures, and if it names groups, they were pooled"
        )
    if headers.is_note(name):
        return ""
    if is_few and "status" in layout.roles and not headers.role_of(layout.roles["status"]) and not is_numeric:
        return f"holds {_shown(distinct)}, and may be the status or name groups. It was not used"
    if failed is not None and (status.holds_status_words(cells) or (is_few and headers.may_be_status(name))):
        words = pd.factorize(cells)[0]
        if len(set(zip(words.tolist(), failed.tolist()))) > len(set(words.tolist())):
            return f"holds {_shown(distinct)}, and may name groups, or contradict the status. It was not used"
        if len(distinct) <= 2 and not blank.any():
            return ""
    if len(distinct) < 2:
        return ""
    if failed is not None and len(distinct) <= _MOST_GROUPS and blank[~failed].all() and not blank[failed].any():
        return f"may name failure modes ({_shown(distinct)}). They were pooled, though each may follow its own law"
    if is_few and blank.mean() < 0.5:
        return f"may name groups ({_shown(distinct)}). They were pooled, though their lives may differ"
    if not is_numeric and not blank.any() and len(distinct) <= 0.6 * len(cells):
        return "repeats its entries, as the names of lots or of units in a log do. Every row was read as another unit"
    return ""


def pooled_modes(data: LifeData) -> Caution | None:
    """The doubt about a model that does not tell the data's failure modes apart."""
    modes = list(failures_by_mode(data))
    if len(modes) < 2:
        return None
    effect = "They were pooled, though each may follow its own law"
    if data.each_mode:
        effect = "Each unit has a row for every mode. Pooled, each row counts as a unit, and life comes out too long"
    message = (
        f"The column '{data.mode_column}' names failure modes ({_shown([*modes])}). {effect}. Model them separately, "
        "or say that the column is to be ignored."
    )
    return Caution("column_ignored", message)
