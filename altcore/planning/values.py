"""Planning values from the way engineers think: fractions failed by a time, and what is known of the rest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from altcore.arrays import Array, quiet
from altcore.data.use import as_use
from altcore.errors import InputError
from altcore.models import quantities
from altcore.models.competing import AnyModel, one_mode
from altcore.models.parameters.space import Space
from altcore.models.quantities import Quantity
from altcore.models.stresses import StressOrMission


@dataclass(frozen=True)
class Guess:
    """The `fraction` of units fails by `time` at the stress `at`. With `fraction` None, `time` is the mean life."""

    at: StressOrMission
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
    model: AnyModel, guesses: Sequence[Guess], known: Mapping[str, float] | None = None
) -> dict[str, float]:
    """Values of all a `model`'s free parameters.

    It takes one of the `guesses` for each parameter that `known` (a shape, an activation energy) leaves open.
    """
    if not guesses or not all(0 < guess.time < np.inf for guess in guesses):
        raise InputError("Give at least one guess, each with a time above zero.")
    model = one_mode(model, "Working out planning values from guesses")
    model = model.with_groups(model.groups_among(row for guess in guesses for row in as_use(guess.at).stresses))
    stress = np.array([model.typical_vector(guess.at) for guess in guesses])
    space = Space(model.holding(known or {}), stress)
    if space.size != len(guesses):
        remedy = "Add a guess or a known value." if space.size > len(guesses) else "Remove a guess or a known value."
        raise InputError(
            f"{space.size} of the model's parameters are open, but there are {len(guesses)} guesses. {remedy}"
        )
    stated = [guess.quantity(space) for guess in guesses]
    times = np.array([guess.time for guess in guesses])

    def misses(theta: Array) -> Array:
        working = np.array([quantity.working(theta[None]).item() for quantity in stated])
        return working - np.log(times) if model.log_time else np.arcsinh(working / times - 1)

    near = np.zeros(space.size)
    own = space.parts[0].own
    if "scale" in own.free_baseline:
        near[own.coefficients.size] = np.log(times).mean()
    moved = np.eye(space.size)[0] * (np.log(times).mean() if model.scales_time else 1.0)
    theta = _solve(misses, [near + moved, near, near - moved])
    whole = Space(model, stress)
    return whole.values(whole.adopt(space, theta))
