"""How a run with planned slots for all is described, and what held it back."""

from emulator.access.control.view import PlannedView
from emulator.access.slotted.view import SlottedView
from emulator.storage.tables import Cause
from emulator.views.advice import either
from emulator.views.why import main_loss

SLOW_ROUND_MS = 2000.0


def overload(view: "NeighboursView") -> str | None:
    summary = view.summary
    dropped, met = summary["beacons_dropped"] + summary["packets_dropped"], summary["demand_met"]
    if not dropped and (met or 1) > 0.9:
        return None
    if (met or 1) > 0.999:
        return (
            f"{dropped} frames were dropped from queues while their nodes waited for more slots. "
            "They count as missed." + either(*view.quicker_rounds())
        )
    return (
        f"The cycle is overloaded: the nodes hold {met:.0%} of the slots that they want, and "
        f"{dropped} frames were dropped from queues. They count as missed."
        + either(*view.lighter_load(), view.shorter_frames())
    )


def missed_beacons(view: "NeighboursView") -> str | None:
    prr, ceiling = view.summary["beacon_prr"], view.summary["beacon_prr_ceiling"]
    if prr is None or ceiling is None or prr > 0.98:
        return None
    if 2 * (1 - ceiling) > 1 - prr:
        return (
            f"Most missed beacons were too weak: with the air to itself, a sender has a PRR of "
            f"{ceiling:.3f}." + either(*view.stronger_signals(), "lower beacons.range_m")
        )
    if view.summary["beacons_dropped"]:
        return None
    return (
        f"The cycle is crowded: {view.summary['senders_per_slot']:.3g} nodes send in each of its "
        f"{view.summary['slots_per_cycle']} slots, and most missed beacons are lost to each other."
        + either(*view.lighter_load(), view.shorter_frames(), "raise radio.antennas")
    )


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
    fairness_rules = PlannedView.fairness_rules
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
        calmer = either(*self.lighter_load(), self.shorter_frames())
        strong = "a copy was strong enough, but"
        return {
            Cause.COLLISION: f"{strong} others sent in its slot.{calmer}",
            Cause.WAS_SENDING: f"{strong} the node was itself sending in that slot.{calmer}",
            Cause.WAS_LOCKED: f"{strong} the node took the slot's strongest sender."
            + either('set neighbours.decodes = "all"'),
            **super().why_missed(),
        }

    def quicker_rounds(self) -> list[str]:
        csi, remedies = self.keys["csi"], []
        if csi["cost"] == "airtime":
            remedies.append("raise neighbours.control_ms")
            if csi["feedback"] != "positions":
                remedies.append('report less with csi.feedback = "positions"')
        if csi["period_ms"] or not remedies:
            remedies.append("lower csi.period_ms")
        return remedies
