"""What is known before a test: where the truth may lie, and what the test's analysis will start from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from altcore.arrays import Array, quiet
from altcore.inference.bayes.joint_prior import JointPrior, Priors, sobol
from altcore.inference.bayes.mixture import Mixture
from altcore.inference.bayes.posterior import Posterior
from altcore.inference.bayes.student import Student
from altcore.models.life.composition import lives_at
from altcore.models.parameters.space import Space
from altcore.models.quantities import Quantity
from altcore.numerics import tails
from altcore.numerics.newton import Objective, added, maximise
from altcore.simulation.draw import generator


@dataclass(frozen=True, eq=False)
class Analysis:
    """The prior of a future analysis, in its coordinates u; with `past`, the data so far are analysed too.

    Its `broad` draws cover all that it allows before the test, and have a known density.
    """

    joint_prior: JointPrior
    past: Posterior | None = None

    @classmethod
    @quiet
    def vague(cls, space: Space, truths: Array, tested: Array, priors: Priors | None = None) -> "Analysis":
        """The default priors that a fit of the test would get, besides any that are given."""
        lives = lives_at(space, tested)
        groups = np.arange(len(tested))
        halfway = np.minimum(tails.MEDIAN, lives.ceiling(truths, groups) - np.log(2))
        medians = lives.to_time(lives.clock_at(truths, groups, halfway))
        return cls(JointPrior(space, priors, tested, log_time=float(np.median(np.log(np.abs(medians))))))

    @cached_property
    def _cover(self) -> Mixture:
        assert self.past
        points = self.past.u[:: max(1, len(self.past.u) // 4000)]
        peaks = Student.at_modes(self.past.modes, widest=30.0)
        return Mixture.fitted(points, np.ones(len(points)), peaks, generator(0))

    @cached_property
    def _outline(self) -> Student:
        return Student.matching(self.broad(256, generator(0)))

    def broad(self, count: int, rng: np.random.Generator) -> Array:
        if self.past is None:
            return self.joint_prior.draw(count, rng)
        return self._cover.at_uniforms(sobol(count, self.joint_prior.space.size + 2, rng))

    def evaluate(self, u: Array) -> tuple[Array, Array, Array]:
        """Theta, the log density before the test up to a constant, and the log density of `broad` draws."""
        theta, log_prior = self.joint_prior.evaluate(u)
        if self.past is None:
            return theta, log_prior, log_prior
        return theta, log_prior + self.past.evidence(theta, order=0)[0], self._cover.log_density(u)

    def approximate(self, future: Objective, truths: Array) -> Student:
        """Laplace's approximation to the posterior after each of a stack of tests, found from its true theta."""

        def likelihood(theta: Array, sets: Array) -> tuple[Array, Array, Array]:
            parts = future(theta, sets)
            return parts if self.past is None else added(parts, self.past.evidence(theta))

        start = self.joint_prior.unconstrain(truths)
        modes = maximise(self.joint_prior.log_posterior(likelihood), start, iterations=15, tolerance=0.02)
        found = Student.at_modes(modes, widen=1.1, widest=1e3)
        # No approximation needs to be wider than what was known before the test.
        reach = np.linalg.norm((self._outline.axes * self._outline.spreads).T @ found.axes, axis=1)
        return Student(found.centre, found.axes, np.minimum(found.spreads, reach))


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What the product may be like. `truths` turns uniform numbers, a column a parameter, into points theta.

    `draws` are some of those points, and `centre` is the typical one. Unless `pooled`, the analysis ignores all this,
    and the test stands alone.
    """

    truths: Callable[[Array], Array]
    analysis: Analysis
    centre: Array
    draws: Array
    pooled: bool = True

    @classmethod
    def of(cls, prior: Priors | Posterior, space: Space, tested: Array, life: Quantity) -> "Knowledge":
        """`space` must be a posterior's own."""
        if isinstance(prior, Posterior):
            return cls.of_draws(prior.draws, Analysis(prior.joint_prior, prior), prior.centre, life)
        joint_prior = JointPrior(space, prior, tested)
        joint_prior.require_proper("no test can be simulated from it")

        def truths(uniforms: Array) -> Array:
            return joint_prior.theta(joint_prior.at_probabilities(uniforms))

        centre = truths(np.full((1, space.size), 0.5))[0]
        return cls(truths, Analysis(joint_prior), centre, joint_prior.theta(joint_prior.draw(2048)))

    @classmethod
    def of_draws(
        cls, draws: Array, analysis: Analysis, centre: Array, life: Quantity, pooled: bool = True
    ) -> "Knowledge":
        """The draws are sorted into a grid, first by life, so that evenly spread numbers pick evenly spread draws."""
        keys = np.column_stack([life.working(draws), draws[:, :0:-1]])[:, :3]
        axes = keys.shape[1]
        side = int(len(draws) ** (1 / axes) + 1e-9)
        grid = np.linspace(0, len(draws) - 1, side**axes).astype(int)
        for axis in range(axes):
            rows = grid.reshape(side**axis, -1)
            grid = np.take_along_axis(rows, np.argsort(keys[rows, axis], axis=1, kind="stable"), axis=1)
        cells = grid.reshape((side,) * axes)

        def truths(uniforms: Array) -> Array:
            return draws[cells[tuple((uniforms[:, :axes].T * side).astype(int))]]

        return cls(truths, analysis, centre, draws, pooled)

    @property
    def space(self) -> Space:
        return self.analysis.joint_prior.space

    @cached_property
    def covariance(self) -> Array:
        return np.atleast_2d(np.cov(self.draws.T, bias=True))

    @property
    def is_bayesian(self) -> bool:
        """Whether the test's verdict will be a posterior's, and not that of likelihood limits."""
        return self.pooled and not (self.analysis.past and self.analysis.past.stands_in)

    @property
    def counts_guesses(self) -> bool:
        """Whether ranges that were guessed count as evidence in the test's verdict and precision."""
        return self.pooled and self.analysis.past is None

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.truths(sobol(count, self.space.size, rng))

    def left_out_of_analysis(self, tested: Array) -> "Knowledge":
        return replace(self, analysis=Analysis.vague(self.space, self.sample(64, generator(0)), tested), pooled=False)
