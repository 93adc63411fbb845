"""The solver's rate of arithmetic, against the most that this core can do."""

import time
from typing import Any
from unittest.mock import patch

import numba

from emulator.compiled.lane_views import scratch
from emulator.compiled.lanes import WIDTH, fma, imag, lanes, real, total
from emulator.phy import solvers
from emulator.phy.kernels.tuning import tune
from reports.speed.cases import FOUR_ANTENNAS
from reports.temporary_run import temporary_run

CHAINS = 6  # complex, so twelve sums that do not wait for one another


@numba.njit  # type: ignore[untyped-decorator]
def _multiply_and_add(steps: int, factor: float) -> Any:
    sums = scratch(CHAINS)
    for n in range(CHAINS):
        sums[n] = lanes(complex(n, -n - 1) * factor)
    for _ in range(steps):
        for n in range(CHAINS):
            sums[n] = fma(factor, sums[n], 1 + 2j)
    for n in range(1, CHAINS):
        sums[0] += sums[n]
    return total(real(sums[0]) + imag(sums[0]))


def _peak_flops() -> float:
    steps, started = 20_000_000, time.perf_counter()
    _multiply_and_add(steps, 0.5)
    return steps * CHAINS * 2 * 2 * WIDTH / (time.perf_counter() - started)


def gradient_flops(links: int, m: int) -> float:
    """Those of the matrix products alone, at 8 for a complex multiply and add; no empty lanes."""
    triangle = m * (m + 1) / 2
    pair = 3 * m * m + triangle  # H w, G b and H^H G b; b b^H
    receiver = m**3 + m * triangle + 3 * m * m  # the inverse and its square; the own channel
    return 8 * (links * (links - 1) * pair + links * receiver)


def kernel_rate() -> dict[str, float]:
    """Over the solver's calls in 300 frames, with all that they do besides the gradient."""
    calls: list[tuple[int, int, float]] = []

    def timed(rows: Any, *rest: Any) -> Any:
        started = time.perf_counter()
        totals = tune(rows, *rest)
        calls.append((len(rows), totals[3], time.perf_counter() - started))
        return totals

    _multiply_and_add(1, 0.5)
    peaks = [_peak_flops() for _ in range(5)]
    with (
        patch.object(solvers, "tune", timed),
        temporary_run("paper", {**FOUR_ANTENNAS, "frames": 300}),
    ):
        del calls[0]  # which loaded the kernel
    seconds = sum(call[2] for call in calls)
    return {
        "solves": len(calls) / 300,
        "gradients": sum(call[1] for call in calls) / 300,
        "gflops": sum(count * gradient_flops(links, 4) for links, count, _ in calls)
        / seconds
        / 1e9,
        "peak_gflops": max(peaks + [_peak_flops() for _ in range(5)]) / 1e9,
    }
