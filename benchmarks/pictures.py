"""Takes the manual's pictures of the app again, into docs/pictures."""

import common

FOLDER = common.ROOT / "docs" / "pictures"
WEEKS = common.ROOT / "tests" / "fixtures" / "running"


def take(user, name):
    user.page.mouse.move(0, 0)
    user.page.evaluate("document.activeElement.blur()")
    user.settle().page.wait_for_timeout(1000)
    user.page.screenshot(path=FOLDER / f"{name}.png")


def require(user, years):
    user.click("Requirement").choose("Unit", "years").fill("Required life", years).page.keyboard.press("Escape")


if __name__ == "__main__":
    with common.in_a_browser() as visit:
        user = visit().open_sample("motorettes")
        take(user, "fit")
        take(user.go("Model"), "model")
        require(user.go("Fit"), 2)
        take(user, "verdict")
        take(user.go("When to stop"), "stop")
        take(user.go("Bayes"), "bayes")
        user = visit().go("Data").upload("week6.csv", (WEEKS / "driver_week6.csv").read_bytes())
        require(user.go("Fit").fill("at use", 35), 5)
        user.go("Week by week").fill("Planned end", 6000).click("Load a newer file")
        user.upload("week7.csv", (WEEKS / "driver_week7.csv").read_bytes()).click("Update this study")
        take(user, "weeks")
