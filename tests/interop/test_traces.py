"""Our VCD and CSV in other readers, `check` beside RTAMT, and the schema in a validator."""

import csv
import json
import random
import tomllib
from urllib.parse import unquote

import jsonschema
import pytest
import rtamt
from vcdvcd import VCDVCD


def history(path):
    """For each signal of a trace in JSON Lines, its times and values. An event is 1 each time."""
    changes = {}
    for step in map(json.loads, path.read_text().splitlines()):
        events = [(name, 1) for name, count in step.get("events", {}).items() for _ in range(count)]
        for name, value in [*step.get("set", {}).items(), *events]:
            changes.setdefault(name, []).append((step["time_ns"], value))
    return changes


def text(bits):
    return int(bits, 2).to_bytes(len(bits) // 8).decode()


def dumped(path):
    dump, changes = VCDVCD(str(path)), {}
    for name in dump.signals:
        read = {"reg": text, "real": float}.get(dump[name].var_type, lambda v: int(v, 2))
        if dump[name].tv:
            changes[unquote(name).removeprefix("rig.")] = [(t, read(v)) for t, v in dump[name].tv]
    return changes


@pytest.mark.parametrize("name", ["festo-enas/dr1-down", "plc/station"])
def test_vcdvcd_reads_every_change_of_a_run(faultrig, tmp_path, scenarios, name):
    faultrig("run", scenarios / f"{name}.toml", "--out", "out")
    stem = tmp_path / "out" / name.split("/")[1]
    assert dumped(stem.with_suffix(".trace.vcd")) == history(stem.with_suffix(".trace.jsonl"))


@pytest.mark.parametrize("name", ["=1+1", "<script> $end", '@ü,";[3]'])
def test_names_stay_text_in_vcd_and_csv(faultrig, tmp_path, name):
    (tmp_path / "s.toml").write_text(
        f"""format = 1
        [controller.'{name}']
        kind = "nces"
        outputs.y = {{ '{name}' = "p" }}
        places.p = 1
        """
    )
    faultrig("run", "s.toml", "--out", "out")
    assert dumped(tmp_path / "out/s.trace.vcd")[f"{name}.y"] == [(0, name)]
    with (tmp_path / "out/s.trace.csv").open() as file:
        rows = list(csv.reader(file))
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    assert name in [cell.removeprefix("'") for cell in rows[1]]


def formula(rng, depth):
    """Ours and RTAMT's. With whole seconds, these operators mean the same in discrete time."""
    if depth == 0:
        text = f"({rng.choice('ab')} {rng.choice('<>')} {rng.randint(0, 3) + 0.5})"
        return text, text
    operator = rng.choice(["not", "and", "or", "always", "eventually", "once", "historically"])
    ours, theirs = formula(rng, depth - 1)
    if operator == "not":
        return f"(not {ours})", f"(not {theirs})"
    if operator in ("and", "or"):
        other = formula(rng, depth - 1)
        return f"({ours} {operator} {other[0]})", f"({theirs} {operator} {other[1]})"
    low, high = sorted(rng.randint(0, 4) for _ in range(2))
    return f"({operator}[{low}s, {high}s] {ours})", f"({operator}[{low}:{high}] {theirs})"


@pytest.mark.parametrize("seed", range(10))
def test_verdicts_on_random_traces_are_those_of_rtamt(faultrig, tmp_path, seed):
    rng = random.Random(seed)
    trace = {"time": list(range(40))} | {n: [rng.randint(0, 4) for _ in range(40)] for n in "ab"}
    rows = [trace, *zip(*trace.values(), strict=True)]
    (tmp_path / "t.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    lines, expected = ["format = 1"], []
    for number in range(40):
        (ours, theirs), at = formula(rng, rng.randint(1, 4)), rng.randint(0, 20)
        lines.append(f'property.p{number:02}.assert = "eventually[{at}s, {at}s] {ours}"')
        specification = rtamt.StlDiscreteTimeSpecification()
        specification.declare_var("a", "float")
        specification.declare_var("b", "float")
        specification.spec = theirs
        specification.parse()
        expected.append("pass" if specification.evaluate(trace)[at][1] > 0 else "fail")
    (tmp_path / "p.toml").write_text("\n".join(lines))
    result = json.loads(faultrig("check", "t.csv", "--properties", "p.toml", "--json").stdout)
    assert [found["verdict"] for found in result["properties"]] == expected
    assert set(expected) == {"pass", "fail"}


def test_the_schema_takes_every_shipped_scenario_and_finds_a_misspelt_key(faultrig, scenarios):
    schema = json.loads(faultrig("schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    files = [tomllib.loads(path.read_text()) for path in scenarios.rglob("*.toml")]
    whole = [file for file in files if "link" not in file and {"plant", "include"} & set(file)]
    assert len(whole) > 50
    assert [error.message for file in whole for error in validator.iter_errors(file)] == []
    for part in [{"kind": "cylinder", "strok": "1s"}, {"kind": "cylindre"}]:
        assert not validator.is_valid({"format": 1, "plant": {"c": part}})
