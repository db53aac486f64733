import json
from pathlib import Path

import numpy as np
import pytest

import altcore
from altcore.study.planning_context import PlanningContext
from altcore.study.samples.examples import SIMULATION_PRESETS, paper_1_stop
from altcore.study.samples.presets import preset_study

ROOT = Path(__file__).resolve().parent.parent
SAMPLES, ANSWERS, SHARED = ROOT / "sample_data", ROOT / "tests" / "answers", ROOT.parent / "shared"
ARRHENIUS, USE = {"temperature_C": "arrhenius"}, {"temperature_C": 130}
MOTORETTES_B10 = "B10 life at 130 °C is 23,000 h (2.6 years), 95% limits 12,000 to 38,000 h."
FAULTS = ROOT / "tests" / "fixtures" / "faults"
PLANS = {case["name"]: case for case in json.loads((ANSWERS / "plans.json").read_text())}
SHAPES = {
    "shape": 1.8,
    "sigma": 0.6,
    "alpha": 0.5,
    "theta": 1.6,
    "beta": 0.7,
    "phi": 1.4,
    "b": 1.5,
    "d": 2.2,
    "gamma": 0.02,
}


def celsius(value):
    return {"temperature_C": value}


def volts(*values):
    return [{"volts": value} for value in values]


def codes(result):
    return {warning.code for warning in result.warnings}


def paper(name):
    study = preset_study(name)
    return study.model.build(), study.data.build(), study.analysis.use


def life_data(times, failed=True, count=1.0, **stresses):
    times = np.asarray(times, dtype=float)
    columns = {name: np.broadcast_to(values, times.shape).astype(float) for name, values in stresses.items()}
    return altcore.LifeData(times, np.where(failed, times, np.inf), np.broadcast_to(count, times.shape) * 1.0, columns)


def typical(distribution, acts_on="scale"):
    """A model with one inverse-power stress, and values that put life near 100 at 1 volt."""
    model = altcore.Model(distribution, {"volts": "inverse_power"}, acts_on)
    values = {name: SHAPES[name] for name in model.family.parameters[1:] if name != acts_on}
    scale = 100.0 if model.log_time else 25.0
    if acts_on == "scale":
        return model, values | {"intercept": np.log(scale), "volts": -1.2}
    if acts_on == "hazard":
        return model, values | {"scale": scale, "volts": 1.2}
    return model, values | {"scale": scale, "intercept": np.log(SHAPES[acts_on]), "volts": -0.4}


def predicted(model, values, build, *arguments):
    """A quantity at given parameter values."""
    space = altcore.Design(volts(1, 2), [1, 1]).lives(model).space
    quantity = build(space, *arguments)
    return quantity.natural(quantity.working(space.point(values)[None]))[0]


def messages(result, code):
    return " ".join(warning.message for warning in result.warnings if warning.code == code)


def published(name):
    path = SHARED / "published" / f"{name}.csv"
    if not path.exists():
        pytest.skip("../shared/published is absent; its data may not be copied into the project")
    return altcore.read_data(path)


def faulty_numbers(name, **settings):
    return altcore.read_data(FAULTS / "numbers" / f"{name}.csv", **settings)


def context_of(product):
    return PlanningContext(product, product.name)


def example_experiment(name):
    return context_of(SIMULATION_PRESETS[name]).experiment(SIMULATION_PRESETS[name].simulation)


def paper_1_problem(priors):
    product = paper_1_stop(priors)
    return context_of(product).stopping_problem(product.stop)


BOND_TEST = altcore.StoppingProblem(
    altcore.Model("weibull", ARRHENIUS, reference=celsius(120)),
    {"at_reference": "between(50, 250)", "activation_energy": "between(0.5, 1)", "shape": "between(1, 2.8)"},
    [celsius(95), celsius(120)],
    [70, 30],
    celsius(50),
    longest=1000,
)
