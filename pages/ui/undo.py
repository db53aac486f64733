"""The earlier states of a session's study, to go back to."""

from dataclasses import dataclass, field

from altcore.study.saving.file import Study
from pages.ui.keeping import Keeping

MOST_STEPS = 30


@dataclass(frozen=True)
class Step:
    """A copy of the study, with how it stood with the browser and with the user's file of it."""

    study: Study
    digest: str
    keeping: Keeping
    saved: str

    @property
    def is_nowhere_else(self) -> bool:
        return self.digest != self.saved and not self.keeping.is_kept


@dataclass
class Steps:
    """`present` is the study as last noted; None while there was none."""

    earlier: list[Step] = field(default_factory=list)
    present: Step | None = None

    def note(self, step: Step | None, is_own_step: bool) -> None:
        """What a page only tidies up after a change is no step of its own."""
        is_other_study = step is None or self.present is None or step.keeping is not self.present.keeping
        if self.present and (is_own_step or is_other_study):
            self.earlier.append(self.present)
        self.present = step
        if len(self.earlier) > MOST_STEPS:
            held = [id(step) for step in self.only_copies]
            spare = next((place for place, step in enumerate(self.earlier) if id(step) not in held), 0)
            del self.earlier[spare]

    def back(self) -> Step:
        self.present = self.earlier.pop()
        return self.present

    @property
    def only_copies(self) -> list[Step]:
        """The last state of each replaced study that neither the browser nor a file has."""
        last = {step.keeping.token: step for step in self.earlier}
        last.pop(self.present.keeping.token if self.present else "", None)
        return [step for step in last.values() if step.is_nowhere_else]
