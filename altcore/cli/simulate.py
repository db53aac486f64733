"""Judge estimators and intervals by simulation, or simulate one test."""

from altcore.cli import arguments, output
from altcore.cli.arguments import add_pairs, finite
from altcore.cli.parser import Options, Parser
from altcore.estimator_trials.experiment import STUDY_METHODS
from altcore.models.distributions import distribution_named
from altcore.report.export import to_csv
from altcore.simulation.draw import simulate
from altcore.study.guesses import GuessesSpec
from altcore.study.plan_specs import PlanSpec, SimulationSpec
from altcore.study.planning_context import PlanningContext
from altcore.study.results import Planned, Results
from altcore.study.samples.examples import SIMULATION_PRESETS
from altcore.study.saving.file import Study
from altcore.study.specs import AnalysisSpec, SchemeSpec


def add_arguments(parser: Parser) -> None:
    parser.add_argument("--preset", choices=SIMULATION_PRESETS, help="replaces the model, values and test")
    output.add_files(parser)
    parser.add_argument("--csv", metavar="FILE", help="write the whole table")
    parser.add_argument("--data", metavar="FILE", help="write one simulated test, and run no study")
    arguments.add_model(parser)
    group = parser.add_argument_group("the study")
    add_pairs(group, "--value", "NUMBER", "a true value")
    arguments.add_groups(group)
    group.add_argument("--size", type=int, action="append", help="total units, to which the test is scaled; repeats")
    group.add_argument("--method", choices=STUDY_METHODS, action="append", help="repeats (default: r-star and wald)")
    group.add_argument("--replications", type=int)
    group.add_argument("--quantile", type=finite, action="append", metavar="P", help="repeats")
    group.add_argument("--time", type=finite, action="append", metavar="T", help="repeats")
    group.add_argument("--level", type=finite)
    group.add_argument("--resamples", type=int)
    group.add_argument("--fitted-distribution", help="analyse with another distribution than the true one")
    add_pairs(group, "--fitted-stress", "RELATION", "analyse with another relation")
    group.add_argument("--workers", type=int, default=1, help="local processes; -1 for every core")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this dask cluster")
    arguments.add_scheme(parser, "complete")


def _study(options: Options) -> Study:
    if options.preset:
        study = Study()
        study.adopt(SIMULATION_PRESETS[options.preset])
    else:
        design = arguments.design_spec(options.group or [{}], options.change_time, (options.size or [None])[0])
        design.scheme = arguments.scheme_spec(options, []) or SchemeSpec()
        study = Study(
            model=arguments.model_spec(options),
            analysis=AnalysisSpec(use=options.use, mission=arguments.mission_spec(options, "")),
            guesses=GuessesSpec(values=options.value),
            plan=PlanSpec.of_design(design),
        )
    assert study.model
    flags = {"sizes": "size", "methods": "method", "quantiles": "quantile", "times": "time", "priors": "prior"}
    given = {
        name: getattr(options, flags.get(name, name)) for name in (*flags, "replications", "level", "resamples", "seed")
    }
    given = {name: value for name, value in given.items() if value not in (None, {})}
    spec = study.simulation = (study.simulation or SimulationSpec()).duplicate(requested=True, **given)
    if options.fitted_distribution or options.fitted_stress:
        family = distribution_named(options.fitted_distribution or study.model.distribution)
        spec.fitted = study.model.with_distribution(family.name)
        spec.fitted.stresses |= options.fitted_stress
    return study


def execute(options: Options) -> str:
    from altcore.estimator_trials.runner import run_experiment

    study = _study(options)
    assert study.simulation
    context = PlanningContext(study, study.name_of(study))
    experiment = context.experiment(study.simulation)
    if options.data:
        data = simulate(experiment.model, experiment.values, experiment.designs[0], experiment.seed)
        output.write({options.data: to_csv(data.to_frame())})
        if (profile := data.profile_frame()) is not None:
            output.write({f"{options.data.removesuffix('.csv')}_profile.csv": to_csv(profile)})
        return ""
    result = run_experiment(experiment, options.workers, options.scheduler)
    if options.csv:
        output.write({options.csv: to_csv(result.table)})
    return output.finish(options, Results(study, planned=[Planned(context, simulation=result)]), result.to_dict())
