"""An answer's figures, the same on the page, in the report and in a notebook."""

from collections.abc import Callable
from functools import partial, singledispatch
from typing import cast

import numpy as np
import plotly.graph_objects as go

from altcore.data.degradation import DegradationData
from altcore.data.life import LifeData
from altcore.data.names import axis_title
from altcore.degradation.kind import Degradation
from altcore.fitting import as_posterior
from altcore.inference.fit import Fit
from altcore.inference.limits.settings import LimitOptions
from altcore.inference.mle import MaximumLikelihood
from altcore.models.quantities import life_name
from altcore.plots import curves, degradation
from altcore.plots.bounds import assumption_plot, bound_plot
from altcore.plots.data import event_plot
from altcore.plots.history import history_plot
from altcore.plots.life_stress import life_map, life_stress_plot
from altcore.plots.modes import mode_share_plot
from altcore.plots.theme import Required
from altcore.report.bounds import as_shown, is_about_rates
from altcore.report.sentences import wanted_words
from altcore.study.answer import Answer, limit_options
from altcore.study.parts import Modes, Part
from altcore.study.qualification import RunningOn, bound_confidence, sensitivities
from altcore.wording import percent, time_title

_ROWS_FOR_LIKELIHOOD_BANDS = 2000


def band_options(answer: Answer) -> LimitOptions | None:
    """The limits to draw around curves: none for a doubtful likelihood fit, and Wald's for very large data."""
    fit = answer.fit
    options = limit_options(fit, answer.analysis) | {"sides": "two"}
    if not isinstance(fit, MaximumLikelihood):
        return options
    if not fit.regular:
        return None
    if answer.analysis.interval is not None:
        return options
    if fit.is_doubtful:
        return None
    return options | {"interval": "wald"} if len(fit.data) > _ROWS_FOR_LIKELIHOOD_BANDS else options


def _required(answer: Answer) -> Required | None:
    if (stated := answer.requirement) is None:
        return None
    unit = answer.fit.data.time_unit
    return Required(stated.in_time_unit(unit).life, stated.fraction, f"Required: {wanted_words(stated, unit)}")


def life_stress_figure(answer: Answer, stress: str) -> go.Figure:
    """Life against one stress: the requirement's percentile, or else the first."""
    fit, required = answer.fit, _required(answer)
    highest = answer.highest_stresses.get(stress)
    return life_stress_plot(
        fit, stress, answer.percentile, band_options(answer), required, highest.safe if highest else None
    )


def map_figure(answer: Answer) -> go.Figure:
    """Life over two stresses; with a requirement, the area in which it is met."""
    return life_map(answer.fit, answer.percentile, answer.safe_area)


@singledispatch
def own_figures(observed: object, answer: Answer) -> dict[str, Callable[[], go.Figure]]:
    """A kind of test's own pictures of a fit, by title. The first leads the answer, and the rest go with the checks."""
    return {}


@own_figures.register
def _of_readings(observed: Degradation, answer: Answer) -> dict[str, Callable[[], go.Figure]]:
    fit, p = cast(Fit[Degradation], answer.fit), answer.percentile

    def paths() -> go.Figure:
        life = None if fit.use is None else fit.quantile(p, **limit_options(answer.fit, answer.analysis))
        return degradation.paths_plot(fit, life, p, _required(answer))

    return {"Readings": paths, "Residuals": partial(degradation.residual_plot, fit)}


def main_figure(answer: Answer, stress: str | None = None) -> go.Figure:
    """Life against stress; for a model without one, the probability plot; for exact bounds, their assumptions."""
    fit = answer.fit
    if stress is None and (own := own_figures(fit.observed, answer)):
        return next(iter(own.values()))()
    if answer.is_exact and (figure := assumption_figure(answer)):
        return figure
    if answer.is_without_failures:
        return reliability_figure(answer)
    if not fit.model.measured:
        return curves.probability_plot(fit, curve_view(answer))
    return life_stress_figure(answer, stress or fit.model.measured[0])


def curve_view(answer: Answer) -> curves.View:
    times = tuple(answer.analysis.times)
    return curves.View(band_options(answer), p=answer.percentile, mission_times=times, required=_required(answer))


def has_picture(answer: Answer) -> bool:
    """A likelihood fit without a true peak has no curve worth drawing."""
    return answer.fit.has_estimate or (answer.is_exact and answer.fit.use is not None)


def curve_figure(answer: Answer, kind: str, view: curves.View) -> go.Figure:
    """`kind` is "probability", "map" or one of `curves.CURVES`. Without failures there is only a bound to draw."""
    if answer.is_without_failures:
        return reliability_figure(answer)
    if kind == "map":
        return map_figure(answer)
    if kind == "probability":
        return curves.probability_plot(answer.fit, view)
    return curves.curve_plot(answer.fit, kind, view)


def history_figure(answer: Answer) -> go.Figure:
    fit, verdict = answer.fit, answer.verdict
    unit, confidence = fit.data.time_unit, (1 + answer.history_level) / 2
    return history_plot(
        answer.history,
        time_title(unit, "Time on test"),
        time_title(unit, f"{life_name(answer.percentile)} life at use"),
        f"{percent(confidence)} limits, for a single look" if verdict else f"{percent(answer.history_level)} limits",
        _required(answer) if verdict else None,
        verdict.looks if verdict else (),
        answer.analysis.log.planned_end,
    )


def posterior_figure(answer: Answer) -> go.Figure:
    from altcore.plots.bayes import posterior_plot  # loads the Bayesian libraries

    return posterior_plot(as_posterior(answer.fit), answer.analysis.quantiles[0], answer.analysis.level)


@singledispatch
def data_figures(data: object) -> dict[str, Callable[[], go.Figure]]:
    """The data before any model, by caption."""
    return {}


@data_figures.register
def _life_data_figures(data: LifeData) -> dict[str, Callable[[], go.Figure]]:
    return {"When each unit failed, or was last seen": partial(event_plot, data)}


data_figures.register(DegradationData, lambda data: {"The readings": partial(degradation.readings_plot, data)})


def part_figures(part: Part, answer: Answer) -> dict[str, Callable[[], go.Figure]]:
    """The figures of one part of an answer, by caption."""
    fit, p = answer.fit, answer.analysis.quantiles[0]
    stresses = fit.model.measured if isinstance(part, Modes) else []
    return {f"Failure modes against {axis_title(name)}": partial(mode_share_plot, fit, name, p) for name in stresses}


def method_figures(answer: Answer) -> dict[str, Callable[[], go.Figure]]:
    """The figures that go with an answer's tables in the report, by caption."""
    found = {caption: draw for part in answer.parts for caption, draw in part_figures(part, answer).items()}
    if answer.fit.is_bayesian:
        found["Posteriors over their priors"] = partial(posterior_figure, answer)
    return found


def assumption_figure(answer: Answer) -> go.Figure | None:
    """None if nothing is assumed but the distribution, or there is no stress at use."""
    as_rate = is_about_rates(answer)
    stated = answer.requirement
    unit = answer.fit.data.time_unit
    if answer.fit.use is None or not (found := sensitivities(answer, as_rate)):
        return None
    sure = percent(bound_confidence(answer))
    p = answer.analysis.quantiles[0]
    required = None
    if stated and stated.confidence == bound_confidence(answer) and (as_rate or stated.fraction == p):
        required = stated.life if as_rate else stated.in_time_unit(unit).life
    title = (
        f"Failure rate (FIT), {sure} upper limit"
        if as_rate
        else time_title(unit, f"{life_name(p)}, {sure} lower limit")
    )
    return assumption_plot([(each.title, each.assumed, each.values, each.bounds) for each in found], title, required)


def reliability_figure(answer: Answer) -> go.Figure:
    fit = answer.fit
    sure = bound_confidence(answer)
    life = fit.quantile(answer.analysis.quantiles[0], level=sure, sides="lower").lower
    last = max([life or 0.0, *answer.analysis.times])
    times = np.linspace(0, 1.5 * last, 61)[1:]
    least = fit.reliability(times, level=sure, sides="lower").lower
    title = f"Reliability at use, {percent(sure)} lower limit"
    return bound_plot(times, least, time_title(fit.data.time_unit), title).update_yaxes(tickformat=".3~%")


def running_figure(on: RunningOn, extra: float, longest: float) -> go.Figure:
    unit = on.fit.data.time_unit
    verdict = on.answer.verdict
    times = np.linspace(0, longest, 41)
    title = (
        "Failure rate (FIT), at most" if is_about_rates(on.answer) else time_title(unit, f"{life_name(on.p)}, at least")
    )
    return bound_plot(
        times,
        np.array([as_shown(on, on.life_after(time)) for time in times]),
        time_title(unit, "Extra time without a failure"),
        y_title=title,
        required=as_shown(on, verdict.life) if verdict else None,
        mark=(extra, as_shown(on, on.life_after(extra))),
    ).update_yaxes(rangemode="tozero")
