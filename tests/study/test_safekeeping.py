"""Nothing of the user's is lost: files, studies, and long work."""

import errno
import json
import os
import runpy
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import altcore
from altcore.data.reading.read import read_table
from altcore.estimator_trials import workers
from altcore.report.script import as_python
from altcore.study.model_spec import ModelSpec
from altcore.study.reading_specs import TableSpec
from altcore.study.samples.presets import preset_study
from altcore.study.saving import packing
from altcore.study.saving.file import Study
from altcore.study.specs import DataSpec
from pages.ui import jobs, state
from tests.support import ROOT, SAMPLES, USE, example_experiment, life_data, paper, typical, volts

MOTORETTES = (SAMPLES / "class_b_motorettes.csv").read_bytes()
FIT = ["--stress", "temperature_C=arrhenius", "--interval", "wald"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("mine.csv", "other.csv"):
        (tmp_path / name).write_bytes(MOTORETTES)
    (tmp_path / "profile.csv").write_bytes((SAMPLES / "kumw_step_profile.csv").read_bytes())
    (tmp_path / "wide.csv").write_text("Lot,168 h,500 h\nA,0/77,1/77\n")
    (tmp_path / "mission.csv").write_text("temperature_C,share\n40,.8\n90,.2\n")
    (tmp_path / "link.txt").symlink_to("mine.csv")
    altcore.save_study(preset_study("motorettes"), "study.json")
    return lambda: {path.name: path.read_bytes() for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    "line",
    [
        *(f"fit mine.csv --{flag} {name}" for flag in ("report", "save") for name in ("./mine.csv", "link.txt")),
        *(f"fit mine.csv --save {name}.csv" for name in ("other", "wide", "mission")),
        "fit mine.csv --save profile.csv",
        "fit mine.csv --save new.json --report study.json",
        "fit mine.csv --save new.json --report new.json",
        "run study.json --script study.json",
        "simulate --preset motorettes --data mine.csv",
    ],
)
def test_no_output_destroys_data_or_a_study(command, folder, line):
    before = folder()
    status, _, message = command(*line.split(), *(FIT if line.startswith("fit") else []))
    assert status == 2 and "Choose another name" in message and folder() == before


def test_outputs_replace_their_own_kind(command, folder):
    for seed in (1, 2):
        assert command("fit", "mine.csv", *FIT, "--save", "study.json", "--report", "r.html", "--seed", seed)[0] == 0
        assert command("simulate", "--preset", "motorettes", "--data", "made.csv", "--seed", seed)[0] == 0
        assert command("fit", "mine.csv", *FIT[:2], "--method", "laplace", "--draws", "d.csv", "--seed", seed)[0] == 0
        assert command("simulate", "--preset", "paper5", "--replications", 4, "--csv", "s.csv", "--seed", seed)[0] == 0
        assert (
            command("plan", "--data", "mine.csv", *FIT[:2], "--use", "temperature_C=130", "--run-sheet", "r.csv")[0]
            == 0
        )
    assert altcore.open_study("study.json").analysis.seed == 2


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = folder()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(altcore.InputError, match="No space left"):
        altcore.save_study(preset_study("capacitors"), "study.json")
    assert folder() == before


def changed(**entries):
    return json.dumps(json.loads(preset_study("motorettes").to_bytes()) | entries).encode()


@pytest.mark.parametrize(
    "entries, message",
    [({"plan": {"units": 10**400}}, "far too large"), ({"analysis": {"times": [1.0] * 5000}}, "over 1,000 entries")],
)
def test_absurd_entries_are_refused(entries, message):
    with pytest.raises(altcore.InputError, match=message):
        altcore.open_study(changed(**entries))


def test_odd_text_opens_and_saves(command, folder):
    assert altcore.open_study(changed(title="a\ud800")).title == "a\ufffd"
    resaved = Study(title="Prüfung bei 130 °C").to_bytes().decode().encode("cp1252")
    assert altcore.open_study(resaved).title == "Prüfung bei 130 °C"
    os.rename("mine.csv", "caf\udce9.csv")
    assert command("fit", "caf\udce9.csv", *FIT, "--title", "\udce9", "--save", "a.json", "--report", "a.html")[0] == 0
    assert altcore.open_study("a.json").data.name == "caf\ufffd.csv"


def test_redirected_output_keeps_every_character():
    narrow = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    line = [sys.executable, "-m", "altcore", "run", "steps"]
    assert "50 V → " in subprocess.check_output(line, cwd=ROOT, env=os.environ | narrow).decode().replace("\xa0", " ")


def test_a_packed_study_comes_back_whole_and_is_validated():
    study = preset_study("steps")
    settings, cells = packing.pack_settings(study), packing.pack_cells(study)
    assert packing.unpack(settings, cells).digest == study.digest
    for damaged in ((settings, cells[:40]), (settings.replace("weibull", "x"), cells), (None, 1), ("[]", cells)):
        with pytest.raises(altcore.InputError, match="damaged"):
            packing.unpack(*damaged)


def test_the_script_for_many_rows_needs_no_other_file(tmp_path, monkeypatch):
    data = life_data(np.random.default_rng(0).weibull(2, 6000))
    table = TableSpec.of(read_table(data.to_frame()))
    results = altcore.run_study(Study(data=DataSpec(table=table), model=ModelSpec()))
    monkeypatch.chdir(tmp_path)
    (script := tmp_path / "script.py").write_text(as_python(results))
    assert runpy.run_path(str(script))["fit"].loglik == results.likelihood.fit.loglik


def test_one_cancel_leaves_another_simulation_running():
    def cancel(share):
        if share:
            raise altcore.Cancelled

    short, found = replace(example_experiment("paper5"), replications=250), []
    other = threading.Thread(target=lambda: found.append(altcore.run_experiment(short, workers=2)))
    other.start()
    assert not altcore.run_experiment(short, workers=2, progress=cancel).complete
    other.join()
    assert found[0].complete


def test_a_dead_worker_is_explained():
    with pytest.raises(altcore.InputError, match="A worker stopped"):
        list(workers.in_order([partial(os._exit, 1)], 2, None, lambda: None))


def test_a_scheduler_without_workers_is_explained(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "PATIENCE", 1.0)
    private = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=private
        ) as empty,
        pytest.raises(altcore.InputError, match="no workers"),
    ):
        altcore.run_experiment(example_experiment("paper5"), scheduler=empty.scheduler_address)


def test_likelihood_limits_can_be_cancelled():
    session, (model, data, _) = state.Session(), paper("motorettes")
    fit, started, cancelled = altcore.fit(model, data), threading.Event(), threading.Event()
    session.touch()
    job = jobs.Job(session, "key", lambda _: (started.set(), cancelled.wait(), fit.quantile(0.1, USE)), is_long=False)
    started.wait()
    job.cancel.set()
    cancelled.set()
    job.thread.join()
    assert job.result is None and job.error is None


@pytest.mark.parametrize("acts_on", ["scale", "hazard", "shape"])
def test_splitting_steps_changes_nothing(acts_on):
    model, values = typical("weibull", acts_on)
    coarse = altcore.Profile.stepped([0, 40], volts(1, 2))
    fine = altcore.Profile.stepped(np.arange(100), volts(*[1] * 40, *[2] * 60))
    frame = altcore.simulate(model, values, altcore.Design([coarse], [60]), 1).to_frame()
    one, other = (altcore.read_data(frame, profile) for profile in (coarse, fine))
    assert altcore.loglik(model, one, values) == pytest.approx(altcore.loglik(model, other, values), abs=1e-8)
    if acts_on == "scale":
        limits = [altcore.fit(model, data).quantile(0.1, {"volts": 0.5}).lower for data in (one, other)]
        assert limits[0] == pytest.approx(limits[1], rel=1e-4)


def test_a_profile_has_a_stated_limit():
    with pytest.raises(altcore.InputError, match="limit of 50,000"):
        altcore.Profile(tuple(altcore.Step(start, {}) for start in range(50_001)))


def test_ctrl_c_ends_the_windows_launcher_quietly():
    def interrupted(_):
        raise KeyboardInterrupt

    main = runpy.run_path(str(ROOT / "run.py"))["main"]
    stand_ins = {"os": SimpleNamespace(name="nt"), "subprocess": SimpleNamespace(call=interrupted)}
    main.__globals__.update(stand_ins, install=lambda extras: None)
    assert main([]) == 130
