"""The first page: one click to a finished analysis."""

import streamlit as st

from altcore.study.presets import PRESETS, preset_study
from pages.ui import show, state


def open_sample(name: str) -> None:
    state.session().load_analysis(preset_study(name))
    st.switch_page("fit.py")


st.title("altcore")
st.markdown(
    "Life, reliability and hazard at use conditions from an accelerated life test, and the plan for the next one."
)
sample, own, plan = (column.container(border=True, height="stretch") for column in st.columns(3))
sample.markdown("**See it work**\n\nMotor insulation tested at 150 to 220 °C. How long does it last at 130 °C?")
if sample.button("Analyse the sample", type="primary"):
    open_sample("motorettes")
own.markdown("**Analyse your test**\n\nUpload a CSV or Excel file, or paste cells. Constant, step and ramp stress.")
if own.button("Load my data"):
    st.switch_page("data.py")
plan.markdown("**Plan a test**\n\nWhich stresses, how many units and for how long. It needs no data.")
if plan.button("Plan a test"):
    st.switch_page("plan.py")

st.subheader("More samples", anchor=False)
for name, preset in list(PRESETS.items())[1:]:
    words, button = st.columns([6, 1], vertical_alignment="center")
    words.markdown(f"{show.escape(preset.title)}  \n:gray[:small[{show.escape(preset.credit)}]]")
    if button.button("Open", key=f"open-{name}", width="stretch"):
        open_sample(name)
st.page_link("report.py", label="Reopen a saved study", icon=":material/folder_open:")
