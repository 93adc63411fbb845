"""How a run with relays is described, and why its packets were lost."""

from typing import Any

import pandas as pd

from emulator.access.control.view import PlannedView, too_many_packets
from emulator.storage.tables import Cause
from emulator.views.advice import either, nearer_receivers
from emulator.views.why import main_loss


def loss_on_the_air(view: "RelayView") -> str | None:
    return None if too_many_packets(view) else main_loss(view)


class RelayView(PlannedView):
    rules = (loss_on_the_air, *PlannedView.rules)

    def verdict(self, frame: "pd.Series[Any]") -> str:
        if pd.isna(frame["connected"]):
            state = "no new packet"
        elif frame["connected"]:
            state = "connected"
        else:
            state = f"NOT connected: {frame['outages']} of {frame['links']} lack the new packet"
        if not frame["slots"]:
            return state
        return f"{frame['slots']} slots, threshold {frame['threshold_db']:.1f} dB; {state}"

    def about_transmissions(self, sent: pd.DataFrame) -> dict[str, list[str]]:
        return {"slot": list(map(str, sent["slot"])), **super().about_transmissions(sent)}

    def why_missed(self) -> dict[Cause, str]:
        auto = None if self.keys["frame"]["slots"] == "auto" else 'set frame.slots = "auto"'
        stronger = either(auto, "raise radio.max_power_dbm", nearer_receivers(self.keys))
        retry = either("raise stream.retries")
        return {
            Cause.TOO_WEAK: f"no plan could reach it.{stronger}",
            Cause.FADING: f"its channels were worse than the plan allowed for.{retry}",
            Cause.INTERFERENCE: f"the slot's other senders drowned a copy.{retry}",
            Cause.BIT_ERRORS: f"a copy reached the threshold, and still had errors.{retry}",
            Cause.NEVER_FORWARDED: f"a planned relay did not get it, and stayed silent.{retry}",
            Cause.NO_REPORT: "the controller had no report of it, or of any node that held it.",
            **super().why_missed(),
        }
