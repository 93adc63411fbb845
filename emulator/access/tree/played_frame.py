"""What became of a frame's links, filled in slot by slot."""

import numpy as np

from emulator.access.tree.orders import Orders
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Bools, Complex, Ints
from emulator.phy.power_control import SlotResult
from emulator.storage.tables import Cause


class PlayedFrame:
    """Arrays are (L,), in link-budget units, and NaN where a link has no such value."""

    def __init__(self, orders: Orders, opening: Snapshot, unreached: dict[int, Cause]) -> None:
        self.orders = orders
        self.opening = opening  # the nodes that are there as the frame starts
        self.unreached = unreached  # those of them that should be in the tree and are not
        self.tx, self.rx = orders.tree.tx, orders.tree.rx
        there = set(opening.nodes.tolist())
        links = orders.tree.links
        self.ends_present: Bools = np.array([tx in there and rx in there for tx, rx in links], bool)

        count = len(links)
        self.cause: list[Cause | None] = [None] * count
        self.packet: list[int | None] = [None] * count
        self.beam = orders.plan.beam.copy()
        self.power, self.cutoff_power = np.zeros(count), np.zeros(count)
        self.sinr, self.snr, self.best_snr = np.full((3, count), np.nan)
        self.loudest = np.zeros(count, dtype=np.int64)
        self.channels: list[tuple[Ints, Complex]] = []  # for each slot, its links and their H

    def add_slot(self, links: Ints, channel: Complex, beam: Complex, result: SlotResult) -> None:
        self.channels.append((links, channel))
        self.beam[links] = beam
        self.power[links], self.cutoff_power[links] = result.power, result.cutoff_power
        self.sinr[links], self.snr[links] = result.sinr, result.snr
        self.loudest[links] = links[result.loudest]
