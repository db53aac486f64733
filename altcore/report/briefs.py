"""A few lines on a result, for when it is printed or ends a notebook's cell."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from altcore.data.degradation import AnyData, DegradationData
from altcore.data.life import LifeData
from altcore.display import Displayed
from altcore.errors import InputError
from altcore.failure_times.checks.ranking import Ranking
from altcore.fitting import FIT_METHODS
from altcore.following.forecast import Forecast
from altcore.inference.fit import Fit
from altcore.inference.groups import GroupComparison
from altcore.inference.highest_stress import HighestStress
from altcore.inference.results import Estimate, Estimates, Parameters
from altcore.inference.verdict import Verdict
from altcore.report import following, sentences, tables
from altcore.report.highest import highest_sentence
from altcore.report.section import Section
from altcore.study.specs import RequirementSpec
from altcore.wording import number, percent

if TYPE_CHECKING:
    from altcore.planning.plan import Plan
    from altcore.planning.stopping.surface import Surface

_MOST_ROWS = 12
_STOPS_SHOWN = 6


def _with_table(section: Section, table: pd.DataFrame) -> Section:
    """A long table gives its first rows."""
    if len(table) > _MOST_ROWS:
        section.notes.append(f"The first {_MOST_ROWS} of {len(table):,} rows:")
    if len(table):
        section.tables[""] = table.head(_MOST_ROWS)
    return section


def _data(data: AnyData) -> Section:
    section = Section("", [sentences.data_sentence(data)], data.warnings)
    is_listed = 0 < len(data.ages.level_rows) <= _MOST_ROWS
    return _with_table(section, tables.levels_table(data)) if is_listed else section


def _fit(fit: Fit) -> Section:
    about = f"{fit.model.title}, fitted by {FIT_METHODS[fit.method].replace(', by ', ' with ')}."
    section = Section("", warnings=fit.warnings, subject=f"{about} {sentences.data_sentence(fit.data)}")
    if fit.use is not None or not fit.model.stresses:
        with suppress(InputError):
            life = fit.quantile(0.1)
            section.lead.append(sentences.life_sentence(fit, life))
            section.warnings = tuple(dict.fromkeys([*fit.warnings, *life.warnings]))
    if fit.has_estimate:
        values = fit.space.all_values(fit.theta)
        names = tables.telling_names(fit, [alias.name for alias in fit.free_aliases])
        section.notes += ["; ".join(f"{fit.title(name)} {number(values[name])}" for name in names)]
    return section


def _estimate(estimate: Estimate) -> Section:
    value = sentences.value_text(estimate, estimate.estimate) if estimate.determined else "not determined"
    level = percent(estimate.level)
    limits = " to ".join(filter(None, sentences.limit_texts(estimate)))
    if estimate.method == "fixed":
        about = "fixed"
    elif estimate.lower is None and estimate.upper is None:
        about = "no limits"
    elif estimate.sides == "two":
        about = f"{level} limits {limits}, {estimate.method}"
    else:
        about = f"{level} {estimate.sides} limit {limits}, {estimate.method}"
    return Section("", [f"{estimate.name}: {value} ({about})"], estimate.warnings)


def _estimates(found: Estimates) -> Section:
    rows = [{"Quantity": estimate.name} | tables.estimate_row(estimate) for estimate in found]
    return _with_table(Section("", warnings=found.warnings), pd.DataFrame(rows))


def _verdict(verdict: Verdict) -> Section:
    life, unit = verdict.stated or (verdict.life, "")
    stated = RequirementSpec(life=life, unit=unit, fraction=verdict.p, confidence=verdict.confidence)
    section = Section("", sentences.verdict_sentences(verdict, stated, verdict.time_unit), verdict.warnings)
    return _with_table(section, following.looks_table(verdict)) if len(verdict.looks) > 1 else section


def _forecast(forecast: Forecast) -> Section:
    section = Section("", [following.forecast_sentence(forecast)], forecast.warnings)
    return _with_table(section, following.forecast_table(forecast))


def _groups(comparison: GroupComparison) -> Section:
    section = Section("", [sentences.group_sentence(comparison, "")], comparison.lives.warnings)
    return _with_table(section, tables.group_table(comparison, ""))


def _ranking(ranking: Ranking) -> Section:
    columns = ["model", "aicc", "gap", "life", "lower", "upper", "note"]
    table = tables.ranking_table(ranking.table, columns, "Life at use")
    return _with_table(Section("", notes=[tables.RANKING_NOTE]), table)


def _plan(plan: "Plan") -> Section:
    from altcore.planning.review import WIDEST_USEFUL_FACTOR
    from altcore.report.plans.plan_sentences import relaxing_sentences
    from altcore.report.plans.plan_tables import plan_table, plan_title

    rule = plan.design.scheme.describe([profile.label for profile in plan.design.profiles])
    section = Section(
        "", [f"{plan.sentence()}."], plan.warnings, [plan.note], subject=f"{plan_title(plan.name)}. {rule}."
    )
    if plan.precision_factor > WIDEST_USEFUL_FACTOR:
        section.lead += relaxing_sentences(plan.review.relaxations, plan.problem.time_unit)
    return _with_table(section, plan_table(plan, plan.problem.time_unit))


def _surface(surface: "Surface") -> Section:
    from altcore.report.plans.plan_sentences import now_sentence
    from altcore.report.plans.plan_tables import candidates_table

    table = candidates_table(surface, ["level 1", "level 2"]).drop(columns="Mean variance" if surface.log_scale else [])
    shown = table.iloc[np.unique(np.linspace(0, len(table) - 1, _STOPS_SHOWN).round().astype(int))]
    source = "a large-sample preview" if surface.is_preview else f"{surface.tests:,} simulated tests"
    note = f"{len(shown)} of {len(table)} candidate stops, from {source}:"
    return _with_table(Section("", [now_sentence(surface)], surface.warnings, [surface.note, note]), shown)


def _planned(result: Displayed) -> Section:
    from altcore.planning.plan import Plan
    from altcore.planning.stopping.surface import Surface

    if isinstance(result, Plan):
        return _plan(result)
    assert isinstance(result, Surface)
    return _surface(result)


def brief(result: Displayed) -> Section:
    match result:
        case LifeData() | DegradationData():
            return _data(result)
        case Fit():
            return _fit(result)
        case Estimate():
            return _estimate(result)
        case Estimates():
            return _estimates(result)
        case Parameters():
            return _estimates(Estimates(tuple(result.values())))
        case Verdict():
            return _verdict(result)
        case HighestStress():
            return Section("", [highest_sentence(result)], result.warnings)
        case Forecast():
            return _forecast(result)
        case GroupComparison():
            return _groups(result)
        case Ranking():
            return _ranking(result)
    return _planned(result)
