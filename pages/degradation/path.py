"""The threshold and the path, as inputs."""

from collections.abc import Iterator

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from altcore.data.degradation import DegradationData
from altcore.errors import InputError
from altcore.plots.degradation import readings_plot
from altcore.study.degradation_specs import PathSpec
from altcore.study.model_spec import ModelSpec
from altcore.wording import number
from pages.answers import analysis
from pages.ui import bind, show, state

_LIMITS = {
    ("increasing", False): "Above this value",
    ("decreasing", False): "Below this value",
    ("increasing", True): "Above this % of new",
    ("decreasing", True): "Below this % of new",
}


def path_of(spec: ModelSpec, data: DegradationData) -> PathSpec:
    spec.path = spec.path or PathSpec.suggested(data)
    return spec.path


def threshold_inputs(spec: ModelSpec, data: DegradationData, places: Iterator[DeltaGenerator]) -> None:
    path = path_of(spec, data)

    def read(chosen: tuple[str, bool]) -> str:
        path.is_percent = chosen[1]
        return chosen[0]

    with next(places):
        why = "As a percentage, give what is left: 70 for a loss of 30%, or 130 for a rise of 30%."
        bind.number(path, "threshold", "Failure threshold", optional=True, placeholder="Enter a value", help=why)
    with next(places):
        bind.bound(
            st.selectbox,
            path,
            "direction",
            "A unit has failed",
            shown=lambda direction: (direction, path.is_percent),
            read=read,
            options=list(_LIMITS),
            format_func=_LIMITS.get,
        )
    if path.is_percent and path.threshold is not None and path.threshold != 100:
        change = "rise" if path.threshold > 100 else "loss"
        st.caption(f"That is a **{change} of {number(abs(path.threshold - 100))}%**.")


def ask_threshold(spec: ModelSpec, data: DegradationData) -> None:
    """Ends the page while the threshold is missing or can't be, with the readings to choose it by."""
    session, path = state.session(), path_of(spec, data)
    problem = None
    if path.threshold is not None:
        try:
            spec.build()
        except InputError as error:
            problem = error
        else:
            return
    words, picture = show.words_and_picture()
    with words:
        st.info("These data are measurements. At what value has a unit failed?", icon=":material/edit:")
        threshold_inputs(spec, data, analysis.grid())
        if problem:
            show.refusal(problem)
            path_inputs(spec, data)
    with picture:
        show.figure(session.remember("readings", session.study.data_digest, lambda: readings_plot(data)), "readings")
    raise state.Halt


def path_inputs(spec: ModelSpec, data: DegradationData) -> None:
    path, places = path_of(spec, data), analysis.grid(4)
    with next(places):
        bind.choice(path, "response", "What follows the path", {"identity": "The value", "log": "Its log"})
    with next(places):
        bind.number(path, "power", "Power of time", optional=True, placeholder="Fitted", help="0.5 suits diffusion.")
    with next(places):
        why = "Only if every unit starts there by definition, as a change of 0% does."
        bind.number(path, "start", "Start, if known", optional=True, placeholder="Fitted", help=why)
    if not data.is_repeated:
        with next(places):
            bind.choice(path, "error", "Scatter", {"normal": "Normal", "sev": "Smallest extreme value"})
