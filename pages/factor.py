"""What a test stands for in the field, and the reverse. It needs no data."""

import streamlit as st

from altcore.data.durations import hours_in
from altcore.data.names import axis_title
from altcore.errors import InputError
from altcore.models.laws import LAWS
from altcore.models.relations import KJ_PER_MOL_IN_EV
from altcore.report.field import IN_KILOJOULES, field_figure, field_section
from altcore.study.answer import Answer
from altcore.study.field import Equivalence
from altcore.study.field_spec import FITTED, MODELS, FieldSpec
from altcore.study.model_spec import tested_values
from altcore.study.plan_form import demonstration_of, field_requirement
from altcore.study.planning_context import plan_like
from altcore.study.specs import Stresses
from altcore.wording import rounded, time_title
from pages import kinds
from pages.answers import analysis
from pages.editors import mission
from pages.ui import bind, jobs, show, state

GIVEN = {"test_time": "What a test stands for", "years": "The test that I need"}


def harshest() -> Stresses:
    tested = tested_values(analysis.data().ages.with_stresses(analysis.model_spec().measured))
    return {name: float(tested[name].max()) for name in analysis.model_spec().measured}


def starting_point() -> FieldSpec:
    if has_fit:
        return FieldSpec(model=FITTED, test=harshest(), test_time=rounded(float(analysis.data().last_seen.max())))
    start = FieldSpec()
    start.choose("arrhenius")
    return start


def fitted_inputs() -> None:
    """Use is the study's own."""
    model, places = analysis.model(), analysis.grid()
    if set(spec.test) != set(model.measured):
        spec.test = harshest()
    analysis.stress_inputs(spec.test, dict(model.stresses), " in the test", places)
    analysis.use_inputs(places)
    with next(places):
        analysis.mission_editor()


def assumed_inputs() -> None:
    places = analysis.grid(2 if spec.service.mission else 3)
    for name, each in spec.assumptions.items():
        with next(places):
            bind.number(spec.test, name, f"{axis_title(name)} in the test")
        if spec.service.mission is None:
            with next(places):
                bind.number(spec.service.use, name, f"{axis_title(name)} in service")
        with next(places):
            if each.name == "activation_energy" and spec.in_kilojoules:
                bind.number(spec.constants, each.name, IN_KILOJOULES, scale=KJ_PER_MOL_IN_EV)
            else:
                bind.number(spec.constants, each.name, each.title)
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(width=190):
            mission.editor(spec.service, spec.assumed.build(), "h")
        if "activation_energy" in spec.constants:
            bind.toggle(spec, "in_kilojoules", "Energy in kJ/mol")


def question(unit: str, has_rate: bool) -> None:
    bind.choice(spec, "given", "Work out", GIVEN, st.segmented_control, label_visibility="collapsed")
    first, second = st.columns(2, vertical_alignment="bottom")
    with first:
        bind.number(spec, spec.given, "Years in service" if spec.given == "years" else time_title(unit, "Test time"))
    with second:
        if hours_in(unit):
            why = "For a constant failure rate. It is moved to the stress in service."
            bind.number(
                spec, "failure_rate", "A FIT at the test's stress", optional=True, placeholder="Optional", help=why
            )
        elif not has_rate:
            bind.number(spec, "per_day", f"{unit.capitalize() or 'Units of test time'} a day in service")


def demonstrate(found: Equivalence) -> None:
    study.field, spec.requested = spec, True
    session.choices["wants_form"] = False
    if not spec.follows_fit:
        session.choices["product"] = study.add_product(demonstration_of(found))
    else:
        plan = study.plan or plan_like(analysis.data(), analysis.model(), found.use)
        study.plan = plan.duplicate(highest=dict(found.spec.test), requested=True)
        study.plan.aim = study.plan.aim_at("demonstrate")
        study.requirement = study.requirement or field_requirement(found)
        session.choices["product"] = 0
    st.switch_page("plan.py")


def fitted_answer() -> Answer | None:
    if not spec.follows_fit:
        return None
    if analysis.use() is None:
        raise InputError("Enter the stress at use.")
    return analysis.answer()


session = state.session()
study = session.study
has_fit = bool(
    study.data and analysis.model_spec().measured and "partial" not in analysis.model_spec().stresses.values()
)
spec = session.part(study, "field", starting_point())
offered = ({FITTED: "The slopes fitted to my data"} if has_fit else {}) | {
    name: title for name, (title, _) in MODELS.items()
}
if spec.model not in offered:
    spec.choose("arrhenius")
with show.title_row("Test and field"):
    bind.bound(
        st.selectbox,
        spec,
        "model",
        "Model",
        read=spec.choose,
        variant=list(offered),
        options=list(offered),
        format_func=offered.get,
        label_visibility="collapsed",
        width=300,
    )
words, picture = st.columns([6, 5], gap="medium")
lead = words.container()
with words:
    is_cycled = not spec.follows_fit and any(map(spec.assumed.build().is_swing, spec.assumed.stresses))
    own_unit = "cycles" if is_cycled else "h"
    has_rate = not spec.follows_fit and "cycles_per_day" in spec.test and spec.service.mission is None
    question(analysis.data().time_unit if spec.follows_fit else own_unit, has_rate)
    (fitted_inputs if spec.follows_fit else assumed_inputs)()
with lead:
    answer, frozen = fitted_answer(), spec.duplicate()
    found = jobs.run(
        "field", (answer, frozen.fingerprint()), lambda _: Equivalence.of(frozen, answer), "Working it out"
    )
    section = field_section(found)
    show.answer(section.lead)
with picture:
    if section.figures:
        show.figure(field_figure(found).update_layout(height=360), "constants")
    show.note(f"{LAWS[spec.model].description} {section.notes[0]}" if spec.model in LAWS else section.notes[0])
    can_be_shown = answer is None or (len(answer.fit.model.parts) == 1 and kinds.current().can_demonstrate)
    if can_be_shown and st.button("Plan the demonstration test", type="primary"):
        demonstrate(found)
show.warnings(section.warnings)
for name, table in section.tables.items():
    show.table(table, name)
