"""A real Dask scheduler and workers, all on loopback."""

import json
import socket
import subprocess
import sys

import pytest

import emulator
from emulator.common.progress import Progress
from emulator.experiments import cluster
from emulator.experiments.sweeping import sweep_scenario
from tests.access.tree.test_learning import SCRIPT
from tests.helpers import fcd

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(tmp_path):
    """The scheduler's address, and the processes of its two workers."""
    distributed = pytest.importorskip("distributed")
    home = tmp_path / "elsewhere"
    home.mkdir()
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        for _ in range(600):
            with pytest.raises(subprocess.TimeoutExpired):
                processes[0].wait(0.1)
            if (home / "scheduler.json").exists() and (home / "scheduler.json").stat().st_size:
                break
        address = json.loads((home / "scheduler.json").read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", ".")
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_local_rows_even_when_a_worker_is_killed(dask, write):
    address, workers = dask
    steps = {
        t: {f"v{n}": (60 * n + (20 + n) * t, 4 * (n % 3)) for n in range(10)} for t in range(6)
    }
    trace = write("t.xml", fcd(steps))
    scenario = emulator.load_scenario("highway", trace=trace)
    over = {"stream.rate_bps_hz": [1.5, 2.0], "csi.mode": ["ocsi", "gpcsi"]}
    local = emulator.sweep(scenario, "local", over=over, seeds=4, jobs=1).results
    assert local["connectivity"].nunique() > 3
    assert emulator.sweep(scenario, "whole", over=over, seeds=4, cluster=address).results.equals(
        local
    )

    curve = write("curve.csv", "sinr_db,error_rate\n5,1\n25,0\n")
    keys = {"access.method": "csma", "radio.coding": curve, "frames": 10}
    broadcast, rules = (
        emulator.load_scenario(scenario, keys),
        {"access.forwarding": ["flooding", "cbf"]},
    )
    assert emulator.sweep(broadcast, "far", over=rules, cluster=address).results.equals(
        emulator.sweep(broadcast, "near", over=rules, jobs=1).results
    )

    class Saboteur(Progress):
        done = 0

        def advance(self):
            self.done += 1
            if self.done == 1:
                trace.unlink()  # from here on, only the copy that travelled exists
            if self.done == 3:
                workers[0].kill()

    hit = sweep_scenario(scenario, over, 4, "hit", False, cluster.Cluster(address), Saboteur())
    assert workers[0].wait(10) != 0
    assert hit.results.equals(local)


def test_an_address_with_no_scheduler_is_bad_input(cli, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.3)
    with socket.socket() as ours:  # bound, so that the port is nobody else's, but not listening
        ours.bind(("127.0.0.1", 0))
        result = cli("sweep", "paper", "--cluster", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert result.code == 2
    assert "no Dask scheduler answers" in result.err
    assert not list(tmp_path.iterdir())


def test_without_dask_the_message_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in cli("sweep", "paper", "--cluster", "unused").err


@pytest.mark.slow
def test_a_class_of_the_main_program_works_on_a_cluster(dask):
    subprocess.run([sys.executable, "-Wignore", "-c", SCRIPT, dask[0]], check=True)


@pytest.mark.slow
def test_a_live_sumo_travels_to_the_workers_with_its_files(dask, cli):
    pytest.importorskip("libsumo")
    assert cli("new", "emergency-brake", "-o", "own/brake.toml").code == 0
    over = {"variant": ["no-radio", "flooding"]}
    results = emulator.sweep("own/brake.toml", "out", over=over, cluster=dask[0]).results
    assert results["collisions"].gt(0).tolist() == [True, False]
