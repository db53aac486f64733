"""A study takes newer data: what it keeps, what it says, and what it points out."""

import json

import numpy as np
import pytest

import altcore
from altcore import InputError
from altcore.cli import main
from altcore.data.running import Timeline
from altcore.data.updates import NewFailure, conflicts, moved_on
from altcore.report.plans.plan_sentences import lead_sentences
from altcore.study.plan_specs import RunningSpec
from altcore.study.specs import AdvanceSpec, FailureSpec
from altcore.study.update import updated
from tests.following.test_looks import FILES

WEEK_6, WEEK_7 = (str(FILES / f"driver_week{week}.csv") for week in (6, 7))
FIT = ["--stress", "Oven Temp (C)=arrhenius", "--use", "Oven Temp (C)=35"]


def data(*rows):
    """From rows of (temperature, time, whether it failed)."""
    heat, time, failed = map(np.array, zip(*rows))
    ones = np.ones(len(rows), dtype=int)
    return altcore.LifeData(1.0 * time, np.where(failed, time, np.inf), ones, {"T_C": 1.0 * heat}, time_unit="h")


BEFORE = data((100, 50, True), (100, 80, False), (100, 80, False), (120, 80, False))


@pytest.fixture
def saved(tmp_path, capsys):
    path = str(tmp_path / "drivers.json")
    assert main(["fit", WEEK_6, *FIT, "--requirement", "5 years", "--planned-end", "6000", "--save", path]) == 0
    capsys.readouterr()
    return path


def test_an_update_keeps_the_settings_adds_a_look_and_says_what_changed(saved, tmp_path, capsys):
    before, report = altcore.open_study(saved), tmp_path / "report.html"
    assert main(["run", saved, "--data", WEEK_7, "--save", saved, "--report", str(report), "--json"]) == 0
    document, after = json.loads(capsys.readouterr().out), altcore.open_study(saved)
    assert document["update"]["changes"][0] == "168 h more and 4 new failures; B10 went from 220,000 to 68,000 h."
    assert "earlier data forecast" in document["update"]["changes"][1] and not document["update"]["conflicts"]
    assert [look["time"] for look in document["verdict"]["looks"]] == [1008, 1176]
    assert (after.model, after.requirement, after.analysis.use) == (
        before.model,
        before.requirement,
        before.analysis.use,
    )
    for words in ("Look 2.", "How the answer moved", "Next step:", "168 h more"):
        assert words in report.read_text()
    assert main(["run", saved, "--data", WEEK_7, "--save", saved]) == 0
    assert len(altcore.open_study(saved).analysis.log.looks) == 1  # the same file again is no further look


def test_an_older_file_is_pointed_out(saved, capsys):
    main(["run", saved, "--data", WEEK_7, "--save", saved])
    capsys.readouterr()
    assert main(["run", saved, "--data", WEEK_6]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "vanished" in said and "4 failures fewer" in said


def test_failures_beyond_the_forecast_are_called_out(saved):
    study = altcore.open_study(saved)
    level = study.data.build().levels[0].label
    advance = AdvanceSpec(extra=168, failures=[FailureSpec(level=level, time=1100, count=9)])
    later = updated(study, study.data.duplicate(advances=[advance]))
    assert later.changes[1].startswith("That is more failures than the earlier data forecast")
    assert altcore.open_study(later.to_bytes()).data.build().failures == study.data.build().failures + 9
    later.analysis.use["Oven Temp (C)"] = 50.0  # the life that was quoted is no longer the study's
    assert later.changes == ["The last update brought 168 h more and 9 new failures."]


def test_the_axis_reaches_the_answer_and_the_choices_lead(saved):
    study = altcore.open_study(saved)
    study.analysis.log.planned_end, study.requirement.fraction = None, 0.01
    study.running = RunningSpec(requested=True, typical=True, tests=64)
    stopping = altcore.run_study(study).running
    assert stopping.surface.table["time"].max() > 5000
    assert lead_sentences(stopping)[0].startswith("A verdict becomes an even chance after another")
    even = stopping.choices[0.5]
    assert even.chance_of_pass + even.chance_of_fail == pytest.approx(0.5, abs=0.02)


def test_moving_the_clock_on_gives_the_data_that_a_file_would():
    after = moved_on(BEFORE, 20, [NewFailure("100 °C", 90)])
    rows = sorted(zip(after.stresses["T_C"], after.lower, after.upper, after.count))
    assert rows == [(100, 50, 50, 1), (100, 90, 90, 1), (100, 100, np.inf, 1), (120, 100, np.inf, 1)]
    assert not list(conflicts(BEFORE, after))
    found = moved_on(BEFORE, 20, [NewFailure("120 °C")])
    assert (80, 100) in zip(found.lower, found.upper)


@pytest.mark.parametrize(
    "extra, failure, words",
    [
        (0, None, "above zero"),
        (20, NewFailure("100 °C", 10), "Give its whole time on test"),
        (20, NewFailure("100 °C", 101), "a longer extra time"),
        (20, NewFailure("100 °C", 90, 3), "2 units left"),
        (20, NewFailure("90 °C", 90), "no level"),
    ],
)
def test_a_bad_advance_gets_a_remedy(extra, failure, words):
    with pytest.raises(InputError, match=words):
        moved_on(BEFORE, extra, [failure] if failure else [])


@pytest.mark.parametrize(
    "rows, words",
    [
        ([(100, 99, False)] * 3 + [(120, 99, False)], "The failure at 50 h at 100 °C has vanished"),
        ([(100, 50, True), (100, 60, True), (100, 99, False), (120, 99, False)], "was running at 80 h"),
        ([(100, 50, True), (100, 70, False), (100, 70, False), (120, 99, False)], "was running at 80 h"),
        ([(100, 50, True), (100, 99, False), (120, 99, False)], "There were 3 units at 100 °C, and now there are 2"),
        ([(100, 50, True), (100, 99, False), (100, 99, False)], "The level 120 °C has vanished"),
    ],
)
def test_what_cannot_be_a_later_state(rows, words):
    (found,) = conflicts(BEFORE, data(*rows))
    assert words in found


def test_looks_and_forecasts_on_the_command_line(capsys):
    fit = ["fit", str(FILES / "running.csv"), "--stress", "temperature_C=arrhenius", "--use", "temperature_C=70"]
    looks = ["--requirement", "5700", "--look", "600", "--look", "1000"]
    assert main([*fit, *looks, "--planned-end", "2500", "--forecast", "600", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["verdict"]["looks"][-1]["confidence_used"] == pytest.approx(0.97377, rel=1e-4)
    assert document["forecast"]["lower"] < 7 < document["forecast"]["upper"]
    assert main([*fit, "--forecast", "2 years", "--in-service", "200"]) == 0
    assert "Among 200 units in service" in capsys.readouterr().out
    for wrong, remedy in (([], "Add --planned-end"), (["--planned-end", "700"], "Give a later end")):
        assert main([*fit, *looks, *wrong]) == 2 and remedy in capsys.readouterr().err
    assert main([*fit, *looks, "--look", "1600", "--planned-end", "2500"]) == 2


def test_a_study_that_would_not_open_is_not_saved(saved):
    study = altcore.open_study(saved)
    study.analysis.times = [1.0] * 1001
    with pytest.raises(InputError, match="over 1,000 entries"):
        altcore.save_study(study, saved)
    assert altcore.open_study(saved).analysis.times == []


@pytest.mark.parametrize("level", ["100 °C", "120 °C"])
def test_a_failure_found_later_leaves_the_earlier_states_as_they_were(level):
    later = Timeline(moved_on(BEFORE, 20, [NewFailure(level)]))
    for time in (40, 60, 80):
        assert not list(conflicts(Timeline(BEFORE).as_of(time), later.as_of(time)))
        assert later.seen_by(time).tolist() == [time, time]
    assert sorted(later.seen_by(90)) == [80, 90]
