"""One simulated test of a product, as a study to analyse."""

from altcore.data.reading.files.table import Table
from altcore.simulation.draw import simulate
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import SimulationSpec
from altcore.study.planning_context import PlanningContext
from altcore.study.reading_specs import TableSpec
from altcore.study.saving.file import Study
from altcore.study.specs import DataSpec, SchemeSpec


def simulated_study(context: PlanningContext, spec: SimulationSpec) -> Study:
    """One simulated test, of the first of the sample sizes, as a study to analyse."""
    experiment = context.experiment(spec)
    data = simulate(experiment.model, experiment.values, experiment.designs[0], spec.seed, context.time_unit)
    profile = data.profile_frame()
    loaded = DataSpec(
        name=f"simulated with seed {spec.seed}",
        table=TableSpec.of(Table.of_frame(data.to_frame())),
        profile=None if profile is None else TableSpec.of(Table.of_frame(profile)),
        scheme=SchemeSpec.of(data.scheme),
    )
    loaded.reading.time_unit = context.time_unit or None
    loaded.reading.groups = list(context.model.factors)
    loaded.build()  # refuses rows that no file could hold, such as negative times
    analysis = context.product.analysis.duplicate(
        quantiles=spec.quantiles or [context.product.percentile], times=spec.times
    )
    return Study(data=loaded, model=spec.fitted or ModelSpec.of(context.model), analysis=analysis)
