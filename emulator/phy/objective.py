"""What the beamforming solvers maximise, with its gradient, in plain NumPy.

A solver's variables are one row for each link: the real and imaginary parts of a vector along its
beam, then the logarithm of its power. Powers in one slot can lie 60 dB apart, and the logarithm
puts them on one scale; the beam is normalised here, so the only constraint left is a bound.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from emulator.common.arrays import Real
from emulator.phy.belief import Belief, Transmission, expected_sinr

# The shapes of a link's utility. Plain integers, because the kernels branch on them.
SIGMOID = 0  # sigmoid(beta (S/T - 1)): the paper's stand-in for "S reaches T"
LOG_SIGMOID = 1  # ln sigmoid(beta ln(S/T)): never flat below T, so it gives up on no link
SUM_RATE = 2  # log2(1 + S), whatever T and beta are

MIN_LOG_POWER = -40.0


class Stage(NamedTuple):
    """One pass of a solver: maximise the sum over links of this utility."""

    shape: int
    beta: float


def to_variables(sent: Transmission) -> Real:
    log_power = np.log(np.clip(sent.power, np.exp(MIN_LOG_POWER), 1))
    return np.column_stack([sent.beam.real, sent.beam.imag, log_power])


def from_variables(variables: Real) -> Transmission:
    antennas = variables.shape[1] // 2
    vector = variables[:, :antennas] + 1j * variables[:, antennas:-1]
    beam = vector / np.linalg.norm(vector, axis=1, keepdims=True)
    return Transmission(beam, np.exp(variables[:, -1]))


def utility(sinr: Real, threshold: float, stage: Stage) -> tuple[Real, Real]:
    """Each link's utility, and its derivative by the SINR."""
    if stage.shape == SIGMOID:
        value = expit(stage.beta * (sinr / threshold - 1))
        return value, stage.beta / threshold * value * (1 - value)
    if stage.shape == SUM_RATE:
        return np.log2(1 + sinr), 1 / (np.log(2) * (1 + sinr))
    margin = stage.beta * np.log(sinr / threshold)
    return log_expit(margin), stage.beta / sinr * expit(-margin)


def value_and_gradient(
    variables: Real, belief: Belief, threshold: float, stage: Stage
) -> tuple[float, Real]:
    """The summed utility and its gradient, shaped like `variables`: (K, 2M + 1).

    With w_i = sqrt(p_i) t_i, z_k = Q_k^-1 s_k and G_k = z_k z_k^H + p_k v_kk Q_k^-2:

        dS_k / dw_k* =  mean_kk^H z_k      + v_kk tr(Q_k^-1) w_k
        dS_k / dw_i* = -mean_ik^H G_k b_ik - v_ik tr(G_k) w_i       for i != k
    """
    sent = from_variables(variables)
    sinr, heard, inverse, combiner = expected_sinr(belief, sent)
    value, slope = utility(sinr, threshold, stage)

    own = np.diag_indices(len(sinr))
    harm = np.einsum("ka,kb->kab", combiner, combiner.conj())
    harm += (sent.power * belief.variance[own])[:, None, None] * (inverse @ inverse)
    through_mean = -np.einsum("kab,ikb->ika", harm, heard)
    through_mean[own] = combiner
    through_variance = -belief.variance * np.einsum("kaa->k", harm).real
    through_variance[own] = belief.variance[own] * np.einsum("kaa->k", inverse).real

    amplitude = np.sqrt(sent.power)[:, None]
    by_weight = np.einsum("ikab,ika->ib", belief.mean.conj(), through_mean * slope[:, None])
    by_weight += (through_variance @ slope)[:, None] * amplitude * sent.beam

    # Along the beam only the power matters, and across it only the direction.
    along = np.einsum("ia,ia->i", sent.beam.conj(), by_weight).real[:, None]
    length = np.linalg.norm(variables[:, :-1], axis=1, keepdims=True)
    across = 2 * amplitude / length * (by_weight - along * sent.beam)
    return float(value.sum()), np.hstack([across.real, across.imag, amplitude * along])
