"""Framed slotted ALOHA: a whole access method, from outside the package.

A packet is sent once, in one of the next `aloha.slots` slots, and is not passed on.
"""

from collections import defaultdict
from typing import Annotated

import numpy as np
from pydantic import Field

from emulator.access.registry import Method
from emulator.building.setup import Setup
from emulator.common.streams import stream
from emulator.engine.clock import Phase
from emulator.engine.columns import CAUSE_NUMBERS
from emulator.engine.frameless import FramelessAccess
from emulator.engine.packets import Loss
from emulator.measures import samples
from emulator.measures.accounts import Accounts
from emulator.measures.measure import family, share
from emulator.phy.belief import Transmission
from emulator.phy.multicast import listeners_sinrs
from emulator.scenario.section import Section
from emulator.storage.tables import Cause
from emulator.views.view import View
from emulator.views.why import main_loss

SLOT_NS, THRESHOLD = 1_000_000, 10.0


class Keys(Section):
    slots: Annotated[int, Field(ge=1)] = 8


METHOD = Method(
    name="aloha",
    chosen_by={"access.method": ["aloha"]},
    setup=f"{__name__}:AlohaSetup",
    accounts=f"{__name__}:AlohaAccounts",
    view=f"{__name__}:AlohaView",
    sections={"aloha": Keys},
    reads=("aloha.",),
    compared={"aloha.slots": (2, 8)},
)


class AlohaSetup(Setup):
    def start(self, simulation):
        return Aloha(simulation, self.scenario)


class Aloha(FramelessAccess):
    def __init__(self, simulation, scenario):
        super().__init__(simulation)
        self.slots, self.antennas = scenario.aloha.slots, scenario.radio.antennas
        self.power_mw = 10 ** (scenario.radio.max_power_dbm / 10)
        self.random, self.booked = stream(simulation.seed, "aloha"), defaultdict(list)

    def offer(self, packet):
        clock = self.simulation.clock
        slot = clock.now_ns // SLOT_NS + 1 + int(self.random.integers(self.slots))
        if slot not in self.booked:
            clock.process(self.play(slot))
        self.booked[slot].append(packet)

    def play(self, slot):
        run = self.simulation
        yield run.clock.at(slot * SLOT_NS, Phase.TRANSMIT)
        now, frame = run.snapshot(), run.frame
        packets = [packet for packet in self.booked.pop(slot) if packet.origin in now.nodes]
        senders = np.array([packet.origin for packet in packets], int)
        listeners = np.setdiff1d(now.nodes, senders)
        numbers = [self.log.transmission(frame, p.origin, p, 1e-3, self.power_mw) for p in packets]
        sinr, snr = self.levels(now, senders, listeners)

        yield run.clock.at((slot + 1) * SLOT_NS, Phase.RECEIVE)
        for row, packet in enumerate(packets):
            causes = dict.fromkeys(senders.tolist(), Cause.WAS_SENDING)
            for column, node in enumerate(listeners.tolist()):
                failure = Cause.COLLISION if snr[row, column] >= THRESHOLD else Cause.TOO_WEAK
                causes[node] = None if sinr[row, column] >= THRESHOLD else failure
            codes = np.array([CAUSE_NUMBERS[causes[node]] for node in listeners], float)
            own = np.full(len(listeners), numbers[row])
            self.log.receptions(frame, own, listeners, sinr[row], codes)
            for node in sorted(packet.waiting):
                if cause := causes.get(node, Cause.NODE_LEFT):
                    run.ledger.gave_up(packet, [node], Loss(frame, cause, packet.origin, node))
                else:
                    run.journal.event(frame, "receive", node, packet.origin, packet.number)
                    run.ledger.received(node, packet, hops=1)

    def levels(self, now, senders, listeners):
        """Each sender uses its first antenna, at full power."""
        tx, rx = np.meshgrid(senders, listeners, indexing="ij")
        if not tx.size:
            return np.zeros((2, *tx.shape))
        channel = now.matrices(tx.ravel(), rx.ravel()).reshape(*tx.shape, *[self.antennas] * 2)
        beams = np.eye(self.antennas, dtype=complex)[np.zeros(len(senders), int)]
        return listeners_sinrs(channel, Transmission(beams, np.ones(len(senders))))


@family(share("lone_share", "sent alone", better="higher", rank=25, per="frame"))
def lone_senders(run):
    """The share of transmissions that had their slot to themselves."""
    sent = run.whole("transmissions", "frame", "time_s")
    alone = (~sent["time_s"].duplicated(keep=False)).groupby(sent["frame"])
    return {"lone_share": samples.of_trials(alone.sum(), alone.size(), 1.0)}


class AlohaAccounts(Accounts):
    families = (lone_senders,)


class AlohaView(View):
    rules = (main_loss,)

    def why_missed(self):
        advice = "two nodes drew one slot. Raise aloha.slots."
        return {Cause.COLLISION: advice, Cause.WAS_SENDING: advice}
