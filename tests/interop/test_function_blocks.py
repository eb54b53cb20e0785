"""The reference examples of IEC 61499, each against what its comment expects."""

import json
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

SYSTEM = Path(__file__).parents[3] / "shared/data/iec61499/ReferenceExamples.sys"


def outputs(*values):
    return {"DO4.CNF": 1} | {f"DO{n}.OUT": value for n, value in enumerate(values, 1)}


# The event to fire, and the values at the end. Of an event, that is how often it occurred.
EXAMPLES = {
    "_01_EventConnections": {
        "Ex1a": ("E_SPLIT.EI", {"E_REND.EO": 1}),
        "Ex1b": ("E_SPLIT.EI", {"E_REND.EO": 1, "E_SPLIT2.EO1": 1, "E_SPLIT2.EO2": 1}),
        "Ex2a": ("E_SPLIT.EI", {"E_MERGE.EO": 2}),
        "Ex3a": ("E_SPLIT.EI", {"E_CTU.CUO": 2, "E_CTU.CV": 2, "E_CTU.Q": True}),
        "Ex4": ("E_CTU.R", {"E_CTU.RO": 1, "E_CTU.CUO": 1, "E_CTU.CV": 1}),
        # The comment names a pin DOI1; the block's one output is OUT.
        "Ex5a": ("E_PERMIT.EI", {"SimpleIO.CNF": 1, "SimpleIO.OUT": True}),
        "Ex6a": ("E_PERMIT.EI", {"E_CTU.CUO": 2, "SimpleNOT.CNF": 2, "E_CTU.CV": 2}),
        "Ex6b": ("E_PERMIT.EI", {"E_PERMIT.EO": 0, "E_CTU.CUO": 0, "SimpleNOT.CNF": 0}),
    },
    "_02_Parameters": {
        # The comment leaves the _1 out of the block's name.
        "Ex1": ("E_PERMIT_1.EI", {"E_PERMIT_1.EO": 1}),
        "Ex2": ("E_PERMIT.EI", {"E_PERMIT.EO": 0}),
        "Ex3": ("E_PERMIT.EI", {"E_PERMIT.EO": 1}),
        "Ex4": ("E_PERMIT.EI", {"E_PERMIT.EO": 0}),
        "Ex5a": ("INT2INT.REQ", {"INT2INT.CNF": 1, "INT2INT.OUT": 5}),
        "Ex5b": ("INT2INT.REQ", {"INT2INT.CNF": 1, "INT2INT.OUT": 5}),
        "Ex5c": ("INT2INT.REQ", {"INT2INT.CNF": 1, "INT2INT.OUT": 5}),
        "Ex6": ("F_ADD.REQ", {"F_ADD.CNF": 1, "F_ADD.OUT": 13}),
    },
    "_03_DataConnections": {
        "Ex1a": ("Fb1.REQ", {"Fb2.CNF": 1, "Fb2.OUT": True}),
        "Ex1b": ("Fb1.REQ", {"Fb2.CNF": 1, "Fb2.OUT": 5}),
        "Ex1c": ("Fb1.REQ", {"Fb2.CNF": 1, "Fb2.OUT": 0xAFFE}),
        "Ex2a": ("Fb1.REQ", {"Fb2a.CNF": 1, "Fb2a.OUT": True, "Fb2b.CNF": 1, "Fb2b.OUT": True}),
        "Ex2b": ("Fb1.REQ", {"Fb2a.OUT": True, "Fb2b.OUT": True, "Fb2c.CNF": 1, "Fb2c.OUT": True}),
        "Ex3": ("FB1.CU", {"FB2.CNF": 1, "FB2.OUT": True}),
        "Ex4a": ("Fb1.CU", {"Fb3.CNF": 1, "Fb3.OUT": 1}),
        "Ex4b": ("Fb1.REQ", {"Fb3.CUO": 1, "Fb3.CV": 1, "Fb3.Q": True}),
        "Ex5a": ("Fb1.CU", {"Fb2.CNF": 1, "Fb2.OUT": 6}),
        "Ex5b": ("Fb1.CU", {"Fb2.CNF": 1, "Fb2.OUT": 1.0}),
    },
    "_04_DataWith": {
        "Ex1a": ("WithInputs.REQ", outputs(True, -10, 15, 2.0)),
        "Ex1b": ("WithInputs.UPDATE", outputs(False, 42, 21, 3.14)),
        "Ex2a": ("WithOutputs.REQ", outputs(True, -42, 21, 3.14)),
        "Ex2b": ("WithOutputs.UPDATE", outputs(False, 21, 42, 4.9)),
    },
    "_05_Adapter": {
        "Ex1a": ("Fb1.REQ", {"Fb1.CNF": 1, "Fb1.RSP": 1}),
        # The comments of these two say Fb2, which has no such pins.
        "Ex2a": ("Fb1.REQ", {"Fb1.CNF": 1, "Fb1.DO1": 5, "Fb1.DO2": True}),
        "Ex3a": ("Fb1.REQ", {"Fb1.CNF": 1, "Fb1.DO1": 5, "Fb1.DO2": False}),
    }
    | {
        # The exceptions. Their comments expect the adapter's defaults at the block's outputs, but
        # no state of its ECC runs the algorithm that copies them. So they stay at the adapter.
        name: (
            "DefaultOutputValueAdapter.REQ",
            {
                f"DefaultOutputValueAdapter.{pin}": value
                for pin, value in {"CNF": 1, "DI1": 0, "adp.DI1": 42, "adp.DI2": True}.items()
            },
        )
        for name in ["Ex4a", "Ex4b"]
    },
}
NAMES = [f"{application}.{name}" for application, names in EXAMPLES.items() for name in names]


def final(faultrig, tmp_path, application, more):
    part = {"kind": "iec61499", "file": str(SYSTEM), "application": application}
    keys = "".join(f"controller.a.{key} = {json.dumps(value)}\n" for key, value in part.items())
    (tmp_path / "s.toml").write_text(f"format = 1\n{keys}{more}")
    ran = faultrig("run", "s.toml", "--json")
    assert ran.returncode == 0, ran.stderr
    result = json.loads(ran.stdout)
    return lambda pin: (result["final"] | result["events"])[f"a.{pin}"]


def test_every_example_with_an_expectation_is_listed():
    found = [
        f"{application.get('Name')}.{example.get('Name')}"
        for application in ET.parse(SYSTEM).iter("Application")
        for example in application.iter("SubApp")
        if "trigger" in example.get("Comment").lower()
    ]
    assert sorted(found) == sorted(NAMES)
    assert len(found) == 35


@pytest.mark.parametrize("name", NAMES)
def test_an_example_behaves_as_its_comment_says(faultrig, tmp_path, name):
    application, example = name.split(".")
    event, expected = EXAMPLES[application][example]
    value = final(faultrig, tmp_path, name, f'stimulus = [{{ at = "1s", fire = "a.{event}" }}]')
    assert {pin: value(pin) for pin in expected} == pytest.approx(expected)


def test_the_tree_of_timers_runs_on_simulated_time(faultrig, tmp_path):
    more = """duration = "1050ms"
    wire = { "a.E_CYCLE.DT" = 100, "a.E_CYCLE_1.DT" = 250, "a.E_DELAY.DT" = 10 }
    stimulus = [{ at = "0s", fire = "a.Start" }]"""
    value = final(faultrig, tmp_path, "_07_Subapplications.DelayedTree", more)
    # Both cycles reach L11. At 500 ms and at 1 s they come together, and start the delay once.
    assert [value(f"{block}.EO") for block in ["L20", "L23", "L22"]] == [10, 14, 12]
