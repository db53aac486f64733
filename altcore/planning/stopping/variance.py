"""The posterior variance of every simulated test at every candidate stop, by importance sampling.

One set of draws per test serves all candidates, since a longer test only adds terms to the log-likelihood. The
draws come from a mixture of the prior and Laplace approximations at a few candidates. Where a candidate's weights
still thin out, that test is done again with more draws aimed at it.
"""

from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array, quiet
from altcore.inference.bayes.belief import sobol
from altcore.inference.bayes.student import Student, even_t
from altcore.inference.newton import maximise
from altcore.planning.stopping.scene import Scene, Tests

ENOUGH_DRAWS = 40.0  # effective draws below which a test is done again
_AIMS, _ATTEMPTS = 4, 4
_CELLS_AT_ONCE = 60_000


@dataclass(frozen=True, eq=False)
class Stops:
    """`clocks[level]` is (tests, options). Candidate k stops each level at its option `pick[k, level]`."""

    clocks: list[Array]
    pick: Array

    def take(self, tests: Array | slice) -> "Stops":
        return Stops([clock[tests] for clock in self.clocks], self.pick)

    def of(self, candidates: Array) -> Array:
        """(tests, chosen, levels), for candidates chosen test by test."""
        return np.stack([np.take_along_axis(c, self.pick[candidates, level], axis=1) for level, c in enumerate(self.clocks)], axis=-1)


def _laplace(scene: Scene, tests: Tests, stops: Stops, aims: Array) -> Student:
    """(tests, aims) approximations, each found from the test's true parameters."""
    repeated = tests.take(np.repeat(np.arange(len(aims)), aims.shape[1]))
    future, past = scene.likelihood(repeated, stops.of(aims).reshape(aims.size, -1)), scene.knowledge.posterior

    def likelihood(theta: Array, sets: Array) -> tuple[Array, Array, Array]:
        parts = future(theta, sets)
        return parts if past is None else tuple(a + b for a, b in zip(parts, past.problem.likelihood(theta)))  # type: ignore[return-value]

    modes = maximise(scene.knowledge.belief.log_posterior(likelihood), repeated.truth, iterations=15, tolerance=0.02)
    flat = Student.at_modes(modes, widen=1.1, widest=1e3)
    # No approximation needs to be wider than what was known before the test.
    prior = scene.knowledge.outline
    reach = np.linalg.norm((prior.axes * prior.spreads).T @ flat.axes, axis=1)
    return Student(*(part.reshape(*aims.shape, *part.shape[1:]) for part in (flat.centre, flat.axes, np.minimum(flat.spreads, reach))))


def _log_likelihoods(scene: Scene, tests: Tests, stops: Stops, theta: Array) -> Array:
    """(tests, draws, candidates), for theta (tests, draws, size)."""
    count, draws, size = theta.shape
    flat, total = theta.reshape(-1, size), np.zeros(())
    for level, (lives, options) in enumerate(zip(tests.lives, stops.clocks)):
        units, options = lives.shape[1], np.minimum(options, lives[:, -1:])
        clock = np.hstack([lives, options])
        s, log_hazard = scene.lives.hazards(flat, np.full(clock.shape[1], level), clock if count == 1 else np.repeat(clock, draws, axis=0))
        cumulative = np.exp(s).reshape(count, draws, -1)
        terms = log_hazard.reshape(count, draws, -1)[..., :units] - cumulative[..., :units]
        failed = lives[:, :, None] <= options[:, None, :]
        own = np.clip(terms, -1e200, 1e200, out=terms) @ failed.astype(float)
        own -= (units - failed.sum(axis=1))[:, None] * np.minimum(cumulative[..., units:], 1e200)
        own += units * scene.aged(flat, level).reshape(count, draws, 1)
        total = total + own[..., stops.pick[:, level]]
    return total


def _weights(scene: Scene, tests: Tests, stops: Stops, theta: Array, base: Array) -> Array:
    """Normalised weights (tests, candidates, draws), from each draw's log weight before the test's data."""
    log_weights = _log_likelihoods(scene, tests, stops, theta) + base[..., None]
    log_weights = np.ascontiguousarray(np.fmax(log_weights, -np.inf).swapaxes(1, 2))
    weights = np.exp(np.maximum(log_weights - log_weights.max(axis=2, keepdims=True), -300.0)) - np.exp(-300.0)
    return weights / weights.sum(axis=2, keepdims=True)


def _proposed(scene: Scene, aimed: Student, standard: Array, broad: Array) -> tuple[Array, Array, Array, Array]:
    """Draws u and theta (tests, draws, size), their log weights before the test's data, and the quantity at each."""
    count, _, size = aimed.centre.shape
    u = np.concatenate([aimed.place(standard), np.broadcast_to(broad, (count, 1, *broad.shape))], axis=1).reshape(count, -1, size)
    theta, log_known, log_broad = scene.knowledge.evaluate(u.reshape(-1, size))
    densities = np.concatenate([aimed.log_density(u[:, None]), log_broad.reshape(count, 1, -1)], axis=1)
    top = densities.max(axis=1)
    base = log_known.reshape(count, -1) - top - np.log(np.exp(densities - top[:, None]).sum(axis=1))
    value = np.clip(np.nan_to_num(scene.quantity.natural(scene.quantity.working(theta))), -1e150, 1e150)
    return u, theta.reshape(u.shape), base, value.reshape(count, -1)


def _summarise(weights: Array, value: Array) -> tuple[Array, Array]:
    centred = value - np.median(value[:, :64], axis=1, keepdims=True)
    first, second = np.moveaxis(weights @ np.stack([centred, centred**2], axis=-1), -1, 0)
    return np.maximum(second - first**2, 0.0), np.nan_to_num(1 / np.einsum("tks,tks->tk", weights, weights))


def _refine(scene: Scene, test: Tests, stops: Stops, variance: Array, effective: Array, each: int, rng: np.random.Generator) -> None:
    """One test again, in place: aimed at its thinnest candidates, by Laplace and then by the weighted draws themselves."""
    size, matched = test.truth.shape[1], None
    for attempt in range(_ATTEMPTS):
        thin = np.flatnonzero(effective < ENOUGH_DRAWS)
        if not len(thin):
            return
        aims = thin[np.unique(np.linspace(0, len(thin) - 1, _AIMS).round().astype(int))]
        aimed = _laplace(scene, test, stops, aims[None]) if matched is None else matched(aims)
        count = each * min(2**attempt, 4) * (1 + _AIMS // len(aims)) // 2
        standard = even_t(np.clip(rng.random((count, size + 1)), 1e-10, 1 - 1e-10))
        u, theta, base, value = _proposed(scene, aimed, standard, scene.knowledge.broad(count, rng))
        weights = _weights(scene, test, stops, theta, base)
        new_variance, new_effective = (part[0] for part in _summarise(weights, value))
        # Taken whether better or not: keeping the luckier of two runs would favour those that missed the tails.
        variance[thin], effective[thin] = new_variance[thin], new_effective[thin]

        def matched(aims: Array, u: Array = u, weights: Array = weights) -> Student:
            own = np.nan_to_num(weights[:, aims]) + 1e-300
            capped = np.minimum(own, np.sort(own, axis=-1)[..., -4 * size, None])
            return Student.matching(u[:, None], capped, widen=1.1)


@quiet
def posterior_variances(scene: Scene, tests: Tests, stops: Stops, aims: Array, each: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Variances and effective draws, (tests, candidates). `aims` lists the candidates to approximate at first."""
    count, size = tests.truth.shape
    standard, broad = even_t(sobol(each, size + 1, rng)), scene.knowledge.broad(each, rng)
    aimed = _laplace(scene, tests, stops, np.tile(aims, (count, 1)))
    variance, effective = np.zeros((2, count, len(stops.pick)))
    draws = each * (len(aims) + 1)
    step = max(1, _CELLS_AT_ONCE // (draws * (int(scene.units.sum()) + len(stops.pick))))
    for start in range(0, count, 16):
        _, theta, base, value = _proposed(scene, aimed.take(slice(start, start + 16)), standard, broad)
        for inner in range(0, len(theta), step):
            here, own = slice(inner, inner + step), slice(start + inner, start + min(inner + step, len(theta)))
            weights = _weights(scene, tests.take(own), stops.take(own), theta[here], base[here])
            variance[own], effective[own] = _summarise(weights, value[here])
    for test in np.flatnonzero(effective.min(axis=1) < ENOUGH_DRAWS):
        one = slice(test, test + 1)
        _refine(scene, tests.take(one), stops.take(one), variance[test], effective[test], each, rng)
    return variance, effective
