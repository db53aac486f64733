"""Starting points for a model of one mode with one shape at every stress."""

import math
from typing import NamedTuple

import numpy as np

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.failure_times.rows import FailureRows
from altcore.models.distributions import DISTRIBUTIONS, FRECHET_PAPER, Distribution, Paper
from altcore.models.life.weak_fraction import unmixed
from altcore.models.model import Model
from altcore.numerics import jet, tails
from altcore.numerics.newton import maximise

_MOST_POLISHING_STEPS = 8


class _Regression(NamedTuple):
    """The rows that ran, with their log times less the offset. `failed` is 1 or 0."""

    design: Array
    log_time: Array
    weight: Array
    failed: Array

    @classmethod
    def of(cls, data: LifeData, design: Array, offset: Array) -> "_Regression":
        """`design` and `offset` have a row for each level."""
        ran = slice(None) if data.last_seen.all() else data.last_seen > 0
        level = data.level[ran]
        log_time = np.log(data.last_seen[ran]) - offset[level]
        return cls(design.take(level, axis=0), log_time, data.count[ran], data.failed[ran] * 1.0)

    def least_squares(self) -> tuple[Array, Array, float]:
        """Rough coefficients, the residuals, and the spread of log life."""
        weighted = self.design.T * self.weight
        moments = weighted @ self.design
        moments.flat[:: len(moments) + 1] += 1e-9
        coefficients = np.linalg.solve(moments, weighted @ self.log_time)
        residual = self.log_time - self.design @ coefficients
        squares = residual * residual
        spread = math.sqrt(max(self.weight @ squares / self.weight.sum(), squares.max(initial=0.0) / 16))
        return coefficients, residual, spread if spread > 1e-6 else 1.0


def _slopes(paper: Paper, z: Array, failed: Array) -> tuple[Array, Array]:
    """The derivative in z of each row's log-likelihood, and minus its second."""
    s, log_hazard = paper.hazards(jet.variable(z, 0, 2))
    cumulative = jet.exp(s)
    return failed * log_hazard.d[0] - cumulative.d[0], cumulative.dd[0, 0] - failed * log_hazard.dd.get((0, 0), 0.0)


def _polished(family: Distribution, rows: _Regression, theta: Array) -> Array:
    """Plain Newton steps on coefficients / sigma and 1 / sigma, in which the likelihood is concave.

    Each costs a fraction of the general search's, which is then left only to confirm the peak.
    """
    columns = np.concatenate([-rows.design.T, rows.log_time[None]])
    weighted = columns * rows.weight
    failures = rows.weight @ rows.failed
    steepness = math.exp(-family.spread_sign * theta[-1])
    point = theta * steepness
    point[-1] = steepness
    for _ in range(_MOST_POLISHING_STEPS):
        slope, bend = _slopes(family.paper, point @ columns, rows.failed)
        gradient = weighted @ slope
        curvature = (weighted * bend) @ columns.T
        gradient[-1] += failures / steepness
        curvature[-1, -1] += failures / steepness**2
        try:
            step = np.linalg.solve(curvature, gradient)
        except np.linalg.LinAlgError:
            break
        point += step
        steepness = point[-1]
        gain = step @ gradient
        if not (steepness > 0 and gain >= 0):
            break
        if gain < 1e-6:
            point /= steepness
            point[-1] = -family.spread_sign * math.log(steepness)
            return point
    return theta


def simple_start(problem: FailureRows) -> Array:
    """For a one-shape family with stress on the scale: least squares, moved to allow for censoring."""
    lives = unmixed(problem.lives)
    data = problem.data
    steps = problem.conditions.starts.shape[1]
    own = lives.own
    design = lives.location.design
    offset = lives.location.offset
    if not problem.conditions.is_constant:
        design = design[::steps].copy()
        offset = offset[::steps]
        design[:, 1:] = 0.0
    rows = _Regression.of(data, design, offset)
    coefficients, residual, spread = rows.least_squares()
    theta = np.concatenate([coefficients, lives.family.starts(spread)[0] if own.free_baseline else []])
    has_intercept = len(coefficients) and np.abs(design[:, 0] - design[0, 0]).max() < 1e-9
    if has_intercept and lives.family.paper is not FRECHET_PAPER:
        width = spread if own.free_baseline else min(spread, float(np.exp(-abs(next(iter(own.held.values()))))))
        z = residual / width
        highest = z.max(initial=0.0)
        excess = highest + np.log(rows.weight @ np.exp(z - highest) / max(data.failures, 1))
        theta[0] += width * excess / design[0, 0]
    is_plain = problem.conditions.is_constant and data.entry is None and (data.exact == data.failed).all()
    return (_polished(lives.family, rows, theta) if is_plain and own.free_baseline and data.failures else theta)[None]


def _pilot(problem: FailureRows) -> tuple[Array, float, float]:
    """From a Weibull fit: a typical failure's log time at each tested stress, its ln H, and the spread."""
    model = unmixed(problem.lives).model
    data = problem.data.take(problem.data.last_seen > 0)
    if not len(data):
        return np.zeros(len(problem.tested)), 0.0, 1.0
    s = float(tails.from_probability(0.5 * max(data.failures, 0.5) / data.units))
    weibull = FailureRows(
        Model("weibull", model.stresses, interactions=model.interactions, squares=model.squares, groups=model.groups),
        data,
    )
    start = simple_start(weibull)
    found = maximise(weibull.likelihood, start, weibull.space.bound, iterations=30, tolerance=1e-4)
    trusted = found.levelled[0] and found.curvatures.bends[0, 0] > 0.01 and not found.at_bound[0]
    theta = (found.theta if trusted else start)[0]
    design, offset = unmixed(weibull.lives).terms_at(problem.tested)
    spread = float(np.exp(-theta[-1]))
    return design @ theta[:-1] + offset + spread * s, s, spread


def _start_from(problem: FailureRows, shapes: Array, log_time: Array, s: float, effect: Array) -> Array:
    """The point with these log shapes that puts ln H = s at `log_time`; `effect` moves a shape or the hazard."""
    lives = unmixed(problem.lives)
    own = lives.own
    model = lives.model
    family = lives.family
    logs = dict(zip(family.shapes, shapes)) | own.held
    age = float(np.ravel(family.age(np.array([s]), *(np.array([logs[name]]) for name in family.shapes)))[0])
    log_scale = log_time - (age if family.log_time else np.log(max(age, 0.1)))
    logs["scale"] = float(log_scale.mean())
    if model.scales_time:
        power = 1.0 if model.acts_on == "scale" else family.scale_power
        wanted = (log_scale - own.pinned_log_scale(logs)) * (np.exp(logs[power]) if isinstance(power, str) else power)
    else:
        wanted = logs.get(model.acts_on, 0.0) + effect
    design, offset = lives.terms_at(problem.tested)
    coefficients = np.linalg.lstsq(design, wanted - offset, rcond=None)[0]
    return np.concatenate([coefficients, [logs[name] for name in own.free_baseline]])


def many_starts(problem: FailureRows) -> tuple[Array, Array]:
    """Starting points, and the coordinates to freeze at first so that each nested model is fitted on the way."""
    lives = unmixed(problem.lives)
    own = lives.own
    model = lives.model
    family = lives.family
    log_time, s, spread = _pilot(problem)
    trend = (log_time - log_time.mean()) / spread
    if model.scales_time:
        guesses = [(spread, 0 * trend)]
        if len(family.shapes) == 1:
            guesses.append((3 * spread, 0 * trend))
    else:
        overall = float(np.hypot(spread, log_time.std()))
        guesses = [(overall, 0 * trend), (spread, -trend), (spread, trend)]
    nested = [dict(other.fixed) for other in DISTRIBUTIONS.values() if other.parent == (family.parent or family.name)]
    nested = [fixed for fixed in nested if len(family.shapes) > 1 and set(fixed) & set(own.free_baseline)]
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
            frozen = [False] * own.coefficients.size + [name in fixed for name in own.free_baseline]
            starts[(*theta.round(6), *frozen)] = theta, frozen
    thetas, masks = zip(*starts.values())
    return np.nan_to_num(np.array(thetas)), np.array(masks, dtype=bool).reshape(len(thetas), own.size)
