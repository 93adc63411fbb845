"""Whole frames, with logging on."""

import tempfile
import time
from itertools import product
from typing import Any

import emulator
from reports.speed.cases import (
    ALGORITHMS,
    FOUR_ANTENNAS,
    SCENARIOS,
    TWO_ANTENNAS,
    at_papers_density,
    frame_ms,
)
from reports.temporary_run import temporary_run

ROUNDS, REFERENCE_FRAMES, FRAMES = 8, 15, 300


def solvers() -> list[dict[str, Any]]:
    """In short rounds, one after the other, so that a drift in the machine's speed hits all."""
    rows = []
    for seed, algorithm in product(range(1, ROUNDS + 1), ALGORITHMS):
        keys = {"seed": seed, "scheduler.algorithm": algorithm, "frames": FRAMES}
        slow = {**FOUR_ANTENNAS, **keys, "scheduler.solver": "slsqp", "frames": REFERENCE_FRAMES}
        cases = {"slsqp": ("paper", slow), **{n: (n, {**SCENARIOS[n], **keys}) for n in SCENARIOS}}
        row: dict[str, Any] = {"seed": seed, "algorithm": algorithm}
        for label, case in cases.items():
            with temporary_run(*case) as run:
                connected = int(run.frames["connected"][:REFERENCE_FRAMES].sum())
                row[label] = {"ms": frame_ms(run), "connected": connected}
        rows.append(row)
    return rows


def shortcut() -> list[dict[str, Any]]:
    """With and without it, on the same channels."""
    exact = {**FOUR_ANTENNAS, "csi.mode": "gpcsi"}
    cases = [
        (100, FOUR_ANTENNAS, 100),
        (100, exact, 30),
        (100, TWO_ANTENNAS, 100),
        (200, FOUR_ANTENNAS, 15),
    ]
    rows = []
    for (nodes, radios, frames), algorithm in product(cases, ALGORITHMS):
        keys = {
            **at_papers_density(nodes),
            **radios,
            "scheduler.algorithm": algorithm,
            "frames": frames,
        }
        row = {"nodes": nodes, "antennas": radios["radio.antennas"], "algorithm": algorithm}
        row |= {"mode": radios.get("csi.mode", "ocsi"), "frames": frames}
        for label, size in {"shortcut": 3, "whole": 10_000}.items():
            with temporary_run("paper", {**keys, "scheduler.shortcut_from_nodes": size}) as run:
                row[label] = {"ms": frame_ms(run), "link_outage": run.summary["link_outage"]}
        rows.append(row)
    return rows


def sweep_jobs() -> dict[str, float]:
    """Seconds for one sweep with one job and with two, start-up included."""
    seconds = {}
    for jobs in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            emulator.sweep("paper", folder, over={"frame.slots": [3, 4, 5, 6]}, seeds=6, jobs=jobs)
            seconds[str(jobs)] = time.perf_counter() - started
    return seconds
