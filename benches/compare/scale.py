"""What ten times as much costs, loading included."""

from pathlib import Path

from . import kernel, line
from .measure import FAULTRIG, Bench, Command, at_most, heading, row

PROPERTIES = """format = 1
[property.answers]
assert = "always (rose(start) -> eventually[0s, 5s] done)"
"""


def check(rows: int) -> Command:
    with Path(f"{rows}.csv").open("w") as trace:
        trace.write("time,start,done,pressure\n")
        trace.writelines(f"{n},{n % 4 == 1:d},{n % 4 == 3:d},{n % 70 / 10}\n" for n in range(rows))
    Path("properties.toml").write_text(PROPERTIES)
    return [FAULTRIG, "check", f"{rows}.csv", "--properties", "properties.toml"]


def report(bench: Bench) -> None:
    sizes = [kernel.scenario(pairs, kernel.NCES) for pairs in (1_000, 10_000)]
    workloads = {
        "1,000 NCES pairs, loading": [kernel.faultrig(file, kernel.MOMENT_S) for file in sizes],
        "1,000 NCES pairs, for 100 s": [kernel.faultrig(file, 100) for file in sizes],
        "10 hours of the line": [line.line_run(f"{hours}h") for hours in (10, 100)],
        "200,000 rows of a trace": [check(200_000), check(2_000_000)],
        "250 runs of a campaign": [line.campaign(runs, 1) for runs in (250, 2_500)],
    }
    heading("", "once", "ten times", "time", "memory")
    for name, commands in workloads.items():
        once, tenfold = bench.costs(dict(enumerate(commands))).values()
        row(
            name,
            *(f"{cost.wall_s:.2f} s, {cost.peak_mib:.0f} MiB" for cost in (once, tenfold)),
            at_most(tenfold.wall_s / once.wall_s, 12),
            f"{tenfold.peak_mib / once.peak_mib:.2f}",
        )
