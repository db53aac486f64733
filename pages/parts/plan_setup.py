"""What the planner is told: the product, the stresses and the goal."""

from contextlib import suppress
from typing import Any

import pandas as pd
import streamlit as st

from altcore.data.names import axis_title
from altcore.data.profile import stress_label
from altcore.errors import InputError
from altcore.models.space import Space
from altcore.planning.problem import CRITERIA
from altcore.planning.uncertainty import telling_spellings
from altcore.study.plans import GuessSpec, PlanSpec
from altcore.study.specs import tested_values
from altcore.wording import number, percent, time_title, with_unit
from pages.parts import analysis, models
from pages.parts.priors import priors_editor
from pages.ui import bind, show, state

_SOURCES = {"guesses": "Fractions failed", "values": "Parameters", "posterior": "Current posterior"}


def summary(spec: PlanSpec) -> str:
    if spec.use_posterior:
        return (
            f"Planning values: the current posterior. Use is {stress_label(spec.use)}, and the highest stress "
            f"{stress_label(spec.highest)}."
        )
    stated = [
        f"{percent(guess.fraction)} fail by {with_unit(guess.time, spec.time_unit)} at {stress_label(guess.at)}"
        for guess in spec.guesses
    ]
    space = models.space_around(spec.model, [spec.use, spec.highest])
    stated += [f"{space.title(name)} {number(value)}" for name, value in spec.values.items()]
    return (
        f"{spec.model.build().title}: {'; '.join(stated)}. Use is {stress_label(spec.use)}, and the highest stress "
        f"{stress_label(spec.highest)}."
    )


def take_from_analysis(spec: PlanSpec, result: Any) -> None:
    """The current model with a fit's values, and the tested range as the limits."""
    data, model = analysis.data(), analysis.model_spec()
    spec.model, spec.guesses, spec.priors, spec.time_unit = model.duplicate(), [], {}, data.time_unit
    spec.model.reference = result.model.named(result.space.reference) if model.fixed else {}
    spec.values = {name: float(f"{value:.8g}") for name, value in result.values.items()}
    spec.use, spec.lowest, spec.low, spec.levels, spec.own = dict(result.use or {}), {}, {}, [], None
    spec.highest = {name: float(values[-1]) for name, values in tested_values(data).items() if name in model.stresses}
    spec.units, spec.duration = max(data.units, 2), float(f"{data.last_seen.max():.2g}")


def _start_guesses(spec: PlanSpec, space: Space) -> None:
    time, count = spec.duration or 1000.0, 2 if len(spec.model.stresses) == 1 and space.size > 1 else 1
    spec.guesses = [
        GuessSpec(at=dict(spec.highest), time=time, fraction=0.9),
        GuessSpec(at=dict(spec.use), time=time, fraction=0.01),
    ][:count]


def _guess_inputs(spec: PlanSpec, space: Space) -> None:
    if any(set(guess.at) != set(spec.model.stresses) for guess in spec.guesses):
        _start_guesses(spec, space)
    time = time_title(spec.time_unit, "By time")
    frame = pd.DataFrame(
        [
            {"Percent failed": float(f"{100 * g.fraction:.12g}"), time: float(g.time)}
            | {axis_title(name): float(g.at[name]) for name in spec.model.stresses}
            for g in spec.guesses
        ]
    )

    def apply(edited: pd.DataFrame) -> None:
        bind.check_percentages(edited["Percent failed"])
        spec.guesses = [
            GuessSpec(
                at={name: row[axis_title(name)] for name in spec.model.stresses},
                time=row[time],
                fraction=row["Percent failed"] / 100,
            )
            for _, row in edited.iterrows()
        ]

    bind.editor(frame, "guesses", apply)
    st.caption(
        "Delete a row to give the slope, such as the activation energy, in its place. Add one to have the shape "
        "worked out."
    )
    # Shapes are the first things taken as known, then slopes, as many as the guesses leave open.
    candidates = sorted(
        (s for s in telling_spellings(space) if s.name not in ("at_reference", "scale")), key=lambda s: not s.positive
    )
    known = [spelling.name for spelling in space.complete([], candidates)][: max(space.size - len(spec.guesses), 0)]
    if set(known) != set(spec.values):
        spec.values = {name: spec.values.get(name, models.starting_value(space, name)) for name in known}
    models.value_inputs(space, spec.values)
    with suppress(InputError):
        solved = {
            name: value for name, value in spec.planning_values().items() if name not in (*spec.values, "intercept")
        }
        show.note(
            "The guesses imply: " * bool(solved)
            + "; ".join(f"{space.title(name)} {number(value)}" for name, value in solved.items())
        )


def _values(spec: PlanSpec, space: Space) -> None:
    def source() -> str:
        return "posterior" if spec.use_posterior else "guesses" if spec.guesses else "values"

    def switch(chosen: str) -> bool:
        if chosen == "values" and spec.guesses:
            values, spec.guesses = spec.planning_values(), []
            spec.values = {name: float(f"{value:.6g}") for name, value in values.items()}
        elif chosen == "guesses" and not spec.guesses:
            _start_guesses(spec, space)
        elif chosen == "posterior":
            state.session().choices["take"] = "posterior"
        return False

    offered = [name for name in _SOURCES if name != "posterior" or analysis.has_posterior() or spec.use_posterior]
    bind.bound(
        st.segmented_control,
        spec,
        "use_posterior",
        "Planning values from",
        lambda _: source(),
        switch,
        offered,
        options=offered,
        format_func=_SOURCES.get,
        required=True,
    )
    if source() == "guesses":
        _guess_inputs(spec, space)
    elif source() == "values":
        models.complete_values(space, spec.values)
        models.value_inputs(space, spec.values)


def _take(spec: PlanSpec, source: str) -> None:
    """The request waits while the fit runs, and is dropped if the fit can't be had."""
    session = state.session()
    del session.choices["take"]
    analysis.require_use()
    try:
        result = analysis.likelihood_fit() if source == "fit" else analysis.require_posterior()
    except state.Halt:
        if any(job.thread.is_alive() for job in session.jobs.values()):
            session.choices["take"] = source
        raise
    session.replaced = session.study.duplicate()
    take_from_analysis(spec, result)
    spec.use_posterior = source == "posterior"
    st.rerun()


def product(spec: PlanSpec) -> None:
    session = state.session()
    if session.study.data and st.button("Take the model and values from the current fit"):
        session.choices["take"] = "fit"
    if spec.use_posterior and not analysis.has_posterior():
        spec.use_posterior = False
    elif spec.use_posterior and spec.model.stresses != analysis.model_spec().stresses:
        session.choices["take"] = "posterior"
    if source := session.choices.get("take"):
        with show.refusals():
            _take(spec, source)
    if not spec.use_posterior:
        models.free_model_editor(spec.model, spec.values, spec.priors)
    for stress, position in ((spec.use, 1), (spec.highest, 3)):
        models.match_stresses(spec.model, stress, position)
    if any(set(level) - set(spec.model.stresses) for level in (spec.lowest, spec.low, *spec.levels, *spec.use_region)):
        spec.lowest, spec.low, spec.levels, spec.use_region = {}, {}, [], []
    for name, kind in spec.model.stresses.items():
        use, low, high = st.columns(3)
        analysis.stress_inputs(spec.use, {name: kind}, " at use", [use])
        analysis.stress_inputs(spec.lowest, {name: kind}, ", lowest allowed", [low], optional=True, placeholder="Use")
        analysis.stress_inputs(
            spec.highest,
            {name: kind},
            ", highest allowed",
            [high],
            help="The highest stress that brings no new failure mode.",
        )
    unit, duration, units = st.columns(3)
    with unit:
        bind.bound(st.text_input, spec, "time_unit", "Time unit")
    with duration:
        bind.number(spec, "duration", "Exact duration", optional=True, placeholder="Run to failure")
    with units:
        bind.number(spec, "units", "Exact number of units", whole=True)
    if spec.model.stresses:
        _values(spec, models.space_around(spec.model, [spec.use, spec.highest]))


def goal(spec: PlanSpec) -> None:
    first, second, third = st.columns([2, 1, 1])
    with first:
        bind.choice(
            spec,
            "criterion",
            "What the plan optimises",
            {name: title[0].upper() + title[1:] for name, title in CRITERIA.items()},
        )
    with second:
        bind.number(spec, "quantile", "Percent failed", scale=100, help="10 means the B10 life.")
    if spec.criterion == "reliability":
        with third:
            spec.time = spec.time or spec.duration
            bind.number(spec, "time", time_title(spec.time_unit, "Mission time"))
    first, second, third, fourth = st.columns(4, vertical_alignment="bottom")
    with first:
        bind.number(
            spec,
            "least_failures",
            "Least failures a level",
            help="The plan must expect at least this many at every level.",
        )
    with second:
        bind.number(
            spec, "inspections", "Inspections", whole=True, help="Evenly spaced read-outs; 0 for continuous monitoring."
        )
    with third:
        bind.number(
            spec,
            "fraction_failed",
            "Stop at percent failed",
            optional=True,
            scale=100,
            placeholder="No",
            help="Type II: each level stops at this share, or at the duration if sooner.",
        )
    with fourth:
        bind.toggle(
            spec,
            "progressive",
            "Remove along the way",
            help="Progressive Type II. It needs a percent failed and no duration.",
        )
    if len(spec.model.stresses) == 1:
        first, second, _ = st.columns(3)
        analysis.stress_inputs(
            spec.low, spec.model.stresses, ", fixed low level", [first], optional=True, placeholder="Best"
        )
        with second:
            bind.number(spec, "steps", "Steps in a step test", whole=True)
    if "partial" not in spec.model.stresses.values():
        corners = bind.bound(
            st.toggle,
            spec,
            "use_region",
            "Average over a range of use stress",
            bool,
            lambda on: [dict(spec.use), dict(spec.use)] if on else [],
        )
        for corner, suffix in zip(corners, (", use from", ", use up to")):
            analysis.stress_inputs(corner, spec.model.stresses, suffix)
    if spec.use_posterior:
        return
    st.markdown("**Priors.** The plan is averaged over them, and counts on their use in the analysis.")
    space = spec.duplicate(priors={}).problem().space
    priors_editor(space, spec.priors, "None", space.all_values(space.point(spec.planning_values())))
