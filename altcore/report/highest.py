"""The highest stress that meets a requirement, in words."""

import math

from altcore.data.names import describe_stress
from altcore.inference.highest_stress import HighestStress
from altcore.models.parameters.aliases import stress_words
from altcore.report.section import Section
from altcore.study.answer import Answer
from altcore.wording import percent, rounded, rounded_down


def highest_sentence(found: HighestStress, others: str = "") -> str:
    """The safe value is rounded down. `others` says where the other stresses are."""
    what, sure = stress_words(found.name).lower(), f"{percent(found.confidence)} confidence"
    if any(warning.code == "no_highest_stress" for warning in found.warnings):
        return f"There is no highest {what}: in this fit, life rises with it."
    best = ""
    if found.estimate is not None and math.isfinite(found.estimate):
        best = f"; the best estimate is {describe_stress(found.name, rounded(found.estimate, 3))}"
    if found.safe is None:
        return f"No {what}{others} is low enough to meet the requirement with {sure}{best}."
    if math.isinf(found.safe):
        return f"The requirement is met with {sure} at every {what} that was looked at{others}."
    safe = describe_stress(found.name, rounded_down(found.safe))
    return f"The highest safe {what} in use{others} is {safe}, with {sure}{best}."


def highest_sentences(answer: Answer) -> list[str]:
    others = ", with the other stresses as they are," if len(answer.fit.model.measured) > 1 else ""
    return [highest_sentence(found, others).replace(",.", ".") for found in answer.highest_stresses.values()]


def highest_section(answer: Answer) -> Section:
    """With only the warnings that the answer itself doesn't carry."""
    known = {warning.code for warning in answer.headline_warnings}
    warnings = {each.code: each for found in answer.highest_stresses.values() for each in found.warnings}
    further = tuple(warning for code, warning in warnings.items() if code not in (*known, "no_highest_stress"))
    return Section("The highest stress", highest_sentences(answer), further)
