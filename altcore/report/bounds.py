"""An exact bound in words: what running on would show, and what would meet the requirement."""

import math

from altcore.data.durations import FIT, FIT_HOURS, convert_time
from altcore.models.quantities import life_name
from altcore.study.answer import Answer
from altcore.study.qualification import RunningOn, Shortfall
from altcore.wording import counted, duration, percent, rounded_down, rounded_up, with_unit


def is_about_rates(answer: Answer) -> bool:
    return answer.failure_rate is not None and (answer.requirement is None or answer.requirement.unit == FIT)


def as_shown(on: RunningOn, life: float) -> float:
    if not is_about_rates(on.answer):
        return life
    return -math.log1p(-on.p) * FIT_HOURS / convert_time(life, on.fit.data.time_unit, "h")


def running_sentence(on: RunningOn, extra: float) -> str:
    unit = on.fit.data.time_unit
    bound = as_shown(on, on.life_after(extra))
    shown = f"{life_name(on.p)} of at least {duration(rounded_down(bound), unit, 3)}"
    if is_about_rates(on.answer):
        shown = f"a failure rate of at most {with_unit(rounded_up(bound), FIT)}"
    sure = f"with {percent(on.confidence)} confidence"
    return f"Another {with_unit(extra, unit)} without a failure would show {shown}, {sure}."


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
