"""The errors that altcore raises on purpose, and the doubts that results carry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


class InputError(ValueError):
    """Input that can't be used. The message names the cause and the remedy."""


class Question(InputError):
    """Input that can be read in several ways.

    Args:
        message: The question.
        key: The setting that takes the answer.
        choices: Each possible answer, and what it would mean. There are none where the answer is a number.
        others: The further questions that the same input raises.
    """

    def __init__(self, message: str, key: str, choices: Mapping[str, str], others: Sequence["Question"] = ()) -> None:
        super().__init__(message)
        self.key = key
        self.choices = dict(choices)
        self.others = tuple(others)


class Cancelled(Exception):
    """Raise this from a progress callback to stop long work."""


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a result: a stable `code` for programs and a `message` for people."""

    code: str
    message: str
