"""Plan a test: its stresses and units, when to stop it, or a demonstration."""

import numpy as np

from altcore.cli import arguments, goals, output, reading
from altcore.cli.arguments import add_pairs, finite, numbers, settings
from altcore.cli.parser import Options, Parser
from altcore.data.names import stress_number
from altcore.errors import InputError
from altcore.models.relations import FACTOR
from altcore.planning.planner import DESIGNS, duration_needed, units_needed
from altcore.planning.planning_problem import CRITERIA
from altcore.planning.rehearsal import simulate_plan
from altcore.planning.stopping.surface import SEARCHES
from altcore.report.export import to_csv
from altcore.report.plans.plan_sentences import rehearsal_sentence
from altcore.report.section import Section
from altcore.simulation.design import apportion
from altcore.study.cache import ResultCache
from altcore.study.guesses import GuessesSpec, GuessSpec
from altcore.study.plan_specs import DemonstrationSpec, PlanSpec, StopSpec
from altcore.study.planning_context import plan_like
from altcore.study.results import Planned, Results
from altcore.study.run import context_for, plan_for
from altcore.study.saving.file import Study
from altcore.study.specs import AnalysisSpec, BayesSpec, DesignSpec, Stresses


def add_arguments(parser: Parser) -> None:
    output.add_files(parser)
    arguments.add_model(parser)
    group = parser.add_argument_group("what is known")
    group.add_argument("--data", metavar="FILE", help="an earlier test of the product, in place of values and guesses")
    group.add_argument("--alone", action="store_true", help="analyse the new test without those data, or the priors")
    add_pairs(group, "--value", "NUMBER", "a planning value")
    group.add_argument(
        "--guess",
        type=settings,
        action="append",
        default=[],
        metavar="NAME=STRESS,time=T,fraction=P",
        help="replaces a value; repeats",
    )
    goals.add_requirement(parser)
    group = parser.add_argument_group("the test")
    add_pairs(group, "--highest", "STRESS", "the highest stress allowed")
    add_pairs(group, "--lowest", "STRESS", "the lowest stress allowed (default: use)")
    group.add_argument("--units", type=int)
    group.add_argument("--duration", type=finite, help="default: run to failure; with --stop, the longest to consider")
    group.add_argument("--chambers", type=int, help="the most temperatures, each with its humidity")
    group.add_argument("--sockets", type=int, help="the most units in one chamber")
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
    group.add_argument("--inspect-at", type=numbers, default=[], metavar="T,...", help="read-outs at your own times")
    group.add_argument("--fraction-failed", type=finite, help="stop each level at this share of its units")
    group.add_argument("--progressive", action="store_true", help="remove the other units along the way")
    add_pairs(group, "--stress-step", "NUMBER", "round a stress to multiples of this")
    group.add_argument("--solve-for", choices=("units", "duration"), default="units", help="to reach --target-factor")
    group.add_argument("--simulate", type=int, metavar="RUNS", help="check the plan by simulation")
    group.add_argument("--run-sheet", metavar="FILE")
    group = parser.add_argument_group("demonstration", "Give --time, and --units or --duration. It runs at --highest.")
    group.add_argument(
        "--demonstrate", metavar="RELIABILITY", help="the reliability to show at --time, or 'mean' for a mean life"
    )
    group.add_argument("--failures-allowed", type=int, default=0)
    group = parser.add_argument_group(
        "when to stop", "Give --data or a --prior for every parameter, and a requirement or a goal."
    )
    group.add_argument("--stop", type=lambda text: text.replace("-", "_"), choices=SEARCHES)
    group.add_argument("--at", choices=("use", "low", "high"), default="use")
    goals.add_goals(parser)
    reading.add_arguments(parser)


def _guess(given: Stresses) -> GuessSpec:
    if not {"time", "fraction"} <= set(given):
        raise InputError("A guess needs a time and a fraction, as in --guess temperature_C=120,time=183,fraction=0.9.")
    return GuessSpec(
        at={name: value for name, value in given.items() if name not in ("time", "fraction")},
        time=stress_number("time", given["time"]),
        fraction=stress_number("fraction", given["fraction"]),
    )


def _product(options: Options) -> Results:
    """A study of the product and what is known of it, with nothing planned yet."""
    spec, data = reading.read(options) if options.data else (None, None)
    model = arguments.model_spec(options, data.stresses if data is not None else ())
    analysis = AnalysisSpec(
        use=arguments.in_model_terms(options.use, model), quantiles=[options.quantile], seed=options.seed
    )
    analysis.mission = arguments.mission_spec(options, (options.time_unit or "") if data is None else data.time_unit)
    study = Study(model=model, analysis=analysis, requirement=goals.requirement(options, options.quantile))
    if spec is None:
        study.time_unit = options.time_unit or ""
        study.guesses = GuessesSpec(
            values=options.value, guesses=list(map(_guess, options.guess)), priors=options.prior
        )
    elif options.value or options.guess:
        raise InputError("--data replaces --value and --guess. Remove them, or give what is known as a --prior.")
    else:
        study.data = spec
        study.bayes = BayesSpec(priors=options.prior, requested=bool(options.prior))
    return Results(study, data)


def _plan_spec(options: Options, results: Results) -> PlanSpec:
    """With data, the highest stress, the units and the duration are theirs unless given."""
    study, start = results.study, PlanSpec()
    if results.data is not None and study.model:
        start = plan_like(results.data, study.model.build(), study.analysis.conditions)
    elif options.units is None and not (options.demonstrate or options.target_factor or options.design == "own"):
        raise InputError("A plan needs the number of units. Add --units.")
    if options.group and options.design not in ("own", "levels", "step"):
        raise InputError("--group needs --design own, levels or step. Add one of them.")
    same = ("lowest", "criterion", "time", "least_failures", "inspections", "fraction_failed", "progressive", "design")
    spec = PlanSpec(
        highest=start.highest | options.highest,
        units=start.units if options.units is None else options.units,
        duration=options.duration if options.duration is not None or options.fraction_failed else start.duration,
        use_region=options.use_corner,
        pooled=not options.alone,
        read_outs=options.inspect_at,
        **{
            name: getattr(options, name)
            for name in (*same, "low", "steps", "stress_step", "seed", "chambers", "sockets")
        },
    )
    if options.design != "own" and any("duration" in group for group in options.group):
        raise InputError("A level's own duration is for a plan of your own. Add --design own.")
    if options.group and options.design == "own":
        spec.own = arguments.design_spec(options.group, options.change_time, options.units)
        spec.units = sum(spec.own.units)
    elif options.group:
        spec.levels = arguments.design_spec(options.group, [], 1).levels
    elif start.own and study.model and FACTOR in study.model.stresses.values() and options.design is None:
        spec.design, spec.own = "own", start.own
        spec.own.units = apportion(np.array(start.own.units), spec.units).tolist()
    return spec


def _plan(options: Options, results: Results, work: ResultCache) -> str:
    if goals.question(options) not in (None, "factor"):
        raise InputError("That goal is for a search for when to stop. Add --stop time.")
    study = results.study
    spec = study.plan = _plan_spec(options, results).duplicate(requested=True)
    if options.target_factor is not None:
        search = units_needed if options.solve_for == "units" else duration_needed
        needed = search(context_for(results, study, work).problem, options.target_factor, **spec.options())
        spec.units, spec.duration = needed.problem.units, needed.problem.duration if spec.duration else None
    plan_for(results, study, work)
    [found], extra = results.planned, []
    assert found.plan
    document = found.to_dict()["plan"] | {"units": spec.units, "duration": spec.duration}
    if options.simulate is not None:
        rehearsal = simulate_plan(found.plan, options.simulate, options.seed)
        document["simulation"] = {
            name: getattr(rehearsal, name) for name in ("runs", "sd", "large_sample_sd", "bias", "no_estimate")
        }
        extra.append(Section("Simulated", notes=[rehearsal_sentence(rehearsal)]))
    if options.run_sheet:
        output.write({options.run_sheet: to_csv(found.plan.run_sheet())})
    return output.finish(options, results, document, extra)


def _demonstrate(options: Options, results: Results, work: ResultCache) -> str:
    if options.time is None or options.save:
        raise InputError(
            "A demonstration needs --time, the mission time or the mean life to show, and makes no study to --save."
        )
    try:
        reliability = None if options.demonstrate == "mean" else float(options.demonstrate)
    except ValueError:
        raise InputError("--demonstrate takes a reliability such as 0.95, or 'mean'.") from None
    results.study.plan = _plan_spec(options, results)
    results.study.plan.demonstration = DemonstrationSpec.model_construct(
        time=options.time,
        reliability=reliability,
        confidence=options.confidence,
        failures_allowed=options.failures_allowed,
        units=options.units,
        duration=options.duration,
    )
    context = context_for(results, results.study, work)
    known = None if options.data else {name: value for name, value in options.value.items() if name != "intercept"}
    test = context.demonstration(known)
    results.planned.append(Planned(context, demonstration=test))
    return output.finish(options, results, test.to_dict())


def _given_levels(options: Options) -> DesignSpec:
    """The groups given; else the lowest and highest stress in equal shares."""
    groups = options.group or [stress for stress in (options.lowest, options.highest) if stress]
    if not groups and options.stress:
        raise InputError(
            "The search needs the test's stresses. Give each as --group, or give --lowest and --highest, or a --design."
        )
    halfway = [(options.duration or 1.0) / 2] if options.stop == "change_time" else []
    return arguments.design_spec(groups or [{}], options.change_time or halfway, options.units)


def _stop(options: Options, results: Results, work: ResultCache) -> str:
    study = results.study
    study.stop = StopSpec(where=options.at, search=options.stop, longest=options.duration, **goals.settings(options))
    if study.stop.question is None and study.requirement is None:
        raise InputError(
            "A longer test is never less precise, so the optimum needs one price. Give --target-factor, a budget "
            "(--budget-time, --budget-money) or --worth-of-halving with the costs; or give a --requirement."
        )
    if not options.group and (options.design or (options.data and options.stress and not options.lowest)):
        study.plan = _plan_spec(options, results)
    else:
        study.plan = PlanSpec.of_design(_given_levels(options), pooled=not options.alone)
    plan_for(results, study, work)
    stopping = results.planned[0].stopping
    assert stopping
    # That no stop has the chance asked for is a finding about the product, and is reported like any other.
    if stopping.out_of_reach and study.stop.question != "chance":
        raise InputError(stopping.out_of_reach)
    return output.finish(options, results, stopping.to_dict())


def execute(options: Options) -> str:
    results, work = _product(options), ResultCache()
    if options.stop:
        return _stop(options, results, work)
    if options.demonstrate:
        return _demonstrate(options, results, work)
    return _plan(options, results, work)
