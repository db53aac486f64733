"""A fit and its `summary()` at the far ends: many failure modes, many groups, and MCMC under a long duty cycle."""

import time
from statistics import median

import common
import numpy as np
import pandas as pd

import altcore
from altcore.study.samples.presets import preset_study
from altcore.study.specs import MissionSpec

ARRHENIUS = {"temperature_C": "arrhenius"}
SEEDS = range(5)


def _data(life, end, celsius, **columns):
    status = np.where(life < end, "failed", "censored")
    frame = pd.DataFrame({"time_h": np.minimum(life, end), "status": status, "temperature_C": celsius, **columns})
    return altcore.read_data(frame)


def _x(celsius):
    return 11604.518 / (celsius + 273.15) - 11604.518 / 378.15


def with_modes(count, seed):
    """30 units a mode. The modes are about equally common on test, and differ in slope and shape."""
    celsius, shape = np.resize([85.0, 105.0, 125.0], 30 * count), np.linspace(1.5, 2.5, count)
    scale = 1000 * count ** (1 / shape) * np.exp(_x(celsius)[:, None] * np.linspace(0.5, 0.9, count))
    lives = scale * np.random.default_rng(seed).weibull(shape, scale.shape)
    mode = np.where(lives.min(axis=1) < 2500, [f"m{place}" for place in lives.argmin(axis=1)], "")
    model = altcore.CompetingModes({f"m{place}": altcore.Model("weibull", ARRHENIUS) for place in range(count)})
    return model, _data(lives.min(axis=1), 2500, celsius, mode=mode), {"temperature_C": 50}


def with_groups(count, seed):
    """10 units a group."""
    rng, celsius, lot = np.random.default_rng(seed), np.resize([85.0, 125.0], 10 * count), np.arange(10 * count) // 10
    life = 1000 * np.exp(0.7 * _x(celsius) + rng.normal(0, 0.3, count)[lot]) * rng.weibull(2, len(lot))
    data = _data(life, 4000, celsius, lot=[f"L{place}" for place in lot])
    return altcore.Model("weibull", ARRHENIUS | {"lot": "factor"}), data, {"temperature_C": 50, "lot": "L0"}


def _seconds(model, data, use):
    """In all, and for the fit and its self-checks alone."""
    start = time.perf_counter()
    fit = altcore.fit(model, data, use=use)
    _ = fit.warnings
    checked = time.perf_counter()
    fit.summary()
    return time.perf_counter() - start, checked - start


def _growth(test, base, *larger):
    _seconds(*test(base, 0))
    found = np.median([[_seconds(*test(count, seed)) for count in (base, *larger)] for seed in SEEDS], axis=0)
    for count, (whole, checks) in zip((base, *larger), found):
        print(
            f"{count}: {whole:.2f} s, {whole / found[0, 0]:.1f} times; the fit and its self-checks {checks:.2f} s, "
            f"{checks / found[0, 1]:.1f} times"
        )


def modes():
    _growth(with_modes, 2, 8, 15)


def groups():
    _growth(with_groups, 5, 50)


def duty_cycle():
    """A year in equal steps, with a daily and a seasonal swing."""
    study = preset_study("motorettes")
    model, data = study.model.build(), study.data.build()

    def cycle(rows):
        heat = 120 + 20 * np.sin(np.arange(rows) * 2 * np.pi / 24) + 10 * np.sin(np.arange(rows) * 2 * np.pi / rows)
        stresses = [{"temperature_C": each} for each in heat]
        return MissionSpec(kind="cycle", rows=stresses, weights=[8760 / rows] * rows).build()

    def seconds(use):
        start = time.perf_counter()
        altcore.fit(model, data, "mcmc", use=use).summary(times=[20_000])
        return time.perf_counter() - start

    uses = {"temperature_C": 130}, cycle(876), cycle(8760)
    seconds(uses[0])
    steady, short, long = map(median, zip(*[[seconds(use) for use in uses] for _ in range(3)]))
    print(f"constant {steady:.1f} s; 876 rows {short:.1f} s, {short / steady:.1f} times that; ", end="")
    print(f"8,760 rows {long:.1f} s, {long / short:.1f} times 876")


if __name__ == "__main__":
    common.run_chosen(modes, groups, duty_cycle)
