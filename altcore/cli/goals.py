"""The flags for a requirement, and for what makes one stop the best."""

import argparse
from typing import Any

from altcore.cli.arguments import finite
from altcore.cli.parser import Options, Parser
from altcore.data.durations import split_duration
from altcore.errors import InputError
from altcore.inference.verdict import LifeRequirement
from altcore.study.plan_specs import Goal
from altcore.study.specs import RequirementSpec

_SPENDING = ("unit", "hour", "failure", "day")


def time_text(text: str) -> str:
    try:
        split_duration(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error).removesuffix(".")) from None
    return text


def add_requirement(parser: Parser) -> None:
    group = parser.add_argument_group("requirement", "For 99% reliable at 5 years: --quantile 0.01 --requirement 5y.")
    group.add_argument(
        "--requirement",
        type=time_text,
        metavar="T",
        help="the least first percentile: 87600, or 10y; or the greatest rate: 50FIT",
    )
    group.add_argument("--confidence", type=finite, default=0.9, metavar="C", help="default: 0.9")


def requirement(options: Options, fraction: float) -> RequirementSpec | None:
    if options.requirement is None:
        return None
    life, unit = split_duration(options.requirement)
    LifeRequirement(life, options.confidence)
    return RequirementSpec(life=life, unit=unit, fraction=fraction, confidence=options.confidence)


def add_goals(parser: Parser) -> None:
    group = parser.add_argument_group("the best stop", "Give one target, a budget, or what the result is worth.")
    group.add_argument("--target-chance", type=finite, metavar="P", help="the earliest stop with this chance of a pass")
    group.add_argument("--chance-of", choices=("pass", "verdict"), default="pass", help="'verdict' counts a fail too")
    group.add_argument("--target-factor", type=finite, metavar="F", help="95%% limits within this factor")
    group.add_argument("--target-variance", type=finite)
    group.add_argument("--budget-time", type=finite)
    group.add_argument("--budget-money", type=finite)
    for name in (*_SPENDING, "variance"):
        group.add_argument(f"--cost-per-{name}", type=finite, default=0.0, metavar="COST")
    group.add_argument("--worth-of-verdict", type=finite, default=0.0, metavar="MONEY")
    group.add_argument("--worth-of-halving", type=finite, default=0.0, metavar="MONEY", help="of the limits' width")
    group.add_argument("--time-scale", action="store_true", help="the variance of the percentile, not of its log")
    group.add_argument("--tests", type=int, help="how many to simulate (default: a few seconds' worth)")
    group.add_argument("--typical", action="store_true", help="let the goal go by the typical test, not the mean")


def question(options: Options) -> Goal | None:
    asked: dict[Goal, bool] = {
        "chance": options.target_chance is not None,
        "factor": options.target_factor is not None,
        "target": options.target_variance is not None,
        "budget": (options.budget_time, options.budget_money) != (None, None),
        "cost": bool(options.cost_per_variance or options.worth_of_verdict or options.worth_of_halving),
    }
    given = [name for name, is_given in asked.items() if is_given]
    if len(given) > 1:
        raise InputError(
            "The optimum needs one price, and several are given. Keep one target, the budget or the worth."
        )
    return given[0] if given else None


def settings(options: Options) -> dict[str, Any]:
    """The fields that both kinds of search have."""
    if options.requirement is None and (options.target_chance is not None or options.worth_of_verdict):
        raise InputError("The chance of a pass or a fail needs a requirement. Add --requirement.")
    if options.target_chance is not None and not 0 < options.target_chance < 1:
        raise InputError(f"--target-chance is {options.target_chance:g}. Give one between 0 and 1, such as 0.8.")
    costs = {f"per_{name}": getattr(options, f"cost_per_{name}") for name in (*_SPENDING, "variance")}
    costs |= {"per_verdict": options.worth_of_verdict, "per_halving": options.worth_of_halving}
    same = (
        "target_chance",
        "target_factor",
        "target_variance",
        "budget_time",
        "budget_money",
        "tests",
        "typical",
        "seed",
    )
    found = {name: getattr(options, name) for name in same}
    found |= {"question": question(options), "outcome": options.chance_of, "log_scale": not options.time_scale}
    return found | {"costs": {name: cost for name, cost in costs.items() if cost}, "requested": True}
