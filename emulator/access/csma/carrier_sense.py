"""What every station senses, and how its backoff counts down meanwhile.

A counter is not ticked slot by slot. It is brought up to date when the medium turns busy, and the
time of a station's turn is worked out from it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.common.arrays import Ints
from emulator.compiled.jit import inlined, kernel

# The best-effort access category of 802.11p.
SLOT_NS, SIFS_NS, AIFSN, CW_MIN = 13_000, 32_000, 6, 15
AIFS_NS = SIFS_NS + AIFSN * SLOT_NS
AFTER_ERROR_NS = 120_000  # from the end of a frame that failed until AIFS may begin
NEVER_NS = 2**62
UNLOCKED = -1

Stations = NDArray[Any]
STATION = np.dtype(
    [
        ("sensed", "f8"),  # the summed power on the air, in units of the busy level
        ("busy_level", "f8"),  # summed over its antennas, in units of the noise at one
        ("first_boundary_ns", "i8"),  # of the slots in this idle time
        ("hold_until_ns", "i8"),
        ("busy_since_ns", "i8"),
        ("busy_ns", "i8"),  # in all, before that
        ("locked_on", "i4"),  # a signal's row, or UNLOCKED
        ("counter", "i2"),  # the backoff, as this idle time began
        ("sending", "?"),
        ("busy", "?"),
    ],
    align=True,
)


def new_stations(count: int) -> Stations:
    stations = np.zeros(count, STATION)
    stations["locked_on"], stations["busy_level"] = UNLOCKED, np.inf
    return stations


def busy_ns(stations: Stations, now_ns: int) -> Ints:
    """For how long each has found the medium busy so far."""
    ongoing = np.where(stations["busy"], now_ns - stations["busy_since_ns"], 0)
    return np.asarray(stations["busy_ns"] + ongoing)


@inlined
def sense(station: Any, now_ns: int) -> None:
    """To be called after any change to what the station sends, is locked on or senses."""
    busy = station.sending or station.locked_on != UNLOCKED or station.sensed >= 1
    if busy == station.busy:
        return
    station.busy = busy
    if busy:
        station.busy_since_ns = now_ns
        if now_ns >= station.first_boundary_ns:
            boundaries = (now_ns - station.first_boundary_ns) // SLOT_NS + 1
            station.counter = max(0, station.counter - boundaries)
    else:
        station.busy_ns += now_ns - station.busy_since_ns
        station.first_boundary_ns = max(now_ns, station.hold_until_ns) + AIFS_NS


@inlined
def _turn_ns(station: Any, now_ns: int) -> int:
    """When it may send if undisturbed: at the first boundary that finds its counter at 0."""
    if station.busy:
        return NEVER_NS
    passed = (now_ns - station.first_boundary_ns + SLOT_NS - 1) // SLOT_NS
    return int(station.first_boundary_ns + max(station.counter, passed) * SLOT_NS)


@kernel
def next_turn_ns(stations: Stations, waiting: Ints, count: int, now_ns: int) -> int:
    """Of the first `count` nodes in `waiting`."""
    earliest = NEVER_NS
    for n in range(count):
        earliest = min(earliest, _turn_ns(stations[waiting[n]], now_ns))
    return earliest


@kernel
def take_turns(stations: Stations, waiting: Ints, count: int, now_ns: int) -> int:
    """Move the nodes whose turn it is behind the others, and return how many others there are."""
    for n in range(count - 1, -1, -1):
        if _turn_ns(stations[waiting[n]], now_ns) == now_ns:
            count -= 1
            waiting[n], waiting[count] = waiting[count], waiting[n]
    return count
