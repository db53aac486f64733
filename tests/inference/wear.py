"""A second kind of test, which shows that a fit needs no more than `Observed` lists.

Each unit is measured once. Its wear is normal around t / scale, with the SD `noise`, and it has failed at a wear of 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from altcore import Model
from altcore.inference.observed import Observed
from altcore.models.distributions import NORMAL_PAPER, Distribution, Shape
from altcore.models.life.composition import lives_at
from altcore.models.parameters.space import Space
from altcore.numerics import jet, tails


def _hazards(w, log_noise):
    s, log_hazard = tails.normal((w - 1) * jet.exp(-log_noise))
    return s, log_hazard - log_noise


class WearModel(Model):
    family = Distribution(
        name="wear",
        title="Linear wear",
        description="The time at which the wear reaches 1.",
        formula="",
        declared=(Shape("noise"),),
        hazards=_hazards,
        age=lambda s, log_noise: 1 + np.exp(log_noise) * tails.normal_inverse(s),
        starts=lambda spread: [[0.0]],
        paper=NORMAL_PAPER,
        log_time=False,
    )


@dataclass(frozen=True, eq=False)
class WearData:
    time: np.ndarray
    stress: np.ndarray
    wear: np.ndarray
    time_unit: str = "h"
    reading: str = ""
    event = "reading"

    def __len__(self):
        return len(self.time)

    units = events = property(__len__)


class Wear(Observed):
    def __init__(self, model, data):
        self.model, self.data, self.source, self.tested = model, data, data, data.stress
        self.space = Space(model, self.tested)
        self._lives = lives_at(self.space, self.tested)
        self.likelihood = self._likelihood_of(data.wear[None])

    events = property(lambda self: len(self.data))
    times_seen = property(lambda self: self.data.time)

    def _mean_and_log_noise(self, theta, order):
        log_scale = self._lives.log_scale(theta, np.arange(len(self.data)), order)
        return jet.exp(-log_scale) * self.data.time, self._lives.baseline(theta, order)["noise"]

    def _likelihood_of(self, wear):
        def likelihood(theta, sets=None, order=2):
            mean, log_noise = self._mean_and_log_noise(theta, order)
            seen = wear if sets is None or len(wear) == 1 else wear[sets]
            terms = tails.log_normal_density((mean - seen) * jet.exp(-log_noise)) - log_noise
            return jet.unpack(jet.linear(terms, lambda values: values.sum(axis=1)), theta.shape[1])

        return likelihood

    def starts(self):
        return self.space.point({"at_reference": self.data.time.max(), "activation_energy": 0.5, "noise": 0.1})[None]

    def simulated(self, truths, rng):
        mean, log_noise = self._mean_and_log_noise(truths, 0)
        return self._likelihood_of(rng.normal(mean, np.exp(log_noise)))

    def further(self, extra, truths, rng):
        """As many units again, each measured that much later."""
        return self.changed(self.model, replace(self.data, time=self.data.time + extra)).simulated(truths, rng)
