"""What many listeners get of a slot's senders."""

import numpy as np

from emulator.common.arrays import Complex, Real
from emulator.phy.belief import Transmission


def listeners_sinrs(channel: Complex, sent: Transmission) -> tuple[Real, Real]:
    """Each sender's MMSE SINR at each listener, and its SNR if it were alone. Both are (K, N).

        SINR_i = h_i^H (I + sum over j != i of h_j h_j^H)^-1 h_i,   h_i = sqrt(p_i) H_i t_i

    channel: (K, N, M, M).
    """
    senders, _, antennas, _ = channel.shape
    heard = np.einsum("inab,ib->ina", channel, np.sqrt(sent.power)[:, None] * sent.beam)
    snr = (heard.real**2 + heard.imag**2).sum(axis=-1)
    if senders == 1:
        return snr, snr
    each = heard[..., None] * heard[..., None, :].conj()
    others = np.einsum("ij,jnab->inab", 1 - np.eye(senders), each) + np.eye(antennas)
    combiner = np.linalg.solve(others, heard[..., None])[..., 0]
    return (heard.conj() * combiner).sum(axis=-1).real, snr
