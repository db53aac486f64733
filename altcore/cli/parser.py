"""A parser that refuses as the library does, and the flag that answers a question."""

import argparse
from typing import NoReturn

from altcore.errors import InputError, Question

Options = argparse.Namespace
FlagGroup = argparse._ArgumentGroup


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def remedy_for(question: Question) -> str:
    kind, _, role = question.key.partition(":")
    flag = f"--{kind.replace('_', '-')}"
    if not question.choices:
        return f" Answer with {flag} N."
    name = f"{role}=" if role else ""
    answers = " or ".join(f"{flag} {name}{answer!r}" for answer in list(question.choices)[:6])
    return f" Answer with {answers}."
