"""The editor for use that varies."""

import math

import pandas as pd
import streamlit as st

from altcore.data.names import axis_title
from altcore.data.reading.missions import read_mission
from altcore.errors import InputError
from altcore.models.competing import AnyModel
from altcore.study.specs import AnalysisSpec, MissionSpec
from altcore.wording import time_title
from pages.ui import bind, show, state

KINDS = {
    "": "One constant stress",
    "shares": "Shares of each unit's time",
    "cycle": "A cycle that repeats",
    "fleet": "A fleet: each unit at one stress",
}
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
    names = list(dict.fromkeys([*(spec.rows[0] if spec.rows else ()), *model.measured]))
    weight = time_title(time_unit, "Duration") if spec.kind == "cycle" else "Share (%)"
    scale = 100 if spec.kind != "cycle" and sum(spec.weights) < 2 else 1
    frame = pd.DataFrame({axis_title(name): [row.get(name, math.nan) for row in spec.rows] for name in names})
    frame[weight] = [float(f"{scale * each:.10g}") for each in spec.weights]

    def apply(edited: pd.DataFrame) -> None:
        spec.rows = [{name: row[axis_title(name)] for name in names} for row in edited.to_dict("records")]
        spec.weights = edited[weight].astype(float).tolist()

    if len(frame) <= _MOST_EDITABLE_ROWS:
        bind.editor(frame, "mission", apply)


def _load(settings: AnalysisSpec, model: AnyModel, time_unit: str) -> None:
    def take(content: bytes) -> None:
        try:
            mission = read_mission(content, bool(settings.mission and settings.mission.kind == "fleet"), time_unit)
            model.checked(settings.duplicate(mission=MissionSpec.of(mission)).conditions)
            settings.mission = MissionSpec.of(mission)
        except InputError as error:
            st.session_state["mission-refused"] = error

    def take_file() -> None:
        if file := st.session_state["mission-file"]:
            take(file.getvalue())

    def take_text() -> None:
        if text := st.session_state["mission-text"].strip():
            take(text.encode("utf-8", "replace"))

    header = ", ".join(["share", *model.measured])
    st.text_area("Or paste a table", key="mission-text", on_change=take_text, placeholder=header, height=70)
    st.file_uploader("Or upload one, with a column 'share' or 'duration'", key="mission-file", on_change=take_file)
    if error := st.session_state.pop("mission-refused", None):
        show.refusal(error)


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
