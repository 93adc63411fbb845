"""Cutting tracks down to a rectangle."""

from collections.abc import Iterator

import numpy as np

from emulator.common.arrays import Real
from emulator.mobility.tracks import Track, resampled


def crop(track: Track, low: Real, high: Real) -> Iterator[Track]:
    """A track for each visit, from the moment it crosses the edge inwards until it crosses out."""
    inside = np.all((low <= track.xy) & (track.xy <= high), axis=1)
    if inside.all():
        yield track
        return
    # For each move, the share of it at which it is within the bounds of both axes.
    start, move = track.xy[:-1], np.diff(track.xy, axis=0)
    still, within = move == 0, (low <= start) & (start <= high)
    one, other = ((edge - start) / np.where(still, 1, move) for edge in (low, high))
    enter = np.where(still, np.where(within, 0, np.inf), np.minimum(one, other)).max(1, initial=0)
    leave = np.where(still, 1, np.maximum(one, other)).min(axis=1, initial=1)

    visits: list[list[int]] = []
    for index in np.flatnonzero(enter <= leave):
        begin_ns, end_ns = track.time_ns[index : index + 2].tolist()
        first = begin_ns + int(np.ceil(enter[index] * (end_ns - begin_ns)))
        last = begin_ns + int(np.floor(leave[index] * (end_ns - begin_ns)))
        if visits and visits[-1][1] >= first:
            visits[-1][1] = last
        elif first <= last:
            visits.append([first, last])
    for first, last in visits:
        between = track.time_ns[(first < track.time_ns) & (track.time_ns < last)]
        stays = track.stays and bool(inside[-1]) and last == track.time_ns[-1]
        yield resampled(track, np.union1d(between, [first, last]))._replace(stays=stays)
