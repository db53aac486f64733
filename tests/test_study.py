"""Saved studies, reports, exports and scripts."""

import contextlib
import io
import json

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import altcore
from altcore import InputError, open_study, report_html, run_study
from altcore.data.reading.read import read_table
from altcore.report.export import to_csv, to_xlsx
from altcore.report.script import as_python
from altcore.study.file import Study
from altcore.study.presets import PRESETS, preset_study
from altcore.study.specs import AnalysisSpec, DataSpec, ModelSpec, TableSpec
from tests.support import ROOT, SAMPLES

VERSION_1 = ROOT / "tests" / "fixtures" / "version_1.altcore.json"
NAMES = ["=1+1", "<b>x</b>", "![a](b)", "</script>'\"\\"]


def run_script(script):
    names = {}
    with contextlib.redirect_stdout(io.StringIO()):
        exec(compile(script, "analysis.py", "exec"), names)
    return names


@pytest.fixture(scope="module")
def everything():
    return run_study(open_study(VERSION_1))


def test_the_version_1_file_opens_whole_and_gives_its_numbers(everything):
    assert json.loads(everything.study.to_bytes()).items() >= json.loads(VERSION_1.read_text()).items()
    life = everything.likelihood.quantiles[0]
    assert [life.estimate, life.lower, life.upper] == pytest.approx([22796.95046, 14063.69802, 36953.36389], rel=1e-4)
    assert everything.plan.standard_error == pytest.approx(0.3952859, rel=1e-4)
    assert all(
        [everything.bayes, everything.more_time, everything.demonstration, everything.choice, everything.simulation]
    )


def test_a_study_saved_again_gives_the_same_numbers(everything, tmp_path):
    altcore.save_study(everything.study, tmp_path / "again.json")
    assert run_study(open_study(tmp_path / "again.json")).to_dict() == everything.to_dict()


def test_the_script_reproduces_every_part(everything):
    names = run_script(as_python(everything.study))
    assert names["fit"].loglik == everything.likelihood.fit.loglik
    assert names["posterior"].quantile(0.1) == everything.bayes.quantiles[0]
    assert names["plan"].standard_error == pytest.approx(everything.plan.standard_error, rel=1e-12)
    assert names["surface"].table.equals(everything.surface.table)
    assert altcore.run_experiment(names["experiment"]).table.equals(everything.simulation.table)


@pytest.mark.parametrize("name", PRESETS)
def test_every_sample_reopens_reports_and_scripts(name):
    study = open_study(preset_study(name).to_bytes())
    results = run_study(study)
    assert study == preset_study(name) and run_script(as_python(study))["fit"].loglik == pytest.approx(
        results.likelihood.fit.loglik, abs=1e-9
    )
    assert "Conclusion" in report_html(results)


def test_the_report_has_every_part(everything):
    body = report_html(everything).partition("</head>")[2]
    for words in [
        "22,797",
        "Warnings",
        "Model and assumptions",
        "40 units at 4 levels",
        "Test plan",
        "When to stop",
        "Simulation study",
        "analysis 7",
        "plotly-graph-div",
    ]:
        assert words in body


@pytest.mark.parametrize(
    "damage, words",
    [
        (lambda text: text[:900], "damaged or cut short"),
        (lambda text: "[]", "not an altcore study"),
        (lambda text: "[" * 100_000, "not a study"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer altcore"),
        (lambda text: text.replace('"weibull"', '"os.system"'), "doesn't know"),
        (lambda text: text.replace('"level": 0.95', '"level": "high"'), "analysis.level"),
        (lambda text: text.replace('"level": 0.95', '"level": NaN'), "finite"),
        (lambda text: text.replace('"8064",', "", 1), "differ in length"),
        (lambda text: text.replace('"8064"', '"-1"', 1), "negative time"),
        (lambda text: text.replace('"title"', '"surprise"'), "surprise"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(damage, words):
    with pytest.raises(InputError, match=words):
        open_study(damage(VERSION_1.read_text()).encode())


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text(name):
    frame = pd.read_csv(SAMPLES / "class_b_motorettes.csv").rename(columns={"temperature_C": name})
    data = DataSpec(name=name, table=TableSpec.of(read_table(frame)))
    data.reading.stresses, data.reading.time_unit = [name], name
    study = Study(
        title=name, data=data, model=ModelSpec(stresses={name: "log_linear"}), analysis=AnalysisSpec(use={name: 130})
    )
    results = run_study(open_study(study.to_bytes()))
    body = report_html(results).partition("</head>")[2]
    assert "<b>x" not in body and "\\u003cb\\u003e" not in body and body.count("</script>") == body.count("<script")
    assert run_script(as_python(study))["fit"].loglik == pytest.approx(results.likelihood.fit.loglik)
    table = pd.DataFrame({name: [name, "-1.5"], "number": [-2.0, 3.0]})
    assert CalamineWorkbook.from_filelike(io.BytesIO(to_xlsx({name: table}))).get_sheet_by_index(0).to_python() == [
        [name, "number"],
        [name, -2],
        ["-1.5", 3],
    ]
    written = pd.read_csv(io.BytesIO(to_csv(table)))
    assert written.columns[0] == written.iloc[0, 0] == ("'" + name if name[0] == "=" else name) and written[
        "number"
    ].tolist() == [-2, 3]
