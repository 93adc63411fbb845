"""Beams and powers. Each sender in turn lowers  risk + THRIFT ln(energy)  with the others fixed."""

import math
from collections.abc import Sized

from emulator.access.relay.scheduling.beliefs import ANTENNAS, DEVIATION, DIRECT, SCATTERED
from emulator.access.relay.scheduling.draft import NOBODY, UNUSED, Draft
from emulator.access.relay.scheduling.draws import through
from emulator.access.relay.scheduling.failures import NEVER, judge_slot, logistic
from emulator.access.relay.scheduling.risk import weigh
from emulator.compiled.jit import VECTOR, inlined, inner, kernel
from emulator.compiled.lane_views import as_complex_numbers, scratch

# Energy comes second: halving it is worth a risk of 0.7 THRIFT.
THRIFT = 1e-3
ALL_SLOTS = -1
_BEAM_STEPS = 4
_LEAST_POWER = 1e-12


@inner
def total_power(draft: Draft) -> float:
    total = 1e-300
    for number in range(draft.used[0]):
        if draft.senders[number].slot != UNUSED:
            total += draft.senders[number].power
    return total


@kernel
def tune(draft: Draft, only_slot: int, sweeps: int, threshold: float, size: Sized) -> float:
    """Returns the risk. If all slots are tuned, senders not worth their energy are dropped."""
    slots = (
        range(len(draft.misses) - 1) if only_slot == ALL_SLOTS else range(only_slot, only_slot + 1)
    )
    if only_slot != ALL_SLOTS:  # its beliefs are new
        for number in range(draft.used[0]):
            find_gains(draft, number, size)
        judge_slot(draft, only_slot, threshold, NOBODY, size)
    risk = weigh(draft)
    for _ in range(sweeps):
        for slot in slots:
            for number in range(draft.used[0]):
                if draft.senders[number].slot == slot:
                    tune_sender(
                        draft, number, THRIFT / total_power(draft), only_slot == ALL_SLOTS, size
                    )
                    weigh(draft)
            judge_slot(draft, slot, threshold, NOBODY, size)
            risk = weigh(draft)
    return risk


@inlined
def _gain(draft: Draft, sender: int, listener: int, m: int) -> float:
    known, spread = 0.0, draft.spread[sender, listener]
    for a in range(m):
        heard = through(draft.mean, sender, listener, a, draft.beam, m)
        known += heard.real**2 + heard.imag**2
    unknown = spread[SCATTERED] * spread[ANTENNAS] * spread[DEVIATION] ** 2
    return spread[DIRECT] * known + unknown + 1e-300  # type: ignore[no-any-return]


@inner
def find_gains(draft: Draft, sender: int, size: Sized) -> None:
    for listener in range(len(draft.listeners)):
        draft.links[sender, listener].gain = _gain(draft, sender, listener, len(size))


@inner
def tune_sender(draft: Draft, number: int, price: float, may_drop: bool, size: Sized) -> None:
    """price: of a unit of power. A link's SINR is taken to follow its gain and the power."""
    sender, count, silent = draft.senders[number], 0, 0.0
    cost = price * sender.power + sender.harm  # of the power that it has now
    for listener in range(len(draft.listeners)):
        link = draft.links[number, listener]
        if link.worth > 1e-3 * cost:
            draft.listeners[count] = listener
            count, silent = count + 1, silent + link.worth
    # `values` holds the logits of the listeners that matter, with the new beam at the old power.
    for n in range(count):
        draft.values[0, n] = draft.links[number, draft.listeners[n]].logit
    factor, least = _best_power(draft, number, count, cost)
    if len(size) > 1 and _steer(draft, number, count, factor, size):
        factor, least = _best_power(draft, number, count, cost)
    if may_drop and silent <= least:
        sender.slot = UNUSED
        return
    sender.power = min(1.0, sender.power * factor)
    for listener in range(len(draft.listeners)):
        link, gain = draft.links[number, listener], _gain(draft, number, listener, len(size))
        if link.fails < 1:
            link.logit = min(
                NEVER, link.logit - link.steepness * math.log(factor * gain / link.gain)
            )
            link.fails = logistic(link.logit)
        link.gain = gain


@inner
def _risk(draft: Draft, number: int, count: int, factor: float) -> float:
    risk, step = 0.0, math.log(factor)
    for n in range(count):
        link = draft.links[number, draft.listeners[n]]
        risk += link.worth * logistic(draft.values[0, n] - link.steepness * step)
    return risk


@inner
def _best_power(draft: Draft, number: int, count: int, cost: float) -> tuple[float, float]:
    """The factor on the power, and the risk and cost with it."""
    power = draft.senders[number].power
    best, least, step = 1.0, _risk(draft, number, count, 1.0) + cost, 4.0
    while step > 1.08:
        before = best
        for factor in (min(before * step, 1 / power), max(before / step, _LEAST_POWER / power)):
            found = _risk(draft, number, count, factor) + cost * factor
            if found < least:
                best, least = factor, found
        step = math.sqrt(step) if best == before else step
    return best, least


@inner
def _steer(draft: Draft, number: int, count: int, factor: float, size: Sized) -> bool:
    """Turns the beam towards the listeners that are most at risk. Returns whether it did."""
    m, beam, turned = len(size), draft.beam[number], False
    before, towards = as_complex_numbers(scratch(VECTOR)), as_complex_numbers(scratch(VECTOR))
    least, step, stale = _risk(draft, number, count, factor), 2.0, True
    for _ in range(2 * _BEAM_STEPS):
        if stale:
            weights = 1e-300
            for b in range(m):
                before[b], towards[b] = beam[b], 0j
            for n in range(count):
                listener = draft.listeners[n]
                link = draft.links[number, listener]
                fails = logistic(draft.values[0, n] - link.steepness * math.log(factor))
                weight = link.worth * link.steepness * fails * (1 - fails)
                weights += weight
                weight *= draft.spread[number, listener, DIRECT] / _gain(draft, number, listener, m)
                for a in range(m):
                    heard = weight * through(draft.mean, number, listener, a, draft.beam, m)
                    for b in range(m):
                        towards[b] += draft.mean[number, listener, a, b].conjugate() * heard
        for b in range(m):
            beam[b] = before[b] + towards[b] * (step / weights)
        normalise(draft, number)
        _follow_beam(draft, number, count, size)
        risk = _risk(draft, number, count, factor)
        stale = risk < least
        if stale:
            settled, least, turned = risk > 0.97 * least, risk, True
            if settled:
                break
        else:
            step /= 4
            if step < 0.03:
                break
    if not stale:
        for b in range(m):
            beam[b] = before[b]
        _follow_beam(draft, number, count, size)
    return turned


@inner
def _follow_beam(draft: Draft, number: int, count: int, size: Sized) -> None:
    for n in range(count):
        link = draft.links[number, draft.listeners[n]]
        change = _gain(draft, number, draft.listeners[n], len(size)) / link.gain
        draft.values[0, n] = link.logit - link.steepness * math.log(change)


@inner
def normalise(draft: Draft, number: int) -> None:
    beam, squared = draft.beam[number], 0.0
    for b in range(len(beam)):
        squared += beam[b].real ** 2 + beam[b].imag ** 2
    for b in range(len(beam)):
        beam[b] *= 1 / math.sqrt(squared)
