"""What a node and the controller tell each other of the cycle."""

from typing import NamedTuple


class Grant(NamedTuple):
    """How a node sends in every cycle, until it gets another."""

    resources: tuple[int, ...]  # rising, and at most one in a slot
    beam: tuple[complex, ...]
    power: float = 1.0  # as a share of its most


def first_antenna(antennas: int) -> tuple[complex, ...]:
    return (1 + 0j, *[0j] * (antennas - 1))


class Demand(NamedTuple):
    """What a report holds besides what the node has measured."""

    packets: float  # per cycle
    slots: int  # that it wants for them
    has_data: bool  # packets for all who can hear it, and not only beacons
    grant: Grant
    is_ordered: bool  # else the node has chosen that for itself
