"""The reading of a table, all of which can be changed in place. Data, profiles and missions share it."""

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import streamlit as st

from altcore.data.reading.account import SPREAD_ROLES, TITLES, Account
from altcore.data.reading.columns import status
from altcore.data.reading.files.table import show as cell_text
from altcore.data.reading.weighing import Layout
from altcore.errors import Question
from altcore.study.reading_specs import ReadingSpec, TableSpec
from altcore.wording import counted, listed
from pages.ui import bind, show

_ROWS_SHOWN = 5
_MOST_COLUMNS_SHOWN = 60
_MOST_CODES_SHOWN = 12
_MOST_BUTTONS = 20
_COLUMN_WIDTH = 148  # six fit a laptop's screen
_IN_DOUBT = "⚠ "
Record = Callable[[str, str | float], None]


def questions(asked: Sequence[Question], record: Record, name: str = "data") -> None:
    """All together. `record` takes a question's key and its answer."""
    if not asked:
        return
    with st.container(border=True):
        for place, question in enumerate(asked):
            st.markdown(f":material/help: **{show.escape(question)}**")
            key = f"{name}-answer-{place}-{question.key}"
            if not question.choices:
                is_count = question.key == "sample_size"
                st.number_input(
                    "Units" if is_count else "Time",
                    min_value=1 if is_count else 0.0,
                    value=None,
                    format=None if is_count else "%g",
                    key=key,
                    width=200,
                    on_change=lambda about=question.key, key=key: record(about, st.session_state[key]),
                )
            with st.container(horizontal=True):
                for position, (value, meaning) in enumerate(list(question.choices.items())[:_MOST_BUTTONS]):
                    st.button(
                        show.escape(meaning), key=f"{key}-{position}", on_click=record, args=(question.key, value)
                    )


def _select(
    reading: ReadingSpec,
    label: str,
    titles: Mapping[str, str],
    current: str,
    take: Callable[[str], None],
    **options: object,
) -> None:
    """A box that shows what was found, whether guessed or given. A `current` that has no title is still open."""
    titles = titles if current in titles else {current: "To be found", **titles}
    values, words = list(titles), list(titles.values())

    def read(position: int) -> str | None:
        take(values[position])
        return reading.layout

    bind.bound(
        st.selectbox,
        reading,
        "layout",
        label,
        shown=lambda _: values.index(current),
        read=read,
        variant=words,
        options=range(len(words)),
        format_func=words.__getitem__,
        **options,
    )


@dataclass(frozen=True)
class Screen:
    """`roles` has the title of each that a column may be given."""

    table: TableSpec
    reading: ReadingSpec
    account: Account
    layouts: Mapping[str, Layout]
    roles: Mapping[str, str]

    def _mark(self, *keys: str) -> str:
        asked = [
            *self.account.questions,
            *(doubt.question for doubt in self.account.doubts if doubt.caution or doubt.is_grave),
        ]
        return _IN_DOUBT if any(question.key in keys for question in asked) else ""

    def _take_layout(self, name: str) -> None:
        """Roles that only another layout has are taken back, and the stresses are found afresh."""
        if name in self.layouts:
            foreign = {role for layout in self.layouts.values() for role in layout.roles} - set(
                self.layouts[name].roles
            )
            self.reading.columns = {role: each for role, each in self.reading.columns.items() if role not in foreign}
            self.reading.layout, self.reading.stresses, self.reading.test = name, None, None

    def _take_role(self, column: str, role: str) -> None:
        is_spread = role == "status" and self.account.layout == "pairs"
        if role in TITLES:
            self.reading.assign(column, "lives" if is_spread else role, self.account.roles)
        needs = [name for name, layout in self.layouts.items() if role in layout.roles]
        if needs and self.reading.layout not in needs and not is_spread:
            self.reading.layout = None

    def _take_code(self, code: str, meaning: str) -> None:
        """The other codes keep the meanings that are on show."""
        known = {each: found for each, (found, _) in self.account.codes.items() if found}
        if meaning in status.ANSWERS:
            self.reading.statuses = (known if len(known) <= _MOST_CODES_SHOWN else self.reading.statuses) | {
                code: meaning
            }

    def _layout_and_codes(self) -> None:
        account = self.account
        with st.container(horizontal=True, vertical_alignment="bottom"):
            titles = {name: layout.title for name, layout in self.layouts.items()}
            label = f"{self._mark('layout', 'start_end')}Layout"
            _select(self.reading, label, titles, account.layout or "?", self._take_layout, width=340)
            coded = [name for name, role in account.roles.items() if role in ("status", "results")]
            spelled = {
                status.code_of(cell): cell_text(cell)
                for name in coded
                for cell in self.table.columns.get(name, [])[:500]
            }
            commonest = sorted(account.codes.items(), key=lambda code: -code[1][1])[:_MOST_CODES_SHOWN]
            for code, (meaning, rows) in commonest:
                label = f"{self._mark(f'status:{code}', 'failed_code')}{spelled.get(code, code)[:24]} ({rows:,}×) means"
                _select(
                    self.reading,
                    label,
                    status.TITLES,
                    meaning or "?",
                    partial(self._take_code, code),
                    width=170,
                )

    def _column(self, name: str) -> None:
        role = self.account.roles.get(name, "?")
        stated = dict.fromkeys(self.reading.ignore, "") | dict.fromkeys(self.reading.stresses or (), "stress")
        role = stated.get(name, role) if role == "?" else role
        spread = {each: title for each, title in SPREAD_ROLES.items() if each in self.account.roles.values()}
        label = self._mark(f"role:{name}", f"unit:{name}", f"column:{role}") + name
        _select(self.reading, label, {**spread, **self.roles}, role, partial(self._take_role, name))
        cells = [cell_text(cell)[:60] for cell in self.table.columns[name][:_ROWS_SHOWN]]
        st.html(f"<div class='cells'>{''.join(f'<div>{html.escape(cell)}&nbsp;</div>' for cell in cells)}</div>")

    def _remarks(self) -> str:
        rows = len(self.table.rows)
        remarks = [f"The first {_ROWS_SHOWN} of {counted(rows, 'row')}."] if rows > _ROWS_SHOWN else []
        offered = [f"'{doubt.column}'" for doubt in self.account.doubts if not (doubt.is_grave or doubt.caution)]
        if offered:
            remarks.append(
                f"Measured on each unit, and not in the model: {listed(offered[:6])}. Choose Stress to add one."
            )
        return " ".join([*remarks, *self.account.notes])

    def draw(self) -> None:
        self._layout_and_codes()
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for name in list(self.table.columns)[:_MOST_COLUMNS_SHOWN]:
                with st.container(gap=None, width=_COLUMN_WIDTH):
                    self._column(name)
        show.note(self._remarks())
