"""What a slot adds to the tables: who missed a beacon and why, and the true channels."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from emulator.access.broadcast.log import CAUSES_OF_FATES
from emulator.access.slotted.kernels import MISS, Records
from emulator.access.slotted.medium import Signal
from emulator.channel.truth import Snapshot
from emulator.common.units import to_db
from emulator.compiled.receptions import Fate
from emulator.engine.broadcast_log import BroadcastLog
from emulator.engine.seam import Simulation
from emulator.scenario.schema import Scenario


class SlotLog:
    def __init__(self, simulation: Simulation, log: BroadcastLog, scenario: Scenario) -> None:
        self._journal, self._fleet, self._log = simulation.journal, simulation.channel.fleet, log
        self._names, self._noise_mw = simulation.nodes.tracks.names, scenario.radio.noise_mw
        self._stores_channels = scenario.output.channels
        # Of the frame in hand
        self._misses: list[bytes] = []
        self._of_misses: list[int] = []  # the transmission of each piece
        self._signals: list[tuple[int, Signal]] = []

    def signals(self, numbers: Iterable[int], signals: Sequence[Signal]) -> None:
        if self._stores_channels:
            self._signals += zip(numbers, signals, strict=True)

    def misses(self, number: int, misses: Records) -> None:
        """Of the transmission of this number."""
        self._misses.append(misses.tobytes())
        self._of_misses.append(number)

    def close_frame(self, opening: Snapshot) -> None:
        if self._misses:
            misses = np.frombuffer(b"".join(self._misses), MISS)
            is_drowned = np.isin(misses["fate"], (Fate.COLLISION, Fate.WAS_LOCKED))
            piece = {
                "frame": np.full(len(misses), opening.frame),
                "transmission": np.repeat(
                    self._of_misses, [len(own) // MISS.itemsize for own in self._misses]
                ),
                "rx": misses["node"],
                "distance_m": misses["distance_m"],
                "snr_db": to_db(misses["snr"]),
                "sinr_db": to_db(misses["sinr"]),
                "cause": CAUSES_OF_FATES[misses["fate"]],
                "interferer": np.where(
                    is_drowned & (misses["interferer"] >= 0), misses["interferer"], np.nan
                ),
            }
            self._log.add("misses", piece)
        if self._stores_channels:
            self._journal.writer.add_channels(opening.frame, self._channel_arrays(opening))
        self._misses, self._of_misses, self._signals = [], [], []

    def _channel_arrays(self, opening: Snapshot) -> dict[str, Any]:
        signals, antennas = [signal for _, signal in self._signals], self._fleet.most_antennas
        nodes = np.unique(
            np.concatenate([opening.nodes, *(one.footprint.nodes for one in signals)])
        )
        senders = np.array([signal.sender for signal in signals], int)
        channel = np.zeros((len(signals), len(nodes), antennas, antennas), complex)
        beam = np.zeros((len(signals), antennas), complex)
        for row, signal in enumerate(signals):
            used = len(signal.beam)
            channel[row, nodes.searchsorted(signal.footprint.nodes), :, :used] = signal.channel
            beam[row, :used] = signal.beam
        slot, subchannel, subchannels = (
            np.array([one.slot for one in signals], int).reshape(-1, 3).T
        )
        return {
            "transmission": np.array([number for number, _ in self._signals], int),
            "tx": np.array([self._names[node] for node in senders], dtype=str),
            "rx": np.array([self._names[node] for node in nodes], dtype=str),
            "slot": slot,
            "subchannel": subchannel,
            "subchannels": subchannels,
            "H": channel / np.sqrt(self._fleet.link_budget[senders])[:, None, None, None],
            "beam": beam,
            "power_mw": self._fleet.power_mw[senders] * [signal.power for signal in signals],
            "noise_mw": self._noise_mw,
        }
