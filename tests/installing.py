"""Installs the project outside its checkout."""

import shutil
import subprocess
import sys

from tests.support import ROOT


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
