"""What `altcore fit` adds to its answer on request."""

import shlex
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import singledispatch

import pandas as pd

from altcore.cli.parser import Options
from altcore.data.durations import time_in
from altcore.data.life import LifeData
from altcore.data.modes import failures_by_mode
from altcore.data.shown import tested_stresses
from altcore.degradation.kind import Degradation
from altcore.degradation.ranking import rank_paths
from altcore.degradation.readings import of_measurements
from altcore.fitting import as_posterior
from altcore.inference.limits.methods import METHODS
from altcore.inference.mle import MaximumLikelihood
from altcore.models import quantities
from altcore.report import bounds, tables
from altcore.report.findings import findings
from altcore.report.highest import highest_sentence
from altcore.report.section import Section
from altcore.study.answer import Answer, limit_options
from altcore.study.model_spec import ModelSpec
from altcore.study.pooling import both_answers
from altcore.study.qualification import RunningOn, lots
from altcore.study.specs import AnalysisSpec


@dataclass(frozen=True)
class Extra:
    """A further result: its `content` goes into the JSON under `key`, and its `section` into the text."""

    key: str
    content: object
    section: Section | None = None


def _exact_parts(options: Options, answer: Answer) -> Iterator[Extra]:
    on = RunningOn(answer, options.running)
    names = ["level", "units", "failures", "unit_time", "acceleration_factor", "equivalent_time"]
    yield Extra("lots", lots(answer).set_axis(names, axis=1).to_dict("records"))
    shortfall = on.shortfall()
    yield Extra("shortfall", asdict(shortfall) if shortfall else None)
    if options.more_time is not None and answer.is_bound_only:
        time = time_in(answer.fit.data.time_unit, options.more_time)
        section = Section("If the test runs longer", [bounds.running_sentence(on, time)])
        yield Extra("more_time", {"time": time, "lower": on.life_after(time), "confidence": on.confidence}, section)


def _each_stress(answer: Answer) -> Extra:
    fit, p = answer.fit, answer.analysis.quantiles[0]
    limits = limit_options(fit, answer.analysis)
    stresses = tested_stresses(fit.data.ages, list(fit.model.stresses)).values()
    lives = [{"stress": at} | fit.quantile(p, at, **limits).to_dict() for at in stresses]
    section = Section(f"{quantities.life_name(p)} at each stress", tables={"": tables.level_table(answer)})
    return Extra("tested", lives, section)


@singledispatch
def _tests(observed: object, fit: MaximumLikelihood, p: float) -> Iterator[Extra]:
    from altcore.failure_times.checks.goodness import goodness_of_fit
    from altcore.failure_times.checks.ratio_tests import ratio_tests

    tests = ratio_tests(fit)
    section = Section("Likelihood-ratio tests", tables={"": tables.ratio_table(tests)})
    yield Extra("ratio_tests", [asdict(test) for test in tests], section)
    goodness = goodness_of_fit(fit)
    note = f"From {goodness.resamples} simulated tests, of which {goodness.failed_refits} could not be refitted."
    section = Section("Goodness of fit", notes=[note], tables={"": goodness.to_frame().reset_index()})
    yield Extra("goodness_of_fit", asdict(goodness), section)


@_tests.register
def _tests_of_readings(observed: Degradation, fit: MaximumLikelihood, p: float) -> Iterator[Extra]:
    found = findings(fit, p)
    section = Section("Checks", notes=[f"{each.topic}: {each.sentence}" for each in found])
    yield Extra("checks", [asdict(each) for each in found], section)


@singledispatch
def _ranked(observed: object, fit: MaximumLikelihood, p: float) -> pd.DataFrame:
    from altcore.failure_times.checks.ranking import rank_models

    return rank_models(fit.stated_model, fit.observed.source, fit.use, p).table


@_ranked.register
def _ranked_paths(observed: Degradation, fit: MaximumLikelihood, p: float) -> pd.DataFrame:
    return rank_paths(of_measurements(fit.stated_model), observed.source, fit.use, p).table


def _ranking(fit: MaximumLikelihood, p: float) -> Extra:
    table = _ranked(fit.observed, fit, p)
    shown = table.drop(columns="interval").rename(columns={"lower": "Wald lower", "upper": "Wald upper"})
    section = Section("Models by AICc", notes=[tables.RANKING_NOTE], tables={"": shown})
    return Extra("ranking", table.to_dict("records"), section)


def _intervals(fit: MaximumLikelihood, answer: Answer) -> Extra:
    from altcore.failure_times.checks.comparison import compare_intervals

    life = quantities.quantile(fit.space, answer.analysis.quantiles[0], fit.use)
    found = dict(zip(METHODS, compare_intervals(fit, life, **limit_options(fit, answer.analysis))))
    section = Section(f"{life.names[0]} by every method", tables={"": tables.comparison_table(found)})
    return Extra("intervals", {method: estimate.to_dict() for method, estimate in found.items()}, section)


def _leave_one_out(answer: Answer) -> Extra:
    from altcore.failure_times.predictive import loo

    found = vars(loo(as_posterior(answer.fit)))
    score = {name: value for name, value in found.items() if name not in ("pointwise", "counts")}
    note = ", ".join(f"{name} {value:.4g}" for name, value in score.items())
    return Extra("loo", score, Section("Leave-one-out", notes=[note]))


def modes_apart(spec: ModelSpec, data: LifeData, analysis: AnalysisSpec) -> Extra:
    found = both_answers(spec, data, analysis)
    flags = " ".join(f"--mode {shlex.quote(f'{mode}={spec.distribution}')}" for mode in failures_by_mode(data))
    notes = [
        f"By maximum likelihood: pooled, {found['pooled']}. Fitted apart, {found['apart']}.",
        f"To fit them apart, add {flags}",
        f"To pool them without a warning, add --ignore {shlex.quote(data.mode_column)}",
    ]
    return Extra("pooling", found, Section("Should the failure modes be fitted apart?", notes=notes))


def extras(options: Options, answer: Answer) -> Iterator[Extra]:
    """The further results that the flags ask for. Each loads its own code, which a plain fit should not wait for."""
    fit = answer.fit
    if answer.is_exact and fit.use is not None:
        yield from _exact_parts(options, answer)
    if options.each_stress:
        yield _each_stress(answer)
    if options.highest_stress:
        found = answer.highest_stress(options.highest_stress)
        further = tuple(warning for warning in found.warnings if warning not in answer.warnings)
        yield Extra(
            "highest_stress", found.to_dict(), Section("The highest stress", [highest_sentence(found)], further)
        )
    if options.loo:
        yield _leave_one_out(answer)
    if not isinstance(fit, MaximumLikelihood):
        return
    if options.check:
        yield from _tests(fit.observed, fit, answer.analysis.quantiles[0])
    if options.rank:
        yield _ranking(fit, answer.analysis.quantiles[0])
    if options.compare_intervals:
        yield _intervals(fit, answer)
