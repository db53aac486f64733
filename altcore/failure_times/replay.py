"""The design that a data set came from, by which to simulate repeats of it."""

from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array
from altcore.data.censoring import infer_rule, scheme_of, stopped_by_time, timed_rule
from altcore.data.life import LifeData
from altcore.failure_times.rows import FailureRows
from altcore.models.life.series import UNKNOWN
from altcore.simulation.design import Design, Pool

_MOST_ENTRY_AGES = 6  # at a level; more are merged with their neighbours


@dataclass(frozen=True)
class _InCohorts(Design):
    """A design whose levels are divided by age at entry, each part with a stopping rule of its own."""

    cohorts: tuple[Pool, ...] = ()

    def pools(self) -> list[Pool]:
        return list(self.cohorts)


def _by_entry(level: LifeData) -> list[Array]:
    """The rows of each cohort. New units stay apart from the rest."""
    ages = np.unique(level.entry_ages)
    late = np.array_split(ages[ages > 0], _MOST_ENTRY_AGES)
    return [np.isin(level.entry_ages, part) for part in (ages[ages == 0], *late) if len(part)]


def _cohorts(data: LifeData, must_end: bool) -> tuple[Pool, ...]:
    pools = []
    for number in range(len(data.level_rows)):
        level = data.take(data.level == number)
        for cohort in map(level.take, _by_entry(level)):
            rule = infer_rule(cohort, data)
            rule = timed_rule(cohort) if must_end and rule.waits_for_failures else rule
            entry = float(np.average(cohort.entry_ages, weights=cohort.count))
            pools += Pool(rule, np.array([number]), np.array([cohort.units]), entry=entry).by_planned_end()
    return tuple(pools)


def design_of(problem: FailureRows) -> Design:
    """A test that stopped at a failure is taken as stopped at that time if some units can never fail."""
    data = problem.data
    must_end = any(part.has_weak_fraction for part in problem.model.parts.values())
    must_end = must_end and (problem.model.has_weak_fraction or data.each_mode)
    units = data.per_level(data.count).tolist()
    masked = 0.0
    if problem.causes is not None and data.failures:
        masked = min(float(data.count @ (problem.causes == UNKNOWN)) / data.failures, 0.999)
    if data.entry is not None:
        return _InCohorts(data.levels, units, masked=masked, cohorts=_cohorts(data, must_end))
    scheme = scheme_of(data)
    if must_end and any(rule.waits_for_failures for rule in scheme.rules):
        scheme = stopped_by_time(data, scheme, lambda rule: rule.waits_for_failures)
    return Design(data.levels, units, scheme, masked=masked)
