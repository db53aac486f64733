"""One browser session's study and the results computed from it. Nothing here is shared between sessions."""

import secrets
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd
import streamlit as st

from altcore.errors import InputError
from altcore.study.field_spec import FieldSpec
from altcore.study.plan_specs import GoalSpec, PlanSpec, SimulationSpec
from altcore.study.product import Product
from altcore.study.reading_specs import TableSpec
from altcore.study.saving.file import Study
from altcore.study.spec import Spec
from altcore.study.specs import DataSpec
from pages.ui.keeping import Keeping
from pages.ui.undo import Step, Steps

if TYPE_CHECKING:
    from pages.ui.jobs import Job


T = TypeVar("T")
S = TypeVar("S", bound=Spec)


class Halt(Exception):
    """Ends a page early, while the shell still draws what surrounds it."""


@dataclass
class Upload:
    """A file as it came, kept so that the way it is read can be corrected."""

    name: str
    content: bytes
    options: dict[str, Any] = field(default_factory=dict)
    table: TableSpec | None = None  # as last read, before any edit


@dataclass(eq=False)
class Session:
    """One browser session. `draft` is the data as the Data page shows them, until they can be read into the study."""

    study: Study = field(default_factory=Study)
    draft: DataSpec | None = None
    upload: Upload | None = None
    steps: Steps = field(default_factory=Steps)
    saved: str = ""
    choices: dict[str, Any] = field(default_factory=dict)  # what is being looked at, which a study doesn't keep
    results: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)
    jobs: "dict[str, Job]" = field(default_factory=dict)
    last_seen: float = 0.0
    edits: dict[str, tuple[str, pd.DataFrame]] = field(default_factory=dict)  # not yet applied, by editor
    keeping: Keeping = field(default_factory=Keeping)
    token: str = field(default_factory=lambda: secrets.token_hex(8))
    turn: int = 0  # counts the changes that the browser was told of
    last_news: str = ""
    notice: str = ""  # shown once, above the next page
    go_to: str = ""
    has_refused_entry: bool = False  # whether the page shows something typed that the study has not taken

    def __post_init__(self) -> None:
        self.mark_saved()

    def touch(self) -> None:
        self.last_seen = time.monotonic()

    def mark_saved(self) -> None:
        self.saved = self.study.digest

    @property
    def unsaved(self) -> bool:
        return self.study.digest != self.saved

    @property
    def has_unapplied_data(self) -> bool:
        return self.draft is not None and (self.study.data is None or self.draft.digest != self.study.data.digest)

    @property
    def has_unapplied_work(self) -> bool:
        return self.has_unapplied_data or bool(self.edits) or "new_data" in self.choices

    @property
    def is_blank(self) -> bool:
        """Nothing of the user's is here, so a kept study may take its place."""
        keeping = self.keeping
        return not (self.study.data or self.upload or self.unsaved or keeping.opened_as or keeping.restored_from)

    def show_example(self, example: Product) -> int:
        """Opens an example, and returns its place among the study's products. Alone, it is no unsaved work."""
        was_saved = not self.unsaved
        position = self.study.add_example(example)
        if was_saved:
            self.mark_saved()
        return position

    def part(self, owner: Product, name: str, default: S) -> S:
        """A product's plan, search or simulation, to bind widgets to.

        Until the user changes something it is `default`, and stays out of the study and the report.
        """
        slot = f"{name} of {id(owner)}"
        part, seen = self.choices.get(slot, (None, ""))
        stored = getattr(owner, name)
        if part is not None and (stored is None or stored is part) and part.fingerprint("requested") != seen:
            part.requested = True
            setattr(owner, name, part)
        elif stored is not None:
            part = stored
        elif part != default:
            part = default
        self.choices[slot] = part, part.fingerprint("requested")
        return part

    def seen_part(self, owner: Product, name: str) -> PlanSpec | GoalSpec | SimulationSpec | FieldSpec | None:
        """The part in the study; else as the user last looked at it; else None."""
        return getattr(owner, name) or self.choices.get(f"{name} of {id(owner)}", (None,))[0]

    def load(self, study: Study) -> None:
        self.study = study
        self.draft = None
        self.upload = None
        self.choices = {}
        self.edits = {}
        self.keeping = Keeping(opened_as=study.digest)
        self.mark_saved()

    def load_analysis(self, study: Study) -> None:
        """Take another study's data and analysis, and keep what the user planned for other products."""
        was_saved = not self.unsaved
        self.load(self.study.with_data_of(study))
        if not was_saved and self.study.others:
            self.saved = ""

    def leave_out(self, labels: list[str]) -> None:
        for data in filter(None, (self.study.data, self.draft)):
            data.left_out = list(labels)
        if self.study.running:
            self.study.running.running = None

    def close(self) -> None:
        self.load(Study())
        self.keeping = Keeping()

    def checkpoint(self, is_own_step: bool = True) -> bool:
        """Notes any change to the study, so that it can be undone, and says whether there was one.

        A change that would keep the study from opening again is taken back at once.
        """
        last, digest = self.steps.present, self.study.digest
        if last and last.digest == digest and last.keeping is self.keeping:
            self.steps.present = replace(last, saved=self.saved)
            return False
        if self.study.data is None and (self.is_blank or self.upload):
            self.steps.note(None, is_own_step)
            return last is not None
        try:
            self.study.check_settings()
        except InputError as error:
            self.notice = f"{error} The change was taken back."
            self._go_back_to(last)
        else:
            self.steps.note(Step(self.study.duplicate(), digest, self.keeping, self.saved), is_own_step)
        return True

    def _go_back_to(self, step: Step | None) -> None:
        if step is None:
            self.close()
            return
        if step.keeping is not self.keeping:
            self.keeping, self.saved, self.choices = step.keeping, step.saved, {}
        if step.study.data_digest != self.study.data_digest:
            has_same_cells = step.study.data and self.upload and self.upload.table == step.study.data.table
            self.upload = self.upload if has_same_cells else None
            self.draft = step.study.data.duplicate() if step.study.data else None
            self.edits = {}
            self.choices.pop("new_data", None)
        self.study = step.study.duplicate()

    def undo(self) -> None:
        self.checkpoint()
        if self.steps.earlier:
            self._go_back_to(self.steps.back())
            self.choices["has_undone"] = True

    def remember(self, slot: str, key: Hashable, compute: Callable[[], T]) -> T:
        """A slot holds one result, which lasts only as long as its key does."""
        if slot not in self.results or self.results[slot][0] != key:
            self.results.pop(slot, None)
            self.results[slot] = key, compute()
        return self.results[slot][1]


def session() -> Session:
    if "session" not in st.session_state:
        st.session_state["session"] = Session()
    return st.session_state["session"]
