"""The `altcore` command."""

import errno
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import TextIO

from altcore import __version__
from altcore.cli.launch import open_app
from altcore.cli.parser import Options, Parser, with_answers
from altcore.errors import InputError, Question

# Each has a module of its name, which is loaded only when it is called.
COMMANDS = {
    "fit": "Fit a model to a data file.",
    "plan": "Plan a test: its stresses and units, when to stop it, or a demonstration.",
    "simulate": "Judge estimators and intervals by simulation, or simulate one test.",
    "run": "Run a saved study, or a sample.",
}
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _parse(arguments: Sequence[str]) -> Options:
    parser = Parser(
        prog="altcore", description="Analyse and plan accelerated life tests. With no command, opens the app."
    )
    parser.add_argument("--version", action="version", version=f"altcore {__version__}")
    parser.add_argument("--port", type=int, help="the app's port (default: 8501, or the next free one)")
    parser.add_argument("--no-browser", action="store_true", help="start the app without opening a browser")
    commands = parser.add_subparsers(dest="command")
    called = next((argument for argument in arguments if argument in COMMANDS), None)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name == called:
            module = import_module(f"altcore.cli.{name}")
            command.add_argument("--json", action="store_true", help="print JSON in place of text")
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
    return parser.parse_args(arguments)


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
        options = _parse(sys.argv[1:] if arguments is None else arguments)
        if options.command is None:
            return open_app(options.port, options.no_browser)
        from altcore.cli.output import refuse_clashes
        from altcore.cli.progress import shown_on

        refuse_clashes(options)
        with shown_on(sys.stderr):
            text = options.execute(options)
        sys.stdout.write(text)
        sys.stdout.flush()
    except InputError as error:
        print(f"altcore: {with_answers(error) if isinstance(error, Question) else error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for a closed pipe
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def console() -> int:
    """`main`, as a process of its own. Searching the loaded libraries for garbage would take a fifth of a short run."""
    # Left to itself, SIGTERM ends this process at once, and leaves its workers running.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()
    return status
