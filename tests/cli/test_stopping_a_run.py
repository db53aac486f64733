import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support import ROOT


def workers_in(group):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if os.getpgid(int(process.name)) == group and b"LokyProcess" in (process / "cmdline").read_bytes():
                found.append(process.name)
        except OSError:
            continue
    return found


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


@pytest.mark.skipif(sys.platform != "linux", reason="It reads the processes from /proc")
def test_sigterm_ends_the_workers_too():
    arguments = "simulate --preset paper5 --size 100 --replications 50000 --workers 2"
    run = subprocess.Popen([sys.executable, "-m", "altcore", *arguments.split()], cwd=ROOT, start_new_session=True)
    try:
        assert wait_until(lambda: len(workers_in(run.pid)) == 2 or run.poll() is not None) and run.poll() is None
        run.terminate()
        assert run.wait(60) == 143 and wait_until(lambda: not workers_in(run.pid))
    finally:
        if workers_in(run.pid) or run.poll() is None:
            os.killpg(run.pid, signal.SIGKILL)
