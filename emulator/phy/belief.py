"""What a planner knows of a channel, and the SINR that it can expect from that."""

from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.phy.kernels.beams import strongest

# Power control lands exactly on the threshold; without this, rounding would decide the outcome.
THRESHOLD_TOLERANCE = 1e-9
DEAF = 1e60  # the noise that stands for an antenna which a receiver lacks


class Belief(NamedTuple):
    """A channel is `mean` plus independent complex Gaussian errors of `variance` in each entry.

    mean: (..., M, M), rows are receive antennas.
    variance: (...), which is gamma times the scattered power. Zero for exact knowledge.
    """

    mean: Complex
    variance: Real

    @staticmethod
    def exact(channel: Complex) -> "Belief":
        return Belief(channel, np.zeros(channel.shape[:-2]))


class Transmission(NamedTuple):
    """How K links send. beam: (K, M), unit norm. power: (K,), as a share of the maximum."""

    beam: Complex
    power: Real


def on_own_antennas(beam: Complex, has_antenna: Bools) -> Complex:
    """Beams (K, M) of unit norm that use only the antennas that their senders have."""
    beam = beam * has_antenna
    beam[~beam.any(axis=1), 0] = 1
    return np.asarray(beam / np.linalg.norm(beam, axis=1, keepdims=True))


def sinr_threshold(slots: int, rate_bps_hz: float) -> float:
    """T = 2^(Ns C) - 1: a link has one slot in Ns to carry a whole frame's data.

    It stops rising at 1500 dB, which no link reaches, so that it stays finite.
    """
    return float(2 ** min(slots * rate_bps_hz, 500) - 1)


def reaches(sinr: Real, threshold: float | Real) -> Bools:
    return sinr >= threshold * (1 - THRESHOLD_TOLERANCE)


def best_alone(own: Belief, antennas: Ints | None = None) -> tuple[Complex, Real]:
    """Each link's best beam with no interference, and its expected SNR g at full power.

    g = sigma_1(mean)^2 + M variance, which is `expected_sinr` for a link alone.
    antennas: each receiver's own, in place of M.
    """
    *shape, most, _ = own.mean.shape
    beam, gain = strongest(np.ascontiguousarray(own.mean).reshape(-1, most, most))
    unknown = (most if antennas is None else antennas) * own.variance
    return beam.reshape(*shape, most), gain.reshape(shape) + unknown


def assured_power(belief: Belief, antennas: Ints) -> Real:
    """A quick measure of how strong each channel can be relied on to be.

    The known part counts in full, and the unknown part by what one beam gets of it in a bad draw.
    antennas: of each receiver.
    """
    known = (belief.mean.real**2 + belief.mean.imag**2).sum(axis=(-1, -2))
    return np.asarray(known + 0.1 * antennas * belief.variance)


class SinrTerms(NamedTuple):
    """The expected SINR, and the parts of it that its gradient uses again."""

    sinr: Real  # (K,)
    heard: Complex  # (K, K, M): stream i at receiver k
    inverse: Complex  # (K, M, M): Q_k^-1
    combiner: Complex  # (K, M): Q_k^-1 s_k
    unknown: Real  # (K,): the trace term
    floor: Real  # (K,): the multiple of I in Q_k
    antennas: Ints  # (K,)


def expected_sinr(
    belief: Belief, sent: Transmission, noise: Real | float = 1.0, antennas: Ints | None = None
) -> SinrTerms:
    """Lower bound on the mean MMSE SINR of K links in one slot; exact when the variance is 0.

        S_k = s_k^H Q_k^-1 s_k + p_k v_kk tr(Q_k^-1)
        Q_k = (noise + sum_i p_i v_ik) I + sum_i b_ik b_ik^H,  over i != k

    where b_ik = sqrt(p_i) mean_ik t_i, s_k = b_kk and v is the variance.
    belief: (K, K, M, M) and (K, K). antennas: of each receiver, if not all have M.
    """
    links, most = sent.beam.shape
    antennas = np.full(links, most) if antennas is None else antennas
    others = 1 - np.eye(links)
    heard = np.einsum("ikab,ib->ika", belief.mean, np.sqrt(sent.power)[:, None] * sent.beam)
    interference = heard * others[..., None]
    floor = noise + sent.power @ (belief.variance * others)
    covariance = np.einsum("ika,ikb->kab", interference, interference.conj())
    diagonal = np.where(np.arange(most) < antennas[:, None], floor[:, None], DEAF)
    inverse = np.linalg.inv(covariance + diagonal[:, None] * np.eye(most))
    signal = np.einsum("kka->ka", heard)
    combiner = np.einsum("kab,kb->ka", inverse, signal)
    known = np.einsum("ka,ka->k", signal.conj(), combiner).real
    unknown = sent.power * belief.variance.diagonal() * np.einsum("kaa->k", inverse).real
    return SinrTerms(known + unknown, heard, inverse, combiner, unknown, floor, antennas)
