"""What is known before a test, the units on it, and simulated futures for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.profile import Profile
from altcore.inference.bayes.belief import Belief, sobol
from altcore.inference.bayes.mixture import Mixture
from altcore.inference.bayes.posterior import Posterior
from altcore.inference.bayes.student import Student
from altcore.models.conditions import Conditions
from altcore.models.exposure import lives_under
from altcore.models.likelihood import Likelihood, Points, Sample
from altcore.models.lives import Lives
from altcore.models.quantities import Quantity
from altcore.simulation.draw import generator

_EVEN_LIVES = 24  # this many lives of a test come from the Sobol sequence too


class Knowledge:
    """A prior, or a posterior serving as one. `broad` draws cover all of it, and have a known density."""

    def __init__(self, belief: Belief, posterior: Posterior | None = None) -> None:
        self.belief, self.posterior = belief, posterior
        if posterior is None:
            belief.require_proper("no test can be simulated from it")
        else:
            points = posterior.u[:: max(1, len(posterior.u) // 4000)]
            self._cover = Mixture.fitted(
                points, np.ones(len(points)), Student.at_modes(posterior.modes, widest=30.0), generator(0)
            )
            self._sorted = posterior.u[np.argsort(posterior.u[:, 0])]

    @cached_property
    def outline(self) -> Student:
        return Student.matching(self.broad(256, generator(0)))

    def draw(self, uniforms: Array) -> Array:
        if self.posterior is None:
            return self.belief.at_probabilities(uniforms)
        return self._sorted[(uniforms[:, 0] * len(self._sorted)).astype(int)]

    def broad(self, count: int, rng: np.random.Generator) -> Array:
        return self.belief.draw(count, rng) if self.posterior is None else self._cover.draw(rng, count)

    def evaluate(self, u: Array) -> tuple[Array, Array, Array]:
        """Theta, the log density of this knowledge up to a constant, and the log density of `broad` draws."""
        theta, log_prior = self.belief.evaluate(u)
        if self.posterior is None:
            return theta, log_prior, log_prior
        return theta, log_prior + self.posterior.problem.likelihood.value(theta), self._cover.log_density(u)


@dataclass(frozen=True, eq=False)
class Tests:
    """Simulated tests: the true u of each, and per level the lives on the clock, in rising order."""

    truth: Array
    lives: list[Array]

    def take(self, which: Array | slice) -> "Tests":
        return Tests(self.truth[which], [clock[which] for clock in self.lives])


@dataclass(frozen=True, eq=False)
class Scene:
    """`ages` is how long each level's units have already survived. `quantity` is what the test is for."""

    knowledge: Knowledge
    levels: Sequence[Profile]
    units: Array
    ages: Array
    quantity: Quantity
    lives: Lives

    @classmethod
    def of(
        cls, knowledge: Knowledge, levels: Sequence[Profile], units: Array, ages: Array, quantity: Quantity
    ) -> "Scene":
        space = knowledge.belief.space
        return cls(
            knowledge, levels, units, ages, quantity, lives_under(space, Conditions.of_profiles(space.model, levels))
        )

    def under(self, levels: Sequence[Profile]) -> "Scene":
        return Scene.of(self.knowledge, levels, self.units, self.ages, self.quantity)

    @quiet
    def aged(self, theta: Array, level: int) -> Array:
        """The cumulative hazard that a level's units have already come through, (points, 1)."""
        if not self.ages[level]:
            return np.zeros((len(theta), 1))
        return np.exp(
            self.lives.hazards(theta, np.array([level]), self.lives.to_clock(self.ages[level][None, None]))[0]
        )

    @quiet
    def simulate(self, count: int, rng: np.random.Generator) -> Tests:
        size, total = self.knowledge.belief.space.size, int(self.units.sum())
        even = sobol(count, size + min(total, _EVEN_LIVES), rng)
        truth = self.knowledge.draw(even[:, :size])
        waits = np.hstack([-np.log(even[:, size:]), rng.standard_exponential((count, max(total - _EVEN_LIVES, 0)))])
        theta, lives = self.knowledge.belief.theta(truth), []
        for level, own in enumerate(np.split(waits, np.cumsum(self.units)[:-1], axis=1)):
            cumulative = np.cumsum(own / np.arange(own.shape[1], 0, -1), axis=1) + self.aged(theta, level)
            lives.append(
                np.minimum(self.lives.clock_at(theta, np.full(own.shape[1], level), np.log(cumulative)), 1e300)
            )
        return Tests(truth, lives)

    def likelihood(self, tests: Tests, stops: Array) -> Likelihood:
        """Of each test stopped at its own clocks (tests, levels), given that its units reached their ages."""
        group, lives = np.repeat(np.arange(len(self.units)), self.units), np.hstack(tests.lives)
        block = Points(
            group, np.ones((1, len(group))), np.minimum(lives, stops[:, group]), (lives <= stops[:, group]) * 1.0
        )
        aged = np.flatnonzero(self.ages)
        entry = replace(
            block,
            group=aged,
            weight=-1.0 * self.units[None, aged],
            clock=self.lives.to_clock(self.ages[None, aged]),
            failed=np.zeros((1, len(aged))),
        )
        return Likelihood(self.lives, Sample((block, entry) if len(aged) else (block,)))
