"""One frame's plan: senders are added slot by slot and tuned, in passes. See the manual."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from emulator.access.relay.scheduling.beliefs import (
    ALL_AT_ONCE,
    PRIOR_DRAWS,
    FrameBeliefs,
    LinkBeliefs,
    SlotBeliefs,
)
from emulator.access.relay.scheduling.draft import SENDER, UNUSED, Draft, new_draft
from emulator.access.relay.scheduling.prediction import DRAWS, predict
from emulator.access.relay.scheduling.senders import shortlist, try_senders
from emulator.access.relay.scheduling.tuning import ALL_SLOTS, THRIFT, tune
from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.common.units import from_db
from emulator.compiled.jit import size_token
from emulator.phy.belief import Transmission
from emulator.phy.slot_coding import ShannonSlots, SlotCoding

PASSES = 3
SHORTLISTS = 2  # for a slot, in one pass
SWEEPS = 2
PATIENCE = 2  # a search for Ns ends after this many steps in a row bring no gain
# Links that are well known fail so abruptly that a search would stall. So until the last tuning,
# the SINR that a reception takes is blurred by this much, in nepers.
EARLY_BLUR = 0.3
UNSAFE = 0.05  # as a risk
BEARABLE = 0.002  # of failures that the risk overlooks, before a margin is added
MOST_MARGIN_DB = 8.0
LONG = 10.0  # a risk that means that several nodes are left for a later frame
NODES_PER_WAIT = 30  # then, for so many nodes, another Ns is tried one frame more seldom


class Task(NamedTuple):
    """All are (P, N), for the packets that are under way."""

    holds: Bools
    wanted: Bools
    # How many more hops a packet may make: from a node that holds it, and else at most
    hops_left: Real


@dataclass(frozen=True)
class RelayPlan:
    """K transmissions, of which each node has at most one for a packet, and one in a slot."""

    slots: int
    threshold: float
    node: Ints  # (K,)
    slot: Ints  # (K,)
    packet: Ints  # (K,): a row of the task
    beam: Complex  # (K, M), unit norm
    power: Real  # (K,), as a share of the maximum
    chance: Real  # (P, N): that a node has a packet at the end
    chance_of_all: Real  # (P,)
    # Under LPCSI: new beams and powers for a slot's senders, from their (K, N, M, M) channels
    retune: Callable[[int, Complex], Transmission]


class RelayPlanner:
    def __init__(
        self, coding: SlotCoding, slot_counts: Sequence[int], random: np.random.Generator
    ) -> None:
        """slot_counts: the values that Ns may take, rising."""
        self._coding, self._slot_counts, self._random = coding, slot_counts, random
        self._frames, self._place, self._way = 0, 0, 1  # the place is the last Ns's among them
        self._was_long, self._margin_db = False, 0.0

    def plan(self, beliefs: FrameBeliefs, task: Task) -> RelayPlan:
        best, size = self._search(beliefs, task), size_token(beliefs.antennas)
        slots, threshold, draft = best.slots, best.threshold, best.draft
        needed, key = self._coding.needed_sinrs(slots), int(self._random.integers(1, 2**62))
        each, everybody = predict(draft, needed, key, size)
        # The risk takes relays to fail independently. A margin makes up for what it overlooks.
        overlooked = (1 - everybody / DRAWS).sum() - 2 * best.risk - BEARABLE
        step_db = min(2.0, max(-0.1, 50 * overlooked))
        self._margin_db = min(MOST_MARGIN_DB, max(0.0, self._margin_db + step_db))
        self._was_long = best.risk > LONG

        used = (draft.senders["slot"] != UNUSED).nonzero()[0]
        senders = draft.senders[used]

        def retune(slot: int, channel: Complex) -> Transmission:
            own = used[senders["slot"] == slot]
            draft.mean[own], draft.spread[own] = LinkBeliefs.exact(channel, beliefs.own_antennas)
            tune(draft, slot, SWEEPS, threshold, size)
            return Transmission(draft.beam[own], draft.senders["power"][own])

        return RelayPlan(
            slots=slots,
            threshold=self._coding.threshold(slots),
            node=senders["node"],
            slot=senders["slot"],
            packet=senders["packet"],
            beam=draft.beam[used],
            power=senders["power"],
            chance=each / DRAWS,
            chance_of_all=everybody / DRAWS,
            retune=retune,
        )

    def _search(self, beliefs: FrameBeliefs, task: Task) -> "_Drafting":
        """From the last frame's Ns. A safe plan tries one other count, and an unsafe one more."""
        counts, start, self._frames = self._slot_counts, self._place, self._frames + 1

        def begin(place: int) -> _Drafting:
            return _Drafting(beliefs, task, counts[place], self._coding, from_db(self._margin_db))

        usual = begin(start)
        # Where a packet takes several frames, the count matters little, and a draft costs much.
        nodes = len(beliefs.mean_snr)
        is_long = usual.risk > LONG and self._was_long and nodes > ALL_AT_ONCE
        if len(counts) == 1 or (is_long and self._frames % round(nodes / NODES_PER_WAIT)):
            return usual.finished()
        if usual.risk < UNSAFE or is_long:
            self._way *= 1 if 0 <= start + self._way < len(counts) else -1
            place, other = start + self._way, begin(start + self._way)
        else:
            place, other = start, usual
            for way in (-1, 1):
                for step in range(start + way, len(counts) if way > 0 else -1, way):
                    if other.risk < THRIFT or way * (step - place) > PATIENCE:
                        break
                    if (tried := begin(step)).risk < other.risk:
                        place, other = step, tried
        if other.risk < 3 * usual.risk + UNSAFE and other.finished().cost < usual.finished().cost:
            self._place = place
            return other
        self._way = -self._way
        return usual.finished()


class _Drafting:
    """The plan for one number of slots. It gets one pass, and the others only if it may win."""

    def __init__(
        self, beliefs: FrameBeliefs, task: Task, slots: int, coding: SlotCoding, margin: float
    ) -> None:
        # A real code fails gradually: it is planned for by its median, and the spread about that.
        needed = np.sort(coding.needed_sinrs(slots)).clip(max=1e150)
        low, median, high = needed[(len(needed) * np.array([0.16, 0.5, 0.84])).astype(int)]
        self.slots, self.threshold = slots, float(margin * median)
        self._blur = math.log(high / low) / 2
        blur = max(self._blur, EARLY_BLUR)
        self.draft = new_draft(
            task.holds, task.wanted, slots, beliefs.antennas, beliefs.priors, blur
        )
        self._airtime, self._size = coding.airtime_share(slots), size_token(beliefs.antennas)
        if beliefs.same_in_all_slots:
            self._beliefs = [SlotBeliefs(beliefs, 0)] * slots
        else:
            self._beliefs = [SlotBeliefs(beliefs, slot / slots) for slot in range(slots)]
        self._task = task
        self._passes, self.risk = PASSES, math.inf
        self._pass()

    @property
    def cost(self) -> float:
        senders = self.draft.senders
        energy = (senders["power"][senders["slot"] != UNUSED].sum() + 1e-300) * self._airtime
        return self.risk + THRIFT * math.log(energy)

    def finished(self) -> Self:
        while self._passes > (1 if self.risk > LONG else 0):  # a long wave gains little by its last
            self._pass()
        if self.draft.blur[0] > self._blur:
            self.draft.blur[0] = self._blur
            self.risk = tune(self.draft, ALL_SLOTS, SWEEPS, self.threshold, self._size)
        return self

    def _pass(self) -> None:
        added = sum(
            _fill(self.draft, slot, beliefs, self.threshold, self._barred(slot))
            for slot, beliefs in enumerate(self._beliefs)
        )
        self._passes = self._passes - 1 if added else 0
        self.risk = tune(self.draft, ALL_SLOTS, SWEEPS, self.threshold, self._size)

    def _barred(self, slot: int) -> Bools:
        """Who may not send in this slot: by the task, or as its packet will have no hop left."""
        draft, hops_left = self.draft, self._task.hops_left.copy()
        if np.isfinite(hops_left[hops_left > 0]).any():
            senders = draft.senders[: draft.used[0]]
            for number in senders["slot"].argsort(kind="stable").tolist():
                node, own_slot, packet = senders[number].tolist()[:3]
                if UNUSED < own_slot < slot:
                    fed = draft.feeders[packet] == number
                    hops_left[packet, fed] = np.minimum(
                        hops_left[packet, fed], hops_left[packet, node] - 1
                    )
        return hops_left <= 0


def _fill(draft: Draft, slot: int, beliefs: SlotBeliefs, threshold: float, tried: Bools) -> int:
    """Returns how many senders were added. tried: (P, N), those to pass over. It is changed."""
    chosen = np.zeros(3 + len(draft.listeners) // 100, SENDER)
    added = 0
    for _ in range(SHORTLISTS + len(draft.listeners) // 100):
        candidates = chosen[: shortlist(draft, slot, beliefs.strength, tried, threshold, chosen)]
        if not len(candidates):
            break
        mean, spread = beliefs.of_senders(candidates["node"])
        size = size_token(draft.beam.shape[1])
        if not (new := try_senders(draft, candidates, mean, spread, threshold, size)):
            break
        added += new
    return added


def compile_relay(antennas: int) -> None:
    """Call each kernel once, on two nodes."""

    own = np.full(2, antennas)

    def links(share: float, tx: Ints, rx: Ints) -> LinkBeliefs:
        return LinkBeliefs.exact(np.full((len(tx), antennas, antennas), 10, complex), own[rx])

    beliefs = FrameBeliefs(
        antennas, own, np.ones((2, 2)), np.ones((1, 3, PRIOR_DRAWS)), links, True
    )
    task = Task(np.array([[True, False]]), np.array([[False, True]]), np.full((1, 2), np.inf))
    RelayPlanner(ShannonSlots(1), [1], np.random.default_rng(0)).plan(beliefs, task)
