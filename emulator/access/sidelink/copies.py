"""Blind copies of one packet. A listener adds up their SINRs, and one draw decides."""

import numpy as np

from emulator.access.broadcast.frames import EndedFrame, Payload
from emulator.access.slotted.kernels import MISS, Records, are_decoded
from emulator.access.slotted.log import SlotLog
from emulator.access.slotted.medium import Decoding
from emulator.channel.footprint import Footprint
from emulator.common.arrays import Bools
from emulator.compiled.interference import NOBODY
from emulator.compiled.receptions import HEARD, NOTICED_SNR, Fate

_NEVER = -1
# What one node has had of the copies so far
_SUMS = np.dtype(
    [
        ("snr", "f8"),  # of all copies
        ("listened_snr", "f8"),  # of those that came while it was not sending
        ("sinr", "f8"),  # of the same
        ("taken_sinr", "f8"),  # without those that it passed over for a stronger sender
        ("interferer", "i8"),  # the loudest in the last copy that had one
        ("received_ns", "i8"),
    ]
)
_NOTHING = np.array([(0, 0, 0, 0, NOBODY, _NEVER)], _SUMS)


class Copies:
    def __init__(
        self, payload: Payload, key: int, decoding: Decoding, noise_share: float, log: SlotLog
    ) -> None:
        """noise_share: of its subchannels, in the noise of the whole band."""
        self._payload, self._key, self._decoding = payload, key, decoding
        self._noise_share, self._log = noise_share, log
        self.last_transmission = -1  # on which its misses are logged
        self._nodes, self._sums = np.zeros(0, np.int64), _NOTHING[:0]
        self._so_far: EndedFrame | None = None

    def add(
        self,
        footprint: Footprint,
        levels: Records,
        are_sending: Bools,
        are_drowned: Bools,
        now_ns: int,
    ) -> EndedFrame:
        """How one more copy ends. Whoever has the packet already does not try it."""
        sums = self._carried_over(footprint.nodes)
        tries = sums["received_ns"] == _NEVER
        listens = tries & ~are_sending
        sums["snr"] += levels["snr"] * tries
        sums["listened_snr"] += levels["snr"] * listens
        sums["sinr"] += levels["sinr"] * listens
        sums["taken_sinr"] += levels["sinr"] * (listens & ~are_drowned)
        is_disturbed = listens & (levels["interferer"] != NOBODY)
        sums["interferer"][is_disturbed] = levels["interferer"][is_disturbed]

        entries = np.empty(len(sums), HEARD)
        entries["node"], entries["fate"] = footprint.nodes, self._fates(sums, footprint.nodes)
        entries["sinr"] = np.where(sums["listened_snr"] > 0, sums["sinr"], levels["sinr"])
        sums["received_ns"][tries & (entries["fate"] == Fate.DECODED)] = now_ns
        snr = np.zeros(footprint.nodes.max(initial=0) + 1)
        snr[footprint.nodes] = sums["snr"] * self._noise_share
        self._nodes, self._sums = footprint.nodes, sums
        self._so_far = EndedFrame(footprint.nodes, footprint.distance_m, entries.copy(), snr)
        entries["fate"][~tries] = Fate.UNNOTICED
        return self._so_far._replace(entries=entries)

    def _misses(self, so_far: EndedFrame) -> Records:
        entries, distance_m = so_far.entries, so_far.distance_m
        is_miss = (entries["fate"] != Fate.DECODED) & (distance_m < self._decoding.range_m)
        misses = np.empty(len(entries), MISS)
        misses["distance_m"], misses["snr"] = distance_m, self._sums["snr"]
        for name in ("sinr", "node", "fate"):
            misses[name] = entries[name]
        misses["interferer"] = self._sums["interferer"]
        return np.asarray(misses[is_miss])

    def finish(self, now_ns: int) -> None:
        """After the last copy, or when the sender leaves."""
        assert self._so_far
        if len(misses := self._misses(self._so_far)):
            self._log.misses(self.last_transmission, misses)
        received_ns = self._sums["received_ns"]
        early_ns = np.where(received_ns == _NEVER, 0, now_ns - received_ns)
        self._payload.finished(self._so_far._replace(early_ns=early_ns))

    def _carried_over(self, nodes: np.ndarray) -> Records:
        """Nodes move, so each copy may have other hearers."""
        sums = _NOTHING.repeat(len(nodes))
        _, now, before = np.intersect1d(nodes, self._nodes, assume_unique=True, return_indices=True)
        sums[now] = self._sums[before]
        return sums

    def _fates(self, sums: Records, nodes: np.ndarray) -> np.ndarray:
        def would_do(name: str) -> Bools:
            return are_decoded(self._decoding.table, self._key, nodes, sums[name].copy())

        fates = {
            Fate.DECODED: would_do("taken_sinr"),
            Fate.WAS_LOCKED: would_do("sinr"),
            Fate.COLLISION: would_do("listened_snr"),
            Fate.WAS_SENDING: would_do("snr"),
            Fate.TOO_WEAK: sums["listened_snr"] >= NOTICED_SNR,
        }
        return np.select([*fates.values()], [*fates], Fate.UNNOTICED)
