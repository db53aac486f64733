"""An answer that rests on assumptions, or on a mission: its further sentences, tables and figures."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from altcore.data.durations import FIT, FIT_HOURS, convert_time
from altcore.data.mission import Mission
from altcore.data.names import axis_title
from altcore.data.profile import stress_label, to_four_digits
from altcore.models.quantities import life_name
from altcore.plots.bounds import assumption_plot, bound_plot
from altcore.study.answer import Answer
from altcore.study.qualification import RunningOn, Shortfall, bound_confidence, sensitivities
from altcore.wording import counted, duration, percent, rounded_down, rounded_up, share, time_title, with_unit


def _is_about_rates(answer: Answer) -> bool:
    return answer.failure_rate is not None and (answer.requirement is None or answer.requirement.unit == FIT)


def assumption_figure(answer: Answer) -> go.Figure | None:
    """None if nothing is assumed but the distribution, or there is no stress at use."""
    as_rate = _is_about_rates(answer)
    stated = answer.requirement
    unit = answer.fit.data.time_unit
    if answer.fit.use is None or not (found := sensitivities(answer, as_rate)):
        return None
    sure = percent(bound_confidence(answer))
    p = answer.analysis.quantiles[0]
    required = None
    if stated and stated.confidence == bound_confidence(answer) and (as_rate or stated.fraction == p):
        required = stated.life if as_rate else stated.demand(unit).life
    title = (
        f"Failure rate (FIT), {sure} upper limit"
        if as_rate
        else time_title(unit, f"{life_name(p)}, {sure} lower limit")
    )
    return assumption_plot([(each.title, each.assumed, each.values, each.bounds) for each in found], title, required)


def reliability_figure(answer: Answer) -> go.Figure:
    fit = answer.fit
    sure = bound_confidence(answer)
    last = max([fit.quantile(answer.analysis.quantiles[0], level=sure, sides="lower").lower, *answer.analysis.times])
    times = np.linspace(0, 1.5 * last, 61)[1:]
    least = fit.reliability(times, level=sure, sides="lower").lower
    title = f"Reliability at use, {percent(sure)} lower limit"
    return bound_plot(times, least, time_title(fit.data.time_unit), title).update_yaxes(tickformat=".3~%")


def _as_shown(on: RunningOn, life: float) -> float:
    if not _is_about_rates(on.answer):
        return life
    return -math.log1p(-on.p) * FIT_HOURS / convert_time(life, on.fit.data.time_unit, "h")


def running_sentence(on: RunningOn, extra: float) -> str:
    unit = on.fit.data.time_unit
    bound = _as_shown(on, on.life_after(extra))
    shown = f"{life_name(on.p)} of at least {duration(rounded_down(bound), unit, 3)}"
    if _is_about_rates(on.answer):
        shown = f"a failure rate of at most {with_unit(rounded_up(bound), FIT)}"
    sure = f"with {percent(on.confidence)} confidence"
    return f"Another {with_unit(extra, unit)} without a failure would show {shown}, {sure}."


def running_figure(on: RunningOn, extra: float, longest: float) -> go.Figure:
    unit = on.fit.data.time_unit
    verdict = on.answer.verdict
    times = np.linspace(0, longest, 41)
    title = (
        "Failure rate (FIT), at most"
        if _is_about_rates(on.answer)
        else time_title(unit, f"{life_name(on.p)}, at least")
    )
    return bound_plot(
        times,
        np.array([_as_shown(on, on.life_after(time)) for time in times]),
        time_title(unit, "Extra time without a failure"),
        y_title=title,
        required=_as_shown(on, verdict.life) if verdict else None,
        mark=(extra, _as_shown(on, on.life_after(extra))),
    ).update_yaxes(rangemode="tozero")


def shortfall_sentence(short: Shortfall, unit: str) -> str:
    if not short.time and not short.units:
        return "The requirement is met already, so the test can stop."
    more_units = f"{counted(short.units, 'more unit')} at {short.level} for {with_unit(short.duration, unit)}"
    if math.isinf(short.time):
        return f"With no further failure, the requirement would be met by {more_units}."
    more_time = f"another {duration(rounded_up(short.time), unit, 3)} for the {counted(short.running, 'running unit')}"
    return f"With no further failure, the requirement would be met by {more_time}, or by {more_units}."


def what_would_pass(answer: Answer) -> list[str]:
    """One sentence for an exact answer that falls short of its requirement; otherwise none."""
    if not answer.is_exact or answer.verdict is None or answer.verdict.result == "met":
        return []
    short = RunningOn(answer).shortfall()
    return [shortfall_sentence(short, answer.fit.data.time_unit)] if short else []


def mission_sentence(answer: Answer) -> str:
    fit, p = answer.fit, answer.analysis.quantiles[0]
    steady = stress_label(to_four_digits(fit.steady_use(p)))
    if fit.use.fleet:
        return f"A constant {steady} would give the same {life_name(p)}."
    return (
        f"{'A whole cycle' if fit.use.kind == 'cycle' else 'The mission'} does as much damage as a constant {steady}."
    )


def mission_table(answer: Answer) -> pd.DataFrame:
    mission: Mission = answer.fit.use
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
