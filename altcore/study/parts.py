"""The parts that only some answers have. The page, the report, the terminal and JSON all go by one list of them."""

from dataclasses import dataclass
from typing import TypeAlias

from altcore.arrays import Array
from altcore.data.mission import Mission
from altcore.data.names import Value
from altcore.inference.groups import GroupComparison
from altcore.inference.results import Document, Estimate, plain


@dataclass(frozen=True)
class ModeAnswer:
    """One failure mode at use. `share` is of the failures by the first percentile, and `final_share` of all of them."""

    mode: str
    failures: int
    share: float
    final_share: float
    alone: Estimate
    without: Estimate

    def to_dict(self) -> Document:
        return plain(vars(self) | {"alone": self.alone.to_dict(), "without": self.without.to_dict()})


@dataclass(frozen=True)
class Groups:
    """The first percentile for each group of each factor."""

    comparisons: list[GroupComparison]

    def to_dict(self) -> Document:
        return {"groups": [comparison.to_dict() for comparison in self.comparisons]}


@dataclass(frozen=True)
class Modes:
    """What each competing failure mode does at use."""

    modes: list[ModeAnswer]

    def to_dict(self) -> Document:
        return {"modes": [mode.to_dict() for mode in self.modes]}


@dataclass(frozen=True)
class Lots:
    """What each lot adds to an exact bound."""

    def to_dict(self) -> Document:
        return {}


@dataclass(frozen=True, eq=False)
class Damage:
    """Under a mission: the constant stress that gives the same first percentile, and each row's share of the damage."""

    mission: Mission
    equivalent_stress: dict[str, Value]
    shares: Array

    def to_dict(self) -> Document:
        return {"equivalent_stress": self.equivalent_stress, "damage_shares": self.shares.tolist()}


Part: TypeAlias = Groups | Modes | Lots | Damage
