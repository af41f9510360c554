"""A column, a step and a kind of input that only the engine declares reach every part of the web app."""

import subprocess
import sys
from pathlib import Path


def test_new_declarations_need_no_line_in_the_web_app():
    """The web app reads the declarations as it loads, so this takes a process of its own."""
    plugin, cases = "tests.webapp.extended.declarations", "tests/webapp/extended/cases.py"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-p", plugin, cases]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
