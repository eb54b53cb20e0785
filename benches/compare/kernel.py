"""The cylinder loop: pairs of a cylinder and a controller that sends it to and fro."""

import sys
from pathlib import Path

from .measure import PEERS, PROJECT, TARGET, Bench, Command, at_least, heading, require, row

MEAN_STROKE_S = 0.5
STROKES = 2_000_000
# A run this short makes no stroke, and so costs what starting and loading do.
MOMENT_S = 0.001

RUST = 'kind = "shuttle"'
NCES = """kind = "nces"
inputs = { at_home = "condition", at_end = "condition" }
outputs = { extend = "extending", retract = "retracting" }
places = { extending = 0, retracting = 1 }
transition.go = { from = "retracting", to = "extending", if = "at_home" }
transition.turn = { from = "extending", to = "retracting", if = "at_end" }"""


def scenario(pairs: int, controller: str) -> Path:
    """With every pair written out."""
    path = Path(f"{'rust' if controller == RUST else 'nces'}-{pairs}.toml")
    tables = (
        f'[plant.p{n}_cylinder]\nkind = "cylinder"\nstroke = "300ms..700ms"\n'
        f"[controller.p{n}_logic]\n{controller}\n"
        for n in range(pairs)
    )
    wires = (
        f'"p{n}_{to}.{port}" = "p{n}_{source}.{port}"\n'
        for n in range(pairs)
        for to, source, ports in [
            ("cylinder", "logic", ["extend", "retract"]),
            ("logic", "cylinder", ["at_home", "at_end"]),
        ]
        for port in ports
    )
    path.write_text(f"format = 1\n{''.join(tables)}[wire]\n{''.join(wires)}")
    return path


def faultrig(file: Path, seconds: float) -> Command:
    program = TARGET / "release/examples/shuttle"
    return [program, "run", file, "--json", "--set", f"duration={seconds}s"]


def programs(pairs: int, seconds: float) -> dict[str, Command]:
    return {
        "faultrig, controllers in Rust": faultrig(scenario(pairs, RUST), seconds),
        "faultrig, NCES controllers": faultrig(scenario(pairs, NCES), seconds),
        "SystemC": [PEERS / "systemc", pairs, seconds],
        "NeXosim": [PEERS / "release/nexosim-cylinders", pairs, seconds],
        "SimPy": [sys.executable, PROJECT / "benches/peers/cylinders.py", pairs, seconds],
    }


def rates(bench: Bench, pairs: int) -> dict[str, float]:
    """Strokes in a second of processor time."""
    seconds = STROKES * MEAN_STROKE_S / pairs
    loading = bench.costs(programs(pairs, MOMENT_S))
    found = {}
    for name, cost in bench.costs(programs(pairs, seconds)).items():
        # Each step of faultrig ends one stroke.
        strokes = cost.json()["steps"] if name.startswith("faultrig") else cost.json()
        require(abs(strokes / STROKES - 1) < 0.005, f"{name} made {strokes} of {STROKES} strokes")
        found[name] = strokes / (cost.cpu_s - loading[name].cpu_s)
    return found


def report(bench: Bench) -> None:
    few, many = rates(bench, 10), rates(bench, 10_000)
    heading("million strokes a second", "10 pairs", "10,000 pairs")
    for name in few:
        row(name, f"{few[name] / 1e6:.2f}", f"{many[name] / 1e6:.2f}")
    rust, nces, *_ = few
    for title, name, targets in [("Rust", rust, (2, 10)), ("NCES", nces, (1, 1))]:
        ratios = (found[name] / found["SystemC"] for found in (few, many))
        row(f"{title} over SystemC", *map(at_least, ratios, targets))
