"""Asking for what the data can't determine."""

from collections.abc import Iterator

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from altcore.data.life import LifeData
from altcore.study.model_spec import ModelSpec
from altcore.study.qualification import SHAPE, missing_assumptions, needed_assumptions
from altcore.wording import listed
from pages.answers import analysis
from pages.editors import models
from pages.ui import bind, show, state


def inputs(spec: ModelSpec, data: LifeData, places: Iterator[DeltaGenerator]) -> None:
    """A box for each assumption that these data call for; for most data, none."""
    if not data.failures:
        with next(places):
            kinds = {"weibull": "Weibull, of a known shape", "exponential": "Constant failure rate"}
            kinds.setdefault(spec.distribution, models.DISTRIBUTION_TITLES[spec.distribution])
            bind.bound(
                st.selectbox,
                spec,
                "distribution",
                "Assumed life",
                read=lambda name: models.switch_distribution(spec, name),
                options=list(kinds),
                format_func=kinds.get,
            )
    key = state.session().study.data_digest, spec.fingerprint("fixed")
    for each in state.session().remember("needed", key, lambda: needed_assumptions(spec.build(), data)):
        with next(places):
            why = "Above 1 for wear-out." if each is SHAPE else "From earlier tests of this failure mechanism."
            hint = f"Such as {each.example:g}"
            bind.number(spec.fixed, each.name, f"{each.title}, assumed", optional=True, placeholder=hint, help=why)


def _drop_stresses(spec: ModelSpec) -> None:
    spec.stresses, spec.law, spec.fixed = {}, "", {}


def ask(spec: ModelSpec, data: LifeData) -> None:
    """Ends the page while a fit is impossible without an assumption."""
    one_level = data.failures and len(data.level_rows) == 1 and not data.profiles
    if data.failures and not (one_level and spec.stresses):
        return
    missing = state.session().remember("missing", analysis.key(), lambda: missing_assumptions(spec.build(), data))
    if not missing:
        return
    cause = "All units ran at one level" if data.failures else "There are no failures"
    wanted = listed([f"'{each.title}'" for each in missing])
    st.info(show.escape(f"{cause}, so the answer needs assumptions. Fill in: {wanted}."), icon=":material/edit:")
    if one_level:
        st.button("Give life at the tested stress only", on_click=_drop_stresses, args=(spec,))
    raise state.Halt


def confidence_choice() -> None:
    """The one-sided levels that qualification reports use."""
    settings = state.session().study.analysis

    def read(level: float | None) -> float:
        if level is not None:
            settings.sides = "lower"
        return level or settings.level

    bind.bound(
        st.segmented_control,
        settings,
        "level",
        "One-sided confidence",
        shown=lambda level: level if settings.sides == "lower" and level in (0.6, 0.9, 0.95) else None,
        read=read,
        options=[0.6, 0.9, 0.95],
        format_func="{:.0%}".format,
    )
