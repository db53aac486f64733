import json
import shlex
import sys

import pandas as pd
import pytest

from altcore.cli import progress
from tests.support import SAMPLES

MOTORETTES = [
    "fit",
    SAMPLES / "class_b_motorettes.csv",
    "--distribution",
    "weibull",
    "--stress",
    "temperature_C=arrhenius",
    "--use",
    "temperature_C=130",
]
BOND = shlex.split(
    "plan --distribution weibull --stress temperature_C=arrhenius --use temperature_C=50 --value "
    "intercept=-16.72880609 --value temperature_C=0.72629807 --value shape=1.667 --highest temperature_C=120 --units "
    "300 --duration 183 --quantile 0.1"
)
STOP = shlex.split(
    "plan --distribution exponential --units 20 --prior intercept=normal(7,0.6) --quantile 0.1 --tests 512"
)


@pytest.fixture
def document(command):
    def run(*arguments):
        status, output, errors = command(*arguments, "--json")
        assert (status, errors) == (0, "")
        return json.loads(output, parse_constant=pytest.fail)

    return run


def test_fit(document, command):
    found = document(*MOTORETTES, "--quantile", 0.1, "--quantile", 0.5, "--time", 20_000, "--interval", "wald")
    assert found["loglik"] == pytest.approx(-146.2542960754, abs=1e-6) and found["warnings"] == []
    assert [found["parameters"]["temperature_C"][key] for key in ("estimate", "se", "lower")] == pytest.approx(
        [0.83793907, 0.05999784, 0.72034546], rel=1e-4
    )
    assert [found["quantiles"][1][key] for key in ("p", "estimate", "lower", "upper")] == pytest.approx(
        [0.5, 42086.054, 26347.361, 67226.315], rel=1e-4
    )
    assert "B10 life at 130 °C is 23,000 h (2.6 years), 95% limits" in command(*MOTORETTES, "--time-unit", "h")[1]


def test_checks_and_warnings(document):
    found = document(
        *MOTORETTES[:-1], "temperature_C=25", "--check", "--rank", "--compare-intervals", "--resamples", 199
    )
    assert [warning["code"] for warning in found["warnings"]] == ["far_extrapolation"]
    assert (
        len(found["intervals"]) == 6
        and len(found["ratio_tests"]) == 5
        and found["ranking"][0]["model"] == "Weibull with Arrhenius"
    )


def test_step_stress_and_partial_acceleration(document):
    step = document(
        "fit",
        SAMPLES / "kumw_step.csv",
        "--profile",
        SAMPLES / "kumw_step_profile.csv",
        "--stress",
        "stress=inverse_power",
        "--use",
        "stress=0.5",
    )
    assert step["loglik"] == pytest.approx(-47.245121479651985, abs=1e-6)
    partial = document(
        "fit",
        SAMPLES / "kumiw_partial.csv",
        "--distribution",
        "kumaraswamy_inverse_weibull",
        "--stress",
        "condition=partial",
        "--acts-on",
        "hazard",
        "--use",
        "condition=use",
    )
    assert (
        partial["parameters"]["factor"]["estimate"] == pytest.approx(3.26798, rel=1e-4)
        and len(partial["quantiles"]) == 1
    )


def test_bayes(document, tmp_path):
    flags = [
        "--prior",
        "shape=gamma(2,1,low=1)",
        "--method",
        "mcmc",
        "--chains",
        2,
        "--seed",
        3,
        "--requirement",
        15_000,
    ]
    found = document(*MOTORETTES, *flags, "--loo", "--draws", tmp_path / "draws.csv", "--save", tmp_path / "study.json")
    assert (
        found["quantiles"][0]["estimate"] == found["quantiles"][0]["median"]
        and 0.8 < found["probability_exceeds"] < 0.97
    )
    assert pd.read_csv(tmp_path / "draws.csv")["shape"].mean() == pytest.approx(found["parameters"]["shape"]["mean"])
    assert (
        document("run", tmp_path / "study.json", "--report", tmp_path / "report.html")["bayes"]["quantiles"]
        == found["quantiles"]
    )
    assert "Bayesian analysis" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_failures_with_a_scheme_and_bare_codes(document, command, tmp_path):
    (path := tmp_path / "data.csv").write_text("time,censor\n2,0\n5,0\n8,0\n")
    status, output, errors = command("fit", path)
    assert (status, output) == (2, "") and "--failed-code" in errors
    found = document(
        "fit",
        path,
        "--failed-code",
        0,
        "--distribution",
        "exponential",
        "--scheme",
        "type2",
        "--stop-failures",
        3,
        "--units",
        10,
    )
    assert found["parameters"]["scale"]["estimate"] == pytest.approx((15 + 7 * 8) / 3)


def test_a_temperature_s_unit_is_asked_for(document, command, tmp_path):
    (path := tmp_path / "data.csv").write_text(
        (SAMPLES / "class_b_motorettes.csv").read_text().replace("temperature_C", "Temp")
    )
    flags = ["fit", path, "--stress", "Temp=arrhenius", "--use", "Temp=130"]
    assert "°C, K or °F" in command(*flags)[2]
    assert document(*flags, "--unit", "Temp=C")["quantiles"][0]["estimate"] == pytest.approx(22796.95, rel=1e-5)


def test_plans(document, command, tmp_path):
    found = document(*BOND, "--design", "two-level", "--simulate", 200, "--run-sheet", tmp_path / "sheet.csv")
    assert found["standard_error"] == pytest.approx(0.3793194, rel=1e-4) and [
        level["units"] for level in found["levels"]
    ] == [212, 88]
    assert (
        found["levels"][0]["stress"] == {"temperature_C": pytest.approx(94.65, abs=0.1)}
        and len(pd.read_csv(tmp_path / "sheet.csv")) == 300
    )
    assert document(*BOND, "--design", "step")["change_time"] == pytest.approx(164.96, abs=0.5)
    own = document(
        *BOND, "--design", "own", "--group", "temperature_C=95,units=212", "--group", "temperature_C=120,units=88"
    )
    assert own["standard_error"] == pytest.approx(0.379384724, rel=1e-4)
    assert document(*BOND, "--target-factor", 1.8)["precision_factor"] == pytest.approx(1.8, abs=0.003)
    assert "within a factor of 2.17" in command(*BOND)[1]


def test_guesses_and_demonstration(document):
    thermal = ["plan", "--stress", "temperature_C=arrhenius", "--units"]
    guesses = [
        "--guess",
        "temperature_C=50,time=183,fraction=0.001",
        "--guess",
        "temperature_C=120,time=183,fraction=0.9",
        "--value",
        "shape=1.667",
    ]
    assert document(
        *thermal, 300, *guesses, "--use", "temperature_C=50", "--highest", "temperature_C=120", "--duration", 183
    )["life"] == pytest.approx(2990.09, rel=1e-5)
    known = [
        "--value",
        "activation_energy=0.7",
        "--value",
        "shape=2",
        "--use",
        "temperature_C=55",
        "--highest",
        "temperature_C=125",
    ]
    assert document(*thermal, 20, *known, "--demonstrate", 0.95, "--time", 43_800)["duration"] == pytest.approx(
        845.1251947
    )


def test_stopping(document):
    by_time, by_failures = (document(*STOP, "--stop", kind, "--target-variance", 0.08) for kind in ("time", "failures"))
    assert by_time["stop"]["time"] == pytest.approx(810, rel=0.05) and by_time["expected_variance"] <= 0.08
    assert by_failures["stop"] == {"failures": 11}
    assert document(*STOP, "--stop", "time", "--budget-time", 500)["stop"]["time"] == pytest.approx(500, rel=0.01)


def test_simulate(document, command, tmp_path):
    rows = document(
        "simulate", "--preset", "paper5", "--size", 100, "--replications", 50, "--csv", tmp_path / "table.csv"
    )["rows"]
    assert len(rows) == len(pd.read_csv(tmp_path / "table.csv")) and {row["runs"] for row in rows} == {50}
    flags = shlex.split(
        "--stress v=inverse_power --value c=100 --value P=2 --value shape=2 --group v=1,units=30 --group v=2 "
        "--change-time 60"
    )
    assert command("simulate", *flags, "--scheme", "type1", "--stop-time", 80, "--data", tmp_path / "one.csv")[0] == 0
    assert document(
        "fit", tmp_path / "one.csv", "--profile", tmp_path / "one_profile.csv", "--stress", "v=inverse_power"
    )["parameters"]["P"]["estimate"] == pytest.approx(2, abs=1.5)


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["fit", "no-such-file.csv"], "can't be read"),
        (["fit"], "required"),
        ([*MOTORETTES, "--fix", "shape"], "NAME=VALUE"),
        ([*MOTORETTES, "--quantile", "nan"], "finite"),
        ([*MOTORETTES, "--quantile", "10"], "between 0 and 1"),
        ([*MOTORETTES, "--seed", "-1", "--interval", "bca"], "seed"),
        ([*MOTORETTES, "--prior", "shape=gamma(2,1)"], "--method"),
        ([*MOTORETTES, "--use", "volts=3"], "no stress 'volts'"),
        ([*MOTORETTES[:-2], "--quantile", "0.1"], "--use"),
        ([*MOTORETTES, "--interval", "bca", "--resamples", "10000000"], "100,000"),
        ([*MOTORETTES, "--method", "mcmc", "--steps", "10000000"], "cap"),
        ([*BOND, "--units", "1"], "from 2"),
        ([*BOND, "--duration", "-4"], "above zero"),
        ([*STOP, "--stop", "time"], "needs one price"),
        ([*STOP, "--stop", "time", "--target-variance", "0.01"], "No duration reaches"),
        (["simulate", "--preset", "paper5", "--replications", "2000000"], "1,000,000"),
        (["run", SAMPLES / "kumw_step.csv"], "not a study"),
    ],
)
def test_a_refusal_is_one_message_and_status_2(command, arguments, words):
    status, output, errors = command(*arguments)
    assert (status, output, errors.count("\n")) == (2, "", 1) and words in errors


def test_the_answer_is_the_first_line_and_each_parameter_is_listed_once(command):
    printed = command("run", "motorettes")[1]
    assert printed.startswith("B10 life at 130 °C is 23,000 h")
    assert [printed.count(words) for words in ("0.8379", "Shape", "sigma")] == [1, 1, 0]
    assert command("simulate", "--preset", "paper5", "--size", 100, "--replications", 20)[1].startswith(
        "With 100 units"
    )


@pytest.mark.parametrize("is_terminal", [True, False])
def test_long_work_shows_its_progress_on_a_terminal_alone(command, monkeypatch, is_terminal):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    status, printed, errors = command("simulate", "--preset", "paper5", "--size", 100, "--replications", 20, "--json")
    assert status == 0 and json.loads(printed)["complete"]
    assert ("Working [" in errors and errors.endswith(" \r")) if is_terminal else not errors
