"""The design of a test: levels, units and the censoring scheme."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from altcore.arrays import Array
from altcore.data.censoring import scheme_of
from altcore.data.life import LifeData
from altcore.data.profile import Profile
from altcore.data.scheme import Rule, Scheme
from altcore.errors import InputError
from altcore.models.conditions import Conditions
from altcore.models.exposure import lives_under
from altcore.models.lives import Lives
from altcore.models.model import Model, Stress
from altcore.models.space import Space

MOST_UNITS = 1_000_000


def apportion(shares: Array, total: int) -> Array:
    """Whole numbers that add up to `total`, by largest remainders."""
    exact = np.asarray(shares, dtype=float) / np.sum(shares) * total
    whole = np.floor(exact + 1e-9).astype(int)
    whole[np.argsort(whole - exact, kind="stable")[: total - whole.sum()]] += 1
    return whole


@dataclass(frozen=True)
class Pool:
    """Units that one rule watches together; or, `apart`, groups of one size that each follow the rule alone."""

    rule: Rule
    groups: Array
    units: Array
    apart: bool = False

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


@dataclass(frozen=True)
class Design:
    """`levels` holds a stress such as {"temperature_C": 150}, or a Profile, for each group of `units`."""

    levels: Sequence[Stress | Profile]
    units: Sequence[float]
    scheme: Scheme = field(default_factory=Scheme)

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

    @classmethod
    def of_data(cls, data: LifeData) -> "Design":
        return cls(data.levels, data.per_level(data.count).tolist(), scheme_of(data))

    @property
    def profiles(self) -> list[Profile]:
        return [level if isinstance(level, Profile) else Profile.constant(level) for level in self.levels]

    def pools(self) -> list[Pool]:
        """Units with their own planned ends become pools of their own."""
        pools = []
        for rule, members in self.scheme.pools(len(self.levels)):
            groups, units = np.array(members), np.array([self.units[level] for level in members], dtype=float)
            if not rule.withdrawals:
                pools.append(Pool(rule, groups, units))
                continue
            times, shares = zip(*rule.withdrawals)
            counts = apportion(np.array([*shares, max(0.0, 1 - sum(shares))]), int(units[0]))
            for time, count in zip([*times, rule.time], counts):
                seen = (*(moment for moment in rule.inspections if moment < time), time) if rule.inspections else ()
                if count:
                    pools.append(
                        Pool(replace(rule, time=time, inspections=seen, withdrawals=()), groups, np.array([count]))
                    )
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
        return Design(
            self.levels, units.tolist(), Scheme(tuple(rules[: 1 if self.scheme.overall else None]), self.scheme.overall)
        )

    def stresses(self, model: Model) -> Array:
        """Those that the units pass through, one row each."""
        return Conditions.of_profiles(model, self.profiles).visited(np.full(len(self.levels), np.inf))

    def lives(self, model: Model, space: Space | None = None) -> Lives:
        return lives_under(space or Space(model, self.stresses(model)), Conditions.of_profiles(model, self.profiles))
