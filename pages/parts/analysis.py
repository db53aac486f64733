"""The current data, model and fits, as every analysis page needs them."""

from collections.abc import Callable, Hashable
from typing import Any

import streamlit as st

from altcore.arrays import Progress
from altcore.data.life import LifeData
from altcore.data.names import axis_title
from altcore.inference.methods import fit
from altcore.models.model import Model
from altcore.study.answer import Answer, fit_bayes, use_of
from altcore.study.run import fit_key, posterior_key, posterior_of
from altcore.study.specs import BayesSpec, ModelSpec
from pages.ui import bind, jobs, show, state


def data() -> LifeData:
    session = state.session()
    if session.study.data is None:
        show.first("There are no data yet. Upload a file or pick a sample first.", "data", "Go to Data")
    return session.remember("data", session.study.data.digest, session.study.data.build)


def model_spec() -> ModelSpec:
    study, loaded = state.session().study, data()
    study.model = study.model or ModelSpec.suggested(loaded)
    return study.model


def model() -> Model:
    return model_spec().build()


def key() -> str:
    model_spec()
    return fit_key(state.session().study)


def stress_inputs(
    target: dict[str, float], stresses: dict[str, str], suffix: str, columns: Any = None, **options: Any
) -> None:
    """One box per stress; a partial stress has none, as it is always use or accelerated."""
    names = [name for name, kind in stresses.items() if kind != "partial"]
    for name, column in zip(names, columns or st.columns(max(len(names), 3))):
        with column:
            bind.number(target, name, f"{axis_title(name)}{suffix}", **options)


def use_inputs(columns: Any = None) -> None:
    use, stresses = state.session().study.analysis.use, model_spec().stresses
    for name in [name for name in use if name not in stresses or (stresses[name] == "partial" and use[name])]:
        del use[name]
    stress_inputs(
        use,
        stresses,
        " at use",
        columns,
        optional=True,
        placeholder="Enter a value",
        help="The stress the product sees in service.",
    )


def use() -> dict[str, float] | None:
    """None until every stress has a value at use."""
    analysis, built = state.session().study.analysis, model()
    complete = all(name in analysis.use or kind == "partial" for name, kind in built.stresses.items())
    return use_of(built, analysis) if complete else None


def require_use() -> None:
    if use() is None:
        show.first("This needs the stress at use. Enter it on the Fit page first.", "fit", "Go to Fit")


def settings() -> Any:
    """A copy of the analysis settings, safe to hand to a job."""
    return state.session().study.analysis.duplicate(use=dict(use() or {}))


def likelihood_fit() -> Any:
    arguments, at, seed = (model(), data()), use(), state.session().study.analysis.seed
    at = None if at is None else dict(at)
    return jobs.run("fit", key(), lambda progress: fit(*arguments, seed=seed, use=at), "Fitting")


def answer_of(result: Any, result_key: Hashable, slot: str) -> Answer:
    analysis, stated = settings(), state.session().study.requirement
    requirement = stated.duplicate() if stated else None
    return jobs.run(
        slot,
        (result_key, analysis.fingerprint(), requirement.fingerprint() if requirement else ""),
        lambda progress: Answer.of(result, analysis, requirement, progress),
        "Working out the limits",
    )


def likelihood_answer() -> Answer:
    return answer_of(likelihood_fit(), key(), "answer")


def bayes_key(spec: BayesSpec | None = None) -> str:
    model_spec()
    study = state.session().study
    return posterior_key(study, spec or study.bayes)


def bayes_work(spec: BayesSpec, other_model: Model | None = None) -> Callable[[Progress], Any]:
    arguments = other_model or model(), data(), settings(), spec.duplicate()
    return lambda progress: fit_bayes(*arguments, progress)


def posterior(button: str = "") -> Any:
    """The Bayesian fit. A study that had one when it was saved runs it again unasked."""
    spec = state.session().study.bayes
    reopened = spec.requested and state.session().choices.setdefault("first_bayes_key", bayes_key()) == bayes_key()
    result = jobs.run("posterior", bayes_key(), bayes_work(spec), "Sampling the posterior", button, at_once=reopened)
    spec.requested = True
    state.session().choices.setdefault("first_bayes_key", bayes_key())
    return result


def has_posterior() -> bool:
    study = state.session().study
    return study.data is not None and study.bayes.requested


def knowledge() -> Any:
    """The posterior that plans start from."""
    study, loaded = state.session().study, data()
    frozen = study.duplicate(analysis=settings())
    slot = "posterior" if study.bayes.requested else "knowledge"
    return jobs.run(
        slot, posterior_key(study), lambda progress: posterior_of(frozen, loaded, progress), "Reading the data"
    )
