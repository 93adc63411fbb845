"""Datagrams through `beamcast live`, timed on the wire and in its log."""

import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import Any

import pandas as pd

import emulator
from emulator.building.world import build_world

METHODS: dict[str, dict[str, Any]] = {
    "flooding": {"access.method": "csma"},
    "relay": {"scheduler.algorithm": "relay", "frame.when": "on-demand"},
}
SENDER, LISTENERS, BYTES = "0", 3, 100
_STAMP = 29  # Linux's SO_TIMESTAMP, so that this program's own delays do not count


def measure(
    method: str, rate_hz: float, seconds: float, speed: float = 1, pause_s: float = 0
) -> dict[str, Any]:
    """rate_hz and seconds are simulated. pause_s: for how long beamcast is stopped midway."""
    keys = METHODS[method] | {"stream.load": 0, "duration_s": seconds + speed + 0.1}
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        ears = {name: stack.enter_context(_bound()) for name in _listeners(keys)}
        with _bound() as spare:
            inlet = spare.getsockname()
        command = [sys.executable, "-m", "emulator", "live", "highway", "-o", folder]
        command += [f"--set={key}={value}" for key, value in keys.items()]
        command += [f"--attach={name}=:{ear.getsockname()[1]}" for name, ear in ears.items()]
        command += [f"--attach={SENDER}={inlet[1]}:", f"--speed={speed}"]
        beamcast = stack.enter_context(
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        )
        assert beamcast.stdout
        beamcast.stdout.readline()
        mouth, count = stack.enter_context(_bound()), round(rate_hz * seconds)
        stops = {count // 2: signal.SIGSTOP, count // 2 + round(pause_s * rate_hz): signal.SIGCONT}
        sent_s, heard, began_s = [], [], time.monotonic()
        for number in range(count):
            time.sleep(max(0, began_s + number / rate_hz / speed - time.monotonic()))
            if pause_s and number in stops:
                beamcast.send_signal(stops[number])
            sent_s.append(time.time())
            mouth.sendto(number.to_bytes(BYTES, "big"), inlet)
            heard += _collect(ears) if number % 20 == 0 else []
        while beamcast.poll() is None:
            time.sleep(0.2)
            heard += _collect(ears)
        wire = pd.DataFrame([*heard, *_collect(ears)], columns=["node", "payload", "heard_s"])
        wire["sent_s"] = [sent_s[int.from_bytes(payload, "big")] for payload in wire["payload"]]
        run = emulator.open_results(folder)
        assert isinstance(run, emulator.Run)
        case = {"method": method, "rate_hz": rate_hz, "seconds": seconds, "speed": speed}
        return case | {"pause_s": pause_s, "sent": count} | _compared(run, wire, [*ears], speed)


def _compared(
    run: emulator.Run, wire: pd.DataFrame, listeners: list[str], speed: float
) -> dict[str, Any]:
    logged = run.table("deliveries", node=listeners, status="delivered")
    both = logged.merge(run.table("messages", ["packet", "payload"])).merge(wire)
    logged_s = (both["received_s"] - both["created_s"]) / speed
    extra_ms = 1e3 * (both["heard_s"] - both["sent_s"] - logged_s)
    return {
        "entered": run.summary["messages"],
        "logged": len(logged),
        "heard": len(wire),
        "least_ms": extra_ms.min(),
        "median_ms": extra_ms.median(),
        "p99_ms": extra_ms.quantile(0.99),
        "late_p99_ms": run.summary["late_p99_ms"],
        "speed_named": run.info["datagrams"]["speed_that_holds"],
    }


def _listeners(keys: Mapping[str, Any]) -> list[str]:
    """The first vehicles that stay throughout."""
    world = build_world(emulator.load_scenario("highway", keys))
    tracks, end_ns = world.movement.tracks, world.timetable.last_tick_ns
    staying = [tracks.names[node] for node in tracks.present(0) if tracks.last_ns[node] >= end_ns]
    return [name for name in staying if name != SENDER][:LISTENERS]


def _bound() -> socket.socket:
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.setsockopt(socket.SOL_SOCKET, _STAMP, 1)
    made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
    made.bind(("127.0.0.1", 0))
    made.setblocking(False)
    return made


def _collect(ears: Mapping[str, socket.socket]) -> list[tuple[str, bytes, float]]:
    heard = []
    for name, ear in ears.items():
        with suppress(BlockingIOError):
            while True:
                payload, notes, *_ = ear.recvmsg(2048, 64)
                seconds, microseconds = struct.unpack("ll", notes[0][2])
                heard.append((name, payload, seconds + microseconds / 1e6))
    return heard
