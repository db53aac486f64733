"""One quantity under every interval method."""

from altcore.arrays import Progress, no_progress
from altcore.inference.limits import METHODS
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.results import Estimates
from altcore.models.quantities import Quantity


def compare_intervals(
    fit: MaximumLikelihood,
    quantity: Quantity,
    level: float = 0.95,
    sides: str = "two",
    resamples: int = 2000,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> Estimates:
    """In the order of METHODS. The three bootstraps share one set of refits."""
    return Estimates(
        tuple(fit.estimates(quantity, level, sides, method, resamples, seed, progress)[0] for method in METHODS)
    )
