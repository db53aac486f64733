"""A laboratory's limits. A chamber holds one climate, and as many units as it has sockets."""

import math
from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array
from altcore.data.names import is_humidity, looks_like_temperature
from altcore.errors import InputError
from altcore.models.competing import AnyModel
from altcore.wording import counted


def climate_of(model: AnyModel) -> Array:
    """For each stress, whether the chamber sets it. A voltage or a load can differ from unit to unit."""
    is_cycled = any(map(model.is_swing, model.measured))
    return np.array(
        [
            name in model.measured
            and (
                looks_like_temperature(name)
                or is_humidity(name)
                or model.is_swing(name)
                or (is_cycled and _is_rate(name))
            )
            for name in model.stresses
        ],
        dtype=bool,
    )


def _is_rate(name: str) -> bool:
    return any(word in name.casefold() for word in ("freq", "per_day", "per day", "per_hour", "per hour"))


@dataclass(frozen=True, eq=False)
class Laboratory:
    """With `chambers` None, there is one for each climate that a plan has, or as many as its units need."""

    is_climate: Array
    units: int
    chambers: int | None
    sockets: int | None

    def __post_init__(self) -> None:
        for name, count in (("chambers", self.chambers), ("sockets", self.sockets)):
            if count is not None and not (1 <= count < math.inf and count == int(count)):
                raise InputError(f"The number of {name} is {count:g}. Give a whole number from 1 up, or none.")

    @property
    def is_limited(self) -> bool:
        return self.chambers is not None or self.sockets is not None

    def require_room(self) -> None:
        if self.chambers and self.sockets and self.units > self.chambers * self.sockets:
            raise InputError(
                f"{self.units:,} units don't fit in {counted(self.chambers, 'chamber')} of "
                f"{counted(self.sockets, 'socket')}. Test {self.chambers * self.sockets:,} at most, or add chambers or "
                "sockets."
            )

    def climates(self, stress: Array) -> Array:
        """A number from 0 for each level's climate."""
        return np.unique(stress[:, self.is_climate].round(9), axis=0, return_inverse=True)[1].ravel()

    def available(self, climates: int) -> int:
        """The chambers for a plan with so many climates."""
        return int(self.chambers or max(climates, math.ceil(self.units / (self.sockets or self.units))))

    def needed(self, stress: Array, units: Array) -> Array:
        """The chambers that each climate takes."""
        totals = np.bincount(self.climates(stress), units)
        return np.maximum(np.ceil(totals / (self.sockets or math.inf) - 1e-6), 1).astype(int)

    def holds(self, stress: Array, units: Array) -> bool:
        needed = self.needed(stress, units)
        return bool(needed.sum() <= self.available(len(needed)))

    def most_share(self, chambers: Array) -> Array:
        """Of all the units, in each of these numbers of chambers."""
        return np.minimum(chambers * (self.sockets or self.units) / self.units, 1.0)

    def allotments(self, shares: Array) -> list[Array]:
        """The ways to divide the chambers among climates that would like these shares."""
        total = self.available(len(shares))
        if not self.sockets or total < len(shares):
            return [np.ones(len(shares), dtype=int)] if total >= len(shares) else []
        near = np.floor(shares * total).astype(int)
        ways = near + np.indices((4,) * len(shares)).reshape(len(shares), -1).T - 1
        ways = ways[(ways.sum(axis=1) == total) & (ways > 0).all(axis=1)]
        return sorted(ways, key=lambda way: float(np.maximum(shares - self.most_share(way), 0).sum()))[:3]

    def too_few_chambers(self, what: str, climates: int, remedy: str) -> InputError:
        return InputError(
            f"{what} needs {climates} different climates, but there {'is' if self.chambers == 1 else 'are'} only "
            f"{counted(self.chambers or 0, 'chamber')}. {remedy}"
        )
