"""Which rows failed. A code that could mean either is asked about."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.reading.files.table import Table, show
from altcore.errors import InputError, Question

FAILED = "failed"
CENSORED = "censored"
LEFT = "left"
INTERVAL = "interval"
_MEANINGS = {
    FAILED: r"f|fail(ed|ure|ures|s)?|failed\W.*|exact( failure)?|event|dead|died|broken?|uncensored|not censored",
    CENSORED: r"s|c|p|(right )?cens(or|ored)?|right|susp(end|ended|ension|ensions)?|surviv(ed|or|ing|al)|run ?out|"
    r"(still )?running|removed|withdrawn|alive|working|ok|pass(ed)?|unfailed|not? fail(ed|ure)?|did not fail",
    LEFT: r"left( censored)?",
    INTERVAL: r"interval( censored)?",
}
LEFT_OUT, EMPTY = "left out", "(empty)"
ANSWERS = {
    "failed": FAILED,
    "survived": CENSORED,
    "failed before": LEFT,
    "failed between": INTERVAL,
    "leave out": LEFT_OUT,
}
_MOST_WORDS = 12
_YES, _NO = {"yes", "y", "true"}, {"no", "n", "false"}


def _code(cell: object) -> str:
    text = re.sub(r"[\s_-]+(?=\D)", " ", unicodedata.normalize("NFKC", show(cell)[:80]).casefold()).strip(" .")
    return re.sub(r"^\+?(-?\d+)[.,]0*$", r"\1", text)


def _meaning(code: str) -> str:
    return next((meaning for meaning, pattern in _MEANINGS.items() if re.fullmatch(pattern, code)), "")


def _codes(column: Array) -> tuple[Array, list[str]]:
    position, cells = pd.factorize(column, use_na_sentinel=False)
    return position, [_code(cell) for cell in cells]


def words_of(column: Array) -> list[str]:
    """The distinct words or codes, as the user names them in an answer."""
    return list(dict.fromkeys(code or EMPTY for code in _codes(column)[1]))


def holds_status_words(column: Array) -> bool:
    position, codes = _codes(column[:2000])
    return bool(np.array([bool(_meaning(code)) for code in codes])[position].mean() > 0.5)


def may_hold_codes(column: Array) -> bool:
    """Two values of the kind that a status column has, or a mark on some rows only."""
    codes = set(_codes(column)[1])
    if any(len(code) > 4 and _meaning(code) == CENSORED for code in list(codes)[:500]):
        return True
    return len(codes) == 2 and (
        codes <= {"0", "1", "2", "-1", ""} | _YES | _NO | {"x", "+", "*"} or any(map(_meaning, codes))
    )


def _answered(statuses: Mapping[str, str]) -> dict[str, str]:
    known = ANSWERS | {"censored": CENSORED}
    answers = {word: re.sub("[_-]", " ", answer.casefold()) for word, answer in statuses.items()}
    if unknown := [answer for answer in answers.values() if answer not in known]:
        raise InputError(f"A status can't mean '{unknown[0]}'. Choose from: {', '.join(ANSWERS)}.")
    return {"" if word == EMPTY else _code(word): known[answer] for word, answer in answers.items()}


def _ask_meaning(table: Table, name: str, rows: Array, code: str, count: int) -> InputError:
    if count > _MOST_WORDS:
        return InputError(
            table.complaint(rows, name, "is no status that is known here. Write 'failed' or 'censored', or choose ")
            + "another column as the status."
        )
    problem = "gives no status" if code == "" else f"is one of {count} different codes, and not a known one"
    choices = {answer: answer.capitalize() for answer in ANSWERS}
    return Question(table.complaint(rows, name, f"{problem}. What does it mean?"), f"status:{code or EMPTY}", choices)


def read_status(table: Table, name: str, failed_code: str | None, count: Array, statuses: Mapping[str, str]) -> Array:
    """FAILED, CENSORED, LEFT, INTERVAL or LEFT_OUT for each row."""
    position, codes = _codes(table.columns[name])
    meanings = {code: _meaning(code) for code in codes}
    answered = _answered(statuses)
    header = re.sub(r"\W", "", name.casefold())
    distinct = sorted(meanings)
    if distinct == ["f", "t"] and not answered:
        codes = [{"f": "false", "t": "true"}[code] for code in codes]
        meanings = {"false": "", "true": ""}
        distinct = ["false", "true"]
        failed_code = failed_code and {"f": "false", "t": "true"}.get(_code(failed_code), failed_code)
    if set(codes) <= _YES | _NO and failed_code is None and re.match("fail|event|cens|susp|runout|surviv", header):
        yes_failed = header.startswith(("fail", "event"))
        meanings = {code: FAILED if (code in _YES) == yes_failed else CENSORED for code in codes}
    meanings |= answered
    of_row = np.array([meanings[code] for code in codes], dtype=object)[position]
    if (of_row != "").all():
        return of_row
    if len(distinct) > 2 or "" in distinct or answered:
        unknown = codes[position[int(np.argmax(of_row == ""))]]
        rows = np.array([code == unknown for code in codes])[position]
        raise _ask_meaning(table, name, rows, unknown, len(distinct))
    units = {code: count[np.array([other == code for other in codes])[position]].sum() for code in distinct}
    if failed_code is None:
        choices = {
            code: f"{code} means failed: {units[code]:,.0f} failures and {count.sum() - units[code]:,.0f} survivors"
            for code in distinct
        }
        choices |= {"none": f"{distinct[0]} means censored: no failures"} if len(distinct) == 1 else {}
        opening = f"Column '{name}' holds {' and '.join(distinct)}."
        if all(code.lstrip("-").isdigit() for code in distinct):
            opening = (
                f"Column '{name}' holds bare codes. 1 means censored in JMP and surpyval, but failed in R and Minitab."
            )
        raise Question(
            f"{opening} Which code means failed? {'. Or '.join(choices.values())}.",
            "failed_code",
            choices,
        )
    if (failed := _code(failed_code)) not in distinct and len(distinct) == 2:
        raise InputError(
            f"The code for a failure is given as '{failed_code}', but column '{name}' holds {' and '.join(distinct)}. "
            "Choose one."
        )
    return np.array([FAILED if code == failed else CENSORED for code in codes], dtype=object)[position]
