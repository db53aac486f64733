import io
import re

import pandas as pd
from playwright.sync_api import expect

from tests.browser.conftest import STREAMLIT
from tests.browser.driver import User, serving
from tests.support import ROOT, SAMPLES

MOTORETTES = (SAMPLES / "class_b_motorettes.csv").read_bytes()


def test_from_upload_to_b10(visit):
    user = visit("data").upload("motorettes.csv", MOTORETTES).sees("40 units at 4 levels: 17 failed")
    user.choose("Time unit", "h").click("Next: the model").fill("at use", 130).click("Next: fit it")
    user.sees("B10 life at 130 °C is 22,797 h, 95% limits 12,760 to 37,568 h.")
    user.click("Limits").choose("Method", "Wald").sees("95% limits 14,064 to 36,953 h.")
    user.page.keyboard.press("Escape")
    assert pd.read_csv(io.BytesIO(user.download("CSV"))).iloc[0, 1].round() == 22_797

    user.go("Model").choose("Life distribution", "Lognormal").go("Curves")
    assert {"170 °C", "130 °C (use)"} <= set(user.traces())
    user.go("Fit").sees("is 21,938 h, 95% limits 11,781 to 40,852 h.")

    user.go("Data").upload("bad.csv", MOTORETTES.replace(b"1764", b"-1764")).sees("Row 12, column 'time'").sees(
        "already loaded stay"
    )
    user.go("Fit").sees("is 21,938 h")


def test_a_cold_deep_link_says_what_to_do_first(browser):
    with serving(STREAMLIT, ROOT) as address:
        user = User(browser, address, "curves").sees("There are no data yet")
        expect(user.page.get_by_test_id("stSidebarNav")).to_contain_text("When to stop")
        user.go("Home").click("Analyse the sample").sees("B10 life at 130 °C is 22,797 h")
        user.context.close()


def test_a_step_stress_analysis(visit):
    user = visit("data").upload("steps.csv", (SAMPLES / "kumw_step.csv").read_bytes()).press("Stress profile, for")
    user.upload("profile.csv", (SAMPLES / "kumw_step_profile.csv").read_bytes(), position=1)
    assert "stress 1 → stress 2" in user.traces()
    user.go("Fit").fill("at use", 1).fill("Percent failed", 63.212).sees("is 9.18,").sees("-47.245")
    assert {"stress 1 (use)", "stress 2", "stress 1 → stress 2"} <= set(
        user.go("Curves").tab("Fraction failed").traces()
    )


def test_a_progressive_partially_accelerated_analysis(visit):
    user = visit().open_sample(4).sees("B10 life at use is 1.271").sees("3.268").sees("only as the product ac")
    user.go("Data").sees("progressive Type II")
    user.go("Checks").tab("Compare limits").fill("Simulated tests", 300).click("Compare the methods").sees(
        "BCa bootstrap"
    ).sees("Failed refits")
    assert "Profile likelihood" in user.traces(1)


def test_failure_times_and_a_scheme_make_the_survivors(visit):
    user = (
        visit("data")
        .tab("Paste")
        .fill("Cells copied", "Hours\n20\n50\n80")
        .click("Read these cells")
        .sees("no status column")
    )
    user.press(re.compile("^Censoring scheme$")).choose("Censoring scheme", "Type II: stop").fill(
        "Stop at failure", 4
    ).sees("only 3 failures")
    user.fill("Stop at failure", 3).fill("Units on test", 10).sees("10 units at 1 level: 3 failed and 7 survived")


def test_bare_codes_and_a_missing_unit_are_asked_about(visit):
    content = MOTORETTES.replace(b"censored", b"1").replace(b"failed", b"0").replace(b"temperature_C", b"Temp")
    user = visit("data").upload("jmp.csv", content).sees("1 means failed: 23 failures and 17 survivors")
    user.click("0 means failed: 17 failures").click("Degrees Celsius").go("Fit").fill("at use", 130).sees("is 22,797")


def test_from_priors_to_trace_plots(visit):
    user = visit().click("Analyse the sample").go("Bayes").choose("Prior of temperature_C", "Range")
    user.fill("From", 0.6).fill("To", 0.8).sees("between(0.6, 0.8, 0.95)").click("Run the Bayesian fit").sees(
        "95% credible limits"
    )
    median = float(re.search(r"is ([\d,]+) h", user.answer)[1].replace(",", ""))
    assert 12_000 < median < 18_000
    user.fill("Required B10", median).sees(re.compile(r"exceeds .* is (49|50)\.\d%"))
    assert "Chain 4" in user.go("Data").go("Bayes").tab("Diagnostics").traces()
    user.go("Curves").press(re.compile("^Bayesian$")).sees("credible limits")


def test_a_long_run_shows_progress_survives_a_page_switch_and_can_be_cancelled(visit):
    user = visit().click("Analyse the sample").go("Bayes").click("Sampling").fill("Steps", 9000)
    user.page.keyboard.press("Escape")
    user.page.get_by_role("button", name="Run the Bayesian fit").click()
    user.sees("Sampling the posterior").go("Model").page.get_by_role("link", name="Bayes").click()
    user.sees("Sampling the posterior").click("Cancel").sees("Cancelled.")


def test_settings_in_a_popover_survive_reruns_and_page_switches(visit):
    user = visit().click("Analyse the sample").click("Limits").choose("Method", "Wald").sees("14,064 to 36,953")
    user.page.keyboard.press("Escape")
    user.go("Data").go("Fit").fill("Mission time", 9000).click("Limits")
    expect(user.box("Confidence")).to_have_value("95")
    user.fill("Confidence", 97.5).press("Lower only").sees("97.5% lower limit 14,064 h").sees("Upper 97.5%")


def test_reading_a_file_again_keeps_its_profile(visit):
    user = visit("data").upload("steps.csv", (SAMPLES / "kumw_step.csv").read_bytes()).press("Stress profile, for")
    user.upload("profile.csv", (SAMPLES / "kumw_step_profile.csv").read_bytes(), position=1)
    user.press("How the file was read").choose("Encoding", "cp1252").sees("encoding: cp1252").sees(
        "under 1 stress profile"
    )
