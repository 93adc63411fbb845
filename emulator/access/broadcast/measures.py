"""How busy the medium was, and what the stations dropped."""

import math
from collections.abc import Iterable, Sequence

import pandas as pd

from emulator.measures import samples
from emulator.measures.accounts import Accounts
from emulator.measures.measure import Family, Values, count, family, share

_DROPPED = ("beacons_dropped", "packets_dropped")


@family(
    share("busy_ratio", "channel busy ratio (CBR)", better="lower", rank=41, per="frame"),
    count("beacons_dropped", "beacons dropped", rank=61),
    count("packets_dropped", "packets dropped", rank=62),
)
def stations(run: Accounts) -> Values:
    """The CBR is the mean of all nodes that are counted. What is dropped was in their queues."""
    parts = run.counted_parts("stations", "frame", "busy_ratio", *_DROPPED)
    frames = by_frame(parts, "busy_ratio", *_DROPPED)
    busy = samples.of_sums(frames["busy_ratio"], frames["nodes"], run.memory)
    if busy.value is not None:
        ratios = (ratio for part in parts for ratio in part["busy_ratio"])
        busy = busy._replace(value=math.fsum(ratios) / int(frames["nodes"].sum()))
    if busy.interval:
        busy = busy._replace(interval=(busy.interval[0], min(1.0, busy.interval[1])))
    return {"busy_ratio": busy, **{key: int(frames[key].sum()) for key in _DROPPED}}


def by_frame(parts: Iterable[pd.DataFrame], *columns: str) -> pd.DataFrame:
    """The sums of these columns of `stations`, and of its rows as `nodes`."""
    sums = [part.assign(nodes=1).groupby("frame").sum() for part in parts]
    return pd.concat(sums) if sums else pd.DataFrame(columns=[*columns, "nodes"])


class BroadcastAccounts(Accounts):
    families: Sequence[Family] = (stations,)

    def network_size(self) -> Values:
        frames = by_frame(self.parts("stations", "frame", "member"), "member")
        frames = frames[(frames["member"] > 0) & frames.index.isin(self.counted_frames)]
        return {
            "frames_with_network": len(frames),
            "mean_network_nodes": samples.mean(frames["member"]),
            "mean_nodes": samples.mean((frames if len(frames) else self.frames)["nodes"]),
        }
