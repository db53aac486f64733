"""Choose the distribution and the life-stress relations."""

import streamlit as st

from altcore.data.names import axis_title
from altcore.models.distributions import DISTRIBUTIONS
from altcore.models.problem import Problem
from altcore.models.relations import RELATIONS
from altcore.report.sentences import relation_formula
from altcore.study.specs import ModelSpec, tested_values
from pages.parts import analysis, models
from pages.ui import bind, show, state


def fixed_inputs(spec: ModelSpec) -> None:
    space = Problem(spec.duplicate(fixed={}, signs={}).build(), analysis.data()).space
    offered = {
        name: f"{name}: {spelling.meaning}" for name, spelling in space.spellings.items() if space.is_free(spelling)
    }
    for name in set(spec.fixed) - set(offered):
        del spec.fixed[name]

    def read(names: list[str]) -> dict[str, float]:
        return {name: spec.fixed.get(name, models.starting_value(space, name)) for name in names}

    bind.bound(
        st.multiselect,
        spec,
        "fixed",
        "Fixed parameters",
        list,
        read,
        list(offered),
        options=list(offered),
        format_func=offered.get,
        placeholder="None",
        help="Hold a parameter at a value known from earlier tests. The limits then treat it as exact.",
    )
    if spec.fixed:
        models.value_inputs(space, spec.fixed)


st.title("Model")
data, spec = analysis.data(), analysis.model_spec()
left, right = (column.container(border=True, height="stretch") for column in st.columns(2))
with left:
    models.distribution_input(spec)
    family = DISTRIBUTIONS[spec.distribution]
    show.text(family.description)
    st.latex(f"R(t) = {family.formula}")
with right:
    for name, values in state.session().remember("tested", analysis.key()[0], lambda: tested_values(data)).items():
        choices = models.relation_choices(name, values) | {None: "Not in the model"}
        if kind := bind.choice(spec.stresses, name, f"How life depends on {axis_title(name)}", choices):
            show.text(RELATIONS[kind].description)
    spec.signs = (
        {name: sign for name, sign in spec.signs.items() if name in spec.stresses}
        if set(spec.signs) - set(spec.stresses)
        else spec.signs
    )
    formula = st.container()
analysis.use_inputs()
with st.expander("Expert settings", expanded=bool(spec.fixed or spec.acts_on != "scale")):
    models.acts_on_input(spec)
    models.interaction_input(spec)
    with show.refusals():
        fixed_inputs(spec)
    for name, column in zip(spec.stresses, st.columns(3)):
        with column:
            bind.choice(
                spec.signs,
                name,
                f"Sign of the slope of {name}",
                {None: "Either", "positive": "Positive", "negative": "Negative"},
            )
with formula:
    if spec.stresses:
        st.latex(relation_formula(spec.build()))
        st.caption("s is the stress, and T the temperature in kelvin.")
    else:
        st.markdown("The model has no stress: all units share one life distribution.")
Problem(spec.build(), data)
if st.button("Next: fit it", type="primary"):
    st.switch_page("fit.py")
