"""Installed outside the checkout, `altcore` opens the app with its samples, and a type checker knows its names."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.browser.driver import User, serving
from tests.support import MOTORETTES_B10, ROOT

# None of these has a type in altcore's interface, and reading them would double the check's time.
MYPY_SETTINGS = """[mypy]
strict = True
[mypy-distributed.*,dask.*,rich.*,arviz_stats.*,jinja2.*,pydantic.v1.*,pydantic.mypy]
follow_imports = skip
"""


def run_quietly(*command, **options):
    subprocess.run([str(part) for part in command], check=True, capture_output=True, **options)


def copy_of_project(folder):
    left_out = shutil.ignore_patterns(".git", ".venv", "__pycache__", ".*_cache", "tests")
    return shutil.copytree(ROOT, folder / "source", ignore=left_out)


def installed(requirement, copy):
    """The folder that it went to. The copy is then removed, so that nothing can lean on it."""
    site = copy.parent / "site"
    run_quietly(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, requirement)
    shutil.rmtree(copy, ignore_errors=True)
    return site


@pytest.fixture(scope="module")
def installed_wheel(tmp_path_factory):
    """The folder in which a wheel of the project is installed."""
    copy = copy_of_project(tmp_path_factory.mktemp("wheel"))
    run_quietly(sys.executable, "-m", "build", "--wheel", copy)
    return installed(next((copy / "dist").glob("*.whl")), copy)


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


def test_a_users_script_type_checks_against_the_wheel(installed_wheel, tmp_path):
    (tmp_path / "script.py").write_bytes((ROOT / "tests" / "fixtures" / "users_script.py").read_bytes())
    (tmp_path / "mypy.ini").write_text(MYPY_SETTINGS)
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--verbose", "script.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(installed_wheel)},
        capture_output=True,
        text=True,
    )
    assert checked.returncode == 0, checked.stdout
    assert str(installed_wheel / "altcore" / "__init__.pyi") in checked.stderr
    assert (installed_wheel / "altcore" / "py.typed").exists()
