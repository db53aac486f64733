"""Likelihood-ratio tests of a fit's assumptions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from altcore.data.life import LifeData
from altcore.data.profile import Profile, Step
from altcore.errors import InputError
from altcore.inference.mle import MaximumLikelihood, fit_mle
from altcore.models.distributions import DISTRIBUTIONS
from altcore.models.model import Model

Pair = tuple[list[MaximumLikelihood], list[MaximumLikelihood]]  # the fits of the simpler and the fuller model
_MOST_LEVELS = 30
# Simpler families that are reached by fixing shapes, though they have entries of their own.
_ALSO_NESTED = {
    "kumaraswamy_weibull": {"Weibull": {"theta": 1.0, "beta": 1.0}},
    "kumaraswamy_inverse_weibull": {"Inverse Weibull": {"b": 1.0}},
    "gamma": {"Exponential": {"shape": 1.0}},
}


@dataclass(frozen=True)
class RatioTest:
    """A small p-value speaks against the hypothesis. A test that can't be made has None, and `note` says why."""

    kind: str
    hypothesis: str
    statistic: float | None = None
    df: int | None = None
    p_value: float | None = None
    note: str = ""


def _test(kind: str, hypothesis: str, fits: Callable[[], Pair]) -> RatioTest:
    try:
        simple, full = fits()
    except InputError as error:
        return RatioTest(kind, hypothesis, note=str(error))
    df = sum(fit.space.size for fit in full) - sum(fit.space.size for fit in simple)
    statistic = 2 * (sum(fit.loglik for fit in full) - sum(fit.loglik for fit in simple))
    if df < 1:
        return RatioTest(kind, hypothesis, note="There are too few stress levels with failures to test this.")
    if statistic < -1e-3 or not all(fit.peak.levelled[0] for fit in [*simple, *full]):
        return RatioTest(kind, hypothesis, note="One of the two fits did not settle.")
    doubtful = any(
        warning.code in ("no_finite_maximum", "weakly_identified") for fit in full for warning in fit.warnings
    )
    note = "The fuller model is poorly determined, so this p-value is rough." if doubtful else ""
    return RatioTest(kind, hypothesis, max(statistic, 0.0), df, float(special.chdtrc(df, max(statistic, 0.0))), note)


def _holding(fit: MaximumLikelihood, values: dict[str, float]) -> Pair:
    return [fit_mle(replace(fit.model, fixed={**fit.model.fixed, **values}, signs={}), fit.data)], [fit]


def _stress_effects(fit: MaximumLikelihood) -> Iterator[RatioTest]:
    for name in fit.model.coefficients:
        if name != "intercept" and fit.space.is_free(fit.space.spelling(name)):
            terms = {name: 0.0} | {":".join(pair): 0.0 for pair in fit.model.interactions if name in pair}
            yield _test("stress_effect", f"{name} has no effect (slope 0)", partial(_holding, fit, terms))


def _sub_models(fit: MaximumLikelihood) -> Iterator[RatioTest]:
    family = fit.model.family
    root = family.parent or family.name
    nested = {other.title: dict(other.fixed) for other in DISTRIBUTIONS.values() if other.parent == root}
    for title, values in (nested | _ALSO_NESTED.get(root, {})).items():
        more = {name: value for name, value in values.items() if name not in family.fixed}
        if more and family.fixed.items() <= values.items() and set(more) <= set(fit.space.free_baseline):
            yield _test("sub_model", f"{title} is enough", partial(_holding, fit, more))
    if family.parent:
        wider = replace(fit.model, distribution=root)
        hypothesis = f"{family.title} is as good as {wider.family.title}"
        yield _test("sub_model", hypothesis, lambda: ([fit], [fit_mle(wider, fit.data)]))


def _shapes_only(fit: MaximumLikelihood) -> dict[str, float]:
    return {name: value for name, value in fit.model.fixed.items() if name in fit.space.baseline}


def _unrelated(fit: MaximumLikelihood, data: LifeData) -> MaximumLikelihood:
    """The fit in which every tested stress has an effect of its own."""
    steps = [step for level in data.levels for step in level.steps]
    if any(step.ramp_to for step in steps):
        raise InputError("A ramp has no separate stress levels to compare.")
    stresses = list(dict.fromkeys(tuple(step.stress[name] for name in fit.model.stresses) for step in steps))
    if len(stresses) > _MOST_LEVELS:
        raise InputError(f"There are more than {_MOST_LEVELS} stress levels.")
    # On the hazard the baseline stands in for the first level only if it can absorb a multiplier.
    first = int(fit.model.acts_on != "hazard" or bool(fit.space.absorber))
    columns = {f"level{number}": stress for number, stress in enumerate(stresses[first:])}

    def marked(step: Step) -> Step:
        own = tuple(step.stress[name] for name in fit.model.stresses)
        return Step(step.start, {column: float(stress == own) for column, stress in columns.items()})

    levels = [Profile(tuple(map(marked, level.steps))) for level in data.levels]
    model = Model(fit.model.distribution, dict.fromkeys(columns, "log_linear"), fit.model.acts_on, _shapes_only(fit))
    return fit_mle(model, LifeData.from_levels(levels, data.level, data.lower, data.upper, data.count))


def _lack_of_fit(fit: MaximumLikelihood) -> RatioTest:
    def fits() -> Pair:
        data = fit.data.take((fit.data.per_level(fit.data.failed) > 0)[fit.data.level])
        return [fit_mle(fit.model, data)], [_unrelated(fit, data)]

    return _test("lack_of_fit", "The relation fits every level", fits)


def _common_shape(fit: MaximumLikelihood) -> RatioTest:
    def fits() -> Pair:
        data = fit.data
        if not fit.problem.conditions.is_constant:
            raise InputError("Under a stress profile no level has a life distribution of its own.")
        if len(data.level_rows) > _MOST_LEVELS:
            raise InputError(f"There are more than {_MOST_LEVELS} stress levels.")
        alone = Model(fit.model.distribution, fixed=_shapes_only(fit))
        distinct = [
            len(np.unique(data.upper[(data.level == level) & data.failed])) for level in range(len(data.levels))
        ]
        usable = np.flatnonzero(np.array(distinct) >= len(alone.family.parameters) - len(alone.fixed))
        if len(usable) < 2:
            raise InputError("Fewer than two levels have enough distinct failure times for a shape of their own.")
        return [_unrelated(fit, data.take(np.isin(data.level, usable)))], [
            fit_mle(alone, data.take(data.level == level)) for level in usable
        ]

    return _test("common_shape", "The shape is the same at every level", fits)


def ratio_tests(fit: MaximumLikelihood) -> list[RatioTest]:
    """Levels without enough failures for a fit of their own are left out of the two tests across levels."""
    tests = [*_stress_effects(fit), *_sub_models(fit)]
    if fit.model.stresses:
        tests += [_common_shape(fit)] if set(fit.space.free_baseline) - {"scale"} else []
        tests.append(_lack_of_fit(fit))
    return tests
