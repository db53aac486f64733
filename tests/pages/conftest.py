import sys

import pytest
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.testing.v1 import local_script_runner

from altcore.failure_times.checks import calibration
from altcore.planning import uncertainty
from altcore.planning.stopping import exploration


@pytest.fixture(autouse=True)
def main_module_restored(monkeypatch):
    """Streamlit leaves the page as `__main__`, which any process that a later test spawns would then run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture(autouse=True)
def no_search_for_components(monkeypatch):
    """Each AppTest would read every installed package's metadata. The app's one component registers itself."""
    monkeypatch.setattr(BidiComponentManager, "discover_and_register_components", lambda self, **options: None)


@pytest.fixture(autouse=True)
def wait_without_polling(monkeypatch):
    """AppTest asks a thousand times a second whether the page is done, and so slows the page's own work."""
    poll = local_script_runner.require_widgets_deltas

    def wait(runner, timeout):
        runner._script_thread.join(timeout)
        poll(runner, 1)

    monkeypatch.setattr(local_script_runner, "require_widgets_deltas", wait)


@pytest.fixture(autouse=True)
def fewer_draws(monkeypatch):
    """No simulated figure is checked here, so plans, stops and p-values need not be as steady as a user's."""
    usual = exploration.tests_a_batch
    monkeypatch.setattr(exploration, "tests_a_batch", lambda scenario, tests, runs: usual(scenario, tests or 64, runs))
    monkeypatch.setattr(uncertainty, "_POINTS", 16)
    monkeypatch.setattr(calibration, "_STAGES", (69,))
