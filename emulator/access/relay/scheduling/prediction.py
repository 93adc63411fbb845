"""Playing a plan on fresh draws, with silent relays and all, to see how often it works."""

from collections.abc import Sized

import numpy as np

from emulator.access.relay.scheduling.draft import Draft
from emulator.access.relay.scheduling.draws import (
    LOUDEST,
    STREAMS,
    draw_streams,
    mean_streams,
    mmse_sinrs,
    senders_in,
    sort_loudest,
)
from emulator.access.relay.scheduling.failures import FAINT
from emulator.common.arrays import Real
from emulator.compiled.hashing import mix
from emulator.compiled.jit import inner, kernel
from emulator.compiled.lane_views import as_lanes, scratch
from emulator.compiled.lanes import WIDTH, if_less, lanes, larger, smaller, total

DRAWS = 192
_BLOCKS = DRAWS // WIDTH


@kernel
def predict(draft: Draft, needed: Real, key: int, size: Sized) -> tuple[Real, Real]:
    """The chance that a node has a packet at the end, (P, N); and that all who want it do, (P,).

    needed: SINRs, in random order, of which each is as likely to be what a reception takes.
    """
    slots, (packets, nodes) = len(draft.misses) - 1, draft.weights.shape
    holds = np.empty((packets, nodes, DRAWS))
    for packet in range(packets):
        for node in range(nodes):
            for draw in range(DRAWS):
                holds[packet, node, draw] = 1 - draft.misses[0, packet, node]
    for slot in range(slots):
        count = senders_in(draft, slot)
        for listener in range(nodes if count else 0):
            _listen(holds, draft, count, listener, needed, key + slot, size)
    each, everybody = np.zeros((packets, nodes)), np.zeros(packets)
    for packet in range(packets):
        for block in range(_BLOCKS):
            together = lanes(1.0)
            for node in range(nodes):
                has = as_lanes(holds)[(packet * nodes + node) * _BLOCKS + block]
                each[packet, node] += total(has)
                if draft.weights[packet, node]:
                    together = smaller(together, has)
            everybody[packet] += total(together)
    return each, everybody


@inner
def _listen(
    holds: Real, draft: Draft, count: int, listener: int, needed: Real, key: int, size: Sized
) -> None:
    m, nodes, has = len(size), holds.shape[1], as_lanes(holds)
    streams, drawn, sinrs = scratch(STREAMS), scratch(STREAMS), as_lanes(scratch(LOUDEST))
    loud, noise = sort_loudest(draft, count, listener, 0.1 * FAINT * min(1.0, needed[0]))
    mean_streams(streams, draft, loud, listener, m)
    start = np.int64(mix(np.uint64(key), -2 - listener) >> np.uint64(32))
    for block in range(_BLOCKS):
        settled = True
        for n in range(loud):
            packet = draft.senders[draft.members[n]].packet
            settled &= total(has[(packet * nodes + listener) * _BLOCKS + block]) == WIDTH
        if settled:
            continue
        draw_streams(drawn, streams, draft, loud, listener, key, block, m)
        for n in range(loud):
            sender = draft.senders[draft.members[n]]
            for a in range(m):
                drawn[n * m + a] *= has[(sender.packet * nodes + sender.node) * _BLOCKS + block]
        mmse_sinrs(sinrs, drawn, loud, noise, m)
        takes = as_lanes(needed)[(start + block) % (len(needed) // WIDTH)]
        for n in range(loud):
            place = (draft.senders[draft.members[n]].packet * nodes + listener) * _BLOCKS + block
            has[place] = larger(has[place], if_less(sinrs[n], takes, 0.0, 1.0))
