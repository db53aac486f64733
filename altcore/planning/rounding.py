"""A plan at stresses that a chamber can be set to."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

import numpy as np

from altcore.arrays import Array
from altcore.data.names import find_name
from altcore.data.profile import Profile
from altcore.errors import InputError
from altcore.models.competing import AnyModel
from altcore.models.stresses import Stress
from altcore.planning.one_stress import constant_plan_at
from altcore.planning.plan import Plan, assess
from altcore.wording import rounded

_MOST_WAYS = 32

StressStep = float | Mapping[str, float]


def _steps(model: AnyModel, step: StressStep) -> Array:
    """One for each stress; 0 leaves it alone."""
    given = step if isinstance(step, Mapping) else dict.fromkeys(model.stresses, step)
    steps = dict.fromkeys(model.stresses, 0.0)
    for name, size in given.items():
        if (own := find_name(name, model.stresses)) is None or not 0 <= size < np.inf:
            raise InputError(f"The step for {name} is {size:g}. Give a size above zero, for a stress of the model.")
        steps[own] = 0.0 if model.stresses[own] == "partial" else size
    return np.array(list(steps.values()))


def _settings(value: float, step: float, ends: Array) -> list[float]:
    """The multiples of the step on either side of a value, nearest first. An end of the allowed range stays."""
    low, high = np.sort(ends)
    if not step or np.isclose(value, ends).any():
        return [value]
    multiples = {rounded(step * nearest(round(value / step, 9)), 12) for nearest in (np.floor, np.ceil)}
    return sorted(
        {float(np.clip(setting, low, high)) for setting in multiples}, key=lambda setting: abs(setting - value)
    )


def _at(plan: Plan, stresses: Array) -> Plan:
    problem = plan.problem
    if not plan.change_times:
        shares = np.array([level.share for level in plan.levels])
        return constant_plan_at(problem, plan.name, stresses, shares, improve=False)
    starts = [0.0, *(rounded(time, 3) for time in plan.change_times)]
    profile = Profile.stepped(starts, [problem.model.named(stress) for stress in stresses])
    return assess(problem, plan.name, replace(plan.design, levels=[profile]))


def round_stresses(plan: Plan, step: StressStep, kept: Sequence[Stress] = ()) -> Plan:
    """Each to its nearest setting, unless levels then merge or expect too few failures. Those in `kept` stay."""
    problem = plan.problem
    model = plan.problem.model
    steps, fixed = _steps(model, step), [model.stress_vector(level) for level in kept]
    exact = np.array([model.stress_vector(level.stress) for level in plan.levels])
    # Levels that share a setting, such as a chamber's temperature, go on sharing it.
    choices: dict[tuple[int, float], list[float]] = {}
    for stress in exact:
        own = 0 * steps if any(np.allclose(stress, level) for level in fixed) else steps
        for column, each in enumerate(zip(stress, own, np.column_stack([problem.low, problem.high]))):
            choices[column, each[0]] = min(choices.get((column, each[0]), _settings(*each)), _settings(*each), key=len)
    for way in islice(product(*choices.values()), _MOST_WAYS):
        setting = dict(zip(choices, way))
        stresses = np.array([[setting[pair] for pair in enumerate(stress)] for stress in exact])
        if len(np.unique(stresses, axis=0)) == len(stresses):
            with suppress(InputError):
                found = _at(plan, stresses)
                is_enough = min(level.expected_failures for level in found.levels) >= problem.least_failures - 1e-6
                if is_enough and found.fits_laboratory:
                    return replace(found, unrounded=plan)
    raise InputError("Rounded to this step, the plan's levels merge or expect too few failures. Use a finer step.")
