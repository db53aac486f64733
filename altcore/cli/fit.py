"""Fit a model to a data file."""

from altcore.cli import arguments, degradation, goals, output, reading
from altcore.cli.arguments import finite, whole_numbers
from altcore.cli.extras import extras, modes_apart
from altcore.cli.parser import Options, Parser
from altcore.data.degradation import AnyData
from altcore.data.durations import time_in
from altcore.degradation.pseudo import pseudo_failures
from altcore.errors import InputError
from altcore.fitting import FIT_METHODS, as_posterior
from altcore.inference.limits.methods import INTERVALS
from altcore.report.export import to_csv
from altcore.study import pooling
from altcore.study.answer import Answer, fit_likelihood, use_of
from altcore.study.cache import ResultCache, posterior_for
from altcore.study.log import ForecastSpec, LogSpec, LookSpec
from altcore.study.plan_specs import RunningSpec
from altcore.study.results import Results
from altcore.study.saving.file import Study
from altcore.study.specs import AnalysisSpec, BayesSpec


def _running(text: str) -> list[int] | str:
    return text if text == "all" else whole_numbers(text)


def add_arguments(parser: Parser) -> None:
    parser.add_argument("data", help="a CSV or text file, or a workbook")
    output.add_files(parser)
    arguments.add_model(parser)
    degradation.add_arguments(parser)
    group = parser.add_argument_group("predictions at use")
    group.add_argument(
        "--quantile", type=finite, action="append", metavar="P", help="fraction failed (default: 0.1); repeats"
    )
    group.add_argument(
        "--time",
        type=goals.time_text,
        action="append",
        default=[],
        metavar="T",
        help="for reliability and hazard; repeats",
    )
    group.add_argument("--each-stress", action="store_true", help="also the first percentile at each tested stress")
    group.add_argument("--level", type=finite, default=0.95)
    group.add_argument("--sides", choices=("two", "lower", "upper"), default="two")
    group.add_argument(
        "--interval", choices=INTERVALS, help="default: r-star; with few failures and assumed values, chi-square"
    )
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
    parser.add_argument(
        "--highest-stress", metavar="NAME", help="the highest value of this stress that meets the requirement"
    )
    group = parser.add_argument_group("running on", "For a test that still has survivors.")
    group.add_argument("--more-time", type=goals.time_text, metavar="T", help="what running on for up to T would buy")
    group.add_argument(
        "--running",
        type=_running,
        metavar="N,...",
        help="how many of each group of survivors are still on test, or 'all'",
    )
    group.add_argument(
        "--look", type=goals.time_text, action="append", default=[], metavar="T", help="an earlier look; repeats"
    )
    group.add_argument("--planned-end", type=goals.time_text, metavar="T", help="the looks share the risk up to T")
    group.add_argument("--forecast", type=goals.time_text, metavar="T", help="the failures to come within another T")
    group.add_argument("--in-service", type=int, metavar="N", help="forecast for N new units at use, not those on test")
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


def _refuse_misplaced(options: Options) -> None:
    if options.method == "mle":
        misplaced, needed = ["prior", "steps", "loo", "draws"], "laplace or mcmc"
    else:
        misplaced, needed = ["interval", "check", "rank", "compare_intervals"], "mle"
    for name in misplaced:
        if getattr(options, name):
            raise InputError(f"--{name.replace('_', '-')} needs --method {needed}. Change one of them.")
    if options.more_time is None and ((options.running and options.forecast is None) or goals.question(options)):
        raise InputError("A target, and the units that are running, are for running on. Add --more-time.")
    if options.in_service is not None and options.forecast is None:
        raise InputError("--in-service needs their time in service. Add --forecast, such as --forecast '2 years'.")
    if options.look and options.planned_end is None:
        raise InputError("The risk is shared out over the looks up to the test's planned end. Add --planned-end.")


def _follow(options: Options, study: Study, data: AnyData) -> None:
    """Sets the looks and the forecast."""
    analysis, unit = study.analysis, data.time_unit
    if options.planned_end is not None:
        if study.requirement is None:
            raise InputError("Looks and a planned end are for a verdict. Add --requirement.")
        looks = [LookSpec(time=time_in(unit, time)) for time in options.look]
        analysis.log = LogSpec(looks=looks, planned_end=time_in(unit, options.planned_end))
        analysis.log.check_looks(float(data.last_seen.max()), unit)
        analysis.log.check_end(unit)
    if options.in_service is not None:
        analysis.in_service = ForecastSpec(time=time_in(unit, options.forecast), units=options.in_service)
    elif options.forecast is not None:
        analysis.on_test = ForecastSpec(time=time_in(unit, options.forecast), running=options.running)


def execute(options: Options) -> str:
    _refuse_misplaced(options)
    degradation.check(options)
    spec, data = reading.read(options, arguments.scheme_spec(options, options.units))
    model_spec = arguments.model_spec(options, data.stresses)
    model_spec.path = degradation.path_spec(options, data)
    model = model_spec.build()
    analysis = AnalysisSpec(
        use=arguments.in_model_terms(options.use, model_spec),
        mission=arguments.mission_spec(options, data.time_unit),
        quantiles=options.quantile or [0.1],
        times=[time_in(data.time_unit, time) for time in options.time],
        level=options.level,
        sides=options.sides,
        interval=options.interval,
        resamples=options.resamples,
        seed=options.seed,
    )
    study = Study(data=spec, model=model_spec, analysis=analysis)
    study.requirement = goals.requirement(options, analysis.quantiles[0])
    _follow(options, study, data)
    needs_use = (options.quantile or study.requirement) and not (options.highest_stress and len(model.stresses) == 1)
    if use_of(model, analysis) is None and (needs_use or options.time or options.more_time):
        raise InputError(f"Predictions need the stress at use. Add --use {next(iter(model.stresses))}=VALUE.")
    if options.method != "mle":
        sampling = {"chains": options.chains, "steps": options.steps, "burn_in": options.burn_in}
        study.bayes = BayesSpec(method=options.method, priors=options.prior, requested=True, **sampling)
    if options.more_time is not None:
        longest = time_in(data.time_unit, options.more_time)
        study.running = RunningSpec(longest=longest, running=options.running, **goals.settings(options))
    results, work = Results(study, data), ResultCache()
    if options.method == "mle":
        found = fit_likelihood(model, data, analysis)
        answer = results.likelihood = Answer.of(found, analysis, study.requirement)
    else:
        answer = results.bayes = Answer.of(posterior_for(results, work), analysis, study.requirement)
    if study.running:
        from altcore.study.run import run_on  # loads the planner

        run_on(results, work)
    added = list(extras(options, answer))
    if pooling.is_open(model_spec, data.ages) and not options.json:
        added.append(modes_apart(model_spec, data.ages, analysis))
    document = {}
    if options.json:
        document = answer.to_dict() | {extra.key: extra.content for extra in added}
    if results.running:
        document["more_time"] = results.running.to_dict()
    if options.draws:
        output.write({options.draws: to_csv(as_posterior(answer.fit).draws_frame())})
    if options.pseudo_failures:
        output.write({options.pseudo_failures: to_csv(pseudo_failures(answer.fit.model, data).to_frame())})
    return output.finish(options, results, document, [extra.section for extra in added if extra.section])
