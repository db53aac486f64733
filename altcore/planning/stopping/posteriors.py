"""The posterior of every simulated test at every candidate stop, by importance sampling.

One set of draws per test serves all candidates, since a longer test only adds terms to the log-likelihood. The draws
come from a mixture of what is known and Laplace approximations at a few candidates, the aims. Where a candidate's
weights still thin out, that test is done again with more draws aimed at it.
"""

from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array, quiet
from altcore.inference.bayes.joint_prior import sobol
from altcore.inference.bayes.student import Student, even_t, standard_t
from altcore.planning.stopping.rules import Search
from altcore.planning.stopping.scenario import NEVER, StoppingScenario, Stops, Tests

ENOUGH_DRAWS = 40.0  # effective draws below which a test is done again
COLLAPSED_DRAWS = 15.0
_AIMS, _ATTEMPTS = 4, 4
_EXACT_DRAWS = 2048  # for each aim
_CELLS_AT_ONCE, _TESTS_AT_ONCE = 40_000, 16


@dataclass(frozen=True, eq=False)
class Posteriors:
    """What each test's posterior says of the measure, at each stop: arrays of (tests, stops)."""

    variance: Array
    probability_met: Array
    effective_draws: Array

    @classmethod
    def joined(cls, parts: "list[Posteriors]") -> "Posteriors":
        return cls(*(np.concatenate(arrays) for arrays in zip(*(vars(part).values() for part in parts))))

    def at(self, outcomes: Array) -> "Posteriors":
        """Each test at the stops that it comes to."""
        return Posteriors(*(np.take_along_axis(array, outcomes, axis=1) for array in vars(self).values()))

    def overwrite(self, tests: Array, where: Array, other: "Posteriors") -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values()):
            mine[tests] = np.where(where, theirs, mine[tests])


@dataclass(frozen=True, eq=False)
class Draws:
    """Importance draws, as (tests, draws, ...). `log_weight` leaves out the test's own data."""

    u: Array
    theta: Array
    log_weight: Array
    measure: Array

    @classmethod
    def of(cls, scenario: StoppingScenario, broad: Array, aimed: Student, standard: Array) -> "Draws":
        """The `broad` draws; and as many from each approximation in `aimed` (tests, aims), placed by `standard`."""
        count, _, size = aimed.centre.shape
        shared = np.broadcast_to(broad, (count, 1, *broad.shape[-2:]))
        u = np.concatenate([aimed.place(standard), shared], axis=1).reshape(count, -1, size)
        theta, log_known, log_broad = scenario.knowledge.analysis.evaluate(u.reshape(-1, size))
        each = np.concatenate([aimed.log_density(u[:, None]), log_broad.reshape(count, 1, -1)], axis=1)
        top = each.max(axis=1)
        log_proposal = top + np.log(np.exp(each - top[:, None]).sum(axis=1))
        measure = np.clip(np.nan_to_num(scenario.measure(theta)), -1e150, 1e150).reshape(count, -1)
        return cls(u, theta.reshape(u.shape), log_known.reshape(count, -1) - log_proposal, measure)

    def take(self, tests: slice) -> "Draws":
        return Draws(*(array[tests] for array in vars(self).values()))

    def weights(self, log_likelihoods: Array) -> Array:
        """The importance weights up to a factor, written over the (tests, candidates, draws) given."""
        weights = log_likelihoods
        weights += self.log_weight[:, None]
        weights -= np.fmax.reduce(weights, axis=2, keepdims=True)
        # The floor keeps exp off its slow path, and turns a NaN into a weight of exactly zero.
        np.exp(np.fmax(weights, -300.0, out=weights), out=weights)
        weights -= np.exp(-300.0)
        return weights

    def summarise(self, weights: Array, required: float) -> Posteriors:
        centred = self.measure - np.median(self.measure[:, :16], axis=1, keepdims=True)
        columns = np.stack([np.ones(centred.shape), centred, centred**2, self.measure >= required], axis=-1)
        total, first, second, met = np.moveaxis(weights @ columns, -1, 0)
        effective = np.nan_to_num(total**2 / np.einsum("tks,tks->tk", weights, weights))
        return Posteriors(np.maximum(second / total - (first / total) ** 2, 0.0), met / total, effective)


def _hazards(
    scenario: StoppingScenario, level: int, theta: Array, clock: Array, causes: Array | None = None
) -> tuple[Array, Array]:
    """H and the log hazard (tests, draws, rows), from theta (tests, draws, size) and clock (tests or 1, rows)."""
    count, draws, size = theta.shape
    rows = clock if len(clock) == 1 else np.repeat(clock, draws, axis=0)
    causes = causes if causes is None or len(causes) == 1 else np.repeat(causes, draws, axis=0)
    s, log_hazard = scenario.hazards(theta.reshape(-1, size), level, rows, causes)
    cumulative = np.clip(s, -300.0, 300.0)
    return np.exp(cumulative, out=cumulative).reshape(count, draws, -1), log_hazard.reshape(count, draws, -1)


def _chamber_terms(scenario: StoppingScenario, level: int, tests: Tests, stops: Stops, theta: Array) -> Array:
    """One chamber's log-likelihood at each of its options, (tests, options, draws)."""
    chamber = scenario.chambers[level]
    lives = tests.lives[level]
    options = stops.clocks[level]
    failed = scenario.failed(tests, stops, level) * 1.0
    total = np.zeros((len(tests), options.shape[1], theta.shape[1]))
    step = max(1, _CELLS_AT_ONCE // (theta.shape[1] * chamber.units))
    failing_tests = len(tests) if lives.min() < NEVER else 0
    for start in range(0, failing_tests, step):
        some = slice(start, start + step)
        cumulative, log_hazard = _hazards(scenario, level, theta[some], lives[some], tests.take(some).causes_at(level))
        terms = np.subtract(log_hazard, cumulative, out=cumulative).swapaxes(1, 2)
        total[some] = failed[some] @ terms
        if not np.isfinite(total[some].sum()):
            # Capped, so that a life beyond a candidate's stop can't spoil its sum.
            total[some] = failed[some] @ np.clip(np.nan_to_num(terms, nan=-1e100), -1e100, 1e100)
    # The last option never stops, so it leaves no survivors unless some units can't fail.
    ending = slice(-1 if np.isinf(scenario.last_clock) else None)
    survivors = chamber.counts - np.add.reduceat(failed[:, ending], np.cumsum(chamber.counts) - chamber.counts, axis=2)
    cumulative = _hazards(scenario, level, theta, options[:, ending].reshape(len(options), -1))[0]
    by_option = np.fmin(cumulative, 1e200).reshape(*cumulative.shape[:2], *survivors.shape[1:])
    if len(chamber.counts) == 1:
        total[:, ending] -= survivors * by_option[..., 0].swapaxes(1, 2)
    else:
        total[:, ending] -= (survivors[:, :, None] @ by_option.transpose(0, 2, 3, 1))[:, :, 0]
    if chamber.ages.any():
        total += (scenario.aged(theta.reshape(-1, theta.shape[-1]), level) @ chamber.counts).reshape(len(theta), 1, -1)
    return total


def _weights(scenario: StoppingScenario, tests: Tests, stops: Stops, draws: Draws) -> Array:
    total = None
    for level, pick in enumerate(stops.pick.T):
        own = _chamber_terms(scenario, level, tests, stops, draws.theta)
        if not np.array_equal(pick, np.arange(own.shape[1])):
            own = own[:, pick]
        total = own if total is None else np.add(total, own, out=total)
    assert total is not None
    return draws.weights(total)


def _weighed(scenario: StoppingScenario, tests: Tests, stops: Stops, draws: Draws) -> Posteriors:
    rows = len(stops.pick) + max(clocks[0].size for clocks in stops.clocks)
    step = max(1, 4 * _CELLS_AT_ONCE // (draws.u.shape[1] * rows))
    parts = []
    for start in range(0, len(tests), step):
        some = slice(start, start + step)
        weights = _weights(scenario, tests.take(some), stops.take(some), draws.take(some))
        parts.append(draws.take(some).summarise(weights, scenario.required))
    return Posteriors.joined(parts)


def _approximations(scenario: StoppingScenario, tests: Tests, stops: Stops, aims: Array) -> Student:
    """Laplace's approximation to each test's posterior at each of its aims, as (tests, aims)."""
    repeated = tests.take(np.repeat(np.arange(len(aims)), aims.shape[1]))
    future = scenario.likelihood(repeated, [ends.reshape(aims.size, -1) for ends in stops.of(aims)])
    flat = scenario.knowledge.analysis.approximate(future, repeated.truth)
    return Student(*(part.reshape(*aims.shape, *part.shape[1:]) for part in (flat.centre, flat.axes, flat.spreads)))


def _spanning(thin: Array) -> Array:
    """For each test, a few candidates that span those marked in `thin` (tests, candidates)."""
    wanted = np.linspace(1, thin.sum(axis=1), _AIMS, axis=1).round()
    thin_so_far = np.cumsum(thin, axis=1)
    return (thin_so_far[:, None, :] >= wanted[..., None]).argmax(axis=2)


def _refine(
    scenario: StoppingScenario,
    tests: Tests,
    stops: Stops,
    found: Posteriors,
    wanted: Array,
    each: int,
    rng: np.random.Generator,
) -> None:
    """The tests with thin weights again: aimed by Laplace, then by the weighted draws themselves."""
    size, aimed = tests.truth.shape[1], None
    again = np.flatnonzero((wanted & (found.effective_draws < ENOUGH_DRAWS)).any(axis=1))
    for attempt in range(_ATTEMPTS):
        if not len(again):
            return
        thin = wanted[again] & (found.effective_draws[again] < ENOUGH_DRAWS)
        count = each * 2 ** min(attempt, 3)
        some = tests.take(again)
        own_stops = stops.take(again)
        aimed = aimed or _approximations(scenario, some, own_stops, _spanning(thin))
        draws = Draws.of(scenario, scenario.knowledge.analysis.broad(count, rng), aimed, standard_t(rng, count, size))
        weights = _weights(scenario, some, own_stops, draws)
        # Taken whether better or not: keeping the luckier of two runs would favour those that missed the tails.
        found.overwrite(again, thin, draws.summarise(weights, scenario.required))
        thin &= found.effective_draws[again] < ENOUGH_DRAWS
        still = thin.any(axis=1)
        own = np.take_along_axis(weights[still], _spanning(thin[still])[..., None], axis=1) + 1e-300
        capped = np.minimum(own, np.sort(own, axis=-1)[..., -4 * size, None])
        again = again[still]
        aimed = Student.matching(draws.u[still, None], capped, widen=1.1)


def draws_each(scenario: StoppingScenario) -> int:
    """Draws for each aim; more parameters need more."""
    size = scenario.knowledge.space.size
    if size <= 3:
        return 64
    return 128 if size == 4 else 256


@quiet
def without_failures(scenario: StoppingScenario, search: Search, rng: np.random.Generator) -> Posteriors:
    """The posterior at each stop if nothing has failed by then, from far more draws than other tests get.

    Many tests share that outcome, so noise in it would not average out: near a verdict it would split them in two.
    """
    truth = np.median(scenario.knowledge.sample(64, rng), axis=0, keepdims=True)
    test = Tests(truth, [np.full((1, chamber.units), NEVER) for chamber in scenario.chambers])
    stops = search.stops(scenario, test)
    size = truth.shape[1]
    aims = np.unique(np.minimum(search.aims(stops), len(stops.pick) - 2))[None]
    standard = even_t(sobol(_EXACT_DRAWS, size + 1, rng))
    broad = scenario.knowledge.analysis.broad(_EXACT_DRAWS, rng)
    return _weighed(
        scenario, test, stops, Draws.of(scenario, broad, _approximations(scenario, test, stops, aims), standard)
    )


@dataclass(eq=False)
class Sampler:
    """Finds the posteriors of one batch of tests after another.

    The `aims` are the few candidates at which each test's posterior is approximated; draws placed there serve the rest
    too. `allowance` counts down, for each stop, how many more tests' weights may collapse. Once it is spent the stop
    will get no figure, so no more effort goes there.
    """

    scenario: StoppingScenario
    aims: Array
    allowance: Array

    def _aimed(self, tests: Tests, stops: Stops, rng: np.random.Generator) -> Posteriors:
        scenario = self.scenario
        each = draws_each(self.scenario)
        size = tests.truth.shape[1]
        parts = []
        # Each test takes its own stretch of one even sequence, so that their sampling errors cancel.
        standard = even_t(sobol(each * len(tests), size + 1, rng)).reshape(len(tests), 1, each, size)
        broad = scenario.knowledge.analysis.broad(each * len(tests), rng).reshape(len(tests), 1, each, size)
        aimed = _approximations(scenario, tests, stops, np.tile(self.aims, (len(tests), 1)))
        for start in range(0, len(tests), _TESTS_AT_ONCE):
            some = slice(start, start + _TESTS_AT_ONCE)
            draws = Draws.of(scenario, broad[some], aimed.take(some), standard[some])
            parts.append(_weighed(scenario, tests.take(some), stops.take(some), draws))
        return Posteriors.joined(parts)

    @quiet
    def __call__(self, tests: Tests, stops: Stops, needed: Array, rng: np.random.Generator) -> Posteriors:
        """`needed` (tests, stops) marks the posteriors that will be used."""
        found = self._aimed(tests, stops, rng)
        thin = np.flatnonzero((needed & (found.effective_draws < ENOUGH_DRAWS)).any(axis=1))
        for start in range(0, len(thin), _TESTS_AT_ONCE):
            wanted = np.zeros(needed.shape, dtype=bool)
            some = thin[start : start + _TESTS_AT_ONCE]
            wanted[some] = needed[some] & (self.allowance >= 0)
            _refine(self.scenario, tests, stops, found=found, wanted=wanted, each=draws_each(self.scenario), rng=rng)
            self.allowance -= (needed[some] & (found.effective_draws[some] < COLLAPSED_DRAWS)).sum(axis=0)
        return found
