"""The current data, model and fits, as every analysis page needs them."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from altcore.arrays import Progress, no_progress
from altcore.data.degradation import AnyData
from altcore.data.mission import Mission
from altcore.data.names import axis_title
from altcore.errors import InputError
from altcore.fitting import fit
from altcore.inference.fit import Fit
from altcore.inference.mle import MaximumLikelihood
from altcore.models.competing import AnyModel
from altcore.models.relations import FACTOR, RELATIONS
from altcore.models.stresses import in_order
from altcore.report import sentences
from altcore.report.finding import Finding
from altcore.report.findings import findings
from altcore.study.answer import Answer, fit_bayes, use_of
from altcore.study.cache import fit_key, posterior_key, posterior_of
from altcore.study.model_spec import ModelSpec
from altcore.study.specs import AnalysisSpec, BayesSpec, Stresses
from altcore.wording import time_title
from pages.editors import mission
from pages.ui import bind, jobs, show, state

if TYPE_CHECKING:
    from altcore.inference.bayes.posterior import Posterior


_PATIENCE = 2.5  # seconds to wait for MCMC before showing a preview


def data() -> AnyData:
    session = state.session()
    if session.study.data is None and session.upload:
        show.first("Your file is not read yet: the Data page has a question about it.", "data", "Go to Data")
    if session.study.data is None:
        show.first("There are no data yet. Upload a file or pick a sample first.", "data", "Go to Data")
    return session.remember("data", session.study.data.digest, session.study.data.build)


def model_spec() -> ModelSpec:
    study, loaded = state.session().study, data()
    study.model = study.model or ModelSpec.suggested(loaded)
    return study.model


def model() -> AnyModel:
    return model_spec().build().with_groups(groups_of_factors())


def key() -> str:
    model_spec()
    return fit_key(state.session().study)


def stress_inputs(
    target: Stresses | dict[str, float],
    stresses: dict[str, str],
    suffix: str,
    columns: Iterable[DeltaGenerator] | None = None,
    **options: Any,
) -> None:
    """One box per stress; a partial stress has none, as it is always use or accelerated, and nor has a factor."""
    names = [name for name, kind in stresses.items() if not RELATIONS[kind].discrete]
    for name, column in zip(names, columns or st.columns(max(len(names), 3))):
        with column:
            bind.number(target, name, f"{axis_title(name)}{suffix}", **options)


def use_inputs(places: Iterator[DeltaGenerator] | None = None) -> None:
    places = places or grid(4)
    chosen = state.session().study.analysis
    stresses = model_spec().stresses
    use = chosen.use
    for name in [name for name in use if name not in stresses or (stresses[name] == "partial" and use[name])]:
        del use[name]
    for name in [name for name in use if isinstance(use[name], str) != (stresses[name] == FACTOR)]:
        del use[name]
    if chosen.mission is None:
        why = "The stress the product sees in service."
        stress_inputs(use, stresses, " at use", places, optional=True, placeholder="Enter a value", help=why)
    for name, groups in groups_of_factors().items():
        if not (chosen.mission and name in chosen.mission.rows[0]):
            with next(places):
                why = "The answer and the verdict are for this one. The others are compared with it."
                bind.choice(use, name, axis_title(name), {group: group for group in groups}, help=why)


def groups_of_factors() -> dict[str, tuple[str, ...]]:
    factors = [name for name, kind in model_spec().stresses.items() if kind == FACTOR]
    loaded = data()
    return state.session().remember(
        "groups",
        (state.session().study.data_digest, *factors),
        lambda: {name: in_order(loaded.ages.grouped_by(factors).groups_of(name)) for name in factors},
    )


def mission_editor() -> None:
    chosen = state.session().study.analysis
    stresses = model_spec().stresses
    if chosen.mission or (model_spec().measured and "partial" not in stresses.values()):
        mission.editor(chosen, model(), data().time_unit)


def _has_every_stress() -> bool:
    use = state.session().study.analysis.use
    return all(name in use or kind == "partial" for name, kind in model_spec().stresses.items())


def use() -> Stresses | Mission | None:
    """A copy; None until every stress has a value at use."""
    return use_of(model(), settings())


def require_use() -> None:
    if use() is None:
        show.first("This needs the stress at use. Enter it on the Fit page first.", "fit", "Go to Fit")


def settings() -> AnalysisSpec:
    """A copy of the analysis settings, safe to hand to a job."""
    chosen = state.session().study.analysis
    return chosen.duplicate(use=dict(chosen.use) if chosen.mission or _has_every_stress() else {})


def likelihood_fit() -> MaximumLikelihood:
    arguments = (model(), data())
    at = use()
    seed = state.session().study.analysis.seed
    return jobs.run("fit", key(), lambda progress: fit(*arguments, seed=seed, use=at), "Fitting")


def answer_of(result: Fit, result_key: Hashable, slot: str) -> Answer:
    analysis = settings()
    stated = state.session().study.requirement
    required = stated.duplicate() if stated else None
    return jobs.run(
        slot,
        (result_key, analysis.fingerprint("on_test", "in_service"), required.fingerprint() if required else ""),
        lambda progress: Answer.of(result, analysis, required, progress),
        "Working out the limits",
    )


def likelihood_answer() -> Answer:
    return answer_of(likelihood_fit(), key(), "answer")


def bayes_key(spec: BayesSpec | None = None) -> str:
    model_spec()
    study = state.session().study
    return posterior_key(study, spec or study.bayes)


def bayes_work(spec: BayesSpec, other_model: AnyModel | None = None) -> Callable[[Progress], "Posterior"]:
    arguments = other_model or model(), data(), settings(), spec.duplicate()
    return lambda progress: fit_bayes(*arguments, progress)


def posterior() -> "Posterior":
    return jobs.run("posterior", bayes_key(), bayes_work(state.session().study.bayes), "Sampling the posterior")


def bayes_answer() -> Answer:
    """While MCMC takes its time, the answer by Laplace's approximation, marked as that."""
    spec = state.session().study.bayes
    with st.container():
        exact = jobs.attempt("posterior", bayes_key(), bayes_work(spec), "Sampling the posterior", wait=_PATIENCE)
        if exact is not None:
            return answer_of(exact, bayes_key(), "bayes_answer")
        if spec.method == "laplace":
            raise state.Halt
        quick = spec.duplicate(method="laplace")
        try:
            preview = state.session().remember("laplace", bayes_key(quick), lambda: bayes_work(quick)(no_progress))
        except InputError:
            raise state.Halt from None
        if any(warning.code == "laplace_unreliable" for warning in preview.warnings):
            raise state.Halt
        st.caption(":orange-badge[Preview] A quick approximation, until the sampling is done.")
        return answer_of(preview, bayes_key(quick), "bayes_answer")


def method_choice() -> None:
    """The one choice that the answer, the curves, the verdict, the plans and the report follow."""
    methods = {False: "Maximum likelihood", True: "Bayes"}
    spec = state.session().study.bayes
    bind.choice(spec, "requested", "Answer by", methods, st.segmented_control, label_visibility="collapsed")


def answer() -> Answer:
    return bayes_answer() if state.session().study.bayes.requested else likelihood_answer()


def percentile_input() -> None:
    bind.numbers(
        state.session().study.analysis,
        "quantiles",
        "Percent failed",
        scale=100,
        least=1,
        help="10 gives the B10 life: the time by which 10% have failed. Separate several with commas.",
    )


def mission_input() -> None:
    bind.numbers(
        state.session().study.analysis,
        "times",
        time_title(data().time_unit, "Mission time"),
        placeholder="Optional",
        help="Gives the reliability and the hazard at this age.",
    )


def grid(per_row: int = 2) -> Iterator[DeltaGenerator]:
    """Places for inputs, row after row."""
    while True:
        yield from st.columns(per_row, vertical_alignment="bottom")


def model_findings(found: Answer) -> list[Finding] | None:
    """The results of the model's checks; None while they run."""
    fit, p = found.fit, found.percentile
    return jobs.attempt(
        "findings", (key(), p), lambda progress: findings(fit.by_likelihood, p, progress), "Checking the model"
    )


def lead(found: Answer) -> None:
    if found.fit.use is None:
        st.info("Enter the stress at use to get life at use.", icon=":material/edit:")
    else:
        show.answer(sentences.answer_sentences(found))


def knowledge() -> "Posterior":
    """The posterior that plans start from."""
    study, loaded = state.session().study, data()
    frozen = study.duplicate(analysis=settings())
    slot = "posterior" if study.bayes.requested else "knowledge"
    return jobs.run(
        slot, posterior_key(study), lambda progress: posterior_of(frozen, loaded, progress), "Reading the data"
    )
