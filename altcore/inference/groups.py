"""Life for each group of a factor, and whether the groups differ."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from altcore.data.names import find_name
from altcore.data.use import as_use
from altcore.display import Displayed
from altcore.errors import InputError
from altcore.inference.limits.settings import LimitOptions
from altcore.inference.predictions import Predictions
from altcore.inference.results import Document, Estimate, Estimates
from altcore.models import quantities
from altcore.models.stresses import StressOrMission

_MOST_PAIRS = 6  # of those furthest apart, to look for a difference in


@dataclass(frozen=True, repr=False)
class GroupComparison(Displayed):
    """`lives` has the percentile `p` of each of `groups`, and `ratios` that of each later group over the first's.

    `apart` names a longer-lived and a shorter-lived group that the data tell apart, allowing for the number of pairs.
    """

    factor: str
    p: float
    groups: tuple[str, ...]
    lives: Estimates
    ratios: Estimates
    apart: tuple[str, str] | None

    @property
    def differ(self) -> bool:
        return self.apart is not None

    def to_frame(self) -> pd.DataFrame:
        """A row for each group. The first has no ratio."""
        columns = ["estimate", "lower", "upper"]
        ratios = (
            self.ratios.to_frame().reindex(columns=columns).set_axis(["ratio", "ratio_lower", "ratio_upper"], axis=1)
        )
        return self.lives.to_frame()[columns].join(ratios).rename_axis(self.factor)

    def to_dict(self) -> Document:
        return {
            "factor": self.factor,
            "p": self.p,
            "lives": [life.to_dict() for life in self.lives],
            "ratios": [ratio.to_dict() | {"over": self.groups[0]} for ratio in self.ratios],
            "differ": self.differ,
        }


def for_group(use: StressOrMission | None, factor: str, group: str) -> StressOrMission:
    given = as_use(use)
    return given.holding({find_name(factor, given.stresses[0]) or factor: group})


def compare_groups(
    fit: Predictions, p: float, wanted: str | None, use: StressOrMission | None, limits: LimitOptions
) -> GroupComparison:
    factors = fit.space.model.factors
    factor = find_name(wanted, factors) if wanted else next(iter(factors), None)
    if factor is None or (not wanted and len(factors) > 1):
        remedy = f"Name one of: {', '.join(factors)}" if factors else "Give a column the relation 'factor'"
        raise InputError(f"Groups are compared for one factor of the model. {remedy}.")
    groups = tuple(fit.space.model.groups[factor])
    level = limits.get("level", 0.95)
    places = {group: for_group(use, factor, group) for group in groups}
    fit.prepare([quantities.quantile(fit.space, p, place) for place in places.values()], **limits)
    lives = {group: fit.quantile(p, place, **limits).changed(name=group) for group, place in places.items()}

    def ratios_of(pairs: list[tuple[str, str]], level: float) -> list[Estimate]:
        """Each pair is a group, and the one that its life is divided by."""
        options, ends = limits | {"level": level, "sides": "two"}, [(places[b], places[a]) for a, b in pairs]
        fit.prepare([quantities.acceleration_factor(fit.space, *each, p) for each in ends], **options)
        return [fit.acceleration_factor(*each, p, **options).changed(name=a) for each, (a, _) in zip(ends, pairs)]

    longest_first = sorted(groups, key=lambda group: -lives[group].estimate)
    rank = {group: np.arcsinh(min(life.estimate, 1e300)) for group, life in lives.items()}
    pairs = sorted(combinations(longest_first, 2), key=lambda pair: rank[pair[1]] - rank[pair[0]])
    strict = 1 - (1 - level) / max(len(pairs), 1)
    apart = next((pair for pair in pairs[:_MOST_PAIRS] if (ratios_of([pair], strict)[0].lower or 0.0) > 1), None)
    ratios = tuple(ratios_of([(group, groups[0]) for group in groups[1:]], level))
    return GroupComparison(
        factor=factor, p=p, groups=groups, lives=Estimates(tuple(lives.values())), ratios=Estimates(ratios), apart=apart
    )
