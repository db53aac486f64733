"""The methods for confidence limits: how each is found, where it applies, and what users are told of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.inference.limits.finder import LimitFinder, Limits, Resampling
from altcore.inference.observed import Observed
from altcore.models.quantities import Quantity


def deviates(quantity: Quantity, tails: tuple[float, float]) -> Array:
    """In the order of the working scale. That of a side without a limit is infinite."""
    return special.ndtri(np.array([1 - tails[1], 1 - tails[0]] if quantity.falling else tails))


@dataclass(frozen=True)
class LimitMethod:
    """One way to confidence limits.

    Args:
        name: As users give it, for `interval`.
        title: As it stands in "limits by the ... method".
        caveat: Ends that sentence.
        find: The limits at standard normal deviates, for a stack of fits; None for the kind of test's exact limits.
        lacking: What a test would need for it, in words; "" if it applies.
        resamples: Whether it refits simulated tests, and so takes a seed.
        follows_likelihood: Whether a limit is where the likelihood has fallen far enough.
    """

    name: str
    title: str
    caveat: str
    find: Callable[[LimitFinder, Quantity, Array, Resampling], Limits] | None
    lacking: Callable[[Observed[Any]], str] = lambda observed: ""
    resamples: bool = False
    follows_likelihood: bool = False

    def require(self, observed: Observed[Any]) -> None:
        if needed := self.lacking(observed):
            subject = self.title[0].upper() + self.title[1:]
            raise InputError(f"{subject} limits need {needed}. Change the model, or choose another interval.")

    @quiet
    def at_deviates(self, finder: LimitFinder, quantity: Quantity, z: Array, resampling: Resampling) -> Limits:
        assert self.find
        find = self.find if finder.peaks.theta.shape[1] else LimitFinder.by_wald  # nothing is left to estimate
        return find(finder, quantity, z, resampling)

    def limits(
        self, finder: LimitFinder, quantity: Quantity, tails: tuple[float, float], resampling: Resampling
    ) -> Limits:
        """The limits that have the probabilities `tails` below them."""
        both = deviates(quantity, tails)
        asked = np.isfinite(both)
        found = self.at_deviates(finder, quantity, both[asked], resampling)
        values = np.zeros((*found.values.shape[:2], 1)) + both
        values[..., asked] = found.values
        return replace(found, values=values)


def _bootstrap(name: str, title: str) -> LimitMethod:
    caveat = "whose 95% limits missed up to 19% of the time on one side in small simulated tests"
    return LimitMethod(name, title, caveat, partial(LimitFinder.by_bootstrap, method=name), resamples=True)


R_STAR = LimitMethod(
    "r-star",
    "adjusted likelihood (r*)",
    "whose 95% limits on B10 have been shown by simulation to hold in small tests",
    partial(LimitFinder.by_likelihood, adjusted=True),
    lambda observed: "" if observed.has_expected_data else "a kind of test whose expected data are known",
    follows_likelihood=True,
)
PROFILE = LimitMethod(
    "profile",
    "profile likelihood",
    "which with few failures or a poorly determined model can miss more than it should",
    partial(LimitFinder.by_likelihood, adjusted=False),
    follows_likelihood=True,
)
WALD = LimitMethod(
    "wald", "Wald", "which in small tests often misses more on one side than it should", LimitFinder.by_wald
)
CHI_SQUARE = LimitMethod(
    "chi-square",
    "exact chi-square",
    "which takes the assumptions as true and allows for no error in them",
    None,
    lambda observed: observed.lacks_for_exact_limits(),
)
_ALL = (
    R_STAR,
    PROFILE,
    WALD,
    _bootstrap("bootstrap-t", "bootstrap-t"),
    _bootstrap("bootstrap-p", "percentile bootstrap"),
    _bootstrap("bca", "BCa bootstrap"),
    CHI_SQUARE,
)
LIMIT_METHODS = {method.name: method for method in _ALL}
INTERVALS = {method.name: method.title for method in _ALL}
METHODS = {method.name: method.title for method in _ALL if method.find}  # those that serve any model
BOOTSTRAPS = tuple(method.name for method in _ALL if method.resamples)
EXACT = CHI_SQUARE.name


def limit_method(name: str) -> LimitMethod:
    if name not in LIMIT_METHODS:
        raise InputError(f"There is no interval '{name}'. Choose one of: {', '.join(LIMIT_METHODS)}.")
    return LIMIT_METHODS[name]
