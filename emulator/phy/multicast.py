"""What many listeners get of a slot's senders."""

import numpy as np

from emulator.common.arrays import Complex, Real
from emulator.phy.belief import Transmission
from emulator.phy.kernels.mmse import listeners


def listeners_sinrs(channel: Complex, sent: Transmission) -> tuple[Real, Real]:
    """Each sender's MMSE SINR at each listener, and its SNR if it were alone. Both are (K, N).

        SINR_i = h_i^H (I + sum over j != i of h_j h_j^H)^-1 h_i,   h_i = sqrt(p_i) H_i t_i

    channel: (K, N, M, M).
    """
    whole = np.ascontiguousarray
    sinr, snr = listeners(whole(channel), whole(sent.beam), whole(sent.power))
    return sinr, snr
