import json

from playwright.sync_api import expect

from tests.browser.conftest import STREAMLIT
from tests.browser.driver import User, free_port, serving
from tests.support import ROOT, SAMPLES


def test_another_browser_sees_nothing_until_it_opens_the_saved_study_and_reports_it(user, visit, tmp_path):
    first = user.click("Analyse the sample").fill("at use", 140)
    answer, saved = first.answer, first.go("Save and report").download("Save the study")

    second = visit("fit").sees("There are no data yet").go("Home")
    expect(second.page.get_by_role("button", name="Continue")).to_have_count(0)
    second.go("Save and report").upload("study.json", saved).sees("Opened study.json")
    second.upload("cut.json", saved[:400]).sees("The current study is unchanged")
    assert second.go("Fit").answer == answer and "at 140 °C" in answer

    (report := tmp_path / "report.html").write_bytes(
        second.go("Save and report").click("Write the report").download("Report (HTML)")
    )
    second.context.set_offline(True)
    page = second.context.new_page()
    page.goto(report.as_uri())
    expect(page.locator(".lead").first).to_have_text(answer)
    expect(page.locator(".js-plotly-plot .cartesianlayer")).to_have_count(4)
    assert page.pdf().startswith(b"%PDF")


def test_from_a_cold_deep_link_the_study_outlives_a_server_restart_and_an_expired_session(browser):
    port, expiring = free_port(), {"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "1"}
    with serving(STREAMLIT, ROOT, port=port) as address:
        user = User(browser, address, "curves").sees("There are no data yet")
        expect(user.page.get_by_test_id("stSidebarNav")).to_contain_text("When to stop")
        user.go("Home").open_sample("motorettes").fill("at use", 140).go("Save and report")
        session = user.page.evaluate("altcoreKeeper.data.session")
    with serving(STREAMLIT, ROOT, expiring, port=port):
        for title in ("After the restart", "After the sleep"):
            user.page.wait_for_function("window.sockets.at(-1).readyState === 1")
            user.page.wait_for_function(
                "known => altcoreKeeper.data.session !== known && !altcoreKeeper.data.isBlank", arg=session
            )
            saved = json.loads(user.settle().fill("Title", title).download("Save the study"))
            assert (saved["title"], saved["analysis"]["use"]) == (title, {"temperature_C": 140})
            session = user.page.evaluate("altcoreKeeper.data.session")
            user.context.set_offline(True)
            user.page.evaluate("window.sockets.at(-1).close()")
            user.page.wait_for_timeout(2500)
            user.context.set_offline(False)
    user.context.close()


def test_each_tab_restores_its_own_study_on_its_page(user):
    first = user.open_sample("motorettes").fill("at use", 140)
    second = first.new_tab()
    expect(second.page.get_by_role("button", name="Continue")).to_have_count(1)
    second.click("Continue").sees("at 140 °C").fill("at use", 120).sees("at 120 °C")
    first.fill("at use", 135).go("Curves").sees("at 135 °C")
    for tab, page, words in ((first, "Curves", "at 135 °C"), (second, "Fit", "at 120 °C")):
        tab.page.reload()
        expect(tab.sees(words).main.locator("h1")).to_have_text(page)
    second.go("Home").page.on("dialog", lambda dialog: dialog.accept())
    expect(second.page.get_by_role("button", name="Continue")).to_have_count(2)
    expect(second.click("Delete").page.get_by_role("button", name="Continue")).to_have_count(1)
    second.page.close()


def test_without_storage_the_user_is_told_and_warned_until_the_study_is_saved(visit):
    refuse = "indexedDB.open = () => { throw new Error('refused') }"
    user, dialogs = visit(prepare=lambda context: context.add_init_script(refuse)), []
    user.open_sample("motorettes").fill("at use", 140)
    expect(sidebar := user.page.get_by_test_id("stSidebar")).to_contain_text("this browser refuses")
    user.page.on("dialog", lambda dialog: (dialogs.append(dialog.type), dialog.dismiss()))
    user.page.evaluate("location.reload()")
    user.settle().sees("at 140 °C").go("Save and report").box("Title").fill("Typed just before")
    assert dialogs == ["beforeunload"]
    assert json.loads(user.download("Save the study"))["title"] == "Typed just before"
    user.sees("Saved.")
    expect(sidebar).not_to_contain_text("this browser refuses")


def test_row_edits_wait_across_pages_and_a_column_named_row_stays(user):
    user.go("Data").upload("rows.csv", b"time_h,Row\n10,a\n20,a\n30,a\n").press("Edit rows")
    cell = user.edit_cell("rows", x=480)
    cell.fill("15")
    user.settle()
    expect(cell).to_have_value("15")
    user.page.keyboard.press("Enter")
    user.settle()
    expect(sidebar := user.page.get_by_test_id("stSidebar")).to_contain_text("not applied yet")
    user.go("Home").go("Data").press("Edit rows").click("Apply the changes")
    expect(sidebar).not_to_contain_text("not applied yet")
    user.go("Save and report")
    columns = json.loads(user.download("Save the study"))["data"]["table"]["columns"]
    assert columns == {"time_h": ["15", "20", "30"], "Row": ["a"] * 3}


def test_a_huge_paste_is_turned_away_with_a_remedy(user):
    user.go("Data").tab("Paste")
    user.box("Cells copied").evaluate("""box => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text", "1\\n".repeat(15e6));
        box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
    }""")
    expect(notice := user.page.get_by_test_id("stToast")).to_contain_text("too much to paste")
    notice.get_by_role("button", name="Close").click()


def test_figures_download(user):
    user.click("Analyse the sample")
    for kind, start in (("PNG", b"\x89PNG"), ("SVG", b"<svg")):
        user.go("Save and report").press(kind).go("Curves").main.locator(".js-plotly-plot").hover()
        with user.page.expect_download() as pending:
            user.main.locator(".modebar-btn[data-title*=Download]").first.click()
        assert pending.value.path().read_bytes().startswith(start)


def test_names_stay_text_on_every_page(user):
    name = "load <b>x</b> ![a](b) :red[$1$] www.a.bc"
    content = (SAMPLES / "class_b_motorettes.csv").read_text().replace("temperature_C", f"{name} z")
    user.go("Data").upload("**bold**.csv", content.encode()).go("Fit").fill("at use", 130)
    for page in ("Data", "Model", "Fit", "Curves", "Bayes"):
        assert "<b>x</b> ![a](b) :red[$1$]" in user.go(page).main.text_content().replace("\u2060", ""), page
        assert not user.page.locator(
            "b, img, a[href*='a.bc'], [data-testid=stSidebar] strong, tspan[style*=bold]"
        ).count(), page
