"""Fit a model to a data file."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from altcore.cli import arguments, goals, output, reading
from altcore.cli.arguments import Options, Parser, finite, whole_numbers
from altcore.data.durations import time_in
from altcore.data.shown import tested_stresses
from altcore.errors import InputError
from altcore.inference.checks.comparison import compare_intervals
from altcore.inference.checks.goodness import goodness_of_fit
from altcore.inference.checks.ranking import rank_models
from altcore.inference.checks.ratio_tests import ratio_tests
from altcore.inference.limits import INTERVALS, METHODS
from altcore.inference.methods import FIT_METHODS, fit
from altcore.models import quantities
from altcore.report import bounds, tables
from altcore.report.export import to_csv
from altcore.report.sections import Section
from altcore.study.answer import Answer, limit_options, use_of
from altcore.study.file import Study
from altcore.study.plan_specs import RunningSpec
from altcore.study.qualification import RunningOn, lots
from altcore.study.run import Results, Work, posterior_for, run_on
from altcore.study.specs import AnalysisSpec, BayesSpec


def _running(text: str) -> list[int] | str:
    return text if text == "all" else whole_numbers(text)


def add_arguments(parser: Parser) -> None:
    parser.add_argument("data", help="a CSV or text file, or a workbook")
    output.add_files(parser)
    arguments.add_model(parser)
    group = parser.add_argument_group("predictions at use")
    group.add_argument(
        "--quantile", type=finite, action="append", metavar="P", help="fraction failed (default: 0.1); repeats"
    )
    group.add_argument(
        "--time", type=finite, action="append", default=[], metavar="T", help="for reliability and hazard; repeats"
    )
    group.add_argument("--each-stress", action="store_true", help="also the first percentile at each tested stress")
    group.add_argument("--level", type=finite, default=0.95)
    group.add_argument("--sides", choices=("two", "lower", "upper"), default="two")
    group.add_argument("--interval", choices=INTERVALS, help="default: r-star; with no failures, chi-square")
    group.add_argument("--resamples", type=int, default=2000, help="for the bootstrap (default: 2000)")
    group = parser.add_argument_group("checks of a likelihood fit")
    group.add_argument("--check", action="store_true", help="likelihood-ratio and goodness-of-fit tests")
    group.add_argument("--rank", action="store_true", help="rank distributions and relations by AICc")
    group.add_argument("--compare-intervals", action="store_true", help="the first percentile under every method")
    group = parser.add_argument_group("Bayes")
    group.add_argument("--method", choices=FIT_METHODS, default="mle")
    group.add_argument("--chains", type=int, default=BayesSpec().chains)
    group.add_argument("--steps", type=int, help="default: until converged")
    group.add_argument("--burn-in", type=int, default=BayesSpec().burn_in)
    group.add_argument("--loo", action="store_true", help="the PSIS leave-one-out score")
    group.add_argument("--draws", metavar="FILE", help="write the posterior draws as CSV")
    goals.add_requirement(parser)
    group = parser.add_argument_group("running on", "For a test that still has survivors.")
    group.add_argument("--more-time", type=goals.time_text, metavar="T", help="what running on for up to T would buy")
    group.add_argument(
        "--running",
        type=_running,
        metavar="N,...",
        help="how many of each group of survivors are still on test, or 'all'",
    )
    goals.add_goals(parser)
    group = arguments.add_scheme(parser, "inferred from the data")
    group.add_argument(
        "--units",
        type=whole_numbers,
        default=[],
        metavar="N,...",
        help="units on test; those not listed become survivors",
    )
    reading.add_arguments(parser)


def _exact_parts(options: Options, answer: Answer) -> Iterator[tuple[str, Any, Section | None]]:
    on = RunningOn(answer, options.running)
    names = ["level", "units", "failures", "unit_time"]
    yield (
        "lots",
        lots(answer).set_axis([*names, "acceleration_factor", "equivalent_time"], axis=1).to_dict("records"),
        None,
    )
    yield "shortfall", asdict(short) if (short := on.shortfall()) else None, None
    if options.more_time is not None:
        extra = time_in(answer.fit.data.time_unit, options.more_time)
        section = Section("Running on", [bounds.running_sentence(on, extra)])
        yield "more_time", {"time": extra, "lower": on.life_after(extra), "confidence": on.confidence}, section


def _checks(options: Options, answer: Answer) -> Iterator[tuple[str, Any, Section | None]]:
    result, analysis = answer.fit, answer.analysis
    if answer.is_exact and result.use is not None:
        yield from _exact_parts(options, answer)
    if options.each_stress:
        limits = limit_options(result, analysis)
        found_at = []
        for at in tested_stresses(result.data, list(result.model.stresses)).values():
            found_at.append({"stress": at} | result.quantile(analysis.quantiles[0], at, **limits).to_dict())
        yield (
            "tested",
            found_at,
            Section(
                f"{quantities.life_name(analysis.quantiles[0])} at each stress", tables={"": tables.level_table(answer)}
            ),
        )
    if options.check:
        tests = ratio_tests(result)
        goodness = goodness_of_fit(result)
        yield (
            "ratio_tests",
            [asdict(test) for test in tests],
            Section("Likelihood-ratio tests", tables={"": tables.ratio_table(tests)}),
        )
        note = f"From {goodness.resamples} simulated tests, of which {goodness.failed_refits} could not be refitted."
        yield (
            "goodness_of_fit",
            asdict(goodness),
            Section("Goodness of fit", notes=[note], tables={"": goodness.to_frame().reset_index()}),
        )
    if options.rank:
        table = rank_models(result.stated_model, result.problem.source, result.use, analysis.quantiles[0]).table
        shown = table.drop(columns="interval").rename(columns={"lower": "Wald lower", "upper": "Wald upper"})
        yield (
            "ranking",
            table.to_dict("records"),
            Section("Models by AICc", notes=[tables.RANKING_NOTE], tables={"": shown}),
        )
    if options.compare_intervals:
        life = quantities.quantile(result.space, analysis.quantiles[0], result.use)
        found = dict(zip(METHODS, compare_intervals(result, life, **limit_options(result, analysis))))
        section = Section(f"{life.names[0]} by every method", tables={"": tables.comparison_table(found)})
        yield "intervals", {method: estimate.to_dict() for method, estimate in found.items()}, section
    if options.loo:
        from altcore.inference.bayes.predictive import loo

        score = {name: value for name, value in vars(loo(result)).items() if name not in ("pointwise", "counts")}
        yield (
            "loo",
            score,
            Section("Leave-one-out", notes=[", ".join(f"{name} {value:.4g}" for name, value in score.items())]),
        )


def _refuse_misplaced(options: Options) -> None:
    bayesian = ["prior", "steps", "loo", "draws"]
    for name in bayesian if options.method == "mle" else ["interval", "check", "rank", "compare_intervals"]:
        if getattr(options, name):
            raise InputError(
                f"--{name.replace('_', '-')} needs --method "
                f"{'laplace or mcmc' if options.method == 'mle' else 'mle'}. Change one of them."
            )
    if options.more_time is None and (options.running or goals.question(options)):
        raise InputError("A target, and the units that are running, are for running on. Add --more-time.")


def execute(options: Options) -> None:
    _refuse_misplaced(options)
    spec, data = reading.read(options, arguments.scheme_spec(options, options.units))
    model_spec = arguments.model_spec(options, data.stresses)
    model = model_spec.build()
    analysis = AnalysisSpec(
        use=arguments.in_model_terms(options.use, model_spec),
        mission=arguments.mission_spec(options, data.time_unit),
        quantiles=options.quantile or [0.1],
        times=options.time,
        level=options.level,
        sides=options.sides,
        interval=options.interval,
        resamples=options.resamples,
        seed=options.seed,
    )
    study = Study(data=spec, model=model_spec, analysis=analysis)
    study.requirement = goals.requirement(options, analysis.quantiles[0])
    if use_of(model, analysis) is None and (options.quantile or options.time or study.requirement or options.more_time):
        raise InputError(f"Predictions need the stress at use. Add --use {next(iter(model.stresses))}=VALUE.")
    if options.method != "mle":
        sampling = {"chains": options.chains, "steps": options.steps, "burn_in": options.burn_in}
        study.bayes = BayesSpec(method=options.method, priors=options.prior, requested=True, **sampling)
    if options.more_time is not None:
        longest = time_in(data.time_unit, options.more_time)
        study.running = RunningSpec(longest=longest, running=options.running, **goals.settings(options))
    results, work = Results(study, data), Work()
    if options.method == "mle":
        found = fit(model, data, seed=options.seed, use=use_of(model, analysis))
        answer = results.likelihood = Answer.of(found, analysis, study.requirement)
    else:
        answer = results.bayes = Answer.of(posterior_for(results, work), analysis, study.requirement)
    run_on(results, work)
    checks = list(_checks(options, answer))
    document = answer.to_dict()
    document |= {key: entry for key, entry, _ in checks}
    if results.running:
        document["more_time"] = results.running.to_dict()
    if options.draws:
        output.write({options.draws: to_csv(answer.fit.draws_frame())})
    output.finish(options, results, document, [section for _, _, section in checks if section])
