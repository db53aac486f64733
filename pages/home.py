"""The first page: one click to a finished analysis."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from altcore.study.samples.presets import PAPERS, PRESETS, SIMULATED, opening_study
from pages.ui import keeper, show, state

CARDS_IN_A_ROW = 4


def open_sample(name: str) -> None:
    state.session().load_analysis(opening_study(name))
    st.switch_page(f"{PRESETS[name].page}.py")


def card(name: str, place: DeltaGenerator) -> None:
    preset = PRESETS[name]
    is_first = name == next(iter(PRESETS))
    with place.container(border=True, height="stretch", vertical_alignment="distribute"):
        origin = ":orange-badge[Simulated]" if preset.credit == SIMULATED else ":gray-badge[Published data]"
        st.markdown(f"**{preset.kind}**  \n{origin}\n\n:small[{preset.about}]")
        label = "Analyse the sample" if is_first else "Open"
        if st.button(label, key=f"open-{name}", type="primary" if is_first else "secondary", width="stretch"):
            open_sample(name)


st.title("altcore")
st.markdown(
    "From an accelerated life test to a decision: life at use, whether to believe it, whether it meets the "
    "requirement, and when you can stop testing."
)
with st.container(horizontal=True):
    if st.button("Load my data", type="primary", icon=":material/upload:"):
        st.switch_page("data.py")
    if st.button("Plan a test", icon=":material/event:", help="It needs no data."):
        st.switch_page("plan.py")
    if st.button(
        "Test and field", icon=":material/calculate:", help="What a test stands for in service. It needs no data."
    ):
        st.switch_page("factor.py")
    if st.button("Reopen a saved study", icon=":material/folder_open:"):
        st.switch_page("report.py")

keeper.recent_studies()
st.subheader("Or start from a test like yours", anchor=False)
samples = [name for name in PRESETS if name not in PAPERS]
for position, name in enumerate(samples):
    if position % CARDS_IN_A_ROW == 0:
        columns = st.columns(CARDS_IN_A_ROW)
    card(name, columns[position % CARDS_IN_A_ROW])

st.subheader("Five papers, worked again", anchor=False)
for number, name in enumerate(PAPERS, 1):
    words, button = st.columns([6, 1], vertical_alignment="center")
    preset = PRESETS[name]
    words.markdown(f"{preset.kind}  \n:gray[:small[Paper {number}: {show.escape(preset.credit)}]]")
    if button.button("Open", key=f"open-{name}", width="stretch"):
        open_sample(name)
