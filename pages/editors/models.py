"""Editors for a model, its parameter values and a test's levels."""

import numpy as np
import pandas as pd
import streamlit as st

from altcore.arrays import Array
from altcore.data.life import holds_words
from altcore.data.names import Value, axis_title, is_difference, stress_number, temperature_unit
from altcore.data.scheme import KINDS
from altcore.data.shown import MOST_LEVELS
from altcore.models.distributions import DISTRIBUTIONS
from altcore.models.parameters.space import Space, telling_aliases, usual_aliases
from altcore.models.relations import FACTOR, RELATIONS, Relation
from altcore.study.model_spec import ModelSpec, TermsSpec
from altcore.study.specs import DesignSpec, SchemeSpec, Stresses
from pages.ui import bind, show, state

# What a stress starts with when there are no data: relation, use, low, high.
STRESS_STARTERS = {
    "temperature_C": ("arrhenius", 50.0, 95.0, 120.0),
    "voltage_V": ("inverse_power", 12.0, 24.0, 36.0),
    "humidity_pct": ("inverse_power", 40.0, 65.0, 85.0),
    "stress": ("inverse_power", 1.0, 2.0, 3.0),
    "condition": ("partial", 0.0, 0.0, 1.0),
}
_USUAL_SLOPES = {
    "arrhenius": 0.7,
    "eyring": 0.7,
    "q10": -0.7,
    "inverse_power": -2.0,
    "partial": -1.0,
    "log_linear": -0.05,
    "logit": -1.0,
    "reciprocal": 10.0,
}
_USUAL_VALUES = {
    "activation_energy": 0.7,
    "q10": 2.0,
    "factor": 3.0,
    "shape": 2.0,
    "sigma": 0.6,
    "alpha": 0.5,
    "scale": 1e3,
    "p": 0.1,
}
DISTRIBUTION_TITLES = {name: family.title for name, family in DISTRIBUTIONS.items()}


def starter(name: str, position: int) -> float:
    return float(STRESS_STARTERS.get(name, STRESS_STARTERS["stress"])[position])


def relation_choices(name: str, values: Array | None = None) -> dict[str, str]:
    """Only the relations that this stress can take."""

    def suits(relation: Relation) -> bool:
        if relation.name == FACTOR:
            return values is not None and 1 < len(values) <= MOST_LEVELS
        if values is not None and holds_words(values):
            return False
        if relation.is_of_temperature:
            return temperature_unit(name) is not None and not is_difference(name)
        if values is None:
            return (relation.name == "partial") == (name == "condition")
        return bool(relation.allows(values, name).all())

    return {
        kind: relation.title[0].upper() + relation.title[1:] for kind, relation in RELATIONS.items() if suits(relation)
    }


def switch_distribution(spec: ModelSpec, name: str) -> str:
    """Drops the settings that don't apply to the new one."""
    other = spec.with_distribution(name)
    spec.fixed = other.fixed
    spec.acts_on = other.acts_on
    spec.spread_on = other.spread_on
    spec.modes = other.modes
    return name


def distribution_input(spec: ModelSpec, label: str = "Life distribution") -> None:
    bind.bound(
        st.selectbox,
        spec,
        "distribution",
        label,
        read=lambda name: switch_distribution(spec, name),
        options=list(DISTRIBUTIONS),
        format_func=DISTRIBUTION_TITLES.get,
        help="How life varies between units at one stress.",
    )


def acts_on_input(spec: ModelSpec) -> None:
    family = DISTRIBUTIONS[spec.distribution]
    targets = {"scale": "The scale: time runs faster (usual)", "hazard": "The hazard: it is multiplied"}
    targets |= {name: f"The parameter {name}" for name in family.parameters if name != "scale"}
    bind.choice(spec, "acts_on", "Stress acts on", targets, help="What changes from one stress to another.")


def curve_input(spec: TermsSpec, stresses: dict[str, str], whose: str = "") -> None:
    if smooth := {name: axis_title(name) for name, kind in stresses.items() if not RELATIONS[kind].discrete}:
        why = "Adds a squared term. It needs three levels, and is unsafe far from them."
        bind.several(spec, "squares", f"{whose}Curved in", smooth, placeholder="Nothing", help=why)


def further_terms(spec: TermsSpec, stresses: dict[str, str], whose: str = "") -> None:
    """`whose` tells the inputs of one failure mode from another's."""
    spec.keep_to(stresses)
    curved, spread, weak = st.columns(3, vertical_alignment="bottom")
    titles = {name: axis_title(name) for name in stresses}
    with curved:
        curve_input(spec, stresses, whose)
    if titles:
        with spread:
            why = "For levels or groups whose lines on the probability plot are not parallel."
            bind.several(spec, "spread_on", f"{whose}Spread changes with", titles, placeholder="Nothing", help=why)
    with weak:
        why = "For failures that level off, as when only flawed units fail."
        bind.toggle(spec, "defective", f"{whose}Only a weak fraction can fail", help=why)
    interaction_input(spec, stresses, whose)


def interaction_input(spec: TermsSpec, stresses: dict[str, str], whose: str = "") -> None:
    spec.keep_to(stresses)
    names = list(stresses)
    pairs = {f"{a}:{b}": [a, b] for i, a in enumerate(names) for b in names[i + 1 :]}
    if pairs:
        bind.bound(
            st.multiselect,
            spec,
            "interactions",
            f"{whose}Interactions",
            shown=lambda chosen: [key for key, pair in pairs.items() if sorted(pair) in map(sorted, chosen)],
            read=lambda keys: [pairs[key] for key in keys],
            variant=list(pairs),
            options=list(pairs),
            placeholder="None",
            help="Lets one stress change the effect of another.",
        )


def free_model_editor(spec: ModelSpec, *settings: dict[str, float] | dict[str, str]) -> None:
    """The model's inputs, for pages that have no data to take the stresses from.

    `settings` are values or priors by parameter. A coefficient means something else under another relation, so those
    go.
    """
    choices = state.session().choices
    meaning = (dict(spec.stresses), spec.acts_on)
    edited, earlier = choices.get("model_meaning", (None, None))
    choices["model_meaning"] = spec, meaning
    for setting in settings if edited is spec and earlier != meaning else ():
        for name in set(setting) - DISTRIBUTIONS[spec.distribution].shape_names:
            del setting[name]
    first, second, third = st.columns([1, 1.5, 1.2])
    with first:
        distribution_input(spec)
    with second:

        def read(names: list[str]) -> dict[str, str]:
            spec.reference, spec.signs = {}, {}
            return {name: spec.stresses.get(name) or str(STRESS_STARTERS[name][0]) for name in names}

        offered = list(dict.fromkeys([*STRESS_STARTERS, *spec.stresses]))
        bind.bound(
            st.multiselect,
            spec,
            "stresses",
            "Stresses",
            shown=list,
            read=read,
            variant=offered,
            options=offered,
            format_func=axis_title,
            max_selections=3,
            placeholder="None",
            help="Choose Condition for a partially accelerated test.",
        )
    with third:
        acts_on_input(spec)
    for name, column in zip(list(spec.stresses), st.columns(3)):
        with column:
            choices = (
                {spec.stresses[name]: ""} | relation_choices(name)
                if spec.stresses[name] not in relation_choices(name)
                else relation_choices(name)
            )
            bind.choice(
                spec.stresses,
                name,
                f"Relation for {axis_title(name)}",
                {kind: title or RELATIONS[kind].title for kind, title in choices.items()},
            )
    interaction_input(spec, spec.stresses)
    if spec.fixed:
        show.note("Fixed: " + ", ".join(f"{name} = {value:g}" for name, value in spec.fixed.items()))
        st.button("Free them", on_click=spec.fixed.clear, type="tertiary")


def match_stresses(spec: ModelSpec, stress: Stresses, position: int) -> None:
    """Give a stress setting exactly the model's stresses."""
    for name in set(stress) - set(spec.stresses):
        del stress[name]
    for name in spec.stresses:
        stress.setdefault(name, starter(name, position))


def space_around(spec: ModelSpec, levels: list[Stresses]) -> Space:
    model = spec.build()
    model = model.with_groups(model.groups_among(levels))
    return Space(model, np.array([model.stress_vector(level) for level in levels]))


def starting_value(space: Space, name: str) -> float:
    """A plausible value, so that a new model never starts from an error."""
    alias = space.alias(name)
    model = space.part_of(alias).model
    name = space.own_name(alias)
    if name in model.measured:
        on_life = _USUAL_SLOPES[model.stresses[name]]
        if model.scales_time:
            return on_life
        return -on_life if model.acts_on == "hazard" else -0.1 * on_life
    if name.startswith("exponent"):
        return 3.0
    if name == "at_reference" and model.acts_on == "scale":
        return 1000.0
    return _USUAL_VALUES.get(name, 1.0 if alias.positive else 0.0)


def complete_values(space: Space, values: dict[str, float]) -> None:
    """Keep the values that still apply, and start the missing ones."""
    kept = space.complete([], [space.aliases[name] for name in values if name in space.aliases])
    basis = space.complete(kept, [*usual_aliases(space), *telling_aliases(space)])
    filled = {alias.name: values.get(alias.name, starting_value(space, alias.name)) for alias in basis}
    if "at_reference" in filled:
        filled = space.values(space.point(filled))
    if set(filled) != set(values):
        values.clear()
        values.update({name: float(f"{value:.6g}") for name, value in filled.items()})


def value_inputs(space: Space, values: dict[str, float]) -> None:
    columns = st.columns(max(len(values), 3))
    for name, column in zip(list(values), columns):
        with column:
            bind.number(values, name, space.title(name), help=show.escape(space.alias(name).meaning))


def levels_editor(design: DesignSpec, model: ModelSpec, name: str) -> None:
    """A table of levels with their units; or, for a step test, with their start times."""
    if not design.levels or any(set(level) != set(model.stresses) for level in design.levels):
        count = 1 + bool(model.stresses) + (len(model.stresses) > 1) * (2 ** len(model.stresses) - 2)
        design.levels = [
            {stress: starter(stress, 2 + (row >> i) % 2) for i, stress in enumerate(model.stresses)}
            for row in range(count)
        ]
        design.units, design.change_times = [20] * count, []

    def switch(stepped: bool) -> list[float]:
        total = sum(design.units)
        count = len(design.levels)
        design.units = [total] if stepped else [max(1, total // count)] * count
        return [100.0 * step for step in range(1, count)] if stepped else []

    if len(design.levels) > 1:
        bind.bound(
            st.toggle,
            design,
            "change_times",
            "Step test: all units go through these levels in turn",
            shown=bool,
            read=switch,
        )

    def cell(level: Stresses, stress: str) -> Value:
        return str(level[stress]) if model.stresses[stress] == FACTOR else stress_number(stress, level[stress])

    last = "From time" if design.change_times else "Units"
    frame = pd.DataFrame(
        {axis_title(stress): [cell(level, stress) for level in design.levels] for stress in model.stresses}
    )
    frame[last] = [0.0, *map(float, design.change_times)] if design.change_times else list(map(float, design.units))

    def apply(edited: pd.DataFrame) -> None:
        design.levels = [
            {stress: row[axis_title(stress)] for stress in model.stresses} for row in edited.to_dict("records")
        ]
        if design.change_times:
            design.change_times = edited[last].tolist()[1:]
        else:
            design.units = [round(count) for count in edited[last]]

    with st.columns([2, 1])[0]:
        bind.editor(frame, name, apply)
        if "partial" in model.stresses.values():
            st.caption("Condition 0 is use, and 1 is accelerated.")
        if design.change_times:
            bind.numbers(design, "units", "Units", whole=True, least=1)


def scheme_inputs(scheme: SchemeSpec, kind_shown: bool = True, complete: str = KINDS["complete"]) -> None:
    each = "One value for all levels, or one for each, in the order of the table."
    if kind_shown:
        bind.choice(
            scheme, "kind", "Censoring scheme", KINDS | {"complete": complete}, help="The rule that ends the test."
        )
    first, second, third = st.columns(3, vertical_alignment="bottom")
    if scheme.kind in ("type1", "hybrid1", "hybrid2"):
        with first:
            bind.numbers(scheme, "times", "Stop at time T", help=each)
    if scheme.kind in ("type2", "hybrid1", "hybrid2"):
        with first if scheme.kind == "type2" else second:
            bind.numbers(scheme, "failures", "Stop at failure r", whole=True, help=each)
    if scheme.kind == "inspections":
        bind.numbers(scheme, "inspections", "Inspection times")
    if scheme.kind == "one_shot" and kind_shown:
        bind.numbers(scheme, "inspections", "Opening times", help="Each level's units are shared equally among them.")
    if scheme.kind == "progressive":
        bind.bound(
            st.text_area,
            scheme,
            "removals",
            "Survivors removed at each failure",
            shown=lambda rows: "\n".join(", ".join(map(str, row)) for row in rows),
            read=lambda words: [bind.parse_numbers(row, whole=True) for row in words.splitlines() if row.strip()],
            help="One line for each level.",
        )
    if scheme.kind in ("type2", "hybrid1", "hybrid2", "progressive"):
        with third:
            bind.toggle(scheme, "overall", "Count over all units", help="Otherwise each level counts its own failures.")
