"""Why a likelihood has no peak, and what to do about it."""

from altcore.errors import Caution
from altcore.models.fitting_problem import Problem
from altcore.wording import counted, listed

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


def thin_modes(problem: Problem, modes: list[str]) -> Caution:
    causes = []
    for part in (part for part in problem.space.parts if part.mode in modes):
        failures = problem.failures_by(part)
        alone = problem.at_one_level(part)
        where = f", all at one level of {listed(alone)}" if alone and failures > 1 else ""
        causes.append(f"{part.mode} has {counted(failures, 'failure')}{where}")
    message = (
        f"{listed(causes)}: too few for a model of its own, so nothing is predicted. Leaving a mode out would flatter "
        "the product. Choose: bound life over every slope that the data allow, assume the mode's slope (and its shape, "
        "if need be), or merge it into another mode."
    )
    return Caution("no_finite_maximum", message)


def bounded_modes(modes: list[str]) -> Caution:
    message = (
        f"{listed(modes)} has too few failures for a slope of its own, so life is only bounded. The limits allow for "
        "every slope that fits the data. The estimate is for the most extreme of them: go by the lower limit."
    )
    return Caution("mode_bounded", message)


def running_off(problem: Problem, loose: list[str]) -> Caution:
    cause = "The likelihood has no peak: it stays level, or keeps rising, as the estimates run off"
    remedy = "Choose a simpler distribution, fix a parameter, or give priors."
    if empty := problem.groups_without_failures:
        cause = f"No unit of {listed(empty)} failed, so the data can't say how much longer it lasts"
        remedy = "Test longer, leave that group out, or give priors."
    elif problem.failing_at_one_level:
        cause = "All failures are at one level of a stress, so the data can't say how fast life changes with it"
        remedy = "Get failures at a second level, or fix the slope (such as the activation energy), or give it a prior."
    if len(loose) > 1:
        subject = f"The parameters {listed(loose)} are"
    else:
        subject = f"The parameter {loose[0]} is" if loose else "The fit is"
    bound = "Profile-likelihood limits (the interval method 'profile') may still bound life on one side."
    return Caution("no_finite_maximum", f"{cause}. {subject} not determined, so nothing is predicted. {remedy} {bound}")
