"""A fit's summary and figures, for a program that has no study."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from altcore.data.durations import split_duration, time_in
from altcore.data.names import find_name
from altcore.errors import Caution, InputError
from altcore.inference.fit import Fit
from altcore.inference.limits.settings import LimitSettings
from altcore.report.section import Section
from altcore.report.sections import answer_section
from altcore.study.answer import Answer
from altcore.study.specs import AnalysisSpec, RequirementSpec
from altcore.wording import listed

if TYPE_CHECKING:
    import plotly.graph_objects as go

CURVES = ("probability", "reliability", "cdf", "hazard", "density")
KINDS = (*CURVES, "life_stress", "posterior", "trace", "map", "modes", "history")


class Summary(str):
    """A text, with its parts at hand: `sentences`, `warnings`, and `tables` by name."""

    sentences: list[str]
    warnings: tuple[Caution, ...]
    tables: dict[str, pd.DataFrame]
    _html: str

    @classmethod
    def of(cls, section: Section) -> Self:
        made = cls(section.text())
        made.sentences = section.lead
        made.warnings = section.warnings
        made.tables = section.tables
        made._html = section.html()
        return made

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def answer_for(
    fit: Fit[Any],
    p: float,
    times: Sequence[float | str],
    limits: LimitSettings,
    requirement: float | str | None = None,
    confidence: float = 0.9,
) -> Answer:
    if fit.use is None and not fit.model.stresses:
        fit = fit.used_at({})
    if fit.use is None and (np.size(times) or requirement is not None):
        raise InputError("Predictions need the stress at use. Give it as `at`, or as `use` when fitting.")
    if fit.is_bayesian and limits.interval not in (None, "credible"):
        raise InputError(f"A Bayesian fit gives credible limits, not '{limits.interval}'. Leave the interval out.")
    if np.ndim(p) or not 0 < p < 1:
        raise InputError(f"The fraction failed is {p}. Give one number between 0 and 1, such as 0.1 for the B10 life.")
    ages = np.ravel(np.array(times, dtype=object))
    # Left unchecked here, so that a bad value is refused in the words of the prediction that it is for.
    analysis = AnalysisSpec.model_construct(
        quantiles=[float(p)],
        times=[time_in(fit.data.time_unit, age) for age in ages],
        level=limits.level,
        sides=limits.sides,
        interval=limits.interval,
    )
    if requirement is None:
        return Answer(fit, analysis)
    life, unit = split_duration(requirement) if isinstance(requirement, str) else (requirement, "")
    stated = RequirementSpec.model_construct(life=life, unit=unit, fraction=p, confidence=confidence)
    return Answer(fit, analysis, stated)


def summary(answer: Answer) -> Summary:
    return Summary.of(answer_section(answer))


def _stress_named(fit: Fit, wanted: str | None) -> str:
    measured = fit.model.measured
    if not measured:
        raise InputError("This figure is drawn against a stress, and the model has none. Plot 'probability'.")
    if found := measured[0] if wanted is None else find_name(wanted, measured):
        return found
    raise InputError(f"The model has no stress '{wanted}'. Choose one of: {', '.join(measured)}.")


def _bayesian_figure(answer: Answer, kind: str) -> "go.Figure":
    from altcore.inference.bayes.mcmc import Mcmc
    from altcore.plots.bayes import trace_plot
    from altcore.report.figures import posterior_figure

    if kind == "posterior" and answer.fit.is_bayesian:
        return posterior_figure(answer)
    if isinstance(answer.fit, Mcmc):
        return trace_plot(answer.fit)
    needed = "'mcmc'" if kind == "trace" else "'mcmc' or 'laplace'"
    raise InputError(f"This fit has no {kind} to plot. Fit again with the method {needed}.")


def _figure(answer: Answer, kind: str | None, stress: str | None) -> "go.Figure":
    from altcore.plots.modes import mode_share_plot
    from altcore.report import figures

    fit = answer.fit
    if kind in ("posterior", "trace"):
        return _bayesian_figure(answer, kind)
    if kind == "history":
        return figures.history_figure(answer)
    if answer.is_without_failures:
        if kind not in (None, "reliability") or fit.use is None:
            remedy = "Give the stress at use, and plot" if fit.use is None else "Plot"
            raise InputError(
                f"With no failures there is no fitted curve, only a bound at use. {remedy} 'reliability' or leave "
                "the kind out."
            )
    elif not figures.has_picture(answer):
        raise InputError(f"These data don't determine this model, so it has no curve. {fit.warnings[0].message}")
    if kind in CURVES:
        return figures.curve_figure(answer, kind, figures.curve_view(answer))
    if kind == "map":
        if len(fit.model.measured) < 2:
            raise InputError("A map of life needs two stresses. Plot 'life_stress'.")
        return figures.curve_figure(answer, kind, figures.curve_view(answer))
    if kind == "modes":
        return mode_share_plot(fit, _stress_named(fit, stress), answer.analysis.quantiles[0])
    if kind == "life_stress" or stress is not None:
        return figures.life_stress_figure(answer, _stress_named(fit, stress))
    return figures.main_figure(answer)


def plot(answer: Answer, kind: str | None, stress: str | None) -> "go.Figure":
    from altcore.plots.theme import standing_alone, text

    if kind is not None and kind not in KINDS:
        raise InputError(f"There is no figure '{kind}'. Choose one of: {', '.join(KINDS)}.")
    figure = standing_alone(_figure(answer, kind, stress))
    if gone := answer.fit.designed_out:
        figure.update_layout(title={"text": text(f"Life without {listed(gone)}"), "y": 0.98}, margin_t=90)
    return figure
