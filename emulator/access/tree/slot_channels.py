"""The true channels among a frame's links, slot by slot."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from emulator.access.control.timetable import ControlTimetable
from emulator.access.tree.played_frame import PlayedFrame
from emulator.channel.truth import TrueChannel
from emulator.common.arrays import Complex, Ints, every_pair
from emulator.phy.belief import Belief, best_alone

PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True)
class SlotChannels:
    channel: TrueChannel
    timetable: ControlTimetable

    def of_slots(self, played: PlayedFrame, members: dict[int, Ints]) -> Iterator[Complex]:
        """Each slot's (K, K, M, M), with every transmitter in it. Small ones are made together."""
        small = sum(len(links) ** 2 for links in members.values()) <= PAIRS_AT_ONCE
        # A live SUMO may not yet have said where the nodes are in the later slots.
        small &= self.timetable.frame_end(played.orders.frame) <= self.channel.tracks.known_ns
        for slots in [list(members)] if small and members else [[slot] for slot in members]:
            counts = [len(members[slot]) for slot in slots]
            firsts = accumulate(counts, initial=0)
            pairs = [
                np.add(every_pair(count), first)
                for count, first in zip(counts, firsts, strict=False)
            ]
            links = np.concatenate([members[slot] for slot in slots])
            found = self._between(
                played, links, np.array(slots).repeat(counts), *np.concatenate(pairs, axis=1)
            )
            for count in counts:
                yield found[: count * count].reshape(count, count, *found.shape[1:])
                found = found[count * count :]

    def find_best_case(self, played: PlayedFrame) -> None:
        """For the ceiling: could a failed link have passed alone, at full power, in any slot?"""
        failed = [k for k, cause in enumerate(played.cause) if cause and played.ends_present[k]]
        if failed:
            slots = 1 if self.channel.fading.held_for_frame else played.orders.plan.slots
            each = np.arange(slots * len(failed))
            own = self._between(played, np.tile(failed, slots), each // len(failed), each, each)
            own = own.reshape(slots, len(failed), *own.shape[1:])
            played.best_snr[failed] = best_alone(Belief.exact(own))[1].max(axis=0)

    def _between(
        self, played: PlayedFrame, links: Ints, slot: Ints, senders: Ints, receivers: Ints
    ) -> Complex:
        """Between the links at these places in `links`, each of which is taken in its `slot`.

        A channel is sampled when its slot starts, and held until the slot ends.
        """
        frame, time_ns = played.orders.frame, np.full(len(links), played.opening.time_ns)
        if not self.channel.fading.held_for_frame:
            time_ns += slot * self.timetable.duration_ns // played.orders.plan.slots
        nodes = np.concatenate((played.tx[links], played.rx[links]))
        poses = self.channel.tracks.poses(nodes, np.concatenate((time_ns, time_ns)))
        return self.channel.between(frame, nodes, poses, senders, receivers + len(links))
