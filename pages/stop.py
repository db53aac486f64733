"""When to stop a test."""

import streamlit as st

from altcore.data.profile import stress_label
from altcore.models.quantities import life_name
from altcore.planning.stopping.explore import stopping_surface
from altcore.planning.stopping.surface import SEARCHES
from altcore.study.presets import STOP_PRESETS
from altcore.study.run import running_on
from altcore.study.specs import DesignSpec
from altcore.wording import time_title
from pages.parts import analysis, models, stop_results
from pages.parts.priors import describe_priors, priors_editor
from pages.ui import bind, jobs, show, state


def load(name: str) -> None:
    session.study.stop = STOP_PRESETS[name].duplicate()


def take_plan() -> None:
    plan = session.study.plan
    assert plan
    made = plan.plan(plan.problem(analysis.require_posterior() if plan.use_posterior else None))
    spec.model, spec.use, spec.design = plan.model.duplicate(), dict(plan.use), DesignSpec.of_plan(made)
    spec.quantile, spec.time_unit, spec.use_posterior = plan.quantile, plan.time_unit, plan.use_posterior
    spec.longest, space = plan.duration and plan.duration * (1 if made.change_times else 4), made.problem.space
    spec.model.reference = spec.model.reference or dict(plan.highest)
    spec.priors = dict(plan.priors)
    session.choices["stop_values"] = space.all_values(made.problem.belief.centre)


def setup() -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Start from:", width="content")
        for name in STOP_PRESETS:
            st.button(name, on_click=load, args=(name,))
        if session.study.plan and st.button("The test plan"):
            take_plan()
            st.rerun()
    spec.use_posterior &= analysis.has_posterior()
    if analysis.has_posterior():
        bind.toggle(spec, "use_posterior", "Use the current posterior as the prior")
    if spec.use_posterior:
        analysis.require_use()
        spec.use = dict(analysis.use() or {})
        if spec.model != analysis.model_spec():
            spec.model = analysis.model_spec().duplicate()
            spec.time_unit, spec.longest, spec.design = (
                analysis.data().time_unit,
                None,
                DesignSpec.of_data(analysis.data(), spec.model),
            )
    else:
        models.free_model_editor(spec.model, spec.priors)
    models.match_stresses(spec.model, spec.use, 1)
    *columns, unit = st.columns(max(3, len(spec.use) + 1))
    analysis.stress_inputs(spec.use, spec.model.stresses, " at use", columns, disabled=spec.use_posterior)
    with unit:
        bind.bound(st.text_input, spec, "time_unit", "Time unit")
    models.levels_editor(spec.design, spec.model, "stop-levels")
    if not spec.use_posterior:
        st.markdown("**Priors:** what you believe before the test.")
        priors_editor(
            models.space_around(spec.model, spec.design.levels), spec.priors, None, session.choices.get("stop_values")
        )


def search_inputs() -> None:
    stepped, two = bool(spec.design.change_times), len(spec.design.levels) == 2
    offered = {
        name: title
        for name, title in SEARCHES.items()
        if (
            stepped and two
            if name == "change_time"
            else two and not stepped
            if name in ("times", "failures_per_level")
            else True
        )
    }
    search, longest, fraction, more = st.columns([2.2, 1.2, 1, 0.9], vertical_alignment="bottom")
    with search:
        bind.choice(spec, "search", "Search for", offered)
    with longest:
        label = "The test ends at" if spec.search == "change_time" else "Longest test"
        bind.number(
            spec,
            "longest",
            time_title(spec.time_unit, label),
            optional=True,
            placeholder="Automatic",
            disabled=spec.search.startswith("failures"),
        )
    with fraction:
        bind.number(spec, "quantile", "Percent failed", scale=100, help="10 means the B10 life.")
    with more.popover("More", icon=":material/tune:", width="stretch"):
        bind.choice(
            spec,
            "where",
            "Percentile at",
            {"use": "Use", "low": "Low stress", "high": "High stress"},
            st.segmented_control,
        )
        bind.toggle(
            spec,
            "log_scale",
            "Variance on the log scale",
            help="It measures relative precision, and is steadier than on the time scale.",
        )
        bind.number(
            spec,
            "tests",
            "Simulated tests",
            optional=True,
            late=True,
            whole=True,
            placeholder="Automatic",
            help="More take longer, and narrow the Monte Carlo band.",
        )
        bind.number(spec, "seed", "Seed", whole=True)


def new_test() -> None:
    summary = st.empty()
    with st.expander("The test and the prior", icon=":material/edit:"):
        setup()
    groups, units = spec.design.groups()
    test = " and ".join(
        f"{count} units at {stress_label(group) if isinstance(group, dict) else group.label}"
        for group, count in zip(groups, units)
    )
    place = stress_label(spec.use) if spec.where == "use" else f"the {spec.where} stress"
    prior = "the current posterior"
    if not spec.use_posterior:
        prior = describe_priors(models.space_around(spec.model, spec.design.levels), spec.priors)
    summary.caption(
        show.escape(f"{spec.model.build().title}; {test}; for {life_name(spec.quantile)} at {place}. Prior: {prior}.")
    )
    search_inputs()
    posterior = analysis.require_posterior() if spec.use_posterior else None
    frozen, key = spec.duplicate(), (posterior, spec.surface_fingerprint())
    reopened = session.choices.setdefault("first_stop_key", key if spec.requested else None) == key
    spec.requested = reopened or jobs.finished("surface", key) is not None
    surface = jobs.run(
        "surface",
        key,
        lambda progress: stopping_surface(frozen.problem(posterior), frozen.tests, frozen.seed, progress),
        "Simulating tests",
        "Simulate the tests",
        reopened,
    )
    spec.requested = True
    stop_results.draw(spec, surface)


def running_test() -> None:
    st.caption("Takes the data so far and the current posterior, and simulates only the survivors' remaining lives.")
    posterior, study = analysis.require_posterior(), session.study
    analysis.require_use()
    with st.columns(3)[0]:
        extra = bind.number(
            study.bayes,
            "more_time",
            time_title(posterior.data.time_unit, "Extra time, at most"),
            optional=True,
            placeholder="For example 500",
        )
    if extra is not None:
        frozen, quantile = study.duplicate(), study.analysis.quantiles[0]
        surface = jobs.run(
            "more_time",
            (posterior, extra, quantile),
            lambda progress: running_on(posterior, frozen, progress),
            "Simulating the survivors",
        )
        stop_results.running_on(surface, quantile, posterior.data.time_unit)


st.title("When to stop")
st.markdown("A longer test is never less precise, so the best time to stop depends on a target, a budget or a price.")
session = state.session()
spec = session.offer("stop", next(iter(STOP_PRESETS.values())))
show.tabs("stop", {"A new test": new_test, "A test that is running": running_test})
