"""Printing results, and writing files."""

import json
import textwrap
from pathlib import Path
from typing import Any

from altcore.cli.arguments import Options, Parser
from altcore.errors import InputError
from altcore.inference.results import plain
from altcore.report.sections import Section, sections
from altcore.report.tables import readable
from altcore.study.file import save_study
from altcore.study.run import Results


def add_files(parser: Parser, save: bool = True) -> None:
    parser.add_argument("--report", metavar="FILE", help="write an HTML report")
    for flag in ("--title", "--author", "--notes"):
        parser.add_argument(flag, help="for the report")
    if save:
        parser.add_argument("--save", metavar="FILE", help="save the study, for the app or 'altcore run'")


def write(path: str, content: bytes) -> None:
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise InputError(f"'{path}' can't be written: {error.strerror}. Choose another place.") from None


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
    if getattr(options, "save", None):
        save_study(results.study, options.save)
    if options.report:
        from altcore.report.html import report_html

        write(options.report, report_html(results).encode())
    if options.json:
        print(json.dumps(plain(document), indent=2, allow_nan=False))
        return
    for section in [*sections(results), *(extra or [])]:
        _print(section)
