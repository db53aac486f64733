"""Plan a test: its stresses and units, when to stop it, or a demonstration."""

from typing import Any

from altcore.cli import arguments, output
from altcore.cli.arguments import Options, Parser, add_pairs, finite, settings
from altcore.errors import InputError
from altcore.planning.designs import DESIGNS, duration_needed, units_needed
from altcore.planning.problem import CRITERIA
from altcore.planning.rehearsal import simulate_plan
from altcore.planning.stopping.surface import SEARCHES
from altcore.report.export import to_csv
from altcore.report.sections import Section
from altcore.report.sentences import rehearsal_sentence
from altcore.study.file import Study
from altcore.study.plans import DemonstrationSpec, GuessSpec, PlanSpec, StopSpec
from altcore.study.run import Results, run_study
from altcore.study.specs import DesignSpec


def add_arguments(parser: Parser) -> None:
    output.add_files(parser)
    arguments.add_model(parser)
    group = parser.add_argument_group("the test")
    add_pairs(group, "--value", "NUMBER", "a planning value")
    group.add_argument(
        "--guess",
        type=settings,
        action="append",
        default=[],
        metavar="NAME=STRESS,time=T,fraction=P",
        help="replaces a value; repeats",
    )
    add_pairs(group, "--highest", "STRESS", "the highest stress allowed")
    add_pairs(group, "--lowest", "STRESS", "the lowest stress allowed (default: use)")
    group.add_argument("--units", type=int)
    group.add_argument("--duration", type=finite, help="default: run to failure; with --stop, the longest to consider")
    group.add_argument("--time-unit", default="")
    group.add_argument("--quantile", type=finite, default=0.1, metavar="P")
    arguments.add_groups(group)
    group = parser.add_argument_group("stresses and units")
    group.add_argument(
        "--design", choices=[*DESIGNS, "own"], help="'levels' and 'own' take --group (default: the recommended one)"
    )
    group.add_argument("--criterion", choices=CRITERIA, default="quantile")
    group.add_argument("--time", type=finite, help="the mission time, for reliability")
    group.add_argument(
        "--use-corner",
        type=settings,
        action="append",
        default=[],
        metavar="NAME=STRESS,...",
        help="twice: a use region",
    )
    add_pairs(group, "--low", "STRESS", "fix the low stress")
    group.add_argument("--steps", type=int, default=2)
    group.add_argument("--least-failures", type=finite, default=0.0, help="expected at every level")
    group.add_argument("--inspections", type=int, default=0, help="evenly spaced read-outs")
    group.add_argument("--fraction-failed", type=finite, help="stop each level at this share of its units")
    group.add_argument("--progressive", action="store_true", help="remove the other units along the way")
    group.add_argument(
        "--target-factor", type=finite, help="find the units, or else the duration, that reach this precision"
    )
    group.add_argument("--solve-for", choices=("units", "duration"), default="units")
    group.add_argument("--simulate", type=int, metavar="RUNS", help="check the plan by simulation")
    group.add_argument("--run-sheet", metavar="FILE")
    group = parser.add_argument_group("demonstration", "Give --time, and --units or --duration. It runs at --highest.")
    group.add_argument(
        "--demonstrate", metavar="RELIABILITY", help="the reliability to show at --time, or 'mean' for a mean life"
    )
    group.add_argument("--confidence", type=finite, default=0.9)
    group.add_argument("--failures-allowed", type=int, default=0)
    group = parser.add_argument_group(
        "when to stop", "Give a --prior for every parameter, and a target, a budget or costs."
    )
    group.add_argument("--stop", type=lambda text: text.replace("-", "_"), choices=SEARCHES)
    group.add_argument("--at", choices=("use", "low", "high"), default="use")
    group.add_argument("--time-scale", action="store_true", help="the variance of the percentile, not of its log")
    group.add_argument("--target-variance", type=finite)
    group.add_argument("--budget-time", type=finite)
    group.add_argument("--budget-money", type=finite)
    for name in ("unit", "hour", "failure", "variance"):
        group.add_argument(f"--cost-per-{name}", type=finite, default=0.0, metavar="COST")
    group.add_argument("--tests", type=int, help="how many to simulate (default: a few seconds' worth)")
    group.add_argument("--typical", action="store_true", help="go by medians over the simulated tests, not means")


def _guess(given: dict[str, float]) -> GuessSpec:
    if not {"time", "fraction"} <= set(given):
        raise InputError("A guess needs a time and a fraction, as in --guess temperature_C=120,time=183,fraction=0.9.")
    return GuessSpec(
        at={name: value for name, value in given.items() if name not in ("time", "fraction")},
        time=given["time"],
        fraction=given["fraction"],
    )


def _plan_spec(options: Options) -> PlanSpec:
    own = (
        arguments.design_spec(options.group, options.change_time, options.units)
        if options.design == "own" and options.group
        else None
    )
    if own is None and options.units is None and not (options.demonstrate or options.target_factor):
        raise InputError("A plan needs the number of units. Add --units.")
    if options.group and options.design not in ("own", "levels", "step"):
        raise InputError("--group needs --design own, levels or step. Add one of them.")
    shared = (
        "use",
        "highest",
        "lowest",
        "duration",
        "time_unit",
        "criterion",
        "quantile",
        "time",
        "least_failures",
        "inspections",
    )
    return PlanSpec(
        model=arguments.model_spec(options),
        values=options.value,
        guesses=list(map(_guess, options.guess)),
        priors=options.prior,
        units=sum(own.units) if own else 100 if options.units is None else options.units,
        use_region=options.use_corner,
        own=own,
        levels=[] if own else arguments.design_spec(options.group, [], 1).levels if options.group else [],
        **{
            name: getattr(options, name)
            for name in (*shared, "fraction_failed", "progressive", "design", "low", "steps", "seed")
        },
    )


def _plan(options: Options) -> None:
    spec = _plan_spec(options)
    if options.target_factor is not None:
        needed = (units_needed if options.solve_for == "units" else duration_needed)(
            spec.problem(), options.target_factor, **spec.options()
        )
        spec.units, spec.duration = needed.problem.units, needed.problem.duration if spec.duration else None
    results = run_study(Study(plan=spec))
    assert results.plan
    document, extra = results.plan.to_dict() | {"units": spec.units, "duration": spec.duration}, []
    if options.simulate is not None:
        rehearsal = simulate_plan(results.plan, options.simulate, options.seed)
        document["simulation"] = {
            name: getattr(rehearsal, name) for name in ("runs", "sd", "large_sample_sd", "bias", "no_estimate")
        }
        extra.append(Section("Simulated", notes=[rehearsal_sentence(rehearsal)]))
    if options.run_sheet:
        output.write(options.run_sheet, to_csv(results.plan.run_sheet()))
    output.finish(options, results, document, extra)


def _demonstrate(options: Options) -> None:
    if options.time is None or options.save:
        raise InputError(
            "A demonstration needs --time, the mission time or the mean life to show, and makes no study to --save."
        )
    try:
        reliability = None if options.demonstrate == "mean" else float(options.demonstrate)
    except ValueError:
        raise InputError("--demonstrate takes a reliability such as 0.95, or 'mean'.") from None
    spec = _plan_spec(options)
    spec.demonstration = DemonstrationSpec.model_construct(
        time=options.time,
        reliability=reliability,
        confidence=options.confidence,
        failures_allowed=options.failures_allowed,
        units=options.units,
        duration=options.duration,
    )
    test = spec.demonstrate({name: value for name, value in options.value.items() if name != "intercept"})
    output.finish(options, Results(Study(plan=spec), demonstration=test), test.to_dict())


def _stop_design(options: Options) -> DesignSpec:
    """The groups given; else the planner's design; else the lowest and highest stress in equal shares."""
    if options.design and not options.group:
        spec = _plan_spec(options)
        return DesignSpec.of_plan(spec.plan(spec.problem()))
    groups = options.group or [stress for stress in (options.lowest, options.highest) if stress]
    if not groups and options.stress:
        raise InputError(
            "The search needs the test's stresses. Give each as --group, or give --lowest and --highest, or a --design."
        )
    halfway = [(options.duration or 1.0) / 2] if options.stop == "change_time" else []
    return arguments.design_spec(groups or [{}], options.change_time or halfway, options.units)


def _stop(options: Options) -> None:
    costs: dict[Any, float] = {
        f"per_{name}": getattr(options, f"cost_per_{name}") for name in ("unit", "hour", "failure", "variance")
    }
    asked: dict[Any, bool] = {
        "target": options.target_variance is not None,
        "budget": (options.budget_time, options.budget_money) != (None, None),
        "cost": costs["per_variance"] > 0,
    }
    if sum(asked.values()) != 1:
        raise InputError(
            "A longer test is never less precise, so the optimum needs one price. Give --target-variance, or a "
            "budget (--budget-time, --budget-money), or --cost-per-variance with the other costs."
        )
    spec = StopSpec(
        model=arguments.model_spec(options),
        priors=options.prior,
        design=_stop_design(options),
        where=options.at,
        log_scale=not options.time_scale,
        search=options.stop,
        longest=options.duration,
        costs=costs,
        requested=True,
        question=next(name for name, given in asked.items() if given),
        **{
            name: getattr(options, name)
            for name in (
                "use",
                "quantile",
                "tests",
                "seed",
                "time_unit",
                "target_variance",
                "budget_time",
                "budget_money",
                "typical",
            )
        },
    )
    results = run_study(Study(stop=spec))
    output.finish(options, results, results.to_dict()["stopping"])


def execute(options: Options) -> None:
    (_stop if options.stop else _demonstrate if options.demonstrate else _plan)(options)
