"""Why a packet was lost, where every node broadcasts from its own queue."""

from typing import Any

import pandas as pd

from emulator.storage.tables import Cause
from emulator.views.advice import either, fewer_beacons, fewer_packets, nearer_receivers
from emulator.views.text import number
from emulator.views.view import View

_LOWEST_MBPS, _HIGHEST_MBPS = 3, 27


class BroadcastView(View):
    colours_slots = False

    @property
    def floods(self) -> bool:
        return bool(self.keys["access"]["forwarding"] == "flooding")

    @property
    def rate_mbps(self) -> float | None:
        return float(self.keys["radio"]["rate_mbps"])

    def verdict(self, frame: "pd.Series[Any]") -> str:
        stations = self.run.table("stations", ["busy_ratio"], frame=int(frame["frame"]))
        return f"busy ratio {number(stations['busy_ratio'].mean())}"

    def about_transmissions(self, sent: pd.DataFrame) -> dict[str, list[str]]:
        return {"queued ms": [f"{queued_s * 1e3:.3f}" for queued_s in sent["queued_s"]]}

    def why_missed(self) -> dict[Cause, str]:
        """The link is the node's best chance."""
        flooding = either(None if self.floods else 'set access.forwarding = "flooding"')
        stronger = either(*self.stronger_signals(), nearer_receivers(self.keys))
        return {
            Cause.TOO_WEAK: f"no copy was strong enough.{stronger}",
            Cause.NEVER_FORWARDED: "no node in range sent it, as it kept the packet or never had "
            f"it.{flooding}",
            Cause.QUEUE_FULL: "a node that would have sent it dropped it from its queue."
            + either(*self.lighter_load()),
            **super().why_missed(),
        }

    def lighter_load(self) -> list[str]:
        return [*fewer_beacons(self.keys), *fewer_packets(self.run)]

    def stronger_signals(self) -> list[str]:
        can_slow = self.keys["radio"]["rate_mbps"] > _LOWEST_MBPS
        return ["raise radio.max_power_dbm", *(["lower radio.rate_mbps"] if can_slow else [])]

    def shorter_frames(self) -> str | None:
        return "raise radio.rate_mbps" if self.keys["radio"]["rate_mbps"] < _HIGHEST_MBPS else None
