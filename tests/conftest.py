import gc
import json
import os
from pathlib import Path

# Tests run side by side, and their matrices are too small to gain from threads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from xdist.scheduler import LoadFileScheduling  # noqa: E402

import altcore  # noqa: E402
from tests.support import ANSWERS, ARRHENIUS, SAMPLES, USE  # noqa: E402

SLOWEST_FIRST = ("browser", "pages", "study", "planning", "inference", "estimator_trials", "data")


class ByFileButOneBrowser(LoadFileScheduling):
    """One worker takes all the tests that share a server and a tab, as each further pair is slow to start."""

    def _split_scope(self, nodeid):
        file = super()._split_scope(nodeid)
        return "browser" if file.startswith("tests/browser/") and "installing" not in file else file


def pytest_xdist_make_scheduler(config, log):
    return ByFileButOneBrowser(config, log)


def pytest_collection_modifyitems(items):
    """Workers take a file at a time. With the slowest first, none is left to finish a long one alone."""
    places = {folder: place for place, folder in enumerate(SLOWEST_FIRST)}
    items.sort(key=lambda item: places.get(item.path.parent.name, len(places)))


def pytest_collection_finish():
    """The libraries are loaded by now. Searching them for garbage again and again would slow every test."""
    gc.freeze()


@pytest.fixture(scope="session")
def motorettes():
    return altcore.read_data(SAMPLES / "class_b_motorettes.csv")


@pytest.fixture(scope="session")
def motorette_fit(motorettes):
    return altcore.fit(altcore.Model("weibull", ARRHENIUS), motorettes, use=USE)


@pytest.fixture(scope="session")
def papers():
    return {entry["name"]: entry for entry in json.loads(Path(ANSWERS, "papers.json").read_text())}


@pytest.fixture
def command(capsys):
    """Runs the command line, and returns its status, output and errors."""
    from altcore.cli import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
