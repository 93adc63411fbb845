"""The SINR that a receiver measures, and the power reductions that follow from it."""

import math

import numpy as np

from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.common.jit import kernel


@kernel
def _sinr(heard: Complex, power: Real, k: int, root: Complex, vector: Complex) -> float:
    """s^H Q^-1 s at receiver k. `root` (M, M) and `vector` (M,) are scratch.

    Q's Cholesky factor is built by rotations, one interferer at a time, without forming Q. That
    loses half as many digits, which matters when an interferer is 80 dB above the noise.
    """
    antennas = len(vector)
    for a in range(antennas):
        for b in range(antennas):
            root[a, b] = 1.0 if a == b else 0.0
    for i in range(len(power)):
        if i == k or power[i] == 0:
            continue
        for a in range(antennas):
            vector[a] = math.sqrt(power[i]) * heard[i, k, a]
        for c in range(antennas):
            radius = math.sqrt(root[c, c].real ** 2 + vector[c].real ** 2 + vector[c].imag ** 2)
            cos, sin = root[c, c].real / radius, vector[c] * (1 / radius)
            root[c, c] = radius
            for a in range(c + 1, antennas):
                entry = root[a, c]
                root[a, c] = cos * entry + sin.conjugate() * vector[a]
                vector[a] = cos * vector[a] - sin * entry
    total = 0.0
    for a in range(antennas):
        entry = heard[k, k, a]
        for b in range(a):
            entry -= root[a, b] * vector[b]
        vector[a] = entry * (1 / root[a, a].real)
        total += vector[a].real ** 2 + vector[a].imag ** 2
    return float(power[k] * total)


@kernel
def reduce_powers(heard: Complex, power: Real, threshold: float, rounds: int) -> Real:
    """Let each link in turn drop its power to just reach the threshold; return the SINRs then.

    heard: (K, K, M), stream i at receiver k at full power. power: (K,), changed in place.
    """
    links, antennas = len(power), heard.shape[2]
    root = np.empty((antennas, antennas), np.complex128)
    vector = np.empty(antennas, np.complex128)
    sinr = np.empty(links)
    for round_ in range(rounds + 1):
        for k in range(links):
            sinr[k] = _sinr(heard, power, k, root, vector)
            if round_ < rounds and sinr[k] > threshold:
                power[k] *= threshold / sinr[k]
    return sinr


@kernel
def failures_of_draws(
    mean: Complex,
    deviation: Real,
    errors: Complex,
    starts: Ints,
    power: Real,
    threshold: float,
    passing: float,
    rounds: int,
) -> Bools:
    """Which links `reduce_powers` would leave below `passing`, on each of D channels: (D, K).

    A channel is mean (K, K, M) plus deviation (K, K) times the errors from one of `starts` on.
    """
    links, antennas = len(power), mean.shape[2]
    heard, root = np.empty_like(mean), np.empty((antennas, antennas), np.complex128)
    vector, reduced = np.empty(antennas, np.complex128), np.empty(links)
    failed = np.empty((len(starts), links), np.bool_)
    for draw in range(len(starts)):
        position = starts[draw]
        for i in range(links):
            reduced[i], failed[draw, i] = power[i], True
            for k in range(links):
                for a in range(antennas):
                    heard[i, k, a] = mean[i, k, a] + deviation[i, k] * errors[position]
                    position += 1
        # Powers only fall, so a link that has passed once stays so, and most draws end early.
        short = links
        for round_ in range(rounds + 1):
            for k in range(links):
                sinr = _sinr(heard, reduced, k, root, vector) if short else 0.0
                if sinr >= passing and failed[draw, k]:
                    failed[draw, k], short = False, short - 1
                if round_ < rounds and sinr > threshold:
                    reduced[k] *= threshold / sinr
    return failed
