"""When to stop a test: the one that is running, or the next."""

from typing import Any

import streamlit as st

from altcore.planning.stopping.surface import SEARCHES
from altcore.study.guesses import SpreadSpec
from altcore.study.plan_specs import RunningSpec, StopSpec
from altcore.study.samples.examples import PAPER_1_PRIORS, paper_1_stop
from altcore.study.stopping import Stopping, reaching
from altcore.wording import time_title
from pages import kinds
from pages.planning import next_test, products, running_bound, stop_results
from pages.ui import bind, jobs, show, state


def chosen_search() -> RunningSpec | StopSpec:
    study = session.study
    if context.posterior and kinds.current().runs_on(context.posterior, is_own=current.product is study):
        return session.part(study, "running", RunningSpec(seed=study.analysis.seed, typical=True))
    return session.part(current.product, "stop", StopSpec(typical=True))


def paper_priors() -> None:
    known = current.product.guesses
    if shown := [name for name, priors in PAPER_1_PRIORS.items() if known and known.priors == priors]:

        def load() -> None:
            products.open_example(paper_1_stop(st.session_state[f"paper-priors-{shown[0]}"]))

        st.pills(
            "The paper's priors",
            list(PAPER_1_PRIORS),
            default=shown[0],
            required=True,
            wrap=True,
            key=f"paper-priors-{shown[0]}",
            on_change=load,
        )


def stop_rule(spec: StopSpec) -> None:
    levels = context.levels
    is_stepped = bool(levels.change_times)
    has_two = len(levels.levels) == 2
    needs = {"change_time": is_stepped and has_two, "times": has_two and not is_stepped}
    needs["failures_per_level"] = needs["times"]
    bind.choice(
        spec, "search", "Stop by", {name: title for name, title in SEARCHES.items() if needs.get(name, True)}, width=480
    )


def search_settings(spec: RunningSpec | StopSpec) -> None:
    longest, tests, seed, where = st.columns(4)
    automatic: dict[str, Any] = {"optional": True, "late": True, "placeholder": "Automatic"}
    with longest:
        label = "The test ends at" if getattr(spec, "search", "") == "change_time" else "Longest time to consider"
        bind.number(spec, "longest", time_title(context.time_unit, label), **automatic)
    with tests:
        bind.number(
            spec, "tests", "Simulated tests", whole=True, help="More take longer, and are steadier.", **automatic
        )
    with seed:
        bind.number(spec, "seed", "Seed", whole=True)
    if isinstance(spec, StopSpec):
        with where:
            bind.choice(
                spec, "where", "Percentile at", {"use": "Use", "low": "The low stress", "high": "The high stress"}
            )
    steadier = "It measures relative precision, and is steadier than on the time scale."
    bind.toggle(spec, "log_scale", "Measure precision on the log scale", help=steadier)
    unstable = "Otherwise it goes by the mean variance, which a few unlucky tests can swamp."
    bind.toggle(spec, "typical", "Let a goal go by the typical test", help=unstable)


def settings(spec: RunningSpec | StopSpec) -> None:
    if isinstance(spec, RunningSpec):
        assert context.posterior
        kinds.current().running_inputs(spec, context.posterior)
    else:
        with st.expander("The test: its levels, units and stopping rule", icon=":material/edit:"), show.refusals():
            st.caption("The levels and units are the Test plan's. A change here holds there too.")
            next_test.stress_range(context, current.test)
            next_test.size(context, current.test)
            next_test.own_levels(context, current.test, with_scheme=False)
            stop_rule(spec)
    with st.expander("Expert settings", icon=":material/tune:"):
        search_settings(spec)


if running_bound.applies():
    running_bound.page()
    raise state.Halt
session = state.session()
current = products.start("When to stop")
context, known = current.context, current.product.guesses
words, picture = show.words_and_picture()
with words, st.container(horizontal=True, vertical_alignment="center"):
    search = chosen_search()
    if isinstance(search, StopSpec):
        next_test.pooling(context, current.test)
with words:
    paper_priors()
stop_results.follow_goal(search)
details = st.container()
settings(search)
if known and known.spread is None and not known.priors:
    words.info("When to stop depends on how far off the planning values may be.", icon=":material/info:")
    words.button("Start from typical ranges", on_click=setattr, args=(known, "spread", SpreadSpec()), type="primary")
    raise state.Halt
with words, show.refusals():
    asked = current.key(search), search.fingerprint("position", "requested")
    longest = session.remember("reach", asked, lambda: reaching(context, search).longest)
    frozen = search.duplicate(longest=longest)
    key = current.key(frozen)
    surface = jobs.finished("surface", key)
    shown = surface or session.remember("preview", key, lambda: context.surface(frozen, preview=True))
    stopping = Stopping.of(context, frozen, shown)
    stop_results.overview(search, stopping, current.test, words, picture)
    with details:
        stop_results.details(search, stopping)
    if surface is None:
        with picture:
            jobs.in_background("surface", key, lambda progress: context.surface(frozen, progress), "Simulating tests")
