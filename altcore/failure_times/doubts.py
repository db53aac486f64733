"""Warnings that only failure times give cause for."""

import numpy as np
from scipy import special

from altcore.arrays import Array
from altcore.data.life import MODE, holds_words
from altcore.data.names import find_name
from altcore.data.reading.columns.headers import looks_like_stress
from altcore.errors import Caution
from altcore.failure_times.rows import FailureRows
from altcore.inference.doubts import no_peak
from altcore.numerics import tails
from altcore.wording import counted, listed, number_range, with_unit

_LEAST_FAILURES = 10
_CONFLICT_LEVEL = 0.01


def few_failures(problem: FailureRows) -> list[Caution]:
    """Warns of each failure mode that has few failures for its parameters."""
    found = []
    for part in problem.space.parts:
        failures = problem.failures_by(part)
        size = part.own.size
        if failures >= max(_LEAST_FAILURES, 3 * size) or (part.mode and not size):
            continue
        by_mode = f" by {part.mode}" if part.mode else ""
        message = (
            f"With {counted(failures, 'failure')}{by_mode} for {counted(size, 'parameter')}, the limits are rough and "
            "the model can hardly be checked. Test longer, or fix a parameter that is known from earlier tests."
        )
        found.append(Caution("few_failures", message))
    return found


def stress_ignored(problem: FailureRows) -> list[Caution]:
    source = problem.source
    used = {find_name(name, source.stresses) for name in problem.model.stresses}
    ignored = [
        name
        for name, values in source.stresses.items()
        if name not in used
        and (looks_like_stress(name) or holds_words(values))
        and name not in (MODE, *source.covariates)
        and (source.profiles or len(np.unique(values)) > 1)
    ]
    message = (
        f"{listed(ignored)} differs between units but is not in the model, so its levels are pooled. Add it if it "
        "affects life."
    )
    return [Caution("stress_ignored", message)] if ignored else []


def _thin_modes(problem: FailureRows, modes: list[str]) -> Caution:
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


def why_no_peak(problem: FailureRows, loose: list[str], thin_modes: list[str]) -> Caution:
    if empty := problem.groups_without_failures:
        cause = f"No unit of {listed(empty)} failed, so the data can't say how much longer it lasts"
        return no_peak.running_off(loose, cause, "Test longer, leave that group out, or give priors.")
    if thin_modes:
        return _thin_modes(problem, thin_modes)
    if problem.failing_at_one_level:
        cause = "All failures are at one level of a stress, so the data can't say how fast life changes with it"
        remedy = "Get failures at a second level, or fix the slope (such as the activation energy), or give it a prior."
        return no_peak.running_off(loose, cause, remedy)
    return no_peak.running_off(loose)


def one_sided(problem: FailureRows) -> str:
    if not problem.data.failures:
        return "There are no failures"
    if problem.groups_without_failures:
        return f"No unit of {listed(problem.groups_without_failures)} failed"
    for part in problem.space.parts:
        if single := problem.at_one_level(part):
            return f"All failures{f' by {part.mode}' if part.mode else ''} are at one level of {listed(single)}"
    return ""


def unlikely_under_priors(problem: FailureRows, theta: Array) -> list[Caution]:
    """At the true parameters the units' cumulative hazards add up to a gamma variate, whose shape is the failures.

    This needs no estimate, so it also serves for a test without failures, or at one level.
    """
    data, lives = problem.data, problem.lives
    theta = theta[: max(64, 4_000_000 // len(data))]

    def exposure(time: Array) -> Array:
        return np.where(time > 0, np.exp(problem.log_cumulative(theta, time)), 0.0) @ data.count

    # Each end of an interval is taken where it speaks for the prior.
    least = exposure(data.lower)
    most = least if data.exact[data.failed].all() else exposure(data.last_seen)
    too_short = np.nanmean(special.gammaincc(data.failures + 1, least)) < _CONFLICT_LEVEL / 2
    too_long = data.failures > 0 and np.nanmean(special.gammainc(data.failures, most)) < _CONFLICT_LEVEL / 2
    if not (too_short or too_long):
        return []
    level = int(np.argmax(data.per_level(data.count * (data.failed if too_long else 1))))
    rows = data.take(data.level == level)
    medians = lives.to_time(lives.clock_at(theta, np.array([level]), tails.MEDIAN))
    low, high = np.nanquantile(medians, [0.025, 0.975], method="inverted_cdf")
    span = f"{number_range(low, high)} {data.time_unit}".rstrip()
    message = (
        f"The priors together imply a far {'shorter' if too_short else 'longer'} life than the data show. For "
        f"{data.profile_of_level(level).label} they put median life at {span}, but {rows.failures:,} of "
        f"{counted(rows.units, 'unit')} there had failed by "
        f"{with_unit(rows.last_seen.max(), data.time_unit)}. Check the priors' units and reference stress, or widen "
        "them."
    )
    return [Caution("prior_conflict", message)]
