"""Correcting data: how the file was read, the rows, the stress profile and the censoring scheme."""

import pandas as pd
import streamlit as st

from altcore.data.names import looks_like_temperature
from altcore.data.reading import profiles
from altcore.data.reading.files.table import ALL_SHEETS, Table
from altcore.data.reading.files.table import show as cell_text
from altcore.data.reading.files.text import CODE_PAGES, SEPARATORS
from altcore.data.reading.files.workbook import sheet_names
from altcore.data.reading.read import read_table
from altcore.data.scheme import KINDS
from altcore.errors import InputError, Question
from altcore.study.reading_specs import ReadingSpec, TableSpec
from altcore.study.specs import DataSpec, SchemeSpec
from pages.answers import analysis
from pages.editors.models import scheme_inputs
from pages.loading.screen import Screen
from pages.ui import bind, show, state

PROFILE_ROLES = {
    "lower": "Start",
    "upper": "End",
    "time": "Length",
    "profile": "Profile name",
    "stress": "Stress",
    "": "Not used",
}
_MOST_EDITABLE_ROWS = 5000
_ROW = "Row "  # a column of the user's never ends in a space
_AUTOMATIC: dict[str | None, str] = {None: "Automatic"}


def file_options(how: dict[str, str]) -> None:
    upload = state.session().upload
    if how:
        show.note("Read with " + "; ".join(f"{name}: {value}" for name, value in how.items()) + ".")
    if upload is None:
        return
    first, second, third = st.columns(3)
    with first:
        bind.number(
            upload.options,
            "header_row",
            "Header row",
            optional=True,
            whole=True,
            placeholder="Automatic",
            help="Its number in the file; 0 for none.",
        )
    if "sheet" in how:
        names = state.session().remember("sheets", id(upload), lambda: sheet_names(upload.content))
        with second:
            joined = {ALL_SHEETS: "All with the same columns, joined"} if len(names) > 1 else {}
            bind.choice(upload.options, "sheet", "Sheet", _AUTOMATIC | joined | {name: name for name in names})
        return
    with second:
        bind.choice(
            upload.options, "separator", "Separator", _AUTOMATIC | {name: name.capitalize() for name in SEPARATORS}
        )
    with third:
        bind.choice(
            upload.options,
            "encoding",
            "Encoding",
            _AUTOMATIC | {name: name for name in ("utf-8", "utf-16", *CODE_PAGES)},
        )


def column_options(draft: DataSpec) -> None:
    reading = draft.reading
    slots = analysis.grid(4)
    with next(slots):
        bind.choice(reading, "decimal", "Decimal mark", _AUTOMATIC | {".": "Point", ",": "Comma"})
    with next(slots):
        bind.number(reading, "time_factor", "Multiply times by", optional=True, placeholder="As the header says")
    answered = {
        "failed_code": "code for a failure",
        "date_order": "date order",
        "start_end": "meaning of start and end",
        "read_outs": "kind of read-out",
        "sample_size": "sample size",
        "at_stop": "status at the stop time",
        "ran_for": "survivors' time",
        "hidden_rows": "choice on hidden rows",
        "test": "kind of test",
    }
    for name, title in answered.items():
        if (value := getattr(reading, name)) is not None:
            next(slots).button(
                show.escape(f"Change the {title} ({value})"), on_click=setattr, args=(reading, name, None)
            )
    for name in [name for name in reading.units if looks_like_temperature(name)][:4]:
        with next(slots):
            bind.choice(reading.units, name, f"Unit of {name}", {"C": "°C", "K": "K", "F": "°F", "": "No temperature"})


def _as_text(table: Table) -> pd.DataFrame:
    return pd.DataFrame(
        {name: [cell_text(cell) for cell in cells] for name, cells in table.columns.items()}, dtype="string"
    )


def _edited(original: TableSpec, frame: pd.DataFrame, renumber: bool) -> TableSpec:
    """Rows keep their numbers, and cells that weren't touched keep their type."""
    old = {number: position for position, number in enumerate(original.rows)}
    numbers = frame.pop(_ROW) if not renumber else pd.Series([None] * len(frame))
    frame = frame.fillna("").map(lambda cell: str(cell).strip())
    kept = frame.ne("").any(axis=1).to_numpy()
    spare = iter(range(max(original.rows, default=0) * (not renumber) + 1, 10**9))
    rows = [next(spare) if pd.isna(number) else int(number) for number in numbers[kept]]

    def cell(name: str, number: int, text: str) -> str | float:
        before = original.columns[name][old[number]] if number in old and name in original.columns else ""
        return before if cell_text(before) == text else text

    columns = {
        str(name): [cell(str(name), number, text) for number, text in zip(rows, texts[kept])]
        for name, texts in frame.items()
    }
    unseen = {original.rows[place] for place in original.hidden if place < len(original.rows)}
    hidden = [place for place, number in enumerate(rows) if number in unseen and not renumber]
    return TableSpec(columns=columns, rows=rows, how=original.how, skipped=original.skipped, hidden=hidden)


def _editor(name: str, frame: pd.DataFrame, digest: str, label: str) -> pd.DataFrame | None:
    """The edited table, once the user applies it. Until then the session holds it, across page switches."""
    session = state.session()
    version = state.session().choices.get(f"{name} editor", 0)
    key = f"{name}-{digest[:12]}-{version}"
    edited_from, waiting = session.edits.pop(name, ("", frame))
    if key not in st.session_state or f"{key} start" not in st.session_state:
        st.session_state[f"{key} start"] = waiting if edited_from == digest else frame
    start = st.session_state[f"{key} start"]
    edited = st.data_editor(start, key=key, num_rows="dynamic", hide_index=True, disabled=[_ROW])
    edited = edited.reset_index(drop=True)
    if has_changed := edited.to_csv() != frame.to_csv():
        session.edits[name] = digest, edited
    with st.container(horizontal=True):
        is_applied = st.button(label, type="primary", disabled=not has_changed)
        is_discarded = st.button("Discard", key=f"discard-{name}", type="tertiary", disabled=not has_changed)
    if is_applied or is_discarded:
        session.edits.pop(name, None)
        session.choices[f"{name} editor"] = version + 1
        del st.session_state[f"{key} start"]
    if is_discarded:
        st.rerun()
    return edited.copy() if is_applied else None


def row_editor(draft: DataSpec) -> None:
    if len(draft.table.rows) > _MOST_EDITABLE_ROWS:
        show.note(f"Over {_MOST_EDITABLE_ROWS:,} rows are too many to edit here. Correct the file and load it again.")
        return
    frame = _as_text(draft.table.table)
    frame.insert(0, _ROW, draft.table.rows)
    if (edited := _editor("rows", frame, draft.table.digest, "Apply the changes")) is not None:
        draft.table = _edited(draft.table, edited, renumber=False)
        st.rerun()


def profile_editor(draft: DataSpec) -> None:
    session = state.session()
    st.caption(
        "Each row is a step, with its start or its length. For a ramp, also give the step's end and the stress "
        "there. With several profiles, the data need a column 'profile'."
    )
    file = st.file_uploader("A profile file", key=f"profile-{draft.table.digest[:12]}", max_upload_size=100)
    sheet = session.choices.get(f"sheet-{file.file_id}") if file else None
    if file and session.choices.get("profile_file") != (file.file_id, sheet):
        try:
            draft.profile = TableSpec.of(read_table(file.getvalue(), sheet))
            draft.profile_reading = ReadingSpec()
            session.choices["profile_file"] = file.file_id, sheet
            st.rerun()
        except Question as question:
            bind.choice(
                session.choices,
                f"sheet-{file.file_id}",
                "Sheet of the profile",
                {None: "Choose one"} | question.choices,
            )
        except InputError as error:
            show.refusal(error)
    if draft.profile is None:
        session.choices.setdefault("profile_stress", "temperature_C")
        stress = (
            bind.bound(
                st.text_input,
                session.choices,
                "profile_stress",
                "Or type it in, for the stress",
                help="End a temperature's name with _C, _K or _F.",
            ).strip()
            or "stress"
        )
        blank = TableSpec(
            columns={
                name: [first, ""]
                for name, first in {"start": "0", "end": "", stress: "", f"{stress}_end": "", "profile": ""}.items()
            },
            rows=[1, 2],
        )
    else:
        key = draft.profile.digest, draft.fingerprint("table", "profile")
        account = session.remember("profile", key, draft.examine_profile)[1]
        show.warnings(caution for caution in account.cautions if caution.code == "rows_skipped")
        Screen(draft.profile, draft.profile_reading, account, profiles.LAYOUTS, PROFILE_ROLES).draw()
    current = draft.profile or blank
    if len(current.rows) > _MOST_EDITABLE_ROWS:
        show.note("This profile is too long to edit here. Correct its file, and load it again.")
    elif (edited := _editor("steps", _as_text(current.table), current.digest, "Apply the profile")) is not None:
        draft.profile_reading = draft.profile_reading if draft.profile else ReadingSpec()
        draft.profile = _edited(current, edited, renumber=True)
        st.rerun()
    if draft.profile:
        st.button("Remove the profile", type="tertiary", on_click=setattr, args=(draft, "profile", None))


def scheme_editor(draft: DataSpec) -> None:
    kinds = {"": "Infer it from the data"} | KINDS
    bind.bound(
        st.selectbox,
        draft,
        "scheme",
        "Censoring scheme",
        shown=lambda scheme: scheme.kind if scheme and scheme.kind in kinds else "",
        read=lambda kind: (draft.scheme or SchemeSpec()).duplicate(kind=kind) if kind else None,
        options=list(kinds),
        format_func=kinds.get,
        help="The rule that ended the test. It doesn't change the estimates, but the limits and checks replay it.",
    )
    if draft.scheme:
        scheme_inputs(draft.scheme, kind_shown=False)
        bind.numbers(
            draft.scheme,
            "units",
            "Units on test (n)",
            whole=True,
            placeholder="As listed",
            help="If the file lists only the failures, give each level's units, and the survivors are added.",
        )
