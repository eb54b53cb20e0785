"""The rig as a Modbus TCP server on loopback, with the line running at a cycle of 1 ms."""

import json
import subprocess
from pathlib import Path
from statistics import median

from .measure import (
    FAULTRIG,
    PEERS,
    Bench,
    Command,
    at_least,
    at_most,
    heading,
    require,
    row,
    run,
    words,
)

SECONDS = 3
# Lateness is measured while a client polls as a PLC does.
POLL_US = 5_000
SIGNALS = [f"{device}.ok" for device in ("dr1", "dr2", "j1", "j2", "g1", "g2")]
SIGNALS += [f"{device}.at_home" for device in ("dr1", "dr2", "feeder", "converter")]
BENCH = """format = 1
cycle = "1ms"
linger = "100ms"
[link.panel]
kind = "modbus-tcp"
role = "server"
address = "127.0.0.1:0"
[link.panel.map]
""" + "".join(f'"{s}" = {{ at = "holding {n}", type = "u16" }}\n' for n, s in enumerate(SIGNALS))


def trips_a_second(port: str, pause_us: int) -> float:
    return float(run([PEERS / "modbus_client", port, SECONDS, pause_us]).output)


def of_libmodbus(pause_us: int) -> float:
    with subprocess.Popen([PEERS / "modbus_server"], stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        return trips_a_second(server.stdout.readline().strip(), pause_us)


def of_the_sleep_loop() -> float:
    """The 99th percentile of its lateness, while a bare server is polled beside it."""
    with subprocess.Popen(words([PEERS / "sleep_loop", SECONDS]), stdout=subprocess.PIPE) as loop:
        of_libmodbus(POLL_US)
        return float(loop.communicate()[0])


def of_the_rig(pause_us: int) -> tuple[float, float]:
    """Its round trips in a second, and meanwhile the 99th percentile of its lateness."""
    command: Command = [FAULTRIG, "hil", "builtin:festo-enas", "--bench", "bench.toml", "--json"]
    with subprocess.Popen(
        words([*command, "--set", f"duration={SECONDS}s"]),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as rig:
        assert rig.stderr
        notice = rig.stderr.readline()
        require("first request on 127.0.0.1:" in notice, notice)
        trips = trips_a_second(notice.rsplit(":", 1)[1].strip(), pause_us)
        result = json.loads(rig.communicate()[0])
    require(result["ended_by"] == "duration" and result["steps"] > 0, "the line did not run")
    return trips, result["latency"]["cycle-lateness"]["p99_ns"]


def report(bench: Bench) -> None:
    Path("bench.toml").write_text(BENCH)
    rounds = [
        (of_the_rig(0)[0], of_libmodbus(0), of_the_rig(POLL_US)[1], of_the_sleep_loop())
        for _ in range(bench.repeats)
    ]
    trips, their_trips, late_ns, their_late_ns = map(median, zip(*rounds, strict=True))
    heading("", "faultrig", "peer", "ratio")
    rates = (f"{round(rate, -2):,.0f}" for rate in (trips, their_trips))
    row("round trips a second, beside libmodbus", *rates, at_least(trips / their_trips, 0.9))
    delays = (f"{ns / 1e3:.1f} µs" for ns in (late_ns, their_late_ns))
    row("p99 lateness, beside a sleep loop", *delays, at_most(late_ns / their_late_ns, 0.5))
