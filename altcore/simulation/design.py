"""The design of a test: levels, units and the censoring scheme."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from altcore.arrays import Array
from altcore.data.profile import Profile
from altcore.data.scheme import Rule, Scheme
from altcore.errors import InputError
from altcore.models.competing import AnyModel
from altcore.models.life.composition import lives_under
from altcore.models.life.conditions import Conditions
from altcore.models.life.distribution import LifeDistribution
from altcore.models.parameters.space import Space
from altcore.models.stresses import Stress

MOST_UNITS = 1_000_000


def apportion(shares: Array, total: int) -> Array:
    """Whole numbers that add up to `total`, by largest remainders."""
    exact = np.asarray(shares, dtype=float) / np.sum(shares) * total
    whole = np.floor(exact + 1e-9).astype(int)
    whole[np.argsort(whole - exact, kind="stable")[: total - whole.sum()]] += 1
    return whole


def require_an_end(model: AnyModel, rules: Sequence[Rule]) -> None:
    if model.has_weak_fraction and any(rule.waits_for_failures for rule in rules):
        raise InputError(
            "With a weak fraction some units never fail, so a test that waits for failures may never end. Give it a "
            "stopping time."
        )


@dataclass(frozen=True)
class Pool:
    """Units that one rule watches together; or, `apart`, groups of one size that each follow the rule alone."""

    rule: Rule
    groups: Array
    units: Array
    apart: bool = False
    entry: float = 0.0  # the age at which the units come under observation

    @property
    def watched(self) -> float:
        return float(self.units[0] if self.apart else self.units.sum())

    @property
    def at_risk(self) -> Array:
        """The number of units on test just before each failure."""
        total = int(round(self.watched))
        if self.rule.kind != "progressive":
            return np.arange(total, 0, -1.0)
        return total - np.cumsum([0.0, *np.add(self.rule.removals[:-1], 1)])

    def by_planned_end(self) -> "list[Pool]":
        """Units with their own planned ends become pools of their own."""
        rule, pools = self.rule, []
        if not rule.withdrawals:
            return [self]
        times, shares = zip(*rule.withdrawals)
        counts = apportion(np.array([*shares, max(0.0, 1 - sum(shares))]), int(self.units[0]))
        for time, count in zip([*times, rule.time], counts):
            seen = (*(moment for moment in rule.inspections if moment < time), time) if rule.inspections else ()
            if count:
                own = replace(rule, time=time, inspections=seen, withdrawals=())
                pools.append(replace(self, rule=own, units=np.array([count])))
        return pools


@dataclass(frozen=True)
class Design:
    """The layout of one test.

    Args:
        levels: A stress such as {"temperature_C": 150}, or a Profile, for each group of units.
        units: The number of units at each level.
        scheme: How the test is stopped; by default, when every unit has failed.
        entry: The age at which units come under observation: one for all levels, or one for each. The scheme's times
            are ages too.
        masked: With competing modes, the share of failures whose mode is not found.
    """

    levels: Sequence[Stress | Profile]
    units: Sequence[float]
    scheme: Scheme = field(default_factory=Scheme)
    entry: float | Sequence[float] = 0.0
    masked: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", tuple(self.levels))
        object.__setattr__(self, "units", tuple(np.atleast_1d(self.units).tolist()))
        if not self.levels or len(self.units) != len(self.levels):
            raise InputError(
                f"There are {len(self.levels)} levels and {len(self.units)} numbers of units. Give one each."
            )
        if not all(0 < count < np.inf for count in self.units):
            raise InputError("Every level needs a number of units above zero. Remove the empty levels.")
        for rule, members in self.scheme.pools(len(self.levels)):
            if rule.is_inspected and not rule.inspections:
                raise InputError("A one-shot test needs the times at which units are opened. Give them as inspections.")
            rule.check_units(
                sum(self.units[level] for level in members), "on test" if len(members) > 1 else "at a level"
            )
        if not 0 <= self.masked < 1:
            raise InputError(f"The share of unknown modes is {self.masked:g}. Give one from 0 to under 1.")
        if np.any(self.entry):
            self._check_entry()

    def _check_entry(self) -> None:
        if np.size(self.entry) not in (1, len(self.levels)) or not (np.isfinite(self.ages) & (self.ages >= 0)).all():
            raise InputError("Give one age at entry, from zero up, for all levels or for each.")
        for rule, members in self.scheme.pools(len(self.levels)):
            if np.ptp(self.ages[members]):
                raise InputError("Failures can't be counted over levels that enter at different ages. Stop by time.")
            if rule.time <= self.ages[members[0]]:
                raise InputError(
                    f"Units enter at {self.ages[members[0]]:g}, but the test stops at {rule.time:g}. Give the stop as "
                    "an age, with the time before entry."
                )

    @property
    def ages(self) -> Array:
        """Each level's age at entry."""
        return np.zeros(len(self.levels)) + self.entry

    @property
    def profiles(self) -> list[Profile]:
        return [level if isinstance(level, Profile) else Profile.constant(level) for level in self.levels]

    def pools(self) -> list[Pool]:
        pools, ages = [], self.ages.tolist()
        for rule, members in self.scheme.pools(len(self.levels)):
            units = np.array([self.units[level] for level in members], dtype=float)
            pools += Pool(rule, np.array(members), units, entry=ages[members[0]]).by_planned_end()
        return pools

    def resized(self, total: int) -> "Design":
        """The same shares, and the same fraction failed at the stop, with another number of units."""
        units = apportion(np.array(self.units), total)
        if not units.all():
            raise InputError(f"{total} units leave a level empty. Use more units, or fewer levels.")
        rules = []
        for rule, members in self.scheme.pools(len(self.levels)):
            count = int(units[members].sum())
            failures = min(count, max(1, round(rule.failures * count / sum(self.units[level] for level in members))))
            if rule.kind == "progressive":
                position = np.round(np.linspace(0, failures - 1, rule.failures)).astype(int)
                pattern = (
                    np.bincount(position, rule.removals, minlength=failures)
                    if any(rule.removals)
                    else np.ones(failures)
                )
                rule = replace(rule, removals=tuple(apportion(pattern, count - failures).tolist()))
            rules.append(replace(rule, failures=failures) if rule.counts_failures else rule)
        scheme = Scheme(tuple(rules[:1] if self.scheme.overall else rules), self.scheme.overall)
        return replace(self, units=units.tolist(), scheme=scheme)

    def with_groups(self, model: AnyModel) -> AnyModel:
        """The model, with this design's groups for each factor that has none."""
        firsts = (level.steps[0].stress if isinstance(level, Profile) else level for level in self.levels)
        return model.with_groups(model.groups_among(firsts))

    def stresses(self, model: AnyModel) -> Array:
        """The stresses that the units pass through, one row each."""
        conditions = Conditions.of_profiles(self.with_groups(model), self.profiles)
        return conditions.visited(np.full(len(self.levels), np.inf))

    def lives(self, model: AnyModel, space: Space | None = None) -> LifeDistribution:
        space = space or Space(self.with_groups(model), self.stresses(model))
        require_an_end(space.model, self.scheme.rules)
        return lives_under(space, Conditions.of_profiles(space.model, self.profiles))
