"""How readable data enter the study: as a correction, as a later state of its test, or as another study."""

from contextlib import suppress

import streamlit as st

from altcore.data.degradation import AnyData
from altcore.data.names import find_name
from altcore.data.reading.read import read_bytes, read_table
from altcore.errors import InputError
from altcore.study.model_spec import ModelSpec
from altcore.study.saving.file import Study
from altcore.study.specs import BayesSpec, DataSpec
from altcore.study.update import updated
from pages.ui import show, state
from pages.ui.keeping import Keeping


def _has_same_columns(upload: state.Upload, data: DataSpec) -> bool:
    with suppress(InputError):
        return set(read_table(read_bytes(upload.content)).columns) == set(data.table.columns)
    return False


def _choose(what: str) -> None:
    session = state.session()
    session.choices["new_data"] = what
    if what == "update" and session.upload and session.study.data:
        session.upload.options = dict(session.choices.get("last_options", {}))


def ask_what_for() -> None:
    """The one question that a file raises in an open study. A sample gives way to a file of another shape unasked."""
    session = state.session()
    upload, study = session.upload, session.study
    if session.choices.get("new_data") != "ask" or upload is None:
        return
    is_alike = study.data is not None and _has_same_columns(upload, study.data)
    if study.data is None or (study.preset and not is_alike):
        _choose("start")
        return
    with st.container(border=True):
        question = f"Is {upload.name} newer data of the test in this study, {study.name_of(study)}?"
        st.markdown(f":material/help: **{show.escape(question)}**")
        st.caption("An update keeps the reading of the columns, the model, use, requirement, priors and plans.")
        with st.container(horizontal=True):
            for what, label in (("update", "Update this study"), ("start", "Start another")):
                is_likelier = is_alike == (what == "update")
                st.button(label, on_click=_choose, args=(what,), type="primary" if is_likelier else "secondary")
    raise state.Halt


def _follow_stresses(study: Study, data: AnyData, is_regrouped: bool, confirmed: set[str]) -> None:
    """Other stresses start from a fresh model. What a lost stress took with it comes back when the stress does."""
    choices, suggested = state.session().choices, ModelSpec.suggested(data)
    aside: Study | None = choices.get("set_aside")
    if aside and aside.model and set(aside.model.stresses) <= set(data.stresses):
        study.model, study.bayes, study.plan = aside.model, aside.bayes, aside.plan
        study.analysis.use, study.analysis.mission = aside.analysis.use, aside.analysis.mission
        del choices["set_aside"]
        return
    has_lost = study.model is not None and bool(set(study.model.stresses) - set(data.stresses))
    if has_lost:
        choices.setdefault("set_aside", study.duplicate())
    has_levels = len(data.ages.level_rows) + len(data.ages.profiles) > 1
    if study.model and not study.model.is_for(data):
        study.model = study.schedule = None  # they are now read as another kind of test
    if study.model is None or has_lost or (suggested.stresses and not study.model.stresses and has_levels):
        study.model = suggested.duplicate(path=study.model.path) if study.model else suggested
        study.bayes = BayesSpec()
        study.analysis.use = {}
        study.analysis.mission = None
        if not data.events:
            study.analysis.level, study.analysis.sides = 0.9, "lower"
        return
    if is_regrouped:
        study.model.follow(data)
    if gained := {name: kind for name, kind in suggested.stresses.items() if find_name(name, confirmed)}:
        study.model.stresses, study.model.law = study.model.stresses | gained, ""


def adopt(spec: DataSpec, data: AnyData) -> None:
    """Put a readable draft into the study."""
    session = state.session()
    purpose = session.choices.get("new_data")
    if not (session.has_unapplied_data or purpose):
        return
    labels = {level.label for level in data.levels} if spec.left_out else set()
    spec.left_out = [label for label in spec.left_out if label in labels] if labels - set(spec.left_out) else []
    if purpose == "update":
        with st.spinner("Comparing with the earlier data…"):
            later = updated(session.study, spec)
        session.study, session.go_to = later, "weeks"
    elif purpose:
        if session.study.data:
            session.keeping = Keeping()
        session.study = session.study.with_data_of(Study())
        for name in ("product", "set_aside"):
            session.choices.pop(name, None)
    session.choices.pop("new_data", None)
    study = session.study
    has_other_groups = not study.data or study.data.reading.groups != spec.reading.groups
    is_regrouped = bool(study.model and (study.model.modes or has_other_groups))
    before = study.data.reading.stresses if study.data else None
    confirmed = set(spec.reading.stresses or ()) - set(before) if before is not None else set()
    study.data = spec.duplicate()
    if study.running:
        study.running.running = None
    _follow_stresses(study, data, is_regrouped, confirmed)
    session.results["data"] = study.data.digest, data.without_levels(spec.left_out) if spec.left_out else data
    if purpose:
        session.checkpoint()
    if session.go_to:
        st.rerun()
