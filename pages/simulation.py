"""Judge estimators and intervals on simulated tests."""

import os

import streamlit as st

from altcore.data.reading.table import Table
from altcore.inference.limits import BOOTSTRAPS
from altcore.montecarlo.experiment import BAYES_METHODS, STUDY_METHODS
from altcore.montecarlo.run import SimulationResult, run_experiment
from altcore.plots.simulation import MEASURES, simulation_plot
from altcore.report.tables import simulation_table
from altcore.simulation.draw import simulate
from altcore.study.file import Study
from altcore.study.presets import SIMULATION_PRESETS, SIMULATION_TITLES
from altcore.study.specs import AnalysisSpec, DataSpec, SchemeSpec, TableSpec
from pages.parts import analysis, models
from pages.parts.priors import priors_editor
from pages.ui import bind, jobs, show, state


def truth() -> None:
    models.free_model_editor(spec.model, spec.values, spec.priors)
    models.match_stresses(spec.model, spec.use, 1)
    analysis.stress_inputs(spec.use, spec.model.stresses, " at use")
    values = st.container()
    models.levels_editor(spec.design, spec.model, "simulation-levels")
    models.scheme_inputs(spec.design.scheme)
    with values:
        space = models.space_around(spec.model, spec.design.levels)
        models.complete_values(space, spec.values)
        models.value_inputs(space, spec.values)


def expert() -> None:
    first, second, third, fourth = st.columns(4)
    with first:
        bind.numbers(spec, "quantiles", "Percent failed", scale=100, help="The percentiles to estimate at use.")
    with second:
        bind.numbers(spec, "times", "Mission times", placeholder="None", help="For reliability and hazard at use.")
    with third:
        bind.number(spec, "level", "Confidence (%)", scale=100)
    with fourth:
        bind.number(spec, "seed", "Seed", whole=True)
    if set(spec.methods) & set(BOOTSTRAPS):
        with first:
            bind.number(spec, "resamples", "Bootstrap refits a run", whole=True)
    if spec.fitted and set(spec.fitted.stresses) != set(spec.model.stresses):
        spec.fitted = None
    if bind.bound(
        st.toggle,
        spec,
        "fitted",
        "Analyse with another model than the true one",
        bool,
        lambda on: spec.model.duplicate() if on else None,
    ):
        assert spec.fitted
        distribution, *columns = st.columns(max(3, 1 + len(spec.fitted.stresses)))
        with distribution:
            models.distribution_input(spec.fitted, "Fitted distribution")
        for name, column in zip(list(spec.fitted.stresses), columns):
            with column:
                bind.choice(spec.fitted.stresses, name, f"Fitted relation for {name}", models.relation_choices(name))
    if set(spec.methods) & set(BAYES_METHODS):
        priors_editor(
            models.space_around(spec.fitted or spec.model, spec.design.levels), spec.priors, "Default", spec.values
        )
    session.choices.setdefault("workers", 1)
    with st.columns(4)[0]:
        bind.number(
            session.choices,
            "workers",
            "Processor cores",
            whole=True,
            min_value=1,
            max_value=os.cpu_count() or 1,
            help="The result is the same for any number.",
        )


def send_to_data() -> None:
    experiment = spec.experiment()
    data = simulate(experiment.model, experiment.values, experiment.designs[0], spec.seed)
    tables = [
        None if frame is None else TableSpec.of(Table.of_frame(frame))
        for frame in (data.to_frame(), data.profile_frame())
    ]
    assert tables[0]
    loaded = DataSpec(
        name=f"simulated with seed {spec.seed}", table=tables[0], profile=tables[1], scheme=SchemeSpec.of(data.scheme)
    )
    loaded.build()
    settings = AnalysisSpec(use=spec.use, quantiles=spec.quantiles or [0.1], times=spec.times)
    session.load_analysis(Study(data=loaded, model=spec.fitted or spec.model, analysis=settings))
    st.switch_page("data.py")


def results(found: SimulationResult) -> None:
    table = found.table
    if not found.complete:
        st.warning(
            f"Cancelled: these figures come from the first {table['runs'].min():,} or so runs at each size.",
            icon=":material/warning:",
        )
    names = sorted(table["quantity"].unique(), key=lambda name: not name.startswith("B") or name in spec.values)
    left, right = st.columns(2)
    with left:
        quantity = bind.choice(session.choices, "simulated_quantity", "Quantity", {name: name for name in names})
    with right:
        measure = bind.choice(session.choices, "simulated_measure", "Measure", MEASURES)
    show.figure(simulation_plot(table, quantity, measure, spec.level), "simulation")
    own = table[table["quantity"] == quantity]
    show.note(
        f"The truth is {own['truth'].iloc[0]:.5g}. Each figure is ± its Monte Carlo error, over the runs that gave "
        "one. Downloads hold every quantity."
    )
    groups = {
        "Intervals": ["coverage", "lower_too_high", "upper_too_low", "length", "open_ended", "no_limits"],
        "Estimates": ["mean", "relative_absolute_bias", "mse", "rmse", "relative_error", "no_estimate"],
    }
    for name, measures in groups.items():
        show.table(simulation_table(own, measures).drop(columns=["Quantity", "Truth"]), name, table)


st.title("Simulation")
st.markdown("How good are the estimates and their limits, for a test like this one?")
session = state.session()
session.offer("simulation", SIMULATION_PRESETS["motorettes"])
with st.container(horizontal=True, vertical_alignment="bottom"):
    preset = st.selectbox("Start from", list(SIMULATION_PRESETS), format_func=SIMULATION_TITLES.__getitem__, width=460)
    if st.button("Load these settings"):
        session.study.simulation = SIMULATION_PRESETS[preset].duplicate()
spec = session.offer("simulation", None)
summary = st.empty()
with st.expander("The true model and the test", icon=":material/edit:"):
    truth()
with st.expander("Expert settings", icon=":material/tune:"):
    expert()
design = spec.design.build()
values = ", ".join(f"{name} {value:g}" for name, value in spec.values.items())
summary.caption(
    show.escape(
        f"{spec.model.build().title}: {values}. {design.scheme.describe([level.label for level in design.profiles])}, "
        f"with {sum(design.units):g} units."
    )
)
methods, sizes, runs = st.columns([2.4, 1.2, 1])
with methods:
    bind.several(
        spec, "methods", "Methods", STUDY_METHODS, help="The bootstraps and Bayes take far longer than the others."
    )
with sizes:
    bind.numbers(
        spec,
        "sizes",
        "Sample sizes",
        whole=True,
        help="Total units. The shares, and the fraction failed at the stop, are kept.",
    )
with runs:
    bind.number(spec, "replications", "Runs at each size", whole=True, step=100)
if st.button("Send one simulated test to the Data page", type="tertiary", icon=":material/table:"):
    send_to_data()
experiment, key, workers = spec.duplicate().experiment(), spec.fingerprint("requested"), session.choices["workers"]
reopened = session.choices.setdefault("first_simulation_key", key if spec.requested else None) == key
spec.requested = reopened or jobs.finished("simulation", key) is not None
# Whoever runs the server names the cluster; a visitor must not be able to make it connect anywhere.
scheduler = os.environ.get("ALTCORE_SCHEDULER")
found = jobs.run(
    "simulation",
    key,
    lambda progress: run_experiment(experiment, workers, scheduler, progress),
    "Simulating",
    "Run the study",
    reopened,
)
spec.requested = found.complete
results(found)
