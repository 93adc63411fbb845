"""How a planned run is described, and what its frames and its control can be blamed for."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from emulator.storage.tables import Cause
from emulator.views.advice import either, fewer_packets
from emulator.views.view import Rule, View

_POSITIONS = 'report less with csi.feedback = "positions"'


def too_many_packets(view: "PlannedView") -> str | None:
    """For frames that each start one packet, or serve one sender."""
    summary, frame = view.summary, view.keys["frame"]
    if not summary["messages"] or not summary["frames"]:
        return None
    causes = summary["loss_causes"]
    unserved = (
        summary["in_flight"] + causes.get(Cause.DEADLINE, 0) + causes.get(Cause.QUEUE_FULL, 0)
    )
    packets = len(view.run.table("events", ["packet"], kind="packet_created"))
    takes_turns = view.senders_take_turns and len(summary["messages_by_origin"]) > 1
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
    if not view.accounts.is_on_demand and frame["period_ms"] > frame["duration_ms"]:
        more_frames = 'set frame.when = "on-demand"'
    return (
        f"{rule}. On the whole road, {packets} packets came in {summary['frames']} frames, so "
        f"{unserved / summary['offered']:.0%} of the deliveries were dropped or still wait."
        + either(
            *fewer_packets(view.run), more_frames, "let all contend, with another access.method"
        )
    )


def growing_backlog(view: "PlannedView") -> str | None:
    scenario, summary = view.keys, view.summary
    if summary["frames"] < 20 or not (summary["offered"] and summary["frames_counted"]):
        return None
    if too_many_packets(view):
        return None
    times_s = view.run.frames["time_s"].to_numpy()
    waiting, hops = np.zeros(len(times_s)), 0.0
    for part in view.accounts.parts("deliveries", "status", "created_s", "received_s", "hops"):
        hops += part["hops"].sum() / summary["offered"]
        part = part[part["status"] != "lost"]
        for column, sign in (("created_s", 1), ("received_s", -1)):
            waiting += sign * np.sort(part[column].dropna()).searchsorted(times_s, side="right")
    receivers = (view.run.frames["links"] + view.run.frames["unreached"]).clip(lower=1).to_numpy()
    _, early, _, late = (quarter.mean() for quarter in np.array_split(waiting / receivers, 4))
    # With no queue, a packet takes at most a frame for each hop.
    load = scenario["stream"]["load"]
    if late < max(1.3 * early, early + 2, load * (hops + 1)):
        return None
    return (
        f"The backlog grows, from {early:.0f} packets for each receiver in the run's second "
        f"quarter to {late:.0f} in its last, so latency depends on the run's length. "
        f"{view.stream_limit}." + either(*fewer_packets(view.run))
    )


def waiting_between_frames(view: "PlannedView") -> str | None:
    summary, frame = view.summary, view.keys["frame"]
    period_ms, duration_ms = frame["period_ms"], frame["duration_ms"]
    if period_ms <= 2 * duration_ms or view.accounts.is_on_demand or not summary["frames_counted"]:
        return None
    if too_many_packets(view):
        return None
    expired, settled = summary["loss_causes"].get(Cause.DEADLINE, 0), summary["delivered"]
    settled += summary["lost"]
    if 2 * expired > summary["lost"] and expired > 0.05 * settled:
        effect = f"{expired / settled:.0%} of the deliveries miss the deadline, by being out of "
        effect += "a frame's reach or by"
    elif (summary["latency_p50_ms"] or 0) > period_ms:
        effect = "Latency is mostly"
    else:
        return None
    return (
        f"{effect} waiting between frames: one of {duration_ms:g} ms comes every {period_ms:g} ms, "
        "and latency counts only what was delivered."
        + either("lower frame.period_ms", 'set frame.when = "on-demand"')
    )


def slow_control(view: View) -> str | None:
    summary = view.summary
    if not summary["control_airtime_ms"] or view.keys["csi"]["cost"] == "free":
        return None
    less = None if view.keys["csi"]["feedback"] == "positions" else _POSITIONS
    advice = either(less, "report less often with csi.period_ms")
    if summary["control_overruns"]:
        return (
            f"Control does not fit its period in {summary['control_overruns']} frames, so "
            f"reports are {summary['mean_csi_age_ms']:.3g} ms old on average.{advice}"
        )
    if view.accounts.is_on_demand and summary["control_airtime_ms"] > view.accounts.data_ms:
        return (
            f"A packet waits mostly for control, which takes {summary['control_airtime_ms']:.3g} "
            f"ms before a frame of {view.accounts.data_ms:g} ms.{advice}"
        )
    if view.accounts.data_ms < (duration_ms := view.keys["frame"]["duration_ms"]):
        return (
            f"Control leaves {view.accounts.data_ms:.3g} of a frame's {duration_ms:g} ms for data, "
            f"which raises the threshold.{advice}"
        )
    return None


def unlike_codes(views: Sequence[View]) -> str | None:
    codes = {(_has_control(view), view.keys["radio"].get("coding") == "shannon") for view in views}
    if not {(True, True), (False, False)} <= codes:
        return None
    return (
        "This flatters the scheduled side: it has the Shannon threshold, where the other has a "
        'real code. radio.coding = "802.11p" gives both the same.'
    )


def free_control(views: Sequence[View]) -> str | None:
    unpaid = [
        view.summary
        for view in views
        if view.summary["control_airtime_ms"] and view.keys["csi"]["cost"] == "free"
    ]
    if not unpaid or all(map(_has_control, views)):
        return None
    key, each = "control_airtime_per_packet_ms", "packet"
    if not all(summary[key] for summary in unpaid):
        key, each = "control_airtime_ms", "frame"
    is_all = len(unpaid) == sum(map(_has_control, views))
    return (
        f"{'The scheduled side' if is_all else 'A scheduled run with csi.cost free'} gets its "
        f"control for nothing: {min(summary[key] for summary in unpaid):.3g} ms of airtime per "
        f'{each} or more. csi.cost = "airtime" charges it, and csi.feedback makes it less.'
    )


def _has_control(view: View) -> bool:
    return "control" in view.method.tables


class PlannedView(View):
    rules: Sequence[Rule] = (
        slow_control,
        too_many_packets,
        growing_backlog,
        waiting_between_frames,
    )
    fairness_rules = (unlike_codes, free_control)
    glossary: ClassVar = {
        "ocsi": "outdated CSI: slots, beams and powers are planned from stale reports",
        "lpcsi": "local perfect CSI: the same slots, with beams retuned on the true channels",
        "gpcsi": "global perfect CSI: all is planned on the true channels",
    }
    stream_limit = "One packet starts in a frame"
    senders_take_turns = (
        False  # whether a packet takes several frames, which the next sender waits for
    )

    def settings(self) -> list[str]:
        stream, csi, slots = self.keys["stream"], self.keys["csi"], self.keys["frame"]["slots"]
        algorithm = self.keys["scheduler"]["algorithm"].rpartition(":")[2]
        found = [f"{algorithm} scheduler", *self.packet_settings()]
        if algorithm == "tdma":
            found.insert(0, "a slot for each link")
        else:
            found.insert(0, "slots as needed" if slots == "auto" else f"{slots} slots")
        if found[-1] == "code shannon" and not stream.get("message_bytes"):
            found[-1] = f"{stream['rate_bps_hz']:g} bit/s/Hz"
        if self.accounts.is_on_demand:
            found.append("frames on demand")
        if csi.get("feedback", "matrices") != "matrices":
            found.append(f"reports of {csi['feedback']}")
        if csi.get("cost") == "airtime":
            found.append("control takes airtime")
        return found
