"""The likelihood times the user's own priors, with nothing taken from the default ones.

Each stated prior enters as exp(-z²/2), where z is the normal score of its parameter. For a normal or lognormal prior
that is its density. For any other, the profile limits without data are then the prior's own percentiles.
"""

from copy import copy
from functools import partial

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from altcore.arrays import Array, quiet
from altcore.inference.bayes.joint_prior import JointPrior
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.observed import LogLikelihood, SomeKind
from altcore.numerics import jet
from altcore.numerics.newton import added, maximise

_SCORES = np.linspace(-3.5, 3.5, 29)


class StatedPriors:
    """Called with points theta, it gives their log weight with gradients and Hessians."""

    @quiet
    def __init__(self, joint_prior: JointPrior) -> None:
        self._space = space = joint_prior.space
        self._scores = []
        levels = special.ndtr(_SCORES)
        for marginal in joint_prior.marginals:
            if marginal.is_default or not marginal.proper:
                continue
            u = (
                joint_prior.draw()
                if marginal.prior.depends_on
                else joint_prior.at_probabilities(np.outer(levels, [1] * space.size))
            )
            linked = space.linked(marginal.alias, space.natural(list(joint_prior.theta(u).T)))
            linked = np.quantile(linked, levels) if marginal.prior.depends_on else np.sort(linked)
            knots, kept = np.unique(np.clip(linked, -1e6, 1e6), return_index=True)
            self._scores.append((marginal.alias, PchipInterpolator(knots, _SCORES[kept])))

    def __bool__(self) -> bool:
        return bool(self._scores)

    @quiet
    def __call__(self, theta: Array) -> tuple[Array, Array, Array]:
        natural = self._space.natural(self._space.columns(theta, 2))
        total = np.zeros((len(theta), 1))
        for alias, score in self._scores:
            linked = self._space.linked(alias, natural)
            inside = np.clip(linked.value, score.x[0], score.x[-1])
            slope, beyond = score(inside, 1), linked.value - inside
            z = linked.chain(score(inside) + slope * beyond, slope, np.where(beyond == 0, score(inside, 2), 0.0))
            total = total - z * z * 0.5
        value, gradient, hessian = jet.unpack(total, theta.shape[1])
        return value[:, 0], gradient[:, 0], hessian[:, 0]


def _times_priors(
    likelihood: LogLikelihood, priors: StatedPriors, theta: Array, sets: Array | None = None, order: int = 2
) -> tuple[Array, Array, Array]:
    return added(likelihood(theta), priors(theta))


def fit_with(priors: StatedPriors, observed: SomeKind, starts: Array) -> MaximumLikelihood[SomeKind]:
    """The peak of the likelihood times these priors. Only its profile limits mean anything."""
    weighted = copy(observed)
    weighted.likelihood = partial(_times_priors, observed.likelihood, priors)
    found = maximise(weighted.likelihood, starts, observed.space.bound)
    return MaximumLikelihood(weighted, found.take(np.argsort(-found.value)))
