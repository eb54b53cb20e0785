"""What faultrig writes, read by programs that share no code with it."""

import json
import tomllib

from junitparser import Error, Failure, JUnitXml, Skipped

ODD_NAME = "<script>&\"']]>"


def test_junit_has_a_case_for_each_property_and_keeps_names_as_text(faultrig, scenarios, tmp_path):
    (tmp_path / "a.toml").write_text(f"""
        format = 1
        include = [{json.dumps(str(scenarios / "pusher.toml"))}]
        property.{json.dumps(ODD_NAME)}.assert = "always cycle.idle < 1"
        property."bell\\u0007\\uffff".assert = "true"
        property.vacuous.assert = "always (cycle.idle > 1 -> false)"
    """)
    (tmp_path / "b.toml").write_text("format = 1\nsed = 1")
    assert faultrig("run", "a.toml", "b.toml", "--junit", "out/junit.xml").returncode == 2

    report = JUnitXml.fromfile(str(tmp_path / "out/junit.xml"))
    results = {
        case.name: [type(result) for result in case.result] for suite in report for case in suite
    }
    assert results == {
        ODD_NAME: [Failure],
        "bell\ufffd": [],
        "finishes-in-time": [],
        "vacuous": [Skipped],
        "scenario": [Error],
    }


def test_a_trace_follows_every_piece_and_adds_up_to_the_final_values(faultrig, scenarios, tmp_path):
    result = json.loads(
        faultrig("run", scenarios / "festo-enas/jacks1-down.toml", "--json", "--out", ".").stdout
    )
    _, *steps, _ = map(json.loads, (tmp_path / result["trace"]).read_text().splitlines())
    values, spot_of, spots = {}, {}, set()
    for step in steps:
        values |= step.get("set", {})
        for move in step.get("pieces", []):
            assert spot_of.get(move["piece"]) == move["from"]
            spot_of[move["piece"]] = move["to"]
            spots.add(move["to"])
        for spot in spots - {None}:
            assert list(spot_of.values()).count(spot) == values[spot]
    assert values == result["final"]
    assert len(spot_of) == values["feeder.fed"] > 50


def test_a_replay_is_plain_toml(faultrig, scenarios, tmp_path):
    faultrig(
        "run",
        scenarios / "festo-enas/crossing-published.toml",
        "--out",
        ".",
        "--inject",
        "dr2-Down@30s",
    )
    replay = tomllib.loads((tmp_path / "crossing-published.replay.toml").read_text())
    assert replay["format"] == 1
    assert replay["fault"] == {"dr2-Down": {"at": "30s"}}
    assert sorted(replay["replay"]["order"][0]["steps"]) == [
        "stimulus.enas.wanted",
        "stimulus.festo.wanted",
    ]
