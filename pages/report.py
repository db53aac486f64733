"""Save and reopen the study, and hand over a report or a script."""

from typing import Any

import streamlit as st

from altcore.arrays import Progress
from altcore.errors import InputError
from altcore.report.export import to_xlsx
from altcore.report.html import report_html
from altcore.report.script import as_python
from altcore.report.section import Section
from altcore.report.sections import sections
from altcore.study.cache import ResultCache
from altcore.study.product import Product
from altcore.study.run import run_with
from altcore.study.saving.file import open_study
from pages.answers import analysis
from pages.ui import bind, jobs, keeper, show, state

PLANNED = {"plan": "Test plan", "stop": "When to stop", "simulation": "Simulation"}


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
        st.button("Save the study", type="primary", icon=":material/save:", on_click=keeper.request_file)
        if session.keeping.file_digest == study.digest and not (session.unsaved or session.keeping.file):
            st.caption(":green[Saved.] Your browser has put it with its downloads.")
    with right:
        st.file_uploader("**Reopen a study**", key="study-file", on_change=reopen)
        if isinstance(outcome := session.choices.get("opened"), InputError):
            show.refusal(outcome)
        elif outcome:
            st.success(show.escape(outcome))


def contents() -> bool:
    """A box for each part that could be reported. Returns whether any is ticked."""
    offered: list[tuple[Product, str, str]] = [
        (study, "running", "If the test runs longer"),
        (study, "field", "Test and field"),
    ]
    for product in study.reported_products:
        owner = "" if product is study else f" ({study.name_of(product)})"
        offered += [(product, name, title + owner) for name, title in PLANNED.items()]
    boxes = [
        (product, name, title, part) for product, name, title in offered if (part := session.seen_part(product, name))
    ]
    if not (study.data or boxes):
        show.first("There is nothing to report yet. Analyse a test or plan one first.", "home", "Go to Home")
    if not study.data and session.choices.setdefault("first_report", not any(box[-1].requested for box in boxes)):
        boxes[0][-1].requested, session.choices["first_report"] = True, False
    st.subheader("Report", anchor=False)
    left, right = st.columns(2)
    with left:
        bind.bound(st.text_input, study, "title", "Title")
    with right:
        bind.bound(st.text_input, study, "author", "Author")
    bind.bound(st.text_area, study, "notes", "Notes, for the first page", height=70)
    ticked = []
    with st.container(horizontal=True, vertical_alignment="center"):
        if boxes:
            st.caption("Include:", width="content")
        for product, name, title, part in boxes:
            ticked.append(bind.bound(st.checkbox, part, "requested", title))
            if part.requested:
                setattr(product, name, part)
    return bool(study.data) or any(ticked)


def hand_over() -> None:
    if not contents():
        return
    frozen = study.duplicate()
    done = jobs.all_finished()
    if frozen.data and frozen.model:
        frozen.analysis = analysis.settings()

    def work(progress: Progress) -> tuple[list[Section], str, bytes, str]:
        try:
            results = run_with(frozen, ResultCache(progress=progress, done=done, scheduler=jobs.scheduler()))
        except InputError as error:
            raise InputError(f"{error} Mend it on its page, or untick that part above.") from None
        found = sections(results)
        tables = (item for part in found for item in part.tables.items())
        sheets = {f"{number} {name}": frame for number, (name, frame) in enumerate(tables, 1)}
        return found, report_html(results, progress), to_xlsx(sheets), as_python(results)

    found, html, workbook, script = jobs.run(
        "report", frozen.digest, work, "Writing the report", button="Write the report"
    )
    with st.container(horizontal=True):
        common: dict[str, Any] = {"icon": ":material/download:", "on_click": "ignore"}
        st.download_button(
            "Report (HTML)",
            html,
            "report.html",
            "text/html",
            type="primary",
            help="Opens offline, and prints from the browser.",
            **common,
        )
        st.download_button("All tables (xlsx)", workbook, "tables.xlsx", **common)
        st.download_button("Python script", script, "analysis.py", "text/x-python", **common)
    for section in (section for section in found if section.lead):
        st.markdown(f"**{section.title}.** {show.escape(' '.join(section.lead))}")
        show.note(section.subject)
    with st.expander("Show as Python", icon=":material/code:"):
        st.code(script, "python")


st.title("Save and report")
session = state.session()
study = session.study
keep()
with show.refusals():
    hand_over()
bind.choice(
    session.choices,
    "figure_format",
    "The camera button on each figure saves it as",
    {"png": "PNG", "svg": "SVG"},
    st.segmented_control,
)
