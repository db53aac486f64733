"""Choosing among whole readings of a table: one is taken if it is clearly best, and otherwise there is a question."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, Protocol, Self, TypeVar

from altcore.data.reading.account import Account
from altcore.data.reading.columns.headers import ROLES
from altcore.data.reading.evidence import Evidence
from altcore.errors import InputError, Question
from altcore.wording import listed

CLEAR = 3.0  # the lead, in points, with which a reading is taken unasked
_MOST_RIVALS = 6
_ASKING = {
    "time": "Which column holds the time?",
    "status": "No column is plainly the status. Does {} say which units failed?",
    "count": "Does {} give the number of units that each row stands for?",
}


class Outcome(Protocol):
    """What a reading gives."""

    @property
    def gist(self) -> str: ...

    def is_same(self, other: Self) -> bool: ...


T = TypeVar("T", bound=Outcome)


@dataclass(frozen=True)
class Candidate:
    """A layout with a column for each of its roles. `across` are the columns that share one, each with that role.

    One that is `unsure` of a role asks about it even with no rival.
    """

    layout: str
    roles: Mapping[str, str]
    weight: float
    across: tuple[tuple[str, str], ...] = ()
    unsure: str = ""

    def giving(self, role: str, name: str, points: float) -> "Candidate":
        return replace(self, roles={**self.roles, role: name} if name else self.roles, weight=self.weight + points)

    def spread(self, role: str) -> list[str]:
        return [name for name, its in self.across if its == role]

    @property
    def by_column(self) -> dict[str, str]:
        return dict(self.across) | {name: role for role, name in reversed(list(self.roles.items()))}


@dataclass(frozen=True)
class Layout(Generic[T]):
    """`needs` says what a table must have to be read so, and `roles` are those that its columns may be given."""

    title: str
    needs: str
    roles: tuple[str, ...]
    propose: Callable[[Evidence], Iterable[Candidate]]
    read: Callable[[Evidence, Candidate, Account], T]


@dataclass
class _Trial(Generic[T]):
    """A candidate, read. One that only raises a question of its own is still possible."""

    candidate: Candidate
    outcome: T | None = None
    is_possible: bool = True

    @classmethod
    def of(cls, candidate: Candidate, evidence: Evidence, layouts: Mapping[str, Layout[T]]) -> "_Trial[T]":
        try:
            return cls(candidate, layouts[candidate.layout].read(evidence, candidate, Account()))
        except InputError as error:
            return cls(candidate, is_possible=isinstance(error, Question))

    def worded(self, words: str) -> str:
        return f"{words}: {self.outcome.gist}" if self.outcome else words


def _about_role(role: str, trials: list[_Trial[T]], evidence: Evidence) -> Question:
    """The true answer is always on offer: the rivals, then any other column of numbers, or none."""
    choices: dict[str, str] = {}
    for trial in trials:
        name = trial.candidate.roles.get(role, "")
        choices.setdefault(name, trial.worded(f"The column '{name}'" if name else "None of them"))
    named = " or ".join(f"'{name}'" for name in choices if name)
    if role in ("status", "count", "size", "serial"):
        choices.setdefault("", "None of them")
    else:
        others = [
            column.name
            for column in evidence.free
            if column.may_hold_times and column.name not in choices and not column.names_stress
        ]
        choices |= {name: f"The column '{name}'" for name in others}
    words = _ASKING.get(role, f"Which column gives the {ROLES[role].lower()}?")
    return Question(words.format(named), f"column:{role}", choices)


def _about_layout(trials: list[_Trial[T]], layouts: Mapping[str, Layout[T]]) -> Question:
    choices: dict[str, str] = {}
    for trial in trials:
        roles, layout = trial.candidate.by_column, trial.candidate.layout
        telling = [f"'{name}'" for name, role in roles.items() if role not in ("status", "count")]
        shown = listed(telling) if len(telling) < 4 else f"{telling[0]} to {telling[-1]}"
        choices.setdefault(layout, trial.worded(f"{layouts[layout].title} ({shown})"))
    if set(choices) == {"intervals", "elapsed"}:
        first, second = (trials[0].candidate.roles[role] for role in ("lower", "upper"))
        words = {
            "interval": f"Each unit failed somewhere between {first} and {second}",
            "elapsed": f"Each unit ran for {second} minus {first}",
        }
        question = f"Do {first} and {second} bracket a failure between inspections, or are they meter readings?"
        return Question(question, "start_end", {name.rstrip("s"): words[name.rstrip("s")] for name in choices})
    return Question("The table can be read in several ways. Which is it?", "layout", choices)


def _settle(close: list[Candidate], evidence: Evidence, layouts: Mapping[str, Layout[T]]) -> None:
    """Asks, unless the close rivals are impossible or give the same data."""
    best, *rivals = (_Trial.of(candidate, evidence, layouts) for candidate in close)
    rivals = [
        rival
        for rival in rivals
        if rival.is_possible and not (best.outcome and rival.outcome and best.outcome.is_same(rival.outcome))
    ]
    roles = best.candidate.roles
    if any(rival.candidate.layout != best.candidate.layout for rival in rivals):
        raise _about_layout([best, *rivals], layouts)
    differing = [role for role in ROLES if any(rival.candidate.roles.get(role) != roles.get(role) for rival in rivals)]
    if role := best.candidate.unsure or next(iter(differing), ""):
        raise _about_role(role, [best, *rivals], evidence)


def _has_own_columns(candidate: Candidate) -> bool:
    return len(candidate.by_column) == len(candidate.roles) + len(candidate.across)


def choose(evidence: Evidence, layouts: Mapping[str, Layout[T]], account: Account) -> Candidate:
    """The first of the `layouts` is the usual one."""
    named = evidence.reading.one_of("layout", layouts)
    account.layout = named or ""
    account.roles = {name: role for role, name in evidence.stated.items() if name}
    proposed = (each for name in ([named] if named else layouts) for each in layouts[name].propose(evidence))
    stated = {
        role for role, name in evidence.stated.items() if name and any(role in each.roles for each in layouts.values())
    }
    candidates = [each for each in proposed if _has_own_columns(each) and stated <= set(each.roles)]
    if not candidates:
        if len(set(filter(None, evidence.stated.values()))) < len(list(filter(None, evidence.stated.values()))):
            raise InputError("One column is given two roles. Give each role its own column.")
        fitting = [each for name, each in layouts.items() if named in (name, None) and stated <= set(each.roles)]
        if not fitting:
            titles = listed([f"'{ROLES[role]}'" for role in ROLES if role in stated])
            raise InputError(
                f"No {'such ' * bool(named)}layout has columns for {titles}. Take one of these roles back."
            )
        layout = fitting[0]
        raise InputError(f"{layout.needs} The columns are: {', '.join(evidence.columns)[:300]}.")
    best, *others = sorted(candidates, key=lambda candidate: -candidate.weight)
    account.layout = best.layout
    account.roles = dict.fromkeys(evidence.columns, "") | account.roles | best.by_column
    rivals = [other for other in others[:_MOST_RIVALS] if best.weight - other.weight < CLEAR]
    if rivals or best.unsure:
        _settle([best, *rivals], evidence, layouts)
    return best
