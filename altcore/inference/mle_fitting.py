"""Fits a model by maximum likelihood, keeping its slopes' signs and its weak fractions within their bounds."""

from itertools import combinations
from typing import Any

import numpy as np

from altcore.errors import Caution, InputError
from altcore.inference.limits.signs import signed_slopes
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.observed import Observed, SomeKind
from altcore.models import quantities
from altcore.models.parameters.aliases import LOGIT, ParameterAlias
from altcore.models.stresses import StressOrMission
from altcore.wording import listed, number

_NO_GAIN = 1e-6  # in log-likelihood
_NEARLY_NO_GAIN = 0.01  # a peak this close to an edge is too flat to count as one
_CLEAR_GAIN = 1.92  # half of chi-square's 95% point


def _unidentified(observed: Observed[Any]) -> InputError:
    model = observed.model
    parts = observed.model.parts.values()
    levels = {name: len(np.unique(column)) for name, column in zip(model.stresses, observed.tested.T)}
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


def _climbed(observed: SomeKind, use: StressOrMission | None, seed: int | None) -> MaximumLikelihood[SomeKind]:
    if not observed.space.identified:
        raise _unidentified(observed)
    return MaximumLikelihood(observed, observed.peaks(), use, seed)


def _with_edges(observed: SomeKind, use: StressOrMission | None, seed: int | None) -> MaximumLikelihood[SomeKind]:
    """A climb that runs off may be making for an edge. The highest edge with a true peak then takes its place."""
    fit = free = _climbed(observed, use, seed)
    for values, warning in () if free.regular else observed.edges:
        held = _climbed(observed.changed(free.model.holding(values), observed.source), use, seed)
        if held.regular and held.loglik > (free.loglik - _NEARLY_NO_GAIN if fit is free else fit.loglik + _NO_GAIN):
            held.findings, held.stated_model, fit = [warning], free.stated_model, held
    return fit


def _all_are_weak(free: MaximumLikelihood[SomeKind], fraction: ParameterAlias) -> Caution:
    least = free.estimates(quantities.parameters(free.space, [fraction]), interval="profile")[0].lower
    allowed = f" A fraction as low as {number(100 * least, 2)}% also fits." if least else ""
    message = (
        f"The data show no sign that only some units can fail: {fraction.name} is at its bound of 1, and is held "
        f"there as if that were known. This is the fit without a weak fraction.{allowed}"
    )
    return Caution("at_bound", message)


def _may_all_be_weak(fraction: ParameterAlias) -> Caution:
    message = (
        f"The data don't show that only some units can fail: {fraction.name} = 1 fits almost as well. The weak "
        "fraction, and life beyond the test, are hardly determined, and Wald limits on them mislead. Test until the "
        "failures stop."
    )
    return Caution("weakly_identified", message)


def _with_weak_fractions(
    observed: SomeKind, use: StressOrMission | None, seed: int | None
) -> MaximumLikelihood[SomeKind]:
    """Each weak fraction is tried at 1, where the likelihood may have its top without a peak."""
    fit = _with_edges(observed, use, seed)
    if not any(part.has_weak_fraction for part in observed.model.parts.values()):
        return fit
    for fraction in [alias for alias in fit.free_aliases if alias.link is LOGIT]:
        whole = _climbed(observed.changed(fit.model.holding({fraction.name: 1.0}), observed.source), use, seed)
        if fit.loglik < whole.loglik + _NO_GAIN:
            whole.findings = [*fit.findings, _all_are_weak(fit, fraction)]
            whole.stated_model = fit.stated_model
            fit = whole
        elif fit.loglik < whole.loglik + _CLEAR_GAIN:
            fit.findings.append(_may_all_be_weak(fraction))
    return fit


def _obeys_signs(fit: MaximumLikelihood[SomeKind]) -> bool:
    return all(slope >= -1e-12 for slope in signed_slopes(fit.space, list(fit.theta)).values())


def _held_at_zero(name: str) -> Caution:
    message = f"The data favour the other sign for {name}, so its slope is held at zero, as if that were known."
    return Caution("at_bound", message)


def fit_mle(
    observed: SomeKind, use: StressOrMission | None = None, seed: int | None = None
) -> MaximumLikelihood[SomeKind]:
    if not observed.events:
        return observed.without_events(use, seed)
    model = observed.model
    fit = _with_weak_fractions(observed, use, seed)
    if not model.signs or _obeys_signs(fit):
        return fit
    allowed = []
    signed = [name for name in model.signs if fit.space.is_free(fit.space.slope(name))]
    for held in (names for size in range(len(signed)) for names in combinations(signed, size + 1)):
        flat = model.holding({fit.space.slope(name).name: 0.0 for name in held})
        bounded = _with_weak_fractions(observed.changed(flat, observed.source), use, seed)
        bounded.findings += map(_held_at_zero, held)
        bounded.stated_model = fit.stated_model
        if _obeys_signs(bounded):
            allowed.append(bounded)
    if not allowed:
        raise InputError("A slope is fixed against the sign required of it. Remove one of the two settings.")
    return max(allowed, key=lambda candidate: candidate.loglik)
