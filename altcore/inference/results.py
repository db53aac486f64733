"""Results as data."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from altcore.arrays import Array
from altcore.errors import Caution

Document: TypeAlias = dict[str, Any]  # what JSON can hold


def plain(data: Any) -> Any:
    """Nested data that strict JSON can hold: a number that isn't finite becomes null."""
    if isinstance(data, Mapping):
        return {str(key): plain(entry) for key, entry in data.items()}
    if isinstance(data, list | tuple | np.ndarray):
        return [plain(entry) for entry in data]
    data = data.item() if isinstance(data, np.generic) else data
    return None if isinstance(data, float) and not math.isfinite(data) else data


def known(number: Any) -> float | None:
    return None if number is None or np.isnan(number) else float(number)


@dataclass(frozen=True)
class PosteriorSummary:
    """`mean` and `sd` are None where they may not exist. Laplace's method has no sampling diagnostics."""

    mean: float | None
    sd: float | None
    median: float
    hdi_lower: float
    hdi_upper: float
    mc_error: float | None = None
    r_hat: float | None = None
    ess: float | None = None


@dataclass(frozen=True)
class Estimate:
    """A value with its limits. A limit that can't be supported is None, and `warnings` says why.

    An open limit, or the side not asked for, is the end of the range: 0, 1 or infinity. With `determined` False
    the likelihood has no peak in this quantity, and `estimate` is only where the search stopped.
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
    warnings: tuple[Caution, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        entries = asdict(self)
        return plain(entries | (entries.pop("posterior") or {}))

    def to_frame(self) -> pd.DataFrame:
        return Estimates((self,)).to_frame()


@dataclass(frozen=True)
class Estimates(Sequence[Estimate]):
    """One prediction at several arguments. In its arrays, a missing limit is NaN."""

    entries: tuple[Estimate, ...]

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, position: Any) -> Any:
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
        rows = [
            {key: getattr(entry, key) for key in ("name", "estimate", "se", "lower", "upper", "level", "method")}
            | (asdict(entry.posterior) if entry.posterior else {})
            for entry in self.entries
        ]
        return pd.DataFrame(rows).set_index("name") if rows else pd.DataFrame()


class Parameters(Mapping[str, Estimate]):
    """Estimates by name, in every spelling."""

    def __init__(self, entries: Sequence[Estimate]) -> None:
        self._entries = {entry.name: entry for entry in entries}

    def __getitem__(self, name: str) -> Estimate:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def to_frame(self) -> pd.DataFrame:
        return Estimates(tuple(self.values())).to_frame()

    def to_dict(self) -> dict[str, Any]:
        return {name: entry.to_dict() for name, entry in self.items()}
