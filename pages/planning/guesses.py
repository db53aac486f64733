"""Stating a product that has no data: its model, its use conditions, and what is guessed of it."""

from contextlib import suppress
from functools import partial

import pandas as pd
import streamlit as st

from altcore.data.names import axis_title
from altcore.errors import InputError
from altcore.models.parameters.space import telling_aliases, usual_aliases
from altcore.study.guesses import GuessesSpec, GuessSpec, SpreadSpec
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import PlanSpec
from altcore.study.planning_context import PlanningContext, usual_step
from altcore.study.product import Product
from altcore.study.specs import DesignSpec
from altcore.wording import number, rounded, time_title
from pages.answers import analysis
from pages.editors import mission, models
from pages.editors.priors import describe_priors, priors_editor
from pages.ui import bind, show

_OF_THE_LABORATORY = ("aim", "demonstration", "chambers", "sockets", "read_outs")
_FORMS = {"guesses": "Fractions failed", "values": "Parameters", "priors": "Priors only"}


def _start_guesses(context: PlanningContext, known: GuessesSpec) -> None:
    time = context.test.duration or 1000.0
    count = 2 if len(context.typical_use) == 1 and context.space.size > 1 else 1
    known.guesses = [
        GuessSpec(at=dict(context.highest), time=time, fraction=0.9),
        GuessSpec(at=dict(context.typical_use), time=time, fraction=0.01),
    ][:count]


def _guess_inputs(context: PlanningContext, known: GuessesSpec) -> None:
    stresses = context.model.stresses
    space = context.space
    time = time_title(context.time_unit, "By time")
    if any(set(guess.at) != set(stresses) for guess in known.guesses):
        _start_guesses(context, known)
    frame = pd.DataFrame(
        [
            {"Percent failed": float(f"{100 * guess.fraction:.12g}"), time: float(guess.time)}
            | {axis_title(name): guess.at[name] for name in stresses}
            for guess in known.guesses
        ]
    )

    def apply(edited: pd.DataFrame) -> None:
        bind.check_percentages(edited["Percent failed"])
        known.guesses = [
            GuessSpec(
                at={name: row[axis_title(name)] for name in stresses},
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
    telling = [each for each in telling_aliases(space) if each.name not in ("at_reference", "scale")]
    shapes, stated = [each for each in telling if each.positive], [space.aliases.get(name) for name in known.values]
    candidates = [*shapes, *filter(None, stated), *usual_aliases(space), *telling]
    names = [alias.name for alias in space.complete([], candidates)][: max(space.size - len(known.guesses), 0)]
    if set(names) != set(known.values):
        known.values = {name: known.values.get(name, models.starting_value(space, name)) for name in names}
    models.value_inputs(space, known.values)
    with suppress(InputError):
        values = space.all_values(space.point(known.planning_values(space.model)))
        implied = [each.name for each in space.complete([], candidates) if each.name not in names]
        solved = [f"{space.title(name)} {number(values[name])}" for name in implied]
        show.note(f"The guesses imply: {'; '.join(solved)}." if solved else "")


def _form_input(context: PlanningContext, known: GuessesSpec) -> str:
    def form() -> str:
        if known.guesses:
            return "guesses"
        return "values" if known.values or known.spread else "priors"

    def switch(chosen: str) -> dict[str, str]:
        values = context.true_values
        ranges = known.ranges(context.space.model, context.space)
        known.guesses, known.values, known.spread = [], {}, None
        if chosen == "priors":
            return ranges
        known.values = {name: float(f"{value:.6g}") for name, value in values.items()}
        known.spread = SpreadSpec()
        if chosen == "guesses":
            _start_guesses(context, known)
        return {}

    options = {"options": list(_FORMS), "format_func": _FORMS.get, "required": True}
    bind.bound(
        st.segmented_control,
        known,
        "priors",
        "What you know is stated as",
        shown=lambda _: form(),
        read=switch,
        **options,
    )
    return form()


def _spread_inputs(context: PlanningContext, known: GuessesSpec) -> None:
    if known.spread is None:
        st.button("Say how sure you are", on_click=setattr, args=(known, "spread", SpreadSpec()))
    else:
        life, slope, shape = st.columns(3)
        with life:
            bind.number(known.spread, "life", "Life may be off by a factor of", min_value=1.01)
        with slope:
            bind.number(known.spread, "slope", "Slopes may be off by (%)", scale=100)
        with shape:
            bind.number(known.spread, "shape", "Shapes may be off by a factor of", min_value=1.01)
        with suppress(InputError):
            ranges = describe_priors(context.space, known.ranges(context.space.model, context.space))
            show.note(f"With 95% probability each: {ranges}.")
    if known.priors or st.toggle("Give a parameter a prior of its own"):
        space = context.space
        priors_editor(space, known.priors, "As above", space.all_values(space.point(context.true_values)))


def _match_stresses(product: Product, model: ModelSpec) -> None:
    """Brings the guesses into line after a stress was added or removed."""
    models.match_stresses(model, product.analysis.use, 1)
    old = product.plan or PlanSpec(pooled=False, duration=1000.0)
    if product.plan and old.is_for(set(model.stresses)):
        return
    models.match_stresses(model, old.highest, 3)
    spans = {
        name: abs(float(high) - float(product.analysis.use[name]))
        for name, high in old.highest.items()
        if name in model.measured
    }
    steps = {name: usual_step(name, span) for name, span in spans.items() if span and model.stresses[name] != "partial"}
    kept = {
        name: getattr(old, name)
        for name in ("highest", "units", "duration", "pooled", "requested", *_OF_THE_LABORATORY)
    }
    product.plan = PlanSpec(stress_step=steps, **kept)
    if not model.stresses:
        product.plan.design = "own"
        product.plan.own = DesignSpec(levels=[{}], units=[old.units])


def editor(product: Product) -> None:
    model, known = product.model, product.guesses
    assert model and known
    models.free_model_editor(model, known.values, known.priors)
    _match_stresses(product, model)
    *columns, unit = st.columns(max(3, len(model.stresses) + 1))
    if product.analysis.mission is None:
        analysis.stress_inputs(product.analysis.use, model.stresses, " at use", columns)
    if model.stresses and "partial" not in model.stresses.values():
        with st.container(width=220):
            mission.editor(product.analysis, model.build(), product.time_unit)
    with unit:
        bind.bound(st.text_input, product, "time_unit", "Time unit")
    context = PlanningContext(product, "")
    form = _form_input(context, known)
    if form == "priors":
        priors_editor(context.space, known.priors, None)
        return
    if form == "guesses":
        _guess_inputs(context, known)
    else:
        models.complete_values(context.space, known.values)
        models.value_inputs(context.space, known.values)
    _spread_inputs(context, known)


def known_slopes(product: Product, context: PlanningContext) -> list[show.Remedy]:
    """A slope that is taken as known needs no second level, and so saves a chamber."""
    model, known = product.model, product.guesses
    if not (model and known) or model.modes or not context.test.chambers:
        return []

    space = context.space
    values = space.all_values(space.point(context.true_values))

    def take(name: str) -> None:
        alias = space.alias(name)
        rest = space.complete([alias], [space.alias(other) for other in known.values or values])[1:]
        model.fixed[name] = rounded(values[name], 4)
        known.priors.pop(name, None)
        known.values = {each.name: values[each.name] for each in rest if each.name in known.values}
        del known.guesses[space.size - 1 - len(known.values) :]

    slopes = [each for each in model.assumptions().values() if space.is_free(space.alias(each.name))]
    return [
        show.Remedy(f"Take as known: {each.title} {number(values[each.name], 3)}", act=partial(take, each.name))
        for each in slopes
    ]
