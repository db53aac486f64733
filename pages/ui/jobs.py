"""Long work in a thread of its own, so that it shows progress, can be cancelled and survives a page switch."""

import logging
import threading
import time
import weakref
from collections.abc import Callable, Hashable
from contextlib import nullcontext, suppress
from typing import Any

import streamlit as st

from altcore.arrays import Progress
from altcore.errors import Cancelled, InputError
from pages.ui import show, state

_ABANDONED_AFTER = 180  # seconds without a sign of the browser, which may call only once a minute from a hidden tab
_LONG_JOBS = threading.BoundedSemaphore(4)  # over all sessions; further ones wait


class Job:
    def __init__(self, session: state.Session, key: Hashable, work: Callable[[Progress], Any], is_long: bool) -> None:
        self.key, self.share, self.result = key, 0.0, None
        self.error: Exception | None = None
        self.cancel, self._owner = threading.Event(), weakref.ref(session)
        self.thread = threading.Thread(target=self._run, args=(work, is_long), daemon=True)
        self.thread.start()

    def _progress(self, share: float) -> None:
        session, self.share = self._owner(), min(share, 1.0)
        if self.cancel.is_set() or session is None or time.monotonic() - session.last_seen > _ABANDONED_AFTER:
            raise Cancelled

    def _run(self, work: Callable[[Progress], Any], is_long: bool) -> None:
        try:
            with _LONG_JOBS if is_long else nullcontext():
                self._progress(0.0)
                self.result = work(self._progress)
        except Cancelled:
            self.cancel.set()
        except InputError as error:
            self.error = error
        except Exception as error:
            logging.getLogger("altcore").exception("A computation failed")
            self.error = InputError(
                f"The computation failed unexpectedly ({type(error).__name__}). Your study is intact; try a simpler "
                "model."
            )


def _current(slot: str, key: Hashable) -> Job | None:
    jobs = state.session().jobs
    if slot in jobs and jobs[slot].key != key:
        jobs.pop(slot).cancel.set()
    return jobs.get(slot)


def finished(slot: str, key: Hashable) -> Any:
    """The result for these settings, or None."""
    job = _current(slot, key)
    return job.result if job and not job.thread.is_alive() else None


@st.fragment(run_every=20)
def _heartbeat() -> None:
    state.session().touch()


def keep_alive() -> None:
    """Tells jobs that were started on other pages that their browser is still there."""
    if any(job.thread.is_alive() for job in state.session().jobs.values()):
        _heartbeat()


@st.fragment(run_every=0.3)
def _watch(slot: str, doing: str) -> None:
    session = state.session()
    session.touch()
    job = session.jobs.get(slot)
    if job is None or not job.thread.is_alive():
        st.rerun()
    bar, button = st.columns([6, 1], vertical_alignment="center")
    bar.progress(job.share, "Stopping…" if job.cancel.is_set() else f"{show.escape(doing)}…")
    button.button("Cancel", key=f"cancel-{slot}", on_click=job.cancel.set, width="stretch")


def all_finished() -> dict[str, Any]:
    """Results by key, for the keys that say all that the result depends on."""
    jobs = [job for job in state.session().jobs.values() if not job.thread.is_alive() and job.result is not None]
    return {job.key: job.result for job in jobs if isinstance(job.key, str)}


def in_background(slot: str, key: Hashable, work: Callable[[Progress], Any], doing: str) -> None:
    """Start work whose result `finished` will have, and draw the page again when it does. Call it last."""
    with suppress(state.Halt):
        run(slot, key, work, doing, is_long=True, wait=0.0)
        st.rerun()


def run(
    slot: str,
    key: Hashable,
    work: Callable[[Progress], Any],
    doing: str,
    button: str = "",
    at_once: bool = False,
    is_long: bool = False,
    wait: float = 1.5,
) -> Any:
    """The result of `work`; until there is one, the page ends here. With a `button`, the work waits for a click.

    `work` runs while the study may change, so it must use copies.
    """
    session, job = state.session(), _current(slot, key)
    stopped = job is not None and job.cancel.is_set() and not job.thread.is_alive()
    start = job is None and (at_once or not button)
    if (job is None and not start) or stopped:
        holder = st.empty()
        with holder.container():
            if stopped:
                st.caption("Cancelled.")
            start = st.button(button or "Run again", type="primary", key=f"start-{slot}")
        if start:
            holder.empty()
    if start:
        job = session.jobs[slot] = Job(session, key, work, is_long=is_long or bool(button))
        job.thread.join(0.4 if button else wait)
    if job and job.thread.is_alive():
        _watch(slot, doing)
    elif job and job.error:
        raise job.error
    elif job and job.result is not None:
        return job.result
    raise state.Halt
