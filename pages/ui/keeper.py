"""Keeps the study in the user's own browser, and hands saved files over. `keeper.js` is the other half."""

import base64
import gzip
import secrets
from collections.abc import Callable
from pathlib import Path

import streamlit as st

from altcore.errors import InputError
from altcore.study.saving import packing
from altcore.wording import counted
from pages.ui import show, state, unapplied

MOST_KEPT = 15 * 2**20  # characters; Streamlit takes at most 25 MB back from a browser
LONGEST_PASTE = 5 * 2**20
_HERE = Path(__file__).parent
_SOURCE = {name: (_HERE / f"keeper.{name}").read_text(encoding="utf-8") for name in ("js", "css")}


def _mount(data: dict[str, object], on_message: Callable[[], None] = lambda: None) -> None:
    component = st.components.v2.component(
        "altcore_keeper", html="<div class=recent></div>", js=_SOURCE["js"], css=_SOURCE["css"]
    )
    component(key=f"keeper-{data['role']}", data=data, on_message_change=on_message)


def _reopen(session: state.Session, message: dict[str, object]) -> None:
    record = message.get("record")
    try:
        if not isinstance(record, dict):
            raise InputError("It is no longer there.")
        session.load(packing.unpack(record.get("settings"), record.get("cells")))
    except InputError as error:
        session.notice = f"The study kept in this browser can't be opened. {error}"
        return
    session.keeping.restored_from = str(message.get("id"))
    session.keeping.opened_as = "" if record.get("isListed") else session.study.digest
    if record.get("isUnsaved"):
        session.saved = ""
    if record.get("unapplied"):
        try:
            unapplied.restore(session, record["unapplied"])
        except InputError as error:
            session.notice = str(error)
    if message.get("kind") == "open":
        session.go_to = "data" if session.has_unapplied_work else "fit" if session.study.data else "plan"


def _receive() -> None:
    session = state.session()
    message = st.session_state["keeper-first"].get("message")
    if not isinstance(message, dict):
        return
    kind = message.get("kind")
    keeping = session.keeping
    if kind == "open" or (kind == "restore" and session.is_blank):
        _reopen(session, message)
    elif kind in ("kept", "refused"):
        keeping.is_refused = kind == "refused"
    elif kind == "saved" and keeping.file and message.get("token") == keeping.file["token"]:
        session.saved, keeping.file = keeping.file_digest, None
    elif kind == "deleted" and message.get("token") == keeping.token:
        session.close()
    elif kind == "long_paste":
        session.notice = "That is too much to paste (over 5 MB). Save the cells as a CSV file, and upload it."


def request_file() -> None:
    """The file is made once every edit that came with the click has been applied."""
    state.session().keeping.wants_file = True


def _make_file(session: state.Session) -> None:
    packed = base64.b64encode(gzip.compress(session.study.to_bytes(), 1)).decode()
    session.keeping.file = {"token": secrets.token_hex(8), "name": "study.altcore.json", "gzip": packed}
    session.keeping.file_digest, session.keeping.wants_file = session.study.digest, False


def _study(session: state.Session) -> dict[str, object] | None:
    """What the browser is to keep; None if that is nothing, or too much."""
    study, keeping = session.study, session.keeping
    if session.is_blank:
        return None
    settings = packing.pack_settings(study)
    cells = session.remember("packed", study.data.cells_digest if study.data else "", lambda: packing.pack_cells(study))
    waiting = session.remember("unapplied", unapplied.digest(session), lambda: unapplied.pack(session))
    keeping.is_too_large = len(cells) + len(settings) > MOST_KEPT
    keeping.is_without_unapplied = len(cells) + len(settings) + len(waiting) > MOST_KEPT
    if keeping.is_too_large:
        return None
    record = {"settings": settings, "cells": cells, "unapplied": "" if keeping.is_without_unapplied else waiting}
    about = counted(len(study.data.table.rows), "row") if study.data else "not read yet" if waiting else "a plan"
    is_listed = not study.preset or study.digest != keeping.opened_as or bool(waiting)
    return {
        "token": keeping.token,
        "restoredFrom": keeping.restored_from,
        "version": f"{study.digest} {session.unsaved} {hash(waiting)}",
        "title": session.upload.name if session.upload and not study.data else study.name_of(study),
        "about": about,
        "isListed": is_listed,
        "record": record | {"isUnsaved": session.unsaved, "isListed": is_listed},
    }


def sync(role: str) -> None:
    """Call it as "first" before the page, so that an edit is kept at once, and as "last" after it."""
    session = state.session()
    if session.keeping.wants_file:
        _make_file(session)
    keeping, study = session.keeping, _study(session)
    status: dict[str, object] = {
        "session": session.token,
        "isBlank": session.is_blank,
        "isUnsaved": session.unsaved,
        "isTooLarge": keeping.is_too_large,
        "isRefused": keeping.is_refused,
        "wouldLoseWork": bool(session.steps.only_copies)
        or (session.has_unapplied_work and (keeping.is_without_unapplied or keeping.is_refused)),
        "longestPaste": LONGEST_PASTE,
    }
    news = repr((status, keeping.token, study and study["version"], keeping.file and keeping.file["token"]))
    if news != session.last_news:
        session.last_news, session.turn = news, session.turn + 1
    elif role == "last":
        return
    with st.container(key=f"unseen-{role}"):
        _mount(status | {"role": role, "turn": session.turn, "study": study, "file": keeping.file}, _receive)


def recent_studies() -> None:
    _mount({"role": "recent"})


def status() -> None:
    session = state.session()
    keeping = session.keeping
    if session.steps.only_copies:
        name = (lost := session.steps.only_copies[-1].study).name_of(lost)
        st.warning(show.escape(f"The study before, {name}, is not kept anywhere. Undo back to it, and save it."))
    if session.is_blank:
        return
    if keeping.is_kept and (session.has_refused_entry or keeping.is_without_unapplied):
        st.caption(":orange[An entry is not applied yet, and is not kept. The rest of the study is.]")
    elif keeping.is_kept:
        st.caption("Kept in this browser as you work.")
    elif session.unsaved:
        why = "too large for this browser to keep" if keeping.is_too_large else "not kept: this browser refuses"
        st.warning(show.escape(f"The study is {why}. Save it to a file before you close or refresh this tab."))
