"""An ordinary file gives the clean file's likelihood or, where it is ambiguous, a question."""

import io
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import altcore
from altcore import InputError, Model, Question, read_data
from altcore.study.samples.templates import TEMPLATES
from tests.support import ARRHENIUS, ROOT, SAMPLES, codes

FRAME = pd.read_csv(SAMPLES / "class_b_motorettes.csv").assign(time=lambda frame: frame["time"] + 0.25)
GROUPED = FRAME.groupby(["time", "status", "temperature_C"], as_index=False)["count"].sum()
CLEAN, FAILED = FRAME.to_csv(index=False), FRAME["status"] == "failed"
DUTCH = FRAME.to_csv(index=False, sep=";", decimal=",")


def loglik(data):
    return altcore.loglik(Model("weibull", ARRHENIUS), data, {"intercept": -13, "temperature_C": 0.83, "shape": 2})


def csv(frame=FRAME, sep=",", **columns):
    return frame.assign(**columns).to_csv(index=False, sep=sep)


def headed(header, text=CLEAN):
    return header + text[text.index("\n") :]


def status(failed, censored):
    return csv(status=np.where(FAILED, failed, censored))


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 1, row)
    return content.getvalue()


def cells(frame):
    return [list(frame.columns), *frame.to_numpy().tolist()]


def dated(pattern, start=datetime(2024, 1, 13, 8, 30)):
    ends = [(start + timedelta(hours=time)).strftime(pattern) for time in FRAME["time"]]
    return csv(FRAME.drop(columns="time"), **{"Start date": start.strftime(pattern), "End date": ends})


PLUS = FRAME["time"].astype(str) + np.where(FAILED, "", "+")
WIDE = pd.DataFrame({f"{level} °C": PLUS[FRAME["temperature_C"] == level].to_numpy() for level in (150, 170, 190, 220)})
DEGREES = headed("Time (h),Status,Count,Temp [°C]")
FORMS = {
    **{
        encoding: DEGREES.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "cp1251 notes": csv(notes="Пробой изоляции обмотки").encode("cp1251"),
    "cp932 notes": csv(notes="表面の絶縁破壊ソケット").encode("cp932"),
    "tabs": csv(sep="\t"),
    "bars": csv(sep="|"),
    "spaces": csv(sep=" "),
    "aligned": FRAME.to_string(index=False),
    "semicolons and decimal commas": DUTCH,
    "separator hint": "sep=;\n" + DUTCH,
    "quoted decimal commas": csv(time=FRAME["time"].astype(str).str.replace(".", ",")),
    "thousands commas": csv(time=FRAME["time"].map("{:,.2f}".format)),
    "thousands points": csv(
        sep=";", time=FRAME["time"].map("{:_.2f}".format).str.replace(".", ",").str.replace("_", ".")
    ),
    "thousands spaces": csv(
        sep=";", time=FRAME["time"].map("{:_.2f}".format).str.replace(".", ",").str.replace("_", "\u00a0")
    ),
    "scientific": csv(time=FRAME["time"].map("{:.6E}".format)),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.upper(),
    "stray spaces": CLEAN.replace(",", " ,  ").replace("\n", " \n"),
    "titles": "Life test of motor insulation, lot 7\nOperator:,AB\nUnits:,40\n\n" + CLEAN,
    "empty rows and columns": "\n,,,,,\n"
    + "".join(f",{line.replace(',', ',,', 1)},\n\n" for line in CLEAN.splitlines()),
    "row of units": headed("Time,Status,Count,Temperature\nh,-,-,°C"),
    "units in cells": headed(
        "time,status,count,temperature", csv(temperature_C=FRAME["temperature_C"].astype(str) + " °C")
    ),
    "kelvin": headed("time,status,count,Temperature (K)", csv(temperature_C=FRAME["temperature_C"] + 273.15)),
    "fahrenheit": headed("Hours,State,Qty,temp_F", csv(temperature_C=FRAME["temperature_C"] * 1.8 + 32)),
    "extra columns": csv(
        Serial=range(101, 141), Notes=["cracked, then shorted\nsecond line", *[""] * 39], Ohms=np.arange(40) * 1.5
    ),
    "row numbers called N": csv(FRAME.drop(columns="count"), N=range(1, 41)),
    "comments and a footer": headed("# exported\ntime,status,count,temperature_C\n# first oven") + "Total,,40,\n",
    "header again": CLEAN + CLEAN.splitlines()[0] + "\n",
    "grouped": csv(GROUPED),
    "F and S": status("F", "S"),
    "F and C": status("f", "c"),
    "suspended": status("Failed", "Suspended"),
    "survived": status("failure", "survived"),
    "yes and no": headed("time,Censored?,count,temperature_C", status("No", "Yes")),
    "unnamed status": headed("time,how it ended,count,temperature_C"),
    "plus": csv(FRAME.drop(columns="status"), time=PLUS),
    "minitab": csv(
        pd.DataFrame(
            {
                "Start": GROUPED["time"],
                "End": GROUPED["time"].astype(str).where(GROUPED["status"] == "failed", "*"),
                "Freq": GROUPED["count"],
                "Temp (C)": GROUPED["temperature_C"],
            }
        ),
        "\t",
    ),
    "alta": csv(
        pd.DataFrame(
            {
                "Number in State": GROUPED["count"],
                "State F or S": np.where(GROUPED["status"] == "failed", "F", "S"),
                "Time to F or S (hr)": GROUPED["time"],
                "Temperature K": GROUPED["temperature_C"] + 273.15,
                "Subset ID": 1,
            }
        )
    ),
    "a column for each level": csv(WIDE),
    "iso dates": dated("%Y-%m-%d %H:%M"),
    "day first": dated("%d.%m.%Y %H:%M"),
    "month first": dated("%m/%d/%Y %I:%M %p"),
    "month names": dated("%d %b %Y %H:%M"),
    "xlsx": workbook(Data=[["A title"], [], *cells(FRAME)], Empty=[]),
    "xlsx dates": workbook(
        Data=[
            ["in", "out", "status", "temperature_C"],
            *(
                [datetime(2024, 1, 2), datetime(2024, 1, 2) + timedelta(hours=t), s, c]
                for t, s, _, c in FRAME.to_numpy()
            ),
        ]
    ),
    "data frame": FRAME,
    "open text file": io.StringIO(CLEAN),
}
EXPECTED = loglik(read_data(CLEAN.encode()))


def read(form, **options):
    return read_data(form.encode() if isinstance(form, str) else form, **options)


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_clean_file_s_likelihood(name):
    data = read(FORMS[name])
    assert (data.units, data.failures) == (40, 17) and loglik(data) == pytest.approx(EXPECTED, abs=1e-9)


WHOLE = FRAME.assign(time=FRAME["time"] - 0.25)


@pytest.mark.parametrize(
    "form, key, answer",
    [
        (status(1, 0), "failed_code", {"failed_code": "1"}),
        (status(0, 1), "failed_code", {"failed_code": 0}),
        (status(2, 1), "failed_code", {"failed_code": "2.0"}),
        (
            headed("time,flag,count,temperature_C", status(1, 0)),
            "failed_code",
            {"columns": {"status": "flag"}, "failed_code": "1"},
        ),
        (csv(Life=FRAME["time"] / 2).replace("time", "Age"), "column:time", {"columns": {"time": "Age"}}),
        (workbook(Trial=cells(FRAME[:5]), Data=cells(FRAME)), "sheet", {"sheet": "Data"}),
        (csv(FRAME.drop(columns="time"), Start=100.0, End=FRAME["time"] + 100), "start_end", {"start_end": "elapsed"}),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_an_ambiguous_file_is_asked_about(form, key, answer):
    with pytest.raises(Question) as asked:
        read(form)
    assert asked.value.key == key and len(asked.value.choices) > 1
    assert loglik(read(form, **answer)) == pytest.approx(EXPECTED, abs=1e-9)


def test_both_readings_of_bare_codes_come_with_their_counts():
    with pytest.raises(Question) as asked:
        read(status(1, 0))
    assert asked.value.choices == {
        "0": "0 means failed: 23 failures and 17 survivors",
        "1": "1 means failed: 17 failures and 23 survivors",
    }


def test_a_separator_that_may_be_decimal_or_thousands():
    form = csv(WHOLE, ";", time=WHOLE["time"].map("{:,.0f}".format).str.replace(",", "."))
    with pytest.raises(Question, match="8.064 or 8064"):
        read(form)
    assert (
        read(form, decimal=",").lower.max()
        == 8064
        == read(csv(WHOLE, time=WHOLE["time"].map("{:,.0f}".format))).lower.max()
    )
    assert read("time\n1,5\n2,25\n").lower.tolist() == [1.5, 2.25] == read("1,5\n2,25\n").lower.tolist()


def test_dates_whose_day_and_month_could_swap():
    form = "start,end,status\n01/02/2024,03/02/2024,failed\n"
    with pytest.raises(Question, match="day or the month"):
        read(form)
    assert [read(form, date_order=order, time_unit="days").lower[0] for order in ("day-first", "month-first")] == [
        2,
        60,
    ]


def test_temperatures_without_a_unit_or_with_an_odd_one():
    form = headed("time,status,count,Temp")
    assert list(read(form, units={"Temp": "K"}).stresses) == ["Temp_K"]
    assert (
        "implausible_temperature" in codes(read(form, units={"Temp": "K"}))
        and not read(form, units={"Temp": "C"}).warnings
    )


def test_intervals_in_every_layout():
    tidy = read("time_lower,time_upper,status,count\n,10,failed,1\n10,20,failed,2\n25,25,failed,1\n30,,censored,4\n")
    minitab = read("Start,End,Freq\n*,10,1\n10,20,2\n25,25,1\n30,*,4\n")
    alta = read(
        "Number in State,Last Inspected,State F or S,State End Time\n1,0,F,10\n2,10,F,20\n1,25,F,25\n4,30,S,30\n"
    )
    assert tidy.lower.tolist() == [0, 10, 25, 30] and tidy.upper.tolist() == [10, 20, 25, np.inf]
    assert tidy.to_frame().equals(minitab.to_frame()) and tidy.to_frame().equals(alta.to_frame())


def test_jmp_s_unit_and_pattern_tables():
    units, patterns = (
        b"Time,Pattern ID,Censor,Freq\n40,1,0,1\n130,1,0,2\n60,2,0,1\n150,2,1,3\n",
        b"Pattern ID,Pattern Duration,Voltage\n1,100,10\n1,50,20\n2,50,15\n2,100,30\n",
    )
    ours = read_data(
        b"time,status,count,profile\n40,failed,1,a\n130,failed,2,a\n60,failed,1,b\n150,censored,3,b\n",
        b"profile,start,voltage\na,0,10\na,100,20\nb,0,15\nb,50,30\n",
    )
    model, values = Model("weibull", {"voltage": "inverse_power"}), {"intercept": 9, "voltage": -1.5, "shape": 2}
    assert altcore.loglik(model, read_data(units, patterns, failed_code=0), values) == pytest.approx(
        altcore.loglik(model, ours, values)
    )


def test_profiles_ramps_and_constant_groups_mix_and_round_trip():
    data = read_data(
        b"time,status,profile,volts\n40,failed,up,\n70,censored,up,\n55,failed,,12\n90,failed,,12\n",
        b"profile,start,end,volts,volts_end\nup,0,20,5,\nup,20,80,5,20\n",
    )
    assert [level.label for level in data.levels] == ["volts 12", "up"] and data.profiles[0].steps[1].ramp_to == {
        "volts": 20
    }
    again = read_data(data.to_frame(), data.profile_frame())
    assert again.levels == data.levels and again.to_frame().equals(data.to_frame())


@pytest.mark.parametrize("name", [name for name in TEMPLATES if "profile" not in name and "easurements" not in name])
def test_every_template_can_be_fitted(name):
    profiles = [TEMPLATES[key].encode() for key in TEMPLATES if "profile" in key] if "units" in name else [None]
    for profile in profiles:
        data = read_data(TEMPLATES[name].encode(), profile)
        relations = {
            column: {"condition": "partial", "temperature_C": "arrhenius"}.get(column, "inverse_power")
            for column in data.stresses
        }
        assert data.time_unit == ("h" if name not in ("Inspections", "One-shot") else "") and np.isfinite(
            altcore.fit(Model("weibull", relations), data).loglik
        )


@pytest.mark.parametrize(
    "row, words",
    [
        ("-5,failed,1,170", "column 'time': '-5' is a negative time"),
        ("soon,failed,1,170", "column 'time': 'soon' is not a number"),
        (",failed,1,170", "column 'time': the empty cell"),
        ("0,failed,1,170", "failure at time zero"),
        ("5,failed,1,", "column 'temperature_C': the empty cell gives no stress"),
        ("5,failed,1,hot", "'hot' is not a number"),
        ("5,failed,1,-300", "absolute zero"),
        ("5,perhaps,1,170", "column 'status': what does 'perhaps' mean"),
        ("5,,1,170", "what does an empty cell mean"),
        ("5,failed,1.5,170", "column 'count'"),
        ("5,failed,-1,170", "column 'count'"),
        ("5+,failed,1,170", "marks a survivor"),
        ("5,5,failed,1,170", "more cells than the header"),
        ('"5,5",failed,1,170', "decimal point"),
        ("1e999,failed,1,170", "not a number"),
        ('5,"failed,1,170', "never closed"),
        ("5 min,failed,1,170", "has a unit"),
    ],
)
def test_a_bad_row_is_named(row, words):
    lines = CLEAN.splitlines()
    with pytest.raises(InputError, match=f"Row 13.*{words}"):
        read("\n".join([*lines[:12], row, *lines[12:]]))


def test_nothing_is_dropped_or_assumed_in_silence():
    assert "rows_skipped" in codes(read(FORMS["comments and a footer"])) and "no_status" in codes(read("time\n4\n9\n"))
    with pytest.raises(InputError, match="what does '0' mean"):
        read("time,censor\n4,0\n5,1\n6,-1\n", failed_code=0)


def test_any_bytes_give_data_or_our_own_error():
    rng, outcomes = np.random.default_rng(0), set()
    seeds = [
        form.encode() if isinstance(form, str) else form for form in FORMS.values() if isinstance(form, str | bytes)
    ]
    pieces = [
        b",",
        b";",
        b"\t",
        b"\n",
        b'"',
        b"\x00",
        b"-",
        b"+",
        b"e9",
        b"*",
        b"\xff",
        b"time",
        b"start",
        b"/",
        b"#",
        b" ",
        b"1e308",
        b"\xb0C",
    ]
    for attempt in range(1500):
        content = bytearray(
            seeds[attempt % len(seeds)][: rng.integers(1, 500) if attempt % 3 else None]
            if attempt % 10
            else rng.bytes(80)
        )
        for _ in range(rng.integers(1, 6)):
            at = int(rng.integers(min(len(content), 120 if rng.random() < 0.5 else 10**6) + 1))
            content[at : at + int(rng.integers(3))] = pieces[rng.integers(len(pieces))]
        try:
            data = read_data(bytes(content), *[bytes(content)] * (attempt % 7 == 0))
            assert (data.lower >= 0).all() and (data.upper >= data.lower).all() and (data.count > 0).all()
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def far_cell():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "time")
        sheet.write(1_000_000, 16_000, 1)
    return content.getvalue()


def zip_bomb():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * (101 * 2**20))
    return content.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
@pytest.mark.parametrize(
    "make",
    [
        lambda: b"time\n" + b"1\n" * 1_000_001,
        lambda: b"1" * (100 * 2**20 + 1),
        lambda: b"time\n" + b"," * 30_000_000,
        lambda: b"time\n" + b"1 " * 30_000_000,
        far_cell,
        zip_bomb,
    ],
    ids=["rows", "bytes", "cells", "one line", "far cell", "unpacked"],
)
def test_too_much_is_refused_under_a_cap_on_memory_and_time(tmp_path, make):
    (tmp_path / "large").write_bytes(make())
    capped = (
        "import resource, sys, altcore; altcore.read_data\n"
        "resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30)); resource.setrlimit(resource.RLIMIT_CPU, (20, 20))\n"
        "try: altcore.read_data(sys.argv[1])\nexcept altcore.InputError as error: print(error)"
    )
    done = subprocess.run([sys.executable, "-c", capped, tmp_path / "large"], capture_output=True, text=True, cwd=ROOT)
    assert "over the limit" in done.stdout, done.stderr


@pytest.mark.parametrize(
    "form, units, failures",
    [
        ("time_lower,time_upper,count\n0,10,2\n10,20,3\n20,30,4\n30,,5\n", 14, 9),
        *(
            (f"time,status,{name}\n5,F,2\n6,F,3\n9,S,20\n", 25, 5)
            for name in ("No. of units", "Unit Count", "n_units", "Qty [pcs]")
        ),
        ("time,status,N\n5,F,1\n6,F,1\n9,S,20\n", 22, 2),
        ("No.,time,status\n1,5,F\n2,6,F\n3,9,P\n", 3, 2),
        ("Unit,time,status\nA1,100 h,F\nA2,200 h,F\nA3,300 h,S\n", 3, 2),
        ("Unit,time\n#1,100\n#2,200+\n#3,300+\n", 3, 1),
        ("time,Censored\n5,F\n6,F\n9,T\n", 3, 2),
        ("Failure time (h),Suspension time (h)\n5,\n6,\n,9\n", 3, 2),
        ("Unit,150 C,120 C\n1,10,30\n2,20,70\nMedian,15,50\nStd Dev,7,28\nMTTF,15,50\n", 4, 4),
    ],
)
def test_no_unit_is_lost_or_invented(form, units, failures):
    assert (read(form).units, read(form).failures) == (units, failures)


@pytest.mark.parametrize(
    "form, words",
    [
        *(
            (f"{name},time,status\n1,5,F\n2,6,F\n3,9,S\n1,2,F\n2,3,F\n", "number of units")
            for name in ("Number", "N", "#", "Units (n)")
        ),
        ("time,status,Removed\n5,F,0\n9,S,1\n", "count them twice"),
        ("time,unit\n100,h\n30,min\n", "one unit"),
        ("Start (h),End (days),count\n0,7,3\n", "one unit"),
        ("time,status\n100,interval\n", "both ends"),
        ("150 C,120 C\n10,30\n20,70\n60,80\n30,60\n", "mean or total"),
        ("# North\ntime,status\n1,F\n2,F\n# South\ntime,status\n5,F\n", "another table"),
        ("lower,upper,status\n5,9,left\n", "Correct one of them"),
        ("lower,upper,status\n5,5,interval\n", "Correct one of them"),
        ("time,status\n1,F\n150 C\n5,F\n", "above it have none"),
        ("Hours,Units,Cum fails\n100,9,3\n200,9,2\n", "don't add up"),
    ],
)
def test_a_file_that_could_be_misread_is_not_read_in_silence(form, words):
    with pytest.raises(InputError, match=words):
        read(form)


def test_an_interval_outranks_a_time_beside_it():
    assert read("time,time_lower,time_upper\n100,0,100\n150,,\n300,300,\n").lower.tolist() == [0, 150, 300]


def test_stresses_in_headers_and_percent_cells():
    assert read('"1,000 V",800 V\n5,9\n').stresses["voltage_V"].tolist() == [1000, 800]
    assert read("HTOL-125C,-40 C\n5,9\n").stresses["temperature_C"].tolist() == [125, -40]
    humid = read("time,status,RH (%)\n5,F,0.85\n9,F,0.6\n")
    assert humid.stresses["RH (%)"].tolist() == [85, 60] and codes(humid) == {"humidity_as_fraction"}


@pytest.mark.parametrize(
    "names", ["temperature_C,temperature_end_C", "Start temperature_C,End temperature_C", "Temp start (C),Temp end (C)"]
)
def test_every_way_to_name_a_ramp_s_ends(names):
    (step,) = altcore.read_profile(f"start,end,{names}\n0,100,25,200\n".encode())[0].steps
    assert [*step.stress.values(), *step.ramp_to.values()] == [25, 200] and step.stress.keys() == step.ramp_to.keys()


@pytest.mark.parametrize(
    "profile, words",
    [(b"Start (min),volts\n0,1\n60,2\n", "one unit"), (b"start,temp_C,Ramp rate (C/h)\n0,25,2\n", "ramp's rate")],
)
def test_a_profile_that_could_be_misread_is_refused(profile, words):
    with pytest.raises(InputError, match=words):
        read_data(b"Time (h)\n5\n9\n", profile)
