"""How long a full report takes to open in Chromium."""

import shutil
import time
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, sync_playwright

from . import line
from .measure import FAULTRIG, Bench, Command, heading, require, row, run

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
COUNTER = """format = 1
duration = "1000s"
controller.n = { kind = "nces", places.p = 0, transition.t = { to = "p", after = "1ms" } }
"""


def seconds_to_open(browser: Browser, file: Path) -> float:
    """Until it is first painted."""
    with browser.new_page() as page:
        start = time.perf_counter()
        page.goto(file.resolve().as_uri())
        page.evaluate("new Promise(painted => requestAnimationFrame(() => setTimeout(painted)))")
        taken_s = time.perf_counter() - start
        require("step" in page.inner_text("#cursor"), f"{file} has no timeline")
    return taken_s


def report(bench: Bench) -> None:
    Path("counter.toml").write_text(COUNTER)
    runs: dict[str, Command] = {
        "a million steps of a counter": [FAULTRIG, "run", "counter.toml", "--json"],
        "as much of the line as it holds": line.line_run("60h"),
    }
    heading("report", "size", "opens in")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for name, command in runs.items():
            file = Path(run([*command, "--out", "out", "--trace", "vcd"]).json()["report"])
            taken_s = median(seconds_to_open(browser, file) for _ in range(bench.repeats))
            row(name, f"{file.stat().st_size / 2**20:.0f} MiB", f"{taken_s:.2f} s")
