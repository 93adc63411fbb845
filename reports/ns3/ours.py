"""The same runs in beamcast, counted from its tables as line.cc counts them."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import emulator
from reports.ns3.cases import BIN_M, LENGTH_M, WARM_UP_S, Case
from reports.temporary_run import temporary_run

RADIOS = {
    "access.method": "csma",
    "radio.antennas": 1,
    "radio.noise_dbm": -94.98,
    "channel.path_loss": "power-law",
    "channel.exponent": 2.5,
    "channel.reference_loss_db": 47.86,
    "stream.message_bytes": 300,
    "network.source": "0",
}
BEACONS = {"stream.load": 0, "beacons.rate_hz": 10}


def line(folder: Path, nodes: int, length_m: float, fading: bool) -> dict[str, Any]:
    """The keys of such a line. Its positions are written into the folder."""
    file = folder / "line.csv"
    file.write_text(
        "id,x,y\n" + "".join(f"{n},{(n + 0.5) * length_m / nodes},0\n" for n in range(nodes))
    )
    own = {"mobility.model": "static", "mobility.file": str(file)}
    return {**RADIOS, **own, "channel.fading": "block" if fading else "none"}


@contextmanager
def on_a_line(
    nodes: int, length_m: float, fading: bool, keys: Mapping[str, Any]
) -> Iterator[emulator.Run]:
    with tempfile.TemporaryDirectory() as folder:
        every = {**line(Path(folder), nodes, length_m, fading), **keys}
        with temporary_run(emulator.Scenario(), every) as run:
            yield run


def play(case: Case, seed: int) -> dict[str, Any]:
    keys: dict[str, Any]
    if case.protocol == "beacons":
        keys = {**BEACONS, "duration_s": case.seconds + 0.2, "output.beacon_receptions": True}
    else:
        keys = {"access.forwarding": case.protocol, "frames": case.packets, "frame.period_ms": 3000}
    with on_a_line(case.nodes, LENGTH_M, case.fading, {**keys, "seed": seed}) as run:
        return _of_beacons(run, case) if case.protocol == "beacons" else _of_packets(run)


def _of_beacons(run: emulator.Run, case: Case) -> dict[str, Any]:
    def in_middle(names: "pd.Series[str]") -> "pd.Series[bool]":
        return ((names.astype(int) + 0.5) / case.nodes).between(0.25, 0.75, inclusive="left")

    def by_distance(tx: Any, rx: Any) -> Any:
        bins = (abs(tx - rx) * LENGTH_M / case.nodes / BIN_M + 1e-9).astype(int)
        return np.bincount(bins[tx != rx], minlength=int(LENGTH_M / BIN_M))

    sent, stations = run.transmissions, run.table("stations")
    created_s = sent["time_s"] - sent["queued_s"]
    sent = sent[in_middle(sent["tx"]) & (created_s - WARM_UP_S).between(0, case.seconds)]
    got = run.table("receptions", ["transmission", "rx"], decoded=True).merge(sent)
    return {
        "intended": by_distance(*np.meshgrid(sent["tx"].astype(int), range(case.nodes))),
        "received": by_distance(*got[["tx", "rx"]].to_numpy(int).T),
        "busy_ratio": stations["busy_ratio"][
            in_middle(stations["node"]) & (stations["frame"] > 0)
        ].mean(),
    }


def _of_packets(run: emulator.Run) -> dict[str, Any]:
    rows = run.deliveries
    latency_ms = ((rows["received_s"] - rows["created_s"]) * 1e3).groupby(rows["packet"])
    return {
        "transmissions": run.transmissions.groupby("packet").size().tolist(),
        "deliveries": latency_ms.count().tolist(),
        "latency_sum_ms": latency_ms.sum().tolist(),
    }
