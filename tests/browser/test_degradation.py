from tests.support import SAMPLES


def test_from_a_wide_file_to_a_verdict_and_a_report(user):
    user.go("Data").upload("drift.csv", (SAMPLES / "sim_resistor_drift.csv").read_bytes())
    user.sees("240 readings of 30 units at 3 levels").go("Fit").sees("At what value has a unit failed?")
    user.fill("Failure threshold", 2).fill("at use", 70).sees("B10 life at 70 °C is")
    user.click("Requirement").fill("Required life", 5).choose("Unit", "years").page.keyboard.press("Escape")
    user.sees("Requirement met").sees("The highest safe temperature").sees("Pseudo-failure times")
    assert {"105 °C", "155 °C", "Threshold", "Required"} <= set(user.traces())
    report = user.go("Save and report").click("Write the report").download("Report (HTML)").decode()
    assert all(
        words in report for words in ("Requirement met", "failing above 2", "Residuals", "a path without a bend")
    )
