"""The flags of `altcore fit` that are for measurements."""

import argparse

from altcore.cli.arguments import finite
from altcore.cli.parser import Options, Parser
from altcore.data.degradation import AnyData
from altcore.data.reading.degradation import ANY_LAYOUT, TESTS
from altcore.degradation.model import DIRECTIONS, ERRORS, RESPONSES
from altcore.errors import InputError
from altcore.study.degradation_specs import PathSpec
from altcore.study.model_spec import ModelSpec

_FITTED = ("fit", "fitted", "free", "none")
_OF_A_PATH = ("direction", "response", "power", "error", "start", "test", "pseudo_failures")
_OF_LIVES = ("mode", "spread_on", "defective", "loo")


def _threshold(text: str) -> float | str:
    value = finite(text.strip().removesuffix("%"))
    return text if text.strip().endswith("%") else value


def _power(text: str) -> float | str:
    try:
        return "fit" if text.casefold() in _FITTED else finite(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number, or 'fit'") from None


def add_arguments(parser: Parser) -> None:
    group = parser.add_argument_group("degradation", "For a file of measurements. Passing the threshold is failure.")
    group.add_argument(
        "--threshold", type=_threshold, metavar="D", help="a value, or a share of the start such as 70%%"
    )
    group.add_argument("--direction", choices=DIRECTIONS, help="default: as the readings go")
    group.add_argument("--response", choices=RESPONSES, help="what follows the path: the value (default) or its log")
    group.add_argument("--power", type=_power, metavar="Q", help="of time (default: 1), or 'fit'")
    group.add_argument("--error", choices=ERRORS, help="the scatter in a destructive test (default: normal)")
    group.add_argument("--start", type=finite, metavar="VALUE", help="the value at time 0, if it is so by definition")
    group.add_argument("--test", choices=TESTS, help="where the file leaves that open")
    group.add_argument("--pseudo-failures", metavar="FILE", help="write each unit's pseudo-failure time as CSV")


def check(options: Options) -> None:
    """A threshold says that the file holds measurements."""
    given = [name for name in _OF_A_PATH if getattr(options, name) is not None]
    if options.threshold is None and given:
        raise InputError(f"--{given[0].replace('_', '-')} is for a degradation test. Add --threshold.")
    if options.threshold is None:
        return
    given = [name for name in _OF_LIVES if getattr(options, name)]
    given += ["distribution"] * (options.distribution != "weibull") + ["acts_on"] * (options.acts_on != "scale")
    if given:
        raise InputError(f"--{given[0].replace('_', '-')} is for failure times. Drop it, or --threshold.")
    options.layout = options.layout or ANY_LAYOUT


def path_spec(options: Options, data: AnyData) -> PathSpec | None:
    suggested = ModelSpec.suggested(data).path
    if (suggested is None) != (options.threshold is None):
        raise InputError(
            "The file holds measurements, whose times are not lives. Add --threshold: the value at which a unit has "
            "failed."
            if suggested
            else "--threshold is for measurements, and this layout is one of lives. Drop one."
        )
    if suggested is None:
        return None
    given = {name: value for name in ("response", "error", "start") if (value := getattr(options, name)) is not None}
    power = {None: 1.0, "fit": None}.get(options.power, options.power)
    return PathSpec.stating(options.threshold, direction=options.direction or suggested.direction, power=power, **given)
