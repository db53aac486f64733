"""Exact chi-square limits, for a Weibull life of which only the overall level is unknown.

The units' cumulative hazards then add up to a gamma variate, and the log of that sum is linear in the one coordinate.

After Epstein and Sobel (1953), JASA 48, 486; Nelson (1985), Journal of Quality Technology 17, 140.
"""

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.data.life import LifeData
from altcore.data.scheme import Scheme
from altcore.errors import InputError
from altcore.failure_times.rows import FailureRows
from altcore.models.parameters.space import Space
from altcore.models.quantities import Quantity
from altcore.numerics import jet
from altcore.wording import listed


def lacking(space: Space) -> str:
    """What exact limits still need, in words; "" if they can be had."""
    model = space.parts[0].model
    if not space.model.is_simple:
        return "a model of one failure mode, with one spread and no weak fraction"
    if "weibull" not in (model.distribution, model.family.parent) or model.acts_on not in ("scale", "hazard"):
        return "an exponential or a Weibull distribution, with stress on the scale or the hazard"
    own = space.parts[0].own
    slopes = [name for name in model.coefficients if name != "intercept" and own.is_free(own.alias(name))]
    assumed = [f"the slope of {name}" for name in slopes] + (["the shape"] if model.weibull_shape is None else [])
    if assumed:
        return f"an assumed value for {listed(assumed)}"
    return "" if space.size == 1 else "the level of life to be left free"


def applies(space: Space) -> bool:
    return space.size == 1 and not lacking(space)


@quiet
def log_exposure(problem: FailureRows, theta: Array, times: Array) -> Array:
    """The log of the sum of the units' cumulative hazards at these times, for each point."""
    return jet.log_sum_exp(problem.log_cumulative(theta, times) + np.log(problem.data.count))[:, 0]


def point_with(problem: FailureRows, exposure: float, times: Array) -> Array:
    """The theta at which the cumulative hazards at these times add up to `exposure`."""
    if not (times > 0).any():
        raise InputError("No unit is known to have run for any time, so life has no lower bound. Give their times.")
    at_zero, at_one = log_exposure(problem, np.array([[0.0], [1.0]]), times)
    return np.array([(np.log(exposure) - at_zero) / (at_one - at_zero)])


def stops_at_a_failure(scheme: Scheme) -> bool:
    return all(rule.kind in ("type2", "progressive", "complete") for rule in scheme.rules)


def stopped_at_a_failure(data: LifeData) -> bool:
    """Only if every unit failed, or the user says so: a failure that is logged at the planned end looks the same."""
    if data.scheme is None or not data.failures:
        return bool(data.failed.all())
    return stops_at_a_failure(data.scheme)


def most_exposure(problem: FailureRows, confidence: float) -> float:
    """Half of chi-square with 2r + 2 degrees of freedom; with 2r if every level was stopped at a failure."""
    data = problem.data
    return float(special.gammaincinv(data.failures + (0 if stopped_at_a_failure(data) else 1), confidence))


@quiet
def exact_limits(problem: FailureRows, quantity: Quantity, tails: tuple[float, float]) -> Array:
    """(arguments, 2) on the working scale. A failure in an interval is put at whichever end widens the limit."""
    data = problem.data
    found = np.zeros((len(quantity.names), 2))
    short, long = (quantity.working(point_with(problem, each, data.last_seen)[None])[0] for each in (2.0, 1.0))
    confidences = (tails[1], 1 - tails[0]) if quantity.falling else (1 - tails[0], tails[1])
    for side, (confidence, open_end) in enumerate(zip(confidences, (-np.inf, np.inf))):
        on_short = on_long = np.full(len(short), open_end)
        if confidence < 1:
            on_short = quantity.working(point_with(problem, most_exposure(problem, confidence), data.lower)[None])[0]
        if confidence < 1 and data.failures:
            least = float(special.gammaincinv(data.failures, 1 - confidence))
            on_long = quantity.working(point_with(problem, least, data.last_seen)[None])[0]
        found[:, side] = np.where((long > short) == (side == 0), on_short, on_long)
    return np.where(np.isclose(short, long, rtol=1e-12, atol=1e-12)[:, None], short[:, None], found)
