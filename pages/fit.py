"""The answer first, then the doubts, then the tables."""

import streamlit as st

from altcore.inference.limits import BOOTSTRAPS, METHODS
from altcore.report import sentences, tables
from altcore.study.answer import Answer
from altcore.study.presets import PRESETS
from altcore.wording import time_title, with_unit
from pages.parts import analysis, requirement
from pages.ui import bind, show, state

SIDES = {"two": "Two-sided", "lower": "Lower only", "upper": "Upper only"}


def inputs() -> None:
    settings, spec = state.session().study.analysis, analysis.model_spec()
    count = sum(kind != "partial" for kind in spec.stresses.values())
    *stresses, percent, times, more = st.columns([1] * count + [1, 1, 0.6], vertical_alignment="bottom")
    analysis.use_inputs(stresses or [st.container()])
    with percent:
        bind.numbers(
            settings,
            "quantiles",
            "Percent failed",
            scale=100,
            least=1,
            help="10 gives the B10 life: the time by which 10% have failed. Separate several with commas.",
        )
    with times:
        bind.numbers(
            settings,
            "times",
            time_title(analysis.data().time_unit, "Mission time"),
            placeholder="Optional",
            help="Gives the reliability and the hazard at this age.",
        )
    with more.popover("Limits", icon=":material/tune:", width="stretch"):
        bind.number(settings, "level", "Confidence (%)", scale=100)
        bind.choice(settings, "sides", "Sides", SIDES, st.segmented_control)
        methods = {None: "Recommended"} | {name: title[0].upper() + title[1:] for name, title in METHODS.items()}
        if bind.choice(settings, "interval", "Method", methods, help="Checks compares them all.") in BOOTSTRAPS:
            bind.number(settings, "resamples", "Simulated tests", whole=True)
            bind.number(settings, "seed", "Seed", whole=True)


def details(answer: Answer) -> None:
    fit = answer.fit

    def parameters() -> None:
        every = bind.toggle(
            state.session().choices,
            "every_spelling",
            "Show other forms of the parameters",
            help="The same parameters as other tools and papers write them.",
        )
        show.table(tables.parameter_table(answer, every), "Parameters")
        show.table(tables.fit_table(fit), "Fit")

    def levels() -> None:
        show.note(
            f"{sentences.life_title(answer.analysis.quantiles[0], fit.data.time_unit)} at each tested stress. The "
            "acceleration factor is life at use over life there."
        )
        show.table(state.session().remember("levels", answer, lambda: tables.level_table(answer)), "Tested stresses")

    def covariance() -> None:
        if fit.covariance is None:
            st.markdown("This fit has no true peak, so it has no covariance.")
        else:
            show.table(fit.covariance.rename_axis("Parameter").reset_index(), "Covariance")

    if fit.use is not None:
        show.table(tables.prediction_table(answer), "Predictions")
    show.tabs("fit", {"Parameters": parameters, "Tested stresses": levels, "Covariance": covariance})


st.title("Fit")
show.note(f"{analysis.model().title}, by maximum likelihood. {sentences.data_sentence(analysis.data())}")
inputs()
requirement.editor(state.session().study, analysis.data().time_unit)
answer = analysis.likelihood_answer()
fit = answer.fit
if fit.use is None:
    st.info("Enter the stress at use above to get life at use.", icon=":material/arrow_upward:")
else:
    lines = [sentences.life_sentence(fit, estimate) for estimate in answer.quantiles]
    missions = zip(answer.analysis.times, answer.reliabilities)
    show.answer(
        lines
        + [
            sentences.sentence(f"Reliability at {with_unit(time, fit.data.time_unit)}", estimate)
            for time, estimate in missions
        ]
    )
requirement.verdict(answer)
show.warnings(answer.warnings)
if (preset := PRESETS.get(state.session().study.preset)) and preset.note:
    st.info(f"**About this paper.** {show.escape(preset.note)}", icon=":material/menu_book:")
if fit.model.family.scale_name == "ac" and not (preset and preset.note):
    show.note("This distribution's a and c occur only as the product ac, so only that is estimated.")
show.note(sentences.method_note(fit, next(iter((*answer.quantiles, *answer.parameters.values())))))
details(answer)
st.page_link("curves.py", label="See the curves", icon=":material/arrow_forward:")
