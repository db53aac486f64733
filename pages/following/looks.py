"""The planned end, and the log of looks."""

import pandas as pd
import streamlit as st

from altcore.data.degradation import AnyData
from altcore.inference.verdict import Verdict
from altcore.report import following
from altcore.study.log import LogSpec, LookSpec
from altcore.study.specs import AnalysisSpec
from altcore.wording import time_title
from pages.ui import bind, show


def planned_end(settings: AnalysisSpec, data: AnyData) -> None:
    def read(end: float | None) -> LogSpec:
        log = settings.log.with_end(end)
        log.check_end(data.time_unit)
        return log

    bind.bound(
        st.number_input,
        settings,
        "log",
        time_title(data.time_unit, "Planned end of the test"),
        shown=lambda log: log.planned_end,
        read=read,
        value=None,
        format="%g",
        placeholder="Needed if you look more than once",
        help="Each look is a chance to pass by luck. With an end, that risk is shared out: early looks need more "
        "confidence, and the last hardly any more. If you move the end, earlier looks keep what they used.",
    )


def _editor(settings: AnalysisSpec, data: AnyData) -> None:
    time, end = (time_title(data.time_unit, title) for title in ("Time on test", "End planned then"))
    rows = [(look.time, look.planned_end) for look in settings.log.looks]

    def apply(edited: pd.DataFrame) -> None:
        looks = [LookSpec(time=at, planned_end=None if pd.isna(then) else then) for at, then in edited.to_numpy()]
        log = settings.log.duplicate(looks=sorted(looks, key=lambda look: look.time))
        log.check_looks(float(data.last_seen.max()), data.time_unit)
        log.duplicate(looks=[look for look in looks if look.planned_end is None]).check_end(data.time_unit)
        settings.log = log

    st.caption(
        "List each earlier time at which a pass would have ended the test. An update adds its own. Leave the end "
        "empty unless it has moved since."
    )
    bind.editor(pd.DataFrame(rows, columns=[time, end], dtype=float), "looks", apply, optional=[end], width=420)


def log(settings: AnalysisSpec, data: AnyData, verdict: Verdict | None) -> None:
    st.subheader("Looks", anchor=False)
    if verdict and settings.log.is_kept:
        show.table(following.looks_table(verdict), None)
    with st.expander("Add or remove earlier looks", icon=":material/edit:"), show.refusals():
        _editor(settings, data)
