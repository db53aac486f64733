import json

import numpy as np
import pytest

import altcore
from altcore.data.reading.read import read_table
from altcore.report.script import as_python
from altcore.study.degradation_specs import ScheduleSpec
from altcore.study.model_spec import ModelSpec
from altcore.study.reading_specs import TableSpec
from altcore.study.samples.presets import preset_study
from altcore.study.samples.templates import TEMPLATES
from altcore.study.specs import DataSpec, RequirementSpec
from altcore.study.update import updated
from tests.degradation.simulated import Drift
from tests.pages.driver import Reader
from tests.support import SAMPLES

DRIFT = SAMPLES / "sim_resistor_drift.csv"
FLAGS = ["--stress", "temperature_C=arrhenius", "--use", "temperature_C=70", "--threshold", "2", "--power", "0.5"]


def b10():
    return altcore.fit(altcore.DegradationModel(*Drift.model), altcore.read_degradation(DRIFT), use=Drift.use).quantile(
        0.1
    )


def test_the_command_line_gives_python_s_answer_and_a_study_that_repeats_it(command, tmp_path):
    saved, report, lives = (str(tmp_path / name) for name in ("study.json", "report.html", "lives.csv"))
    more = ["--requirement", "20000", "--check", "--rank", "--each-stress", "--more-time", "2000", "--json"]
    code, printed, refusal = command(
        "fit", str(DRIFT), *FLAGS, *more, "--save", saved, "--report", report, "--pseudo-failures", lives
    )
    assert code == 0, refusal
    found = json.loads(printed)
    assert found["quantiles"][0]["lower"] == pytest.approx(b10().lower) and found["verdict"]["result"] == "met"
    assert found["ranking"][0]["model"] == "Value against √time" and found["checks"][0]["status"] == "holds"
    assert json.loads(command("run", saved, "--json")[1])["quantiles"] == found["quantiles"]
    assert "240 readings of 30 units" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert altcore.read_data(lives).failures == 30
    code, _, refusal = command("fit", str(SAMPLES / "sim_bond_strength.csv"), *FLAGS[:4])
    assert code == 2 and "Add --threshold" in refusal


@pytest.mark.parametrize("name", ["drift", "strength"])
def test_a_study_s_script_repeats_its_schedule(name, capsys):
    study = preset_study(name)
    study.schedule = ScheduleSpec.like(altcore.run_study(study).answer.fit).duplicate(requested=True)
    results = altcore.run_study(altcore.open_study(study.to_bytes()))
    life = results.answer.fit.quantile(0.1, interval="wald")
    assert results.schedule.variance == pytest.approx((life.se / life.estimate) ** 2, rel=0.2)
    exec(as_python(results), {})
    assert f"{results.schedule.variance:.6f}"[:-1] in capsys.readouterr().out
    assert "within a factor of" in altcore.report_html(results)


@pytest.mark.parametrize("name", [name for name in TEMPLATES if "easurements" in name])
def test_each_template_is_read_unasked_and_can_be_fitted(name):
    data = DataSpec(table=TableSpec.of(read_table(TEMPLATES[name].encode()))).build()
    spec = ModelSpec.suggested(data)
    spec.path.threshold = 15 if data.is_repeated else 40
    assert data.is_repeated == ("Destructive" not in name) and altcore.fit(spec.build(), data).regular


def test_an_update_says_what_changed_and_adds_a_look():
    frame, study = Drift().frame(15, np.random.default_rng(0)), preset_study("drift")

    def table(rows):
        return study.data.for_newer("later", TableSpec.of(read_table(rows)))

    study.data, study.requirement = table(frame[frame["time_h"] <= 1000]), RequirementSpec(life=20_000)
    later = updated(study, table(frame))
    assert later.changes[0].startswith("1,000 h more and 30 new readings; B10") and not later.last_update.conflicts
    assert [look.time for look in later.analysis.log.looks] == [1000]
    assert "1 earlier reading" in updated(study, table(frame.drop(3))).last_update.conflicts[0]


def test_the_path_is_chosen_from_its_ranking_and_pseudo_times_become_a_study():
    user = Reader(preset_study("drift")).go("model").sees("Value against √time fits best")
    user.widget("Paths", "radio").set_value("Value against time")
    user.settle().sees("clearly better than the path in use").go("fit").sees("residuals bend")
    user.go("model").fill("Power of time", 0.5).fill("Failure threshold", 0.01).sees("already past the threshold")
    user.fill("Failure threshold", 2.0).app.session_state["tabs-checks"] = "Pseudo-failure times"
    user.go("checks").app.session_state["tabs-checks"] = "Pseudo-failure times"
    user.click("Analyse them as life data").sees("Lognormal with Arrhenius. 30 units at 3 levels: 30 failed")


def test_a_wide_file_with_one_more_read_out_updates_the_study():
    whole = DRIFT.read_text(encoding="utf-8")
    earlier = "\n".join(line.rpartition(",")[0] for line in whole.splitlines())
    user = Reader().go("data").upload("week1.csv", earlier.encode()).go("fit")
    user.fill("Failure threshold", 2.0).fill("at use", 70.0).go("data").upload("week2.csv", whole.encode())
    user.click("Update this study").sees("500 h more and 30 new readings; B10")
    assert "demonstration" not in user.go("factor").sees("stands for").text
