"""Finding the highest maximum without starting values from the user."""

from dataclasses import replace

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.data.life import LifeData
from altcore.errors import InputError
from altcore.failure_times.rows import FailureRows
from altcore.failure_times.starts import many_starts, simple_start
from altcore.models.life.series import UNKNOWN
from altcore.models.likelihood import Likelihood
from altcore.models.model import Model
from altcore.models.parameters.space import Part
from altcore.numerics.newton import Maxima, maximise

_ROWS_FOR_MANY_STARTS = 1500
_NEARLY_ALL_WEAK = 4.0  # a logit
_FOLLOWED_FAR = 4  # of many starts, only the best few are worth a long climb


def _thinned(problem: FailureRows) -> Likelihood:
    """An evenly spread subset of a large data set, weighted up, on which to try many starts."""
    data = problem.data
    if len(data) <= _ROWS_FOR_MANY_STARTS:
        return problem.likelihood
    rows, counts = [], []
    for kind in (data.failed, ~data.failed):
        causes = data.level[kind] if problem.causes is None else problem.causes[kind]
        order = np.flatnonzero(kind)[np.lexsort((data.last_seen[kind], data.level[kind], causes))]
        for part in np.array_split(order, _ROWS_FOR_MANY_STARTS // 2):
            if len(part):
                rows.append(part[len(part) // 2])
                counts.append(data.count[part].sum())
    return problem.likelihood_of(replace(data.take(np.array(rows)), count=np.array(counts)))


def _plain_model(part: Part) -> Model:
    """One mode's model with one spread and no weak fraction, at the same reference."""
    model, own = part.model, part.own
    fixed = own.fixed_between(0, len(model.terms) + len(own.baseline) - int(model.defective))
    return replace(model, spread_on=(), defective=False, fixed=fixed, signs={}, reference=model.named(own.reference))


def _weak_fractions(data: LifeData) -> Array:
    """Logits worth starting from: just over the greatest share that failed at a level, and on toward 1."""
    units = data.per_level(data.count)
    failed = (data.per_level(data.count * data.failed) + 0.5) / (units + 1)
    overall = (data.failures + 0.5) / (data.units + 1)
    return special.logit(max(overall, failed[units >= np.median(units)].max())) + np.array([0.05, 0.7, 2.5])


def _mode_starts(part: Part, data: LifeData) -> list[list[float]]:
    """One mode's coordinates, from fits of its plain model: to its data, and with a weak fraction to its failures."""
    model = part.model
    simpler = FailureRows(_plain_model(part), data)
    peaks = local_maxima(simpler, rough=True).theta[:1]
    points = [(peaks[0], _NEARLY_ALL_WEAK)]
    if model.has_weak_fraction and data.failures:
        failures = simpler.likelihood_of(data.take(data.failed))
        weak = maximise(failures, peaks, simpler.space.bound, iterations=30, tolerance=1e-3).theta[0]
        points += [(point, logit) for logit in _weak_fractions(data) for point in (weak, (weak + peaks[0]) / 2)]
    starts = []
    for theta, logit in points:
        natural = simpler.space.natural(list(theta))
        spread = [model.family.spread_sign * natural.pop()] if model.spread_on else []
        weak_logit = [logit] if model.defective else []
        starts.append(part.own.internal([*natural, *weak_logit, *spread, *[0.0] * len(model.spread_terms[1:])]))
    return starts


def _composed_starts(problem: FailureRows) -> Array:
    """Each mode in turn tries its own starts, and takes the failures of unknown mode, while the others stay put."""
    parts = problem.space.parts
    has_unknown = problem.causes is not None and (problem.causes == UNKNOWN).any()
    options = [_mode_starts(part, problem.data_of(part)) for part in parts]
    first = np.concatenate([own[0] for own in options])
    starts = [first]
    for part, own in zip(parts, options):
        further = _mode_starts(part, problem.data_of(part, with_unknown=True)) if has_unknown else []
        for option in (*own[1:], *further):
            starts.append(first.copy())
            starts[-1][part.theta] = option
    return np.nan_to_num(np.array(starts))


@quiet
def local_maxima(problem: FailureRows, rough: bool = False) -> Maxima:
    """The maxima reached from several starts, highest first. `rough` stops early, for use as starts elsewhere."""
    space = problem.space
    likelihood = problem.likelihood
    model = problem.space.parts[0].model
    if not problem.model.is_simple:
        starts = _composed_starts(problem)
        frozen = np.zeros(starts.shape, dtype=bool)
        rough = False
    else:
        if model.family.location_scale and model.acts_on == "scale" and problem.conditions.is_constant:
            found = maximise(likelihood, simple_start(problem), space.bound)
            if found.gain[0] < 1e-6:
                return found
        starts, frozen = many_starts(problem)
    trial = _thinned(problem)
    if rough:
        found = maximise(trial, starts[~frozen.any(axis=1)], space.bound, iterations=12, tolerance=1e-2)
        return found.take(np.argsort(-found.value)[:_FOLLOWED_FAR])
    if frozen.any():
        starts = maximise(trial, starts, space.bound, frozen, iterations=30, tolerance=1e-6).theta
    found = maximise(trial, starts, space.bound, iterations=50, tolerance=1e-8)
    order = np.argsort(-found.value, kind="stable")
    distinct = order[np.append(True, np.abs(np.diff(found.value[order])) > 1e-6)]
    followed = _FOLLOWED_FAR if trial is likelihood else 1
    found = maximise(likelihood, found.theta[distinct[:followed]], space.bound, iterations=400 if followed > 1 else 60)
    if not np.isfinite(found.value).any():
        raise InputError(
            "The data are impossible under this model at every starting point. Check the fixed values against the "
            "units of the data, or free them."
        )
    return found.take(np.argsort(-(found.value + 1e-7 * found.regular), kind="stable"))


def refit(likelihood: Likelihood, starts: Array, sets: int) -> Maxima:
    """The maximum of each of a stack of data sets, from the best of a few shared starts."""
    tries = len(starts)
    found = maximise(
        lambda theta, which: likelihood(theta, which // tries),
        np.tile(starts, (sets, 1)),
        likelihood.space.bound,
        iterations=60,
        tolerance=1e-9,
    )
    return found.take(np.arange(sets) * tries + found.value.reshape(sets, tries).argmax(axis=1))
