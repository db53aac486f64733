"""Editors and type checkers see real types and documented arguments, and Python loads only what is used."""

import doctest
import inspect
import pickle
import re
import subprocess
import sys
import weakref

import pytest

import altcore
from altcore.study.samples.presets import PRESETS, preset_study
from tests.support import ROOT, SAMPLES, paper

METHODS = {
    "Fit": "quantile log_quantile reliability cdf hazard density mean failure_rate acceleration_factor "
    "stressed_parameter summary plot steady_use damage_shares without alone",
    "Plan": "chances efficiency plot",
    "Surface": "at earliest within_factor shortest within_budget least_cost plot",
    "Model": "by_name",
    "Scheme": "of",
    "Profile": "stepped",
}
MADE_BY_THE_LIBRARY = {"Fit", "MaximumLikelihood", "Posterior", "Plan", "Surface", "InputError", "Cancelled"}
CALLED = {name: getattr(altcore, name) for name in altcore.__all__ if name not in MADE_BY_THE_LIBRARY}
CALLED |= {
    f"{owner}.{name}": getattr(getattr(altcore, owner), name) for owner in METHODS for name in METHODS[owner].split()
}


def test_every_public_name_documents_its_arguments():
    assert all(inspect.getdoc(getattr(altcore, name)) for name in MADE_BY_THE_LIBRARY)
    missing = [
        f"{name}({argument})"
        for name, called in CALLED.items()
        for argument in inspect.signature(called).parameters
        if argument != "self" and not re.search(rf"`{argument}`|\b{argument}:", inspect.getdoc(called) or "")
    ]
    assert missing == []


@pytest.mark.parametrize(
    "work, unwanted",
    [
        ("import altcore", "numpy|pandas"),
        (
            "from altcore.cli import main; main(['fit', sys.argv[1], '--stress', 'temperature_C=arrhenius', "
            "'--use', 'temperature_C=130'])",
            r"altcore\.(planning|plots|estimator_trials|inference\.bayes)|plotly|scipy\.(optimize|stats|interpolate)",
        ),
    ],
    ids=["import", "fit"],
)
def test_only_what_is_needed_is_loaded(work, unwanted):
    code = f"import sys; {work}; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", code, SAMPLES / "class_b_motorettes.csv"], cwd=ROOT, capture_output=True, check=True
    )
    assert [name for name in done.stderr.decode().split() if re.match(unwanted, name)] == []


def test_a_dropped_fit_is_freed_without_waiting_for_the_collector(motorettes, motorette_fit):
    fit = altcore.fit(motorette_fit.model, motorettes)
    fit.quantile(0.1, motorette_fit.use)
    watched = weakref.ref(fit)
    del fit
    assert watched() is None


def test_a_model_can_be_sent_to_another_process(motorettes, motorette_fit):
    model = pickle.loads(pickle.dumps(motorette_fit.model))
    assert altcore.fit(model, motorettes).loglik == motorette_fit.loglik


@pytest.mark.parametrize(
    "name, method", [(name, "mle") for name in PRESETS] + [("motorettes", "laplace"), ("motorettes", "mcmc")]
)
def test_a_fit_can_be_pickled_whatever_has_been_asked_of_it(name, method):
    model, data, _ = paper(name)
    priors = None if method == "mle" else {"activation_energy": "between(0.6, 1)"}
    fit = altcore.fit(model, data, method, priors, use=preset_study(name).analysis.conditions)
    fresh = pickle.loads(pickle.dumps(fit))
    verdict = fit.verdict(0.1, 100)
    for copy in (fresh, pickle.loads(pickle.dumps(fit))):
        assert copy.verdict(0.1, 100).lower == verdict.lower and copy.loglik == fit.loglik


@pytest.mark.parametrize(
    "name", ["read_data", "Model", "Mission", "fit", "simulate", "acceleration_factor", "plan_test", "more_time"]
)
def test_the_example_in_a_docstring_gives_what_it_shows(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    example = doctest.DocTestParser().get_doctest(getattr(altcore, name).__doc__, {"altcore": altcore}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
