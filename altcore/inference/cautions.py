"""Doubts that apply to any fit, in an engineer's words."""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.names import COLDEST_PLAUSIBLE_KELVIN, describe_stress, temperature_unit, to_kelvin
from altcore.data.profile import Profile, stress_label
from altcore.data.reading.headers import looks_like_stress
from altcore.errors import Caution
from altcore.models import tails
from altcore.models.conditions import Conditions
from altcore.models.lives import Lives
from altcore.models.problem import Problem
from altcore.models.quantities import Where

_LEAST_FAILURES = 10


def listed(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def _log_lives(problem: Problem, theta: Array, stress: Array) -> Array:
    """A measure of log life at each stress, good for differences."""
    lives, groups = Lives(problem.space, Conditions.constant(stress)), np.arange(len(stress))
    if problem.model.scales_time:
        return lives.log_scale(theta[None], groups)[0]
    clock = lives.clock_at(theta[None], groups, tails.MEDIAN)[0]
    return clock if lives.family.log_time else np.arcsinh(clock / np.exp(lives.log_scale(theta[None], groups)).mean())


def few_failures(problem: Problem) -> list[Caution]:
    failures, size = problem.data.failures, problem.space.size
    if failures >= max(_LEAST_FAILURES, 3 * size):
        return []
    message = (
        f"Only {failures} failure{'s' * (failures != 1)} support{'s' * (failures == 1)} {size} "
        f"parameter{'s' * (size != 1)}, so the limits are rough and the model can't be checked. Test longer, or fix a "
        "parameter that is known from earlier tests."
    )
    return [Caution("few_failures", message)]


def stress_ignored(problem: Problem) -> list[Caution]:
    source = problem.source
    used = {source.find_stress(name) for name in problem.model.stresses}
    ignored = [
        name
        for name, values in source.stresses.items()
        if name not in used and looks_like_stress(name) and (source.profiles or len(np.unique(values)) > 1)
    ]
    message = (
        f"{listed(ignored)} differs between units but is not in the model, so its levels are pooled. Add it if it "
        "affects life."
    )
    return [Caution("stress_ignored", message)] if ignored else []


@quiet
def stress_lengthens_life(problem: Problem, theta: Array) -> list[Caution]:
    cautions, low, high = [], problem.tested.min(axis=0, initial=np.inf), problem.tested.max(axis=0, initial=-np.inf)
    for column, name in enumerate(problem.model.stresses):
        ends = np.tile(problem.space.reference, (2, 1))
        ends[:, column] = low[column], high[column]
        if np.diff(_log_lives(problem, theta, ends))[0] > 1e-9:
            message = (
                f"The fitted life is longer at {describe_stress(name, high[column])} than at "
                f"{describe_stress(name, low[column])}, so {name} does not accelerate failure here. Check the stress "
                "column, and whether another failure mode is at work, before you extrapolate."
            )
            cautions.append(Caution("stress_lengthens_life", message))
    return cautions


@quiet
def at_stress(problem: Problem, theta: Array, at: Where) -> list[Caution]:
    """Doubts about predicting at this stress."""
    model = problem.model
    if isinstance(at, Profile):
        return []
    stress = model.stress_vector(at)
    place = stress_label(model.named(stress))
    return [
        *_far_extrapolation(problem, theta, stress, place),
        *_unit_mix_up(problem, stress),
        *_mass_below_zero(problem, theta, stress, place),
    ]


def _far_extrapolation(problem: Problem, theta: Array, stress: Array, place: str) -> list[Caution]:
    x, (low, high) = problem.model.to_x(stress), problem.failure_x
    nearest, width = np.minimum(np.maximum(x, low), high), high - low
    if (nearest == x).all() or not len(problem.data):
        return []
    if not width.all():
        width = np.where(width > 0, width, np.ptp(problem.model.to_x(problem.tested), axis=0))
    widths = float(np.where(width > 0, np.abs(x - nearest) / width, 0.0).max())
    edge = problem.model.from_x(nearest)
    factor = float(np.exp(np.abs(np.diff(_log_lives(problem, theta, np.array([stress, edge])))[0])))
    if not (widths > 3 or factor > 1000 or (widths > 1.5 and factor > 20)):
        return []
    distance = f"{widths:.1f} times their range away" if widths >= 1 else f"and life differs {factor:.2g}-fold"
    message = (
        f"{place[:1].upper()}{place[1:]} is far from the stresses at which units failed (nearest "
        f"{stress_label(problem.model.named(edge))}, "
        f"{distance}). The answer rests on the relation holding all that way, which these data can't show."
    )
    return [Caution("far_extrapolation", message)]


def _unit_mix_up(problem: Problem, stress: Array) -> list[Caution]:
    cautions = []
    for column, name in enumerate(problem.model.stresses):
        if unit := temperature_unit(name):
            coolest, asked = problem.tested[:, column].min(), stress[column]
            kelvin_as_celsius = unit == "C" and coolest >= 300 and asked <= 125
            if kelvin_as_celsius or to_kelvin(asked, unit) < COLDEST_PLAUSIBLE_KELVIN <= to_kelvin(coolest, unit):
                message = (
                    f"The coolest test ran at {describe_stress(name, coolest)} and the prediction is for "
                    f"{describe_stress(name, asked)}. One may be in kelvin and the other in °C: check both units."
                )
                cautions.append(Caution("implausible_temperature", message))
    return cautions


def _mass_below_zero(problem: Problem, theta: Array, stress: Array, place: str) -> list[Caution]:
    if problem.model.family.log_time:
        return []
    s = Lives(problem.space, Conditions.constant(stress)).hazards(
        theta[None], np.zeros(1, dtype=int), np.zeros((1, 1))
    )[0]
    if (mass := float(tails.to_probability(s).item())) < 0.001:
        return []
    message = (
        f"At {place} this distribution counts {100 * mass:.3g}% of units as failed before time zero, so reliability "
        "starts below 1 and lower percentiles are negative. If that is not physical, choose another distribution."
    )
    return [Caution("mass_below_zero", message)]
