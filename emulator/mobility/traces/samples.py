"""Sampled positions, in batches: what the readers of FCD, GPX and tables all give."""

from collections.abc import Iterable, Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from emulator.common.arrays import Bools
from emulator.mobility.vehicle_types import VehicleType

BATCH_ROWS = 20_000

# `node` indexes the reader's `names`. `angle` and `speed` may be NaN, and so may x and y, where a
# fix was lost.
SAMPLE = np.dtype(
    [
        *(("time_ns", "i8"), ("node", "i4"), ("x", "f8"), ("y", "f8")),
        *(("angle", "f8"), ("speed", "f4"), ("line", "i8")),
    ]
)
Samples = NDArray[Any]
NOBODY = -1  # the node of a row that only marks a time step
PERSON_MARK = "\0"  # ends a person's id among `names`: SUMO lets a vehicle have the same one


class Sampled(Protocol):
    names: dict[str, int]  # grows as batches are read
    types: dict[int, VehicleType]  # by node: the first that the file gives it
    in_steps: bool  # every node is in every step for as long as it is there
    place: str  # what a position in the file is called: "line" or "row"


class SampleReader(Sampled, Protocol):
    in_time_order: bool  # known beforehand, so that the first rows tell where the trace starts
    says_degrees: bool
    speed_unit_mps: float

    def batches(self) -> Iterator[Samples]:
        """From the top of the file, each time it is called."""


def shown_names(names: Iterable[str]) -> list[str]:
    """A person keeps its id, unless a vehicle has it too."""
    known = dict.fromkeys(names)
    ids = {name: name.removesuffix(PERSON_MARK) for name in known}
    return [f"{id_} (person)" if id_ != name and id_ in known else id_ for name, id_ in ids.items()]


def xy_of(samples: Samples) -> NDArray[np.float64]:
    return np.column_stack([samples["x"], samples["y"]])


def by_node_and_time(samples: Samples) -> Samples:
    samples = samples[np.lexsort((samples["time_ns"], samples["node"]))]
    if _repeats(samples).any():  # so that the file's order does not decide which one is kept
        return samples[np.lexsort([samples[key] for key in ("y", "x", "time_ns", "node")])]
    return samples


def firsts(samples: Samples) -> Bools:
    """Where a node's samples begin. Like `usable`, for samples in order of node and time."""
    return np.asarray(np.diff(samples["node"], prepend=NOBODY) != 0)


def usable(samples: Samples) -> Bools:
    """Those with a position, and of several at one time the first."""
    return np.asarray(~(np.isnan(samples["x"]) | _repeats(samples)))


def _repeats(samples: Samples) -> Bools:
    return np.asarray(~firsts(samples) & (np.diff(samples["time_ns"], prepend=0) == 0))
