"""What a program costs, as the operating system counts it."""

import json
import os
import resource
import subprocess
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

PROJECT = Path(__file__).parents[2]
TARGET = Path(os.environ["TARGET"])
FAULTRIG = TARGET / "release/faultrig"
PEERS = TARGET / "peers"

Command = Sequence[str | int | float | Path]
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mib: float
    output: str

    def json(self) -> Any:
        return json.loads(self.output)


def words(command: Command) -> list[str]:
    return [str(word) for word in command]


def require(holds: bool, complaint: str) -> None:
    """A figure for other work than the peer's is worth nothing, so that ends the benchmark."""
    if not holds:
        raise SystemExit(f"error: {complaint}")


def run(command: Command) -> Cost:
    # GNU time tells the peak, since that of a child of Python is never below Python's own.
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(
        words(["time", "-f", "%M", *command]), check=False, capture_output=True, text=True
    )
    wall_s, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    require(done.returncode == 0, f"{words(command)} failed: {done.stderr}")
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Cost(wall_s, cpu_s, int(done.stderr.split()[-1]) / 1024, done.stdout)


@dataclass(frozen=True)
class Bench:
    repeats: int
    nets: Path

    def costs(self, commands: Mapping[Key, Command]) -> dict[Key, Cost]:
        """The median cost of each. They take turns, so that a slow spell hits them all."""
        rounds = [{key: run(each) for key, each in commands.items()} for _ in range(self.repeats)]

        def middle(key: Key, figure: Callable[[Cost], float]) -> float:
            return median(figure(costs[key]) for costs in rounds)

        return {
            key: Cost(
                middle(key, lambda cost: cost.wall_s),
                middle(key, lambda cost: cost.cpu_s),
                middle(key, lambda cost: cost.peak_mib),
                rounds[0][key].output,
            )
            for key in commands
        }


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def at_least(ratio: float, target: float) -> str:
    return f"{ratio:.2f} (target {target:g}{'' if ratio >= target else ', missed'})"


def at_most(ratio: float, target: float) -> str:
    return f"{ratio:.2f} (limit {target:g}{'' if ratio <= target else ', missed'})"
