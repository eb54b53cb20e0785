"""Runs the binary that `FAULTRIG` names."""

import os
import signal
import subprocess
from pathlib import Path

import pytest


def pytest_collection_finish():
    """Importing vcdvcd makes a write to a closed socket end the process. This undoes that."""
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)


@pytest.fixture
def scenarios():
    return Path(__file__).parents[2] / "scenarios"


@pytest.fixture
def faultrig(tmp_path):
    def run(*arguments):
        command = [os.environ["FAULTRIG"], *map(str, arguments)]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=120, check=False
        )

    return run


@pytest.fixture
def hil(tmp_path):
    """Starts `faultrig hil` on a bench given as text, and ends it after the test."""
    started = []

    def start(scenario, bench, *options):
        (tmp_path / "bench.toml").write_text(bench)
        command = [os.environ["FAULTRIG"], "hil", scenario, "--bench", "bench.toml", "--json"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen([*command, *options], cwd=tmp_path, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
