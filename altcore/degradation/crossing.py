"""The distribution of the time at which a path passes its threshold.

The scale is the time at which the typical path gets there. By the standardised age w, that path has covered the share
e^(power × w) of its margin.

After Meeker, Escobar and Pascual (2022), Statistical Methods for Reliability Data, chapters 20 and 21.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from altcore.arrays import Array
from altcore.models.distributions import FRECHET_PAPER, NORMAL_PAPER, WEIBULL_PAPER, Distribution, Paper, Role, Shape
from altcore.models.parameters.aliases import FISHER
from altcore.numerics import jet, tails
from altcore.numerics.jet import Num, exp, log

_POWER = Shape("power", title="Power of time")
_MARGIN = Shape("margin", Role.SIZE, title="Margin from the start to the threshold")
_START = Shape("start", Role.SIZE, title="Typical start")
_SCATTER = Shape("sigma", Role.SIZE, title="Scatter of the readings")
_OF_UNITS = (
    Shape("sigma", Role.SIZE, title="Measurement error"),
    Shape("sd_start", Role.COMPONENT, title="Scatter of the units' starts"),
    Shape("sd_rate", Role.COMPONENT, title="Relative scatter of the units' rates"),
    Shape("correlation", Role.CORRELATION, title="Correlation of start and rate"),
)
_FAR = 200.0  # a log share of the margin beyond which nothing changes

Logs = Mapping[str, Num]


@dataclass(frozen=True)
class Limit:
    """A threshold, on the scale of the response: the value `level`, or else the share `ratio` of the start.

    `sign` is 1 for a value that rises, and -1 for one that falls.
    """

    sign: float
    is_log: bool
    level: float | None = None
    ratio: float = 1.0

    @property
    def shape(self) -> Shape:
        """The parameter that places the start, and that keeps it on the sound side."""
        return _START if self.level is None else _MARGIN

    def start(self, logs: Logs) -> Num:
        if self.level is not None:
            return exp(logs["margin"]) * -self.sign + self.level
        return logs["start"] if self.is_log else exp(logs["start"])

    def log_margin(self, logs: Logs) -> Num:
        if self.level is not None:
            return logs["margin"]
        return np.log(abs(np.log(self.ratio))) if self.is_log else logs["start"] + np.log(abs(self.ratio - 1))

    def stating(self, start: float) -> dict[str, float]:
        """The value of `shape` for a start on the scale of the response. It is not above zero if that is unsound."""
        if self.level is not None:
            return {"margin": self.sign * (self.level - start)}
        return {"start": float(np.exp(start)) if self.is_log else start}

    @property
    def lost_to_start(self) -> float:
        """The margin that a unit loses by starting 1 higher. A share is of each unit's own start."""
        if self.level is not None:
            return self.sign
        return 0.0 if self.is_log else -abs(self.ratio - 1)


@dataclass(frozen=True)
class Destructive:
    """A unit's value lies a random distance from the typical path, the same at every age."""

    limit: Limit
    paper: Paper

    def hazards(self, w: Num, logs: Logs) -> tuple[Num, Num]:
        log_steepness = self.limit.log_margin(logs) - logs["sigma"]
        covered = _bounded(w * exp(logs["power"]))
        s, log_hazard = self.paper.hazards((exp(covered) - 1.0) * exp(log_steepness))
        return s, log_hazard + log_steepness + covered + logs["power"]

    def age(self, s: Array, logs: Logs) -> Num:
        covered = exp(logs["sigma"] - self.limit.log_margin(logs)) * self.paper.deviate(s) + 1.0
        return jet.where(jet.value(covered) > 0, log(covered) * exp(-logs["power"]), -np.inf)


@dataclass(frozen=True)
class Repeated:
    """Each unit has a start and a rate of its own. At the share x of the margin its variance is a + 2 b x + c x²."""

    limit: Limit

    def _variance(self, logs: Logs) -> tuple[Num, Num, Num]:
        start = exp(logs["sd_start"] - self.limit.log_margin(logs)) * self.limit.lost_to_start
        rate = exp(logs["sd_rate"])
        return start * start, start * rate * FISHER.back(logs["correlation"]), rate * rate

    def hazards(self, w: Num, logs: Logs) -> tuple[Num, Num]:
        a, b, c = self._variance(logs)
        covered = _bounded(w * exp(logs["power"]))
        x = exp(covered)
        log_sd = log(_at_least((x * c + b * 2.0) * x + a, 1e-150)) * 0.5
        s, log_hazard = tails.normal((x - 1.0) * exp(-log_sd))
        # While units that start badly are being overtaken, the share past the threshold falls: there is no hazard.
        slope = _at_least((b + c) * x + a + b, 1e-150)
        return s, log_hazard + log(slope) - log_sd * 3.0 + covered + logs["power"]

    def age(self, s: Array, logs: Logs) -> Num:
        """The root of (x - 1)² = z² × variance at which the share past the threshold is rising."""
        a, b, c = self._variance(logs)
        z = np.clip(tails.normal_inverse(s), -1e4, 1e4)
        root = exp(log((b * b - a * c) * z**2 + a + b * 2.0 + c) * 0.5)
        # Of the two forms of that root, the one in which nothing cancels.
        early = log(1.0 - a * z**2) - log(b * z**2 + 1.0 - root * z)
        late = log(b * z**2 + 1.0 + root * z) - log(1.0 - c * z**2)
        covered = jet.where(z < 0, early, late)
        is_reached = np.isfinite(jet.value(covered))
        return jet.where(is_reached, covered * exp(-logs["power"]), np.where(z < 0, -np.inf, np.inf))


def _bounded(x: Num) -> Num:
    value = jet.value(x)
    return x if np.all(np.abs(value) < _FAR) else jet.where(np.abs(value) < _FAR, x, np.clip(value, -_FAR, _FAR))


def _at_least(x: Num, least: float) -> Num:
    return x if np.all(jet.value(x) > least) else jet.where(jet.value(x) > least, x, least)


@dataclass(frozen=True)
class Crossing(Distribution):
    """Pickled as the `arguments` of `crossing`."""

    arguments: tuple[object, ...] = field(default=())

    def __reduce__(self) -> tuple[Callable[..., Distribution], tuple]:
        return crossing, self.arguments


def crossing(limit: Limit, error: str, is_repeated: bool, fixed: Mapping[str, float]) -> Crossing:
    declared = (_POWER, limit.shape, *(_OF_UNITS if is_repeated else [_SCATTER]))
    names = [shape.name for shape in declared]
    paper = NORMAL_PAPER
    if error == "sev":
        paper = WEIBULL_PAPER if limit.sign < 0 else FRECHET_PAPER
    law = Repeated(limit) if is_repeated else Destructive(limit, paper)

    def ceiling(*logs: Array) -> Array:
        return tails.normal(np.exp(-logs[names.index("sd_rate")]))[0]

    return Crossing(
        name="crossing",
        title="Degradation",
        description="The time at which the value passes the threshold.",
        formula="",
        declared=declared,
        hazards=lambda w, *logs: law.hazards(w, dict(zip(names, logs))),
        age=lambda s, *logs: law.age(s, dict(zip(names, logs))),
        starts=lambda spread: [],
        paper=paper,
        age_takes_jets=True,
        ceiling=ceiling if is_repeated else None,
        fixed=fixed,
        arguments=(limit, error, is_repeated, fixed),
    )
