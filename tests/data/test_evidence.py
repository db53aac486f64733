"""The reader weighs the evidence: it takes a plain reading, asks about a doubtful one, and never guesses in silence."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import altcore
from altcore import InputError, Question
from altcore.study.model_spec import ModelSpec
from tests.data.laboratory import Laboratory
from tests.data.test_reading import EXPECTED, FRAME, cells, csv, headed, loglik, read, status, workbook
from tests.support import FAULTS, codes, messages

FILES = FAULTS / "laboratories"
CASES = json.loads((FILES / "cases.json").read_text())
ANSWERS = {
    "s_for_short.csv": {"statuses": {"O": "failed", "S": "failed"}},
    "mission_bins.csv": {"bins": "middle"},
    "step_as_constant.csv": {"profile": b"start,Voltage (V)\n0,10\n150,12\n300,14\n"},
}
TESTED_APART = {"hidden_rows.xlsx", "dur.ods", "pb.xls"}


def table(form):
    return form.replace(";", "\n").encode() + b"\n"


def summed(data):
    return data.units, data.failures, data.count @ data.lower


@pytest.mark.parametrize("name", [name for name in CASES if "command" not in CASES[name] and name not in TESTED_APART])
def test_each_laboratory_s_file(name):
    case, right = CASES[name], CASES[name]["right"]
    reader = getattr(altcore, case.get("reader", "read_data"))
    if name in ANSWERS:
        assert case["may_ask"]
        with pytest.raises(Question):
            reader(FILES / name)
    found = reader(FILES / name, **ANSWERS.get(name, {}))
    if "shares" in right:
        assert np.array(found.shares) / sum(found.shares) == pytest.approx(right["shares"])
        assert list(found.stresses[0]) == right["stresses"]
    elif "starts" in right:
        assert ([step.start for step in found[0].steps], found[0].end) == (right["starts"], right["end"])
        assert list(found[0].stresses[0]) == right["stresses"]
    else:
        model = ModelSpec.suggested(found)
        seen = {"units": found.units, "failures": found.failures, "time_unit": found.time_unit}
        seen |= {
            "total_time": pytest.approx(found.count @ found.last_seen),
            "relation": next(iter(model.stresses.values()), ""),
        }
        seen["stresses"] = (
            [] if found.profiles else sorted(model.stresses, key=[*right.get("stresses", ()), *model.stresses].index)
        )
        assert {key: seen[key] for key in right} == right and len(found.profiles) <= 1
        assert case["may_ask"] or codes(found) <= {"no_status"}


@pytest.mark.parametrize("name", [name for name in CASES if "command" in CASES[name]])
def test_each_laboratory_s_command(name, command, monkeypatch):
    monkeypatch.chdir(FILES)
    right = CASES[name]["right"]
    code, printed, refusal = command(*shlex.split(CASES[name]["command"])[1:], "--json")
    if right["b10"] is None:
        assert code == 2 and "'Reading' seems to hold measurements" in refusal and "degradation" in refusal
        return
    assert code == 0, refusal
    found = json.loads(printed)
    assert found["loglik"] == pytest.approx(right["loglik"], abs=1e-3)
    assert found["quantiles"][0]["estimate"] == pytest.approx(right["b10"], rel=1e-4)
    doubts = [each["message"] for each in found["warnings"] if each["code"] in ("column_ignored", "role_guessed")]
    assert len(doubts) <= 1 and "comes out too long" not in str(doubts)


def test_a_workbook_is_read_as_shown():
    assert altcore.read_data(FILES / "dur.ods").lower.max() == 100_000
    assert {85, 60} == set(np.concatenate([*altcore.read_data(FILES / "pb.xls").stresses.values()]).round(9)) - {125}
    kept = altcore.read_data(FILES / "hidden_rows.xlsx")
    assert "1 hidden row (the first is row 8)" in messages(kept, "hidden_rows")
    assert altcore.read_data(FILES / "hidden_rows.xlsx", hidden_rows="leave out").units == kept.units - 1
    assert "hidden_rows" not in codes(altcore.read_data(FILES / "hidden_rows.xlsx", hidden_rows="keep"))


def test_sheets_are_joined_only_if_each_is_plainly_a_level():
    levels = {level: cells(part.drop(columns="temperature_C")) for level, part in FRAME.groupby("temperature_C")}
    named = workbook(
        Notes=[["Read me"], ["By the book"]], **{f"Oven {level} °C": rows for level, rows in levels.items()}
    )
    titled = workbook(
        **{f"Leg{at}": [[f"Set to {level} °C"], *rows] for at, (level, rows) in enumerate(levels.items())}
    )
    parts = workbook(First=cells(FRAME[:15]), Second=cells(FRAME[15:]))
    with pytest.raises(Question) as asked:
        read(parts)
    assert list(asked.value.choices) == ["(all)", "First", "Second"]
    for data in (read(named), read(titled), read(parts, sheet="(all)")):
        assert loglik(data) == pytest.approx(EXPECTED, abs=1e-9)
    with pytest.raises(InputError, match="Row 2 of 'B 9 V', column 'time'"):
        read(workbook(**{"A 5 V": [["time"], [1], [2]], "B 9 V": [["time"], ["soon"], [4], [5]]}))


def test_a_hidden_sheet_is_marked():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name in ("New", "Old"):
            (sheet := book.add_worksheet(name)).write_column(0, 0, ["time", 5, 7])
        sheet.hide()
    with pytest.raises(Question) as asked:
        read(content.getvalue())
    assert asked.value.choices == {"New": "New", "Old": "Old (hidden)"}


def test_files_built_from_a_known_truth_are_read_right_or_asked_about():
    clean, nagged, layouts = 0, [], set()
    for seed in range(300):
        file = Laboratory(seed).file()
        clean += file.is_clean
        data, asked = None, [{}]
        while data is None and asked:
            answers = asked.pop(0)
            try:
                found = altcore.read_data(file.content, **answers)
            except Question as question:
                asked += [answered(answers, question.key, choice) for choice in list(question.choices)[:3]]
                continue
            levels = set(zip(*(found.stresses[name] for name in found.stresses if name not in found.covariates)))
            is_right = (*summed(found), len(levels)) == (file.units, file.failures, file.total_time, file.levels)
            assert is_right or answers or "column_ignored" in codes(found), file.content.decode()
            data = found if is_right or not answers else None
        assert data is not None, file.content.decode()
        nagged += [seed] if file.is_clean and (answers or data.warnings) else []
        layouts.add(file.layout)
    assert not nagged and clean > 250 and len(layouts) == 10


def answered(answers, key, choice):
    kind, _, subject = key.partition(":")
    name = {"column": "columns", "status": "statuses"}.get(kind, kind)
    return answers | {name: answers.get(name, {}) | {subject: choice} if subject else choice}


@pytest.mark.parametrize(
    "form",
    [
        status("Ausfall", "intakt"),
        headed("time,failed,count,temperature_C", status(1, 0)),
        headed("time,censored,count,temperature_C", status(0, 1)),
        headed("Dauer,status,count,temperature_C"),
        csv(Life=1.0).replace("time", "Age"),
        workbook(Notes=[["a"], ["b"]], Data=cells(FRAME)),
    ],
    ids=range(6),
)
def test_what_is_plain_is_not_asked_about(form):
    data = read(form)
    assert loglik(data) == pytest.approx(EXPECTED, abs=1e-9) and not data.warnings


@pytest.mark.parametrize(
    "form, expected",
    [
        ("Test time (h),Time of failure (h);1000,100;1000,200", (2, 2, 300)),
        ("Time,Hours to fail;8:10:00,100;9:00:00,200", (2, 2, 300)),
        ("T,t_fail;150,100;120,200", (2, 2, 300)),
        ("Cycles,Comment;100,;200,cracked;900,runout", (3, 2, 1200)),
        ("Temp (C),1,2,3;85,900,700,1000+;125,300,200,250", (6, 5, 3350)),
        ("Screw,a,b,c,d;Load (kN),4,4,6,6;Hours,120,99,41,24;Failed,no,yes,yes,yes", (4, 3, 284)),
        ("On-time (hh:mm),End state;689:30,burnt out;8:15,burnt out", (2, 2, 697.75)),
        (",12 kV,,16 kV,;Position,Hours,Failed,Hours,Failed;1,15,Y,8,Y;2,30,N,3,Y", (4, 3, 56)),
        ("Tool,Life (min);" + ";".join(f"{'Average' if n == 3 else 'T' * n},{n}" for n in range(1, 14)), (12, 12, 88)),
        ("From (h),To (h),No. of bolts;0,250,2;250,500,4;500,,14", (20, 6, 8000)),
        ("Days,Intact at 45 °C,Intact at 55 °C;0,30,30;10,29,25;20,27,20", (60, 13, 1010)),
        ("Cycles,Failed (1/0);90,0;40,1;55,1", (3, 2, 185)),
        ("Life (10^6 cycles),Status;1.5,F;2,S", (2, 1, 3.5)),
        ("Start,Failed on,Last checked;2025-01-13,2025-01-14,2025-01-23;2025-01-13,,2025-01-23", (2, 1, 264)),
    ],
)
def test_contents_overrule_headers(form, expected):
    assert summed(read(table(form))) == expected


@pytest.mark.parametrize(
    "layout, form, answers, expected",
    [
        ("replicates", "kV,north,south,west;5,90,70,100+;9,30,20,25", {}, (6, 5, 335)),
        ("levels", "mild,harsh;90,30;100+,20", {}, (4, 3, 240)),
        ("pairs", "mild,end,harsh,how;90,F,30,F;100,S,20,F", {}, (4, 3, 240)),
        ("intervals", "a,b;0,50;50,100;100,", {}, (3, 2, 150)),
        ("elapsed", "a,b;10,50;70,100", {}, (2, 2, 70)),
        ("duration", "a,b;40,100;NF,100", {"columns": {"time": "a", "survived": "b"}}, (2, 1, 140)),
        ("grid", "Unit,10 h,20 h;1,a,b;2,a,a", {}, (2, 1, 30)),
        ("read_outs", "time,Failures,Suspensions;500,2,0;1000,0,30", {"read_outs": "exact"}, (32, 2, 31000)),
        ("read_outs", "Week,Cans;0,24;2,22;4,17", {}, (24, 7, 78)),
        ("rows", "Failed at (h);40;NF;55", {"ran_for": 100}, (3, 2, 195)),
    ],
)
def test_each_layout_can_be_chosen_by_name(layout, form, answers, expected):
    assert summed(read(table(form), layout=layout, **answers)) == expected


def test_all_open_questions_are_listed_with_answers_that_can_be_pasted(command, tmp_path):
    path = tmp_path / "odd.csv"
    path.write_text(
        "Start date,End date,Status\n01/02/2025,03/04/2025,it's x\n01/02/2025,05/06/2025,\n01/02/2025,02/03/2025,-1\n"
    )
    code, _, refusal = command("fit", path)
    assert code == 2 and "There are 4 questions" in refusal
    blocks = [block.splitlines()[1] for block in refusal.split("Answer with:")[1:]]
    code, _, refusal = command("fit", path, *(word for line in blocks for word in shlex.split(line, comments=True)))
    assert "Answer with" not in refusal and "unrecognized" not in refusal and "expected one argument" not in refusal


def test_no_refusal_advises_removing_survivors():
    for form in (
        "Hours,Status;100,F;,S",
        "Hours;100;NF;200",
        "lower,upper,kV;5,9,1;,,2",
        "Hours,Status;100,F;later,S;5,F",
    ):
        with pytest.raises(InputError) as refused:
            read(table(form))
        assert "remov" not in str(refused.value).casefold()


def test_the_small_faults():
    assert "was read as 0" in messages(read(table("lower,upper;n/a,5;3,9")), "cells_skipped")
    with pytest.raises(InputError, match="can't open an interval"):
        read(table("lower,upper;inf,5;3,9"))
    assert ModelSpec.suggested(read(table("time,centigrade;9,85;3,125"))).stresses == {"centigrade": "arrhenius"}
    modes = pd.DataFrame(
        {"time": range(1, 52), "status": ["F"] * 50 + ["S"], "mode": [*(f"m{n}" for n in range(50)), ""]}
    )
    assert read(csv(modes)).mode_column == "mode"
    with pytest.raises(InputError, match=r"or choose another status column\. \("):
        read(csv(FRAME, status=[f"q{n}" for n in range(40)]))


def test_look_alikes_are_named_and_not_fitted():
    wide = "Unit,Temp (C),ESR 0h (mΩ),ESR 500h (mΩ);1,85,20.1,22.5;2,85,20.4,23.1;3,105,19.8,27.7"
    rng = np.random.default_rng(0)
    destroyed = csv(pd.DataFrame({"weeks": np.repeat([1, 2, 4, 8], 6), "strength": rng.normal(15, 2, 24).round(2)}))
    for form in (table(wide), destroyed):
        with pytest.raises(Question, match="measurements taken at fixed ages"):
            read(form)
        with pytest.raises(InputError, match="degradation analysis"):
            read(form, layout="measurements")
    with pytest.raises(InputError, match="Add its stress profile"):
        altcore.read_data(FILES / "step_as_constant.csv", layout="steps")
    unnamed = read(table("Hours,Volts;100,10;160,12;190,12;320,14;480,16;500,16"))
    assert "give the stress profile" in messages(unnamed, "stress_rises_with_time")


def test_a_covariate_is_offered_but_not_modelled_unasked():
    rng = np.random.default_rng(1)
    extra = {"Measured temp (C)": FRAME["temperature_C"] + rng.normal(0, 1, 40), "Mass (g)": rng.normal(9, 0.1, 40)}
    data = read(csv(**extra))
    assert data.covariates == tuple(extra) and list(ModelSpec.suggested(data).stresses) == ["temperature_C"]
    assert not codes(altcore.fit(ModelSpec.suggested(data).build(), data)) & {"stress_ignored", "column_ignored"}
    assert not read(csv(**{"Hoop stress (MPa)": [4.5, 5.5] * 20})).covariates
    assert "Mass (g)" in ModelSpec.suggested(read(csv(**extra), stresses=["temperature_C", "Mass (g)"])).stresses


@pytest.mark.parametrize(
    "form, answers, temperatures, shares",
    [
        ("Temp (C),Hours per day;25,18;70,6", {}, [25, 70], [0.75, 0.25]),
        ("Temp (C),Operating hours;25,3000;70,1000", {}, [25, 70], [0.75, 0.25]),
        ("Temp (C),Hours per day;25,6;70,2", {"layout": "daily"}, [25, 70], [0.75, 0.25]),
        ("Temp (C),%;-20 to 0,40;0 to 30,60", {"bins": "top"}, [0, 30], [0.4, 0.6]),
        ("From (°C),To (°C),Hours;20,40,10;40,60,30", {"bins": "middle"}, [30, 50], [0.25, 0.75]),
        ("Time (min),Temp (C);0,20;10,50;40,20;50,20", {}, [20, 50], [0.5, 0.5]),
        ("Clock,Temp (C);22:00,20;23:00,50;00:00,20;01:00,20", {}, [20, 50], [0.75, 0.25]),
        ("Temp (C),a,b;25,1,0.3;70,3,0.7", {"columns": {"share": "b"}, "ignore": ["a"]}, [25, 70], [0.3, 0.7]),
    ],
)
def test_missions_in_laboratories_forms(form, answers, temperatures, shares):
    mission = altcore.read_mission(table(form), **answers)
    assert [value for row in mission.stresses for value in row.values()] == temperatures
    assert np.array(mission.shares) / sum(mission.shares) == pytest.approx(shares)


def test_a_day_that_is_not_whole_is_asked_about_and_a_long_trace_fits():
    with pytest.raises(Question, match="adds up to 8"):
        altcore.read_mission(table("Temp (C),Hours per day;25,6;70,2"))
    hot = np.random.default_rng(0).normal(50, 10, 20_000)
    mission = altcore.read_mission(pd.DataFrame({"Time (s)": np.arange(20_000), "Temp (C)": hot}))
    damage = np.exp(np.array([row["Temp (C)"] for row in mission.stresses]) / 10) @ mission.shares
    assert damage == pytest.approx(np.exp(hot / 10).mean(), rel=1e-3)


def test_a_profile_s_times_are_lengths_or_ends_as_the_evidence_says():
    def starts(form, **answers):
        (profile,) = altcore.read_profile(table(form), **answers)
        return [*(step.start for step in profile.steps), profile.end]

    assert starts("Volts,Hours;10,100;12,100;14,50") == [0, 100, 200, 250]
    assert starts("Volts,Until (h);10,100;12,200;14,250") == [0, 100, 200, 250]
    assert starts("Hours,Volts;0,10;100,12;200,14;250,END") == [0, 100, 200, 250]
    with pytest.raises(Question) as asked:
        altcore.read_data(table("time;50;150"), table("Volts,Hours;10,100;12,200;14,250"))
    assert asked.value.key == "profile_layout" and "0, 100, 300" in asked.value.choices["lengths"]
    assert starts("Volts,Hours;10,100;12,200;14,250", layout="cumulative") == [0, 100, 200, 250]


def test_three_serial_numbers_are_no_stress():
    assert not altcore.read_data(b"S/N,168 h,500 h\n1,pass,fail\n2,pass,pass\n3,fail,").stresses
