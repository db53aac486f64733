"""The manual's examples run, and it lists the whole public interface."""

import re
import shlex

import pytest

import altcore
from tests.support import ROOT

PAGES = {path.name: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
EXAMPLE = re.compile(r"```python\n([^`]*)```(?:\n\n```text\n([^`]*)```)?")
EXAMPLES = [example for text in PAGES.values() for example in EXAMPLE.findall(text)]
COMMANDS = re.findall(
    r"^altcore ((?:fit|plan|simulate|run) .*)", PAGES["command-line.md"].replace("\\\n", ""), re.MULTILINE
)


@pytest.mark.parametrize("code, shown", EXAMPLES, ids=range(len(EXAMPLES)))
def test_python_examples_print_what_the_manual_shows(code, shown, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(code, {})
    printed = " ".join(capsys.readouterr().out.split())
    assert re.search(r"\d", printed)
    assert [line for line in shown.splitlines() if " ".join(line.split()) not in printed] == []


@pytest.mark.parametrize("line", COMMANDS, ids=range(len(COMMANDS)))
def test_command_examples_succeed(line, monkeypatch, command):
    monkeypatch.chdir(ROOT)
    status, _, errors = command(*shlex.split(line, comments=True))
    assert (status, errors) == (0, "")


def test_every_public_name_exists_and_is_listed():
    assert [name for name in altcore.__all__ if not getattr(altcore, name) or name not in PAGES["python.md"]] == []


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        folder = ROOT if name == "README.md" else ROOT / "docs"
        assert [link for link in re.findall(r"\]\(([\w./-]+)[#)]", text) if not (folder / link).exists()] == []
