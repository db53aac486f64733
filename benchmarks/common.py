"""What the benchmarks share. Import it first: it keeps every library, ours and the peers', to one thread."""

import os
import sys
import time
from pathlib import Path
from statistics import median

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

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
