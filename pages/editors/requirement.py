"""The requirement: stating it, and showing the verdict."""

from contextlib import suppress

import streamlit as st

from altcore.data.durations import FIT, hours_in
from altcore.errors import InputError
from altcore.inference.verdict import LifeRequirement
from altcore.report import sentences
from altcore.study.answer import Answer
from altcore.study.product import Product
from altcore.study.specs import RequirementSpec
from pages.ui import bind, show, state

_FORMS = {False: "A minimum life", True: "A reliability"}
_LOOKS = {
    "met": (st.success, ":material/check_circle:"),
    "doubted": (st.warning, ":material/warning:"),
    "not_met": (st.error, ":material/cancel:"),
    "undecided": (st.info, ":material/help:"),
}


def _life_input(product: Product, draft: RequirementSpec) -> None:
    def read(life: float | None) -> RequirementSpec | None:
        if life is None:
            return None
        LifeRequirement(life)
        if product.requirement is None:
            return draft.duplicate(life=life)
        product.requirement.life = life
        return product.requirement

    bind.bound(
        st.number_input,
        product,
        "requirement",
        "Required life",
        shown=lambda requirement: requirement.life if requirement else None,
        read=read,
        value=None,
        late=True,
        format="%g",
        placeholder="None",
    )


def _details(requirement: RequirementSpec) -> None:
    def confidence(percent: float | None) -> float:
        if percent is None or not 50 < percent < 100:
            raise InputError("Give a confidence above 50% and below 100%, such as 90.")
        return percent / 100

    def surviving(percent: float | None) -> float:
        bind.check_percentages([percent or 0])
        return float(f"{1 - (percent or 0) / 100:.10g}")

    if requirement.unit != FIT:
        bind.choice(requirement, "as_reliability", "Stated as", _FORMS, st.segmented_control)
    left, right = st.columns(2)
    with left:
        if requirement.unit == FIT:
            st.caption("In FIT, the number above is the greatest failure rate allowed.")
        elif requirement.as_reliability:
            label = "Reliability by then (%)"
            bind.bound(
                st.number_input,
                requirement,
                "fraction",
                label,
                shown=lambda p: round(100 - 100 * p, 8),
                read=surviving,
                format="%g",
                step=1.0,
            )
        else:
            bind.number(requirement, "fraction", "Failed by then, at most (%)", scale=100)
    with right:
        label = "Confidence (%)"
        bind.bound(
            st.number_input,
            requirement,
            "confidence",
            label,
            shown=lambda c: round(100 * c, 8),
            read=confidence,
            format="%g",
            step=1.0,
        )


def editor(product: Product, time_unit: str) -> None:
    """A button that opens the requirement. Its label is constant, so that it stays open as the requirement changes."""
    # The whole form shows from the start. Until it has a life, its other entries wait in a draft.
    blank = RequirementSpec(life=1.0, unit=time_unit, fraction=product.percentile)
    draft = state.session().choices.setdefault(f"requirement {id(product)} {time_unit} {product.percentile}", blank)
    requirement = product.requirement or draft
    with st.popover("Requirement", icon=":material/flag:"):
        life, unit = st.columns(2)
        with life:
            _life_input(product, draft)
        units = [time_unit, "h", "days", "years"] if hours_in(time_unit) else [time_unit]
        with suppress(InputError):  # a model that is still being entered
            if hours_in(time_unit) and product.model and product.model.build().weibull_shape == 1:
                units.append(FIT)
        with unit:
            if len(offered := {name: name for name in [*units, requirement.unit or time_unit] if name}) > 1:
                requirement.unit = requirement.unit or time_unit
                bind.choice(requirement, "unit", "Unit", offered)
            elif not time_unit:
                st.caption("In the data's unit. Name that unit on the Data page to use days or years.")
        _details(requirement)


def verdict(answer: Answer, is_rejected: bool) -> None:
    """`is_rejected` says that one of the model's checks failed."""
    if answer.verdict:
        result, margin = sentences.verdict_of(answer, is_rejected)
        box, icon = _LOOKS[sentences.verdict_look(answer.verdict, is_rejected)]
        box(f"**{show.escape(result)}** {show.escape(margin)}", icon=icon)
