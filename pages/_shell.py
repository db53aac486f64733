"""Navigation, and what surrounds every page."""

import streamlit as st

from altcore.errors import InputError
from pages.ui import jobs, show, state

PAGES = {
    "": [("home", "Home", "home")],
    "Analyse": [
        ("data", "Data", "table"),
        ("model", "Model", "function"),
        ("fit", "Fit", "target"),
        ("curves", "Curves", "show_chart"),
        ("checks", "Checks", "fact_check"),
        ("bayes", "Bayes", "bar_chart"),
    ],
    "Plan": [("plan", "Test plan", "event"), ("stop", "When to stop", "timer"), ("simulation", "Simulation", "casino")],
    "Keep": [("report", "Save and report", "save")],
}
STYLE = """<style>
.stMainBlockContainer { padding: 1.6rem 3.2rem 4rem 2.5rem; max-width: 1180px; }
section[data-testid="stSidebar"][aria-expanded="true"] { width: 232px !important; min-width: 232px; }
h1 { font-size: 1.9rem !important; padding: 0.4rem 0 0.8rem !important; }
h3 { font-size: 1.3rem !important; padding: 0.2rem 0 1rem !important; }
header[data-testid="stHeader"], header[data-testid="stHeader"] div { background: none; pointer-events: none; }
header[data-testid="stHeader"] button { pointer-events: auto; }
</style>"""
GUARD = "<script>window.onbeforeunload = %s;</script>"


def sidebar(session: state.Session) -> None:
    with st.sidebar:
        jobs.keep_alive()
        if session.study.data:
            st.caption(f"Data: {show.escape(session.study.data.name)}")
        if session.has_unapplied_data:
            st.caption(":orange[The Data page has changes that are not applied yet.]")
        if session.unsaved:
            st.caption(":orange[Not saved.] Closing or refreshing this tab loses the study.")
        if session.replaced:
            st.button("Back to the previous study", icon=":material/undo:", type="tertiary", on_click=session.undo)
        st.segmented_control(
            "Figure downloads",
            ["png", "svg"],
            default="png",
            required=True,
            format_func=str.upper,
            key="figure_format",
            help="The camera button on each figure saves it in this format.",
        )
        ask = "event => { event.preventDefault(); event.returnValue = true; }"
        st.html(GUARD % (ask if session.unsaved else "null"), unsafe_allow_javascript=True)


st.set_page_config(page_title="altcore", page_icon=":material/speed:", layout="wide")
page = st.navigation(
    {
        section: [
            st.Page(f"{name}.py", title=title, icon=f":material/{icon}:", default=name == "home")
            for name, title, icon in pages
        ]
        for section, pages in PAGES.items()
    },
    expanded=True,
)
st.html(STYLE)
state.session().touch()
state.session().study.reconcile()
if state.session().choices.get("asked_use") != page.title:
    state.session().choices.pop("asked_use", None)
try:
    page.run()
except state.Halt:
    pass
except InputError as error:
    show.refusal(error)
sidebar(state.session())
