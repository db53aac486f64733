"""The choices that failure modes call for. None is shown for data that name no modes."""

from collections.abc import Iterator

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from altcore.data.life import LifeData
from altcore.data.modes import failures_by_mode
from altcore.data.names import axis_title
from altcore.inference.fit import Fit
from altcore.inference.mle import MaximumLikelihood
from altcore.models.acceleration import slope_assumption
from altcore.models.competing import qualified
from altcore.models.distributions import DISTRIBUTIONS, USUAL
from altcore.models.relations import FACTOR, RELATIONS
from altcore.study.model_spec import UNAFFECTED, ModelSpec, ModeSpec, tested_values
from altcore.study.pooling import both_answers
from altcore.study.saving.file import Study
from altcore.wording import counted
from pages.editors import models
from pages.ui import bind, show, state


def _named_in(data: LifeData) -> dict[str, int]:
    session = state.session()
    return session.remember("modes", session.study.data_digest, lambda: failures_by_mode(data))


def ask(study: Study, data: LifeData) -> None:
    """Whether to fit the modes apart, until the user has said."""
    spec = study.model
    if spec is None or study.pools_modes or spec.modes or len(named := _named_in(data)) < 2:
        return
    key = study.data_digest, spec.fingerprint(), study.analysis.fingerprint()
    answers = state.session().remember("pooling", key, lambda: both_answers(spec, data, study.analysis))

    def fit_apart() -> None:
        study.bayes.priors = {}
        spec.separate_modes(data)

    with st.container(border=True):
        st.markdown(f":material/help: **The failures have {len(named)} modes. Fit them apart?**")
        st.caption("Modes that speed up at different rates can give a very different life at use.")
        with st.container(horizontal=True):
            st.button(show.escape(f"Fit them apart: {answers['apart']}"), key="modes-apart", on_click=fit_apart)
            pooled = show.escape(f"Pool them: {answers['pooled']}")
            st.button(pooled, key="modes-pooled", on_click=setattr, args=(study, "pools_modes", True))


def switch(spec: ModelSpec, data: LifeData) -> None:
    def read(is_on: bool) -> dict[str, ModeSpec]:
        state.session().study.bayes.priors = {}
        if is_on:
            spec.separate_modes(data)
        else:
            spec.pool_modes()
            state.session().study.pools_modes = True
        return spec.modes

    ask(state.session().study, data)
    if spec.modes or len(_named_in(data)) > 1:
        why = "Each mode gets its own distribution and slope. A unit fails by whichever comes first."
        bind.bound(st.toggle, spec, "modes", "Fit each failure mode separately", shown=bool, read=read, help=why)


def _distribution_input(spec: ModelSpec, data: LifeData, mode: str, failures: int) -> None:
    """One box chooses a mode's distribution, or the mode that it is merged into."""
    current = (spec.modes[mode].distribution, "") if mode in spec.modes else ("", spec.merged[mode])
    names = dict.fromkeys([*USUAL, current[0] or "weibull", *(n for n, each in DISTRIBUTIONS.items() if each.log_time)])
    titles = {(name, ""): DISTRIBUTIONS[name].title for name in names}
    titles = {("", into): f"Count it as {into}" for into in spec.modes if into != mode and not data.each_mode} | titles
    choices = list(titles)

    def read(position: int) -> dict[str, ModeSpec]:
        distribution, into = choices[position]
        if into and mode in spec.modes:
            spec.merge(mode, into)
        elif into:
            spec.merged[mode] = into
        else:
            spec.merged.pop(mode, None)
            spec.modes[mode] = spec.modes.get(mode, ModeSpec()).duplicate(distribution=distribution)
        return spec.modes

    label = f"{mode} ({counted(failures, 'failure')})"
    words = list(titles.values())
    options = {"options": range(len(words)), "format_func": words.__getitem__}
    bind.bound(
        st.selectbox, spec, "modes", label, shown=lambda _: choices.index(current), read=read, variant=words, **options
    )


def inputs(spec: ModelSpec, data: LifeData, places: Iterator[DeltaGenerator]) -> None:
    for mode, failures in _named_in(data).items():
        if mode in spec.modes or mode in spec.merged:
            with next(places):
                _distribution_input(spec, data, mode, failures)


def expert_inputs(spec: ModelSpec, data: LifeData) -> None:
    """Each mode's own relations and terms."""
    tested = tested_values(data)
    for tab, (name, mode) in zip(st.tabs([show.escape(name) for name in spec.modes]), spec.modes.items()):
        with tab:
            for (stress, shared), column in zip(spec.stresses.items(), st.columns(max(3, len(spec.stresses)))):
                own = {} if shared == FACTOR else models.relation_choices(stress, tested.get(stress))
                choices = {None: f"{RELATIONS[shared].title}, as for all"} | {k: own[k] for k in own if k != FACTOR}
                with column:
                    label = f"{name}: relation for {axis_title(stress)}"
                    bind.choice(mode.relations, stress, label, choices | {UNAFFECTED: "No effect"})
            models.further_terms(mode, spec.stresses, whose=f"{name}: ")
    why = "For a mode with too few failures for a slope of its own."
    bind.several(spec, "bounded", "Modes that are only bounded", {name: name for name in spec.modes}, help=why)


def thin_mode_choices(spec: ModelSpec, fit: Fit) -> None:
    """The three ways on for a mode that the data can't determine."""
    if not isinstance(fit, MaximumLikelihood) or not spec.modes:
        return
    for part in (part for part in fit.space.parts if part.mode in fit.thin_modes):
        mode = part.mode
        with st.container(border=True):
            assumed = [slope_assumption(part.model, name) for name in part.model.measured]
            for each in assumed:
                label = f"{mode}: {each.title}, assumed"
                name = qualified(mode, each.name)
                bind.number(spec.fixed, name, label, optional=True, placeholder=f"Such as {each.example:g}")
            with st.container(horizontal=True):
                if mode not in spec.bounded and fit.has_height:
                    st.button("Only bound life", key=f"bound-{part.number}", on_click=spec.bounded.append, args=(mode,))
                for other in (other for other in fit.space.parts if other is not part and not fit.data.each_mode):
                    label = show.escape(f"Count it as {other.mode}")
                    key = f"merge-{part.number}-{other.number}"
                    st.button(label, key=key, on_click=spec.merge, args=(mode, other.mode))
