"""Can the answer be believed? One line on each assumption, and on how much the choice of model matters."""

import math
from functools import singledispatch

from altcore.arrays import Progress, no_progress, stage
from altcore.degradation.kind import Degradation
from altcore.failure_times.checks.each_mode import mode_fits
from altcore.failure_times.checks.fuller_models import sole
from altcore.failure_times.checks.goodness import goodness_of_fit
from altcore.failure_times.checks.ranking import rank_models
from altcore.failure_times.checks.ratio_tests import RatioTest, fixed_value_tests, relation_tests, shape_tests
from altcore.failure_times.checks.remedies import Remedy, remedies
from altcore.failure_times.kind import FailureTimes
from altcore.inference.mle import MaximumLikelihood
from altcore.models.competing import CompetingModes
from altcore.models.quantities import life_name
from altcore.report import degradation
from altcore.report.finding import NOTABLE_SPREAD, Finding, judged, range_of_lives
from altcore.wording import counted, listed, rounded

_MOST_UNITS_TO_SIMULATE, _MOST_ROWS_TO_RANK = 20_000, 20_000
_RESAMPLES = 199


def rejects(found: list[Finding] | None) -> bool:
    return any(each.status == "rejected" for each in found or ())


def _of_test(topic: str, assumption: str, test: RatioTest) -> Finding:
    if test.p_value is None:
        return Finding(topic, "not tested", f"Not tested. {test.note}")
    return judged(topic, assumption, test.p_value)


def _distribution(fit: MaximumLikelihood, progress: Progress) -> Finding:
    if fit.data.units > _MOST_UNITS_TO_SIMULATE:
        return Finding(
            "Distribution", "not tested", "Not tested here: the test is too large. See the probability plot."
        )
    p_value = goodness_of_fit(fit, _RESAMPLES, progress=progress).p_values["Anderson-Darling"]
    titles = listed(list(dict.fromkeys(model.family.title for model in fit.model.parts.values())))
    words = f"the {titles} distribution" + ("s of the modes" if len(fit.model.parts) > 1 else "")
    return judged("Distribution", words, p_value)


def other_models(fit: MaximumLikelihood, p: float, progress: Progress) -> Finding:
    topic = "Other models"
    if len(fit.data) > _MOST_ROWS_TO_RANK:
        return Finding(topic, "not tested", "Not compared here: the test is too large.")
    ranking = rank_models(fit.stated_model, fit.observed.source, fit.use, p, progress, usual_only=True)
    table, unit = ranking.table, fit.data.time_unit
    plausible = table[table["plausible"]]
    if not len(plausible):
        return Finding(topic, "not tested", "None of the usual models gives an estimate.")
    low, high = ranking.plausible_range
    if math.isinf(high):
        return Finding(topic, "not tested", f"Not compared: under a weak fraction, {life_name(p)} is never reached.")
    lives = range_of_lives(low, high, unit)
    if fit.stated_model.title not in plausible["model"].tolist():
        words = f"{table['model'][0]} fits clearly better; the models that fit well put {life_name(p)} at {lives}."
        return Finding(topic, "in doubt", words)
    if len(plausible) == 1:
        return Finding(topic, "holds", "No other usual model fits nearly as well.")
    span = f"runs from {lives}" if rounded(low) < rounded(high) else f"stays at {lives}"
    words = f"Over the {counted(len(plausible), 'usual model')} that fit about as well, {life_name(p)} {span}."
    return Finding(topic, "in doubt" if high > NOTABLE_SPREAD * low else "holds", words)


def _about_fixed_values(fit: MaximumLikelihood, mode: str) -> list[Finding]:
    tests = fixed_value_tests(fit)
    topic = f"Assumed for {mode}" if mode else "Assumed"
    return [judged(topic, each.words, each.test.p_value) for each in tests if each.test.p_value is not None]


def _about_stress(fit: MaximumLikelihood, mode: str) -> list[Finding]:
    model = sole(fit).model
    whose = f" of {mode}" if mode else ""
    if not model.stresses:
        return []
    shape = "a spread that changes as modelled" if model.spread_on else "one shape at every stress"
    found = [
        _of_test(f"Shape{whose}" if mode or model.spread_on else "Common shape", shape, t) for t in shape_tests(fit)
    ]
    if not model.measured:
        return found
    relations = listed(list(dict.fromkeys(model.relations[name].title for name in model.measured)))
    relation = f"the {'curved ' if model.squares else ''}{relations} relation"
    if model.factors and not model.interactions:
        relation += ", with one slope for every group"
    return [*found, _of_test(f"Relation{whose}", relation, relation_tests(fit)[-1])]


def findings(fit: MaximumLikelihood | None, p: float, progress: Progress = no_progress) -> list[Finding]:
    """From the data alone, whatever method gave the answer. `p` is the percentile to compare models by."""
    if fit is not None and not fit.observed.events:
        return [
            Finding(
                "Assumptions",
                "not tested",
                "With no failures, the data can't check the assumptions. They must come from earlier tests.",
            )
        ]
    if fit is None or not fit.regular:
        return [Finding("Model", "not tested", "The data alone don't determine this model, so it can't be checked.")]
    return checked(fit.observed, fit, p, progress)


@singledispatch
def checked(observed: object, fit: MaximumLikelihood, p: float, progress: Progress) -> list[Finding]:
    """Each kind of test registers the checks that its data allow."""
    return [Finding("Model", "not tested", "No check is known for this kind of test.")]


@checked.register
def _checked_by_failures(observed: FailureTimes, fit: MaximumLikelihood, p: float, progress: Progress) -> list[Finding]:
    found = [_distribution(fit, stage(progress, 0, 2))]
    by_mode = mode_fits(fit) if isinstance(fit.model, CompetingModes) else {"": fit}
    for mode, alone in by_mode.items():
        found += [*_about_fixed_values(alone, mode), *_about_stress(alone, mode)]
    if fit.use is not None:
        found.append(other_models(fit, p, stage(progress, 1, 2)))
    return found


checked.register(Degradation, degradation.checked)


@singledispatch
def richer_models(observed: object, fit: MaximumLikelihood) -> list[Remedy]:
    """The further terms that would fit clearly better."""
    return []


richer_models.register(FailureTimes, lambda observed, fit: remedies(fit))
