"""Each part of an answer in words and tables, the same on the page, in the terminal and in the report."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import assert_never

import pandas as pd

from altcore.data.names import axis_title
from altcore.data.profile import to_four_digits
from altcore.data.use import stress_label
from altcore.models.quantities import life_name
from altcore.report import tables
from altcore.study.answer import Answer
from altcore.study.parts import Damage, Groups, Lots, Modes, Part
from altcore.study.qualification import lots
from altcore.wording import share, time_title


@dataclass(frozen=True, eq=False)
class Shown:
    """A part as people read it. `heading` stands over it on the page, and `name` over its table elsewhere."""

    part: Part
    heading: str
    name: str
    table: pd.DataFrame
    sentence: str = ""


def _damage(part: Damage, p: float, unit: str) -> Shown:
    mission, steady = part.mission, stress_label(to_four_digits(part.equivalent_stress))
    sentence = f"{'A whole cycle' if mission.period else 'The mission'} does as much damage as a constant {steady}."
    if mission.fleet:
        sentence = f"A constant {steady} would give the same {life_name(p)}."
    table = pd.DataFrame(list(mission.stresses)).rename(columns=axis_title)
    total = sum(mission.weights)
    if mission.period:
        table[time_title(unit, "Duration")] = mission.weights
    whole, harm = ("units", "failures") if mission.fleet else ("time", "damage")
    table[f"Share of the {whole}"] = [f"{100 * each / total:.3g}%" for each in mission.weights]
    table[f"Share of the {harm}"] = list(map(share, part.shares))
    return Shown(part, "Where the damage is done", "Mission", table, sentence)


def shown_parts(answer: Answer) -> Iterator[Shown]:
    unit = answer.fit.data.time_unit
    for part in answer.parts:
        match part:
            case Groups(comparisons):
                for each in comparisons:
                    heading = f"Life by {each.factor.replace('_', ' ')}"
                    yield Shown(part, heading, f"By {each.factor}", tables.group_table(each, unit))
            case Modes():
                yield Shown(part, "Which mode limits life?", "Failure modes", tables.mode_table(answer))
            case Lots():
                yield Shown(part, "What each lot is worth", "Lots", lots(answer))
            case Damage():
                yield _damage(part, answer.analysis.quantiles[0], unit)
            case _:
                assert_never(part)
