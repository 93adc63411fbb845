"""The measures that every access method shares. A packet is the unit of their intervals."""

from functools import partial

import numpy as np
import pandas as pd

from emulator.measures import samples
from emulator.measures.accounts import Accounts
from emulator.measures.measure import Measure, Values, family, share
from emulator.storage.tables import STATUSES, Cause

_COSTS = {
    "transmissions_per_packet": "count",
    "airtime_per_packet_ms": "airtime_ms",
    "energy_per_packet_mj": "energy_mj",
}
_share = partial(share, better="higher", per="packet")
_cost = partial(Measure, better="lower", per="packet")


@family(
    _share("all_reached", "all reached", rank=30, trials="effective_packets"),
    _share("delivery_ratio", "delivery ratio", rank=31, trials="offered"),
    _cost("latency_mean_ms", "mean latency", "ms", ".4g", rank=32),
    _cost("transmissions_per_packet", "transmissions per packet", rank=52),
    _cost("airtime_per_packet_ms", "airtime per packet", "ms", rank=50),
    _cost("energy_per_packet_mj", "energy per packet", "mJ", rank=51),
    Measure("effective_packets", "independent packets"),
)
def by_packet(run: Accounts) -> Values:
    """A packet is *settled* when no row of it is in flight. All reached is the share of settled
    packets that reached all their receivers, by the deadline if there is one; a receiver that has
    itself left is passed over. It is worth so many independent packets. The
    delivery ratio is delivered / (delivered + lost). Latency runs from creation to reception, over
    what was delivered. A settled packet's costs count once no node waits to send it on: its
    transmissions, their durations added up even where they overlap, and their radiated power times
    their duration. Beacons, padding, control and links that were switched off do not count."""
    columns = ("packet", "status", "cause", "lost_tx", "created_s", "received_s")
    sums = [_sums(part) for part in run.counted_parts("deliveries", *columns) if len(part)]
    if not sums:
        return {"effective_packets": 0.0}
    packets, memory = pd.concat(sums), max(1.0, run.memory * run.keys["stream"]["load"])
    delivered, missed = packets["delivered"], packets["missed"]
    settled = packets["in_flight"] == 0
    reached = (missed == 0).astype(float).where(settled & (delivered + missed > 0))
    ratio = samples.of_trials(delivered, delivered + packets["lost"], memory)
    latency = samples.of_sums(packets["latency_ms"], delivered, memory)
    # All may have a packet while some still wait to send it on, and then its cost is not yet known.
    is_spreading = packets.index.isin(run.whole("spreading", "packet")["packet"])
    costs = _costs(run, packets.index).where(settled & ~is_spreading, axis=0)
    return {
        "all_reached": samples.of_hits(reached, memory),
        "effective_packets": samples.effective_size(reached, memory),
        "delivery_ratio": ratio._replace(series=ratio.series.where(settled)),
        "latency_mean_ms": latency._replace(series=latency.series.where(settled)),
        **{key: samples.of_values(costs[key], memory) for key in _COSTS},
    }


def is_missed(deliveries: pd.DataFrame) -> "pd.Series[bool]":
    """Lost, and not because the receiver itself left."""
    receiver_left = (deliveries["cause"] == Cause.NODE_LEFT) & deliveries["lost_tx"].isna()
    return (deliveries["status"] == "lost") & ~receiver_left


def _sums(rows: pd.DataFrame) -> pd.DataFrame:
    counts = pd.DataFrame({status: rows["status"] == status for status in STATUSES})
    counts["missed"] = is_missed(rows)
    counts["latency_ms"] = (rows["received_s"] - rows["created_s"]) * 1e3
    return counts.groupby(rows["packet"]).sum().astype(float)


def _costs(run: Accounts, packets: "pd.Index[int]") -> pd.DataFrame:
    """Added row by row, so that no digit depends on where the parts were cut."""
    totals = np.zeros((len(packets), len(_COSTS)))
    for part in run.transmissions():
        rows = packets.get_indexer(pd.Index(part["packet"].fillna(-1).astype("int64")))
        amounts = part.assign(count=1.0)[list(_COSTS.values())].to_numpy(float)
        np.add.at(totals, rows[rows >= 0], amounts[rows >= 0])
    return pd.DataFrame(totals, packets, list(_COSTS))
