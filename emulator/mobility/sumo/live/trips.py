"""Every vehicle's trip, and how it ended."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

# What befalls a vehicle on its way outranks how it leaves the road, and an earlier one a later.
_OUTCOMES = ("crashed", "removed", "teleported", "arrived", "on_road")


class TripNews(NamedTuple):
    """Of one step, in the order in which it happened."""

    removed: Sequence[str]  # by the user's code
    departed: Mapping[str, tuple[float, float | None]]  # when each did, and after what wait
    teleported: Sequence[str]
    ended: Mapping[str, str]  # with an outcome each
    waiting: Sequence[str]  # for room on the road


class Trip(NamedTuple):
    vehicle: str
    depart_s: float | None
    depart_delay_s: float | None
    arrive_s: float | None
    outcome: str


class Trips:
    def __init__(self) -> None:
        self._under_way: dict[str, Trip] = {}
        self._waiting: Sequence[str] = ()

    def note(self, time_s: float, news: TripNews, crashed: Iterable[str]) -> list[Trip]:
        """Returns the trips that are over."""
        over = [self._end(name, "removed", time_s) for name in news.removed]
        for name, departure in news.departed.items():
            self._under_way[name] = Trip(name, *departure, None, "on_road")
        for name in crashed:
            self.befall(name, "crashed")
        for name in news.teleported:
            self.befall(name, "teleported")
        self._waiting = news.waiting
        return over + [self._end(name, outcome, time_s) for name, outcome in news.ended.items()]

    def befall(self, name: str, outcome: str) -> None:
        if trip := self._under_way.get(name):
            worst = min(trip.outcome, outcome, key=_OUTCOMES.index)
            self._under_way[name] = trip._replace(outcome=worst)

    def unfinished(self) -> list[Trip]:
        return [*self._under_way.values(), *map(_not_departed, self._waiting)]

    def _end(self, name: str, outcome: str, time_s: float) -> Trip:
        if name not in self._under_way:
            return _not_departed(name)
        self.befall(name, outcome)
        trip = self._under_way.pop(name)
        return trip._replace(arrive_s=time_s) if trip.outcome == "arrived" else trip


def _not_departed(name: str) -> Trip:
    return Trip(name, None, None, None, "not_departed")
