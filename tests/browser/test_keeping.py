import pytest
from playwright.sync_api import expect

from tests.support import SAMPLES


def test_save_reopen_and_report(visit, tmp_path):
    first = visit().click("Analyse the sample").fill("at use", 140)
    answer, saved = first.answer, first.go("Save and report").download("Save the study")

    second = (
        visit("fit")
        .sees("There are no data yet")
        .go("Save and report")
        .upload("study.json", saved)
        .sees("Opened study.json")
    )
    second.upload("cut.json", saved[:400]).sees("The current study is unchanged")
    assert second.go("Fit").answer == answer and "at 140 °C" in answer

    (report := tmp_path / "report.html").write_bytes(
        second.go("Save and report").click("Write the report").download("Report (HTML)")
    )
    second.context.set_offline(True)
    page = second.context.new_page()
    page.goto(report.as_uri())
    expect(page.locator(".lead").first).to_have_text(answer)
    expect(page.locator(".js-plotly-plot .cartesianlayer")).to_have_count(3)
    assert page.pdf().startswith(b"%PDF")


def test_a_refresh_warns_while_work_is_unsaved(visit):
    user, dialogs = visit().click("Analyse the sample").fill("at use", 140), []
    user.page.on("dialog", lambda dialog: (dialogs.append(dialog.type), dialog.dismiss()))
    user.page.evaluate("location.reload()")
    user.settle().sees("at 140 °C")
    assert dialogs == ["beforeunload"]
    user.go("Save and report").download("Save the study")
    assert user.page.evaluate("window.onbeforeunload") is None


@pytest.mark.parametrize("kind, start", [("PNG", b"\x89PNG"), ("SVG", b"<svg")])
def test_figures_download(visit, kind, start):
    user = visit().click("Analyse the sample").go("Save and report").press(kind).go("Data")
    user.main.locator(".js-plotly-plot").hover()
    with user.page.expect_download() as pending:
        user.main.locator(".modebar-btn").first.click()
    assert pending.value.path().read_bytes().startswith(start)


def test_names_stay_text_on_every_page(visit):
    name = "load <b>x</b> ![a](b) :red[$1$] www.a.bc"
    content = (SAMPLES / "class_b_motorettes.csv").read_text().replace("temperature_C", f"{name} z")
    user = visit("data").upload("**bold**.csv", content.encode()).go("Fit").fill("at use", 130)
    for page in ("Data", "Model", "Fit", "Curves", "Bayes"):
        assert "<b>x</b> ![a](b) :red[$1$]" in user.go(page).main.text_content().replace("\u2060", ""), page
        assert not user.page.locator(
            "b, img, a[href*='a.bc'], [data-testid=stSidebar] strong, tspan[style*=bold]"
        ).count(), page
