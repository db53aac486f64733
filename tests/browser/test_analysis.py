import io
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support import MOTORETTES_B10, SAMPLES

MOTORETTES = (SAMPLES / "class_b_motorettes.csv").read_bytes()


def test_from_upload_to_b10(user):
    user.go("Data").upload("motorettes.csv", MOTORETTES).sees("40 units at 4 levels: 17 failed")
    user.sees("In what unit are the times?").click("Hours").click("Next: the model").fill("at use", 130)
    user.click("Next: fit it").sees(MOTORETTES_B10).sees(re.compile(r"22,797\s+12,759\s+37,568"))
    expect(user.box("at use")).to_have_value("130")
    user.click("Limits").choose("Method", "Wald").sees(re.compile(r"14,064\s+36,953"))
    user.page.keyboard.press("Escape")
    assert pd.read_csv(io.BytesIO(user.download("CSV"))).iloc[0, 1].round() == 22_797

    user.go("Model").press("Lognormal:").sees("Weibull fits these data clearly better").go("Curves")
    assert {"170 °C", "130 °C (use)"} <= set(user.traces())
    user.go("Fit").sees(re.compile(r"21,938\s+11,781\s+40,852"))

    user.go("Data").upload("bad.csv", MOTORETTES.replace(b"1764", b"-1764")).click("Start another")
    user.sees("Row 12, column 'time'").sees("already loaded stay").go("Fit").sees("21,938")

    # A popover is drawn late, so its settings have to outlast the reruns and page switches before it opens.
    user.fill("Mission time", 9000).click("Limits")
    expect(user.box("Confidence")).to_have_value("95")
    user.fill("Confidence", 97.5).press("Lower only").sees("97.5% lower limit 11,000 h").sees("Upper 97.5%")


def test_from_a_read_out_table_to_b10(user):
    table = "Lot,Temp (C),168 h,500 h,1000 h\nA,150,2/77,6/77,15/77\nB,175,5/77,19/77,44/77\n"
    user.go("Data").upload("htol.csv", table.encode()).sees("new ones, or cumulative?").click("Cumulative")
    user.sees("154 units at 2 levels: 59 failed")
    user.go("Fit").fill("at use", 100).sees("5,762")


def test_from_a_file_with_no_failures_to_its_fit_rate(user):
    user.go("Data").upload("htol.csv", b"time_h,status,count,temperature_C\n1000,survived,231,125\n").go("Fit")
    user.sees("There are no failures").fill("at use", 55).choose("Assumed life", "Constant failure rate")
    user.fill("Activation energy", 0.7).sees("at most 129 FIT, with 90% confidence").sees("a bound, and no estimate")
    user.press(re.compile("^60%$")).sees("at most 51.1 FIT").sees("77.65").go("When to stop")
    user.click("Requirement").fill("Required life", 50).choose("Unit", "FIT")
    user.sees("another 1,570 h for the 231 running units, or by 363 more units")


def test_a_pasted_mission_holds_on_every_page(user):
    table = "share\ttemperature_C\n6\t60\n20\t100\n65\t130\n8\t155\n"
    user.open_sample("motorettes").click("Use that varies").fill("paste a table", table).sees(MOTORETTES_B10)
    expect(user.page.get_by_text("add up to 99%")).to_be_visible()
    user.fill("paste a table", table + "1\t175\n").sees("under the mission").sees("20,373").sees("constant 131.9")
    user.choose("Use is", "A fleet").sees("15,019").choose("Use is", "Shares of").sees("20,373")
    user.page.keyboard.press("Escape")
    assert "mission (use)" in user.go("Curves").traces()
    user.go("When to stop").sees("use at the mission")


@pytest.mark.parametrize("sample", ["motorettes", "capacitors"])
def test_sentence_control_and_chart_share_the_first_screen(user, sample):
    user.open_sample(sample)
    controls = {
        "Fit": user.box("at use"),
        "Model": user.main.get_by_test_id("stRadio"),
        "Curves": user.main.get_by_text("Hazard", exact=True),
        "Test plan": user.main.get_by_test_id("stSlider").first,
        "When to stop": user.main.get_by_test_id("stSlider").first,
    }
    for page, control in controls.items():
        user.go(page).traces()
        expect(user.main.locator("h3").first).to_be_in_viewport(ratio=1)
        expect(control).to_be_in_viewport(ratio=1)
        expect(user.main.locator(".js-plotly-plot").first).to_be_in_viewport(ratio=0.9)


def test_a_step_stress_analysis(user):
    user.go("Data").upload("steps.csv", (SAMPLES / "kumw_step.csv").read_bytes()).press("Stress profile, for")
    user.upload("profile.csv", (SAMPLES / "kumw_step_profile.csv").read_bytes(), position=1)
    assert "stress 1 → stress 2" in user.traces(1)
    user.go("Fit").fill("at use", 1).fill("Percent failed", 63.212).sees("9.18").sees("-47.245")
    assert {"stress 1 (use)", "stress 2", "stress 1 → stress 2"} <= set(
        user.go("Curves").press("Fraction failed").traces()
    )


def test_a_progressive_partially_accelerated_analysis(user):
    user.open_sample("paper4").sees("1.271").sees("3.268").sees("only as the product ac")
    user.go("Data").press(re.compile("^Censoring scheme$")).sees("progressive Type II")
    user.go("Checks").tab("Compare limits").fill("Simulated tests", 300).click("Compare the methods").sees(
        "BCa bootstrap"
    ).sees("Failed refits")
    assert "Profile likelihood" in user.traces(1)


def test_from_priors_to_the_studys_answer(user):
    user.open_sample("motorettes").go("Bayes").sees("95% credible limits").press("Priors: what you knew")
    user.sees("Scale at 130").choose("Prior of temperature_C", "Range").fill("From", 0.6).fill("To", 0.8)
    user.sees("0.6 to 0.8, with 95% probability")
    assert 12_000 < float(re.search(r"is ([\d,]+) h", answer := user.answer)[1].replace(",", "")) < 18_000
    assert "95% limits" in user.traces(0) and "Chain 4" in user.traces(1)
    user.go("Fit").sees(MOTORETTES_B10).click("Bayes", "radio").sees(answer).go("Curves").sees(answer)


def test_a_long_run_shows_a_preview_survives_a_page_switch_and_can_be_cancelled(user):
    user.open_sample("motorettes").go("Bayes").click("Sampling")
    user.box("Steps").fill("9000")
    user.box("Steps").press("Enter")
    user.page.keyboard.press("Escape")
    user.sees("Sampling the posterior").sees("A quick approximation")
    user.go("Home").page.get_by_role("link", name="Bayes").click()
    user.sees("Sampling the posterior").click("Cancel").sees("Cancelled.")


def test_the_requirement_is_one_form_and_every_answer_takes_its_terms(visit):
    user = visit().open_sample("motorettes").click("Requirement")
    user.choose("Unit", "years").press("A reliability").fill("Reliability by then", 99).fill("Confidence", 80)
    assert "Requirement met" not in user.text
    user.fill("Required life", 1).page.keyboard.press("Escape")
    user.sees("99% reliable at 1 year, at 80% confidence").sees("lower limit on the reliability after 1 year")
    assert user.answer.startswith("Reliability after 1 year at 130 °C")
    user.sees("Required: 99% reliable at 1 year").sees("The acceleration factor")
    user.click("See what a longer test would give").sees("Extra time")


def test_bayes_shows_its_three_pictures_on_the_first_screen(visit):
    user = visit().open_sample("motorettes").go("Bayes").sees("Under each is its trace")
    assert "Posterior" in user.traces(0) and "Chain 1" in user.traces(1) and "130 °C (use)" in user.traces(2)
    last = user.main.locator(".js-plotly-plot").nth(2).bounding_box()
    assert last["y"] + last["height"] <= 790


def test_at_900_px_each_chart_stands_beside_its_sentence_and_nothing_is_clipped(visit):
    is_clipped = "buttons => buttons.some(words => words.scrollWidth > words.clientWidth + 1)"
    user = visit(viewport={"width": 900, "height": 768})
    assert user.main.get_by_role("button", name="Paper 5").bounding_box()["y"] < 740
    user.open_sample("motorettes")
    for title in ("Fit", "Model", "Curves", "Week by week", "Test plan", "When to stop"):
        user.go(title).traces()
        chart, sentence = (user.main.locator(each).first.bounding_box() for each in (".js-plotly-plot", "h3"))
        assert chart["width"] >= 340 and chart["x"] > sentence["x"] + sentence["width"], title
        assert chart["y"] + chart["height"] <= 768 and chart["x"] + chart["width"] <= 900, title
        assert not user.main.locator("button p").evaluate_all(is_clipped), title
