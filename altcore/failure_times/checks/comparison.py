"""One quantity under every interval method."""

from typing import Unpack

from altcore.inference.limits.methods import METHODS
from altcore.inference.limits.settings import LimitOptions
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.results import Estimates
from altcore.models.quantities import Quantity


def compare_intervals(fit: MaximumLikelihood, quantity: Quantity, **limits: Unpack[LimitOptions]) -> Estimates:
    """The quantity with its limits by each of METHODS, in order."""
    return Estimates(tuple(fit.estimates(quantity, **limits | {"interval": method})[0] for method in METHODS))
