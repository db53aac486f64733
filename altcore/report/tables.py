"""Results as tables for people. Numbers stay numbers; `readable` turns them to text."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from altcore.data.degradation import AnyData
from altcore.data.names import axis_title as column_title
from altcore.data.shown import tested_stresses
from altcore.failure_times.checks.ranking import PLAUSIBLE_GAP
from altcore.failure_times.checks.ratio_tests import RatioTest
from altcore.inference.fit import Fit
from altcore.inference.groups import GroupComparison
from altcore.inference.limits.methods import BOOTSTRAPS, METHODS
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.results import Estimate
from altcore.models.competing import qualified
from altcore.models.parameters.aliases import spread_name
from altcore.models.parameters.space import usual_aliases
from altcore.models.quantities import life_name
from altcore.report.sentences import limit_texts, place
from altcore.study.answer import Answer, limit_options
from altcore.study.degradation_specs import ScheduleSpec
from altcore.wording import number, percent, probability, sentence_case, share, time_title, with_unit

if TYPE_CHECKING:
    from altcore.inference.bayes.posterior import Posterior


Cell = float | str | None

RANKING_NOTE = (
    f"A model is plausible if it is within {PLAUSIBLE_GAP:g} of the best AICc and gives a life above zero. These "
    "limits are 95% Wald limits, which are quick but rough: quote those of the model that you choose."
)


def _cell_text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float | np.floating):
        return probability(float(value))
    return "–" if value is None else str(value)


def readable(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype(object).map(_cell_text)


def estimate_row(estimate: Estimate, diagnostics: bool = False) -> dict[str, Cell]:
    level = percent(estimate.level)
    heading = "Median" if estimate.method == "credible" else "Estimate"
    row: dict[str, Cell] = {heading: estimate.estimate if estimate.determined else "not determined"}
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


def _with_limits_together(table: pd.DataFrame) -> pd.DataFrame:
    """When rows have limits on different sides, the later side's column would come last."""
    limits = [name for name in table.columns[2:] if name.startswith(("Lower ", "Upper "))]
    first = [*table.columns[:2], *sorted(limits)]
    return table[[*first, *(name for name in table.columns if name not in first)]]


def estimates_table(estimates: Mapping[str, Estimate], heading: str, diagnostics: bool = False) -> pd.DataFrame:
    rows = [{heading: name} | estimate_row(estimate, diagnostics) for name, estimate in estimates.items()]
    table = _with_limits_together(pd.DataFrame(rows))
    if all(estimate.se is None for estimate in estimates.values()):
        return table.drop(columns="Standard error", errors="ignore")
    return table


def predictions(answer: Answer) -> dict[str, Estimate]:
    unit = answer.fit.data.time_unit
    found = {time_title(unit, f"{estimate.name} life"): estimate for estimate in answer.quantiles}
    found |= {time_title(unit, "Mean life"): answer.mean} if answer.mean else {}
    found |= {"Failure rate (FIT)": answer.failure_rate} if answer.failure_rate else {}
    for time, reliability, hazard in zip(answer.analysis.times, answer.reliabilities, answer.hazards):
        found[f"Reliability at {with_unit(time, unit)}"] = reliability
        per_unit = f" (per {unit})" if unit else ""
        found[f"Hazard at {with_unit(time, unit)}{per_unit}"] = hazard
    return found | ({sentence_case(answer.stressed.name): answer.stressed} if answer.stressed else {})


def estimate_text(estimate: Estimate) -> str:
    if not estimate.determined:
        return "not determined"
    return number(estimate.estimate) + (
        f" ({' to '.join(filter(None, limit_texts(estimate)))})" if estimate.lower is not None else ""
    )


def prediction_table(answer: Answer, diagnostics: bool = False) -> pd.DataFrame:
    return estimates_table(predictions(answer), sentence_case(place(answer.fit.use).strip()) or "Quantity", diagnostics)


def _added_terms(fit: Fit) -> list[str]:
    """Squares, interactions and slopes of the spread: the reader wants to see whether each differs from zero."""
    found = []
    for mode, model in fit.model.parts.items():
        found += [qualified(mode, term.name) for term in model.terms if len(term.pieces) > 1]
        found += [qualified(mode, spread_name(term)) for term in model.spread_terms[1:]]
    return found


def telling_names(fit: Fit, names: Sequence[str]) -> list[str]:
    """One name for each free parameter: the most telling of these aliases."""
    space = fit.space
    usual = [alias.name for alias in usual_aliases(space)]
    preferred = [name for name in names if name in usual or " at " in name]
    preferred += [name for name in _added_terms(fit) if name in names]
    once = space.complete([], [space.aliases[name] for name in (*preferred, *names)])
    return [alias.name for alias in sorted(once, key=lambda alias: space.part_of(alias).number)]


def parameter_table(answer: Answer, every_alias: bool = False, diagnostics: bool = False) -> pd.DataFrame:
    """One row for each parameter, in its most telling alias; or one for each alias, under its name in code."""
    space, found = answer.fit.space, answer.parameters
    fixed = {name: estimate.estimate for name, estimate in found.items() if estimate.method == "fixed"}
    names = [name for name in found if name not in fixed]
    if not every_alias:
        names = telling_names(answer.fit, names)
    titles = {name: name if every_alias else space.title(name) for name in (*names, *fixed)}
    table = estimates_table({titles[name]: found[name] for name in names}, "Parameter", diagnostics)
    value = "Median" if answer.fit.is_bayesian else "Estimate"
    held = pd.DataFrame([{"Parameter": f"{titles[name]} (fixed)", value: held_at} for name, held_at in fixed.items()])
    if fixed and not every_alias:
        held = held.drop_duplicates("Parameter")
    table = pd.concat([table, held], ignore_index=True)
    if every_alias:
        table.insert(1, "Meaning", [space.aliases[name].meaning for name in (*names, *fixed)])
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


def levels_table(data: AnyData) -> pd.DataFrame:
    table = data.summary().rename(columns=str.capitalize)
    return table.rename(columns={"Last time": time_title(data.time_unit, "Longest time")})


def schedule_table(schedule: ScheduleSpec, unit: str) -> pd.DataFrame:
    return pd.DataFrame(
        {column_title(name): value for name, value in row.stress.items()}
        | {"Units": row.units, time_title(unit, "Read at"): ", ".join(f"{time:.10g}" for time in row.times)}
        for row in schedule.rows
    )


def numeric_columns(frame: pd.DataFrame) -> list[bool]:
    """Which columns to align on the right: all but the first whose cells mostly begin like a number."""
    found = []
    for position, cells in enumerate(frame.head(50).to_numpy(dtype=object).T):
        texts = list(map(_cell_text, cells))
        numbers = [text for text in texts if re.match(r"[-–+<\d∞]|open|under|over", text)]
        found.append(position > 0 and 2 * len(numbers) > len(texts) and max(map(len, texts)) < 36)
    return found


def level_table(answer: Answer) -> pd.DataFrame:
    """The first percentile at each tested stress, and its acceleration over use."""
    fit, rows = answer.fit, []
    options = limit_options(fit, answer.analysis)
    for label, at in tested_stresses(fit.data.ages, list(fit.model.stresses)).items():
        life = estimate_row(fit.quantile(answer.analysis.quantiles[0], at, **options))
        row: dict[str, Cell] = {"Stress": label}
        row |= {name: cell for name, cell in life.items() if name not in ("Standard error", "Mean", "SD")}
        if fit.use is not None and at:
            factor = fit.acceleration_factor(at, None, answer.analysis.quantiles[0], **options)
            row["Acceleration factor"] = factor.estimate if factor.determined else "not determined"
            row["Its limits"] = " to ".join(filter(None, limit_texts(factor)))
        rows.append(row)
    return pd.DataFrame(rows)


def comparison_table(estimates: Mapping[str, Estimate]) -> pd.DataFrame:
    """One quantity by each interval method."""
    table = estimates_table({METHODS[method]: estimate for method, estimate in estimates.items()}, "Method").drop(
        columns="Standard error", errors="ignore"
    )
    return table.assign(
        **{"Failed refits": [e.failed_refits if method in BOOTSTRAPS else "" for method, e in estimates.items()]}
    )


def _in_words(prior: str) -> str:
    stated = re.fullmatch(r"between\(([^,]+), ([^,]+), ([^,]+)\)", prior)
    return f"{stated[1]} to {stated[2]}, with {percent(float(stated[3]))} probability" if stated else prior


def prior_table(posterior: "Posterior") -> pd.DataFrame:
    joint_prior = posterior.joint_prior
    table = joint_prior.to_frame()
    table["parameter"] = [joint_prior.title(marginal) for marginal in joint_prior.marginals]
    table["prior"] = [_in_words(text) for text in table["prior"]]
    table["prior"] += table["default"].map({True: " (default)", False: ""})
    return (
        table.drop(columns=["meaning", "default"])
        .rename(columns={"parameter": "prior on"})
        .rename(columns=str.capitalize)
    )


def ranking_table(ranking: pd.DataFrame, columns: Sequence[str], life_title: str) -> pd.DataFrame:
    titles = {"aicc": "AICc", "life": life_title, "lower": "Lower 95%", "upper": "Upper 95%"}
    return ranking[list(columns)].rename(columns=lambda name: titles.get(name, name.capitalize()))


def fit_table(fit: MaximumLikelihood) -> pd.DataFrame:
    figures = {"Log-likelihood": fit.loglik, "AICc": fit.aicc, "BIC": fit.bic}
    return pd.DataFrame(
        [{name: f"{value:.3f}" for name, value in figures.items()} | {"Free parameters": fit.space.size}]
    )


def _reading_of(test: RatioTest) -> str:
    if test.p_value is None:
        return "Not tested."
    return "The data contradict it." if test.p_value < 0.05 else "No evidence against it."


def ratio_table(tests: Sequence[RatioTest]) -> pd.DataFrame:
    rows = [
        (test.hypothesis, test.statistic, test.df, test.p_value, f"{_reading_of(test)} {test.note}".strip())
        for test in tests
    ]
    return pd.DataFrame(rows, columns=["Hypothesis", "Ratio statistic", "df", "p-value", "Reading"], dtype=object)
