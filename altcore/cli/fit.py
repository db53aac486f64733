"""Fit a model to a data file."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from altcore.cli import arguments, output
from altcore.cli.arguments import Options, Parser, add_pairs, finite, whole_numbers
from altcore.data.life import LifeData
from altcore.data.names import split_unit
from altcore.data.reading.headers import is_identifier, role_of
from altcore.data.reading.read import read_table
from altcore.errors import InputError, Question
from altcore.inference.checks.comparison import compare_intervals
from altcore.inference.checks.goodness import goodness_of_fit
from altcore.inference.checks.ranking import rank_models
from altcore.inference.checks.ratio_tests import ratio_tests
from altcore.inference.limits import METHODS
from altcore.inference.methods import FIT_METHODS, fit
from altcore.models import quantities
from altcore.plots.theme import constant_stresses
from altcore.report import tables
from altcore.report.export import to_csv
from altcore.report.sections import Section
from altcore.study.file import Study
from altcore.study.run import Answer, Results, fit_bayes, limit_options, running_on, use_of
from altcore.study.specs import AnalysisSpec, BayesSpec, DataSpec, ReadingSpec, TableSpec


def add_arguments(parser: Parser) -> None:
    parser.add_argument("data", help="a CSV, text or xlsx file")
    parser.add_argument("--profile", metavar="FILE", help="the stress profile of a step or ramp test")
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
    group.add_argument("--interval", choices=METHODS, help="default: r-star")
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
    group.add_argument(
        "--requirement", type=finite, metavar="T", help="the probability that the first percentile exceeds T"
    )
    group.add_argument(
        "--more-time", type=finite, metavar="T", help="what running the survivors on for up to T would buy"
    )
    group.add_argument("--loo", action="store_true", help="the PSIS leave-one-out score")
    group.add_argument("--draws", metavar="FILE", help="write the posterior draws as CSV")
    group = arguments.add_scheme(parser, "inferred from the data")
    group.add_argument(
        "--units",
        type=whole_numbers,
        default=[],
        metavar="N,...",
        help="units on test; those not listed become survivors",
    )
    group = parser.add_argument_group("reading the file", "Needed only where altcore asks, or guesses wrongly.")
    group.add_argument("--failed-code", metavar="CODE", help="the status code that means failed")
    add_pairs(
        group, "--column", "COLUMN", "the column for a role: time, lower, upper, status, count, removed or profile"
    )
    add_pairs(group, "--unit", "UNIT", "a stress column's unit, such as C, K or F")
    for flag in ("--time-unit", "--sheet", "--profile-sheet", "--encoding", "--separator"):
        group.add_argument(flag)
    group.add_argument("--header-row", type=int, help="its number in the file; 0 for none")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK")
    group.add_argument("--date-order", choices=("day-first", "month-first"))
    group.add_argument("--start-end", choices=("interval", "elapsed"))


def _read(options: Options) -> tuple[DataSpec, LifeData]:
    table, profile = (
        read_table(options.data, options.sheet, options.encoding, options.separator, options.header_row),
        None,
    )
    if options.profile or options.profile_sheet:
        try:
            profile = TableSpec.of(read_table(options.profile or options.data, options.profile_sheet))
        except Question as question:
            raise Question(str(question), "profile_sheet", question.choices) from None
    reading = ReadingSpec(
        columns=options.column,
        units=options.unit,
        failed_code=options.failed_code,
        decimal=options.decimal,
        date_order=options.date_order,
        start_end=options.start_end,
        time_unit=options.time_unit,
    )
    scheme = arguments.scheme_spec(options, options.units)
    spec = DataSpec(
        name=Path(options.data).name, table=TableSpec.of(table), reading=reading, profile=profile, scheme=scheme
    )
    # A scheme's levels, and a stress with a name like "batch", need the stresses named.
    if options.stress and (scheme or any(is_identifier(name) or role_of(name) for name in options.stress)):
        spec.reading.stresses = list(options.stress)
    return spec, spec.build()


def _checks(options: Options, answer: Answer) -> Iterator[tuple[str, Any, Section]]:
    result, analysis = answer.fit, answer.analysis
    if options.each_stress:
        limits, found_at = limit_options(result, analysis), []
        for stress, _, _ in constant_stresses(result.data):
            at = {name: stress[name] for name in result.model.stresses}
            found_at.append({"stress": at} | result.quantile(analysis.quantiles[0], at, **limits).to_dict())
        yield (
            "tested",
            found_at,
            Section(
                f"{quantities.life_name(analysis.quantiles[0])} at each stress", tables={"": tables.level_table(answer)}
            ),
        )
    if options.check:
        tests, goodness = ratio_tests(result), goodness_of_fit(result)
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
        table = rank_models(result.model, result.problem.source, result.use, analysis.quantiles[0]).table
        shown = table.drop(columns="interval").rename(columns={"lower": "Wald lower", "upper": "Wald upper"})
        yield (
            "ranking",
            table.to_dict("records"),
            Section("Models by AICc", notes=[tables.RANKING_NOTE], tables={"": shown}),
        )
    if options.compare_intervals:
        life = quantities.quantile(result.space, analysis.quantiles[0], result.use)
        found = dict(zip(METHODS, compare_intervals(result, life, analysis.level, analysis.sides, analysis.resamples)))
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
    bayesian = ["prior", "steps", "requirement", "more_time", "loo", "draws"]
    for name in bayesian if options.method == "mle" else ["interval", "check", "rank", "compare_intervals"]:
        if getattr(options, name):
            raise InputError(
                f"--{name.replace('_', '-')} needs --method "
                f"{'laplace or mcmc' if options.method == 'mle' else 'mle'}. Change one of them."
            )


def execute(options: Options) -> None:
    _refuse_misplaced(options)
    spec, data = _read(options)
    # A stress named without its unit takes the one in the file.
    named = {name: name if split_unit(name)[1] else data.find_stress(name) for name in options.stress}
    options.stress = {named[name]: kind for name, kind in options.stress.items()}
    model_spec = arguments.model_spec(options)
    model = model_spec.build()
    analysis = AnalysisSpec(
        use=arguments.in_model_terms(options.use, model_spec),
        quantiles=options.quantile or [0.1],
        times=options.time,
        level=options.level,
        sides=options.sides,
        interval=options.interval,
        resamples=options.resamples,
        seed=options.seed,
    )
    if use_of(model, analysis) is None and (options.quantile or options.time or options.requirement):
        raise InputError(f"Predictions need the stress at use. Add --use {next(iter(model.stresses))}=VALUE.")
    results = Results(Study(data=spec, model=model_spec, analysis=analysis), data)
    if options.method == "mle":
        answer = results.likelihood = Answer.of(
            fit(model, data, seed=options.seed, use=use_of(model, analysis)), analysis
        )
    else:
        results.study.bayes = bayes = BayesSpec(
            method=options.method,
            priors=options.prior,
            chains=options.chains,
            steps=options.steps,
            burn_in=options.burn_in,
            requirement=options.requirement,
            more_time=options.more_time,
            requested=True,
        )
        answer = results.bayes = Answer.of(fit_bayes(model, data, analysis, bayes), analysis)
        results.more_time = running_on(answer.fit, results.study)
    checks, document = list(_checks(options, answer)), answer.to_dict()
    document |= {key: entry for key, entry, _ in checks} | (
        {"more_time": results.more_time.to_dict()} if results.more_time else {}
    )
    if options.requirement is not None:
        document["probability_exceeds"] = answer.fit.probability_exceeds(analysis.quantiles[0], options.requirement)
    if options.draws:
        output.write(options.draws, to_csv(answer.fit.draws_frame()))
    output.finish(options, results, document, [section for _, _, section in checks])
