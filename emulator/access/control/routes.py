"""The tree that control traffic takes: few hops, and few nodes that send orders on."""

from collections.abc import Callable

import numpy as np

from emulator.access.control.sizes import HEARD_SNR, NO_ROUTES, Routes
from emulator.access.control.tree import Tree
from emulator.channel.truth import Snapshot
from emulator.common.admission import Admission
from emulator.common.arrays import Ints, Real
from emulator.common.units import NS_PER_S

ROUTES_LAST_NS = NS_PER_S
ROUTES_BEAR = 0.05  # of change in the number of nodes
_PAIRS_AT_ONCE = 250_000


def are_outdated(routes: Routes, found_ns: int, now: Snapshot, members: int) -> bool:
    is_old = now.time_ns >= found_ns + ROUTES_LAST_NS and now.poses.velocity.any()
    return bool(is_old or abs(members - routes.nodes) > ROUTES_BEAR * members)


def routes_at(
    now: Snapshot, source: int, admission: Admission, hop_snr: float
) -> tuple[Tree, Routes]:
    members = admission.members(now.nodes, now.poses.xy, source)
    if not members.any():
        return Tree(source, ()), NO_ROUTES
    nodes, xy = now.nodes[members], now.poses.xy[members]
    return control_routes(nodes, xy, now.fleet.antennas[nodes], source, now.mean_snr, hop_snr)


def control_routes(
    nodes: Ints,
    xy: Real,
    antennas: Ints,
    source: int,
    mean_snr: Callable[[Ints, Ints], Real],
    hop_snr: float,
) -> tuple[Tree, Routes]:
    """Hop by hop from the source, the node that reaches the most new ones forwards first.

    A node that no link reaches is joined to the nearest that has a route, as if that link held.
    """
    count, heard = len(nodes), -len(nodes)
    usable = np.empty((count, count), bool)
    for rows in np.array_split(np.arange(count), 1 + count**2 // _PAIRS_AT_ONCE):
        snr = mean_snr(nodes[rows].repeat(count), np.tile(nodes, len(rows)))
        usable[rows] = snr.reshape(-1, count) >= hop_snr / antennas
        heard += int((snr >= HEARD_SNR).sum())
    usable &= usable.T  # orders go one way, and reports the other
    place, links = xy[:, 0] + 1j * xy[:, 1], []
    gap_m, nearest = np.full(count, np.inf), np.zeros(count, np.int64)
    layer, outside = (nodes == source).nonzero()[0].tolist(), nodes != source
    while outside.any():
        for row in layer:
            nearer = (distance_m := abs(place - place[row])) < gap_m
            gap_m[nearer], nearest[nearer] = distance_m[nearer], row
        reach, below = usable[layer], list[int]()
        while (new := (reach & outside).sum(axis=1)).any():
            children = (reach[new.argmax()] & outside).nonzero()[0].tolist()
            links += [(layer[new.argmax()], child) for child in children]
            outside[children], below = False, below + children
        if not below:
            below = [int(np.where(outside, gap_m, np.inf).argmin())]
            links.append((int(nearest[below[0]]), below[0]))
            outside[below] = False
        layer = below
    carried = np.ones(count, np.int64)
    for parent, child in reversed(links):
        carried[parent] += carried[child]
    named = nodes.tolist()
    tree = Tree(source, [(named[parent], named[child]) for parent, child in links])
    forwarders = len(set(tree.tx.tolist()))
    return tree, Routes(carried[nodes != source], forwarders, max(0, heard), antennas.mean())
