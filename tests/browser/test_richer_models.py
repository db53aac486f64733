"""The richer models appear when the data call for them. Expected figures come from the library."""

import re

import altcore
from tests.support import SAMPLES

ARRHENIUS = {"temperature_C": "arrhenius"}


def b10(model, file, use, without=()):
    fit = altcore.fit(model, altcore.read_data(SAMPLES / file), use=use)
    return f"{(fit.without(*without) if without else fit).quantile(0.1, interval='wald').estimate:,.0f}"


def test_from_a_file_with_two_suppliers_to_their_comparison(user):
    model = altcore.Model("weibull", ARRHENIUS | {"supplier": "factor"})
    north, south = (b10(model, "sim_suppliers.csv", {"temperature_C": 70, "supplier": s}) for s in ("North", "South"))
    user.go("Data").upload("parts.csv", (SAMPLES / "sim_suppliers.csv").read_bytes())
    user.sees("may name groups").click(re.compile("^Group$")).go("Fit").fill("at use", 70)
    user.sees("The two differ").sees("Life by supplier").sees(north).sees(south)
    user.choose("Supplier", "South").sees(re.compile("B10 life at 70.°C.*South"))
    assert any("North" in name and "(use)" in name for name in filter(None, user.go("Curves").traces()))


def test_from_a_file_with_two_modes_to_the_one_that_limits_life(user):
    file, use, model = "sim_two_modes.csv", {"temperature_C": 80}, altcore.Model("weibull", ARRHENIUS)
    modes = altcore.CompetingModes({"Oxide": altcore.Model("lognormal", ARRHENIUS), "Bond": model})
    user.go("Data").upload("modules.csv", (SAMPLES / file).read_bytes()).go("Fit").fill("at use", 80)
    user.sees("pooled").sees(b10(model, file, use))
    user.press("Fit each failure mode separately").sees("Bond limits life at use").go("Model")
    user.choose("Oxide (67 failures)", "Lognormal").go("Fit")
    user.sees(b10(modes, file, use)).sees("Which mode limits life?").sees(b10(modes, file, use, without=["Bond"]))
