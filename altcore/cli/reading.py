"""The flags that say how to read a data file, and the study that the file and the model's flags make."""

from argparse import BooleanOptionalAction
from pathlib import Path

from altcore.cli.arguments import add_pairs, add_table_arguments, finite, table_answers
from altcore.cli.parser import Options, Parser
from altcore.data.degradation import AnyData
from altcore.data.names import find_name, split_unit
from altcore.data.reading import profiles
from altcore.data.reading.columns.headers import ROLES, is_identifier, role_of
from altcore.data.reading.columns.status import ANSWERS
from altcore.data.reading.files.hidden import HIDDEN_ROWS
from altcore.data.reading.layouts import measured
from altcore.data.reading.layouts.catalogue import LAYOUTS
from altcore.data.reading.layouts.read_outs import KINDS
from altcore.data.reading.read import read_table, within
from altcore.models.relations import FACTOR, relation_named
from altcore.study.reading_specs import ReadingSpec, TableSpec
from altcore.study.specs import DataSpec, SchemeSpec
from altcore.wording import printable

_NAMING_STRESSES = (
    *("stress", "use", "reference", "fix", "prior", "sign", "square", "spread_on"),
    *("highest", "lowest", "low", "stress_step", "group", "use_corner"),
)


def add_arguments(parser: Parser) -> None:
    group = parser.add_argument_group("reading the file", "Needed only where altcore asks, or guesses wrongly.")
    group.add_argument("--profile", metavar="FILE", help="the stress profile of a step or ramp test")
    group.add_argument("--leave-out", action="append", default=[], metavar="LEVEL", help="by its label, or its stress")
    layouts = [*LAYOUTS, *measured.LAYOUTS]
    group.add_argument("--layout", choices=layouts, metavar="NAME", help=f"one of: {', '.join(layouts)}")
    group.add_argument("--failed-code", metavar="CODE", help="the status code that means failed")
    add_pairs(group, "--column", "COLUMN", f"the column for a role: {', '.join(ROLES)}")
    group.add_argument("--ignore", action="append", default=[], metavar="COLUMN", help="a column that doesn't matter")
    add_pairs(group, "--status", "MEANING", f"what a status word or code means: {', '.join(ANSWERS)}")
    group.add_argument("--read-outs", choices=KINDS, help="what the failures at each read-out are")
    group.add_argument("--sample-size", type=int, metavar="N", help="the units in each sample of a read-out table")
    group.add_argument("--at-stop", choices=("survived", "failed"), help="units with no status, at the stop time")
    group.add_argument("--each-mode", action=BooleanOptionalAction, help="each unit has a row for every failure mode")
    group.add_argument("--ran-for", type=finite, metavar="TIME", help="the time of survivors that have none")
    group.add_argument("--time-factor", type=finite, metavar="FACTOR", help="what the file's times are multiplied by")
    group.add_argument("--hidden-rows", choices=HIDDEN_ROWS, help="what becomes of a sheet's hidden rows")
    add_table_arguments(group, "profile", profiles.LAYOUTS)
    add_pairs(group, "--unit", "UNIT", "a stress column's unit, such as C, K or F")
    for flag in ("--time-unit", "--sheet", "--encoding", "--separator"):
        group.add_argument(flag)
    group.add_argument("--header-row", type=int, help="its number in the file; 0 for none")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK")
    group.add_argument("--date-order", choices=("day-first", "month-first"))
    group.add_argument("--start-end", choices=("interval", "elapsed"))


def _level_label(data: AnyData, given: str) -> str:
    """`220` stands for `220 °C`."""
    matching = [level.label for level in data.levels if given in (level.label, *level.label.split())]
    return matching[0] if len(matching) == 1 else given


def _follow_corrected_units(options: Options, corrected: dict[str, str]) -> None:
    """In every flag, a header whose unit `--unit` corrected stands for the column in its right unit."""

    def renamed(given: object) -> object:
        if isinstance(given, dict):
            return {corrected.get(name, name): value for name, value in given.items()}
        return [renamed(each) for each in given] if isinstance(given, list) else corrected.get(str(given), given)

    for flag in _NAMING_STRESSES:
        if corrected and hasattr(options, flag):
            setattr(options, flag, renamed(getattr(options, flag)))


def read(options: Options, scheme: SchemeSpec | None = None) -> tuple[DataSpec, AnyData]:
    """A stress in `options` that is named without its unit takes the one in the file."""
    table = read_table(options.data, options.sheet, options.encoding, options.separator, options.header_row)
    profile = None
    if options.profile or options.profile_sheet:
        with within("profile", "profile_"):
            profile = TableSpec.of(read_table(options.profile or options.data, options.profile_sheet))
    factors = [name for name, kind in options.stress.items() if relation_named(kind).name == FACTOR]
    reading = ReadingSpec(
        columns=options.column,
        units=options.unit,
        failed_code=options.failed_code,
        decimal=options.decimal,
        date_order=options.date_order,
        start_end=options.start_end,
        time_unit=options.time_unit,
        ignore=options.ignore,
        statuses=options.status,
        read_outs=options.read_outs,
        sample_size=options.sample_size,
        at_stop=options.at_stop,
        groups=[name for name in factors if find_name(name, table.columns)],
        each_mode=options.each_mode,
        layout=options.layout,
        time_factor=options.time_factor,
        ran_for=options.ran_for,
        hidden_rows=options.hidden_rows,
        test=getattr(options, "test", None),
    )
    spec = DataSpec(
        name=printable(Path(options.data).name),
        table=TableSpec.of(table),
        reading=reading,
        profile=profile,
        profile_reading=ReadingSpec(**table_answers(options, "profile")),
        scheme=scheme,
    )
    # A scheme's levels, and a stress with a name like "batch", need the stresses named.
    if options.stress and (scheme or any(is_identifier(name) or role_of(name) for name in options.stress)):
        spec.reading.stresses = list(options.stress)
    listed, account = spec.read()
    spec.settle(account)
    data = spec.with_scheme(listed)
    spec.left_out = [_level_label(data, given) for given in options.leave_out]
    data = data.without_levels(spec.left_out) if spec.left_out else data
    _follow_corrected_units(options, dict(data.ages.corrected))
    named = {name: name if split_unit(name)[1] else data.ages.find_stress(name) for name in options.stress}
    options.stress = {named[name]: kind for name, kind in options.stress.items()}
    return spec, data
