"""The measures that come of applications, of the traffic that they drive, and of real programs."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from emulator.common.names import natural
from emulator.measures import awareness, samples
from emulator.measures.accounts import Accounts, counts
from emulator.measures.distances import ByDistance
from emulator.measures.measure import Measure, Values, count, family, share, table
from emulator.measures.samples import mean
from emulator.storage.parts import stored_schema


@family(count("messages", "messages", rank=15), table("messages_by_origin", "messages by origin"))
def messages(run: Accounts) -> Values:
    """With an application: how many were sent. For each `origin`, also the rows of `deliveries`
    that were `received` and `intended`, and their `ratio`."""
    if not run.has("messages"):
        return {}
    sent, intended, received = (
        counts(run.parts("messages", "origin")),
        Counter[Any](),
        Counter[Any](),
    )
    for part in run.counted_parts("deliveries", "packet", "origin", "status") if sent else ():
        part = part[part["packet"].isin(run.messages) & (part["status"] != "in_flight")]
        intended.update(part["origin"].value_counts().to_dict())
        received.update(part["origin"][part["status"] == "delivered"].value_counts().to_dict())
    rows = [
        {
            "origin": origin,
            "messages": sent[origin],
            "received": received[origin],
            "intended": intended[origin],
            "ratio": received[origin] / intended[origin] if intended[origin] else None,
        }
        for origin in sorted(sent, key=lambda origin: (-sent[origin], natural(origin)))
    ]
    return {"messages": sum(sent.values()), "messages_by_origin": rows}


@family(
    share("message_prr", "message PRR", better="higher", per="packet"),
    Measure("message_range_90_m", "message range at PRR 0.9", "m", ".0f", "higher", per="packet"),
    table("message_prr_by_distance", "message PRR at metres"),
)
def message_reception(run: Accounts) -> Values:
    """As for beacons, over the addressees of the applications' messages, by their distance from the
    origin. Without a stream, the PRR is the delivery ratio."""
    if not len(run.messages):
        return {}
    bin_m = run.value("measures.bin_m") or 50.0

    def rows() -> Iterator[pd.DataFrame]:
        for part in run.counted_parts("deliveries", "packet", "status", "distance_m"):
            yield part[part["packet"].isin(run.messages) & (part["status"] != "in_flight")]

    def settled() -> Iterator[pd.DataFrame]:
        for part in rows():
            from_m = np.floor(part["distance_m"] / bin_m + 1e-9) * bin_m
            place = {"unit": part["packet"], "from_m": from_m, "to_m": from_m + bin_m}
            received = (part["status"] == "delivered").astype(int)
            yield pd.DataFrame({**place, "received": received, "intended": 1})

    packets = pd.concat(part.groupby("unit").sum() for part in settled())
    furthest_m = max((part["distance_m"].max() for part in rows() if len(part)), default=0)
    bins = ByDistance(settled(), int(run.messages[-1]), 1.0)
    return {
        "message_prr": samples.of_trials(packets["received"], packets["intended"], 1.0),
        "message_range_90_m": bins.range_m(furthest_m),
        "message_prr_by_distance": bins.rows(),
    }


@family(*awareness.measures("message", first_rank=46))
def message_freshness(run: Accounts) -> Values:
    """As for beacons, of each origin and its addressees. They take repeated messages."""
    return awareness.freshness(run, "data", "message") if run.has("messages") else {}


@family(
    count("collisions", "collisions", unit="pairs", better="lower", rank=1),
    Measure("mean_trip_time_s", "mean trip time", "s", ".1f", "lower", rank=2),
    count("trips", "trips finished", better="higher", rank=3, beside="mean_trip_time_s"),
    count("trips_unfinished", "trips unfinished", rank=4),
    table("trip_outcomes", "trips by outcome"),
)
def trips(run: Accounts) -> Values:
    """With a live SUMO. Collisions are pairs of vehicles. A trip is finished if its outcome is
    `arrived`, and only those are in the mean time on the road."""
    if not run.has("trips"):
        return {}
    rows = run.whole("trips", "depart_s", "arrive_s")
    seconds = rows["arrive_s"] - rows["depart_s"]
    has_outcomes = "outcome" in stored_schema(run.folder, "trips").names
    return {
        "collisions": len(run.whole("collisions", "time_s")),
        "mean_trip_time_s": mean(seconds),
        "trips": int(seconds.count()),
        "trips_unfinished": int(seconds.isna().sum()),
        "trip_outcomes": counts(run.parts("trips", "outcome")) if has_outcomes else None,
    }


@family(
    count("datagrams_offered", "datagrams offered", rank=10),
    count("datagrams_dropped", "datagrams dropped at the port", rank=11),
    table("datagram_drop_causes", "datagrams dropped, by cause"),
    count("datagrams_out", "datagrams handed out", rank=12),
    Measure("late_p99_ms", "host late, 99th percentile", "ms", ".1f", rank=13),
    Measure("late_max_ms", "host late, at most", "ms", ".1f"),
)
def datagrams(run: Accounts) -> Values:
    """Of a live run: what came to the ports, what of it
    never entered the network, what left by the ports,
    and how far the host was behind the wall clock."""
    stored = run.info.get("datagrams", {})  # no table has them
    return {measure.key: stored.get(measure.key) for measure in datagrams.measures}
