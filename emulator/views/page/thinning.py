"""Which frames and packets of a large run go into its page."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from emulator.common.arrays import Ints
from emulator.results.reading import Run
from emulator.views.choices import frames_at_the_time, timekeeper

MOST_ROWS = 330_000  # of a table, over all runs. Each takes about 30 bytes of the page.
LEAST_COST = 10  # rows that a frame or packet is counted as, however few nodes it has


@dataclass(frozen=True)
class Selection:
    frames: Ints
    packets: Ints
    note: str  # for the reader, if anything is left out
    # For a run whose frames are at other times: its frame at the time of each of `frames`.
    matched: Mapping[str, Ints] = field(default_factory=dict)

    def of_run(self, label: str) -> "Selection":
        return replace(self, frames=np.unique(self.matched.get(label, self.frames)))


def select(runs: Mapping[str, Run], window: range) -> Selection:
    if (label := timekeeper(runs)) is None:
        return _select(runs, window)
    lead = runs[label]
    kept = _select(dict.fromkeys(runs, lead), window)
    matched = {
        other: frames_at_the_time(run, lead, kept.frames)
        for other, run in runs.items()
        if run is not lead
    }
    note = f"Frames have the numbers of {label}; each other run shows its latest then."
    return replace(kept, matched=matched, note=f"{note} {kept.note}".strip())


def _select(runs: Mapping[str, Run], window: range) -> Selection:
    tables = [run.frames[window.start : window.stop] for run in runs.values()]
    rows = sum(table["nodes"].clip(lower=LEAST_COST).sum() for table in tables)
    for name in ("transmissions", "misses"):
        rows = max(
            rows, sum(len(run.table(name, ["frame"], frame=window)) for run in runs.values())
        )
    room = max(2, int(MOST_ROWS * len(window) / rows))
    frames, notes = np.arange(window.start, window.stop), []
    if len(window) < max(len(run.frames) for run in runs.values()):
        notes.append(f"The replay covers frames {window[0]:,} to {window[-1]:,}.")
    if len(window) > room:
        every = pd.concat(tables)
        broken = np.unique(every.loc[every["connected"].eq(False).fillna(False), "frame"])
        step = math.ceil(len(window) / (room - min(len(broken), room // 2)))
        frames = np.union1d(frames[::step], _evenly(broken, room // 2))
        notes.append(
            f"The replay, the map and the link charts are thinned to {len(frames):,} of "
            f"{len(window):,} frames: one in every {step}, and broken ones evenly picked, so that "
            f"{np.isin(broken, frames).sum():,} of the {len(broken):,} broken frames are here. "
            f"Outages look more common than they were. For a stretch in full, add --frames "
            f"{window.start}:{window.start + room}."
        )
    created = (
        run.table("events", ["packet"], kind="packet_created", frame=window)
        for run in runs.values()
    )
    packets = np.unique(pd.concat(created)["packet"].to_numpy(np.int64))
    if len(packets) > room:
        step = math.ceil(len(packets) / room)
        notes.append(f"One packet in every {step} is kept.")
        packets = packets[::step]
    if notes:
        notes.append("The figures on top count every frame.")
    return Selection(frames, packets, " ".join(notes))


def _evenly(values: Ints, most: int) -> Ints:
    return values.take(
        np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(np.int64)
    )
