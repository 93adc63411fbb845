"""The nodes through which a packet is likely to reach addressees that are several hops away.

The planner adds a sender for the sake of those who hear it. So it would never begin a chain of
relays that leads only to a far addressee, unless the nodes on the way want the packet too.
"""

import numpy as np
import scipy  # which imports its parts, slowly, only when they are used

from emulator.common.arrays import Bools, Real

SAFE_MARGIN = 4.0  # over the threshold. A link with that much costs as much again as its hop does.
_HOP_COSTS = (1.0, 1e1, 1e2, 1e4)  # tried in turn, until the ways keep to the limit on hops


def waypoints(margin: Real, holds: Bools, wanted: Bools, hops_left: Real) -> Bools:
    """margin: (N, N), each link's mean SNR over the threshold. The others are as in a `Task`."""
    on_the_way, senders = np.zeros(len(holds), bool), np.flatnonzero(holds & (hops_left > 0))
    left = np.flatnonzero(wanted).tolist() if len(senders) else []
    weakness = (SAFE_MARGIN / margin.clip(min=1e-12)) ** 2
    for hop_cost in _HOP_COSTS:
        if not left:
            break
        cost = np.where(hops_left[:, None] > 0, hop_cost + weakness, 0)  # 0 is no link
        _, before, start = scipy.sparse.csgraph.dijkstra(
            cost, indices=senders, return_predecessors=True, min_only=True
        )
        too_long = []
        for addressee in left:
            way = [addressee]
            while before[way[-1]] >= 0:
                way.append(before[way[-1]])
            if len(way) - 1 > hops_left[start[addressee]]:
                too_long.append(addressee)
            else:
                on_the_way[way[1:-1]] = True
        left = too_long
    return on_the_way
