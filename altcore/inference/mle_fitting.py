"""Fits a model by maximum likelihood, keeping its slopes' signs and its weak fractions within their bounds."""

from itertools import combinations

import numpy as np

from altcore.data.life import LifeData
from altcore.errors import Caution, InputError
from altcore.inference.mle import MaximumLikelihood, NoFailures
from altcore.inference.peaks import local_maxima
from altcore.inference.signs import signed_slopes
from altcore.models import quantities
from altcore.models.competing import AnyModel
from altcore.models.fitting_problem import Problem
from altcore.models.spellings import LOGIT, Spelling
from altcore.models.stresses import StressOrMission
from altcore.wording import listed, number

_NO_GAIN = 1e-6  # in log-likelihood
_CLEAR_GAIN = 1.92  # half of chi-square's 95% point


def _unidentified(problem: Problem) -> InputError:
    model = problem.model
    parts = problem.model.parts.values()
    levels = {name: len(np.unique(column)) for name, column in zip(model.stresses, problem.tested.T)}
    if absent := [name for name in model.factors if levels[name] < len(model.groups[name])]:
        return InputError(f"The data lack a group of {listed(absent)} that the model names. Remove it from the model.")
    if straight := [name for part in parts for name in part.squares if levels[name] == 2]:
        return InputError(f"A curve needs three levels of {straight[0]}, and the test has two. Remove its square.")
    cause = "The tested stresses change together, or have too few combinations"
    if single := [name for name, count in levels.items() if count == 1 and name not in model.factors]:
        cause = f"All units ran at one level of {listed(single)}"
    return InputError(
        f"{cause}, so the effect of stress can't be estimated. Add data at another level, drop a stress from the "
        "model, or fix its slope."
    )


def _climbed(model: AnyModel, data: LifeData, use: StressOrMission | None, seed: int | None) -> MaximumLikelihood:
    problem = Problem(model, data)
    if not problem.space.identified:
        raise _unidentified(problem)
    return MaximumLikelihood(problem, local_maxima(problem), use, seed)


def _all_are_weak(free: MaximumLikelihood, fraction: Spelling) -> Caution:
    least = free.estimates(quantities.parameters(free.space, [fraction]), interval="profile")[0].lower
    allowed = f" A fraction as low as {number(100 * least, 2)}% also fits." if least else ""
    message = (
        f"The data show no sign that only some units can fail: {fraction.name} is at its bound of 1, and is held "
        f"there as if that were known. This is the fit without a weak fraction.{allowed}"
    )
    return Caution("at_bound", message)


def _may_all_be_weak(fraction: Spelling) -> Caution:
    message = (
        f"The data don't show that only some units can fail: {fraction.name} = 1 fits almost as well. The weak "
        "fraction, and life beyond the test, are hardly determined, and Wald limits on them mislead. Test until the "
        "failures stop."
    )
    return Caution("weakly_identified", message)


def _with_weak_fractions(
    model: AnyModel, data: LifeData, use: StressOrMission | None, seed: int | None
) -> MaximumLikelihood:
    """Each weak fraction is tried at 1, where the likelihood may have its top without a peak."""
    fit = _climbed(model, data, use, seed)
    if not any(part.has_weak_fraction for part in model.parts.values()):
        return fit
    for fraction in [spelling for spelling in fit.free_spellings if spelling.link is LOGIT]:
        whole = _climbed(fit.model.holding({fraction.name: 1.0}), data, use, seed)
        if fit.loglik < whole.loglik + _NO_GAIN:
            whole.findings = [*fit.findings, _all_are_weak(fit, fraction)]
            whole.stated_model = fit.stated_model
            fit = whole
        elif fit.loglik < whole.loglik + _CLEAR_GAIN:
            fit.findings.append(_may_all_be_weak(fraction))
    return fit


def _obeys_signs(fit: MaximumLikelihood) -> bool:
    return all(slope >= -1e-12 for slope in signed_slopes(fit.space, list(fit.theta)).values())


def _held_at_zero(name: str) -> Caution:
    message = f"The data favour the other sign for {name}, so its slope is held at zero, as if that were known."
    return Caution("at_bound", message)


def fit_mle(
    model: AnyModel, data: LifeData, use: StressOrMission | None = None, seed: int | None = None
) -> MaximumLikelihood:
    if not data.failures:
        return NoFailures(Problem(model, data), use, seed)
    fit = _with_weak_fractions(model, data, use, seed)
    if not model.signs or _obeys_signs(fit):
        return fit
    allowed = []
    signed = [name for name in model.signs if fit.space.is_free(fit.space.slope(name))]
    for held in (names for size in range(len(signed)) for names in combinations(signed, size + 1)):
        bounded = _with_weak_fractions(
            model.holding({fit.space.slope(name).name: 0.0 for name in held}), data, use, seed
        )
        bounded.findings += map(_held_at_zero, held)
        bounded.stated_model = fit.stated_model
        if _obeys_signs(bounded):
            allowed.append(bounded)
    if not allowed:
        raise InputError("A slope is fixed against the sign required of it. Remove one of the two settings.")
    return max(allowed, key=lambda candidate: candidate.loglik)
