"""From the arguments of `send` to whom a message is for, and who may bring it there."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from emulator.channel.truth import Snapshot
from emulator.common.admission import EVERYBODY, Admission
from emulator.common.arrays import Bools, Real
from emulator.common.errors import InputError, checked_number
from emulator.common.limits import MOST_METRES
from emulator.engine.network import places_of, receivers_of
from emulator.engine.packets import Audience, Place

_ON_THE_EDGE_M = 1e-6
Corners = tuple[tuple[float, float], ...]


class Address(NamedTuple):
    """A node must meet all the parts that are given."""

    names: frozenset[str] | None = None
    within_m: float | None = None
    area: Corners | None = None
    max_hops: int | None = None


TO_THE_NETWORK = Address()


def checked_address(to: Any, within_m: Any, area: Any, max_hops: Any) -> Address:
    if max_hops is not None and not (_is_whole(max_hops) and max_hops >= 1):
        raise InputError(f"send(max_hops) takes a whole number from 1 on, not {max_hops!r:.60}.")
    if within_m is not None:
        within_m = checked_number("send(within_m)", within_m, 0, 4 * MOST_METRES)
    names = None if to is None else _names(to)
    return Address(
        names, within_m, None if area is None else _polygon(area), max_hops and int(max_hops)
    )


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _names(to: Any) -> frozenset[str]:
    is_group = isinstance(to, Iterable) and not isinstance(to, str | bytes)
    ids = list(to) if is_group else [to]
    for one in ids:
        if not (isinstance(one, str) or _is_whole(one)):
            raise InputError(f"send(to) takes a node's id, or a list of ids, and not {one!r:.60}.")
    return frozenset(map(str, ids))


def _polygon(area: Any) -> Corners:
    try:
        corners = np.array(list(area), float)
    except (TypeError, ValueError):
        corners = np.zeros(0)
    if (
        corners.ndim != 2
        or corners.shape[1] != 2
        or len(corners) < 3
        or not np.isfinite(corners).all()
    ):
        raise InputError(
            "send(area) takes a polygon: three or more corners in metres, as in "
            f"[(0, 0), (100, 0), (100, 50)], and not {area!r:.60}."
        )
    return tuple(map(tuple, corners.tolist()))


def of_network(receivers: dict[int, Place], admission: Admission) -> Audience:
    """In a narrowed network, only a packet's own receivers pass it on."""
    return Audience(receivers, None if admission == EVERYBODY else frozenset())


def audience_of(
    address: Address, origin: int, named: list[int], now: Snapshot, admission: Admission
) -> Audience:
    """named: the nodes that have the address's names. An address overrides the network's range."""
    names, within_m, area, max_hops = address
    if names is None and within_m is None and area is None:
        audience = of_network(receivers_of(origin, now, admission), admission)
        return audience._replace(max_hops=max_hops, address=address if max_hops else None)

    nodes, xy = now.nodes, now.poses.xy
    here = xy[nodes == origin][0]
    distance_m = np.linalg.norm(xy - here, axis=1)
    may_relay = Admission(listed=admission.listed).admits(nodes, xy, here) & (nodes != origin)
    if within_m is not None:
        may_relay &= distance_m <= within_m + _ON_THE_EDGE_M
    is_addressed = may_relay.copy() if names is None else may_relay & np.isin(nodes, named)
    if area is not None:
        is_inside = _inside(xy, np.array(area))
        is_addressed &= is_inside
        may_relay &= is_inside | _on_the_way(xy, here, np.array(area))
    elif within_m is None and admission.range_m:
        may_relay &= distance_m <= distance_m[is_addressed].max(initial=admission.range_m)
    return Audience(
        receivers=places_of(nodes[is_addressed], origin, now),
        relays=frozenset(nodes[may_relay].tolist()),
        max_hops=max_hops,
        address=address,
        is_by_name=names is not None,
    )


def _inside(xy: Real, area: Real) -> Bools:
    """By the number of edges that lie east of each point. A point on an edge is inside."""
    (x, y), start, end = xy.T[:, :, None], area, np.roll(area, -1, axis=0)
    spans = (start[:, 1] > y) != (end[:, 1] > y)
    share = (y - start[:, 1]) / np.where(spans, end[:, 1] - start[:, 1], 1)
    crossings = (spans & (x < start[:, 0] + share * (end[:, 0] - start[:, 0]))).sum(axis=1)
    gap_m = np.linalg.norm(_nearest_on_edges(xy, area) - xy, axis=1)
    return np.asarray((crossings % 2 == 1) | (gap_m <= _ON_THE_EDGE_M))


def _on_the_way(xy: Real, origin: Real, area: Real) -> Bools:
    """From an origin outside the area: nearer to both it and the area than those two are."""
    if _inside(origin[None], area)[0]:
        return np.zeros(len(xy), bool)
    entrance = _nearest_on_edges(origin[None], area)[0]
    way_m = np.linalg.norm(entrance - origin)
    to_area_m = np.linalg.norm(_nearest_on_edges(xy, area) - xy, axis=1)
    return np.asarray((to_area_m < way_m) & (np.linalg.norm(xy - origin, axis=1) <= way_m))


def _nearest_on_edges(xy: Real, area: Real) -> Real:
    edges, offsets = np.roll(area, -1, axis=0) - area, xy[:, None] - area
    along = (offsets * edges).sum(axis=2) / np.maximum((edges**2).sum(axis=1), 1e-300)
    points = area + along.clip(0, 1)[..., None] * edges
    nearest = np.linalg.norm(points - xy[:, None], axis=2).argmin(axis=1)
    return np.asarray(points[np.arange(len(xy)), nearest])
