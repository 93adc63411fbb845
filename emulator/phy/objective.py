"""What the beamforming solvers maximise, with its gradient, in plain NumPy.

A solver's variables are one row for each link: the real and imaginary parts of a vector along its
beam, then the logarithm of its power. Powers in one slot can lie 60 dB apart, and the logarithm
puts them on one scale; the beam is normalised here, so the only constraint left is a bound.
"""

from typing import NamedTuple

import numpy as np
import scipy  # which imports its parts, slowly, only when they are used

from emulator.common.arrays import Ints, Real
from emulator.phy.belief import Belief, SinrTerms, Transmission, expected_sinr

# The shapes of a link's utility. Plain integers, because the kernels branch on them.
SIGMOID = 0  # sigmoid(beta (S/T - 1)): the paper's stand-in for "S reaches T"
LOG_SIGMOID = 1  # ln sigmoid(beta ln(S/T)): never flat below T, so it gives up on no link
SUM_RATE = 2  # log2(1 + S), whatever T and beta are
LOG_SUCCESS = 3  # ln P(SINR >= T), roughly, from the link's own uncertainty; see `log_success`

# The variance of ln SINR that even exact knowledge is given, which keeps the step smooth.
LEAST_SPREAD = 0.05
INTERFERENCE_SPREAD = 0.3  # more of it, when errors in the interference outweigh the noise
NORMAL_SLOPE = 1.7  # sigmoid(1.7 z) is within 0.01 of the normal CDF

MIN_LOG_POWER = -40.0

# A solver leaves a stage when a step gains less than TOLERANCE, or after MAX_STEPS steps.
TOLERANCE = 1e-4
MAX_STEPS = 100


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


def utility(terms: SinrTerms, threshold: float, stage: Stage) -> tuple[Real, Real, Real, Real]:
    """Each link's utility, and its derivatives by the SINR, its unknown part and the floor."""
    if stage.shape != LOG_SUCCESS:
        nothing = np.zeros(len(terms.sinr))
        return *_of_sinr(terms.sinr, threshold, stage), nothing, nothing
    doubt = 1 - 1 / terms.floor
    *found, by_doubt = log_success(terms.sinr, terms.unknown, doubt, terms.antennas, threshold)
    return found[0], found[1], found[2], by_doubt / terms.floor**2


def _of_sinr(sinr: Real, threshold: float, stage: Stage) -> tuple[Real, Real]:
    if stage.shape == SIGMOID:
        value = scipy.special.expit(stage.beta * (sinr / threshold - 1))
        return value, stage.beta / threshold * value * (1 - value)
    if stage.shape == SUM_RATE:
        return np.log2(1 + sinr), 1 / (np.log(2) * (1 + sinr))
    margin = stage.beta * np.log(sinr / threshold)
    return scipy.special.log_expit(margin), stage.beta / sinr * scipy.special.expit(-margin)


def log_success(
    sinr: Real, unknown: Real, doubt: Real | float, antennas: Ints, threshold: float
) -> tuple[Real, Real, Real, Real]:
    """ln P(SINR >= T) for a log-normal SINR of mean S, and its derivatives by the three arguments.

    unknown: the part of S that comes from errors in the link's own channel. With its share u, the
    SINR's relative variance is (2 - u) u / R, for errors in R = max(1, M / 2) directions.
    doubt: the part of the noise floor that comes from errors in the other links' channels.
    """
    share, rank = unknown / sinr, np.maximum(1.0, antennas / 2)
    relative = 1 + (2 - share) * share / rank
    spread = np.log(relative) + LEAST_SPREAD + INTERFERENCE_SPREAD * doubt
    margin = NORMAL_SLOPE * (np.log(sinr / threshold) - spread / 2) / np.sqrt(spread)
    by_log = scipy.special.expit(-margin) * NORMAL_SLOPE / np.sqrt(spread)
    by_spread = -by_log / 2 - scipy.special.expit(-margin) * margin / (2 * spread)
    by_share = by_spread * 2 * (1 - share) / (rank * relative)
    by_sinr = (by_log - by_share * share) / sinr
    return (
        scipy.special.log_expit(margin),
        by_sinr,
        by_share / sinr,
        by_spread * INTERFERENCE_SPREAD,
    )


def value_and_gradient(
    variables: Real,
    belief: Belief,
    threshold: float,
    stage: Stage,
    noise: Real | float = 1.0,
    antennas: Ints | None = None,
) -> tuple[float, Real]:
    """The summed utility and its gradient, shaped like `variables`: (K, 2M + 1).

    With w_i = sqrt(p_i) t_i, z_k = Q_k^-1 s_k and G_k = z_k z_k^H + p_k v_kk Q_k^-2:

        dS_k / dw_k* =  mean_kk^H z_k      + v_kk tr(Q_k^-1) w_k
        dS_k / dw_i* = -mean_ik^H G_k b_ik - v_ik tr(G_k) w_i       for i != k
    """
    sent = from_variables(variables)
    terms = expected_sinr(belief, sent, noise, antennas)
    heard, inverse, combiner = terms.heard, terms.inverse, terms.combiner
    value, slope, by_unknown, by_floor = utility(terms, threshold, stage)
    trace_slope = slope + by_unknown  # of the terms in v_kk

    own = np.diag_indices(len(value))
    harm = np.einsum("k,ka,kb->kab", slope, combiner, combiner.conj())
    harm += (trace_slope * sent.power * belief.variance[own])[:, None, None] * (inverse @ inverse)
    through_mean = -np.einsum("kab,ikb->ika", harm, heard)
    through_mean[own] = slope[:, None] * combiner
    through_variance = belief.variance * (by_floor - np.einsum("kaa->k", harm).real)
    through_variance[own] = trace_slope * belief.variance[own] * np.einsum("kaa->k", inverse).real

    amplitude = np.sqrt(sent.power)[:, None]
    by_weight = np.einsum("ikab,ika->ib", belief.mean.conj(), through_mean)
    by_weight += through_variance.sum(axis=1)[:, None] * amplitude * sent.beam

    # Along the beam only the power matters, and across it only the direction.
    along = np.einsum("ia,ia->i", sent.beam.conj(), by_weight).real[:, None]
    length = np.linalg.norm(variables[:, :-1], axis=1, keepdims=True)
    across = 2 * amplitude / length * (by_weight - along * sent.beam)
    return float(value.sum()), np.hstack([across.real, across.imag, amplitude * along])
