"""Precision as engineers state it: the factor within which 95% limits lie."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from altcore.arrays import Array, quiet

Z95 = float(special.ndtri(0.975))
GUESSES_COUNT = (
    "These figures count the guessed ranges as evidence, beside the test's own data. A fit of the test alone will be "
    "less precise, and less likely to reach a verdict."
)


@quiet
def precision_factor(log_variance: ArrayLike) -> Array:
    """How far either side of the estimate the 95% limits lie."""
    return np.exp(Z95 * np.sqrt(log_variance))
