import re


def factor(user):
    return float(re.search(r"factor of ([\d.]+)", user.answer)[1])


def test_the_duration_slider_changes_the_plan(visit):
    user = visit("plan").sees("within a factor of 2.17").sees("91.39 °C")
    user.slide("Duration", "ArrowRight", 5)
    assert factor(user) < 2.0 and "91.39 °C" not in user.text
    longer = user.answer
    assert user.go("Home").go("Test plan").answer == longer
    user.press("Two-level optimum").sees("can't check the life-stress relation")
    assert user.download("Run sheet").count(b"\n") == 301


def test_from_a_prior_to_the_optimum_censoring_time(visit):
    user = visit("stop").sees("never less precise").press("The test and the prior").fill("To", 0.9, position=1)
    user.sees("Activation energy (eV) 0.5 to 0.9").press("The test and the prior").click("Simulate the tests").sees(
        "Stop at"
    )

    def stop():
        return float(re.search(r"Stop at ([\d.]+) days", user.answer)[1])

    before = stop()
    user.slide("Target variance", "ArrowLeft", 6)
    assert stop() > before and "Optimum" in user.traces() and "Simulate the tests" not in user.text
    user.press("Least total cost").sees("at a cost of")


def test_a_preset_simulation_study(visit):
    user = (
        visit("simulation")
        .choose("Start from", "Paper 5")
        .click("Load these settings")
        .fill("Sample sizes", "100, 200")
    )
    user.click("Run the study").choose("Quantity", "alpha").sees(re.compile(r"0\.24[5-7]\d?\s±"))
    assert "MLE, Wald" in user.traces()
    user.click("Send one simulated test").sees("100 units at 2 levels: 70 failed")


def test_another_relation_does_not_inherit_the_old_coefficients(visit):
    user = visit("simulation").press("The true model").choose("Relation for", "Inverse power")
    assert "-13.35" not in user.text and "temperature_C -2" in user.text


def test_a_second_stress_starts_from_a_model_that_accelerates(visit):
    user = visit("plan").press("Your product").choose("Stresses", "Voltage")
    user.page.keyboard.press("Escape")
    assert "lengthens" not in user.sees("Optimum over the region").sees("within a factor of").text
