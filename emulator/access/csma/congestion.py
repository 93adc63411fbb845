"""Adaptive decentralised congestion control (DCC), after ETSI TS 102 687.

Each station keeps to a duty cycle, delta, which it steers by the channel busy ratio (CBR).
"""

import numpy as np
from simpy.events import ProcessGenerator

from emulator.access.broadcast.frames import EndedFrame
from emulator.access.csma.carrier_sense import busy_ns
from emulator.access.csma.medium import Medium
from emulator.access.csma.receiver import LOCK_SINR
from emulator.common.arrays import Real, lengthened
from emulator.common.units import NS_PER_S
from emulator.engine.clock import Phase
from emulator.engine.nodes import Nodes

TARGET_CBR, ALPHA, BETA = 0.68, 0.016, 0.0012
STEPS = (-0.00025, 0.0005)  # the least and the most, like the next two
DUTY_CYCLES = (0.0006, 0.03)
INTERVALS_NS = (25_000_000, 1_000_000_000)
UPDATE_NS = 200_000_000  # the mean of two measurements of 100 ms is one of this length


def updated(smoothed_cbr: Real, duty_cycle: Real, cbr: Real) -> tuple[Real, Real]:
    """The first two, after a period with this busy ratio."""
    smoothed_cbr = (smoothed_cbr + cbr) / 2
    step = np.clip(BETA * (TARGET_CBR - smoothed_cbr), *STEPS)
    return smoothed_cbr, np.clip((1 - ALPHA) * duty_cycle + step, *DUTY_CYCLES)


def settled_duty_cycle(stations: int, offered: float = 1.0) -> float:
    """Of so many that hear each other, and would each send for this share of the time."""
    saturated = BETA * TARGET_CBR / (ALPHA + BETA * stations)
    unhindered = BETA / ALPHA * (TARGET_CBR - stations * offered)
    return float(np.clip(max(saturated, unhindered), *DUTY_CYCLES))


class CongestionControl:
    def __init__(
        self, medium: Medium, nodes: Nodes, start: float | None, rate_hz: float | None
    ) -> None:
        """start: every station's first duty cycle. By default it starts where it would settle.

        rate_hz: the most frames that a station offers, if that is known.
        """
        self._rate_hz = rate_hz
        self._medium, self._nodes, self._start = medium, nodes, start
        # By node. A duty cycle is 0 until the station's first frame.
        self._duty_cycle, self._smoothed_cbr = np.zeros((2, 0))
        self._busy_ns, self._measured_ns = np.zeros((2, 0), np.int64)
        self._airtime_ns: dict[int, int] = {}  # of each station's last frame
        nodes.on_enter.append(self._switch_on)
        nodes.on_leave.append(lambda node: self._airtime_ns.pop(node, None))
        medium.clock.process(self.update())

    def update(self) -> ProcessGenerator:
        clock = self._medium.clock
        while True:
            yield clock.at(clock.now_ns + UPDATE_NS, Phase.SENSE)
            nodes = self._nodes.present()
            nodes = nodes[self._measured_ns[nodes] < clock.now_ns]
            so_far_ns = busy_ns(self._medium.stations[nodes], clock.now_ns)
            cbr = (so_far_ns - self._busy_ns[nodes]) / (clock.now_ns - self._measured_ns[nodes])
            self._busy_ns[nodes], self._measured_ns[nodes] = so_far_ns, clock.now_ns
            before = self._duty_cycle[nodes]
            self._smoothed_cbr[nodes], after = updated(self._smoothed_cbr[nodes], before, cbr)
            self._duty_cycle[nodes] = np.where(before > 0, after, 0)

    def sent(self, node: int, airtime_ns: int, ended: EndedFrame) -> int:
        """Returns the least time from that frame's start to the next."""
        if not self._duty_cycle[node]:
            level = min(LOCK_SINR, self._medium.stations["busy_level"][node])
            stations = 1 + int(np.count_nonzero(ended.snr >= level))
            offered = self._rate_hz * airtime_ns / NS_PER_S if self._rate_hz else 1.0
            self._duty_cycle[node] = duty_cycle = settled_duty_cycle(stations, offered)
            self._smoothed_cbr[node] = min(1.0, stations * min(offered, duty_cycle))
        self._airtime_ns[node] = airtime_ns
        return self.interval_ns(node)

    def interval_ns(self, node: int) -> int:
        """For frames like its last one."""
        if node not in self._airtime_ns:
            return 0
        wanted_ns = round(self._airtime_ns[node] / self._duty_cycle[node])
        return int(min(max(wanted_ns, INTERVALS_NS[0]), INTERVALS_NS[1]))

    def duty_cycles(self, nodes: np.ndarray) -> Real:
        return np.where(self._duty_cycle[nodes] > 0, self._duty_cycle[nodes], np.nan)

    def _switch_on(self, node: int) -> None:
        each = (self._duty_cycle, self._smoothed_cbr, self._busy_ns, self._measured_ns)
        self._duty_cycle, self._smoothed_cbr, self._busy_ns, self._measured_ns = (
            lengthened(values, node + 1) for values in each
        )
        self._duty_cycle[node], self._measured_ns[node] = (
            self._start or 0,
            self._medium.clock.now_ns,
        )
