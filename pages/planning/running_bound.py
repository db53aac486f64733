"""When to stop a test whose answer is an exact bound: what more time without a failure would show."""

import math

import numpy as np
import streamlit as st

from altcore.inference.limits.methods import EXACT
from altcore.report import bounds, figures, sentences
from altcore.study.qualification import RunningOn
from altcore.wording import round_step, rounded, time_title
from pages.answers import analysis
from pages.editors import requirement
from pages.ui import bind, show, state


def applies() -> bool:
    session = state.session()
    study = session.study
    if study.data is None or (study.bayes.requested and study.bayes.priors) or session.choices.get("product"):
        return False
    return not analysis.data().events or study.analysis.interval == EXACT


def page() -> None:
    session, data = state.session(), analysis.data()
    with show.title_row("When to stop"):
        requirement.editor(session.study, data.time_unit)
    analysis.require_use()
    answer = analysis.likelihood_answer()
    on = session.remember("running_on", answer, lambda: RunningOn(answer))
    short = session.remember("shortfall", answer, on.shortfall)
    show.note(f"{sentences.data_sentence(data)} It assumes {sentences.assumed_words(answer.fit)}.")
    needed = short.time if short and math.isfinite(short.time) else 0.0
    longest = rounded(max(2 * float(data.last_seen.max()), 1.3 * needed))
    steps = [rounded(step, 6) for step in np.arange(0, longest * 1.001, round_step(longest / 40))]
    session.choices.setdefault("extra_time", steps[len(steps) // 4])
    words, picture = show.words_and_picture()
    with words:
        lead = st.container()
        extra = bind.slider(session.choices, "extra_time", time_title(data.time_unit, "Extra time"), steps)
        with lead:
            show.answer([bounds.running_sentence(on, extra) if on.running else "No unit is still running."])
        if short:
            st.info(show.escape(bounds.shortfall_sentence(short, data.time_unit)), icon=":material/flag:")
        else:
            st.caption("Enter a requirement to see how many more hours or units would meet it.")
    with picture:
        show.figure(figures.running_figure(on, extra, max(longest, extra)), "running-on")
