"""What each candidate stop would buy, and the questions that this answers without more simulation."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special
from scipy.interpolate import PchipInterpolator

from altcore.arrays import Array, quiet
from altcore.data.durations import convert_time
from altcore.display import Displayed, upper_layers
from altcore.errors import Caution, InputError
from altcore.inference.limits.wald import Z95, precision_factor
from altcore.inference.results import Document, plain
from altcore.inference.verdict import LifeRequirement, Outcome, Result
from altcore.planning.stopping.choices import Choice, Costs
from altcore.planning.stopping.today import Today
from altcore.wording import chance, number, rounded, with_unit

if TYPE_CHECKING:
    import plotly.graph_objects as go


SEARCHES = {
    "time": "One censoring time for all units",
    "times": "A censoring time for each of two levels",
    "failures": "A number of failures over all units",
    "failures_per_level": "A number of failures at each of two levels",
    "hybrid": "Failures or time, whichever comes first",
    "change_time": "The change time of a step test",
}
NEAR = 0.01  # candidates within this fraction of the optimum are as good
_SHARES = (
    "chance_of_pass",
    "chance_of_fail",
    "chance_mc_error",
    "mean_probability_met",
    "chance_of_no_estimate",
    "confidence_needed",
)
_UNIT_MULTIPLES = np.geomspace(1.1, 100, 60)


@dataclass(frozen=True, eq=False, repr=False)
class Surface(Displayed):
    """What each candidate stop would buy. `stopping_surface` and `more_time` make these.

    `table` has a row for each candidate. A figure whose importance weights collapsed is NaN, and is never chosen.
    `prior_variance` and `probability_met` are what is known now. The floors are for running every unit to failure. A
    preview rests on large-sample theory, and has no Monte Carlo errors. The chances are those of a posterior's verdict
    if `is_bayesian`, and otherwise of the verdict by likelihood limits. `note` goes with every figure that is quoted.
    """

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
    today: Today
    typical_today: float
    typical_floor: float
    is_bayesian: bool
    note: str = ""
    life_requirement: LifeRequirement | None = None
    probability_met: float | None = None
    floor_chances: tuple[float, float] = (math.nan, math.nan)  # of a pass, and of a fail
    pooled: bool = True
    is_running: bool = False
    is_preview: bool = False
    is_by_theory: bool = False  # a preview that no simulation follows
    time_unit: str = ""
    life_name: str = "life"

    @property
    def life(self) -> float:
        """Today's estimate of the percentile: the fit's own, and NaN if it has none; or that of the middle guesses."""
        return self.today.life

    @property
    def verdict_now(self) -> Result | None:
        """The fit's own. What is known already decides nothing for a test that is to stand alone."""
        if self.life_requirement is None:
            return None
        return self.today.verdict if self.pooled else "undecided"

    @property
    def axis(self) -> str:
        """The column that `at` goes by: the setting, if there is only one."""
        return self.settings[0] if len(self.settings) == 1 else "expected_duration"

    @cached_property
    def _usable(self) -> pd.DataFrame:
        usable = self.table.dropna(subset="expected_variance").reset_index(drop=True)
        if not len(usable):
            raise InputError("No candidate has a trustworthy figure, as their weights collapsed. Narrow the prior.")
        return usable

    @property
    def _is_curve(self) -> bool:
        return len(self.settings) == 1 and len(self._usable) >= 3

    def _between(self, values: Array) -> pd.DataFrame:
        """Rows at these values of the one setting. Logs keep columns that are proportional to it exactly so."""
        usable = self._usable
        is_share = self._usable.columns.isin(_SHARES)
        known = usable.to_numpy(dtype=float)
        known = np.where(is_share, known, np.log(np.clip(known, 1e-300, 1e300)))
        found = PchipInterpolator(np.log(usable[self.axis].to_numpy()), known)(np.log(values))
        filled = pd.DataFrame(np.where(is_share, found, np.exp(np.minimum(found, 700))), columns=usable.columns)
        filled[filled > 1e200] = np.inf
        return filled.assign(**{self.axis: values})

    @cached_property
    def options(self) -> pd.DataFrame:
        """The usable candidates; a curve over one setting is filled in between them."""
        if not self._is_curve:
            return self._usable
        known = self._usable[self.axis].to_numpy()
        if self.axis == "failures":
            return self._between(np.arange(known.min(), known.max() + 1))
        positions = np.linspace(0, len(known) - 1, 60 * (len(known) - 1) + 1)
        spaced = np.exp(np.interp(positions, np.arange(len(known)), np.log(known)))
        return self._between(np.array([rounded(value, 12) for value in spaced]))  # a candidate's own time stays exact

    @cached_property
    def path(self) -> pd.DataFrame:
        """The options in order of `axis`; with two settings, only those more precise than any that is shorter."""
        options = self.options[np.isfinite(self.options[self.axis])].sort_values([self.axis, "expected_variance"])
        if len(self.settings) == 1:
            return options
        options = options.drop_duplicates(self.axis)
        return options[options["expected_variance"] <= options["expected_variance"].cummin()]

    def typical(self) -> "Surface":
        """The same surface with medians over the simulated tests in place of means, for a prior with wild tails."""
        medians = {
            "expected_variance": "median_variance",
            "mc_error": "median_mc_error",
            "expected_duration": "median_duration",
            "chamber_hours": "median_chamber_hours",
        }
        table = self.table.assign(**{name: self.table[median] for name, median in medians.items()})
        if self.log_scale:
            table["precision_factor"] = precision_factor(table["expected_variance"])
        return replace(self, table=table, floor=self.median_floor)

    def typical_test(self) -> "Surface":
        """The same surface, whose questions go by the precision of the typical test and not by the mean variance."""
        table = self.table.assign(median_variance=self.table["typical_variance"], median_mc_error=0.0)
        return replace(self, table=table, median_floor=self.typical_floor, prior_variance=self.typical_today).typical()

    def spending(self, costs: Costs) -> pd.Series:
        options = self.options
        total = costs.per_unit * self.units + costs.per_failure * options["expected_failures"]
        if costs.per_hour:
            total += costs.per_hour * options["chamber_hours"]
        if costs.per_day:
            total += costs.per_day * options["expected_duration"] / convert_time(1.0, "days", self.time_unit)
        return total

    def _choice(self, row: pd.Series, near: pd.DataFrame, cost: float | None = None) -> Choice:
        return Choice(
            stop={name: int(row[name]) if name.startswith("failures") else float(row[name]) for name in self.settings},
            expected_variance=float(row["expected_variance"]),
            mc_error=float(row["mc_error"]),
            expected_duration=float(row["expected_duration"]),
            expected_failures=float(row["expected_failures"]),
            cost=cost,
            near=near,
            precision_factor=float(precision_factor(row["expected_variance"])) if self.log_scale else None,
            chance_of_pass=float(row["chance_of_pass"]) if self.life_requirement else None,
            chance_of_fail=float(row["chance_of_fail"]) if self.life_requirement else None,
            typical_variance=float(row["typical_variance"]),
            unlucky_variance=float(row["unlucky_variance"]),
            typical_factor=float(precision_factor(row["typical_variance"])) if self.log_scale else None,
            unlucky_factor=float(precision_factor(row["unlucky_variance"])) if self.log_scale else None,
            note=self.note,
        )

    def at(self, value: float) -> Choice:
        """The stop at a `value` of `axis`, such as a censoring time. It is brought inside the range searched."""
        path = self.path
        if not len(path):
            raise InputError("Under this prior every candidate's expected duration is unbounded. Stop by time.")
        value = float(np.clip(value, path[self.axis].min(), path[self.axis].max()))
        if self._is_curve and self.axis != "failures":
            rows = self._between(np.array([value]))
        else:
            rows = path.loc[[(path[self.axis] - value).abs().idxmin()]]
        return self._choice(rows.iloc[0], rows)

    def _soonest(self, shortfall: pd.Series, error: pd.Series) -> Choice:
        """The shortest test whose shortfall from a target is at most zero. There must be one."""
        options, reaching = self.options, shortfall <= 0
        ranked = options.assign(shortfall=shortfall)[reaching]
        best = ranked.sort_values(["expected_duration", "chamber_hours", "shortfall"]).index[0]
        # A wild candidate's own large error must not make it count as near.
        near = shortfall.abs() <= 2 * error.clip(upper=error[best])
        if len(self.settings) > 1 or self.search == "change_time":
            near = (near | reaching) & (options["expected_duration"] <= options["expected_duration"][best] * (1 + NEAR))
        return self._choice(options.loc[best], options[near | (options.index == best)])

    def _variance_at_most(self, target: float, in_words: Callable[[float], str]) -> Choice:
        variance = self.options["expected_variance"]
        if variance.min() <= target:
            return self._soonest(variance - target, self.options["mc_error"])
        if target < self.floor:
            raise InputError(
                f"No duration reaches {in_words(target)} with {self.units} units: running them all to failure gives "
                f"{in_words(self.floor)}. Add units, or aim above that floor."
            )
        raise InputError(
            f"The best candidate reaches {in_words(variance.min())}, short of {in_words(target)}. Allow a longer test, "
            "or aim there."
        )

    def shortest(self, target_variance: float) -> Choice:
        """The shortest test whose expected posterior variance is at most `target_variance`."""
        if not target_variance > 0:
            raise InputError("The target variance must be above zero. Correct it.")
        return self._variance_at_most(target_variance, lambda variance: f"a variance of {variance:.3g}")

    def within_factor(self, factor: float) -> Choice:
        """The shortest test after which the 95% limits are expected to lie within this `factor` of the estimate."""
        if not 1 < factor < math.inf:
            raise InputError(f"The target is a factor of {factor:g}. Give a factor above 1, such as 2.")
        if not self.log_scale:
            raise InputError("A factor measures precision on the log scale. Use that scale, or give a target variance.")
        target = (math.log(factor) / Z95) ** 2
        return self._variance_at_most(
            target, lambda variance: f"a factor of {number(float(precision_factor(variance)), 3)}"
        )

    def _chances(self, outcome: Outcome) -> pd.Series:
        if self.life_requirement is None:
            raise InputError("The chance of a pass or a fail needs a requirement. Give one.")
        if outcome not in ("pass", "verdict"):
            raise InputError(f"The outcome is '{outcome}'. Choose 'pass', or 'verdict' for a pass or a fail.")
        passing = self.options["chance_of_pass"]
        return passing if outcome == "pass" else passing + self.options["chance_of_fail"]

    def earliest(self, target_chance: float, outcome: Outcome = "pass") -> Choice:
        """The shortest test with a `target_chance` of the `outcome`: a "pass", or a "verdict" either way."""
        if not 0 < target_chance < 1:
            raise InputError(f"The target chance is {target_chance:g}. Give one between 0 and 1, such as 0.8 for 80%.")
        chances = self._chances(outcome)
        if chances.max() < target_chance:
            raise InputError(self._out_of_reach(target_chance, outcome))
        return self._soonest(target_chance - chances, self.options["chance_mc_error"])

    @quiet
    def units_for(self, target_chance: float, outcome: Outcome = "pass") -> int | None:
        """Roughly how many units the longest test would need for that chance; None if a hundred times more won't do."""
        assert self.life_requirement and self.probability_met is not None
        now = self.prior_variance
        after = self.options["expected_variance"].min()
        multiples = np.append(1.0, _UNIT_MULTIPLES)
        if self.pooled:
            left = 1 / (1 / now + multiples * max(1 / after - 1 / now, 0.0))
            spread = np.sqrt(now - left)
        else:
            left = after / multiples
            spread = np.sqrt(now + left)
        lead = special.ndtri(self.probability_met) * np.sqrt(now)
        needed = special.ndtri(self.life_requirement.confidence)
        chances, most = special.ndtr((lead - needed * np.sqrt(left)) / spread), self.probability_met
        if outcome == "verdict":
            chances, most = chances + special.ndtr((-lead - needed * np.sqrt(left)) / spread), 1.0
        # Where theory flatters the present test, the shortfall that was simulated shrinks as theory's does.
        if (simulated := self._chances(outcome).max()) < chances[0] < most:
            chances = most - (most - chances) * (most - simulated) / (most - chances[0])
        enough = _UNIT_MULTIPLES[chances[1:] >= target_chance]
        return int(float(f"{math.ceil(enough[0] * self.units):.2g}")) if len(enough) else None

    def _out_of_reach(self, target: float, outcome: Outcome) -> str:
        assert self.probability_met is not None
        wanted = f"{chance(target)} chance of {'passing' if outcome == 'pass' else 'a verdict'}"
        at_the_end = self.floor_chances[0] + (self.floor_chances[1] if outcome == "verdict" else 0.0)
        best = self._chances(outcome).max()
        if at_the_end >= target:
            longest = with_unit(self.path["expected_duration"].max(), self.time_unit)
            return (
                f"No stop up to {longest} gives {wanted}; the best gives {chance(best)} chance. A longer test would: "
                f"running every unit to failure gives {chance(at_the_end)} chance."
            )
        never = (
            f"No duration gives {wanted} with {self.units} units; the best gives {chance(np.fmax(best, at_the_end))}"
        )
        if outcome == "pass" and self.probability_met <= target:
            return (
                f"{never} chance. More units would not help: there is only {chance(self.probability_met)} chance that "
                "the product is good enough. Lower the target, or improve the product."
            )
        units = self.units_for(target, outcome)
        if self.is_running:
            return f"{never} chance. More units would: plan a new test."
        return f"{never} chance. More units would: {f'roughly {units:,}' if units else 'over 100 times as many'}."

    def within_budget(self, duration: float = np.inf, money: float = np.inf, costs: Costs | None = None) -> Choice:
        """The most precise test expected to end within `duration`, and to need no more `money` at these `costs`."""
        options = self.options
        spending = self.spending(costs or Costs())
        affordable = (options["expected_duration"] <= duration * (1 + 1e-9)) & (spending <= money)
        if not affordable.any():
            raise InputError(
                f"No candidate fits the budget: the shortest lasts {options['expected_duration'].min():.4g} and the "
                f"cheapest costs {spending.min():.4g}. Raise the budget."
            )
        variance = options["expected_variance"].where(affordable)
        best = int(np.nanargmin(variance))
        near = options[variance <= variance.min() * (1 + NEAR)]
        return self._choice(options.iloc[best], near, float(spending[best]) if costs else None)

    @quiet
    def worth(self, costs: Costs) -> pd.Series:
        """What each option adds, in money, to what is known now."""
        variance = self.options["expected_variance"]
        total = pd.Series(0.0, index=variance.index)
        if costs.per_variance:
            total += costs.per_variance * (self.prior_variance - variance)
        if costs.per_halving:
            total += costs.per_halving * np.log2(self.prior_variance / variance) / 2
        if costs.per_verdict:
            total += costs.per_verdict * (self._chances("verdict") - (self.verdict_now != "undecided"))
        return total

    def least_cost(self, costs: Costs) -> Choice:
        """The test whose worth exceeds its `costs` by most. Its `cost` includes the price of the variance left."""
        spending = self.spending(costs)
        gain = self.worth(costs) - spending
        cost = spending
        if costs.per_variance:
            cost = spending + costs.per_variance * self.options["expected_variance"]
        if not np.isfinite(gain).any():
            raise InputError(
                "Under this prior every candidate's expected duration is unbounded. Stop by time, or narrow the prior."
            )
        best = int(np.nanargmax(gain))
        near = self.options[gain >= gain[best] - NEAR * cost[best]]
        return replace(self._choice(self.options.iloc[best], near, float(cost[best])), gain=float(gain[best]))

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def plot(self, kind: str = "curve", *, stop: Choice | float | None = None) -> "go.Figure":
        """The app's chart, as a Plotly figure: the chances of a verdict, or without a requirement the precision.

        Args:
            kind: "curve"; or "map", for a search over two settings.
            stop: The answer to a question such as `earliest`, to mark as the best; or a value for `at`, to look at. By
                default the longest test is looked at.
        """
        return upper_layers().surface_plot(self, stop, kind)

    def to_dict(self) -> Document:
        names = ("search", "units", "prior_variance", "floor", "tests", "life", "pooled", "is_preview", "note")
        found = {name: getattr(self, name) for name in names}
        if self.life_requirement:
            found |= {"requirement": self.life_requirement.life, "confidence": self.life_requirement.confidence}
            found |= {"probability_met": self.probability_met, "verdict_now": self.verdict_now}
        lists = {"candidates": self.table.to_dict("records"), "warnings": [asdict(w) for w in self.warnings]}
        return plain(found | lists)
