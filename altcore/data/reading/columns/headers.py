"""What column headers mean, in our tidy layout and in those of Minitab, ALTA and JMP."""

import re
import unicodedata
from functools import lru_cache

from altcore.data.names import CONDITION_CODES, looks_like_temperature, split_unit

ROLES = {
    "time": "Time",
    "lower": "Last good, or start",
    "upper": "First bad, or end",
    "survived": "Survivors' time",
    "status": "Status",
    "count": "Number of units",
    "removed": "Survivors removed",
    "profile": "Profile name",
    "failures": "Failures found",
    "passed": "Passes found",
    "size": "Units inspected",
    "lot": "Sample's name",
    "serial": "Unit's name",
    "mode": "Failure mode",
    "entry": "Age at entry",
    "share": "Share",
    "value": "Measured value",
}
_SPELLINGS = {
    "time": """time times t life lifetime ttf timetofailure failuretime timetofors stateendtime age duration elapsed
        elapsedtime testtime timeontest cyclestofailure hourstofailure survivaltime""",
    "lower": """timelower lower lowertime start starttime startdate from lastinspected lastinspection left timeleft
        started intervalstart lowerbound datein installed installdate begin segmentstart segmentstarttime""",
    "upper": """timeupper upper uppertime end endtime enddate to right timeright ended intervalend upperbound dateout
        stop stoptime stopdate finish segmentend segmentendtime""",
    "status": """status state statefors statefs fors fs censor censored censoring cens event failed failure fail
        outcome censorcode censoringindicator suspended""",
    "count": """count counts freq qty quantity numberinstate numberingroup numberofunits noofunits numunits nunits
        unitcount""",
    "removed": "removed removals withdrawn withdrawals",
    "profile": "profile pattern patternid stressprofile",
}
_ROLE_OF = {alias: role for role, aliases in _SPELLINGS.items() for alias in aliases.split()}
_TIME_UNITS = {
    alias: unit
    for unit, aliases in {
        "h": "h hr hrs hour hours hh:mm h:mm hh:mm:ss h:mm:ss",
        "min": "min mins minute minutes",
        "s": "s sec secs second seconds",
        "days": "d day days",
        "weeks": "wk week weeks",
        "months": "month months",
        "years": "yr yrs year years",
        "cycles": "cycle cycles",
        "kilocycles": "kcycles kilocycles",
        "km": "km",
        "miles": "miles",
    }.items()
    for alias in aliases.split()
}
_IDENTIFIER = re.compile(
    r"(serial|sn$|id$|no$|nr$|unit|sample|specimen|index|row|lot|batch|part|item|subset|unnamed|column\d|.*(id|no|number)$)"
)
_COUNT_WORDS = {
    "n",
    "num",
    "number",
    "count",
    "units",
    "samples",
    "pieces",
    "pcs",
    "weight",
    "weights",
    "frequency",
    "anzahl",
}
_ENTRY = re.compile(r"(late|delayed)?entry(time|age)?|(time|age)(at|of)?entry|(left)?truncat(ion|ed)(time|age|at)?")
_MODE = re.compile(r"(fail(ure)?)?(mode|mechanism|cause)s?|(mode|cause)offailure|rootcause")
_STRESS_WORDS = re.compile(r"stress|volt|humid|load|pressure|current|field|condition|^rh$")
_CYCLE = re.compile(
    r"(?<![\d.])([-−+]?\d+(?:\.\d+)?)\s*[°º]?([CFK]?)[\s_]*(?:/|to|\.\.\.?|~|–|↔|_|(?=\+))[\s_]*\+?([-−]?\d+(?:\.\d+)?)"
    r"[\s_]*(?:[°º]|deg\s*)?([CFK])(?![a-z])"
)
_HYPHENED_CYCLE = re.compile(r"(?<![\w.−-])([-−]?\d+(?:\.\d+)?) ?°?([CFK]?) ?- ?(\d+(?:\.\d+)?) ?°?([CFK])(?![a-z])")
_FAILURE_COUNT = re.compile(r"fail|reject|defect|^bad$|^ng$|ausf[aä]ll|^cum")
_TALLY_WORDS = {"no", "of", "new", "total", "qty", "found", "parts", "devices", "additional", "s", "percent", "pct"}
_READ_OUT = re.compile(r"(?i)(?:[^\W\d]+[\s_@=:]*){0,3}?(\d+(?:\.\d+)?)[\s_]*\(?([^\W\d]*)\)?")
_LEVEL = re.compile(r"(?<![\d.,])((?:(?<![\w%])[-−])?\d+(?:[.,]\d+)?)[\s_]*((?:[°º]|deg\s*)?[A-Za-z%℃℉]*)")
_STRESS_OF_UNIT = {
    "C": "temperature",
    "K": "temperature",
    "F": "temperature",
    "V": "voltage",
    "kV": "voltage",
    "%": "humidity",
}


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", split_unit(name)[0]).casefold())


def time_unit_of(name: str) -> str:
    """The unit of time in a header such as `Time (h)`, `time_hours` or `Cycles`."""
    unit = split_unit(name)[1].casefold()
    words = _words(name)
    spelled = [word for word in words if word in _TIME_UNITS and (len(word) > 1 or word == words[-1] != words[0])]
    return _TIME_UNITS.get(unit) or (_TIME_UNITS[spelled[0]] if spelled else "")


@lru_cache(maxsize=4096)
def role_of(name: str) -> str:
    """One of ROLES, or "" for any other column."""
    words = _words(re.sub(r" #\d+$", "", name))
    unit = split_unit(name)[1]
    bare = words[:-1] if len(words) > 1 and words[-1] in _TIME_UNITS else words
    bare = bare[:-1] if len(bare) > 1 and bare[-1] == "in" and bare != words else bare
    role = _ROLE_OF.get("".join(words)) or _ROLE_OF.get("".join(bare)) or ""
    if not role and len(words) == 1 and len(words[0]) > 2 and words[0] in _TIME_UNITS:
        return "time"
    physical = unit and unit.casefold() not in _TIME_UNITS
    return "" if physical and words == ["t"] else role


def may_be_time(name: str) -> bool:
    return bool(time_unit_of(name) or {"time", "life", "ttf", "tfail", "tf"} & {*_words(name), "".join(_words(name))})


def may_be_count(name: str) -> bool:
    """N, No. or Weight may count units, or may number or weigh a specimen."""
    words = set(_words(name))
    measured = bool(words & {"weight", "frequency"}) and split_unit(name)[1] != ""
    return (
        (words <= {"no"} or bool(words & _COUNT_WORDS))
        and not measured
        and not words & {"serial", "id", "lot", "batch"}
    )


def may_count_failures(name: str) -> bool:
    words = _words(name)
    rest = {word for word in words if not _FAILURE_COUNT.search(word)}
    return len(rest) < len(set(words)) and rest <= _TALLY_WORDS | _COUNT_WORDS


def may_be_sample_size(name: str) -> bool:
    words = {"size", "ss", "tested", "devices", "parts", "sample", "risk", "test"}
    return role_of(name) == "count" or may_be_count(name) or bool(words & set(_words(name)))


def read_out_of(name: str) -> tuple[float, str] | None:
    """The time and its unit, if any, in a header such as `168 h` or `Fails at 500 hrs`."""
    match = _READ_OUT.fullmatch(name[:60])
    if match is None or (match[2] and match[2].casefold() not in _TIME_UNITS):
        return None
    return float(match[1]), _TIME_UNITS.get(match[2].casefold(), "")


def may_be_status(name: str) -> bool:
    return re.search("susp|cens|surviv|runout|status|fail(ed|ure)?$|result", "".join(_words(name))) is not None


def may_be_entry(name: str) -> bool:
    return re.search("trun|entry|entered|burnin|prior|initial|start|delay", "".join(_words(name))) is not None


def names_entry(name: str) -> bool:
    words = "".join(word for word in _words(name) if word not in _TIME_UNITS)
    return _ENTRY.fullmatch(words) is not None


def names_modes(name: str) -> bool:
    return _MODE.fullmatch("".join(_words(name))) is not None


def is_note(name: str) -> bool:
    return re.search("(?i)note|comment|remark|descr|bemerk|komment|observ", name) is not None


def is_serial(name: str) -> bool:
    words = "".join(_words(name))
    return (
        re.fullmatch("serial.*|sn|id|(unit|dut|device|specimen|sample|part|item)(id|no|nr|number)?", words) is not None
    )


def marks_survivors(name: str) -> bool:
    return re.search("susp|cens|surviv|runout", "".join(_words(name))) is not None


def is_identifier(name: str) -> bool:
    if name.upper() == "S/N":  # a serial number, and not S in newtons
        return True
    return not looks_like_stress(name) and _IDENTIFIER.match("".join(_words(name)) or "id") is not None


def looks_like_stress(name: str) -> bool:
    return looks_like_temperature(name) or _STRESS_WORDS.search("".join(_words(name))) is not None


def is_unit(text: str) -> bool:
    return text.casefold() in _TIME_UNITS or (bool(text) and split_unit(f"x_{text}")[1] != "")


def level_of(name: str) -> dict[str, float]:
    """The stress in a header such as `150 °C`, `Time at 30 kV` or `Use`; empty if it names none."""
    if name.casefold() in CONDITION_CODES:
        return {"condition": CONDITION_CODES[name.casefold()]}
    level = {}
    if (cycle := _CYCLE.search(name[:100]) or _HYPHENED_CYCLE.search(name[:100])) and cycle[2] in ("", cycle[4]):
        low, high = sorted(float(cycle[end].replace("−", "-")) for end in (1, 3))
        level = {f"temperature_swing_{cycle[4]}": high - low, f"peak_temperature_{cycle[4]}": high}
        name = name[: cycle.start()] + name[cycle.end() :]
    for match in _LEVEL.finditer(name[:100]):
        unit = split_unit(f"x_{match[2]}")[1]
        before = name[: match.start()].strip(" _=:")
        if unit:
            stress = f"{_STRESS_OF_UNIT.get(unit, 'stress')}_{'pct' if unit == '%' else unit}"
        elif not match[2] and (not before or looks_like_stress(before)):
            stress = before or "stress"
        else:
            return {}
        if stress in level:
            return {}
        level[stress] = float(re.sub(r"(?<=\d)(?<!^0),(?=\d{3}$)", "", match[1]).replace(",", ".").replace("−", "-"))
    return level


def likeness(name: str) -> int:
    """How much a cell looks like a header of life data: 2 for a known name, 1 for a likely one, 0 for a title."""
    if len(name.split()) > 5 or len(name) > 40 or re.search(r"[,;\t|]", split_unit(name)[0]):
        return 0
    return 2 if role_of(name) else int(looks_like_stress(name) or may_be_time(name) or bool(level_of(name)))
