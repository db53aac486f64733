import numpy as np
import pandas as pd
import pytest

import altcore
from altcore import InputError, Question
from tests.degradation.simulated import Drift, Strength

LONG = Drift().frame(9, np.random.default_rng(0)).round(4).drop([5, 20])
PULLED = Strength(ceiling=95).frame(60, np.random.default_rng(0)).round(2)


def read(frame, **answers):
    return altcore.read_degradation(frame.to_csv(index=False).encode(), **answers)


def contents(data):
    aged = np.where(data.time > 0, next(iter(data.stresses.values())), 0)
    return data.units, data.is_repeated, sorted(zip(data.time, data.value, data.status, aged))


def by_time(header, index=("unit", "temperature_C")):
    return LONG.pivot(index=list(index), columns="time_h", values="value").rename(columns=header).reset_index()


def by_unit():
    names = "R" + LONG["unit"].astype(str) + " (" + LONG["temperature_C"].astype(str) + " °C)"
    return LONG.assign(name=names).pivot(index="time_h", columns="name", values="value").reset_index()


REPEATED = {
    "shuffled": LONG.sample(frac=1, random_state=0),
    "own headers": LONG.set_axis(["Serial No.", "Hours", "ΔR (%)", "Oven (°C)"], axis=1),
    "numbered afresh": LONG.assign(unit=(LONG["unit"] - 1) % 3 + 1),
    "no stress at first": LONG.assign(temperature_C=LONG["temperature_C"].where(LONG["time_h"] > 0)),
    "by time": by_time(lambda time: f"{time} h"),
    "by time, worded": by_time(lambda time: f"Drift {time}h (%)" if time else "Initial"),
    "by time, with commas": by_time(lambda time: f"{time:,} h"),
    "by time, with spaces": by_time(lambda time: f"{time:,} h".replace(",", " ")),
    "by time, with points": by_time(lambda time: f"{time:,} h".replace(",", ".")),
    "by time, in thousands": by_time(
        lambda time: f"{time / 1000:g}k hrs" if time > 999 else f"{time} h" if time else "Pre"
    ),
    "by time, with means": pd.concat([by_time(str), by_time(str)[:1].assign(unit="Mean 105")]),
    "by unit, with a limit": by_unit().assign(**{"Spec limit": 2}),
    "by time, with units": by_time(lambda time: f"{time} h").map(
        lambda x: f"{x}%" if isinstance(x, float) and x == x else x
    ),
    "by time, bare": by_time(str),
    "by time, no names": by_time(lambda time: f"{time} h").drop(columns="unit"),
    "by unit": by_unit(),
    "by unit, in blocks": LONG.assign(unit="Unit " + ((LONG["unit"] - 1) % 3 + 1).astype(str))
    .pivot(index=["temperature_C", "time_h"], columns="unit", values="value")
    .reset_index(),
}


@pytest.mark.parametrize("name", REPEATED)
def test_each_form_of_a_repeated_test(name):
    assert contents(read(REPEATED[name])) == contents(read(LONG)) and read(LONG).units == 9


def test_each_form_of_a_destructive_test():
    right = contents(read(PULLED))
    assert right[:2] == (60, False) and read(PULLED).status.sum() == (PULLED["status"] == "above").sum() > 0
    marked = PULLED.assign(value=np.where(PULLED["status"] == "above", ">95", PULLED["value"])).drop(columns="status")
    worded = PULLED.assign(time_weeks=PULLED["time_weeks"].astype(object).replace(0, "unaged"))
    named = PULLED.assign(Specimen=[f"S{n}" for n in range(60)]).rename(columns={"value": "Strength (N)"})
    for form in (PULLED.assign(unit="MPa"), marked, worded, named, read(PULLED).to_frame()):
        assert contents(read(form)) == right


def test_what_the_table_leaves_open_is_asked():
    aged = PULLED[PULLED["time_weeks"] > 0].drop(columns="status")
    across = aged.assign(n=aged.groupby(["temperature_C", "time_weeks"]).cumcount() + 1)
    across = across.pivot(index=["temperature_C", "time_weeks"], columns="n", values="value").add_prefix("Specimen ")
    with pytest.raises(Question, match="same units"):
        read(across.reset_index())
    assert read(across.reset_index(), test="destructive").units == 48
    with pytest.raises(Question, match="one reading.*same name"):
        read(PULLED.assign(unit=range(60)))
    two = LONG.rename(columns={"value": "ESR (mΩ)"}).assign(**{"Capacitance (uF)": 100 - LONG["value"]})
    with pytest.raises(Question):
        read(two)
    assert list(read(two, columns={"value": "ESR (mΩ)"}).stresses) == ["temperature_C"]


@pytest.mark.parametrize(
    "frame, words",
    [
        (LONG.assign(value=LONG["value"].astype(object).mask(LONG.index == 3, "open")), "Row 5.*is not a number"),
        (LONG.assign(time_h=LONG["time_h"].mask(LONG.index == 3)), "gives no time"),
        (LONG.assign(temperature_C=LONG["temperature_C"] + 20 * (LONG["time_h"] > 500)), "changes between"),
        (pd.concat([LONG.assign(what="R"), LONG.assign(what="C")]), "different measurements"),
        (LONG.assign(time_h=pd.Timestamp(2024, 1, 1) + pd.to_timedelta(LONG["time_h"], "D")), "not dates"),
        (
            REPEATED["no stress at first"].assign(unit=(LONG["unit"] - 1) % 3).sort_values("time_h", kind="stable"),
            "could be any of theirs",
        ),
        (PULLED.assign(value=PULLED["value"].mask(PULLED.index == 3, np.inf)), "instrument's limit"),
        (PULLED.assign(status="cracked"), "exact, above or below"),
        (pd.DataFrame({"time": [1, 2, 3]}), "one of values"),
    ],
)
def test_a_bad_table_is_refused_with_the_remedy(frame, words):
    with pytest.raises(InputError, match=words):
        read(frame)


def test_missed_readings_are_counted_and_unread_ones_are_named():
    assert "Not read: 'Final'" in read(REPEATED["by time"].rename(columns={"2000 h": "Final"})).warnings[0].message
    assert "2 empty cells" in read(REPEATED["by time"]).reading


@pytest.mark.parametrize(
    "names, units", [("Spec 1,Spec 2,Spec 3,Spec 4", 4), ("U1,U2,U3,U4", 4), ("U1,U2,U3,Spec", 3), ("U1,U2,U3,Ref", 3)]
)
def test_a_steady_column_is_a_unit_if_it_is_named_like_one(names, units):
    rows = f"hours,{names}\n0,1,1.1,1.2,5\n100,2,2.3,2.1,5\n200,3,3.3,3.5,5\n300,4,4.4,4.1,5\n"
    assert altcore.read_degradation(rows.encode(), test="repeated", stresses=[]).units == units
