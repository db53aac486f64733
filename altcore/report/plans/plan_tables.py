"""Plans, stopping times and simulations as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from altcore.estimator_trials.experiment import STUDY_METHODS
from altcore.planning.demonstration import FAILURES_ALLOWED, Demonstration, other_sizes
from altcore.planning.plan import Plan
from altcore.planning.planner import DESIGNS
from altcore.planning.stopping.surface import Surface
from altcore.plots.simulation import MEASURES
from altcore.plots.stopping import axis_title, setting_title
from altcore.wording import counted, number, rounded_up, share, time_title


def plan_table(plan: Plan, unit: str) -> pd.DataFrame:
    rows = [
        {"Stress": level.label}
        | ({time_title(unit, "From time"): level.start} if plan.change_times else {})
        | {
            "Units": level.units,
            "Chance of failing": f"{level.failure_probability:.1%}",
            "Expected failures": round(level.expected_failures, 1),
        }
        | {"Chance of no failure": f"{level.chance_of_none:.1%}" if level.chance_of_none >= 0.001 else "under 0.1%"}
        for level in plan.levels
    ]
    table = pd.DataFrame(rows)
    if len(set(ends := [rule.time for rule in plan.design.scheme.rules])) > 1 and len(ends) == len(table):
        table.insert(2, time_title(unit, "Duration"), ends)
    if plan.problem.laboratory.is_limited and plan.chambers:
        table.insert(0, "Chamber", [f"{each[0]}{f' to {each[-1]}' * (len(each) > 1)}" for each in plan.chambers])
    return table


def demonstrations_table(test: Demonstration, unit: str) -> pd.DataFrame:
    """The duration that each number of units needs, rounded up."""
    durations = other_sizes(test).map(lambda time: rounded_up(time, 4 if time >= 1000 else 3))
    titles = {allowed: time_title(unit, f"{counted(allowed, 'failure')} allowed") for allowed in FAILURES_ALLOWED}
    return durations.rename(columns=titles).rename_axis("Units").reset_index()


def plan_title(name: str) -> str:
    return DESIGNS.get(name, "Your own plan")


def plans_table(plans: Sequence[Plan]) -> pd.DataFrame:
    def levels(plan: Plan) -> str:
        rounded = [level.label for level in plan.levels]
        return (
            " → ".join(rounded)
            if plan.change_times
            else "; ".join(f"{level.units} at {at}" for level, at in zip(plan.levels, rounded))
        )

    best = min(plans, key=lambda plan: plan.score)
    rows = [
        (plan_title(plan.name), levels(plan), number(plan.typical.precision_factor, 3), f"{plan.efficiency(best):.0%}")
        for plan in plans
    ]
    return pd.DataFrame(rows, columns=["Plan", "Units and stresses", "Precision factor", "Efficiency"])


def candidates_table(surface: Surface, labels: Sequence[str]) -> pd.DataFrame:
    table, unit = surface.table, surface.time_unit
    shown: dict[str, pd.Series | list[str]] = {
        setting_title(name, unit, labels) if len(surface.settings) > 1 else axis_title(surface): table[name]
        for name in surface.settings
    }
    if any(name.startswith("failures") for name in surface.settings):
        shown[time_title(unit, "Expected duration")] = table["expected_duration"]
    if not surface.is_by_theory:
        shown["Expected failures"] = table["expected_failures"].round(1)
    if surface.log_scale:
        for name, title in (("typical_factor", "Typical factor"), ("unlucky_factor", "Unlucky factor")):
            shown[title] = [number(factor, 3) if factor < 1000 else "over 1,000" for factor in table[name]]
    if surface.life_requirement:
        for name, title in (("chance_of_pass", "Chance of passing"), ("chance_of_fail", "Chance of failing")):
            shown[title] = ["–" if np.isnan(value) else share(value) for value in table[name]]
    variances = zip(table["expected_variance"], table["mc_error"])
    return pd.DataFrame(
        shown | {"Mean variance": [f"{number(value, 3)} ± {number(error, 2)}" for value, error in variances]}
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
