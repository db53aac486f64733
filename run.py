"""`python run.py` installs altcore into .venv and opens the app; `python run.py test` runs the tests there."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PIP = ["-m", "pip", "install", "--quiet", "--no-compile"]
# pip would compile on one core, with the libraries' own tests, and leave this project out.
COMPILE = ["-W", "ignore", "-m", "compileall", "-qq", "-j", "0", "-x", r"site-packages.*[/\\]tests[/\\]"]
# Three workers keep two cores busy, as a browser test spends part of its time waiting.
PYTEST = ["pytest", "-n", "3", "--no-loadscope-reorder"]


def install(extras: str) -> None:
    """Does nothing if this environment already has what the project now asks for."""
    wanted = hashlib.sha256(
        b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    ).hexdigest()
    stamp = HOME / f"installed{extras}"
    if stamp.exists() and stamp.read_text() == wanted and PYTHON.exists():
        return
    print("Installing into .venv; the first time takes a few minutes.", flush=True)
    try:
        if not PYTHON.exists():
            venv.create(HOME, with_pip=True)
        subprocess.run([PYTHON, *PIP, "--editable", f".{extras}"], cwd=ROOT, check=True)
    except subprocess.CalledProcessError:
        sys.exit("The installation failed: see the messages above. Check the network, delete .venv and try again.")
    subprocess.run([PYTHON, *COMPILE, HOME, ROOT / "altcore", ROOT / "pages"], check=False)
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("altcore needs Python 3.11 or later. Run this file with a newer Python.")
    testing = arguments[:1] == ["test"]
    install("[test]" if testing else "")
    command = [str(PYTHON), "-m", *([*PYTEST, *arguments[1:]] if testing else ["altcore", *arguments])]
    if testing:
        os.chdir(ROOT)
    if os.name == "nt":
        try:
            return subprocess.call(command)
        except KeyboardInterrupt:
            return 130
    os.execv(command[0], command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
