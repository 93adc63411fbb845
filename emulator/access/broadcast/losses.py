"""Why a node missed a packet of which no copy was ever strong enough for it."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from emulator.channel.truth import Snapshot
from emulator.common.arrays import Ints, Real
from emulator.engine.packets import Loss, Packet
from emulator.storage.tables import Cause

NEAREST = 8  # the only nodes that are tried as a node's neighbours


def out_of_reach(
    now: Snapshot, packet: Packet, unsent: Mapping[int, Cause], needed_snr: float
) -> dict[int, Loss]:
    """For each receiver that still waits, and for some relays.

    Two nodes are in range if their mean SNR, over all the receiver's antennas, is enough.

    1. In range of a node that sent it: `too_weak`, by a fade.
    2. Else, in range of one that held it and did not send it: that node's reason, in `unsent`.
    3. Else, in range of one that lacks it for any of these reasons, or by a collision and the like:
       `never_forwarded`, or `queue_full` or `hop_limit` if that is the other's reason.
    4. Else no chain of nodes leads there: `too_weak`.
    """
    present = set(now.nodes.tolist())
    holders = [node for node in packet.received_ns if node in present]
    senders = [node for node in holders if node not in unsent]
    # An addressed packet may have been stopped by a node that could only have passed it on.
    others = present - packet.received_ns.keys() - packet.receivers.keys()
    relays = [node for node in others if packet.is_addressed and packet.may_hold(node)]
    waiting = np.array(sorted([*packet.waiting, *relays]), np.int64)
    losses: dict[int, Loss] = {}

    def blame(causes: Mapping[int, Cause]) -> dict[int, Cause]:
        """Put the waiting nodes in range of these down to them. Returns what those pass on."""
        nonlocal waiting
        if not (causes and len(waiting)):
            return {}
        neighbour, snr = _strongest(now, np.array(list(causes)), waiting)
        reached = snr * now.fleet.antennas[waiting] >= needed_snr
        pairs = list(zip(neighbour[reached].tolist(), waiting[reached].tolist(), strict=True))
        losses.update({rx: Loss(now.frame, causes[tx], tx, rx) for tx, rx in pairs})
        waiting = waiting[~reached]
        return {rx: _passed_on(causes[tx]) for tx, rx in pairs}

    lacking = {node: Cause.NEVER_FORWARDED for node in packet.losses if node in present}
    lacking |= blame(dict.fromkeys(senders, Cause.TOO_WEAK))
    lacking |= blame({node: unsent[node] for node in holders if node in unsent})
    while lacking:
        lacking = blame(lacking)
    cause = unsent.get(packet.origin, Cause.TOO_WEAK)  # it may never have left its origin
    nearest = _strongest(now, np.array(holders), waiting)[0] if holders and len(waiting) else None
    for place, node in enumerate(waiting.tolist()):
        sender = packet.origin if nearest is None else int(nearest[place])
        losses[node] = Loss(now.frame, cause, sender, node)
    return losses


def _passed_on(cause: Cause) -> Cause:
    return cause if cause in (Cause.QUEUE_FULL, Cause.HOP_LIMIT) else Cause.NEVER_FORWARDED


def _strongest(now: Snapshot, senders: Ints, receivers: Ints) -> tuple[Ints, Real]:
    """For each receiver, the sender that it would hear best, and the mean SNR."""
    xy, count = now.poses.xy, min(NEAREST, len(senders))
    places = KDTree(xy[now.rows(senders)]).query(xy[now.rows(receivers)], range(1, count + 1))[1]
    near = senders[places]
    snr = now.mean_snr(near.ravel(), receivers.repeat(count)).reshape(near.shape)
    return near[np.arange(len(near)), snr.argmax(axis=1)], snr.max(axis=1)
