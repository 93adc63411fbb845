"""The chance that each link of a slot fails.

A few draws cannot count rare failures. They give the mean and the deviation of ln(SINR), and a
logistic law with those carries on into the tail, where it falls as a power of the SINR like fading.
"""

import math
from collections.abc import Sized

from emulator.access.relay.scheduling.beliefs import ANTENNAS
from emulator.access.relay.scheduling.draft import NOBODY, Draft
from emulator.access.relay.scheduling.draws import (
    BLOCKS,
    LOUDEST,
    STREAMS,
    draw_streams,
    level,
    mean_streams,
    mmse_sinrs,
    senders_in,
    sort_loudest,
)
from emulator.compiled.jit import inlined, inner
from emulator.compiled.lane_maths import log
from emulator.compiled.lane_views import View, as_lanes, scratch
from emulator.compiled.lanes import WIDTH, fma, lanes, larger, total

# Over the deviation, this is the steepness. A logistic law has 1.81, but fading has a longer tail.
TAIL = 1.5
LEAST_DEVIATION = 0.08  # so that even an exact belief has a slope to follow
SURE = 1e-7  # a node that is less likely than this to lack a packet is not planned for again
HOPELESS = 30.0  # neither is one whose mean SNR is this many times too low
NEVER = 28.0  # the largest logit
FAINT = 0.1  # a sender that is this weak, over the noise and over T, counts as noise
_PLANNING_KEY = 0
_SUMS = 2 * LOUDEST


@inlined
def logistic(logit: float) -> float:
    return 1 / (1 + math.exp(-max(logit, -NEVER)))


@inner
def judge_slot(draft: Draft, slot: int, threshold: float, changed: int, size: Sized) -> None:
    """changed: the one sender that has, so that only those who hear it are judged; or NOBODY."""
    count = senders_in(draft, slot)
    faint = FAINT * min(1.0, threshold)
    for listener in range(len(draft.listeners)):
        unchanged = (
            changed != NOBODY
            and level(draft, changed, listener) < faint * draft.spread[changed, listener, ANTENNAS]
        )
        if unchanged and listener != draft.senders[changed].node:
            _never(draft, changed, listener)
            continue
        loud, noise = sort_loudest(draft, count, listener, faint)
        matters = False
        for n in range(count):
            sender = draft.members[n]
            _never(draft, sender, listener)
            lacks = draft.misses[slot, draft.senders[sender].packet, listener] > SURE
            matters |= n < loud and lacks and level(draft, sender, listener) * HOPELESS > threshold
        if matters:
            _judge(draft, listener, loud, noise, threshold, size)


@inlined
def _never(draft: Draft, sender: int, listener: int) -> None:
    link = draft.links[sender, listener]
    link.logit, link.steepness, link.fails, link.rival = NEVER, 0.0, 1.0, NOBODY


@inner
def _judge(
    draft: Draft, listener: int, loud: int, noise: float, threshold: float, size: Sized
) -> None:
    m, streams, drawn = len(size), scratch(STREAMS), scratch(STREAMS)
    sinrs, best = as_lanes(scratch(LOUDEST)), as_lanes(scratch(LOUDEST))
    # Sums of ln(SINR) and of its square: for each sender, then for the best with its packet.
    own, joint = as_lanes(scratch(_SUMS)), as_lanes(scratch(_SUMS))
    for n in range(2 * loud):
        own[n], joint[n] = lanes(0.0), lanes(0.0)
    mean_streams(streams, draft, loud, listener, m)
    for block in range(BLOCKS):
        draw_streams(drawn, streams, draft, loud, listener, _PLANNING_KEY, block, m)
        mmse_sinrs(sinrs, drawn, loud, noise, m)
        for n in range(loud):
            best[n] = log(sinrs[n] * (1 / threshold))
            _add(own + 2 * n, best[n])
            first = _first_with_packet(draft, n)
            best[first] = larger(best[first], best[n])
        for n in range(loud):
            _add(joint + 2 * n, best[n])

    for n in range(loud):
        link = draft.links[draft.members[n], listener]
        sums = joint if _first_with_packet(draft, n) == n else own
        link.logit, link.steepness = _fit(sums + 2 * n, draft.blur[0])
        link.fails = logistic(link.logit)
        own_m = int(draft.spread[draft.members[n], listener, ANTENNAS])
        if loud > own_m:  # M antennas null M - 1 others
            link.rival = draft.members[own_m if n < own_m else own_m - 1]
            heard = level(draft, link.rival, listener) / own_m
            link.rivalry = heard / (heard + noise)
    # Copies of a packet fail together. The loudest takes what makes their product right.
    for n in range(1, loud):
        first = _first_with_packet(draft, n)
        if first != n:
            link = draft.links[draft.members[first], listener]
            link.fails = min(1 - 1e-12, link.fails / draft.links[draft.members[n], listener].fails)
            link.logit = math.log(link.fails / (1 - link.fails))


@inlined
def _first_with_packet(draft: Draft, place: int) -> int:
    first = 0
    while draft.senders[draft.members[first]].packet != draft.senders[draft.members[place]].packet:
        first += 1
    return first


@inlined
def _add(sums: View, margin: View) -> None:
    sums[0], sums[1] = sums[0] + margin, fma(margin, margin, sums[1])


@inlined
def _fit(sums: View, blur: float) -> tuple[float, float]:
    draws = BLOCKS * WIDTH
    mean = total(sums[0]) / draws
    variance = (total(sums[1]) - draws * mean * mean) / (draws - 1)
    steepness = TAIL / math.sqrt(max(variance, 0.0) + max(blur, LEAST_DEVIATION) ** 2)
    return min(-steepness * mean, NEVER), steepness
