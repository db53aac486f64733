"""The cost of a long chamber log, and of a mission with many rows."""

import common
import numpy as np

import altcore
from altcore.data.reading.read import read_table
from altcore.study.model_spec import ModelSpec
from altcore.study.reading_specs import TableSpec
from altcore.study.samples.presets import preset_study
from altcore.study.saving.file import Study
from altcore.study.specs import AnalysisSpec, DataSpec, MissionSpec

MODEL = altcore.Model("weibull", {"temperature_C": "arrhenius"}, reference={"temperature_C": 125})


def logged_study(steps):
    """100 units for 2,000 hours, in a chamber that warms from 100 to 160 °C with a noisy thermometer."""
    heat = np.linspace(100, 160, steps) + np.random.default_rng(0).normal(0, 1, steps)
    log = altcore.Profile.stepped(np.arange(steps) * 2000 / steps, [{"temperature_C": value} for value in heat])
    design = altcore.Design([log], [100], altcore.Scheme.of("type1", 2000))
    data = altcore.simulate(MODEL, {"at_reference": 3000, "activation_energy": 0.7, "shape": 2}, design, 1)
    tables = [TableSpec.of(read_table(frame)) for frame in (data.to_frame(), data.profile_frame())]
    analysis = AnalysisSpec(use={"temperature_C": 85})
    return Study(data=DataSpec(table=tables[0], profile=tables[1]), model=ModelSpec.of(MODEL), analysis=analysis)


def growth():
    """Ten times the steps should take at most twelve times as long."""
    times = []
    for steps in (500, 5000):
        study = logged_study(steps)
        fit = common.seconds(lambda s=study: altcore.fit(MODEL, s.data.build()).quantile(0.1, s.analysis.use), 1)[0]
        report = common.seconds(lambda s=study: altcore.report_html(altcore.run_study(s)), 1)[0]
        times.append((fit, report))
        print(f"{steps:,} steps: fit with r* limits {fit:.2f} s, whole report {report:.1f} s")
    print("ratios: {:.1f} and {:.1f}".format(*np.divide(times[1], times[0])))


def missions():
    """B10 and a reliability with r* limits: 1,000 rows should cost at most ten times as much as 100."""
    study = preset_study("motorettes")
    fit = altcore.fit(study.model.build(), study.data.build())
    for kind in ("shares", "cycle", "fleet"):
        times = []
        for count in (100, 1000):
            rows = [{"temperature_C": heat} for heat in np.linspace(80, 160, count)]
            at = MissionSpec(kind=kind, rows=rows, weights=[1 / count] * count).build()
            times.append(common.seconds(lambda at=at: (fit.quantile(0.1, at), fit.reliability(20_000, at)), 3)[0])
        print(f"{kind}: {times[0]:.3f} s and {times[1]:.3f} s, {times[1] / times[0]:.1f} times")


if __name__ == "__main__":
    common.run_chosen(growth, missions)
