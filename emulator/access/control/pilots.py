"""The one place where the true channel turns into something to report."""

from emulator.channel.reports import Sounding
from emulator.channel.truth import Snapshot


def sounding_of(round_: int, now: Snapshot) -> Sounding:
    return Sounding(
        round=round_,
        frame=now.frame,
        time_ns=now.time_ns,
        nodes=now.nodes,
        poses=now.poses,
        measure=now.measure,
        conditions=now.conditions,
    )
