"""The units of a test of failure times, simulated runs of it, and their likelihood.

Times are on the distribution's clock unless they are called ages or extra times.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.life import MODE
from altcore.data.profile import Profile
from altcore.inference.bayes.joint_prior import sobol
from altcore.models.life.composition import lives_under
from altcore.models.life.conditions import Conditions
from altcore.models.life.distribution import LifeDistribution
from altcore.models.life.series import Series
from altcore.models.likelihood import Block, Likelihood, Points, Sample
from altcore.numerics import jet
from altcore.numerics.jet import Num
from altcore.planning.stopping.target import Target
from altcore.simulation.causes import drawn_causes
from altcore.simulation.design import Design

NEVER = 1e300  # the clock of a life too long to hold in a number
_FOREVER = 200.0  # a clock by which every unit that can fail has
_EVEN_LIVES = 24  # this many lives of a test come from the Sobol sequence too


@dataclass(frozen=True, eq=False)
class Chamber:
    """The units at one level. They form cohorts: `counts[i]` of them have already survived to `ages[i]`."""

    profile: Profile
    counts: Array
    ages: Array
    level: int | None = None  # in the data so far, if its units are their survivors

    @classmethod
    def of_design(cls, design: Design) -> "list[Chamber]":
        levels = zip(design.profiles, design.units, design.ages)
        return [cls(profile, np.array([int(units)]), np.array([age])) for profile, units, age in levels]

    @property
    def units(self) -> int:
        return int(self.counts.sum())

    @property
    def mean_age(self) -> float:
        return float(self.counts @ self.ages) / self.units

    @property
    def place(self) -> Hashable:
        """What it shares with the chambers that watch the same units for other failure modes, if any do."""
        if MODE not in self.profile.steps[0].stress:
            return None
        steps = self.profile.holding({MODE: ""}).steps
        return tuple((step.start, *step.stress.items(), *step.ramp_to.items()) for step in steps)

    @cached_property
    def cohort(self) -> Array:
        """The cohort of each unit."""
        return np.repeat(np.arange(len(self.counts)), self.counts)


@dataclass(frozen=True, eq=False)
class Tests:
    """Simulated tests: the true theta of each, and for each chamber its lives (tests, units), rising in each cohort."""

    truth: Array
    lives: list[Array]
    causes: list[Array] | None = None  # of those lives, where failure modes compete

    def __len__(self) -> int:
        return len(self.truth)

    @classmethod
    def joined(cls, parts: "list[Tests]") -> "Tests":
        lives = [np.vstack(each) for each in zip(*(part.lives for part in parts))]
        causes = [np.vstack(each) for each in zip(*(part.causes or [] for part in parts))]
        return cls(np.vstack([part.truth for part in parts]), lives, causes or None)

    def take(self, which: Array | slice) -> "Tests":
        causes = None if self.causes is None else [cause[which] for cause in self.causes]
        return Tests(self.truth[which], [clock[which] for clock in self.lives], causes)

    def causes_at(self, level: int) -> Array | None:
        return None if self.causes is None else self.causes[level]


@dataclass(frozen=True, eq=False)
class Stops:
    """Where candidate rules would stop the tests. Candidate k stops chamber c at its option `pick[k, c]`.

    `clocks[c]` is (tests, options, cohorts), with one row for all tests if the options are set times.
    """

    clocks: list[Array]
    pick: Array

    def take(self, tests: Array | slice) -> "Stops":
        return Stops([clock[tests] if len(clock) > 1 else clock for clock in self.clocks], self.pick)

    def of(self, candidates: Array) -> list[Array]:
        """For each chamber (tests, chosen, cohorts), for candidates (tests, chosen) that are chosen test by test."""
        return [
            np.take_along_axis(clocks, self.pick[candidates, chamber][..., None], axis=1)
            for chamber, clocks in enumerate(self.clocks)
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class StoppingScenario(Target):
    """A test of failure times that is about to run, or to run on."""

    chambers: Sequence[Chamber]
    masked: float = 0.0  # the share of failures whose mode will not be found

    @cached_property
    def lives(self) -> LifeDistribution:
        space = self.knowledge.space
        return lives_under(space, Conditions.of_profiles(space.model, [c.profile for c in self.chambers]))

    @cached_property
    def units(self) -> int:
        return sum(chamber.units for chamber in self.chambers)

    @property
    def has_ages(self) -> bool:
        return any(chamber.ages.any() for chamber in self.chambers)

    @property
    def last_clock(self) -> float:
        """Where a test that is never stopped ends. Some units are still running there only if they can't fail."""
        return _FOREVER if any(part.has_weak_fraction for part in self.lives.space.model.parts.values()) else np.inf

    def hazards(self, theta: Array, level: int, clock: Array, causes: Array | None, order: int = 0) -> tuple[Num, Num]:
        """In one chamber: ln H, and the log hazard of each unit's cause of failure."""
        if causes is None or not isinstance(self.lives, Series):
            return self.lives.hazards(theta, np.array([level]), clock, order)
        cumulative, log_hazard = self.lives.by_cause(theta, np.array([level]), clock, causes, order)
        return jet.log(cumulative), log_hazard

    def under(self, profiles: Sequence[Profile]) -> "StoppingScenario":
        return replace(self, chambers=[replace(c, profile=profile) for c, profile in zip(self.chambers, profiles)])

    @quiet
    def aged(self, theta: Array, level: int) -> Array:
        """The cumulative hazard that each cohort of a chamber has already come through, (points, cohorts)."""
        ages = self.chambers[level].ages
        if not ages.any():
            return np.zeros((len(theta), len(ages)))
        s = self.lives.log_cumulative(theta, np.array([level]), self.lives.to_clock(ages)[None])
        return np.where(ages > 0, np.exp(s), 0.0)

    @quiet
    def simulate(self, count: int, rng: np.random.Generator) -> Tests:
        size = self.knowledge.space.size
        even = sobol(count, size + min(self.units, _EVEN_LIVES), rng)
        theta = self.knowledge.truths(even[:, :size])
        waits = np.hstack(
            [-np.log(even[:, size:]), rng.standard_exponential((count, max(self.units - _EVEN_LIVES, 0)))]
        )
        lives, first = [], 0
        for level, chamber in enumerate(self.chambers):
            cumulative = []
            for units in chamber.counts:
                cumulative.append(np.cumsum(waits[:, first : first + units] / np.arange(units, 0, -1), axis=1))
                first += units
            s = np.log(np.hstack(cumulative) + self.aged(theta, level)[:, chamber.cohort])
            lives.append(np.minimum(self.lives.clock_at(theta, np.array([level]), s), NEVER))
        if not isinstance(self.lives, Series):
            return Tests(theta, lives)
        blocks = (Block(np.array([level]), np.ones((1, 1)), clock) for level, clock in enumerate(lives))
        return Tests(theta, lives, [drawn_causes(self.lives, theta, block, self.masked, rng) for block in blocks])

    def failed(self, tests: Tests, stops: Stops, level: int) -> Array:
        """Whether each unit of a chamber has failed by each of its options, (tests, options, units)."""
        chamber, clocks = self.chambers[level], stops.clocks[level]
        return tests.lives[level][:, None, :] <= (clocks if len(chamber.counts) == 1 else clocks[..., chamber.cohort])

    def likelihood(self, tests: Tests, ends: list[Array]) -> Likelihood:
        """Of each test stopped at `ends`, (tests, cohorts) a chamber, given that its units reached their ages."""
        parts = []
        for level, (chamber, lives, end) in enumerate(zip(self.chambers, tests.lives, ends)):
            failed = lives <= end[:, chamber.cohort]
            kept = np.flatnonzero(failed.any(axis=0))  # the rest survive in every test, and share a row
            left = chamber.counts - np.bincount(chamber.cohort[kept], minlength=len(chamber.counts))
            last = np.broadcast_to(end, (len(lives), len(left)))[:, left > 0]
            clock = np.hstack([np.minimum(lives[:, kept], end[:, chamber.cohort[kept]]), last])
            padding = ((0, 0), (0, last.shape[1]))
            causes = tests.causes_at(level)
            cause = np.pad((0 * failed if causes is None else causes)[:, kept], padding)
            weight = np.append(np.ones(len(kept)), left[left > 0])
            parts.append((np.full(len(weight), level), weight[None], clock, np.pad(failed[:, kept], padding), cause))
        group, weight, clock, failed, cause = map(np.hstack, zip(*parts))
        blocks = [Points(group, weight, clock, failed * 1.0, cause=None if tests.causes is None else cause)]
        if self.has_ages:
            levels = np.repeat(np.arange(len(self.chambers)), [len(chamber.ages) for chamber in self.chambers])
            ages = np.concatenate([chamber.ages for chamber in self.chambers])
            counts = np.concatenate([chamber.counts for chamber in self.chambers])
            aged = ages > 0
            clock = self.lives.to_clock(ages[None, aged])
            blocks.append(Points(levels[aged], -1.0 * counts[None, aged], clock, np.zeros(clock.shape)))
        return Likelihood(self.lives, Sample(tuple(blocks)))
