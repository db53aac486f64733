"""Where data come from, and how a draft of them enters the study."""

import re

import numpy as np
import streamlit as st

from altcore.data.life import LifeData, holds_words
from altcore.data.names import looks_like_temperature, split_unit, temperature_unit
from altcore.data.reading.account import OTHER_ROLES, Account
from altcore.data.reading.columns import status
from altcore.data.reading.columns.headers import ROLES, looks_like_stress, may_be_entry, may_be_time
from altcore.data.reading.columns.numbers import Numbers
from altcore.data.reading.read import read_bytes, read_table
from altcore.errors import InputError, Question
from altcore.study.samples.presets import PRESETS, opening_study
from altcore.study.samples.templates import TEMPLATES
from altcore.study.specs import DataSpec, ReadingSpec, TableSpec
from pages.ui import bind, show, state

_MOST_LEVELS_OF_A_GUESSED_STRESS = 12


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


def _likely_stresses(data: LifeData) -> list[str]:
    """The columns named like a stress; failing that, those with a few levels that raise no doubt."""
    named = [name for name in data.stresses if looks_like_stress(name)]
    few = [
        name
        for name, values in data.stresses.items()
        if holds_words(values)
        or len(set(values[:5000].tolist())) <= min(_MOST_LEVELS_OF_A_GUESSED_STRESS, max(len(data) / 2, 2))
        and (split_unit(name)[1] or not (named or name in data.unless_modelled))
    ]
    return [name for name in data.stresses if name in named or name in few]


def read_draft(spec: DataSpec) -> tuple[LifeData, Account]:
    """Before the scheme. Raises a Question where the file can be read in several ways."""
    session = state.session()

    def key() -> tuple:
        return spec.table.digest, spec.profile.digest if spec.profile else "", spec.reading.fingerprint()

    data, account = session.remember("draft", key(), spec.read)
    if (
        spec.reading.stresses is None
        and not data.profiles
        and len(likely := _likely_stresses(data)) < len(data.stresses)
        and session.choices.get("new_data") == "start"
    ):
        spec.reading.stresses = likely
        data, account = session.remember("draft", key(), spec.read)
    return data, account


def _roles_for(spec: DataSpec, name: str, account: Account) -> list[str]:
    """The likely ones. The box above the column has them all."""
    taken = set(account.roles.values())
    cells = spec.table.table.columns.get(name, np.zeros(1))[:500]
    roles = ["stress", "count", "failures"] if Numbers.of(cells).share_numeric > 0.5 else []
    if taken & {"failures", "lives"}:
        return [*roles[:1], "size", "lot"] if roles else ["lot"]
    if "status" not in taken or status.may_hold_codes(cells) or status.holds_status_words(cells):
        roles.append("status")
    return [*roles, "serial"] if {"time", "status"} <= taken and "count" not in taken else roles


def _further_roles(data: LifeData, name: str) -> list[str]:
    roles = ["entry"] if may_be_entry(name) or may_be_time(name) else []
    if name not in data.labels:
        return roles
    if (data.labels[name] != "").all():
        roles.append("group")
    return roles if data.mode_column or np.char.isdigit(data.labels[name]).all() else [*roles, "mode"]


def settle_columns(spec: DataSpec, data: LifeData, account: Account) -> None:
    """New data enter the study only once the user has said what each doubtful column is."""
    session = state.session()
    for name, doubt in account.doubts.items() if session.has_unapplied_data else ():
        taken = account.roles.get(name, "")
        titles = ROLES | OTHER_ROLES
        if taken == "mode":
            continue
        offered = [taken] if taken in ROLES else [*_further_roles(data, name), *_roles_for(spec, name, account)]
        choices = {role: titles[role] for role in offered} | {"": "Ignore it"}
        session.choices["roles"] = account.roles
        # Nothing is fitted yet, so the warning's words on what was done with the column don't apply.
        suspicion = re.split(r"\. (?:They were|It was not|Its levels were) ", doubt.message.rpartition(". ")[0])[0]
        raise Question(f"{suspicion}. What is it?", f"role:{name}", choices)
    for name in data.stresses:
        if (
            looks_like_temperature(name)
            and not temperature_unit(name)
            and not session.choices.get(f"no-unit:{name}")
            and session.has_unapplied_data
        ):
            choices = {"C": "Degrees Celsius", "K": "Kelvin", "F": "Degrees Fahrenheit", "": "It is not a temperature"}
            raise Question(f"The column '{name}' has no unit. Which is it?", f"unit:{name}", choices)


def ask(question: Question) -> None:
    session = state.session()
    kind, _, subject = question.key.partition(":")

    def record(value: str) -> None:
        if kind == "sheet" and session.upload:
            session.upload.options["sheet"] = value
        elif session.draft and kind == "column":
            session.draft.reading.columns[subject] = value
        elif session.draft and kind == "role":
            session.draft.reading.assign(subject, value, session.choices["roles"])
        elif session.draft and kind == "status":
            session.draft.reading.statuses[subject] = value
        elif session.draft and kind == "unit":
            session.choices[f"no-unit:{subject}"] = not value
            session.draft.reading.units |= {subject: value} if value else {}
        elif session.draft:
            setattr(session.draft.reading, kind, value)

    with st.container(border=True):
        st.markdown(f":material/help: **{show.escape(str(question).split('?')[0])}?**")
        if not question.choices and session.draft:
            bind.number(session.draft.reading, kind, "Units", optional=True, whole=True, min_value=1, width=200)
        with st.container(horizontal=True):
            for position, (value, meaning) in enumerate(list(question.choices.items())[:20]):
                st.button(show.escape(meaning), key=f"answer-{position}", on_click=record, args=(value,))


def refuse(error: InputError) -> None:
    if isinstance(error, Question):
        ask(error)
    else:
        show.refusal(error)
    if old := state.session().study.data:
        show.note(f"Until this is settled, the data already loaded stay: {old.name}.")
