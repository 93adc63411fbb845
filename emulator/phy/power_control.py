"""What happens to a slot's links on the true channel: the paper's iterative power control."""

from functools import cache
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.common.streams import stream
from emulator.compiled.jit import size_token
from emulator.compiled.lanes import WIDTH
from emulator.phy.belief import Transmission
from emulator.phy.field import Field
from emulator.phy.kernels.draws import count_failures
from emulator.phy.kernels.mmse import control


class SlotResult(NamedTuple):
    """Each field is (K,)."""

    outage: Bools
    power: Real  # at the end; zero for a link that was switched off
    sinr: Real  # at the end, or the last before the link was switched off
    cutoff_power: Real  # when the failing links were switched off
    snr: Real  # with the link's own beam and its power at the cutoff, but no interference
    loudest: Ints  # the other link that its receiver heard most strongly at the cutoff


def control_power(
    channel: Complex,
    sent: Transmission,
    threshold: float,
    rounds: tuple[int, int] | None,
    cutoff: float | None = None,
) -> SlotResult:
    """Reduce powers for Na rounds, switch off the links still short of T, reduce for Nb more.

    channel: (K, K, M, M), the true one. Receivers are MMSE.
    rounds: Na and Nb. With None there is no power control, and even a failing link stays on.
    cutoff: the SINR below which a link fails, if that is not T.
    """
    beam, power = np.ascontiguousarray(sent.beam), np.ascontiguousarray(sent.power)
    outage, *levels, loudest = control(
        channel, beam, power, threshold, cutoff or threshold, *(rounds or (0, 0)), bool(rounds)
    )
    return SlotResult._make((outage.astype(bool), *levels, loudest.astype(np.int64)))


def predict_outages(
    field: Field, links: Ints, sent: Transmission, threshold: float, rounds_before: int, picks: Real
) -> tuple[Real, float]:
    """On channels drawn from the beliefs: how often each of these links fails, and any of them.

    sent: for all links of the field. picks: uniform in [0, 1); each picks four channels.
    """
    antennas = sent.beam.shape[1]
    # An error matrix times a unit beam is an error vector with the same variance. Each draw takes
    # a stretch of one pool of errors, which is far quicker than making new ones.
    longest = min(len(links) ** 2, len(field.mean)) * antennas
    errors = _error_pool(1 << max(16, longest.bit_length() + 1))
    size = size_token(antennas)
    shares = count_failures(
        links, sent.beam, sent.power, *field, errors, picks, threshold, rounds_before, size
    )
    return shares[:-1], float(shares[-1])


@cache
def _error_pool(size: int) -> Real:
    return stream(0, "errors of prediction").normal(0, np.sqrt(0.5), 2 * WIDTH * size)
