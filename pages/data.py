"""Load data, see how they were read, and correct them."""

from functools import partial

import streamlit as st

from altcore.data.degradation import AnyData
from altcore.data.life import holds_words
from altcore.data.reading.account import Account
from altcore.errors import InputError, Question
from altcore.plots.data import profile_plot
from altcore.report import sentences, tables
from altcore.study.reading_specs import READ_AS_SAVED
from altcore.study.samples.presets import PRESETS
from altcore.study.specs import DataSpec
from altcore.wording import counted
from pages import kinds
from pages.editors import modes
from pages.loading import adopting, corrections, screen, sources
from pages.ui import bind, show, state

MOST_LEVELS_LISTED = 200
TIME_UNITS = {"h": "Hours", "min": "Minutes", "s": "Seconds", "days": "Days", "cycles": "Cycles", "": "No unit"}


def ask_time_unit(draft: DataSpec) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(":material/help: **In what unit are the times?**")
        for unit, name in TIME_UNITS.items():
            st.button(name, on_click=setattr, args=(draft.reading, "time_unit", unit))


def time_unit_input(draft: DataSpec, data: AnyData) -> None:
    units = {data.time_unit: data.time_unit} | TIME_UNITS
    bind.bound(
        st.selectbox,
        draft.reading,
        "time_unit",
        "Time unit",
        shown=lambda _: data.time_unit,
        variant=list(units),
        options=list(units),
        format_func=units.get,
        width=240,
        help="A label for axes and answers. Times are not converted.",
    )


def overview(data: AnyData, draft: DataSpec, account: Account) -> None:
    row = st.container(horizontal=True, vertical_alignment="center")
    row.subheader(show.escape(sentences.data_sentence(data)), anchor=False, width="stretch")
    if row.button("Next: the model", type="primary"):
        st.switch_page("model.py")
    if not data.time_unit and draft.reading.time_unit is None:
        ask_time_unit(draft)
    model = state.session().study.model
    # Until the user has chosen, the question about failure modes stands in for their warning.
    is_pooled = state.session().study.pools_modes and not (model and model.modes)
    warnings = data.ages.warnings_for(model.stresses, not is_pooled) if model else data.warnings
    offers = [doubt for doubt in account.doubts if doubt.caution in warnings and not doubt.is_grave]
    show.warnings(warning for warning in warnings if warning not in [doubt.caution for doubt in offers])
    screen.questions([doubt.question for doubt in offers], partial(sources.record, account.roles))
    if any(warning.code == READ_AS_SAVED for warning in warnings):
        st.button("Read it afresh", on_click=setattr, args=(draft, "settled", {}))
    modes.ask(state.session().study, data.ages)
    if not data.stresses and (advice := kinds.of(data).without_stress):
        st.info(f"No stress column was found. {advice}", icon=":material/info:")


def advances(draft: DataSpec) -> None:
    failures = sum(failure.count for advance in draft.advances for failure in advance.failures)
    with st.container(horizontal=True, vertical_alignment="center"):
        show.note(f"Since this file, the clock was moved on by hand, with {counted(failures, 'new failure')}.")
        st.button("Go back to the file alone", on_click=setattr, args=(draft, "advances", []), type="tertiary")


def pictures(data: AnyData, draft: DataSpec, is_supposed: bool) -> None:
    session, ages = state.session(), data.ages
    if is_supposed:
        show.note("As the data would be if the reading above is right:")
    levels, events = show.words_and_picture()
    with levels:
        if len(ages.level_rows) <= MOST_LEVELS_LISTED:
            show.table(tables.levels_table(data), "Levels")
        if not is_supposed and (preset := PRESETS.get(session.study.preset)):
            show.note(f"Source: {preset.credit}.")
    with events:
        show.figure(session.remember("events", draft.digest, kinds.of(data).picture), "events")
    for stress in (name for name, column in data.stresses.items() if ages.profiles and not holds_words(column)):
        show.figure(profile_plot(ages, stress), f"profile-{list(data.stresses).index(stress)}")


def page() -> None:
    st.title("Data")
    session = state.session()
    has_data = bool(session.study.data or session.upload)
    is_open = not has_data or session.choices.pop("wants_file", False)
    with st.expander("Load other data" if has_data else "Load data", expanded=is_open, icon=":material/upload:"):
        sources.pick_source()
    adopting.ask_what_for()
    draft, data, account, problem = None, None, Account(), None
    asked: list[Question] = []
    try:
        if draft := sources.draft():
            listed, account = sources.read_draft(draft)
            asked, problem = sources.open_questions(account), account.problem
            if asked or listed is None:
                data = listed
            else:
                data = session.remember("with_scheme", draft.digest, lambda: draft.with_scheme(listed))
                sources.settle(draft, listed, account)
                adopting.adopt(draft, data)
    except Question as question:
        asked = [question, *question.others]
    except InputError as error:
        problem = error
    # One container, so that what follows keeps its place, and stays open, as messages come and go.
    with st.container():
        if asked or problem:
            sources.hold_up(asked, problem, account)
        elif data is not None and draft:
            overview(data, draft, account)
    with st.container():
        if draft and draft.advances:
            advances(draft)
        if draft:
            screen.Screen(draft.table, draft.reading, account, *kinds.reading_choices(account)).draw()
        if data is not None and draft and not problem:
            pictures(data, draft, is_supposed=bool(asked))
    if draft or problem or asked:
        with st.expander("How the file was read", icon=":material/manage_search:"):
            corrections.file_options(draft.table.how if draft else {})
            if draft:
                corrections.column_options(draft)
            if draft and data is not None:
                time_unit_input(draft, data)
    editors = [
        ("Edit rows", "edit", corrections.row_editor),
        *(kinds.Lives if data is None else kinds.of(data)).editors,
    ]
    for title, icon, editor in editors if draft else ():
        is_wanted = editor is corrections.profile_editor and account.layout == "steps" and not asked
        with show.expander(title, title, f":material/{icon}:", is_wanted):
            assert draft
            if editor is corrections.scheme_editor and data is not None:
                show.note(session.remember("scheme", draft.digest, partial(sentences.scheme_sentence, data.ages)))
            editor(draft)
            # The message at the top of the page is out of sight from here.
            if problem and not asked:
                st.caption(f":red[Not applied. {show.escape(problem)}]")


page()
