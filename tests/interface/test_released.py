"""What each release documented keeps working. Its fixture has its examples word for word, and what they gave."""

import inspect
import json
import pickle
import re
import shlex

import pytest

import altcore
from tests.support import ROOT

FIXTURES = ROOT / "tests" / "fixtures" / "released"
RELEASES = [json.loads(path.read_text(encoding="utf-8")) for path in sorted(FIXTURES.glob("*.json"))]
EXAMPLES, COMMANDS = ([each for release in RELEASES for each in release[part]] for part in ("python", "commands"))
ARGUMENTS = sorted({each for release in RELEASES for each in release["arguments"].items()})


def numbers_in(line):
    return [float(number) for number in re.findall(r"\d+\.\d+", line)]


def keys_of(document, prefix=""):
    if isinstance(document, list):
        return keys_of(document[0], prefix) if document else set()
    if not isinstance(document, dict):
        return set()
    return {key for name, entry in document.items() for key in {prefix + name} | keys_of(entry, f"{prefix}{name}/")}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example["code"][-1][:30])
def test_its_python_examples_print_the_same(example, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("\n".join(example["code"]), {})
    printed = capsys.readouterr().out.splitlines()
    assert len(printed) == len(example["printed"])
    # The later lines are simulated, and agree only within their Monte Carlo error.
    assert numbers_in(printed[0]) == pytest.approx(numbers_in(example["printed"][0]), rel=1e-3)


@pytest.mark.parametrize("example", COMMANDS, ids=range(len(COMMANDS)))
def test_its_commands_give_the_same_json(example, monkeypatch, command):
    monkeypatch.chdir(ROOT)
    status, printed, errors = command(*shlex.split(example["line"]))
    assert (status, errors) == (0, "") and printed
    document = json.loads(command(*shlex.split(example["line"]), "--json")[1])
    assert set(example["keys"].split()) - keys_of(document) == set()
    assert {name: document[name] for name in example["figures"]} == pytest.approx(example["figures"], rel=1e-6)


@pytest.mark.parametrize("name, released", [(name, arguments.split()) for name, arguments in ARGUMENTS if arguments])
def test_its_arguments_keep_their_names_and_places(name, released):
    today = inspect.signature(getattr(altcore, name)).parameters
    # A new argument that is only given by name can't displace another.
    kept = [each for each, its in today.items() if each in released or its.kind != its.KEYWORD_ONLY]
    assert kept[: len(released)] == released


def test_its_names_and_flags_remain(command, capsys):
    assert set(dict(ARGUMENTS)) <= set(altcore.__all__)
    for name, flags in (each for release in RELEASES for each in release["flags"].items()):
        with pytest.raises(SystemExit):
            command(name, "--help")
        assert set(flags.split()) - set(re.findall(r"--?[a-z-]+", capsys.readouterr().out)) == set()


def test_its_study_runs_on_results_that_are_supplied():
    study = altcore.open_study(ROOT / "tests" / "fixtures" / "version_1.altcore.json")
    study.running.tests = 16
    first = altcore.run_study(study)
    again = altcore.run_study(study, posterior=first.bayes.fit, surface=first.surface, simulation=first.simulation)
    assert again.bayes.fit is first.bayes.fit and again.surface is first.surface is not None
    assert again.simulation is first.simulation is not None and again.choice.stop == first.choice.stop
    assert again.plan.levels == first.plan.levels and again.demonstration.units and again.more_time.is_running


def test_pickled_data_models_and_estimates_still_load():
    old = pickle.loads((FIXTURES / "8fa3252.pickle").read_bytes())
    pairs = [("model", "data"), ("step_model", "step_data"), ("modes_model", "modes_data")]
    assert [altcore.fit(old[model], old[data]).loglik for model, data in pairs] == pytest.approx(old["logliks"])
    fit = altcore.fit(old["fitted_model"], old["fitted_data"], use=old["mission"])
    cool = fit.quantile(0.1, {"temperature_C": 40})
    limits = {"lower": old["estimate"].lower, "upper": old["estimate"].upper}
    assert {"lower": cool.lower, "upper": cool.upper} == pytest.approx(limits)
    assert [each.code for each in cool.warnings] == [each.code for each in old["estimate"].warnings]
    assert repr(cool.changed(**limits, warnings=old["estimate"].warnings)) == repr(old["estimate"])
    assert repr(fit.reliability([1000, 20_000], {"temperature_C": 130})[1]) == repr(old["estimates"][1])
    assert old["parameters"].to_dict()["shape"]["estimate"] == pytest.approx(fit.parameters["shape"].estimate)
    assert old["credible"].posterior.mean > 0 and old["verdict"].to_dict()["result"] == "met"
    assert altcore.fit(old["sub_model"], old["data"]).loglik < 0 and old["fitted_modes"].title
    assert altcore.simulate(old["step_model"], {"at_reference": 9, "activation_energy": 1, "shape": 2}, old["design"])
    test, use = {"humidity_pct": 85, "temperature_C": 85}, {"humidity_pct": 60, "temperature_C": 40}
    assert altcore.acceleration_factor(old["peck"], test, use) == pytest.approx(106.2, abs=0.05)
