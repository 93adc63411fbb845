"""The compiled counterpart of `objective.utility`, for four links at a time."""

import math

from emulator.compiled.jit import inlined
from emulator.compiled.lane_maths import exp, log
from emulator.compiled.lanes import Lanes, if_less, lanes, larger, smaller, sqrt
from emulator.phy.objective import (
    INTERFERENCE_SPREAD,
    LEAST_SPREAD,
    LOG_SUCCESS,
    NORMAL_SLOPE,
    SIGMOID,
    SUM_RATE,
)


@inlined
def utility(
    sinr: Lanes,
    unknown: Lanes,
    floor: Lanes,
    antennas: Lanes,
    threshold: float,
    shape: int,
    beta: float,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """With its derivatives by the SINR, its unknown part and the floor."""
    nothing = lanes(0.0)
    if shape == SIGMOID:
        value = 1 / (1 + exp(beta - sinr * (beta / threshold)))
        return value, beta / threshold * value * (1 - value), nothing, nothing
    if shape == SUM_RATE:
        return log(1 + sinr) * (1 / math.log(2)), 1 / (math.log(2) * (1 + sinr)), nothing, nothing

    per_sinr, excess = 1 / sinr, log(sinr * (1 / threshold))
    if shape != LOG_SUCCESS:
        value, shortfall = _log_sigmoid(beta * excess)
        return value, beta * per_sinr * shortfall, nothing, nothing
    share, per_rank, per_floor = unknown * per_sinr, 1 / larger(antennas * 0.5, 1.0), 1 / floor
    relative = 1 + (2 - share) * share * per_rank
    spread = log(relative) + LEAST_SPREAD + INTERFERENCE_SPREAD * (1 - per_floor)
    steepness = NORMAL_SLOPE / sqrt(spread)
    margin = steepness * (excess - 0.5 * spread)
    value, shortfall = _log_sigmoid(margin)
    by_log = shortfall * steepness
    by_spread = -0.5 * (by_log + shortfall * margin / spread)
    by_share = by_spread * (2 * per_rank) * (1 - share) / relative
    by_floor = by_spread * INTERFERENCE_SPREAD * per_floor * per_floor
    return value, (by_log - by_share * share) * per_sinr, by_share * per_sinr, by_floor


@inlined
def _log_sigmoid(margin: Lanes) -> tuple[Lanes, Lanes]:
    """With its derivative."""
    tail = exp(smaller(margin, -margin))
    return smaller(margin, 0.0) - log(1 + tail), if_less(margin, 0.0, 1.0, tail) / (1 + tail)
