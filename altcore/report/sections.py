"""What a report says, in order. The terminal prints the same sections without their figures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from altcore.data.profile import stress_label
from altcore.errors import Caution
from altcore.models import quantities
from altcore.plots import curves
from altcore.plots import data as data_plots
from altcore.plots.stopping import stopping_curve
from altcore.report import sentences, tables
from altcore.study.plans import StopSpec
from altcore.study.run import Answer, Results, limit_options
from altcore.wording import number, percent, time_title, with_unit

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


def band_options(answer: Answer) -> dict[str, Any] | None:
    """The limits to draw around curves: none for a doubtful likelihood fit, and Wald's for very large data."""
    fit, options = answer.fit, limit_options(answer.fit, answer.analysis) | {"sides": "two"}
    if fit.method != "mle":
        return options
    if not fit.regular or (answer.analysis.interval is None and fit.is_doubtful):
        return None
    return (
        options | {"interval": "wald"}
        if answer.analysis.interval is None and len(fit.data) > _ROWS_FOR_LIKELIHOOD_BANDS
        else options
    )


def _fit_figures(answer: Answer) -> dict[str, Callable[[], Any]]:
    fit, limits = answer.fit, band_options(answer)
    if fit.method == "mle" and not fit.regular:
        return {}
    figures: dict[str, Callable[[], Any]] = {
        "Probability plot": lambda: curves.probability_plot(fit, limits),
        "Reliability": lambda: curves.curve_plot(fit, "reliability", limits),
    }
    return figures | {
        f"Life against {name}": lambda name=name: curves.life_stress_plot(fit, name) for name in fit.model.stresses
    }


def _answer(answer: Answer, title: str) -> Section:
    fit, first = answer.fit, next(iter((*answer.quantiles, *answer.parameters.values())))
    section = Section(title, [sentences.life_sentence(fit, estimate) for estimate in answer.quantiles], answer.warnings)
    section.notes = [note for note in (f"Model: {fit.model.title}.", sentences.method_note(fit, first)) if note]
    if fit.use is None:
        section.notes.append("No use stress is given, so there are no predictions.")
    else:
        section.tables["Predictions"] = tables.prediction_table(answer)
    section.tables["Parameters"] = tables.parameter_table(answer, every_spelling=True)
    return section


def _likelihood(answer: Answer) -> Section:
    section = _answer(answer, "Maximum likelihood")
    section.tables["Fit"], section.figures = tables.fit_table(answer.fit), _fit_figures(answer)
    return section


def _bayes(answer: Answer, requirement: float | None) -> Section:
    from altcore.plots.bayes import posterior_plot

    fit, section = answer.fit, _answer(answer, "Bayesian analysis")
    life, name = None, ""
    if answer.quantiles:
        life, name = (
            quantities.quantile(fit.space, answer.analysis.quantiles[0], fit.use),
            f"{answer.quantiles[0].name} life",
        )
    if life and requirement is not None:
        section.lead.append(sentences.requirement_sentence(fit, answer.analysis.quantiles[0], requirement))
    section.tables["Priors"] = tables.prior_table(fit.belief)
    if fit.method == "mcmc":
        section.tables["Sampling"] = (
            tables.parameter_table(answer, False, True)
            .reindex(columns=["Parameter", "MC error", "R-hat", "ESS"])
            .dropna(subset="R-hat")
        )
    section.figures["Posteriors over their priors"] = lambda: posterior_plot(
        fit, life, time_title(fit.data.time_unit, name)
    )
    return section


def level_labels(stop: StopSpec) -> list[str]:
    return [stress_label(level) for level in stop.design.levels]


def variance_title(quantile: float, log_scale: bool, typical: bool = False) -> str:
    return (
        f"{'Median' if typical else 'Expected'} posterior variance of "
        f"{'ln ' * log_scale}{quantities.life_name(quantile)}"
    )


def _stopping(results: Results, stop: StopSpec) -> Section:
    assert results.surface
    surface, choice, unit = (
        results.surface.typical() if stop.typical else results.surface,
        results.choice,
        stop.time_unit,
    )
    title, section = (
        variance_title(stop.quantile, stop.log_scale, stop.typical),
        Section("When to stop", warnings=surface.warnings),
    )
    if choice:
        section.lead = [sentences.stop_sentence(surface, choice, unit, level_labels(stop))]
        section.notes = [sentences.choice_sentence(choice, stop.quantile, stop.log_scale, unit, stop.typical)]
    section.notes.append(
        f"The floor for {surface.units} units is {number(surface.floor, 3)}. From {surface.tests:,} simulated tests "
        f"with seed {stop.seed}."
    )
    section.tables["Candidates"] = surface.table[
        [*surface.settings, "expected_variance", "mc_error", "expected_duration", "expected_failures"]
    ]
    section.figures["Precision against duration"] = lambda: stopping_curve(surface, choice, unit, title)
    return section


def _plan_sections(results: Results) -> Iterator[Section]:
    spec, plan = results.study.plan, results.plan
    if spec and plan:
        problem, length = (
            plan.problem,
            plan.design.scheme.describe([stress_label(level.stress) for level in plan.levels]),
        )
        values = ", ".join(
            f"{name} {number(value)}" for name, value in problem.space.values(problem.belief.centre).items()
        )
        notes = [
            f"{tables.plan_title(plan.name)}, {sum(plan.design.units):,.0f} units. {length}.",
            f"Planning values: {problem.model.title}; {values}. They put the percentile at "
            f"{with_unit(plan.life, spec.time_unit)}, with a standard error of {number(plan.standard_error)} on its "
            "log.",
        ]
        yield Section(
            "Test plan",
            [f"{plan.sentence()}.", sentences.duration_sentence(plan, spec.time_unit)],
            plan.warnings,
            notes,
            {"Plan": tables.plan_table(plan, spec.time_unit)},
        )
    if spec and results.demonstration:
        note = (
            f"It takes the shape and the acceleration factor ({number(results.demonstration.acceleration_factor)}) as "
            "known."
        )
        yield Section(
            "Demonstration test",
            [sentences.demonstration_sentence(results.demonstration, spec.time_unit)],
            results.demonstration.warnings,
            notes=[note],
        )


def sections(results: Results) -> list[Section]:
    study, data, found = results.study, results.data, []
    found += [_likelihood(results.likelihood)] if results.likelihood else []
    found += [_bayes(results.bayes, study.bayes.requirement)] if results.bayes else []
    if results.bayes and not results.likelihood:
        found[-1].figures |= _fit_figures(results.bayes)
    if data is not None:
        notes = [sentences.data_sentence(data), sentences.scheme_sentence(data)]
        summary = {"Levels": data.summary()} if len(data.level_rows) <= _MOST_TABLE_ROWS else {}
        found.append(
            Section("Data", notes=notes, tables=summary, figures={"Events": lambda: data_plots.event_plot(data)})
        )
    if results.more_time:
        table = results.more_time.table[["time", "expected_variance", "mc_error", "expected_failures"]].rename(
            columns={"time": "extra_time"}
        )
        note = f"The posterior variance of the log percentile is now {number(results.more_time.prior_variance, 3)}."
        found.append(
            Section("Running on", warnings=results.more_time.warnings, notes=[note], tables={"Extra time": table})
        )
    found += _plan_sections(results)
    found += [_stopping(results, study.stop)] if results.surface and study.stop else []
    if results.simulation and study.simulation:
        table, spec = results.simulation.table, study.simulation
        note = (
            f"{spec.model.build().title}; {table['runs'].min():,} runs a size, {percent(spec.level)} limits, seed "
            f"{spec.seed}. Each figure is ± its Monte Carlo error."
        )
        parts = {
            "Estimates": tables.simulation_table(table, ["mean", "relative_absolute_bias", "rmse", "no_estimate"]),
            "Intervals": tables.simulation_table(table, ["coverage", "lower_too_high", "upper_too_low", "length"]),
        }
        found.append(Section("Simulation study", notes=[note], tables=parts))
    return found
