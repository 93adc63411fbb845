"""The figures of a summary that come of applications, and of the traffic that they drive."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from emulator.common.arrays import Ints
from emulator.results.parts import Parts, has_table, stored_schema

APPLICATION_FIGURES = (
    *("messages", "messages_by_origin"),
    *("collisions", "trips", "trips_unfinished", "trip_outcomes", "mean_trip_time_s"),
)


def application_figures(folder: Path) -> dict[str, Any]:
    """Each is None for a run that has no application, or no live SUMO."""
    figures: dict[str, Any] = dict.fromkeys(APPLICATION_FIGURES)
    if has_table(folder, "messages"):
        figures |= _of_messages(folder)
    if has_table(folder, "trips"):
        parts = Parts(folder, "trips", ["depart_s", "arrive_s"])
        seconds = np.concatenate([[], *(part["arrive_s"] - part["depart_s"] for part in parts)])
        finished = seconds[~np.isnan(seconds)]
        figures |= {
            "collisions": sum(map(len, Parts(folder, "collisions", ["time_s"]))),
            "trips": len(finished),
            "trips_unfinished": len(seconds) - len(finished),
            "trip_outcomes": _trip_outcomes(folder),
            "mean_trip_time_s": float(finished.mean()) if len(finished) else None,
        }
    return figures


def _trip_outcomes(folder: Path) -> dict[str, int] | None:
    if "outcome" not in stored_schema(folder, "trips").names:
        return None
    parts = Parts(folder, "trips", ["outcome"])
    return dict(Counter(outcome for part in parts for outcome in part["outcome"]).most_common())


def senders_network(folder: Path) -> dict[str, Any]:
    """With `network.range_m`, a message has a network of its own, wherever the source is.

    That of several senders is all the nodes that sent or were sent anything.
    """
    origins, nodes, rows, packets = set[str](), set[str](), 0, 0
    for part in Parts(folder, "deliveries", ["packet", "origin", "node"]):
        origins.update(part["origin"].unique())
        nodes.update(part["node"].unique())
        rows, packets = rows + len(part), packets + part["packet"].nunique()
    frames = members = present = 0
    for part in Parts(folder, "nodes", ["frame", "node"]):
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


def message_packets(folder: Path) -> Ints:
    """The packets that are not the stream's, in rising order."""
    parts = (part["packet"].dropna() for part in Parts(folder, "messages", ["packet"]))
    return np.concatenate([np.zeros(0, np.int64), *(part.to_numpy(np.int64) for part in parts)])


def _of_messages(folder: Path) -> dict[str, Any]:
    sent, intended, received = Counter[Any](), Counter[Any](), Counter[Any]()
    for part in Parts(folder, "messages", ["origin"]):
        sent.update(part["origin"].value_counts().to_dict())
    packets = message_packets(folder)
    for part in Parts(folder, "deliveries", ["packet", "origin", "status"]) if sent else ():
        part = part[np.isin(part["packet"], packets) & (part["status"] != "in_flight")]
        intended.update(part["origin"].value_counts().to_dict())
        received.update(part["origin"][part["status"] == "delivered"].value_counts().to_dict())
    rows = [
        {
            "origin": origin,
            "messages": count,
            "received": received[origin],
            "intended": intended[origin],
            "ratio": received[origin] / intended[origin] if intended[origin] else None,
        }
        for origin, count in sorted(sent.items(), key=lambda item: (-item[1], item[0]))
    ]
    return {"messages": sent.total(), "messages_by_origin": rows}
