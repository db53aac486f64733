"""The posterior variance of every simulated test at every candidate stop, by importance sampling.

One set of draws per test serves all candidates, since a longer test only adds terms to the log-likelihood. The
draws come from a mixture of the prior and Laplace approximations at a few candidates. Where a candidate's weights
still thin out, that test is done again with more draws aimed at it.
"""

from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array, quiet
from altcore.inference.bayes.belief import sobol
from altcore.inference.bayes.student import Student, even_t, standard_t
from altcore.inference.newton import added, maximise
from altcore.planning.stopping.scene import Scene, Tests

ENOUGH_DRAWS = 40.0  # effective draws below which a test is done again
COLLAPSED_DRAWS = 15.0
_AIMS, _ATTEMPTS = 4, 4
_CELLS_AT_ONCE, _TESTS_AT_ONCE = 24_000, 8


@dataclass(frozen=True, eq=False)
class Stops:
    """`clocks[level]` is (tests, options). Candidate k stops each level at its option `pick[k, level]`."""

    clocks: list[Array]
    pick: Array

    def take(self, tests: Array | slice) -> "Stops":
        return Stops([clock[tests] for clock in self.clocks], self.pick)

    def of(self, candidates: Array) -> Array:
        """(tests, chosen, levels), for candidates chosen test by test."""
        return np.stack(
            [np.take_along_axis(c, self.pick[candidates, level], axis=1) for level, c in enumerate(self.clocks)],
            axis=-1,
        )


def _laplace(scene: Scene, tests: Tests, stops: Stops, aims: Array) -> Student:
    """(tests, aims) approximations, each found from the test's true parameters."""
    repeated = tests.take(np.repeat(np.arange(len(aims)), aims.shape[1]))
    future, past = scene.likelihood(repeated, stops.of(aims).reshape(aims.size, -1)), scene.knowledge.posterior

    def likelihood(theta: Array, sets: Array) -> tuple[Array, Array, Array]:
        parts = future(theta, sets)
        return parts if past is None else added(parts, past.problem.likelihood(theta))

    modes = maximise(scene.knowledge.belief.log_posterior(likelihood), repeated.truth, iterations=15, tolerance=0.02)
    flat = Student.at_modes(modes, widen=1.1, widest=1e3)
    # No approximation needs to be wider than what was known before the test.
    prior = scene.knowledge.outline
    reach = np.linalg.norm((prior.axes * prior.spreads).T @ flat.axes, axis=1)
    return Student(
        *(
            part.reshape(*aims.shape, *part.shape[1:])
            for part in (flat.centre, flat.axes, np.minimum(flat.spreads, reach))
        )
    )


def _log_likelihoods(scene: Scene, tests: Tests, stops: Stops, theta: Array) -> Array:
    """(tests, candidates, draws), for theta (tests, draws, size)."""
    count, draws, size = theta.shape
    total = np.zeros(())
    for level, (lives, options) in enumerate(zip(tests.lives, stops.clocks)):
        units, options = lives.shape[1], np.minimum(options, lives[:, -1:])
        clock, failed = np.hstack([lives, options]), (lives[:, None, :] <= options[:, :, None]) * 1.0
        survivors, own = units - failed.sum(axis=2, keepdims=True), np.empty((count, options.shape[1], draws))
        step = max(1, _CELLS_AT_ONCE // clock.size)
        for start in range(0, draws, step):
            some = theta[:, start : start + step].reshape(-1, size)
            rows = clock if count == 1 else np.repeat(clock, len(some) // count, axis=0)
            s, log_hazard = (
                part.reshape(count, -1, clock.shape[1]) for part in scene.lives.hazards(some, np.array([level]), rows)
            )
            # Capped, so that a row beyond a candidate's stop can't spoil its sum.
            cumulative = np.exp(np.clip(s, -300.0, 300.0))
            terms = np.clip(log_hazard, -1e100, 1e100) - cumulative
            own[..., start : start + step] = failed @ terms[..., :units].swapaxes(1, 2) - survivors * cumulative[
                ..., units:
            ].swapaxes(1, 2)
        if scene.ages[level]:
            own += units * scene.aged(theta.reshape(-1, size), level).reshape(count, 1, draws)
        total = total + own[:, stops.pick[:, level]]
    return total


def _weights(scene: Scene, tests: Tests, stops: Stops, theta: Array, base: Array) -> Array:
    """Normalised weights (tests, candidates, draws), from each draw's log weight before the test's data."""
    weights = _log_likelihoods(scene, tests, stops, theta)
    weights += base[:, None]
    weights -= np.fmax.reduce(weights, axis=2, keepdims=True)
    np.exp(np.fmax(weights, -300.0, out=weights), out=weights)
    weights -= np.exp(-300.0)
    weights /= weights.sum(axis=2, keepdims=True)
    return weights


def _proposed(scene: Scene, aimed: Student, standard: Array, broad: Array) -> tuple[Array, Array, Array, Array]:
    """Draws u and theta (tests, draws, size), their log weights before the test's data, and the quantity at each."""
    count, _, size = aimed.centre.shape
    u = np.concatenate([aimed.place(standard), np.broadcast_to(broad, (count, 1, *broad.shape))], axis=1).reshape(
        count, -1, size
    )
    theta, log_known, log_broad = scene.knowledge.evaluate(u.reshape(-1, size))
    densities = np.concatenate([aimed.log_density(u[:, None]), log_broad.reshape(count, 1, -1)], axis=1)
    top = densities.max(axis=1)
    base = log_known.reshape(count, -1) - top - np.log(np.exp(densities - top[:, None]).sum(axis=1))
    value = np.clip(np.nan_to_num(scene.quantity.values(theta)), -1e150, 1e150)
    return u, theta.reshape(u.shape), base, value.reshape(count, -1)


def _summarise(weights: Array, value: Array) -> tuple[Array, Array]:
    centred = value - np.median(value[:, :64], axis=1, keepdims=True)
    first, second = np.moveaxis(weights @ np.stack([centred, centred**2], axis=-1), -1, 0)
    return np.maximum(second - first**2, 0.0), np.nan_to_num(1 / np.einsum("tks,tks->tk", weights, weights))


def _spanning(thin: Array) -> Array:
    return thin[np.linspace(0, len(thin) - 1, _AIMS).round().astype(int)]


def _refine(
    scene: Scene,
    test: Tests,
    stops: Stops,
    aimed: Student,
    found: Array,
    wanted: Array,
    each: int,
    rng: np.random.Generator,
) -> None:
    """One test again, updating `found` (variances, effective draws): by Laplace, then by the weighted draws
    themselves.
    """
    size = test.truth.shape[1]
    for attempt in range(_ATTEMPTS):
        thin, count = wanted & (found[1] < ENOUGH_DRAWS), each * 2 ** min(attempt, 2)
        u, theta, base, value = _proposed(scene, aimed, standard_t(rng, count, size), scene.knowledge.broad(count, rng))
        weights = _weights(scene, test, stops, theta, base)
        # Taken whether better or not: keeping the luckier of two runs would favour those that missed the tails.
        found[:, thin] = np.vstack(_summarise(weights, value))[:, thin]
        if not len(still := np.flatnonzero(wanted & (found[1] < ENOUGH_DRAWS))):
            return
        own = np.nan_to_num(weights[:, _spanning(still)]) + 1e-300
        aimed = Student.matching(u[:, None], np.minimum(own, np.sort(own, axis=-1)[..., -4 * size, None]), widen=1.1)


@quiet
def posterior_variances(
    scene: Scene, tests: Tests, stops: Stops, aims: Array, each: int, allowance: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Variances and effective draws, (tests, candidates). `aims` lists the candidates to approximate at first.

    `allowance` counts down how many more tests may collapse at each candidate; once it is spent, no effort goes there.
    """
    count, size = tests.truth.shape
    # Each run of tests takes its own stretch of the sequence, so that their sampling errors average out.
    stretches = min(-(-count // _TESTS_AT_ONCE), 16)
    standard = even_t(sobol(each * stretches, size + 1, rng)).reshape(stretches, each, size)
    broad = scene.knowledge.broad(each * stretches, rng).reshape(stretches, each, size)
    aimed = _laplace(scene, tests, stops, np.tile(aims, (count, 1)))
    variance, effective = found = np.zeros((2, count, len(stops.pick)))
    draws = each * (len(aims) + 1)
    step = max(1, 4 * _CELLS_AT_ONCE // (draws * (int(scene.units.sum()) + len(stops.pick))))
    for start in range(0, count, _TESTS_AT_ONCE):
        stretch, some = start // _TESTS_AT_ONCE % stretches, aimed.take(slice(start, start + _TESTS_AT_ONCE))
        _, theta, base, value = _proposed(scene, some, standard[stretch], broad[stretch])
        for inner in range(0, len(theta), step):
            here, own = slice(inner, inner + step), slice(start + inner, start + min(inner + step, len(theta)))
            weights = _weights(scene, tests.take(own), stops.take(own), theta[here], base[here])
            variance[own], effective[own] = _summarise(weights, value[here])
    again = np.flatnonzero((effective < ENOUGH_DRAWS).any(axis=1))
    if len(again):
        thinnest = np.array([_spanning(np.flatnonzero(effective[test] < ENOUGH_DRAWS)) for test in again])
        aimed = _laplace(scene, tests.take(again), stops.take(again), thinnest)
    for position, test in enumerate(again):
        wanted = allowance >= 0
        if (wanted & (effective[test] < ENOUGH_DRAWS)).any():
            one = slice(test, test + 1)
            _refine(
                scene,
                tests.take(one),
                stops.take(one),
                aimed.take(slice(position, position + 1)),
                found[:, test],
                wanted,
                each,
                rng,
            )
        allowance -= effective[test] < COLLAPSED_DRAWS
    return variance, effective
