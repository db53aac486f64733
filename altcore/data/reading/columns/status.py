"""Which rows failed: by the words, by what the header says of them, and by where they stand among the times."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.data.reading.columns import headers, topics
from altcore.data.reading.files.table import show
from altcore.errors import InputError

FAILED, SURVIVED, LEFT, INTERVAL, LEFT_OUT = "failed", "survived", "failed before", "failed between", "leave out"
ANSWERS = (FAILED, SURVIVED, LEFT, INTERVAL, LEFT_OUT)
TITLES = dict(zip(ANSWERS, ("Failed", "Survived", "Failed before that time", "Failed between two times", "Leave out")))
EMPTY = "(empty)"
_PLAIN = {
    FAILED: r"f|fail(ed|ure|ures|s)?|failed\W.*|exact( failure)?|event|dead|died|broken?|uncensored|not censored",
    SURVIVED: r"s|c|p|(right )?cens(or|ored)?|right|susp(end|ended|ension|ensions)?|surviv(ed|or|ing|al)|run ?out|"
    r"(still )?running|removed|withdrawn|alive|working|ok|pass(ed)?|unfailed|not? fail(ed|ure)?|did not fail",
    LEFT: r"left( censored)?",
    INTERVAL: r"interval( censored)?",
}
_VOID = re.compile(
    r" (void|invalid|scrap\w*|lost|missing|exclu\w*|abort\w*|error|n a|na|tbd|doa|handling|fixture|rig) "
)
_NEGATED = re.compile(
    r" (no|not|non|never|without|didn t|kein\w*|nicht|ohne|sans|pas|sin|sem) (\w+ )?(fail|break|broke|fract|rupt|crack"
    r"|leak"
    r"|fault|defe[ck]t|damage|ausf|ausge|bruch|gebroch|defaill|panne|romp|casse|fall|rot)|[未无無](故障|失效|破断|断)"
    r"|(故障|異常|破断)(な|無)し"
)
_FAILING = re.compile(
    r" (fail|break|broke|fract|rupt|crack|leak|burst|open|short|seiz|blew|blown|tripp|spall|punct|delam|burn[te]"
    r"|defe[ck]t|ausf|ausge"
    r"|bruch"
    r"|gebroch|defaill|panne|romp|casse|fall[oa]|rott?[ou]|pitted)|^ (ng|nok|n ?i ?o|bad|ko|hs|not ok|no good) $|故障"
    r"|失效|破断"
    r"|破壊|不良|不合格|断裂|отказ"
)
_SURVIVING = re.compile(
    r" (surviv|susp|cens|run ?out|still|running|ongoing|stopped|terminated|removed|withdrawn|pulled|intact|intakt"
    r"|unbroken"
    r"|durchl|zensiert|uberleb|lauft|en vie|en cours|surviv|sobreviv|superviv|funciona)|end of test|test (end|complet)"
    r"|^ (nf|n f|dnf|ro|r o|eot|i ?o|good|none|ok|pass\w*|complete\w*|on test) $|打切|打ち切|継続|正常|合格|良品|生存"
    r"|删失|截尾"
)
_YES = {"yes", "y", "true", "1", "x", "*", "+", "✓", "ja", "j", "oui", "si", "sí", "sì", "wahr", "vrai", "是"}
_NO = {"no", "n", "false", "0", "nein", "non", "falsch", "faux", "否", "-"}
_LETTERS = ("s", "c")  # also the first letters of "short" and "crack"
_LEGEND = re.compile(r"([^\W_]+)\s*[=:]\s*([^\W_]+(?: [^\W\d_]+(?![^\W_]|\s*[=:]))*)")


def code_of(cell: object) -> str:
    text = re.sub(r"[\s_-]+(?=\D)", " ", unicodedata.normalize("NFKC", show(cell)[:80]).casefold()).strip(" .")
    return re.sub(r"^\+?(-?\d+)[.,]0*$", r"\1", text)


def plain_meaning(code: str) -> str:
    """That of the words which the usual programs write; "" for any other."""
    return next((meaning for meaning, pattern in _PLAIN.items() if re.fullmatch(pattern, code)), "")


@lru_cache(maxsize=4096)
def meaning_of(code: str) -> str:
    """That of a word or a phrase; "" if it says nothing, or both, or that the unit is void."""
    words = topics.spaced(code)
    if (plain := plain_meaning(code)) or _VOID.search(words):
        return plain
    if _NEGATED.search(words):
        return SURVIVED
    fails, survives = _FAILING.search(words), _SURVIVING.search(words.replace("不合格", ""))
    return "" if bool(fails) == bool(survives) else FAILED if fails else SURVIVED


def says_unfailed(cells: Array, among: Array) -> Array:
    found = np.zeros(len(cells), dtype=bool)
    position, words = pd.factorize(cells[among], use_na_sentinel=False)
    if 0 < len(words) <= 100:
        found[among] = np.array([meaning_of(code_of(word)) == SURVIVED for word in words])[position]
    return found


def answered(statuses: Mapping[str, str]) -> dict[str, str]:
    given = {
        word: re.sub("[_-]", " ", answer.casefold()).replace("censored", SURVIVED) for word, answer in statuses.items()
    }
    if unknown := [answer for answer in given.values() if answer not in ANSWERS]:
        raise InputError(f"A status can't mean '{unknown[0]}'. Choose from: {', '.join(ANSWERS)}.")
    return {"" if word == EMPTY else code_of(word): answer for word, answer in given.items()}


def _opposite(meaning: str) -> str:
    return SURVIVED if meaning == FAILED else FAILED


@dataclass(frozen=True)
class Ends:
    """The rows that ran longest at their stress, and those of them that share their time, as units do at a stop."""

    longest: Array
    stopped: Array

    @classmethod
    def of(cls, times: Array, level: Array) -> "Ends":
        longest = times == pd.Series(times).groupby(level).transform("max").to_numpy()
        return cls(longest, longest & pd.Series(np.where(longest, times, np.nan)).duplicated(keep=False).to_numpy())

    def are_marked_by(self, rows: Array) -> bool:
        """Whether these rows are those of a stop, but for a few that left early or failed just then."""
        at_stop = (rows & self.stopped).sum()
        is_telling = at_stop > 1 and not self.stopped[~rows].all()
        return bool(is_telling and at_stop >= 0.75 * self.stopped.sum() and self.longest[rows].mean() >= 0.7)


@dataclass(frozen=True, eq=False)
class Codes:
    """The different entries of a column that may be the status. `ends` is asked only where words don't suffice."""

    header: str
    position: Array
    codes: list[str]
    ends: Callable[[], Ends]

    @classmethod
    def of(cls, header: str, cells: Array, ends: Callable[[], Ends]) -> "Codes":
        position, entries = pd.factorize(cells, use_na_sentinel=False)
        merged, codes = pd.factorize(np.array([code_of(entry) for entry in entries], dtype=object))
        return cls(header, merged[position], codes.tolist(), ends)

    def rows(self, *codes: str) -> Array:
        return np.array([code in codes for code in self.codes])[self.position]

    def meaning_rows(self, meanings: Mapping[str, str], meaning: str) -> Array:
        return np.array([meanings.get(code) == meaning for code in self.codes], dtype=bool)[self.position]

    @property
    def is_prose(self) -> bool:
        """Remarks and failure modes say something only of some units."""
        return headers.is_note(self.header) or headers.names_modes(self.header)

    @cached_property
    def by_words(self) -> dict[str, str]:
        if sorted(self.codes) == ["f", "t"]:
            return {}
        return {code: meaning for code in self.codes if (meaning := meaning_of(code))}

    @cached_property
    def by_header(self) -> dict[str, str]:
        """From a legend such as `1 = failed`, or from a yes and a no under a header such as `Runout`."""
        legend: dict[str, str] = {}
        for pair in _LEGEND.findall(self.header.casefold()):
            legend |= {code: meaning_of(words) for code, words in (pair, pair[::-1]) if code in self.codes}
        if legend := {code: meaning for code, meaning in legend.items() if meaning}:
            rest = [code for code in self.codes if code not in legend and code] if len(self.codes) == 2 else []
            return legend | {code: _opposite(*legend.values()) for code in rest}
        title = re.split(r"[(\[]", self.header)[0]
        fails = topics.speaks_of(title, "failed") and not _NEGATED.search(topics.spaced(title))
        if fails == topics.speaks_of(title, "survived") or self.is_prose or re.search(r"(?i)\b0 ?[=:] ?y", self.header):
            return {}
        yes = [code for code in self.codes if code in _YES or code == "t"]
        no = [code for code in self.codes if code in _NO or (code == "f" and "t" in yes)]
        # Under `Censor`, the 1 of JMP is the 0 of Minitab; and where there is a 2, 1 is no "yes".
        is_bare = re.search(r" cens(or|oring|ure|ura)? ", topics.spaced(title)) or re.search("(?i)stat", title)
        if {"0", "1"} & {*yes, *no} and ("2" in self.codes or (is_bare and "event" not in title.casefold())):
            return {}
        meaning = FAILED if fails else SURVIVED
        found = dict.fromkeys(yes, meaning) | dict.fromkeys(no or ([""] if yes else []), _opposite(meaning))
        is_belied = "1" in yes and self.ends().are_marked_by(self.meaning_rows(found, FAILED))
        return {} if is_belied else {code: found[code] for code in self.codes if code in found}

    @cached_property
    def odd_letters(self) -> list[str]:
        """An S or a C on units that left early, beside another code for survivors."""
        survivors = [code for code, meaning in self.by_words.items() if meaning == SURVIVED]
        letters = [code for code in survivors if code in _LETTERS and len(survivors) > 1]
        return [code for code in letters if not self.ends().longest[self.rows(code)].all()]

    @cached_property
    def meanings(self) -> dict[str, str]:
        """Of the codes that the evidence settles."""
        found = self.by_words | self.by_header
        if len(found) < len(self.codes) or FAILED not in found.values():
            found = {code: meaning for code, meaning in found.items() if code not in self.odd_letters}
        unknown = [
            code for code in self.codes if code not in found and not re.fullmatch(r"-?\d+|[tf]|true|false", code)
        ]
        unknown = [code for code in unknown if not _VOID.search(topics.spaced(code)) or self.is_prose and len(code) < 4]
        if not unknown or self.odd_letters or len(self.codes) > 500:
            return found
        ends = self.ends()
        if SURVIVED not in found.values():
            found |= {code: SURVIVED for code in unknown if ends.are_marked_by(self.rows(code))}
        survivors = self.meaning_rows(found, SURVIVED)
        is_worded = any(len(code) > 1 and meaning == SURVIVED for code, meaning in self.by_words.items())
        if ends.are_marked_by(survivors) or (is_worded and ("" not in unknown or self.is_prose)):
            rest = [code for code in unknown if code not in found and ends.stopped[self.rows(code)].mean() < 0.5]
            found |= dict.fromkeys(
                rest if len(self.codes) == 2 or self.is_prose or _FAILING.search(topics.spaced(self.header)) else [],
                FAILED,
            )
        return found

    def likeliest(self, code: str) -> str:
        if _VOID.search(topics.spaced(code)):
            return LEFT_OUT
        return SURVIVED if self.ends().longest[self.rows(code)].mean() > 0.7 else FAILED
