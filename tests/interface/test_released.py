"""What b11c456 documented keeps working. The fixture has its examples word for word, and what they gave."""

import inspect
import json
import re
import shlex

import pytest

import altcore
from tests.support import ROOT

RELEASED = json.loads((ROOT / "tests" / "fixtures" / "released" / "b11c456.json").read_text(encoding="utf-8"))


def numbers_in(line):
    return [float(number) for number in re.findall(r"\d+\.\d+", line)]


def keys_of(document, prefix=""):
    if isinstance(document, list):
        return keys_of(document[0], prefix) if document else set()
    if not isinstance(document, dict):
        return set()
    return {key for name, entry in document.items() for key in {prefix + name} | keys_of(entry, f"{prefix}{name}/")}


@pytest.mark.parametrize("example", RELEASED["python"], ids=lambda example: example["code"][-1][:30])
def test_its_python_examples_print_the_same(example, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("\n".join(example["code"]), {})
    printed = capsys.readouterr().out.splitlines()
    assert len(printed) == len(example["printed"])
    # The later lines are simulated, and agree only within their Monte Carlo error.
    assert numbers_in(printed[0]) == pytest.approx(numbers_in(example["printed"][0]), rel=1e-3)


@pytest.mark.parametrize("example", RELEASED["commands"], ids=range(len(RELEASED["commands"])))
def test_its_commands_give_the_same_json(example, monkeypatch, command):
    monkeypatch.chdir(ROOT)
    status, printed, errors = command(*shlex.split(example["line"]))
    assert (status, errors) == (0, "") and printed
    document = json.loads(command(*shlex.split(example["line"]), "--json")[1])
    assert set(example["keys"].split()) - keys_of(document) == set()
    assert {name: document[name] for name in example["figures"]} == pytest.approx(example["figures"], rel=1e-6)


@pytest.mark.parametrize("name", [name for name, arguments in RELEASED["arguments"].items() if arguments])
def test_its_arguments_keep_their_names_and_places(name):
    released = RELEASED["arguments"][name].split()
    assert list(inspect.signature(getattr(altcore, name)).parameters)[: len(released)] == released


def test_its_names_and_flags_remain(command, capsys):
    assert set(RELEASED["arguments"]) <= set(altcore.__all__)
    for name, flags in RELEASED["flags"].items():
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
