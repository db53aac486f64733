"""An acceleration factor from assumed slopes. It needs no data."""

import streamlit as st

from altcore.data.names import axis_title
from altcore.models.acceleration import acceleration_factor, slope_assumption
from altcore.models.laws import LAWS
from altcore.models.model import Model
from altcore.wording import number
from pages.ui import bind, show, state

SIMPLE = {"Arrhenius": {"temperature_C": "arrhenius"}, "Inverse power": {"voltage_V": "inverse_power"}}
SIMPLE["Arrhenius and inverse power"] = SIMPLE["Arrhenius"] | SIMPLE["Inverse power"]
# In the test, and at use.
STARTERS = {
    "temperature_C": (125.0, 55.0),
    "voltage_V": (4.0, 3.3),
    "humidity_pct": (85.0, 60.0),
    "current_density": (5.0, 1.0),
    "temperature_swing_C": (100.0, 40.0),
    "cycles_per_day": (48.0, 6.0),
    "peak_temperature_C": (100.0, 60.0),
}

st.title("Acceleration factor")
choices = state.session().choices
kinds = {name: name for name in SIMPLE} | {name: law.title for name, law in reversed(LAWS.items())}
kind = bind.choice(choices, "factor_model", "Model", kinds, width=320)
model = Model("exponential", SIMPLE.get(kind, {}))
if law := LAWS.get(kind):
    model = Model.by_name(kind, [term.example for term in law.terms], "exponential")
    show.note(law.description)
slopes = {name: slope_assumption(model, name) for name in model.stresses}
start = [{name: STARTERS[name][side] for name in model.stresses} for side in (0, 1)]
test, use, fixed = choices.setdefault(f"factor {kind}", (*start, {each.name: each.example for each in slopes.values()}))
result = st.container()
for name, slope in slopes.items():
    boxes = [(test, name, f"{axis_title(name)} in the test"), (use, name, f"{axis_title(name)} in service")]
    for (target, entry, label), column in zip([*boxes, (fixed, slope.name, slope.title)], st.columns(3)):
        with column:
            bind.number(target, entry, label)
factor = acceleration_factor(Model("exponential", model.stresses, fixed=fixed, law=model.law), test, use)
with result:
    show.answer([f"The acceleration factor is {number(factor, 3)}.", "It is life in service over life in the test."])
