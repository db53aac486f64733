"""Plans and stopping times in plain sentences, the same on the page, in the terminal and in the report."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from altcore.data.profile import Profile
from altcore.data.use import stress_label
from altcore.estimator_trials.experiment import STUDY_METHODS
from altcore.inference.limits.methods import METHODS
from altcore.inference.limits.wald import Z95
from altcore.models.quantities import life_name
from altcore.planning.demonstration import Demonstration
from altcore.planning.plan import Plan
from altcore.planning.rehearsal import Rehearsal
from altcore.planning.review import Relaxation
from altcore.planning.stopping.choices import Choice
from altcore.planning.stopping.surface import Surface
from altcore.report.following import confidence_words
from altcore.report.sentences import place, requirement_words
from altcore.study.plan_specs import StopSpec
from altcore.study.planning_context import PlanningContext
from altcore.study.specs import DesignSpec
from altcore.study.stopping import EVEN, LIKELY, Stopping
from altcore.wording import (
    chance,
    counted,
    duration,
    listed,
    number,
    percent,
    rounded,
    rounded_down,
    rounded_up,
    share,
    with_unit,
)

if TYPE_CHECKING:
    from altcore.planning.assurance import Chances

BY_THEORY = "These are large-sample figures, which are rough in a small test."
_WIDEST_USEFUL_FACTOR = 1000
_MOST_LEVELS_IN_A_SENTENCE = 4


def _span(value: float, unit: str, digits: int = 6) -> str:
    """A length of time. Alone in a sentence, a bare number would not read as one."""
    return duration(value, unit or "time units", digits)


def product_sentence(context: PlanningContext) -> str:
    """What product a result is for, and where what is known of it comes from."""
    source = "guesses"
    if context.posterior:
        data = context.posterior.data
        source = f"its data ({counted(data.units, 'unit')}, {counted(data.events, data.event)})"
        if not context.posterior.stands_in:
            source += " and your priors" if context.posterior.priors else " and the default priors"
    use = f"; use at {stress_label(context.use)}" if context.use else ""
    return f"{context.name}. {context.model.title}{use}; known from {source}."


def levels_words(design: DesignSpec) -> str:
    groups = zip(*design.groups())
    places = [(units, level.label if isinstance(level, Profile) else stress_label(level)) for level, units in groups]
    if design.levels == [{}]:
        return counted(places[0][0], "unit")
    parts = [f"{units:,}{' units' if i == 0 else ''} at {label}" for i, (units, label) in enumerate(places)]
    return "; ".join(parts) if any("," in label for _, label in places) else listed(parts)


def plan_sentence(context: PlanningContext) -> str:
    """What to run."""
    levels = context.levels
    unit = context.time_unit
    low, high = context.plan.duration_range
    length = f" for {'up to ' * (len(set(levels.durations)) > 1)}{_span(high, unit)}" if low == high else ""
    if not levels.change_times and len(levels.levels) > _MOST_LEVELS_IN_A_SENTENCE:
        return f"Test {counted(sum(levels.units), 'unit')}{length}, at the {len(levels.levels)} levels in the table."
    if not levels.change_times:
        return f"Test {levels_words(levels)}{length}."
    steps = [
        f"{stress_label(level)} from {with_unit(time, unit)}"
        for level, time in zip(levels.levels[1:], levels.change_times)
    ]
    return f"Test {counted(sum(levels.units), 'unit')}{length}: {stress_label(levels.levels[0])}, then {listed(steps)}."


def plan_summary(context: PlanningContext, chances: "Chances | None") -> list[str]:
    plan, (low, high) = context.plan, context.plan.duration_range
    found = [plan_sentence(context), f"{plan.sentence()}."]
    if (unlucky := context.unlucky_factor) is not None:
        known = precision_words(plan.typical.standard_error**2, True, context.time_unit)
        found[1] = f"In a typical test, {life_name(context.product.percentile)} at use is {known} (95% limits)."
        found[1] += f" {unlucky_sentence((math.log(unlucky) / Z95) ** 2, True, context.time_unit)}"
    if low != high:
        found.append(duration_sentence(plan, context.time_unit))
    return found + ([chances_sentence(chances, context)] if chances else [])


def target_words(context: PlanningContext) -> str:
    if requirement := context.product.requirement:
        return requirement_words(requirement, context.time_unit)
    return f"{life_name(context.product.percentile)} life, with no requirement set"


def pooling_words(context: PlanningContext) -> str:
    if not context.test.pooled:
        return "analysed alone"
    return "pooled with the data so far" if context.posterior else "with the guessed ranges counted as evidence"


def subject(stopping: Stopping) -> str:
    """The test and the target that a search is for."""
    context, surface = stopping.context, stopping.surface
    if surface.is_by_theory:
        return f"Test: further readings. Target: {target_words(context)}."
    if not isinstance(stopping.search, StopSpec):
        return f"Test: the {counted(surface.units, 'unit')} still running. Target: {target_words(context)}."
    where = "" if stopping.search.where == "use" else f", at the {stopping.search.where} stress"
    return f"Test: {levels_words(context.levels)}, {pooling_words(context)}. Target: {target_words(context)}{where}."


def _is_useful(variance: float, log_scale: bool) -> bool:
    return Z95 * variance**0.5 < (math.log(_WIDEST_USEFUL_FACTOR) if log_scale else math.inf)


def _width_words(variance: float, log_scale: bool, unit: str) -> str:
    spread = Z95 * variance**0.5
    if not log_scale:
        return f"± {with_unit(rounded(spread), unit)}"
    factor = math.exp(spread)
    return f"a factor of {number(rounded(factor, 3 if factor < 3 else 2))}"


def precision_words(variance: float, log_scale: bool, unit: str) -> str:
    if not _is_useful(variance, log_scale):
        return "still without useful limits"
    return f"known within {_width_words(variance, log_scale, unit)}"


def unlucky_sentence(variance: float, log_scale: bool, unit: str) -> str:
    if not _is_useful(variance, log_scale):
        return "At least one test in ten gives no useful limits."
    return f"One test in ten does worse than {_width_words(variance, log_scale, unit)}."


def rule_words(stopping: Stopping, choice: Choice, digits: int = 3) -> str:
    """When to stop, as it would follow the word "Stop"."""
    unit, parts = stopping.context.time_unit, []
    if stopping.surface.is_running:
        return f"after another {_span(choice.stop['time'], unit, digits)}"
    for name, value in choice.stop.items():
        kind, _, level = name.partition("_")
        when = f"at failure {value:.0f}" if kind == "failures" else f"at {_span(value, unit, digits)}"
        parts.append(f"{when} for {level_labels(stopping)[int(level) - 1]}" if level.isdigit() else when)
    return (
        f"{' or '.join(parts)}, whichever comes first" if stopping.surface.search == "hybrid" else ", and ".join(parts)
    )


def level_labels(stopping: Stopping) -> list[str]:
    return [] if stopping.surface.is_running else [stress_label(level) for level in stopping.context.levels.levels]


def _failures_words(expected: float, is_running: bool) -> str:
    count = f"{expected:.0f}" if expected >= 1.5 else number(rounded(expected, 1))
    return f"{count} {'more ' if is_running else ''}{'failure' if count == '1' else 'failures'}"


def outlook_sentence(stopping: Stopping, choice: Choice) -> str:
    """What one stop would bring. It describes, and recommends nothing."""
    surface, unit = stopping.surface, stopping.context.time_unit
    if surface.is_running:
        opening = f"Another {_span(choice.stop['time'], unit, 3)}"
    elif surface.search == "time":
        opening = f"A test of {_span(choice.stop['time'], unit, 3)}"
    else:
        opening = (
            f"{'Changing the stress' if surface.search == 'change_time' else 'Stopping'} {rule_words(stopping, choice)}"
        )
    parts = [] if surface.is_by_theory else [f"expect {_failures_words(choice.expected_failures, surface.is_running)}"]
    if any(name.startswith("failures") for name in choice.stop):
        parts[0] += f" in about {_span(choice.expected_duration, unit, 2)}"
    life = life_name(stopping.context.product.percentile)
    parts.append(f"{life} typically {precision_words(choice.typical_variance, surface.log_scale, unit)}")
    if choice.chance_of_pass is not None and choice.chance_of_fail is not None:
        parts.append(f"{chance(choice.chance_of_pass)} chance of passing and {share(choice.chance_of_fail)} of failing")
    return f"{opening}: {', '.join(parts)}."


def outlook_sentences(stopping: Stopping, choice: Choice) -> list[str]:
    """What one stop would bring, with the unlucky test beside the typical one if that is of any use."""
    surface, found = stopping.surface, [outlook_sentence(stopping, choice)]
    if _is_useful(choice.typical_variance, surface.log_scale):
        found.append(unlucky_sentence(choice.unlucky_variance, surface.log_scale, surface.time_unit))
    if "confidence_needed" in surface.table:
        needed = surface.at(stopping.position_of(choice)).near["confidence_needed"].iloc[0]
        found[-1] += f" As your next look, this stop would need {confidence_words(needed)} confidence."
        end, posterior = stopping.context.product.analysis.log.planned_end, stopping.context.posterior
        if end is not None and posterior and posterior.observed.age + choice.stop["time"] > end:
            found[-1] += " It lies past the planned end: move that end before the test gets there."
    return found


def _goal_words(stopping: Stopping, best: Choice) -> str:
    search, unit = stopping.search, stopping.context.time_unit
    by_what = "in a typical test" if search.typical else "on average"
    if search.question == "chance":
        wanted = "passing" if search.outcome == "pass" else "a verdict"
        return f"the earliest stop with {chance(search.target_chance or 0.0)} chance of {wanted}"
    if search.question == "factor":
        return f"the earliest stop that reaches a factor of {search.target_factor:g} {by_what}"
    if search.question == "target":
        return f"the earliest stop that reaches a variance of {search.target_variance:.3g} {by_what}"
    if search.question == "budget":
        limits = [_span(search.budget_time, unit)] if search.budget_time is not None else []
        limits += [f"a budget of {number(search.budget_money)}"] if search.budget_money is not None else []
        return f"the most precise test within {listed(limits)}"
    return f"the best value, at a cost of {number(rounded(best.cost or 0.0, 3))}"


def best_sentence(stopping: Stopping) -> str:
    """The answer to the user's goal; empty without one."""
    if (best := stopping.best) is None:
        return stopping.out_of_reach
    rule = rule_words(stopping, best)
    if best.gain is not None and best.gain <= 0 and not stopping.search.costs.get("per_variance"):
        advice = "Stop now" if stopping.surface.is_running else "This test is not worth running"
        return f"{advice}: at these prices every stop costs more than it is worth. The least loss is {rule}."
    verb = "Change the stress" if stopping.surface.search == "change_time" else "Stop"
    words = f"{verb} {rule}: {_goal_words(stopping, best)}."
    if best.mc_error > best.expected_variance / 5 and stopping.search.question != "chance":
        words += " The simulation's error is too large to rely on this stop. Simulate more tests, or narrow the prior."
    return words


def _out_of_reach(stopping: Stopping, wanted: float) -> str:
    """What would give this chance of a verdict, where no stop does."""
    surface = stopping.surface
    if (units := surface.units_for(wanted, "verdict")) is None:
        return "More units would not do it either: life lies too near the requirement. Review that, or the product."
    return f"It would take roughly {units:,} units on test in place of {surface.units:,}."


def choice_sentences(stopping: Stopping) -> list[str]:
    """When a verdict becomes an even chance, and when likely; or that no stop will do, and what would."""
    if not stopping.choices:
        return []
    even, likely = stopping.choices[EVEN], stopping.choices[LIKELY]
    surface = stopping.surface
    longest = _span(float(surface.path["expected_duration"].max()), surface.time_unit, 2)
    within = f"within {'another ' if surface.is_running else ''}{longest}"
    if even is None:
        return [f"No stop {within} gives even a 50% chance of a verdict.", _out_of_reach(stopping, EVEN)]
    first = f"A verdict becomes an even chance {rule_words(stopping, even, 2)}"
    if likely is None:
        return [f"{first}.", f"No stop {within} makes it likely ({percent(LIKELY)}). {_out_of_reach(stopping, LIKELY)}"]
    if likely.stop == even.stop:
        return [f"A verdict is likely ({percent(LIKELY)} or more) {rule_words(stopping, likely, 2)}."]
    return [f"{first}, and likely ({percent(LIKELY)}) {rule_words(stopping, likely, 2)}."]


def lead_sentences(stopping: Stopping) -> list[str]:
    """The best stop if there is a goal, else the choices if there is a requirement; then the stop being looked at."""
    best = best_sentence(stopping)
    return [*([best] if best else choice_sentences(stopping)), *outlook_sentences(stopping, stopping.viewed)]


def decided_sentence(stopping: Stopping) -> str:
    """Says that today's verdict is in; empty while the requirement is undecided."""
    surface = stopping.surface
    if surface.verdict_now in (None, "undecided"):
        return ""
    source = "The test so far has already decided" if surface.is_running else "What is known already decides it"
    result = "met" if surface.verdict_now == "met" else "not met"
    return f"{source}: the requirement is {result}. More testing can only confirm or unsettle that."


def now_sentence(surface: Surface) -> str:
    unit = surface.time_unit
    if math.isnan(surface.life):
        words = f"Today the data give no estimate of {surface.life_name}"
    else:
        known = precision_words(surface.typical_today, surface.log_scale, unit)
        words = f"Today {surface.life_name} is about {_span(surface.life, unit, 2)}, {known}"
        if surface.probability_met is not None and (surface.is_bayesian or not surface.pooled):
            words += f", with {chance(surface.probability_met)} chance that it meets the requirement"
    if surface.verdict_now == "undecided" and surface.pooled:
        words += "; the requirement is undecided"
    if not math.isfinite(surface.typical_floor):
        return f"{words}."
    at_best = precision_words(surface.typical_floor, surface.log_scale, unit)
    return f"{words}. Running every unit to failure would leave it {at_best}."


def method_sentence(stopping: Stopping) -> str:
    surface, choice = stopping.computed, stopping.computed.at(stopping.position)
    if surface.is_by_theory:
        return BY_THEORY
    if surface.is_preview:
        return "A quick large-sample preview, which the full search replaces."
    life = f"{'ln ' if surface.log_scale else ''}{life_name(stopping.context.product.percentile)}"
    words = f"From {surface.tests:,} simulated tests with seed {stopping.search.seed}."
    if surface.life_requirement:
        judge = "its posterior" if surface.is_bayesian else "the likelihood limits of its fit"
        error = 100 * choice.near["chance_mc_error"].median()
        words += f" Each is judged as the real one will be, by {judge}; the chances are good to ± {error:.1f} points."
    return (
        f"{words} At this stop the expected posterior variance of {life}, a mean that unlucky tests weigh on, is "
        f"{number(choice.expected_variance, 3)} ± {number(choice.mc_error, 2)} (Monte Carlo error), against "
        f"{number(surface.prior_variance, 3)} today."
    )


def chances_sentence(chances: "Chances", context: PlanningContext) -> str:
    return (
        f"It has {chance(chances.chance_of_pass)} chance of passing and {share(chances.chance_of_fail)} of failing "
        f"({target_words(context)})."
    )


def rounding_sentence(plan: Plan) -> str:
    """What rounding the stresses costs; empty if they were not rounded."""
    if plan.unrounded is None:
        return ""
    loss = 1 - plan.efficiency(plan.unrounded)
    if loss < 0.005:
        return "Rounding the stresses costs next to no precision."
    exact = number(plan.unrounded.typical.precision_factor, 3)
    return f"Rounding the stresses costs as much as {loss:.0%} of the units: unrounded, the factor is {exact}."


def _factor_words(factor: float) -> str:
    return (
        _width_words((math.log(factor) / Z95) ** 2, True, "") if factor < _WIDEST_USEFUL_FACTOR else "no useful limits"
    )


def review_sentences(plan: Plan) -> list[str]:
    """What the plan costs against the optimum, and how it fares if life has the other distribution."""
    review, found = plan.review, []
    if review.efficiency is not None and review.optimum_factor and review.efficiency < 0.98:
        within = " within your limits" if plan.problem.laboratory.is_limited else ""
        found.append(
            f"The most precise plan{within} would give {_factor_words(review.optimum_factor)}, or match this one with "
            f"{1 - review.efficiency:.0%} fewer units, but only if the model is right."
        )
    if review.unlimited_factor and review.optimum_factor and review.unlimited_factor < 0.99 * review.optimum_factor:
        found.append(f"With chambers and sockets to spare, the best gives {_factor_words(review.unlimited_factor)}.")
    if review.other_factor and review.alone_factor and abs(math.log(review.other_factor / review.alone_factor)) > 0.02:
        names = ["lognormal", "Weibull"]
        other, own = names if review.other_distribution == "lognormal" else names[::-1]
        alone = ", analysed alone," if np.any(plan.problem.assumed.precision) else ""
        found.append(
            f"If life is {other} rather than {own}, this test{alone} gives {_factor_words(review.other_factor)} in "
            f"place of {_factor_words(review.alone_factor).removeprefix('a factor of ')}."
        )
    return found


def relaxation_words(relaxation: Relaxation, unit: str) -> str:
    """As an action, with what it brings."""
    name, changes = relaxation.limit, relaxation.changes
    if name == "duration":
        action = f"run for {_span(changes[name], unit)}"
    elif name in changes:
        action = f"use {changes[name]:,} {name}{' a chamber' * (name == 'sockets')}"
    else:
        action = f"allow {stress_label({name: changes['highest'][name]})}, if that brings no new failure mode"
    known = precision_words((math.log(relaxation.factor) / Z95) ** 2, True, unit)
    return f"{action} (life {known})"


def relaxing_sentences(relaxations: Sequence[Relaxation], unit: str) -> list[str]:
    if not relaxations:
        return []
    first, *others = (relaxation_words(each, unit) for each in relaxations[:2])
    words = f"No plan within these limits is of much use. Relax first: {first}."
    return [words + "".join(f" Or else {each}." for each in others)]


def duration_sentence(plan: Plan, unit: str) -> str:
    low, high = plan.duration_range
    return (
        f"Expect it to run for {_span(plan.expected_duration, unit, 2)}; 90% of such tests take "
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
    failures = f"at most {counted(allowed, 'failure')}" if allowed else "no failures"
    long_enough = rounded_up(test.duration, max(4, len(f"{test.duration:.0f}")) if test.duration < 1e9 else 4)
    length = with_unit(long_enough, unit) + (" (rounded up)" if long_enough > test.duration else "")
    return (
        f"Test {test.units:,} units for {length}{where}. With {failures}, that shows {shown} with "
        f"{percent(rounded_down(test.achieved_confidence))} confidence."
    )


def is_life(quantity: str) -> bool:
    """Whether a simulated quantity is a percentile or the mean life."""
    return bool(re.fullmatch(r"B[\d.e-]+|mean life", quantity))


def simulation_sentences(table: pd.DataFrame, level: float, quantity: str = "") -> list[str]:
    """How often the limits held in the smallest test: on `quantity`, or else the first life or parameter."""
    names = list(table["quantity"].unique())
    quantity = quantity or next(filter(is_life, names), names[0])
    fewest = table["units"].min()
    rows = table[(table["quantity"] == quantity) & (table["units"] == fewest)].dropna(subset="coverage")
    opening = f"With {counted(fewest, 'unit')}"
    if rows.empty:
        return [f"{opening}, no simulated test gave limits on {quantity}."]
    titles = STUDY_METHODS | METHODS
    first, *others = rows.to_dict("records")
    method = f"That is for {titles[first['method']]} limits"
    compared = [f"; for {titles[row['method']]} limits it is {row['coverage']:.1%}" for row in others]
    found = [
        f"{opening}, the {percent(level)} limits held the true {quantity} in {first['coverage']:.1%} of tests.",
        f"{method}{''.join(compared)}.",
    ]
    if (without_limits := rows["no_limits"].max()) >= 0.01:
        found.append(f"Tests that gave no limits are left out: up to {share(without_limits)}.")
    return found
