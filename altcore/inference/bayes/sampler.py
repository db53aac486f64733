"""Independent emcee ensembles, run until they agree.

Each mixes differential evolution with independent proposals from a mixture that it learns by itself.

After Foreman-Mackey and others (2013), PASP 125, 306; for R-hat, Vehtari and others (2021), Bayesian Analysis 16, 667.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import emcee
import numpy as np
from arviz_stats.base import array_stats

from altcore.arrays import Array, Progress, quiet
from altcore.errors import InputError
from altcore.inference.bayes.mixture import Mixture, learn
from altcore.inference.bayes.student import Student
from altcore.numerics.newton import Maxima
from altcore.simulation.draw import generator

R_HAT_GOAL, ESS_GOAL, ERROR_GOAL = 1.01, 2000, 0.05
MOST_DRAWS = 5_000_000
_FIRST_STEPS = 120
_WARM_UP = 30
_MOST_STEPS = 4000
_KEPT_STEPS = 240


@dataclass(frozen=True)
class Sampling:
    """MCMC's settings: `chains` independent ensembles of `walkers`. With `steps` None they run until converged."""

    chains: int = 4
    steps: int | None = None
    burn_in: int = _WARM_UP
    walkers: int = 128

    def __post_init__(self) -> None:
        if (
            not 2 <= self.chains <= 32
            or self.walkers < 16
            or self.burn_in < 0
            or (self.steps or 8) < 8
            or self.steps == 0
        ):
            raise InputError("MCMC needs 2 to 32 chains, 16 or more walkers, 8 or more steps and a burn-in from 0 up.")
        if self.chains * self.walkers * ((self.steps or _FIRST_STEPS) + self.burn_in) > MOST_DRAWS:
            raise InputError(f"Chains × walkers × steps is over the cap of {MOST_DRAWS:,} draws. Lower one of them.")


def as_chains(values: Array) -> Array:
    """(ensembles, steps, walkers) as one series per ensemble.

    Walkers are laid end to end, so neighbours are one walker's successive steps; the early half of every walker
    comes first, so that a split R-hat sees drift.
    """
    ensembles, steps, walkers = values.shape
    halves = values[:, steps % 2 :].reshape(ensembles, 2, steps // 2, walkers)
    return halves.transpose(0, 1, 3, 2).reshape(ensembles, -1)


@quiet
def diagnose(values: Array) -> tuple[float, float, float]:
    """R-hat across ensembles, effective sample size, and the Monte Carlo error of the mean."""
    chains = as_chains(values)
    return float(array_stats.rhat(chains)), float(array_stats.ess(chains)), float(array_stats.mcse(chains))


class Ensemble:
    @quiet
    def __init__(
        self, log_density: Callable[[Array], Array], modes: Maxima, walkers: int, seed: int | None, number: int
    ) -> None:
        rng = generator(seed, 1, number)
        size = modes.theta.shape[1]
        self._rng = rng
        self._peaks = Student.at_modes(modes, widest=30.0)
        home = self._peaks.take(number % len(modes.value))
        start = Student(home.place(1.5 * rng.standard_normal((1, size))), home.axes[None], 2 * home.spreads[None])
        points = start.place(rng.standard_normal((walkers, size)))[0]
        for _ in range(60):
            if not (impossible := ~(log_density(points) > modes.value.min() - 200)).any():
                break
            points[impossible] = (points[impossible] + home.centre) / 2
        self._proposal = learn(log_density, self._peaks, start, rng)
        self._state = emcee.State(points, random_state=np.random.RandomState(rng.integers(2**32)).get_state())
        moves = [(emcee.moves.MHMove(self._propose), 0.9), (emcee.moves.DEMove(), 0.1)]
        self._sampler = emcee.EnsembleSampler(walkers, size, log_density, moves=moves, vectorize=True)

    def _propose(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        proposed = self._proposal.draw(random, len(points))
        here, there = self._proposal.log_density(np.vstack([points, proposed])).reshape(2, -1)
        return proposed, here - there

    @quiet
    def run(self, steps: int, tick: Callable[[], None], thin: int = 1) -> Array:
        """(kept steps, walkers, size)."""
        kept = []
        for step, state in enumerate(
            self._sampler.sample(self._state, iterations=steps, store=False, skip_initial_state_check=True)
        ):
            self._state = state
            if step % thin == thin - 1:
                kept.append(state.coords.copy())
            tick()
        return np.array(kept)

    def adapt(self, draws: Array) -> None:
        points = draws[:: max(1, len(draws) // 40)].reshape(-1, draws.shape[-1])
        self._proposal = Mixture.fitted(points, np.ones(len(points)), self._peaks, self._rng)


def sample(
    log_density: Callable[[Array], Array],
    modes: Maxima,
    sampling: Sampling,
    seed: int | None,
    converged: Callable[[Array], bool],
    progress: Progress,
) -> Array:
    """Draws (ensembles, steps, walkers, size)."""
    if sampling.walkers < 2 * modes.theta.shape[1]:
        raise InputError("MCMC needs at least twice as many walkers as parameters. Add walkers.")
    ensembles = [Ensemble(log_density, modes, sampling.walkers, seed, number) for number in range(sampling.chains)]
    steps, done = sampling.steps or _FIRST_STEPS, 0
    planned = sampling.chains * (sampling.burn_in + steps)

    def tick() -> None:
        nonlocal done
        done += 1
        progress(done / planned)

    for ensemble in ensembles:
        ensemble.run(sampling.burn_in, tick)
    while True:
        thin = 1 if sampling.steps else math.ceil(steps / _KEPT_STEPS)
        draws = np.array([ensemble.run(steps, tick, thin) for ensemble in ensembles])
        if sampling.steps or 2 * steps > _MOST_STEPS or converged(draws):
            return draws
        # The run so far becomes warm-up for one twice as long.
        for ensemble, own in zip(ensembles, draws):
            ensemble.adapt(own)
        steps *= 2
        planned += sampling.chains * steps
