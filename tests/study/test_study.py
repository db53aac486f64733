"""Saved studies, reports, exports and scripts."""

import contextlib
import io
import json
from functools import reduce
from operator import getitem

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import altcore
from altcore import InputError, open_study, report_html, run_study
from altcore.data.reading.read import read_table
from altcore.report.export import to_csv, to_xlsx
from altcore.report.script import as_python
from altcore.report.sections import sections
from altcore.study.model_spec import ModelSpec
from altcore.study.plan_specs import SimulationSpec, StopSpec
from altcore.study.planning_context import plan_like
from altcore.study.reading_specs import TableSpec
from altcore.study.samples.examples import ADHESIVE_BOND
from altcore.study.samples.presets import PRESETS, preset_study
from altcore.study.saving.file import Study
from altcore.study.specs import AnalysisSpec, DataSpec, RequirementSpec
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


def leaves(document):
    if isinstance(document, dict | list):
        for entry in document.values() if isinstance(document, dict) else document:
            yield from leaves(entry)
    else:
        yield document


def test_the_version_1_file_opens_whole_and_gives_its_numbers(everything):
    """The numbers are those that the first release gave."""
    assert set(leaves(json.loads(VERSION_1.read_text()))) <= set(leaves(json.loads(everything.study.to_bytes())))
    found, known = everything.to_dict(), json.loads(VERSION_1.with_name("version_1.results.json").read_text())
    for name, value in known["exact"].items():
        assert reduce(getitem, json.loads(name), found) == pytest.approx(value, rel=1e-6), name
    for name, (value, error) in known["simulated"].items():
        assert reduce(getitem, json.loads(name), found) == pytest.approx(value, abs=error), name


def test_the_different_products_of_a_version_1_study_keep_their_names(everything):
    names = [planned.context.name for planned in everything.planned]
    assert len(set(names)) == 3 and all("own product" in name for name in names)
    for section in sections(everything)[:2] + sections(everything)[3:]:
        assert section.subject.startswith(("Class-B", "The "))
    assert (
        "The stopping search's own product at 50 °C"
        in next(s for s in sections(everything) if s.title == "When to stop").subject
    )


def test_version_1_parts_that_used_the_posterior_follow_the_data():
    document = json.loads(VERSION_1.read_text())
    document["plan"] |= {
        "use_posterior": True,
        "use": {"temperature_C": 130},
        "highest": {"temperature_C": 220},
        "duration": 5000,
    }
    document["stop"] |= {"use_posterior": True, "use": {"temperature_C": 140}, "target_variance": 0.9}
    study = open_study(json.dumps(document).encode())
    assert study.plan.duration == 5000 and study.others[0].guesses is None
    study.running.tests = 16
    assert [planned.context.posterior is not None for planned in run_study(study).planned] == [True, True, False]


def test_a_version_1_plan_without_data_is_the_study_s_own_product():
    document = json.loads(VERSION_1.read_text()) | {"data": None, "model": None, "stop": None, "simulation": None}
    study = open_study(json.dumps(document).encode())
    assert not study.others and run_study(study).to_dict()["plan"]["standard_error"] == pytest.approx(
        0.3952859, rel=1e-6
    )


def test_plans_follow_the_data_and_share_one_test():
    study = preset_study("motorettes")
    study.requirement = RequirementSpec(life=2, unit="years")
    study.stop, study.simulation = StopSpec(tests=32, requested=True), SimulationSpec(replications=10, requested=True)
    study.plan = plan_like(study.data.build(), study.model.build(), study.analysis.use).duplicate(requested=True)
    results = run_study(study)
    [found] = results.planned
    stopping, experiment = found.context.stopping_problem(study.stop), found.context.experiment(study.simulation)
    assert list(stopping.levels) == list(experiment.design.levels) == list(found.plan.design.levels)
    assert list(stopping.units) == list(experiment.design.units) == list(found.plan.design.units)
    assert stopping.requirement == results.likelihood.verdict.life == 17_520
    # The uncertainty is the data's: about that of the fit's own limits.
    life = results.likelihood.quantiles[0]
    assert found.stopping.surface.prior_variance**0.5 == pytest.approx(np.log(life.upper / life.lower) / 3.92, rel=0.12)
    assert found.stopping.best is None and "Stop at" not in report_html(results).partition("</head>")[2]
    names = run_script(as_python(results))
    assert names["surface"].table.equals(found.stopping.surface.table) and names["plan"].levels == found.plan.levels


def test_an_example_is_reported_only_while_nothing_is_the_user_s():
    study = Study()
    study.add_example(ADHESIVE_BOND)
    study.plan.requested = True
    assert "Example: adhesive bond" in sections(run_study(study))[0].subject
    assert not study.with_data_of(preset_study("motorettes")).others
    with_data = preset_study("motorettes")
    with_data.add_example(study.as_product())
    assert not run_study(with_data).planned
    study.analysis.use["temperature_C"] = 55
    kept = study.with_data_of(preset_study("motorettes"))
    assert [planned.context.name for planned in run_study(kept).planned] == ["Planned from guesses"]


def test_a_plan_for_stresses_that_the_model_no_longer_has_is_dropped():
    study = preset_study("capacitors")
    study.plan = plan_like(study.data.build(), study.model.build(), study.analysis.use)
    study.reconcile()
    assert study.plan.highest == {"temperature_C": 180, "voltage_V": 350}
    del study.model.stresses["voltage_V"]
    study.reconcile()
    assert study.plan is None


def test_a_study_saved_again_gives_the_same_numbers(everything, tmp_path):
    altcore.save_study(everything.study, tmp_path / "again.json")
    assert run_study(open_study(tmp_path / "again.json")).to_dict() == everything.to_dict()


def test_the_script_reproduces_every_part(everything):
    names = run_script(as_python(everything))
    assert names["fit"].loglik == everything.likelihood.fit.loglik
    assert names["posterior"].quantile(0.1) == everything.bayes.quantiles[0]
    plan, stop, simulation = everything.planned
    assert names["plan"].standard_error == pytest.approx(plan.plan.standard_error, rel=1e-12)
    assert names["running_on"].table.equals(everything.running.surface.table)
    assert names["surface"].table.equals(stop.stopping.surface.table)
    assert altcore.run_experiment(names["experiment"]).table.equals(simulation.simulation.table)


@pytest.mark.parametrize("name", PRESETS)
def test_every_sample_reopens_reports_and_scripts(name):
    study = open_study(preset_study(name).to_bytes())
    results = run_study(study)
    assert study == preset_study(name) and run_script(as_python(results))["fit"].loglik == pytest.approx(
        results.likelihood.fit.loglik, abs=1e-9
    )
    assert "Conclusion" in report_html(results)


def test_the_report_has_every_part(everything):
    body = report_html(everything).partition("</head>")[2]
    for words in [
        "22,797",
        "The gravest doubt",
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
        (lambda text: text.replace('"version": 1', '"version": 4'), "newer altcore"),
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
    assert run_script(as_python(results))["fit"].loglik == pytest.approx(results.likelihood.fit.loglik)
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
