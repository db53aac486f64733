"""Answers in plain sentences, the same on the page, in the terminal and in the report."""

import math
from collections.abc import Mapping
from functools import singledispatch

from altcore.data.censoring import scheme_of
from altcore.data.degradation import DegradationData
from altcore.data.durations import FIT
from altcore.data.life import LifeData
from altcore.data.names import describe_stress
from altcore.data.use import as_use
from altcore.degradation.kind import Degradation
from altcore.failure_times.kind import FailureTimes
from altcore.inference.fit import Fit
from altcore.inference.groups import GroupComparison
from altcore.inference.limits.methods import EXACT, R_STAR, limit_method
from altcore.inference.observed import Observations
from altcore.inference.results import Estimate
from altcore.inference.verdict import Verdict
from altcore.models.quantities import life_name
from altcore.models.stresses import StressOrMission
from altcore.report import degradation
from altcore.report.following import confidence_words, looks_sentence
from altcore.study.answer import Answer
from altcore.study.specs import AnalysisSpec, RequirementSpec
from altcore.wording import (
    counted,
    duration,
    exactly,
    in_years,
    listed,
    number,
    percent,
    probability,
    rounded,
    rounded_down,
    rounded_up,
    sentence_case,
    share,
    supported,
    time_title,
    with_unit,
)

CALIBRATED_DISTRIBUTIONS = ("weibull", "lognormal", "birnbaum_saunders")
CALIBRATED_FROM = 15
_MOST_LEVELS_TO_DESCRIBE = 300


def value_text(estimate: Estimate, value: float | None) -> str:
    return probability(value) if estimate.is_probability else number(value)


def limit_texts(estimate: Estimate) -> tuple[str, str]:
    lower = "open" if estimate.lower_open else value_text(estimate, estimate.lower)
    upper = "open" if estimate.upper_open else value_text(estimate, estimate.upper)
    return "" if estimate.sides == "upper" else lower, "" if estimate.sides == "lower" else upper


def _short_texts(estimate: Estimate) -> tuple[str, str, str]:
    """The estimate and its limits, with only the digits that the limits support."""
    value = estimate.estimate
    lower = estimate.lower
    upper = estimate.upper
    if lower is None or upper is None or not estimate.determined or not math.isfinite(value):
        return value_text(estimate, rounded(value) if value < 0.99 or value > 1 else value), *limit_texts(estimate)
    low = -math.inf if estimate.lower_open else lower
    high = math.inf if estimate.upper_open else upper
    if not estimate.is_probability:
        value, lower, upper = supported(value, low, high)
        return exactly(value), exactly(lower), exactly(upper)
    if value > 0.5:
        # Near 1 it is the chance of failing whose digits count.
        value, upper, lower = (1 - failing for failing in supported(1 - value, 1 - high, 1 - low))
    else:
        value, lower, upper = supported(value, low, high)
    first, second, third = (f"{exactly(rounded(100 * share, 12))}%" for share in (value, lower, upper))
    return first, second, third


def _bound_sentence(subject: str, estimate: Estimate, unit: str) -> str:
    """The sentence for a test without failures, which closes one side at most."""
    sure = percent((1 + estimate.level) / 2 if estimate.sides == "two" else estimate.level)
    if estimate.lower is None or estimate.upper is None or (estimate.lower_open and estimate.upper_open):
        return f"{subject} has no limit on the side that was asked for."
    if estimate.lower_open:
        return f"{subject} is at most {with_unit(rounded_up(estimate.upper), unit)}, with {sure} confidence."
    least = duration(rounded_down(estimate.lower), unit, 3)
    if estimate.is_probability:
        least = f"{exactly(rounded(100 - 100 * rounded_up(1 - estimate.lower, 2), 12))}%"
    return f"{subject} is at least {least}, with {sure} confidence."


def _endless_sentence(subject: str, estimate: Estimate, unit: str) -> str:
    """For a percentile that too few units can fail to reach, or a mean that doesn't exist."""
    found = f"{subject} has no finite value under this model"
    if estimate.lower is None or estimate.lower_open or math.isinf(estimate.lower):
        return f"{found}."
    return f"{found}; its {percent(estimate.level)} limits start at {with_unit(rounded_down(estimate.lower), unit)}."


def sentence(subject: str, estimate: Estimate, unit: str = "") -> str:
    if estimate.method == EXACT and not estimate.determined:
        return _bound_sentence(subject, estimate, unit)
    if estimate.determined and estimate.estimate == math.inf:
        return _endless_sentence(subject, estimate, unit)
    value, lower, upper = _short_texts(estimate)
    found = f"{subject} can't be estimated from these data"
    if estimate.determined:
        found = f"{subject} is {value} {unit}".strip() + in_years(estimate.estimate, unit)
    if estimate.lower is None or estimate.upper is None:
        return found + (", with no limits that the data can support." if estimate.determined else ".")
    kind = percent(estimate.level) + (" credible" if estimate.method == "credible" else "")
    if estimate.lower_open and estimate.upper_open:
        return f"{found}, but the data set no {kind} limit{' on either side' if estimate.sides == 'two' else ''}."
    if estimate.sides != "two":
        limits = f"{estimate.sides} limit {lower if estimate.sides == 'lower' else upper} {unit}".strip()
    elif estimate.upper_open:
        limits = f"limits from {lower} {unit}".strip() + " up (the upper is open)"
    elif estimate.lower_open:
        limits = f"limits up to {upper} {unit}".strip() + " (the lower is open)"
    else:
        limits = f"limits {lower} to {upper} {unit}".strip()
    if estimate.determined:
        return f"{found}, {kind} {limits}."
    return f"{found}, but has {'' if estimate.sides == 'two' else 'the '}{kind} {limits}."


def place(stress: StressOrMission | None) -> str:
    return as_use(stress).phrase


def life_title(fraction: float, unit: str, where: str = "") -> str:
    return time_title(unit, f"{life_name(fraction)} life{where}")


def life_sentence(fit: Fit, estimate: Estimate) -> str:
    without = f" without {listed(fit.designed_out)}" if fit.designed_out else ""
    return sentence(f"{estimate.name} life{place(fit.use)}{without}", estimate, fit.data.time_unit)


def _in_required_terms(answer: Answer) -> list[str]:
    fit, stated, estimate = answer.fit, answer.requirement, answer.as_required
    if stated is None or estimate is None:
        return []
    if not stated.as_reliability:
        return [life_sentence(fit, estimate)]
    unit = fit.data.time_unit
    found = [sentence(f"Reliability after {_required_time(stated, unit)}{place(fit.use)}", estimate)]
    if answer.verdict and (life := answer.verdict.estimate) and 0 < life < math.inf:
        surviving, name = percent(1 - stated.fraction), life_name(stated.fraction)
        found.append(f"By that estimate, {surviving} of units last {duration(life, unit, 2)}. That is the {name} life.")
    return found


def answer_sentences(answer: Answer) -> list[str]:
    """Life at each percentile, then reliability at each mission time. What is required leads, or an exact rate."""
    fit = answer.fit
    required = _in_required_terms(answer)
    # Beside another requirement, a B10 that nobody asked for is easily taken for the answer.
    is_unasked = (
        required and answer.analysis.quantiles == AnalysisSpec().quantiles and not (answer.groups or answer.modes)
    )
    lives = [] if is_unasked else [life_sentence(fit, estimate) for estimate in answer.quantiles]
    found = list(lives)
    found += [group_sentence(comparison, fit.data.time_unit) for comparison in answer.groups if fit.has_estimate]
    found += [mode_sentence(answer)] if answer.modes else []
    for time, estimate in zip(answer.analysis.times, answer.reliabilities):
        found.append(sentence(f"Reliability at {duration(time, fit.data.time_unit)}", estimate))
    wants_rate = answer.is_exact or (answer.requirement and answer.requirement.unit == FIT)
    if wants_rate and answer.failure_rate and answer.mean:
        rate = sentence(f"The failure rate{place(fit.use)}", answer.failure_rate, FIT)
        found = [rate, sentence("Mean life", answer.mean, fit.data.time_unit), *found[len(lives) :], *lives]
    found = list(dict.fromkeys([*required, *found]))
    if found and (answer.is_exact or _assumes_more_than_shapes(fit)):
        opening = "With no failures there is a bound, and no estimate. " if answer.is_without_failures else ""
        found.append(f"{opening}It assumes {assumed_words(fit)}.")
    return found


def _assumes_more_than_shapes(fit: Fit) -> bool:
    return any(set(model.fixed) - model.family.shape_names for model in fit.stated_model.parts.values())


def acceleration_sentence(factors: Mapping[str, Estimate]) -> str:
    """By level, from the mildest."""
    if not factors:
        return ""
    *others, (label, harshest) = factors.items()
    value, lower, upper = _short_texts(harshest)
    has_limits = harshest.lower is not None and not (harshest.lower_open or harshest.upper_open) and lower != upper
    limits = f" ({percent(harshest.level)} limits {lower} to {upper})" if has_limits else ""
    each = [f"{number(rounded(factor.estimate))} at {level}" for level, factor in others]
    joined = listed([*each, f"{value} at {label}"]) if "," not in label else "; ".join([*each, f"{value} at {label}"])
    return f"The acceleration factor, life at use over life on test, is {joined}{limits}."


def group_sentence(comparison: GroupComparison, unit: str) -> str:
    """Whether the groups differ, and for two of them by how much."""
    life = life_name(comparison.p)
    factor = comparison.factor
    first, *later = comparison.groups
    if len(later) == 1 and comparison.ratios[0].lower and comparison.ratios[0].upper:
        ratio, lower, upper = _short_texts(comparison.ratios[0])
        other = comparison.lives[1]
        own = describe_stress(factor, later[0])
        figures = (
            f"{life} for {own} is {with_unit(rounded(other.estimate), unit)}, {ratio} times that for {first} "
            f"({percent(comparison.ratios[0].level)} limits {lower} to {upper})"
        )
        return (
            f"The two differ: {figures}."
            if comparison.differ
            else f"The data don't show that the two differ: {figures}."
        )
    if comparison.apart is None:
        return f"The data don't show that {life} differs between the groups of {factor}."
    longer, shorter = (describe_stress(factor, group) for group in comparison.apart)
    return f"The groups differ: {life} is longer for {longer} than for {shorter}."


def mode_sentence(answer: Answer) -> str:
    limiting = max(answer.modes, key=lambda mode: mode.share)
    life = limiting.without.name
    unit = answer.fit.data.time_unit
    cured = sentence(f"With it designed out, {life}", limiting.without, unit)
    if math.isinf(limiting.without.estimate):
        cured = f"With it designed out, {life} would never be reached."
    return sentence_case(f"{limiting.mode} causes {share(limiting.share)} of the failures by {life}. {cured}")


def assumed_words(fit: Fit) -> str:
    shape, space = fit.model.weibull_shape, fit.space
    stated = []
    if shape is not None:
        stated.append("a constant failure rate" if shape == 1 else f"a Weibull shape of {number(shape)}")
    for name, value in fit.stated_model.fixed.items():
        mode, _, own_name = name.rpartition(".")
        if own_name == "activation_energy":
            stated.append(f"an activation energy of {value:g} eV" + (f" for {mode}" if mode else ""))
        elif len(space.parts) > 1:
            stated.append(f"{name} = {value:g}")
        elif shape is None or name not in space.parts[0].model.family.shape_names:
            title = space.title(name)
            stated.append(
                f"{name} = {value:g}" if title == name else f"{value:g} for the {title[0].lower()}{title[1:]}"
            )
    return listed(stated)


def _required_time(requirement: RequirementSpec, time_unit: str) -> str:
    unit = requirement.unit or time_unit
    return with_unit(requirement.life, unit.removesuffix("s") if requirement.life == 1 and len(unit) > 3 else unit)


def wanted_words(requirement: RequirementSpec, time_unit: str) -> str:
    """As the user stated it: `B10 at least 10 years`."""
    life = _required_time(requirement, time_unit)
    if requirement.unit == FIT:
        return f"at most {life}"
    if requirement.as_reliability:
        return f"{percent(1 - requirement.fraction)} reliable at {life}"
    return f"{life_name(requirement.fraction)} at least {life}"


def requirement_words(requirement: RequirementSpec, time_unit: str) -> str:
    return f"{wanted_words(requirement, time_unit)}, at {percent(requirement.confidence)} confidence"


def _margin(value: float, required: float) -> str:
    ratio = value / required
    if ratio >= 2:
        return f"{number(rounded(ratio), 3)} times what is required"
    gap = abs(ratio - 1)
    size = "under 1%" if gap < 0.01 else f"{gap:.0%}"
    side = "above" if ratio >= 1 else "short of"
    return f"{size} {side} what is required"


def verdict_look(verdict: Verdict, is_rejected: bool = False) -> str:
    """The result; or "doubted", for a pass under a model that the fit's warnings doubt, or that a check rejects."""
    return "doubted" if verdict.is_doubted or (is_rejected and verdict.result == "met") else verdict.result


def verdict_sentences(
    verdict: Verdict,
    requirement: RequirementSpec,
    unit: str,
    is_rejected: bool = False,
    reliability: float | None = None,
) -> list[str]:
    """The verdict, then its margin. `reliability` is as `Answer.deciding_reliability`."""
    look = verdict_look(verdict, is_rejected)
    words = {"met": "met", "doubted": "met, but in doubt", "not_met": "not met", "undecided": "undecided"}
    margin = _margin_sentence(verdict, requirement, unit, reliability)
    margin = f"{margin} {looks_sentence(verdict)}".strip()
    if look == "doubted":
        margin += (
            f" Don't rely on this pass until the {'warning' if verdict.is_doubted else 'failed check'} is settled."
        )
    return [f"Requirement {words[look]}: {requirement_words(requirement, unit)}.", margin]


def verdict_of(answer: Answer, is_rejected: bool = False) -> list[str]:
    """`verdict_sentences`; none without a verdict."""
    if not (answer.verdict and answer.requirement):
        return []
    unit = answer.fit.data.time_unit
    return verdict_sentences(answer.verdict, answer.requirement, unit, is_rejected, answer.deciding_reliability)


def _reliability_margin(verdict: Verdict, reliability: float, sure: str, time: str) -> str:
    """The limit is rounded outward, with the digits that keep it on its side of the requirement."""
    failing, is_upper = 1 - reliability, verdict.result == "not_met"
    candidates = [(rounded_down if is_upper else rounded_up)(failing, digits) for digits in range(2, 9)]
    shown = next((each for each in candidates if (each > verdict.p) == (failing > verdict.p)), failing)
    limit = f"{exactly(rounded(100 - 100 * shown, 12))}%"
    if is_upper:
        return f"Even the {sure} upper limit on the reliability after {time} is only {limit}."
    found = f"The {sure} lower limit on the reliability after {time} is {limit}"
    if verdict.result == "met":
        return f"{found}."
    if verdict.estimate is not None and verdict.estimate < verdict.life:
        return f"{found}. The estimate falls short too, but the data don't rule out {percent(1 - verdict.p)}."
    return f"{found}, so the data don't yet show {percent(1 - verdict.p)}."


def _margin_sentence(verdict: Verdict, requirement: RequirementSpec, unit: str, reliability: float | None) -> str:
    name = life_name(verdict.p)
    if requirement.as_reliability:
        name = f"the time for which {percent(1 - verdict.p)} survive"
    sure = percent(verdict.confidence) if verdict.planned_end is None else confidence_words(verdict.confidence_used)
    is_overruled = verdict.result == "undecided" and (verdict.probability or 0) >= verdict.confidence_used
    if is_overruled and verdict.lower is None:
        return "Only the default priors would show a pass, and they are not evidence. Give priors, or test further."
    if requirement.unit == FIT:
        most = requirement.life * verdict.life / verdict.lower if verdict.lower else math.inf
        return f"The {sure} upper limit on the failure rate is {with_unit(rounded_up(most), FIT)}."
    required = f" ({with_unit(verdict.life, unit)})" if requirement.unit not in ("", unit) else ""
    if reliability is not None:
        margin = _reliability_margin(verdict, reliability, sure, _required_time(requirement, unit))
    elif verdict.result == "not_met" and verdict.upper is not None:
        margin = f"Even the {sure} upper limit on {name}, {duration(rounded_up(verdict.upper), unit, 3)}, is "
        margin += f"{_margin(verdict.upper, verdict.life)}{required}."
    elif verdict.lower == math.inf:
        margin = f"With {sure} confidence, too few units can fail for {name} ever to be reached."
    elif verdict.lower is not None and verdict.lower > 0:
        margin = f"The {sure} lower limit on {name}, {duration(rounded_down(verdict.lower), unit, 3)}, is "
        margin += f"{_margin(verdict.lower, verdict.life)}{required}"
        margin += "." if verdict.result == "met" else ", but the data don't rule it out."
    elif (
        verdict.lower is None
        and verdict.estimate is None
        and not verdict.spending
        and verdict.method not in ("profile", "credible")
    ):
        margin = f"This method gives no lower limit on {name}. The interval method 'profile' may give one."
    else:
        margin = f"The data set no lower limit on {name}."
    if verdict.guarded and verdict.lower:
        margin += " The limit leaves out the default priors, which are not evidence."
    elif verdict.probability is not None and not is_overruled:
        margin += f" The probability that it is met is {share(verdict.probability)}."
    return margin


def method_note(fit: Fit, estimate: Estimate) -> str:
    """Names the interval, and says where the evidence for it ends."""
    if fit.is_bayesian:
        return (
            "Posterior median with equal-tailed credible limits, by "
            f"{'MCMC' if fit.method == 'mcmc' else 'Laplace approximation'}."
        )
    if estimate.lower is None:
        return ""
    method = limit_method(estimate.method)
    beyond = beyond_calibration(fit.observed) if method is R_STAR else []
    uncovered = f". That evidence does not cover {' or '.join(beyond)}" if beyond else ""
    return f"Limits by the {method.title} method, {method.caveat}{uncovered}."


@singledispatch
def beyond_calibration(observed: object) -> list[str]:
    """The ways in which a test differs from those in which the r* limits were checked."""
    return ["this kind of test"]


@beyond_calibration.register
def _lives_beyond_calibration(observed: FailureTimes) -> list[str]:
    parts = observed.space.parts
    fewest = min(map(observed.failures_by, parts)) / math.prod(map(len, observed.model.groups.values()))
    each = " a group or mode" if len(parts) > 1 or observed.model.factors else ""
    gaps = {f"fewer than {CALIBRATED_FROM} failures{each}": fewest < CALIBRATED_FROM}
    for model in observed.model.parts.values():
        gaps[f"the {model.family.title} distribution"] = model.distribution not in CALIBRATED_DISTRIBUTIONS
        if not model.stresses:
            gaps["a model with no stress"] = True
        elif len(model.measured) != 1 or model.acts_on != "scale" or model.squares or model.interactions:
            gaps["this stress model"] = True
        if model.has_weak_fraction:
            gaps["a weak fraction"] = True
    gaps["late entry"] = observed.data.entry is not None
    return [gap for gap, applies in gaps.items() if applies]


@singledispatch
def data_sentence(data: Observations) -> str:
    """How much was observed. Each kind of test registers its own."""
    return f"{counted(data.units, 'unit')} were observed."


@data_sentence.register
def _life_data_sentence(data: LifeData) -> str:
    levels = len(data.level_rows)
    if not data.profiles:
        where = f"at {counted(levels, 'level')}"
    elif levels == len(data.profiles):
        where = f"under {counted(levels, 'stress profile')}"
    else:
        where = f"in {counted(levels, 'group')}"
    if data.each_mode:
        return f"{counted(data.units, 'row')}, one for each unit and failure mode: {data.failures:,} are failures."
    late = f" {data.count @ (data.entry_ages > 0):,.0f} entered late." if data.entry is not None else ""
    outcome = f"{data.failures:,} failed and {data.units - data.failures:,} survived"
    return f"{counted(data.units, 'unit')} {where}: {outcome}.{late}"


@singledispatch
def tested_sentence(data: Observations) -> str:
    """What was tested, for a reader who has not seen the data."""
    return data_sentence(data)


@tested_sentence.register
def _tested_lives_sentence(data: LifeData) -> str:
    if data.each_mode:
        return data_sentence(data)
    count = len(data.level_rows)
    longest = duration(float(data.last_seen.max()), data.time_unit, 4)
    labels = [data.profile_of_level(level).label for level in (range(count) if count <= 4 else (0, count - 1))]
    where = f" at {listed(labels)}" if count <= 4 else f" at {count:,} levels, from {labels[0]} to {labels[1]}"
    return (
        f"{counted(data.units, 'unit')} were tested{where if data.stresses else ''}, for up to {longest}. "
        f"{data.failures:,} failed and {data.units - data.failures:,} survived."
    )


@singledispatch
def fitted_sentence(observed: object, fit: Fit) -> str:
    """What a kind of test has to say beside the parameters."""
    return ""


beyond_calibration.register(Degradation, degradation.beyond_calibration)
data_sentence.register(DegradationData, degradation.data_sentence)
tested_sentence.register(DegradationData, degradation.tested_sentence)
fitted_sentence.register(Degradation, degradation.fitted_sentence)


def scheme_sentence(data: LifeData) -> str:
    if len(data.level_rows) > _MOST_LEVELS_TO_DESCRIBE:
        return "Censoring: there are too many levels to describe."
    return (
        f"Censoring ({'as given' if data.scheme else 'inferred'}): "
        f"{scheme_of(data).describe([level.label for level in data.levels])}."
    )
