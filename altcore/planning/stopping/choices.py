"""What a stop costs, and one stop as an answer."""

from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from altcore.errors import InputError
from altcore.inference.results import Document, plain


@dataclass(frozen=True)
class Costs:
    """What a test costs, and what its result is worth, in any one currency.

    Args:
        per_unit: The cost of each unit on test.
        per_hour: That of one chamber for one unit of the test's time. Each level has its own chamber.
        per_failure: That of each failure.
        per_variance: The price of what variance is left.
        per_day: The cost of waiting a day for the result.
        per_verdict: The worth of a pass or a fail.
        per_halving: The worth of halving the limits' width.
    """

    per_unit: float = 0.0
    per_hour: float = 0.0
    per_failure: float = 0.0
    per_variance: float = 0.0
    per_day: float = 0.0
    per_verdict: float = 0.0
    per_halving: float = 0.0

    def __post_init__(self) -> None:
        if not all(0 <= cost < np.inf for cost in asdict(self).values()):
            raise InputError("Each cost must be a number from zero up. Correct them.")

    @property
    def values_the_result(self) -> bool:
        return bool(self.per_variance or self.per_verdict or self.per_halving)


@dataclass(frozen=True, eq=False)
class Choice:
    """One stop. `near` lists every candidate that does as well, within 1% or the Monte Carlo error.

    `expected_variance` and `precision_factor` are of the mean over all tests, which a few unlucky ones can swamp. The
    `typical` figures are of the typical test, and one test in ten is less precise than the `unlucky` ones.
    With costs, `gain` is what the test is expected to be worth, less what it costs: below zero, don't run it.
    """

    stop: dict[str, float]
    expected_variance: float
    mc_error: float
    expected_duration: float
    expected_failures: float
    cost: float | None
    near: pd.DataFrame = field(repr=False)
    precision_factor: float | None = None
    chance_of_pass: float | None = None
    chance_of_fail: float | None = None
    gain: float | None = None
    typical_variance: float = np.nan
    unlucky_variance: float = np.nan
    typical_factor: float | None = None
    unlucky_factor: float | None = None
    note: str = ""

    def to_dict(self) -> Document:
        ranges = {name: [self.near[name].min(), self.near[name].max()] for name in self.stop}
        return plain({name: value for name, value in vars(self).items() if name != "near"} | {"near_optimal": ranges})
