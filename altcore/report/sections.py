"""The sections of a report. The terminal prints the same sections without their figures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from altcore.data.life import LifeData
from altcore.data.mission import Mission
from altcore.data.names import axis_title
from altcore.data.profile import stress_label
from altcore.errors import Caution
from altcore.inference.limits import LimitOptions
from altcore.models import quantities
from altcore.planning.demonstration import Demonstration
from altcore.planning.plan import Plan
from altcore.plots import curves
from altcore.plots import data as data_plots
from altcore.plots.life_stress import life_stress_plot
from altcore.plots.modes import mode_share_plot
from altcore.plots.stopping import stopping_curve
from altcore.report import bounds, plan_sentences, sentences, tables
from altcore.study.answer import Answer, limit_options
from altcore.study.basis import Basis
from altcore.study.qualification import lots
from altcore.study.run import Planned, Results
from altcore.study.stopping import Stopping
from altcore.wording import duration, number, percent

_MOST_TABLE_ROWS = 200
_ROWS_FOR_LIKELIHOOD_BANDS = 2000


@dataclass
class Section:
    title: str
    lead: list[str] = field(default_factory=list)
    warnings: tuple[Caution, ...] = ()
    notes: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Callable[[], Any]] = field(default_factory=dict)
    subject: str = ""  # the product, the test and the target that it is about


def band_options(answer: Answer) -> LimitOptions | None:
    """The limits to draw around curves: none for a doubtful likelihood fit, and Wald's for very large data."""
    fit = answer.fit
    options = limit_options(answer.fit, answer.analysis) | {"sides": "two"}
    if fit.method != "mle":
        return options
    if not fit.regular or (answer.analysis.interval is None and fit.is_doubtful):
        return None
    return (
        options | {"interval": "wald"}
        if answer.analysis.interval is None and len(fit.data) > _ROWS_FOR_LIKELIHOOD_BANDS
        else options
    )


def main_figure(answer: Answer, stress: str | None = None) -> go.Figure:
    """Life against stress; for a model without one, the probability plot; for exact bounds, their assumptions."""
    fit, requirement = answer.fit, answer.requirement
    if answer.is_exact and (figure := bounds.assumption_figure(answer)):
        return figure
    if not fit.data.failures and fit.method == "mle":
        return bounds.reliability_figure(answer)
    if not fit.model.measured:
        return curves.probability_plot(fit, curve_view(answer))
    p = requirement.fraction if requirement else answer.analysis.quantiles[0]
    required = requirement.demand(fit.data.time_unit).life if requirement else None
    return life_stress_plot(fit, stress or fit.model.measured[0], p, band_options(answer), required)


def curve_view(answer: Answer) -> curves.View:
    return curves.View(band_options(answer), p=answer.analysis.quantiles[0], missions=tuple(answer.analysis.times))


def has_picture(answer: Answer) -> bool:
    """A likelihood fit without a true peak has no curve worth drawing."""
    return answer.fit.method != "mle" or answer.fit.regular or (answer.is_exact and answer.fit.use is not None)


def _answer(answer: Answer, product: str) -> Section:
    fit = answer.fit
    first = next(iter((*answer.quantiles, *answer.parameters.values())))
    analysis = answer.analysis
    title = "Maximum likelihood" if fit.method == "mle" else "Bayesian analysis"
    section = Section(title, sentences.answer_sentences(answer), answer.warnings)
    section.subject = f"{product}. {fit.model.title}. {sentences.data_sentence(fit.data)}"
    section.notes = [note for note in [sentences.method_note(fit, first)] if note]
    if answer.verdict and answer.requirement:
        section.lead += sentences.verdict_sentences(answer.verdict, answer.requirement, fit.data.time_unit)
        section.lead += bounds.what_would_pass(answer)
    if fit.use is None:
        section.notes.append("No use stress is given, so there are no predictions.")
    else:
        section.tables["Predictions"] = tables.prediction_table(answer)
    for comparison in answer.groups:
        section.tables[f"By {comparison.factor}"] = tables.group_table(comparison, fit.data.time_unit)
    if answer.modes:
        section.tables["Failure modes"] = tables.mode_table(answer)
        for name in fit.model.measured:
            section.figures[f"Failure modes against {axis_title(name)}"] = partial(
                mode_share_plot, fit, name, analysis.quantiles[0]
            )
    if answer.is_exact and fit.use is not None:
        section.tables["Lots"] = lots(answer)
    if isinstance(fit.use, Mission):
        section.notes.append(bounds.mission_sentence(answer))
        section.tables["Mission"] = bounds.mission_table(answer).head(_MOST_TABLE_ROWS)
    section.tables["Parameters"] = tables.parameter_table(answer)
    if fit.method == "mle":
        section.tables["Fit"] = tables.fit_table(fit)
        return section
    from altcore.plots.bayes import posterior_plot  # loads the Bayesian libraries

    section.tables["Priors"] = tables.prior_table(fit.belief)
    if fit.method == "mcmc":
        sampling = tables.parameter_table(answer, diagnostics=True).reindex(columns=["Parameter", "R-hat", "ESS"])
        names = {"R-hat": "Agreement of the chains (R-hat)", "ESS": "Effective draws"}
        section.tables["Sampling"] = sampling.dropna(subset="R-hat").rename(columns=names)
    section.figures["Posteriors over their priors"] = lambda: posterior_plot(fit, analysis.quantiles[0], analysis.level)
    return section


def data_section(data: LifeData) -> Section:
    notes = [sentences.data_sentence(data), sentences.scheme_sentence(data), *filter(None, [data.reading])]
    summary = {"Levels": tables.levels_table(data)} if len(data.level_rows) <= _MOST_TABLE_ROWS else {}
    return Section(
        "Data",
        notes=notes,
        tables=summary,
        figures={"When each unit failed, or was last seen": lambda: data_plots.event_plot(data)},
    )


def _stopping(stopping: Stopping) -> Section:
    surface = stopping.surface
    viewed = stopping.viewed
    life = quantities.life_name(stopping.basis.product.percentile)
    lead = [plan_sentences.decided_sentence(stopping), plan_sentences.best_sentence(stopping)]
    if stopping.best and stopping.best is not viewed:
        lead.append(plan_sentences.outlook_sentence(stopping, stopping.best))
    return Section(
        title="Running on" if surface.is_running else "When to stop",
        lead=[*filter(None, lead), plan_sentences.outlook_sentence(stopping, viewed)],
        warnings=surface.warnings,
        notes=[plan_sentences.now_sentence(stopping), plan_sentences.method_sentence(stopping, viewed)],
        tables={"Candidate stops": tables.candidates_table(surface, plan_sentences.level_labels(stopping))},
        figures={"What each stop would bring": lambda: stopping_curve(surface, viewed, stopping.best, life)},
        subject=f"{plan_sentences.product_sentence(stopping.basis)} {plan_sentences.subject(stopping)}",
    )


def _plan(found: Planned, plan: Plan) -> Section:
    basis = found.basis
    problem = plan.problem
    unit = found.basis.time_unit
    rule = plan.design.scheme.describe([stress_label(level.stress) for level in plan.levels])
    values = problem.space.values(problem.belief.centre)
    stated = ", ".join(f"{problem.space.title(name)} {number(value)}" for name, value in values.items())
    lead = plan_sentences.plan_summary(basis, found.chances)
    notes = [
        f"{tables.plan_title(plan.name)}. {rule}. {plan_sentences.rounding_sentence(plan)}".strip(),
        f"Planning values: {stated}. They put the percentile at {duration(plan.life, unit, 3)}, with a standard error "
        f"of {number(plan.standard_error)} on its log.",
    ]
    return Section(
        "Test plan", lead, plan.warnings, notes, {"Plan": tables.plan_table(plan, unit)}, subject=_subject(basis)
    )


def _subject(basis: Basis) -> str:
    pooling = f", {plan_sentences.pooling_words(basis)}" if basis.problem.prior else ""
    return (
        f"{plan_sentences.product_sentence(basis)} Test: {plan_sentences.levels_words(basis.levels)}{pooling}. "
        f"Target: {plan_sentences.target_words(basis)}."
    )


def _demonstration(basis: Basis, test: Demonstration) -> Section:
    return Section(
        title="Demonstration test",
        lead=[plan_sentences.demonstration_sentence(test, basis.time_unit)],
        warnings=test.warnings,
        notes=[f"It takes the shape and the acceleration factor ({number(test.acceleration_factor)}) as known."],
        subject=plan_sentences.product_sentence(basis),
    )


def _simulation(basis: Basis, table: pd.DataFrame) -> Section:
    spec = basis.product.simulation
    assert spec
    note = (
        f"{table['runs'].min():,} runs a size, {percent(spec.level)} limits, seed {spec.seed}. Each figure is ± its "
        "Monte Carlo error."
    )
    parts = {
        "Estimates": tables.simulation_table(table, ["mean", "relative_absolute_bias", "rmse", "no_estimate"]),
        "Intervals": tables.simulation_table(table, ["coverage", "lower_too_high", "upper_too_low", "length"]),
    }
    subject = f"{plan_sentences.product_sentence(basis)} Test: {plan_sentences.levels_words(basis.levels)}."
    return Section("Simulation study", notes=[note], tables=parts, subject=subject)


def _planned(found: Planned) -> Iterator[Section]:
    if found.plan:
        yield _plan(found, found.plan)
    if found.demonstration:
        yield _demonstration(found.basis, found.demonstration)
    if found.stopping:
        yield _stopping(found.stopping)
    if found.simulation:
        yield _simulation(found.basis, found.simulation.table)


def method_sections(results: Results) -> list[Section]:
    """The fit that the study goes by comes first."""
    product = results.study.name_of(results.study)
    return [_answer(answer, product) for answer in (results.bayes, results.likelihood) if answer]


def plan_sections(results: Results) -> list[Section]:
    running = [_stopping(results.running)] if results.running else []
    return running + [section for planned in results.planned for section in _planned(planned)]


def sections(results: Results) -> list[Section]:
    """As the terminal prints them."""
    data = [data_section(results.data)] if results.data is not None and results.answer else []
    return [*method_sections(results), *data, *plan_sections(results)]
