"""Runs the binary that `FAULTRIG` names."""

import os
import subprocess
from pathlib import Path

import pytest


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
