"""The verdicts of simulated tests by likelihood limits: as the study's judge, or as the guard of a posterior's."""

from dataclasses import replace

import numpy as np

from altcore.arrays import Array, Progress, no_progress
from altcore.data.scheme import Rule
from altcore.failure_times.batch_verdicts import BatchJudge, Stack
from altcore.inference.bayes.stated_priors import StatedPriors
from altcore.models import quantities
from altcore.planning.stopping.outcomes import can_be_fitted, failures_at
from altcore.planning.stopping.rules import Search
from altcore.planning.stopping.scenario import StoppingScenario, Tests
from altcore.simulation.design import Pool
from altcore.simulation.repeat import Repeat

_NO_END = 1e30  # a time that stands for never stopping


def judge_of(scenario: StoppingScenario) -> BatchJudge | None:
    """None without a requirement, and for a posterior whose priors are all the user's own."""
    knowledge, past = scenario.knowledge, scenario.knowledge.analysis.past
    joint_prior = knowledge.analysis.joint_prior
    if scenario.life_requirement is None or (knowledge.is_bayesian and not joint_prior.has_defaults):
        return None
    return BatchJudge(
        space=knowledge.space,
        life_requirement=scenario.life_requirement,
        life=scenario.life.smooth_at(knowledge.centre),
        failed_by=quantities.cdf(knowledge.space, scenario.life_requirement.life, scenario.use).smooth_at(
            knowledge.centre
        ),
        interval=None if knowledge.is_bayesian else scenario.interval,
        past=past.observed if past and len(past.data) else None,
        priors=(StatedPriors(joint_prior) or None) if knowledge.is_bayesian else None,
        is_guard=knowledge.is_bayesian,
    )


def earlier_tests(scenario: StoppingScenario) -> list[Repeat]:
    """The test so far, if a new one is fitted together with it."""
    past = scenario.knowledge.analysis.past
    return [past.observed.repeat] if past and len(past.data) else []


def timed_pool(group: int, units: float, end: float, entry: float = 0.0) -> Pool:
    return Pool(Rule("type1", min(end, _NO_END)), np.array([group]), np.array([float(units)]), entry=entry)


def _whole_test(scenario: StoppingScenario, extra: float) -> Repeat:
    """A running test from its start, with each level stopped by time."""
    past = scenario.knowledge.analysis.past
    assert past
    data = past.data
    units = data.per_level(data.count)
    ends = np.where(data.per_level(data.count * ~data.failed) > 0, data.longest_times(), np.inf)
    for chamber in scenario.chambers:
        ends[chamber.level] = chamber.mean_age + extra
    entries = data.per_level(data.count * data.entry_ages) / units
    pools = [timed_pool(level, *each) for level, each in enumerate(zip(units, ends, entries)) if each[1] > each[2]]
    return Repeat(past.observed.lives, pools, scenario.masked)


def _repeats(scenario: StoppingScenario, rules: list[tuple[int, float]], paired: bool) -> list[Repeat]:
    failures, extra = rules[0]
    if scenario.is_running:
        return [_whole_test(scenario, extra)]
    units = np.array([float(chamber.units) for chamber in scenario.chambers])
    ages = [chamber.mean_age for chamber in scenario.chambers]
    groups = np.arange(len(units))
    if not failures:
        pools = [timed_pool(i, units[i], ages[i] + time, ages[i]) for i, (_, time) in enumerate(rules)]
    elif paired:
        pools = [
            Pool(Rule("type2", failures=n), groups[[i]], units[[i]], entry=ages[i]) for i, (n, _) in enumerate(rules)
        ]
    else:
        pools = [Pool(Rule("type2", failures=failures), groups, units, entry=min(ages))]
    return [Repeat(scenario.lives, pools, scenario.masked), *earlier_tests(scenario)]


def verdicts(
    judge: BatchJudge,
    scenario: StoppingScenario,
    search: Search,
    tests: Tests,
    wanted: Array | None = None,
    progress: Progress = no_progress,
) -> tuple[Array, Array]:
    """Whether each test passes, and whether it fails, (tests, stops); only where that is `wanted`."""
    stops = search.stops(scenario, tests)
    passes, fails = np.zeros((2, len(tests), len(stops.pick)), dtype=bool)
    wanted = ~passes if wanted is None else wanted
    if judge.needs_a_peak:
        wanted = wanted & can_be_fitted(scenario, tests, stops)
    # Tests in which nothing fails are all the same test.
    is_quiet = wanted & (failures_at(scenario, tests, stops) == 0)
    is_judged = wanted & (~is_quiet | (np.cumsum(is_quiet, axis=0) == 1))
    starts = tests.truth.copy()
    for stop in reversed(range(len(stops.pick))):
        progress(1 - (stop + 1) / len(stops.pick))
        if not len(some := np.flatnonzero(is_judged[:, stop])):
            continue
        ends = [each[:, 0] for each in stops.take(some).of(np.full((len(some), 1), stop))]
        rules = search.rules(stops, stop)
        likelihood = scenario.likelihood(tests.take(some), ends)
        is_at_a_failure = judge.past is None and (rules[0][0] > 0 or np.isinf(rules[0][1]))
        if scenario.needed is not None:
            judge = replace(judge, life_requirement=replace(judge.life_requirement, confidence=scenario.needed[stop]))
        found = judge(Stack(likelihood, starts[some], _repeats(scenario, rules, search.paired), is_at_a_failure))
        passes[some, stop], fails[some, stop], starts[some] = found
        quiet = np.flatnonzero(is_quiet[:, stop])
        passes[quiet, stop], fails[quiet, stop] = passes[quiet[:1], stop], fails[quiet[:1], stop]
    return passes, fails
