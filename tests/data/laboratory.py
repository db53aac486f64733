"""Files in laboratories' styles, each built from a known truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

STRESSES = {
    "Temp (C)": [85, 105, 125],
    "Oven temperature [°C]": [130, 150, 175],
    "Tj_degC": [110, 140],
    "Voltage (kV)": [2.5, 3, 4],
    "Stress amplitude (MPa)": [240, 280, 320],
    "Load (N)": [500, 800],
    "Prüftemperatur (°C)": [90, 120, 150],
    "Pressure (bar)": [6, 9, 12],
    "試験温度（℃）": [85, 125],
}
TIMES = [
    *("time", "Hours", "Time (h)", "TTF (h)", "Hours on test", "Cycles to failure", "Life (cycles)", "Nf", "Run hrs"),
    *("Operating hours", "Laufzeit (h)", "Durée (h)", "Test duration [min]", "N_cycles", "Actuations", "時間(h)"),
]
PLAIN_STATUSES = [
    ("Status", "F", "S"),
    ("status", "failed", "censored"),
    ("Result", "Fail", "Pass"),
    ("Outcome", "Broke", "Runout"),
    ("State", "NG", "OK"),
    ("Zustand", "ausgefallen", "intakt"),
    ("Failed", 1, 0),
    ("Failed?", "Y", "N"),
    ("Survived", "no", "yes"),
    ("Runout", False, True),
    ("Suspended", 0, 1),
    ("Event (1=fail)", 1, 0),
    ("Disposition", "Open circuit", "Still running"),
    ("Remarks", "", "no failure, test stopped"),
    ("Failure mode", "Crack", ""),
]
ODD_STATUSES = [
    ("Status", 1, 0),
    ("Censor", 0, 1),
    ("flag", "x", ""),
    ("Code", "A", "B"),
    ("x2", 2, 1),
    ("Res", "O", "P"),
]
LAST_GOOD = [
    ("Last good (h)", "First fail (h)"),
    ("Last OK", "Found failed"),
    ("From (h)", "To (h)"),
    ("Passed at", "Failed by"),
]
METERS = [
    ("Hour meter start", "Hour meter end"),
    ("Counter in", "Counter out"),
    ("Odometer at install", "Odometer at removal"),
]
BESIDE = [("Failed at (h)", "Test duration (h)"), ("Cycles to crack", "Cycles completed"), ("TTF", "Total hours run")]
MARKS = ["{}+", ">{}", "{} (S)", "{} runout", "NF ({})"]
GRID_CODES = [("P", "F"), ("Pass", "Fail"), ("OK", "NG"), ("✓", "✗")]
READ_OUTS = [
    ("Hours", "Units", "New failures"),
    ("Read point (h)", "Sample size", "New rejects"),
    ("Time", "On test", "New fails"),
]


@dataclass
class File:
    """A file that `is_clean` has nothing in it that could be read in two ways."""

    content: bytes
    layout: str
    is_clean: bool
    units: int
    failures: int
    total_time: float
    levels: int


class Laboratory:
    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        self.stress = self.pick(list(STRESSES))
        self.levels, self.each = STRESSES[self.stress], int(rng.integers(4, 13))
        self.level = np.repeat(np.arange(len(self.levels)), self.each)
        self.stop = int(self.pick([500, 1000, 2000, 20000]))
        lives = np.ceil(self.stop * 1.3 * 0.55**self.level * rng.weibull(2.0, len(self.level)))
        lives[:2], lives[-2:] = 2 * self.stop, np.ceil(self.stop * rng.uniform(0.1, 0.7, 2))
        self.failed, self.time = lives < self.stop, np.minimum(lives, self.stop).astype(int)
        self.step = self.stop // 4
        self.lower = np.where(self.failed, (self.time - 1) // self.step * self.step, self.stop)
        self.is_clean, self.total = True, self.time.sum()

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def distractions(self):
        rng, units = self.rng, len(self.level)
        columns = {
            "Serial No": [f"SN{101 + unit}A" for unit in range(units)],
            self.pick(["Specimen", "No.", "#", "ID", "DUT"]): np.arange(1, units + 1),
            self.pick(["Sample #", "Slot", "Position"]): np.tile(np.arange(1, self.each + 1), len(self.levels)),
            self.pick(["Chamber", "Oven", "Rig"]): self.level + 1,
            self.pick(["Freq (Hz)", "Frequency [Hz]"]): 20,
            self.pick(["Dwell (min)", "Soak time (min)", "Burn-in (h)"]): 15,
            self.pick(["Diameter (mm)", "Initial resistance (ohm)", "Mass (g)"]): rng.normal(6, 0.02, units).round(3),
            "Operator": rng.choice(["AB", "KL"], units),
            "Date in": "2025-03-13",
            "Notes": rng.choice(["", "", "", "photo taken"], units),
        }
        return {name: cells for name, cells in columns.items() if rng.random() < 0.25}

    def of_units(self, columns):
        return pd.DataFrame(self.distractions() | {self.stress: np.array(self.levels)[self.level]} | columns)

    def status(self, options=PLAIN_STATUSES):
        name, failed, survived = self.pick(options)
        return {name: [failed if each else survived for each in self.failed]}

    def marked(self):
        mark = self.pick(MARKS)
        return np.array([time if failed else mark.format(time) for time, failed in zip(self.time, self.failed)])

    def rows(self):
        self.is_clean = self.rng.random() < 0.7
        frame = self.of_units(
            {self.pick(TIMES): self.time} | self.status(PLAIN_STATUSES if self.is_clean else ODD_STATUSES)
        )
        if "Date in" in frame:
            frame["Date out"] = (pd.Timestamp("2025-03-20") + pd.to_timedelta(self.time // 20, "D")).strftime(
                "%Y-%m-%d"
            )
        return frame[self.rng.permutation(frame.columns)]

    def marks(self):
        return self.of_units({self.pick(TIMES): self.marked()})

    def counts(self):
        columns = {self.stress: np.array(self.levels)[self.level], self.pick(TIMES): self.time} | self.status()
        self.is_clean = "Failure mode" not in columns  # one row may hold all the blanks
        name = self.pick(["Qty", "Count", "Freq", "Number of units", "Devices", "Anzahl", "n"])
        return pd.DataFrame(columns).groupby(list(columns)).size().reset_index(name=name)

    def duration(self):
        first, second = self.pick(BESIDE)
        return self.of_units(
            {first: np.where(self.failed, self.time, self.pick(["NF", "DNF", "-", ""])), second: self.stop}
        )

    def intervals(self):
        self.total, (first, second) = self.lower.sum(), self.pick(LAST_GOOD)
        upper = np.where(self.failed, self.lower + self.step, self.pick(["", "-", "NF"]))
        return self.of_units({first: self.lower, second: upper})

    def meters(self):
        start, (first, second) = self.rng.integers(100, 9000, len(self.time)), self.pick(METERS)
        return self.of_units({first: start, second: start + self.time} | self.status())

    def replicates(self):
        form = self.pick(["Sample {}", "TTF {} (h)", "Life_{}", "Unit {} hours", "cell_{}"])
        names = [form.format(chr(96 + at) if "cell" in form else at) for at in range(1, self.each + 1)]
        frame = pd.DataFrame(self.marked().reshape(-1, self.each), columns=names)
        return pd.concat([pd.DataFrame({self.stress: self.levels}), frame], axis=1)

    def pairs(self):
        time, mark = self.pick([("Temp{}", "Cens{}"), ("Hours at {} C", "Status at {} C"), ("{}C time", "{}C status")])
        columns = {}
        for at in range(len(self.levels)):
            columns[time.format(85 + 20 * at)] = self.time[self.level == at]
            columns[mark.format(85 + 20 * at)] = np.where(self.failed[self.level == at], "F", "C")
        return pd.DataFrame(columns)

    def grid(self):
        self.total, (passed, failed) = self.lower.sum(), self.pick(GRID_CODES)
        form, later = self.pick(["{} h", "{}hrs", "After {} cycles"]), self.pick(["", failed, "-"])
        columns = {}
        for time in range(self.step, self.stop + 1, self.step):
            results = np.where(self.lower + self.step == time, failed, later)
            columns[form.format(time)] = np.where(self.lower >= time, passed, results)
        return self.of_units(columns)

    def read_outs(self):
        self.total, rows = self.lower.sum(), []
        for at, level in enumerate(self.levels):
            lower = self.lower[self.level == at]
            for start in range(0, self.stop, self.step):
                rows.append((level, start + self.step, (lower >= start).sum(), (lower == start).sum()))
        return pd.DataFrame([row for row in rows if row[2]], columns=[self.stress, *self.pick(READ_OUTS)])

    def file(self):
        layouts = ["marks", "counts", "duration", "intervals", "meters", "replicates", "pairs", "grid", "read_outs"]
        layout = self.pick(["rows"] * 5 + layouts)
        content = getattr(self, layout)().to_csv(index=False, sep=self.pick([",", ";", "\t"])).encode()
        return File(content, layout, self.is_clean, len(self.time), self.failed.sum(), self.total, len(self.levels))
