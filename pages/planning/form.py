"""The short form from which planning starts, when there are no data to plan from."""

import streamlit as st

from altcore.data.names import axis_title
from altcore.study.plan_form import STRESSES, PlanForm
from altcore.study.plan_specs import Aim
from altcore.study.samples.examples import ADHESIVE_BOND
from altcore.wording import time_title
from pages.ui import bind, show, state

AIMS: dict[Aim, str] = {"estimate": "Estimate life", "demonstrate": "Demonstrate a requirement"}
_UNITS = {name: name for name in ("weeks", "days", "h", "cycles")}


def open_form() -> None:
    state.session().choices["wants_form"] = True


def _open_example() -> None:
    session = state.session()
    session.choices["wants_form"] = False
    session.choices["product"] = session.show_example(ADHESIVE_BOND)


def _stresses(form: PlanForm) -> None:
    for name, each in form.model.assumptions().items():
        use, highest, constant, _ = st.columns(4, vertical_alignment="bottom")
        with use:
            bind.number(form.use, name, f"{axis_title(name)} at use", optional=True, placeholder="")
        with highest:
            harmless = "The highest stress that brings no new failure mode."
            bind.number(form.highest, name, f"{axis_title(name)} at most", optional=True, placeholder="", help=harmless)
        with constant:
            usual = f"Typically {each.example:g}"
            bind.number(
                form.constants,
                name,
                each.title,
                optional=True,
                placeholder=usual,
                help="Empty takes the typical value.",
            )


def _laboratory(form: PlanForm) -> None:
    units, length, chambers, sockets = st.columns(4, vertical_alignment="bottom")
    with units:
        bind.number(form, "units", "Units", optional=True, whole=True, placeholder="")
    with length:
        bind.number(form, "length", time_title(form.length_unit, "Test length"), optional=True, placeholder="")
    with chambers:
        why = "Each holds one temperature and humidity. Voltage or load can differ within one."
        bind.number(form, "chambers", "Chambers", optional=True, whole=True, placeholder="No limit", help=why)
    with sockets:
        bind.number(form, "sockets", "Sockets in each", optional=True, whole=True, placeholder="No limit")


def _known_and_required(form: PlanForm) -> None:
    guess, shape, life, reliability = st.columns(4, vertical_alignment="bottom")
    with guess:
        if form.aim == "estimate":
            why = "A guess, for the highest stress. Within a factor of 2 is good enough."
            label = time_title(form.time_unit, "Half would fail by")
            bind.number(form, "median", label, optional=True, placeholder="At the highest stress", help=why)
        else:
            bind.number(form, "units", "Units", optional=True, whole=True, placeholder="Optional")
    with shape:
        bind.number(form, "shape", "Weibull shape", help="1 for a constant failure rate, and 2 or more for wear-out.")
    with life:
        hint = "Optional" if form.aim == "estimate" else ""
        bind.number(form, "life", time_title(form.life_unit, "Required life"), optional=True, placeholder=hint)
    with reliability:
        bind.number(form, "reliability", "Reliability by then (%)", scale=100)


def draw(title: str, can_go_back: bool) -> None:
    """Until it is filled in, the page ends here."""
    session = state.session()
    form: PlanForm = session.choices.setdefault("plan_form", PlanForm())
    with show.title_row(title):
        st.button("See an example", on_click=_open_example, icon=":material/visibility:")
        if can_go_back:
            st.button("Back", on_click=session.choices.pop, args=("wants_form",))
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        bind.bound(st.segmented_control, form, "aim", "What is the test for?", options=list(AIMS), format_func=AIMS.get)
        if form.aim:
            bind.several(form, "stresses", "Stresses", {name: axis_title(name) for name in STRESSES}, max_selections=3)
            bind.choice(form, "length_unit", "Counted in", _UNITS, width=120)
    if form.aim is None:
        st.markdown(
            "**To estimate life,** units run to failure at several stresses.  \n**To demonstrate a requirement,** they "
            "run at one stress and few or none may fail. You must then already know how much faster the test ages them."
        )
        raise state.Halt
    _stresses(form)
    if form.aim == "estimate":
        _laboratory(form)
    _known_and_required(form)
    session.has_refused_entry = bool(form.use or form.highest or form.units)
    if st.button("Plan the test", type="primary"):
        session.choices["product"] = session.study.add_product(form.product())
        session.choices |= {"plan_form": PlanForm(), "wants_form": False}
        st.rerun()
    raise state.Halt
