"""Asking for what the data can't determine, and a calculator that needs no data at all."""

from collections.abc import Iterator

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from altcore.data.life import LifeData
from altcore.data.names import axis_title
from altcore.data.profile import stress_label
from altcore.models.acceleration import acceleration_factor, slope_assumption
from altcore.models.laws import LAWS
from altcore.models.model import Model
from altcore.study.qualification import SHAPE, missing_assumptions, needed_assumptions
from altcore.study.specs import ModelSpec
from altcore.wording import listed, number
from pages.parts import analysis, models
from pages.ui import bind, show, state

_SIMPLE = {"Arrhenius": {"temperature_C": "arrhenius"}, "Inverse power": {"voltage_V": "inverse_power"}}
_SIMPLE["Arrhenius and inverse power"] = _SIMPLE["Arrhenius"] | _SIMPLE["Inverse power"]
# For the calculator: in the test, and at use.
_STARTERS = {
    "temperature_C": (125.0, 55.0),
    "voltage_V": (4.0, 3.3),
    "humidity_pct": (85.0, 60.0),
    "current_density": (5.0, 1.0),
    "temperature_swing_C": (100.0, 40.0),
    "cycles_per_day": (48.0, 6.0),
    "peak_temperature_C": (100.0, 60.0),
}


def inputs(spec: ModelSpec, data: LifeData, places: Iterator[DeltaGenerator]) -> None:
    """A box for each assumption that these data call for; for most data, none."""
    if not data.failures:
        with next(places):
            kinds = {"weibull": "Weibull, of a known shape", "exponential": "Constant failure rate"}
            kinds.setdefault(spec.distribution, models.DISTRIBUTION_TITLES[spec.distribution])
            bind.bound(
                st.selectbox,
                spec,
                "distribution",
                "Assumed life",
                read=lambda name: models.switch_distribution(spec, name),
                options=list(kinds),
                format_func=kinds.get,
            )
    key = state.session().study.data_digest, spec.fingerprint("fixed")
    for each in state.session().remember("needed", key, lambda: needed_assumptions(spec.build(), data)):
        with next(places):
            why = "Above 1 for wear-out." if each is SHAPE else "From earlier tests of this failure mechanism."
            hint = f"Such as {each.example:g}"
            bind.number(spec.fixed, each.name, f"{each.title}, assumed", optional=True, placeholder=hint, help=why)


def _drop_stresses(spec: ModelSpec) -> None:
    spec.stresses, spec.law, spec.fixed = {}, "", {}


def ask(spec: ModelSpec, data: LifeData) -> None:
    """Ends the page while a fit is impossible without an assumption."""
    model = spec.build()
    missing = state.session().remember("missing", analysis.key(), lambda: missing_assumptions(model, data))
    one_level = data.failures and len(data.level_rows) == 1 and not data.profiles
    if not missing or (data.failures and not (one_level and spec.stresses)):
        return
    cause = "All units ran at one level" if data.failures else "There are no failures"
    wanted = listed([each.title[0].lower() + each.title[1:] if each is not SHAPE else "shape" for each in missing])
    st.info(
        show.escape(f"{cause}, so the data can't tell this: {wanted}. Enter what you assume."), icon=":material/edit:"
    )
    if one_level:
        st.button("Give life at the tested stress only", on_click=_drop_stresses, args=(spec,))
    raise state.Halt


def confidence_choice() -> None:
    """The one-sided levels that qualification reports use."""
    settings = state.session().study.analysis

    def read(level: float | None) -> float:
        if level is not None:
            settings.sides = "lower"
        return level or settings.level

    bind.bound(
        st.segmented_control,
        settings,
        "level",
        "One-sided confidence",
        lambda level: level if settings.sides == "lower" and level in (0.6, 0.9, 0.95) else None,
        read,
        options=[0.6, 0.9, 0.95],
        format_func="{:.0%}".format,
    )


def calculator() -> None:
    choices = state.session().choices
    kinds = {name: name for name in _SIMPLE} | {name: law.title for name, law in reversed(LAWS.items())}
    kind = bind.choice(choices, "factor_model", "Model", kinds, width=320)
    model = Model("exponential", _SIMPLE.get(kind, {}))
    if law := LAWS.get(kind):
        model = Model.by_name(kind, [term.example for term in law.terms], "exponential")
        show.note(law.description)
    slopes = {name: slope_assumption(model, name) for name in model.stresses}
    start = [{name: _STARTERS[name][side] for name in model.stresses} for side in (0, 1)]
    test, use, fixed = choices.setdefault(
        f"factor {kind}", (*start, {each.name: each.example for each in slopes.values()})
    )
    result = st.container()
    for name, slope in slopes.items():
        boxes = [(test, name, f"{axis_title(name)} in the test"), (use, name, f"{axis_title(name)} in service")]
        for (target, entry, label), column in zip([*boxes, (fixed, slope.name, slope.title)], st.columns(3)):
            with column:
                bind.number(target, entry, label)
    factor = acceleration_factor(Model("exponential", model.stresses, fixed=fixed, law=model.law), test, use)
    with result:
        places = f"Life at {stress_label(use)} over life at {stress_label(test)}, for the values below."
        show.answer([f"The acceleration factor is {number(factor, 3)}.", places])
