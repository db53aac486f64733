"""The inputs of the Model page that every kind of test has: relations, levels left out, and fixed values."""

from collections.abc import Iterator

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from altcore.data.degradation import AnyData
from altcore.data.life import holds_words
from altcore.data.names import axis_title
from altcore.models.laws import LAWS
from altcore.models.parameters.space import Space
from altcore.models.relations import FACTOR, RELATIONS
from altcore.study.model_spec import ModelSpec, tested_values
from pages.editors import models
from pages.ui import bind, state

MOST_LEVELS_TO_LEAVE_OUT = 200


def fixed_inputs(spec: ModelSpec, space: Space) -> None:
    """`space` has nothing fixed."""
    offered = {name: f"{name}: {alias.meaning}" for name, alias in space.aliases.items() if space.is_free(alias)}

    def read(names: list[str]) -> dict[str, float]:
        return {name: spec.fixed.get(name, models.starting_value(space, name)) for name in names}

    bind.bound(
        st.multiselect,
        spec,
        "fixed",
        "Fixed parameters",
        shown=lambda fixed: [name for name in fixed if name in offered],
        read=read,
        variant=list(offered),
        options=list(offered),
        format_func=offered.get,
        placeholder="None",
        help="Hold a parameter at a value known from earlier tests. The limits then treat it as exact.",
    )
    if spec.fixed:
        models.value_inputs(space, spec.fixed)


def _law_input(spec: ModelSpec, columns: list[str], places: Iterator[DeltaGenerator]) -> None:
    """Shown only for data that have the stresses of a named model."""
    suited = {name: law.title for name, law in LAWS.items() if law.stresses_among(columns) or name == spec.law}
    if not suited:
        return

    def read(name: str) -> str:
        spec.fixed = {key: value for key, value in spec.fixed.items() if key in ("activation_energy", "shape", "sigma")}
        if name:
            factors = {stress: kind for stress, kind in spec.stresses.items() if kind == FACTOR}
            spec.stresses = (LAWS[name].stresses_among(columns) or spec.stresses) | factors
            spec.interactions = []
        return name

    offered = suited | {"": "A relation for each stress"}
    with next(places):
        about = LAWS[spec.law].description if spec.law else None
        bind.bound(
            st.selectbox,
            spec,
            "law",
            "Named model",
            read=read,
            options=list(offered),
            format_func=offered.get,
            help=about,
        )


def relation_inputs(spec: ModelSpec, data: AnyData, places: Iterator[DeltaGenerator]) -> None:
    session = state.session()
    tested = session.remember("tested", session.study.data_digest, lambda: tested_values(data))
    _law_input(spec, list(tested), places)
    for name, values in tested.items():
        if spec.law and not holds_words(values):
            continue
        with next(places):
            current = {kind: RELATIONS[kind].title for kind in [spec.stresses.get(name)] if kind}
            choices = current | models.relation_choices(name, values) | {None: "Not in the model"}
            about = RELATIONS[spec.stresses[name]].description if name in spec.stresses else None
            bind.choice(spec.stresses, name, f"Relation for {axis_title(name)}", choices, help=about)
    spec.signs = {name: sign for name, sign in spec.signs.items() if name in spec.measured or spec.modes}
    spec.keep_to(spec.stresses)


def levels_input(data: AnyData) -> None:
    session = state.session()
    source = session.study.data
    assert source
    whole = session.remember("whole", source.digest, source.whole) if source.left_out else data
    if not 1 < len(whole.ages.level_rows) <= MOST_LEVELS_TO_LEAVE_OUT:
        return

    def read(labels: list[str]) -> list[str]:
        whole.without_levels(labels)
        session.leave_out(labels)
        return labels

    labels = {level.label: level.label for level in whole.levels}
    why = "For a level that failed in another way than use would. The study and the report say so."
    bind.several(source, "left_out", "Leave out a level", labels, read=read, placeholder="None", help=why)
