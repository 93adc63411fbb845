"""Who sends in a slot: a shortlist by a rough estimate, and then a trial of each on the draws."""

from collections.abc import Sized

import numpy as np

from emulator.access.relay.scheduling.beliefs import ANTENNAS
from emulator.access.relay.scheduling.draft import NOBODY, UNUSED, Draft, Records
from emulator.access.relay.scheduling.draws import level, senders_in, through
from emulator.access.relay.scheduling.failures import judge_slot
from emulator.access.relay.scheduling.risk import feeder_before, weigh
from emulator.access.relay.scheduling.tuning import (
    THRIFT,
    find_gains,
    normalise,
    total_power,
    tune_sender,
)
from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.compiled.jit import VECTOR, inlined, inner, kernel
from emulator.compiled.lane_views import as_complex_numbers, scratch

# A new sender lets others lower their powers, so it is charged only this share of its own.
DISCOUNT = 0.3
POWER_LEVELS = 4  # each a quarter of the last
LEAST_HOLD = 0.05


@kernel
def shortlist(
    draft: Draft, slot: int, strength: Real, tried: Bools, threshold: float, chosen: Records
) -> int:
    """Fills `chosen` with senders for different listeners, best first, and returns how many.

    strength: (N, N). tried: (P, N), those to pass over; the chosen are added.
    """
    packets, nodes = tried.shape
    weigh(draft)
    most = 0.0 if draft.used[0] else 1.0
    for sender in draft.senders[: draft.used[0]]:
        if sender.slot != UNUSED:
            most, tried[sender.packet, sender.node] = max(most, min(1, 4 * sender.power)), True
    # Where listeners are still far from sure, no power is too much.
    stake, value = np.empty((packets, nodes)), np.zeros((packets, nodes))
    needed, count = np.empty(nodes), senders_in(draft, slot)
    for node in range(nodes):
        needed[node] = threshold * _interference(draft, count, node)
        for packet in range(packets):
            stake[packet, node] = (
                draft.stakes[slot + 1, packet, node] * draft.misses[slot + 1, packet, node]
            )
            most = 1.0 if stake[packet, node] > 0.1 else most
    price = DISCOUNT * THRIFT / max(total_power(draft), most / 4)
    for packet in range(packets):
        for node in range(nodes):
            holds = draft.misses[slot, packet, node] < 1 - LEAST_HOLD
            if holds and not tried[packet, node] and needed[node] < np.inf:
                value[packet, node] = np.inf

    found, fresh = 0, np.zeros((packets, nodes), np.int64)  # 1 + how many were chosen at the time
    powers = np.empty((packets, nodes))
    for packet in range(packets):
        for node in range(nodes):
            if value[packet, node]:
                value[packet, node], powers[packet, node] = _value(
                    draft, slot, packet, node, stake, strength, needed, most, price
                )
    while found < len(chosen):  # values only fall, so only the best needs working out again
        packet, node = divmod(_largest(value), nodes)
        if value[packet, node] <= 0:
            break
        if fresh[packet, node] != found:
            fresh[packet, node] = found
            value[packet, node], powers[packet, node] = _value(
                draft, slot, packet, node, stake, strength, needed, most, price
            )
            continue
        power, entry = powers[packet, node], chosen[found]
        entry.node, entry.slot, entry.packet, entry.power = node, slot, packet, power
        found, tried[packet, node] = found + 1, True
        for other in range(packets):
            value[other, node] = 0
        holds = 1 - draft.misses[slot, packet, node]
        for listener in range(nodes):
            reaches = _reaches(power * strength[node, listener] / needed[listener])
            stake[packet, listener] *= 1 - holds * reaches
    return found


@inner
def _largest(values: Real) -> int:
    best, most = 0, -np.inf
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            if values[row, column] > most:
                best, most = row * values.shape[1] + column, values[row, column]
    return best


@inner
def _interference(draft: Draft, count: int, listener: int) -> float:
    """Roughly, with the noise, after the loudest is nulled. A node that sends hears nothing."""
    total, loudest, antennas = 0.0, 0.0, 1.0
    for n in range(count):
        if draft.senders[draft.members[n]].node == listener:
            return np.inf
        heard = level(draft, draft.members[n], listener)
        antennas = draft.spread[draft.members[n], listener, ANTENNAS]
        total, loudest = total + heard, max(loudest, heard)
    return 1 + (total - (loudest if antennas > 1 else 0.0)) / antennas**2


@inlined
def _reaches(margin: float) -> float:
    """A guess at the chance, from the mean SINR over T."""
    cubed = min(margin, 1e6) ** 3
    return cubed / (cubed + 3)


@inner
def _value(
    draft: Draft,
    slot: int,
    packet: int,
    node: int,
    stake: Real,
    strength: Real,
    needed: Real,
    power: float,
    price: float,
) -> tuple[float, float]:
    """The risk that a sender would take away, less its cost; and its best power, up to `power`."""
    count, above = 0, feeder_before(draft, packet, node, slot)
    for listener in range(len(needed)):
        in_reach = 10 * power * strength[node, listener] > needed[listener]
        if in_reach and listener != node and stake[packet, listener] > 1e-3 * price * power:
            draft.listeners[count] = listener
            count += 1
    while above != NOBODY:  # those that it relies on
        for n in range(count):
            if draft.listeners[n] == draft.senders[above].node:
                count -= 1
                draft.listeners[n] = draft.listeners[count]
                break
        above = feeder_before(draft, packet, draft.senders[above].node, draft.senders[above].slot)
    best, best_power = 0.0, power
    for _ in range(POWER_LEVELS):
        gained = 0.0
        for n in range(count):
            listener = draft.listeners[n]
            margin = power * strength[node, listener] / needed[listener]
            gained += stake[packet, listener] * _reaches(margin)
        value = (1 - draft.misses[slot, packet, node]) * gained - price * power
        if value > best:
            best, best_power = value, power
        elif best:
            break
        power /= 4
    return best, best_power


@kernel
def try_senders(
    draft: Draft, candidates: Records, mean: Complex, spread: Real, threshold: float, size: Sized
) -> int:
    """Adds each one that lowers the risk by more than it costs, and returns how many did."""
    added, risk, slot = 0, weigh(draft), candidates[0].slot
    others = np.empty(len(draft.members), np.int64)
    kept = np.empty(
        (senders_in(draft, slot) + len(candidates), len(draft.listeners)), draft.links.dtype
    )
    for n in range(len(candidates)):
        count, number = senders_in(draft, slot), 0
        while number < draft.used[0] and draft.senders[number].slot != UNUSED:
            number += 1
        if number == len(draft.senders):
            break
        for place in range(count):
            others[place] = draft.members[place]
        _copy(kept, draft.links, others, count, False)
        draft.used[0] = max(draft.used[0], number + 1)
        draft.senders[number] = candidates[n]
        _take_beliefs(draft, number, mean, spread, n)
        _aim(draft, number, threshold, size)
        judge_slot(draft, slot, threshold, number, size)
        weigh(draft)
        sender = draft.senders[number]
        tune_sender(draft, number, DISCOUNT * THRIFT / total_power(draft), True, size)
        _copy(kept, draft.links, others, count, True)
        if sender.slot != UNUSED:
            judge_slot(draft, slot, threshold, number, size)
            with_it = weigh(draft)
            if with_it + DISCOUNT * THRIFT * sender.power / total_power(draft) < risk:
                added, risk = added + 1, with_it
                continue
            sender.slot = UNUSED
            _copy(kept, draft.links, others, count, True)
        weigh(draft)
    return added


@inner
def _copy(kept: Records, links: Records, senders: Ints, count: int, back: bool) -> None:
    for n in range(count):
        for listener in range(links.shape[1]):
            if back:
                links[senders[n], listener] = kept[n, listener]
            else:
                kept[n, listener] = links[senders[n], listener]


@inner
def _take_beliefs(draft: Draft, number: int, mean: Complex, spread: Real, row: int) -> None:
    for listener in range(mean.shape[1]):
        for a in range(mean.shape[2]):
            for b in range(mean.shape[3]):
                draft.mean[number, listener, a, b] = mean[row, listener, a, b]
        for column in range(spread.shape[2]):
            draft.spread[number, listener, column] = spread[row, listener, column]


@inner
def _aim(draft: Draft, number: int, threshold: float, size: Sized) -> None:
    """A first beam: from one antenna, towards those who need it and are just in reach."""
    m, sender, beam = len(size), draft.senders[number], draft.beam[number]
    towards = as_complex_numbers(scratch(VECTOR))
    for b in range(m):
        beam[b] = b == 0
    find_gains(draft, number, size)
    for _ in range(2 if m > 1 else 0):
        weights = 1e-300
        for b in range(m):
            towards[b] = 0j
        for listener in range(len(draft.listeners)):
            at = (sender.slot + 1, sender.packet, listener)
            margin = level(draft, number, listener) / (3 * threshold)
            weight = draft.stakes[at] * draft.misses[at] * margin / (1 + margin) ** 2
            if weight < 1e-9 or listener == sender.node:
                continue
            weights += weight
            weight /= draft.links[number, listener].gain
            for a in range(m):
                heard = weight * through(draft.mean, number, listener, a, draft.beam, m)
                for b in range(m):
                    towards[b] += draft.mean[number, listener, a, b].conjugate() * heard
        for b in range(m):
            beam[b] += towards[b] * (2 / weights)
        normalise(draft, number)
        find_gains(draft, number, size)
