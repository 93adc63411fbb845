"""Real sockets on loopback. Nothing here depends on how quick the host is."""

import json
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import emulator
from emulator.common.progress import Progress
from emulator.engine.outside import sockets
from emulator.engine.outside.attachments import parse_attachments
from emulator.engine.outside.lateness import Lateness
from emulator.experiments.real_time import run_live
from emulator.scenario.overrides import parse_setting
from emulator.storage.datagrams import LiveStatus, PortStatus
from emulator.views.live_table import status_lines

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:this host ran late")]
CSMA = {"access.method": "csma"}
# So that node 1 stays, and the radio itself loses nothing.
FEW_AND_NEAR = (
    *("mobility.nodes=5", "mobility.length_m=300", "mobility.directions=1"),
    *("mobility.speed_spread=0", "radio.antennas=2", "radio.max_power_dbm=40", "stream.load=0"),
)


@pytest.fixture
def udp():
    """Makes a socket on a free port of loopback."""
    made = []

    def make():
        made.append(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        made[-1].bind(("127.0.0.1", 0))
        made[-1].setblocking(False)
        return made[-1]

    yield make
    for one in made:
        one.close()


def port(own):
    return own.getsockname()[1]


def free_ports(udp, count):
    held = [udp() for _ in range(count)]
    ports = [*map(port, held)]
    for own in held:
        own.close()
    return ports


def drained(own):
    heard = []
    with suppress(BlockingIOError):
        while True:
            heard.append(own.recv(65536))
    return heard


class Client(Progress):
    """It acts as the clock starts, so its datagrams are in the run however slow the host is."""

    def __init__(self, act):
        self.act = act

    def ready(self, text, status):
        self.text, self.status = text, status
        self.act()

    def over(self):
        pass


def test_bytes_arrive_intact_and_once_and_the_run_repeats_offline(chain, udp, method):
    mouth, ears, inlets = udp(), {name: udp() for name in "ace"}, free_ports(udp, 2)
    random = np.random.default_rng(1)
    payloads = [random.bytes(size) for size in (0, 1, 300, 17, 64, 200)]

    def talk():
        for number, payload in enumerate(payloads):
            mouth.sendto(payload, ("127.0.0.1", inlets[number > 3]))
            time.sleep(0.002)

    attach = [f"a={inlets[0]}:{port(ears['a'])}", f"e={inlets[1]}:{port(ears['e'])}"]
    keys = method | {"duration_s": 8, "frame.period_ms": 50, "channel.fading": "block"}
    scenario = chain("", keys | {"radio.max_power_dbm": 50})
    run = run_live(scenario, [*attach, f"c=:{port(ears['c'])}"], 20, "live", False, Client(talk))
    messages = run.table("messages", ["packet", "payload"])
    assert messages["payload"].tolist() == payloads
    delivered = (
        run.table("deliveries", status="delivered").merge(messages).sort_values("received_s")
    )
    heard = {name: drained(ear) for name, ear in ears.items()}
    assert heard == {n: delivered["payload"][delivered["node"] == n].tolist() for n in ears}
    assert run.summary["datagrams_out"] == sum(map(len, heard.values())) > 3
    assert run.summary["late_p99_ms"] >= 0

    again = emulator.run(run.path.rename("moved") / "run.json", "again")
    for table in ("deliveries", "messages", "events"):
        pd.testing.assert_frame_equal(
            again.table(table), emulator.open_results("moved").table(table)
        )


def test_nothing_leaves_before_its_simulated_reception(chain, udp, monkeypatch):
    mouth, (inlet, outlet), times_ns = udp(), free_ports(udp, 2), []

    def talk():
        times_ns.append(time.monotonic_ns())
        mouth.sendto(b"x", ("127.0.0.1", inlet))

    monkeypatch.setattr(sockets.Sockets, "send", lambda *_: times_ns.append(time.monotonic_ns()))
    scenario = chain("", CSMA | {"access.forwarding": "cbf", "duration_s": 1})
    run = run_live(scenario, [f"a={inlet}:", f"e=:{outlet}"], 2, "out", False, Client(talk))
    row = run.table("deliveries", node="e").iloc[0]
    assert np.diff(times_ns).item() / 1e9 >= (row["received_s"] - row["created_s"]) / 2 > 0.1


@pytest.mark.filterwarnings("ignore:node 'e' is absent until 2.5 s")
def test_what_cannot_be_sent_is_dropped_and_counted_by_cause(chain, udp):
    mouth, (inlet, absent, unheard) = udp(), free_ports(udp, 3)

    def talk():
        for payload, to in [(bytes(301), inlet), (b"x", absent), *[(b"y", inlet)] * 30]:
            mouth.sendto(payload, ("127.0.0.1", to))

    keys = {"stream.queue_packets": 4, "frame.period_ms": 500, "duration_s": 3}
    scenario, client = chain("", keys, stays={"e": (2.5, 9)}), Client(talk)
    with pytest.warns(emulator.BeamcastWarning, match="28 of 32 datagrams never entered"):
        run = run_live(
            scenario, [f"a={inlet}:", f"e={absent}:", f"b=:{unheard}"], 3, "o", False, client
        )
    causes = {"queue_full": 26, "too_large": 1, "node_absent": 1}
    assert (run.summary["datagram_drop_causes"], run.summary["lost"]) == (causes, 0)
    assert [own[:5] for own in client.status().ports] == [
        ("a", True, 31, 27, 0),
        ("e", True, 1, 1, 0),
        ("b", True, 0, 0, 4),
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts a socket's overflows")
def test_a_flood_takes_bounded_memory_and_every_datagram_is_accounted_for(chain, udp, monkeypatch):
    monkeypatch.setattr(sockets, "MOST_WAITING_BYTES", 10_000)
    monkeypatch.setattr(sockets, "_BUFFER_BYTES", 50_000)
    mouth, (inlet,) = udp(), free_ports(udp, 1)
    client = Client(lambda: [mouth.sendto(bytes(250), ("127.0.0.1", inlet)) for _ in range(1000)])
    with pytest.warns(emulator.BeamcastWarning, match="980 of 1000 datagrams"):
        run = run_live(chain("", CSMA), [f"a={inlet}:"], 5, "out", False, client)
    assert set(run.summary["datagram_drop_causes"]) == {"socket_full", "backlog_full"}


@pytest.mark.parametrize(
    ("attach", "words"),
    [
        ([], "needs a node"),
        (["0=5000"], "as in --attach 0=5000:5001"),
        (["0=:"], "as in --attach"),
        (["0=70000:5001"], "from 1 to 65535"),
        (["0=5000:5000"], "in a loop"),
        (["0=5000:5001", "1=localhost:5001:5002"], "node '0' receives .* node '1' listens.*loop"),
        (["0=0.0.0.0:5000:127.0.0.2:5000"], "in a loop"),
        (["0=5000:5001", "0=5002:5003"], "node '0' twice"),
        (["0=5000:5001", "1=5000:5003"], "both listen on 127.0.0.1:5000"),
    ],
)
def test_ports_that_cannot_work_are_refused(attach, words):
    with pytest.raises(emulator.InputError, match=words):
        parse_attachments(attach)


def test_ports_are_on_loopback_unless_another_address_is_named_with_a_warning(udp):
    (plain,) = parse_attachments(["a=b=5000:5001"])
    assert plain[:3] == ("a=b", ("127.0.0.1", 5000), ("127.0.0.1", 5001))
    with pytest.warns(emulator.BeamcastWarning, match="0.0.0.0:5000, where other machines"):
        parse_attachments(["a=0.0.0.0:5000:5001"])
    with sockets.opened(parse_attachments(["a={}:{}".format(*free_ports(udp, 2))])) as opened:
        every = [*opened._inlets, *opened._outlets.values()]
        assert [own.getsockname()[0] for own in every] == ["127.0.0.1"] * 2


def test_a_busy_port_an_unknown_node_and_a_bad_speed_are_refused_before_the_start(
    cli, udp, tmp_path
):
    busy, (free,) = port(udp()), free_ports(udp, 1)
    for more, words in [
        (["--attach", f"0={busy}:{free}"], f"127.0.0.1:{busy} is in use"),
        (["--attach", f"nobody={free}:"], "nobody: that is not a node"),
        (["--attach", f"0={free}:", "--speed", "0"], "--speed takes a number"),
    ]:
        done = cli(
            "live", "highway", "--set", "frames=5", "--set", "stream.load=0", "-o", "o", *more
        )
        assert (done.code, done.out) == (2, "")
        assert words in done.err
    assert not (tmp_path / "o").exists()


def test_the_speed_that_holds_is_that_at_which_the_work_fits():
    lateness = Lateness(speed=1)
    for tick in range(1000):  # 3 ms of work in each simulated millisecond
        lateness.worked(tick * 10**6, 3 * 10**6)
        lateness.sample(lateness.ticks, (tick + 1) * 10**6, (tick + 1) * 2 * 10**6)
    assert lateness.speed_that_holds == 0.3
    assert (lateness.p99_ms, lateness.max_ms) == (pytest.approx(1980, rel=0.01), 2000)


def test_the_table_shows_offered_delivered_latency_and_lateness():
    status = LiveStatus(12.34, 250, 31.2, [PortStatus("7", False, 10, 2, 5, 1.234)])
    assert [line.text.split() for line in status_lines(status)][1:] == [
        ["7", "(absent)", "10", "2", "5", "1.23"],
        ["at", "12.3", "s;", "late", "by", "250", "ms", "now,", "31.2", "ms", "at", "p99"],
    ]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("time_s,node\n", "needs a header: time_s,node,payload_hex"),
        ("time_s,node,payload_hex\nsoon,a,00\n", "line 2: 'soon' is no time"),
        ("time_s,node,payload_hex\nnan,a,00\n", "line 2: 'nan' is no time"),
        ("time_s,node,payload_hex\n1,a,0x0\n", "line 2: payload_hex is not pairs"),
        ("time_s,node,payload_hex\n1,a,00\n0.5,a,00\n", "line 3: the time 0.5 is before"),
    ],
)
def test_a_faulty_recording_is_refused_with_its_line(play, write, rows, words):
    with pytest.raises(emulator.InputError, match=words):
        play("", {"application.recording": write("own.csv", rows)})


@pytest.fixture
def command(udp):
    """Starts `beamcast live` on the highway, and waits until it is ready."""
    processes = []

    def start(*keys):
        ear, (inlet,) = udp(), free_ports(udp, 1)
        settings = [f"--set={key}" for key in (*FEW_AND_NEAR, *keys)]
        arguments = [
            "live",
            "highway",
            "-o",
            "out",
            f"--attach=0={inlet}:",
            f"--attach=1=:{port(ear)}",
        ]
        process = subprocess.Popen(
            [sys.executable, "-m", "emulator", *arguments, *settings],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        processes.append(process)
        assert process.stdout.readline().startswith("ready")
        ear.settimeout(60)
        return process, ear, lambda payload: ear.sendto(payload, ("127.0.0.1", inlet))

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.mark.parametrize(
    "keys",
    [
        ["access.method=csma", "beacons.rate_hz=1"],
        ["scheduler.algorithm=relay", "frame.when=on-demand"],
        ["scheduler.algorithm=robust", "stream.retries=5"],
    ],
    ids=["csma", "relay on demand", "tree"],
)
def test_ctrl_c_ends_with_an_ordinary_run_that_repeats(command, cli, keys):
    process, ear, send = command(*keys)
    for payload in (b"one", b"two"):
        send(payload)
        assert ear.recv(100) == payload
    process.send_signal(signal.SIGINT)
    out, _ = process.communicate(timeout=60)
    assert (process.returncode, "handed out" in out) == (0, True)
    run = emulator.open_results("out")
    assert run.info["status"] == "complete"
    for view in (["inspect", "out"], ["report", "out"], ["export", "out", "-o", "out.pcap"]):
        assert cli(*view).code == 0
    again = emulator.run("out/run.json", "again")
    for table in run.tables:
        pd.testing.assert_frame_equal(again.table(table), run.table(table))
    assert cli("run", "paper", "--set", "frames=1", "-o", "out", "--force").code == 0
    assert not (run.path / "recording.csv").exists()


def test_a_stopped_process_loses_nothing_and_says_that_it_was_late(command):
    process, ear, send = command("access.method=csma", "access.forwarding=single-hop")
    process.send_signal(signal.SIGSTOP)
    for number in range(100):
        send(bytes([number]))
        time.sleep(0.02)
    process.send_signal(signal.SIGCONT)
    assert [ear.recv(9)[0] for _ in range(100)] == [*range(100)]
    process.terminate()
    _, err = process.communicate(timeout=60)
    run = emulator.open_results("out")
    assert f"ran late, by {run.summary['late_p99_ms']:.0f} ms" in err
    if sys.platform == "linux":  # they entered the network as they came, not all at once
        assert run.transmissions["queued_s"].max() < 0.001


@pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")
def test_a_killed_live_run_keeps_its_recording(command, tmp_path):
    process, ear, send = command("access.method=csma")
    send(b"kept")
    assert ear.recv(9) == b"kept"
    process.kill()
    process.wait()
    assert json.loads((tmp_path / "out/run.json").read_text())["status"] == "running"
    created_s = pd.read_csv("out/recording.csv")["time_s"].item()
    again = emulator.run(emulator.load_scenario("out/run.json", {"stop_s": created_s + 1}), "again")
    assert again.table("messages")["payload"].tolist() == [b"kept"]


def test_an_answer_to_the_sending_address_goes_back_through_the_network(chain, udp):
    client, server, (near, far) = udp(), udp(), free_ports(udp, 2)
    server.settimeout(60)
    client.connect(("127.0.0.1", near))  # so it takes an answer only from there

    def serve():
        question, address = server.recvfrom(99)
        server.sendto(question.upper(), address)

    def ask():
        threading.Thread(target=serve, daemon=True).start()
        client.send(b"hello")

    attach = [f"a={near}:reply", f"e={far}:{port(server)}"]
    run = run_live(chain("", CSMA | {"duration_s": 2}), attach, 1, "o", False, Client(ask))
    assert drained(client) == [b"HELLO"]
    assert run.table("messages")["origin"].tolist() == ["a", "e"]
    assert run.summary["datagrams_out"] == 2


@pytest.mark.skipif(not shutil.which("iperf"), reason="iperf, version 2, is not on PATH")
def test_iperf_gets_its_report_through_the_network(udp):
    near, far, served = free_ports(udp, 3)
    server, clients = (
        subprocess.Popen(["iperf", "-s", "-u", "-B", "127.0.0.1", "-p", str(served)]),
        [],
    )

    def ask():
        command = ["iperf", "-u", "-c", "127.0.0.1", "-p", str(near), "-b", "100k", "-t", "2"]
        clients.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))

    keys = dict(map(parse_setting, FEW_AND_NEAR)) | CSMA | {"duration_s": 6}
    scenario = emulator.load_scenario("highway", keys | {"access.forwarding": "single-hop"})
    try:
        run = run_live(
            scenario, [f"0={near}:reply", f"1={far}:{served}"], 1, "o", False, Client(ask)
        )
        report = clients[0].communicate(timeout=30)[0].partition("Server Report")[2]
    finally:
        for process in (server, *clients):
            process.kill()
            process.wait()
    assert re.search(r" 0/ *\d\d \(0%\)", report)
    assert set(run.table("messages")["origin"]) == {"0", "1"}


def test_more_nodes_can_be_attached_than_select_takes(udp):
    resource = pytest.importorskip("resource")
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(4096, limit[1]), limit[1]))
    ports, mouth = free_ports(udp, 1100), udp()
    keys = {"mobility.model": "static", "mobility.nodes": 1100, "channel.fading": "block"}
    keys |= CSMA | {"radio.antennas": 1, "stream.load": 0, "access.forwarding": "single-hop"}
    scenario = emulator.load_scenario({"duration_s": 0.3, **keys})
    client = Client(lambda: mouth.sendto(b"x", ("127.0.0.1", ports[-1])))
    try:
        attach = [f"{node}={number}:reply" for node, number in enumerate(ports)]
        run = run_live(scenario, attach, 1, "o", False, client)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limit)
    assert run.table("messages")["origin"].tolist() == ["1099"]
