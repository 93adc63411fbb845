"""From node numbers and codes to the tables' columns, many frames at a time."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from emulator.access.registry import methods
from emulator.channel.conditions import STATES
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Real
from emulator.engine.counting import Counting
from emulator.mobility.tracks import Poses
from emulator.storage.tables import EVENT_KINDS, STATUSES, TRANSMISSION_KINDS, Cause, all_columns
from emulator.storage.writer import Columns, Words

Numbers = Mapping[str, Any]  # a table's columns, with NaN for null and a number for each word

CAUSE_NUMBERS: dict[Cause | None, float] = {None: math.nan, **{c: n for n, c in enumerate(Cause)}}
_WORDS: dict[str, Sequence[str]] = {
    "status": STATUSES,
    "state": STATES,
    "cause": [c.value for c in Cause],
}


def worded(table: str, numbers: Numbers, names: Sequence[str], types: Sequence[str]) -> Columns:
    """A column of text has come as numbers: of nodes, unless it has words of its own."""
    words = _WORDS | {
        **{column: own for method in methods() for column, own in method.words.items()},
        "kind": EVENT_KINDS if table == "events" else TRANSMISSION_KINDS,
        "type": types,
    }
    return {
        name: Words(numbers[name], words.get(name, names)) if kind == "str" else numbers[name]
        for name, kind in all_columns()[table].items()
    }


def from_rows(table: str, rows: Real) -> Numbers:
    return dict(zip(all_columns()[table], rows.T, strict=True))


def as_rows(table: str, values: Sequence[float | None]) -> Real:
    """values: of one row after another. None becomes NaN."""
    return np.fromiter(values, float, len(values)).reshape(-1, len(all_columns()[table]))


def node_columns(openings: Sequence[Snapshot], counting: Counting) -> tuple[Numbers, Poses]:
    """The table `nodes`, from the start of each frame; and the poses of its rows."""
    poses = Poses(*map(np.concatenate, zip(*(now.poses for now in openings), strict=True)))
    frames = np.array([now.frame for now in openings])
    nodes = joined(now.nodes for now in openings)
    columns = {
        "frame": frames.repeat([len(now.nodes) for now in openings]),
        "node": nodes,
        "x_m": poses.xy[:, 0],
        "y_m": poses.xy[:, 1],
        "speed_mps": poses.speed,
        "type": openings[0].fleet.places[nodes],
        "counted": joined(map(counting.of, openings)),
    }
    return columns, poses


def joined(arrays: Iterable[Any]) -> Any:
    return np.concatenate(list(arrays))
