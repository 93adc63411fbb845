"""How busy the medium was, and what the stations dropped."""

import math

import pandas as pd

from emulator.measures import samples
from emulator.measures.accounts import Accounts
from emulator.measures.measure import Values, count, family, share


@family(
    share("busy_ratio", "channel busy ratio", better="lower", rank=41, per="frame"),
    count("beacons_dropped", "beacons dropped", rank=61),
    count("packets_dropped", "packets dropped", rank=62),
)
def stations(run: "CsmaAccounts") -> Values:
    """Under csma. The channel busy ratio (CBR) is the share of time that a node finds the medium
    busy, over all nodes. What is dropped was in a station's queue."""
    frames = run.by_frame("busy_ratio", "beacons_dropped", "packets_dropped")
    busy = samples.of_sums(frames["busy_ratio"], frames["nodes"], run.memory)
    if busy.value is not None:
        ratios = (
            ratio for part in run.parts("stations", "busy_ratio") for ratio in part["busy_ratio"]
        )
        busy = busy._replace(value=math.fsum(ratios) / int(frames["nodes"].sum()))
    if busy.interval:
        busy = busy._replace(interval=(busy.interval[0], min(1.0, busy.interval[1])))
    dropped = {key: int(frames[key].sum()) for key in ("beacons_dropped", "packets_dropped")}
    return {"busy_ratio": busy, **dropped}


class CsmaAccounts(Accounts):
    families = (stations,)

    def by_frame(self, *columns: str) -> pd.DataFrame:
        """The sums of these columns of `stations`, and of its rows as `nodes`."""
        parts = self.parts("stations", "frame", *columns)
        sums = [part.assign(nodes=1).groupby("frame").sum() for part in parts]
        return pd.concat(sums) if sums else pd.DataFrame(columns=[*columns, "nodes"])

    def network_size(self) -> Values:
        frames = self.by_frame("member")
        frames = frames[frames["member"] > 0]
        return {
            "frames_with_network": len(frames),
            "mean_network_nodes": samples.mean(frames["member"]),
            "mean_nodes": samples.mean((frames if len(frames) else self.frames)["nodes"]),
        }
