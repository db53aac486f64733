"""Stresses in bins: `20-40` in one cell, or a column for each edge."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from altcore.arrays import Array
from altcore.data.names import split_unit, unit_symbol
from altcore.data.reading.account import Account
from altcore.data.reading.answers import Reading
from altcore.data.reading.columns import headers
from altcore.data.reading.columns.numbers import Numbers
from altcore.data.reading.files.table import Table, show
from altcore.errors import Question

BINS = {"middle": "The middle of each bin", "top": "The top of each bin, which is cautious"}
_NUMBER = r"([-+−]?\d+(?:[.,]\d+)?)\s*([^\d\s.,~–…<-]*?)"
_BIN = re.compile(rf"[\[(]?\s*{_NUMBER}\s*(?:-|–|—|~|〜|…|\.\.\.?|to|bis|à|a|;|, )\s*<?{_NUMBER}\s*[\])]?")
_EDGE = re.compile(
    r"(?i)(?<![a-z])(from|to|min|max|low(er)?|high|upper|start|end|bin|von|bis)(?![a-z])|(?<=^t)(min|max)"
)


def holds_bins(cells: Array) -> bool:
    return sum(_BIN.fullmatch(show(cell)[:40]) is not None for cell in cells[:100]) >= len(cells[:100]) / 2


def _edges(table: Table, name: str) -> tuple[Array, Array, str] | None:
    """Of a column of bins, with the unit that its cells carry. A plain number is a bin of no width."""
    if not holds_bins(table.columns[name]):
        return None
    texts = [show(cell)[:40] for cell in table.columns[name]]
    matches = [_BIN.fullmatch(text) for text in texts]
    sides = [
        np.array([match[at] if match else text for match, text in zip(matches, texts)], dtype=object) for at in (1, 3)
    ]
    low, high = (np.fmax(each.point, each.comma) for each in map(Numbers.of, sides))
    is_open = np.isnan(low + high) | (Numbers.of(sides[0]).mark == ">")
    table.refuse(is_open, name, "is not a bin with two edges. Write it like 80-100.")
    return low, high, next((match[4] for match in matches if match), "")


def edge_columns(table: Table, names: Iterable[str]) -> list[str]:
    """The lower and the upper edge, if two of these columns are such. Bins adjoin, which thermal cycles don't."""
    for pair in pairwise(name for name in names if _EDGE.search(name) and not headers.time_unit_of(name)):
        low, high = (Numbers.of(table.columns[name]).point for name in pair)
        if len(low) > 1 and (high > low).all() and np.isin(low, high).sum() >= (len(low) - 1) * 0.6:
            return list(pair)
    return []


def _chosen(name: str, low: Array, high: Array, reading: Reading, account: Account) -> Array:
    if (answer := reading.one_of("bins", BINS)) is None:
        raise Question(f"'{name}' is given in bins. Which stress stands for a bin?", "bins", BINS)
    account.notes.append(f"'{name}' is taken at the {answer} of each bin.")
    return np.asarray((low + high) / 2 if answer == "middle" else np.maximum(low, high))


def as_values(table: Table, names: list[str], reading: Reading, account: Account) -> tuple[Table, dict[str, list[str]]]:
    """These columns with one value for each bin, and the columns from which each comes."""
    columns, sources = {name: table.columns[name] for name in names}, {name: [name] for name in names}
    for name in names:
        if edges := _edges(table, name):
            values = _chosen(name, edges[0], edges[1], reading, account)
            columns[name] = (
                np.array([f"{value!r} {edges[2]}" for value in values.tolist()], dtype=object) if edges[2] else values
            )
    if edge_names := edge_columns(table, names):
        low, high = (Numbers.of(columns.pop(name)).point for name in edge_names)
        stem, unit = split_unit(edge_names[0])
        stem = re.sub(r"[\s_]+", " ", _EDGE.sub("", stem)).strip(" ,-")
        stem = "Temperature" if len(stem) < 2 and unit in ("C", "F", "K") else stem or "stress"
        name = f"{stem} ({unit_symbol(edge_names[0])})" if unit else stem
        columns[name], sources[name] = _chosen(name, low, high, reading, account), edge_names
    return replace(table, columns=columns), sources
