"""Answers in plain sentences, the same on the page, in the terminal and in the report."""

import math
from collections.abc import Sequence
from typing import Any

from altcore.data.censoring import scheme_of
from altcore.data.life import LifeData
from altcore.data.names import split_unit
from altcore.data.profile import stress_label
from altcore.inference.fit import Fit
from altcore.inference.limits import BOOTSTRAPS, METHODS
from altcore.inference.results import Estimate
from altcore.models.model import Model
from altcore.models.quantities import life_name
from altcore.planning.demonstration import Demonstration
from altcore.planning.plan import Z95, Plan
from altcore.planning.rehearsal import Rehearsal
from altcore.planning.stopping.surface import Choice, Surface
from altcore.wording import number, percent, probability, rounded, time_title, with_unit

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


def requirement_sentence(posterior: Any, fraction: float, required: float) -> str:
    chance = posterior.probability_exceeds(fraction, required)
    odds = "over 99.9%" if chance > 0.999 else "under 0.1%" if chance < 0.001 else f"{chance:.1%}"
    return (
        f"The probability that {life_name(fraction)} life exceeds {with_unit(required, posterior.data.time_unit)} is "
        f"{odds}."
    )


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


def variance_words(variance: float, log_scale: bool, unit: str) -> str:
    spread = Z95 * variance**0.5
    if not log_scale:
        return f"± {with_unit(spread, unit)}"
    return f"a factor of {number(math.exp(spread), 3)}" if spread < 14 else "no useful bounds"


def stop_sentence(surface: Surface, choice: Choice, unit: str, labels: Sequence[str]) -> str:
    def one(name: str, value: float) -> str:
        kind, _, level = name.partition("_")
        when = (
            f"at failure {value:.0f}"
            if kind == "failures"
            else f"at {'time ' * (not unit)}{number(value, 3)} {unit}".strip()
        )
        return f"{when} for {labels[int(level) - 1]}" if level.isdigit() else when

    parts = [one(name, value) for name, value in choice.stop.items()]
    rule = f"{' or '.join(parts)}, whichever comes first" if surface.search == "hybrid" else ", and ".join(parts)
    return f"{'Change the stress' if surface.search == 'change_time' else 'Stop'} {rule}."


def choice_sentence(choice: Choice, quantile: float, log_scale: bool, unit: str, typical: bool) -> str:
    cost = "" if choice.cost is None else f", at a cost of {number(choice.cost)}"
    rough = choice.mc_error > choice.expected_variance / 5
    return (
        f"{'A typical test takes' if typical else 'Expect'} {with_unit(choice.expected_duration, unit)} and "
        f"{choice.expected_failures:.1f} failures{cost}. {life_name(quantile)} is then known to within "
        f"{variance_words(choice.expected_variance, log_scale, unit)}: a posterior variance of "
        f"{number(choice.expected_variance, 3)} ± {number(choice.mc_error, 2)} (Monte Carlo error)."
        + " That error is too large to rely on this stop. Simulate more tests, or narrow the prior."
        * rough
    )


def duration_sentence(plan: Plan, unit: str) -> str:
    low, high = plan.duration_range
    if low == high:
        return f"It runs for {with_unit(high, unit)}."
    return (
        f"Expect it to run for {with_unit(rounded(plan.expected_duration), unit)}; 90% of such tests take "
        f"{number(rounded(low))} to {with_unit(rounded(high), unit)}."
    )


def rehearsal_sentence(rehearsal: Rehearsal) -> str:
    low, high = rehearsal.central_range
    return (
        f"Of {rehearsal.runs:,} simulated tests, {rehearsal.no_estimate:.1%} gave no estimate. In the rest, 95% of "
        f"estimates lay between {number(low, 2)} and {number(high, 2)} times the truth. The spread of the log "
        f"estimate was {number(rehearsal.sd, 3)}, where the large-sample formula promises "
        f"{number(rehearsal.large_sample_sd, 3)}."
    )


def demonstration_sentence(test: Demonstration, unit: str) -> str:
    need, allowed = test.requirement, test.failures_allowed
    shown = (
        f"a mean life of {with_unit(need.time, unit)}"
        if need.reliability is None
        else f"{percent(need.reliability)} reliability at {with_unit(need.time, unit)}"
    )
    where = place(need.model.named(need.model.stress_vector(need.test)))
    return (
        f"Test {test.units:,} units for {with_unit(test.duration, unit)}{where}. With "
        f"{f'at most {allowed}' if allowed else 'no'} failure{'s' * (allowed != 1)}, that shows {shown} with "
        f"{percent(round(test.achieved_confidence, 3))} confidence."
    )
