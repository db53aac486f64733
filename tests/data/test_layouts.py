"""Every column is accounted for, and each layout gives the clean file's likelihood."""

import io
import json
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import altcore
from altcore import InputError, Question
from altcore.data.reading.columns.headers import ROLES
from tests.data.test_reading import EXPECTED, FRAME, cells, csv, headed, loglik, read, workbook
from tests.support import ARRHENIUS, FAULTS, codes, messages

FILES = FAULTS / "files"
CASES = json.loads((FILES / "answers.json").read_text())
# For each case that is asked about: words of the question, and the flags that answer it.
ASKED = {
    "05a": ("how many units", "--sample-size 77 --read-outs new"),
    "05b": ("cumulative", "--read-outs new"),
    "10": ("1400", "--decimal ,"),
    "13": ("Did they fail", "--at-stop survived"),
    "25": ("cumulative", "--read-outs cumulative"),
}
# For each that is read with a warning: its code, words of it, and flags that give the right reading, if any do.
WARNED = {
    "02a": ("cells_skipped", "Row 5, column '150 C'", "--scheme type1 --stop-time 2000 --units 6"),
    "02b": ("no_status", "every time is a failure", "--scheme type1 --stop-time 2000 --units 6"),
    "03a": ("column_ignored", "Side", "--ignore Side"),
    "07": ("column_ignored", "Supplier", None),
    "12": ("column_ignored", "truntime", None),
}
REFUSED = {"11": "temperature_swing_C, peak_temperature_C", "14": "Row 4, column 'time_lower': '#VALUE!'", "15": "#N/A"}


@pytest.mark.parametrize("name", CASES)
def test_each_known_fault(name, command, monkeypatch):
    monkeypatch.chdir(FILES)
    line, right, key = [*shlex.split(CASES[name]["command"])[1:], "--json"], CASES[name]["right"], name.split("_")[0]
    status, printed, refusal = command(*line)
    flags = ""
    if key in REFUSED:
        assert status == 2 and REFUSED[key] in refusal
        return
    if key in ASKED:
        words, flags = ASKED[key]
        assert status == 2 and words in refusal
    elif key in WARNED:
        code, words, flags = WARNED[key]
        assert any(each["code"] == code and words in each["message"] for each in json.loads(printed)["warnings"])
    if flags is not None:
        status, printed, refusal = command(*line, *shlex.split(flags))
        assert status == 0, refusal
        assert "loglik" not in right or json.loads(printed)["loglik"] == pytest.approx(right["loglik"], abs=1e-4)


LEVELS = {level: part.drop(columns="temperature_C") for level, part in FRAME.groupby("temperature_C")}
IS_FIRST = FRAME["temperature_C"].diff() != 0


def merged():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(cells(FRAME)):
            sheet.write_row(number, 0, row[: 3 if number else 4])
        for first in range(0, 40, 10):
            sheet.merge_range(first + 1, 3, first + 10, 3, FRAME["temperature_C"][first])
    return content.getvalue()


def with_cell(address, value, on_another_sheet=False):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(cells(FRAME)):
            sheet.write_row(number, 0, row)
        (book.add_worksheet() if on_another_sheet else sheet).write(address, value)
    return content.getvalue()


FORMS = {
    "titles over headers": "\n".join(f"Oven at {level} °C\n{csv(part)}" for level, part in LEVELS.items()),
    "titles under one header": "time,status,count\n"
    + "".join(f"{level} C,,\n{part.to_csv(index=False, header=False)}" for level, part in LEVELS.items()),
    "blanks below": csv(temperature_C=FRAME["temperature_C"].where(IS_FIRST)),
    "ditto marks": csv(temperature_C=FRAME["temperature_C"].astype(object).where(IS_FIRST, '"')),
    "merged cells": merged(),
    "side by side": workbook(
        Data=[
            [cell for level in LEVELS for cell in (f"{level} °C", "", "", "")],
            *([cell for part in LEVELS.values() for cell in (*cells(part)[row], "")] for row in range(11)),
        ]
    ),
    "side by side, each with its stress": csv(
        pd.concat([FRAME[:20], FRAME[20:].reset_index(drop=True)], axis=1), sep=";"
    ),
    "conditions": headed(
        "time,status,count,Condition", csv(temperature_C=FRAME["temperature_C"].astype(str) + "C/85%RH")
    ),
    "spelled out": headed("time,status,count,Temperature in degrees Celsius").replace(" in ", " "),
    "mac roman": headed("time,status,count,Temp (°C)").encode("mac_roman"),
    "a stray space": with_cell("T999999", " "),
    "a stray cell on another sheet": with_cell("XFD1048576", 1, on_another_sheet=True),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_clean_likelihood_and_no_warning(name):
    data = read(FORMS[name])
    assert loglik(data) == pytest.approx(EXPECTED, abs=1e-9) and not data.warnings


INTERVALS = "lower,upper,count,temperature_C\n0,100,2,150\n100,300,5,150\n300,,10,150\n300,900,9,150\n900,,24,150\n"
INTERVALS += "0,100,6,190\n100,300,14,190\n300,900,20,190\n900,,10,190\n"
LONG = "temperature_C,Hours,{}\n150,100,{}\n150,300,{}\n150,900,{}\n190,100,{}\n190,300,{}\n190,900,{}\n"


@pytest.mark.parametrize(
    "form, answers",
    [
        (LONG.format("On test,Fails", "50,2", "48,5", "33,9", "50,6", "44,14", "30,20"), {}),
        (LONG.format("Sample size,Cum fails", "50,2", "50,7", "40,16", "50,6", "50,20", "50,40"), {}),
        (LONG.format("Result", "2/50", "7/50", "16/40", "6/50", "20/50", "40/50"), {}),
        (
            LONG.format("a,b", "50,2", "48,5", "33,9", "50,6", "44,14", "30,20"),
            {"columns": {"size": "a", "failures": "b"}},
        ),
        (LONG.format("Result", "2/50", "7/50", "16/40", "6/50", "20/50", "40/50").replace("150,1", "150.0,1"), {}),
        ("temperature_C,100 h,300 h,900 h\n150,2/50,5/48,9/33\n190,6/50,14/44,20/30\n", {}),
        ("temperature_C,100,300,900\n150,2/50,7/50,16/40\n190,6/50,20/50,40/50\n", {}),
        ("Read-out,150 C,190 C\n100,2/50,6/50\n300,7/50,20/50\n900,16/40,40/50\n", {}),
    ],
)
def test_read_outs_with_units_pulled(form, answers):
    try:
        data = read(form, **answers)
    except Question as question:
        assert question.key == "read_outs" and "56 failures" in question.choices["new"]
        data = read(form, read_outs="new", **answers)
    assert loglik(data) == pytest.approx(loglik(read(INTERVALS)), abs=1e-9) and not data.warnings


def test_lots_at_one_stress_are_followed_apart():
    data = read("Lot,Hours,Qty,Cum fails\nA,100,20,1\nB,100,30,0\nA,200,20,4\nB,200,30,2\n")
    assert (data.units, data.failures) == (50, 6) and not data.warnings
    unlike = read("Lot,Hours,Qty,Cum fails\nA,100,20,12\nB,100,30,0\nA,200,20,18\nB,200,30,2\n")
    assert "Lot" in messages(unlike, "column_ignored")


def test_codes_0_to_3_and_rows_left_out():
    form = "lower,upper,event\n5,5,1\n9,9,0\n4,4,2\n2,6,3\n7,7,void\n"
    with pytest.raises(Question) as asked:
        read(form)
    assert asked.value.key == "status:1" and len(asked.value.choices) == 5
    data = read(
        form, statuses={0: "survived", 1: "failed", 2: "failed before", 3: "failed between", "void": "leave out"}
    )
    assert (data.lower.tolist(), data.upper.tolist()) == ([5, 9, 0, 2], [5, np.inf, 4, 6])
    assert codes(data) == {"rows_skipped"}


def test_thermal_cycles_percent_cells_and_western_letters():
    cycled = read("Cycles,Status,Profile name\n500,F,-40/+125 C\n900,F,0 to 100 °C\n")
    assert {name: values.tolist() for name, values in cycled.stresses.items()} == {
        "temperature_swing_C": [165, 100],
        "peak_temperature_C": [125, 100],
    }
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["time", "Load"])
        sheet.write(1, 0, 5)
        sheet.write(1, 1, 0.85, book.add_format({"num_format": "0.0%"}))
    assert read(content.getvalue()).stresses["Load_pct"] == read("time,Load\n5,85%\n").stresses["Load_pct"] == 85
    assert "'Duração': time" in read("Duração;status\n5;F\n".encode("cp1252"), columns={"time": "Duração"}).reading


def test_a_formula_without_a_value_is_refused_by_its_address():
    packed = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(workbook(Data=[["lower", "upper"], [1, 2], [3, "=B3+1"]])))
    with zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            target.writestr(
                name, source.read(name).replace(b"<v>0</v></c></row></sheetData>", b"</c></row></sheetData>")
            )
    with pytest.raises(InputError, match="Row 3, column 'upper'.*no stored value"):
        read(packed.getvalue())


def test_notes_and_serial_numbers_draw_nothing_and_a_modelled_column_is_not_ignored():
    quiet = csv(Serial=np.arange(40) * 7 + 5000, Name=[f"U{n}" for n in range(40)], Notes=["", "", "", "seen"] * 10)
    assert not read(quiet).warnings
    data = read(csv(FRAME.drop(columns="count"), Stroke=[50, 60] * 20))
    for stresses, is_ignored in ((ARRHENIUS, True), (ARRHENIUS | {"Stroke": "inverse_power"}, False)):
        assert ("column_ignored" in codes(altcore.fit(altcore.Model("weibull", stresses), data))) == is_ignored
    assert not read(csv(Supplier=["a", "b"] * 20), ignore=["Supplier"]).warnings


NAMES = {
    "time": ["Hours", "TTF", "Laufzeit", "Durée", "tempo", "x1", "時間"],
    "status": ["State", "Zustand", "Résultat", "Estado", "flag", "x2", "状態"],
    "count": ["Qty", "Devices", "Stück", "Pièces", "Parts", "Sample", "x3", "数量"],
}
WORDS = [("failed", "censored"), ("F", "S"), ("defekt", "intakt"), ("panne", "en vie"), ("NG", "OK"), ("x", ""), (1, 0)]


def test_any_names_give_the_right_data_a_question_or_a_warning_that_names_the_column():
    rng, outcomes = np.random.default_rng(0), set()
    known = FRAME.groupby(["time", "status", "temperature_C"], as_index=False)["count"].sum()
    for _ in range(400):
        words, rows = WORDS[rng.integers(len(WORDS))], len(known)
        frame = known.assign(status=[words[0] if each == "failed" else words[1] for each in known["status"]])
        names = {role: role if rng.random() < 0.3 else str(rng.choice(options)) for role, options in NAMES.items()}
        extras = {
            "Serial": rng.permutation(rows) + 100,
            "Lieferant": rng.choice(["Nord", "Süd"], rows),
            "Side": rng.choice(["Left", "Right"], rows),
            "Visual": rng.choice(["Pass", "Fail"], rows),
            "Ohms": rng.normal(50, 1, rows).round(2),
        }
        frame = frame.rename(columns=names).assign(**{name: extras[name] for name in extras if rng.random() < 0.3})
        form = csv(frame[rng.permutation(frame.columns)].iloc[rng.permutation(rows)])
        try:
            data = read(form)
        except Question:
            outcomes.add("asked")
            continue
        doubts = messages(data, "column_ignored")
        missed = [name for role, name in names.items() if f"'{name}': {ROLES[role].lower()}" not in data.reading]
        assert all(f"'{name}'" in doubts for name in missed), form
        assert missed or loglik(data) == pytest.approx(EXPECTED, abs=1e-9), form
        assert "Lieferant" not in form or "Lieferant" in doubts
        outcomes.add("warned" if missed else "right")
    assert outcomes >= {"asked", "right"}


@pytest.mark.parametrize(
    "form, units, failures, survivors_last",
    [
        ("Lot,Temp (C),Hours,SS,Fails;1,125,500,77,0;2,125,1000,77,0;3,125,2000,45,1", 199, 1, 44),
        ("Hours,On test,Cumulative failures;168,77,2;500,75,5;1000,72,9", 77, 9, 68),
        ("Temp (C),Hours,Passed;125,1000,77/77;150,1000,60/77", 154, 17, 137),
        ("Hours,Units,New failures,Pulled for DPA;168,77,1,10;500,77,3,5", 77, 4, 63),
        ("Hours,Units remaining,New failures;168,75,2;500,72,3", 77, 5, 72),
        ("Hours,Survivors;0,50;100,48;200,40;300,33", 50, 17, 33),
        ("Temp (C),Hours,Date;150,100,3/14;160,200,3/18;170,250,3/20", 3, 3, 0),
    ],
)
def test_read_outs_neither_lose_nor_invent_units(form, units, failures, survivors_last):
    data = read(form.replace(";", "\n"))
    last = data.count[~data.failed & (data.lower == data.last_seen.max())].sum()
    assert (data.units, data.failures, last) == (units, failures, survivors_last)


@pytest.mark.parametrize(
    "form, words",
    [
        ("Los,Hours,SS,Fails;A,500,77,0;B,1000,77,1", "separate samples"),
        ("Temp (C),168 h,500 h;125,77/77,76/77;150,75/77,60/77", "may be passes"),
        ("Hours,Sample size,% failed;500,50,2;1000,50,10", "percentages"),
        ("Hours,Sample size,Failed;500,50,2%;1000,50,10%", "percentages"),
    ],
)
def test_read_outs_that_could_be_misread_are_not_read(form, words):
    with pytest.raises(InputError, match=words):
        read(form.replace(";", "\n"))


def test_conditions_with_a_hyphen_or_without_units():
    swings = read("Condition,Cycles\n0-100C,900\n-40-125C,700\n").stresses["temperature_swing_C"]
    assert swings.tolist() == [100, 165]
    assert "Condition" in messages(read("Condition,time\n85/85,9\n130/85,5\n110/85,7\n"), "column_ignored")
