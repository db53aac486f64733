"""This week's results: entered by hand."""

import pandas as pd
import streamlit as st

from altcore.data.life import LifeData
from altcore.data.running import survivors
from altcore.errors import InputError
from altcore.study.specs import AdvanceSpec, FailureSpec
from altcore.study.update import updated
from altcore.wording import time_title, with_unit
from pages.ui import show, state

_MOST_LEVELS_TO_PICK = 24


def _failures(data: LifeData, key: str) -> list[dict[str, object]]:
    """The rows of the table of new failures, as they are typed."""
    labels = [level.label for level in data.levels]
    time = time_title(data.time_unit, "Failed at")
    columns = {
        "level": st.column_config.SelectboxColumn("Level", options=labels, default=labels[-1], required=True),
        "time": st.column_config.NumberColumn(time, help="Its whole time on test. Empty if found at the read-out."),
        "count": st.column_config.NumberColumn("Units", default=1, min_value=1, step=1, required=True),
        "mode": st.column_config.TextColumn("Mode"),
    }
    words, numbers = pd.Series(dtype="string"), pd.Series(dtype=float)
    empty = pd.DataFrame({"level": words, "time": numbers, "count": numbers, "mode": words})
    empty = empty if data.mode_column else empty.drop(columns="mode")
    edited = st.data_editor(empty, key=key, num_rows="dynamic", hide_index=True, column_config=columns)
    rows = [{str(name): cell for name, cell in row.items() if pd.notna(cell)} for row in edited.to_dict("records")]
    return [row for row in rows if row]


def _running(data: LifeData, key: str) -> list[int]:
    """How many of each group of survivors ran on. Ovens are often stopped one by one, so the user says which ran."""
    study = state.session().study
    is_whole = study.data and not study.data.left_out
    table = survivors(data, study.running.running if study.running and is_whole else None)
    levels = table["level"][table["running"] > 0].unique().tolist()
    if 1 < len(levels) <= _MOST_LEVELS_TO_PICK:
        levels = st.multiselect("Levels that ran on", levels, levels, key=key)
    return (table["running"] * table["level"].isin(levels)).tolist()


def _move_on(extra: float | None, running: list[int], rows: list[dict[str, object]]) -> None:
    session = state.session()
    study = session.study
    assert study.data
    if extra is None:
        raise InputError("Give the time that the test has run since these data.")
    if any("level" not in row for row in rows):
        raise InputError("A new failure has no level. Choose one.")
    failures = [FailureSpec.model_validate(row) for row in rows]
    advance = AdvanceSpec(extra=extra, failures=failures, running=running)
    session.study = updated(study, study.data.duplicate(advances=[*study.data.advances, advance]))
    session.draft = session.study.data.duplicate() if session.study.data else None
    st.rerun()


def editor(data: LifeData) -> None:
    session = state.session()
    if (spec := session.study.data) and spec.left_out:  # an advance is made to every level, left out or not
        data = session.remember("whole", spec.digest, spec.whole).ages
    name = session.study.data_digest[-12:]  # the entries clear once they are in the data
    with st.popover("Move the clock on", icon=":material/more_time:", key=f"clock-{name}"), st.container(width=460):
        show.note(f"The data reach {with_unit(float(data.last_seen.max()), data.time_unit)}.")
        label = time_title(data.time_unit, "More time on test")
        extra = st.number_input(label, value=None, format="%g", key=f"extra-{name}")
        running = _running(data, f"levels-{name}")
        st.caption("New failures, if any:")
        rows = _failures(data, f"failures-{name}")
        session.has_refused_entry |= extra is not None or bool(rows)
        with show.refusals():
            if st.button("Add to the data", type="primary", disabled=session.has_unapplied_work):
                _move_on(extra, running, rows)
        if session.has_unapplied_work:
            show.note("First settle what is waiting on the Data page.")
