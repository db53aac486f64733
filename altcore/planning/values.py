"""Planning values from the way engineers think: fractions failed by a time, and what is known of the rest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.models import quantities
from altcore.models.model import Model, Use
from altcore.models.quantities import Quantity
from altcore.models.space import Space


@dataclass(frozen=True)
class Guess:
    """The `fraction` of units fails by `time` at the stress `at`. With `fraction` None, `time` is the mean life."""

    at: Use
    time: float
    fraction: float | None

    def quantity(self, space: Space) -> Quantity:
        return (
            quantities.mean(space, self.at)
            if self.fraction is None
            else quantities.quantile(space, self.fraction, self.at)
        )


@quiet
def _solve(misses: Callable[[Array], Array], starts: Sequence[Array]) -> Array:
    for start in starts:
        if np.isfinite(misses(start)).all():
            solution = least_squares(misses, start, xtol=1e-15, ftol=1e-15, gtol=1e-15)
            if np.abs(solution.fun).max() < 1e-8 and np.linalg.matrix_rank(solution.jac, tol=1e-6) == len(start):
                return solution.x
    raise InputError(
        "These guesses don't settle the model. Give them at different stresses, or at one stress with a larger "
        "fraction at the later time, and give the rest as known values."
    )


def planning_values(
    model: Model, guesses: Sequence[Guess], known: Mapping[str, float] | None = None
) -> dict[str, float]:
    """Values of all free parameters: one guess for each that `known` (a shape, an activation energy) leaves open."""
    if not guesses or not all(0 < guess.time < np.inf for guess in guesses):
        raise InputError("Give at least one guess, each with a time above zero.")
    stress = np.array([model.typical_vector(guess.at) for guess in guesses])
    space = Space(replace(model, fixed={**model.fixed, **(known or {})}), stress)
    if space.size != len(guesses):
        remedy = "Add a guess or a known value." if space.size > len(guesses) else "Remove a guess or a known value."
        raise InputError(
            f"{space.size} of the model's parameters are open, but there are {len(guesses)} guesses. {remedy}"
        )
    stated, times = [guess.quantity(space) for guess in guesses], np.array([guess.time for guess in guesses])

    def misses(theta: Array) -> Array:
        working = np.array([quantity.working(theta[None]).item() for quantity in stated])
        return working - np.log(times) if model.family.log_time else np.arcsinh(working / times - 1)

    near = np.array(
        [0.0] * space.coefficient_size + [np.log(times).mean() * (name == "scale") for name in space.free_baseline]
    )
    moved = np.eye(space.size)[0] * (np.log(times).mean() if model.scales_time else 1.0)
    theta = _solve(misses, [near + moved, near, near - moved])
    whole = Space(model, stress)
    return whole.values(whole.adopt(space, theta))
