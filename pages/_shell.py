"""Navigation, and what surrounds every page."""

import importlib
import threading

import streamlit as st

from altcore.errors import InputError
from pages.ui import jobs, keeper, show, state

PAGES = {
    "": [("home", "Home", "home")],
    "Analyse": [
        ("data", "Data", "table"),
        ("model", "Model", "function"),
        ("fit", "Fit", "target"),
        ("curves", "Curves", "show_chart"),
        ("checks", "Checks", "fact_check"),
        ("bayes", "Bayes", "bar_chart"),
        ("weeks", "Week by week", "update"),
    ],
    "Plan": [
        ("plan", "Test plan", "event"),
        ("stop", "When to stop", "timer"),
        ("simulation", "Simulation", "casino"),
        ("factor", "Test and field", "calculate"),
    ],
    "Keep": [("report", "Save and report", "save")],
}
STYLE = """<style>
.stMainBlockContainer { padding: 1.6rem 3.2rem 4rem 2.5rem; max-width: 1180px; }
section[data-testid="stSidebar"]:is([aria-expanded="true"], [data-collapsed="false"]) {
  width: 14.5rem !important; min-width: 14.5rem;
}
[data-testid="stSidebarHeader"] { height: 2.2rem; margin-bottom: 0; }
[data-testid="stSidebarUserContent"] [data-testid="stVerticalBlock"] { gap: 0.3rem; }
h1 { font-size: 1.9rem !important; padding: 0.4rem 0 0.8rem !important; }
h3 { font-size: 1.3rem !important; padding: 0.2rem 0 1rem !important; }
header[data-testid="stHeader"], header[data-testid="stHeader"] div { background: none; pointer-events: none; }
header[data-testid="stHeader"] button { pointer-events: auto; }
.cells div { padding: 0.15rem 0.7rem; border-bottom: 1px solid #8883; font-size: 0.9rem; }
.cells div { white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
[data-testid="stColumn"]:has(.js-plotly-plot) { min-width: min(23rem, 100%); }
.results { overflow-x: auto; }
.results table { width: 100%; border-collapse: collapse; font-size: 0.9rem; }
.results th, .results td { padding: 0.3rem 0.6rem; border-bottom: 1px solid #8884; }
.results th { font-weight: 600; }
.results td { font-variant-numeric: tabular-nums; }
[data-testid="stLayoutWrapper"]:has(> [class*="st-key-unseen-"]) { display: none; }
@media (max-width: 1100px) {
  html { font-size: 13px !important; }
  .stMainBlockContainer { padding: 1.6rem 2.6rem 4rem 1.2rem; }
}
</style>"""


@st.cache_resource(show_spinner=False)
def load_libraries() -> None:
    """Once a server, while the user reads the first page: the Bayesian libraries take a second to load."""
    threading.Thread(target=importlib.import_module, args=("altcore.inference.bayes.mcmc",), daemon=True).start()


def sidebar(session: state.Session) -> None:
    with st.sidebar:
        if session.study.bayes.requested:
            whose = "your priors" if session.study.bayes.priors else "the default priors"
            st.caption(f":violet[Answers are Bayesian, with {whose}.]")
        if session.steps.earlier:
            st.button("Undo the last change", icon=":material/undo:", type="tertiary", on_click=session.undo)
        if session.study.data:
            st.caption(f"Data: {show.escape(session.study.data.name)}")
            if left_out := session.study.data.left_out:
                st.caption(f":orange[Left out: {show.escape('; '.join(left_out))}]")
        if session.has_unapplied_work:
            st.caption(":orange[The Data page has changes that are not applied yet.]")
        keeper.status()
        jobs.keep_alive()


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
is_new_page = st.session_state.get("page") != page.title
st.session_state["page"], st.session_state["page_name"] = page.title, page.url_path
session = state.session()
session.touch()
has_undone = session.choices.pop("has_undone", False)
# After one of these, what the page itself changes is tidying up, and is undone together with its cause.
is_tidying = session.checkpoint() or is_new_page or has_undone
session.study.reconcile()
session.has_refused_entry = False
if session.go_to:
    wanted, session.go_to = session.go_to, ""
    st.switch_page(f"{wanted}.py")
if session.choices.get("asked_use") != page.title:
    session.choices.pop("asked_use", None)
if session.choices.get("opened_by_remedy", ("", ""))[0] != page.url_path:
    session.choices.pop("opened_by_remedy", None)
keeper.sync("first")
if session.notice:
    st.toast(show.escape(session.notice), icon=":material/error:", duration="infinite")
    session.notice = ""
try:
    page.run()
except state.Halt:
    pass
except InputError as error:
    show.refusal(error)
finally:
    session.checkpoint(is_own_step=not is_tidying)
if session.notice:
    st.rerun()
keeper.sync("last")
sidebar(session)
load_libraries()
