"""A run's stored tables, as the measures read them."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emulator.access.registry import Method, chosen_method
from emulator.common.arrays import Ints
from emulator.measures.measure import Family, Values
from emulator.measures.samples import mean
from emulator.storage.parts import Parts, arrow_schema, has_table

_LEAVING_OUT = ("measures.warm_up_s", "measures.margin_m", "measures.area_m")


class Accounts:
    """As it stands, it suits any method that logs its `transmissions`."""

    families: Sequence[Family] = ()  # the measures that not every method has

    def __init__(self, folder: Path, info: Mapping[str, Any]) -> None:
        """info: from run.json."""
        self.folder, self.info, self.keys = folder, info, info["scenario"]
        # How long all of a frame's slots take
        self.data_ms = float(info.get("data_ms") or self.keys["frame"]["duration_ms"])

    @property
    def is_on_demand(self) -> bool:
        """Whether frames come when they are needed, and not by the clock."""
        return False

    @property
    def has_hops(self) -> bool:
        """Whether a delivery that failed has a number of hops too."""
        return False

    def has(self, table: str) -> bool:
        return has_table(self.folder, table)

    def parts(self, table: str, *columns: str) -> Parts:
        return Parts(self.folder, table, columns)

    def counted_parts(self, table: str, *columns: str) -> Parts:
        """Without the warm-up and the road's ends."""
        return Parts(self.folder, table, columns, "counted" if self.leaves_out else None)

    @property
    def leaves_out(self) -> bool:
        return any(map(self.value, _LEAVING_OUT))

    def value(self, key: str) -> Any:
        return stored_value(self.info, key)

    def whole(self, table: str, *columns: str) -> pd.DataFrame:
        """Of a table that is sure to fit in memory."""
        nothing = arrow_schema(table).empty_table().to_pandas()[list(columns)]
        return pd.DataFrame(pd.concat([nothing, *self.parts(table, *columns)], ignore_index=True))

    @cached_property
    def memory(self) -> float:
        """For how many frames the results are known to stay alike."""
        return float(self.info.get("coherence_frames", 1.0))

    @cached_property
    def frames(self) -> pd.DataFrame:
        return self.whole("frames", "frame", "time_s", "nodes")

    @property
    def ticks(self) -> int:
        """How many frame periods it has lasted."""
        if not self.is_on_demand:
            return len(self.frames)
        period_s = self.keys["frame"]["period_ms"] / 1e3
        asked = [self.keys["frames"], math.ceil((self.value("stop_s") or 0) / period_s - 1e-6)]
        if self.info["status"] == "complete" and any(asked):
            return int(min(filter(None, asked)))
        since_s = self.frames["time_s"].max() - (self.value("mobility.start_s") or 0)
        return int(since_s // period_s) + 1

    @property
    def counted_from_s(self) -> float:
        """The end of the warm-up, on the clock of the logs, less what rounding may have taken."""
        start_s = (self.value("mobility.start_s") or 0) + (self.value("measures.warm_up_s") or 0)
        return float(start_s - 1e-6)

    @cached_property
    def counted_frames(self) -> "pd.Series[int]":
        return self.frames["frame"][self.frames["time_s"] >= self.counted_from_s]

    @cached_property
    def messages(self) -> Ints:
        """The packets that are not the stream's, in rising order."""
        return self.whole("messages", "packet")["packet"].dropna().to_numpy(np.int64)

    def transmissions(self, *more: str) -> Iterator[pd.DataFrame]:
        """Part by part, with their `airtime_ms` and `energy_mj`; for one receiver, its `rx`."""
        columns = ("frame", "time_s", "duration_s", "tx", "packet", "power_mw", "bytes")
        for part in self.parts("transmissions", *columns, *more):
            seconds = part["duration_s"]
            yield part.assign(airtime_ms=seconds * 1e3, energy_mj=part["power_mw"] * seconds)

    def network_size(self) -> Values:
        nobody = {"frames_with_network": 0, "mean_nodes": mean(self.frames["nodes"])}
        return self.senders_network() or nobody

    def senders_network(self) -> Values:
        """The size of the network of all the nodes that sent or were sent anything."""
        origins, nodes, rows, packets = set[str](), set[str](), 0, 0
        for part in self.parts("deliveries", "packet", "origin", "node"):
            origins.update(part["origin"].unique())
            nodes.update(part["node"].unique())
            rows, packets = rows + len(part), packets + part["packet"].nunique()
        frames = members = present = 0
        for part in self.parts("nodes", "frame", "node"):
            counts = part["frame"][part["node"].isin(origins | nodes)].value_counts()
            counts = counts[counts > 1]
            frames, members = frames + len(counts), members + int(counts.sum())
            present += int(part["frame"].isin(counts.index).sum())
        if not frames:
            return {}
        size = members / frames if len(origins) > 1 else min(1 + rows / packets, members / frames)
        return {
            "frames_with_network": frames,
            "mean_network_nodes": size,
            "mean_nodes": present / frames,
        }


def stored_value(info: Mapping[str, Any], key: str) -> Any:
    """Of a scenario's key; None if the run is older than the key."""
    section, _, name = key.rpartition(".")
    return (info["scenario"].get(section, {}) if section else info["scenario"]).get(name)


def method_of(info: Mapping[str, Any]) -> Method:
    return chosen_method(lambda key: stored_value(info, key))


def accounts_of(folder: Path, info: Mapping[str, Any]) -> Accounts:
    kind: type[Accounts] = method_of(info).load("accounts")
    return kind(folder, info)


def counts(parts: Iterable[pd.DataFrame]) -> dict[str, int]:
    """Of the values in their one column."""
    found = Counter[Any]()
    for part in parts:
        found.update(part.iloc[:, 0].value_counts().to_dict())
    return commonest_first(found)


def commonest_first(counts: Mapping[str, int]) -> dict[str, int]:
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))
