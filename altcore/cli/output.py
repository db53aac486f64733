"""Printing results, and writing files."""

import json
import os
import textwrap
from typing import Any

from altcore.cli.arguments import Options, Parser
from altcore.errors import InputError
from altcore.inference.results import plain
from altcore.report.sections import Section, sections
from altcore.report.tables import readable
from altcore.study.outputs import check_replaceable, write_output
from altcore.study.run import Results

_INPUTS = ("data", "profile", "study", "mission")
_OUTPUTS = ("report", "save", "draws", "script", "csv", "run_sheet")


def add_files(parser: Parser, save: bool = True) -> None:
    parser.add_argument("--report", metavar="FILE", help="write an HTML report")
    for flag in ("--title", "--author", "--notes"):
        parser.add_argument(flag, help="for the report")
    if save:
        parser.add_argument("--save", metavar="FILE", help="save the study, for the app or 'altcore run'")


def _is_same_file(first: str, second: str) -> bool:
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return os.path.abspath(first) == os.path.abspath(second)


def refuse_clashes(options: Options) -> None:
    """Before any work is done: no output may be an input, or another output."""
    inputs = [name for name in _INPUTS if not (name == "data" and options.command == "simulate")]
    taken = {name: path for name in inputs if (path := getattr(options, name, None))}
    for name in (name for name in (*_OUTPUTS, "data") if name not in inputs):
        if not (path := getattr(options, name, None)) or (os.path.exists(path) and not os.path.isfile(path)):
            continue
        if other := next((other for other in taken if _is_same_file(path, taken[other])), None):
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} would replace '{taken[other]}', the {other} file. Choose another name.")
        taken[name] = path


def write(files: dict[str, bytes]) -> None:
    """None is written if any would destroy data or a study."""
    for path, content in files.items():
        check_replaceable(path, content)
    for path, content in files.items():
        write_output(path, content)


def _print(section: Section) -> None:
    print(f"{section.title}\n{'-' * len(section.title)}")
    for line in section.lead:
        print(line)
    warnings = [f"Warning ({warning.code}): {warning.message}" for warning in section.warnings]
    for line in filter(None, [*warnings, section.subject, *section.notes]):
        print(textwrap.fill(line, 110, subsequent_indent="  "))
    for frame in section.tables.values():
        print(f"\n{readable(frame).to_string(index=False)}")
    print()


def finish(options: Options, results: Results, document: dict[str, Any], extra: list[Section] | None = None) -> None:
    """Files first, so that a refusal leaves nothing on stdout."""
    for name in ("title", "author", "notes"):
        setattr(results.study, name, getattr(options, name) or getattr(results.study, name))
    files = {options.save: results.study.to_bytes()} if getattr(options, "save", None) else {}
    if options.report:
        from altcore.report.html import report_html

        files[options.report] = report_html(results).encode()
    write(files)
    if options.json:
        print(json.dumps(plain(document), indent=2, allow_nan=False))
        return
    for section in [*sections(results), *(extra or [])]:
        _print(section)
