"""The failures to come: on test, and in service."""

from typing import Any

import streamlit as st

from altcore.data.durations import convert_time, hours_in
from altcore.inference.fit import Fit
from altcore.report import following
from altcore.study.log import ForecastSpec
from altcore.study.specs import AnalysisSpec
from altcore.wording import time_title
from pages.ui import bind, jobs, show, state


def _shown(fit: Fit[Any], wanted: ForecastSpec, slot: str) -> None:
    time, units, running = wanted.time, wanted.units, wanted.running
    if time is None:
        return
    key = fit, wanted.fingerprint()
    forecast = jobs.run(slot, key, lambda _: fit.forecast(time, units=units, running=running), "Forecasting")
    show.text(following.forecast_sentence(forecast))
    show.table(following.forecast_table(forecast), None)
    show.warnings(warning for warning in forecast.warnings if warning not in fit.warnings)


def on_test(settings: AnalysisSpec, fit: Fit[Any]) -> None:
    wanted, search = settings.on_test, state.session().study.running
    wanted.running = search.running if search and wanted.time else None
    label = time_title(fit.data.time_unit, "On test, within another")
    bind.number(wanted, "time", label, optional=True, placeholder="Enter a time")
    _shown(fit, wanted, "on_test")


def in_service(settings: AnalysisSpec, fit: Fit[Any]) -> None:
    wanted, unit = settings.in_service, fit.data.time_unit
    year = convert_time(1.0, "years", unit) if hours_in(unit) else 1.0
    left, right = st.columns(2)
    with left:
        bind.number(wanted, "units", "In service: units", optional=True, whole=True, placeholder="Such as 5000")
    with right:
        bind.bound(
            st.number_input,
            wanted,
            "time",
            time_title("years" if hours_in(unit) else unit, "For"),
            shown=lambda time: None if time is None else float(f"{time / year:.12g}"),
            read=lambda entered: None if entered is None else entered * year,
            value=None,
            format="%g",
            placeholder="The warranty",
        )
    if wanted.units is not None:
        _shown(fit, wanted, "in_service")
