"""A model in words: help in choosing one, and what it assumes."""

import math
from collections.abc import Mapping
from functools import singledispatch
from typing import Any

from altcore.data.life import LifeData
from altcore.data.names import split_unit
from altcore.degradation.model import DegradationModel
from altcore.failure_times.checks.ranking import Ranking
from altcore.failure_times.checks.remedies import Remedy
from altcore.inference.fit import Fit
from altcore.inference.observed import Observations
from altcore.models.competing import AnyModel, CompetingModes, one_mode
from altcore.models.distributions import Distribution
from altcore.models.model import Model
from altcore.models.quantities import life_name
from altcore.report import degradation
from altcore.wording import listed, rounded, sentence_case, with_unit

_USELESS_SPAN = 1000  # the upper limit over the estimate


def _families(ranking: Ranking) -> list[Distribution]:
    return [one_mode(model, "A choice of distribution").family for model in ranking.models]


def choice_sentence(ranking: Ranking, chosen: str) -> str:
    titles = {family.name: family.title for family in _families(ranking)}
    good = [family.name for family, fits in zip(_families(ranking), ranking.table["plausible"]) if fits]
    if not good:
        return "The data alone determine none of these distributions."
    if chosen not in good:
        return sentence_case(f"{titles[good[0]]} fits these data clearly better than {titles[chosen]}.")
    if len(good) == 1:
        return sentence_case(f"{titles[chosen]} fits these data clearly best.")
    others = listed([titles[name] for name in good if name != chosen])
    if good[0] == chosen:
        return sentence_case(f"{titles[chosen]} fits best, but the data don't rule out {others}.")
    return sentence_case(f"{titles[chosen]} fits about as well as {others}.")


def ranking_line(row: Mapping[Any, Any], p: float | None, unit: str) -> str:
    """How one model of a ranking fits and, with p, that percentile at use."""
    if not (row["life"] > 0 or (p is None and math.isfinite(row["aicc"]))):
        return "gives no estimate"
    standing = "fits about as well" if row["plausible"] else "fits worse"
    standing = "fits best" if row["gap"] == 0 else standing
    if p is None:
        return standing
    if math.isinf(row["life"]):
        return f"{standing}; {life_name(p)} is never reached"
    if not row["upper"] < _USELESS_SPAN * row["life"]:
        return f"{standing}, but leaves life at use open"
    return f"{standing}; {life_name(p)} at use {with_unit(rounded(row['life']), unit)}"


def ranking_lines(ranking: Ranking, p: float | None, unit: str) -> dict[str, str]:
    """For each distribution, best first."""
    rows = zip(_families(ranking), ranking.table.to_dict("records"))
    return {family.name: ranking_line(row, p, unit) for family, row in rows}


def evidence_note(fit: Fit) -> str:
    if len(fit.data.level_rows) == 1 or fit.data.profiles or len(fit.model.parts) > 1:
        return "The points should follow their line."
    return "Points should follow their solid line. A dotted line far from it speaks against the model at that level."


def _words(stress: str) -> str:
    return split_unit(stress)[0].replace("_", " ")


def remedy_words(remedy: Remedy) -> str:
    stresses = listed([_words(name) for name in remedy.stresses])
    words = {
        "square": f"fit a curve in {stresses}",
        "spread": f"let the spread change with {stresses}",
        "interaction": f"let {stresses} interact",
        "weak_fraction": "let only a weak fraction fail",
    }[remedy.kind]
    return f"{remedy.mode}: {words}" if remedy.mode else sentence_case(words)


def relation_formula(model: Model) -> str:
    """The relation in LaTeX. Stresses are numbered, as their names are the user's text."""
    target = r"\frac{h(t)}{h_0(t)}" if model.acts_on == "hazard" else rf"\text{{{model.acts_on}}}"
    terms = [] if model.acts_on == "hazard" else [r"\text{intercept}"]
    position = {name: i for i, name in enumerate(model.stresses, 1)}
    offset = r" + \ln T" if model.acts_on_rate else r" - \ln T"
    for i, relation in enumerate(model.relations.values(), 1):
        terms.append(rf"\text{{slope}}_{i}\,{relation.formula}" + (offset if relation.offset else ""))
    for a, b in [*model.interactions, *((name, name) for name in model.squares)]:
        terms.append(rf"\text{{slope}}_{{{position[a]}{position[b]}}}\,x_{position[a]} x_{position[b]}")
    return rf"\ln {target} = " + " + ".join(terms)


@singledispatch
def _of_life(model: Model) -> list[str]:
    whose = "A weak fraction of the units can fail, the same at every stress. Their life" if model.defective else "Life"
    return [f"{whose} follows the {model.family.title} distribution. {model.family.description}"]


_of_life.register(DegradationModel, degradation.model_assumptions)


def _of_one_mode(model: Model) -> list[str]:
    found = _of_life(model)
    for name, relation in model.relations.items():
        curved = ", with its square," if name in model.squares else ""
        holds = f"the {relation.title} relation{curved} holds from the test down to use. {relation.description}"
        found.append(f"{_words(name)}: {'each group has a life of its own.' if name in model.factors else holds}")
    effect = f"changes {model.acts_on} alone"
    if model.spread_on:
        effect = f"speeds up time, while the spread changes with {listed([_words(name) for name in model.spread_on])}"
    elif model.scales_time:
        effect = "only speeds up time, leaving the shape alone"
    elif model.acts_on == "hazard":
        effect = "multiplies the hazard"
    if model.stresses:
        found.append(f"Stress {effect}, and brings no new failure mode.")
    return found + [f"{name} is fixed at {value:g}, as if known exactly." for name, value in model.fixed.items()]


def assumptions(model: AnyModel, data: Observations) -> list[str]:
    found = [f"{mode}: {line}" if mode else line for mode, own in model.parts.items() for line in _of_one_mode(own)]
    if isinstance(model, CompetingModes):
        found.append("The failure modes are independent, and whether a mode was found does not depend on which it was.")
        found += [f"Failures by {mode} count as {into}." for mode, into in model.merged.items()]
    return found + data_assumptions(data)


@singledispatch
def data_assumptions(data: Observations) -> list[str]:
    return ["Units age independently."]


@data_assumptions.register
def _life_data_assumptions(data: LifeData) -> list[str]:
    found = []
    if data.profiles:
        found.append("A survivor of a stress change goes on from the same fraction failed (cumulative exposure).")
    if data.entry is not None:
        found.append("A unit that entered late had aged under the same stress, and is counted only from its entry.")
    return [*found, "Units fail independently, and being taken off test says nothing about a unit's remaining life."]
