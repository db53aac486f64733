"""What each paper printed, beside what altcore finds with the paper's own data and model."""

from functools import cache

import numpy as np
import pandas as pd

from altcore.fitting import fit
from altcore.inference.fit import Fit
from altcore.report.tables import estimate_text
from altcore.simulation.design import Design
from altcore.simulation.draw import simulate
from altcore.study.samples.examples import SIMULATION_PRESETS
from altcore.study.samples.presets import preset_study, take_paper_settings
from altcore.wording import number

Row = tuple[str, str, str]  # the figure, the paper's value, ours
_SIMULATED_TESTS = 100


def _fit(name: str, method: str = "mle", prior_set: str | None = None) -> Fit:
    study = preset_study(name)
    take_paper_settings(study, prior_set)
    assert study.data and study.model
    priors = None if method == "mle" else study.bayes.priors
    return fit(study.model.build(), study.data.build(), method, priors, seed=0)


def _parameters(result: Fit, printed: dict[str, float], label: str) -> list[Row]:
    ours = result.parameter_table()
    return [(label.format(name), f"{value:g}", estimate_text(ours[name])) for name, value in printed.items()]


def _paper_1() -> list[Row]:
    printed = {"a": 0.5291, "b": 1.5371, "beta": 0.9502, "phi": 1.011, "lambda": 1.7995}
    best = _fit("paper1").to_dict()["loglik"]
    rows = _parameters(_fit("paper1", "mcmc"), printed, "{}: its likelihood estimate, our posterior under Prior I")
    return [("Log-likelihood reached", "-323.7", f"{best:.2f}"), *rows]


def _paper_2() -> list[Row]:
    summary = _fit("paper2", "mcmc", "C unknown").parameter_table()["C"].posterior
    assert summary
    return [
        ("Posterior mean of C, with P known", "0.931", number(summary.mean, 3)),
        ("Its standard deviation", "0.498", number(summary.sd, 2)),
    ]


def _paper_3() -> list[Row]:
    return [("The slope b", "a finite estimate, with limits", estimate_text(_fit("paper3").parameter_table()["b"]))]


def _paper_4() -> list[Row]:
    truth = {"ac": 5.0, "b": 2.0, "d": 3.0, "factor": 2.0}
    return _parameters(_fit("paper4"), truth, "{}: the value that it simulated from, our estimate")


def _paper_5() -> list[Row]:
    setting = SIMULATION_PRESETS["paper5"]
    sample = preset_study("paper5").data
    assert setting.model and setting.guesses and sample and sample.scheme
    model = setting.model.build()
    design = Design([{"condition": 0}, {"condition": 1}], [25, 75], sample.scheme.build())
    tests = (simulate(model, setting.guesses.values, design, seed) for seed in range(_SIMULATED_TESTS))
    average = np.mean([fit(model, data).values["alpha"] for data in tests])
    return [("Average estimate of a true alpha of 0.25, over simulated tests", "0.102", number(float(average), 2))]


@cache
def beside_the_paper(name: str) -> pd.DataFrame:
    rows = {"paper1": _paper_1, "paper2": _paper_2, "paper3": _paper_3, "paper4": _paper_4, "paper5": _paper_5}[name]
    return pd.DataFrame(rows(), columns=["Figure", "The paper", "altcore (95% limits)"])
