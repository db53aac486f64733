import math
import re
from functools import partial

from tests.support import SAMPLES


def factor(user):
    return float(re.search(r"factor of (\d+(\.\d+)?)", user.text)[1])


def report(user):
    return (
        user.go("Save and report").click("Write the report").download("Report (HTML)").decode().partition("</head>")[2]
    )


def with_own_data(user):
    content = (SAMPLES / "class_b_motorettes.csv").read_bytes().replace(b"time,", b"time_h,")
    return user.go("Data").upload("mine.csv", content)


def test_the_duration_slider_changes_the_plan(user):
    user.go("Test plan").click("See an example").sees("Example").sees("within a factor of 2.1").sees("at 90 °C")
    user.slide("Duration", "ArrowRight", 5)
    assert factor(user) < 2.0 and "for 183 days" not in user.answer
    longer = user.answer
    assert user.go("Home").go("Test plan").answer == longer
    user.choose("Kind of plan", "Two-level optimum").sees("can't check the relation")
    assert user.download("Run sheet").count(b"\n") == 301


def test_from_an_upload_to_a_stop_that_the_report_repeats(user):
    with_own_data(user).go("Fit").fill("at use", 130)
    user.click("Requirement").fill("Required life", 2).choose("Unit", "years").sees("Requirement undecided")
    user.page.keyboard.press("Escape")
    user.go("When to stop").sees("chance of passing")
    lead, before = user.answer, re.search("Another .*", user.text)[0]
    assert "chance of a verdict" in lead and "Stop a" not in user.text and "Pass" in user.traces()
    chosen = re.search("Another .*", user.slide("Extra time", "ArrowRight", 3).text)[0]
    assert chosen != before and "preview" not in user.text
    text = report(user)
    assert lead in text and chosen in text and "B10 at least 2 years" in text and "Stop a" not in text


def test_nothing_of_an_example_enters_the_user_s_report(user):
    user.go("Test plan").click("See an example").slide("Duration", "ArrowRight").go("When to stop").go("Simulation").go(
        "Data"
    )
    user.upload("mine.csv", (SAMPLES / "class_b_motorettes.csv").read_bytes()).go("Model").fill("at use", 130)
    for page in ("Fit", "Curves", "Checks", "Bayes", "Test plan", "When to stop", "Simulation"):
        assert not re.search("adhesive|Example", user.go(page).text)
    assert not re.search(r"adhesive|Example|\bdays|\b50 °C|Stop a", report(user))


def test_from_guesses_to_the_best_censoring_time(user):
    user.go("When to stop").click("See an example").sees("A test of 183 days").press("The product:").fill(
        "Slopes may be off", 20
    )
    user.sees("Activation energy (eV) 0.581 to 0.872").press("The product:")
    assert "Example" in user.text and "Stop at" not in user.text

    def stop():
        return float(re.search(r"Stop at ([\d.]+) days", user.text)[1])

    user.choose("Find the best stop", "The earliest stop with a precision").fill("Within a factor of", 2.5)
    sooner = stop()
    assert user.fill("Within a factor of", 2) and stop() > sooner


def test_a_preset_simulation_study(user):
    user.go("Simulation").click("See an example").click("Other products").choose("Look at an example", "Paper 5")
    user.page.keyboard.press("Escape")
    user.fill("Sample sizes", "100, 200").click("Run the study").choose("Quantity", "alpha")
    assert "Wald" in user.sees(re.compile(r"0\.24[5-7]\d?\s±")).traces()
    user.click("Send one simulated test").sees("100 units at 2 levels: 70 failed")


def test_from_home_to_a_plan_for_capacitors_in_twelve_entries(user):
    boxes = {"Temperature (°C) at use": 55, "Temperature (°C) at most": 125, "Voltage (V) at use": 25}
    boxes |= {"Voltage (V) at most": 50, "Units": 60, "Chambers": 2, "Test length (weeks)": 6, "Half would fail": 200}
    entries = [
        partial(user.click, "Plan a test"),
        partial(user.press, "Estimate life"),
        partial(user.choose, "Stresses", "Voltage"),
        *(partial(user.fill, label, value) for label, value in boxes.items()),
        partial(user.click, "Plan the test"),
    ]
    assert len(entries) <= 12
    for entry in entries:
        entry()
        assert not re.search("adhesive|Example:", user.text)
    user.sees("for 1,008 h").sees("If life is lognormal rather than Weibull").sees("Chamber")
    assert len(set(re.findall(r"(\d+) °C", user.answer))) == 2 and "can't check" not in user.text
    assert user.download("Run sheet").count(b"\n") == 61


def test_from_a_mission_table_to_the_test_hours_that_cover_it(user):
    user.click("Test and field").press("The test that I need").click("Use that varies")
    user.fill("Or paste a table", "Temp (C),Share (%)\n25,70\n85,30").page.keyboard.press("Escape")
    rates = sum(
        share * math.exp(0.7 * 11604.518 * (1 / 398.15 - 1 / kelvin))
        for share, kelvin in ((0.7, 298.15), (0.3, 358.15))
    )
    hours = f"{math.ceil(87600 * rates):,} h"
    user.sees(f"To stand for 10 years under the mission, test at 125 °C for {hours}").sees("Share of the damage")
    user.click("Plan the demonstration test").sees("shows 90% reliability at 87,600 h").sees("2 failures allowed")
    text = report(user)
    assert hours in text and "Demonstration test" in text
