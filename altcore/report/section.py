"""One section of a report, and its forms as plain text and as HTML."""

import html
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from altcore.errors import Caution
from altcore.report.tables import numeric_columns, readable

if TYPE_CHECKING:
    import plotly.graph_objects as go

_WIDTH = 110
_WARNING_STYLE = "border-left: 4px solid #e08a00; padding-left: 0.6em"


def _escaped(text: object) -> str:
    """A notebook would also read what lies between dollar signs as mathematics."""
    return html.escape(str(text)).replace("$", "<span>$</span>")


def table_html(frame: pd.DataFrame) -> str:
    sides = ["right" if is_numeric else "left" for is_numeric in numeric_columns(frame)]

    def row(cells: Iterable[object], tag: str) -> str:
        parts = [f'<{tag} style="text-align: {side}">{_escaped(cell)}</{tag}>' for cell, side in zip(cells, sides)]
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(row(cells, "td") for cells in readable(frame).itertuples(index=False))
    return f"<table><thead>{row(frame.columns, 'th')}</thead><tbody>{body}</tbody></table>"


def table_text(frame: pd.DataFrame) -> str:
    columns = []
    for (title, cells), is_numeric in zip(readable(frame).items(), numeric_columns(frame)):
        texts = [str(title), *cells]
        width = max(map(len, texts))
        columns.append([text.rjust(width) if is_numeric else text.ljust(width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns))


@dataclass
class Section:
    """One result for people. `lead` is the answer, and `subject` the product, test and target that it is about."""

    title: str
    lead: list[str] = field(default_factory=list)
    warnings: tuple[Caution, ...] = ()
    notes: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: "dict[str, Callable[[], go.Figure]]" = field(default_factory=dict)
    subject: str = ""

    @property
    def _remarks(self) -> list[str]:
        return [remark for remark in (self.subject, *self.notes) if remark]

    def text(self) -> str:
        """The section as plain text, without its title and figures."""
        warnings = [f"Warning ({warning.code}): {warning.message}" for warning in self.warnings]
        wrapped = [textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in (*warnings, *self._remarks)]
        blocks = ["\n".join([*self.lead, *wrapped]), *map(table_text, self.tables.values())]
        return "\n\n".join(block for block in blocks if block)

    def html(self) -> str:
        """The section as HTML, without its title and figures."""
        parts = [f"<p><strong>{_escaped(line)}</strong></p>" for line in self.lead]
        parts += [f'<p style="{_WARNING_STYLE}">{_escaped(warning.message)}</p>' for warning in self.warnings]
        parts += [f"<p>{_escaped(remark)}</p>" for remark in self._remarks]
        parts += [f'<div style="margin: 1em 0">{table_html(table)}</div>' for table in self.tables.values()]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
