"""Degradation tests with a known truth, made without altcore. The benchmarks use them too."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

ARRHENIUS = {"temperature_C": "arrhenius"}


def rate_at(celsius, energy, at_reference, reference):
    return at_reference * np.exp(-energy * 11604.518 * (1 / (celsius + 273.15) - 1 / (reference + 273.15)))


@dataclass(frozen=True)
class Drift:
    """Resistors whose drift, in percent, is read again and again. They fail at 2."""

    start: float = 0.1
    sd_start: float = 0.05
    sd_rate: float = 0.2
    correlation: float = 0.3
    sigma: float = 0.04
    times: tuple = (0, 100, 250, 500, 750, 1000, 1500, 2000)
    use = {"temperature_C": 70}
    model = (ARRHENIUS, 2, "increasing", "identity", 0.5)

    def change(self, celsius, time):
        return rate_at(celsius, 0.35, 0.03, 155) * np.sqrt(time)

    def units(self, count, rng):
        first, second = rng.normal(size=(2, count))
        own = self.correlation * first + np.sqrt(1 - self.correlation**2) * second
        return self.start + self.sd_start * own, 1 + self.sd_rate * first

    def frame(self, units, rng):
        starts, rates = self.units(units, rng)
        unit, time = (grid.ravel() for grid in np.meshgrid(np.arange(units), self.times, indexing="ij"))
        celsius = np.array([105, 130, 155])[3 * unit // units]
        value = starts[unit] + rates[unit] * self.change(celsius, time) + self.sigma * rng.normal(size=len(unit))
        return pd.DataFrame({"unit": unit + 1, "time_h": time, "value": value, "temperature_C": celsius})

    def life(self, p=0.1):
        def excess(change):
            shared = 2 * self.correlation * self.sd_start * self.sd_rate * change
            sd = np.sqrt(self.sd_start**2 + shared + (self.sd_rate * change) ** 2)
            return (self.start + change - 2) / sd - special.ndtri(p)

        return (optimize.brentq(excess, 1e-3, 20) / self.change(70, 1)) ** 2


@dataclass(frozen=True)
class Strength:
    """Bonds that are pulled apart after some weeks. They fail below 40 N. A fifth of the specimens are unaged."""

    sigma: float = 0.12
    error: str = "normal"
    ceiling: float = np.inf
    weeks: tuple = (4, 8, 12, 16)
    use = {"temperature_C": 35}

    @property
    def model(self):
        return ARRHENIUS, 40, "decreasing", "log", 0.5, self.error

    def change(self, celsius, weeks):
        return rate_at(celsius, 0.55, 0.25, 80) * np.sqrt(weeks)

    def frame(self, readings, rng):
        aged = np.arange(readings - readings // 5)
        time = np.append(np.zeros(readings // 5), np.array(self.weeks)[aged // 3 % len(self.weeks)])
        celsius = np.append(np.full(readings // 5, np.nan), np.array([50, 65, 80])[aged % 3])
        noise = rng.normal(size=readings) if self.error == "normal" else np.log(rng.exponential(size=readings))
        value = 90 * np.exp(self.sigma * noise - np.nan_to_num(self.change(celsius, time)))
        status = np.where(value > self.ceiling, "above", "exact")
        columns = {"time_weeks": time, "value": np.minimum(value, self.ceiling), "status": status}
        return pd.DataFrame(columns | {"temperature_C": celsius})

    def life(self, p=0.1):
        deviate = special.ndtri(p) if self.error == "normal" else np.log(-np.log1p(-p))
        return ((np.log(90 / 40) + self.sigma * deviate) / self.change(35, 1)) ** 2
