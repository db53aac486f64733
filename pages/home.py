"""The first page: one click to a finished analysis."""

import streamlit as st

from altcore.study.samples.presets import PAPERS, PRESETS, opening_study
from pages.ui import keeper, show, state


def open_sample(name: str) -> None:
    state.session().load_analysis(opening_study(name))
    st.switch_page(f"{PRESETS[name].page}.py")


def samples(names: list[str]) -> None:
    """A button each. What a sample is about shows on pointing at it, so that more of them make Home no busier."""
    with st.container(horizontal=True):
        for name in names:
            preset = PRESETS[name]
            label = f"Paper {PAPERS.index(name) + 1}: {preset.kind}" if name in PAPERS else preset.kind
            if st.button(show.escape(label), f"open-{name}", show.escape(f"{preset.about} {preset.credit}.")):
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
first, *others = (name for name in PRESETS if name not in PAPERS)
st.subheader("Or see a finished analysis", anchor=False)
with st.container(border=True, horizontal=True, vertical_alignment="center"):
    st.markdown(show.escape(PRESETS[first].about), width="stretch")
    if st.button("Analyse the sample", key=f"open-{first}", type="primary"):
        open_sample(first)
st.markdown("**A test like yours.** Most of these data are simulated, and say so.")
samples(others)
st.markdown("**Five papers, worked again**")
samples(PAPERS)
