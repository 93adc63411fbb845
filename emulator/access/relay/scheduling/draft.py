"""A plan in the making, as the arrays that the kernels work on.

There are N nodes, S slots, P packets, M antennas, and room for E transmissions.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from emulator.access.relay.scheduling.beliefs import SPREAD_COLUMNS
from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.common.streams import stream
from emulator.compiled.lanes import WIDTH

Records = np.ndarray[Any, Any]

UNUSED = -1  # as a slot
NOBODY = -1
ERROR_BLOCKS = 4096
MOST_WEIGHT = 20

SENDER = np.dtype(
    [
        ("node", "i8"),
        ("slot", "i8"),
        ("packet", "i8"),
        ("power", "f8"),  # as a share of the maximum
        ("lacks", "f8"),  # the chance that it has to stay silent
        ("harm", "f8"),  # d risk / d ln(power), through the interference that it causes
    ]
)
# From one sender to one listener.
LINK = np.dtype(
    [
        ("gain", "f8"),  # the mean, summed over the antennas, with this beam at full power
        ("logit", "f8"),  # of `fails`
        ("steepness", "f8"),  # -d logit / d ln(SINR)
        ("fails", "f8"),  # the chance that it is not decoded, if it is sent
        ("counted", "f8"),  # the same, or 1 if the sender has the packet from this listener
        ("worth", "f8"),  # d risk / d fails
        ("rival", "i8"),  # the loudest other sender that the listener cannot null
        ("rivalry", "f8"),  # -d ln(SINR) / d ln(the rival's power)
    ]
)


class Draft(NamedTuple):
    senders: Records  # (E,)
    used: Ints  # (1,): no sender is beyond this
    beam: Complex  # (E, M)
    mean: Complex  # (E, N, M, M), as in `LinkBeliefs`
    spread: Real  # (E, N, SPREAD_COLUMNS), likewise
    links: Records  # (E, N)
    misses: Real  # (S + 1, P, N): the chance that a node lacks a packet as a slot starts
    stakes: Real  # (S + 1, P, N): d risk / d misses
    feeders: Ints  # (P, N): the sender that a node most likely has a packet from
    weights: Real  # (P, N): of a miss; 0 for a node that is no receiver
    priors: Real  # as in `FrameBeliefs`
    errors: Real  # complex lanes of CN(0, 1) values
    blur: Real  # (1,): the deviation of ln(the SINR that a reception takes)
    # Working space
    members: Ints  # (E,)
    listeners: Ints  # (N,)
    values: Real  # (P, N)


def new_draft(
    holds: Bools, wanted: Bools, slots: int, antennas: int, priors: Real, blur: float
) -> Draft:
    """Packets count about alike, so that the last few receivers of an old one are not put off."""
    (packets, nodes), waiting = holds.shape, wanted.sum(axis=1, keepdims=True).clip(min=1)
    room = min(packets * nodes, 16 + slots * (4 + nodes // 8))
    senders, misses = np.zeros(room, SENDER), np.empty((slots + 1, packets, nodes))
    senders["slot"], misses[:] = UNUSED, ~holds
    return Draft(
        senders=senders,
        used=np.zeros(1, np.int64),
        beam=np.empty((room, antennas), complex),
        mean=np.empty((room, nodes, antennas, antennas), complex),
        spread=np.empty((room, nodes, SPREAD_COLUMNS)),
        links=np.empty((room, nodes), LINK),
        misses=misses,
        stakes=np.empty_like(misses),
        feeders=np.full((packets, nodes), NOBODY),
        weights=wanted * np.minimum(MOST_WEIGHT, waiting.max() / waiting),
        priors=priors,
        errors=_errors(),
        blur=np.array([blur]),
        members=np.empty(room, np.int64),
        listeners=np.empty(nodes, np.int64),
        values=np.empty((packets, nodes)),
    )


@cache
def _errors() -> Real:
    """Draws take stretches of this one pool, which is far quicker than making new values."""
    return stream(0, "errors of relay plans").normal(0, np.sqrt(0.5), 2 * WIDTH * ERROR_BLOCKS)
