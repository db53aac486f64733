"""Printing results, and writing files."""

import json
import os
from collections.abc import Sequence

from altcore.cli.parser import Options, Parser
from altcore.errors import InputError
from altcore.inference.results import Document, plain
from altcore.report.section import Section
from altcore.report.sections import sections
from altcore.study.results import Results
from altcore.study.saving.outputs import check_replaceable, write_output

_INPUTS = ("data", "profile", "study", "mission")
_OUTPUTS = ("report", "save", "draws", "script", "csv", "run_sheet", "pseudo_failures")


def add_files(parser: Parser) -> None:
    parser.add_argument("--report", metavar="FILE", help="write an HTML report")
    for flag in ("--title", "--author", "--notes"):
        parser.add_argument(flag, help="for the report")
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
        others = [other for other in taken if (name, other) != ("save", "study")]  # an update is saved in its place
        if other := next((other for other in others if _is_same_file(path, taken[other])), None):
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} would replace '{taken[other]}', the {other} file. Choose another name.")
        taken[name] = path


def write(files: dict[str, bytes]) -> None:
    """Writes the files; or none of them, if any would destroy data or a study."""
    for path, content in files.items():
        check_replaceable(path, content)
    for path, content in files.items():
        write_output(path, content)


def _as_text(found: list[Section]) -> str:
    """The first section has no title, so that the answer is the first line."""
    first, *later = found or [Section("", notes=["The study has no prediction or plan yet."])]
    titled = [f"{section.title}\n{'-' * len(section.title)}\n{section.text()}" for section in later]
    return "\n\n".join([first.text(), *titled]) + "\n"


def finish(options: Options, results: Results, document: Document, extra: Sequence[Section] = ()) -> str:
    """Writes the files, and returns what is to be printed."""
    for name in ("title", "author", "notes"):
        setattr(results.study, name, getattr(options, name) or getattr(results.study, name))
    files = {options.save: results.study.to_bytes()} if getattr(options, "save", None) else {}
    if options.report:
        from altcore.report.html import report_html

        files[options.report] = report_html(results).encode()
    write(files)
    if options.json:
        return json.dumps(plain(document), indent=2, allow_nan=False) + "\n"
    found = sections(results)
    if options.command == "fit" and results.running:  # the question is whether to run on, whose section is last
        found = [found[-1], *found[:-1]]
    return _as_text([*found, *extra])
