"""How far the emulation is behind the wall clock, and at what speed it would have kept up."""

import math

import numpy as np

from emulator.storage.datagrams import LATE_MS

_BINS_PER_NEPER, _BINS = 100, 3000  # 1 % wide, from 1 microsecond on
_SLOWER = (1, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
_TOLERATED = 0.01  # of the samples


class Samples:
    """Of lateness, at one kind of moment."""

    def __init__(self) -> None:
        self._counts, self.latest_ns = np.zeros(_BINS, np.int64), 0
        self.too_late = [0] * len(_SLOWER)  # how many would have been, at each slower speed

    def add(self, late_ns: int) -> None:
        self._counts[min(_BINS - 1, int(_BINS_PER_NEPER * math.log(max(1, late_ns / 1e3))))] += 1
        self.latest_ns = max(self.latest_ns, late_ns)

    @property
    def p99_ms(self) -> float:
        """Rounded up to its bin's edge."""
        reached = self._counts.cumsum()
        edge = reached.searchsorted((1 - _TOLERATED) * reached[-1]) + 1
        return min(math.exp(edge / _BINS_PER_NEPER) / 1e3, self.latest_ns / 1e6)

    def holds(self, slower: int) -> bool:
        return bool(self.too_late[slower] <= _TOLERATED * self._counts.sum())


class Lateness:
    """It is sampled at even ticks and at each delivery. The worse of the two counts, so that
    neither a quiet pause nor the work just before every delivery goes unseen."""

    def __init__(self, speed: float) -> None:
        self.ticks, self.deliveries = Samples(), Samples()
        self._speeds = [speed * share for share in _SLOWER]
        self._busy_until_ns = [0.0] * len(_SLOWER)  # on the wall clock, at each of those speeds

    def worked(self, simulated_ns: int, cost_ns: int) -> None:
        """Computing that could begin when the simulated time was this. It queues at any speed."""
        self._busy_until_ns = [
            max(until_ns, simulated_ns / speed) + cost_ns
            for until_ns, speed in zip(self._busy_until_ns, self._speeds, strict=True)
        ]

    def sample(self, samples: Samples, simulated_ns: int, late_ns: int) -> None:
        samples.add(late_ns)
        for slower, speed in enumerate(self._speeds):
            if self._busy_until_ns[slower] - simulated_ns / speed <= LATE_MS * 1e6:
                break
            samples.too_late[slower] += 1

    @property
    def p99_ms(self) -> float:
        return max(self.ticks.p99_ms, self.deliveries.p99_ms)

    @property
    def max_ms(self) -> float:
        return max(self.ticks.latest_ns, self.deliveries.latest_ns) / 1e6

    @property
    def speed_that_holds(self) -> float | None:
        """For the same computing, had the host never paused. None if even the slowest does not."""
        for slower, speed in enumerate(self._speeds):
            if self.ticks.holds(slower) and self.deliveries.holds(slower):
                return float(f"{speed:.6g}")
        return None
