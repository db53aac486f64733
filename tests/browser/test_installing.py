"""Installed outside the checkout, `altcore` opens the app with its samples."""

import os
import subprocess
import sys

import pytest

from tests.browser.driver import MOTORETTES_B10, User, serving
from tests.installing import copy_of_project, installed, run_quietly


@pytest.fixture
def installed_from_git(tmp_path):
    copy = copy_of_project(tmp_path)
    run_quietly("git", "init", cwd=copy)
    run_quietly("git", "add", ".", cwd=copy)
    run_quietly("git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "copy", cwd=copy)
    return installed(f"git+{copy.as_uri()}", copy)


def contents(site):
    paths = (path for path in (site / "altcore").rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(site): path.read_bytes() for path in paths}


def test_installing_from_git_gives_the_same_as_the_wheel(installed_from_git, installed_wheel):
    assert contents(installed_from_git) == contents(installed_wheel) != {}
    assert (installed_from_git / "bin" / "altcore").exists()


def test_the_installed_command_opens_the_app(browser, tmp_path, installed_wheel):
    site = installed_wheel
    environment = {"PYTHONPATH": str(site)}
    where = subprocess.check_output(
        [sys.executable, "-c", "import altcore.resources as r; print(r.SAMPLES)"],
        cwd=tmp_path,
        env=os.environ | environment,
        text=True,
    )
    assert where.startswith(str(site))
    with serving([site / "bin" / "altcore", "--port"], tmp_path, environment) as address:
        user = User(browser, address).click("Analyse the sample").sees(MOTORETTES_B10)
        user.context.close()
