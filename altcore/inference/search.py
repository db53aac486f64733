"""Finding the highest maximum without starting values from the user."""

from contextlib import suppress
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.inference.newton import Maxima, maximise
from altcore.models import tails
from altcore.models.distributions import DISTRIBUTIONS
from altcore.models.likelihood import Likelihood
from altcore.models.model import Model
from altcore.models.problem import Problem

_ROWS_FOR_MANY_STARTS = 1500
_FOLLOWED_FAR = 4  # of many starts, only the best few are worth a long climb


def _least_squares(problem: Problem, design: Array, offset: Array) -> tuple[Array, float]:
    """Rough coefficients and spread of log life, given a design row and an offset for each level."""
    data = problem.data
    ran = data.last_seen > 0
    level, weight, log_time = data.level[ran], data.count[ran], np.log(data.last_seen[ran])
    if not ran.any():
        return np.zeros(design.shape[1]), 1.0
    total = np.bincount(level, weight, len(design))
    sums = np.bincount(level, weight * log_time, len(design)) - total * offset
    moments = design.T @ (design * total[:, None]) + 1e-9 * np.eye(design.shape[1])
    coefficients = np.linalg.solve(moments, design.T @ sums)
    residual = log_time - (design @ coefficients + offset)[level]
    spread = max(np.sqrt(weight @ residual**2 / weight.sum()), np.abs(residual).max() / 4)
    return coefficients, float(spread) if spread > 1e-6 else 1.0


def _simple_start(problem: Problem) -> Array:
    """For a one-shape family with stress on the scale: least squares, moved to allow for censoring."""
    space, data = problem.space, problem.data
    design, offset = problem.lives.terms
    if not problem.conditions.is_constant:
        design, offset = (
            design[:: problem.conditions.starts.shape[1]].copy(),
            offset[:: problem.conditions.starts.shape[1]],
        )
        design[:, 1:] = 0.0
    coefficients, spread = _least_squares(problem, design, offset)
    theta = np.concatenate([coefficients, problem.model.family.starts(spread)[0] if space.free_baseline else []])
    if len(coefficients) and np.ptp(design[:, 0]) < 1e-9 and problem.model.family.paper.title != "Fréchet":
        ran = data.last_seen > 0
        width = spread if space.free_baseline else min(spread, float(np.exp(-abs(next(iter(space.held.values()))))))
        z = (np.log(data.last_seen[ran]) - (design @ coefficients + offset)[data.level[ran]]) / width
        excess = z.max(initial=0.0) + np.log(data.count[ran] @ np.exp(z - z.max(initial=0.0)) / max(data.failures, 1))
        theta[0] += width * excess / design[0, 0]
    return theta[None]


def _pilot(problem: Problem) -> tuple[Array, float, float]:
    """From a Weibull fit: a typical failure's log time at each tested stress, its ln H, and the spread."""
    model, data = problem.model, problem.data.take(problem.data.last_seen > 0)
    if not len(data):
        return np.zeros(len(problem.tested)), 0.0, 1.0
    s = float(tails.from_probability(0.5 * max(data.failures, 0.5) / data.units))
    weibull = Problem(Model("weibull", model.stresses, interactions=model.interactions), data)
    start = _simple_start(weibull)
    found = maximise(weibull.likelihood, start, weibull.space.bound, iterations=30, tolerance=1e-4)
    trusted = found.levelled[0] and found.curvatures[0][0, 0] > 0.01 and not found.at_bound[0]
    theta = (found.theta if trusted else start)[0]
    design, offset = weibull.lives.terms_at(problem.tested)
    spread = float(np.exp(-theta[-1]))
    return design @ theta[:-1] + offset + spread * s, s, spread


def _start_from(problem: Problem, shapes: Array, log_time: Array, s: float, effect: Array) -> Array:
    """The point with these log shapes that puts ln H = s at `log_time`; `effect` moves a shape or the hazard."""
    space, model, family = problem.space, problem.model, problem.model.family
    logs = dict(zip(family.shapes, shapes)) | space.held
    age = float(np.ravel(family.age(np.array([s]), *(np.array([logs[name]]) for name in family.shapes)))[0])
    log_scale = log_time - (age if family.log_time else np.log(max(age, 0.1)))
    logs["scale"] = float(log_scale.mean())
    if model.scales_time:
        power = 1.0 if model.acts_on == "scale" else family.scale_power
        wanted = (log_scale - space.pinned_log_scale(logs)) * (np.exp(logs[power]) if isinstance(power, str) else power)
    else:
        wanted = logs.get(model.acts_on, 0.0) + effect
    design, offset = problem.lives.terms_at(problem.tested)
    coefficients = np.linalg.lstsq(design, wanted - offset, rcond=None)[0]
    return np.concatenate([coefficients, [logs[name] for name in space.free_baseline]])


def _many_starts(problem: Problem) -> tuple[Array, Array]:
    """Starting points, and the coordinates to freeze at first so that each nested model is fitted on the way."""
    space, model, family = problem.space, problem.model, problem.model.family
    log_time, s, spread = _pilot(problem)
    trend = (log_time - log_time.mean()) / spread
    if model.scales_time:
        guesses = [(spread, 0 * trend)] + [(3 * spread, 0 * trend)] * (len(family.shapes) == 1)
    else:
        overall = float(np.hypot(spread, log_time.std()))
        guesses = [(overall, 0 * trend), (spread, -trend), (spread, trend)]
    nested = [dict(other.fixed) for other in DISTRIBUTIONS.values() if other.parent == (family.parent or family.name)]
    nested = [fixed for fixed in nested if len(family.shapes) > 1 and set(fixed) & set(space.free_baseline)]
    starts: dict[tuple, tuple[Array, list[bool]]] = {}
    for width, effect in guesses:
        options = family.starts(width)
        simplest = dict.fromkeys(family.shapes[:-1], 1.0)
        plans = [(options[0], simplest), *((shapes, {}) for shapes in options)]
        plans += [(shapes, fixed) for fixed in nested for shapes in options[:: max(1, len(options) // 3)]]
        for shapes, fixed in plans:
            logs = np.array(
                [np.log(fixed[name]) if name in fixed else guess for name, guess in zip(family.shapes, shapes)]
            )
            theta = _start_from(problem, logs, log_time, s, effect)
            frozen = [False] * space.coefficient_size + [name in fixed for name in space.free_baseline]
            starts[(*theta.round(6), *frozen)] = theta, frozen
    thetas, masks = zip(*starts.values())
    return np.nan_to_num(np.array(thetas)), np.array(masks, dtype=bool).reshape(len(thetas), space.size)


def _thinned(problem: Problem) -> Likelihood:
    """An evenly spread subset of a large data set, weighted up, on which to try many starts."""
    data = problem.data
    if len(data) <= _ROWS_FOR_MANY_STARTS:
        return problem.likelihood
    rows, counts = [], []
    for kind in (data.failed, ~data.failed):
        order = np.flatnonzero(kind)[np.lexsort((data.last_seen[kind], data.level[kind]))]
        for part in np.array_split(order, _ROWS_FOR_MANY_STARTS // 2):
            if len(part):
                rows.append(part[len(part) // 2])
                counts.append(data.count[part].sum())
    return problem.likelihood_of(replace(data.take(np.array(rows)), count=np.array(counts)))


@quiet
def local_maxima(problem: Problem, rough: bool = False) -> Maxima:
    """The maxima reached from several starts, highest first. `rough` stops early, for use as starts elsewhere."""
    space, likelihood = problem.space, problem.likelihood
    if problem.model.family.concave and problem.model.acts_on == "scale" and problem.conditions.is_constant:
        found = maximise(likelihood, _simple_start(problem), space.bound)
        if found.gain[0] < 1e-6:
            return found
    starts, frozen = _many_starts(problem)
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


_ROUGH: WeakKeyDictionary[Problem, Maxima | None] = WeakKeyDictionary()


def rough_maxima(problem: Problem) -> Maxima | None:
    """Found once for each problem; None where the likelihood alone has no peak to look for."""
    if problem not in _ROUGH:
        _ROUGH[problem] = None
        if problem.data.failures and problem.space.identified:
            with suppress(InputError):
                _ROUGH[problem] = local_maxima(problem, rough=True)
    return _ROUGH[problem]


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
