"""Load data, see how they were read, and correct them."""

from typing import Any

import streamlit as st

from altcore.data.life import LifeData
from altcore.errors import InputError, Question
from altcore.plots.data import event_plot, profile_plot
from altcore.report import sentences
from altcore.study.presets import PRESETS
from altcore.study.specs import DataSpec
from altcore.wording import time_title
from pages.parts import corrections, sources
from pages.ui import bind, show, state

MOST_LEVELS_LISTED = 200


def overview(data: LifeData, draft: DataSpec, layout: Any) -> None:
    session = state.session()
    words, unit, onward = st.columns([5, 1.5, 1.8], vertical_alignment="bottom")
    words.subheader(show.escape(sentences.data_sentence(data)), anchor=False)
    with unit:
        units = dict.fromkeys([data.time_unit, "h", "min", "s", "days", "cycles"])
        bind.bound(
            st.selectbox,
            draft.reading,
            "time_unit",
            "Time unit",
            lambda _: data.time_unit,
            variant=list(units),
            options=list(units),
            format_func=lambda name: name or "Not stated",
            help="A label for axes and answers. Times are not converted.",
        )
    if onward.button("Next: the model", type="primary", width="stretch"):
        st.switch_page("model.py")
    show.warnings(data.warnings)
    show.note(corrections.columns_sentence(draft, layout, data))
    show.note(session.remember("scheme", draft.digest, lambda: sentences.scheme_sentence(data)))
    if preset := PRESETS.get(session.study.preset):
        show.note(f"Source: {preset.credit}.")
    if not data.stresses:
        st.info(
            "No stress column was found. If this was a step or ramp test, add its profile below.",
            icon=":material/info:",
        )
    if len(data.level_rows) <= MOST_LEVELS_LISTED:
        summary = (
            data.summary()
            .rename(columns=str.capitalize)
            .rename(columns={"Last time": time_title(data.time_unit, "Last time")})
        )
        show.table(summary, "Levels")
    for stress in data.stresses if data.profiles else ():
        show.figure(profile_plot(data, stress), f"profile-{list(data.stresses).index(stress)}")
    show.figure(session.remember("events", draft.digest, lambda: event_plot(data)), "events")


def page() -> None:
    st.title("Data")
    sources.pick_source()
    draft, layout, data, stresses, problem = None, None, None, [], None
    try:
        if draft := sources.draft():
            listed, layout = sources.read_draft(draft)
            stresses = list(listed.stresses)
            data = state.session().remember("with_scheme", draft.digest, lambda: draft.with_scheme(listed))
            sources.adopt(draft, data)
    except InputError as error:
        problem = error
    # One container, so that what follows keeps its place, and stays open, as messages come and go.
    with st.container():
        if data is not None and draft:
            overview(data, draft, layout)
        elif problem:
            sources.refuse(problem)
    if draft or problem:
        with st.expander("How the file was read", icon=":material/manage_search:"):
            corrections.file_options(draft.table.how if draft else {})
            if draft:
                corrections.column_options(draft, layout, stresses)
    editors = [
        ("Edit rows", "edit", corrections.row_editor),
        ("Stress profile, for a step or ramp test", "stairs", corrections.profile_editor),
        ("Censoring scheme", "timer", corrections.scheme_editor),
    ]
    for title, icon, editor in editors if draft else ():
        with st.expander(title, icon=f":material/{icon}:"):
            assert draft
            editor(draft)
            # The message at the top of the page is out of sight from here.
            if problem and not isinstance(problem, Question):
                st.caption(f":red[Not applied. {show.escape(problem)}]")


page()
