"""The button that goes with each piece of advice in a warning."""

from collections.abc import Sequence
from functools import partial

from altcore.data.names import axis_title
from altcore.errors import Caution
from altcore.inference.fit import Fit
from altcore.inference.verdict import Verdict
from altcore.report.following import looks_sentence
from altcore.study.model_spec import ModelSpec
from pages.ui import state
from pages.ui.show import Remedy

_LONGER = Remedy("See what a longer test would give", "stop")
_NEW_TEST = Remedy("Plan a new test", "plan")
_MODEL = Remedy("Change the model", "model")
_DATA = Remedy("Check the data", "data")
_FIX = Remedy("Fix a parameter", "model", opens="expert")
_PRIORS = Remedy("Set priors", "bayes", opens="priors")
_RELATIONS = Remedy("Compare other models", "checks")
ELSEWHERE = {
    "few_failures": [_LONGER, _FIX],
    "few_units": [_NEW_TEST],
    "beyond_failures": [_LONGER],
    "far_from_threshold": [_LONGER],
    "far_extrapolation": [_RELATIONS],
    "weakly_identified": [_MODEL, _FIX, _PRIORS],
    "no_finite_maximum": [_LONGER, _FIX, _PRIORS],
    "model_doubtful": [Remedy("Change the model, or leave out a level", "model")],
    "mode_changes": [_NEW_TEST],
    "stress_lengthens_life": [_DATA],
    "scheme_assumed": [Remedy("State the censoring scheme", "data", opens="Censoring scheme")],
    **dict.fromkeys(("prior_conflict", "prior_dominates", "improper_prior"), [_PRIORS]),
    **dict.fromkeys(("mass_below_zero", "past_turn", "percentile_falls", "depends_on_unit"), [_MODEL]),
    **dict.fromkeys(("implausible_temperature", "humidity_as_fraction", "outlier", "column_ignored"), [_DATA]),
    **dict.fromkeys(("role_guessed", "rows_skipped", "cells_skipped", "hidden_rows", "no_status"), [_DATA]),
}
OF_PLANS = {
    "few_failures": [Remedy("Simulate the plan", "simulation")],
    "heavy_tailed_prior": [_PRIORS],
    "weights_collapsed": [_PRIORS],
}


def _add_stresses(fit: Fit, spec: ModelSpec) -> Sequence[Remedy]:
    def add(name: str, relation: str) -> None:
        spec.stresses, spec.law = spec.stresses | {name: relation}, ""

    usual = ModelSpec.suggested(fit.observed.source).stresses
    missing = {name: relation for name, relation in usual.items() if name not in spec.stresses}
    found = [
        Remedy(f"Add {axis_title(name)} to the model", act=partial(add, name, each)) for name, each in missing.items()
    ]
    return found or [_MODEL]


def of_fit(fit: Fit, caution: Caution) -> Sequence[Remedy]:
    session = state.session()
    study = session.study
    if caution.code == "stress_ignored" and study.model:
        return _add_stresses(fit, study.model)
    if caution.code == "level_left_out":
        return [Remedy("Put it back", act=partial(session.leave_out, []))]
    if caution.code == "laplace_unreliable":
        return [Remedy("Use MCMC", act=partial(setattr, study.bayes, "method", "mcmc"))]
    if caution.code == "not_converged" and fit.is_bayesian and study.bayes.steps:
        return [Remedy("Run until the chains converge", act=partial(setattr, study.bayes, "steps", None))]
    if caution.code == "not_converged":
        return [_MODEL, _PRIORS if fit.is_bayesian else _FIX]
    if caution.code in ("failed_refits", "no_limit") and study.analysis.interval != "profile":
        return [Remedy("Use profile limits", act=partial(setattr, study.analysis, "interval", "profile"))]
    found = ELSEWHERE.get(caution.code, [])
    return found if fit.observed.is_running else [_NEW_TEST if each is _LONGER else each for each in found]


def of_verdict(verdict: Verdict | None) -> Sequence[Remedy]:
    if verdict is None:
        return []
    found = [_LONGER if verdict.is_running else _NEW_TEST] if verdict.result == "undecided" else []
    if looks_sentence(verdict):
        found.append(Remedy("Give the planned end" if verdict.planned_end is None else "See the looks", "weeks"))
    return found


def of_plan(caution: Caution) -> Sequence[Remedy]:
    """A product that is known from guesses has its priors in its own settings."""
    has_priors = state.session().study.bayes.requested
    return [each for each in OF_PLANS.get(caution.code, []) if each is not _PRIORS or has_priors]
