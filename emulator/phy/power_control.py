"""What happens to a slot's links on the true channel: the paper's iterative power control."""

from functools import cache
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.common.streams import stream
from emulator.phy.belief import THRESHOLD_TOLERANCE, Belief, Transmission, reaches
from emulator.phy.kernels.mmse import failures_of_draws, reduce_powers


class SlotOutcome(NamedTuple):
    """Each field is (K,)."""

    outage: Bools
    power: Real  # at the end; zero for a link that was switched off
    sinr: Real  # at the end, or the last before the link was switched off
    cutoff_power: Real  # when the failing links were switched off
    snr: Real  # with the link's own beam and its power at the cutoff, but no interference
    loudest: Ints  # the other link that its receiver heard most strongly at the cutoff


def control_power(
    channel: Complex, sent: Transmission, threshold: float, rounds: tuple[int, int] | None
) -> SlotOutcome:
    """Reduce powers for Na rounds, switch off the links still short of T, reduce for Nb more.

    channel: (K, K, M, M), the true one. Receivers are MMSE.
    rounds: Na and Nb. With None there is no power control, and even a failing link stays on.
    """
    rounds_before, rounds_after = rounds or (0, 0)
    heard = np.ascontiguousarray(np.einsum("ikab,ib->ika", channel, sent.beam))
    cutoff_power = sent.power.copy()
    cutoff_sinr = reduce_powers(heard, cutoff_power, threshold, rounds_before)
    outage = ~reaches(cutoff_sinr, threshold)
    power = np.where(outage, 0.0, cutoff_power) if rounds else cutoff_power
    sinr = reduce_powers(heard, power, threshold, rounds_after)
    sinr[outage] = cutoff_sinr[outage]
    received = cutoff_power[:, None] * (np.abs(heard) ** 2).sum(axis=2)
    snr = received.diagonal().copy()
    np.fill_diagonal(received, -1)
    return SlotOutcome(outage, power, sinr, cutoff_power, snr, received.argmax(axis=0))


def predict_outages(
    belief: Belief,
    sent: Transmission,
    threshold: float,
    rounds_before: int,
    draws: Real,
) -> Bools:
    """Which links would be in outage on channels drawn from the belief: (D, K).

    draws: (D,), uniform in [0, 1); each picks a channel. An exact belief has only one.
    """
    mean = np.ascontiguousarray(np.einsum("ikab,ib->ika", belief.mean, sent.beam))
    # An error matrix times a unit beam is an error vector with the same variance. Each draw takes
    # a stretch of one pool of errors, which is far quicker than making new ones.
    errors = _error_pool(1 << max(18, mean.size.bit_length() + 1))
    starts = ((draws if belief.variance.any() else draws[:1]) * (len(errors) - mean.size)).astype(
        np.int64
    )
    limits = (threshold, threshold * (1 - THRESHOLD_TOLERANCE), rounds_before)
    return failures_of_draws(mean, np.sqrt(belief.variance), errors, starts, sent.power, *limits)


@cache
def _error_pool(size: int) -> Complex:
    return stream(0, "errors of prediction").normal(0, np.sqrt(0.5), 2 * size).view(np.complex128)
