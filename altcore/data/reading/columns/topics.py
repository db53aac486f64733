"""What the words in a header speak of. A header is one witness, so a word that is missing here costs little."""

import re
import unicodedata
from functools import lru_cache

from altcore.data.names import split_unit
from altcore.data.reading.columns import headers

_FAILING = (
    r"(fail|break|broke|fract|rupt|crack|leak|burst|open|short|eol|death|ausf|bruch|defaill|panne|fall[oa]|rotura)"
)
# In these, a space also stands for any punctuation, and for the start or the end of the header.
_TOPICS = {
    "life": rf""" (m?ttf|ctf|tbd|ttb|n ?f|t ?f|t ?fail|life|lives|lifetime|endurance|vida|vie) |(to|until|till|at|of
        |bis|a|hasta)( first| zum| la| el)? {_FAILING}|{_FAILING}\w* (at|after|time|cycles?|h|hours?|age
        |nach) |lebensdauer|ausfallzeit|lastwechsel|schwingspiel|lastspiel|standzeit|寿命|壽命|(故障|失效|破断
        |破壊)(時間|时间|回数|サイクル)|наработка""",
    "time": r""" (n?cycles?|cyc|[km]cycles|revs?|m ?revs?|revolutions|ops|operations|actuations|strokes|shots
        |starts|insertions|completed|minut[eo]\w*|mileage|distance|age|duration|elapsed|runtime|temps|tempo|tiempo
        |tijd|tid|czas|duree|duracion|duracao|durata|ciclos|cicli|read ?(out|point)s?|k ?h|k ?hrs?|kilocycles) |time
        |zeit|dauer|zykl|時間|时间|回数|次数|サイクル|循环|시간|время""",
    "setting": r""" (dwell|soak|ramp|period|burn|plan\w*|target|interval|hold|warm\w*|precond\w*|prior|schedul\w*
        |nominal|rated|limit|max\w*|goal|per|pro|pulse|transfer|repair|downtime|rise|rate|duty|required
        |spec) |(cycle|on|off) time|halte|soll|verweil|保持""",
    "last good": r""" (last|previous|prev|letzte\w*|dernier\w*|ultim\w*) | no \w+ (seen|at) |(good|ok|pass\w*
        |working|alive|survived) (at|to|until|through) |最終正常|最后正常|前回""",
    "first bad": r""" (first|1 ?st|erste\w*|premier\w*|primer\w*) | (found|detected|discovered|bad
        |ng) |fail\w* by |初回|首次|発見""",
    "start": r""" (start\w*|begin\w*|in|on|install\w*|initial|before|from|loaded|fitted|von|anfang|einbau|debut
        |inicio|inicial)|開始|开始|投入""",
    "end": r" (end\w*|stop\w*|finish\w*|out|off|remov\w*|final|after|to|unloaded|bis|ausbau|fin) |終了|结束|取出",
    "meter": r"meter |counter|odo|reading|clock|zahler|compteur|contador|horometro|メータ|カウンタ|计数",
    "status": r""" (status|end code|state|result\w*|outcome|disposition|verdict|event|cens\w*|zustand|ergebnis
        |befund|etat|statut|estado|esito|stato|p f|f s) |pass fail|判定|結果|结果|状態|状态|상태|статус""",
    "failed": r""" (fail|failed|failure|eol|event|dead|died|broken?|fractured|ruptured|cracked|ausfall|ausgefallen
        |defekt|bruch|defaill\w*|panne|fall[oa]) |故障|失效""",
    "survived": r""" (cens\w*|susp\w*|surviv\w*|run ?outs?|ro|dnf|unfailed|unbroken|alive|intact|running|working
        |pass|passed|ok|zensiert|durchlaufer|uberlebt) | not? fail|打切|打ち切|删失|截尾""",
    "before the test": r" (incoming|initial|pre|visual|screen\w*|side|cal\w*|setup) ",
    "units": r""" (no|nr|n|number) of | (devices|parts|duts|specimens|samples|units|pieces|pcs|items|anzahl|stuck
        |menge|cantidad|quantite|nombre|nb) |数量|個数|个数|台数|件数""",
    "failures": r""" (failures|fails|rejects|defects|defectives|ausfalle|defaillances|pannes|fall[oa]s) | (new\w*
        |cum\w*|qty|no|number|n|units|parts|devices)( \w+)? (failed|dead|cracked|broken) |(故障|不良|失效)(個|个)?数""",
    "coded": r" (mode|code|type|cause|mechanism|date|flag|location|site|[01]) ",
    "sample": r" (inspected|checked|tested|gepruft|stichprobe\w*|effectif|muestra) |(試験|试验|試料|样本|样品|投入)数",
    "bookkeeping": r""" (serial|s ?n|id|no|nr|ref|lot|batch|heat|cast|vehicle|wafer|board|chamber|oven|rack|shelf
        |slot|socket|pos|position|tray|channel|ch|station|rig|bench|stand|fixture|machine|tester|operator|technician
        |tech|engineer|inspector|by|initials|site|lab|run|leg|order|job|code|week|sample|specimen|unit|dut|device
        |part|item|index|row|rep|replicate|charge|los|probe|prufling|ofen|kammer|platz|prufer|bediener|prufstand
        |operateur|etuve|banc|echantillon|eprouvette|lote|operador|muestra|probeta|horno) |番号|编号|序号|試料|样品
        |ロット|批|担当|操作员|槽""",
    "measured": r""" (meas\w*|actual|logged|avg|average|initial\w*|final\w*|post|drift|diam\w*|dia|thick\w*|width
        |length|height|area|mass|weight|hardness|rough\w*|resistance|capacit\w*|esr|leakage|vf|vth|wear|elongation
        |ambient|room|ist|gemessen|durchmesser|gewicht) |実測|实测|初期|初始|直径""",
    "stress": r""" (force|torque|strain|speed|rpm|amplitude|vibration|g ?rms|power|bias|dod|soc|c ?rate|delta t|d t
        |swing|tj|ta|sigma|kraft|drehzahl|tension|contrainte|carga|esfuerzo|presion|pression|humedad|corriente
        |courant) |spannung|feuchte|druck|strom|[Δδ] ?t|温度|溫度|湿度|电压|電圧|电流|電流|応力|应力|荷重|载荷|온도
        |температура""",
    "low": r" (t ?min\w*|min\w*|t ?low|low\w*|t ?cold|cold|lo|unter\w*|bas\w*) |低温|下限",
    "high": r" (t ?max\w*|max\w*|t ?high|high\w*|t ?hot|hot|hi|upper|peak|ober\w*|haut\w*) |高温|上限",
    "reached": rf"""(at|bei|beim|a|al|when)( la)? {_FAILING}|{_FAILING}\w* (volt|(k )?v |temp|stress|load|level
        |step)| (final|reached|last|step|stufe) |故障時|破壊""",
    "cumulative": r""" (cum\w*|accum\w*|total|elapsed|running|until|since|kum\w*|gesamt\w*
        |acum\w*) |from (the )?start|累[積计計]""",
    "share": r""" (share|fraction|percent\w*|pct|weight\w*|proportion|portion|distribution|probability|ratio
        |occurrence|\w*anteil|part) |割合|比例|占比""",
    "a day": r""" (per|a|al|pro|par|por|each|h|hrs?|hours) (day|week|year|yr|d|tag|jahr|jour|an|dia|ano) |daily
        |annual|yearly""",
}
_PATTERNS = {topic: re.compile(re.sub(r"\n +", "", pattern)) for topic, pattern in _TOPICS.items()}
_OTHER_TIME_UNITS = {
    "h": re.compile(r" (std|\w*stunden|heures?|horas?|ore|uren?) |小时|小時| ч "),
    "days": re.compile(r" (tage|jours?|dias|giorni) |日数|天"),
    "cycles": re.compile(
        r" (n ?cycles|cyc|n ?f|\w*zyklen|ciclos|cicli) |lastwechsel|schwingspiel|lastspiel|サイクル|回数|循环"
    ),
    "revolutions": re.compile(r"^\D* (revs?|revolutions) \D*$"),
    "Mcycles": re.compile(" mcycles "),
}
_PHYSICAL = re.compile(
    r"(?i:[kmμu]?(v|a|w|g|hz|ohms?|ω|ah|wh|j|pa|bar|psi)|[mcμun]m|kn|n ?m|lbf?s?|ksi|gpa|rpm|g ?rms|ppm|lm|db|ph|hrc"
    r"|hv|mils?)"
    r"|[pnμu]F|°[CF]"
)
_MULTIPLIER = re.compile(
    r"(?i)(?:^|[(\[,/]\s*|\s+in\s+|[\s_]*(?=[x×*]\s*1)|[\s_](?=[tm]))[x×*]?\s*"
    r"(?:(?:10\^|10\*\*|1?0?e)[-+]?0?(?P<power>\d)|1?(?P<zeros>(?:[,. ']?000){1,3})'?s?|(?P<word>thousands?|millions?"
    r"|mio|tsd)\.?"
    r"|(?<=[(\[])(?P<letter>[km])(?=[)\]]))(?:[\s_]+(?:of )?[a-z]+)?\s*[)\]]?$"
)
_RAISED = str.maketrans({digit: f"^{value}" for value, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")} | {"⁻": ""})


@lru_cache(maxsize=4096)
def spaced(name: str) -> str:
    """The words in lower case and without accents, each between spaces."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", unicodedata.normalize("NFKC", name[:200]))
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text.casefold()))
    words = re.findall(r"[a-z]+|[^\W_a-z]+", unicodedata.normalize("NFC", text))
    return f" {' '.join(words)} "


def speaks_of(name: str, topic: str) -> bool:
    return _PATTERNS[topic].search(spaced(name)) is not None


def life_unit_of(name: str) -> str:
    """The unit of time or of use that a header names, in any language that is known here."""
    unit = split_unit(name)[1]
    if len(unit) > 3 and not headers.time_unit_of(name) and re.search(r"\d|^[kM]|(?i:mill|thous|mio)", unit):
        return unit  # it keeps its multiplier
    others = (each for each, pattern in _OTHER_TIME_UNITS.items() if pattern.search(spaced(name)))
    return headers.time_unit_of(name) or next(others, "")


def multiplier_of(name: str) -> float:
    """1,000 for `Cycles (x1000)`. It is 1 where the unit keeps the multiplier, as in `Life (10^6 rev)`."""
    match = _MULTIPLIER.search(unicodedata.normalize("NFKC", name[:200].translate(_RAISED)))
    if match is None or life_unit_of(name) == split_unit(name)[1] != "":
        return 1.0
    if word := match["word"] or match["letter"]:
        return 1e6 if word[0] in "mM" else 1e3
    return 10.0 ** (int(match["power"]) if match["power"] else match["zeros"].count("0"))


def has_physical_unit(name: str) -> bool:
    """Whether a header states a unit that no life and no count has."""
    stem, unit = split_unit(name)
    if unit in ("N", "F", "K") and (speaks_of(name, "life") or life_unit_of(stem)) and not speaks_of(stem, "stress"):
        return headers.looks_like_stress(stem)  # the N of `Cycles, N`, the f of `N_f`, or the k of `Cycles (k)`
    last = unit or re.split(r"[\s_]+", name.strip())[-1]
    is_known = bool(unit) and split_unit(f"x_{unit}")[1] != "" and not re.search(r"\(n\)", name)
    is_compound = re.search(r"[%²]|^[^\W\d]+/[^\W\d]{2,}|^1/\D|/s$", unit) is not None and not speaks_of(unit, "status")
    is_compound |= re.fullmatch(r"[^\W\d]{1,3}/(min|s|h)", last) is not None
    return (
        is_known
        or is_compound
        or (len(last) > 1 and _PHYSICAL.fullmatch(unicodedata.normalize("NFKC", last)) is not None)
    )
