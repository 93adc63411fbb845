"""How a run in mode 2 is described, and what held it back."""

from collections.abc import Mapping
from typing import ClassVar

from emulator.access.slotted.view import SlottedView, missed_beacons, unlike_radios
from emulator.storage.tables import Cause
from emulator.views.advice import either
from emulator.views.why import main_loss

SETTLING_S = 2.0  # by then every node has selected again, unless it keeps its resource


def unsettled(view: "SidelinkView") -> str | None:
    keys = view.keys["sidelink"]
    settled_s = SETTLING_S / max(0.01, 1 - keys["keep_probability"])
    is_sensing = keys["selection"] != "random" and view.summary["beacons_due"]
    if not is_sensing or view.keys["measures"]["warm_up_s"] >= settled_s:
        return None
    return (
        "Nodes have sensed nothing as the run starts, so their first resources collide more. "
        f"To leave that out, set measures.warm_up_s = {settled_s:.3g}."
    )


def broken_reservations(view: "SidelinkView") -> str | None:
    reasons, beacons = view.summary["selection_reasons"] or {}, view.keys["beacons"]
    if 4 * reasons.get("late", 0) <= sum(reasons.values()):
        return None
    has_jitter = beacons["rule"] == "periodic" and beacons["rate_hz"] and beacons["jitter_ms"]
    return (
        f"{reasons['late']} of {sum(reasons.values())} selections were for a packet that its "
        "reservation would have made late."
        + either("set beacons.jitter_ms = 0" if has_jitter else None, "raise sidelink.t2_ms")
    )


def dropped_packets(view: "SidelinkView") -> str | None:
    if not (dropped := view.summary["beacons_dropped"] + view.summary["packets_dropped"]):
        return None
    return (
        f"{dropped} packets found every slot of their selection window taken by their own node's "
        "other packets, and count as missed." + either(*view.lighter_load(), "raise sidelink.t2_ms")
    )


def waiting_for_resources(view: "SidelinkView") -> str | None:
    t2_ms = view.keys["sidelink"]["t2_ms"]
    if t2_ms < 20 or (view.summary["latency_p50_ms"] or 0) < t2_ms / 4:
        return None
    return (
        f"Latency is mostly waiting: at each hop a packet takes a slot anywhere in the next "
        f"{t2_ms:g} ms." + either("lower sidelink.t2_ms")
    )


class SidelinkView(SlottedView):
    rules = (
        *(dropped_packets, missed_beacons, main_loss),
        *(waiting_for_resources, broken_reservations, unsettled),
    )
    fairness_rules = (unlike_radios,)
    glossary: ClassVar[Mapping[str, str]] = {
        "nr": "NR mode 2, which avoids what it has heard reserved",
        "lte": "LTE mode 4, which also prefers the quietest resources",
    }
    is_on_grid = True

    def settings(self) -> list[str]:
        keys = self.keys["sidelink"]
        found = [f"sidelink with {keys['selection'].rpartition(':')[2]} selection"]
        found += self.radio_settings()
        if keys["copies"] > 1:
            found.append(f"{keys['copies']} copies")
        return [*found, *self.packet_settings(), *self.beacon_settings()]

    def why_missed(self) -> dict[Cause, str]:
        keys, strong = self.keys["sidelink"], "the signal was strong enough, but"
        sense = 'try sidelink.selection = "nr"' if keys["selection"] == "random" else None
        copies = "try sidelink.copies = 2" if keys["copies"] == 1 else None
        return {
            **super().why_missed(),
            Cause.COLLISION: f"{strong} others sent in its slot."
            + either(sense, *self.lighter_load(), "raise radio.antennas"),
            Cause.WAS_SENDING: f"{strong} the node was itself sending in that slot."
            + either(copies, "raise sidelink.subcarrier_khz"),
            Cause.WAS_LOCKED: f"{strong} the node took a stronger sender."
            + either('set sidelink.decodes = "all"'),
            Cause.QUEUE_FULL: "a node that would have sent it had no slot left in its selection "
            "window." + either(*self.lighter_load(), "raise sidelink.t2_ms"),
            Cause.DEADLINE: "its deadline left no slot for a further hop."
            + either("lower sidelink.t2_ms", "raise stream.deadline_ms"),
        }
