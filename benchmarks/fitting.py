"""Fits and bootstrap refits beside surpyval and lifelines, and growth with the number of rows."""

import io
import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest import mock

import common
import numpy as np
import pandas as pd

import altcore
from altcore.models.likelihood import Block
from altcore.study.samples.presets import preset_study

FRAME = pd.read_csv(common.ROOT / "sample_data" / "class_b_motorettes.csv")
ARRHENIUS, USE = {"temperature_C": "arrhenius"}, {"temperature_C": 130}
X, X_USE = 11604.518 / (FRAME["temperature_C"].to_numpy() + 273.15), 11604.518 / 403.15
CENSORED = (FRAME["status"] != "failed").to_numpy() * 1


def fresh(data):
    """The same rows with nothing cached."""
    return data.take(np.arange(len(data)))


def single_fit():
    import lifelines
    import surpyval

    data, table = altcore.read_data(FRAME), pd.DataFrame({"time": FRAME["time"], "event": 1 - CENSORED, "x": X})

    def compare(name, theirs, fitter):
        def ours(interval):
            return altcore.fit(altcore.Model(name, ARRHENIUS), fresh(data)).quantile(0.1, USE, interval=interval)

        def with_surpyval():
            return theirs.fit(x=FRAME["time"].to_numpy(), Z=X[:, None], c=CENSORED).quantile_cb(0.1, [[X_USE]])

        def with_lifelines():
            return fitter().fit(table, "time", "event").predict_percentile(pd.DataFrame({"x": [X_USE]}), p=0.9)

        (wald, life), (default, _) = (common.seconds(lambda kind=kind: ours(kind), 100) for kind in ("wald", None))
        (first, limits), (second, _) = common.seconds(with_surpyval, 9), common.seconds(with_lifelines)
        print(
            f"{name}: altcore {1e3 * wald:.1f} ms with Wald limits ({1e3 * default:.0f} ms with r*), surpyval "
            f"{1e3 * first:.0f} ms, lifelines {1e3 * second:.0f} ms (no limits): {min(first, second) / wald:.0f} "
            f"times faster. Lower limits {life.lower:.0f} and {np.ravel(limits)[0]:.0f}."
        )

    compare("weibull", surpyval.WeibullAFT, lifelines.WeibullAFTFitter)
    compare("lognormal", surpyval.LogNormalAFT, lifelines.LogNormalAFTFitter)


OURS = """
import statistics, time, numpy as np, altcore
data, times = altcore.read_data("sample_data/class_b_motorettes.csv"), []
for _ in range(200):
    start = time.perf_counter()
    model = altcore.Model("weibull", {"temperature_C": "arrhenius"})
    life = altcore.fit(model, data.take(np.arange(len(data)))).quantile(0.1, {"temperature_C": 130}, interval=%r)
    times.append(time.perf_counter() - start)
print(statistics.median(times), life.lower)
"""
SURVREG = """
library(survival)
d <- read.csv("sample_data/class_b_motorettes.csv")
d$x <- 11604.518 / (d$temperature_C + 273.15); d$failed <- d$status == "failed"
use <- data.frame(x = 11604.518 / 403.15)
times <- numeric(200)
for (i in 1:200) {
    start <- Sys.time()
    life <- predict(survreg(Surv(time, failed) ~ x, d), use, type = "uquantile", p = 0.1, se.fit = TRUE)
    times[i] <- as.numeric(Sys.time() - start)
}
cat(median(times), exp(life$fit - qnorm(0.975) * life$se.fit))
"""


def in_turn(first, second, rounds=7):
    """Each prints its seconds and a limit. They take turns and the least counts, as a machine's pace drifts."""
    runs = [[tuple(map(float, work().split())) for work in (first, second)] for _ in range(rounds)]
    (ours, our_limit), (theirs, their_limit) = map(min, zip(*runs))
    print(f"{1e3 * ours:.2f} ms against {1e3 * theirs:.2f} ms: {ours / theirs:.2f} times. ", end="")
    print(f"Lower limits {our_limit:.0f} and {their_limit:.0f}.")


def beside_r():
    """A Weibull fit with Wald limits on B10, and with r*. R gives Wald's. It needs Rscript and the package survival."""
    command = ["Rscript", "-e", SURVREG.strip().replace("{\n", "{").replace("\n", ";")]
    for interval in ("wald", "r-star"):
        in_turn(
            partial(common.run_source, OURS % interval),
            lambda: subprocess.run(command, cwd=common.ROOT, check=True, capture_output=True, text=True).stdout,
        )


def evaluations():
    """Why r* costs more than Wald: how often each goes through the rows of real or expected data."""
    data = altcore.read_data(FRAME)
    for interval in ("wald", "r-star"):
        with mock.patch.object(Block, "terms", autospec=True, side_effect=Block.terms) as passes:
            altcore.fit(altcore.Model("weibull", ARRHENIUS), fresh(data)).quantile(0.1, USE, interval=interval)
        print(f"{interval}: {passes.call_count} passes")


def beside_first_release():
    """The same with Wald limits, and with r*."""
    with common.first_release() as run_then:
        for source in (OURS % "wald", OURS % "r-star"):
            in_turn(partial(common.run_source, source), partial(run_then, source))


def command_line():
    fit = "-m altcore fit sample_data/class_b_motorettes.csv --stress temperature_C=arrhenius --use temperature_C=130"

    def took(arguments):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], cwd=common.ROOT, check=True, capture_output=True)
        return time.perf_counter() - start

    ours, bare = map(min, zip(*[(took(fit.split()), took(["-c", "import pandas, scipy.special"])) for _ in range(15)]))
    print(f"altcore fit {ours:.2f} s, importing pandas and scipy.special {bare:.2f} s: {ours / bare:.2f} times")


def richer_fits():
    """A fit with Wald limits on B10, of the two suppliers. The peers are timed for the fit alone."""
    import lifelines
    import surpyval

    frame = pd.read_csv(common.ROOT / "sample_data" / "sim_suppliers.csv")
    frame = frame.loc[frame.index.repeat(frame["count"])].drop(columns="count").reset_index(drop=True)
    x, south = 11604.518 / (frame["temperature_C"] + 273.15), (frame["supplier"] == "South") * 1.0
    table = pd.DataFrame(
        {"time": frame["time_h"], "event": frame["status"] == "failed", "x": x - x.mean(), "south": south}
    )
    data, times, censored = altcore.read_data(frame), table["time"].to_numpy(), ~table["event"].to_numpy() * 1

    def compare(name, model, use, **peers):
        def ours():
            fit = altcore.fit(model, fresh(data))
            return fit.loglik, fit.quantile(0.1, use, interval="wald")

        took, (loglik, _) = common.seconds(ours, 100)
        found = {peer: common.seconds(work, 7) for peer, work in peers.items()}
        listed = ", ".join(f"{peer} {1e3 * each:.0f} ms ({height:.3f})" for peer, (each, height) in found.items())
        fastest = min(each for each, _ in found.values())
        print(
            f"{name}: altcore {1e3 * took:.1f} ms (log-likelihood {loglik:.3f}), {listed}: {fastest / took:.0f} times"
        )

    def with_lifelines(rows, **options):
        return lifelines.WeibullAFTFitter().fit(rows, "time", "event", **options).log_likelihood_

    compare(
        "a factor",
        altcore.Model("weibull", ARRHENIUS | {"supplier": "factor"}),
        {"temperature_C": 70, "supplier": "North"},
        surpyval=lambda: -surpyval.WeibullAFT.fit(x=times, Z=table[["x", "south"]].to_numpy(), c=censored).neg_ll(),
        lifelines=lambda: with_lifelines(table),
    )
    # Surpyval has no spread that changes.
    compare(
        "a changing spread",
        altcore.Model("weibull", ARRHENIUS, spread_on=["temperature_C"]),
        {"temperature_C": 70},
        lifelines=lambda: with_lifelines(table.drop(columns="south"), ancillary=True),
    )


def bootstrap():
    import surpyval

    theirs = common.seconds(lambda: surpyval.WeibullAFT.fit(x=FRAME["time"].to_numpy(), Z=X[:, None], c=CENSORED), 9)[0]
    print(f"surpyval: {1e3 * theirs:.0f} ms for one Weibull fit of the motorettes")
    stepped = altcore.Model("weibull", {"stress": "inverse_power"})
    for name, model, count in (("motorettes", None, 2000), ("paper3", stepped, 2000), ("paper4", None, 1000)):
        study = preset_study(name)
        arguments = model or study.model.build(), study.data.build()

        def work(arguments=arguments, use=study.analysis.use, count=count):
            return altcore.fit(*arguments, use=use).quantile(0.1, interval="bootstrap-t", resamples=count)

        took, life = common.seconds(work)
        print(
            f"{name}, {arguments[0].title}: {count} refits in {took:.2f} s, {theirs / (took / count):.0f} times that "
            f"pace; {life.failed_refits} failed"
        )


def _large(rows, reading):
    """In a process of its own. Every row has its own time and its own stress."""
    rng = np.random.default_rng(0)
    celsius = rng.uniform(150, 220, rows)
    life = np.exp(-13 + 0.83 * 11604.518 / (celsius + 273.15)) * rng.weibull(3, rows)
    end = life * rng.uniform(0.5, 2, rows)
    data = altcore.LifeData(
        np.minimum(life, end), np.where(life <= end, life, np.inf), np.ones(rows), {"temperature_C": celsius}
    )
    content = (
        b"time,status,temperature_C\n"
        + b"".join(
            b"%.9g,%s,%.6g\n" % (t, b"failed" if f else b"censored", c)
            for t, f, c in zip(data.lower, data.failed, celsius)
        )
        if reading
        else b""
    )
    model, read, fit = altcore.Model("weibull", ARRHENIUS), altcore.read_data, altcore.fit
    times = []
    for _ in range(3):
        start = time.perf_counter()
        read(io.BytesIO(content)) if reading else fit(model, fresh(data)).quantile(0.1, USE, interval="wald")
        times.append(time.perf_counter() - start)
    return sorted(times)[1], common.peak_megabytes()


def growth():
    for reading in (False, True):
        found = []
        for rows in (100_000, 1_000_000):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                found.append(pool.submit(_large, rows, reading).result())
        (short, small), (long, large) = found
        print(
            f"{'reading' if reading else 'fitting'}: {short:.2f} s to {long:.2f} s ({long / short:.1f}-fold); peak "
            f"{small:.0f} MB to {large:.0f} MB ({large / small:.1f}-fold)"
        )


def reading():
    """A tidy million rows, beside the first release."""
    source = """
import time, altcore, numpy as np, pandas as pd
rng = np.random.default_rng(0)
rows = 1_000_000
table = {"time": rng.uniform(1, 9000, rows).round(2), "status": rng.choice(["failed", "censored"], rows)}
content = pd.DataFrame(table | {"temperature_C": rng.choice([150, 170, 190], rows)}).to_csv(index=False).encode()
start = time.process_time()
altcore.read_data(content)
print(time.process_time() - start)
"""
    with common.first_release() as run_then:
        pairs = [(float(common.run_source(source)), float(run_then(source))) for _ in range(3)]
    now, then = map(min, zip(*pairs))
    print(f"{now:.1f} s, against {then:.1f} s: {now / then:.2f} times")


if __name__ == "__main__":
    common.run_chosen(
        single_fit, richer_fits, beside_r, evaluations, beside_first_release, command_line, bootstrap, growth, reading
    )
