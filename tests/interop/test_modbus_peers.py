"""The rig against pymodbus and mbpoll, on loopback and pseudo-terminals."""

import asyncio
import contextlib
import json
import re
import signal
import socket
import subprocess
import threading
import time

import pytest
from hdrh.histogram import HdrHistogram
from hdrh.log import HistogramLogReader
from pymodbus import ModbusException
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

# The pusher without its fault, and with seconds to spare for a busy machine.
PUSHER = """
format = 1
include = ["{scenarios}/pusher.toml"]
duration = "5s"
fault.end-sensor-stuck.at = "1h"
property.finishes-in-time = {{ assert = "always (cycle.start -> eventually[0s, 3.5s] cycle.done)", expect = "pass" }}
"""


@pytest.fixture
def pusher(scenarios, tmp_path):
    (tmp_path / "pusher.toml").write_text(PUSHER.format(scenarios=scenarios))
    return "pusher.toml"


def shipped(scenarios, name, address, serial):
    """A bench of the project, on another address or on a serial port."""
    text = (scenarios / "benches" / name).read_text()
    if serial:
        return re.sub(r"address = .*", serial, text).replace("modbus-tcp", "modbus-rtu")
    return re.sub(r"address = .*", f'address = "{address}"', text)


def listening(rig):
    return next(line for line in rig.stderr if "first request on " in line).split()[-1]


def result(rig):
    out, err = rig.communicate(timeout=60)
    assert rig.returncode == 0, out + err
    return json.loads(out)


PTY = 'port = "line.tty"\npty = true'


@pytest.mark.parametrize("serial", [None, PTY], ids=["tcp", "rtu"])
def test_a_pymodbus_controller_runs_the_simulated_pusher(hil, pusher, scenarios, tmp_path, serial):
    """It polls whole blocks with functions 2, 15 and 16, as OpenPLC does, on the bench for that."""
    bench = shipped(scenarios, "openplc.toml", "127.0.0.1:0", serial)
    bench += '[reaction.turn]\nfrom = "rose(pusher.at_end)"\nto = "rose(cycle.pull)"\n'
    rig = hil(pusher, bench, "--out", "out")
    address = listening(rig)
    if serial:
        client = ModbusSerialClient(str(tmp_path / address), baudrate=19200, timeout=2, retries=0)
    else:
        client = ModbusTcpClient("127.0.0.1", port=int(address.split(":")[1]), retries=0)
    state = "idle"
    strokes = 7  # A PLC keeps its count from earlier runs.
    with client, contextlib.suppress(ModbusException, OSError):
        while rig.poll() is None:
            at_end, at_home, start = client.read_discrete_inputs(0, count=8).bits[:3]
            done = state == "pull" and at_home
            if done or (state, start) == ("idle", True) or (state, at_end) == ("push", True):
                state = {"idle": "push", "push": "pull", "pull": "idle"}[state]
            client.write_coils(0, [state == "push", state == "pull"] + [False] * 6)
            if done:
                strokes += 1
            client.write_registers(0, [strokes])
            time.sleep(0.01)

    outcome = result(rig)
    assert outcome["events"]["cycle.done"] == 1
    assert outcome["latency"]["response.finishes-in-time"]["max_ns"] >= 800e6
    reader = HistogramLogReader(
        str(tmp_path / "out/pusher.latency.hlog"), HdrHistogram(1, 2**50, 3)
    )
    logged = {h.get_tag(): h for h in iter(reader.get_next_interval_histogram, None)}
    assert set(logged) == set(outcome["latency"]) >= {"reaction.turn", "round-trip.plc"}
    for name, figures in outcome["latency"].items():
        assert logged[name].get_total_count() == figures["count"]
        assert logged[name].get_max_value() == pytest.approx(figures["max_ns"], rel=2e-3)


def test_the_openplc_programs_differ_only_in_the_addresses_of_their_benches(scenarios):
    """Only the first can be simulated, since the second has its sensors on outputs."""
    bodies = set()
    for variant in ["", "-polled"]:
        program = (scenarios / f"openplc/pusher{variant}.st").read_text()
        bench = (scenarios / f"benches/openplc{variant}.toml").read_text()
        located = dict(re.findall(r"(\w+) AT (%\S+)", program))
        assert located == dict(re.findall(r'"cycle\.(\w+)" = "(%\S+)"', bench))
        assert len(located) == 6
        bodies.add(re.sub(r"%\S+|benches/\S+", "", program))
    assert len(bodies) == 1


@contextlib.contextmanager
def pymodbus_pusher(make_server):
    """A server whose discrete inputs 0 and 1 follow its coils 0 and 1 at once."""

    def bits(*values):
        return [SimData(0, values=list(values), datatype=DataType.BITS)]

    def registers():
        return [SimData(0, values=0, datatype=DataType.REGISTERS)]

    written, is_out = [], [False]

    async def act(function, _first, _address, _count, current, values):
        if function == 15 and values:
            written.append(list(values[:2]))
            is_out[0] = values[0] or (is_out[0] and not values[1])
        if function == 2:
            current[0] = 2 if is_out[0] else 1

    async def start():
        tables = (bits(False, False), bits(True, False), registers(), registers())
        server = make_server(SimDevice(1, simdata=tables, action=act))
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        server = asyncio.run_coroutine_threadsafe(start(), loop).result(30)
        yield written
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(30)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()


@pytest.mark.parametrize("serial", [None, PTY], ids=["tcp", "rtu"])
def test_the_rigs_controller_drives_a_pymodbus_server(hil, pusher, scenarios, tmp_path, serial):
    """The server comes up after the rig, and is laid out as on the bench for Factory I/O."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    rig = hil(pusher, shipped(scenarios, "factory-io.toml", f"127.0.0.1:{address[1]}", serial))
    while serial and not (tmp_path / "line.tty").exists():
        assert rig.poll() is None
        time.sleep(0.01)

    def make_server(device):
        if serial:
            return ModbusSerialServer(device, port=str(tmp_path / "line.tty"), baudrate=19200)
        return ModbusTcpServer(device, address=address)

    with pymodbus_pusher(make_server) as written:
        assert result(rig)["events"]["cycle.done"] == 1
    changes = [now for before, now in zip([None, *written], written, strict=False) if now != before]
    assert changes == [[False, False], [True, False], [False, True], [False, False]]


REGISTERS = """
format = 1
controller.sim = { kind = "nces", places = { on = 1, big = 70000 } }
plant.peer = { kind = "nces", places = { a = 0, b = 0, c = 0, d = 0 } }
property.heard.assert = "eventually (peer.a == 1 and peer.b == 0 and peer.c == 1234 and peer.d == 25)"
"""
MAP = """
[link.mbpoll.map]
"sim.on" = "10001"
"sim.big" = { at = "30001", type = "i32", words = "low-first" }
"peer.a" = "00001"
"peer.b" = "00002"
"peer.c" = "40001"
"peer.d" = { at = "40002", type = "f32", scale = 10 }
"""


@pytest.mark.parametrize("serial", [None, PTY], ids=["tcp", "rtu"])
def test_mbpoll_reads_and_writes_the_rig(hil, tmp_path, serial):
    """mbpoll counts references from 1, and puts the low word first unless it is given -B."""
    (tmp_path / "s.toml").write_text(REGISTERS)
    kind = f'kind = "modbus-rtu"\n{serial}' if serial else 'kind = "modbus-tcp"\naddress = 0'
    link = f'{kind}\nrole = "server"\nreplaces = ["peer"]\ndeadline = "1min"'
    link += '\nblind = "1min"'  # mbpoll writes each value once.
    rig = hil("s.toml", f"format = 1\n[link.mbpoll]\n{link}\n{MAP}")
    address = listening(rig)
    if serial:
        peer = ["-m", "rtu", "-P", "none", str((tmp_path / address).resolve())]
    else:
        peer = ["-p", address.split(":")[1], "127.0.0.1"]

    def mbpoll(options, *values):
        command = ["mbpoll", "-1", "-q", "-o", "5", *options.split(), *peer, *values]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
        return re.findall(r"\]:\s+(\S+)", done.stdout) if done.returncode == 0 else done.stderr

    assert mbpoll("-t 1 -r 1") == ["1"]
    assert mbpoll("-t 3:int -r 1") == ["70000"]
    assert mbpoll("-t 0 -r 1", "0", "1") == mbpoll("-t 0 -r 2", "0") == []
    assert mbpoll("-t 0 -r 1", "1") == mbpoll("-t 4 -r 1", "1234") == []
    assert mbpoll("-t 4:float -B -r 2", "2.5") == []
    assert mbpoll("-t 0 -r 1 -c 2") == ["1", "0"]
    assert mbpoll("-t 4:float -B -r 2") == ["2.5"]
    assert "Illegal data address" in mbpoll("-t 4 -r 9")

    time.sleep(0.2)
    mbpoll("-t 1 -r 1")
    rig.send_signal(signal.SIGINT)
    # The rig ends well only once its peer has read the safe values.
    while rig.poll() is None:
        mbpoll("-t 1 -r 1")
        mbpoll("-t 3:int -r 1")
    assert result(rig)["properties"][0]["verdict"] == "pass"
