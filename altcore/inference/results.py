"""Results as data."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.display import Displayed
from altcore.errors import Caution
from altcore.inference.deferred import CarriesDoubts, Deferred

Document: TypeAlias = dict[str, Any]  # what JSON can hold


@overload
def plain(data: Mapping) -> Document: ...
@overload
def plain(data: object) -> object: ...
def plain(data: object) -> object:
    """Nested data that strict JSON can hold: a number that isn't finite becomes null."""
    if isinstance(data, Mapping):
        return {str(key): plain(entry) for key, entry in data.items()}
    if isinstance(data, list | tuple | np.ndarray):
        return [plain(entry) for entry in data]
    data = data.item() if isinstance(data, np.generic) else data
    return None if isinstance(data, float) and not math.isfinite(data) else data


def known(number: float | None) -> float | None:
    return None if number is None or np.isnan(number) else float(number)


@dataclass(frozen=True)
class PosteriorSummary:
    """A posterior's moments and diagnostics. `mean` and `sd` are None where they may not exist."""

    mean: float | None
    sd: float | None
    median: float
    hdi_lower: float
    hdi_upper: float
    mc_error: float | None = None
    r_hat: float | None = None
    ess: float | None = None


@dataclass(frozen=True, repr=False)
class Estimate(Displayed, CarriesDoubts):
    """A value with its limits. Predictions return these.

    Args:
        name: What it is of, such as "B10".
        estimate: The value; for a Bayesian fit, the posterior median.
        se: Its standard error, or posterior SD.
        lower: The lower limit. One that can't be supported is None, and `warnings` says why.
        upper: The upper limit, likewise.
        level: The confidence of the limits.
        sides: "two", "lower" or "upper".
        method: How the limits were found.
        lower_open: Whether that limit was not reached, or not asked for. It is then the end of the range, such as 0.
        upper_open: The same for the upper limit, which is then 1 or infinity.
        determined: If False, the likelihood has no peak in this quantity, and `estimate` is only where the search
            stopped.
        failed_refits: The resamples of a bootstrap that gave no estimate.
        posterior: For a Bayesian fit, its moments and diagnostics.
        warnings: The doubts about this value, and those about its fit. Reading them runs the fit's checks of itself.
        is_probability: Whether it is a reliability or a fraction failed, and so is printed in percent.
    """

    name: str
    estimate: float
    se: float | None
    lower: float | None
    upper: float | None
    level: float = 0.95
    sides: str = "two"
    method: str = ""
    lower_open: bool = False
    upper_open: bool = False
    determined: bool = True
    failed_refits: int = 0
    posterior: PosteriorSummary | None = None
    warnings: Deferred = Deferred()
    is_probability: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In older pickles, only the name says what it is."""
        vars(self).update({"is_probability": state["name"].startswith(("reliability", "cdf"))} | state)

    def to_dict(self) -> Document:
        """As plain data, which JSON can hold."""
        entries = asdict(self)
        del entries["is_probability"]
        return plain(entries | (entries.pop("posterior") or {}))

    def to_frame(self) -> pd.DataFrame:
        """A row for each estimate, with its limits."""
        return Estimates((self,)).to_frame()


@dataclass(frozen=True, repr=False)
class Estimates(Displayed, Sequence[Estimate]):
    """One prediction at several arguments: a sequence of the `entries`. In its arrays, a missing limit is NaN."""

    entries: tuple[Estimate, ...]

    def __len__(self) -> int:
        return len(self.entries)

    @overload
    def __getitem__(self, position: int) -> Estimate: ...
    @overload
    def __getitem__(self, position: slice) -> Sequence[Estimate]: ...
    def __getitem__(self, position: int | slice) -> Estimate | Sequence[Estimate]:
        return self.entries[position]

    def _column(self, name: str) -> Array:
        return np.array([getattr(entry, name) for entry in self.entries], dtype=float)

    @property
    def estimate(self) -> Array:
        return self._column("estimate")

    @property
    def lower(self) -> Array:
        return self._column("lower")

    @property
    def upper(self) -> Array:
        return self._column("upper")

    @property
    def warnings(self) -> tuple[Caution, ...]:
        return tuple(dict.fromkeys(warning for entry in self.entries for warning in entry.warnings))

    def to_frame(self) -> pd.DataFrame:
        """A row for each estimate, with its limits."""
        rows = [
            {key: getattr(entry, key) for key in ("name", "estimate", "se", "lower", "upper", "level", "method")}
            | (asdict(entry.posterior) if entry.posterior else {})
            for entry in self.entries
        ]
        return pd.DataFrame(rows).set_index("name") if rows else pd.DataFrame()


class Parameters(Displayed, Mapping[str, Estimate]):
    """Estimates by name, in every alias."""

    def __init__(self, entries: Sequence[Estimate]) -> None:
        self._entries = {entry.name: entry for entry in entries}

    def __getitem__(self, name: str) -> Estimate:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def to_frame(self) -> pd.DataFrame:
        """A row for each estimate, with its limits."""
        return Estimates(tuple(self.values())).to_frame()

    def to_dict(self) -> Document:
        """As plain data, which JSON can hold."""
        return {name: entry.to_dict() for name, entry in self.items()}
