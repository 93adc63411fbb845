"""When a node sends a beacon: periodically, or by ETSI's rule for CAMs (EN 302 637-2)."""

import math
from collections.abc import Callable
from itertools import count

from simpy.events import ProcessGenerator

from emulator.common.streams import stream
from emulator.common.units import NS_PER_S
from emulator.engine.clock import Phase
from emulator.scenario.access_keys import Beacons as BeaconKeys
from emulator.traffic.motion import Motion, Motions
from emulator.traffic.outbox import Outbox

CHECK_NS, LONGEST_NS = 100_000_000, NS_PER_S
TURN_DEG, MOVE_M, SPEED_CHANGE_MPS = 4.0, 4.0, 0.5
REPEATS = 3  # of an interval that the motion has set, once the motion no longer asks for it
_ROUNDING = 1e-6


def beacons(outbox: Outbox, keys: BeaconKeys, motions: Motions, node: int) -> ProcessGenerator:
    """Each node has its own phase."""
    simulation = outbox.simulation
    random = stream(simulation.seed, f"beacons/{simulation.nodes.tracks.names[node]}").random
    if keys.rule == "cam":
        return _cams(outbox, keys.bytes, motions, node, random)
    return _periodic(outbox, keys, node, random)


def _periodic(
    outbox: Outbox, keys: BeaconKeys, node: int, random: Callable[[], float]
) -> ProcessGenerator:
    clock, present = outbox.simulation.clock, outbox.simulation.nodes.by_arrival
    period_ns, jitter_ns = NS_PER_S / keys.rate_hz, keys.jitter_ns
    first_ns = clock.now_ns + random() * period_ns
    for number in count():
        due_ns = round(first_ns + number * period_ns + random() * jitter_ns)
        yield clock.at(max(due_ns, clock.now_ns), Phase.CREATE)
        if node not in present:
            return
        outbox.send_beacon(node, keys.bytes)


def _cams(
    outbox: Outbox, size_bytes: int, motions: Motions, node: int, random: Callable[[], float]
) -> ProcessGenerator:
    clock, present = outbox.simulation.clock, outbox.simulation.nodes.by_arrival
    rule, first_ns = CamRule(), clock.now_ns + round(random() * CHECK_NS)
    # Nodes that are there as the run starts have been sending, so their first CAMs are spread out.
    if clock.now_ns <= 0:
        first_ns += int(random() * rule.steady_checks(motions.of(node))) * CHECK_NS
    for time_ns in count(first_ns, CHECK_NS):
        yield clock.at(time_ns, Phase.CREATE)
        if node not in present:
            return
        if rule.sends(time_ns, motions.of(node), outbox.access.beacon_interval_ns(node)):
            outbox.send_beacon(node, size_bytes)


class CamRule:
    def __init__(self) -> None:
        self._last: tuple[int, Motion] | None = None
        self._interval_ns, self._repeats = LONGEST_NS, 0

    def sends(self, time_ns: int, motion: Motion, least_ns: int) -> bool:
        """To be asked at every check. least_ns: the interval that congestion control asks for."""
        if self._last:
            elapsed_ns = time_ns - self._last[0]
            if elapsed_ns < min(least_ns, LONGEST_NS):
                return False
            if _has_changed(self._last[1], motion):
                self._interval_ns, self._repeats = elapsed_ns, 0
            elif elapsed_ns < self._interval_ns:
                return False
            else:
                self._repeats += 1
                if self._repeats >= REPEATS:
                    self._interval_ns = LONGEST_NS
        self._last = (time_ns, motion)
        return True

    @staticmethod
    def steady_checks(motion: Motion) -> int:
        """From one CAM to the next, for a node that keeps to this motion."""
        step_m = motion.speed_mps * CHECK_NS / NS_PER_S
        return min(LONGEST_NS // CHECK_NS, int(MOVE_M / max(step_m, _ROUNDING)) + 1)


def _has_changed(before: Motion, now: Motion) -> bool:
    turn_deg = abs((now.heading_deg - before.heading_deg + 180) % 360 - 180)
    return (
        turn_deg > TURN_DEG + _ROUNDING
        or math.dist(now.position, before.position) > MOVE_M + _ROUNDING
        or abs(now.speed_mps - before.speed_mps) > SPEED_CHANGE_MPS + _ROUNDING
    )
