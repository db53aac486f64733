"""Test and field in words, a table and a chart."""

import math
from functools import partial

import pandas as pd
import plotly.graph_objects as go

from altcore.arrays import Array
from altcore.data.durations import hours_in
from altcore.data.mission import Mission
from altcore.data.names import axis_title, group_name, is_difference, unit_symbol
from altcore.data.use import as_use
from altcore.models.parameters.aliases import stress_words
from altcore.models.relations import KJ_PER_MOL_IN_EV
from altcore.plots.bounds import assumption_plot
from altcore.report.section import Section
from altcore.study.field import Equivalence
from altcore.study.specs import Stresses
from altcore.wording import listed, number, percent, rounded, rounded_down, rounded_up, share, time_title, with_unit

IN_KILOJOULES = "Activation energy (kJ/mol)"
_MOST_ROWS = 200


def _years(years: float) -> str:
    """Rounded down, and in days if that reads better."""
    amount, unit = (365 * years, "day") if years < 0.5 else (years, "year")
    amount = rounded_down(amount)
    return f"{number(amount)} {unit}{'s' * (amount != 1)}"


def _test_time(time: float, unit: str) -> str:
    """Rounded up, so that a test of that length is enough."""
    days = time * (hours_in(unit) or 0) / 24
    in_days = f" ({number(rounded(days, 3))} days)" if 7 <= days < math.inf and hours_in(unit) != 24 else ""
    return with_unit(rounded_up(time, 4 if time >= 1000 else 3), unit) + in_days


def _place(stress: Stresses | Mission) -> str:
    """Stresses whose units don't tell them apart get their names."""
    if isinstance(stress, Mission) or all(unit_symbol(name) and not is_difference(name) for name in stress):
        return as_use(stress).phrase
    named = (f"{stress_words(name)} {group_name(value)} {unit_symbol(name)}".strip() for name, value in stress.items())
    return f" at {', '.join(named)}"


def field_sentences(found: Equivalence) -> list[str]:
    spec, unit = found.spec, found.unit
    test, use = _place(spec.test), _place(found.use)
    words = partial(_test_time, unit=unit) if spec.given == "years" else _years
    if spec.given == "years":
        first = f"To stand for {_years(spec.years)}{use}, test{test} for {words(found.test_time)}"
    else:
        years = rounded(found.years) if found.limits else found.years
        first = f"A test of {with_unit(spec.test_time, unit)}{test} stands for {words(years)}{use}"
    factor = f"The acceleration factor is {number(rounded(found.factor, 3))}"
    if found.limits:
        low, high = sorted(map(found.answer_at, found.limits))
        first += f", {percent(found.level)} limits {words(rounded_down(low, 2))} to {words(rounded_up(high, 2))}"
        factor += f", between {number(rounded_down(found.limits[0], 2))} and {number(rounded_up(found.limits[1], 2))}"
    sentences = [f"{first}.", f"{factor}."]
    if not hours_in(unit):
        sentences[1] += f" A year in service is {with_unit(found.per_year, unit)}."
    if spec.failure_rate and found.failure_rate:
        sentences.append(f"{number(spec.failure_rate)} FIT{test} is {number(rounded_up(found.failure_rate))} FIT{use}.")
    return sentences


def mission_table(found: Equivalence) -> pd.DataFrame:
    if not isinstance(mission := found.use, Mission) or found.shares is None:
        return pd.DataFrame()
    table = pd.DataFrame(list(mission.stresses)).rename(columns=axis_title)
    whole = "time" if hours_in(found.unit) else found.unit or "time"
    table[f"Share of the {whole}"] = [f"{100 * each / sum(mission.weights):.3g}%" for each in mission.weights]
    table["Share of the damage"] = list(map(share, found.shares))
    table[time_title(found.unit, "Test time for it")] = [rounded(each * found.test_time, 3) for each in found.shares]
    return table.head(_MOST_ROWS)


def _constants(found: Equivalence) -> list[tuple[str, float, Array, Array]]:
    """Each one's title and value, with values around it and the answer at those."""
    curves = []
    for name, title, values, answers in found.if_otherwise():
        assert found.assumed
        is_converted = name == "activation_energy" and found.spec.in_kilojoules
        scale = KJ_PER_MOL_IN_EV if is_converted else 1.0
        curves.append(
            (IN_KILOJOULES if is_converted else title, scale * found.assumed.fixed[name], scale * values, answers)
        )
    return curves


def field_figure(found: Equivalence) -> go.Figure:
    title = time_title(found.unit, "Test time needed") if found.spec.given == "years" else "Years in service"
    figure = assumption_plot(_constants(found), title, None)
    return figure.update_traces(name="As fitted", selector={"name": "As assumed"}) if found.limits else figure


def field_section(found: Equivalence) -> Section:
    constants = listed([f"{title} {number(value, 3)}" for title, value, *_ in _constants(found)])
    notes = [
        f"By {found.title}{': ' if constants else ''}{constants}. It holds only if the test brings about the same "
        "failures as service does. It compares times, and shows no reliability."
    ]
    tables = {} if (table := mission_table(found)).empty else {"Mission": table}
    figures = {"If a constant were otherwise": partial(field_figure, found)} if constants else {}
    return Section("Test and field", field_sentences(found), found.warnings, notes, tables, dict(figures))
