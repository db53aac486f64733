"""Where data come from, and how a draft of them enters the study."""

import re
from functools import partial

import streamlit as st

from altcore.data.degradation import AnyData
from altcore.data.reading.account import Account
from altcore.data.reading.read import read_bytes, read_table
from altcore.errors import InputError, Question
from altcore.study.reading_specs import ReadingSpec, TableSpec
from altcore.study.samples.presets import PRESETS, opening_study
from altcore.study.samples.templates import TEMPLATES
from altcore.study.specs import DataSpec
from pages.loading import screen
from pages.ui import show, state


def _take(name: str, content: bytes) -> None:
    """Under "new_data" goes what becomes of the file: to "start" a study, to "update" this one, or to "ask"."""
    session = state.session()
    session.choices["last_options"] = session.upload.options if session.upload else {}
    session.upload = state.Upload(name, content)
    session.draft = None
    session.results.pop("table", None)
    session.edits.clear()
    session.choices["new_data"] = "ask" if session.study.data else "start"


def _upload() -> None:
    def take() -> None:
        if file := st.session_state["data-file"]:
            _take(file.name, file.getvalue())

    st.file_uploader(
        "A CSV, text, Excel or ods file: a row for each unit or group, or a table of read-outs",
        key="data-file",
        on_change=take,
        max_upload_size=100,
    )


def _paste() -> None:
    cells = st.text_area("Cells copied from a spreadsheet, with their header row", height=150)
    if st.button("Read these cells", type="primary"):
        _take("pasted cells", cells.encode("utf-8", "replace"))


def _sample() -> None:
    picker, button = st.columns([4, 1], vertical_alignment="bottom")
    name = picker.selectbox("Sample", list(PRESETS), format_func=lambda name: PRESETS[name].title)
    button.button(
        "Load sample",
        type="primary",
        on_click=lambda: state.session().load_analysis(opening_study(name)),
        width="stretch",
    )


def _templates() -> None:
    st.caption("Replace the made-up rows with your own. A step or ramp test takes two files.")
    with st.container(horizontal=True):
        for title, content in TEMPLATES.items():
            name = re.sub(r"\W+", "-", title.lower())
            st.download_button(
                show.escape(title), content, f"{name}.csv", "text/csv", icon=":material/download:", on_click="ignore"
            )


def pick_source() -> None:
    show.tabs("source", {"Upload": _upload, "Paste": _paste, "Sample": _sample, "Templates": _templates})


def _read_again(spec: DataSpec, upload: state.Upload, table: TableSpec) -> None:
    """The profile, the scheme and the answers stay. So do edited rows, unless the cells themselves now differ."""
    before = upload.table
    if before and before.columns == table.columns:
        spec.table = table if spec.table == before else spec.table
        return
    if spec.table != before:
        st.toast("The file was read again, without your edits. Undo, in the sidebar, brings them back.")
    spec.table = table
    if before and list(before.columns) != list(table.columns):
        spec.reading = ReadingSpec(time_unit=spec.reading.time_unit)


def draft() -> DataSpec | None:
    """The data being worked on: from the latest file, read as its options now say, or else a copy of the study's."""
    session = state.session()
    if upload := session.upload:

        def read() -> TableSpec:
            return TableSpec.of(read_table(read_bytes(upload.content), **upload.options))

        table = session.remember("table", tuple(sorted(upload.options.items())), read)
        if session.draft is None and session.study.data and session.choices.get("new_data") == "update":
            session.draft = session.study.data.for_newer(upload.name, table)
        elif session.draft is None:
            session.draft = DataSpec(name=upload.name, table=table)
        elif upload.table is not None and upload.table is not table:
            _read_again(session.draft, upload, table)
        upload.table = table
    elif session.draft is None and session.study.data:
        session.draft = session.study.data.duplicate()
    return session.draft


def _reading_key(spec: DataSpec, *without: str) -> str:
    return spec.cells_digest + spec.fingerprint("name", "table", "profile", "scheme", "left_out", "advances", *without)


def read_draft(spec: DataSpec) -> tuple[AnyData | None, Account]:
    """Before the scheme. A change to the cells or the answers ends the hold of the reading that was saved."""
    session, saved = state.session(), state.session().study.data
    purpose = session.choices.get("new_data")
    if saved and not purpose and _reading_key(spec, "settled") != _reading_key(saved, "settled"):
        spec.settled = {}
    data, account = session.remember("draft", _reading_key(spec), spec.examine)
    is_afresh = purpose == "start" or (not purpose and saved and spec.reading.layout != saved.reading.layout)
    if data is not None and data.ages.covariates and is_afresh and not open_questions(account):
        spec.reading.stresses = [name for name in data.stresses if name not in data.ages.covariates]
        data, account = session.remember("draft", _reading_key(spec), spec.examine)
    return data, account


def settle(spec: DataSpec, data: AnyData, account: Account) -> None:
    """Notes the reading of a draft that is about to enter the study. That doesn't change it, so it isn't repeated."""
    if (session := state.session()).has_unapplied_data:
        spec.settle(account)
        session.results["draft"] = _reading_key(spec), (data, account)


def open_questions(account: Account) -> list[Question]:
    """New data enter the study only once the grave doubts are settled too."""
    is_new = state.session().has_unapplied_data
    asked = {question.key: question for question in account.questions}
    # A doubt about a column may only follow from the answers that were supposed.
    in_question = {name for question in account.questions for name in question.choices}
    doubts = [doubt for doubt in account.doubts if doubt.is_grave and is_new and doubt.column not in in_question]
    return [*asked.values(), *(doubt.question for doubt in doubts if doubt.question.key not in asked)]


def record(roles: dict[str, str], key: str, value: str | float) -> None:
    """The answer to the question with this key, given the `roles` that the columns have now."""
    session = state.session()
    if key == "sheet" and session.upload:
        session.upload.options["sheet"] = value
    elif session.draft and key.startswith("profile_"):
        session.draft.profile_reading.answer(key.removeprefix("profile_"), value, {})
    elif session.draft:
        session.draft.reading.answer(key, value, roles)


def hold_up(asked: list[Question], problem: InputError | None, account: Account) -> None:
    """What keeps the data out of the study."""
    if asked:
        screen.questions(asked, partial(record, account.roles))
    elif problem:
        show.refusal(problem)
    if old := state.session().study.data:
        show.note(f"Until this is settled, the data already loaded stay: {old.name}.")
