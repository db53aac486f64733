"""Flags that several commands share, and how their values are read."""

import argparse
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

from altcore.cli.parser import FlagGroup, Options, Parser
from altcore.data.names import Value, find_name, group_name, stress_number, stress_or_group
from altcore.data.reading import missions
from altcore.data.reading.account import settled
from altcore.data.reading.answers import Reading
from altcore.data.reading.columns.bins import BINS
from altcore.data.reading.files.hidden import HIDDEN_ROWS
from altcore.data.reading.missions import read_mission_table
from altcore.data.reading.read import read_table, within
from altcore.data.scheme import KINDS
from altcore.errors import InputError
from altcore.models.distributions import DISTRIBUTIONS, distribution_named
from altcore.models.laws import LAWS, law_named
from altcore.models.model import Model
from altcore.models.relations import FACTOR, RELATIONS, relation_named
from altcore.study.model_spec import UNAFFECTED, ModelSpec, ModeSpec
from altcore.study.specs import DesignSpec, MissionSpec, SchemeSpec, Stresses

T = TypeVar("T")


def finite(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a finite number")


def whole_numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of whole numbers such as 5,0,3") from None


def numbers(text: str) -> list[float]:
    return [finite(part) for part in text.split(",")]


def _stress(text: str) -> Value:
    try:
        value = stress_or_group("the stress", text)
    except InputError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number, or a group's name") from None
    return value if isinstance(value, str) else finite(str(value))


def _pair(value: Callable[[str], T], is_prior: bool = False) -> Callable[[str], tuple[str, T]]:
    def read(text: str) -> tuple[str, T]:
        # A column's name may hold '=', and so may a prior's bounds.
        end = text.rfind("(") if is_prior and text.endswith(")") else None
        split = text.rfind("=", 0, end)
        if split < 1:
            raise argparse.ArgumentTypeError(f"'{text}' is not of the form NAME=VALUE")
        return text[:split].strip(), value(text[split + 1 :].strip())

    return read


class _Collect(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, options: Options, pair: Any, flag: str | None = None) -> None:
        given = getattr(options, self.dest)
        if pair[0] in given:
            raise argparse.ArgumentError(self, f"{pair[0]} is given twice")
        setattr(options, self.dest, {**given, pair[0]: pair[1]})


def add_pairs(parser: FlagGroup, flag: str, kind: str, text: str) -> None:
    """A repeatable NAME=VALUE flag. `kind` is NUMBER, STRESS, PRIOR or any other word for text."""
    readers: dict[str, Callable[[str], Value]] = {"NUMBER": finite, "STRESS": _stress}
    read = _pair(readers.get(kind, str), is_prior=kind == "PRIOR")
    parser.add_argument(flag, type=read, action=_Collect, default={}, metavar=f"NAME={kind}", help=f"{text}; repeats")


def _add_names(parser: FlagGroup, flag: str, text: str) -> None:
    parser.add_argument(flag, action="append", default=[], metavar="NAME", help=f"{text}; repeats")


def settings(text: str) -> Stresses:
    """Names and values from text such as `temperature_C=95,units=212`."""
    return dict(map(_pair(_stress), text.split(",")))


def add_model(parser: Parser) -> None:
    group = parser.add_argument_group("model")
    group.add_argument(
        "--distribution", default="weibull", help=f"one of {', '.join(DISTRIBUTIONS)} (default: weibull)"
    )
    add_pairs(group, "--stress", "RELATION", f"a stress and its relation: {', '.join(RELATIONS)}")
    add_pairs(group, "--use", "STRESS", "a stress at use")
    group.add_argument("--law", help=f"a named model, which finds its stresses in the data: {', '.join(LAWS)}")
    group.add_argument("--mission", metavar="FILE", help="use that varies: stresses, and a column share or duration")
    group.add_argument("--fleet", action="store_true", help="the mission's shares are of units, not of time")
    answers = parser.add_argument_group("reading the mission", "As the flags for the data file.")
    add_table_arguments(answers, "mission", missions.LAYOUTS)
    answers.add_argument("--mission-bins", choices=BINS, help="the stress that stands for a bin such as 20-40")
    answers.add_argument("--mission-decimal", choices=(".", ","), metavar="MARK")
    answers.add_argument("--mission-date-order", choices=("day-first", "month-first"))
    answers.add_argument("--mission-hidden-rows", choices=HIDDEN_ROWS)
    add_pairs(answers, "--mission-unit", "UNIT", "a stress column's unit")
    group.add_argument("--acts-on", default="scale", help="scale (default), hazard or a parameter's name")
    add_pairs(group, "--fix", "NUMBER", "hold a parameter at a value")
    group.add_argument("--interaction", action="append", default=[], metavar="A:B", help="a pair of stresses; repeats")
    add_pairs(group, "--sign", "SIGN", "keep a slope positive or negative")
    add_pairs(group, "--reference", "STRESS", "the stress that C and at_reference refer to")
    add_pairs(group, "--prior", "PRIOR", "such as 'shape=gamma(2,1)' or 'activation_energy=between(0.6,0.8)'")
    group.add_argument("--seed", type=int, default=0, help="for every random result (default: 0)")
    group = parser.add_argument_group("richer models", "A mode's parameter is named like Turn.activation_energy.")
    _add_names(group, "--square", "curve the relation in this stress")
    _add_names(group, "--spread-on", "let the spread change with this stress or factor")
    group.add_argument("--defective", action="store_true", help="only a weak fraction p of the units can fail")
    add_pairs(group, "--mode", "DISTRIBUTION", "a failure mode that competes with the others")
    add_pairs(group, "--mode-stress", "RELATION", f"one mode's own relation, as in Turn.voltage_V={UNAFFECTED}")
    add_pairs(group, "--merge-mode", "OTHER", "count a mode's failures as another's")
    _add_names(group, "--bound-mode", "bound life over any slope that this mode may have")


def add_table_arguments(group: FlagGroup, table: str, layouts: Iterable[str]) -> None:
    """For the `table` of a profile or a mission."""
    group.add_argument(f"--{table}-layout", choices=list(layouts))
    add_pairs(group, f"--{table}-column", "COLUMN", f"the {table}'s column for a role")
    group.add_argument(f"--{table}-ignore", action="append", default=[], metavar="COLUMN")
    group.add_argument(f"--{table}-sheet", metavar="SHEET")


def table_answers(options: Options, table: str) -> dict[str, Any]:
    flags = {"layout": "layout", "columns": "column", "ignore": "ignore"}
    return {keyword: getattr(options, f"{table}_{flag}") for keyword, flag in flags.items()}


def mission_spec(options: Options, time_unit: str) -> MissionSpec | None:
    if options.mission is None:
        if options.fleet:
            raise InputError("--fleet says how to read a mission. Add --mission FILE.")
        return None
    factors = [name for name, kind in options.stress.items() if relation_named(kind).name == FACTOR]
    if not all(find_name(name, factors) for name in options.use):
        raise InputError(
            "--mission takes the place of --use. Give every stress a column in the mission, and drop --use."
        )
    answers = table_answers(options, "mission") | {"bins": options.mission_bins, "units": options.mission_unit}
    answers |= {"decimal": options.mission_decimal, "date_order": options.mission_date_order}
    answers |= {"hidden_rows": options.mission_hidden_rows}
    with within("mission", "mission_", shared=()):
        read = partial(read_mission_table, read_table(options.mission, options.mission_sheet), options.fleet)
        return MissionSpec.of(settled(read, Reading(time_unit=time_unit, **answers))[0])


def _modes(options: Options) -> dict[str, ModeSpec]:
    if not options.mode and (options.mode_stress or options.merge_mode or options.bound_mode):
        raise InputError("That flag is for failure modes that compete. Give each as --mode NAME=DISTRIBUTION.")
    modes = {name: ModeSpec(distribution=distribution_named(kind).name) for name, kind in options.mode.items()}
    for name, kind in options.mode_stress.items():
        mode, _, given = name.rpartition(".")
        if mode not in modes or not (stress := find_name(given, options.stress)):
            raise InputError(f"--mode-stress {name} must name a --mode and a --stress, as in Turn.temperature_C.")
        modes[mode].relations[stress] = kind if kind == UNAFFECTED else relation_named(kind).name
    return modes


def _stress_names(given: Iterable[str], options: Options) -> list[str]:
    if unknown := [name for name in given if not find_name(name, options.stress)]:
        raise InputError(f"The model has no stress '{unknown[0]}'. Give it as --stress {unknown[0]}=RELATION too.")
    return [find_name(name, options.stress) or name for name in given]


def model_spec(options: Options, columns: Iterable[str] = ()) -> ModelSpec:
    """`columns` are the stresses among which a named model looks for its own."""
    if options.law:
        factors = {name: kind for name, kind in options.stress.items() if relation_named(kind).name == FACTOR}
        offered = [name for name in options.stress if name not in factors] or columns or options.use
        named = Model.by_name(options.law, [name for name in offered if name not in factors])
        options.stress = {name: options.stress.get(name, kind) for name, kind in named.stresses.items()} | factors
    return ModelSpec(
        law=law_named(options.law).name if options.law else "",
        distribution=distribution_named(options.distribution).name,
        stresses={name: relation_named(kind).name for name, kind in options.stress.items()},
        acts_on=options.acts_on,
        fixed=options.fix,
        interactions=[_stress_names(pair.split(":"), options) for pair in options.interaction],
        squares=_stress_names(options.square, options),
        spread_on=_stress_names(options.spread_on, options),
        defective=options.defective,
        modes=_modes(options),
        merged=options.merge_mode,
        bounded=options.bound_mode,
        signs=options.sign,
        reference=options.reference,
    )


def in_model_terms(stress: Stresses, model: ModelSpec) -> Stresses:
    """Under the model's names and units; an unknown name is left for the model to refuse."""
    built, found = model.build(), {}
    for given, value in stress.items():
        name = find_name(given, model.stresses) or given
        found[name] = group_name(value) if name in built.factors else built.converted(value, given, name)
    return found


def add_scheme(parser: Parser, default: str) -> FlagGroup:
    group = parser.add_argument_group(
        "censoring scheme", "A list has one value for all levels, or one for each in rising order."
    )
    group.add_argument("--scheme", choices=KINDS, help=f"default: {default}")
    group.add_argument("--stop-time", type=numbers, default=[], metavar="T,...")
    group.add_argument("--stop-failures", type=whole_numbers, default=[], metavar="R,...")
    group.add_argument(
        "--removals", type=whole_numbers, action="append", default=[], metavar="R1,R2,...", help="once for each level"
    )
    group.add_argument("--inspect-at", type=numbers, default=[], metavar="T1,T2,...")
    group.add_argument("--overall", action="store_true", help="count failures over all units together")
    return group


def scheme_spec(options: Options, units: list[int]) -> SchemeSpec | None:
    if options.scheme is None:
        if options.stop_time or options.stop_failures or options.removals or options.inspect_at or units:
            raise InputError("The scheme's settings are given without its kind. Add --scheme.")
        return None
    return SchemeSpec(
        kind=options.scheme,
        overall=options.overall,
        times=options.stop_time,
        failures=options.stop_failures,
        removals=options.removals,
        inspections=options.inspect_at,
        units=units,
    )


def add_groups(parser: FlagGroup) -> None:
    parser.add_argument(
        "--group",
        type=settings,
        action="append",
        default=[],
        metavar="NAME=STRESS,units=N",
        help="a level and its units, with entry=AGE if they are not new, or its own duration=T; repeats",
    )
    parser.add_argument(
        "--change-time",
        type=numbers,
        default=[],
        metavar="T,...",
        help="all units step through the groups' stresses at these times",
    )


def design_spec(groups: list[Stresses], change_times: list[float], total: int | None) -> DesignSpec:
    """Groups without units share the total evenly."""
    levels = [
        {name: value for name, value in group.items() if name not in ("units", "entry", "duration")} for group in groups
    ]
    units = [stress_number("units", group["units"]) for group in groups if "units" in group]
    entry = [stress_number("entry", group.get("entry", 0.0)) for group in groups[: 1 if change_times else None]]
    if total is not None and not units:
        each, left_over = divmod(total, len(levels))
        shared = [each + 1] * left_over + [each] * (len(levels) - left_over)
        units += [total] if change_times else shared
    if not units or any(count != int(count) for count in units):
        raise InputError("Give a whole number of units: --units for the total, or units=N in each --group.")
    return DesignSpec(
        levels=levels,
        units=[int(count) for count in units],
        change_times=change_times,
        entry=entry if any(entry) else [],
        durations=[stress_number("duration", group["duration"]) for group in groups if "duration" in group],
    )
