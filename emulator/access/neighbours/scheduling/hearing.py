"""Who is believed to hear whom, and what a whole plan would miss by that."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.access.neighbours.grants import Demand, Grant
from emulator.access.neighbours.scheduling.beams import Codebook, codebook
from emulator.access.neighbours.scheduling.miss_table import LEVELS, LOWEST_DB, codes_of
from emulator.access.neighbours.scheduling.outlook import Moment, Outlook
from emulator.common.arrays import Ints, Real


class Hearing(NamedTuple):
    """At one moment, with every sender on its beam at full power."""

    codes: NDArray[np.uint8]  # [listener, sender]
    heard: Ints  # (N, 2): each listener hears only senders from the first to before the second
    listeners: Ints  # those that each sender's packets are for, sender after sender
    starts: Ints  # (N + 1,): where each sender's are


def hearing_at(outlook: Outlook, moment: Moment, book: Codebook, entries: Ints) -> Hearing:
    count, tx, rx = len(entries), outlook.tx, outlook.rx
    gain_db = book.gain_db(entries[tx], moment.bearing, moment.is_hidden)
    codes = np.zeros((count, count), np.uint8)
    codes[rx, tx] = codes_of(moment.level_db + gain_db, moment.is_hidden)
    # Pairs come both ways round, so a listener's senders are those to whom it sends.
    firsts = tx.searchsorted(np.arange(count + 1))
    heard, has_any = np.zeros((count, 2), np.int64), firsts[1:] > firsts[:-1]
    heard[has_any] = np.column_stack([rx[firsts[:-1][has_any]], rx[firsts[1:][has_any] - 1] + 1])
    starts = tx[moment.is_wanted].searchsorted(np.arange(count + 1))
    return Hearing(codes, heard, rx[moment.is_wanted], starts)


def miss_ratio(
    outlook: Outlook, demands: Sequence[Demand], grants: Sequence[Grant], lanes: int
) -> float:
    """As expected of the first moment, at full power.

    Pairs' costs do not add up to this, as antennas that null one interferer cannot null many. So a
    listener combines against its loudest interferer alone, and the others raise its noise.
    """
    book = codebook(len(grants[0].beam), outlook.direct_share)
    entries = np.array([book.entry_of[grant.beam] for grant in grants])
    hearing = hearing_at(outlook, outlook.moments[0], book, entries)
    loads = [
        min(1, d.packets / max(1, len(g.resources))) for d, g in zip(demands, grants, strict=True)
    ]
    users: dict[int, list[int]] = defaultdict(list)
    for node, grant in enumerate(grants):
        for resource in grant.resources:
            users[resource].append(node)
    received = 0.0
    for resource, senders in users.items():
        first = resource - resource % lanes
        deaf = [node for own in range(first, first + lanes) for node in users.get(own, ())]
        for sender in senders:
            listeners = hearing.listeners[hearing.starts[sender] : hearing.starts[sender + 1]]
            listeners = listeners[~np.isin(listeners, deaf)]
            codes = hearing.codes[listeners[:, None], senders]
            level_db = codes % LEVELS + float(LOWEST_DB)
            is_hidden, own, rows = codes >= LEVELS, senders.index(sender), np.arange(len(codes))
            others = 10 ** (level_db / 10) * [loads[n] if n != sender else 0 for n in senders]
            loudest = others.argmax(axis=1)
            loudest_level, others[rows, loudest] = others[rows, loudest], 0
            noise = _noise_with(others, outlook.antennas[listeners] - 1)
            wanted = codes_of(level_db[:, own] - 10 * np.log10(noise), is_hidden[:, own])
            other_db = 10 * np.log10(loudest_level / noise + 1e-9)
            other = codes_of(other_db, is_hidden[rows, loudest])
            missed = outlook.tables[outlook.table_of[listeners], wanted, other]
            received += loads[sender] * (1 - missed).sum()
    due = np.diff(hearing.starts) @ [demand.packets for demand in demands]
    return float(1 - received / due) if due else 0.0


def _noise_with(levels: Real, spare_antennas: Ints) -> Real:
    """For each listener. However loud an interferer is, MMSE loses about one antenna to it."""
    noise = 1 + levels.sum(axis=1)
    for _ in range(8):
        noise = 1 + (levels / (1 + levels * (spare_antennas / noise)[:, None])).sum(axis=1)
    return np.asarray(noise)
