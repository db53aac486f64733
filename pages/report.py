"""Save and reopen the study, and hand over a report or a script."""

from operator import not_
from typing import Any

import streamlit as st

from altcore.errors import InputError
from altcore.report.export import to_xlsx
from altcore.report.html import report_html
from altcore.report.script import as_python
from altcore.report.sections import sections
from altcore.study.file import open_study
from altcore.study.presets import example_plan
from altcore.study.run import run_study
from pages.parts import analysis
from pages.ui import bind, jobs, show, state


def reopen() -> None:
    if file := st.session_state["study-file"]:
        try:
            session.load(open_study(file.getvalue()))
            session.choices["opened"] = f"Opened {file.name}."
        except InputError as error:
            session.choices["opened"] = InputError(f"{error} The current study is unchanged.")


def keep() -> None:
    left, right = (column.container(border=True, height="stretch") for column in st.columns(2))
    with left:
        st.markdown("**Save the study:** the data, model, priors, seeds and plans in one file.")
        bind.bound(st.text_input, study, "title", "Title", placeholder="For the report")
        st.download_button(
            "Save the study",
            study.duplicate().to_bytes,
            "study.altcore.json",
            "application/json",
            type="primary",
            icon=":material/save:",
            on_click=session.mark_saved,
        )
    with right:
        st.file_uploader("**Reopen a study**", key="study-file", on_change=reopen)
        if isinstance(outcome := session.choices.get("opened"), InputError):
            show.refusal(outcome)
        elif outcome:
            st.success(show.escape(outcome))


def computed() -> dict[str, Any]:
    """What other pages have already worked out for the present settings."""
    known = {"posterior": jobs.finished("posterior", analysis.bayes_key())} if study.data else {}
    if study.stop:
        known["surface"] = jobs.finished(
            "surface", (known.get("posterior") if study.stop.use_posterior else None, study.stop.surface_fingerprint())
        )
    if study.simulation:
        known["simulation"] = jobs.finished("simulation", study.simulation.fingerprint("requested"))
    return known


def hand_over() -> None:
    present = {
        "The analysis": study.data and "model",
        "Bayesian fit": study.data and study.bayes.requested and "bayes",
        "Test plan": study.plan and "plan",
        "When to stop": study.stop and study.stop.requested and "stop",
        "Simulation": study.simulation and study.simulation.requested and "simulation",
    }
    parts = {name: title for title, name in present.items() if name}
    if not parts:
        show.first("There is nothing to report yet. Analyse a test or plan one first.", "home", "Go to Home")
    if study.data and study.plan and study.plan.fingerprint("own") == example_plan().fingerprint("own"):
        # The planner's example, only looked at, has no place in a report on other data.
        session.choices.setdefault("omit-plan", True)
    st.subheader("Report", anchor=False)
    with st.container(horizontal=True):
        left_out = [
            name
            for name, title in parts.items()
            if bind.bound(st.checkbox, session.choices, f"omit-{name}", title, not_, not_)
        ]
    frozen, known = study.duplicate(**{name: None for name in left_out if name != "bayes"}), computed()
    frozen.bayes.requested &= "bayes" not in left_out
    if frozen.data and frozen.model:
        frozen.analysis = analysis.settings()

    def work(progress: Any) -> tuple:
        results = run_study(frozen, progress=progress, **known)
        found = sections(results)
        sheets = {
            f"{number} {name}": frame
            for number, (name, frame) in enumerate((item for part in found for item in part.tables.items()), 1)
        }
        return found, report_html(results), sheets, as_python(frozen, results.likelihood is not None)

    try:
        found, html, sheets, script = jobs.run("report", frozen.digest, work, "Writing the report")
    except InputError as error:
        raise InputError(f"{error} Mend it on its page, or untick that part above.") from None
    for line in (line for section in found for line in section.lead):
        show.text(line)
    with st.container(horizontal=True):
        common: dict[str, Any] = {"icon": ":material/download:", "on_click": "ignore"}
        st.download_button(
            "Report (HTML)",
            lambda: html,
            "report.html",
            "text/html",
            type="primary",
            help="Opens offline, and prints from the browser.",
            **common,
        )
        st.download_button("All tables (xlsx)", lambda: to_xlsx(sheets), "tables.xlsx", **common)
        st.download_button("Python script", lambda: script, "analysis.py", "text/x-python", **common)
    with st.expander("Show as Python", icon=":material/code:"):
        st.code(script, "python")


st.title("Save and report")
session = state.session()
study = session.study
keep()
hand_over()
