"""Results as tables for people. Numbers stay numbers; `readable` turns them to text."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from altcore.data.life import LifeData
from altcore.data.names import axis_title as column_title
from altcore.data.profile import stress_label, to_four_digits
from altcore.data.shown import tested_stresses
from altcore.estimator_trials.experiment import STUDY_METHODS
from altcore.inference.checks.ranking import PLAUSIBLE_GAP
from altcore.inference.checks.ratio_tests import RatioTest
from altcore.inference.groups import GroupComparison
from altcore.inference.limits import BOOTSTRAPS, METHODS
from altcore.inference.results import Estimate
from altcore.models.quantities import life_name
from altcore.planning.plan import Plan
from altcore.planning.planner import DESIGNS
from altcore.planning.stopping.surface import Surface
from altcore.plots.simulation import MEASURES
from altcore.plots.stopping import axis_title, setting_title
from altcore.report.sentences import limit_texts, place
from altcore.study.answer import Answer, limit_options
from altcore.wording import number, percent, probability, sentence_case, share, time_title, with_unit

RANKING_NOTE = (
    f"A model is plausible if it is within {PLAUSIBLE_GAP:g} of the best AICc and gives a life above zero. These "
    "limits are 95% Wald limits, which are quick but rough: quote those of the model that you choose."
)


def readable(frame: pd.DataFrame) -> pd.DataFrame:
    def cell(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, int | np.integer):
            return f"{value:,}"
        return (
            probability(float(value))
            if isinstance(value, float | np.floating)
            else "–"
            if value is None
            else str(value)
        )

    return frame.astype(object).map(cell)


def estimate_row(estimate: Estimate, diagnostics: bool = False) -> dict[str, Any]:
    level = percent(estimate.level)
    row: dict[str, Any] = {
        "Median" if estimate.method == "credible" else "Estimate": estimate.estimate
        if estimate.determined
        else "not determined"
    }
    if estimate.sides != "upper":
        row[f"Lower {level}"] = "open" if estimate.lower_open else estimate.lower
    if estimate.sides != "lower":
        row[f"Upper {level}"] = "open" if estimate.upper_open else estimate.upper
    if estimate.method != "credible":
        return row | {"Standard error": estimate.se}
    if summary := estimate.posterior:
        row |= {"Mean": "may not exist" if summary.mean is None else summary.mean, "SD": summary.sd}
        if diagnostics:
            row |= {"Densest from": summary.hdi_lower, "Densest to": summary.hdi_upper}
        if diagnostics and summary.r_hat is not None:
            row |= {
                "MC error": summary.mc_error,
                "R-hat": f"{summary.r_hat:.3f}",
                "ESS": round(np.nan_to_num(summary.ess or 0)),
            }
    return row


def estimates_table(estimates: Mapping[str, Estimate], heading: str, diagnostics: bool = False) -> pd.DataFrame:
    return pd.DataFrame([{heading: name} | estimate_row(estimate, diagnostics) for name, estimate in estimates.items()])


def predictions(answer: Answer) -> dict[str, Estimate]:
    unit = answer.fit.data.time_unit
    found = {time_title(unit, f"{estimate.name} life"): estimate for estimate in answer.quantiles}
    found |= {time_title(unit, "Mean life"): answer.mean} if answer.mean else {}
    found |= {"Failure rate (FIT)": answer.failure_rate} if answer.failure_rate else {}
    for time, reliability, hazard in zip(answer.analysis.times, answer.reliabilities, answer.hazards):
        found[f"Reliability at {with_unit(time, unit)}"] = reliability
        found[f"Hazard at {with_unit(time, unit)}" + f" (per {unit})" * bool(unit)] = hazard
    return found | ({sentence_case(answer.stressed.name): answer.stressed} if answer.stressed else {})


def estimate_text(estimate: Estimate) -> str:
    if not estimate.determined:
        return "not determined"
    return number(estimate.estimate) + (
        f" ({' to '.join(filter(None, limit_texts(estimate)))})" if estimate.lower is not None else ""
    )


def prediction_table(answer: Answer, diagnostics: bool = False) -> pd.DataFrame:
    return estimates_table(predictions(answer), sentence_case(place(answer.fit.use).strip()) or "Quantity", diagnostics)


def parameter_table(answer: Answer, every_spelling: bool = False, diagnostics: bool = False) -> pd.DataFrame:
    """One row for each parameter, in its most telling spelling; or one for each spelling, under its name in code."""
    space, found = answer.fit.space, answer.parameters
    fixed = {name: estimate.estimate for name, estimate in found.items() if estimate.method == "fixed"}
    names = [name for name in found if name not in fixed]
    if not every_spelling:
        preferred = [
            name
            for name in names
            if space.own_name(space.spellings[name]) in ("activation_energy", "factor", "n", "m") or " at " in name
        ]
        once = space.complete([], [space.spellings[name] for name in (*preferred, *names)])
        names = [spelling.name for spelling in sorted(once, key=lambda spelling: space.part_of(spelling).number)]
    titles = {name: name if every_spelling else space.title(name) for name in (*names, *fixed)}
    table = estimates_table({titles[name]: found[name] for name in names}, "Parameter", diagnostics)
    value = "Estimate" if answer.fit.method == "mle" else "Median"
    held = pd.DataFrame([{"Parameter": f"{titles[name]} (fixed)", value: held_at} for name, held_at in fixed.items()])
    held = held if every_spelling else held.drop_duplicates("Parameter" if fixed else None)
    table = pd.concat([table, held], ignore_index=True)
    if every_spelling:
        table.insert(1, "Meaning", [space.spellings[name].meaning for name in (*names, *fixed)])
    return table


def _with_limits(estimate: Estimate) -> str:
    return "never" if np.isposinf(estimate.estimate) and estimate.determined else estimate_text(estimate)


def group_table(comparison: GroupComparison, unit: str) -> pd.DataFrame:
    life = time_title(unit, f"{life_name(comparison.p)} life")
    level = percent(comparison.lives[0].level)
    columns = {
        column_title(comparison.factor): comparison.groups,
        f"{life}, with {level} limits": map(_with_limits, comparison.lives),
        f"Ratio to {comparison.groups[0]}": ["1", *map(estimate_text, comparison.ratios)],
    }
    return pd.DataFrame({title: list(cells) for title, cells in columns.items()})


def mode_table(answer: Answer) -> pd.DataFrame:
    life = life_name(answer.analysis.quantiles[0])
    unit = answer.fit.data.time_unit
    return pd.DataFrame(
        {
            "Failure mode": mode.mode,
            "Failures in the test": mode.failures,
            f"Share at use, by {life}": share(mode.share),
            time_title(unit, f"{life} if it acted alone"): _with_limits(mode.alone),
            time_title(unit, f"{life} if designed out"): _with_limits(mode.without),
        }
        for mode in answer.modes
    )


def levels_table(data: LifeData) -> pd.DataFrame:
    table = data.summary().rename(columns=str.capitalize)
    return table.rename(columns={"Last time": time_title(data.time_unit, "Longest time")})


def numeric_columns(frame: pd.DataFrame) -> list[bool]:
    """Which columns to align on the right: all but the first whose cells mostly begin like a number."""
    cells = readable(frame.head(50))
    return [
        position > 0 and column.str.match(r"[-–+<\d∞]|open|under|over").mean() > 0.5 and column.str.len().max() < 36
        for position, (_, column) in enumerate(cells.items())
    ]


def level_table(answer: Answer, diagnostics: bool = False) -> pd.DataFrame:
    """The first percentile at each tested stress, and its acceleration over use."""
    fit, rows = answer.fit, []
    options = limit_options(fit, answer.analysis)
    for label, at in tested_stresses(fit.data, list(fit.model.stresses)).items():
        row = {"Stress": label} | estimate_row(fit.quantile(answer.analysis.quantiles[0], at, **options), diagnostics)
        if fit.use is not None and at and not diagnostics:
            factor = list(estimate_row(fit.acceleration_factor(at, **options)).values())
            limits = [
                number(limit) if not isinstance(limit, str) else limit
                for limit in factor[1 : 2 + (options["sides"] == "two")]
            ]
            row |= {"Acceleration factor": factor[0], "Its limits": " to ".join(limits)}
        rows.append(
            {name: value for name, value in row.items() if diagnostics or name not in ("Standard error", "Mean", "SD")}
        )
    return pd.DataFrame(rows)


def comparison_table(estimates: Mapping[str, Estimate]) -> pd.DataFrame:
    """One quantity by each interval method."""
    table = estimates_table({METHODS[method]: estimate for method, estimate in estimates.items()}, "Method").drop(
        columns="Standard error"
    )
    return table.assign(
        **{"Failed refits": [e.failed_refits if method in BOOTSTRAPS else "" for method, e in estimates.items()]}
    )


def _in_words(prior: str) -> str:
    stated = re.fullmatch(r"between\(([^,]+), ([^,]+), ([^,]+)\)", prior)
    return f"{stated[1]} to {stated[2]}, with {percent(float(stated[3]))} probability" if stated else prior


def prior_table(belief: Any) -> pd.DataFrame:
    table = belief.to_frame()
    table["parameter"] = [belief.title(marginal) for marginal in belief.marginals]
    table["prior"] = [_in_words(text) for text in table["prior"]]
    table["prior"] += table["default"].map({True: " (default)", False: ""})
    return table.drop(columns=["meaning", "default"]).rename(columns=str.capitalize)


def fit_table(fit: Any) -> pd.DataFrame:
    figures = {"Log-likelihood": fit.loglik, "AICc": fit.aicc, "BIC": fit.bic}
    return pd.DataFrame(
        [{name: f"{value:.3f}" for name, value in figures.items()} | {"Free parameters": fit.space.size}]
    )


def ratio_table(tests: Sequence[RatioTest]) -> pd.DataFrame:
    def verdict(test: RatioTest) -> str:
        found = (
            "Not tested."
            if test.p_value is None
            else "The data contradict it."
            if test.p_value < 0.05
            else "No evidence against it."
        )
        return f"{found} {test.note}".strip()

    rows = [(test.hypothesis, test.statistic, test.df, test.p_value, verdict(test)) for test in tests]
    return pd.DataFrame(rows, columns=["Hypothesis", "Ratio statistic", "df", "p-value", "Reading"], dtype=object)


def plan_table(plan: Plan, unit: str) -> pd.DataFrame:
    rows = [
        {"Stress": stress_label(to_four_digits(level.stress))}
        | ({time_title(unit, "From time"): level.start} if plan.change_times else {})
        | {
            "Units": level.units,
            "Chance of failing": f"{level.failure_probability:.1%}",
            "Expected failures": round(level.expected_failures, 1),
        }
        | {"Chance of no failure": f"{level.chance_of_none:.1%}" if level.chance_of_none >= 0.001 else "under 0.1%"}
        for level in plan.levels
    ]
    return pd.DataFrame(rows)


def plan_title(name: str) -> str:
    return DESIGNS.get(name, "Your own plan")


def plans_table(plans: Sequence[Plan]) -> pd.DataFrame:
    def levels(plan: Plan) -> str:
        rounded = [stress_label(to_four_digits(level.stress)) for level in plan.levels]
        return (
            " → ".join(rounded)
            if plan.change_times
            else "; ".join(f"{level.units} at {at}" for level, at in zip(plan.levels, rounded))
        )

    best = min(plans, key=lambda plan: plan.score)
    rows = [
        (plan_title(plan.name), levels(plan), number(plan.precision_factor, 3), f"{plan.efficiency(best):.0%}")
        for plan in plans
    ]
    return pd.DataFrame(rows, columns=["Plan", "Units and stresses", "Precision factor", "Efficiency"])


def candidates_table(surface: Surface, labels: Sequence[str]) -> pd.DataFrame:
    table, unit = surface.table, surface.time_unit
    shown = {
        setting_title(name, unit, labels) if len(surface.settings) > 1 else axis_title(surface): table[name]
        for name in surface.settings
    }
    if any(name.startswith("failures") for name in surface.settings):
        shown[time_title(unit, "Expected duration")] = table["expected_duration"]
    shown["Expected failures"] = table["expected_failures"].round(1)
    if surface.log_scale:
        shown["Within a factor of"] = [number(factor, 3) for factor in table["precision_factor"]]
    if surface.demand:
        for name, title in (("chance_of_pass", "Chance of passing"), ("chance_of_fail", "Chance of failing")):
            shown[title] = ["–" if np.isnan(value) else share(value) for value in table[name]]
    variances = zip(table["expected_variance"], table["mc_error"])
    return pd.DataFrame(
        shown | {"Variance": [f"{number(value, 3)} ± {number(error, 2)}" for value, error in variances]}
    )


def simulation_table(table: pd.DataFrame, measures: Sequence[str] = tuple(MEASURES)) -> pd.DataFrame:
    """Each figure with its Monte Carlo error."""

    def figure(row: pd.Series, name: str) -> str:
        if np.isnan(row[name]):
            return "–"
        if name in ("mean", "mse", "rmse", "length"):
            error = row[f"{name}_mc"]
            return f"{number(row[name])} ± {f'{error:.1e}' if 'e' in number(row[name]) else number(error, 2)}"
        return f"{number(round(100 * row[name], 1))}% ± {number(round(100 * row[f'{name}_mc'], 1))}"

    return pd.DataFrame(
        [
            {
                "Quantity": row["quantity"],
                "Truth": row["truth"],
                "Units": row["units"],
                "Method": STUDY_METHODS[row["method"]],
            }
            | {MEASURES[name]: figure(row, name).replace(" ", "\u00a0") for name in measures}
            for _, row in table.iterrows()
        ]
    )
