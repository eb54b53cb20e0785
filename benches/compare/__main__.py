"""Prints the tables of docs/performance.md."""

import argparse
import os
import tempfile
from pathlib import Path

from . import kernel, line, links, reports, scale, state_space
from .measure import PROJECT, Bench

SECTIONS = {
    "kernel": kernel.report,
    "line": line.report,
    "state-space": state_space.report,
    "links": links.report,
    "scale": scale.report,
    "reports": reports.report,
}


def busy_and_stolen_ticks() -> tuple[int, int]:
    """A virtual machine that has to wait for its host makes every figure worse."""
    user, nice, system, _, _, _, _, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return user + nice + system, stolen


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--repeats", type=int, default=5, help="runs for each median")
    parser.add_argument(
        "--nets",
        type=Path,
        default=PROJECT.parent / "shared/data/mcc",
        help="the nets of the Model Checking Contest, as NAME/model.pnml, with expected.tsv",
    )
    options = parser.parse_args()
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"there is no section `{unknown[0]}`")
    bench = Bench(options.repeats, options.nets.resolve())
    for name in options.sections or SECTIONS:
        print(f"\n## {name}", flush=True)
        before = busy_and_stolen_ticks()
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            SECTIONS[name](bench)
        busy, stolen = (b - a for a, b in zip(before, busy_and_stolen_ticks(), strict=True))
        print(f"\nThe host withheld {stolen / max(busy + stolen, 1):.0%} of the processor time.")


main()
