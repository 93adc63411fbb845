"""How a run under contention is described, and why its packets were lost."""

from typing import Any

import pandas as pd

from emulator.storage.tables import Cause
from emulator.views.advice import either, fewer_packets, nearer_receivers
from emulator.views.text import number
from emulator.views.view import View
from emulator.views.why import main_loss

_LOWEST_MBPS, _HIGHEST_MBPS = 3, 27


def overloaded_channel(view: "CsmaView") -> str | None:
    summary = view.summary
    if not (dropped := summary["beacons_dropped"] + summary["packets_dropped"]):
        return None
    faster = "raise radio.rate_mbps" if view.keys["radio"]["rate_mbps"] < _HIGHEST_MBPS else None
    return (
        f"The channel is overloaded: it is busy {summary['busy_ratio']:.0%} of the time, and "
        f"{dropped} frames were dropped from queues." + either(*view.lighter_load(), faster)
    )


class CsmaView(View):
    rules = (main_loss, overloaded_channel)

    def settings(self) -> list[str]:
        found = [f"csma at {self.keys['radio']['rate_mbps']:g} Mbit/s", *self.packet_settings()]
        if rate_hz := self.keys["beacons"]["rate_hz"]:
            found.append(f"beacons at {rate_hz:g} Hz")
        return found

    def verdict(self, frame: "pd.Series[Any]") -> str:
        stations = self.run.table("stations", ["busy_ratio"], frame=int(frame["frame"]))
        return f"busy ratio {number(stations['busy_ratio'].mean())}"

    def about_transmissions(self, sent: pd.DataFrame) -> dict[str, list[str]]:
        return {"queued ms": [f"{queued_s * 1e3:.3f}" for queued_s in sent["queued_s"]]}

    def why_missed(self) -> dict[Cause, str]:
        """The link is the node's best chance."""
        keys, lighter = self.keys, self.lighter_load()
        floods = keys["access"]["forwarding"] == "flooding"
        flooding = either(None if floods else 'set access.forwarding = "flooding"')
        calmer = either(self._apart_in_time(floods), *lighter)
        slower = "lower radio.rate_mbps" if keys["radio"]["rate_mbps"] > _LOWEST_MBPS else None
        stronger = either("raise radio.max_power_dbm", slower, nearer_receivers(keys))
        drowned = "a copy was strong enough, but"
        return {
            Cause.TOO_WEAK: f"no copy was strong enough.{stronger}",
            Cause.COLLISION: f"{drowned} other frames were on the air.{calmer}",
            Cause.WAS_SENDING: f"{drowned} the node was itself sending.{calmer}",
            Cause.WAS_LOCKED: f"{drowned} the node was receiving another.{calmer}",
            Cause.NEVER_FORWARDED: "no node in range sent it, as it kept the packet or never had "
            f"it.{flooding}",
            Cause.QUEUE_FULL: "a node that would have sent it dropped it from its queue."
            + either(*lighter),
            **super().why_missed(),
        }

    def lighter_load(self) -> list[str]:
        remedies = fewer_packets(self.run)
        return ["lower beacons.rate_hz", *remedies] if self.keys["beacons"]["rate_hz"] else remedies

    def _apart_in_time(self, floods: bool) -> str | None:
        """Flooding's jitter delays only the copies that are sent on."""
        if self.summary["messages"]:
            drowned = (Cause.COLLISION, Cause.WAS_SENDING, Cause.WAS_LOCKED)
            lost = self.run.table("deliveries", ["origin", "lost_tx"], cause=drowned)
            if 2 * lost["lost_tx"].eq(lost["origin"]).sum() > len(lost):
                times_s = self.run.table("messages", ["time_s"])["time_s"]
                are_together = times_s.duplicated(keep=False).mean() > 0.5
                return "send at different times, with node.random" if are_together else None
        return "raise access.jitter_ms" if floods else None
