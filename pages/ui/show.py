"""Output. Streamlit reads Markdown almost everywhere, so all text passes through `escape`."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple, NoReturn

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from altcore.errors import Caution, InputError
from altcore.inference.verdict import GRAVE, gravest_first
from altcore.plots.theme import with_plain_ticks
from altcore.report.export import to_csv
from altcore.report.section import table_html
from altcore.report.tables import readable
from altcore.wording import counted
from pages.ui import state

_MOST_STATIC_ROWS = 40


class Remedy(NamedTuple):
    """A button that does something, or leads to the `page` on which it is done."""

    label: str
    page: str = ""
    act: Callable[[], None] | None = None
    opens: str = ""  # the name of an `expander` on that page


Remedies = Callable[[Caution], Sequence[Remedy]]


def _with_whole_degrees(words: str) -> str:
    """So that no line breaks between 85 and °C."""
    return re.sub(r"(?<=\d) (?=°)", "\u00a0", words)


def escape(text: object) -> str:
    """An invisible joiner also breaks up what Streamlit would turn into a link, an icon or an arrow."""
    broken = re.sub(
        r"(?<=www)(?=\.)|(?<=:)(?=[/\w])|(?<=@)|(?<=-)(?=[>-])|(?<=<)(?=[-=])|(?<=>)(?==)",
        "\u2060",
        re.sub(r"[^\S\u00a0]+", " ", str(text)).strip(),
    )
    marked = re.sub(r"[\\`*\[\]<>#$~|&]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _with_whole_degrees(broken))
    return re.sub(r"^(\d*)([-+.)])(?= |$)", r"\1\\\2", marked)


def text(words: str) -> None:
    st.markdown(escape(words))


def note(words: str) -> None:
    if words:
        st.caption(escape(words))


def answer(sentences: Sequence[str]) -> None:
    with st.container(border=True):
        for position, sentence in enumerate(sentences):
            if position:
                text(sentence)
            else:
                st.subheader(escape(sentence), anchor=False)


def _warning(caution: Caution, remedies: Remedies, key: str) -> None:
    box = st.error if caution.code in GRAVE else st.warning
    box(f"**{caution.code.replace('_', ' ').capitalize()}.** {escape(caution.message)}", icon=":material/warning:")
    buttons(remedies(caution), key)


def warnings(cautions: Iterable[Caution], remedies: Remedies = lambda caution: ()) -> None:
    """The gravest stands open, and the rest are folded under their names."""
    if not (ranked := gravest_first(cautions)):
        return
    with st.container(gap="xsmall"):
        _warning(ranked[0], remedies, repr(ranked))
        if rest := ranked[1:]:
            names = ", ".join(dict.fromkeys(caution.code.replace("_", " ") for caution in rest))
            with st.expander(f"{counted(len(rest), 'more warning')}: {names}", icon=":material/warning:"):
                for place, caution in enumerate(rest):
                    _warning(caution, remedies, f"{ranked} {place}")


def _take(remedy: Remedy) -> None:
    if remedy.act:
        remedy.act()
    state.session().choices["opened_by_remedy"] = remedy.page, remedy.opens
    if remedy.page != st.session_state.get("page_name"):
        state.session().go_to = remedy.page


def buttons(remedies: Sequence[Remedy], key: str) -> None:
    """One that would only lead to this page is left out."""
    here = st.session_state.get("page_name")
    if offered := [each for each in remedies if each.opens or each.page != here]:
        with st.container(horizontal=True):
            for each in offered:
                icon = ":material/arrow_forward:" if each.page not in ("", here) else ":material/build:"
                name = f"remedy-{hashlib.sha256(f'{key} {each.label}'.encode()).hexdigest()[:12]}"
                st.button(escape(each.label), name, icon=icon, on_click=_take, args=(each,))


def refusal(error: object) -> None:
    st.error(escape(error), icon=":material/error:")


@contextmanager
def refusals() -> Iterator[None]:
    """A refusal inside ends only this part of the page."""
    try:
        yield
    except InputError as error:
        refusal(error)
    except state.Halt:
        pass


def first(message: str, page: str, label: str) -> NoReturn:
    """Say what has to be done first, and go no further."""
    st.info(escape(message), icon=":material/info:")
    st.page_link(f"{page}.py", label=label, icon=":material/arrow_forward:")
    raise state.Halt


def downloads(frame: pd.DataFrame, name: str) -> None:
    stem = re.sub(r"\W+", "-", name.lower()).strip("-")
    with st.container(horizontal=True, horizontal_alignment="right"):
        st.download_button(
            "CSV",
            lambda: to_csv(frame),
            f"{stem}.csv",
            "text/csv",
            key=f"csv-{stem}",
            type="tertiary",
            icon=":material/download:",
            on_click="ignore",
            help="Save and report has every table as a workbook.",
        )


def table(frame: pd.DataFrame, name: str | None, exact: pd.DataFrame | None = None) -> None:
    """Without a `name` it has no download. `exact` replaces the table in downloads."""
    if frame.empty:
        return
    with st.container(gap=None):
        if len(frame) > _MOST_STATIC_ROWS:
            st.dataframe(readable(frame.head(2000)), hide_index=True)
        else:
            st.html(f'<div class="results">{_with_whole_degrees(table_html(frame))}</div>')
        if name:
            downloads(frame if exact is None else exact, name)


def figure(drawn: go.Figure, name: str) -> None:
    image = {"format": state.session().choices.get("figure_format", "png"), "filename": name, "scale": 2}
    config = {
        "displaylogo": False,
        "toImageButtonOptions": image,
        "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
    }
    st.plotly_chart(with_plain_ticks(drawn), key=f"figure-{name}", config=config)


def title_row(title: str) -> DeltaGenerator:
    """The page's title, with room beside it for a few controls."""
    row = st.container(horizontal=True, vertical_alignment="center")
    row.title(title, width="stretch")
    return row


def words_and_picture() -> list[DeltaGenerator]:
    return st.columns([5, 6], gap="medium")


def expander(label: str, name: str, icon: str | None = None, is_open: bool = False) -> DeltaGenerator:
    """One that a remedy can open, by its `name`. It then stays open on this visit to the page."""
    return st.expander(
        label, is_open or state.session().choices.get("opened_by_remedy", ("", ""))[1] == name, icon=icon
    )


def folded(label: str, key: str, draw: Callable[[], None], icon: str | None = None) -> None:
    """An expander whose content is worked out only while it is open."""
    box = st.expander(label, key=key, on_change="rerun", icon=icon)
    if box.open:
        with box, refusals():
            draw()


def tabs(name: str, parts: Mapping[str, Callable[[], None]]) -> None:
    """Only the open tab's function runs, and the choice survives a page switch."""
    choices = state.session().choices
    key = f"tabs-{name}"
    if st.session_state.get(key) not in parts:
        st.session_state[key] = choices.get(key) if choices.get(key) in parts else next(iter(parts))
    for tab, (label, draw) in zip(st.tabs(list(parts), key=key, on_change="rerun"), parts.items()):
        if tab.open:
            choices[key] = label
            with tab, refusals():
                draw()
