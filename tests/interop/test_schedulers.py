"""Shards under GNU parallel and Slurm add up to the campaign that one process makes."""

import json
import os
import socket
import subprocess
import time
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
SCENARIO = PROJECT / "scenarios/known-bad/lost-message.toml"
OPTIONS = [str(SCENARIO), "--runs", "5000"]


def assert_merges_to_the_whole(faultrig, folder):
    def outcome(*command):
        result = json.loads(faultrig(*command, "--json", "--out", "out").stdout)
        replay = folder / result["properties"][0]["replay"]
        return result, replay.read_text()

    assert outcome("merge", "shards") == outcome("campaign", *OPTIONS)


def test_the_one_liner_of_the_manual_under_gnu_parallel(faultrig, tmp_path):
    lines = (PROJECT / "docs/campaigns.md").read_text().splitlines()
    (line,) = [line for line in lines if line.startswith("parallel ")]
    line = line.replace("line.toml --runs 1000000", '"$@"')
    path = f"{Path(os.environ['FAULTRIG']).parent}:{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PARALLEL_HOME": str(tmp_path)}
    # A shard that finds the failure ends with status 1.
    command = ["bash", "-c", line, "bash", *OPTIONS]
    subprocess.run(command, cwd=tmp_path, env=environment, timeout=300, check=False)
    assert_merges_to_the_whole(faultrig, tmp_path)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def slurm(tmp_path):
    """A cluster of one node on loopback, with all its files in the test's folder."""
    if os.geteuid() != 0:
        pytest.skip("a Slurm node must be started by root")
    home = tmp_path / "slurm"
    home.mkdir()
    (home / "slurm.conf").write_text(
        f"""ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={free_port()}
SlurmdPort={free_port()}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
StateSaveLocation={home}
SlurmdSpoolDir={home}
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=1
PartitionName=all Nodes=node Default=YES State=UP
"""
    )
    environment = os.environ | {"SLURM_CONF": str(home / "slurm.conf")}
    # The daemons listen on the address of the host's name, so they get a name of their own.
    as_localhost = ["unshare", "--uts", "sh", "-c", 'hostname localhost && exec "$@"', "sh"]
    with (home / "log").open("w") as log:
        daemons = [
            subprocess.Popen([*as_localhost, *command], env=environment, stdout=log, stderr=log)
            for command in (["/usr/sbin/slurmctld", "-D"], ["/usr/sbin/slurmd", "-D", "-N", "node"])
        ]
    try:
        deadline = time.monotonic() + 60
        state = ["sinfo", "--noheader", "--format=%T"]
        while (
            subprocess.run(state, env=environment, capture_output=True, check=False).stdout
            != b"idle\n"
        ):
            assert time.monotonic() < deadline, (home / "log").read_text()
            time.sleep(0.5)
        yield environment
    finally:
        for daemon in daemons:
            daemon.terminate()
            daemon.wait()


def test_the_job_array_under_slurm_with_a_lost_shard(faultrig, slurm, tmp_path):
    def submit(tasks):
        script = PROJECT / "scripts/campaign.slurm"
        command = ["sbatch", "--wait", f"--array={tasks}", script, "3", *OPTIONS, "--out", "shards"]
        subprocess.run(command, cwd=tmp_path, env=slurm, timeout=300, check=False)

    submit("1,3")
    assert "shard 2/3 is missing" in faultrig("merge", "shards").stderr
    submit("2")
    assert_merges_to_the_whole(faultrig, tmp_path)
