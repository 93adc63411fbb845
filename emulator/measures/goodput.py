"""How much a receiver gets."""

import numpy as np
import pandas as pd

from emulator.measures import beacons, samples
from emulator.measures.accounts import Accounts
from emulator.measures.measure import Measure, Values, family


@family(Measure("goodput_mbps", "goodput", "Mbit/s", ".3g", "higher", rank=55, per="frame"))
def goodput(run: Accounts) -> Values:
    """The payload that one receiver gets per second, on average, of the beacons in range, messages
    and stream packets that are for it. A receiver is a node to which any of them was due."""
    if run.frames.empty:
        return {}
    period_s = run.keys["frame"]["period_ms"] / 1e3
    bits, receivers = _delivered_bits(run, period_s)
    if len(in_range := beacons.in_range(run)):
        bits = bits.add(8 * run.keys["beacons"]["bytes"] * in_range["received"], fill_value=0)
    elif not receivers:
        return {}
    nodes = _nodes_by_tick(run, None if len(in_range) else receivers, period_s)
    bits = bits.groupby(np.clip(bits.index, nodes.index.min(), nodes.index.max())).sum()
    sample = samples.of_sums(
        bits.reindex(nodes.index, fill_value=0) / 1e6, nodes * period_s, run.memory
    )
    return {"goodput_mbps": samples.unpaired(*sample[:2]) if run.is_on_demand else sample}


def _tick(run: Accounts, time_s: "pd.Series[float]", period_s: float) -> "pd.Series[int]":
    since_s = time_s - (run.value("mobility.start_s") or 0)
    return ((since_s + 1e-6) // period_s).astype(int)


def _delivered_bits(run: Accounts, period_s: float) -> tuple["pd.Series[float]", set[str]]:
    """By the tick in which their packets were created; and all to whom any were due."""
    sizes = run.whole("messages", "packet", "bytes").dropna().set_index("packet")["bytes"]
    sums, receivers = [pd.Series(dtype=float)], set[str]()
    for part in run.counted_parts("deliveries", "packet", "node", "status", "created_s"):
        receivers.update(part["node"].unique())
        part = part[part["status"] == "delivered"]
        bits = (8.0 * part["packet"].map(sizes)).astype(float).fillna(run.info["packet_bits"])
        sums.append(bits.groupby(_tick(run, part["created_s"], period_s)).sum())
    return pd.concat(sums).groupby(level=0).sum(), receivers


def _nodes_by_tick(run: Accounts, among: set[str] | None, period_s: float) -> "pd.Series[float]":
    """How many receivers are counted. On demand, a frame's count holds until the next frame."""
    rows = pd.concat(
        (part if among is None else part[part["node"].isin(among)]).groupby("frame").size()
        for part in run.counted_parts("nodes", "frame", "node")
    )
    frames = run.frames[run.frames["time_s"] >= run.counted_from_s]
    counts = rows.reindex(frames["frame"], fill_value=0).astype(float)
    if not run.is_on_demand:
        return counts
    by_tick = counts.groupby(_tick(run, frames["time_s"], period_s).to_numpy()).mean()
    first = int(np.ceil((run.value("measures.warm_up_s") or 0) / period_s - 1e-6))
    return by_tick.reindex(range(first, run.ticks)).ffill().bfill().fillna(0)
