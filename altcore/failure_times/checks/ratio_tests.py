"""Likelihood-ratio tests of a fit's assumptions."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from altcore.errors import InputError
from altcore.failure_times.checks.calibration import (
    PLAINLY_LARGE,
    Hypothesis,
    Ratios,
    chi_square_serves,
    climb,
    heights,
    require_likelihood_fit,
    simulated_p_value,
)
from altcore.failure_times.checks.each_mode import mode_fits
from altcore.failure_times.checks.fuller_models import FreerRelation, Levels, OwnShapes, curved, sole
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.mle_fitting import fit_mle
from altcore.models.competing import CompetingModes
from altcore.models.distributions import DISTRIBUTIONS
from altcore.models.likelihood import Sample
from altcore.models.model import Model
from altcore.models.parameters.aliases import spread_name
from altcore.wording import listed

# Simpler families that are reached by fixing shapes, though they have entries of their own.
_ALSO_NESTED = {
    "kumaraswamy_weibull": {"Weibull": {"theta": 1.0, "beta": 1.0}},
    "kumaraswamy_inverse_weibull": {"Inverse Weibull": {"b": 1.0}},
    "gamma": {"Exponential": {"shape": 1.0}},
}


@dataclass(frozen=True)
class RatioTest:
    """A small p-value speaks against the hypothesis. A test that can't be made has None, and `note` says why.

    `method` is "simulation" or, in a large test, "chi-square".
    """

    kind: str
    hypothesis: str
    statistic: float | None = None
    df: int | None = None
    p_value: float | None = None
    note: str = ""
    method: str = ""

    def rejects(self, level: float) -> bool:
        return self.p_value is not None and self.p_value <= level


@dataclass(frozen=True)
class _Comparison:
    hypothesis: Hypothesis
    observed: Ratios
    note: str = ""
    is_rough: bool = False


def _test(
    fit: MaximumLikelihood, kind: str, words: str, compare: Callable[[], _Comparison], enough: int = PLAINLY_LARGE
) -> RatioTest:
    try:
        found = compare()
        statistic = float(found.observed.statistic[0])
        df = int(found.observed.df[0])
        if df < 1:
            raise InputError("There are too few stress levels to test this.")
        if np.isnan(statistic) or not fit.has_height:
            raise InputError("One of the two fits did not settle.")
        p_value = float(found.observed.chi_square_p[0])
        method = "chi-square"
        if not chi_square_serves(fit.data.failures, fit.data.units, found.hypothesis.lives.space.size + df):
            simulated = simulated_p_value(found.hypothesis, found.observed, fit.observed.design, fit.seed, enough)
            # The repeats' refits may stop at a lesser peak of a poorly determined model, and so make p too small.
            if simulated > p_value or not found.is_rough:
                p_value, method = simulated, "simulation"
    except InputError as error:
        return RatioTest(kind, words, note=str(error))
    note = "The fuller model is poorly determined, so this p-value is rough." if found.is_rough else found.note
    return RatioTest(kind=kind, hypothesis=words, statistic=statistic, df=df, p_value=p_value, note=note, method=method)


def _nested(simpler: MaximumLikelihood, fuller: MaximumLikelihood) -> _Comparison:
    """Compares two fits of one model, with more parameters held in the first."""
    df = fuller.space.size - simpler.space.size

    def ratios(sample: Sample, sets: int) -> Ratios:
        held = climb(simpler.observed.lives, sample, np.repeat(simpler.peak.theta, sets, axis=0))
        freed = climb(fuller.observed.lives, sample, fuller.space.adopt(simpler.space, held.theta))
        return Ratios.between(heights(held), heights(freed), df)

    observed = Ratios.between(heights(simpler.peak), heights(fuller.peak), df)
    return _Comparison(Hypothesis(simpler.observed.lives, simpler.theta, ratios), observed, is_rough=fuller.is_doubtful)


def _holding(fit: MaximumLikelihood, values: dict[str, float]) -> _Comparison:
    return _nested(fit_mle(fit.observed.changed(fit.model.holding(values).without_signs())), fit)


def stress_effects(fit: MaximumLikelihood) -> Iterator[RatioTest]:
    """Each stress with all its terms; then each interaction, each square and each change of spread."""
    space, model = fit.space, sole(fit).model
    effects: dict[str, list[str]] = {}
    for name in filter(space.has_free_slope, model.stresses):
        words = f"The groups of {name} are alike" if name in model.factors else f"{name} has no effect (slope 0)"
        effects[words] = [term.name for term in model.terms if term.involves(name)]
    for a, b in model.interactions:
        effects[f"{a}:{b} has no effect (slope 0)"] = [t.name for t in model.terms if t.involves(a) and t.involves(b)]
    effects |= {f"The relation is straight in {name}": [f"{name}^2"] for name in model.squares}
    for name in model.spread_on:
        effects[f"The spread does not change with {name}"] = _spread_slopes(model, [name])
    for words, names in effects.items():
        if free := [name for name in names if space.is_free(space.aliases[name])]:
            yield _test(fit, "stress_effect", words, partial(_holding, fit, dict.fromkeys(free, 0.0)))


def _spread_slopes(model: Model, stresses: Iterable[str]) -> list[str]:
    return [spread_name(term) for name in stresses for term in model.spread_terms if term.involves(name)]


def sub_models(fit: MaximumLikelihood) -> Iterator[RatioTest]:
    own = sole(fit)
    family = own.model.family
    root = family.parent or family.name
    nested = {other.title: dict(other.fixed) for other in DISTRIBUTIONS.values() if other.parent == root}
    for title, values in (nested | _ALSO_NESTED.get(root, {})).items():
        more = {name: value for name, value in values.items() if name not in family.fixed}
        if more and family.fixed.items() <= values.items() and set(more) <= set(own.free_baseline):
            yield _test(fit, "sub_model", f"{title} is enough", partial(_holding, fit, more))


@dataclass(frozen=True)
class FixedValueTest:
    """The test of one assumption, stated in `words`. `freed` is the fit without it, if the data allow one.

    `names` are the parameters that it frees.
    """

    words: str
    names: tuple[str, ...]
    freed: MaximumLikelihood | None
    test: RatioTest


def _against_freed(
    fit: MaximumLikelihood, wider: Model, kind: str, hypothesis: str, enough: int
) -> tuple[MaximumLikelihood | None, RatioTest]:
    try:
        freed = fit_mle(fit.observed.changed(wider), fit.use, fit.seed)
    except InputError:
        freed = None
    if freed is None or not freed.has_height or freed.space.size <= fit.space.size:
        return None, RatioTest(kind, hypothesis, note="These data can't estimate it.")
    return freed, _test(fit, kind, hypothesis, lambda: _nested(fit, freed), enough)


def fixed_value_tests(fit: MaximumLikelihood, enough: int = PLAINLY_LARGE) -> list[FixedValueTest]:
    """Of the shapes that make the distribution a special case, and of each value that the user fixed."""
    model, found = sole(fit).model.without_signs(), []
    family = model.family
    if family.parent:
        wider = replace(model, distribution=family.parent)
        hypothesis = f"{family.title} is as good as {wider.family.title}"
        values = listed([f"{name} of {value:g}" for name, value in family.fixed.items()])
        tested = _against_freed(fit, wider, "sub_model", hypothesis, enough)
        found.append(FixedValueTest(f"the {family.title} distribution's {values}", tuple(family.fixed), *tested))
    for name, value in next(iter(fit.stated_model.parts.values())).fixed.items():
        wider = replace(model, fixed={other: each for other, each in model.fixed.items() if other != name})
        title = sole(fit).alias(name).title or name
        tested = _against_freed(fit, wider, "fixed_value", f"{title} is {value:g}, as assumed", enough)
        found.append(FixedValueTest(f"{value:g} for the {title[0].lower()}{title[1:]}", (name,), *tested))
    return found


def _freed(fuller: FreerRelation) -> _Comparison:
    return _Comparison(fuller.hypothesis, fuller.observed)


def _has_free_shape(fit: MaximumLikelihood) -> bool:
    return bool(sole(fit).free_shapes)


def relation_tests(fit: MaximumLikelihood, enough: int = PLAINLY_LARGE) -> list[RatioTest]:
    """Against a life of its own at each level; where the levels are too many or too thin for that, against a curve."""

    def against_levels() -> _Comparison:
        levels = Levels.of(fit)
        one_each = fit.observed.conditions.is_constant and levels.total(fit.data.count).max() < 2
        if _has_free_shape(fit) and (one_each or (levels.unrelated.df and levels.unrelated.peak.at_bound[0])):
            raise InputError("No level has two lives to compare, so scatter can't be told from lack of fit.")
        return _freed(levels.unrelated)

    tests = [_test(fit, "lack_of_fit", "The relation fits every level", against_levels, enough)]
    if tests[0].p_value is None:
        bend = _test(fit, "curvature", "The relation does not bend", lambda: _freed(curved(fit)), enough)
        if bend.p_value is not None:
            tests.append(bend)
    return tests


def shape_tests(fit: MaximumLikelihood, enough: int = PLAINLY_LARGE) -> list[RatioTest]:
    def against_own_shapes() -> _Comparison:
        shapes = OwnShapes(fit, Levels.of(fit))
        sample = fit.observed.likelihood.sample
        usable = shapes.usable(sample, 1)[0]
        if usable.sum() < 2:
            raise InputError("Fewer than two levels have enough distinct failure times for a shape of their own.")
        left_out = [label for label, used in zip(shapes.levels.labels, usable) if not used]
        note = f"Left out, with too few failures for a shape of their own: {listed(left_out)}." if left_out else ""
        return _Comparison(shapes.hypothesis, shapes.ratios(sample, 1), note)

    def against_changing_spread() -> _Comparison:
        changing = replace(model, spread_on=tuple(model.stresses), signs={})
        added = [name for name in model.stresses if name not in model.spread_on]
        return _holding(fit_mle(fit.observed.changed(changing)), dict.fromkeys(_spread_slopes(changing, added), 0.0))

    model = sole(fit).model
    if not _has_free_shape(fit):
        return []
    words = "The spread changes as modelled" if model.spread_on else "The shape is the same at every level"
    # A level alone can't tell its shape from its weak fraction.
    return [
        _test(
            fit,
            "common_shape",
            words,
            against_changing_spread if model.has_weak_fraction else against_own_shapes,
            enough,
        )
    ]


def ratio_tests(fit: MaximumLikelihood) -> list[RatioTest]:
    """Tests of a likelihood `fit`: each slope, each nested family, each fixed value, the common shape and the relation.

    Competing modes are tested one at a time. The p-values repeat exactly, by the fit's seed.
    """
    require_likelihood_fit(fit)
    if isinstance(fit.model, CompetingModes):
        by_mode = ((mode, test) for mode, alone in mode_fits(fit).items() for test in ratio_tests(alone))
        return [replace(test, hypothesis=f"{mode}: {test.hypothesis}") for mode, test in by_mode]
    tests = [*stress_effects(fit), *sub_models(fit), *(each.test for each in fixed_value_tests(fit))]
    if fit.model.stresses:
        tests += [*shape_tests(fit), *relation_tests(fit)]
    return tests
