"""How a run with planned slots for all is described, and what held it back."""

from collections.abc import Sequence

from emulator.access.control.view import PlannedView
from emulator.access.slotted.view import SlottedView
from emulator.storage.tables import Cause
from emulator.views.advice import either
from emulator.views.view import View
from emulator.views.why import main_loss

SLOW_ROUND_MS = 2000.0


def overload(view: "NeighboursView") -> str | None:
    summary = view.summary
    dropped, met = summary["beacons_dropped"] + summary["packets_dropped"], summary["demand_met"]
    counted = f"{dropped} frames were dropped from queues, and count as missed."
    if view.is_full and met is not None and met < (0.999 if dropped else 0.9):
        return (
            f"The cycle is overloaded: the nodes hold {met:.0%} of the slots that they want. "
            + counted
            + either(*view.lighter_load(), view.shorter_frames())
        )
    if dropped and ":" in view.keys["neighbours"]["planner"]:
        return f"The planner gives the nodes {met or 0:.0%} of the slots that they want. {counted}"
    if dropped:
        return f"While nodes waited for more slots, {counted}" + either(*view.quicker_rounds())
    return None


def missed_beacons(view: "NeighboursView") -> str | None:
    summary = view.summary
    if summary["beacon_prr"] is None or summary["beacon_prr"] > 0.98:
        return None
    cause = next(iter(summary["beacon_miss_causes"]))
    if cause == Cause.QUEUE_FULL:
        return None
    start = f"The commonest cause of a missed beacon is {cause}:"
    if cause == Cause.TOO_WEAK:
        return (
            f"{start} with the air to itself, a sender has a PRR of "
            f"{summary['beacon_prr_ceiling']:.3f}."
            + either(*view.stronger_signals(), "lower beacons.range_m")
        )
    slots = f"{summary['senders_per_slot']:.3g} nodes to each of {summary['slots_per_cycle']} slots"
    return f"{start} {view.why_missed()[cause]} The cycle has {slots}."


def unlike_rates(views: Sequence[View]) -> str | None:
    rates = [v.keys["radio"]["rate_mbps"] for v in views if "radio.rate_mbps" in v.method.reads]
    if len(rates) < len(views) or len(set(rates)) < 2:
        return None
    listed = ", ".join(f"{rate:g}" for rate in rates)
    return f"The rates differ, and so do the ceilings: {listed} Mbit/s, in the order of the runs."


def slow_rounds(view: "NeighboursView") -> str | None:
    age_ms = view.summary["mean_csi_age_ms"] or 0
    if age_ms < SLOW_ROUND_MS:
        return None
    return (
        f"The plan rests on reports that are {age_ms / 1e3:.1f} s old on average, and "
        f"{view.summary['mean_newcomers']:.3g} nodes at a time have no order."
        + either(*view.quicker_rounds())
    )


def waiting_for_slots(view: "NeighboursView") -> str | None:
    summary, period_ms = view.summary, view.keys["frame"]["period_ms"]
    if (summary["latency_p50_ms"] or 0) < period_ms / 4 or overload(view):
        return None
    return (
        f"Latency is mostly waiting: at each hop a packet waits for its sender's slot in a cycle "
        f"of {period_ms:g} ms." + either("lower frame.period_ms")
    )


class NeighboursView(SlottedView):
    rules = (overload, missed_beacons, main_loss, slow_rounds, waiting_for_slots)
    fairness_rules = (*PlannedView.fairness_rules, unlike_rates)
    glossary = PlannedView.glossary

    def settings(self) -> list[str]:
        keys, csi = self.keys["neighbours"], self.keys["csi"]
        found = [f"slots planned by {keys['planner'].rpartition(':')[2]}"]
        found.append(f"{self.keys['radio']['rate_mbps']:g} Mbit/s")
        if keys["subchannels"] > 1:
            found.append(f"{keys['subchannels']} subchannels")
        found += [*self.packet_settings(), *self.beacon_settings()]
        return [*found, *(["control takes airtime"] if csi["cost"] == "airtime" else [])]

    def why_missed(self) -> dict[Cause, str]:
        keys = self.keys["neighbours"]
        remedies = [*self.lighter_load(), self.shorter_frames()] if self.is_full else []
        if keys["planner"] != "sinr":
            remedies.insert(0, 'try neighbours.planner = "sinr"')
        fewer = "lower neighbours.subchannels" if keys["subchannels"] > 1 else None
        strong = "a copy was strong enough, but"
        return {
            Cause.COLLISION: f"{strong} others sent in its slot."
            + either(*remedies, "raise radio.antennas"),
            Cause.WAS_SENDING: f"{strong} the node was itself sending in that slot."
            + either(fewer, *remedies),
            Cause.WAS_LOCKED: f"{strong} the node took the slot's strongest sender."
            + either('set neighbours.decodes = "all"'),
            **super().why_missed(),
        }

    @property
    def is_full(self) -> bool:
        """Whether there is about a sender for each subchannel of each slot, or more."""
        senders = self.summary["senders_per_slot"] or 0
        return bool(senders >= 0.95 * self.keys["neighbours"]["subchannels"])

    def quicker_rounds(self) -> list[str]:
        csi, remedies = self.keys["csi"], []
        if csi["cost"] == "airtime":
            remedies.append("raise neighbours.control_ms")
            if csi["feedback"] != "positions":
                remedies.append('report less with csi.feedback = "positions"')
        if csi["period_ms"] or not remedies:
            remedies.append("lower csi.period_ms")
        return remedies
