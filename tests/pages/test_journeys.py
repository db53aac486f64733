"""What the pages do with a user's choices. What only a browser can show is left to the browser tests."""

import json
import re
import threading

import altcore
from altcore.data.reading.read import read_table
from altcore.study.reading_specs import TableSpec
from altcore.study.samples.presets import opening_study, preset_study
from altcore.study.specs import RequirementSpec
from altcore.wording import number
from pages.ui import jobs
from pages.ui.state import Session
from tests.pages.driver import Reader
from tests.support import ARRHENIUS, FAULTS, MOTORETTES_B10, SAMPLES

MOTORETTES = (SAMPLES / "class_b_motorettes.csv").read_bytes()


def uploading(content, name="mine.csv"):
    return Reader().go("data").upload(name, content.encode() if isinstance(content, str) else content)


def test_a_role_is_changed_above_its_column():
    user = uploading("time_h,status,Devices\n100,F,12\n200,F,7\n300,S,41\n")
    user.sees("Does 'Devices' give the number of units").click("None of them").sees("3 units").choose(
        "Devices", "Number of units"
    ).sees("60 units")


def test_bare_codes_and_a_missing_unit_are_asked_about():
    user = uploading(MOTORETTES.replace(b"censored", b"1").replace(b"failed", b"0").replace(b"temperature_C", b"Temp"))
    user.sees("1 means failed: 23 failures and 17 survivors").click("0 means failed: 17 failures")
    user.click("Degrees Celsius").go("fit").fill("at use", 130).sees("22,797")


def test_failure_times_and_a_scheme_make_the_survivors():
    user = Reader(**{"tabs-source": "Paste"}).go("data")
    user.fill("Cells copied", "Hours\n20\n50\n80").click("Read these cells").sees("no status column")
    user.widget("Censoring scheme", "selectbox").select("type2")
    user.settle().fill("Stop at failure", "4").sees("only 3 failures")
    user.fill("Stop at failure", "3").fill("Units on test", "10").sees("10 units at 1 level: 3 failed and 7 survived")


def test_reading_a_file_again_keeps_its_profile():
    user = uploading((SAMPLES / "kumw_step.csv").read_bytes())
    user.upload("profile.csv", (SAMPLES / "kumw_step_profile.csv").read_bytes(), position=1)
    user.choose("Encoding", "cp1252").sees("encoding: cp1252").sees("under 1 stress profile")


def test_a_level_can_be_left_out_and_brought_back():
    user = Reader(opening_study("motorettes")).go("model").choose("Leave out a level", "190")
    user.go("data").sees("40 units").go("fit").sees("Left out by choice: 190").sees("30 units at 3 levels")
    user.go("model").widget("Leave out a level", "multiselect").set_value([])
    user.settle().go("fit").sees(MOTORETTES_B10)


def test_a_thin_mode_waits_for_the_users_choice():
    rows = (SAMPLES / "sim_two_modes.csv").read_text().rstrip().splitlines()
    user = uploading("\n".join([*rows[:-2], *(re.sub("Bond|Oxide", "Crack", row) for row in rows[-2:])]))
    user.go("fit").fill("at use", 80).switch_on("Fit each failure mode separately")
    user.sees("can't be estimated").sees("Crack").click("Count it as Oxide").sees("95% limits")


def test_a_doubted_line_is_curved_with_one_click():
    truth = altcore.Model("weibull", {"voltage_V": "log_linear"}, squares=["voltage_V"])
    values = {"intercept": 12.0, "voltage_V": -0.3, "voltage_V^2": 0.003, "shape": 3.0}
    design = altcore.Design([{"voltage_V": volts} for volts in (10, 20, 30, 40)], [25] * 4)
    user = uploading(altcore.simulate(truth, values, design, seed=1).to_frame().to_csv(index=False))
    user.go("model").choose("Relation for", "Log-linear")
    user.go("fit").fill("at use", 8).sees("Model doubtful").click("curve").sees("curved")
    assert "Model doubtful" not in user.text


def test_a_rejected_distribution_is_offered_its_weak_fraction():
    truth = altcore.Model("weibull", ARRHENIUS, defective=True)
    values = {"intercept": -12.0, "temperature_C": 0.6, "shape": 2.5, "p": 0.25}
    levels = [{"temperature_C": heat} for heat in (110, 130, 150)]
    data = altcore.simulate(truth, values, altcore.Design(levels, [80] * 3, altcore.Scheme.of("type1", 1500)), seed=1)
    expected = altcore.fit(truth, data).quantile(0.1, {"temperature_C": 70}, interval="wald").estimate
    user = uploading(data.to_frame().to_csv(index=False)).go("fit").fill("at use", 70)
    user.sees("The data reject the Weibull").click("weak fraction").sees(f"{expected:,.0f}")


def test_a_pass_under_a_rejected_model_is_not_green():
    study = preset_study("motorettes")
    study.requirement = RequirementSpec(life=2000)
    reader = Reader(study).go("fit").sees("Requirement met: ")
    assert len(reader.app.success) == 1 and 'class="verdict met"' in reader.report()
    study.model.distribution = "exponential"
    reader.go("fit").sees("Requirement met, but in doubt")
    assert not reader.app.success and 'class="verdict doubted"' in reader.report()


def test_the_best_stop_for_a_goal_reaches_the_report():
    user = uploading(MOTORETTES.replace(b"time,", b"time_h,")).go("fit").fill("at use", 130)
    user.fill("Required life", 2).choose("Unit", "years").go("stop")
    user.choose("Find the best stop", "The earliest stop with a chance").fill("Chance (%)", 35)
    best = re.search(r"Stop after another [^:]+", user.text)[0]
    assert "Best for your goal" in user.app.get("plotly_chart")[0].proto.spec
    assert best in user.report()
    user.go("stop").fill("Chance (%)", 90).sees("More units would not help")


def test_a_requirement_is_one_form_and_is_answered_in_its_terms():
    user = Reader(preset_study("motorettes")).go("fit").choose("Unit", "years").choose("Stated as", "A reliability")
    assert user.fill("Reliability by then", 99).session.study.requirement is None
    user.fill("Required life", 1).sees("99% reliable at 1 year").sees("limit on the reliability after 1 year")
    assert "Reliability after 1 year at 130" in user.app.subheader[0].value and "Next step:" in user.report()


def test_the_best_value_is_found_from_costs():
    user = Reader().go("stop").click("See an example").choose("Find the best stop", "The best value")
    user.fill("twice the precision", 90_000).fill("chamber hour", 2).sees("the best value, at a cost of")


def test_an_example_opened_beside_the_user_s_data_stays_out_of_the_report():
    user = (
        uploading(MOTORETTES)
        .go("plan")
        .fill("at use", 130)
        .choose("Look at an example", "Adhesive bond")
        .sees("Example")
    )
    duration = user.widget("Duration", "select_slider")
    duration.set_value(float(duration.options[-1].replace(",", "")))
    assert not re.search(r"adhesive|Example|\bdays|\b50 °C|Stop a", user.settle().report())


def test_paper_1_opens_on_its_bounded_prior_and_the_printed_one_warns():
    user = Reader().go("stop").click("See an example").choose("Look at an example", "Paper 1's censoring times")
    assert "extreme lives" not in user.sees("at every pair of settings").text
    user.choose("The paper's priors", "Prior I as printed").sees("extreme lives")


def test_another_relation_does_not_inherit_the_old_coefficients():
    user = Reader().go("simulation").click("See an example").choose("Look at an example", "A Weibull-Arrhenius")
    user.sees("-13.35").choose("Relation for", "Inverse power")
    assert "-13.35" not in user.text and "temperature_C -3" in user.text


def test_a_second_stress_starts_from_a_model_that_accelerates():
    user = Reader().go("plan").click("See an example").choose("Stresses", "Voltage")
    assert "lengthens" not in user.sees(" V").sees("within a factor of").text


def test_a_stress_that_is_set_aside_and_taken_back_brings_its_settings_back():
    study = preset_study("mission")
    study.bayes.priors = {"activation_energy": "between(0.5, 1.1)"}
    before = study.duplicate()
    user = Reader(study).go("data").choose("temperature_C", "Not used")
    assert not user.session.study.analysis.mission
    after = user.choose("temperature_C", "Stress").session.study
    assert (after.model, after.bayes, after.analysis) == (before.model, before.bayes, before.analysis)


def test_changes_are_undone_one_at_a_time_across_pages():
    user = Reader(preset_study("motorettes")).go("fit")
    digests = [user.session.study.digest]
    for change in (
        lambda: user.fill("at use", 140),
        lambda: user.go("weeks").fill("Required life", 5000),
        lambda: user.fill("Planned end", 12000),
        lambda: user.fill("More time on test", 500).click("Add to the data").sees("500 h more and no new failures"),
    ):
        digests.append(change().session.study.digest)
    user.sees("Look 2.")
    for digest in reversed(digests[:-1]):
        assert user.click("Undo the last change").session.study.digest == digest
    assert not user.session.steps.earlier


def test_the_app_takes_back_what_would_keep_a_study_from_opening():
    user = Reader(preset_study("motorettes")).go("fit")
    before = user.session.study.digest
    user.fill("Mission time", ", ".join(["5"] * 1001)).sees("Give at most 1,000")
    assert user.session.study.digest == before and "is not kept" in user.app.sidebar.caption[-1].value
    user.session.study.analysis.resamples = 10**16
    assert user.settle().session.study.digest == before


def test_a_queued_job_is_cancelled_without_waiting_for_its_turn(monkeypatch):
    monkeypatch.setattr(jobs, "_LONG_JOBS", threading.BoundedSemaphore(0))
    session = Session()
    session.touch()
    job = jobs.Job(session, "key", lambda _: "done", is_long=True)
    job.cancel.set()
    job.thread.join(30)
    assert not job.thread.is_alive() and job.result is None


def test_paper_1_leads_to_its_map_in_one_click():
    user = Reader(preset_study("paper1")).go("fit")
    user.widget("map of censoring times", "button").click().run()
    assert user.go("stop").sees("at every pair of settings")


def test_a_pass_that_a_check_rejects_does_not_invite_stopping(monkeypatch):
    user = Reader(preset_study("motorettes")).go("weeks").fill("Required life", 2000).fill("Planned end", 9000)
    assert user.sees("The test can stop").app.success
    monkeypatch.setattr("altcore.report.findings.rejects", lambda found: True)
    assert not user.settle().sees("Settle the failed check").app.success


def laboratory(name):
    return uploading((FAULTS / "laboratories" / name).read_bytes(), name)


def test_all_questions_come_together_and_the_reading_is_changed_in_place():
    user = (
        laboratory("s_for_short.csv").sees("what does 'O' mean").sees("what does 'S' mean").sees("As the data would be")
    )
    assert user.session.study.data is None and user.widget("S (2×) means", "selectbox").label.startswith("⚠")
    user.click("Failed").click("Failed").sees("5 failed and 3 survived")
    user.choose("P (3×) means", "Leave out").sees("5 failed and 0 survived")


def test_a_layout_is_chosen_by_name():
    user = uploading("kV,north,south,west\n5,90,70,100+\n9,30,20,25\n").choose("Layout", "Replicate lives")
    user.sees("6 units at 2 levels: 5 failed and 1 survived")


def test_a_covariate_enters_the_model_only_once_it_is_confirmed():
    user = laboratory("measurement_in_model.csv").sees("not in the model: 'Diameter (mm)'").sees("at 2 levels")
    assert list(user.session.study.model.stresses) == ["Stress (MPa)"]
    assert list(user.choose("Diameter", "Stress").session.study.model.stresses) == ["Stress (MPa)", "Diameter (mm)"]


def test_the_ends_of_a_thermal_cycle_open_as_swing_and_peak():
    study = laboratory("tmin_tmax.csv").session.study
    assert (
        set(study.model.stresses) == set(study.data.build().stresses) == {"temperature_swing_C", "peak_temperature_C"}
    )


def test_failure_modes_are_asked_about_with_both_answers():
    user = uploading((SAMPLES / "sim_two_modes.csv").read_bytes()).go("model").fill("at use", 80)
    data = altcore.read_data(SAMPLES / "sim_two_modes.csv")
    pooled = altcore.fit(altcore.Model("weibull", ARRHENIUS), data, use={"temperature_C": 80}).quantile(0.1)
    user.sees(f"Pool them: B10 at use is {number(pooled.estimate)} h").click("Fit them apart: B10 at use")
    assert set(user.session.study.model.modes) == {"Bond", "Oxide"} and "Fit them apart" not in user.text


def test_a_step_log_leads_to_its_profile_which_has_the_same_screen():
    user = laboratory("step_as_constant.csv").click("The stress was raised").sees("Add its stress profile")
    user.upload("steps.csv", b"Voltage (V),Hours\n10,200\n14,400\n20,700\n", position=1).sees("In the profile")
    user.click("Cumulative times").sees("8 units under 1 stress profile")
    assert user.session.study.data.build().profiles[0].end == 700


def test_a_mission_in_bins_is_asked_about_where_it_is_loaded():
    user = Reader(opening_study("motorettes")).go("fit")
    user.upload("m.csv", (FAULTS / "laboratories" / "mission_bins.csv").read_bytes()).sees(
        "Which stress stands for a bin"
    )
    assert user.session.study.analysis.mission is None
    rows = user.click("The top of each bin").session.study.analysis.mission.rows
    assert [row["Temperature (°C)"] for row in rows] == [40, 60, 80]


def test_an_old_study_keeps_its_reading_until_it_is_read_afresh():
    table = TableSpec.of(read_table(FAULTS / "laboratories" / "freq_hz_as_count.csv"))
    document = {"format": "altcore study", "version": 2, "data": {"table": table.model_dump(exclude={"hidden"})}}
    study = altcore.open_study(altcore.open_study(json.dumps(document).encode()).to_bytes())
    Reader(study).go("data").sees("160 units").sees("as when this study was saved").click("Read it afresh").sees(
        "8 units"
    )


def filled_form(aim, **boxes):
    user = Reader().go("plan")
    user.widget("What is the test for", "button_group").set_value(aim)
    for label, value in ({"at use": 55, "at most": 125} | boxes).items():
        user.settle().fill(label, value)
    return user.click("Plan the test")


def test_a_hopeless_plan_offers_the_limit_to_relax():
    user = filled_form("estimate", Units=30, **{"Test length": 1, "Half would fail": 400})
    before = user.sees("No plan within these limits is of much use").session.study.plan.duration
    assert user.click("Run for").session.study.plan.duration == 2 * before


def test_the_form_leads_straight_to_a_demonstration():
    user = filled_form("demonstrate").sees("Still to give: the required life").fill("Required life", 10)
    user.click("Plan the test").sees("shows 90% reliability at 87,600 h").sees("2 failures allowed")
    assert "Other sizes" in user.report() and user.session.study.plan.aim == "demonstrate"


def test_a_changed_example_never_becomes_the_user_s_product():
    user = Reader().go("plan").click("See an example").fill("at use", 40).sees("Example")
    user.click("Plan my own test").sees("To estimate life")
    assert user.session.choices["plan_form"].use == {}


def test_a_fit_gives_test_and_field_its_slopes_and_a_demonstration():
    user = Reader(opening_study("motorettes")).go("factor").fill("in the test", 190).sees("95% limits")
    user.click("Plan the demonstration test").go("plan").sees("at 190 °C. With no failures")
    assert "Test and field" in user.report()
