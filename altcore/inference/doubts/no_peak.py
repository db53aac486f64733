"""Why a likelihood has no peak, and what to do about it."""

from altcore.errors import Caution
from altcore.wording import listed

UNSETTLED = Caution(
    "not_converged",
    "The search for the best fit did not settle, so these numbers are not estimates and no limits are given. Choose a "
    "simpler distribution, or fix a parameter.",
)


def without_scatter(shapes: list[str]) -> Caution:
    message = (
        "The failures show no scatter: they are tied, or too few, and no unit outlived them. So the spread of life is "
        "not determined, and nothing is predicted. If they were found at an inspection, give them as intervals. "
        f"Otherwise fix {listed(shapes)} at a known value, or give it a prior."
    )
    return Caution("no_finite_maximum", message)


def bounded_modes(modes: list[str]) -> Caution:
    message = (
        f"{listed(modes)} has too few failures for a slope of its own, so life is only bounded. The limits allow for "
        "every slope that fits the data. The estimate is for the most extreme of them: go by the lower limit."
    )
    return Caution("mode_bounded", message)


def running_off(
    loose: list[str],
    cause: str = "The likelihood has no peak: it stays level, or keeps rising, as the estimates run off",
    remedy: str = "Choose a simpler distribution, fix a parameter, or give priors.",
) -> Caution:
    if len(loose) > 1:
        subject = f"The parameters {listed(loose)} are"
    else:
        subject = f"The parameter {loose[0]} is" if loose else "The fit is"
    bound = "Profile-likelihood limits (the interval method 'profile') may still bound life on one side."
    return Caution("no_finite_maximum", f"{cause}. {subject} not determined, so nothing is predicted. {remedy} {bound}")
