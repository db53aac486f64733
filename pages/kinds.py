"""What the pages show for each kind of test. They ask a presenter, and never which kind it is."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Generic

import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from altcore.data.degradation import AnyData, DegradationData
from altcore.data.life import LifeData
from altcore.data.reading.account import SPREAD_ROLES, TITLES, Account
from altcore.data.reading.layouts import measured
from altcore.data.reading.layouts.catalogue import LAYOUTS
from altcore.data.reading.weighing import Layout
from altcore.inference.fit import Fit
from altcore.inference.observed import Data
from altcore.report.figures import data_figures
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import RunningSpec
from altcore.study.specs import AnalysisSpec, DataSpec
from pages.answers import analysis
from pages.degradation import checks, model, path, schedule
from pages.editors import assumptions
from pages.following import forecasts as forecast_panels
from pages.lives import by_hand, running
from pages.lives import checks as lives_checks
from pages.loading import corrections
from pages.ui import show, state


class Presenter(Generic[Data]):
    """Each step may end the page, by raising Halt."""

    editors: Sequence[tuple[str, str, Callable[[DataSpec], None]]] = ()  # on Data, with their titles and icons
    forecasts: Sequence[Callable[[AnalysisSpec, Fit[Any]], None]] = (forecast_panels.in_service,)
    without_stress = ""  # what to do about a file with no stress column
    points_note = ""  # under a curve that has the data on it
    can_demonstrate = False  # by a test that passes with few failures

    def __init__(self, data: Data) -> None:
        self.data = data

    def opening(self, spec: ModelSpec) -> None:
        """Asks for what a model can't be built without."""

    def inputs(self, spec: ModelSpec, places: Iterator[DeltaGenerator]) -> None:
        """Its own settings on Fit."""

    def ask(self, spec: ModelSpec) -> None:
        """Asks for what a likelihood fit can't be made without."""

    def take_over(self, title: str) -> None:
        """Draws the rest of the page with this title, if this kind has its own."""

    def checks(self) -> dict[str, Callable[[], None]]:
        """Its own tabs on Checks."""
        return {}

    def picture(self) -> go.Figure:
        return next(iter(data_figures(self.data).values()))()

    def picture_note(self, has_several: bool) -> str:
        """Under the picture on Fit, of which there may be several to choose from."""
        return ""

    def entry_by_hand(self) -> None:
        """Of this week's results."""

    def posterior_views(self) -> dict[str, tuple[Callable[..., go.Figure], str]]:
        """Its own diagnostics on Bayes, each with how to read it."""
        return {}

    def posterior_comparisons(self) -> dict[str, Callable[[], None]]:
        return {}

    def runs_on(self, known: Fit[Any], is_own: bool) -> bool:
        """Whether When to stop is about this test, and not a new one. `is_own` if the product is the study's own."""
        return True

    def running_inputs(self, spec: RunningSpec, known: Fit[Any]) -> None:
        """Corrects what running on assumes."""


class Lives(Presenter[LifeData]):
    editors = (
        ("Stress profile, for a step or ramp test", "stairs", corrections.profile_editor),
        ("Censoring scheme", "timer", corrections.scheme_editor),
    )
    forecasts = forecast_panels.on_test, forecast_panels.in_service
    without_stress = "If this was a step or ramp test, add its profile below."
    points_note = "Points are the data alone; a number beside one counts its units."
    can_demonstrate = True

    def inputs(self, spec: ModelSpec, places: Iterator[DeltaGenerator]) -> None:
        if not state.session().study.bayes.requested:
            assumptions.inputs(spec, self.data, places)

    def ask(self, spec: ModelSpec) -> None:
        assumptions.ask(spec, self.data)

    def checks(self) -> dict[str, Callable[[], None]]:
        ranking = partial(lives_checks.ranking, self.data)
        return {"Compare models": ranking, "Tests": lives_checks.tests, "Residuals": lives_checks.residuals}

    def picture_note(self, has_several: bool) -> str:
        moved = "Each time is moved to its equivalent at a constant stress, with any other stress at use."
        return moved if has_several or self.data.profiles else ""

    def entry_by_hand(self) -> None:
        by_hand.editor(self.data)

    def posterior_views(self) -> dict[str, tuple[Callable[..., go.Figure], str]]:
        from pages.lives import posterior  # the Bayesian libraries take a second to load

        return {"Predictive check": (posterior.predictive_plot, posterior.PREDICTIVE_NOTE)}

    def posterior_comparisons(self) -> dict[str, Callable[[], None]]:
        from pages.lives import posterior

        return {"Models": posterior.models}

    def runs_on(self, known: Fit[Any], is_own: bool) -> bool:
        return is_own and running.is_chosen(known.observed.data)

    def running_inputs(self, spec: RunningSpec, known: Fit[Any]) -> None:
        with st.expander("Which units are still running", icon=":material/edit:"), show.refusals():
            running.editor(spec, known.observed.data)


class Measurements(Presenter[DegradationData]):
    def opening(self, spec: ModelSpec) -> None:
        path.ask_threshold(spec, self.data)

    def inputs(self, spec: ModelSpec, places: Iterator[DeltaGenerator]) -> None:
        path.threshold_inputs(spec, self.data, places)

    def take_over(self, title: str) -> None:
        if title == "Simulation":
            show.first(
                "Simulation is for tests of failure times. Evaluate a schedule instead.", "plan", "Go to Test plan"
            )
        if page := {"Model": model.page, "Test plan": schedule.page}.get(title):
            page(self.data)
            raise state.Halt

    def checks(self) -> dict[str, Callable[[], None]]:
        tabs = {"Compare paths": checks.paths, "Residuals": checks.residuals}
        tabs |= {"Pseudo-failure times": checks.pseudo_times} if self.data.is_repeated else {}
        return {title: partial(draw, self.data) for title, draw in tabs.items()}


_PRESENTERS: dict[type, type[Presenter[Any]]] = {LifeData: Lives, DegradationData: Measurements}


def of(data: AnyData) -> Presenter[Any]:
    return _PRESENTERS[type(data)](data)


def current() -> Presenter[Any]:
    return of(analysis.data())


def reading_choices(account: Account) -> tuple[Mapping[str, Layout[Any]], dict[str, str]]:
    """The layouts and the roles to offer: those of the kind that the table is read as, and a way to the other."""
    if account.layout in measured.LAYOUTS:
        roles = ("time", "value", "serial", "status", "stress", "group", "")
        return {**measured.LAYOUTS, "rows": LAYOUTS["rows"]}, {role: TITLES[role] for role in roles}
    return LAYOUTS, {role: title for role, title in TITLES.items() if role not in ("share", "value", *SPREAD_ROLES)}
