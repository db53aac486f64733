"""Do the priors and the data disagree? The posterior would then be a compromise that neither supports."""

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.errors import Caution
from altcore.inference.bayes.belief import Belief
from altcore.inference.mle import MaximumLikelihood
from altcore.models import quantities, tails
from altcore.models.fitting_problem import Problem
from altcore.models.quantities import Quantity
from altcore.wording import counted, number, with_unit

CONFLICT_LEVEL = 0.01  # for the priors one by one, all told; and again for the life that they imply together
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


def _p_value(fit: MaximumLikelihood, quantity: Quantity, prior: Array) -> float:
    wald = fit.finder.at_roots(quantity, "wald", _FINE_ROOTS).values[0, 0]
    if fit.regular and (rough := _overlap(prior, wald)) > _PLAINLY_AGREES:
        return rough
    method = "r-star" if fit.regular and fit.default_interval != "profile" else "profile"
    limits = fit.finder.at_roots(quantity, method, _ROOTS).values[0, 0]
    # A limit that can't be found is taken as open, which speaks for the prior.
    limits = np.clip(np.where(np.isnan(limits), np.sign(_ROOTS) * np.inf, limits), -1e100, 1e100)
    return _overlap(prior, np.interp(_FINE_ROOTS, _ROOTS, np.nan_to_num(limits)))


def _range(low: float, high: float) -> str:
    return f"{number(low, 2)} to {number(high, 2)}" if high < 100 else f"{number(low, 3)} to {number(high, 3)}"


def _one_by_one(belief: Belief, fit: MaximumLikelihood, theta: Array) -> list[Caution]:
    stated = sum(not marginal.is_default for marginal in belief.marginals)
    found = []
    if any(len(model.family.parameters) > 2 for model in fit.model.parts.values()) and fit.is_doubtful:
        return []  # on a ridge among several shapes, a profile likelihood says little of any one parameter
    for marginal in belief.marginals:
        # A default for the hazard's baseline is stated at the middle of the test, where the fit has no parameter.
        if not marginal.proper or marginal.name == f"{belief.space.parts[0].own.absorber} at the reference":
            continue
        if not fit.space.is_free(marginal.spelling):
            continue  # a weak fraction at its bound
        quantity = quantities.parameters(fit.space, [marginal.spelling])
        prior = quantities.parameters(belief.space, [marginal.spelling]).working(theta)[:, 0]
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
            from_data = _range(alone.lower, alone.upper)
        from_prior = _range(*quantity.natural(np.quantile(prior, [0.025, 0.975])))
        message = (
            f"{belief.title(marginal)}: the prior says {from_prior}, "
            f"but the data alone give {from_data} (95% each). The posterior is a compromise that neither supports. "
            "Check the prior's source and units, or widen it."
        )
        found.append(Caution("prior_conflict", message))
    return found


def _together(problem: Problem, theta: Array) -> list[Caution]:
    """At the true parameters the units' cumulative hazards add up to a gamma variate, whose shape is the failures.

    This needs no estimate, so it also serves for a test without failures, or at one level.
    """
    data, lives = problem.data, problem.lives
    theta = theta[: max(64, 4_000_000 // len(data))]

    def exposure(time: Array) -> Array:
        return np.where(time > 0, np.exp(problem.log_cumulative(theta, time)), 0.0) @ data.count

    # Each end of an interval is taken where it speaks for the prior.
    least = exposure(data.lower)
    most = least if data.exact[data.failed].all() else exposure(data.last_seen)
    too_short = np.nanmean(special.gammaincc(data.failures + 1, least)) < CONFLICT_LEVEL / 2
    too_long = data.failures > 0 and np.nanmean(special.gammainc(data.failures, most)) < CONFLICT_LEVEL / 2
    if not (too_short or too_long):
        return []
    level = int(np.argmax(data.per_level(data.count * (data.failed if too_long else 1))))
    rows = data.take(data.level == level)
    medians = lives.to_time(lives.clock_at(theta, np.array([level]), tails.MEDIAN))
    low, high = np.nanquantile(medians, [0.025, 0.975], method="inverted_cdf")
    message = (
        f"The priors together imply a far {'shorter' if too_short else 'longer'} life than the data show. For "
        f"{data.profile_of_level(level).label} they put median life at {_range(low, high)} {data.time_unit}".rstrip()
        + f", but {rows.failures:,} of {counted(rows.units, 'unit')} there had failed by "
        f"{with_unit(rows.last_seen.max(), data.time_unit)}. Check the priors' units and reference stress, or widen "
        "them."
    )
    return [Caution("prior_conflict", message)]


@quiet
def prior_conflicts(belief: Belief, problem: Problem, alone: MaximumLikelihood | None) -> list[Caution]:
    """`alone` is the likelihood fit of the same problem, if there is one."""
    if not len(problem.data):
        return []
    theta = belief.theta(belief.draw(_DRAWS))
    found = _one_by_one(belief, alone, theta) if alone and alone.has_height else []
    if not found and belief.proper:
        return _together(problem, theta)
    return found
