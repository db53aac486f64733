"""A parser that refuses as the library does, and the flag that answers a question."""

import argparse
import shlex
from typing import NoReturn

from altcore.errors import InputError, Question

Options = argparse.Namespace
FlagGroup = argparse._ArgumentGroup


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def _remedy(question: Question) -> list[str]:
    """Each answer as a flag that can be pasted into a shell, with what it means."""
    kind, _, subject = question.key.partition(":")
    flag = f"--{kind.replace('_', '-')}"
    if not question.choices:
        return [f"{flag} N"]
    values = [f"{subject}={answer}" if subject else answer for answer in question.choices]
    flags = [f"{flag}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}" for value in values]
    return [f"{each}   # {meaning}" for each, meaning in zip(flags, question.choices.values())]


def with_answers(question: Question) -> str:
    """The question and all those that come with it."""
    asked = [f"{each} Answer with:\n  " + "\n  ".join(_remedy(each)) for each in (question, *question.others)]
    return "\n".join(asked if len(asked) == 1 else [f"There are {len(asked)} questions.", *asked])
