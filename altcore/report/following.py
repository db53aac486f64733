"""A test that is followed from week to week, in words and tables: its looks, its forecasts and its next step."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from altcore.errors import Caution
from altcore.inference.observed import Observations
from altcore.inference.verdict import Verdict
from altcore.models.quantities import life_name
from altcore.study.saving.file import Study
from altcore.wording import counted, duration, number, percent, rounded, rounded_down, share, time_title, with_unit

if TYPE_CHECKING:
    from altcore.following.forecast import Forecast

RESULTS = {"met": "met", "not_met": "not met", "undecided": "undecided"}


def conflicts_of(study: Study) -> tuple[Caution, ...]:
    found = study.last_update.conflicts if study.last_update else []
    remedy = "Check the file. If it is another test, undo the update and start another study."
    return (Caution("not_a_later_state", " ".join([*found, remedy])),) if found else ()


def confidence_words(confidence: float) -> str:
    """With as many digits as keep it apart from 100%."""
    risk = 100 * (1 - confidence)
    return f"{100 - (round(risk, 1) if risk >= 0.1 else rounded(risk, 1)):.10g}%"


def looks_sentence(verdict: Verdict) -> str:
    """What the looks ask of this one. Empty for a single look, unless it is a pass that more looks may have led to."""
    overall, unit = percent(verdict.confidence), verdict.time_unit
    if verdict.planned_end is None:
        single = "That holds for a single look. If the test is looked at week by week, give its planned end."
        is_tempting = verdict.result == "met" and verdict.is_running
        return single if is_tempting else ""
    present = verdict.looks[-1]
    opening = f"Look {len(verdict.looks)}."
    if verdict.has_overspent:
        risk = f"the real risk of a false pass is {verdict.overall_risk:.0%}, not {percent(1 - verdict.confidence)}"
        cause = "With no planned end" if math.isinf(verdict.planned_end) else "Past the planned end"
        return f"{opening} {cause}, {risk}."
    if present.lower is None and present.estimate is None:
        return f"{opening} The data give no estimate yet, so this look decides nothing and uses none of your risk."
    words = (
        f"{opening} To keep {overall} over all your looks, this one needs {confidence_words(present.confidence_used)}."
    )
    if present.time >= verdict.planned_end:
        return f"{words} It is the last: the test was to end at {with_unit(verdict.planned_end, unit)}."
    return words


def looks_table(verdict: Verdict) -> pd.DataFrame:
    unit, life = verdict.time_unit, life_name(verdict.p)
    rows = [
        {
            "Look": position,
            time_title(unit, "Time on test"): look.time,
            f"{verdict.event.capitalize()}s": look.failures,
            "Confidence needed": confidence_words(look.confidence_used),
            time_title(unit, life): number(look.estimate and rounded(look.estimate, 3)),
            time_title(unit, "Lower limit"): number(look.lower and rounded_down(look.lower)),
            "Verdict": RESULTS[look.result],
        }
        for position, look in enumerate(verdict.looks, 1)
    ]
    return pd.DataFrame(rows)


def history_table(history: pd.DataFrame, p: float, data: Observations) -> pd.DataFrame:
    unit, events = data.time_unit, f"{data.event.capitalize()}s"
    titles = [time_title(unit, "Time on test"), events, time_title(unit, life_name(p)), "Lower", "Upper", "Note"]
    return history.set_axis(titles, axis=1)


def forecast_sentence(forecast: "Forecast") -> str:
    time, units = duration(forecast.time, forecast.time_unit), counted(forecast.units, "unit")
    where = f"Among {units} in service for {time}" if forecast.in_service else f"In another {time} on test"
    expected = round(forecast.expected) if forecast.expected >= 3 else rounded(forecast.expected)
    among = "" if forecast.in_service else f" among the {units} running"
    limits = f"{forecast.lower:,} to {forecast.upper:,}"
    return (
        f"{where}, expect {number(expected)} {'failure' if expected == 1 else 'failures'}{among}: "
        f"{percent(forecast.level)} limits {limits}. The chance of none is {share(forecast.chance_of_none)}."
    )


def forecast_table(forecast: "Forecast") -> pd.DataFrame:
    """By level; empty for units in service."""
    rows = [
        {
            "Level": row["level"],
            "Running": row["units"],
            "Expected": rounded(row["expected"]),
            f"{percent(forecast.level)} limits": f"{row['lower']:,} to {row['upper']:,}",
        }
        for row in forecast.by_level.to_dict("records")
    ]
    return pd.DataFrame(rows)


def next_step_sentence(verdict: Verdict, is_rejected: bool = False, can_decide: bool | None = None) -> str:
    """`is_rejected` says that a check failed; `can_decide` whether more time gives a fair chance, if that is known."""
    if verdict.result == "met" and verdict.is_doubted:
        return "Settle the warning before you stop the test."
    if verdict.result == "met" and is_rejected:
        return "Settle the failed check before you stop the test."
    if verdict.result == "met" and verdict.planned_end is None:
        unless = (
            "The test can stop only if this was to be its one look. Otherwise, give its planned end and judge again."
        )
        return unless if verdict.is_running else "None is needed."
    if verdict.result == "not_met" and verdict.planned_end is None:
        return "Change the product, or lower its stress in use."
    if verdict.result != "undecided":
        return f"The test can stop: the requirement is {RESULTS[verdict.result]}."
    if not verdict.is_running:
        return "No unit is left on test, so only a new test can decide."
    if verdict.planned_end is not None and verdict.looks[-1].time >= verdict.planned_end:
        return "The test has reached its planned end undecided. A further look adds to the risk; a new test does not."
    if can_decide is None:
        return "Keep the test running, if more time can decide it."
    return "Keep the test running." if can_decide else "More time may well not decide it."
