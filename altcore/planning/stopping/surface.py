"""The computed surface, and the three questions it answers at once."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from altcore.errors import Caution, InputError
from altcore.inference.results import plain

SEARCHES = {
    "time": "One censoring time for all units",
    "times": "A censoring time for each of two levels",
    "failures": "A number of failures over all units",
    "failures_per_level": "A number of failures at each of two levels",
    "hybrid": "Failures or time, whichever comes first",
    "change_time": "The change time of a step test",
}
NEAR = 0.01  # candidates within this fraction of the optimum are as good


@dataclass(frozen=True)
class Costs:
    """`per_hour` is for one chamber, and each level has its own. `per_variance` prices imprecision."""

    per_unit: float = 0.0
    per_hour: float = 0.0
    per_failure: float = 0.0
    per_variance: float = 0.0

    def __post_init__(self) -> None:
        if not all(0 <= cost < np.inf for cost in asdict(self).values()):
            raise InputError("Each cost must be a number from zero up. Correct them.")


@dataclass(frozen=True, eq=False)
class Choice:
    """`near` lists every candidate that does as well, within 1% or the Monte Carlo error."""

    stop: dict[str, float]
    expected_variance: float
    mc_error: float
    expected_duration: float
    expected_failures: float
    cost: float | None
    near: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        ranges = {name: [self.near[name].min(), self.near[name].max()] for name in self.stop}
        return plain({name: value for name, value in vars(self).items() if name != "near"} | {"near_optimal": ranges})


@dataclass(frozen=True, eq=False)
class Surface:
    """One row of `table` per candidate. A variance whose importance weights collapsed is NaN, and is never chosen."""

    search: str
    settings: tuple[str, ...]
    table: pd.DataFrame
    units: int
    prior_variance: float
    floor: float
    median_floor: float
    log_scale: bool
    tests: int
    warnings: tuple[Caution, ...]

    @cached_property
    def options(self) -> pd.DataFrame:
        """The usable candidates; a curve over one setting is filled in between them."""
        usable = self.table.dropna(subset="expected_variance")
        if not len(usable):
            raise InputError("No candidate has a trustworthy figure, as their weights collapsed. Narrow the prior.")
        if len(self.settings) > 1 or len(usable) < 3:
            return usable.reset_index(drop=True)
        name = self.settings[0]
        log_time = np.log(usable[name].to_numpy())
        fine = np.interp(np.linspace(0, len(usable) - 1, 60 * (len(usable) - 1) + 1), np.arange(len(usable)), log_time)
        if name == "failures":
            fine = np.log(np.arange(usable[name].min(), usable[name].max() + 1))
        # Logs keep columns that are proportional to the time exactly so.
        logs = np.log(np.clip(usable.to_numpy(dtype=float), 1e-300, 1e300))
        filled = pd.DataFrame(np.exp(PchipInterpolator(log_time, logs)(fine)), columns=usable.columns)
        filled[filled > 1e200] = np.inf
        return filled.round({"failures": 0})

    def typical(self) -> "Surface":
        """The same surface with medians over the simulated tests in place of means, for a prior with wild tails."""
        medians = {
            "expected_variance": "median_variance",
            "mc_error": "median_mc_error",
            "expected_duration": "median_duration",
            "chamber_hours": "median_chamber_hours",
        }
        table = self.table.assign(**{name: self.table[median] for name, median in medians.items()})
        return replace(self, table=table, floor=self.median_floor)

    def spending(self, costs: Costs) -> pd.Series:
        options = self.options
        chambers = costs.per_hour * options["chamber_hours"] if costs.per_hour else 0.0
        return costs.per_unit * self.units + chambers + costs.per_failure * options["expected_failures"]

    def _choice(self, best: Any, near: pd.Series, cost: pd.Series | None = None) -> Choice:
        row = self.options.loc[best]
        stop = {name: int(row[name]) if name.startswith("failures") else float(row[name]) for name in self.settings}
        figures = {
            name: float(row[name])
            for name in ("expected_variance", "mc_error", "expected_duration", "expected_failures")
        }
        return Choice(stop, cost=None if cost is None else float(cost[best]), near=self.options[near], **figures)

    def shortest(self, target_variance: float) -> Choice:
        """The shortest test whose expected posterior variance is at most the target."""
        options = self.options
        if not target_variance > 0:
            raise InputError("The target variance must be above zero. Correct it.")
        reaching = options[options["expected_variance"] <= target_variance]
        if not len(reaching):
            best = options["expected_variance"].min()
            if target_variance < self.floor:
                raise InputError(
                    f"No duration reaches a variance of {target_variance:.3g} with {self.units} units: running them "
                    f"all to failure gives {self.floor:.3g}. Add units, or aim above that floor."
                )
            raise InputError(
                f"The best candidate reaches {best:.3g}, short of {target_variance:.3g}. Allow a longer test, or aim "
                "there."
            )
        best = reaching.sort_values(["expected_duration", "chamber_hours", "expected_variance"]).index[0]
        # A wild candidate's own large error must not make it count as near.
        error = options["mc_error"].clip(upper=options["mc_error"][best])
        near = (options["expected_variance"] - target_variance).abs() <= 2 * error
        if len(self.settings) > 1 or self.search == "change_time":
            as_short = options["expected_duration"] <= options["expected_duration"][best] * (1 + NEAR)
            near = as_short & (near | (options["expected_variance"] <= target_variance))
        return self._choice(best, near | (options.index == best))

    def within_budget(self, duration: float = np.inf, money: float = np.inf, costs: Costs | None = None) -> Choice:
        """The most precise test whose expected duration and spending fit the budget."""
        options, spending = self.options, self.spending(costs or Costs())
        affordable = (options["expected_duration"] <= duration * (1 + 1e-9)) & (spending <= money)
        if not affordable.any():
            raise InputError(
                f"No candidate fits the budget: the shortest lasts {options['expected_duration'].min():.4g} and the "
                f"cheapest costs {spending.min():.4g}. Raise the budget."
            )
        variance = options["expected_variance"].where(affordable)
        return self._choice(variance.idxmin(), variance <= variance.min() * (1 + NEAR), spending if costs else None)

    def least_cost(self, costs: Costs) -> Choice:
        total = self.spending(costs) + costs.per_variance * self.options["expected_variance"]
        if not np.isfinite(total).any():
            raise InputError(
                "Under this prior every candidate's expected duration is unbounded. Stop by time, or narrow the prior."
            )
        return self._choice(total.idxmin(), total <= total.min() * (1 + NEAR), total)

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def to_dict(self) -> dict[str, Any]:
        summary = {
            "search": self.search,
            "prior_variance": self.prior_variance,
            "floor": self.floor,
            "tests": self.tests,
        }
        return plain(
            summary | {"candidates": self.table.to_dict("records"), "warnings": [asdict(w) for w in self.warnings]}
        )
