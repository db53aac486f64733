"""A mixture of Student t's that learns a posterior's shape by adaptive importance sampling."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.inference.bayes.student import Student, even_t, standard_t

_PARTS, _WIDE_SHARE = 10, 0.2
_ROUNDS, _DRAWS_A_ROUND = 5, 2500


def _stacked(*students: Student) -> Student:
    return Student(
        *(np.concatenate([getattr(one, name) for one in students]) for name in ("centre", "axes", "spreads"))
    )


@dataclass(frozen=True)
class Mixture:
    parts: Student
    shares: Array

    def draw(self, rng: np.random.Generator | np.random.RandomState, count: int) -> Array:
        chosen = self.parts.take(np.searchsorted(np.cumsum(self.shares)[:-1], rng.random(count)))
        return chosen.place(standard_t(rng, count, self.parts.centre.shape[1])[:, None])[:, 0]

    def at_uniforms(self, uniforms: Array) -> Array:
        """Draws made from uniform numbers, with two columns more than there are parameters."""
        chosen = self.parts.take(np.searchsorted(np.cumsum(self.shares)[:-1], uniforms[:, 0]))
        return chosen.place(even_t(uniforms[:, 1:])[:, None])[:, 0]

    def log_density(self, points: Array) -> Array:
        each = self.parts.log_density(points)
        top = each.max(axis=0)
        return top + np.log(self.shares @ np.exp(each - top))

    @classmethod
    @quiet
    def fitted(cls, points: Array, weights: Array, peaks: Student, rng: np.random.Generator) -> "Mixture":
        """A few rounds of EM, then wide parts added so that no region the points missed is starved."""
        weights = weights / weights.sum()
        whole = Student.matching(points[None], weights[None])
        parts = whole.take(np.zeros(_PARTS, dtype=int))
        parts = Student(points[rng.choice(len(points), _PARTS, p=weights)], parts.axes, 0.7 * parts.spreads)
        shares = np.full(_PARTS, 1 / _PARTS)
        for _ in range(7):
            belonging = special.softmax(parts.log_density(points) + np.log(shares)[:, None], axis=0)
            # A trace of every point keeps a part from collapsing, and the root lifts thinly held regions.
            belonging = (belonging + 0.0003) * weights
            shares = np.sqrt(belonging.sum(axis=1)) / np.sqrt(belonging.sum(axis=1)).sum()
            parts = Student.matching(points[None], belonging)
        wide = _stacked(Student(whole.centre, whole.axes, 1.5 * whole.spreads), peaks)
        wide_shares = np.append(0.7, np.full(len(peaks.centre), 0.3 / len(peaks.centre))) * _WIDE_SHARE
        return cls(_stacked(parts, wide), np.append(shares * (1 - _WIDE_SHARE), wide_shares))


@quiet
def learn(log_density: Callable[[Array], Array], peaks: Student, start: Student, rng: np.random.Generator) -> Mixture:
    """Begin from `start` and the posterior's peaks; stop early once a round's weights are nearly even."""
    parts = _stacked(start, peaks)
    mixture = Mixture(parts, np.full(len(parts.centre), 1 / len(parts.centre)))
    for _ in range(_ROUNDS):
        points = mixture.draw(rng, _DRAWS_A_ROUND)
        log_weights = log_density(points) - mixture.log_density(points)
        # Capping the largest weights keeps a poor round from shrinking the mixture onto a few points.
        cap = np.sort(log_weights)[-25]
        if not np.isfinite(cap):
            break
        weights = np.exp(np.minimum(log_weights - cap, 0.0))
        mixture = Mixture.fitted(points[weights > 1e-6], weights[weights > 1e-6], peaks, rng)
        if 1 / np.sum(special.softmax(log_weights) ** 2) > 0.55 * _DRAWS_A_ROUND:
            break
    return mixture
