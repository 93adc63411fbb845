"""Relays as a scenario asks for them."""

from typing import TYPE_CHECKING

import numpy as np

from emulator.access.control.keys import MAX_SLOT_RATE_BPS_HZ
from emulator.access.control.setup import PlannedSetup
from emulator.access.relay.planning import check_size
from emulator.access.relay.scheduling.planner import compile_relay
from emulator.building.setup import Site
from emulator.phy.belief import Transmission
from emulator.phy.multicast import listeners_sinrs
from emulator.phy.slot_coding import CodedSlots

if TYPE_CHECKING:
    from emulator.engine.seam import Access, Simulation

SLOT_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32)  # what "auto" chooses from


class RelaySetup(PlannedSetup):
    on_links = False

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        check_size(site.members)
        self.slot_counts = self._slot_counts()

    def start(self, simulation: "Simulation") -> "Access":
        from emulator.access.relay.slots import start_relays

        return start_relays(simulation, self)

    def warm_up(self) -> None:
        super().warm_up()
        antennas = self.site.channel.fleet.most_antennas
        compile_relay(antennas)
        sent = Transmission(np.ones((2, antennas), complex), np.ones(2))
        listeners_sinrs(np.ones((2, 1, antennas, antennas), complex), sent)

    def _slot_counts(self) -> list[int]:
        slots, most = self.scenario.frame.slots, SLOT_COUNTS[-1]
        self.coding.threshold(1 if slots == "auto" else slots)  # refuses a packet that fits no rate
        if slots != "auto":
            return [slots]
        if isinstance(self.coding, CodedSlots):
            return [count for count in self.coding.fullest_slot_counts if count <= most] or [most]
        return [n for n in SLOT_COUNTS if n * self.scenario.rate_bps_hz <= MAX_SLOT_RATE_BPS_HZ]
