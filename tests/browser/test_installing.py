"""Installed outside the checkout, `altcore` opens the app with its samples."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.browser.driver import MOTORETTES_B10, User, serving
from tests.support import ROOT


def run(*command, **options):
    subprocess.run([str(part) for part in command], check=True, capture_output=True, **options)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_command_opens_the_app(browser, tmp_path, source):
    copy, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", ".venv", "__pycache__", ".*_cache", "tests"))
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", copy)
        requirement = next((copy / "dist").glob("*.whl"))
    else:
        for step in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "copy"],
        ):
            run("git", *step, cwd=copy)
        requirement = f"git+{copy.as_uri()}"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, requirement)
    shutil.rmtree(copy, ignore_errors=True)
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
