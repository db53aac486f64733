"""The sections of a report that are about the next test."""

from collections.abc import Iterator

import pandas as pd
import plotly.graph_objects as go

from altcore.data.use import stress_label
from altcore.planning.demonstration import Demonstration
from altcore.planning.plan import Plan
from altcore.planning.stopping.choices import Costs
from altcore.plots.stopping import cost_curve, stopping_curve
from altcore.report.field import field_section
from altcore.report.plans import plan_sentences, plan_tables
from altcore.report.section import Section
from altcore.study.planning_context import PlanningContext
from altcore.study.results import Planned, Results
from altcore.study.stopping import Stopping
from altcore.wording import duration, number, percent


def stopping_figure(stopping: Stopping) -> go.Figure:
    """Money against time if the goal is the best value; otherwise the chances, or the precision."""
    if stopping.search.question == "cost" and stopping.best:
        return cost_curve(stopping.surface, Costs(**stopping.search.costs), stopping.viewed, stopping.best)
    return stopping_curve(stopping.surface, stopping.viewed, stopping.best)


def _stopping(stopping: Stopping) -> Section:
    surface = stopping.surface
    viewed = stopping.viewed
    lead = [plan_sentences.decided_sentence(stopping), *plan_sentences.lead_sentences(stopping)]
    if stopping.best and stopping.best is not viewed:
        lead.insert(2, plan_sentences.outlook_sentence(stopping, stopping.best))
    return Section(
        title="If the test runs longer" if surface.is_running else "When to stop",
        lead=[*filter(None, lead)],
        warnings=surface.warnings,
        notes=[surface.note, plan_sentences.now_sentence(surface), plan_sentences.method_sentence(stopping)],
        tables={
            "Candidate stops": plan_tables.candidates_table(stopping.computed, plan_sentences.level_labels(stopping))
        },
        figures={"What each stop would bring": lambda: stopping_figure(stopping)},
        subject=f"{plan_sentences.product_sentence(stopping.context)} {plan_sentences.subject(stopping)}",
    )


def _plan(found: Planned, plan: Plan) -> Section:
    context = found.context
    problem = plan.problem
    unit = found.context.time_unit
    rule = plan.design.scheme.describe([stress_label(level.stress) for level in plan.levels])
    values = problem.space.values(problem.assumed.centre)
    stated = ", ".join(f"{problem.space.title(name)} {number(value)}" for name, value in values.items())
    lead = plan_sentences.plan_summary(context, found.chances)
    lead += plan_sentences.relaxing_sentences(plan.review.relaxations, unit)
    notes = [
        plan.note,
        *plan_sentences.review_sentences(plan),
        f"{plan_tables.plan_title(plan.name)}. {rule}. {plan_sentences.rounding_sentence(plan)}".strip(),
        f"Planning values: {stated}. They put the percentile at {duration(plan.life, unit, 3)}, with a standard error "
        f"of {number(plan.typical.standard_error if context.knowledge else plan.standard_error)} on its log.",
    ]
    return Section(
        "Test plan", lead, plan.warnings, notes, {"Plan": plan_tables.plan_table(plan, unit)}, subject=_subject(context)
    )


def _subject(context: PlanningContext) -> str:
    pooling = f", {plan_sentences.pooling_words(context)}" if context.problem.prior else ""
    return (
        f"{plan_sentences.product_sentence(context)} Test: {plan_sentences.levels_words(context.levels)}{pooling}. "
        f"Target: {plan_sentences.target_words(context)}."
    )


def _demonstration(context: PlanningContext, test: Demonstration) -> Section:
    return Section(
        title="Demonstration test",
        lead=[plan_sentences.demonstration_sentence(test, context.time_unit)],
        warnings=test.warnings,
        notes=[f"It takes the shape and the acceleration factor ({number(test.acceleration_factor)}) as known."],
        tables={"Other sizes": plan_tables.demonstrations_table(test, context.time_unit)},
        subject=plan_sentences.product_sentence(context),
    )


def _simulation(context: PlanningContext, table: pd.DataFrame) -> Section:
    spec = context.product.simulation
    assert spec
    note = (
        f"{table['runs'].min():,} runs a size, {percent(spec.level)} limits, seed {spec.seed}. Each figure is ± its "
        "Monte Carlo error."
    )
    parts = {
        "Estimates": plan_tables.simulation_table(table, ["mean", "relative_absolute_bias", "rmse", "no_estimate"]),
        "Intervals": plan_tables.simulation_table(table, ["coverage", "lower_too_high", "upper_too_low", "length"]),
    }
    subject = f"{plan_sentences.product_sentence(context)} Test: {plan_sentences.levels_words(context.levels)}."
    lead = plan_sentences.simulation_sentences(table, spec.level)
    return Section("Simulation study", lead, notes=[note], tables=parts, subject=subject)


def _planned(found: Planned) -> Iterator[Section]:
    if found.plan:
        yield _plan(found, found.plan)
    if found.demonstration:
        yield _demonstration(found.context, found.demonstration)
    if found.stopping:
        yield _stopping(found.stopping)
    if found.simulation:
        yield _simulation(found.context, found.simulation.table)


def plan_sections(results: Results) -> list[Section]:
    running = [_stopping(results.running)] if results.running else []
    field = [field_section(results.field)] if results.field else []
    return running + field + [section for planned in results.planned for section in _planned(planned)]
