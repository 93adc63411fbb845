"""The size and the airtime of control traffic. docs/model/control.md states the model."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Ints
from emulator.common.limits import MOST_FRAME_BYTES
from emulator.phy.coding import MAC_OVERHEAD_BYTES, SYMBOL_US, Nist, airtime_us, needed_sinr

HEARD_SNR = 0.1  # the least mean SNR at which a node can measure a neighbour's pilot
POSE_NUMBERS = 4  # x, y, speed and heading
SLOT_BITS = PACKET_BITS = 8
ROUTE_MARGIN = 4.0


class Routes(NamedTuple):
    """The way of control traffic among N nodes."""

    carried: (
        Ints  # (N - 1,): for each node but the source, its own report and those that it passes on
    )
    forwarders: int  # that send the orders on, with the source
    heard_pairs: int
    antennas: float  # of a node, on average

    @property
    def nodes(self) -> int:
        return len(self.carried) + 1


NO_ROUTES = Routes(np.empty(0, np.int64), 0, 0, 1)


class Round(NamedTuple):
    """One round of reports."""

    pilots: int
    bits: int
    pilots_ns: int
    reports_ns: int

    @property
    def airtime_ns(self) -> int:
        return self.pilots_ns + self.reports_ns


@dataclass(frozen=True)
class ControlFormat:
    feedback: str
    bits: int  # for each real number
    rate_mbps: float

    @property
    def hop_snr(self) -> float:
        """The mean SNR, over a receiver's antennas, of a link that control traffic may take."""
        return ROUTE_MARGIN * needed_sinr(Nist(), 0.1, self.rate_mbps, 300)

    def round(self, routes: Routes, matrices: int | None, packets: int) -> Round:
        """matrices: how many, if not of all pairs that are heard. packets: to be acknowledged."""
        nodes, antennas = routes.nodes, routes.antennas
        pilots = round(nodes * {"matrices": antennas, "gains": 1}.get(self.feedback, 0))
        bits = nodes * (_address_bits(nodes) + POSE_NUMBERS * self.bits + packets)
        if self.feedback != "positions":
            numbers = 1 + 2 * antennas**2 if self.feedback == "matrices" else 1
            named = routes.heard_pairs if matrices is None or numbers == 1 else matrices
            bits += round(named * (_address_bits(nodes) + numbers * self.bits))
        sizes, senders = np.unique(routes.carried, return_counts=True)
        each_ns = [self._airtime_ns(size * bits / nodes) for size in sizes.tolist()]
        pilots_ns = 1000 * SYMBOL_US * pilots
        return Round(pilots, bits, pilots_ns, int(senders @ np.array(each_ns, np.int64)))

    def orders(self, routes: Routes, entries: int, on_links: bool) -> tuple[int, int]:
        """Their bits and airtime. An entry has a beam and a power, and a receiver or a packet."""
        address = _address_bits(routes.nodes)
        numbers = 1 + 2 * routes.antennas if routes.antennas > 1 else 1
        entry = address + SLOT_BITS + numbers * self.bits + (address if on_links else PACKET_BITS)
        bits = SLOT_BITS + round(entries * entry) if entries else 0
        return bits, routes.forwarders * self._airtime_ns(bits)

    def _airtime_ns(self, bits: float) -> int:
        full, rest = divmod(math.ceil(bits / 8), MOST_FRAME_BYTES)
        full_us, rest_us = (
            airtime_us(size + MAC_OVERHEAD_BYTES, self.rate_mbps)
            for size in (MOST_FRAME_BYTES, rest)
        )
        return 1000 * (full * full_us + (rest_us if rest else 0))


def _address_bits(nodes: int) -> int:
    return max(1, (nodes - 1).bit_length())
