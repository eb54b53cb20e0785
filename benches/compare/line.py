"""Runs and campaigns on the FESTO and EnAS line, and a PLC program."""

import re
import shutil
from pathlib import Path

from .measure import FAULTRIG, PROJECT, Bench, Command, at_least, at_most, heading, require, row


def long_run(scenario: str | Path, supply: str, duration: str, *more: str) -> Command:
    settings = [f"duration={duration}", f"plant.{supply}.pieces=endless", *more]
    return [FAULTRIG, "run", scenario, "--json", *(f"--set={each}" for each in settings)]


def line_run(duration: str, scenario: str | Path = "builtin:festo-enas") -> Command:
    return long_run(scenario, "feeder", duration)


def campaign(runs: int, jobs: int) -> Command:
    return [FAULTRIG, "campaign", "builtin:festo-enas", "--json", "--runs", runs, "--jobs", jobs]


def line_without_properties() -> Path:
    folder = shutil.copytree(PROJECT / "scenarios/festo-enas/plant", Path("plant"))
    for file in folder.glob("*.toml"):
        file.write_text(re.split(r"(?m)^\[property", file.read_text())[0])
    return folder / "line.toml"


def report(bench: Bench) -> None:
    plc = PROJECT / "scenarios/plc/station.toml"
    costs = bench.costs(
        {
            "one long run": line_run("100h"),
            "the same without properties": line_run("100h", line_without_properties()),
            "a campaign on one core": campaign(4_000, 1),
            "a campaign on two cores": campaign(4_000, 2),
            "a PLC, every scan run": long_run(plc, "stack", "5h", "controller.plc.skip_idle=false"),
            "a PLC, idle scans left out": long_run(plc, "stack", "5h"),
        }
    )
    judged, bare, one, two, scanning, skipping = costs.values()
    require(bare.json()["properties"] == [], "the line still has properties")
    for a, b in [(judged, bare), (scanning, skipping)]:
        require(a.json()["trace_hash"] == b.json()["trace_hash"], "two runs differ")
    require(one.json() == two.json(), "the campaigns differ")

    heading("in a second", "simulated seconds", "steps")
    for name, cost in costs.items():
        result = cost.json()
        simulated_s = (result.get("end_ns") or result["simulated_ns"]) / 1e9
        row(name, *(f"{round(n / cost.wall_s, -3):,.0f}" for n in (simulated_s, result["steps"])))
    run_rate, campaign_rate = (cost.json()["steps"] / cost.wall_s for cost in (judged, one))
    heading("ratio", "")
    row("steps of a campaign over those of a run", at_least(campaign_rate / run_rate, 0.8))
    row("two cores over one", at_least(one.wall_s / two.wall_s, 1.8))
    row("share of a run that properties take", at_most(1 - bare.cpu_s / judged.cpu_s, 0.25))
