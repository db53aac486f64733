"""A fit's warnings, with the changes of model that would answer them."""

from collections.abc import Iterable
from functools import partial

import streamlit as st

from altcore.errors import Caution
from altcore.inference.fit import Fit
from altcore.report.findings import richer_models
from altcore.report.model_sentences import remedy_words
from pages.answers import analysis, remedies
from pages.editors import modes
from pages.ui import jobs, show


def offer_remedies(fit: Fit) -> None:
    """A button for each richer model that fits clearly better."""
    spec, alone = analysis.model_spec(), fit.by_likelihood
    if alone is None:
        return
    found = jobs.attempt(
        "remedies", analysis.key(), lambda _: richer_models(alone.observed, alone), "Trying richer models"
    )
    with st.container(horizontal=True):
        for remedy in found or ():
            label = show.escape(remedy_words(remedy))
            st.button(label, key=f"remedy-{remedy.kind}", on_click=spec.take, args=(remedy,), icon=":material/build:")


def is_doubted(warnings: Iterable[Caution]) -> bool:
    return any(warning.code == "model_doubtful" for warning in warnings)


def listed(fit: Fit, warnings: Iterable[Caution]) -> None:
    show.warnings(warnings, partial(remedies.of_fit, fit))


def with_remedies(fit: Fit, warnings: Iterable[Caution]) -> None:
    """And with the changes of model that take a search to find."""
    warnings = list(warnings)
    listed(fit, warnings)
    modes.thin_mode_choices(analysis.model_spec(), fit)
    if is_doubted(warnings):
        offer_remedies(fit)
