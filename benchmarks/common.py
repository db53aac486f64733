"""What the benchmarks share. Import it first: it keeps every library, ours and the peers', to one thread."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

FIRST_RELEASE, SECOND_RELEASE = "b11c456", "8fa3252"
ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))
os.environ["PYTHONPATH"] = str(ROOT)


def seconds(work, repeats=5, clock=time.perf_counter):
    """The median time, after one run to warm up, and the last result."""
    result, times = work(), []
    for _ in range(repeats):
        start = clock()
        result = work()
        times.append(clock() - start)
    return median(times), result


def peak_megabytes():
    """This process's peak resident memory, on Linux."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def run_chosen(*benchmarks):
    """Run those named on the command line, or all."""
    for benchmark in benchmarks:
        if benchmark.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"## {benchmark.__name__}", flush=True)
            benchmark()


@contextmanager
def first_release(commit=FIRST_RELEASE):
    """A function that runs Python source against an earlier release, and returns what it prints."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield partial(run_source, folder=folder)


def run_source(source, folder=ROOT):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = [sys.executable, "-c", source]
    return subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True, text=True).stdout


@contextmanager
def in_a_browser():
    """A function that opens the app at a path in a fresh browser context, at 1366 × 768."""
    from playwright.sync_api import sync_playwright

    from tests.browser.driver import CHROMIUM, QUIET, User, serving

    command = [sys.executable, "-m", "streamlit", "run", "app.py", "--server.port"]
    with serving(command, ROOT) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield lambda path="": User(browser, address, path, is_animated=True)
