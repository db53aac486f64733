"""Use that varies: its steady equal, and where the damage is done."""

import pandas as pd

from altcore.data.mission import Mission
from altcore.data.names import axis_title
from altcore.data.profile import to_four_digits
from altcore.data.use import stress_label
from altcore.models.quantities import life_name
from altcore.study.answer import Answer
from altcore.wording import share, time_title


def mission_sentence(answer: Answer, mission: Mission) -> str:
    p = answer.analysis.quantiles[0]
    steady = stress_label(to_four_digits(answer.fit.steady_use(p) or {}))
    if mission.fleet:
        return f"A constant {steady} would give the same {life_name(p)}."
    whole = "A whole cycle" if mission.kind == "cycle" else "The mission"
    return f"{whole} does as much damage as a constant {steady}."


def mission_table(answer: Answer, mission: Mission) -> pd.DataFrame:
    table = pd.DataFrame(list(mission.stresses)).rename(columns=axis_title)
    total = sum(mission.weights)
    if mission.kind == "cycle":
        table[time_title(answer.fit.data.time_unit, "Duration")] = mission.weights
    table["Share of the units" if mission.fleet else "Share of the time"] = [
        f"{100 * each / total:.3g}%" for each in mission.weights
    ]
    damage = answer.fit.damage_shares(answer.analysis.quantiles[0])
    table["Share of the failures" if mission.fleet else "Share of the damage"] = list(map(share, damage))
    return table
