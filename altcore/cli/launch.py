"""Opens the app."""

import os
import subprocess
import sys

from altcore.resources import APP_ROOT


def open_app(port: int | None, no_browser: bool) -> int:
    """Streamlit reads the shipped settings from the app's folder; the private defaults are repeated for safety."""
    private = {"STREAMLIT_SERVER_ADDRESS": "127.0.0.1", "STREAMLIT_BROWSER_GATHER_USAGE_STATS": "false"}
    private["OPENBLAS_NUM_THREADS"] = "1"  # the matrices are tiny, and idle threads spin against the browser
    command = [sys.executable, "-m", "streamlit", "run", str(APP_ROOT / "app.py")]
    if port is not None:
        command += ["--server.port", str(port)]
    if no_browser:
        command += ["--server.headless", "true"]
    if os.name == "nt":
        return subprocess.call(command, cwd=APP_ROOT, env=private | dict(os.environ))
    os.chdir(APP_ROOT)
    os.execve(sys.executable, command, private | dict(os.environ))
