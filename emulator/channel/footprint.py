"""Who hears a broadcast, and the slow part of their channels."""

from typing import NamedTuple

import numpy as np

from emulator.channel.conditions import Conditions
from emulator.channel.truth import TrueChannel
from emulator.common.arrays import Complex, Ints, Keys, Real

# Reception is counted by distance this far, so nobody nearer is left out, however weak.
BIN_M, BINS = 50.0, 40
EDGE_SLACK = 1e-9  # of a bin: on a regular line, many pairs lie on an edge


class Footprint(NamedTuple):
    """Of P nodes."""

    nodes: Ints
    distance_m: Real
    bins: Ints
    keys: Keys
    odometers_m: tuple[Real, Real]  # the sender's and theirs
    scattered: Real  # (P,), an amplitude
    direct: Complex  # (P, M), or with no rows if nobody has a line of sight


def distance_bins(distance_m: Real) -> Ints:
    """BINS for whatever is beyond the last."""
    return np.minimum(distance_m / BIN_M + EDGE_SLACK, BINS).astype(np.int64)


def footprint_of(
    true: TrueChannel, weakest_snr: float, sender: int, time_ns: int, present: Ints
) -> Footprint:
    poses, rx = true.tracks.poses(present, time_ns), (present != sender).nonzero()[0]
    tx = np.full(len(rx), present.searchsorted(sender))
    distance_m = poses.distance(tx, rx)
    conditions = true.surroundings.conditions(present, poses, tx, rx)
    snr, bins = true.propagation.mean_snr(distance_m, conditions), distance_bins(distance_m)
    if np.count_nonzero(heard := (bins < BINS) | (snr >= weakest_snr)) < len(rx):
        tx, rx, bins = tx[heard], rx[heard], bins[heard]
        distance_m, snr = distance_m[heard], snr[heard]
        conditions = Conditions._make(field[heard] for field in conditions)
    scattered, direct = snr / (conditions.rice_k + 1), np.zeros((0, 0), complex)
    if np.count_nonzero(conditions.rice_k):
        power = scattered * conditions.rice_k
        direct = true.propagation.plane_waves(poses, tx, rx, distance_m, power)
    pairs = true.pairs(0, present, poses, tx, rx)
    return Footprint(
        nodes=present[rx],
        distance_m=distance_m,
        bins=bins,
        keys=pairs.keys,
        odometers_m=(pairs.tx_odometer_m, pairs.rx_odometer_m),
        scattered=np.sqrt(scattered),
        direct=direct,
    )
