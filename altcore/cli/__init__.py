"""The `altcore` command."""

import errno
import io
import os
import sys
from collections.abc import Sequence
from typing import TextIO

from altcore import __version__
from altcore.cli.arguments import Parser, remedy_for
from altcore.cli.launch import open_app
from altcore.errors import InputError, Question


def _parser() -> Parser:
    from altcore.cli import fit, plan, run, simulate

    parser = Parser(
        prog="altcore", description="Analyse and plan accelerated life tests. With no command, opens the app."
    )
    parser.add_argument("--version", action="version", version=f"altcore {__version__}")
    parser.add_argument("--port", type=int, help="the app's port (default: 8501, or the next free one)")
    parser.add_argument("--no-browser", action="store_true", help="start the app without opening a browser")
    commands = parser.add_subparsers(dest="command")
    for module in (fit, plan, simulate, run):
        command = commands.add_parser(
            module.__name__.rpartition(".")[2], help=module.__doc__, description=module.__doc__
        )
        command.add_argument("--json", action="store_true", help="print JSON in place of text")
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def _prepare(stream: TextIO) -> None:
    """Redirected output would otherwise take Windows' code page, which lacks the arrows and many users' letters."""
    if isinstance(stream, io.TextIOWrapper):
        is_own_choice = stream.isatty() or "PYTHONIOENCODING" in os.environ
        stream.reconfigure(encoding=None if is_own_choice else "utf-8", errors="replace")


def main(arguments: Sequence[str] | None = None) -> int:
    """A refusal is one message on stderr and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        _prepare(stream)
    try:
        options = _parser().parse_args(arguments)
        if options.command is None:
            return open_app(options.port, options.no_browser)
        from altcore.cli.output import refuse_clashes

        refuse_clashes(options)
        options.execute(options)
    except InputError as error:
        print(f"altcore: {error}{remedy_for(error) if isinstance(error, Question) else ''}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for a closed pipe
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
