"""The check that every fit makes of itself: do its fixed values hold, its relation, and its common shape?"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from altcore.arrays import quiet
from altcore.data.use import stress_label
from altcore.errors import Caution, InputError
from altcore.failure_times.checks.each_mode import mode_fits
from altcore.failure_times.checks.fuller_models import Levels, OwnShapes, sole
from altcore.failure_times.checks.ratio_tests import (
    FixedValueTest,
    RatioTest,
    fixed_value_tests,
    relation_tests,
    shape_tests,
)
from altcore.inference.doubts.cautions import log_lives
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.mle_fitting import fit_mle
from altcore.models import quantities
from altcore.models.competing import CompetingModes
from altcore.wording import listed, number, sentence_case, with_unit

DOUBT_LEVEL = 0.01  # for each of the three kinds of test, so that a sound model is doubted in under 3% of tests
_RULES_OUT_DOUBT = 5  # with this many of 499 repeats as extreme as the data, p is above that level
_CURED_LEVEL = 0.05
_MISSED_FAILURES = 2.0  # a level without failures is remarked on if the model expects this many

Tests = Callable[[MaximumLikelihood], list[RatioTest]]


@dataclass(frozen=True)
class _Omission:
    """The fit without one extreme level. `p_value` is the failed test's, made again; None if it no longer can be."""

    label: str
    side: str
    fit: MaximumLikelihood
    p_value: float | None


def _b10_at_use(fit: MaximumLikelihood) -> str:
    life = quantities.quantile(fit.space, 0.1, fit.use).values(fit.peak.theta).item()
    return with_unit(life, fit.data.time_unit)


def _curing_omission(fit: MaximumLikelihood, levels: Levels, tests: Tests) -> _Omission | None:
    """The extreme level without which the test is passed. The harshest is the likelier to bring a new failure mode."""
    if not fit.observed.conditions.is_constant:
        return None
    lives = log_lives(fit.space, fit.theta, levels.stresses)
    cures = []
    model = fit.model.at_reference(fit.model.named(fit.space.reference))
    for side, level in (("harshest", int(np.argmin(lives))), ("mildest", int(np.argmax(lives)))):
        try:
            without = fit_mle(fit.observed.changed(model, fit.data.take(levels.of_row != level)), fit.use, fit.seed)
        except InputError:
            continue
        if without.regular and not (again := tests(without)[-1]).rejects(_CURED_LEVEL):
            cures.append(_Omission(levels.labels[level], side, without, again.p_value))
    return max(cures, key=lambda cure: cure.p_value or 0.0, default=None)


def _next_step(fit: MaximumLikelihood, omission: _Omission | None, otherwise: str) -> str:
    if omission is None:
        return f"{sentence_case(otherwise)}."
    effect = "Give the stress at use to see what that does to life there."
    if fit.use is not None:
        effect = (
            f"Without it, the maximum-likelihood B10 life at {stress_label(fit.use)} is {_b10_at_use(omission.fit)}, "
            f"against {_b10_at_use(fit)} with it."
        )
    if omission.p_value is None:
        cause = f"There are too few levels to tell which is at fault; the {omission.side}, {omission.label}, may be."
    else:
        cause = f"The other levels agree once the {omission.side}, {omission.label}, is left out."
    return f"{cause} {effect} Leave it out if another failure mode is at work there; otherwise {otherwise}."


@quiet
def _misfit(fit: MaximumLikelihood, levels: Levels) -> str:
    """Where the levels' own lives depart most from the relation."""
    data = fit.data
    unrelated = levels.unrelated
    labels = np.array(levels.labels)
    own = log_lives(unrelated.lives.space, unrelated.peak.theta[0], levels.indicators)
    failing = levels.total(data.count * data.failed) > 0
    ratios = np.exp(own - log_lives(fit.space, fit.theta, levels.stresses))[failing]
    ends = dict.fromkeys([int(np.argmin(ratios)), int(np.argmax(ratios))])
    lives_at = listed([f"{number(ratios[i], 2)} at {labels[failing][i]}" for i in ends])
    words = f"The life seen, over the life that the relation gives, is {lives_at}."
    if fit.observed.conditions.is_constant:
        s = fit.observed.log_cumulative(fit.theta[None], data.last_seen)[0]
        expected = np.where(failing, 0.0, levels.total(data.count * -np.expm1(-np.exp(s))))
        if expected.max() >= _MISSED_FAILURES:
            words += f" No unit failed at {labels[np.argmax(expected)]}, where about {expected.max():.0f} should have."
    return words


def _relation_doubt(fit: MaximumLikelihood, test: RatioTest) -> Caution:
    remedy = "try another relation, and don't extrapolate this one"
    if not all(map(fit.space.has_free_slope, fit.model.stresses)):
        remedy = "free the fixed slope, or try another relation"
    opening = (
        f"The data reject the life-stress relation (p = {number(test.p_value, 1)}), so life at use may be far off."
    )
    if test.kind == "curvature":
        return Caution("model_doubtful", f"{opening} Log life bends against stress: {remedy}.")
    levels = Levels.of(fit)
    step = _next_step(fit, _curing_omission(fit, levels, relation_tests), remedy)
    return Caution("model_doubtful", f"{opening} {_misfit(fit, levels)} {step}")


def _shape_doubt(fit: MaximumLikelihood, test: RatioTest) -> Caution:
    opening = (
        f"The data reject a common shape at all levels (p = {number(test.p_value, 1)}), so low percentiles at use may "
        "be far off."
    )
    if sole(fit).model.spread_on:
        opening = opening.replace("a common shape at all levels", "the way in which the spread is taken to change")
    if fit.model.has_weak_fraction:
        return Caution("model_doubtful", f"{opening} Let the spread change with stress.")
    levels = Levels.of(fit)
    sample = fit.observed.likelihood.sample
    shapes = OwnShapes(fit, levels)
    space = shapes.alone.space
    alone = shapes.separately(sample, shapes.usable(sample, 1), levels.unrelated.peak.theta)
    log_shapes = np.array([peak.theta[0, 1:] for peak in alone.values()])
    name = space.parts[0].own.free_baseline[int(np.argmax(np.ptp(log_shapes, axis=0)))]
    own = sorted((space.all_values(peak.theta[0])[name], levels.labels[level]) for level, peak in alone.items())
    ends = listed([f"{number(value, 2)} at {label}" for value, label in (own[0], own[-1])])
    remedy = "try another distribution, and look at how the units failed"
    step = _next_step(fit, _curing_omission(fit, levels, shape_tests), remedy)
    return Caution("model_doubtful", f"{opening} Fitted level by level, {name} is {ends}. {step}")


def _fixed_value_doubt(fit: MaximumLikelihood, rejected: FixedValueTest) -> Caution:
    freed = rejected.freed
    assert freed
    opening = f"The data reject {rejected.words} (p = {number(rejected.test.p_value, 1)}), so life may be far off."
    remedy = f"Choose the {sole(freed).model.family.title} distribution."
    if rejected.test.kind == "fixed_value":
        remedy = "Free that value, or check its source."
    if not freed.regular:
        return Caution("model_doubtful", f"{opening} {remedy}")
    values = freed.space.all_values(freed.theta)
    estimates = listed([number(values[sole(freed).alias(name).name], 2) for name in rejected.names])
    effect = f"Left to the data it is {estimates}"
    if fit.use is not None and freed.use is not None:
        effect += f", and the maximum-likelihood B10 life at use is {_b10_at_use(freed)}, against {_b10_at_use(fit)}"
    return Caution("model_doubtful", f"{opening} {effect}. {remedy}")


def model_doubts(fit: MaximumLikelihood) -> list[Caution]:
    """A fit without a true peak is not tested: it has a graver warning of its own."""
    if not fit.regular:
        return []
    if isinstance(fit.model, CompetingModes):
        by_mode = ((mode, doubt) for mode, alone in mode_fits(fit).items() for doubt in model_doubts(alone))
        return [replace(doubt, message=f"For the mode {mode} alone: {doubt.message}") for mode, doubt in by_mode]
    fixed = [each for each in fixed_value_tests(fit, _RULES_OUT_DOUBT) if each.test.p_value is not None]
    rejected = [each for each in fixed if each.test.rejects(DOUBT_LEVEL / len(fixed))]
    # The other tests take the fixed values as true, so they would only repeat the doubt under another name.
    if rejected or not fit.model.stresses:
        return [_fixed_value_doubt(fit, each) for each in rejected]
    doubts = [_relation_doubt(fit, test) for test in relation_tests(fit, _RULES_OUT_DOUBT) if test.rejects(DOUBT_LEVEL)]
    return doubts + [
        _shape_doubt(fit, test) for test in shape_tests(fit, _RULES_OUT_DOUBT) if test.rejects(DOUBT_LEVEL)
    ]
