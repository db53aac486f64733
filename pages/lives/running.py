"""Which units are still on test, and so whether there is a test to run on."""

import pandas as pd
import streamlit as st

from altcore.data.life import LifeData
from altcore.data.running import survivors
from altcore.study.plan_specs import RunningSpec
from altcore.wording import time_title
from pages.ui import bind, state

MOST_EDITABLE_GROUPS = 200
TESTS = {"running": "Run this test on", "new": "A new test"}


def is_chosen(data: LifeData) -> bool:
    """With survivors in the data, the page opens on running on."""
    if not len(left := survivors(data)):
        return False
    session = state.session()
    study, choices = session.study, session.choices
    is_running = left["running"].any() and not (study.stop and study.stop.requested and not study.running)
    choices.setdefault("stop_what", "running" if is_running else "new")
    return (
        bind.choice(choices, "stop_what", "Test", TESTS, st.segmented_control, label_visibility="collapsed")
        == "running"
    )


def editor(spec: RunningSpec, data: LifeData) -> None:
    table = survivors(data, spec.running)
    st.caption("The data show when each survivor was last seen, not whether it is still on test. Correct that here.")
    with st.container(horizontal=True):
        st.button("All are running", on_click=setattr, args=(spec, "running", "all"))
        if spec.running is not None:
            st.button("Judge it from the data", on_click=setattr, args=(spec, "running", None), type="tertiary")

    def apply(edited: pd.DataFrame) -> None:
        spec.running = survivors(data, edited["Still running"].tolist())["running"].tolist()

    titles = ["Level", time_title(data.time_unit, "Last seen at"), "Survivors", "Still running"]
    if len(table) <= MOST_EDITABLE_GROUPS:
        bind.editor(table.set_axis(titles, axis=1), "running", apply, num_rows="fixed", disabled=titles[:-1])
