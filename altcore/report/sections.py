"""The words and tables of a study's results, in the sections that the report and the terminal share."""

from functools import singledispatch

from altcore.data.degradation import DegradationData
from altcore.data.life import LifeData
from altcore.fitting import as_posterior
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.observed import Observations
from altcore.report import bounds, degradation, following, sentences, tables
from altcore.report.parts import shown_parts
from altcore.report.section import Section
from altcore.study.answer import Answer
from altcore.study.results import Results
from altcore.study.saving.file import Study

_MOST_TABLE_ROWS = 200


def _sampling_note(answer: Answer) -> str:
    """How well MCMC converged; empty for any other method."""
    summaries = [estimate.posterior for estimate in answer.parameters.values() if estimate.posterior]
    r_hats = [summary.r_hat for summary in summaries if summary.r_hat is not None]
    draws = [summary.ess for summary in summaries if summary.ess is not None]
    if not (r_hats and draws):
        return ""
    return f"Over the parameters, R-hat is at most {max(r_hats):.3f}, with {min(draws):,.0f} effective draws or more."


def answer_section(answer: Answer, product: str = "") -> Section:
    fit = answer.fit
    first = next(iter((*answer.quantiles, *answer.parameters.values())))
    section = Section(
        title="Bayesian analysis" if fit.is_bayesian else "Maximum likelihood",
        lead=sentences.answer_sentences(answer),
        warnings=answer.warnings,
        notes=[note for note in (sentences.method_note(fit, first), _sampling_note(answer)) if note],
        subject=". ".join(part for part in (product, fit.model.title, sentences.data_sentence(fit.data)) if part),
    )
    if answer.verdict:
        section.lead += sentences.verdict_of(answer)
        section.lead += bounds.what_would_pass(answer)
    if fit.use is None:
        section.notes.append("No use stress is given, so there are no predictions.")
    else:
        section.tables["Predictions"] = tables.prediction_table(answer)
    for shown in shown_parts(answer):
        section.tables[shown.name] = shown.table.head(_MOST_TABLE_ROWS) if shown.sentence else shown.table
        section.notes += filter(None, [shown.sentence])
    section.notes += filter(None, [sentences.fitted_sentence(fit.observed, fit)] * fit.has_estimate)
    section.tables["Parameters"] = tables.parameter_table(answer)
    if not isinstance(fit, MaximumLikelihood):
        section.tables["Priors"] = tables.prior_table(as_posterior(fit))
    elif not answer.is_without_failures:
        section.tables["Fit"] = tables.fit_table(fit)
    return section


@singledispatch
def data_section(data: Observations) -> Section:
    return Section("Data", notes=[sentences.data_sentence(data), data.reading])


@data_section.register
def _life_data_section(data: LifeData) -> Section:
    notes = [sentences.data_sentence(data), sentences.scheme_sentence(data), *filter(None, [data.reading])]
    summary = {"Levels": tables.levels_table(data)} if len(data.level_rows) <= _MOST_TABLE_ROWS else {}
    return Section("Data", notes=notes, tables=summary)


@data_section.register
def _readings_section(data: DegradationData) -> Section:
    summary = {"Levels": tables.levels_table(data)} if len(data.ages.level_rows) <= _MOST_TABLE_ROWS else {}
    return Section("Data", notes=[sentences.data_sentence(data), data.reading], tables=summary)


def schedule_sections(results: Results) -> list[Section]:
    study = results.study
    if not (results.schedule and study.schedule and results.data is not None):
        return []
    lead = degradation.schedule_sentences(results.schedule, study.percentile, results.data.time_unit)
    return [
        Section("Test plan", lead, tables={"Schedule": tables.schedule_table(study.schedule, results.data.time_unit)})
    ]


def following_section(answer: Answer, study: Study) -> Section:
    """What the last update changed, the looks, and the failures to come. It has no lead if there are none of these."""
    section, verdict = Section("Week by week"), answer.verdict
    section.lead += study.changes
    section.warnings = following.conflicts_of(study)
    if verdict and answer.analysis.log.is_kept:
        section.lead += [following.looks_sentence(verdict), following.next_step_sentence(verdict)]
        section.tables["Looks"] = following.looks_table(verdict)
    for forecast in answer.forecasts.values():
        section.lead.append(following.forecast_sentence(forecast))
        section.warnings += tuple(each for each in forecast.warnings if each not in answer.warnings + section.warnings)
        if len(forecast.by_level):
            section.tables["Failures to come"] = following.forecast_table(forecast)
    return section


def sections(results: Results) -> list[Section]:
    """The results' sections, in the order in which the terminal prints them."""
    product = results.study.name_of(results.study)
    found = [answer_section(answer, product) for answer in results.answers]
    if results.answer and (weeks := following_section(results.answer, results.study)).lead:
        found.append(weeks)
    if results.data is not None and results.answer:
        found.append(data_section(results.data))
    if results.running or results.planned or results.field:
        from altcore.report.plans.plan_sections import plan_sections  # loads the planner and the plots

        found += plan_sections(results)
    return found + schedule_sections(results)
