"""Do the priors and the data disagree? The posterior would then be a compromise that neither supports."""

from typing import Any

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.errors import Caution
from altcore.inference.bayes.joint_prior import JointPrior
from altcore.inference.limits.finder import Resampling
from altcore.inference.limits.methods import PROFILE, R_STAR, WALD
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.observed import Observed
from altcore.models import quantities
from altcore.models.quantities import Quantity
from altcore.wording import number, number_range

CONFLICT_LEVEL = 0.01  # for the priors one by one, all told
_DRAWS = 4096
_ROOTS = np.linspace(-4.5, 4.5, 13)
_FINE_ROOTS = np.linspace(-4.5, 4.5, 181)
_PLAINLY_AGREES = 0.4  # a Wald p-value above this needs no closer look


def _overlap(prior: Array, data: Array) -> float:
    """Twice the lesser chance that a draw from the prior lies below, or above, a draw from what the data allow.

    `data` holds the data's limits at each of `_FINE_ROOTS`.
    """
    weights = special.softmax(-(_FINE_ROOTS**2) / 2)
    below = weights @ np.searchsorted(np.sort(prior), data) / len(prior)
    return 2 * float(min(below, 1 - below))


def _p_value(fit: MaximumLikelihood[Any], quantity: Quantity, prior: Array) -> float:
    wald = WALD.at_deviates(fit.finder, quantity, _FINE_ROOTS, Resampling()).values[0, 0]
    if fit.regular and (rough := _overlap(prior, wald)) > _PLAINLY_AGREES:
        return rough
    method = R_STAR if fit.regular and fit.default_interval != PROFILE.name else PROFILE
    limits = method.at_deviates(fit.finder, quantity, _ROOTS, Resampling()).values[0, 0]
    # A limit that can't be found is taken as open, which speaks for the prior.
    limits = np.clip(np.where(np.isnan(limits), np.sign(_ROOTS) * np.inf, limits), -1e100, 1e100)
    return _overlap(prior, np.interp(_FINE_ROOTS, _ROOTS, np.nan_to_num(limits)))


def _one_by_one(joint_prior: JointPrior, fit: MaximumLikelihood[Any], theta: Array) -> list[Caution]:
    stated = sum(not marginal.is_default for marginal in joint_prior.marginals)
    found = []
    if any(len(model.family.parameters) > 2 for model in fit.model.parts.values()) and fit.is_doubtful:
        return []  # on a ridge among several shapes, a profile likelihood says little of any one parameter
    for marginal in joint_prior.marginals:
        # A default for the hazard's baseline is stated at the middle of the test, where the fit has no parameter.
        if not marginal.proper or marginal.name == f"{joint_prior.space.parts[0].own.absorber} at the reference":
            continue
        if not fit.space.is_free(marginal.alias):
            continue  # a weak fraction at its bound
        quantity = quantities.parameters(fit.space, [marginal.alias])
        prior = quantities.parameters(joint_prior.space, [marginal.alias]).working(theta)[:, 0]
        if _p_value(fit, quantity, prior) >= CONFLICT_LEVEL / max(stated, 1):
            continue
        alone = fit.estimates(quantity, interval=None if fit.regular else "profile")[0]
        if alone.lower is None or alone.upper is None:
            continue
        if alone.upper_open:
            from_data = f"{number(alone.lower, 3)} or more"
        elif alone.lower_open:
            from_data = f"{number(alone.upper, 3)} or less"
        else:
            from_data = number_range(alone.lower, alone.upper)
        from_prior = number_range(*quantity.natural(np.quantile(prior, [0.025, 0.975])))
        message = (
            f"{joint_prior.title(marginal)}: the prior says {from_prior}, "
            f"but the data alone give {from_data} (95% each). The posterior is a compromise that neither supports. "
            "Check the prior's source and units, or widen it."
        )
        found.append(Caution("prior_conflict", message))
    return found


@quiet
def prior_conflicts(
    joint_prior: JointPrior, observed: Observed[Any], alone: MaximumLikelihood[Any] | None
) -> list[Caution]:
    """`alone` is the likelihood fit of the same test, if there is one."""
    if not len(observed.data):
        return []
    theta = joint_prior.theta(joint_prior.draw(_DRAWS))
    found = _one_by_one(joint_prior, alone, theta) if alone and alone.has_height else []
    if not found and joint_prior.proper:
        return observed.prior_conflicts(theta)
    return found
