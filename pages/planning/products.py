"""The product that the planning pages are about: the study's own, unless the user picks another."""

from dataclasses import dataclass

import streamlit as st

from altcore.report.plans import plan_sentences
from altcore.study.cache import follows_data, part_key
from altcore.study.plan_specs import PlanSpec, RunningSpec, SimulationSpec, StopSpec
from altcore.study.planning_context import PlanningContext
from altcore.study.product import Product
from altcore.study.samples.examples import EXAMPLES
from altcore.wording import sentence_case
from pages import kinds
from pages.answers import analysis
from pages.editors import requirement
from pages.planning import form, guesses
from pages.ui import bind, show, state


@dataclass(frozen=True)
class Current:
    """The product on the page. Widgets change `product` and `test`; `context` rests on a copy, which jobs may use."""

    product: Product
    test: PlanSpec
    context: PlanningContext

    def key(self, part: StopSpec | RunningSpec | SimulationSpec | None = None) -> str:
        return part_key(state.session().study, self.product, part)


def open_example(example: Product) -> None:
    session = state.session()
    session.choices["wants_form"] = False
    session.choices["product"] = session.show_example(example)


def _chosen() -> Product:
    session = state.session()
    study = session.study
    if not 0 <= session.choices.get("product", -1) < len(study.products):
        session.choices["product"] = 0
    return study.products[session.choices["product"]]


def _remove(product: Product) -> None:
    session = state.session()
    session.study.others = [other for other in session.study.others if other is not product]
    session.choices["product"] = 0


def _switcher(product: Product) -> None:
    session = state.session()
    study = session.study
    with st.popover("Other products", icon=":material/swap_horiz:"):
        if study.others:
            names = {position: study.name_of(each) for position, each in enumerate(study.products)}
            bind.choice(session.choices, "product", "Plan for", names)
        if product is not study:
            bind.bound(st.text_input, product, "name", "Its name", help="The name goes wherever its results go.")
            st.button("Remove it from the study", on_click=_remove, args=(product,), type="tertiary")

        st.button("Plan for another product", on_click=form.open_form, icon=":material/add:")

        def start() -> None:
            if name := st.session_state["example"]:
                open_example(EXAMPLES[name])
                st.session_state["example"] = None

        st.selectbox(
            "Look at an example",
            list(EXAMPLES),
            None,
            lambda name: sentence_case(EXAMPLES[name].name),
            "example",
            on_change=start,
            width=420,
        )


def _stay_an_example(product: Product) -> None:
    """However it is changed, so that another product's guesses never pass for the user's own."""
    product.example = product.example and product.statement


def _guesses(product: Product) -> None:
    with st.expander("The product: its model, use conditions and guesses", icon=":material/edit:"), show.refusals():
        guesses.editor(product)
    _stay_an_example(product)


def start(title: str) -> Current:
    """The head of a planning page."""
    session = state.session()
    study = session.study
    has_product = bool(study.data or study.guesses)
    if session.choices.get("wants_form") or not has_product:
        form.draw(title, can_go_back=has_product)
    _stay_an_example(product := _chosen())
    has_data = follows_data(study, product)
    with show.title_row(title):
        requirement.editor(product, analysis.data().time_unit if has_data else product.time_unit)
        _switcher(product)
        if product.is_example:
            st.button("Plan my own test", type="primary", on_click=form.open_form)
    summary, posterior = st.empty(), None
    if not has_data:
        _guesses(product)
    elif not (analysis.data().events or (study.bayes.requested and study.bayes.priors)):
        message = (
            "With no failures, these data can't say how a test would go. Give priors, or plan for another product."
        )
        show.first(message, "stop", "See what more hours or units would show")
    else:
        # The boxes stay for this visit, so that they don't vanish while being filled in.
        if analysis.use() is None or session.choices.get("asked_use") == title:
            session.choices["asked_use"] = title
            analysis.use_inputs()
        if analysis.use() is None:
            st.info("Enter the stress that the product sees in use.", icon=":material/arrow_upward:")
            raise state.Halt
        kinds.current().take_over(title)
        posterior = analysis.knowledge()
    name = study.name_of(product)
    test = session.part(product, "plan", product.plan or PlanningContext(product, name, posterior).test)
    key = part_key(study, product), name, product.as_product().fingerprint("stop", "simulation"), posterior
    context = session.remember("context", key, lambda: PlanningContext(product.as_product(), name, posterior))
    about = show.escape(plan_sentences.product_sentence(context))
    if product.requirement:
        about += f" Requirement: {show.escape(plan_sentences.target_words(context))}."
    summary.caption(about.replace("Example:", ":orange-badge[Example]", 1) if product.is_example else about)
    return Current(product, test, context)
