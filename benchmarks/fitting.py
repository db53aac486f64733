"""Fits and bootstrap refits beside surpyval and lifelines, and growth with the number of rows."""

import io
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import common
import numpy as np
import pandas as pd

import altcore
from altcore.study.presets import preset_study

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
    common.run_chosen(single_fit, bootstrap, growth, reading)
