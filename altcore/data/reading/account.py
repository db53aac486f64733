"""How a table was read, with all that is still open about it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from altcore.data.reading.answers import Reading
from altcore.data.reading.columns.headers import ROLES
from altcore.errors import Caution, InputError, Question

T = TypeVar("T")
SPREAD_ROLES = {"lives": "Lives", "results": "Read-out", "values": "Readings"}  # a layout gives these
TITLES = ROLES | {"stress": "Stress", "group": "Group"} | SPREAD_ROLES | {"": "Not used"}
_MOST_ROUNDS = 12
_MOST_CODES_KEPT = 500
_ANY_NUMBER = 10**9  # stands in for a number that is asked for, to reach the questions behind it


@dataclass(frozen=True)
class Doubt:
    """A reading that was taken, though another is possible. Python warns of it; the app asks if it `is_grave`."""

    column: str
    question: Question
    caution: Caution | None
    is_grave: bool = True


@dataclass
class Account:
    """Filled in as the reading goes, so it shows how far one got that failed.

    `roles` has a key of TITLES for each column, and `codes` the meaning and the rows of each status code. While there
    are `questions`, all rests on their first choices. `settled` holds the keywords that repeat the reading unguessed.
    """

    layout: str = ""
    roles: dict[str, str] = field(default_factory=dict)
    codes: dict[str, tuple[str, int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    problem: InputError | None = None
    settled: Reading = field(default_factory=Reading)

    @property
    def sentence(self) -> str:
        columns = "; ".join(f"'{name}': {TITLES[role].lower()}" for name, role in list(self.roles.items())[:40])
        return " ".join([f"Columns read as: {columns}.", *self.notes])

    def settle(self, roles: Sequence[str], columns: Mapping[str, str]) -> None:
        """`roles` are those of the layout, and `columns` has the column of each that was given one."""
        self.settled = replace(
            self.settled,
            layout=self.layout,
            columns={role: columns.get(role, "") for role in roles},
            statuses={code: meaning for code, (meaning, _) in list(self.codes.items())[:_MOST_CODES_KEPT]},
        )

    def insist(self) -> None:
        """Raises the first open question, which carries the others; or else what stopped the reading."""
        if self.questions:
            first, *others = self.questions
            raise Question(str(first), first.key, first.choices, others)
        if self.problem:
            raise self.problem


def examine(read: Callable[[Reading, Account], T], reading: Reading) -> tuple[T | None, Account]:
    """Reads on past each question by supposing its first choice, so that all of them can be asked at once."""
    asked: dict[str, Question] = {}
    found = None
    for _ in range(_MOST_ROUNDS):
        account = Account()
        try:
            found = read(reading, account)
        except Question as question:
            if question.key not in asked:
                for each in (question, *question.others):
                    asked[each.key] = each
                    reading = reading.answered(each.key, next(iter(each.choices), _ANY_NUMBER))
                continue
            account.problem = question
        except InputError as problem:
            account.problem = problem
        break
    account.questions = list(asked.values())
    return (found if all(question.choices for question in account.questions) else None), account


def settled(read: Callable[[Reading, Account], T], reading: Reading) -> tuple[T, Account]:
    found, account = examine(read, reading)
    account.insist()
    assert found is not None
    return found, account
