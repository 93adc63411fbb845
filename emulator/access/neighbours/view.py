"""How a run with planned slots for all is described, and what held it back."""

from collections.abc import Sequence

from emulator.access.control.view import PlannedView
from emulator.access.slotted.view import SlottedView, missed_beacons, unlike_radios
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


def unlike_rates(views: Sequence[View]) -> str | None:
    rates = [view.rate_mbps for view in views if view.rate_mbps]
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
    fairness_rules = (*PlannedView.fairness_rules, unlike_rates, unlike_radios)
    glossary = PlannedView.glossary

    def settings(self) -> list[str]:
        keys, csi = self.keys["neighbours"], self.keys["csi"]
        found = [f"slots planned by {keys['planner'].rpartition(':')[2]}"]
        found += [*(["sidelink mode 1"] if self.is_on_grid else []), *self.radio_settings()]
        if keys["subchannels"] > 1 and not self.is_on_grid:
            found.append(f"{keys['subchannels']} subchannels")
        found += [*self.packet_settings(), *self.beacon_settings()]
        return [*found, *(["control takes airtime"] if csi["cost"] == "airtime" else [])]

    def why_missed(self) -> dict[Cause, str]:
        keys = self.keys["neighbours"]
        remedies = [*self.lighter_load(), self.shorter_frames()] if self.is_full else []
        if keys["planner"] != "sinr":
            remedies.insert(0, 'try neighbours.planner = "sinr"')
        fewer = (
            "lower neighbours.subchannels"
            if keys["subchannels"] > 1 and not self.is_on_grid
            else None
        )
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

    def crowding(self) -> str:
        senders, slots = self.summary["senders_per_slot"], self.summary["slots_per_cycle"]
        return f"The cycle has {senders:.3g} nodes to each of {slots} slots."

    @property
    def is_full(self) -> bool:
        """Whether there is about a sender for each subchannel of each slot, or more."""
        senders = self.summary["senders_per_slot"] or 0
        if not self.is_on_grid:
            return bool(senders >= 0.95 * self.keys["neighbours"]["subchannels"])
        sent = self.run.table("transmissions", ["subchannel"], frame=self.summary["frames"] - 1)
        return bool(senders >= 0.95 * max(1, sent["subchannel"].nunique()))

    def quicker_rounds(self) -> list[str]:
        csi, remedies = self.keys["csi"], []
        if csi["cost"] == "airtime":
            remedies.append("raise neighbours.control_ms")
            if csi["feedback"] != "positions":
                remedies.append('report less with csi.feedback = "positions"')
        if csi["period_ms"] or not remedies:
            remedies.append("lower csi.period_ms")
        return remedies
