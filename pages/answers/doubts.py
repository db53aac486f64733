"""A fit's warnings, with the changes of model that would answer them."""

from collections.abc import Iterable

import streamlit as st

from altcore.errors import Caution
from altcore.inference.checks.remedies import remedies
from altcore.inference.fit import Fit
from altcore.report.model_sentences import remedy_words
from pages.answers import analysis
from pages.editors import modes
from pages.ui import jobs, show


def with_remedies(fit: Fit, warnings: Iterable[Caution]) -> None:
    spec = analysis.model_spec()
    warnings = list(warnings)
    show.warnings(warnings)
    modes.thin_mode_choices(spec, fit)
    if not any(warning.code == "model_doubtful" for warning in warnings) or (alone := fit.by_likelihood) is None:
        return
    found = jobs.attempt("remedies", analysis.key(), lambda _: remedies(alone), "Trying richer models")
    with st.container(horizontal=True):
        for remedy in found or ():
            label = show.escape(remedy_words(remedy))
            st.button(label, key=f"remedy-{remedy.kind}", on_click=spec.take, args=(remedy,), icon=":material/build:")
