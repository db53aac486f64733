"""Judge estimators and intervals on simulated tests."""

import os

import streamlit as st

from altcore.errors import InputError
from altcore.estimator_trials.experiment import BAYES_METHODS, STUDY_METHODS
from altcore.estimator_trials.runner import SimulationResult, run_experiment
from altcore.inference.limits.methods import BOOTSTRAPS
from altcore.plots.simulation import MEASURES, simulation_plot
from altcore.report.plans import plan_sentences
from altcore.report.plans.plan_tables import simulation_table
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import SimulationSpec
from altcore.study.samples.simulated import simulated_study
from altcore.wording import number, with_unit
from pages.editors import models
from pages.editors.priors import priors_editor
from pages.planning import next_test, products
from pages.ui import bind, jobs, show, state

QUICK_RUNS = 1500  # so many fits, by the quick methods, start unasked


def expert() -> None:
    first, second, third, fourth = st.columns(4)
    with first:
        bind.bound(
            st.text_input,
            spec,
            "quantiles",
            "Percent failed",
            shown=lambda fractions: ", ".join(f"{100 * fraction:g}" for fraction in fractions or ()),
            read=lambda words: bind.parse_numbers(words, scale=100) or None,
            placeholder=f"{100 * context.product.percentile:g}",
            help="The percentiles to estimate at use.",
        )
    with second:
        bind.numbers(spec, "times", "Mission times", placeholder="None", help="For reliability and hazard at use.")
    with third:
        bind.number(spec, "level", "Confidence (%)", scale=100)
    with fourth:
        bind.number(spec, "seed", "Seed", whole=True)
    if set(spec.methods) & set(BOOTSTRAPS):
        with first:
            bind.number(spec, "resamples", "Bootstrap refits a run", whole=True)
    if spec.fitted and set(spec.fitted.stresses) != set(true_model.stresses):
        spec.fitted = None
    if bind.bound(
        st.toggle,
        spec,
        "fitted",
        "Analyse with another model than the true one",
        shown=bool,
        read=lambda on: true_model.duplicate() if on else None,
    ):
        assert spec.fitted
        distribution, *columns = st.columns(max(3, 1 + len(spec.fitted.stresses)))
        with distribution:
            models.distribution_input(spec.fitted, "Fitted distribution")
        for name, column in zip(spec.fitted.measured, columns):
            with column:
                bind.choice(spec.fitted.stresses, name, f"Fitted relation for {name}", models.relation_choices(name))
    if set(spec.methods) & set(BAYES_METHODS):
        priors_editor(
            models.space_around(spec.fitted or true_model, context.levels.levels),
            spec.priors,
            "Default",
            context.true_values,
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


def test_editor() -> None:
    with st.expander("The test: its levels, units and stopping rule", icon=":material/edit:"), show.refusals():
        st.caption("This is the Test plan's test. A change here holds there too.")
        next_test.size(context, current.test)
        next_test.own_levels(context, current.test)


def results(found: SimulationResult) -> None:
    table = found.table
    if not found.complete:
        st.warning(
            f"Cancelled: these figures come from the first {table['runs'].min():,} or so runs at each size.",
            icon=":material/warning:",
        )
    names = sorted(table["quantity"].unique(), key=lambda name: not plan_sentences.is_life(name))
    with words, st.container(horizontal=True):
        quantity = bind.choice(session.choices, "simulated_quantity", "Quantity", {name: name for name in names})
        measure = bind.choice(session.choices, "simulated_measure", "Chart", MEASURES)
    with lead:
        show.answer(plan_sentences.simulation_sentences(table, spec.level, quantity))
    with picture:
        show.figure(simulation_plot(table, quantity, measure, spec.level), "simulation")
    own = table[table["quantity"] == quantity]
    true_value = with_unit(own["truth"].iloc[0], context.time_unit if plan_sentences.is_life(quantity) else "")
    show.note(
        f"The true {quantity} is {true_value}. Each figure is ± its Monte Carlo error, over the runs that gave one. "
        "Downloads hold every quantity."
    )
    groups = {
        "Intervals": ["coverage", "lower_too_high", "upper_too_low", "length", "open_ended", "no_limits"],
        "Estimates": ["mean", "relative_absolute_bias", "mse", "rmse", "relative_error", "no_estimate"],
    }
    for name, measures in groups.items():
        show.table(simulation_table(own, measures).drop(columns=["Quantity", "Truth"]), name, table)


session = state.session()
current = products.start("Simulation")
context = current.context
true_model = ModelSpec.of(context.model)
try:
    design = jobs.run("design", context, lambda progress: context.design, "Planning")
except InputError:
    test_editor()
    raise
spec = session.part(
    current.product,
    "simulation",
    SimulationSpec(replications=500, sizes=[round(sum(design.units) * k) for k in (1, 2, 4)]),
)
truth = ", ".join(f"{name} {number(value)}" for name, value in context.true_values.items())
words, picture = show.words_and_picture()
words.markdown(
    "**Can you trust the limits of a test this size?** This runs your planned test many times on a product whose life "
    "is known, and counts how often the limits hold. If they miss too often, try more units or another method."
)
lead = words.container()
methods = words.container()
sizes, runs = words.columns(2)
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
outcome = st.container()
rule = design.scheme.describe([level.label for level in design.profiles])
show.note(f"Test: {plan_sentences.levels_words(context.levels)}. {rule}. The truth is taken to be: {truth}.")
test_editor()
with st.expander("Expert settings", icon=":material/tune:"):
    expert()
if st.button("Send one simulated test to the Data page", type="tertiary", icon=":material/table:"):
    session.load_analysis(simulated_study(context, spec))
    st.switch_page("data.py")
experiment = context.experiment(spec.duplicate())
key = current.key(spec)
workers = session.choices["workers"]
is_quick = (
    not set(spec.methods) & {*BOOTSTRAPS, *BAYES_METHODS}
    and all(len(model.family.shapes) == 1 for model in context.model.parts.values())
    and spec.replications * len(experiment.designs) <= QUICK_RUNS
)
reopened = session.choices.setdefault("first_simulation_key", key if spec.requested else None) == key
# Whoever runs the server names the cluster; a visitor must not be able to make it connect anywhere.
scheduler = jobs.scheduler()
# Work that needs a click enters the report only once it has been done.
spec.requested &= is_quick or reopened or jobs.finished("simulation", key) is not None
with lead:
    found = jobs.run(
        "simulation",
        key,
        lambda progress: run_experiment(experiment, workers, scheduler, progress),
        "Simulating",
        button="Run the study",
        at_once=reopened or is_quick,
    )
if not is_quick:
    spec.requested, current.product.simulation = found.complete, spec
with outcome:
    results(found)
