"""Tests of a path against the readings: score tests for terms that it lacks, referred to F as in a regression."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.data.names import axis_title, find_name
from altcore.degradation.destructive import DestructiveLikelihood
from altcore.degradation.readings import Readings
from altcore.errors import Caution
from altcore.failure_times.checks.doubts import DOUBT_LEVEL
from altcore.models.parameters.aliases import FISHER
from altcore.numerics import jet, tails
from altcore.wording import number, rounded, with_unit

_MOST_GROUPS = 50
_OUTLYING = 0.001  # the chance that any reading of a sound test lies so far out


@dataclass(frozen=True, eq=False)
class PathChecks:
    """The checks of one fit, whose estimate is `theta`. Each gives a p-value, or None if the data can't make it."""

    readings: Readings
    theta: Array

    @cached_property
    def change(self) -> Array:
        schedule = self.readings.schedule
        return self.readings.paths.change(self.theta[None], schedule.level, schedule.time)[0]

    @cached_property
    def _values(self) -> dict[str, float]:
        logs = {name: np.ravel(each)[0] for name, each in self.readings.paths.logs(self.theta[None]).items()}
        values = {name: FISHER.back(each) if name == "correlation" else np.exp(each) for name, each in logs.items()}
        return values | {"typical start": self.readings.paths.limit.start(logs)}

    @cached_property
    def from_typical(self) -> Array:
        """Each reading's distance from the typical path."""
        return self.readings.value - self._values["typical start"] - self.change

    @cached_property
    def _shared(self) -> tuple[Array, Array]:
        """How two standard normal deviates of a unit move its readings, (readings, 2); and Woodbury's inverses."""
        values, schedule = self._values, self.readings.schedule
        start, correlation = values["sd_start"], values["correlation"]
        rest = np.full(len(self.change), start * np.sqrt(max(1 - correlation**2, 0.0)))
        moves = np.column_stack([start * correlation + values["sd_rate"] * self.change, rest])
        squares = np.add.reduceat(moves[:, :, None] * moves[:, None, :], schedule.first)
        return moves, np.linalg.inv(squares + values["sigma"] ** 2 * np.eye(2))

    def deviates(self, columns: Array) -> Array:
        """(units, 2, columns): the best prediction of each unit's deviates, the first of which is its rate's."""
        moves, inverse = self._shared
        return inverse @ np.add.reduceat(moves[:, :, None] * columns[:, None, :], self.readings.schedule.first)

    def _less_own_path(self, columns: Array) -> Array:
        own = np.repeat(self.deviates(columns), self.readings.schedule.counts, axis=0)
        return columns - np.einsum("rk,rkc->rc", self._shared[0], own)

    @cached_property
    def residuals(self) -> Array:
        """In units of sigma: from each unit's own path, or in a destructive test from the typical one."""
        left = self._less_own_path(self.from_typical[:, None])[:, 0] if self.readings.data.is_repeated else None
        return (self.from_typical if left is None else left) / self._values["sigma"]

    @property
    def normal_scores(self) -> Array:
        """The residuals, as they would be if the error were normal."""
        is_normal = self.readings.paths.model.error == "normal"
        return self.residuals if is_normal else tails.normal_inverse(self.residuals)

    def _score_and_information(self, columns: Array) -> tuple[Array, Array]:
        likelihood, sigma = self.readings.of_response, self._values["sigma"]
        if not isinstance(likelihood, DestructiveLikelihood):
            return columns.T @ self.residuals / sigma, columns.T @ self._less_own_path(columns) / sigma**2
        terms = likelihood.terms(jet.variable((self.readings.value - self.from_typical)[None], 0, 2), np.log(sigma))
        _, score, bend = jet.unpack(terms, 1)
        return columns.T @ score.ravel(), (columns.T * -bend.ravel()) @ columns

    @cached_property
    def _fitted_terms(self) -> Array:
        """How the typical path moves with each parameter that moves it."""
        schedule = self.readings.schedule
        typical = self.readings.paths.typical(self.theta[None], schedule.level, schedule.time, order=1)
        slopes = jet.gradient(typical, len(self.theta))[0]
        return slopes[:, slopes.any(axis=0)]

    def _explained(self, columns: Array) -> tuple[float, int]:
        """The score statistic of these terms, and how many of them are independent."""
        columns = columns[:, columns.any(axis=0)]
        score, information = self._score_and_information(columns / np.linalg.norm(columns, axis=0))
        sizes, axes = np.linalg.eigh(information)
        kept = sizes > 1e-11 * sizes.max(initial=0.0)
        return float(((score @ axes[:, kept]) ** 2 / sizes[kept]).sum()), int(kept.sum())

    @quiet
    def _p_value(self, added: Array, count: int) -> float | None:
        """`count` is the number of independent observations that bear on the `added` terms."""
        before, fitted = self._explained(self._fitted_terms)
        after, terms = self._explained(np.column_stack([self._fitted_terms, added]))
        if terms == fitted or count <= terms:
            return None
        share = np.clip((after - before) / count, 0.0, 1 - 1e-12)
        return float(special.betainc((count - terms) / 2, (terms - fitted) / 2, 1 - share))

    @cached_property
    def bend(self) -> float | None:
        """Against a path that speeds up or slows down, with age or with the distance that it has covered."""
        share = np.abs(self.change) / np.abs(self.change).max()
        bends = np.column_stack([share**2, special.xlogy(share, share)])
        return self._p_value(bends, len(share))

    def rates_by(self, group: Array) -> float | None:
        """Against a rate of its own for each group."""
        names, place = np.unique(group, return_inverse=True)
        if not 1 < len(names) <= _MOST_GROUPS:
            return None
        return self._p_value(self.change[:, None] * (place[:, None] == np.arange(len(names))), self.readings.data.units)

    @cached_property
    def relation(self) -> float | None:
        return self.rates_by(self.readings.schedule.level)

    @cached_property
    def left_out(self) -> dict[str, float]:
        """For each column of stresses or groups that the model lacks."""
        readings = self.readings
        source = readings.source.take(readings.rows)
        used = {find_name(name, [*source.stresses, *source.ages.labels]) for name in readings.model.stresses}
        columns = {name: each for name, each in {**source.ages.labels, **source.stresses}.items() if name not in used}
        return {name: p for name, each in columns.items() if (p := self.rates_by(each)) is not None}

    @quiet
    def _outlier(self) -> list[Caution]:
        """The furthest exact reading, judged by the scatter of the others."""
        data, scores = self.readings.data, np.where(self.readings.data.status == 0, self.normal_scores, 0.0)
        row, exact = int(np.argmax(np.abs(scores))), int((data.status == 0).sum())
        spare = exact - len(self.theta) - 2 * data.units * data.is_repeated
        if (
            spare < 5
            or not exact * special.betainc(spare / 2, 0.5, 1 - scores[row] ** 2 / (scores @ scores)) < _OUTLYING
        ):
            return []
        time = with_unit(float(data.time[row]), data.time_unit)
        whose = "" if data.unit is None else f" of the unit {data.unit[row]}"
        message = (
            f"The reading {number(float(data.value[row]))}{whose} at {time} lies far from its path, and sways the fit. "
            "Check it. If that unit failed in another way, leave the reading out, and allow for such failures apart."
        )
        return [Caution("outlier", message)]

    def doubts(self) -> list[Caution]:
        found = self._outlier()
        if self.bend is not None and self.bend <= DOUBT_LEVEL:
            other = "the other response" if self.readings.paths.model.power is None else "another power of time"
            message = (
                f"The residuals bend ({_p(self.bend)}): the readings don't follow this path, and life at use can be "
                f"far out. Try {other}. If the readings level off, no power of time suits them."
            )
            found.append(Caution("model_doubtful", message))
        if self.relation is not None and self.relation <= DOUBT_LEVEL:
            message = (
                f"The levels' rates don't follow the relation, or the slope that was fixed ({_p(self.relation)}). Try "
                "another, or leave out a level at which the value changes for another reason."
            )
            found.append(Caution("model_doubtful", message))
        for name, p in self.left_out.items():
            if p <= DOUBT_LEVEL / len(self.left_out):
                message = f"The rate differs with {axis_title(name)} ({_p(p)}), which is not in the model. Add it."
                found.append(Caution("stress_ignored", message))
        return found


def _p(value: float) -> str:
    return "p under 0.0001" if value < 1e-4 else f"p = {number(rounded(value, 1))}"
