"""Widgets that show one setting and write it back. The study is the only truth, so page switches lose nothing."""

import hashlib
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from altcore.errors import InputError
from altcore.study.saving.file import MOST_ENTRIES
from altcore.study.spec import Spec
from pages.ui import show, state

T = TypeVar("T")
Target = Spec | dict  # what holds a setting. Found by its name, the setting itself has no type that is known here.


def get(target: Target, name: str) -> Any:
    return target.get(name) if isinstance(target, dict) else getattr(target, name)


def put(target: Target, name: str, value: object) -> None:
    if not isinstance(target, dict):
        setattr(target, name, value)
    elif value is None:
        target.pop(name, None)
    else:
        target[name] = value


def _same(value: T) -> T:
    return value


def bound(
    widget: Callable[..., object],
    target: Target,
    name: str,
    label: str,
    *,
    shown: Callable[[Any], Any] = _same,
    read: Callable[[Any], Any] = _same,
    variant: object = "",
    **options: Any,
) -> Any:
    """`shown` turns the setting into the widget's value, and `read` back. A new `variant` makes a new widget.

    `read` may refuse what was entered; typed text then stays, with the reason.

    The setting goes in as the widget's default, which also reaches a widget that the browser draws late, as in a
    popover. When the setting changes by other means, the widget gets a new key.
    """
    identity = st.session_state.get("page"), id(target), name, label, variant
    name_key = "w" + hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
    refused, versions = (st.session_state.setdefault(store, {}) for store in ("refused", "versions"))
    key, current = f"{name_key}-{versions.get(name_key, 0)}", shown(get(target, name))
    error = refused.pop(name_key, None) if key in st.session_state else None
    if error and widget in (st.number_input, st.text_input, st.text_area):
        refused[name_key] = error
    elif key in st.session_state and st.session_state[key] != current:
        versions[name_key] = versions.get(name_key, 0) + 1
        key = f"{name_key}-{versions[name_key]}"
    if key not in st.session_state:
        refused.pop(name_key, None)

    def commit() -> None:
        refused.pop(name_key, None)
        try:
            put(target, name, read(st.session_state[key]))
        except InputError as problem:
            refused[name_key] = problem

    if widget in (st.selectbox, st.radio):
        options["index"] = list(options["options"]).index(current)
    elif widget in (st.multiselect, st.pills, st.segmented_control):
        options["default"] = current
    elif "value" not in options:
        options["value"] = current
    elif options.pop("late", False) and not error or key not in st.session_state:
        # Only a box whose default is empty can be cleared, so its content has to be pushed to it.
        st.session_state[key] = current
    widget(show.escape(label), key=key, on_change=commit, **options)
    if error:
        state.session().has_refused_entry = True
        show.refusal(InputError(f"{error} The last good value still applies."))
    return get(target, name)


def check_percentages(values: Iterable[float]) -> None:
    if not all(0 < value < 100 for value in values):
        raise InputError("Give a percentage above 0 and below 100.")


def number(
    target: Target,
    name: str,
    label: str,
    optional: bool = False,
    scale: float = 1.0,
    whole: bool = False,
    **options: Any,
) -> float | None:
    """`scale` 100 shows a fraction as a percentage. An optional box in a popover needs `late=True`."""

    def shown(value: float | None) -> float | None:
        if value is None:
            return None
        return int(value) if whole else float(f"{value * scale:.12g}")

    def read(value: float | None) -> float | None:
        if value is None and optional:
            return None
        if value is None:
            raise InputError("This can't be empty.")
        if scale == 100:
            check_percentages([value])
        return int(value) if whole else float(f"{value / scale:.14g}")

    if whole:
        options.setdefault("step", 1)
    else:
        size = abs(shown(get(target, name)) or 10)
        options.setdefault("step", 10.0 ** math.floor(math.log10(size) - 1))
        options.setdefault("format", "%g")
    if optional:
        options.setdefault("value", None)
    return bound(st.number_input, target, name, label, shown=shown, read=read, **options)


def slider(target: Target, name: str, label: str, steps: Iterable[float], **options: Any) -> float:
    """A slider over the given steps and the present value."""
    values = sorted({*steps, get(target, name)})
    return bound(
        st.select_slider,
        target,
        name,
        label,
        variant=values,
        options=values,
        **({"format_func": lambda value: f"{value:,.6g}"} | options),
    )


def choice(
    target: Target,
    name: str,
    label: str,
    choices: Mapping[T, str],
    widget: Callable[..., object] = st.selectbox,
    **options: Any,
) -> T:
    """`choices` maps each value to its wording. A value that is no longer on offer becomes the first."""
    values = list(choices)
    if get(target, name) not in values:
        put(target, name, values[0])
    words = [str(word) if widget is st.selectbox else show.escape(word) for word in choices.values()]
    options |= {"required": True} if widget in (st.pills, st.segmented_control) else {}
    return bound(
        widget,
        target,
        name,
        label,
        shown=values.index,
        read=values.__getitem__,
        variant=words,
        options=range(len(values)),
        format_func=words.__getitem__,
        **options,
    )


def several(target: Target, name: str, label: str, choices: Mapping[T, str], **options: Any) -> list[T]:
    def shown(values: list[T] | None) -> list[T]:
        return [value for value in values or () if value in choices]

    return bound(
        st.multiselect,
        target,
        name,
        label,
        shown=shown,
        variant=list(choices),
        options=list(choices),
        format_func=choices.__getitem__,
        **options,
    )


def toggle(target: Target, name: str, label: str, **options: Any) -> bool:
    return bound(st.toggle, target, name, label, shown=bool, **options)


def parse_numbers(words: str, whole: bool = False, scale: float = 1.0) -> list:
    if re.search(r"\d,\d{3}(?!\d)", words) and not whole:
        raise InputError("Leave out thousands separators, and put a space after each comma between numbers.")
    try:
        values = [float(part) for part in re.split(r"[,;\s]+", words.strip()) if part]
    except ValueError:
        values = [math.nan]
    if not all(math.isfinite(value) and (not whole or value == int(value)) for value in values):
        raise InputError(f"Give {'whole numbers' if whole else 'numbers'}, separated by commas.")
    if scale == 100:
        check_percentages(values)
    return [int(value) if whole else float(f"{value / scale:.14g}") for value in values]


def numbers(
    target: Target, name: str, label: str, whole: bool = False, scale: float = 1.0, least: int = 0, **options: Any
) -> list:
    def read(words: str) -> list:
        if len(values := parse_numbers(words, whole, scale)) < least:
            raise InputError("Give at least one number.")
        if len(values) > MOST_ENTRIES:
            raise InputError(f"That is {len(values):,} numbers. Give at most {MOST_ENTRIES:,}.")
        return values

    return bound(
        st.text_input,
        target,
        name,
        label,
        shown=lambda values: ", ".join(f"{value * scale:.12g}" for value in values or ()),
        read=read,
        **options,
    )


@dataclass
class _Grid:
    """A widget holds its edits to `start`. `applied` is the table as last applied, and `given` as last given."""

    version: int
    start: pd.DataFrame
    applied: str
    given: str | None


def editor(
    frame: pd.DataFrame, name: str, apply: Callable[[pd.DataFrame], None], optional: Iterable[str] = (), **options: Any
) -> None:
    """An editable table whose changes are applied as soon as every row is filled in, but for `optional` columns.

    The widget stays through its own changes, so that typing can go on. Any other change makes a new one.
    """
    grids, given = st.session_state.setdefault("grids", {}), frame.to_csv()
    grid = grids.get(name)
    if grid is None or grid.given not in (None, given) or f"{name}-{grid.version}" not in st.session_state:
        grid = grids[name] = _Grid(grid.version + 1 if grid else 0, frame, given, given)
    grid.given = given
    options.setdefault("num_rows", "dynamic")
    edited = st.data_editor(grid.start, key=f"{name}-{grid.version}", hide_index=True, **options)
    edited = edited.dropna(how="all").reset_index(drop=True)
    if edited.to_csv() == grid.applied:
        return
    state.session().has_refused_entry = True
    if edited.drop(columns=list(optional)).isna().any(axis=None) or (edited.empty and not optional):
        st.caption(":orange[Fill in every cell of the table; until then the last complete one applies.]")
        return
    apply(edited)
    grid.applied, grid.given = edited.to_csv(), None
    st.rerun()
