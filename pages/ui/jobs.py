"""Long work in a thread of its own, so that it shows progress, can be cancelled and survives a page switch."""

import logging
import os
import threading
import time
import weakref
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, TypedDict, TypeVar, Unpack

import streamlit as st

from altcore.arrays import Progress, watched_by
from altcore.errors import Cancelled, InputError
from pages.ui import show, state

T = TypeVar("T")
_ABANDONED_AFTER = 180  # seconds without a sign of the browser, which may call only once a minute from a hidden tab
_LONG_JOBS = threading.BoundedSemaphore(4)  # over all sessions; further ones wait


class Job:
    def __init__(
        self, session: state.Session, key: Hashable, work: Callable[[Progress], object], is_long: bool
    ) -> None:
        self.key, self.share = key, 0.0
        self.result: Any = None
        self.error: Exception | None = None
        self.may_pass = is_long  # whether an error could be a passing one, so that another try makes sense
        self.cancel = threading.Event()
        self._owner = weakref.ref(session)
        self.thread = threading.Thread(target=self._run, args=(work, is_long), daemon=True)
        self.thread.start()

    def _check(self, _share: float) -> None:
        session = self._owner()
        if self.cancel.is_set() or session is None or time.monotonic() - session.last_seen > _ABANDONED_AFTER:
            raise Cancelled

    def _progress(self, share: float) -> None:
        self.share = min(share, 1.0)
        self._check(share)

    @contextmanager
    def _in_its_turn(self) -> Iterator[None]:
        while not _LONG_JOBS.acquire(timeout=0.1):
            self._check(0.0)
        try:
            yield
        finally:
            _LONG_JOBS.release()

    def _run(self, work: Callable[[Progress], object], is_long: bool) -> None:
        try:
            with self._in_its_turn() if is_long else nullcontext(), watched_by(self._check):
                self._progress(0.0)
                self.result = work(self._progress)
        except Cancelled:
            self.cancel.set()
        except InputError as error:
            self.error = error
        except Exception as error:
            logging.getLogger("altcore").exception("A computation failed")
            self.may_pass = True
            self.error = InputError(
                f"The computation failed unexpectedly ({type(error).__name__}). Your study is intact. Try again, or "
                "choose a simpler model."
            )


def scheduler() -> str | None:
    """The dask cluster that whoever runs the server has set for simulations."""
    return os.environ.get("ALTCORE_SCHEDULER") or None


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
def keep_alive() -> None:
    """Tells jobs that their browser is still there. A page with a timer also redraws itself when it reconnects."""
    state.session().touch()


# Each look has the browser go over the whole page again, on a machine that the job needs too.
@st.fragment(run_every=0.5)
def _watch(slot: str, doing: str) -> None:
    session = state.session()
    session.touch()
    job = session.jobs.get(slot)
    if job is None or not job.thread.is_alive():
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(job.share, "Stopping…" if job.cancel.is_set() else f"{show.escape(doing)}…")
        st.button("Cancel", key=f"cancel-{slot}", on_click=job.cancel.set)


def all_finished() -> dict[str, object]:
    """Results by key, for the keys that say all that the result depends on."""
    jobs = [job for job in state.session().jobs.values() if not job.thread.is_alive() and job.result is not None]
    return {job.key: job.result for job in jobs if isinstance(job.key, str)}


def attempt(
    slot: str,
    key: Hashable,
    work: Callable[[Progress], T],
    doing: str,
    *,
    button: str = "",
    at_once: bool = False,
    is_long: bool = False,
    wait: float = 1.5,
) -> T | None:
    """The result of `work`. Until there is one: None, with its progress shown here, and the page drawn again when
    it ends. With a `button`, the work waits for a click.

    `work` runs while the study may change, so it must use copies.
    """
    session = state.session()
    job = _current(slot, key)
    has_ended = job is not None and not job.thread.is_alive()
    is_cancelled = job is not None and has_ended and job.cancel.is_set()
    start = job is None and (at_once or not button)
    if job and has_ended and job.error and job.may_pass:
        start = _offer(slot, "Try again", partial(show.refusal, job.error))
    elif is_cancelled:
        start = _offer(slot, button or "Run again", lambda: st.caption("Cancelled."))
    elif job is None and not start:
        start = _offer(slot, button, lambda: None)
    if start:
        job = session.jobs[slot] = Job(session, key, work, is_long=is_long or bool(button))
        job.thread.join(0.4 if button else wait)
    if job is None:
        return None
    if job.thread.is_alive():
        _watch(slot, doing)
        return None
    if job.error and not job.may_pass:
        raise job.error
    if (job.error or job.result is None) and (start or not has_ended):
        st.rerun()
    return job.result


def _offer(slot: str, label: str, explain: Callable[[], object]) -> bool:
    holder = st.empty()
    with holder.container():
        explain()
        is_clicked = st.button(label, type="primary", key=f"start-{slot}")
    if is_clicked:
        holder.empty()
    return is_clicked


class _Manner(TypedDict, total=False):
    """The keywords of `attempt`."""

    button: str
    at_once: bool
    is_long: bool
    wait: float


def run(slot: str, key: Hashable, work: Callable[[Progress], T], doing: str, **manner: Unpack[_Manner]) -> T:
    """As `attempt`, but until there is a result the page ends here."""
    result = attempt(slot, key, work, doing, **manner)
    if result is None:
        raise state.Halt
    return result


def in_background(slot: str, key: Hashable, work: Callable[[Progress], object], doing: str) -> None:
    """Start work whose result `finished` will have, and draw the page again when it does. Call it last."""
    if attempt(slot, key, work, doing, is_long=True, wait=0.0) is not None:
        st.rerun()
