"""Why a run's figures are what they are. Each rule speaks only where it is true of the run."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from emulator.results.applications import message_packets
from emulator.results.parts import Parts
from emulator.results.per_packet import data_ms, is_missed, is_on_demand
from emulator.results.reading import Run
from emulator.results.tables import Cause
from emulator.views.advice import (
    either,
    fewer_packets,
    higher_rate,
    less_control,
    lighter_load,
    nearer_receivers,
    smaller_packets,
)
from emulator.views.reasons import has_no_margin, reasons_for_missing


def why(runs: Mapping[str, Run]) -> list[tuple[str, str]]:
    """For each rule that holds: the runs of which it does, and what it says of the first."""
    told = []
    for rule in RULES:
        said = {label: text for label, run in runs.items() if (text := rule(run))}
        if said:
            first, *others = said
            also = f" (likewise {', '.join(others)})" if others else ""
            of_all = len(said) == len(runs) and len(set(said.values())) == 1
            told.append(("" if of_all else f"{first}{also}", said[first]))
    of_all_runs = (rule(runs.values()) for rule in (unlike_codes, free_control))
    return [*told, *(("", text) for text in of_all_runs if text)]


def no_network(run: Run) -> str | None:
    frames, summary, keys = len(run.frames), run.summary, run.info["scenario"]
    with_network, range_m = summary["frames_with_network"], keys["network"]["range_m"]
    if 2 * with_network >= frames or not _is_about_the_source(run):
        return None
    alone = f"In {frames - with_network} of {frames} frames the source is alone"
    is_lonely = run.frames["nodes"] < 2
    if range_m and is_lonely.mean() <= 0.5:
        return f"{alone} within {range_m:g} m. Raise network.range_m."
    if 2 * is_lonely.cummin().sum() >= is_lonely.sum():
        return f"{alone}. Start at a busier time with mobility.start_s."
    return f"{alone}. End before the road empties, with mobility.end_s."


def nobody_in_range(run: Run) -> str | None:
    messages, range_m = run.summary["messages"], run.info["scenario"]["network"]["range_m"]
    if not (messages and range_m):
        return None
    unheard = messages - len(message_packets(run.path))
    if 2 * unheard <= messages:
        return None
    return (
        f"{unheard} of {messages} messages had nobody within {range_m:g} m, so they were not sent "
        "and are in no ratio. Raise network.range_m."
    )


def _is_about_the_source(run: Run) -> bool:
    """Beacons and messages are for those around their own senders."""
    has_others = "messages" in run.tables or "stations" in run.tables
    return bool(run.info["scenario"]["stream"]["load"]) or not has_others


def small_network(run: Run) -> str | None:
    summary, range_m = run.summary, run.info["scenario"]["network"]["range_m"]
    inside, present = summary["mean_network_nodes"], summary["mean_nodes"]
    if range_m is None or not inside or inside >= present / 2:
        return None
    if not (_is_about_the_source(run) or summary["offered"]):
        return None
    return (
        f"These figures are of {inside:.3g} of the {present:.3g} nodes that are there, on average. "
        f"network.range_m = {range_m:g} leaves out the others."
    )


def weak_links(run: Run) -> str | None:
    outages, counted = _outages(run), run.summary["frames_counted"]
    weak = outages[outages["best_snr_db"] < outages["threshold_db"]]
    frames = weak["frame"].nunique()
    if not frames or frames < max(0.05 * counted, 0.25 * outages["frame"].nunique()):
        return None
    keys = run.info["scenario"]
    tdma: bool = keys["scheduler"]["algorithm"] == "tdma"
    return (
        f"In {frames} of {counted} frames some link cannot reach the "
        f"{weak['threshold_db'].median():.0f} dB that it needs, even alone at full power; such "
        f"links are typically {weak['distance_m'].median():.0f} m long."
        + (" Under tdma a link has one slot of many, and so needs that much." if tdma else "")
        + either(smaller_packets(keys), nearer_receivers(keys))
    )


def papers_scheduler(run: Run) -> str | None:
    if run.info["scenario"]["scheduler"]["algorithm"] != "connectivity":
        return None
    outages = _outages(run)
    crowded = (outages["cause"] == Cause.CROWDED_OUT).sum()
    lone = has_no_margin(outages, outages["threshold_db"]).sum()
    if 2 * (crowded + lone) <= len(outages) or (run.summary["connectivity"] or 0) > 0.98:
        return None
    kinds = {
        "crowded_out, given up to spare the others in their slot": crowded,
        "of a lone link, which is planned with no margin": lone,
    }
    counts = " and ".join(f"{count} are {kind}" for kind, count in kinds.items() if count)
    return (
        f"Of {len(outages)} outages, {counts}. That is the paper's scheduler more than stale CSI: "
        'try scheduler.algorithm = "robust".'
    )


def too_many_packets(run: Run) -> str | None:
    """For frames that each start one packet, or serve one sender."""
    summary, frame = run.summary, run.info["scenario"]["frame"]
    if "stations" in run.tables or not summary["messages"] or not summary["frames"]:
        return None
    causes = summary["loss_causes"]
    unserved = (
        summary["in_flight"] + causes.get(Cause.DEADLINE, 0) + causes.get(Cause.QUEUE_FULL, 0)
    )
    packets = len(run.table("events", ["packet"], kind="packet_created"))
    # On a tree, a packet takes a frame for every hop or two, and the next sender waits for it.
    relays = "transmissions" in run.tables
    takes_turns = not relays and len(summary["messages_by_origin"]) > 1
    if unserved <= 0.1 * summary["offered"] or packets < 10:
        return None
    if packets * (2 if takes_turns else 1) <= summary["frames"]:
        return None
    rule = (
        "A frame serves one sender, and a packet needs several"
        if takes_turns
        else "One packet starts in a frame"
    )
    more_frames = "shorten frame.duration_ms"
    if not is_on_demand(run.info) and frame["period_ms"] > frame["duration_ms"]:
        more_frames = 'set frame.when = "on-demand"'
    return (
        f"{rule}. On the whole road, {packets} packets came in {summary['frames']} frames, so "
        f"{unserved / summary['offered']:.0%} of the deliveries were dropped or still wait."
        + either(*fewer_packets(run), more_frames, 'let all contend with access.method = "csma"')
    )


def growing_backlog(run: Run) -> str | None:
    scenario, summary = run.info["scenario"], run.summary
    if summary["frames"] < 20 or not (summary["offered"] and summary["frames_counted"]):
        return None
    if too_many_packets(run):
        return None
    times_s = run.frames["time_s"].to_numpy()
    waiting, hops = np.zeros(len(times_s)), 0.0
    for part in Parts(run.path, "deliveries", ["status", "created_s", "received_s", "hops"]):
        hops += part["hops"].sum() / summary["offered"]
        part = part[part["status"] != "lost"]
        for column, sign in (("created_s", 1), ("received_s", -1)):
            waiting += sign * np.sort(part[column].dropna()).searchsorted(times_s, side="right")
    receivers = (run.frames["links"] + run.frames["unreached"]).clip(lower=1).to_numpy()
    _, early, _, late = (quarter.mean() for quarter in np.array_split(waiting / receivers, 4))
    # With no queue, a packet takes at most a frame for each hop.
    load = scenario["stream"]["load"]
    if late < max(1.3 * early, early + 2, load * (hops + 1)):
        return None
    limit = "A link carries at most one packet a frame"
    if "transmissions" in run.tables:
        limit = "One packet starts in a frame"
    return (
        f"The backlog grows, from {early:.0f} packets for each receiver in the run's second "
        f"quarter to {late:.0f} in its last, so latency depends on the run's length. {limit}."
        + either(*fewer_packets(run))
    )


def waiting_between_frames(run: Run) -> str | None:
    summary, frame = run.summary, run.info["scenario"]["frame"]
    period_ms, duration_ms = frame["period_ms"], frame["duration_ms"]
    if period_ms <= 2 * duration_ms or is_on_demand(run.info) or not summary["frames_counted"]:
        return None
    if too_many_packets(run):
        return None
    expired, settled = summary["loss_causes"].get(Cause.DEADLINE, 0), summary["delivered"]
    settled += summary["lost"]
    if 2 * expired > summary["lost"] and expired > 0.05 * settled:
        effect = f"{expired / settled:.0%} of the deliveries miss the deadline, mostly by"
    elif (summary["latency_p50_ms"] or 0) > period_ms:
        effect = "Latency is mostly"
    else:
        return None
    return (
        f"{effect} waiting between frames: one of {duration_ms:g} ms comes every {period_ms:g} ms, "
        "and latency counts only what was delivered."
        + either("lower frame.period_ms", 'set frame.when = "on-demand"')
    )


def crowded_slots(run: Run) -> str | None:
    scenario, causes = run.info["scenario"], run.summary["outage_causes"]
    crowded = causes.get(Cause.CROWDED_OUT, 0) + causes.get(Cause.INTERFERENCE, 0)
    if scenario["scheduler"]["algorithm"] != "robust" or 2 * crowded <= sum(causes.values()):
        return None
    if run.summary["connectivity"] > 0.9:
        return None
    return (
        f"Most outages are of links that share a slot: {run.summary['mean_network_nodes']:.0f} "
        f"nodes have {run.summary['mean_slots']:.3g} slots."
        + either(smaller_packets(scenario), nearer_receivers(scenario))
    )


def broadcast_losses(run: Run) -> str | None:
    summary = run.summary
    if "transmissions" not in run.tables or (summary["all_reached"] or 0) > 0.98:
        return None
    causes = Counter[Any]()
    for part in Parts(run.path, "deliveries", ["status", "cause", "lost_tx"]):
        causes.update(part["cause"][is_missed(part)].value_counts().to_dict())
    reasons = reasons_for_missing(run)
    for cause, count in causes.most_common(1):
        if cause in reasons and 2 * count > causes.total() and not too_many_packets(run):
            return f"Of {causes.total()} losses, {count} are {cause}: {reasons[cause]}"
    return None


def unfinished_trips(run: Run) -> str | None:
    summary = run.summary
    if not (summary["trips"] and summary["trips_unfinished"]):
        return None
    outcomes = summary["trip_outcomes"] or {"on_road": summary["trips_unfinished"]}
    last = run.table("nodes", ["speed_mps"], frame=summary["frames"] - 1)
    is_cut_short = "on_road" in outcomes and last["speed_mps"].any()
    others = (
        f"{n} {outcome.replace('_', ' ')}"
        for outcome, n in outcomes.items()
        if outcome != "arrived"
    )
    return (
        f"The mean trip time counts the {summary['trips']} that arrived, and leaves out "
        f"{', '.join(others)}."
        + either("let the run go on until all arrive" if is_cut_short else None)
    )


def overloaded_channel(run: Run) -> str | None:
    summary = run.summary
    if not (dropped := (summary["beacons_dropped"] or 0) + (summary["packets_dropped"] or 0)):
        return None
    return (
        f"The channel is overloaded: it is busy {summary['busy_ratio']:.0%} of the time, and "
        f"{dropped} frames were dropped from queues."
        + either(*lighter_load(run), higher_rate(run.info["scenario"]))
    )


def unlike_codes(runs: Iterable[Run]) -> str | None:
    """Of a comparison as a whole."""
    codes = {
        ("stations" in run.tables, run.info["scenario"]["radio"].get("coding") == "shannon")
        for run in runs
    }
    if not {(False, True), (True, False)} <= codes:
        return None
    return (
        "This flatters the scheduled side: it has the Shannon threshold, where csma has a real "
        'code. radio.coding = "802.11p" gives both the same.'
    )


def free_control(runs: Collection[Run]) -> str | None:
    """Of a comparison as a whole."""
    unpaid_ms = [
        airtime_ms
        for run in runs
        if (airtime_ms := run.summary["control_airtime_per_packet_ms"])
        and run.info["scenario"]["csi"]["cost"] == "free"
    ]
    if not unpaid_ms or not any("stations" in run.tables for run in runs):
        return None
    return (
        f"The scheduled side gets its control for nothing: {min(unpaid_ms):.3g} ms of airtime "
        f'a packet or more. csi.cost = "airtime" charges it, and csi.feedback makes it less.'
    )


def slow_control(run: Run) -> str | None:
    summary = run.summary
    if not summary["control_airtime_ms"] or run.info["scenario"]["csi"]["cost"] == "free":
        return None
    advice = either(*less_control(run.info["scenario"]))
    if summary["control_overruns"]:
        return (
            f"Control does not fit its period in {summary['control_overruns']} frames, so "
            f"reports are {summary['mean_csi_age_ms']:.3g} ms old on average.{advice}"
        )
    if is_on_demand(run.info) and summary["control_airtime_ms"] > data_ms(run.info):
        return (
            f"A packet waits mostly for control, which takes {summary['control_airtime_ms']:.3g} "
            f"ms before a frame of {data_ms(run.info):g} ms.{advice}"
        )
    if data_ms(run.info) < (duration_ms := run.info["scenario"]["frame"]["duration_ms"]):
        return (
            f"Control leaves {data_ms(run.info):.3g} of a frame's {duration_ms:g} ms for data, "
            f"which raises the threshold.{advice}"
        )
    return None


RULES: tuple[Callable[[Run], str | None], ...] = (
    no_network,
    nobody_in_range,
    small_network,
    weak_links,
    papers_scheduler,
    crowded_slots,
    broadcast_losses,
    overloaded_channel,
    slow_control,
    too_many_packets,
    growing_backlog,
    waiting_between_frames,
    unfinished_trips,
)


def _outages(run: Run) -> pd.DataFrame:
    counted = run.frames.loc[run.frames["connected"].notna(), ["frame", "threshold_db"]]
    levels = ["planned_sinr_db", "sinr_db", "snr_db", "best_snr_db"]
    return run.table("links", ["frame", "cause", "distance_m", *levels], outage=True).merge(counted)
