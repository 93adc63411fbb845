"""A clock that follows the wall clock, and takes in datagrams at the times when they came.

No event runs before its time, nor before all that arrived earlier has been taken in. A slow host
therefore changes when things are computed, and never what: a datagram that was read late still
enters the network at the simulated time of its arrival.
"""

import math
import time
from collections.abc import Callable

from emulator.engine.clock import Clock, Phase
from emulator.engine.outside.lateness import Lateness, Samples
from emulator.engine.outside.sockets import Arrival, Sockets

_READ_EVERY_NS = 1_000_000  # when far behind, so that the system's buffers do not overflow
_SPIN_NS = 500_000  # a shorter wait is not slept, as waking can take longer than that
_AWAKE_NS = 1_000_000_000  # nor is any for so long after a datagram: a sleeper wakes slow and cold
_LONGEST_SLEEP_S = 0.05
_PIECE_NS = 500_000  # of computing, which is timed as one
_PAUSE_NS = 100_000_000  # with no processor for longer than this, the host has paused


class WallClock(Clock):
    def __init__(self, initial_ns: int, speed: float, sockets: Sockets) -> None:
        super().__init__(initial_ns)
        self.speed, self.lateness, self._sockets = speed, Lateness(speed), sockets
        self.on_start: Callable[[], None] = lambda: None
        self.on_arrival: Callable[[Arrival], None] = lambda _: None
        self._zero_ns: int | None = None  # the wall clock at simulated time 0
        self._known_ns = self._read_ns = self._awake_until_ns = 0
        self._began_ns = self._began_cpu_ns = 0  # the piece of work in hand, on the two clocks

    @property
    def late_ns(self) -> int:
        """Other threads may ask."""
        return 0 if self._zero_ns is None else max(0, time.monotonic_ns() - self._wall(self.now_ns))

    def note_lateness(self, samples: Samples) -> None:
        if self._zero_ns is not None:
            self._end_piece()
            self.lateness.sample(samples, self.now_ns, self.late_ns)

    def step(self) -> None:
        due_ns = int(self.peek())
        if due_ns > max(0, self.now_ns):  # what is due up to time 0 is part of the start
            self._wait_for(due_ns)
        super().step()

    def _wall(self, simulated_ns: int) -> int:
        assert self._zero_ns is not None
        return self._zero_ns + math.ceil(simulated_ns / self.speed)

    def _wait_for(self, due_ns: int) -> None:
        """Until this time has come, or a datagram's before it. That is then the next event."""
        if self._zero_ns is None:
            self._zero_ns = self._began_ns = time.monotonic_ns()
            self._began_cpu_ns = time.thread_time_ns()
            self.on_start()
        wall_ns, waiting, now_ns = self._wall(due_ns), self._sockets.waiting, time.monotonic_ns()
        if now_ns > self._began_ns + _PIECE_NS:
            self._end_piece()
        if now_ns > self._read_ns + _READ_EVERY_NS or self._known_ns < wall_ns:
            self._read_until(wall_ns)
        if waiting and waiting[0].time_ns <= wall_ns:
            arrival = self._sockets.take()
            came_ns = math.ceil((arrival.time_ns - self._zero_ns) * self.speed)
            due_ns = min(due_ns, max(came_ns, self.now_ns + 1, 1))
            self.call_at(due_ns, Phase.INPUT, lambda: self.on_arrival(arrival))
            self._awake_until_ns = arrival.time_ns + _AWAKE_NS

    def _read_until(self, wall_ns: int) -> None:
        """Or until a datagram is known to be the first before that. It is no part of the work."""
        entered_ns, cpu_ns = time.monotonic_ns(), time.thread_time_ns()
        waiting, sleep_ns = self._sockets.waiting, 0
        while True:
            self._known_ns = self._sockets.read(min(_LONGEST_SLEEP_S, sleep_ns / 1e9))
            self._read_ns = now_ns = time.monotonic_ns()
            if self._known_ns >= (min(wall_ns, waiting[0].time_ns) if waiting else wall_ns):
                break
            may_sleep = not waiting and now_ns > self._awake_until_ns
            sleep_ns = max(0, wall_ns - now_ns - _SPIN_NS) if may_sleep else 0
        self._began_ns += now_ns - entered_ns
        self._began_cpu_ns += time.thread_time_ns() - cpu_ns

    def _end_piece(self) -> None:
        """All of it counts as the last event's, which errs by less than a piece, and to be safe."""
        now_ns, cpu_ns = time.monotonic_ns(), time.thread_time_ns()
        cost_ns, used_ns = now_ns - self._began_ns, cpu_ns - self._began_cpu_ns
        self.lateness.worked(self.now_ns, used_ns if cost_ns > used_ns + _PAUSE_NS else cost_ns)
        self._began_ns, self._began_cpu_ns = now_ns, cpu_ns
