"""Answers in plain sentences, the same on the page, in the terminal and in the report."""

from altcore.data.censoring import scheme_of
from altcore.data.life import LifeData
from altcore.data.names import split_unit
from altcore.data.profile import stress_label
from altcore.inference.fit import Fit
from altcore.inference.limits import BOOTSTRAPS, METHODS
from altcore.inference.results import Estimate
from altcore.inference.verdict import Verdict
from altcore.models.model import Model
from altcore.models.quantities import life_name
from altcore.study.specs import RequirementSpec
from altcore.wording import duration, number, percent, probability, rounded, share, time_title, with_unit

CALIBRATED_DISTRIBUTIONS, CALIBRATED_FROM = ("weibull", "lognormal", "birnbaum_saunders"), 15
_MOST_LEVELS_TO_DESCRIBE = 300


def value_text(estimate: Estimate, value: float | None) -> str:
    return probability(value) if estimate.name.startswith(("reliability", "cdf")) else number(value)


def limit_texts(estimate: Estimate) -> tuple[str, str]:
    lower = "open" if estimate.lower_open else value_text(estimate, estimate.lower)
    upper = "open" if estimate.upper_open else value_text(estimate, estimate.upper)
    return "" if estimate.sides == "upper" else lower, "" if estimate.sides == "lower" else upper


def sentence(subject: str, estimate: Estimate, unit: str = "") -> str:
    if not estimate.determined:
        found = f"{subject} can't be estimated from these data"
    else:
        found = f"{subject} is {value_text(estimate, estimate.estimate)} {unit}".strip()
    if estimate.lower is None or estimate.upper is None:
        return found + (", with no limits that the data can support." if estimate.determined else ".")
    kind = f"{percent(estimate.level)}{' credible' * (estimate.method == 'credible')}"
    lower, upper = limit_texts(estimate)
    if estimate.lower_open and estimate.upper_open:
        return f"{found}, but the data set no {kind} limit{' on either side' * (estimate.sides == 'two')}."
    if estimate.sides != "two":
        return f"{found}, {kind} {estimate.sides} limit {lower or upper} {unit}".strip() + "."
    if estimate.lower_open or estimate.upper_open:
        side = (
            f"from {lower} {unit}".strip() + " up (the upper is open)"
            if estimate.upper_open
            else f"up to {upper} {unit}".strip() + " (the lower is open)"
        )
        return f"{found}, {kind} limits {side}."
    return f"{found}, {kind} limits {lower} to {upper} {unit}".strip() + "."


def place(stress: dict[str, float] | None) -> str:
    return f" at {stress_label(stress)}" if stress else ""


def life_title(fraction: float, unit: str, where: str = "") -> str:
    return time_title(unit, f"{life_name(fraction)} life{where}")


def life_sentence(fit: Fit, estimate: Estimate) -> str:
    return sentence(f"{estimate.name} life{place(fit.use)}", estimate, fit.data.time_unit)


def requirement_words(requirement: RequirementSpec, time_unit: str) -> str:
    """As the user stated it: `B10 at least 10 years, at 90% confidence`."""
    unit = requirement.unit or time_unit
    life = with_unit(requirement.life, unit.removesuffix("s") if requirement.life == 1 and len(unit) > 3 else unit)
    if requirement.as_reliability:
        wanted = f"{percent(1 - requirement.fraction)} reliable at {life}"
    else:
        wanted = f"{life_name(requirement.fraction)} at least {life}"
    return f"{wanted}, at {percent(requirement.confidence)} confidence"


def _margin(value: float, required: float) -> str:
    ratio = value / required
    if ratio >= 2:
        return f"{number(rounded(ratio), 3)} times what is required"
    gap = abs(ratio - 1)
    return f"{'under 1%' if gap < 0.01 else f'{gap:.0%}'} {'above' if ratio >= 1 else 'short of'} what is required"


def verdict_sentences(verdict: Verdict, requirement: RequirementSpec, unit: str) -> list[str]:
    """The verdict, then its margin."""
    opening = {"met": "Requirement met", "not_met": "Requirement not met", "undecided": "Requirement undecided"}
    name, sure = life_name(verdict.p), percent(verdict.confidence)
    required = f" ({with_unit(verdict.life, unit)})" if requirement.unit not in ("", unit) else ""
    if verdict.result == "not_met" and verdict.upper is not None:
        margin = f"Even the {sure} upper limit on {name}, {duration(verdict.upper, unit, 3)}, is "
        margin += f"{_margin(verdict.upper, verdict.life)}{required}."
    elif verdict.lower is not None and verdict.lower > 0:
        margin = f"The {sure} lower limit on {name}, {duration(verdict.lower, unit, 3)}, is "
        margin += f"{_margin(verdict.lower, verdict.life)}{required}"
        margin += "." if verdict.result == "met" else ", but the data don't rule it out."
    else:
        margin = f"The data set no lower limit on {name}."
    if verdict.probability is not None:
        margin += f" The probability that it is met is {share(verdict.probability)}."
    return [f"{opening[verdict.result]}: {requirement_words(requirement, unit)}.", margin]


def method_note(fit: Fit, estimate: Estimate) -> str:
    """Names the interval, and says where the evidence for it ends."""
    if fit.method != "mle":
        return (
            "Posterior median with equal-tailed credible limits, by "
            f"{'MCMC' if fit.method == 'mcmc' else 'Laplace approximation'}."
        )
    if estimate.lower is None:
        return ""
    named = f"Limits by the {METHODS[estimate.method]} method."
    if estimate.method == "wald":
        return f"{named} In small tests it often misses more on one side than it should."
    if estimate.method in BOOTSTRAPS:
        return (
            f"{named} It is accurate in large tests. With 15 to 30 failures, simulated 95% limits missed up to 14% "
            "of the time on one side; the default method is safer."
        )
    if estimate.method != "r-star":
        return (
            f"{named} It is accurate in large tests; with few failures, or a poorly determined model, one side can "
            "miss more than it should."
        )
    beyond = [f"fewer than {CALIBRATED_FROM} failures"] * (fit.data.failures < CALIBRATED_FROM)
    beyond += [f"the {fit.model.family.title} distribution"] * (fit.model.distribution not in CALIBRATED_DISTRIBUTIONS)
    beyond += ["this stress model"] * (len(fit.model.stresses) != 1 or fit.model.acts_on != "scale")
    evidence = (
        "In simulations of B10 for Weibull, lognormal and Birnbaum-Saunders tests with one stress and "
        f"{CALIBRATED_FROM} or more failures, its 95% limits missed about 2.5% of the time on each side."
    )
    return f"{named} {evidence}" + (f" That evidence doesn't cover {' or '.join(beyond)}." if beyond else "")


def data_sentence(data: LifeData) -> str:
    levels = len(data.level_rows)
    kind = (
        "under {} stress profile"
        if data.profiles and levels == len(data.profiles)
        else "in {} group"
        if data.profiles
        else "at {} level"
    )
    return (
        f"{data.units:,} units {kind.format(f'{levels:,}')}{'s' * (levels != 1)}: {data.failures:,} failed and "
        f"{data.units - data.failures:,} survived."
    )


def scheme_sentence(data: LifeData) -> str:
    if len(data.level_rows) > _MOST_LEVELS_TO_DESCRIBE:
        return "Censoring: there are too many levels to describe."
    return (
        f"Censoring ({'as given' if data.scheme else 'inferred'}): "
        f"{scheme_of(data).describe([level.label for level in data.levels])}."
    )


def relation_formula(model: Model) -> str:
    """In LaTeX. Stresses are numbered, as their names are the user's text."""
    target = {"scale": r"\text{scale}", "hazard": r"\frac{h(t)}{h_0(t)}"}.get(
        model.acts_on, rf"\text{{{model.acts_on}}}"
    )
    terms, position = (
        [r"\text{intercept}"] * (model.acts_on != "hazard"),
        {name: i for i, name in enumerate(model.stresses, 1)},
    )
    offset = r" + \ln T" if model.acts_on_rate else r" - \ln T"
    terms += [
        rf"\text{{slope}}_{i}\,{r.formula}" + (offset if r.offset else "")
        for i, r in enumerate(model.relations.values(), 1)
    ]
    terms += [
        rf"\text{{slope}}_{{{position[a]}{position[b]}}}\,x_{position[a]} x_{position[b]}"
        for a, b in model.interactions
    ]
    return rf"\ln {target} = " + " + ".join(terms)


def assumptions(model: Model, data: LifeData) -> list[str]:
    effect = (
        "multiplies the hazard"
        if model.acts_on == "hazard"
        else "only speeds up time, leaving the shape alone"
        if model.scales_time
        else f"changes {model.acts_on} alone"
    )
    found = [f"Life follows the {model.family.title} distribution. {model.family.description}"]
    found += [
        f"{split_unit(name)[0]}: the {relation.title} relation holds from the test down to use. {relation.description}"
        for name, relation in model.relations.items()
    ]
    found += [f"Stress {effect}, and brings no new failure mode."] * bool(model.stresses)
    found += ["A survivor of a stress change goes on from the same fraction failed (cumulative exposure)."] * bool(
        data.profiles
    )
    found += [f"{name} is fixed at {value:g}, as if known exactly." for name, value in model.fixed.items()]
    return [*found, "Units fail independently, and being taken off test says nothing about a unit's remaining life."]
