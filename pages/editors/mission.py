"""The editor for use that varies."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd
import streamlit as st

from altcore.data.names import axis_title, find_name
from altcore.data.reading.account import examine
from altcore.data.reading.missions import LAYOUTS, read_mission_table
from altcore.data.reading.read import read_table
from altcore.errors import InputError, Question
from altcore.models.competing import AnyModel
from altcore.study.reading_specs import ReadingSpec, TableSpec
from altcore.study.specs import AnalysisSpec, MissionSpec
from altcore.wording import time_title
from pages.loading import screen
from pages.ui import bind, show, state

KINDS = {
    "": "One constant stress",
    "shares": "Shares of each unit's time",
    "cycle": "A cycle that repeats",
    "fleet": "A fleet: each unit at one stress",
}
_ROLES = {"share": "Share", "time": "Time", "stress": "Stress", "group": "Group", "": "Not used"}
_MOST_EDITABLE_ROWS = 1000


def _changed_kind(settings: AnalysisSpec, model: AnyModel, kind: str) -> MissionSpec | None:
    """The rows stay, also through a spell at constant stress."""
    choices = state.session().choices
    old = choices["last_mission"] = settings.mission or choices.get("last_mission")
    if not kind:
        return None
    if old is None:
        if any(name not in settings.use for name in model.measured):
            raise InputError("Enter a stress at use first, as the table's first row; or paste or upload a table.")
        old = MissionSpec(rows=[{name: settings.use[name] for name in model.measured}], weights=[100])
    total = sum(old.weights) or 1.0
    weights = old.weights if kind == "cycle" else [float(f"{100 * weight / total:.6g}") for weight in old.weights]
    return MissionSpec.model_validate({"kind": kind, "rows": old.rows, "weights": weights})


def _table(spec: MissionSpec, model: AnyModel, time_unit: str) -> None:
    names = list(spec.rows[0] if spec.rows else ())
    names += [name for name in model.measured if not find_name(name, names)]
    weight = time_title(time_unit, "Duration") if spec.kind == "cycle" else "Share (%)"
    scale = 100 if spec.kind != "cycle" and sum(spec.weights) < 2 else 1
    frame = pd.DataFrame({axis_title(name): [row.get(name, math.nan) for row in spec.rows] for name in names})
    frame[weight] = [float(f"{scale * each:.10g}") for each in spec.weights]

    def apply(edited: pd.DataFrame) -> None:
        spec.rows = [{name: row[axis_title(name)] for name in names} for row in edited.to_dict("records")]
        spec.weights = edited[weight].astype(float).tolist()

    if len(frame) <= _MOST_EDITABLE_ROWS:
        bind.editor(frame, "mission", apply)


@dataclass
class _Source:
    """A mission's table as it came. `applied` is the digest of the reading that last went into the study."""

    content: bytes
    sheet: str | None = None
    reading: ReadingSpec = field(default_factory=ReadingSpec)
    applied: str = ""

    def record(self, roles: dict[str, str], key: str, value: str | float) -> None:
        if key == "sheet":
            self.sheet = str(value)
        else:
            self.reading.answer(key, value, roles)


def _read(source: _Source, settings: AnalysisSpec, model: AnyModel, time_unit: str) -> None:
    """The reading screen, and the mission once nothing is open."""
    session, is_fleet = state.session(), bool(settings.mission and settings.mission.kind == "fleet")
    key = hash(source.content), source.sheet
    table = session.remember("mission table", key, lambda: TableSpec.of(read_table(source.content, source.sheet)))
    answers = replace(source.reading.build(), time_unit=time_unit)
    digest = table.digest + source.reading.fingerprint()
    read = partial(read_mission_table, table.table, is_fleet)
    mission, account = session.remember("mission", digest + time_unit, lambda: examine(read, answers))
    screen.questions(account.questions, partial(source.record, account.roles), "mission")
    with show.refusals():
        if account.problem and not account.questions:
            raise InputError(f"In the mission: {account.problem}")
        if mission and not account.questions and source.applied != digest:
            model.checked(settings.duplicate(mission=MissionSpec.of(mission)).conditions)
            settings.mission, source.applied = MissionSpec.of(mission), digest
            st.rerun()
    show.warnings(account.cautions)
    with st.expander("How the table was read", expanded=source.applied != digest):
        screen.Screen(table, source.reading, account, LAYOUTS, _ROLES).draw()
    session.has_refused_entry |= source.applied != digest


def _load(settings: AnalysisSpec, model: AnyModel, time_unit: str) -> None:
    choices = state.session().choices

    def take_file() -> None:
        file = st.session_state["mission-file"]
        choices["mission_source"] = file and _Source(file.getvalue())

    def take_text() -> None:
        text = st.session_state["mission-text"].strip()
        choices["mission_source"] = text and _Source(text.encode("utf-8", "replace"))

    header = ", ".join(["share", *model.measured])
    reading = st.container()
    st.text_area("Or paste a table", key="mission-text", on_change=take_text, placeholder=header, height=70)
    st.file_uploader("Or upload one: shares, hours, bins or a logger's trace", key="mission-file", on_change=take_file)
    if source := choices.get("mission_source"):
        with reading, show.refusals():
            try:
                _read(source, settings, model, time_unit)
            except Question as question:
                screen.questions([question], partial(source.record, {}), "mission")


def editor(settings: AnalysisSpec, model: AnyModel, time_unit: str) -> None:
    with st.popover("Use that varies", icon=":material/schedule:", width="stretch"), st.container(width=430):
        bind.bound(
            st.selectbox,
            settings,
            "mission",
            "Use is",
            shown=lambda spec: spec.kind if spec else "",
            read=lambda kind: _changed_kind(settings, model, kind),
            options=list(KINDS),
            format_func=KINDS.get,
        )
        if settings.mission:
            _table(settings.mission, model, time_unit)
            with show.refusals():
                model.checked(settings.conditions)
        _load(settings, model, time_unit)
