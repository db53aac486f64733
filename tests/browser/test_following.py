"""A study from one week to the next, and work that must not be lost."""

import json

from playwright.sync_api import expect

from tests.browser.conftest import STREAMLIT
from tests.browser.driver import User, free_port, serving
from tests.support import ROOT

WEEK_6, WEEK_7 = ((ROOT / "tests" / "fixtures" / "running" / f"driver_week{week}.csv").read_bytes() for week in (6, 7))


def week_6(user):
    user.go("Data").upload("week6.csv", WEEK_6).go("Fit").fill("at use", 35)
    user.click("Requirement").fill("Required life", 5).choose("Unit", "years").page.keyboard.press("Escape")
    return user.go("Week by week").fill("Planned end", 6000)


def saved(user):
    return json.loads(user.go("Save and report").download("Save the study"))


def test_week_6_is_saved_reopened_updated_with_week_7_reported_and_undone(user, visit):
    before = saved(week_6(user))
    later = visit("report").upload("study.json", json.dumps(before).encode()).go("Week by week")
    later.click("Load a newer file").upload("week7.csv", WEEK_7).click("Update this study")
    later.sees("168 h more and 4 new failures; B10 went from 220,000 to 68,000 h").sees("Look 2. To keep 90%")
    assert {"Estimate", "Required: B10 at least 5 years", "The verdict's lower limit"} <= set(later.traces())
    after = saved(later)
    assert after["analysis"].pop("log") == {"looks": [{"time": 1008, "planned_end": 6000}], "planned_end": 6000}
    assert before["analysis"].items() >= after["analysis"].items()
    assert [after[name] for name in ("model", "requirement", "bayes")] == [
        before[name] for name in ("model", "requirement", "bayes")
    ]
    report = later.click("Write the report").download("Report (HTML)").decode()
    assert all(words in report for words in ("168 h more", "Look 2.", "How the answer moved", "Next step:"))
    assert saved(later.click("Undo the last change")) == before


def test_typing_down_a_table_without_pausing_keeps_every_cell(user):
    user.open_sample("mission").go("Fit").click("Use that varies")
    box = user.edit_cell("mission", x=40)
    box.fill("")
    # Keys wait for the grid's own box to open and close, but never for the server, whose answer must not lose them.
    for value in ("101", "111", "121"):
        user.page.keyboard.type(value[0])
        expect(box).to_be_focused()
        expect(box).to_have_value(value[0])
        user.page.keyboard.type(value[1:], delay=60)
        expect(box).to_have_value(value)
        user.page.evaluate("new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
        user.page.keyboard.press("Enter")
        expect(box).to_have_count(0)
        user.page.wait_for_function("document.activeElement.closest('canvas') !== null")
    user.settle().page.keyboard.press("Escape")
    assert [next(iter(row.values())) for row in saved(user)["analysis"]["mission"]["rows"][:3]] == [101, 111, 121]


def test_an_upload_that_waits_on_a_question_and_unapplied_edits_outlive_a_restart(browser):
    port = free_port()
    with serving(STREAMLIT, ROOT, port=port) as address:
        asked = User(browser, address, "data").upload("week6.csv", WEEK_6)
        asked.press("Load other data").upload("week7.csv", WEEK_7).sees("newer data of the test")
        editing = User(browser, address, "data").upload("rows.csv", b"time_h\n10\n20\n30\n").press("Edit rows")
        editing.edit_cell("rows", x=700).fill("15")
        editing.page.keyboard.press("Enter")
        expect(editing.settle().page.get_by_test_id("stSidebar")).to_contain_text("not applied yet")
    with serving(STREAMLIT, ROOT, port=port):
        for user in (asked, editing):
            user.page.reload()
        asked.sees("newer data of the test").click("Update this study").sees("168 h more")
        editing.sees("3 units").press("Edit rows").click("Apply the changes")
        assert saved(editing)["data"]["table"]["columns"] == {"time_h": ["15", "20", "30"]}
    for user in (asked, editing):
        user.context.close()


def test_undoing_makes_no_twin_and_deleting_the_open_study_closes_it(visit):
    user = visit().open_sample("motorettes").fill("at use", 140).go("Home").open_sample("capacitors")
    user.click("Undo the last change").sees("at 140 °C").go("Home")
    expect(user.page.get_by_role("button", name="Continue")).to_have_count(1)
    user.page.on("dialog", lambda dialog: dialog.accept())
    expect(user.click("Delete").page.get_by_test_id("stSidebar")).not_to_contain_text("Kept in this browser")
    user.go("Fit").sees("There are no data yet").click("Undo the last change").sees("at 140 °C")


def test_a_study_that_the_browser_refused_is_not_replaced_in_silence(visit):
    refuse = "indexedDB.open = () => { throw new Error('refused') }"
    user = visit(prepare=lambda context: context.add_init_script(refuse)).open_sample("motorettes").fill("at use", 140)
    user.go("Home").open_sample("capacitors").go("Home").open_sample("mission")
    expect(user.page.get_by_test_id("stSidebar")).to_contain_text("is not kept anywhere")
    user.click("Undo the last change").click("Undo the last change").sees("at 140 °C")


def test_a_study_that_the_second_release_kept_in_the_browser_opens_whole(visit):
    kept = json.loads((ROOT / "tests" / "fixtures" / "browser_record_8fa3252.json").read_text())
    user = visit()
    user.page.evaluate(
        """async ({ entry, record }) => {
            const writing = (await altcoreKeeper.database).transaction(["entries", "studies"], "readwrite");
            writing.objectStore("entries").put(entry, entry.id);
            writing.objectStore("studies").put(record, entry.id);
            await new Promise((resolve) => (writing.oncomplete = resolve));
        }""",
        kept,
    )
    user.page.reload()
    study, settings = saved(user.click("Continue").sees("at 140 °C")), json.loads(kept["record"]["settings"])
    assert study["analysis"].items() >= settings["analysis"].items()
    assert [study[name] for name in ("model", "requirement")] == [settings[name] for name in ("model", "requirement")]
