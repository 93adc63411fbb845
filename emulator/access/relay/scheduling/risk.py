"""The risk that somebody is left without a packet, and what it hangs on. Slot by slot,

    misses[s + 1, k] = misses[s, k] * product over the slot's senders of (lacks + (1 - lacks) fails)

and the risk is the weighted sum of -ln(1 - CARE misses) / CARE over the receivers at the end. For
small chances of one packet that is the chance that any of them misses.
"""

import math

from emulator.access.relay.scheduling.draft import NOBODY, UNUSED, Draft
from emulator.compiled.jit import inlined, inner

CARE = 0.8  # at 1, a node that cannot be reached would outweigh all others


@inner
def weigh(draft: Draft) -> float:
    """Returns the risk, and leaves its derivatives in `stakes`, `worth` and `harm`."""
    slots, (packets, nodes) = len(draft.misses) - 1, draft.weights.shape
    for packet in range(packets):
        for node in range(nodes):
            draft.feeders[packet, node], draft.values[packet, node] = NOBODY, 0.0
    for slot in range(slots):
        _forward(draft, slot)
    risk = 0.0
    for packet in range(packets):
        for node in range(nodes):
            misses = draft.misses[slots, packet, node]
            draft.stakes[slots, packet, node] = draft.weights[packet, node] / (1 - CARE * misses)
            if draft.weights[packet, node]:
                own = misses if misses < 1e-4 else -math.log(1 - CARE * misses) / CARE
                risk += draft.weights[packet, node] * own
    for slot in range(slots - 1, -1, -1):
        _backward(draft, slot)
    return risk


@inlined
def _forward(draft: Draft, slot: int) -> None:
    misses = draft.misses
    for packet in range(misses.shape[1]):
        for node in range(misses.shape[2]):
            misses[slot + 1, packet, node] = misses[slot, packet, node]
    for number in range(draft.used[0]):
        sender = draft.senders[number]
        if sender.slot != slot:
            continue
        packet, sender.harm = sender.packet, 0.0
        sender.lacks = lacks = misses[slot, packet, sender.node]
        for node in range(misses.shape[2]):
            draft.links[number, node].counted = draft.links[number, node].fails
        # It cannot make up for a miss of one that it relies on.
        above = feeder_before(draft, packet, sender.node, slot)
        while above != NOBODY:
            feeder = draft.senders[above]
            draft.links[number, feeder.node].counted = 1.0
            above = feeder_before(draft, packet, feeder.node, feeder.slot)
        for node in range(misses.shape[2]):
            fails = draft.links[number, node].counted
            if fails < 1:
                gained = misses[slot, packet, node] * (1 - lacks) * (1 - fails)
                if gained > draft.values[packet, node]:
                    draft.feeders[packet, node], draft.values[packet, node] = number, gained
                misses[slot + 1, packet, node] *= lacks + (1 - lacks) * fails


@inlined
def feeder_before(draft: Draft, packet: int, node: int, slot: int) -> int:
    feeder: int = draft.feeders[packet, node]
    return feeder if feeder != NOBODY and UNUSED < draft.senders[feeder].slot < slot else NOBODY


@inlined
def _backward(draft: Draft, slot: int) -> None:
    misses, stakes = draft.misses, draft.stakes
    for packet in range(misses.shape[1]):
        for node in range(misses.shape[2]):
            kept = misses[slot + 1, packet, node] / (misses[slot, packet, node] + 1e-300)
            stakes[slot, packet, node] = stakes[slot + 1, packet, node] * kept
    for number in range(draft.used[0]):
        sender = draft.senders[number]
        if sender.slot != slot:
            continue
        packet, lacks = sender.packet, sender.lacks
        for node in range(misses.shape[2]):
            link = draft.links[number, node]
            link.worth = 0.0
            if link.counted == 1:
                continue
            at_stake = stakes[slot + 1, packet, node] * misses[slot + 1, packet, node]
            per_factor = at_stake / (lacks + (1 - lacks) * link.fails)
            link.worth = per_factor * (1 - lacks)
            stakes[slot, packet, sender.node] += per_factor * (1 - link.fails)
            if link.rival != NOBODY:
                slope = link.steepness * link.fails * (1 - link.fails)
                draft.senders[link.rival].harm += link.worth * slope * link.rivalry
