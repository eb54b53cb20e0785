"""Whole state spaces, with no reduction, beside Spin."""

import csv
import re
from pathlib import Path

from .measure import FAULTRIG, Bench, Command, Cost, at_least, at_most, heading, require, row, run
from .promela import translate

NETS = ["Kanban-PT-00005", "FMS-PT-00005", "ParamProductionCell-PT-0"]
LARGE_NET = "RobotManipulation-PT-00010"


def spin(pnml: Path, states: int) -> dict[str, Command]:
    """Both its searches, compiled."""
    Path("net.pml").write_text(translate(pnml))
    run(["spin", "-o2", "-a", "net.pml"])
    compiler = ["gcc", "-O2", "-DSAFETY", "-DNOREDUCE", "pan.c"]
    run([*compiler, "-o", "deep"])
    run([*compiler, "-DBFS", "-o", "broad"])
    return {"depth-first": ["./deep", "-n", f"-m{states}"], "breadth-first": ["./broad", "-n"]}


def report(bench: Bench) -> None:
    if not (bench.nets / "expected.tsv").exists():
        print(f"Left out: {bench.nets} has no expected.tsv. Name the folder with --nets.")
        return
    with (bench.nets / "expected.tsv").open() as table:
        expected = {
            line["instance"]: (int(line["states"]), int(line["transitions"]))
            for line in csv.DictReader(table, delimiter="\t")
        }

    def shown(cost: Cost) -> str:
        return f"{cost.wall_s:.2f} s, {cost.peak_mib:.0f} MiB"

    heading("net", "states", "faultrig", "Spin", "speed", "memory")
    for net in [*NETS, LARGE_NET]:
        pnml, (states, transitions) = bench.nets / net / "model.pnml", expected[net]
        peers = spin(pnml, states) if net in NETS else {}
        costs = bench.costs({"faultrig": [FAULTRIG, "verify", pnml, "--json"], **peers})
        ours = costs.pop("faultrig")
        found = ours.json()["states"], ours.json()["transitions"]
        require(found == (states, transitions), f"faultrig counts {found} in {net}")
        for search, cost in costs.items():
            stored = re.findall(r"(\S+) states, stored", cost.output)
            require(stored == [str(states)], f"Spin, {search}, counts {stored} in {net}")
        if costs:
            theirs = min(costs.values(), key=lambda cost: cost.wall_s)
            speed = at_least(theirs.wall_s / ours.wall_s, 5)
            rest = [shown(theirs), speed, at_most(ours.peak_mib / theirs.peak_mib, 0.5)]
        else:
            rest = ["", "", f"GiB: {at_most(ours.peak_mib / 1024, 2)}"]
        row(net, f"{states:,}", shown(ours), *rest)
