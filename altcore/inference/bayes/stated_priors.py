"""The likelihood times the user's own priors, with nothing taken from the default ones.

Each stated prior enters as exp(-z²/2), where z is the normal score of its parameter. For a normal or lognormal prior
that is its density. For any other, the profile limits without data are then the prior's own percentiles.
"""

from copy import copy

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from altcore.arrays import Array, quiet
from altcore.inference.bayes.belief import Belief
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.newton import added, maximise
from altcore.models import jet
from altcore.models.fitting_problem import Problem
from altcore.models.likelihood import Likelihood

_SCORES = np.linspace(-3.5, 3.5, 29)


class StatedPriors:
    """Called with points theta, it gives their log weight with gradients and Hessians."""

    @quiet
    def __init__(self, belief: Belief) -> None:
        self._space = space = belief.space
        self._scores = []
        levels = special.ndtr(_SCORES)
        for marginal in belief.marginals:
            if marginal.is_default or not marginal.proper:
                continue
            u = (
                belief.draw()
                if marginal.prior.depends_on
                else belief.at_probabilities(np.outer(levels, [1] * space.size))
            )
            linked = space.linked(marginal.spelling, space.natural(list(belief.theta(u).T)))
            linked = np.quantile(linked, levels) if marginal.prior.depends_on else np.sort(linked)
            knots, kept = np.unique(np.clip(linked, -1e6, 1e6), return_index=True)
            self._scores.append((marginal.spelling, PchipInterpolator(knots, _SCORES[kept])))

    def __bool__(self) -> bool:
        return bool(self._scores)

    @quiet
    def __call__(self, theta: Array) -> tuple[Array, Array, Array]:
        natural = self._space.natural(self._space.columns(theta, 2))
        total = np.zeros((len(theta), 1))
        for spelling, score in self._scores:
            linked = self._space.linked(spelling, natural)
            inside = np.clip(linked.value, score.x[0], score.x[-1])
            slope, beyond = score(inside, 1), linked.value - inside
            z = linked.chain(score(inside) + slope * beyond, slope, np.where(beyond == 0, score(inside, 2), 0.0))
            total = total - z * z * 0.5
        value, gradient, hessian = jet.unpack(total, theta.shape[1])
        return value[:, 0], gradient[:, 0], hessian[:, 0]


class _TimesPriors(Likelihood):
    def __init__(self, plain: Likelihood, priors: StatedPriors) -> None:
        super().__init__(plain.lives, plain.sample)
        self._priors = priors

    def __call__(self, theta: Array, sets: Array | None = None, order: int = 2) -> tuple[Array, Array, Array]:
        return added(super().__call__(theta, sets), self._priors(theta))


def fit_with(priors: StatedPriors, problem: Problem, starts: Array) -> MaximumLikelihood:
    """The peak of the likelihood times these priors. Only its profile limits mean anything."""
    weighted = copy(problem)
    weighted.likelihood = _TimesPriors(problem.likelihood, priors)
    found = maximise(lambda theta, _: weighted.likelihood(theta), starts, problem.space.bound)
    return MaximumLikelihood(weighted, found.take(np.argsort(-found.value)))
