"""The parameter points a plan is judged at: the planning values, or draws from a prior.

After Zhang and Meeker (2006), Technometrics 48, 49.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from altcore.arrays import Array
from altcore.errors import InputError
from altcore.fitting import posterior_to_plan_from
from altcore.inference.fit import Fit
from altcore.models.parameters.space import Solver, Space, telling_aliases
from altcore.numerics import jet

if TYPE_CHECKING:
    from altcore.inference.bayes.joint_prior import Priors
GUESSES_COUNT = (
    "These figures count the guessed ranges as evidence, beside the test's own data. A fit of the test alone will be "
    "less precise, and less likely to reach a verdict."
)


_POINTS = 128


@dataclass(frozen=True)
class Uncertainty:
    centre: Array  # the planning values
    points: Array
    precision: Array  # what the prior adds to the information


def _from_priors(space: Space, priors: "Priors", centre: Array | None, tested: Array) -> Uncertainty:
    """A parameter without a prior stays at its planning value, and counts as unknown in the analysis."""
    from altcore.inference.bayes.joint_prior import JointPrior  # loads scipy.stats, which plain planning doesn't need

    given = [space.alias(name) for name in priors]
    basis = space.complete(given, telling_aliases(space))
    if centre is None and len(basis) > len(given):
        raise InputError(f"{basis[-1].name} has neither a prior nor a planning value. Give it one of the two.")
    held = []
    if centre is not None:
        held = [space.linked(alias, space.natural(list(centre))) for alias in basis[len(given) :]]
    joint_prior = JointPrior(
        space, {**priors, **{alias.name: "lognormal(0, 1)" for alias in basis[len(given) :]}}, tested
    )
    joint_prior.require_proper("a plan can't be averaged over it")
    natural = space.natural(list(joint_prior.theta(joint_prior.draw(8192)).T))
    linked = np.array([space.linked(alias, natural) for alias in given])
    solver = Solver(space, basis)
    points = np.column_stack(np.broadcast_arrays(*solver.columns([*linked[:, :_POINTS], *held])))
    centre = np.array(solver.columns([*np.median(linked, axis=1), *held])) if centre is None else centre
    at_centre = space.natural(space.columns(centre[None], 1))
    slopes = np.array([jet.unpack(space.linked(alias, at_centre), space.size)[1].ravel() for alias in given])
    return Uncertainty(centre, points, slopes.T @ np.linalg.solve(np.atleast_2d(np.cov(linked)), slopes))


def uncertainty(
    space: Space, values: Mapping[str, float] | None, prior: "Priors | Fit | None", tested: Array
) -> Uncertainty:
    centre = space.point(values or {}) if values or not prior else None
    if not prior:
        assert centre is not None
        return Uncertainty(centre, centre[None], np.zeros((space.size, space.size)))
    if not isinstance(prior, Fit):
        return _from_priors(space, prior, centre, tested)
    if prior.space.size != space.size or prior.model.stresses != space.model.stresses:
        raise InputError("The prior must be a fit of the model being planned for. Fit that model first.")
    posterior = posterior_to_plan_from(prior)
    draws = space.adopt(posterior.space, posterior.draws)
    centre = space.adopt(posterior.space, posterior.centre) if centre is None else centre
    return Uncertainty(
        centre, draws[:: max(1, len(draws) // _POINTS) | 1], np.linalg.inv(np.atleast_2d(np.cov(draws.T)))
    )
