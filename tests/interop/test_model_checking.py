"""The nets of the Model Checking Contest, and Graphviz on our drawings."""

import csv
import json
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

CONTEST = Path(__file__).parents[3] / "shared/data/mcc"


def smaller_nets():
    with (CONTEST / "expected.tsv").open() as table:
        nets = csv.DictReader(table, delimiter="\t")
        return [net for net in nets if int(net["states"]) < 1_000_000]


def assert_counts(result, net):
    assert (result["states"], result["transitions"], result["deadlocks"] > 0) == (
        int(net["states"]),
        int(net["transitions"]),
        net["has_deadlock"] == "true",
    )


def test_all_the_smaller_nets_are_there():
    assert sum(int(net["properties"]) for net in smaller_nets()) == 1728


@pytest.mark.parametrize("net", smaller_nets(), ids=lambda net: net["instance"])
def test_counts_and_verdicts_are_those_of_the_contest(faultrig, net):
    ran = faultrig("verify", CONTEST / net["instance"] / "scenario.toml", "--json")
    result = json.loads(ran.stdout)
    assert_counts(result, net)
    verdicts = [(found["verdict"], found["expect"]) for found in result["properties"]]
    assert len(verdicts) == int(net["properties"])
    assert all(found == expected for found, expected in verdicts)
    assert ran.returncode == 0


@pytest.mark.parametrize("net", smaller_nets(), ids=lambda net: net["instance"])
def test_the_rig_itself_gives_the_same_counts_for_the_exported_net(faultrig, net, tmp_path):
    exported = faultrig("export", CONTEST / net["instance"] / "model.pnml", "--to", "pnml").stdout
    ET.fromstring(exported)
    (tmp_path / "again.pnml").write_text(exported)
    # With a second part, each step is the rig's and not that of the search for lone nets.
    ran = faultrig("verify", "again.pnml", "--json", "--set", "plant.idle.kind=cylinder")
    assert_counts(json.loads(ran.stdout), net)


@pytest.mark.parametrize("subject", ["wiring", "nets", "states"])
def test_graphviz_shows_names_as_text(faultrig, tmp_path, subject):
    name = '<script>&amp;\\N"'
    (tmp_path / "s.toml").write_text(
        f"""format = 1
        plant.c.kind = "cylinder"
        [controller.'{name}']
        kind = "nces"
        outputs.y = "p"
        places = {{ p = 0, q = 1 }}
        transition.t = {{ from = "q", to = "p", after = "1s" }}
        [wire]
        "c.extend" = '`{name}`.y'
        """
    )
    drawing = faultrig("export", "s.toml", "--to", "dot", "--draw", subject).stdout
    svg = subprocess.run(
        ["dot", "-Tsvg"], input=drawing, capture_output=True, text=True, check=True
    )
    texts = ET.fromstring(svg.stdout).iter("{http://www.w3.org/2000/svg}text")
    assert any(name in text.text for text in texts)
