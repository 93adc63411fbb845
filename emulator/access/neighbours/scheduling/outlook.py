"""All that the planner knows. Nodes are numbered from 0 to N - 1, in their order along the road."""

from typing import NamedTuple

from emulator.common.arrays import Bools, Ints, Real


class Moment(NamedTuple):
    """What is believed of P ordered pairs, at one time while the plan holds."""

    weight: float  # those of all moments add up to 1
    level_db: Real  # the typical SNR at one antenna, from one antenna at full power
    is_hidden: Bools
    bearing: Real  # the sine of the angle between the sender's heading and the way to the listener
    is_wanted: Bools  # whether the sender's packets are for that listener


class Outlook(NamedTuple):
    tx: Ints  # (P,), rising
    rx: Ints  # (P,)
    moments: list[Moment]  # the earliest first
    antennas: Ints  # (N,)
    tables: Real  # (kinds of receiver, CODES, CODES): see `miss_table`
    table_of: Ints  # (N,)
    direct_share: float  # of the power of a link in sight
    leak: float = 0.0  # the share of a sender's power that falls into another lane
