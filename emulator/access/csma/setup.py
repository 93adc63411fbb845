"""Contention as a scenario asks for it."""

import math
from typing import TYPE_CHECKING

from emulator.access.broadcast.setup import BroadcastSetup
from emulator.access.csma.medium import Phy, compile_medium, frame_format
from emulator.building.coding import error_model
from emulator.building.setup import Site
from emulator.building.unused_keys import warn_if_typed
from emulator.channel.broadcast import BroadcastChannel
from emulator.common.errors import InputError, warn
from emulator.common.limits import MOST_FRAME_BYTES, MOST_MESSAGE_BYTES
from emulator.common.units import NS_PER_S
from emulator.scenario.schema import Scenario

if TYPE_CHECKING:
    from emulator.engine.seam import Access, Simulation


class CsmaSetup(BroadcastSetup):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        scenario, rate_mbps = site.scenario, site.scenario.radio.rate_mbps
        if rate_mbps == "auto":
            raise InputError(
                f'{scenario.name}: radio.rate_mbps = "auto" is not for csma. Give a rate.'
            )
        if scenario.load:
            _check_size(scenario)
        self.phy = Phy(error_model(scenario), rate_mbps, self.busy_level)

    def start(self, simulation: "Simulation") -> "Access":
        from emulator.access.csma.access import CsmaAccess

        return CsmaAccess(simulation, self)

    def warm_up(self) -> None:
        first = self.site.first
        channel = BroadcastChannel(0, self.site.channel, self.cutoff)
        channel.send(self.site.source, first.time_ns, first.nodes)
        compile_medium()

    def warn_about_input(self) -> None:
        super().warn_about_input()
        is_off = self.scenario.access.dcc == "off"
        warn_if_typed(
            self.scenario, "access.dcc_start", is_off, "has no effect without access.dcc."
        )

    def facts(self) -> dict[str, str]:
        frame, beacons = frame_format(self.phy, self.scenario.message_bytes), self.scenario.beacons
        facts = {
            "airtime": f"{frame.airtime_ns / 1e6:g} ms at {self.phy.rate_mbps:g} Mbit/s; half get "
            f"through at {10 * math.log10(frame.needed_sinr):.1f} dB"
        }
        airtime_s = frame_format(self.phy, beacons.bytes).airtime_ns / NS_PER_S
        if beacons.rule == "cam":
            facts["beacons"] = f"CAMs of {beacons.bytes} bytes: {airtime_s * 1e3:g} ms each"
        elif rate_hz := beacons.rate_hz:
            share = f"{rate_hz * airtime_s:.2%} of the time, each"
            facts["beacons"] = f"{beacons.bytes} bytes at {rate_hz:g} Hz: {share}"
        return facts


def _check_size(scenario: Scenario) -> None:
    """The scheduled size is let pass where it can be, so that any scenario can be compared."""
    size, typed = scenario.message_bytes, scenario.stream.message_bytes
    if size <= MOST_FRAME_BYTES:
        return
    what = f"stream.message_bytes = {size}" if typed else f"the scheduled packet of {size} bytes"
    found = f"{what} is more than the limit of {MOST_FRAME_BYTES} bytes for an 802.11 frame."
    if typed or size > MOST_MESSAGE_BYTES:
        raise InputError(f"{scenario.name}: {found} Give stream.message_bytes a smaller size.")
    warn(f"{found} It is sent as one all the same; stream.message_bytes sets a real size.")
