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
    user.choose("Supplier", "South").sees(re.compile("B10 life at 70 °C.*South"))
    assert any("North" in name and "(use)" in name for name in filter(None, user.go("Curves").traces()))


def test_from_a_file_with_two_modes_to_the_one_that_limits_life(user):
    file, use, model = "sim_two_modes.csv", {"temperature_C": 80}, altcore.Model("weibull", ARRHENIUS)
    modes = altcore.CompetingModes({"Oxide": altcore.Model("lognormal", ARRHENIUS), "Bond": model})
    user.go("Data").upload("modules.csv", (SAMPLES / file).read_bytes()).go("Fit").fill("at use", 80)
    user.sees("pooled").sees(b10(model, file, use))
    user.press("Fit each failure mode separately").sees("Bond limits life at use").go("Model")
    user.choose("Oxide (67 failures)", "Lognormal").go("Fit")
    user.sees(b10(modes, file, use)).sees("Which mode limits life?").sees(b10(modes, file, use, without=["Bond"]))


def test_a_thin_mode_waits_for_the_users_choice(user):
    rows = (SAMPLES / "sim_two_modes.csv").read_text().rstrip().splitlines()
    content = "\n".join([*rows[:-2], *(re.sub("Bond|Oxide", "Crack", row) for row in rows[-2:])])
    user.go("Data").upload("modules.csv", content.encode()).go("Fit").fill("at use", 80)
    user.press("Fit each failure mode separately").sees("can't be estimated").sees("Crack")
    user.click("Count it as Oxide").sees("95% limits")


def test_a_doubted_line_is_curved_with_one_click(user):
    truth = altcore.Model("weibull", {"voltage_V": "log_linear"}, squares=["voltage_V"])
    values = {"intercept": 12.0, "voltage_V": -0.3, "voltage_V^2": 0.003, "shape": 3.0}
    design = altcore.Design([{"voltage_V": volts} for volts in (10, 20, 30, 40)], [25] * 4)
    content = altcore.simulate(truth, values, design, seed=1).to_frame().to_csv(index=False)
    user.go("Data").upload("curved.csv", content.encode()).go("Model").choose("Relation for", "Log-linear")
    user.go("Fit").fill("at use", 8).sees("Model doubtful").click(re.compile("curve", re.IGNORECASE)).sees("curved")
    assert "Model doubtful" not in user.text


def test_a_rejected_distribution_is_offered_its_weak_fraction(user):
    truth = altcore.Model("weibull", ARRHENIUS, defective=True)
    values = {"intercept": -12.0, "temperature_C": 0.6, "shape": 2.5, "p": 0.25}
    levels = [{"temperature_C": heat} for heat in (110, 130, 150)]
    data = altcore.simulate(truth, values, altcore.Design(levels, [80] * 3, altcore.Scheme.of("type1", 1500)), seed=1)
    expected = altcore.fit(truth, data).quantile(0.1, {"temperature_C": 70}, interval="wald").estimate
    user.go("Data").upload("weak.csv", data.to_frame().to_csv(index=False).encode()).go("Fit").fill("at use", 70)
    user.sees("The data reject the Weibull").click("weak fraction").sees(f"{expected:,.0f}")
