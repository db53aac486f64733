"""The layouts of life data, by the names that choose them."""

from functools import partial

from altcore.data.reading.layouts import across, look_alikes, read_outs, row_candidates, rows
from altcore.data.reading.layouts.read_out_candidates import read_outs as propose_read_outs
from altcore.data.reading.lives import Lives
from altcore.data.reading.weighing import Layout

_OF_A_ROW = ("status", "count", "removed")
LAYOUTS: dict[str, Layout[Lives]] = {
    "rows": Layout(
        "A row for each unit or group",
        "No column holds times. Add a column 'time' with a number in each row, or choose another layout.",
        ("time", *_OF_A_ROW),
        row_candidates.one_time,
        partial(rows.read, rows.one_time),
    ),
    "duration": Layout(
        "A failure time, or NF beside a duration",
        "This layout needs a column of failure times, and one with the time that the other units ran. Give both roles.",
        ("time", "survived", *_OF_A_ROW),
        row_candidates.beside_duration,
        partial(rows.read, rows.one_time),
    ),
    "intervals": Layout(
        "Last good and first bad",
        "This layout needs two columns of times: last seen working, and found failed. Give both roles.",
        ("lower", "upper", "time", *_OF_A_ROW),
        row_candidates.intervals,
        partial(rows.read, rows.interval),
    ),
    "elapsed": Layout(
        "Meter readings or dates, at start and end",
        "This layout needs two columns of meter readings or of dates: start, and end. Give both roles.",
        ("lower", "upper", "survived", *_OF_A_ROW),
        row_candidates.elapsed,
        partial(rows.read, rows.elapsed),
    ),
    "log": Layout(
        "A log: a row for each inspection of a unit",
        "A log needs the unit's name, a time and a status. Give each role its column.",
        ("serial", "time", "status", "count"),
        row_candidates.log,
        partial(rows.read, rows.one_time),
    ),
    "levels": Layout(
        "A column of lives for each level",
        "This layout needs columns of numbers, headed like '85 C'.",
        (),
        across.levels,
        across.read_lives,
    ),
    "pairs": Layout(
        "A time and a status column for each level",
        "This layout needs as many status columns as columns of times. Say which others are not used.",
        (),
        across.pairs,
        across.read_lives,
    ),
    "replicates": Layout(
        "Replicate lives across columns",
        "This layout needs a row for each condition: its stresses, and then columns of lives.",
        (),
        across.replicates,
        across.read_lives,
    ),
    "grid": Layout(
        "A pass/fail grid of units by read-outs",
        "This layout needs columns headed by their times, like '168 h', with a pass or a fail in each cell.",
        (),
        across.grid,
        across.read_grid,
    ),
    "read_outs": Layout(
        "Failures counted at each read-out",
        "This layout needs a time and a count of failures, or columns of counts headed like '168 h'. Give the roles.",
        ("time", "failures", "passed", "size", "removed"),
        propose_read_outs,
        read_outs.read,
    ),
    "measurements": Layout(
        "Measurements at fixed ages",
        "Measurements at fixed ages are not lives, and can't be fitted as such.",
        ("time",),
        look_alikes.measurements,
        look_alikes.refuse_measurements,
    ),
    "steps": Layout(
        "A step test, with the stress at failure",
        "A step test needs a column of times. Give it that role.",
        ("time", *_OF_A_ROW),
        look_alikes.steps,
        look_alikes.read_steps,
    ),
}
