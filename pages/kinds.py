"""What the pages show for each kind of test. They ask a presenter, and never which kind it is."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Generic

import plotly.graph_objects as go
from streamlit.delta_generator import DeltaGenerator

from altcore.data.degradation import AnyData, DegradationData
from altcore.data.life import LifeData
from altcore.data.reading.account import SPREAD_ROLES, TITLES, Account
from altcore.data.reading.layouts import measured
from altcore.data.reading.layouts.catalogue import LAYOUTS
from altcore.data.reading.weighing import Layout
from altcore.inference.observed import Data
from altcore.report.figures import data_figures
from altcore.study.model_spec import ModelSpec
from pages.answers import analysis
from pages.degradation import checks, model, path, schedule
from pages.editors import assumptions
from pages.ui import show, state


class Presenter(Generic[Data]):
    """Each step may end the page, by raising Halt."""

    has_lives = False  # which can be censored, profiled, entered by hand, forecast on test and left out one by one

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


class Lives(Presenter[LifeData]):
    has_lives = True

    def inputs(self, spec: ModelSpec, places: Iterator[DeltaGenerator]) -> None:
        if not state.session().study.bayes.requested:
            assumptions.inputs(spec, self.data, places)

    def ask(self, spec: ModelSpec) -> None:
        assumptions.ask(spec, self.data)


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
